"""A table on a sheet: its header, wherever that sits, and its rows."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from xlcrc.problems import Location, Problem, nearest
from xlcrc.tables.grid import Content, ExcelTable, Grid, as_text, heading_key
from xlcrc.tables.remarks import is_footnote

HEADER_SEARCH_ROWS = 100


@dataclass
class Table:
    grid: Grid
    header_row: int
    columns: dict[str, int]  # heading key -> column number
    rows: list[int]
    repeated: dict[str, int]  # headings that occur again, with the later column
    left_out: list[int]  # rows that repeat the header, or only add up the others
    remark_columns: set[int] = field(default_factory=set)  # found to be none of the model's

    def heading(self, column: str) -> Location:
        return self.grid.location(self.header_row, self.columns[column])

    def location(self, row: int, column: str) -> Location:
        """The cell, or the start of the row if the column is absent."""
        return self.grid.location(row, self.columns.get(column) or min(self.columns.values()))

    def content(self, row: int, column: str) -> Content | None:
        if column not in self.columns:
            return None
        at = row, self.columns[column]
        return self.grid.cells.get(self.grid.merged.get(at, at))

    def text(self, row: int, column: str) -> str:
        """The cell as one would type it. It is empty if the cell is blank."""
        return as_text(self.content(row, column))

    def problems(self, columns: Collection[str]) -> list[Problem]:
        """Faults of layout that would make the given columns read wrongly."""
        grid = self.grid
        found = [
            Problem(
                grid.location(self.header_row, column),
                f"duplicate column '{key}', first at {self.heading(key).cell}. Keep one of them.",
            )
            for key, column in self.repeated.items()
            if key in columns
        ]
        if width := grid.field_counts.get(self.header_row):
            overflowing = {row for row, column in grid.cells if column > width}
            found += [
                Problem(
                    grid.location(row, width + 1),
                    f"this row has more fields than the header's {width}. Put double quotes "
                    f"around any value that contains {grid.delimiter!r}.",
                )
                for row in self.rows
                if row in overflowing
            ]
        return found


def find_table(
    grid: Grid, required: Sequence[str], optional: Collection[str] | None = None
) -> Table | Problem:
    """The table whose header holds the required columns.

    Given `optional`, a row counts only if it fills a required or optional column, so that
    notes beside the table are passed over. Otherwise every column counts.
    """
    by_row = grid.by_row()
    if not by_row:
        return Problem(grid.location(), f"is empty. It needs the columns {', '.join(required)}.")
    headings = {row: _headings(by_row[row]) for row in sorted(by_row)[:HEADER_SEARCH_ROWS]}
    candidates = [row for row, keys in headings.items() if set(required) <= set(keys.values())]
    if not candidates:
        return _missing_columns(grid, headings, required)
    # A title may repeat a column's name, but a header has more cells than a title.
    header_row = max(candidates, key=lambda row: min(len(headings[row]), 2))
    wanted = None if optional is None else {*required, *optional}
    return _table(grid, by_row, header_row, wanted)


def excel_table(grid: Grid, area: ExcelTable) -> Table:
    inside = {
        row: {c: v for c, v in cells.items() if area.first_column <= c <= area.last_column}
        for row, cells in grid.by_row().items()
        if area.header_row <= row <= area.last_row
    }
    return _table(grid, inside, area.header_row, None)


def _headings(cells: dict[int, Content]) -> dict[int, str]:
    return {column: heading_key(as_text(content)) for column, content in cells.items()}


def _table(
    grid: Grid, by_row: dict[int, dict[int, Content]], header_row: int, wanted: set[str] | None
) -> Table:
    columns: dict[str, int] = {}
    repeated: dict[str, int] = {}
    header = by_row.get(header_row, {})
    for column, key in _headings(header).items():
        (repeated if key in columns else columns)[key] = column
    counted = {column for key, column in columns.items() if wanted is None or key in wanted}
    rows = [
        row
        for row, cells in by_row.items()
        if row > header_row and counted & cells.keys() and not _is_remark(grid, row, cells)
    ]
    # A header may be repeated over each block of a long table.
    left_out = [row for row in rows if by_row[row] == header or row in grid.totals]
    rows = [row for row in rows if row not in left_out]
    return Table(grid, header_row, columns, rows, repeated, left_out)


def _is_remark(grid: Grid, row: int, cells: dict[int, Content]) -> bool:
    """A row with a single text that starts with # or as a footnote, or is merged across."""
    if len(cells) > 1:
        return False
    ((column, content),) = cells.items()
    across = grid.merged.get((row, column + 1)) == (row, column)
    return isinstance(content, str) and (across or is_footnote(content))


def _missing_columns(
    grid: Grid, headings: dict[int, dict[int, str]], required: Sequence[str]
) -> Problem:
    def likeness(row: int) -> tuple[int, int]:
        keys = headings[row].values()
        return sum(nearest(name, keys) is not None for name in required), min(len(keys), 2)

    row = max(headings, key=likeness)
    present = list(headings[row].values())
    missing = [name for name in required if name not in present]
    close = nearest(missing[0], [key for key in present if key not in required])
    advice = f"Is '{close}' meant?" if close else f"The header has: {', '.join(present[:12])}."
    column = next((c for c, key in headings[row].items() if key == close), min(headings[row]))
    return Problem(
        grid.location(row, column), f"no column {', '.join(map(repr, missing))}. {advice}"
    )
