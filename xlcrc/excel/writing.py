"""Puts one described sheet into the open workbook."""

from __future__ import annotations

import contextlib
from collections.abc import Collection, Mapping
from importlib import import_module
from typing import Any

from xlcrc.excel import charts
from xlcrc.excel.batches import Batches
from xlcrc.excel.cells import Block, cells_of, last_of, read_grid, runs, write_cells
from xlcrc.excel.formats import dress
from xlcrc.excel.ledger import arrangement
from xlcrc.excel.reading import sheet_names
from xlcrc.sheets.sheet import Sheet
from xlcrc.tables.grid import Content, Formula, Position

_VALIDATE_LIST = 3  # xlValidateList


def contents_of(sheet: Sheet) -> dict[Position, Content]:
    return {
        at: Formula(f"={cell.formula}") if cell.formula else cell.value
        for at, cell in sheet.cells.items()
        if cell.formula or cell.value != ""
    }


def add_sheet(book: Any, name: str, after: str, existing: Collection[str]) -> None:
    """Add a sheet to the `existing` ones.

    Excel names it in a second step, so a failure deletes the unnamed one.
    """
    try:
        book.sheets.add(after=book.sheets[after]).name = name  # else xlwings asks for every name
    except BaseException:
        with contextlib.suppress(Exception):
            for stray in set(sheet_names(book)) - set(existing):
                book.sheets[stray].delete()
        raise


def block_of(sheet: Sheet, first_row: int) -> Block:
    return (first_row, 1), last_of(sheet.cells)


def fill(
    target: Any, sheet: Sheet, first_row: int, last_old: Position | None, batches: Batches
) -> None:
    """Replace the cells from `first_row` to the end of the old sheet or the new.

    The cells are cleared and not deleted, so formulas that point at them survive. So do comments.
    `last_old` is None for a sheet that has just been added.
    """
    block = block_of(sheet, first_row)
    whole = block[0], last_of([last_old or block[1], block[1], *merge_ends(sheet)])
    if last_old:
        old = cells_of(target, *whole)
        old.clear_formats()  # first, since part of a merged cell cannot be emptied
        if whole != block:
            old.clear_contents()
    write_cells(target, block, contents_of(sheet), batches)
    dress(target, sheet, block, batches)
    _merge(target, sheet)
    _finish(target, sheet, whole)


def refill(
    target: Any, sheet: Sheet, first_row: int, old: Mapping[Position, Content], batches: Batches
) -> bool:
    """Replace the `old` contents of a sheet whose formats can stay. Returns whether they arrived.

    The user's formats can keep them out: a formula stays text in a cell that is formatted as text.
    """
    block, contents = block_of(sheet, first_row), contents_of(sheet)
    if contents != old:
        try:
            write_cells(target, block, contents, batches)
        except Exception:  # perhaps for a merged cell; any other cause will stop `fill` too
            return False
        found = read_grid(target).cells
        if arrangement({at: found[at] for at in contents if at in found}) != arrangement(contents):
            return False
    _finish(target, sheet, (block[0], last_of([block[1], *merge_ends(sheet)])))
    return True


def _finish(target: Any, sheet: Sheet, whole: Block) -> None:
    _offer(target, sheet, whole)
    if sheet.frozen and charts.NATIVE:
        _freeze(target, sheet.frozen)
    target.visible = not sheet.hidden


def merge_ends(sheet: Sheet) -> list[Position]:
    return [(span.top + span.height - 1, span.left + span.width - 1) for span in sheet.merges]


def _merge(target: Any, sheet: Sheet) -> None:
    """Merge cells. Like merges in neighbouring rows take one call."""
    if not sheet.merges:
        return
    rows: dict[tuple[int, int], dict[int, bool]] = {}
    with target.book.app.properties(display_alerts=False):  # once, where xlwings would for each
        for span, end in zip(sheet.merges, merge_ends(sheet), strict=True):
            if span.height == 1:
                rows.setdefault((span.left, end[1]), {})[span.top] = True
            else:
                cells_of(target, (span.top, span.left), end).impl.merge(across=False)
        for (left, right), among in rows.items():
            for _, top, bottom in runs(among):
                cells_of(target, (top, left), (bottom, right)).impl.merge(across=True)


def _offer(target: Any, sheet: Sheet, whole: Block) -> None:
    """Add the drop-downs, for which xlwings has no call. Without one, its option can be typed."""
    if not sheet.drop_downs:
        return
    with contextlib.suppress(Exception):
        old = cells_of(target, *whole)
        (old.api.Validation.Delete if charts.NATIVE else old.api.validation.delete)()
    for drop_down in sheet.drop_downs:
        cell, source = cells_of(target, drop_down.at).api, drop_down.source(sheet.name)
        source = f"={source}" if drop_down.listed else source.strip('"')
        with contextlib.suppress(Exception):
            if charts.NATIVE:
                cell.Validation.Add(_VALIDATE_LIST, Formula1=source)
            else:
                validate_list = import_module("appscript").k.validate_list
                cell.validation.add_data_validation(type=validate_list, formula1=source)


def _freeze(target: Any, first_scrolling: Position) -> None:
    """Freeze the panes through Windows' own interface, since xlwings has no call for it."""
    target.visible = True
    target.activate()
    window = target.book.app.api.ActiveWindow
    window.FreezePanes, window.ScrollRow, window.ScrollColumn = False, 1, 1
    window.SplitRow, window.SplitColumn = (edge - 1 for edge in first_scrolling)
    window.FreezePanes = True
