"""How a sheet that xlcrc makes is printed: legibly, with the frozen headers on every page."""

from __future__ import annotations

from typing import Any

from openpyxl.utils.cell import get_column_letter
from openpyxl.worksheet.page import PageMargins, PrintPageSetup
from openpyxl.worksheet.properties import PageSetupProperties

from xlcrc.sheets.details import DETAILS
from xlcrc.sheets.links import CONTENTS
from xlcrc.sheets.sheet import Sheet
from xlcrc.tables.grid import Position

ONE_PAGE_WIDE = 290  # in characters; a wider sheet prints across several pages
MARGINS = {"left": 0.4, "right": 0.4, "top": 0.6, "bottom": 0.6, "header": 0.5, "footer": 0.3}
FOOTER = "&A, page &P"
_A4 = 9


def paper(width: float, *, is_upright: bool = False) -> dict[str, Any]:
    """The attributes of the element `pageSetup`, for a sheet that is `width` characters wide."""
    orientation = "portrait" if is_upright or width <= 100 else "landscape"
    size = {"fitToHeight": 0} if width <= ONE_PAGE_WIDE else {"scale": 58}
    return {"orientation": orientation, "paperSize": _A4, **size}


def paper_of(sheet: Sheet) -> dict[str, Any]:
    is_upright = bool(sheet.charts) or sheet.name in (CONTENTS, DETAILS)
    return paper(sum(sheet.widths.values()), is_upright=is_upright)


def set_up_page(target: Any, setup: dict[str, Any], frozen: Position | None) -> None:
    """Set up an openpyxl worksheet for the `paper` that `setup` describes."""
    target.page_setup = PrintPageSetup(target, **setup)
    target.page_margins = PageMargins(**MARGINS)
    target.oddFooter.center.text = FOOTER
    if "fitToHeight" in setup:
        target.sheet_properties.pageSetUpPr = PageSetupProperties(fitToPage=True)
    repeat_headers(target, setup, frozen)


def repeat_headers(target: Any, setup: dict[str, Any], frozen: Position | None) -> None:
    """The part of `set_up_page` that a streamed sheet leaves to openpyxl too."""
    if "fitToHeight" not in setup and frozen and frozen[1] > 1:
        target.print_title_cols = f"A:{get_column_letter(frozen[1] - 1)}"
    if frozen and frozen[0] > 1:
        target.print_title_rows = f"1:{frozen[0] - 1}"
