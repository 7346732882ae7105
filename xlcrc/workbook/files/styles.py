"""The template's cell styles, applied to another workbook."""

from __future__ import annotations

import re
from copy import copy
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import Cell
from openpyxl.styles import Border, NamedStyle, Side

from xlcrc import limits
from xlcrc.sheets.sheet import GENERAL, Style

PREFIX = "xlcrc "
LIKE_A_FORMULA = ("=", "+", "-", "@", "'")  # text that starts so needs a quote prefix
_ILLEGAL = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_RULE = Border(top=Side(style="thin", color="FFB8C2CC"))


class Styles:
    def __init__(self, book: Workbook, templates: list[Workbook]) -> None:
        """Copy the styles into `book`, each from the first of the `templates` that has it."""
        self._arrays: dict[Style, Any] = {}
        self._numbers: dict[tuple[Style, bool], int] = {}
        own, add = named_styles(book), _Adding(book)
        wanted = {
            name: style for t in reversed(templates) for name, style in named_styles(t).items()
        }
        for name, style in wanted.items():
            # openpyxl never changes these parts in place, so workbooks can share them.
            parts = {part: getattr(style, part) for part in ("font", "fill", "border", "alignment")}
            if name not in own:
                own[name] = add.named_style(PREFIX + name, parts)
                continue
            for part, look in parts.items():
                if getattr(own[name], part) != look:
                    setattr(own[name], part, look)
        self._named = own

    def apply(self, cell: Any, style: Style) -> None:
        # Looking a style up costs far more than copying the result.
        if style in self._arrays:
            cell._style = copy(self._arrays[style])
            return
        cell._style = copy(self._named[style.name].as_tuple())
        if style.number_format != GENERAL:
            cell.number_format = style.number_format
        if style.ruled:
            cell.border = _RULE
        if style.alarming:
            cell.font = self._named["warning"].font
        self._arrays[style] = copy(cell._style)

    def number(self, sheet: Any, style: Style, *, is_quoted: bool) -> int:
        """The number by which a cell in the file names the style, with a quote prefix or not."""
        if (style, is_quoted) not in self._numbers:
            cell: Any = Cell(sheet, 1, 1)
            self.apply(cell, style)
            cell.quotePrefix = is_quoted
            self._numbers[style, is_quoted] = cell.style_id
        return self._numbers[style, is_quoted]

    def has(self, cell: Any, name: str) -> bool:
        """Whether the cell has the style of this name."""
        return bool(cell.has_style and cell._style.xfId == self._named[name].as_tuple().xfId)

    def restyle(self, cell: Any, name: str) -> None:
        """Give a filled cell another style. It keeps its number format, and text stays text."""
        quoted = cell.quotePrefix
        self.apply(cell, Style(name, cell.number_format))
        if quoted:
            cell.quotePrefix = True


class _Adding:
    """As `Workbook.add_named_style`, but a part that styles share is looked up only once."""

    def __init__(self, book: Any) -> None:
        self._book, self._numbers = book, dict[int, int]()

    def named_style(self, name: str, parts: dict[str, Any]) -> NamedStyle:
        style: Any = NamedStyle(name, **parts, protection=self._book._protections[0])
        for part, look in parts.items():
            if id(look) not in self._numbers:
                self._numbers[id(look)] = getattr(self._book, f"_{part}s").add(look)
            setattr(style._style, f"{part}Id", self._numbers[id(look)])
        self._book._named_styles.append(style)
        style._wb = self._book
        return style  # type: ignore[no-any-return]


def legal(text: str) -> str:
    """As much of the text as a cell holds, with a mark for each character that XML cannot."""
    if len(text) * 2 > limits.TEXT_LENGTH:  # Excel counts an emoji as two characters
        units = text.encode("utf-16-le", "replace")[: 2 * limits.TEXT_LENGTH]
        text = units.decode("utf-16-le", "ignore")
    return text if text.isprintable() else _ILLEGAL.sub("\ufffd", text)


def set_text(cell: Cell, text: str) -> None:
    """Write text that Excel will not take for a formula. Call this after styling the cell."""
    cell.value = legal(text)
    cell.data_type = "s"
    if text.startswith(LIKE_A_FORMULA):
        cell.quotePrefix = True


def named_styles(book: Any) -> dict[str, NamedStyle]:
    """The workbook's named styles that are xlcrc's, by their names without the prefix."""
    ours = (style for style in book._named_styles if style.name.startswith(PREFIX))
    return {style.name.removeprefix(PREFIX): style for style in ours}
