"""One press of a button, and the sheet on which it says what it did."""

from __future__ import annotations

import contextlib
import functools
import time
from collections.abc import Iterator, Sequence
from typing import Any

import xlwings

from xlcrc.analysis.base_case import run_case
from xlcrc.analysis.reports import Recipe
from xlcrc.api.model import Model
from xlcrc.excel.batches import Batches
from xlcrc.excel.cells import read_grid
from xlcrc.excel.generated import GeneratedSheets
from xlcrc.excel.ledger import UNFINISHED
from xlcrc.excel.live_columns import clear_live_columns
from xlcrc.excel.migrating import write_migration
from xlcrc.excel.names import misdirected, planned_names, update_names
from xlcrc.excel.reading import read_book
from xlcrc.excel.sheet_settings import colour_tabs, print_one_page_wide
from xlcrc.model.build import build
from xlcrc.model.reading.reader import CellReader
from xlcrc.model.values.validation import plan_for
from xlcrc.problems import InputWarning, Location, ModelError, Problem
from xlcrc.sheets.contents import add_contents
from xlcrc.sheets.details import DETAILS
from xlcrc.sheets.layout import lay_out, needs_name
from xlcrc.sheets.links import CONTENTS, link_back
from xlcrc.sheets.sheet import Sheet, position_of, wrapped_lines
from xlcrc.sheets.summary_page import SUMMARY, Head
from xlcrc.spreadsheet.recognition import require_model
from xlcrc.tables.grid import Grid, Source, address, as_text, name_key
from xlcrc.tables.run_record import (
    BUTTONS_SHEET,
    DRAW,
    MESSAGES_SHEET,
    RECORD_SHEET,
    SCENARIO,
    values_entry,
)
from xlcrc.workbook.files.macros import BATCH_MACRO
from xlcrc.workbook.files.template import Template, template_fields
from xlcrc.workbook.gathering.keeping import Holder, gather
from xlcrc.workbook.inputs.names import mended_notes, misplaced_names
from xlcrc.workbook.record.sheet import LAYOUT, SUMMARY_AT, Analysis, record_sheets

_PAUSE = 0.5  # seconds
Message = Problem | str
_WIDTH = 120
_BUTTONS = {"dsa": "One-way sensitivity", "psa": "PSA", "audit": "Audit"}
_SLOW = (
    f"This press was slower than it need be, since the macro {BATCH_MACRO} did not answer. "
    "To add it to an older workbook, save and run: xlcrc convert old.xlsm new.xlsm"
)


class Session:
    def __init__(self, book: Any, *, is_manual: bool) -> None:
        """`is_manual` is the user's own calculation mode, which a press sets aside."""
        self._book, self._app, self.is_manual = book, book.app, is_manual
        self._batches = Batches(book)
        self._sheets = GeneratedSheets(book, self._batches, self.status)
        self._has_written = False
        self._warnings: list[InputWarning] = []  # of this press, beside the model's
        self._notes: list[str] = []  # on the earlier analyses
        self.source: Source
        self.generated: dict[str, Grid]

    def status(self, text: str) -> None:
        self._app.status_bar = f"xlcrc: {text}"

    def progress(self, done: int, total: int) -> None:
        self.status(f"{done:,} of {total:,}")

    def read(self, *, with_generated: bool = False) -> None:
        self.status("reading the workbook")
        self.source, self.generated = read_book(
            self._book, self._batches, with_generated=with_generated
        )
        require_model(self.source)

    def model(self) -> Model:
        if self.is_manual:  # the model may read what a formula shows
            self.calculate()
        self.read()
        self.status("validating")
        specification = build(self.source)
        if migrated := specification.source.migrated:
            write_migration(self._book, specification.source)
            self._sheets.to_see += [Problem(None, note) for note in migrated.notes]
            self.read()
            specification = build(self.source)
        return Model(specification)

    @property
    def scenario(self) -> str | None:
        return self.text("scenario")

    def text(self, option: str) -> str | None:
        at = self._option(option)
        return (at and as_text(self.source.content(at))) or None

    def whole_number(self, option: str, default: int) -> int:
        reader, at = CellReader(self.source), self._option(option)
        number = reader.whole_number(at, option) if at else default
        if number is None:
            raise ModelError(reader.problems)
        return number

    def write_run(
        self, model: Model, analysis: Sequence[Sheet] = (), recipe: Recipe | None = None
    ) -> None:
        """Write the same sheets into the open workbook as a results workbook on disk has."""
        specification, record = model._specification, self.source.record
        for grid in self.source.grids:
            if needs_name(grid.name, analysis):
                message = "a run needs this sheet name for itself. Rename your sheet."
                raise ModelError([Problem(grid.location(), message)])
        self.status("computing")
        plan = plan_for(specification, self.scenario)
        plan.specification.kind.check_size(plan)
        base = run_case(plan)
        head_cells, head = Template().summary_head(template_fields(base))
        # A Summary from the user's own template starts elsewhere, and keeps its head.
        own = position_of(record.get(SUMMARY_AT, "")) if SUMMARY in self.generated else None
        kept = {SUMMARY: own[0] - 1} if own and own != head.origin else {}
        head = Head(own, {}) if own and kept else head
        layout = lay_out(base, head.origin)
        if not kept:
            layout.front[0].cells |= head_cells
        elif name_key(record.get(SCENARIO, "")) != name_key(self.scenario or ""):
            message = f"its head is your template's, and is not renewed. This run is: {base.case}."
            self._sheets.to_see.append(Problem(Location(SUMMARY), message))
        new = [Analysis(analysis, recipe)] if analysis else []
        gathered = gather(base, new, [self._holder()], _BUTTONS)
        self._notes += gathered.notes
        front, back = layout.around(gathered.sheets)
        shown = {g.name: bool(self._book.sheets[g.name].visible) for g in self.source.grids}
        contents = add_contents(front, back, specification, shown)
        back += record_sheets(
            base, self.source, front + back, head, gathered.analyses, gathered.archive
        )
        self._has_written = True
        entries = {SUMMARY_AT: address(head.origin), DRAW: base.case.draw}
        entries |= values_entry(base.case.values)
        with self._sheets.new_run(front, back, self.generated, self.source, entries, kept) as old:
            self._sheets.removed += clear_live_columns(self._book, self.source, self._batches)
            names = planned_names(specification, layout, old)
            mended = mended_notes(misplaced_names(specification, old))
            self._sheets.to_see += [Problem(None, note) for note in mended]
            self._warnings += misdirected(self.source, old, front + back, set(map(name_key, names)))
            self._sheets.to_see += update_names(
                self._book, self._batches, specification, names, layout.sheets
            )
        if not self._batches.has_macro:
            self._notes.append(_SLOW)
        colour_tabs(self._book, contents)
        for name in (SUMMARY, CONTENTS, DETAILS):
            if name not in self.generated:  # a later run keeps the user's page setup
                print_one_page_wide(self._book, name)

    def add(self, sheet: Sheet) -> None:
        """Write a sheet beside those of the run."""
        self._has_written = True
        if CONTENTS in self.generated:
            link_back([sheet])
        self._sheets.add(sheet, self.generated[RECORD_SHEET])

    def calculate(self) -> None:
        self._app.calculate()

    def tell(
        self,
        headline: str,
        *,
        problems: Sequence[Message] = (),
        warnings: Sequence[InputWarning] = (),
        notes: Sequence[Message] = (),
        result: str | None = None,
    ) -> None:
        """List the messages, the gravest first.

        The sheet `result` comes to the front, unless there is a message that must be seen.
        """
        sheets, warnings = self._sheets, [*warnings, *self._warnings]
        if warnings:
            headline += f", with {counted(len(warnings), 'warning')}"

        def is_urgent() -> bool:
            return bool(problems or warnings or sheets.to_see)

        def describe() -> Sheet:
            messages = [*problems, *warnings, *sheets.to_see, *self._notes, *sheets.removed, *notes]
            return messages_sheet(headline, messages, result if is_urgent() else None)

        sheets.show_messages(describe)
        self._book.sheets[result if result and not is_urgent() else MESSAGES_SHEET].activate()

    def tell_failure(self, error: BaseException) -> None:
        problems: list[Message] = [f"{type(error).__name__}: {error}"]
        headline = "The button stopped on an error"
        if isinstance(error, ModelError):
            problems = [*error.problems]
            headline = f"{counted(len(problems), 'problem')}: nothing was run"
        if self._has_written:
            headline = "The button stopped part way: press it again before you use the results"
        self._notes = []
        self.tell(headline, problems=problems)

    def _holder(self) -> Holder:
        """This workbook. A generated sheet is read only if an analysis's fate depends on it."""

        @functools.cache
        def grid(name: str) -> Grid | None:
            return read_grid(self._book.sheets[name]) if name in self.generated else None

        record = self.source.record
        is_half_written = record.get(LAYOUT) == UNFINISHED
        return Holder(self._book.name, record, grid, True, is_half_written)

    def _option(self, name: str) -> Location | None:
        grid = self.source.sheet(BUTTONS_SHEET)
        cells = grid.cells.items() if grid else ()
        return next(
            (Location(BUTTONS_SHEET, r, c + 1) for (r, c), text in cells if text == name), None
        )


@contextlib.contextmanager
def pressed() -> Iterator[Session]:
    """The session of one press. Excel's settings are put back afterwards, whatever happens."""
    book = xlwings.Book.caller()
    app = book.app
    with contextlib.ExitStack() as restore:
        restore.callback(_put_back, app, "status_bar", False)
        # xlwings switches alerts off to delete a sheet, and leaves them off if that fails.
        found = {n: getattr(app, n) for n in ("display_alerts", "screen_updating", "calculation")}
        for setting, value in found.items():
            restore.callback(_put_back, app, setting, value)
        session = Session(book, is_manual=found["calculation"] == "manual")
        try:
            app.screen_updating, app.calculation = False, "manual"
            yield session
        except ModelError as error:
            session.tell_failure(error)
        except BaseException as error:
            with contextlib.suppress(Exception):  # else the last press's good news would stand
                session.tell_failure(error)
            raise
        app.calculate()  # also for a user who works in manual mode


def _put_back(app: Any, setting: str, value: object) -> None:
    try:
        setattr(app, setting, value)
    except Exception:  # Excel turns calls away while it is busy
        time.sleep(_PAUSE)
        setattr(app, setting, value)


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def messages_sheet(headline: str, messages: Sequence[Message], result: str | None) -> Sheet:
    """One message to a row, with a link to its cell. `result` is a sheet to link to at the top."""
    sheet = Sheet(MESSAGES_SHEET, widths={1: 26, 2: _WIDTH})
    sheet.prose(1, 1, headline, "title")
    if result:
        sheet.link(2, 1, f"Go to {result}", result)
    for row, message in enumerate(messages, start=3):
        problem = Problem(None, message) if isinstance(message, str) else message
        text = f"Warning: {problem.text}" if isinstance(problem, InputWarning) else problem.message
        if at := problem.location:
            sheet.link(row, 1, str(at), at.sheet, at.cell or "A1")
        sheet.prose(row, 2, text, "table text")
        sheet.heights[row] = 13.5 * wrapped_lines(text, _WIDTH) + 2
    return sheet
