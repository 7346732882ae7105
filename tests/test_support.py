"""The tests' quick tools must do what openpyxl does."""

import shutil

import openpyxl

from tests.support import (
    computed,
    edit,
    formulas_in,
    needs_libreoffice,
    recalculated,
    values_in,
    write_workbook,
)
from tests.support.ooxml import rule_faults
from xlcrc.workbook.files.intact import is_intact

VALUES = [1, 0.1, -2e-30, True, "a < b & é", " spaced ", '=A1&"<"', "=", "#N/A", None, "7"]


def loaded(path, data_only=False):
    book = openpyxl.load_workbook(path, data_only=data_only)
    return {
        (sheet.title, cell.coordinate): (cell.value, cell.data_type, cell.number_format)
        for sheet in book
        for cell in sheet._cells.values()
        if cell.value is not None
    }


def flat(sheets):
    return {(name, at): value for name, cells in sheets.items() for at, value in cells.items()}


def test_a_written_workbook_holds_what_openpyxl_would_write(tmp_path):
    rows = [VALUES, [], [None, 2]]
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(slow := tmp_path / "slow.xlsx")
    assert loaded(write_workbook(tmp_path / "quick.xlsx", {"Sheet": rows})) == loaded(slow)


def test_cells_are_read_and_edited_as_by_openpyxl(hiv_results, tmp_path):
    stored = loaded(hiv_results, data_only=True)
    assert flat(values_in(hiv_results)) == {at: cell[0] for at, cell in stored.items()}
    assert is_intact(hiv_results.read_bytes())

    cells = {f"{column}{row}": value for row, value in enumerate(VALUES, 2) for column in "GDA"}
    slow = edit(shutil.copy(hiv_results, tmp_path / "slow.xlsx"), lambda book: None, Results=cells)
    quick, expected = edit(hiv_results, Results=cells), loaded(slow)
    assert loaded(quick) == expected
    formulas = {at: text for at, (text, kind, _) in expected.items() if kind == "f"}
    assert flat(formulas_in(quick)) == formulas
    assert flat(values_in(quick)).keys() == expected.keys() - formulas.keys()
    assert not is_intact(quick.read_bytes())
    assert rule_faults(quick) == []


@needs_libreoffice
def test_the_values_by_way_of_csv_are_those_of_a_saved_file(tmp_path):
    formulas = [
        "=1/3",
        "=-2^-70",
        "=1/0",
        "=NA()",
        "=1>0",
        '=""',
        '="12"',
        '="=1"',
        "=50%",
        "=2^60",
    ]
    formulas += ['="a,""b"" <ø> "', '="one"&CHAR(10)&"two"', "=NPV(0.1,1)", "=SQRT(-1)", "=A1*4"]
    path = write_workbook(
        tmp_path / "a.xlsx", {"one ø": [formulas, [], [None, "TRUE", 2]], "b": [[1]]}
    )

    def hide_and_format(book):
        book["one ø"]["A1"].number_format, book["b"].sheet_state = "0.0%", "hidden"

    edit(path, hide_and_format)
    quick, saved = values_in(computed(path)), values_in(recalculated(path))
    assert dict(quick) == dict(saved)
    assert len(quick["one ø"]) == len(formulas) + 1
