"""A model as a folder of CSV files."""

from __future__ import annotations

import csv
import io
import re
from collections import defaultdict
from itertools import pairwise
from pathlib import Path

from xlcrc import kinds, limits
from xlcrc.model.specification import Specification
from xlcrc.problems import ModelError, Problem
from xlcrc.tables.csv_files import LOOKS_LIKE_FORMULA, csv_files
from xlcrc.tables.files import read_bytes
from xlcrc.tables.grid import Content, Position, as_text, heading_key
from xlcrc.tables.numbers import PLAIN_NUMBER
from xlcrc.tables.run_record import BUTTONS_SHEET, RECORD_SHEET, XLWINGS_SHEET
from xlcrc.tables.table import HEADER_SEARCH_ROWS
from xlcrc.workbook.inputs.portable import Portable
from xlcrc.workbook.record.sheet import record_of_a_copy


def folder_files(
    specification: Specification, folder: Path, *, force: bool
) -> tuple[dict[Path, bytes | None], list[str]]:
    """The files to write, with None for a table of the model that `force` replaces; and notes.

    Every cell keeps its row and column, so that addresses in formulas stay true.
    """
    source, portable = specification.source, Portable(specification)
    files: dict[Path, bytes | None] = {}
    for grid in source.grids:
        if re.search(r'[<>"|]', grid.name):
            raise ModelError([Problem(grid.location(), 'cannot name a file. Drop any < > " or |.')])
        if grid.cells and grid.name not in (BUTTONS_SHEET, XLWINGS_SHEET):
            files[folder / f"{grid.name}.csv"] = csv_bytes(portable.cells(grid))
    if record := record_of_a_copy(source):
        files[folder / f"{RECORD_SHEET}.csv"] = csv_bytes(record.values())
    for path in csv_files(folder) if folder.exists() else []:
        if not force and files.get(path) != read_bytes(path):
            raise ModelError(
                f"{folder} already holds {path.name}. Choose another folder, or use --force."
            )
        if heading_key(path.stem) in kinds.table_names() or path.stem == RECORD_SHEET:
            files.setdefault(path, None)
    return files, portable.notes()


def csv_bytes(cells: dict[Position, Content]) -> bytes:
    height, width = (max(position[axis] for position in cells) for axis in (0, 1))
    rows: dict[int, dict[int, str]] = defaultdict(dict)
    for (row, column), content in cells.items():
        rows[row][column] = _field(content)
    # A stray cell far away would make billions of empty fields, so then only a header is padded.
    is_sparse = height * width > limits.CELLS
    written = sorted(rows) if is_sparse else range(1, height + 1)
    padded = written[:HEADER_SEARCH_ROWS] if is_sparse else written
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    for previous, row in pairwise([0, *written]):
        text.write("\n" * (row - previous - 1))
        fields = rows.get(row, {})
        last = width if row in padded else max(fields, default=0)
        writer.writerow([fields.get(column, "") for column in range(1, last + 1)])
    # Excel reads UTF-8 only behind a byte-order mark; plain ASCII needs none.
    return text.getvalue().encode("utf-8" if text.getvalue().isascii() else "utf-8-sig")


def _field(content: Content | None) -> str:
    text = as_text(content)
    risky = isinstance(content, str) and LOOKS_LIKE_FORMULA.match(text)
    negative_number = text.startswith("-") and PLAIN_NUMBER.fullmatch(text)
    return f"'{text}" if risky and not negative_number else text
