"""Planted faults are each caught, and named first."""

import random
import re

import formulas
import openpyxl
import pytest
from formulas.functions import wrap_ufunc
from pytest import approx

import xlcrc
from tests.support import edit, needs_libreoffice, recalculated, sheet_in, survival
from tests.support.random_models import RandomModel
from xlcrc.kinds.cohort.engine.rewards import Cohort
from xlcrc.spreadsheet.libreoffice import convert, strip
from xlcrc.tables.package import rewrite

ENGINES = ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]


def found(path, engine="formulas"):
    return [f"{m.sheet}!{m.cell}: {m.reason}" for m in xlcrc.check(path, engine=engine).mismatches]


def stored(path, sheet, cell):
    return sheet_in(path, sheet, data_only=True)[cell].value


@pytest.mark.parametrize("engine", ENGINES)
def test_wrong_stored_values_fail_and_dropped_ones_pass(hiv_results, engine):
    wrong = rewrite(
        hiv_results.read_bytes(),
        lambda _, part: re.sub(rb"</f><v>[\d.]+</v>", b"</f><v>7</v>", part),
    )
    hiv_results.write_bytes(wrong)
    assert "stored value" in found(hiv_results, engine)[0]
    hiv_results.write_bytes(strip(wrong))
    assert found(hiv_results, engine) == []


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
    edit(hiv_results, Live_trace={"E12": stored(hiv_results, "Live_trace", "E12")})
    (only,) = found(hiv_results, engine)
    assert only.startswith("Live_trace!E12: a constant was pasted")


def test_the_right_number_written_as_a_formula(hiv_results):
    edit(hiv_results, Results={"D2": f"={stored(hiv_results, 'Results', 'D2')}"})
    assert found(hiv_results)[0].startswith("Results!D2: the formula was changed")


@pytest.mark.parametrize(
    "formula", ["=IFERROR(OFFSET(D9,0,0),0)", "=NOSUCH(D9)", "=D9+", "=unknown_name"]
)
def test_a_formula_that_cannot_be_evaluated_is_reported(hiv_results, formula):
    (only,) = found(edit(hiv_results, Live_trace={"D10": formula}))
    assert only.startswith("Live_trace!D10")
    assert "cannot be evaluated" in only


@pytest.mark.parametrize("engine", ENGINES)
def test_an_edited_input_is_named_before_the_stale_values(hiv_results, engine):
    edit(hiv_results, parameters={"B5": 3000, "D6": 1})
    first, *others = xlcrc.check(hiv_results, engine=engine).mismatches
    assert (first.sheet, first.cell, first.python, first.excel) == ("parameters", "B5", 2756, 3000)
    assert "stale" in first.reason
    assert {m.sheet for m in others if "stale" in m.reason} == {"Python_values"}


@pytest.mark.parametrize(
    ("change", "first"),
    [
        (lambda book: book["transitions"].cell(3, 3, "slowing*0.3"), "transitions!C3: edited"),
        (lambda book: book["settings"].cell(2, 2, 12), "settings!B2: edited"),
        (lambda book: book["transitions"].delete_rows(4), "transitions!A4: a row was deleted"),
        (lambda book: book["payoffs"].delete_rows(6), "payoffs!A6: a row was deleted"),
        (lambda book: book["parameters"].insert_rows(3), "parameters!A3: a row was inserted"),
        (lambda book: book["payoffs"].append(["cost", "B", 5]), "payoffs!A7: a row was inserted"),
        (lambda book: book["Live_trace"].delete_rows(12), "Live_trace!A12: a row was deleted"),
        (lambda book: book["Live_trace"].delete_rows(48), "Live_trace!A48: a row was deleted"),
        (lambda book: book["Live_time"].insert_rows(20, 2), "Live_time!A20: 2 rows were inserted"),
        (lambda book: book["Results"].delete_rows(3), "Results!A3: a row was deleted"),
        (lambda book: book["Results"].insert_rows(3), "Results!A3: a row was inserted"),
        (lambda book: book["Live_moves"].delete_cols(5), "Live_moves!E1: a column was deleted"),
        (lambda book: book.remove(book["Live_totals"]), "Live_totals!A1: this sheet was deleted"),
        (
            lambda book: book["Results"].cell(2, 1, "combination"),
            "Results!A2: this label was changed",
        ),
        (lambda book: book["Live_time"].cell(9, 3, 5), "Live_time!C9: this label was changed"),
        (
            lambda book: book["Live_payoffs"].cell(7, 4, 99),
            "Live_payoffs!D7: formulas read this cell",
        ),
        (lambda book: book["Python_values"].cell(5, 4, 1), "Python_values!D5: this value was"),
        (
            lambda book: setattr(book["Live_trace"]["D10"], "value", None),
            "Live_trace!D10: the formula was deleted",
        ),
    ],
)
def test_the_cell_at_fault_comes_first(hiv_results, change, first):
    assert found(edit(hiv_results, change))[0].startswith(first)


def test_an_edit_that_changes_no_result_is_not_blamed(hiv_results):
    assert found(edit(hiv_results, parameters={"D2": 0.1, "H2": "a note"})) == []
    assert found(edit(hiv_results, Live_trace={"E12": 0.1}))[0].startswith("Live_trace!E12")


@pytest.mark.parametrize("seed", range(20))
def test_a_random_model_passes_and_a_fault_planted_anywhere_is_located(results_of, seed):
    path, rng = results_of(RandomModel(seed).tables()), random.Random(seed)
    book, report = openpyxl.load_workbook(path), xlcrc.check(path)
    assert report.mismatches == []
    assert report.cells == sum(c.data_type == "f" for s in book for row in s.rows for c in row)
    sheet = rng.choice(
        [s for s in book if s.title.startswith(("Live", "Summary", "Results", "Python"))]
    )
    cell = rng.choice([cell for row in sheet.iter_rows() for cell in row if cell.data_type == "f"])
    cell.value = rng.choice(
        [f"=({cell.value[1:]})*1.000001", stored(path, sheet.title, cell.coordinate)]
    )
    book.save(path)
    assert [m.split(":")[0] for m in found(path)] == [f"{sheet.title}!{cell.coordinate}"]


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
    assert found(recalculated(results_of(RandomModel(1).tables()), whole=True)) == []


def test_an_input_workbook_has_nothing_to_check(workbook):
    with pytest.raises(xlcrc.ModelError, match="not a results workbook"):
        xlcrc.check(workbook(survival()))


@pytest.mark.parametrize("fault", [None, "=D8*0.5"])
def test_the_whole_workbook_route_gives_the_same_verdict(results_of, monkeypatch, fault):
    # The library lacks HYPERLINK, whose value in Excel is its second argument.
    link = wrap_ufunc(lambda _, shown: shown, input_parser=lambda *parts: parts)
    monkeypatch.setitem(formulas.get_functions(), "HYPERLINK", link)
    path = results_of(survival(strategies=[["strategy", "p_die"], ["a"], ["b", 0.1]]))
    python = openpyxl.load_workbook(path, data_only=True)
    edit(path, Live_trace={"D9": fault} if fault else {})
    solution = formulas.ExcelModel().loads(str(path)).finish().calculate()

    def engine_value(sheet, cell):
        value = python[sheet][cell].value
        return approx(value, rel=1e-9) if isinstance(value, int | float) else value or ""

    agreements = [
        solution[f"'[{path.name}]{sheet.title.upper()}'!{cell.coordinate}"].value[0, 0]
        == engine_value(sheet.title, cell.coordinate)
        for sheet in openpyxl.load_workbook(path)
        for row in sheet.iter_rows()
        for cell in row
        if cell.data_type == "f"
    ]
    report = xlcrc.check(path)
    assert len(agreements) == report.cells
    assert all(agreements) == report.passed == (fault is None)


@needs_libreoffice
@pytest.mark.parametrize(
    "model",
    [
        survival(
            strategies=[
                ["strategy", "p_die", "cost_care"],
                ["a"],
                ["b", 0.2000001, 100.00001],
                ["c", 0.1999999, 100.001],
            ]
        ),
        survival(
            more_parameters=[["on", True]],
            more_payoffs=[["cost", "well", "IF(on,1,2)"]],
            strategies=[["strategy", "on"], ["a"], ["b", False]],
        ),
        survival(parameters=[["parameter", "value"], ["p_die", "1/5"], ["cost_care", "=p_die*2"]]),
    ],
    ids=["a near tie", "TRUE as an input", "a real formula over an expression"],
)
def test_no_false_alarm(results_of, model):
    path = results_of(model)
    assert found(path) == found(path, "libreoffice") == found(recalculated(path, whole=True)) == []


@needs_libreoffice
def test_libreoffice_catches_an_error_in_the_engine(hiv_results, monkeypatch):
    """LibreOffice starts afresh here, as it does for a user. Other tests share a running one."""
    monkeypatch.setattr("xlcrc.spreadsheet.libreoffice.convert", convert)
    amount = Cohort.amount
    monkeypatch.setattr(Cohort, "amount", lambda self, payoff: amount(self, payoff) * (1 + 1e-8))
    assert found(hiv_results, "libreoffice")[0].startswith("Live_payoffs")
