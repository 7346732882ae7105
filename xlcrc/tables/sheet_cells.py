"""A worksheet's XML as a grid, in one pass and with no openpyxl cell for each of its cells."""

from __future__ import annotations

import datetime as dt
import math
from typing import Any
from xml.etree.ElementTree import TreeBuilder, XMLParser

from openpyxl.cell.rich_text import CellRichText
from openpyxl.utils.cell import column_index_from_string, range_boundaries
from openpyxl.worksheet._reader import (
    CF_TAG,
    DATA_TAG,
    HYPERLINK_TAG,
    MERGE_TAG,
    ROW_TAG,
    TABLE_TAG,
    VALIDATION_TAG,
    WorkSheetParser,
)
from openpyxl.worksheet.datavalidation import DataValidationList
from openpyxl.worksheet.formula import ArrayFormula, DataTableFormula
from openpyxl.worksheet.hyperlink import HyperlinkList
from openpyxl.worksheet.merge import MergeCells
from openpyxl.worksheet.table import TablePartList
from openpyxl.xml.constants import SHEET_MAIN_NS

from xlcrc.tables.grid import Content, ExcelError, Formula, Grid, Position, tidy

_FORMULA, _VALUE, _INLINE, _TEXT = (f"{{{SHEET_MAIN_NS}}}{tag}" for tag in ("f", "v", "is", "t"))
_BLOCK = 1 << 16  # bytes
_LOGICAL: dict[str, Content] = {"=TRUE()": True, "=FALSE()": False}  # as LibreOffice saves them


def content_of(value: Any, data_type: str) -> Content | None:
    """What a cell holds, from openpyxl's value and its letter for the type."""
    if data_type == "n" and type(value) in (int, float):
        return float(value)
    if isinstance(value, ArrayFormula):
        return Formula(str(value.text))
    if isinstance(value, DataTableFormula):
        return Formula("=TABLE()")
    if data_type == "f":
        return _LOGICAL[value] if value in _LOGICAL else Formula(value)
    if data_type == "e":
        return ExcelError(value)
    if isinstance(value, str | CellRichText):
        return str(value) if tidy(str(value)) else None
    other: Content | None = value
    return other


def put(grid: Grid, position: Position, value: Any, data_type: str) -> None:
    """Enter one of openpyxl's values in the grid."""
    if (content := content_of(value, data_type)) is not None:
        grid.cells[position] = content
    if data_type == "f" and isinstance(value, ArrayFormula | DataTableFormula):
        *_, right, bottom = range_boundaries(value.ref) if value.ref else (None, None)
        grid.arrays[position] = (bottom or position[0], right or position[1])


class CellParser(WorkSheetParser):
    """A number that is formatted as a date, but that no date in Python can hold, stays a number."""

    def parse_cell(self, element: Any) -> Any:
        cell: Any = super().parse_cell(element)
        if cell["data_type"] in ("d", "e") and element.get("t", "n") == "n":
            number = float(element.findtext(_VALUE))
            is_leap_day = 60 <= number < 61 and self.epoch.year < 1900  # of 1900, which had none
            if cell["data_type"] == "e" or (is_leap_day and isinstance(cell["value"], dt.date)):
                return {**cell, "value": number, "data_type": "n"}
        return cell


class GridParser(CellParser):
    """Fills a grid's `cells`, `stored` and `arrays`. It leaves each unusual cell to openpyxl."""

    source: Any
    tables: Any
    merged_cells: Any
    date_formats: Any
    parse_formula: Any

    def __init__(self, grid: Grid, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._grid = grid
        self._dates = {str(style) for style in self.date_formats}

    def parse(self) -> Any:
        """Take the rows as they are completed, where openpyxl looks at every element."""
        xml = self.source.getvalue()
        if b"sheetData" not in xml or b"<!DOCTYPE" in xml:  # openpyxl guards against entities
            return super().parse()
        builder = TreeBuilder()
        document: Any = builder.start("document", {})  # a handle on the tree while it grows
        parser = XMLParser(target=builder)
        for start in range(0, len(xml), _BLOCK):
            parser.feed(xml[start : start + _BLOCK])
            for rows in document.iterfind(f"*/{DATA_TAG}"):
                for row in rows[:-1]:
                    self.parse_row(row)
                del rows[:-1]
        parser.close()
        for row in document.iterfind(f"*/{DATA_TAG}/{ROW_TAG}"):
            self.parse_row(row)
        self._parse_rest(document)
        return ()

    def _parse_rest(self, document: Any) -> None:
        for merges in document.iter(MERGE_TAG):
            self.merged_cells = MergeCells.from_tree(merges)
        for tables in document.iter(TABLE_TAG):
            self.tables = TablePartList.from_tree(tables)

    def parse_row(self, row: Any) -> Any:
        super().parse_row(row.makeelement(row.tag, row.attrib))  # for the row's number
        number, digits = self.row_counter, str(self.row_counter)
        cells, stored, dates = self._grid.cells, self._grid.stored, self._dates
        for element in row:
            letters = element.get("r", "").removesuffix(digits)
            if not letters.isalpha():
                self._parse_unusual(element)
                continue
            self.col_counter = column = column_index_from_string(letters)
            kind, formula, text = element.get("t", "n"), element.find(_FORMULA), None
            value: Content | None
            if kind == "n" and element.get("s", "0") not in dates:
                value = float(text) if (text := element.findtext(_VALUE)) else None
                if value and not math.isfinite(value):
                    self._parse_unusual(element)
                    continue
            elif (text := self._text(element, kind)) is not None:
                value = text if tidy(text) else None
            else:
                self._parse_unusual(element)
                continue
            position = number, column
            if formula is not None and not self.data_only:
                written = "=" + (formula.text or "")
                if formula.get("t", "normal") != "normal" or written in _LOGICAL:
                    put(self._grid, position, self.parse_formula(element), "f")
                else:
                    cells[position] = Formula(written)
                if text:
                    stored[position] = "" if value is None else value
            elif value is not None:
                cells[position] = value
        return number, ()

    def _text(self, element: Any, kind: str) -> str | None:
        """The cell's text, if it is plain and not empty."""
        text: str | None = None
        if kind == "inlineStr":
            text = inline_text(element)
        elif kind in ("s", "str") and (text := element.findtext(_VALUE)) and kind == "s":
            text = str(self.shared_strings[int(text)])
        return text or None

    def _parse_unusual(self, element: Any) -> None:
        column_before = self.col_counter
        cell: Any = self.parse_cell(element)
        position = cell["row"], cell["column"]
        put(self._grid, position, cell["value"], cell["data_type"])
        if cell["data_type"] == "f" and (result := stored_result(self, element, column_before)):
            content = content_of(*result)
            self._grid.stored[position] = "" if content is None else content


class RulesParser(GridParser):
    """It also reads the links, the data validations and the conditional formats."""

    hyperlinks: Any

    def _parse_rest(self, document: Any) -> None:
        super()._parse_rest(document)
        for links in document.iter(HYPERLINK_TAG):
            self.hyperlinks = HyperlinkList.from_tree(links)
        for validations in document.iter(VALIDATION_TAG):
            self.data_validations = DataValidationList.from_tree(validations)
        for rules in document.iter(CF_TAG):
            self.parse_formatting(rules)


def inline_text(cell: Any) -> str | None:
    """The text that stands in a cell's own element, if that holds nothing else and no formats."""
    if len(cell) != 1 or cell[0].tag != _INLINE or len(cell[0]) != 1:
        return None
    return cell[0].findtext(_TEXT) if cell.get("t") == "inlineStr" else None


def stored_result(parser: Any, element: Any, column_before: int) -> tuple[Any, str] | None:
    """The value and type that are stored beside the formula which `parser` has just read."""
    parser.data_only, parser.col_counter = True, column_before
    result = CellParser.parse_cell(parser, element)
    parser.data_only = False
    if result["value"] is not None:
        return result["value"], result["data_type"]
    return ("", result["data_type"]) if element.get("t") == "str" and len(element) > 1 else None
