"""A model as an input workbook, a run as a results workbook, or a report alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from openpyxl import Workbook

from xlcrc.analysis.base_case import BaseCase, run_case, scenario_runs
from xlcrc.model.build import build
from xlcrc.model.moving import moved_to
from xlcrc.model.specification import Specification
from xlcrc.model.values.plan import Plan
from xlcrc.model.values.validation import plan_for
from xlcrc.model.warnings.collect import find_warnings
from xlcrc.problems import InputWarning, ModelError, Problem, listed
from xlcrc.sheets.contents import add_contents, own_entries
from xlcrc.sheets.layout import Layout, lay_out, needs_name
from xlcrc.sheets.live_columns import live_columns
from xlcrc.sheets.results import RESULTS
from xlcrc.sheets.sheet import Sheet
from xlcrc.sheets.summary_page import SUMMARY
from xlcrc.tables.grid import Source
from xlcrc.tables.light_book import LightBook
from xlcrc.tables.loading import many_objects
from xlcrc.tables.run_record import RECORD_SHEET
from xlcrc.tables.workbook import split_workbook
from xlcrc.workbook.files.draw import add_sheet, draw
from xlcrc.workbook.files.packing import package_of
from xlcrc.workbook.files.styles import Styles
from xlcrc.workbook.files.tabs import colour_tabs, link_headings
from xlcrc.workbook.files.template import Template, template_fields
from xlcrc.workbook.formulas.own_formulas import Stored, complete
from xlcrc.workbook.gathering.keeping import Holder, gather
from xlcrc.workbook.guard.additions import Contents
from xlcrc.workbook.guard.earlier_run import EarlierRun, follow_live_values, name_results
from xlcrc.workbook.guard.seal import Origin
from xlcrc.workbook.inputs.live_columns import add_live_columns, place_live_columns
from xlcrc.workbook.inputs.names import define_names, mend_names, name_values
from xlcrc.workbook.inputs.sheets import InputBook, rename_sheet
from xlcrc.workbook.record.sheet import Analysis, record_of_a_copy, record_sheets


@dataclass(frozen=True)
class Draft:
    """The live sheets of a workbook that was written only to be checked. They serve one more."""

    base: BaseCase
    layout: Layout
    names: dict[str, str]  # the further names that its formulas use by now


@dataclass(frozen=True)
class Package:
    """A workbook's bytes, and what the user should know about it."""

    data: bytes
    sheets: list[str]
    notes: list[str] = field(default_factory=list)
    warnings: list[InputWarning] = field(default_factory=list)
    record: dict[str, str] = field(default_factory=dict)
    input_hash: str = ""
    earlier: list[str] = field(default_factory=list)  # old sheets that the notes account for
    draft: Draft | None = None


def model_package(specification: Specification, path: Path) -> Package:
    specification = moved_to(specification, path)
    inputs = InputBook(specification, Template(), path)
    earlier = EarlierRun(specification.source)
    notes = inputs.notes + mend_names(inputs.book, specification, earlier.generated)
    notes += earlier.notes([]) + earlier.dangling(inputs.book)
    define_names(inputs.book, specification)
    entries = own_entries(specification, dict.fromkeys(inputs.book.sheetnames, True))
    colour_tabs(inputs.book, {entry.name: entry.purpose for entry in entries})
    if record := record_of_a_copy(specification.source):
        notes += _make_room(inputs.book, specification, [])
        add_sheet(inputs.book, record, inputs.styles)
    source = _source_of(inputs.book, specification)
    stored: Stored = {}
    complete(source, stored)
    Origin.between(specification.source.path, path, is_copy=True).put_on(inputs.book)
    (contents := Contents(inputs.book, path)).seal()
    data = inputs.package(stored)
    return Package(data, inputs.book.sheetnames, notes, [], contents.record, contents.input_hash)


@many_objects()
def results_package(
    plan: Plan,
    path: Path,
    template: Path | None = None,
    analyses: Sequence[Analysis] = (),
    replaced: Sequence[Holder] = (),
    *,
    is_kept: bool = True,
    draft: Draft | None = None,
) -> Package:
    """A run with its `analyses`, and with those that still hold in the model or the `replaced`.

    Unless it `is_kept`, nothing will ever replace it, and it gets no seal. It leaves a `draft`,
    which spares the next workbook of the same plan and template its layout.
    """
    specification = moved_to(plan.specification, path)
    scenario = plan.scenario.name if plan.scenario else None
    design = Template(template)
    inputs = InputBook(specification, design, path)
    book = inputs.book
    earlier = EarlierRun(specification.source)
    notes = inputs.notes + mend_names(book, specification, earlier.generated)
    notes += _make_room(book, specification, []) + _calculate_as_usual(book)
    # The live sheets mirror the copy, since the copy is what `check` and Excel will read.
    copy = _source_of(book, specification)
    if draft and (earlier.generated or not _is_same(copy, draft.base.specification.source)):
        draft = None
    base = draft.base if draft else _run_of(copy, specification, scenario)
    gathered = gather(base, analyses, [*replaced, *earlier.holders])
    analysis = [sheet for sheets in gathered.sheets for sheet in sheets]
    notes += _make_room(book, specification, analysis) + gathered.notes
    from_template, head = design.add_to(book, template_fields(base))
    runs, doubts = scenario_runs(specification), find_warnings(specification)
    layout = draft.layout if draft else lay_out(base, head.origin, runs, doubts)
    leading, back = layout.around(gathered.sheets)
    own = {s.title: s.sheet_state == "visible" for s in book.worksheets if s.title != SUMMARY}
    contents_page = add_contents(leading, back, base.specification, own)
    notes += earlier.notes([*(sheet.name for sheet in analysis), *gathered.earlier])
    # The record's own layout does not depend on the inputs, which are not yet final.
    warnings = []
    if earlier.generated:
        record = record_sheets(base, specification.source, [], head, gathered.analyses, {})
        warnings = earlier.follow(book, specification, leading + back + record, from_template)
    beside = live_columns(layout.places, layout.sheets)
    placed = place_live_columns(book, beside, base.specification, specification.source)
    warnings += follow_live_values(book, specification, placed, from_template)
    names = name_values(book, layout.places, layout.sheets, draft.names if draft else None)
    name_results(book, specification, layout.sheets)

    everything = _source_of(book, specification)
    theirs = replace(everything, grids=[grid for grid in everything.grids if grid.name != SUMMARY])
    sheets = leading + back
    sheets += record_sheets(base, theirs, sheets, head, gathered.analyses, gathered.archive)

    front = [sheet.name for sheet in leading]
    stored: Stored = {}
    for sheet in sheets:
        if sheet.name == SUMMARY:
            draw(sheet, book[SUMMARY], inputs.styles)
        else:
            # Results gets a link and the record is read back, which takes openpyxl's cells.
            add_sheet(book, sheet, inputs.styles, streams=sheet.name not in (RESULTS, RECORD_SHEET))
        stored[sheet.name.casefold()] = sheet.values()
    for at, value in layout.input_formulas.items():
        stored.setdefault(at.sheet.casefold(), {})[at.row, at.column] = value
    add_live_columns(book, beside, placed, inputs.styles, stored)
    complete(everything, stored)
    colour_tabs(book, contents_page.purposes)
    link_headings(book, contents_page, inputs.styles)

    for position, name in enumerate(dict.fromkeys([*from_template, *front])):
        book.move_sheet(name, position - book.sheetnames.index(name))
    Origin.between(specification.source.path, path, is_copy=False).put_on(book)
    contents = Contents(book, path)
    if is_kept:
        contents.seal()
    data = inputs.package(stored, next((sheet.name for sheet in sheets if sheet.opens), None))
    done = Package(data, book.sheetnames, notes, warnings, contents.record, "", gathered.earlier)
    return done if is_kept else replace(done, draft=Draft(base, layout, names))


def report_package(sheets: Sequence[Sheet], path: Path) -> Package:
    """A workbook that holds only these sheets."""
    book = LightBook()
    styles = Styles(book, Template().books)
    for sheet in sheets:
        add_sheet(book, sheet, styles)
    Contents(book, path).seal()
    stored = {sheet.name.casefold(): sheet.values() for sheet in sheets}
    return Package(package_of(book, stored), book.sheetnames)


def _source_of(book: Workbook, specification: Specification) -> Source:
    original = specification.source
    copy = split_workbook(book, original.path, original.stored_value)[0]
    return replace(copy, record=original.record, folder=original.folder)


def _is_same(copy: Source, original: Source) -> bool:
    return replace(copy, file_bytes=original.file_bytes) == original


def _run_of(copy: Source, original: Specification, scenario: str | None) -> BaseCase:
    """A workbook that needed no tidying is not read and run again."""
    if _is_same(copy, original.source):
        return scenario_runs(original).of(plan_for(original, scenario))
    return run_case(plan_for(build(copy, validate=False), scenario))


def _calculate_as_usual(book: Workbook) -> list[str]:
    """With any of these settings, the live formulas could not be proved right."""
    settings = book.calculation
    chosen = {
        "manual calculation": settings.calcMode == "manual",
        "iterative calculation": settings.iterate,
        "precision as displayed": settings.fullPrecision is False,
    }
    settings.iterate = settings.fullPrecision = None
    if not (names := [name for name, is_on in chosen.items() if is_on]):
        return []
    return [
        f"The results workbook turns off {listed(names)}, which your workbook has on. "
        "Check any formulas of your own that rely on that."
    ]


def _make_room(
    book: Workbook, specification: Specification, analysis: Sequence[Sheet]
) -> list[str]:
    """Rename the user's sheets whose names a run needs."""
    reading, notes = specification.reading, []
    read = {at.sheet for at in reading.values.keys() | reading.structure}
    grids = {grid.name: grid for grid in specification.source.grids}
    for name in [*grids, *(sheet.title for sheet in book.chartsheets)]:
        if name not in book.sheetnames or not needs_name(name, analysis):
            continue
        if name in read:
            message = "the results workbook needs this sheet name for itself. Rename this table."
            raise ModelError([Problem(grids[name].location(), message)])
        sheet = book[name]
        rename_sheet(book, name, f"{name} (yours)")
        notes.append(f"Your sheet '{name}' is called '{sheet.title}' in the results workbook.")
    return notes
