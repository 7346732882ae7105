"""A press makes few calls to Excel, and the sheets look the same however they are grouped."""

import openpyxl
import pytest

from tests.support.fake_excel import contents, either_way, on
from tests.support.fake_excel.counting import calls_of_run
from xlcrc.excel import buttons, session
from xlcrc.sheets.links import CONTENTS

# Ranges asked for, range calls and other calls, with a few to spare. Raise them for a new sheet.
MOST = {
    ("windows", True): {"first": (60, 70, 1070), "later": (55, 105, 1050)},
    ("mac", True): {"first": (55, 80, 275), "later": (50, 110, 225)},
    ("windows", False): {"first": (340, 400, 1510), "later": (65, 120, 1120)},
    ("mac", False): {"first": (345, 420, 270), "later": (70, 140, 240)},
}


@either_way
def test_the_calls_of_a_press(platform, has_batches, undrawn, _small):
    for press, calls in calls_of_run(_small, platform, has_batches).items():
        for (kind, count), most in zip(
            calls.items(), MOST[platform, has_batches][press], strict=True
        ):
            assert 0 < count <= most, (press, kind)


@pytest.fixture(scope="module")
def by_file(_small_results):
    return openpyxl.load_workbook(_small_results)


@pytest.mark.parametrize(
    ("separator", "has_batches"), [("|", True), (",", False), (";", False), ("|", False)]
)
def test_formats_are_those_of_the_file_in_any_locale(
    opened, platform, by_file, separator, has_batches
):
    excel = opened()
    excel.separator = separator
    buttons.run()
    is_quick = excel.calls["range"] <= MOST[platform, has_batches]["first"][1]
    assert is_quick == (has_batches or separator != "|")
    for name in ("Summary", "Python_values", "Live_trace", CONTENTS):
        sheet, looks = by_file[name], excel.Worksheets(name).looks()
        assert set(map(str, excel.cells[name].merged_cells)) == set(map(str, sheet.merged_cells))
        by_cell = {}
        for (what, *at), value in looks.items():
            by_cell.setdefault(tuple(at), {})[what] = value
        for cell in (sheet[at] for at in contents(sheet)):
            look = by_cell[cell.row, cell.column]
            assert look.get("NumberFormat", "General") == cell.number_format
            assert look.get("Font.Bold", False) == cell.font.bold
            assert look["Font.Size"] == cell.font.size
            assert look.get("WrapText") == (cell.alignment.wrap_text or None)
            assert ("Interior.Color" in look) == bool(cell.fill.fill_type)
            if fill := look.get("Interior.Color"):
                channels = fill.to_bytes(3, "little") if isinstance(fill, int) else bytes(fill)
                assert channels.hex().upper() == cell.fill.fgColor.rgb[2:], cell


def marked(excel, name):
    """Press Run, and then make a cell bold. Returns the sheet, and its looks before that."""
    buttons.run()
    sheet = excel.Worksheets(name)
    before = sheet.looks()
    sheet.Range("A2").Font.Bold = True
    assert sheet.looks() != before
    return sheet, before


@on("mac")
def test_a_later_press_renews_contents_and_leaves_formats(opened):
    excel = opened()
    sheet, _ = marked(excel, "Python_values")
    looks, old = sheet.looks(), contents(sheet.cells)
    results = excel.cells["Results"]
    formulas = contents(results)
    at = next(at for at, text in formulas.items() if str(text).startswith("="))
    results[at], excel.cells["parameters"]["B3"] = "=1", 200
    buttons.run()
    assert sheet.looks() == looks
    assert contents(sheet.cells) != old
    assert contents(results) == formulas


@on("windows")
def test_a_sheet_is_formatted_afresh_after_any_doubt(opened, monkeypatch):
    excel = opened()
    sheet, before = marked(excel, "Results")
    cells, expected = sheet.cells, contents(sheet.cells)

    def swap_labels():
        cells["A1"], cells["A2"] = cells["A2"].value, cells["A1"].value

    def stop_a_press():
        with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
            patch.setattr(session, "update_names", lambda *_: 1 / 0)
            buttons.run()

    for doubt in (sheet.Range("A1").ClearContents, swap_labels, stop_a_press):
        sheet.Range("A2").Font.Bold = True
        doubt()
        buttons.run()
        assert (sheet.looks(), contents(cells)) == (before, expected), doubt
    sheet.Range("A2").Font.Bold = True
    cells.insert_rows(3)
    buttons.run()
    assert sheet.looks() == before


@on("windows")
def test_a_format_that_keeps_a_formula_out_is_cleared(opened):
    excel = opened()
    sheet, before = marked(excel, "Results")
    at, formula = next(each for each in contents(sheet.cells).items() if str(each[1])[0] == "=")
    sheet.cells[at], sheet.cells[at].number_format = "=1", "@"
    buttons.run()
    assert (sheet.cells[at].value, sheet.cells[at].data_type) == (formula, "f")
    assert sheet.looks() == before
