"""Puts a described sheet onto an openpyxl worksheet."""

from __future__ import annotations

from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.spreadsheet_drawing import AnchorMarker, OneCellAnchor
from openpyxl.drawing.xdr import XDRPositiveSize2D
from openpyxl.formatting.rule import CellIsRule
from openpyxl.styles import Font
from openpyxl.utils.cell import get_column_letter
from openpyxl.utils.units import cm_to_EMU, pixels_to_EMU
from openpyxl.worksheet.cell_range import CellRange
from openpyxl.worksheet.datavalidation import DataValidation
from openpyxl.worksheet.pagebreak import Break
from openpyxl.worksheet.worksheet import Worksheet

from xlcrc.sheets.contents import GROUPS
from xlcrc.sheets.sheet import Chart, Sheet
from xlcrc.tables.grid import address
from xlcrc.workbook.files.charts import NativeChart
from xlcrc.workbook.files.pages import paper_of, repeat_headers, set_up_page
from xlcrc.workbook.files.sketches import anchored
from xlcrc.workbook.files.streaming import merged_cells, stream
from xlcrc.workbook.files.styles import Styles, legal, set_text

_FAILED = Font(color="FFC00000", bold=True)


def add_sheet(book: Workbook, sheet: Sheet, styles: Styles, *, streams: bool = False) -> None:
    """If it `streams`, which is far quicker, its cells cannot be read or changed in `book`."""
    target = book.create_sheet(sheet.name)
    if not sheet.hidden:
        target.sheet_properties.tabColor = GROUPS[sheet.purpose or "results"].colour
    if streams:
        stream(sheet, target, styles)
        repeat_headers(target, paper_of(sheet), sheet.frozen)
        _surround(sheet, target)
    else:
        target.sheet_view.showGridLines = False
        set_up_page(target, paper_of(sheet), sheet.frozen)
        draw(sheet, target, styles)


def draw(sheet: Sheet, target: Worksheet, styles: Styles) -> None:
    _clear_merges(sheet, target)
    for (row, column), described in merged_cells(sheet).items():
        cell: Any = target.cell(row, column)
        styles.apply(cell, described.style)
        if described.formula:
            cell.value = legal(f"={described.formula}")
        elif isinstance(described.value, str):
            set_text(cell, described.value)
        else:
            cell.value = described.value
    for column, width in sheet.widths.items():
        target.column_dimensions[get_column_letter(column)].width = width
        target.column_dimensions[get_column_letter(column)].hidden = not width
    for row, height in sheet.heights.items():
        target.row_dimensions[row].height = height
    if sheet.frozen:
        target.freeze_panes = address(sheet.frozen)
    _surround(sheet, target)


def _surround(sheet: Sheet, target: Worksheet) -> None:
    """Add what openpyxl writes even for a streamed sheet."""
    for at, cell in sheet.cells.items():
        if cell.style.name == "verdict":
            passed = f'"{cell.value}"'
            warning = CellIsRule("notEqual", [passed], font=_FAILED)
            target.conditional_formatting.add(address(at), warning)
    for drop_down in sheet.drop_downs:
        rule = DataValidation("list", drop_down.source(sheet.name), showErrorMessage=True)
        rule.add(address(drop_down.at))
        target.add_data_validation(rule)
    for span in sheet.merges:
        target.merged_cells.ranges.add(CellRange(span.seen_from(sheet.name)))
    for chart in sheet.charts:
        target.add_chart(NativeChart(chart), _anchor(chart, sheet))
    for sketch in sheet.sketches:
        target.add_image(anchored(sketch, sheet))
    for row in sheet.page_breaks:
        target.row_breaks.append(Break(id=row))
    if sheet.hidden:
        target.sheet_state = "hidden"


def _clear_merges(sheet: Sheet, target: Worksheet) -> None:
    """Undo a template's merges where the sheet is drawn, since they would hide its cells."""
    if not (merges := list(target.merged_cells.ranges)) or not sheet.cells:
        return
    rows, columns = zip(*sheet.cells, strict=True)
    right = max(*columns, *(span.left + span.width - 1 for span in sheet.merges), 1)
    drawn = CellRange(min_row=min(rows), max_row=max(rows), min_col=min(columns), max_col=right)
    for area in (area for area in merges if not area.isdisjoint(drawn)):
        target.merged_cells.remove(area)


def _anchor(chart: Chart, sheet: Sheet) -> Any:
    (row, column), left = chart.at, cm_to_EMU(chart.indent)
    while left > (width := pixels_to_EMU(7 * sheet.widths.get(column, 8.43) + 5)):
        column, left = column + 1, left - width
    marker = AnchorMarker(col=column - 1, colOff=left, row=row - 1)
    return OneCellAnchor(marker, XDRPositiveSize2D(*map(cm_to_EMU, chart.centimetres)))
