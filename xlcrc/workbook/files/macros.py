"""Buttons for a workbook, with a VBA project put together from the installed xlwings."""

from __future__ import annotations

import io
import re
import sys
import tempfile
import zipfile
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from openpyxl import Workbook

from xlcrc.problems import ModelError
from xlcrc.sheets.sheet import Sheet, Style
from xlcrc.tables.run_record import BUTTONS_SHEET, XLWINGS_SHEET
from xlcrc.tables.workbook import used_cells
from xlcrc.workbook.files.controls import with_controls
from xlcrc.workbook.files.draw import add_sheet
from xlcrc.workbook.files.saving import stops_held
from xlcrc.workbook.files.styles import Styles, set_text

MODULE, TYPING_MACRO = "xlcrc_buttons", "xlcrc_type"
BATCH_MODULE, BATCH_MACRO = "xlcrc_batches", "xlcrc_batch"
# Caption, function in xlcrc.excel.buttons, and what it does.
BUTTONS = [
    ("Validate", "validate", "Lists every problem in the inputs, with a link to its cell."),
    ("Run", "run", "Computes the model, and writes the results and the live sheets."),
    ("Check", "check", "Compares every live formula with Python."),
    ("One-way sensitivity", "dsa", "Runs, and adds a tornado chart."),
    ("PSA", "psa", "Runs, and adds a probabilistic analysis."),
    ("Audit", "audit", "Runs the verification tests, and adds their report."),
]
_FIRST_ROW = 4
_XLWINGS_MODULES = ("xlwings", "Dictionary")
_DRAWING = "xl/drawings/vmlDrawingButtons.vml"
_PROJECT = "xl/vbaProject.bin"
# AppleScript drops a formula of more than 255 characters, so a Mac sends a long one in pieces.
# Python reads the cell back, and so an error here needs no dialog.
_TYPING = f"""
Sub {TYPING_MACRO}(ByVal sheetName, ByVal cellName, ByVal piece, ByVal pieceNumber, ByVal pieces)
    Static held As String
    If pieceNumber = 1 Then held = ""
    held = held & piece
    On Error Resume Next
    If pieceNumber = pieces Then ThisWorkbook.Worksheets(sheetName).Range(cellName).Formula = held
End Sub
"""


def xlwings_workbook() -> Path | None:
    """The file in the installed xlwings that holds its VBA."""
    spec = find_spec("xlwings")
    path = (
        Path(spec.origin).with_name("quickstart_standalone.xlsm") if spec and spec.origin else None
    )
    return path if path and path.exists() else None


def has_own_macros(package: bytes) -> bool:
    """Whether there is VBA besides what the buttons need."""
    if _PROJECT not in zipfile.ZipFile(io.BytesIO(package)).namelist():
        return False
    from pyopenvba import ExcelFile

    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "book.xlsm")).write_bytes(package)
        try:
            with ExcelFile(path) as book:
                modules = book.vba_modules()
        except Exception:  # what cannot be read must not be dropped
            return True
    ours = (MODULE, BATCH_MODULE, *_XLWINGS_MODULES)
    theirs = (text for name, text in modules.items() if name not in ours)
    return any(re.sub(r"(?m)^(Attribute|Option) .*", "", text).strip() for text in theirs)


def add_button_sheets(book: Workbook, styles: Styles, draws: int) -> None:
    if BUTTONS_SHEET not in book:
        add_sheet(book, _buttons_sheet(draws), styles)
        book.move_sheet(BUTTONS_SHEET, -book.sheetnames.index(BUTTONS_SHEET))
    target: Any = book[BUTTONS_SHEET]
    if not (target.legacy_drawing or any(cell.comment for cell in used_cells(target))):
        target.legacy_drawing = _DRAWING  # else the buttons join the drawing that it has
    if not book.vba_archive:  # the new project names the sheets afresh
        book.code_name = None
        for sheet in book.worksheets:
            sheet.sheet_properties.codeName = None

    settings = book[XLWINGS_SHEET] if XLWINGS_SHEET in book else book.create_sheet(XLWINGS_SHEET)
    settings.sheet_state = "hidden"
    entries = {
        str(row[0]).upper(): row[-1]
        for row in settings.iter_rows(max_col=2, values_only=True)
        if row[0]
    }
    entries["ADD_WORKBOOK_TO_PYTHONPATH"] = "false"  # else xlwings fails in a OneDrive folder
    if sys.platform == "win32":
        entries["INTERPRETER_WIN"] = sys.executable
    if sys.platform == "darwin":
        entries["INTERPRETER_MAC"] = quoted_for_mac(sys.executable)
    # From A1 with no gap, and no blank value, which would hide the user's own setting.
    settings.delete_rows(1, settings.max_row)
    for row, entry in enumerate((e for e in entries.items() if e[1] is not None), start=1):
        for column, text in enumerate(entry, start=1):
            cell: Any = settings.cell(row, column)
            set_text(cell, str(text))


def quoted_for_mac(path: str) -> str:
    """Quote the path of Python for xlwings on a Mac.

    xlwings puts it into an AppleScript string, and then unquoted into a shell command. The quotes
    start after the first slash, or AppleScript would take it for an old Mac path.
    """
    if re.fullmatch(r"[\w/.@+-]+", path):
        return path
    for_shell = "/'" + path[1:].replace("'", "'\\''") + "'"
    return for_shell.replace("\\", "\\\\").replace('"', '\\"')


@stops_held()  # it works in a temporary folder
def with_buttons(package: bytes) -> bytes:
    """The package of a book that `add_button_sheets` has prepared, as a working .xlsm."""
    from pyopenvba import ExcelFile

    if not (origin := xlwings_workbook()):
        raise ModelError("xlwings is not installed, so there can be no buttons. Run: xlcrc doctor")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book.xlsm")
        path.write_bytes(with_controls(package, BUTTONS_SHEET, _button_drawing()))
        try:
            with ExcelFile(origin) as xlwings, ExcelFile(path) as book:
                project = book.vba_project() if book.has_vba_project() else book.add_vba_project()
                present = {name.casefold() for name in project.module_names()}
                for module in map(xlwings.vba_project().get_module, _XLWINGS_MODULES):
                    if module.name.casefold() not in present:
                        project.add_module(module.name, _crlf(module.source), kind=module.kind)
                if MODULE not in present:
                    project.add_module(MODULE, _crlf(_macros() + _TYPING))
                elif TYPING_MACRO not in (source := book.get_module(MODULE)):
                    book.set_module(MODULE, _crlf(source + _TYPING))
                if BATCH_MODULE not in present:
                    source = Path(__file__).with_name("batches.bas").read_text("ascii")
                    project.add_module(BATCH_MODULE, _crlf(source))
                book.save()
        except Exception as error:  # the library has many kinds, as for a locked project
            raise ModelError(f"the buttons cannot be added to this VBA project: {error}") from None
        return path.read_bytes()


def _macro_name(function: str) -> str:
    return f"xlcrc_{function}"


def _macros() -> str:
    # No file name appears, so the buttons work after the workbook is renamed or moved.
    return "Option Explicit\n" + "".join(
        f"\nSub {_macro_name(name)}()\n"
        f'    RunPython "from xlcrc.excel import buttons; buttons.{name}()"\nEnd Sub\n'
        for _, name, _ in BUTTONS
    )


def _crlf(text: str) -> str:
    return re.sub(r"\r?\n", "\r\n", text)


def _buttons_sheet(draws: int) -> Sheet:
    sheet = Sheet(BUTTONS_SHEET, widths={1: 24, 2: 22, 3: 48})
    sheet.introduce(
        "xlcrc", "The buttons need macros enabled. If one fails to start, run: xlcrc doctor"
    )
    for row, (_, _, text) in enumerate(BUTTONS, start=_FIRST_ROW):
        sheet.prose(row, 2, text, "aside")
        sheet.heights[row] = 30
    top = _FIRST_ROW + len(BUTTONS) + 1
    sheet.header(top, 1, ["option", "value"], left=2)
    options: dict[str, float | str] = {
        "scenario": "",
        "draws": draws,
        "seed": 1,
        "tornado": "net benefit",
    }
    for row, (name, value) in enumerate(options.items(), start=top + 1):
        sheet.labels(row, 1, [name])
        sheet.labels(row, 2, [value], Style("input"))
    return sheet


def _button_drawing() -> bytes:
    """Form buttons, which only XlsxWriter can draw."""
    import xlsxwriter

    buffer, described = io.BytesIO(), _buttons_sheet(0)
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.set_column(0, 0, described.widths[1])
        for row, (caption, name, _) in enumerate(BUTTONS, start=_FIRST_ROW):
            sheet.set_row(row - 1, described.heights[row])
            size = {"width": 160, "height": 32, "x_offset": 4, "y_offset": 4}
            sheet.insert_button(
                row - 1, 0, {"macro": _macro_name(name), "caption": caption, **size}
            )
    return zipfile.ZipFile(buffer).read("xl/drawings/vmlDrawing1.vml")
