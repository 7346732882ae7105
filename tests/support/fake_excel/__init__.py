"""An imitation of Excel under xlwings' real front end and its real back ends.

`objects` is Excel's object model, on an openpyxl workbook. `windows` offers it to `_xlwindows.py`
as COM does, and `mac` to `_xlmac.py` as appscript does. Nothing is computed.
"""

import pytest
import xlwings

from tests.support import survival
from tests.support.fake_excel import mac, windows
from tests.support.fake_excel.objects import Excel, ExcelRefusedError

__all__ = [
    "PERSONALITIES",
    "SMALL",
    "ExcelRefusedError",
    "contents",
    "either_way",
    "messages",
    "on",
    "open_in_excel",
]

PERSONALITIES = {"windows": windows, "mac": mac}
# Each cell costs calls, so the buttons are tried on few.
SMALL = survival(
    settings=[["setting", "value"], ["cycles", 3], ["counting", "start"]],
    parameters=[["parameter", "value", "distribution", "se"], ["p_die", 0.2, "beta", 0.02], ["cost_care", 100]],
)  # fmt: skip


# A stored workbook may lack the macro that takes orders in batches.
either_way = pytest.mark.parametrize("has_batches", [True, False], ids=["batches", "singly"])


def on(personality):
    """Marks a test for one platform, where the other has no path of its own."""
    return pytest.mark.parametrize("platform", [personality], indirect=True)


def open_in_excel(path, personality, has_batches=True):
    """Open a workbook, and make it the one whose buttons are pressed."""
    excel = Excel(path)
    if not has_batches:
        del excel.macros["xlcrc_batch"]
    xlwings.Book(impl=PERSONALITIES[personality].book_of(excel)).set_mock_caller()
    return excel


def contents(sheet):
    """An openpyxl sheet's filled cells."""
    cells = sheet._cells.values()
    return {cell.coordinate: cell.value for cell in cells if cell.value not in (None, "")}


def messages(excel):
    rows = excel.cells["xlcrc_messages"].values
    return [" ".join(map(str, filter(None, row))) for row in rows if any(row)]
