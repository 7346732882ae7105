"""Formats a sheet in the open workbook, with one order for all the cells that share a format."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Iterator
from typing import Any

from xlcrc.excel.batches import Batches, Order, joined
from xlcrc.excel.cells import Block, block_address, blocks, is_mac, runs
from xlcrc.sheets.sheet import GENERAL, Sheet, Style
from xlcrc.tables.grid import Position
from xlcrc.workbook.files.styles import named_styles
from xlcrc.workbook.files.template import Template

Format = tuple[str, Any]  # a property of a range, and its value

_TALLEST_ROW = 409  # points; Excel refuses more
# Each property's path in VBA and in AppleScript. xlwings sets the same ones, but on a Mac it
# misreads an address of several areas.
_ON_MAC = {
    "NumberFormat": "number_format",
    "Font.Bold": "font_object.bold",
    "Font.Size": "font_object.font_size",
    "Font.Color": "font_object.color",
    "Interior.Color": "interior_object.color",
    "WrapText": "wrap_text",
    "ColumnWidth": "column_width",
    "RowHeight": "row_height",
}


def dress(target: Any, sheet: Sheet, whole: Block, batches: Batches) -> None:
    """Give the open sheet `target` the formats of `sheet`, whose cells lie in `whole`.

    Its cells must have no formats yet.
    """
    orders = {
        Order(name, sheet.name, place, str(_in_vba(value))): value
        for (name, value), areas in _formats(sheet, whole)
        for place in joined(map(block_address, areas))
    }
    if not (left := batches.left_of(list(orders))):
        return
    native, separator = functools.cache(functools.partial(_native, target)), _separator(target)
    for order in left:
        areas = order.place.split(",")
        for place in [separator.join(areas)] if separator else areas:
            _set(native(place), order.task, orders[order], on_mac=is_mac(target))


def described(sheet: Sheet, whole: Block) -> str:
    """A text that differs whenever `dress` or the merges would leave the sheet another look."""
    styles = [cell.style for cell in sheet.cells.values()]
    numbers = {style: number for number, style in enumerate(dict.fromkeys(styles))}
    cells = [(at, numbers[style]) for at, style in zip(sheet.cells, styles, strict=True)]
    looks = _looks()["label"].font.size, [_differences(style) for style in numbers]
    return repr((whole, cells, looks, sheet.widths, sheet.heights, sheet.merges))


def _formats(sheet: Sheet, whole: Block) -> Iterator[tuple[Format, list[Block]]]:
    yield ("Font.Size", _looks()["label"].font.size), [whole]
    cells: dict[Format, dict[Position, bool]] = {}
    for at, cell in sheet.cells.items():
        for each in _differences(cell.style):
            cells.setdefault(each, {})[at] = True
    areas = {each: [block for _, block in blocks(among)] for each, among in cells.items()}
    for width, left, right in runs(sheet.widths):
        areas.setdefault(("ColumnWidth", width), []).append(((1, left), (1, right)))
    for height, top, bottom in runs(sheet.heights):
        each = "RowHeight", min(height, _TALLEST_ROW)
        areas.setdefault(each, []).append(((top, 1), (bottom, 1)))
    yield from areas.items()


@functools.cache
def _looks() -> dict[str, Any]:
    return named_styles(Template().books[0])


@functools.cache
def _differences(style: Style) -> list[Format]:
    """The formats in which a style differs from a plain cell."""
    look, plain = _looks()[style.name], _looks()["label"]
    font = _looks()["warning"].font if style.alarming else look.font
    found: list[Format] = []
    if style.number_format != GENERAL:
        found.append(("NumberFormat", style.number_format))
    if font.bold:
        found.append(("Font.Bold", True))
    if font.size != plain.font.size:
        found.append(("Font.Size", font.size))
    if font.color.rgb != plain.font.color.rgb:
        found.append(("Font.Color", bytes.fromhex(font.color.rgb[2:])))
    if look.fill.fill_type:
        found.append(("Interior.Color", bytes.fromhex(look.fill.fgColor.rgb[2:])))
    if look.alignment.wrap_text:
        found.append(("WrapText", True))
    return found


def _separator(target: Any) -> str | None:
    """The sign between the areas of an address, which outside VBA depends on the locale.

    It is tried on the open sheet `target`. None means that Excel took neither of the usual two.
    """
    for separator in ",;":
        with contextlib.suppress(Exception):  # each platform has its own kinds
            cells = _native(target, f"A1:B2{separator}D4")
            found = cells.get_address() if is_mac(target) else cells.Address
            if found.replace("$", "").replace(";", ",") == "A1:B2,D4":
                return separator
    return None


def _native(target: Any, areas: str) -> Any:
    return target.api.cells[areas] if is_mac(target) else target.api.Range(areas)


def _in_vba(value: Any) -> Any:
    """A colour's red, green and blue become one number."""
    return int.from_bytes(value, "little") if isinstance(value, bytes) else value


def _set(cells: Any, name: str, value: Any, *, on_mac: bool) -> None:
    if on_mac:
        value = tuple(value) if isinstance(value, bytes) else value
        functools.reduce(getattr, _ON_MAC[name].split("."), cells).set(value)
    else:
        *parts, last = name.split(".")
        setattr(functools.reduce(getattr, parts, cells), last, _in_vba(value))
