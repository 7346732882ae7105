"""Replaces xlcrc's sheets in the open workbook, and keeps what the user added to them."""

from __future__ import annotations

import contextlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from xlcrc.excel import charts
from xlcrc.excel.batches import Batches
from xlcrc.excel.cells import cells_of, last_of, read_grid, write_cells
from xlcrc.excel.formats import described
from xlcrc.excel.ledger import EMPTIED, Footprint, Ledger, from_styles, is_in_ledger, stamp_of
from xlcrc.excel.reading import read_notes, sheet_names
from xlcrc.excel.writing import add_sheet, block_of, contents_of, fill, merge_ends, refill
from xlcrc.problems import Location, Problem
from xlcrc.sheets.sheet import Sheet
from xlcrc.tables.grid import Content, Formula, Grid, Position, Source, as_text
from xlcrc.tables.run_record import MESSAGES_SHEET, RECORD_SHEET
from xlcrc.workbook.formulas.formula_text import split, with_cells_moved
from xlcrc.workbook.record.snapshot import SNAPSHOT

_MOST_SHOWN = 60  # characters of a moved cell


@dataclass
class Survey:
    """The cells of a generated sheet, split into xlcrc's (`own`) and the user's (`theirs`).

    The rows above `first_row` belong to the user's template, and are left out.
    """

    own: dict[Position, Content]
    theirs: dict[Position, Content]
    first_row: int = 1


class GeneratedSheets:
    def __init__(self, book: Any, batches: Batches, status: Callable[[str], None]) -> None:
        self._book, self._batches, self._status = book, batches, status
        self.to_see: list[Problem] = []  # what became of the user's own things
        self.removed: list[Problem] = []
        self._blank: set[str] = set()  # the sheets that this press has added, and not yet filled

    @contextlib.contextmanager
    def new_run(
        self,
        front: list[Sheet],
        back: list[Sheet],
        old: Mapping[str, Grid],
        source: Source,
        entries: Mapping[str, str],
        kept_rows: Mapping[str, int],
    ) -> Iterator[dict[str, Grid]]:
        """Write a run's sheets, in an order that leaves them known as xlcrc's at every step.

        `front` goes before the user's sheets, which `source` holds, and `back` after them. `old`
        names the generated sheets of now, `entries` are those of the record that must outlast a
        failure, and `kept_rows` counts the rows at the top of a sheet that must stay. The body of
        the `with` gets xlcrc's old cells, once every sheet exists and before any is rewritten.
        """
        ledger, new = Ledger(self._book, old.get(RECORD_SHEET)), {s.name: s for s in front + back}
        surveys = {
            name: self._survey(name, ledger, new.get(name), kept_rows.get(name, 0) + 1)
            for name in old
            if name != MESSAGES_SHEET
        }
        if RECORD_SHEET not in old:
            names = sheet_names(self._book)
            add_sheet(self._book, RECORD_SHEET, names[-1], names)
        if RECORD_SHEET not in old or not old[RECORD_SHEET].cells:
            ledger.begin()
        ledger.claim([*new, *surveys], entries)

        pointers = _pointers(source.grids, surveys)
        back = [*back]
        for name in [name for name in surveys if name not in new]:
            self._drop_drawings(name, ledger)
            if emptied := self._remove(name, surveys[name], name.casefold() in pointers):
                back.append(emptied)
        self._add_missing(front, back)
        yield {name: Grid(name, survey.own) for name, survey in surveys.items()}
        self._write(front + back, surveys, ledger, only=True)
        ledger.release()

    def add(self, sheet: Sheet, record: Grid) -> None:
        """Write a sheet that stands apart from the run, such as the audit."""
        ledger = Ledger(self._book, record)
        self._add_missing([sheet], [])
        self._write([sheet], {sheet.name: self._survey(sheet.name, ledger, sheet)}, ledger)

    def show_messages(self, describe: Callable[[], Sheet]) -> None:
        """Rewrite the sheet of messages.

        There may be no run record yet, so the old messages are known by their place: they are the
        unbroken list at the top.
        """
        self._add_missing([Sheet(MESSAGES_SHEET)], [])
        target = self._book.sheets[MESSAGES_SHEET]
        cells, end = read_grid(target).cells, 3
        while (end, 2) in cells:
            end += 1
        own = {
            (row, column): content
            for (row, column), content in cells.items()
            if (row, column) in ((1, 1), (2, 1)) or (3 <= row < end and column <= 2)
        }
        survey = Survey(own, {at: cells[at] for at in cells.keys() - own.keys()})
        reach = describe()
        # Each move adds a message, and a blank row must end the list.
        reach.prose(last_of(reach.cells)[0] + len(survey.theirs) + 2, 2, "")
        self._move_aside(reach, survey)
        self._fill(describe(), 1, last_of(own))

    def _fill(self, sheet: Sheet, first_row: int, last_old: Position) -> None:
        target, is_blank = self._book.sheets[sheet.name], sheet.name in self._blank
        self._blank.discard(sheet.name)
        fill(target, sheet, first_row, None if is_blank else last_old, self._batches)

    def _survey(self, name: str, ledger: Ledger, new: Sheet | None, first_row: int = 1) -> Survey:
        target = self._book.sheets[name]
        cells = {
            at: content
            for at, content in read_grid(target).cells.items()
            if at[0] >= first_row and not is_in_ledger(name, at)
        }
        if name == SNAPSHOT:  # hidden, and all text
            return Survey(cells, {})
        footprint = ledger.footprints.get(name) or from_styles(target, cells, new, self._batches)
        own = {at: content for at, content in cells.items() if footprint.holds(at, content)}
        for drop_down in new.drop_downs if new else ():  # a choice is no note of the user's
            if cells.get(drop_down.at) in drop_down.options:
                own[drop_down.at] = cells[drop_down.at]
        return Survey(own, {at: cells[at] for at in cells.keys() - own.keys()}, first_row)

    def _drop_drawings(self, name: str, ledger: Ledger) -> None:
        charts.remove_charts(self._book.sheets[name], from_file=name not in ledger.footprints)

    def _remove(self, name: str, survey: Survey, is_needed: bool) -> Sheet | None:
        """Delete a sheet that this run lacks.

        If it holds the user's work or their formulas point at it, it stays, and the content that it
        is to have is returned.
        """
        target = self._book.sheets[name]
        text = f"This run removed {name}, which belonged to an earlier run."
        if not (survey.theirs or is_needed or read_notes(target) or _has_shapes(target)):
            target.visible = True  # a very hidden sheet cannot be deleted
            target.delete()
            self.removed.append(Problem(None, text))
            return None
        if survey.own.get((1, 1)) != EMPTIED:
            self.removed.append(Problem(Location(name), f"{text} What you added to it is kept."))
        emptied = Sheet(name)
        emptied.introduce(EMPTIED, "Delete this sheet when you no longer need it.")
        return emptied

    def _add_missing(self, front: list[Sheet], back: list[Sheet]) -> None:
        """Add the sheets that the workbook lacks, before any formula can point at one."""
        names = sheet_names(self._book)
        previous = names[0]
        for number, sheet in enumerate(front + back):
            if sheet.name not in names:
                if number >= len(front):
                    previous = next(name for name in reversed(names) if name != RECORD_SHEET)
                add_sheet(self._book, sheet.name, previous, names)
                self._blank.add(sheet.name)
                names.insert(names.index(previous) + 1, sheet.name)
            previous = sheet.name

    def _write(
        self, sheets: list[Sheet], surveys: dict[str, Survey], ledger: Ledger, *, only: bool = False
    ) -> None:
        """Fill the sheets and draw their charts. With `only`, no other generated sheet remains."""
        surveys = {sheet.name: surveys.get(sheet.name, Survey({}, {})) for sheet in sheets}
        new, formatted = {}, set()
        for sheet in sheets:
            survey, contents = surveys[sheet.name], contents_of(sheet)
            formats = described(sheet, block_of(sheet, survey.first_row))
            new[sheet.name] = Footprint.of(contents, stamp_of(formats, contents))
            if sheet.name not in self._blank:
                self._drop_drawings(sheet.name, ledger)
            self._move_aside(sheet, survey)
            last = ledger.footprints.get(sheet.name, Footprint())
            if last.stamp == stamp_of(formats, survey.own) and not _in_the_way(sheet, survey):
                formatted.add(sheet.name)
        # Until all is written, a cell may be the old run's or the new one's, and no stamp holds.
        ledger.footprints |= {name: new[name] | Footprint.of(surveys[name].own) for name in new}
        ledger.save()
        for number, sheet in enumerate(sheets, start=1):
            self._status(f"writing {sheet.name} ({number} of {len(sheets)})")
            survey = surveys[sheet.name]
            if sheet.name not in formatted or not refill(
                self._book.sheets[sheet.name], sheet, survey.first_row, survey.own, self._batches
            ):
                self._fill(sheet, survey.first_row, _end(sheet, survey))
        for sheet in sheets:
            for number, chart in enumerate(sheet.charts, start=1):
                target = self._book.sheets[sheet.name]
                charts.add_chart(chart, number, target, {s.name: s for s in sheets})
            if sheet.sketches:
                charts.add_sketches(sheet, self._book.sheets[sheet.name])
        ledger.footprints = new if only else ledger.footprints | new
        ledger.save()

    def _move_aside(self, sheet: Sheet, survey: Survey) -> None:
        """Move the user's cells that are in the way to the right, each within its own row."""
        right, in_the_way = _end(sheet, survey)[1], _in_the_way(sheet, survey)
        if not in_the_way:
            return
        shift = max(right + 1, last_of(survey.theirs)[1]) + 1 - min(at[1] for at in in_the_way)
        moves = {
            Location(sheet.name, row, column): Location(sheet.name, row, column + shift)
            for row, column in in_the_way
        }
        target = self._book.sheets[sheet.name]
        for old, new in moves.items():
            content, at = survey.theirs[old.row, old.column], (new.row, new.column)
            if isinstance(content, Formula):
                content = with_cells_moved(content, sheet.name, sheet.name, moves)
            write_cells(target, (at, at), {at: content})
            was = cells_of(target, (old.row, old.column))
            cells_of(target, at).number_format = was.number_format
            shown = as_text(content)[:_MOST_SHOWN]
            message = f"Your '{shown}' was in the way in {old.cell}, and has moved here."
            self.to_see.append(Problem(new, message))
            was.clear_formats()
            was.clear_contents()


def _end(sheet: Sheet, survey: Survey) -> Position:
    """The last cell that a rewrite clears."""
    return last_of([*survey.own, *sheet.cells, *merge_ends(sheet), (survey.first_row, 1)])


def _in_the_way(sheet: Sheet, survey: Survey) -> list[Position]:
    bottom, right = _end(sheet, survey)
    return sorted(at for at in survey.theirs if at[0] <= bottom and at[1] <= right)


def _has_shapes(target: Any) -> bool:
    with contextlib.suppress(AttributeError):
        if len(target.shapes):
            return True
    return bool(len(target.charts) or len(target.pictures))


def _pointers(grids: Iterable[Grid], surveys: Mapping[str, Survey]) -> set[str]:
    """The case-folded sheets at which the user's formulas point from another sheet."""
    theirs = [*grids, *(Grid(name, survey.theirs) for name, survey in surveys.items())]
    return {
        reference.sheet
        for grid in theirs
        for content in grid.cells.values()
        if isinstance(content, Formula)
        for reference in split(content.text, grid.name)[1]
        if reference.sheet != grid.name.casefold()
    }
