"""A model's input sheets as a workbook: a copy of the user's own, or built from CSV files."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from openpyxl import Workbook
from openpyxl.utils.cell import range_boundaries

from xlcrc.model.specification import Specification
from xlcrc.problems import Location, ModelError, Problem
from xlcrc.sheets.sheet import quoted
from xlcrc.tables.grid import Content, Formula, Grid, Position, Source, as_text, heading_key
from xlcrc.tables.light_book import LightBook
from xlcrc.tables.loading import as_saved, many_objects
from xlcrc.tables.numbers import PLAIN_NUMBER
from xlcrc.tables.run_record import BUTTONS_SHEET, XLWINGS_SHEET
from xlcrc.tables.workbook import open_workbook, split_workbook, used_cells
from xlcrc.workbook.files.intact import made_intact
from xlcrc.workbook.files.losses import losses
from xlcrc.workbook.files.macros import add_button_sheets, has_own_macros, with_buttons
from xlcrc.workbook.files.packing import package_of
from xlcrc.workbook.files.styles import Styles, legal, set_text
from xlcrc.workbook.files.tabs import unlink_headings
from xlcrc.workbook.files.template import Template
from xlcrc.workbook.formulas.formula_text import with_sheet_renamed
from xlcrc.workbook.formulas.own_formulas import Stored
from xlcrc.workbook.formulas.precedents import Cell, outdated, spilled
from xlcrc.workbook.formulas.references import rewrite_references
from xlcrc.workbook.inputs.live_columns import remove_live_columns
from xlcrc.workbook.inputs.names import drop_further_names
from xlcrc.workbook.inputs.style import dress

_NOT_IN_NAME = re.compile(r"[\\/*?:\[\]\x00-\x1f\ud800-\udfff]|^'|'$")


class InputBook:
    """The input sheets, with each value that the model reads in its standard spelling."""

    def __init__(self, specification: Specification, template: Template, path: Path) -> None:
        """`path` is where the workbook will be saved. An .xlsm file gets the buttons."""
        self._specification = specification
        self._buttons = buttons = path.suffix.lower() == ".xlsm"
        source = specification.source
        self.notes: list[str] = []
        if data := source.file_bytes:
            macros = has_own_macros(data)
            self.book = open_workbook(
                data, source.path, keep_vba=macros and buttons, rich_text=True, lazy=True
            )
            for old, new in source.migrated.renamed.items() if source.migrated else ():
                rename_sheet(self.book, old, new)
            original, generated = split_workbook(self.book, source.path, source.stored_value)
            for name in generated:
                del self.book[name]
            for grid in original.grids:
                remove_live_columns(self.book[grid.name], grid)
            drop_further_names(self.book, specification)
            self._note_losses(data, original, loses_macros=macros and not buttons)
        else:
            self.book = LightBook()
            original, generated = Source(source.path, []), {}
        self._changed: set[Cell] = {
            (grid.name.casefold(), at)
            for grid in original.grids
            if grid.live
            for at in grid.live.cells
        }
        self.styles = Styles(self.book, template.books)
        if generated:
            unlink_headings(self.book, self.styles)
        added = [grid for grid in source.grids if grid.name not in self.book.sheetnames]
        with many_objects():
            order = {name: n for n, name in enumerate(["about", *specification.kind.format_tables])}
            for grid in sorted(added, key=lambda g: order.get(heading_key(g.name), len(order))):
                self._add_sheet(grid)
        for at, content in source.replaced.items():
            self._change(at.sheet, (at.row, at.column), content)
        for grid in original.grids:
            for position in grid.covered:
                self._change(grid.name, position, None)
        for grid in source.grids:
            self._standardise(grid)
            dress(self.book[grid.name], grid, specification, self.styles, is_new=grid in added)
        self._drop_outdated_values(original, had_results=bool(generated))
        for sheet in self.book.worksheets:
            match_tables(sheet)
        if buttons:
            add_button_sheets(self.book, self.styles, specification.kind.default_draws)
        else:
            for name in {BUTTONS_SHEET, XLWINGS_SHEET} & set(self.book.sheetnames):
                del self.book[name]

    def package(self, stored: Stored, opening: str | None = None) -> bytes:
        data = package_of(self.book, stored, opening)
        return made_intact(with_buttons(data)) if self._buttons else data

    def _note_losses(self, data: bytes, original: Source, *, loses_macros: bool) -> None:
        lost = losses(data, self.book)
        if hidden := [
            Location(grid.name, *min(grid.covered)) for grid in original.grids if grid.covered
        ]:
            lost.append(f"values hidden under merged cells (the first at {hidden[0]})")
        if loses_macros:
            lost.append("macros")
        if lost:
            self.notes.append(
                f"The copy lacks your {', '.join(lost)}. {original.path.name} keeps them."
            )

    def _change(self, sheet: str, position: Position, content: Content | None) -> None:
        _set(self.book[sheet].cell(*position), content)
        as_saved(self.book[sheet]).stored.pop(position, None)
        self._changed.add((sheet.casefold(), position))

    def _drop_outdated_values(self, original: Source, *, had_results: bool) -> None:
        """Leave only the stored values that still hold, and those that the model was read with."""
        reading = self._specification.reading
        stale = outdated(original, self._changed, had_results=had_results)
        is_manual = self.book.calculation.calcMode == "manual"
        for grid in (grid for grid in original.grids if grid.stored):
            sheet, spills = self.book[grid.name], spilled(grid)
            for position, value in grid.stored.items():
                cells = [position, *spills.get(position, ())]
                # A script that cannot compute a formula stores 0 for it.
                is_zero = value == 0 and all(grid.cells[cell] == 0 for cell in cells[1:])
                is_doubtful = is_manual or (is_zero and not original.is_calculated)
                if not is_doubtful and (grid.name.casefold(), position) not in stale:
                    continue
                places = [grid.location(*cell) for cell in cells]
                if grid.location(*position) not in reading.structure:
                    as_saved(sheet).stored.pop(position, None)
                if not any(at in reading.values or at in reading.structure for at in places):
                    for cell in cells[1:]:
                        sheet.cell(*cell).value = None

    def _add_sheet(self, grid: Grid) -> None:
        if len(grid.name.encode("utf-16-le", "replace")) > 2 * 31 or _NOT_IN_NAME.search(grid.name):
            message = "cannot name a sheet. Use at most 31 characters, and none of \\ / * ? : [ ]."
            raise ModelError([Problem(grid.location(), message)])
        if grid.name.casefold() in (name.casefold() for name in self.book.sheetnames):
            raise ModelError([Problem(grid.location(), "differs from another file only in case.")])
        sheet = self.book.create_sheet(grid.name)
        altered = []
        for position, content in grid.cells.items():
            text = as_text(content)
            # 007 and 1.10 would not survive as numbers, so they stay text.
            if PLAIN_NUMBER.fullmatch(text) and as_text(float(text)) == text:
                sheet.cell(*position).value = float(text)
            else:
                set_text(sheet.cell(*position), text)
                if legal(text) != text:
                    altered.append(position)
        if altered:
            self.notes.append(
                f"{len(altered)} text(s) are cut short or have characters replaced, since a cell "
                f"cannot hold them. The first is at {grid.location(*altered[0])}."
            )

    def _standardise(self, grid: Grid) -> None:
        for cell in used_cells(self.book[grid.name]):
            if cell.data_type == "s" and cell.value and (cell.row, cell.column) not in grid.cells:
                # Only spaces, which Excel would not see as blank.
                self._change(grid.name, (cell.row, cell.column), None)
        for at, content in self._specification.reading.values.items():
            if at.sheet == grid.name and (grid.file or content != grid.cells[at.row, at.column]):
                self._change(grid.name, (at.row, at.column), content)


def rename_sheet(book: Workbook, old: str, new: str) -> None:
    """Rename a sheet, and have every reference to it follow."""
    book[old].title = new
    rewrite_references(book, lambda text, *_: with_sheet_renamed(text, old, quoted(new)))


def _set(cell: Any, content: Content | None) -> None:
    if isinstance(content, str):
        set_text(cell, content)
        return
    cell.value = content.text if isinstance(content, Formula) else content
    cell.quotePrefix = False
    if cell.number_format == "@":
        cell.number_format = "General"


_LONGEST_HEADING = 255


def match_tables(sheet: Any) -> None:
    """Make each heading a text that differs from the others, and is its column's name."""
    for table in sheet.tables.values():
        if table.tableType:  # the copy has neither the query nor the XML map that filled it
            table.tableType = table.connectionId = None
            for column in table.tableColumns:
                column.queryTableFieldId = column.uniqueName = column.xmlColumnPr = None
        if table.headerRowCount == 0:
            continue
        left, top, _, _ = range_boundaries(table.ref)
        taken: set[str] = set()
        for number, column in enumerate(table.tableColumns, start=left or 1):
            cell, name = sheet.cell(top, number), _unescaped(column.name)
            heading = name if cell.value in (None, "") or cell.data_type == "f" else str(cell.value)
            heading = heading[:_LONGEST_HEADING]
            while _unescaped(heading).casefold() in taken:
                heading = f"{heading[: _LONGEST_HEADING - 6]}{number}"
            taken.add(_unescaped(heading).casefold())
            if cell.data_type != "s" or str(cell.value) != heading:
                set_text(cell, heading)
            if _unescaped(heading) != name:
                column.name = heading.replace("\n", "_x000a_")


def _unescaped(text: str) -> str:
    return re.sub(r"_x([0-9A-Fa-f]{4})_", lambda code: chr(int(code[1], 16)), text)
