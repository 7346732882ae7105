"""openpyxl's workbook and worksheet, without the cost of what most sheets never use."""

from __future__ import annotations

import types
from collections.abc import Callable
from typing import Any

from openpyxl import Workbook
from openpyxl.formatting.formatting import ConditionalFormattingList
from openpyxl.packaging.relationship import RelationshipList
from openpyxl.workbook.defined_name import DefinedNameDict
from openpyxl.worksheet.cell_range import MultiCellRange
from openpyxl.worksheet.datavalidation import DataValidationList
from openpyxl.worksheet.dimensions import DimensionHolder, SheetFormatProperties
from openpyxl.worksheet.filters import AutoFilter
from openpyxl.worksheet.header_footer import HeaderFooter
from openpyxl.worksheet.page import PageMargins, PrintOptions, PrintPageSetup
from openpyxl.worksheet.pagebreak import ColBreak, RowBreak
from openpyxl.worksheet.print_settings import PrintArea
from openpyxl.worksheet.properties import WorksheetProperties
from openpyxl.worksheet.protection import SheetProtection
from openpyxl.worksheet.scenario import ScenarioList
from openpyxl.worksheet.table import TableList
from openpyxl.worksheet.views import SheetViewList
from openpyxl.worksheet.worksheet import Worksheet

_SETTINGS: dict[str, Callable[[], Any]] = {
    "HeaderFooter": HeaderFooter,
    "_print_area": PrintArea,
    "auto_filter": AutoFilter,
    "col_breaks": ColBreak,
    "conditional_formatting": ConditionalFormattingList,
    "data_validations": DataValidationList,
    "merged_cells": MultiCellRange,
    "page_margins": PageMargins,
    "print_options": PrintOptions,
    "protection": SheetProtection,
    "row_breaks": RowBreak,
    "scenarios": ScenarioList,
    "sheet_format": SheetFormatProperties,
    "sheet_properties": WorksheetProperties,
    "views": SheetViewList,
}


def using(method: Any, **classes: Any) -> Any:
    """A method of openpyxl with our classes in place of those named. openpyxl is not altered."""
    names = method.__globals__ | classes
    return types.FunctionType(method.__code__, names, argdefs=method.__defaults__)


class LightSheet(Worksheet):
    """A worksheet that makes each of its settings when that is first asked for."""

    _charts: list[Any]
    _images: list[Any]
    _pivots: list[Any]
    _comments: list[Any]
    _hyperlinks: list[Any]

    def __init__(self: Any, parent: Workbook, title: str | None = None) -> None:
        self._parent = parent
        self.title = title or self._default_title
        self.row_dimensions = DimensionHolder(self, default_factory=self._add_row)
        self.column_dimensions = DimensionHolder(self, default_factory=self._add_column)
        self._cells, self._current_row, self.sheet_state = {}, 0, "visible"
        self._charts, self._images, self._pivots = [], [], []
        self._comments, self._hyperlinks = [], []
        self._rels, self._tables = RelationshipList(), TableList()
        self.defined_names = DefinedNameDict()
        self._drawing = self.legacy_drawing = self._print_rows = self._print_cols = None

    def __getattr__(self, name: str) -> Any:
        if name == "page_setup":
            self.page_setup = PrintPageSetup(self)
        elif name in _SETTINGS:
            setattr(self, name, _SETTINGS[name]())
        return object.__getattribute__(self, name)


class LightBook(Workbook):
    """A workbook of light sheets. It starts with none."""

    _sheets: list[Any]
    create_sheet = using(Workbook.create_sheet, Worksheet=LightSheet)
    # openpyxl never changes a font or a border in place, so it need not copy them.
    _setup_styles = using(Workbook._setup_styles, copy=lambda part: part)  # type: ignore[attr-defined]
    _start = using(Workbook.__init__, Worksheet=LightSheet)

    def __init__(self) -> None:
        self._start()
        self._sheets.clear()
