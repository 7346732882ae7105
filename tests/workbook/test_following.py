"""References into generated sheets keep their meaning when a results workbook is run again."""

import shutil

import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.utils import coordinate_to_tuple
from openpyxl.workbook.defined_name import DefinedName
from pytest import approx

import xlcrc
from tests.support import ROOT, SURVIVAL_YEARS, edit, sheet_in, survival, values_in, write_workbook
from xlcrc.sheets.sheet import Sheet, Style
from xlcrc.tables.grid import Formula, Grid
from xlcrc.tables.workbook import read_workbook
from xlcrc.workbook.formulas.following import Follower
from xlcrc.workbook.record.result_names import result_names

MODEL = survival(strategies=[["strategy", "cost_care"], ["usual care"], ["drug", 300]])


def results(*rows, headings=("discounted", "undiscounted")):
    sheet = Sheet("Results")
    sheet.header(1, 1, ["strategy", "subgroup", "outcome", *headings], left=3)
    for row, labels in enumerate(rows, 2):
        strategy, outcome = labels.split("/")
        sheet.labels(row, 1, [strategy, "all", outcome])
        for column in range(4, 4 + len(headings)):
            sheet.formula(row, column, "1", 1, Style("calculation"))
    return sheet


OLD = results("a/cost", "a/qalys", "b/cost", "b/qalys")
MORE = results("a/cost", "a/qalys", "a/falls", "b/cost", "b/qalys", "b/falls")
FEWER = results("b/cost", "b/qalys")
RENAMED = results("a/cost", "a/qalys", "c/cost", "c/qalys")
SWAPPED = results("b/cost", "b/qalys", "a/cost", "a/qalys", headings=("undiscounted", "discounted"))


@pytest.mark.parametrize(
    ("new", "formula", "followed", "doubt"),
    [
        (MORE, "=Results!D4-'results'!$D$2", "=Results!D5-'results'!$D$2", None),
        (MORE, '="Results!D4"&Mine!D4&[1]Results!D4&D4', None, None),
        (MORE, "=SUM(Results!D4:E5)", "=SUM(Results!D5:E6)", None),
        (MORE, "=SUM(Results!4:4)", "=SUM(Results!5:5)", None),
        (
            MORE,
            "=SUMIF(Results!A2:A5,A1,Results!D2:D5)",
            "=SUMIF(Results!A2:A6,A1,Results!D2:D6)",
            None,
        ),
        (MORE, "=SUMIF(Results!A:A,A1,Results!D:D)", None, None),
        (MORE, "=VLOOKUP(A1,Results!A1:E99,4,0)", None, None),
        (MORE, "=INDEX(Results!D:D,4)", None, "rows or columns have changed"),
        (MORE, "=SUM(Results!D3:D4)", "=SUM(Results!D3:D5)", "rows or columns have changed"),
        (MORE, '=INDIRECT("Results!D4")', None, "OFFSET or INDIRECT"),
        (OLD, "=OFFSET(Results!D1,3,0)+INDEX(Results!D:D,4)", None, None),
        (SWAPPED, "=Results!D$4", "=Results!E$2", None),
        (SWAPPED, "=VLOOKUP(A1,Results!A:E,4,0)", None, "rows or columns have changed"),
        (FEWER, "=Results!D4", "=Results!D2", None),
        (
            FEWER,
            "=Results!D2*2",
            "=#REF!*2",
            "(a, all, cost, discounted), which this run no longer",
        ),
        (RENAMED, "=Results!D4", None, "label has changed"),
        (Sheet("Other"), "=Results!D4", "=#REF!", "no such sheet"),
    ],
)
def test_a_reference_follows_or_is_warned_of(new, formula, followed, doubt):
    cells = {at: Formula("=1") if c.formula else c.value for at, c in OLD.cells.items()}
    follower = Follower({"Results": Grid("Results", cells)}, [new])
    assert follower.follow(formula, None) == (followed or formula)
    assert [doubt in w.message for w in follower.warnings] == ([True] if doubt else [])


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    place = tmp_path_factory.mktemp("following")
    model = write_workbook(place / "m.xlsx", MODEL | {"Mine": []})
    return xlcrc.run(model, place / "first.xlsx").workbook


@pytest.fixture
def old(first_run, tmp_path):
    return shutil.copy(first_run, tmp_path / "old.xlsx")


def test_formulas_names_and_charts_follow_an_added_outcome(old, tmp_path):
    def change(book):
        assert [cell.value for cell in book["Results"][4][:3]] == ["drug", "all", "cost"]
        book["payoffs"].append(["visits", "well", 2])
        book.defined_names.add(DefinedName("mine", attr_text="Results!$D$4"))
        book["Mine"].append(["=Results!D4", "=mine", "=result_drug_all_cost"])
        for sheet in (book["Mine"], book.create_chartsheet("Figure")):
            sheet.add_chart(bars := BarChart())
            bars.add_data(Reference(book["Results"], 4, 4, 4, 5))

    run = xlcrc.run(edit(old, change), tmp_path / "new.xlsx")
    book = openpyxl.load_workbook(run.workbook, data_only=True)
    assert [cell.value for cell in book["Mine"][1]] == approx([300 * SURVIVAL_YEARS] * 3)
    for name in ("Mine", "Figure"):
        assert book[name]._charts[0].series[0].val.numRef.f == "'Results'!$D$5:$D$6"
    assert run.warnings == []


@pytest.mark.parametrize("is_released", [False, True])
def test_every_result_keeps_its_value(old, tmp_path, is_released):
    """A new outcome changes no result, so each reference must show what it showed before."""
    if is_released:
        shutil.copy(ROOT / "tests/fixtures/format-1-hiv.xlsx", old)
    before = values_in(old)
    sheets = ["Summary", "Results", "Live_totals", "Live_frontier", "Live_payoffs", "Live_trace"]
    sheets += [] if is_released else ["Summary_detail"]
    shown = {
        f"={name}!{at}": value
        for name in sheets
        for at, value in before[name].items()
        if isinstance(value, float)
        and (10 if name == "Summary" else 1) <= coordinate_to_tuple(at)[0] <= 80
    }

    def change(book):
        sheet = book.create_sheet("References")
        for formula in shown:
            sheet.append([formula])
        book["payoffs"].insert_rows(2)
        for column, value in enumerate(["visits", book["states"]["A2"].value, 2], 1):
            book["payoffs"].cell(2, column, value)

    run = xlcrc.run(edit(old, change), tmp_path / "new.xlsx")
    mine = sheet_in(run.workbook, "References", data_only=True)
    assert len(shown) > 50
    assert dict(zip(shown, (cell.value for cell in mine["A"]), strict=True)) == approx(shown)
    assert [warning for warning in run.warnings if warning.name.startswith("reference")] == []


def test_a_lost_row_is_a_warning_that_strict_stops_at(old, tmp_path, cli):
    edit(old, Mine={"B1": "=Results!D4"}, strategies={"A3": None, "B3": None})
    assert cli("run", old, "-o", "new.xlsx", "--strict").exit_code == 2
    assert not (tmp_path / "new.xlsx").exists()
    (warning,) = xlcrc.run(old, "new.xlsx").warnings
    assert str(warning).startswith("Mine!B1: this formula pointed at Results!D4 (drug, all, cost")
    assert values_in(tmp_path / "new.xlsx")["Mine"]["B1"] in ("#REF!", None)
    assert ("", "result_drug_all_cost") not in read_workbook(tmp_path / "new.xlsx")[0].names
    assert xlcrc.check("new.xlsx").passed


def test_a_users_name_is_never_taken(workbook, results_of):
    def define(book):
        book.defined_names.add(DefinedName("Result_drug_all_cost", attr_text="states!$A$1"))

    names = read_workbook(results_of(results_of(edit(workbook(MODEL), define))))[0].names
    assert names["", "result_drug_all_cost"] == "states!$A$1"
    ours = [
        meaning for (_, name), meaning in names.items() if name.startswith("result_drug_all_cost_")
    ]
    assert sorted(ours) == ["Results!$D$4", "Results!$E$4"]


def test_names_are_legal_and_never_change_places():
    labels = ["A&B/cost", "A-B/cost", "5-FU ½ dosé/cost", f"{'x' * 300}/cost"]
    names, backwards = (result_names(results(*rows).values()) for rows in (labels, labels[::-1]))
    assert len(names) == 8
    assert all(name.isidentifier() and len(name) <= 255 for name in names)
    assert names["result_5_fu_dosé_all_cost"] == "Results!$D$4"
    assert {name: 7 - int(meaning[-1]) for name, meaning in names.items()} == {
        name: int(meaning[-1]) for name, meaning in backwards.items()
    }
