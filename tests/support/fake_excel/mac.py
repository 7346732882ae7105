"""Excel as appscript offers it to xlwings' `_xlmac.py`.

A reference is a path, such as `worksheets[3].pictures[1]`, that is followed anew at each command.
So one that goes by position finds something else after an insert or a delete. Every term must be
in xlwings' copy of Excel's dictionary.

The rest follows public reports. A formula of more than 255 characters is dropped with no error
(macscripter.net/t/255-character-limit-when-copy-to-excel/75791). An error is a missing value, or
is left out of its row (github.com/xlwings/xlwings/issues/1924). A block whose cells disagree
answers for its first cell, as `_xlmac.py` says of borders.
"""

import functools
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import MagicMock

from xlwings import mac_dict

from tests.support.fake_excel import backend
from tests.support.fake_excel.objects import (
    AUTOMATIC,
    MANUAL,
    Currency,
    Error,
    ExcelRefusedError,
    Items,
    Range,
)

LONGEST = 255
SANDBOX = "Library/Containers/com.microsoft.Excel/Data"  # under the home folder, for pictures
_TERMS = {name for name, *_ in (*mac_dict.properties, *mac_dict.elements)} | {"after", "before"}
# Where a term is not VBA's name in lower case
_MEMBERS = {
    "Excel_comment": "Comment",
    "entry_index": "Index",
    "first_column_index": "Column",
    "first_row_index": "Row",
    "font_object": "Font",
    "font_size": "Size",
    "interior_object": "Interior",
    "left_position": "Left",
    "named_items": "Names",
    "page_setup_object": "PageSetup",
    "range_object": "Range",
    "sheet_tab": "Tab",
    "sheets": "Worksheets",
    "style_object": "Style",
    "total": "ShowTotals",
}


class Keyword:
    def __init__(self, name):
        self.AS_name = name

    def __repr__(self):
        return f"k.{self.AS_name}"


class Keywords:
    def __getattr__(self, name):
        return self.__dict__.setdefault(name, Keyword(name))


k = Keywords()
_CALCULATION = {k.calculation_automatic: AUTOMATIC, k.calculation_manual: MANUAL}


def book_of(excel):
    excel.drops_errors = False
    module = _backend()
    return module.Book(module.App(xl=Reference(excel)), excel.Name)


@functools.cache
def _backend():
    reference = SimpleNamespace(CommandError=ExcelRefusedError, Reference=Reference)
    mactypes = SimpleNamespace(Alias=lambda folder: SimpleNamespace(hfspath=folder))
    appscript = SimpleNamespace(its=None, k=k, mactypes=mactypes, reference=reference)
    stubs = {"appscript": appscript, "appscript.reference": reference}
    module = backend.load("_xlmac", stubs | {n: MagicMock() for n in ("aem", "osax", "psutil")})
    module.App.pid = 1
    return module


def _member(term):
    return _MEMBERS.get(term) or term.title().replace("_", "")


def _element(target, term):
    """The step from one object to the next."""
    if term == "workbooks":
        return Items(lambda: [target])
    if term == "cells":
        return target.Range
    if term == "rows":
        return lambda row: SimpleNamespace(Columns=lambda column: target.Cells(row, column))
    if term == "after":
        return target.Index
    if term in ("chart_objects", "pictures"):
        return getattr(target, _member(term))()
    return getattr(target, _member(term))


class Reference:
    def __init__(self, excel, find=None, term="", parent=None):
        self._excel, self._term, self._parent = excel, term, parent
        self._find = find or (lambda: excel)

    def __getattr__(self, term):
        if term not in _TERMS:
            raise AttributeError(f"Unknown property, element or command: {term!r}")
        return Reference(self._excel, lambda: _element(self._find(), term), term, self)

    def __getitem__(self, key):
        return Reference(self._excel, lambda: self._find()(key))

    def _send(self, command):
        target = self._find()
        self._excel.call(command, target)
        return target

    def get(self):
        owner = self._parent._find() if self._parent else None
        self._excel.call(self._term, owner)
        if isinstance(owner, Items):  # a property of every element
            return [getattr(item, _member(self._term)) for item in owner] or k.missing_value
        if isinstance(owner, Range):
            if self._term in ("value", "value2", "formula", "string_value"):
                return self._cells(owner)
            if self._term == "merge_cells":
                return owner(1, 1).MergeCells
        value = self._find()
        if self._term == "calculation":
            return next(key for key, mode in _CALCULATION.items() if mode == value)
        if self._term == "visible":
            return k.sheet_visible if value else k.sheet_hidden
        return value

    def _cells(self, block):
        def item(value):
            if self._term == "string_value":
                return "" if value is None else str(value)
            if isinstance(value, Error):
                return k.missing_value
            return float(value) if isinstance(value, Currency) else "" if value is None else value

        source = block.Value if self._term == "string_value" else self._find()
        rows = [list(map(item, row)) for row in source]
        if block.Count == 1:
            return rows[0][0]
        if self._excel.drops_errors:
            rows = [[value for value in row if value is not k.missing_value] for row in rows]
        return rows[0] if len(rows) == 1 else rows

    def set(self, value):
        owner = self._parent._find()
        self._excel.call(f"set {self._term}", owner)
        if self._term == "calculation":
            value = _CALCULATION[value]
        if self._term == "formula":
            rows = value if isinstance(value, list) else [[value]]
            value = [["" if len(str(cell)) > LONGEST else cell for cell in row] for row in rows]
        setattr(owner, _member(self._term), value)

    def exists(self):
        self._excel.call("exists")
        try:
            return self._find() is not None
        except ExcelRefusedError:
            return False

    def count(self, each):
        return getattr(self, f"{each.AS_name}s")._count(self._send("count"))

    def _count(self, owner):
        return (
            getattr(owner, _member(self._term)) if isinstance(owner, Range) else self._find()
        ).Count

    def properties(self):
        target = self._send("properties")
        if isinstance(target, Range):
            return {k.left_position: target.Left, k.top: target.Top}
        return {k.references: target.RefersTo}

    def make(self, new, at, with_properties=None):
        place = at._send(f"make {new.AS_name}")
        if new is k.named_item:
            name = place.Names.Add(with_properties[k.name], with_properties[k.references]).Name
            return at.named_items[name]
        if new is k.worksheet:
            return self.worksheets[self._excel.Worksheets.Add(place).Name]
        assert new is k.picture
        assert Path(with_properties[k.file_name].replace(":", "/")).exists()
        return at.pictures[place.draw("Picture").Name]

    def special_cells(self, type):
        assert type is k.cell_type_comments
        noted = [note.Parent.Address for note in self._send("special_cells").Worksheet.Comments]
        if not noted:
            raise ExcelRefusedError("No cells were found.")
        return Reference(self._excel, lambda: SimpleNamespace(Address=",".join(noted)))

    def Excel_comment_text(self):
        note = self._send("Excel_comment_text")
        return note and note.Text()

    def run_VB_macro(self, macro, **arguments):
        assert all(len(str(argument)) <= LONGEST for argument in arguments.values())
        return self._send("run_VB_macro").Run(macro, *arguments.values())

    def get_address(self):
        return self._send("get_address").Address

    def activate_object(self):
        self._send("activate").Activate()

    def calculate(self):
        self._send("calculate").Calculate()

    def delete(self):
        self._send("delete").Delete()

    def merge(self, across):
        self._send("merge").Merge(across)

    def clear_range(self):
        self._send("clear").Clear()

    def clear_contents(self):
        self._send("clear_contents").ClearContents()

    def clear_formats(self):
        self._send("clear_formats").ClearFormats()
