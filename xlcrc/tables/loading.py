"""openpyxl's loader, changed so that its work follows what a sheet holds and not what it spans.

It also keeps what openpyxl would forget: stored values, and which array formulas are dynamic.
"""

from __future__ import annotations

import contextlib
import functools
import gc
import io
import itertools
import re
import zipfile
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, field
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.reader import excel
from openpyxl.reader.workbook import WorkbookParser
from openpyxl.styles.numbers import BUILTIN_FORMATS, is_date_format, is_timedelta_format
from openpyxl.utils.cell import range_boundaries
from openpyxl.worksheet._reader import WorkSheetParser, WorksheetReader
from openpyxl.worksheet.cell_range import CellRange, MultiCellRange
from openpyxl.worksheet.formula import ArrayFormula
from openpyxl.xml.constants import ARC_STYLE
from openpyxl.xml.functions import fromstring

from xlcrc import limits
from xlcrc.tables.grid import Grid, Position
from xlcrc.tables.light_book import LightBook, using
from xlcrc.tables.run_record import RECORD_SHEET
from xlcrc.tables.sheet_cells import CellParser, GridParser, RulesParser, inline_text, stored_result

_BLANK_CELL = rb"<(?:\w+:)?c [^>]*+(?:(?<=/)>|></(?:\w+:)?c>)\s*+"
_BLANK_ROW = rb"<(?:\w+:)?row [^>]*+(?:(?<=/)>|>\s*+(?>(?:%s)*)</(?:\w+:)?row>)\s*+" % _BLANK_CELL
_UNNUMBERED = re.compile(rb"<(?:\w+:)?(?:c|row)(?=[\s/>])(?![^>]*\sr=)")

PutOff = Callable[[Any], Collection[str]]  # from the worksheet Run_record, to names of sheets


class DynamicFormula(ArrayFormula):
    """An array formula that spills as far as its result needs."""


@dataclass
class AsSaved:
    """What the file said of a sheet, beyond what openpyxl's worksheet holds."""

    stored: dict[Position, Cell] = field(default_factory=dict)  # the formulas' last results
    after_cells: bytes = b""  # the XML that follows the cells
    lost_blanks: bool = False  # there were too many formatted empty cells to load
    grid: Grid | None = None  # its cells, if it was loaded with `cells_only`
    read_later: Callable[[], None] | None = None  # fills `grid`, if the sheet was put off


def as_saved(sheet: Any) -> AsSaved:
    """What the file said of this sheet. It stays with a sheet that is renamed or moved."""
    saved: AsSaved = vars(sheet).setdefault("_as_saved", AsSaved())
    return saved


def load(
    data: bytes,
    put_off: PutOff | None = None,
    *,
    cells_only: bool = False,
    unformatted: bool = False,
    **options: bool,
) -> Workbook:
    """As `openpyxl.load_workbook`, whose options it takes.

    `cells_only` is several times quicker, and gives a book that must not be saved. Each sheet's
    cells are then in `as_saved(sheet).grid`, and it has no formats, links, charts or pictures.

    The sheets that `put_off` names are left empty, until `as_saved(sheet).read_later()`. With
    `unformatted` they are read at once into the grid, with their links and rules but no formats.
    No worksheet then has charts or pictures, and the book must not be saved.
    """
    reader = _BookReader(data, put_off, cells_only=cells_only, unformatted=unformatted, **options)
    with many_objects():
        reader.read()
    book: Workbook = reader.wb
    return book


@contextlib.contextmanager
def many_objects() -> Iterator[None]:
    """Pause the garbage collector, which would visit each new cell again and again."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def count_filled(xml: bytes) -> int:
    """The cells that hold something, in a sheet's XML."""
    return xml.count(b"</c>") + xml.count(b":c>") - xml.count(b'"></c>')


def _without_excess_blanks(xml: bytes) -> bytes:
    """A sheet's XML without the formatted empty cells and rows that are over the limit."""
    blanks = re.finditer(rb"%s|<(?:\w+:)?row " % _BLANK_CELL, xml)
    # Each row is counted too, and at most one for each filled cell is not empty.
    allowed = limits.FORMATTED_BLANKS + 2 * count_filled(xml)
    if xml.count(b"c ") + xml.count(b"row ") <= allowed:  # far quicker than finding them
        return xml
    if not (excess := next(itertools.islice(blanks, allowed, None), None)):
        return xml
    rest = re.sub(
        rb"(?:%s|%s){1,100}" % (_BLANK_ROW, _BLANK_CELL), b"", memoryview(xml)[excess.start() :]
    )
    # A cell with no address follows the one before it, which must then stay.
    return xml if _UNNUMBERED.search(rest) else xml[: excess.start()] + rest


class _Parser(CellParser):
    def __init__(self, sheet: Any, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._sheet, self._stored = sheet, as_saved(sheet).stored

    def parse_cell(self, element: Any) -> Any:
        column_before = self.col_counter
        text = inline_text(element)
        if text and "x005F_" not in text:  # which is an escape
            element.remove(element[0])  # openpyxl makes several objects to read it
            return {**super().parse_cell(element), "value": text, "data_type": "s"}
        cell: Any = super().parse_cell(element)
        if cell["data_type"] != "f":
            return cell
        if element.get("cm") and isinstance(formula := cell["value"], ArrayFormula):
            cell["value"] = DynamicFormula(formula.ref, formula.text)
        if result := stored_result(self, element, column_before):
            stored: Any = Cell(self._sheet, cell["row"], cell["column"])
            stored._value, stored.data_type = result
            self._stored[cell["row"], cell["column"]] = stored
        return cell


class _SheetReader(WorksheetReader):
    ws: Any
    parser: Any

    def __init__(self, sheet: Any, part: Any, strings: Any, data_only: bool, rich: bool) -> None:
        whole, saved, book = part.read(), as_saved(sheet), sheet.parent
        xml = _without_excess_blanks(whole)
        saved.lost_blanks = len(xml) < len(whole)
        saved.after_cells = xml[xml.rfind(b"sheetData") :]
        formats = (book.epoch, book._date_formats, book._timedelta_formats)
        self.ws, self.tables = sheet, []
        self.parser = self._parser(io.BytesIO(xml), strings, data_only, *formats, rich)

    def _parser(self, *arguments: Any) -> WorkSheetParser:
        return _Parser(self.ws, *arguments)

    def bind_merged_cells(self) -> None:
        """Load only the merged ranges, where openpyxl makes an object for each cell in them."""
        merges = self.parser.merged_cells.mergeCell if self.parser.merged_cells else ()
        self.ws.merged_cells = MultiCellRange({whole_range(merge.ref) for merge in merges})

    def bind_hyperlinks(self) -> None:
        """Put each link on its range's first cell, where openpyxl fills every cell with text."""
        for link in self.parser.hyperlinks.hyperlink:
            if link.id:
                link.target = self.ws._rels.get(link.id).Target
            area = whole_range(link.ref)
            self.ws.cell(area.min_row, area.min_col)._hyperlink = link


class _GridReader(_SheetReader):
    _grid_parser = GridParser

    def _parser(self, *arguments: Any) -> WorkSheetParser:
        grid = as_saved(self.ws).grid = Grid(self.ws.title, {})
        return self._grid_parser(grid, *arguments)

    def bind_all(self) -> None:
        self.bind_cells()
        self.bind_merged_cells()
        self.bind_tables()


class _UnformattedReader(_GridReader):
    """The cells go to a grid, and the links and rules on them to openpyxl."""

    _grid_parser = RulesParser

    def bind_all(self) -> None:
        super().bind_all()
        self.bind_hyperlinks()
        self.bind_formatting()
        self.bind_properties()


def whole_range(address: str) -> CellRange:
    """The address of whole rows has no columns, and that of whole columns has no rows."""
    left, top, right, bottom = range_boundaries(address)
    return CellRange(
        min_col=left or 1,
        min_row=top or 1,
        max_col=right or limits.SHEET_COLUMNS,
        max_row=bottom or limits.SHEET_ROWS,
    )


def _find_dates(archive: zipfile.ZipFile, book: Any) -> None:
    """Note which cell styles show a date or a duration. Values need no more of the styles."""
    if ARC_STYLE not in archive.namelist():
        return
    styles: Any = fromstring(archive.read(ARC_STYLE))
    codes = BUILTIN_FORMATS | {
        int(each.get("numFmtId")): each.get("formatCode")
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    used = [codes.get(int(xf.get("numFmtId", 0))) for xf in styles.iterfind("{*}cellXfs/{*}xf")]
    dates, durations = (set(filter(f, set(used))) for f in (is_date_format, is_timedelta_format))
    book._date_formats = {number for number, code in enumerate(used) if code in dates}
    book._timedelta_formats = {number for number, code in enumerate(used) if code in durations}


class _BookParser(WorkbookParser):
    __init__ = using(WorkbookParser.__init__, Workbook=LightBook)


class _BookReader(excel.ExcelReader):
    read_workbook = using(excel.ExcelReader.read_workbook, WorkbookParser=_BookParser)
    parser: Any
    wb: Any

    def __init__(
        self,
        data: bytes,
        put_off: PutOff | None,
        *,
        cells_only: bool,
        unformatted: bool,
        **options: Any,
    ) -> None:
        super().__init__(io.BytesIO(data), **options)
        self._data, self._put_off, self._cells_only = data, put_off, cells_only
        self._unformatted = unformatted

    def read(self) -> None:
        steps = {"apply_stylesheet": _find_dates} if self._cells_only else {}
        using(excel.ExcelReader.read, **steps)(self)

    def read_worksheets(self) -> None:
        """The record is read first, since it tells which sheets can wait."""
        found = [each for each in self.parser.find_sheets() if each[1].target in self.valid_files]
        order = sorted(range(len(found)), key=lambda n: found[n][0].name != RECORD_SHEET)
        later: Collection[str] = ()
        for entry, link in (found[n] for n in order):
            is_worksheet = "chartsheet" not in link.Type
            if is_worksheet and entry.name in later and self._unformatted:
                self._read_sheet(entry, link, _UnformattedReader)
                continue
            if is_worksheet and entry.name in later:
                sheet = self.wb.create_sheet(entry.name)
                as_saved(sheet).read_later = functools.partial(self._read_cells, sheet, link.target)
                continue
            self._read_sheet(entry, link)
            if is_worksheet and entry.name == RECORD_SHEET and self._put_off:
                later = self._put_off(self.wb[RECORD_SHEET])
        self.wb._sheets = [sheet for _, sheet in sorted(zip(order, self.wb._sheets, strict=True))]

    def _read_sheet(self, entry: Any, link: Any, reader: type = _SheetReader) -> None:
        classes: dict[str, Any] = {"WorksheetReader": _GridReader if self._cells_only else reader}
        if self._cells_only or self._unformatted:
            classes["find_images"] = lambda *_: ((), ())
        self.parser.find_sheets = lambda: [(entry, link)]
        using(excel.ExcelReader.read_worksheets, **classes)(self)

    def _read_cells(self, sheet: Any, name: str) -> None:
        with zipfile.ZipFile(io.BytesIO(self._data)) as parts, parts.open(name) as part:
            _GridReader(sheet, part, self.shared_strings, self.data_only, False).bind_all()
