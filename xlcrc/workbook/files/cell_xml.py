"""A sheet's cells as XML.

openpyxl's own writer is several times slower, and leaves out the value beside each formula, the
mark of a dynamic array, and the mark that keeps a run of only spaces.
"""

from __future__ import annotations

import functools
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any
from xml.etree import ElementTree

from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils.cell import get_column_letter
from openpyxl.utils.datetime import to_excel

from xlcrc.sheets.sheet import Cell, Style
from xlcrc.tables.grid import Content, ExcelError, Position
from xlcrc.tables.loading import DynamicFormula
from xlcrc.workbook.files.markup import attributes, escape, text_element
from xlcrc.workbook.files.streaming import Streamed, streamed
from xlcrc.workbook.files.styles import LIKE_A_FORMULA, legal
from xlcrc.workbook.formulas.own_formulas import plain_value

_SPACE = "{http://www.w3.org/XML/1998/namespace}space"


def sheet_rows(sheet: Any, stored: Mapping[Position, Content]) -> Iterator[str]:
    """The elements `row` of an openpyxl worksheet, with `stored` beside its formulas."""
    described = streamed(sheet)
    return _streamed_rows(sheet, described) if described else _rows(sheet, stored)


def _streamed_rows(sheet: Any, described: Streamed) -> Iterator[str]:
    @functools.cache
    def number(style: Style, is_quoted: bool = False) -> str:
        return str(described.styles.number(sheet, style, is_quoted=is_quoted))

    heights = {
        row: f' ht="{n:.16g}" customHeight="1"' for row, n in described.sheet.heights.items()
    }
    rows: dict[int, dict[int, Cell]] = defaultdict(dict, {row: {} for row in heights})
    for (row, column), cell in described.cells.items():
        rows[row][column] = cell
    for row in sorted(rows):
        cells, line = rows.pop(row), str(row)
        xml = [f'<row r="{line}"{heights.get(row, "")}>']
        for column in sorted(cells):
            cell = cells[column]
            value, is_quoted = cell.value, False
            if not cell.formula:
                is_quoted = isinstance(value, str) and value.startswith(LIKE_A_FORMULA)
                rest = _constant(value)
            elif type(value) is float and math.isfinite(value):  # as most are, so it is kept short
                rest = f"><f>{escape(legal(cell.formula))}</f><v>{value!r}</v></c>"
            else:
                rest = f"{_formula(legal(f'={cell.formula}'), value)}</c>"
            style = number(cell.style, is_quoted)
            xml.append(f'<c r="{get_column_letter(column)}{line}" s="{style}"{rest}')
        yield f"{''.join(xml)}</row>"


def _constant(value: float | str) -> str:
    """The rest of a described cell that has no formula."""
    if isinstance(value, str):
        return f' t="inlineStr"><is>{text_element("t", legal(value))}</is></c>' if value else "/>"
    return f' t="n"><v>{value:.16g}</v></c>' if math.isfinite(value) else "></c>"


def _rows(sheet: Any, stored: Mapping[Position, Content]) -> Iterator[str]:
    rows: dict[int, list[str]] = defaultdict(list, {row: [] for row in sheet.row_dimensions})
    styles: dict[bytes, str] = {}
    for position in sorted(sheet._cells):
        cell, style = sheet._cells[position], ""
        if cell._style is not None:
            if (key := cell._style.tobytes()) not in styles:
                styles[key] = f' s="{cell.style_id}"' if cell.has_style else ""
            style = styles[key]
        row, column = position
        start = f'<c r="{get_column_letter(column)}{row}"{style}'
        if cell._value is not None and cell._value != "":
            rows[row].append(f"{start}{_filled(cell, stored.get(position))}</c>")
        elif style:
            rows[row].append(f"{start}/>")
    for row in sorted(rows):
        look = attributes(sheet.row_dimensions.get(row, ()))
        yield f'<row r="{row}"{look}>{"".join(rows[row])}</row>'


def _filled(cell: Any, stored: Content | None) -> str:
    """The rest of the cell's opening tag, and what it holds."""
    value, kind = cell._value, cell.data_type
    if kind == "f":
        return _formula(value, stored)
    if isinstance(value, CellRichText):
        runs = value.to_tree()
        for text in runs.iter("t"):
            text.set(_SPACE, "preserve")
        return f' t="inlineStr">{ElementTree.tostring(runs, encoding="unicode")}'
    if kind == "s":
        return f' t="inlineStr"><is>{text_element("t", value)}</is>'
    if kind == "e":
        return f' t="e">{text_element("v", value)}'
    if kind == "d":
        value, kind = to_excel(value, cell.parent.parent.epoch), "n"
    return f' t="{kind}"><v>{value:.16g}</v>' if math.isfinite(value) else ">"


def _formula(formula: Any, stored: Content | None) -> str:
    if isinstance(formula, str):
        element = f"<f>{escape(formula[1:])}</f>"
    else:  # an array formula, or a What-If table, which has no text
        element = f"<f{attributes(formula)}>{escape((getattr(formula, 'text', '') or '')[1:])}</f>"
    start = ' cm="1"' if isinstance(formula, DynamicFormula) else ""
    match plain_value(stored):
        case None:
            return f"{start}>{element}"
        case ExcelError(code):
            kind, text = ' t="e"', code
        case bool(truth):
            kind, text = ' t="b"', str(int(truth))
        case float() | int() as number:
            kind, text = ("", repr(number)) if math.isfinite(number) else (' t="e"', "#N/A")
        case words:
            kind, text = ' t="str"', legal(str(words))
    return f"{start}{kind}>{element}{text_element('v', text)}"
