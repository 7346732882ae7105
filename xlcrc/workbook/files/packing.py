"""A workbook in memory as the bytes of a file, with what openpyxl writes wrongly put right."""

from __future__ import annotations

import datetime as dt
import io
import itertools
import re
import zipfile
from typing import Any

from openpyxl import Workbook
from openpyxl.drawing.spreadsheet_drawing import SpreadsheetDrawing
from openpyxl.writer.excel import ExcelWriter
from openpyxl.xml.constants import ARC_CUSTOM, DRAWING_NS

from xlcrc.tables.light_book import using
from xlcrc.tables.loading import DynamicFormula
from xlcrc.tables.workbook import used_cells
from xlcrc.workbook.files.cell_xml import sheet_rows
from xlcrc.workbook.files.charts import chart_xml
from xlcrc.workbook.files.intact import with_checksum
from xlcrc.workbook.files.markup import tree_xml
from xlcrc.workbook.files.sheet_xml import around_cells
from xlcrc.workbook.files.streaming import streamed
from xlcrc.workbook.files.stylesheet import stylesheet_xml
from xlcrc.workbook.formulas.own_formulas import Stored

_COMPRESSION = 2  # of 9. The usual 6 takes three times as long, and saves a seventh.
_ROWS_AT_ONCE = 100
_METADATA = "xl/metadata.xml"
# One record of cell metadata, which a cell names by cm="1": its array formula is dynamic.
_DYNAMIC_ARRAYS = (
    '<metadata xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" '
    'xmlns:xda="http://schemas.microsoft.com/office/spreadsheetml/2017/dynamicarray">'
    '<metadataTypes count="1"><metadataType name="XLDAPR" minSupportedVersion="120000" copy="1" '
    'pasteAll="1" pasteValues="1" merge="1" splitFirst="1" rowColShift="1" clearFormats="1" '
    'clearComments="1" assign="1" coerce="1" cellMeta="1"/></metadataTypes>'
    '<futureMetadata name="XLDAPR" count="1"><bk><extLst>'
    '<ext uri="{bdbb8cdc-fa1e-496e-a857-3c3f30c029c3}">'
    '<xda:dynamicArrayProperties fDynamic="1" fCollapsed="0"/></ext></extLst></bk></futureMetadata>'
    '<cellMetadata count="1"><bk><rc t="1" v="0"/></bk></cellMetadata></metadata>'
)
_METADATA_ENTRIES = {
    "[Content_Types].xml": (
        b'<Override PartName="/xl/metadata.xml" ContentType="application/'
        b'vnd.openxmlformats-officedocument.spreadsheetml.sheetMetadata+xml"/>'
    ),
    "xl/_rels/workbook.xml.rels": (
        b'<Relationship Id="metadata" Target="metadata.xml" Type="http://'
        b'schemas.openxmlformats.org/officeDocument/2006/relationships/sheetMetadata"/>'
    ),
}


class _Archive(zipfile.ZipFile):
    """It mends each part that openpyxl hands it."""

    def __init__(self, file: io.BytesIO, book: Workbook) -> None:
        super().__init__(file, "w", zipfile.ZIP_DEFLATED, compresslevel=_COMPRESSION)
        self._book, self._properties = book, b""
        cells = (cell for sheet in book.worksheets for cell in used_cells(sheet))
        self._has_dynamic = any(isinstance(cell.value, DynamicFormula) for cell in cells)
        if self._has_dynamic:
            self.writestr(_METADATA, _DYNAMIC_ARRAYS)

    def writestr(self, name: Any, part: Any, *_: Any, **__: Any) -> None:  # type: ignore[override]
        if name == ARC_CUSTOM:
            self._properties = part
            return
        if name == "xl/workbook.xml":
            part = _with_true_scopes(part, self._book)
        elif name.startswith("xl/drawings/drawing"):  # an outline is in the wrong namespace
            part = part.replace(b"<avLst", b'<avLst xmlns="%s"' % DRAWING_NS.encode())
        elif self._has_dynamic and name in _METADATA_ENTRIES:
            start, closing, end = part.rpartition(b"</")
            part = start + _METADATA_ENTRIES[name] + closing + end
        super().writestr(name, part)

    def finish(self) -> None:
        """The custom properties come last, since they hold the checksum of the other parts."""
        if self._properties:
            super().writestr(ARC_CUSTOM, with_checksum(self._properties, self))
        self.close()


def _part(content: Any) -> bytes:
    """A part's bytes, from its XML or from one of openpyxl's trees."""
    xml = content if isinstance(content, str) else tree_xml(content)
    return xml.encode("utf-8", "xmlcharrefreplace")


class _BookWriter(ExcelWriter):
    write_data = using(ExcelWriter.write_data, write_stylesheet=stylesheet_xml, tostring=_part)
    _archive: Any
    _charts: list[Any]

    def __init__(self, book: Workbook, archive: _Archive, stored: Stored) -> None:
        super().__init__(book, archive)
        self._stored = stored

    def write_worksheet(self, ws: Any) -> None:
        ws._drawing = SpreadsheetDrawing()
        ws._drawing.charts, ws._drawing.images = ws._charts, ws._images
        start, end = around_cells(ws)
        rows = sheet_rows(ws, self._stored.get(ws.title.casefold(), {}))
        with self._archive.open(ws.path[1:], "w") as part:
            part.write(_part(start))
            while block := "".join(itertools.islice(rows, _ROWS_AT_ONCE)):
                part.write(block.encode())
            part.write(_part(end))
        self.manifest.append(ws)

    def _write_charts(self) -> None:
        for chart in self._charts:
            self._archive.writestr(chart.path[1:], _part(chart_xml(chart, self._stored)))
            self.manifest.append(chart)


def package_of(book: Workbook, stored: Stored, opening: str | None = None) -> bytes:
    """The file's bytes. `stored` gives the value to keep beside each formula.

    It opens at the sheet `opening`, and by default at the first.
    """
    _open_at(book, opening)
    book.calculation.calcMode = "auto"
    book.calculation.fullCalcOnLoad = True
    book.properties.modified = dt.datetime.now(dt.UTC).replace(tzinfo=None)
    archive = _Archive(file := io.BytesIO(), book)
    _BookWriter(book, archive, stored).write_data()
    archive.finish()
    return file.getvalue()


def _open_at(book: Any, name: str | None) -> None:
    for view in (view for sheet in book.chartsheets for view in sheet.sheetViews.sheetView):
        view.tabSelected = False
    visible = (sheet for sheet in book.worksheets if sheet.sheet_state == "visible")
    first = book[name] if name else next(visible)
    book.active = first
    for sheet in (sheet for sheet in book.worksheets if not streamed(sheet)):
        sheet.sheet_view.tabSelected = sheet is first  # two selected tabs would put typing on both
    book.views[0].firstSheet = 0
    book.views[0].tabRatio = 850


def _with_true_scopes(part: bytes, book: Workbook) -> bytes:
    """Correct the sheet number of each name that is local to a sheet.

    openpyxl counts only the worksheets, but Excel counts chart sheets too.
    """
    places = [book.sheetnames.index(sheet.title) for sheet in book.worksheets]
    return re.sub(rb'(?<= localSheetId=")\d+', lambda number: b"%d" % places[int(number[0])], part)
