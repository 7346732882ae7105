"""Defined names: stale ones, the user's own, and those that Excel would reject."""

import re
import shutil
from dataclasses import replace

import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table
from pytest import approx

import xlcrc
from tests.support import (
    ROOT,
    SURVIVAL_YEARS,
    edit,
    formulas_in,
    problems,
    set_parameters,
    survival,
    total,
    write_workbook,
)
from tests.support.reading import names_in
from xlcrc.expressions.excel_names import is_excel_name
from xlcrc.model.build import build
from xlcrc.sheets.sheet import quoted
from xlcrc.tables.workbook import read_source
from xlcrc.workbook.inputs.names import wanted_names


def define(**meanings):
    def change(book):
        for name, meaning in meanings.items():
            book.defined_names[name] = DefinedName(name, attr_text=meaning)

    return change


def warnings_of(path):
    return [warning.name for warning in xlcrc.load(path).warnings]


def yearly_cost(path):
    return total(xlcrc.run(path), "cost") / SURVIVAL_YEARS


def unmark(book):
    for name in book.defined_names.values():
        name.comment = None


@pytest.fixture(scope="module", params=["marked", "unmarked"])
def original(request, tmp_path_factory):
    """A model as xlcrc writes it, now or in its first release."""
    model = survival(
        more_settings=[["cycle_length", 1], ["discount_costs", 0]],
        parameters=[
            ["parameter", "value"],
            ["p_die", 0.2],
            ["price", 10],
            ["visits", 3],
            ["cost_care", "=price*10*cycle_length"],
        ],
    )
    place = tmp_path_factory.mktemp("names")
    path = xlcrc.convert(write_workbook(place / "model.xlsx", model), place / "written.xlsx").path
    return edit(path, unmark) if request.param == "unmarked" else path


@pytest.fixture
def written(original, tmp_path):
    return shutil.copyfile(original, tmp_path / original.name)


DAMAGE = {
    "overwritten": lambda book: book["parameters"].cell(3, 1, "surgery"),
    "deleted": lambda book: book["parameters"].delete_rows(3),
    "deleted in Excel": lambda book: (
        book["parameters"].delete_rows(3),
        setattr(book.defined_names["price"], "value", "parameters!#REF!"),
    ),
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_stale_name_is_unknown(written, damage):
    edit(written, DAMAGE[damage])
    for use in ["price*10", "=price*10", "=SUM(price)", "=INDEX(price,1)"]:
        assert "unknown name 'price'" in problems(set_parameters(written, cost_care=use))[0], use


def test_in_a_results_workbook_of_the_first_release(tmp_path):
    path = shutil.copy(ROOT / "tests/fixtures/format-1-cohort.xlsx", tmp_path)
    edit(path, parameters={"A5": "p_other", "A9": "cost_surgery"})
    found = " ".join(problems(path))
    assert "unknown name 'cost_sick'" in found and "unknown name 'p_death'" in found


def test_copies_drop_stale_names(written, results_of, tmp_path):
    edit(written, parameters={"A3": "fee", "B5": "=fee*10"}, settings={"A4": "threshold"})
    edit(written, lambda book: book.create_sheet("mine").cell(1, 1, "=price*2"))
    assert "stale name: price" in warnings_of(written)
    for copy in (results_of(written), xlcrc.convert(written, tmp_path / "copy.xlsx").path):
        assert "price" not in names_in(copy)
        assert names_in(copy)["fee"] == "parameters!$B$3"
        assert not names_in(copy).get("cycle_length", "").startswith("settings")


def test_in_an_open_workbook_a_stale_name_is_broken_off(written):
    edit(written, define(mine="Live_values!$C$6"), parameters={"A3": "fee", "B5": "=fee*10"})
    source = replace(read_source(written), file_bytes=None, in_place=True)
    wanted = wanted_names(build(source), names_in(written), None)
    assert (wanted["price"], wanted["fee"]) == ("#REF!", "parameters!$B$3")
    assert "mine" not in wanted


def test_sorted_rows_keep_their_meaning(written, results_of):
    edit(
        written,
        parameters={"A3": "visits", "B3": 3, "A4": "price", "B4": 10},
        settings={"A4": "discount_costs", "B4": 0, "A5": "cycle_length", "B5": 1},
    )
    model = xlcrc.load(written)
    assert yearly_cost(model) == approx(100)
    assert any("moved away" in note for note in model._specification.reading.notes)
    results = results_of(model)
    assert names_in(results)["price"] == "parameters!$B$4"
    assert names_in(results)["cycle_length"] == "settings!$B$5"
    assert xlcrc.check(results).mismatches == []


def test_a_users_second_name_for_a_parameter_works_with_a_warning(written, results_of):
    edit(written, define(fee="parameters!$B$3"), parameters={"B5": "=fee*10"})
    results = results_of(written)
    for path in (written, results):
        run = xlcrc.run(path)
        assert total(run, "cost") == approx(100 * SURVIVAL_YEARS)
        assert "second name: fee, price" in [warning.name for warning in run.warnings]
    assert xlcrc.check(results).mismatches == []


def test_a_users_name_for_a_new_row_is_not_stale(written, results_of):
    edit(written, define(MyFee="parameters!$B$6"), parameters={"A6": "fee", "B6": 7, "B5": "myfee"})
    assert yearly_cost(results_of(written)) == approx(7)


def test_no_name_is_stale_in_a_workbook_that_the_user_made(workbook, tmp_path):
    model = workbook(survival(more_payoffs=[["cost", "well", "=fee"]]))
    edit(model, define(fee="parameters!$B$3"))
    assert yearly_cost(xlcrc.run(model, tmp_path / "buttons.xlsm").workbook) == approx(200)


@pytest.mark.parametrize("name", ["cycle_length", "cycle", "p_die"])
def test_a_users_name_that_hides_one_of_the_model(workbook, results_of, name):
    model = workbook(survival(more_payoffs=[["x", "well", f"={name}*2"]]))
    results = results_of(edit(model, define(**{name: "5"})))
    assert f"name with two meanings: {name}" in warnings_of(model)
    assert names_in(results)[name] == "5"
    assert xlcrc.check(results).mismatches == []


@pytest.mark.parametrize(
    "name",
    ["c1_drug", "R1_resection", "c2d", "rc1x", "r", "C", "rc", "r1c1", "hr2", "TRUE", "a b", "1a",
     "m²", "a" * 256, "", "print_area", "_xlnm.x", "Prices"],
)  # fmt: skip
def test_names_that_excel_rejects(name):
    assert not is_excel_name(name, ["prices"])


@pytest.mark.parametrize(
    "name", ["c_1", "b1_x", "rate", "rct", "größe", "_a.b", "abcd1", "a" * 255]
)
def test_names_that_excel_accepts(name):
    assert is_excel_name(name, ["prices"])


def test_sheets_that_need_quotes():
    sheets = ["c1_costs", "R2data", "rc1x", "Q1", "costs"]
    assert list(map(quoted, sheets)) == ["'c1_costs'", "'R2data'", "'rc1x'", "'Q1'", "costs"]


def test_parameters_and_sheets_with_such_names_work(workbook, results_of):
    model = survival(
        more_parameters=[
            ["c1_drug", 5],
            ["fees", "SUM(Fees[x])"],
            ["größe", "=c1_costs!A3"],
            ["both", "=c1_drug+fees+größe"],
        ],
        more_payoffs=[["cost", "well", "both+SUM(c1_costs[x])"]],
        c1_costs=[["x"], [1], [2]],
    )
    path = edit(workbook(model), define(c1_drug="parameters!$B$4"))
    edit(path, lambda book: book["c1_costs"].add_table(Table(displayName="Fees", ref="A1:A3")))
    results = results_of(path)
    assert yearly_cost(results) == approx(113)
    assert {"c1_drug", "fees"}.isdisjoint(names_in(results)) and "größe" in names_in(results)
    formulas = [text for sheet in formulas_in(results).values() for text in sheet.values()]
    assert "='c1_costs'!A3" in formulas
    assert not [text for text in formulas if re.search(r"c1_costs!|\bc1_drug", text)]
    assert xlcrc.check(results).mismatches == []
