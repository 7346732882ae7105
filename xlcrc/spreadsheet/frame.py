"""One formula while it is being computed."""

from __future__ import annotations

from collections.abc import Callable

from xlcrc import limits
from xlcrc.spreadsheet.cells import Cells
from xlcrc.spreadsheet.references import Address, Reference, Relative
from xlcrc.spreadsheet.values import (
    REF,
    VALUE,
    Areas,
    Draws,
    Failed,
    Item,
    Matrix,
    NotComputed,
    Value,
)
from xlcrc.tables.grid import ExcelError

# A doubt that is about the stored value, and not about ours.
OF_LIBREOFFICE = "LibreOffice, which saved the file, has its own rules for"


class Frame:
    def __init__(self, cells: Cells, cell: Address) -> None:
        self.cells, self.book, self.cell = cells, cells.book, cell
        self.references: tuple[Relative, ...] = ()  # of the formula, or of the name in hand
        self.names: tuple[str, ...] = ()  # the defined names that are being followed
        self.variables: dict[str, Value] = {}  # of LET
        self.intersections = 0  # the ranges that were taken for one of their cells
        self.doubt = ""  # why Excel might give something else
        self.targets: list[Reference] = []  # that OFFSET and INDIRECT found
        self.nan_is_error = True  # no draw's text or blank has been marked as NaN
        self.mixed: list[Draws] = []  # the precedents that are not a number in every draw
        self.steps = 0

    def spend(self, steps: int) -> None:
        self.steps += steps
        if self.steps > limits.FORMULA_STEPS:
            raise NotComputed("it would take too long")

    def doubt_in_libreoffice(self, what: str) -> None:
        if self.book.saved_by == "LibreOffice":
            self.doubt = f"{OF_LIBREOFFICE} {what}"

    def checked(self, area: Reference) -> Value:
        """A reference as it was typed, which may be to several sheets or to none."""
        if area.sheet in self.book.sheets:
            return area
        if "[" in area.sheet:
            raise NotComputed("it links to another workbook")
        keys, (first, _, last) = list(self.book.sheets), area.sheet.partition(":")
        if first not in keys or last not in keys:
            return REF
        low, high = sorted([keys.index(first), keys.index(last)])
        return Areas(area._replace(sheet=key) for key in keys[low : high + 1])

    def item(self, sheet: str, row: int, column: int) -> Item:
        value = self.cells.value(sheet, row, column)
        if type(value) is Draws and value.others:
            self._note_others(value)
        return value

    def _note_others(self, value: Draws) -> None:
        if value.others:
            self.mixed.append(value)
        self.nan_is_error &= all(type(other) is ExcelError for other in value.others.values())

    def matrix(self, value: Value) -> Matrix:
        """Anything as an array."""
        if isinstance(value, Reference):
            found = self.cells.matrix(value)
            self.spend(found.cells.size)
            for item in found.items if found.has_draws else ():
                if type(item) is Draws:
                    self._note_others(item)
            return found
        if isinstance(value, Areas):
            raise Failed(VALUE)
        return value if isinstance(value, Matrix) else Matrix.of([value], (1, 1))

    def whole(self, value: Value) -> Item | Matrix:
        """What stands behind a reference, as an array formula takes it."""
        if isinstance(value, Reference):
            if value.is_cell:
                return self.item(*value[:3])
            if (found := self.matrix(value)).shape != value.shape:
                self.doubt = "it computes with the blanks of a whole column or row"
            return found
        return VALUE if isinstance(value, Areas) else value

    def intersected(self, value: Value) -> Item | Matrix:
        """The same in an ordinary formula, where a range gives its cell in line with it."""
        if not isinstance(value, Reference):
            return VALUE if isinstance(value, Areas) else value
        sheet, top, left, bottom, right = value
        if top != bottom or left != right:
            self.intersections += 1
        row = top if top == bottom else self.cell.row
        column = left if left == right else self.cell.column
        is_in_line = top <= row <= bottom and left <= column <= right
        return self.item(sheet, row, column) if is_in_line else VALUE

    def first(self, value: Value) -> Item:
        if isinstance(value, Reference):
            return self.item(*value[:3])
        if isinstance(value, Matrix):
            return value.items[0]
        return VALUE if isinstance(value, Areas) else value


Compiled = Callable[[Frame], Value]
