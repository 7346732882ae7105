"""The look of input sheets. What the user has formatted is left alone."""

from __future__ import annotations

from typing import Any

from openpyxl.utils.cell import get_column_letter
from openpyxl.worksheet.worksheet import Worksheet

from xlcrc.model.specification import Specification
from xlcrc.sheets.sheet import wrapped_lines
from xlcrc.tables.grid import Grid, address, as_text
from xlcrc.tables.table import Table, find_table
from xlcrc.tables.workbook import used_cells
from xlcrc.workbook.files.pages import paper, set_up_page
from xlcrc.workbook.files.styles import Styles
from xlcrc.workbook.inputs.drop_downs import offer_choices
from xlcrc.workbook.inputs.number_formats import format_numbers

_WIDEST = 54
_MOST_DRESSED = 20_000  # cells, on a sheet that the model does not read


def dress(
    sheet: Worksheet, grid: Grid, specification: Specification, styles: Styles, *, is_new: bool
) -> None:
    reading = specification.reading
    if len(grid.cells) > _MOST_DRESSED and all(at.sheet != grid.name for at in reading.values):
        return
    table = next((t for t in specification.tables.values() if t.grid is grid), None)
    if not table and is_new and isinstance(found := find_table(grid, []), Table):
        table = found
    # The rows of titles above the header, and of headings within the table.
    remarks = {row for row, _ in grid.cells} - {table.header_row, *table.rows} if table else set()
    for cell in used_cells(sheet):
        if (cell.row, cell.column) not in grid.cells or not _is_plain(cell):
            continue
        at = grid.location(cell.row, cell.column)
        if table and cell.row == table.header_row:
            styles.restyle(cell, "header")
        elif at in reading.values:
            styles.restyle(cell, "expression" if at in reading.structure else "input")
        elif is_new:
            styles.restyle(cell, "heading" if cell.row in remarks else "input text")
    if table and not sheet.column_dimensions:
        _fit(sheet, table, remarks)
    if table and grid.file:
        offer_choices(sheet, table, specification)
        format_numbers(sheet, table, specification)


def _is_plain(cell: Any) -> bool:
    return not cell.has_style or not (cell._style.fontId or cell._style.fillId or cell._style.xfId)


def _fit(sheet: Worksheet, table: Table, remarks: set[int]) -> None:
    cells = {at: as_text(v) for at, v in table.grid.cells.items() if at[0] not in remarks}
    widths: dict[int, float] = {}
    for (row, column), text in cells.items():
        needed = len(text) * (1.1 if row == table.header_row else 0.95) + 3
        widths[column] = max(widths.get(column, 9), min(needed, _WIDEST))
    for column, width in widths.items():
        sheet.column_dimensions[get_column_letter(column)].width = width
    for (row, column), text in cells.items():
        if (lines := wrapped_lines(text, widths[column] * 1.14)) > 1:
            dimension = sheet.row_dimensions[row]
            dimension.height = max(dimension.height or 0, min(13.5 * lines + 2, 400))
    first, is_wide = min(table.columns.values()), sum(widths.values()) > 150
    frozen = (table.header_row + 1, first + 1 if is_wide else first)
    if not sheet.freeze_panes and table.header_row < 10:
        sheet.freeze_panes = address(frozen)
    if table.grid.file:
        set_up_page(sheet, paper(sum(widths.values())), frozen)
