"""Workbooks as a script would leave them.

Plain values go straight into the XML, as openpyxl would write them, in a tenth of its time.
"""

import functools
import io
import math
import re
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

import openpyxl
from openpyxl.cell.cell import ERROR_CODES
from openpyxl.utils import coordinate_to_tuple, get_column_letter, range_boundaries

from tests.support.reading import sheet_parts, values_in

_ROWS = re.compile(r"<sheetData ?/>|<sheetData>(.*)</sheetData>", re.DOTALL)
_ROW = re.compile(r'<row r="(\d+)"([^>]*?)(?:/>|>(.*?)</row>)', re.DOTALL)
_CELL = re.compile(r'(<c r="(\w+)"[^>]*?(?:/>|>.*?</c>))', re.DOTALL)
_STORED = re.compile(r"</f><v\b[^>/]*>[^<]*</v>")
_STORED_KIND = re.compile(r' t="\w+"(?=><f[ >])')


def write_workbook(path, tables):
    """One sheet for each table, which is a list of rows."""
    sheets = [
        {(r, c): value for r, row in enumerate(rows, 1) for c, value in enumerate(row, 1)}
        for rows in tables.values()
    ]
    if not _are_plain(sheets):
        _book_of(tables).save(path)
        return path
    parts = dict(empty_parts(tuple(tables)))
    for number, cells in enumerate(sheets, 1):
        name = f"xl/worksheets/sheet{number}.xml"
        parts[name] = _with_cells(parts[name].decode(), cells)
    return _save(path, parts)


def edit(path, change=None, **cells):
    """Change a workbook as a script would: `sheet={"B2": value}`, or a function of the book.

    The stored values are lost either way. With a function, with no change at all, or on a file
    that another program saved, openpyxl itself loads and saves the whole workbook.
    """
    if cells and not change and _are_plain(cells.values()):
        with zipfile.ZipFile(path) as package:
            if _is_openpyxls(package):
                parts = _edited(package, cells)
                return _save(path, parts)
    book = openpyxl.load_workbook(path)
    for sheet, values in cells.items():
        for cell, value in values.items():
            book[sheet][cell] = value
    if change:
        change(book)
    book.save(path)
    return path


def set_parameters(path, **values):
    """Type new values into a workbook's parameters sheet."""
    cells = values_in(path)["parameters"]
    rows = {name: at[1:] for at, name in cells.items() if re.fullmatch(r"A\d+", at)}
    return edit(path, parameters={f"B{rows[name]}": value for name, value in values.items()})


def _book_of(tables):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    return book


@functools.cache
def empty_parts(names):
    _book_of(dict.fromkeys(names, ())).save(file := io.BytesIO())
    with zipfile.ZipFile(file) as package:
        return {name: package.read(name) for name in package.namelist()}


def zipped(parts):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as package:
        for name, part in parts.items():
            package.writestr(name, part, zipfile.ZIP_DEFLATED, compresslevel=1)
    return file.getvalue()


def _save(path, parts):
    Path(path).write_bytes(zipped(parts))
    return path


def _are_plain(sheets):
    return all(_is_plain(value) for cells in sheets for value in cells.values())


def _is_plain(value):
    if isinstance(value, str):
        return 0 < len(value) <= 32_767 and value.isprintable()
    return value is None or (isinstance(value, int | float) and math.isfinite(value))


def _is_openpyxls(package):
    """Such a file shares no formula between cells, and already asks to be recalculated."""
    names = package.namelist()
    return (
        "docProps/app.xml" in names
        and not {"xl/vbaProject.bin", "xl/metadata.xml"} & set(names)  # which a save drops
        and b"Openpyxl" in package.read("docProps/app.xml")
        and b'fullCalcOnLoad="1"' in package.read("xl/workbook.xml")
    )


def _edited(package, cells):
    parts = {name: package.read(name) for name in package.namelist()}
    sheets = sheet_parts(package)
    for name in sheets.values():
        parts[name] = _STORED_KIND.sub("", _STORED.sub("</f><v />", parts[name].decode()))
    for sheet, values in cells.items():
        placed = {coordinate_to_tuple(address): value for address, value in values.items()}
        parts[sheets[sheet]] = _with_cells(parts[sheets[sheet]], placed)
    parts["docProps/core.xml"] += b"\n"  # a save always changes this part, which holds its time
    return parts


def _with_cells(sheet, cells):
    """The sheet's XML with these {(row, column): value}. Each cell keeps its style."""
    found = _ROWS.search(sheet)
    rows = {int(row): (form, inside) for row, form, inside in _ROW.findall(found[1] or "")}
    changed = {}
    for (row, column), value in cells.items():
        if row not in changed:
            old = _CELL.findall(rows.setdefault(row, ("", ""))[1])
            changed[row] = {coordinate_to_tuple(address)[1]: cell for cell, address in old}
        style = re.match(r'<c [^>]*?( s="\d+")', changed[row].get(column, ""))
        address = f"{get_column_letter(column)}{row}"
        changed[row][column] = _cell(address, style[1] if style else "", value)
    for row, new in changed.items():
        rows[row] = rows[row][0], "".join(new[column] for column in sorted(new))
    data = "".join(
        f'<row r="{r}"{form}>{inside}</row>' for r, (form, inside) in sorted(rows.items())
    )
    head = _with_dimension(sheet[: found.start()], cells)
    return f"{head}<sheetData>{data}</sheetData>{sheet[found.end() :]}"


def _with_dimension(head, cells):
    old = re.search(r'<dimension ref="([\w:]+)"', head)
    left, top, right, bottom = range_boundaries(old[1])
    rows, columns = zip((top, left), (bottom, right), *cells, strict=True)
    first, last = (f"{get_column_letter(end(columns))}{end(rows)}" for end in (min, max))
    return head.replace(old[0], f'<dimension ref="{first}:{last}"')


def _cell(address, style, value):
    start = f'<c r="{address}"{style}'
    if value is None:
        return f"{start} />" if style else ""
    if not isinstance(value, str):
        return f'{start} t="{"b" if isinstance(value, bool) else "n"}"><v>{value:.16g}</v></c>'
    if value in ERROR_CODES:
        return f'{start} t="e"><v>{value}</v></c>'
    if value.startswith("=") and value != "=":
        return f"{start}><f>{escape(value[1:])}</f><v /></c>"
    space = ' xml:space="preserve"' if value != value.strip() else ""
    return f'{start} t="inlineStr"><is><t{space}>{escape(value)}</t></is></c>'
