"""As much of Excel's object model as the buttons reach, under the names that VBA gives it."""

import datetime as dt
import functools
import re
import zipfile
from collections import Counter
from types import SimpleNamespace

import openpyxl
from openpyxl.styles.cell_style import StyleArray
from openpyxl.utils.cell import get_column_letter, range_boundaries
from openpyxl.utils.datetime import to_excel
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.cell_range import MultiCellRange

AUTOMATIC, MANUAL = -4105, -4135
_PARTS = {"Font", "Interior", "Rows", "Columns", "Worksheet", "MergeArea", "Validation"}
_FORMATS = {"NumberFormat", "WrapText", "ColumnWidth", "RowHeight"}
_SETTINGS = {"Formula": str, "NumberFormat": str, "Font.Bold": bool, "WrapText": bool}
_SETTINGS |= {"Font.Size": float, "ColumnWidth": float, "RowHeight": float}
_SETTINGS |= {"Font.Color": int, "Interior.Color": int}


class ExcelRefusedError(Exception):
    """Stands for both com_error and CommandError."""


class Error(str):
    """An error value, such as #N/A."""


class Currency(float):
    """A number in a cell that is formatted as money."""


class Items:
    """A collection, by name or by position from 1."""

    def __init__(self, items, add=None):
        self._items, self.Add = items, add

    def Item(self, key):
        items = self._items()
        if isinstance(key, int):
            found = items[key - 1 : key]
        else:
            key = key.casefold()
            found = next(([item] for item in items if item.Name.casefold() == key), [])
        if not found:
            raise ExcelRefusedError(f"there is no {key}")
        return found[0]

    __call__ = Item
    Count = property(lambda self: len(self._items()))

    def __iter__(self):
        return iter(self._items())


class Excel:
    """The application and its one workbook. Names in lower case are for the tests."""

    Hwnd, Version = 1, "16.90"

    def __init__(self, path):
        self.cells, self.Name = openpyxl.load_workbook(path), path.name
        self.Application = self
        self.Calculation, self.ScreenUpdating, self.DisplayAlerts = AUTOMATIC, True, True
        self.StatusBar, self.ActiveWindow = False, SimpleNamespace()
        self.sheets = [Worksheet(self, cells) for cells in self.cells.worksheets]
        self.ActiveSheet = self.sheets[0]
        self.Worksheets = Items(lambda: self.sheets, self._add_sheet)
        self.Names = Items(self._names, self._add_name)
        self.macros = {"xlcrc_type": self._type_piece, "xlcrc_batch": self._batch}
        if "xl/vbaProject.bin" not in zipfile.ZipFile(path).namelist():
            self.macros.clear()
        self.shown = {}  # (sheet, cell) -> the result of its formula
        self.written = set()  # the sheets that were changed
        self.on_call = lambda member: None  # before each call that crosses to Excel
        self.calls = Counter()  # "range" and "other"
        self.separator = ","  # between the areas of an address, which the locale decides
        self.takes_any_name = False  # 0.1.0 stops at a name that Excel refuses
        self._held, self._sorted = "", (None, [])

    def call(self, member, target=None):
        """Count a call. One that only fetches a part of a range, such as its font, is "other"."""
        is_on_range = isinstance(target, Range | Areas | Formats | Lines) and member not in _PARTS
        self.calls["range" if is_on_range else "other"] += 1
        self.on_call(member)

    @property
    def settings(self):
        return self.Calculation, self.ScreenUpdating, self.DisplayAlerts, self.StatusBar

    @property
    def active(self):
        return self.ActiveSheet.Name

    def drawings(self, sheet):
        return [drawing.Name for drawing in self.Worksheets(sheet).drawings]

    def save(self, path):
        self.cells.save(path)
        return path

    def snapshot(self):
        """Everything that a press of Run changes, which is quicker than opening a file again."""
        sheets = [
            (
                sheet,
                {at: (c._value, c.data_type) for at, c in sheet.cells._cells.items()},
                list(sheet.drawings),
            )
            for sheet in self.sheets
        ]
        return sheets, dict(self.cells.defined_names)

    def restore(self, snapshot):
        sheets, names = snapshot
        self.sheets[:] = [sheet for sheet, *_ in sheets]
        self.cells._sheets = [sheet.cells for sheet in self.sheets]
        self.cells.defined_names.clear()
        self.cells.defined_names.update(names)
        self.ActiveSheet, self.written = self.sheets[0], set()
        for sheet, cells, drawings in sheets:
            sheet.drawings[:], sheet.cells._cells, sheet.cells.merged_cells = (
                drawings,
                {},
                MultiCellRange(),
            )
            for at, held in cells.items():
                cell = sheet.cells.cell(*at)
                cell._value, cell.data_type = held

    def new_sheet(self, name, position=None):
        position = len(self.sheets) if position is None else position
        sheet = Worksheet(self, self.cells.create_sheet(name, position))
        self.sheets.insert(position, sheet)
        return sheet

    def Activate(self):
        pass

    def Calculate(self):
        pass

    def Run(self, macro, *arguments):
        book, _, name = macro.rpartition("!")
        if book != "'{}'".format(self.Name.replace("'", "''")) or name not in self.macros:
            raise ExcelRefusedError(f"there is no macro {macro}")
        assert len(arguments) <= 30
        return self.macros[name](*arguments)

    def _type_piece(self, sheet, cell, piece, number, count):
        """What xlcrc_type does in VBA."""
        self._held = piece if number == 1 else self._held + piece
        if number == count:
            self.Worksheets(sheet).Range(cell).Formula = self._held

    def _batch(self, characters, *pieces):
        """What xlcrc_batch does in VBA."""
        orders, answers = "".join(pieces), ""
        if len(orders.encode("utf-16-le")) != 2 * characters:
            return ""
        fields = orders.split("\x1f")
        for start in range(0, len(fields) - 4, 4):
            try:
                answers += f"+{self._obeyed(*fields[start : start + 4])}\x1f"
            except ExcelRefusedError:
                answers += "-\x1f"
        return answers

    def _obeyed(self, task, sheet, place, setting):
        if task == "Names":
            return "".join(f"{name.Name}\x1e{name.RefersTo}\x1e" for name in self.Names)
        if task == "AddName":
            self.Names.Add(place, setting)
        if task in ("Nothing", "AddName"):
            return ""
        areas = list(map(self.Worksheets(sheet).Range, place.split(",")))
        if task == "MergeArea":
            return "".join(f"{area.MergeArea.Address}," for area in areas if area.MergeCells)
        if task == "HasStyle":
            return "".join("01"[area.Style.Name.startswith(setting)] for area in areas)
        if task != "Clear" and task not in _SETTINGS:
            raise ExcelRefusedError("Invalid procedure call or argument")
        *parts, last = task.split(".")
        for area in areas:
            if task == "Clear":
                area.ClearFormats()
                area.ClearContents()
            else:
                setattr(functools.reduce(getattr, parts, area), last, _SETTINGS[task](setting))
        return ""

    def _add_sheet(self, Before):
        name = next(name for n in range(1, 999) if (name := f"Sheet{n}") not in self.cells)
        self.ActiveSheet = self.new_sheet(name, Before if isinstance(Before, int) else Before.place)
        return self.ActiveSheet

    def _names(self):
        """In the order of the alphabet, so that a new one moves the others."""
        scopes = [("", self.cells.defined_names)]
        scopes += [(s.Name, s.cells.defined_names) for s in self.sheets if s.cells.defined_names]
        keys = [(sheet, id(scope), *scope) for sheet, scope in scopes]
        if keys != self._sorted[0]:
            names = [Name(scope, key, sheet) for sheet, scope in scopes for key in scope]
            self._sorted = keys, sorted(names, key=lambda name: name.Name.casefold())
        return self._sorted[1]

    def _add_name(self, name, refers_to):
        is_like_a_cell = re.match(r"(r|c|rc)(\d|$)|[a-z]{1,3}\d+$", name, re.IGNORECASE)
        if is_like_a_cell and not self.takes_any_name:
            raise ExcelRefusedError("The syntax of this name isn't correct.")
        defined = self.cells.defined_names
        name = next((key for key in defined if key.casefold() == name.casefold()), name)
        defined[name] = DefinedName(name, attr_text=refers_to[1:])
        return Name(defined, name)


class Name:
    def __init__(self, scope, key, sheet=""):
        prefix = f"{sheet}!" if sheet.isidentifier() else sheet and f"'{sheet}'!"
        self._scope, self._key, self.Name = scope, key, prefix + key

    RefersTo = property(lambda self: f"={self._scope[self._key].value}")

    def Delete(self):
        del self._scope[self._key]


class Drawing:
    """A chart, a picture or a text box."""

    def __init__(self, sheet, kind, width):
        sheet.drawn += 1
        self._sheet, self.kind, self.Name = sheet, kind, f"{kind} {sheet.drawn}"
        self.Parent, self.Width = sheet, width
        sheet.drawings.append(self)
        if kind == "Chart":
            self.Chart = _Anything()

    def Delete(self):
        self._sheet.drawings.remove(self)


class _Anything(SimpleNamespace):
    """The inside of a chart, which takes whatever it is given."""

    Count = 0

    def __getattr__(self, name):
        return self.__dict__.setdefault(name, _Anything())

    def __call__(self, *_):
        return self


class Tab:
    """Its colour is one number with red lowest on Windows, and three numbers on a Mac."""

    def __init__(self, properties):
        self._properties = properties

    def _paint(self, colour):
        channels = colour.to_bytes(3, "little") if isinstance(colour, int) else bytes(colour)
        self._properties.tabColor = channels.hex().upper()

    Color = property(fset=_paint)
    ColorIndex = property(lambda self: 1 if self._properties.tabColor else -4142)


class Worksheet:
    def __init__(self, excel, cells):
        self.Parent, self.cells, self.drawings, self.drawn = excel, cells, [], 0
        self.PageSetup = SimpleNamespace(Zoom=100)
        self.formatted = []  # (range, format, value) in order, where no format means a clearing
        self.Shapes = Items(lambda: self.drawings)
        self.Shapes.AddPicture = lambda **_: SimpleNamespace(DrawingObject=self.draw("Picture"))
        for chart in cells._charts:
            self.draw("Chart", chart.anchor.ext.cx / 12700)
        for image in cells._images:
            self.draw("Picture").Name = image.anchor.pic.nvPicPr.cNvPr.name

    def draw(self, kind, width=360.0):
        return Drawing(self, kind, width)

    def looks(self):
        """The formats that presses have left, by (format, row, column). A whole line has a 0."""
        found = {}
        for area, name, value in self.formatted:
            cells = {at for row in area._positions() for at in row}
            if name is None:
                found = {key: kept for key, kept in found.items() if key[1:] not in cells}
            elif name == "ColumnWidth":
                found |= {(name, 0, column): value for _, column in cells}
            elif name == "RowHeight":
                found |= {(name, row, 0): value for row, _ in cells}
            else:
                found |= {(name, *at): value for at in cells}
        return found

    def _of_kind(self, kind):
        items = Items(
            lambda: [drawing for drawing in self.drawings if drawing.kind == kind],
            lambda *_: self.draw(kind),
        )
        items.Parent = self
        return items

    def ChartObjects(self):
        return self._of_kind("Chart")

    def Pictures(self):
        return self._of_kind("Picture")

    def _rename(self, name):
        if name.casefold() in (sheet.Name.casefold() for sheet in self.Parent.sheets):
            raise ExcelRefusedError("That name is already taken.")
        self.cells.title = name

    def _show(self, visible):
        self.cells.sheet_state = "visible" if visible else "hidden"

    Name = property(lambda self: self.cells.title, _rename)
    Visible = property(lambda self: self.cells.sheet_state == "visible", _show)
    place = property(lambda self: self.Parent.sheets.index(self))
    Tab = property(lambda self: Tab(self.cells.sheet_properties))
    Index = property(lambda self: self.place + 1)
    ProtectContents = property(lambda self: bool(self.cells.protection.sheet))

    @property
    def Names(self):
        scope = self.cells.defined_names
        return Items(lambda: [Name(scope, key, self.Name) for key in scope])

    @property
    def ListObjects(self):
        tables = [
            SimpleNamespace(
                Name=t.displayName, Range=self.Range(t.ref), ShowTotals=bool(t.totalsRowCount)
            )
            for t in self.cells.tables.values()
        ]
        return Items(lambda: tables)

    @property
    def Comments(self):
        noted = [self.Cells(*at) for at, cell in self.cells._cells.items() if cell.comment]
        return Items(lambda: [cell.Comment for cell in noted])

    @property
    def UsedRange(self):
        rows, columns = zip(*(self.cells._cells or [(1, 1)]), strict=True)
        return Range(self, min(rows), min(columns), max(rows), max(columns))

    def Cells(self, row, column):
        return Range(self, row, column, row, column)

    def Range(self, first, last=None):
        if last is None:
            areas = first.split(self.Parent.separator)
            if len(first) > 255 or any("," in area or ";" in area for area in areas):
                raise ExcelRefusedError(f"there is no range {first}")
            if len(areas) > 1:
                return Areas([self.Range(area) for area in areas])
            left, top, right, bottom = range_boundaries(first.replace("$", ""))
            return Range(self, top, left, bottom, right)
        return Range(self, first.Row, first.Column, last.bottom, last.right)

    def Activate(self):
        if not self.Visible:
            raise ExcelRefusedError("a hidden sheet cannot be activated")
        self.Parent.ActiveSheet = self

    def Move(self, Before):
        excel, place = self.Parent, Before.place
        excel.cells.move_sheet(self.cells, place - self.place)
        excel.sheets.insert(place, excel.sheets.pop(self.place))

    def Delete(self):
        excel = self.Parent
        assert not excel.DisplayAlerts, "Excel would wait for an answer"
        excel.written.add(self.Name)
        excel.cells.remove(self.cells)
        excel.sheets.remove(self)
        if excel.ActiveSheet is self:
            excel.ActiveSheet = excel.sheets[0]
        for name in excel.cells.defined_names.values():
            name.value = name.value.replace(f"{self.Name}!", "#REF!")


class Lines(SimpleNamespace):
    """A range's rows or columns."""


class Formats:
    """The font or the interior of some areas."""

    def __init__(self, areas, prefix=""):
        self.__dict__.update(_areas=areas, _prefix=prefix)

    def __setattr__(self, name, value):
        for area in self._areas:
            area.Worksheet.formatted.append((area, self._prefix + name, value))


class Areas(Formats):
    """A range of several areas, which can only be formatted."""

    Font = property(lambda self: Formats(self._areas, "Font."))
    Interior = property(lambda self: Formats(self._areas, "Interior."))
    Address = property(lambda self: ",".join(area.Address for area in self._areas))


class Range:
    """Reads give a list of rows, which each platform then packs in its own way."""

    Left, Top, NumberFormat = 1.0, 1.0, "General"

    def __init__(self, sheet, top, left, bottom, right):
        self.__dict__.update(Worksheet=sheet, Row=top, Column=left, bottom=bottom, right=right)

    Rows = property(lambda self: Lines(Count=self.bottom - self.Row + 1))
    Columns = property(lambda self: Lines(Count=self.right - self.Column + 1))
    Count = property(lambda self: self.Rows.Count * self.Columns.Count)
    Font = property(lambda self: Formats([self], "Font."))
    Interior = property(lambda self: Formats([self], "Interior."))

    def __setattr__(self, name, value):
        if name in _FORMATS:
            self.Worksheet.formatted.append((self, name, value))
        else:
            super().__setattr__(name, value)

    def __call__(self, row, column):
        return self.Worksheet.Cells(self.Row + row - 1, self.Column + column - 1)

    @property
    def Address(self):
        corners = dict.fromkeys([(self.Row, self.Column), (self.bottom, self.right)])
        return ":".join(f"${get_column_letter(column)}${row}" for row, column in corners)

    def _positions(self):
        columns = range(self.Column, self.right + 1)
        return [[(row, column) for column in columns] for row in range(self.Row, self.bottom + 1)]

    def _existing(self):
        cells = self.Worksheet.cells._cells
        return [cells[at] for row in self._positions() for at in row if at in cells]

    def _read(self, convert):
        cells = self.Worksheet.cells._cells
        return [
            [
                None if (cell := cells.get(at)) is None or cell.value is None else convert(cell)
                for at in row
            ]
            for row in self._positions()
        ]

    def _value(self, cell):
        value = Error(cell.value) if cell.data_type == "e" else cell.value
        if cell.data_type == "f":
            value = self.Worksheet.Parent.shown.get((self.Worksheet.Name, cell.coordinate))
        if type(value) not in (int, float):
            return value
        is_money = cell.has_style and re.search("[$€£]", cell.number_format)
        return Currency(value) if is_money else float(value)

    def _plain_value(self, cell):
        value = self._value(cell)
        if isinstance(value, dt.datetime):
            return float(to_excel(value))
        return float(value) if isinstance(value, Currency) else value

    def _text(self, cell):
        value = cell.value if cell.data_type == "f" else self._plain_value(cell)
        if isinstance(value, bool):
            return str(value).upper()
        return f"{value:.15g}" if isinstance(value, float) else str(value)

    def _change(self):
        if self.Worksheet.ProtectContents:
            raise ExcelRefusedError("The cell you're trying to change is on a protected sheet.")
        self.Worksheet.Parent.written.add(self.Worksheet.Name)

    def _type(self, rows):
        self._change()
        sheet, excel = self.Worksheet.cells, self.Worksheet.Parent
        rows = rows if isinstance(rows, list | tuple) else [[rows]]
        names = set(excel.cells.sheetnames)
        for positions, values in zip(self._positions(), rows, strict=True):
            for at, value in zip(positions, values, strict=True):
                if value == "" and at not in sheet._cells:
                    continue
                cell = sheet.cell(*at)
                if excel.shown:
                    excel.shown.pop((sheet.title, cell.coordinate), None)
                if not isinstance(value, str):
                    cell.value = value
                elif value.startswith("'"):
                    cell._value, cell.data_type = value[1:], "s"
                elif value and cell.has_style and cell.number_format == "@":
                    cell._value, cell.data_type = value, "s"
                else:
                    cell.value = _parsed(value, names)
        self._forget_empty()

    Value = property(lambda self: self._read(self._value), _type)
    Value2 = property(lambda self: self._read(self._plain_value))
    Formula = property(lambda self: self._read(self._text), _type)

    @property
    def Style(self):
        cell = self.Worksheet.cells._cells.get((self.Row, self.Column))
        return SimpleNamespace(Name=cell.style if cell and cell.has_style else "Normal")

    @property
    def Comment(self):
        cell = self.Worksheet.cells._cells.get((self.Row, self.Column))
        if cell is None or not cell.comment:
            return None
        return SimpleNamespace(Parent=self, Text=lambda: cell.comment.text)

    def _merges(self):
        return [
            area
            for area in self.Worksheet.cells.merged_cells.ranges
            if area.min_row <= self.bottom and self.Row <= area.max_row
            if area.min_col <= self.right and self.Column <= area.max_col
        ]

    @property
    def MergeCells(self):
        return (self.Count == 1 or None) if self._merges() else False  # None for a mixture

    @property
    def MergeArea(self):
        return next((self.Worksheet.Range(area.coord) for area in self._merges()), self)

    def Merge(self, across):
        self._change()
        rows = range(self.Row, self.bottom + 1)
        for top, bottom in zip(rows, rows, strict=True) if across else [(self.Row, self.bottom)]:
            self.Worksheet.cells.merge_cells(None, top, self.Column, bottom, self.right)

    def _forget_empty(self):
        cells = self.Worksheet.cells._cells
        for cell in self._existing():
            if cell.value is None and not cell.comment and not cell.has_style:
                del cells[cell.row, cell.column]

    def ClearContents(self):
        self._change()
        for area in self._merges():
            if area.max_col > self.right or area.max_row > self.bottom:
                raise ExcelRefusedError("We can't do that to a merged cell.")
        for cell in self._existing():
            if cell.value is not None:
                cell.value = None
        self._forget_empty()

    def ClearFormats(self):
        self._change()
        self.Worksheet.formatted.append((self, None, None))
        for area in self._merges():
            self.Worksheet.cells.unmerge_cells(area.coord)
        for cell in self._existing():
            cell._style = StyleArray()
        self._forget_empty()

    def Clear(self):
        self.ClearFormats()
        for cell in self._existing():
            cell.comment = None
        self.ClearContents()


def _parsed(text, sheets):
    """What Excel makes of text that is typed with no apostrophe."""
    if text.startswith("="):
        if (
            "!" in text
            and not set(re.findall(r"(\w+)!", re.sub('"[^"]*"|#REF!', "", text))) <= sheets
        ):
            raise AssertionError(f"Excel would ask for the file that {text} points at")
        return text
    if re.fullmatch(r"\d+[-/]\d+", text):
        return dt.datetime(2026, 1, 1)
    if re.fullmatch(r"-?\d+\.?\d*(e\d+)?", text, re.IGNORECASE):
        return float(text)
    return {"": None, "TRUE": True, "FALSE": False}.get(text.upper(), text)
