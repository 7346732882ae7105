"""The open workbook as grids, unsaved edits included."""

from __future__ import annotations

import contextlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from xlcrc.excel.batches import Batches, Order
from xlcrc.excel.cells import block_around, bounds_of, cells_of, is_mac, last_of, read_grid
from xlcrc.excel.ledger import EMPTIED, footprint_lines
from xlcrc.expressions.tokens import unquoted
from xlcrc.problems import Location
from xlcrc.tables.grid import Content, ExcelTable, Grid, Position, Source, address, name_key
from xlcrc.tables.live_columns import set_live_columns_aside
from xlcrc.tables.run_record import RECORD_SHEET, generated_sheets, read_record

_EXCELS_OWN = ("_xlfn.", "_xlpm.")  # hidden names for newer functions and their arguments


def sheet_names(book: Any) -> list[str]:
    """The sheets' names, in order.

    Keep a sheet by its name: on a Mac, a sheet object from a loop refers only to a position.
    """
    if is_mac(book):
        return list(book.api.worksheets.name.get())
    return [sheet.name for sheet in book.sheets]


def defined_names(book: Any, batches: Batches) -> Iterator[tuple[str, object]]:
    """Each defined name, and what it refers to. xlwings would ask for each name again and again."""
    (answer,) = batches.send([Order("Names")])
    if answer is not None and len(fields := answer.split("\x1e")[:-1]) % 2 == 0:
        yield from zip(fields[::2], fields[1::2], strict=True)
        return
    if not is_mac(book):
        yield from ((name.Name, name.RefersTo) for name in book.api.Names)
        return
    items = book.api.named_items
    names = items.name.get()
    counts = Counter(names if isinstance(names, list) else [])  # else a "missing value"
    for number, name in enumerate(names if counts else [], start=1):
        item = items[number]
        properties = {key.AS_name: value for key, value in item.properties().items()}
        # As in xlwings, a name that is listed twice is asked for its full spelling.
        yield item.name.get() if counts[name] > 1 else name, properties.get("references")


def read_book(
    book: Any, batches: Batches, *, with_generated: bool = False
) -> tuple[Source, dict[str, Grid]]:
    """Read the open workbook as `read_workbook` reads a file: inputs and generated sheets.

    The generated sheets are empty grids, unless `with_generated` asks for their cells.
    """
    sheets = {name: book.sheets[name] for name in sheet_names(book)}
    record = {RECORD_SHEET: read_grid(sheets[RECORD_SHEET])} if RECORD_SHEET in sheets else {}
    ours = [name for name in generated_sheets(record) if name in sheets]
    if record and not record[RECORD_SHEET].cells:  # a first run ended just as it added the sheet
        ours.append(RECORD_SHEET)
    # An emptied sheet is no part of the run, but the next analysis may fill it again.
    written = {name for _, name, _ in footprint_lines(record.get(RECORD_SHEET))}
    for name in sorted(written.intersection(sheets).difference(ours)):
        if cells_of(sheets[name], (1, 1)).raw_value == EMPTIED:
            ours.append(name)
    generated = {
        name: record.get(name) or (read_grid(sheets[name]) if with_generated else Grid(name, {}))
        for name in ours
    }

    def stored_value(at: Location) -> Content | None:
        grid = generated.get(at.sheet) or source.sheet(at.sheet)
        return grid.stored.get((at.row, at.column)) if grid else None

    # Only the name: the full path of a book in OneDrive is a web address.
    source = Source(
        Path(book.name),
        [read_grid(sheets[name]) for name in sheets if name not in ours],
        stored_value=stored_value,
        in_place=True,
        is_calculated=True,
        record=read_record(generated),
    )
    for grid in source.grids:
        set_live_columns_aside(grid)
        grid.comments = read_notes(sheets[grid.name])
        _add_merges(sheets[grid.name], grid, batches)
        for table in sheets[grid.name].tables:
            area = table.range
            (top, left), (rows, columns) = (area.row, area.column), area.shape
            has_totals = bool(table.show_totals)
            last = top + rows - (2 if has_totals else 1)
            bounds = ExcelTable(grid.name, top, last, left, left + columns - 1)
            source.add_excel_table(table.name, bounds, has_totals=has_totals)
    for name, meaning in defined_names(book, batches):
        scope, _, label = name.rpartition("!")
        sheet = unquoted(scope)
        if not isinstance(meaning, str) or label.lower().startswith(_EXCELS_OWN):
            continue
        if sheet in ours:
            generated[sheet].names[name_key(label)] = meaning.removeprefix("=")
        else:
            source.names[sheet, name_key(label)] = meaning.removeprefix("=")
    return source, generated


def read_notes(sheet: Any) -> dict[Position, str]:
    """The comments on a sheet's cells."""
    notes = {}
    with contextlib.suppress(AttributeError, NotImplementedError):  # in an older xlwings
        for note in sheet.notes:
            cell = note.location
            notes[cell.row, cell.column] = note.text
    return notes


def _add_merges(sheet: Any, grid: Grid, batches: Batches) -> None:
    """Find the sheet's merged cells, and note them in the grid."""
    # A merge matters only where it hides a blank cell among the filled ones.
    last_row, last_column = last_of(grid.cells)
    starts = [
        (row, column)
        for row, column in sorted(grid.cells)
        if (row < last_row and (row + 1, column) not in grid.cells)
        or (column < last_column and (row, column + 1) not in grid.cells)
    ]
    answer = batches.ask("MergeArea", grid.name, map(address, starts))
    areas = _merges_at(sheet, starts) if answer is None else answer.split(",")[:-1]
    for area in areas:
        (top, left), (bottom, right) = bounds_of(area)
        grid.merged |= {
            (row, column): (top, left)
            for row in range(top, min(bottom, last_row) + 1)
            for column in range(left, min(right, last_column) + 1)
        }


def _merges_at(sheet: Any, positions: list[Position]) -> Iterator[str]:
    """The addresses of the merges that hold these cells.

    Windows says whether a block has any merge, so blocks are halved until they are found. A Mac may
    answer for a block's first cell alone, so there each cell is asked.
    """
    if len(positions) == 1:
        cell = cells_of(sheet, positions[0])
        if cell.merge_cells:
            yield cell.merge_area.address
    elif is_mac(sheet) or cells_of(sheet, *block_around(positions)).merge_cells is not False:
        middle = len(positions) // 2
        yield from _merges_at(sheet, positions[:middle])
        yield from _merges_at(sheet, positions[middle:])
