"""A generated sheet's cells, which go straight to the file with no openpyxl cell for each."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from operator import itemgetter
from typing import Any

from xlcrc.sheets.sheet import LABEL, Cell, Sheet
from xlcrc.tables.grid import Content, Position, address
from xlcrc.workbook.files.styles import Styles, legal


@dataclass(frozen=True)
class Streamed:
    """What a worksheet is to hold, although openpyxl takes it to be empty."""

    sheet: Sheet
    cells: dict[Position, Cell]  # with the blank ones under merges
    styles: Styles

    @property
    def dimension(self) -> str:
        """The range that the cells span."""
        rows, columns = (set(map(itemgetter(axis), self.cells)) or {1} for axis in (0, 1))
        return f"{address((min(rows), min(columns)))}:{address((max(rows), max(columns)))}"

    def contents(self) -> Iterator[tuple[Position, Content]]:
        """The constants, as they would be read from the file."""
        for at, cell in self.cells.items():
            if not cell.formula:
                yield at, legal(cell.value) if isinstance(cell.value, str) else float(cell.value)

    def formulas(self) -> Iterator[tuple[Position, str]]:
        """The formulas, as they would be read from the file."""
        return ((at, legal(f"={cell.formula}")) for at, cell in self.cells.items() if cell.formula)


def stream(sheet: Sheet, target: Any, styles: Styles) -> None:
    """Keep `sheet` with the empty worksheet `target`, until that is saved."""
    vars(target)["_streamed"] = Streamed(sheet, merged_cells(sheet), styles)


def streamed(worksheet: Any) -> Streamed | None:
    """What `stream` has kept with the worksheet."""
    kept: Streamed | None = vars(worksheet).get("_streamed")
    return kept


def merged_cells(sheet: Sheet) -> dict[Position, Cell]:
    """The sheet's cells. Those under a merge are blank, and continue the first one's borders."""
    covered: dict[Position, Cell] = {}
    for span in sheet.merges:
        rows, columns = (
            range(span.top, span.top + span.height),
            range(span.left, span.left + span.width),
        )
        first, *others = itertools.product(rows, columns)
        style = sheet.cells[first].style if first in sheet.cells else LABEL
        covered |= dict.fromkeys(others, Cell("prose", "", style))
    return sheet.cells | covered if covered else sheet.cells
