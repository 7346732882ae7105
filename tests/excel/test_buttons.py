"""The buttons, on an imitation of Excel for Windows and of Excel for Mac."""

import datetime as dt

import openpyxl
import pandas as pd
import pytest
import xlwings as xw
from openpyxl.comments import Comment
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table

import xlcrc
from tests.support import changed, computed, edit, needs_libreoffice, survival
from tests.support.books import write_book
from tests.support.fake_excel import SMALL, contents, either_way, messages, objects, on
from tests.support.hiv import HIV
from tests.support.random_structures import RandomStructure
from tests.support.rivals import RIVALS
from xlcrc.bundled import bundled_model
from xlcrc.excel import buttons, cells, charts
from xlcrc.excel.batches import Batches
from xlcrc.excel.doctor import find_excel
from xlcrc.excel.reading import read_book
from xlcrc.model.build import build
from xlcrc.problems import InputWarning, Location
from xlcrc.tables.grid import ExcelError, Formula
from xlcrc.tables.workbook import read_workbook
from xlcrc.workbook.files.figures import drawn
from xlcrc.workbook.files.sketches import picture
from xlcrc.workbook.record.fingerprint import input_hash

STATE_SETTINGS = ("cycles", "cycle_length", "discount_costs", "discount_effects", "threshold")
# Over the 255 characters of a Mac, and under the 300 at which Run_inputs abbreviates.
LONG = "+".join(f"IF(cycle={n},cost_care*{n + 1},0)" for n in range(11))


@pytest.mark.parametrize(
    ("model", "platform"),
    [("blank", "windows"), ("blank-tree", "windows"), (3, "mac"), (4, "windows"), (5, "mac")],
    indirect=["platform"],
)
def test_run_writes_what_the_file_path_writes(opened, workbook, tmp_path, model):
    source = (
        bundled_model(model)
        if isinstance(model, str)
        else workbook(RandomStructure(model).tables())
    )
    path = xlcrc.convert(source, tmp_path / "model.xlsm").path
    excel = opened(path)
    inputs = set(excel.cells.sheetnames)
    buttons.run()
    by_file = openpyxl.load_workbook(xlcrc.run(path, tmp_path / "file.xlsm").workbook)
    by_button = excel.cells
    for grid in read_workbook(tmp_path / "file.xlsm")[0].grids:
        for position in grid.live.cells if grid.live else ():  # which no button writes
            by_file[grid.name].cell(*position).value = None
    for sheet in by_file:
        assert by_button[sheet.title].sheet_properties.tabColor == sheet.sheet_properties.tabColor
        if sheet.title != "Run_record":
            assert contents(by_button[sheet.title]) == pytest.approx(contents(sheet)), sheet.title
    order = [name for name in by_file.sheetnames if name not in ("xlcrc", "xlwings.conf")]
    assert [name for name in by_button.sheetnames if name in order] == order
    assert not excel.written & inputs
    has_warnings = model in (4, 5)  # which must be seen first
    assert ("warning" in messages(excel)[0]) == has_warnings
    assert excel.active == ("xlcrc_messages" if has_warnings else "Summary")
    paper = excel.Worksheets("Summary").PageSetup
    assert (paper.Zoom, paper.FitToPagesWide) == (False, 1)
    assert len(excel.drawings("Summary")) == len(by_file["Summary"]._charts)


def test_unsaved_edits_and_text_that_excel_would_convert(opened, tmp_path):
    names = [["strategy"], ["1-2"], ["placeholder"], ["007"], ["TRUE"], ["'quoted"]]
    excel = opened(survival(strategies=names, prices=[["x"], [2], [3]]))
    parameters, strategies = excel.cells["parameters"], excel.cells["strategies"]
    parameters["B2"] = "25 %"
    parameters["B3"], parameters["B3"].number_format = 0.123456789, "€0.00"
    strategies["A3"], strategies["A3"].data_type = "=text", "s"
    excel.cells["payoffs"]["C2"] = "=cost_care*SUM(Listed[x])"
    excel.cells["prices"].add_table(Table(displayName="Listed", ref="A1:A3"))
    excel.cells["transitions"].merge_cells("A2:A3")
    buttons.run()
    python = list(excel.cells["Python_values"].values)[4:]
    cost = pytest.approx(5 * 0.123456789 * (1 - 0.75**10) / 0.25, rel=1e-12)
    assert python[0][:4] == ("1-2", "all", "cost", cost)
    assert [row[0] for row in python[::2]] == ["1-2", "=text", "007", "TRUE", "'quoted"]
    assert parameters["B2"].value == "25 %"
    assert xlcrc.check(excel.save(tmp_path / "saved.xlsx")).mismatches == []


@either_way
@pytest.mark.parametrize("drops_errors", [False, True])
def test_cells_are_read_as_from_a_file(opened, tmp_path, monkeypatch, drops_errors):
    monkeypatch.setattr(cells, "_CELLS_A_CALL", 8)
    excel = opened()
    excel.drops_errors = drops_errors
    shapes = {
        "empty": [],
        "one cell": [[0]],
        "one row": [["a", None, False, "#N/A"]],
        "one column": [["#REF!"], [1.5], [" "], ["#DIV/0!"]],
        "block": [
            [None, dt.datetime(2026, 1, 2), "12", "x" * 9000],
            ["=1/0", "=B3/3", '=""', "=A9#"],
            ["merged", 1, True, -2],
            [None, 2, None, 0],
        ],
    }
    for name, rows in shapes.items():
        sheet = excel.new_sheet(name).cells
        for row in rows:
            sheet.append(row)
    sheet.merge_cells("A3:A4")
    sheet["B2"].number_format, sheet["B3"].comment = "$0.00", Comment("Why?", "me")
    sheet["D2"] = "=SEQUENCE(2)"
    excel.shown = {("block", "A2"): objects.Error("#DIV/0!"), ("block", "B2"): 1 / 3}
    excel.shown["block", "D2"] = objects.Error("#SPILL!")
    book = xw.Book.caller()
    source, saved = (
        read_book(book, Batches(book))[0],
        read_workbook(excel.save(tmp_path / "s.xlsx"))[0],
    )
    for name in shapes:
        assert source.sheet(name).cells == saved.sheet(name).cells
    assert source.sheet("block").location(4, 1).cell == "A3"
    assert input_hash(source) == input_hash(saved)
    assert source.content(Location("block", 2, 1)) == Formula("=1/0")
    shown = [source.stored_value(Location("block", 2, column)) for column in range(1, 5)]
    assert shown[:3] == [ExcelError("#DIV/0!"), 1 / 3, None]
    assert isinstance(shown[3], ExcelError)


@either_way
def test_long_formulas_and_texts_arrive_whole(opened, tmp_path):
    excel = opened(survival(more_payoffs=[["cost", "well", LONG]]))
    by_file = openpyxl.load_workbook(xlcrc.run(tmp_path / excel.Name, tmp_path / "f.xlsm").workbook)
    buttons.run()
    written = [text for sheet in excel.cells for text in map(str, contents(sheet).values())]
    assert max(len(text) for text in written if text[0] == "=") > 255
    assert contents(excel.cells["Run_inputs"]) == contents(by_file["Run_inputs"])
    assert max(len(str(text)) for text in contents(by_file["Run_inputs"]).values()) > 255
    assert xlcrc.check(excel.save(tmp_path / "saved.xlsx")).mismatches == []


def test_a_long_formula_without_its_macro_is_reported(opened, platform):
    excel = opened(survival(more_payoffs=[["cost", "well", LONG]]))
    excel.macros.clear()
    buttons.run()
    if platform == "windows":
        assert messages(excel)[0] == "The run is complete"
        return
    assert messages(excel)[0].startswith("The button stopped part way")
    assert "xlcrc convert old.xlsm new.xlsm" in messages(excel)[1]
    buttons.check()
    assert "no finished run" in messages(excel)[1]


@needs_libreoffice
@on("mac")
def test_the_formulas_that_a_button_writes_give_the_engines_answer(opened, tmp_path):
    excel = opened(HIV)
    buttons.run()
    saved = edit(excel.save(tmp_path / "saved.xlsx"), parameters={"B2": 0.6})
    shown = pd.read_excel(computed(saved), "Results")
    pd.testing.assert_frame_equal(shown, xlcrc.run(saved).results, rtol=1e-9)


@on("mac")
def test_a_workbook_that_is_no_model_is_told_so(opened, tmp_path):
    excel = opened(write_book(tmp_path / "theirs.xlsx", {"Model": {"A1": ("=1+1", 2)}}))
    buttons.run()
    assert "1 sheet and 1 formula" in " ".join(messages(excel))


@on("mac")
def test_problems_are_listed_with_links(opened):
    excel = opened()
    parameters = excel.cells["parameters"]
    parameters["B2"], parameters["B3"] = "#N/A", dt.datetime(2026, 1, 2)
    buttons.run()
    assert messages(excel)[0] == "2 problems: nothing was run"
    assert messages(excel)[1].startswith(
        '=HYPERLINK("#parameters!B2","parameters!B2") holds the Excel error #N/A'
    )
    assert excel.written == {"xlcrc_messages"}
    parameters["B2"] = parameters["B3"] = 0.5
    parameters["B3"].number_format = "General"
    buttons.validate()
    assert messages(excel) == ["No problems"]


@on("windows")
def test_every_button_shows_warnings_first_and_in_front(opened, monkeypatch):
    def doubting(source, **options):
        specification = build(source, **options)
        warning = InputWarning(Location("parameters", 2, 2), "is doubtful.", "doubt: p_die")
        specification.reading.warnings.append(warning)
        specification.reading.notes.append("A note.")
        return specification

    for module in ("excel.session", "excel.buttons", "review.check.checker"):
        monkeypatch.setattr(f"xlcrc.{module}.build", doubting)
    excel = opened()
    excel.cells["xlcrc"]["B13"] = 100
    link = '=HYPERLINK("#parameters!B2","parameters!B2")'
    for button in ("validate", "run", "check", "dsa", "psa", "audit"):
        getattr(buttons, button)()
        headline, *listed = (line for line in messages(excel) if "Go to" not in line)
        assert headline.endswith(", with 1 warning"), button
        assert "No problems" not in headline
        assert listed[0] == f"{link} Warning: is doubtful. [doubt: p_die]"
        assert excel.active == "xlcrc_messages"
    assert messages(excel)[1] == '=HYPERLINK("#xlcrc_audit!A1","Go to xlcrc_audit")'
    assert "A note." in listed


@on("windows")
def test_the_tornado_can_show_icers(opened):
    excel = opened(RIVALS)
    excel.cells["xlcrc"]["B15"] = "ICER"
    buttons.dsa()
    assert messages(excel)[0].startswith("The analysis is complete")
    assert any('"tornado": "icer"' in str(v) for v in contents(excel.cells["Run_record"]).values())


def test_each_button_in_turn(opened):
    excel = opened(changed(SMALL, scenarios=[["scenario", "cost_care"], ["cheap", 50]]))
    inputs, options = set(excel.cells.sheetnames), excel.cells["xlcrc"]
    options["B12"], options["B13"] = "cheap", 200
    buttons.psa()
    assert "200 draws" in excel.cells["PSA_results"]["A2"].value
    assert "Scenario at the run: cheap" in excel.cells["Summary"]["A2"].value
    results = excel.cells["Results"]
    buttons.dsa()  # its sheet goes in before others, which on a Mac moves what they refer to
    assert excel.active == "DSA_results"
    assert "PSA_results" in excel.cells
    assert excel.cells["Results"] is results  # so that the user's formulas still point at it
    buttons.check()
    assert messages(excel)[0].startswith("All ")
    results["D2"] = 5
    buttons.check()
    assert "Results!D2" in messages(excel)[1]
    options["B12"] = None
    buttons.audit()
    assert excel.cells["xlcrc_audit"]["A2"].value.startswith("1 of ")
    assert "cheap" in contents(excel.cells["xlcrc_audit"]).values()
    assert messages(excel)[0] == "The audit is complete, and 1 test failed"
    assert not excel.written & inputs


@on("windows")
def test_check_redoes_an_analysis_and_says_what_it_leaves_out(opened, tmp_path):
    excel = opened()
    excel.cells["xlcrc"]["B13"] = 100
    buttons.psa()
    buttons.check()
    assert messages(excel)[0].startswith("All ")
    assert messages(excel)[1] == "The analysis on PSA_results was redone."
    assert any("charts" in line for line in messages(excel))
    report = xlcrc.check(excel.save(tmp_path / "saved.xlsx"))
    assert (report.mismatches, report.redone[:2]) == ([], ["PSA_results", "PSA_intervals"])
    assert "Share alive" in contents(excel.cells["PSA_intervals"]).values()
    sheet = excel.cells["PSA_results"]
    cell = next(
        cell for cell, value in contents(sheet).items() if isinstance(value, float) and value
    )
    sheet[cell] = sheet[cell].value / 2
    excel.Calculation = objects.MANUAL
    buttons.check()
    assert "calculation is set to manual" in messages(excel)[1]
    assert f"PSA_results!{cell}" in messages(excel)[2]


@on("windows")
def test_names_follow_the_results_and_a_plain_reference_is_warned_of(opened):
    excel = opened()
    buttons.run()
    names, results = excel.cells.defined_names, excel.cells["Results"]
    excel.cells["payoffs"].append(["visits", "well", 0.8])
    buttons.run()
    row = next(cell.row for cell in results["C"] if cell.value == "visits")
    assert names["result_base_all_visits"].value == f"Results!$D${row}"
    mine = excel.new_sheet("mine").cells
    mine["A1"], mine["A2"], mine["A3"] = (
        f"=Results!D{row}",
        "=Results!D2",
        "=result_base_all_visits",
    )
    excel.cells["payoffs"]["A3"] = "admissions"
    excel.cells["payoffs"].append(["visits", "well", 0.8])
    buttons.run()
    assert results.cell(row + 1, 3).value == "visits"
    assert names["result_base_all_visits"].value == f"Results!$D${row + 1}"
    assert messages(excel)[0] == "The run is complete, with 1 warning"
    assert "mine!A1" in messages(excel)[2]
    assert f"Change it to =Results!D{row + 1}" in messages(excel)[2]
    assert "mine" not in excel.written
    excel.cells["payoffs"].delete_rows(3)
    buttons.run()
    assert "result_base_all_admissions" not in names


@on("windows")
def test_a_users_sheet_is_never_taken_over(opened):
    excel = opened(survival(results=[["mine"]]))
    buttons.run()
    assert "Rename your sheet" in messages(excel)[1]
    assert excel.written == {"xlcrc_messages"}


def test_charts_are_replaced_by_each_run(opened, monkeypatch):
    excel = opened()
    buttons.run()
    monkeypatch.setattr(charts, "drawn", drawn)
    monkeypatch.setattr(charts, "picture", picture)
    buttons.run()
    assert excel.drawings("Summary") == ["xlcrc 1"]


def test_a_name_that_excel_refuses_does_not_stop_the_run(opened):
    excel = opened()
    del excel.cells.defined_names["p_die"], excel.cells.defined_names["cost_care"]
    add = excel.Names.Add
    excel.Names.Add = lambda name, meaning: add("r1" if name == "p_die" else name, meaning)
    buttons.run()
    assert messages(excel)[0] == "The run is complete"
    assert "refused to define the name 'p_die'" in messages(excel)[2]
    assert "cost_care" in excel.cells.defined_names
    written = contents(excel.cells["Live_values"]).values()
    assert {"=cost_care", "=parameters!$B$2"} <= set(written)


@either_way
def test_a_run_clears_the_live_values_that_it_cannot_renew(opened, _small_results):
    excel = opened(_small_results)
    sheet = excel.cells["transitions"]
    assert sheet["D1"].value == "live probability (xlcrc)"
    buttons.check()
    assert "equal" in messages(excel)[0]
    sheet["D2"] = "my note"
    buttons.run()
    assert [text for at, text in contents(sheet).items() if at[0] in "DE"] == ["my note"]
    assert "cleared xlcrc's live values" in " ".join(messages(excel))


@either_way
def test_stale_names_go_and_the_users_stay(opened):
    excel = opened()
    names = excel.cells.defined_names
    names["Mine"] = DefinedName("Mine", attr_text="#REF!")
    excel.cells["parameters"]["A3"] = "c1_care"  # which Excel does not take as a name
    excel.cells["parameters"]["A2"] = "p_death"
    buttons.run()
    assert "cost_care" in " ".join(messages(excel)[1:])
    assert messages(excel)[0].endswith("nothing was run")
    excel.cells["payoffs"]["C2"], excel.cells["transitions"]["C3"] = "c1_care", "p_death"
    buttons.run()
    assert messages(excel)[0] == "The run is complete"
    assert all("xlcrc_batch" in line for line in messages(excel)[1:])
    plain = {name for name in names if not name.startswith("result_") and "__" not in name}
    assert plain - {*STATE_SETTINGS} == {"Mine", "p_death"}
    assert "parameters__c1_care" in names
    excel.cells["payoffs"]["C2"] = excel.cells["parameters"]["A3"] = "c2_care"
    buttons.run()
    assert [name for name in names if name.endswith("_care")] == ["parameters__c2_care"]


@pytest.mark.skipif(not find_excel(), reason="Excel is not installed")
def test_in_real_excel(tmp_path):
    path = xlcrc.new("blank", tmp_path / "model.xlsm").path
    with xw.App(add_book=False) as app:
        book = app.books.open(path)
        book.macro("xlcrc_run")()
        shown = book.sheets["Results"].range("D2").expand("down").value
        book.save(tmp_path / "saved.xlsm")
    assert shown == pytest.approx(list(xlcrc.run(path).results.discounted), rel=1e-9)
    assert xlcrc.check(tmp_path / "saved.xlsm").passed
