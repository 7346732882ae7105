"""A workbook's styles as XML: what openpyxl writes, without an object for each style and colour."""

from __future__ import annotations

import functools
from collections.abc import Iterable
from typing import Any

from openpyxl.styles.numbers import BUILTIN_FORMATS_MAX_SIZE
from openpyxl.xml.constants import SHEET_MAIN_NS

from xlcrc.workbook.files.markup import element, tree_xml


def stylesheet_xml(book: Any) -> str:
    """Call it after the sheets are written, since their cells and rules add styles."""
    codes = enumerate(book._number_formats, BUILTIN_FORMATS_MAX_SIZE)
    formats, named, rules = _Formats(book), book._named_styles, book._differential_styles.styles
    colours = (element("rgbColor", rgb=colour) for colour in book._colors)
    return element(
        "styleSheet",
        _counted("numFmts", (element("numFmt", numFmtId=n, formatCode=code) for n, code in codes)),
        _counted("fonts", map(_xml, book._fonts)),
        _counted("fills", map(_xml, book._fills)),
        _counted("borders", map(_xml, book._borders)),
        _counted("cellStyleXfs", (formats.xml(style._style) for style in named)),
        _counted("cellXfs", map(formats.of_cell, book._cell_styles)),
        _counted("cellStyles", map(_name, named)),
        _counted("dxfs", map(_xml, rules)) if rules else "",
        _xml(book._table_styles) if book._table_styles is not None else "",
        element("colors", element("indexedColors", *colours) if book._colors else ""),
        xmlns=SHEET_MAIN_NS,
    )


class _Formats:
    """The elements `xf`, from openpyxl's arrays of numbers."""

    def __init__(self, book: Any) -> None:
        self._alignment = functools.cache(lambda number: _xml(book._alignments[number]))
        self._protection = functools.cache(lambda number: _xml(book._protections[number]))

    def of_cell(self, style: Any) -> str:
        more = {name: getattr(style, name) for name in ("pivotButton", "quotePrefix", "xfId")}
        return self.xml(style, **more)

    def xml(self, style: Any, **more: int) -> str:
        return element(
            "xf",
            self._alignment(style.alignmentId) if style.alignmentId else "",
            self._protection(style.protectionId) if style.protectionId else "",
            numFmtId=style.numFmtId,
            fontId=style.fontId,
            fillId=style.fillId,
            borderId=style.borderId,
            applyAlignment=True if style.alignmentId else None,
            applyProtection=True if style.protectionId else None,
            **more,
        )


def _name(style: Any) -> str:
    marks = {"builtinId": style.builtinId, "hidden": style.hidden}
    return element("cellStyle", name=style.name, xfId=style._style.xfId, **marks)


def _counted(tag: str, children: Iterable[str]) -> str:
    listed = list(children)
    return element(tag, *listed, count=len(listed))


def _xml(part: Any) -> str:
    return tree_xml(part.to_tree())
