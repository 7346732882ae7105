"""Planted faults are each caught, and named first."""

import random
import re

import formulas
import pytest
from formulas.functions import wrap_ufunc
from pytest import approx

import xlcrc
from tests.support import edit, formulas_in, needs_libreoffice, recalculated, survival, values_in
from tests.support.random_models import RandomModel
from xlcrc.kinds.cohort.engine.rewards import Cohort
from xlcrc.spreadsheet.libreoffice import convert, strip
from xlcrc.tables.package import rewrite

pytestmark = pytest.mark.usefixtures("whole_export")
ENGINES = ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]


def found(path, engine="formulas"):
    return [f"{m.sheet}!{m.cell}: {m.reason}" for m in xlcrc.check(path, engine=engine).mismatches]


def test_wrong_stored_values_fail_and_dropped_ones_pass(hiv_results):
    wrong = rewrite(
        hiv_results.read_bytes(),
        lambda _, part: re.sub(rb"</f><v>[\d.]+</v>", b"</f><v>7</v>", part),
    )
    hiv_results.write_bytes(wrong)
    assert "stored value" in found(hiv_results)[0]
    hiv_results.write_bytes(strip(wrong))
    assert found(hiv_results) == []


@pytest.mark.parametrize("engine", ENGINES)
def test_a_changed_formula_behind_the_right_stored_value(hiv_results, engine):
    data = hiv_results.read_bytes()
    changed = rewrite(
        data, lambda _, part: part.replace(b"<f>D9*Live_time!", b"<f>1.01*D9*Live_time!")
    )
    hiv_results.write_bytes(changed)
    first, *others = xlcrc.check(hiv_results, engine=engine).mismatches
    assert (first.sheet, first.cell) == ("Live_trace", "D10")
    assert first.excel == approx(1.01 * first.python)
    assert {other.reason for other in others} <= {"follows from a cell that differs"}
    assert bool(others) == (engine == "libreoffice")


@pytest.mark.parametrize("engine", ENGINES)
def test_the_right_number_pasted_over_a_formula(hiv_results, engine):
    edit(hiv_results, Live_trace={"E12": values_in(hiv_results)["Live_trace"]["E12"]})
    (only,) = found(hiv_results, engine)
    assert only.startswith("Live_trace!E12: a constant was pasted")


def test_the_right_number_written_as_a_formula(hiv_results):
    edit(hiv_results, Results={"D2": f"={values_in(hiv_results)['Results']['D2']}"})
    assert found(hiv_results)[0].startswith("Results!D2: the formula was changed")


def test_a_formula_that_cannot_be_evaluated_is_reported(hiv_results):
    faults = {
        "D10": "=IFERROR(OFFSET(D9,0,0),0)",
        "D11": "=NOSUCH(D10)",
        "D12": "=D11+",
        "D13": "=unknown_name",
    }
    mismatches = xlcrc.check(edit(hiv_results, Live_trace=faults)).mismatches
    assert [(m.sheet, m.cell) for m in mismatches] == [("Live_trace", cell) for cell in faults]
    assert [m for m in mismatches if "cannot be evaluated" not in m.reason] == []


@pytest.mark.parametrize("engine", ENGINES)
def test_an_edited_input_is_named_before_the_stale_values(hiv_results, engine):
    edit(hiv_results, parameters={"B5": 3000, "D6": 1})
    first, *others = xlcrc.check(hiv_results, engine=engine).mismatches
    assert (first.sheet, first.cell, first.python, first.excel) == ("parameters", "B5", 2756, 3000)
    assert "stale" in first.reason
    assert {m.sheet for m in others if "stale" in m.reason} == {"Python_values"}


@pytest.mark.parametrize(
    ("sheet", "cells", "first"),
    [
        ("transitions", {"C3": "slowing*0.3"}, "C3: edited"),
        ("settings", {"B2": 12}, "B2: edited"),
        ("payoffs", {"A7": "cost", "B7": "B", "C7": 5}, "A7: a row was inserted"),
        ("Results", {"A2": "combination"}, "A2: this label was changed"),
        ("Live_time", {"C9": 5}, "C9: this label was changed"),
        ("Live_payoffs", {"D7": 99}, "D7: formulas read this cell"),
        ("Python_values", {"D5": 1}, "D5: this value was"),
        ("Live_trace", {"D10": None}, "D10: the formula was deleted"),
    ],
)
def test_the_cell_at_fault_comes_first(hiv_results, sheet, cells, first):
    assert found(edit(hiv_results, **{sheet: cells}))[0].startswith(f"{sheet}!{first}")


@pytest.mark.parametrize(
    "changes",
    [
        {"transitions!A4: a row was deleted": lambda book: book["transitions"].delete_rows(4)},
        {"payoffs!A6: a row was deleted": lambda book: book["payoffs"].delete_rows(6)},
        {"parameters!A3: a row was inserted": lambda book: book["parameters"].insert_rows(3)},
        {
            "Results!A3: a row was deleted": lambda book: book["Results"].delete_rows(3),
            "Live_time!A20: 2 rows were inserted": lambda book: book["Live_time"].insert_rows(
                20, 2
            ),
            "Live_moves!E1: a column was deleted": lambda book: book["Live_moves"].delete_cols(5),
            "Live_trace!A12: a row was deleted": lambda book: book["Live_trace"].delete_rows(12),
        },
        {
            "Results!A3: a row was inserted": lambda book: book["Results"].insert_rows(3),
            "Live_trace!A48: a row was deleted": lambda book: book["Live_trace"].delete_rows(48),
            "Live_totals!A1: this sheet was deleted": lambda book: book.remove(book["Live_totals"]),
        },
    ],
)
def test_what_was_inserted_or_deleted_comes_first(hiv_results, changes):
    path = edit(hiv_results, lambda book: [change(book) for change in changes.values()])
    for first, expected in zip(sorted(found(path)[: len(changes)]), sorted(changes), strict=True):
        assert first.startswith(expected)


def test_an_edit_that_changes_no_result_is_not_blamed(hiv_results):
    assert found(edit(hiv_results, parameters={"D2": 0.1, "H2": "a note"})) == []
    assert found(edit(hiv_results, Live_trace={"E12": 0.1}))[0].startswith("Live_trace!E12")


@pytest.mark.parametrize("seed", range(20))
def test_a_random_model_passes_and_a_fault_planted_anywhere_is_located(results_of, seed):
    path, rng = results_of(RandomModel(seed).tables()), random.Random(seed)
    book, report = formulas_in(path), xlcrc.check(path)
    assert report.mismatches == []
    assert report.cells == sum(map(len, book.values()))
    sheet = rng.choice([s for s in book if s.startswith(("Live", "Summary", "Results", "Python"))])
    cell, formula = rng.choice(list(book[sheet].items()))
    fault = rng.choice([f"=({formula[1:]})*1.000001", values_in(path)[sheet][cell]])
    edit(path, **{sheet: {cell: fault}})
    assert [m.split(":")[0] for m in found(path)] == [f"{sheet}!{cell}"]


def test_an_error_in_the_engine_would_be_caught(hiv_results, monkeypatch):
    amount = Cohort.amount
    monkeypatch.setattr(Cohort, "amount", lambda self, payoff: amount(self, payoff) * (1 + 1e-8))
    assert re.match(r"Live_payoffs!\w+: the formula gives another value", found(hiv_results)[0])


def test_the_users_formulas_are_listed_as_unchecked(hiv_results):
    report = xlcrc.check(edit(hiv_results, Summary={"L2": "=1+1"}, parameters={"H2": "=B2*2"}))
    assert report.passed
    assert report.unchecked == ["parameters!H2", "Summary!L2"]


@needs_libreoffice
def test_a_workbook_saved_by_libreoffice_still_passes(results_of):
    assert found(recalculated(results_of(RandomModel(1).tables()))) == []


def test_an_input_workbook_has_nothing_to_check(workbook):
    with pytest.raises(xlcrc.ModelError, match="not a results workbook"):
        xlcrc.check(workbook(survival()))


def test_the_whole_workbook_route_gives_the_same_verdict(results_of, monkeypatch):
    # The library lacks HYPERLINK, whose value in Excel is its second argument.
    link = wrap_ufunc(lambda _, shown: shown, input_parser=lambda *parts: parts)
    monkeypatch.setitem(formulas.get_functions(), "HYPERLINK", link)
    settings = [["setting", "value"], ["cycles", 3], ["counting", "start"]]
    model = survival(settings=settings, strategies=[["strategy", "p_die"], ["a"], ["b", 0.1]])
    path = results_of(model)
    python, book = values_in(path), formulas_in(path)
    whole = formulas.ExcelModel().loads(str(edit(path))).finish()

    def key(sheet, cell):
        return f"'[{path.name}]{sheet.upper()}'!{cell}"

    def agreements(solution):
        return [
            solution[key(sheet, cell)].value[0, 0]
            == (approx(value, rel=1e-9) if isinstance(value, int | float) else value or "")
            for sheet in book
            for cell in book[sheet]
            for value in [python[sheet][cell]]
        ]

    report = xlcrc.check(path)
    assert report.passed
    assert agreements(whole.calculate()) == [True] * report.cells
    halved = {key("Live_trace", "D9"): python["Live_trace"]["D8"] * 0.5}
    assert not all(agreements(whole.calculate(halved)))
    faulty = xlcrc.check(edit(path, Live_trace={"D9": "=D8*0.5"}))
    assert (faulty.passed, faulty.cells) == (False, report.cells)


@needs_libreoffice
def test_no_false_alarm(results_of):
    model = survival(
        more_parameters=[
            ["on", True],
            ["share", "1/5"],
            ["fee", "=share*2"],  # a real formula over an expression
        ],
        more_payoffs=[["cost", "well", "IF(on,1,2)"], ["cost", "well", "fee"]],
        strategies=[
            ["strategy", "p_die", "cost_care", "on"],
            ["a"],
            ["nearly a", 0.2000001, 100.00001],
            ["nearly a too", 0.1999999, 100.001],
            ["off", None, None, False],
        ],
    )
    path = results_of(model)
    assert found(path) == found(path, "libreoffice") == found(recalculated(path)) == []


@needs_libreoffice
def test_libreoffice_catches_an_error_in_the_engine(hiv_results, monkeypatch):
    """LibreOffice starts afresh here, as it does for a user. Other tests share a running one."""
    monkeypatch.setattr("xlcrc.spreadsheet.libreoffice.convert", convert)
    amount = Cohort.amount
    monkeypatch.setattr(Cohort, "amount", lambda self, payoff: amount(self, payoff) * (1 + 1e-8))
    assert found(hiv_results, "libreoffice")[0].startswith("Live_payoffs")
