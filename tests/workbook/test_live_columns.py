"""The live values beside the input tables, and the drop-downs and formats of input sheets."""

import re

import openpyxl
import pandas as pd
import pytest

import xlcrc
from tests.support import edit, needs_libreoffice, problems, recalculated, sheet_in, survival, total
from tests.support.written import results_fixture
from xlcrc.tables.workbook import read_workbook
from xlcrc.workbook.record.fingerprint import input_hash

MODEL = survival(
    settings=[["setting", "value"], ["cycles", 3], ["counting", "start"]],
    more_parameters=[["ratio", 1], ["risk", "p_die*ratio/(1+cycle)"]],
    strategies=[["strategy", "ratio"], ["usual care", 0.5], ["new drug", 0.25]],
    transitions=[["from", "to", "probability"], ["well", "well", "rest"], ["well", "dead", "risk"]],
)
written = results_fixture(MODEL)


def shown(path, sheet):
    return list(sheet_in(path, sheet, data_only=True).values)


def faults(path, **options):
    return [f"{m.sheet}!{m.cell}: {m.reason}" for m in xlcrc.check(path, **options).mismatches]


def test_each_expression_has_its_live_value_beside_it(written):
    assert [row[3:] for row in shown(written, "transitions")] == [
        ("live probability (xlcrc)", "live value holds (xlcrc)"),
        (0.9, "usual care, cycle 0"),
        (0.1, "usual care, cycle 0"),
    ]
    assert shown(written, "parameters")[3] == ("ratio", 1, 0.5, "usual care")
    assert shown(written, "payoffs")[1][6:] == (100, "always")
    assert len(shown(written, "states")[0]) == 4  # only plain numbers
    assert faults(written) == []


def test_a_square_gets_a_square_of_values(results_of):
    square = [["from", "well", "dead"], ["well", "rest", "p_die"], ["dead", None, 1]]
    path = results_of(survival(transitions=square))
    assert [row[3:5] for row in shown(path, "transitions")][1:] == [(0.8, 0.2), (None, 1)]
    assert faults(path) == []


def test_they_are_no_part_of_the_model(written, tmp_path):
    model = written.with_name("model.xlsx")
    again = xlcrc.run(written, tmp_path / "again.xlsx")
    assert (again.warnings, again.notes) == ([], [])
    assert shown(again.workbook, "transitions") == shown(written, "transitions")
    assert input_hash(read_workbook(written)[0]) == input_hash(read_workbook(model)[0])
    copy = xlcrc.convert(written, tmp_path / "copy.xlsx").path
    assert shown(copy, "transitions") == shown(model, "transitions")
    xlcrc.convert(written, tmp_path / "folder")
    assert "live" not in (tmp_path / "folder" / "transitions.csv").read_text()
    xlcrc.run(model, written)  # and the guard finds no addition


def test_what_the_user_types_among_them_is_kept(written, tmp_path):
    path = edit(written, transitions={"D2": "my note", "D3": 0.3})
    assert [text[:36] for text in faults(path)] == ["transitions!D3: this was typed over "]
    run = xlcrc.run(path, tmp_path / "again.xlsx")
    assert ["among xlcrc's live values" in warning.message for warning in run.warnings] == [True]
    again = run.workbook
    assert [row[3:5] for row in shown(again, "transitions")][1:] == [("my note", 0.9), (0.3, 0.1)]


def test_they_keep_out_of_a_users_range(workbook, tmp_path):
    model = edit(workbook(MODEL), parameters={"B3": "=SUM(C3:F3)", "C3": 100})
    run = xlcrc.run(model, tmp_path / "results.xlsx")
    assert shown(run.workbook, "parameters")[0][6] == "live value (xlcrc)"
    assert total(run, "cost") == pytest.approx(100 * (1 + 0.9 + 0.9 * 0.95))


def test_columns_that_share_a_width_are_split(workbook, tmp_path):
    def widen(book):
        shared = book["transitions"].column_dimensions["B"]
        shared.min, shared.max, shared.width = 2, 9, 12

    path = xlcrc.run(edit(workbook(MODEL), widen), tmp_path / "results.xlsx").workbook
    entries = sheet_in(path, "transitions").column_dimensions.values()
    assert [(e.min, e.max, e.width == 12) for e in entries] == [
        (2, 3, True),
        (4, 4, False),
        (5, 5, False),
        (6, 9, True),
    ]


def test_check_finds_one_that_points_elsewhere(written):
    path = edit(written, transitions={"D3": "=Live_time!$D$7"})
    assert [text[:31] for text in faults(path)] == ["transitions!D3: this live value"]


def with_report(path, *formulas, **edits):
    return edit(path, lambda book: book.create_sheet("report").append(formulas), **edits)


def doubts(run):
    return [f"{w.location.sheet}!{w.location.cell}" for w in run.warnings if "pointed" in w.message]


def test_a_users_references_follow_the_live_values(written, tmp_path):
    formulas = ["=transitions!$D$3", "=SUM(transitions!D2:D3)", "=transitions!D9"]
    formulas += ['=VLOOKUP("well",transitions!A:D,4,FALSE)', "=payoffs!G2"]
    path = with_report(written, *formulas, transitions={"D9": "note", "H3": '="risk "&D3'})
    run = xlcrc.run(path, tmp_path / "again.xlsx")
    assert shown(run.workbook, "report")[0][:3] == (0.1, 1, "note")
    assert shown(run.workbook, "report")[0][4] == 100
    assert sheet_in(run.workbook, "transitions")["H3"].value == '="risk "&E3'
    assert doubts(run) == ["report!D1"]
    assert "report!A1" in " ".join(xlcrc.convert(path, tmp_path / "copy.xlsx").notes)


def test_a_reference_to_a_live_value_that_is_gone_is_told_of(written, tmp_path):
    path = with_report(written, "=transitions!D3", transitions={"C2": 0.9, "C3": 0.1})
    run = xlcrc.run(path, tmp_path / "again.xlsx")
    assert sheet_in(run.workbook, "report")["A1"].value == "=#REF!"
    assert doubts(run) == ["report!A1"]


def test_an_input_that_reads_a_live_value_is_told_of(written, tmp_path):
    path = edit(written, parameters={"B3": "=SUM(parameters!B4:C4)"})
    assert doubts(xlcrc.run(path, tmp_path / "again.xlsx")) == ["parameters!B3"]


def test_deleting_them_raises_no_alarm(written, tmp_path):
    def delete(book, end="$AY$1"):
        book["transitions"].delete_cols(4, 2)
        for cell in book["Live_watch"]["C"][4:]:  # as a spreadsheet program moves the references
            cell.value = re.sub(r"(transitions!\$A\$1:)\$\w+\$1\b", rf"\1{end}", cell.value)

    path = edit(written, delete)
    assert faults(path) == []
    assert xlcrc.run(path, tmp_path / "again.xlsx").notes == []
    assert "changed" in faults(edit(path, lambda book: delete(book, "$B$1")))[0]


@pytest.mark.parametrize(
    ("sheet", "typed", "left"),
    [
        ("parameters", {"C1": "low", "D1": "high", "C3": 50, "D3": 150}, "C4"),
        ("payoffs", {"F1": "note", "G1": "component"}, "G2"),
    ],
)
def test_a_heading_typed_over_them_gives_one_error(written, sheet, typed, left):
    (problem,) = problems(edit(written, **{sheet: typed}))
    assert problem.startswith(f"{sheet}!{left}: ")
    assert "insert a column" in problem


def test_frames_leave_them_out(written):
    frames = pd.read_excel(written, sheet_name=list(MODEL))
    assert "live probability (xlcrc)" in frames["transitions"]
    assert xlcrc.run(xlcrc.load(frames)).warnings == []


@needs_libreoffice
def test_they_follow_an_edit_and_raise_no_alarm(folder, tmp_path):
    path = xlcrc.run(folder(MODEL), tmp_path / "results.xlsx").workbook
    assert faults(path, engine="libreoffice") == []
    path = recalculated(edit(path, parameters={"B2": 0.4}))
    assert shown(path, "transitions")[2][3] == pytest.approx(0.2)
    assert {row[2] for row in shown(path, "Live_watch")[4:]} == {0}
    assert len(read_workbook(path)[0].sheet("transitions").cells) == 9


def test_written_sheets_have_drop_downs_and_formats_but_no_further_cells(folder, tmp_path):
    parameters = [
        ["parameter", "value", "unit"],
        ["p_die", 0.00004, "probability a year"],
        ["cost_care", 1200, "EUR"],
        ["uptake", "35%", None],
    ]
    path = xlcrc.convert(folder(survival(parameters=parameters)), tmp_path / "model.xlsx").path
    book = openpyxl.load_workbook(path)
    lists = {
        f"{sheet.title}!{rule.sqref}": (rule.formula1, rule.errorStyle)
        for sheet in book
        for rule in sheet.data_validations.dataValidation
    }
    assert lists["transitions!B2:B503"] == ("xlcrc_states", "warning")
    assert lists["states!D2:D503"] == ('"yes,no"', "warning")
    assert "half_cycle" in lists["settings!B3"][0]
    assert book.defined_names["xlcrc_states"].value.startswith("OFFSET(states!$A$1,1,0,")
    sheet = book["parameters"]
    assert [(cell.value, cell.number_format.split(";")[::2]) for cell in sheet["B"][1:]] == [
        (0.00004, ["[>=0.001]0.000######", "General"]),
        (1200, ["[>=1]#,##0.00##", "General"]),
        (0.35, ["[>=0.0001]0.0####%", "General"]),
    ]
    assert [str(area.sqref) for area in sheet.conditional_formatting] == ["B5:B504"]
    assert sheet.max_row == 4
