"""What the buttons add to Run_record, so that a press can stop at any step and lose nothing.

It says which sheets are xlcrc's, which of their cells xlcrc filled, and how it formatted them.
"""

from __future__ import annotations

import contextlib
import math
import textwrap
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from openpyxl.utils.cell import rows_from_range

from xlcrc.excel.batches import Batches
from xlcrc.excel.cells import blocks, cells_of, is_mac, runs, write_cells
from xlcrc.sheets.sheet import Sheet, position_of
from xlcrc.tables.grid import Content, Formula, Grid, Position, address, as_text, tidy
from xlcrc.tables.run_record import GENERATED, RECORD_SHEET, WRITTEN_BY
from xlcrc.version import __version__
from xlcrc.workbook.files.styles import PREFIX, legal
from xlcrc.workbook.record.sheet import LAYOUT

UNFINISHED, _WRITER = "unfinished", f"xlcrc {__version__}"
EMPTIED = "Removed by a later run"  # the title of a sheet that stays for what the user added
_FOOTPRINTS = 26  # a hidden column
_CLAIM = range(100, 110)  # rows below the record's entries, which they override when it is read


def is_in_ledger(sheet: str, at: Position) -> bool:
    row, column = at
    return sheet == RECORD_SHEET and (column == _FOOTPRINTS or (row in _CLAIM and column <= 2))


def footprint_lines(record: Grid | None) -> Iterator[tuple[int, str, str]]:
    """Each line's row, the sheet that it is about, and its words."""
    for (row, column), content in record.cells.items() if record else ():
        if column == _FOOTPRINTS:
            name, _, line = as_text(content).partition("! ")
            yield row, name, line


class Ledger:
    """A claim to every sheet that a run is about to write, and each sheet's footprint."""

    def __init__(self, book: Any, record: Grid | None) -> None:
        self._book = book
        words: dict[str, list[str]] = {}
        self._lines = 0
        for row, name, line in footprint_lines(record):
            words.setdefault(name, []).extend(line.split())
            self._lines = max(self._lines, row)
        self.footprints = {name: Footprint.from_words(found) for name, found in words.items()}
        if record and record.cells.get((_CLAIM[0], 1)):  # the last press did not finish
            self.footprints = {n: replace(each, stamp="") for n, each in self.footprints.items()}

    def begin(self) -> None:
        """Make an empty sheet known as the record, in one step."""
        self._write_entries(_CLAIM[0], {GENERATED: RECORD_SHEET, WRITTEN_BY: _WRITER})

    def claim(self, names: Iterable[str], entries: Mapping[str, str]) -> None:
        """Mark the run as unfinished, and these sheets as xlcrc's. `entries` are kept too."""
        target, at = self._book.sheets[RECORD_SHEET], (_CLAIM[0], 2)
        # The list goes alone and before its label, since a long one takes a step of its own.
        write_cells(target, (at, at), {at: ", ".join(dict.fromkeys(names))})
        at = (_CLAIM[0], 1)
        write_cells(target, (at, at), {at: GENERATED})
        self._write_entries(_CLAIM[1], {WRITTEN_BY: _WRITER, LAYOUT: UNFINISHED, **entries})

    def release(self) -> None:
        """Let the record's own entries stand."""
        block = (_CLAIM[0], 1), (_CLAIM[-1], 2)
        cells_of(self._book.sheets[RECORD_SHEET], *block).clear()

    def save(self) -> None:
        """Write the footprints in one step, in lines that are short enough for a Mac."""
        lines = [
            f"{name}! {line}"
            for name, footprint in self.footprints.items()
            for line in textwrap.wrap(" ".join(footprint.words()), 200) or ["-"]
        ]
        self._lines = max(self._lines, len(lines), 1)
        target = self._book.sheets[RECORD_SHEET]
        contents = {(row, _FOOTPRINTS): line for row, line in enumerate(lines, start=1)}
        write_cells(target, ((1, _FOOTPRINTS), (self._lines, _FOOTPRINTS)), contents)
        cells_of(target, (1, _FOOTPRINTS)).column_width = 0

    def _write_entries(self, top: int, entries: dict[str, str]) -> None:
        contents: dict[Position, Content] = {
            (row, column): text
            for row, entry in enumerate(entries.items(), start=top)
            for column, text in enumerate(entry, start=1)
        }
        write_cells(self._book.sheets[RECORD_SHEET], (min(contents), max(contents)), contents)


@dataclass(frozen=True)
class Footprint:
    """The cells that xlcrc filled on one sheet, and the texts that it wrote in them."""

    positions: frozenset[Position] = frozenset()
    texts: frozenset[str] = frozenset()  # as checksums, which show a note typed over a cell
    stamp: str = ""  # from `stamp_of`, only while the sheet is known to be fully formatted

    @classmethod
    def of(cls, cells: Mapping[Position, Content], stamp: str = "") -> Footprint:
        texts = (_checksum(text) for text in cells.values() if isinstance(text, str))
        return cls(frozenset(cells), frozenset(texts), stamp)

    @classmethod
    def from_words(cls, words: list[str]) -> Footprint:
        ranges = (rows_from_range(word) for word in words if _is_range(word))
        positions = (position_of(cell) for rows in ranges for row in rows for cell in row)
        texts = frozenset(word for word in words if word[0] == "#")
        stamp = next((word for word in words if word[0] == "@"), "")
        return cls(frozenset(filter(None, positions)), texts, stamp)

    def words(self) -> Iterator[str]:
        for _, block in blocks(dict.fromkeys(self.positions, True)):
            yield ":".join(map(address, block))
        yield from sorted(self.texts)
        if self.stamp:
            yield self.stamp

    def __or__(self, other: Footprint) -> Footprint:
        return Footprint(self.positions | other.positions, self.texts | other.texts)

    def holds(self, at: Position, content: Content) -> bool:
        is_known = not isinstance(content, str) or _checksum(content) in self.texts
        return at in self.positions and is_known


def stamp_of(formats: str, cells: Mapping[Position, Content]) -> str:
    """A checksum of a sheet's `formats`, as described, and of the arrangement of its `cells`."""
    return f"@{zlib.crc32(repr((formats, arrangement(cells))).encode()):x}"


def arrangement(cells: Mapping[Position, Content]) -> list[tuple[Position, str]]:
    """Where each text, number and formula is, which changes when rows or columns move.

    Numbers and formulas count only by their kind, since Excel may respell them.
    """
    found = []
    for at, content in cells.items():
        if isinstance(content, str):
            if tidy(content):
                found.append((at, _checksum(content)))
        elif not isinstance(content, int | float):
            found.append((at, "formula" if isinstance(content, Formula) else "other"))
        elif math.isfinite(content):  # any other is written as an empty cell
            found.append((at, "number"))
    return sorted(found)


def _is_range(word: str) -> bool:
    first, _, last = word.partition(":")
    return bool(position_of(first) and position_of(last))


def _checksum(text: str) -> str:
    return f"#{zlib.crc32(tidy(legal(text))[:1000].encode(errors='replace')):x}"


def from_styles(
    target: Any, cells: Mapping[Position, Content], new: Sheet | None, batches: Batches
) -> Footprint:
    """The footprint of a sheet that the command line wrote, whose cells have xlcrc's styles.

    `cells` is what it holds, and `new` is what a run would write there now.
    """
    described = new.cells if new else {}
    ordered = sorted(cells)
    if not _in_our_styles(target, ordered[:: len(ordered) // 4 + 1], batches):
        # The first buttons left neither mark, so only the new sheet says what is a run's.
        return Footprint.of({at: cells[at] for at in cells if at in described or not new})
    own, doubtful = set(), dict[int, dict[int, object]]()
    for (row, column), content in cells.items():
        cell, is_text = described.get((row, column)), isinstance(content, str)
        if cell and is_text and (cell.value == content or cell.role == "prose"):
            own.add((row, column))
        else:
            doubtful.setdefault(column, {})[row] = row if is_text else type(content)
    # Each question takes time, so the ends of a run of numbers or formulas answer for all of it.
    found = [
        [(row, column) for row in range(top, bottom + 1)]
        for column, kinds in doubtful.items()
        for _, top, bottom in runs(kinds)
    ]
    own |= _in_our_styles(target, sorted({run[end] for run in found for end in (0, -1)}), batches)
    unsure = []
    for run in found:
        if own.issuperset((run[0], run[-1])):
            own.update(run)
        else:
            unsure += run[1:-1]
    own |= _in_our_styles(target, unsure, batches)
    return Footprint.of({at: cells[at] for at in own})


def _in_our_styles(target: Any, positions: list[Position], batches: Batches) -> set[Position]:
    flags = batches.ask("HasStyle", target.name, map(address, positions), PREFIX)
    if flags is None:
        return {at for at in positions if _has_our_style(target, at)}
    return {at for at, flag in zip(positions, flags, strict=True) if flag == "1"}


def _has_our_style(target: Any, at: Position) -> bool:
    """Whether a cell has one of xlcrc's named styles, which xlwings has no call to tell."""
    cell = cells_of(target, at).api
    with contextlib.suppress(AttributeError):
        name = cell.style_object.name.get() if is_mac(target) else cell.Style.Name
        return str(name).startswith(PREFIX)
    return False
