"""Clears the live values that the command line put on the input sheets of the open workbook."""

from __future__ import annotations

from typing import Any

from xlcrc.excel.batches import Batches, Order
from xlcrc.excel.cells import block_address, blocks, cells_of
from xlcrc.problems import Problem, listed
from xlcrc.tables.grid import Source


def clear_live_columns(book: Any, source: Source, batches: Batches) -> list[Problem]:
    """A new run may move the cells that they point at. Returns the note on what was cleared."""
    grids = [grid.live for grid in source.grids if grid.live]
    for grid in grids:
        # The headings go last, since without them the others would pass for the user's.
        found = (block for _, block in blocks(dict.fromkeys(grid.cells, True)))
        areas = sorted(found, key=lambda block: -block[0][0])
        if batches.left_of([Order("Clear", grid.name, ",".join(map(block_address, areas)))]):
            for block in areas:
                cells = cells_of(book.sheets[grid.name], *block)
                cells.clear_formats()
                cells.clear_contents()
    if not grids:
        return []
    message = (
        f"This run cleared xlcrc's live values from {listed(grid.name for grid in grids)}, since "
        "only the command line renews them. Live_values and Live_time show the same numbers."
    )
    return [Problem(None, message)]
