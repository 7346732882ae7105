"""A workbook's cells, straight from its XML. Nothing here uses xlcrc, whose slips it must show."""

import functools
import io
import posixpath
import zipfile
from collections.abc import Mapping
from xml.etree import ElementTree

from openpyxl.formula.translate import Translator

_OOXML = "http://schemas.openxmlformats.org/"
_MAIN = f"{{{_OOXML}spreadsheetml/2006/main}}"
_C, _F, _V, _T = (_MAIN + tag for tag in "cfvt")


def values_in(path):
    """{sheet: {"B2": stored value}}, for the filled cells. A date is its number."""
    return _Sheets(path, _values)


def formulas_in(path):
    """{sheet: {"B2": "=formula"}}, for the cells that hold one."""
    return _Sheets(path, _formulas)


def names_in(path):
    """{name: what it stands for}, for the names of the whole workbook."""
    with zipfile.ZipFile(path) as package:
        found = ElementTree.fromstring(package.read("xl/workbook.xml")).findall("*/{*}definedName")
    return {name.get("name"): name.text for name in found if not name.get("localSheetId")}


def sheet_parts(package):
    """{sheet: the name of its part}, in the order of the tabs."""
    links = ElementTree.fromstring(package.read("xl/_rels/workbook.xml.rels"))
    parts = {link.get("Id"): posixpath.join("/xl", link.get("Target"))[1:] for link in links}
    key = f"{{{_OOXML}officeDocument/2006/relationships}}id"
    sheets = ElementTree.fromstring(package.read("xl/workbook.xml")).iter(f"{_MAIN}sheet")
    return {sheet.get("name"): parts[sheet.get(key)] for sheet in sheets}


class _Cells(dict):
    def __missing__(self, address):
        """An empty cell is None, as in openpyxl."""


class _Sheets(Mapping):
    """The file as it was at the start. A sheet is parsed when it is first asked for."""

    def __init__(self, path, read):
        self.package = zipfile.ZipFile(io.BytesIO(path.read_bytes()))
        self.parts, self.read, self.done = sheet_parts(self.package), read, {}

    def __iter__(self):
        return iter(self.parts)

    def __len__(self):
        return len(self.parts)

    def __getitem__(self, name):
        if name not in self.done:
            sheet = ElementTree.fromstring(self.package.read(self.parts[name]))
            self.done[name] = _Cells(self.read(sheet.iter(_C), self))
        return self.done[name]

    @functools.cached_property
    def shared_texts(self):
        return list(map(_text, ElementTree.fromstring(self.package.read("xl/sharedStrings.xml"))))


def _text(element):
    return "".join(piece.text or "" for piece in element.iter(_T))


def _values(cells, book):
    for cell in cells:
        kind, value = cell.get("t", "n"), cell.findtext(_V)
        if kind == "inlineStr" and len(cell):
            value = _text(cell)
        elif not value:
            continue
        elif kind == "n":
            value = int(value) if value.lstrip("-").isdigit() else float(value)
        elif kind == "s":
            value = book.shared_texts[int(value)]
        elif kind == "b":
            value = value == "1"
        yield cell.get("r"), value


def _formulas(cells, _):
    shared = {}
    for cell in cells:
        if (formula := cell.find(_F)) is not None:
            address, text = cell.get("r"), f"={formula.text or ''}"
            if formula.get("t") == "shared" and formula.text:
                shared[formula.get("si")] = Translator(text, address)
            elif formula.get("t") == "shared":
                text = shared[formula.get("si")].translate_formula(address)
            yield address, text
