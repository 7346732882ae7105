"""LibreOffice's values of a workbook, by way of its CSV files.

Its export to .xlsx takes twice as long as loading and computing, and most tests read only values.
"""

import re
from xml.sax.saxutils import escape

from openpyxl.cell.cell import ERROR_CODES
from openpyxl.utils import get_column_letter

from tests.support.writing import empty_parts, zipped

# Commas, UTF-8, every text in quotes, numbers in full and not as shown, and every sheet.
CSV_FILTER = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,true,true,false,false,false,-1"
_FIELD = re.compile(r'(?:"((?:[^"]|"")*)"|([^,\n]*))([,\n])')


def without_formats(name, part):
    """Or a number would come out as a date."""
    return re.sub(rb'(<c r="\w+") s="\d+"', rb"\1", part) if "worksheets/" in name else part


def package_of(sheets):
    """A workbook with no formulas or formats, from {sheet: its CSV text}."""
    parts = dict(empty_parts(tuple(sheets)))
    for number, text in enumerate(sheets.values(), 1):
        name = f"xl/worksheets/sheet{number}.xml"
        head, tail = re.split(r"<sheetData ?/>|<sheetData></sheetData>", parts[name].decode())
        head = re.sub("<dimension [^>]*>", "", head)
        parts[name] = f"{head}<sheetData>{''.join(_rows(text))}</sheetData>{tail}"
    return zipped(parts)


def _rows(text):
    row, column, cells = 1, 1, []
    for quoted, plain, end in _FIELD.findall(text):
        if quoted or plain:
            cells.append(f'<c r="{get_column_letter(column)}{row}"{_content(quoted, plain)}</c>')
        column += 1
        if end == "\n":
            yield f'<row r="{row}">{"".join(cells)}</row>'
            row, column, cells = row + 1, 1, []


def _content(quoted, plain):
    if (code := quoted or plain) in ERROR_CODES or re.fullmatch(r"Err:\d+", code):
        return f' t="e"><v>{code if code in ERROR_CODES else "#VALUE!"}</v>'
    if quoted:
        text = escape(quoted.replace('""', '"'))
        return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
    if plain in ("TRUE", "FALSE"):
        return f' t="b"><v>{int(plain == "TRUE")}</v>'
    return f"><v>{float(plain[:-1]) / 100 if plain.endswith('%') else float(plain):.15g}</v>"
