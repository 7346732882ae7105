"""In a file: the colour of each tab, and the way back from sheets that have no room for a link."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from openpyxl import Workbook
from openpyxl.worksheet.hyperlink import Hyperlink

from xlcrc.sheets.contents import GROUPS, ContentsSheet
from xlcrc.sheets.links import CONTENTS
from xlcrc.sheets.results import RESULTS
from xlcrc.sheets.sheet import Purpose
from xlcrc.tables.table import HEADER_SEARCH_ROWS
from xlcrc.tables.workbook import used_cells
from xlcrc.workbook.files.styles import Styles

_TARGET = f"{CONTENTS}!A1"


def colour_tabs(book: Workbook, purposes: Mapping[str, Purpose]) -> None:
    """Colour each tab by its sheet's purpose, unless it has a colour that is none of xlcrc's."""
    ours = {group.colour for group in GROUPS.values()}
    for sheet in book.worksheets:
        colour, purpose = sheet.sheet_properties.tabColor, purposes.get(sheet.title)
        if purpose and (colour is None or str(colour.value)[-6:] in ours):
            sheet.sheet_properties.tabColor = GROUPS[purpose].colour


def link_headings(book: Workbook, contents: ContentsSheet, styles: Styles) -> None:
    """Make a link of the first heading of Results and of the user's tables.

    A cell of its own would be read as part of the table. This changes no cell's content, and is
    done only to a heading that has xlcrc's style and no link yet. It turns pale, since
    LibreOffice shows any link in dark blue.
    """
    for name, purpose in contents.purposes.items():
        if name == RESULTS or purpose in ("inputs", "data", "own"):
            top = (c for c in used_cells(book[name]) if c.row <= HEADER_SEARCH_ROWS)
            headings = (c for c in top if c.data_type == "s" and styles.has(c, "header"))
            first: Any = min(headings, key=lambda cell: (cell.row, cell.column), default=None)
            if first is not None and not first.hyperlink:
                tip = "Back to the contents"
                first.hyperlink = Hyperlink(first.coordinate, location=_TARGET, tooltip=tip)
                styles.restyle(first, "linked header")


def unlink_headings(book: Workbook, styles: Styles) -> None:
    """Undo `link_headings`, in the copy of a results workbook."""
    for sheet in book.worksheets:
        for cell in used_cells(sheet):
            # By its look, since the name of its style may not outlast another program's save.
            if leads_to_contents(cell) and cell.font.bold and cell.fill.fill_type:
                cell.hyperlink = None
                styles.restyle(cell, "header")


def leads_to_contents(cell: Any) -> bool:
    link = cell.hyperlink
    return bool(link) and (link.location or "").replace("'", "").replace("$", "") == _TARGET
