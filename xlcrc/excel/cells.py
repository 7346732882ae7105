"""Blocks of cells to and from Excel. Windows and the Mac differ most here."""

from __future__ import annotations

import datetime as dt
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from decimal import Decimal
from itertools import groupby
from typing import Any, TypeVar

from xlcrc import limits
from xlcrc.excel.batches import (
    LONGEST_ON_MAC,
    Batches,
    Order,
    excel_length,
    in_pieces,
    macro_of,
)
from xlcrc.expressions.versions import as_in_file, as_typed
from xlcrc.problems import Location, ModelError, Problem
from xlcrc.tables.grid import (
    ERROR_CODES,
    Content,
    ExcelError,
    Formula,
    Grid,
    Position,
    address,
    tidy,
)
from xlcrc.tables.loading import whole_range
from xlcrc.workbook.files.macros import TYPING_MACRO
from xlcrc.workbook.files.styles import legal

Block = tuple[Position, Position]  # the first cell and the last
T = TypeVar("T")

_LONGEST_ON_WINDOWS = 8192  # COM fails on a block with a longer text
_CELLS_A_CALL = 100_000  # an Apple event has a limit in bytes, and one in seconds
# Windows gives an error as a number. xlwings knows only the first seven.
_COM_ERRORS = {
    0x800A0000 - 2**32 + number: code
    for number, code in [
        *[(2000, "#NULL!"), (2007, "#DIV/0!"), (2015, "#VALUE!"), (2023, "#REF!")],
        *[(2029, "#NAME?"), (2036, "#NUM!"), (2042, "#N/A"), (2043, "#GETTING_DATA")],
        *[(2045, "#SPILL!"), (2046, "#CONNECT!"), (2047, "#BLOCKED!"), (2048, "#UNKNOWN!")],
        *[(2049, "#FIELD!"), (2050, "#CALC!"), (2051, "#BUSY!")],
    ]
}


def is_mac(part: Any) -> bool:
    """Whether an xlwings book or sheet is on a Mac."""
    return type(part.impl).__module__.endswith("_xlmac")


def block_address(block: Block) -> str:
    return ":".join(map(address, dict.fromkeys(block)))


def bounds_of(area: str) -> Block:
    left, top, right, bottom = whole_range(area).bounds
    return (top, left), (bottom, right)


def cells_of(sheet: Any, first: Position, last: Position | None = None) -> Any:
    """The xlwings range from `first` to `last`.

    It is asked for by address, since each corner given in numbers costs a call.
    """
    return sheet.range(block_address((first, last or first)))


def read_grid(sheet: Any) -> Grid:
    """Read an open sheet: what each cell holds, and what each formula shows."""
    used = sheet.api.used_range.get_address() if is_mac(sheet) else sheet.api.UsedRange.Address
    (top, left), (bottom, right) = bounds_of(used)
    if (bottom - top + 1) * (right - left + 1) > limits.CELLS:
        advice = "Delete its empty rows and columns, and save."
        message = f"spans more than {limits.CELLS:,} cells. {advice}"
        raise ModelError([Problem(Location(sheet.name), message)])
    grid = Grid(sheet.name, {})
    for band in _bands(((top, left), (bottom, right))):
        for at, typed, value in _read(sheet, band):
            is_formula = typed.startswith("=") and typed != value
            if is_formula:
                grid.cells[at] = Formula(as_in_file(typed))  # as it will be saved
            if (content := _content(sheet, at, typed, value)) is not None:
                (grid.stored if is_formula else grid.cells)[at] = content
    return grid


def _read(sheet: Any, block: Block) -> Iterator[tuple[Position, str, Any]]:
    """Each filled cell's position, typed text and value.

    A block that cannot be read whole is halved.
    """
    (top, left), (bottom, right) = block
    cells, is_single = cells_of(sheet, *block), block[0] == block[1]
    # Raw, since xlwings' own conversion makes errors blank, or fails on a Mac if asked not to.
    values = _rows(cells.raw_value)
    is_whole = [len(row) for row in values] == [right - left + 1] * (bottom - top + 1)
    is_long = any(type(v) is str and len(v) > _LONGEST_ON_WINDOWS for row in values for v in row)
    if not is_single and (is_long or not is_whole):  # a Mac can leave an error out of its row
        for half in _halves(block):
            yield from _read(sheet, half)
        return
    texts = values if is_long else _rows(cells.formula)
    for row, (row_texts, row_values) in enumerate(zip(texts, values, strict=True), start=top):
        for column, (text, value) in enumerate(zip(row_texts, row_values, strict=True), start=left):
            if text or value:
                yield (row, column), text if isinstance(text, str) else "", value


def _rows(raw: Any) -> Any:
    """A range's values as a list of rows.

    xlwings gives one cell alone, and on a Mac it gives one row as a flat list.
    """
    if not isinstance(raw, list | tuple):
        return [[raw]]
    return raw if raw and isinstance(raw[0], list | tuple) else [raw]


def _halves(block: Block) -> list[Block]:
    (top, left), (bottom, right) = first, last = block
    if top < bottom:
        middle = (top + bottom) // 2
        return [(first, (middle, right)), ((middle + 1, left), last)]
    middle = (left + right) // 2
    return [(first, (top, middle)), ((top, middle + 1), last)]


def _bands(block: Block) -> Iterator[Block]:
    (top, left), (bottom, right) = block
    rows = max(_CELLS_A_CALL // (right - left + 1), 1)
    for start in range(top, bottom + 1, rows):
        yield (start, left), (min(start + rows - 1, bottom), right)


def _content(sheet: Any, at: Position, typed: str, value: Any) -> Content | None:
    match value:
        case None | bool() | float():
            return value
        case str():
            return value if tidy(value) else None
        case int():
            return ExcelError(_COM_ERRORS[value]) if value in _COM_ERRORS else float(value)
        case Decimal():  # money, which Windows cuts to four decimals
            return float(
                cells_of(sheet, at).api.Value2 if typed.startswith("=") else typed or value
            )
        case dt.datetime():
            return dt.datetime.combine(value.date(), value.time())  # less COM's time zone
    if not typed.startswith("="):  # a Mac gives every error as "missing value"
        return ExcelError(typed) if typed else None
    code = cells_of(sheet, at).options(err_to_str=True).value
    return ExcelError(code if code in ERROR_CODES else "#VALUE!")


def write_cells(
    sheet: Any, block: Block, contents: Mapping[Position, Content], batches: Batches | None = None
) -> None:
    """Fill a block. Its cells that `contents` lacks become empty.

    `batches` is worth giving where many of them may be too long to go with the block.
    """
    longest = LONGEST_ON_MAC if is_mac(sheet) else _LONGEST_ON_WINDOWS
    long: dict[Position, str] = {}

    def typed(at: Position) -> Any:
        text = _typed(contents.get(at))
        if isinstance(text, str) and excel_length(text) > longest:
            long[at] = text
            return ""
        return text

    for (top, left), (bottom, right) in _bands(block):
        rows = [[typed((r, c)) for c in range(left, right + 1)] for r in range(top, bottom + 1)]
        if block[0] != block[1] or not long:  # a single cell changes in one step
            cells = cells_of(sheet, (top, left), (bottom, right))
            # xlwings' conversion asks Excel dozens of questions, and only a date needs it.
            is_plain = all(isinstance(value, str | float | bool) for row in rows for value in row)
            (cells.impl if is_plain else cells).formula = rows
    if long and batches:
        name = sheet.name
        orders = {Order("Formula", name, address(at), text): at for at, text in long.items()}
        long = {orders[order]: order.setting for order in batches.left_of(list(orders))}
    if long:
        _write_long(sheet, long)


def _typed(content: Content | None) -> Any:
    """The content as one would type it.

    Text gets an apostrophe, without which Excel turns 1-2 into a date.
    """
    match content:
        case None | "":
            return ""
        case Formula(text) | ExcelError(text):
            return legal(as_typed(text))
        case str():
            return legal(f"'{content}")
        case int() | float() if not isinstance(content, bool):
            return float(content) if math.isfinite(content) else ""
    return content


def _write_long(sheet: Any, long: Mapping[Position, str]) -> None:
    """Write each text alone. Formulas, and texts that did not arrive, go through the macro."""
    texts = {at: text for at, text in long.items() if not text.startswith("=")}
    for at, text in texts.items():
        cells_of(sheet, at).raw_value = text
    arrived = set(texts)
    if texts and is_mac(sheet):
        arrived = {at for at, value in _found(sheet, texts) if value == texts[at][1:]}
    rest = {at: text for at, text in long.items() if at not in arrived}
    if not rest:
        return
    macro, name, reasons = macro_of(sheet.book, TYPING_MACRO), sheet.name, {}
    for at, text in rest.items():
        pieces = in_pieces(text)
        try:
            for number, piece in enumerate(pieces, start=1):
                macro(name, address(at), piece, number, len(pieces))
        except Exception as error:  # each platform has its own kinds
            reasons[at] = str(error)
            if not cells_of(sheet, at).formula:
                break
    if empty := rest.keys() - dict(_found(sheet, rest)).keys():
        at = min(empty)
        message = (
            f"is too long for AppleScript, and the macro {TYPING_MACRO} did not write it "
            f"({reasons.get(at, 'Excel left it empty')}). "
            "To renew the macros, save and run: xlcrc convert old.xlsm new.xlsm"
        )
        raise ModelError([Problem(Location(name, *at), message)])


def _found(sheet: Any, positions: Collection[Position]) -> Iterator[tuple[Position, Any]]:
    """The values of those among these cells that are filled, from one reading of their block."""
    for band in _bands(block_around(positions)):
        yield from ((at, value) for at, _, value in _read(sheet, band) if at in positions)


def runs(values: Mapping[int, T]) -> Iterator[tuple[T, int, int]]:
    """Group neighbouring rows or columns that share a value, as (value, first, last)."""
    for (value, _), run in groupby(
        enumerate(sorted(values)), lambda n: (values[n[1]], n[1] - n[0])
    ):
        lines = [line for _, line in run]
        yield value, lines[0], lines[-1]


def blocks(values: Mapping[Position, T]) -> Iterator[tuple[T, Block]]:
    """Group cells into rectangles that share a value, so that each needs one call to Excel."""
    by_column: dict[int, dict[int, T]] = {}
    for (row, column), value in values.items():
        by_column.setdefault(column, {})[row] = value
    columns: dict[tuple[T, int, int], dict[int, bool]] = {}
    for column, rows in by_column.items():
        for run in runs(rows):
            columns.setdefault(run, {})[column] = True
    for (value, top, bottom), among in columns.items():
        for _, left, right in runs(among):
            yield value, ((top, left), (bottom, right))


def block_around(positions: Iterable[Position]) -> Block:
    rows, columns = zip(*positions, strict=True)
    return (min(rows), min(columns)), (max(rows), max(columns))


def last_of(positions: Iterable[Position]) -> Position:
    """The bottom right corner of the block that starts in A1 and holds all these positions."""
    rows, columns = zip((1, 1), *positions, strict=True)
    return max(rows), max(columns)
