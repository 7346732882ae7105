"""Defined names in the open workbook, and the user's references into generated sheets."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from xlcrc.excel.batches import Batches, Order
from xlcrc.excel.reading import defined_names
from xlcrc.model.reading.defined_names import read_authorship
from xlcrc.model.specification import Specification
from xlcrc.problems import InputWarning, Location, Problem
from xlcrc.sheets.layout import Layout
from xlcrc.sheets.results import RESULTS
from xlcrc.sheets.sheet import Sheet
from xlcrc.tables.grid import Formula, Grid, Source, name_key
from xlcrc.workbook.formulas.following import GONE, NAME_ADVICE, Follower
from xlcrc.workbook.formulas.following_live import LiveFollower
from xlcrc.workbook.inputs.formula_names import (
    earlier_names,
    free_names,
    further_names,
    names_in_use,
    use_names,
    used_by_user,
)
from xlcrc.workbook.inputs.names import misplaced_names, wanted_names, workbook_names
from xlcrc.workbook.record.result_names import own_result_names, result_names


def planned_names(
    specification: Specification, layout: Layout, old: Mapping[str, Grid]
) -> dict[str, str]:
    """xlcrc's names, for the model's values and results, and what each is to refer to.

    `old` are the generated sheets as they stand. A name that must go is to refer to #REF!.
    """
    source = specification.source
    existing = workbook_names(source)
    cells = next(sheet for sheet in layout.sheets if sheet.name == RESULTS).values()
    misplaced = {each.name for each in misplaced_names(specification, old)}
    ours = own_result_names(old, existing) | (misplaced - specification.names.keys())
    for name in result_names(cells).keys() & existing.keys():
        if GONE in existing[name] or existing[name].startswith(f"{RESULTS}!"):
            ours.add(name)
    taken = {name for scope, name in source.names if scope or name not in ours}
    taken |= source.excel_tables.keys() | specification.names.keys()
    results = dict.fromkeys(ours, GONE) | result_names(cells, taken)
    existing |= dict.fromkeys(misplaced, GONE)
    plain = wanted_names(specification, existing, layout.places)
    earlier = earlier_names(specification, read_authorship(source))
    further = free_names(further_names(layout.places, plain), source, earlier)
    stale = dict.fromkeys(earlier - used_by_user(source), GONE)
    return plain | stale | names_in_use(layout.sheets, further, source) | results


def update_names(
    book: Any,
    batches: Batches,
    specification: Specification,
    wanted: dict[str, str],
    sheets: Sequence[Sheet],
) -> list[Problem]:
    """Define the names of `planned_names`, and use them in the formulas of the `sheets`.

    Returns a message for each name that Excel refuses. The formulas keep its address.
    """
    existing, names = workbook_names(specification.source), book.names
    # The stale go first: beside its successor, one would pass for a second name of the user's.
    if stale := {name_key(name) for name, meaning in wanted.items() if meaning == GONE}:
        for spelling, _ in list(defined_names(book, batches)):
            if name_key(spelling) in stale and spelling == spelling.lower():  # as xlcrc writes
                names[spelling].delete()
    refused = []
    usable = {n: at for n, at in wanted.items() if at != GONE and not at.startswith(f"{RESULTS}!")}
    orders = [
        Order("AddName", "", name, f"={meaning}")
        for name, meaning in wanted.items()
        if meaning not in (GONE, existing.get(name_key(name)))
    ]
    for _, _, name, refers_to in batches.left_of(orders):
        try:
            names.add(name, refers_to)
        except Exception as error:  # each platform has its own kinds
            usable.pop(name, None)
            key = specification.names.get(name_key(name))
            at = specification.quantities[key].location if key else None
            message = (
                f"Excel refused to define the name '{name}' ({error}). The results do not need "
                "it, but a formula of your own must point at the cell instead."
            )
            refused.append(Problem(at, message))
    use_names(sheets, usable)
    return refused


def misdirected(
    source: Source, old: Mapping[str, Grid], new: Sequence[Sheet], our_names: Collection[str]
) -> list[InputWarning]:
    """Warn of each formula or name whose cells move from the `old` sheets to the `new`.

    Unlike the command line, which writes a copy, a button changes none of them.
    """
    follower, found = Follower(old, new), []
    cleared = LiveFollower(source, {})
    for text, at, holder in _references(source, our_names):
        cleared.warnings.clear()
        cleared.follow(text, at, holder)
        if cleared.warnings:
            doubt = "points at live values beside a table, which a button clears."
            found.append(InputWarning(at, f"{holder} {doubt} Use the value's name instead."))
        follower.warnings.clear()
        moved = follower.follow(text, at)
        if moved == text and not follower.warnings:
            continue
        if GONE in moved and GONE not in text:
            doubt = "points at cells that this run no longer has."
        elif moved != text:
            doubt = f"points at cells that have moved. Change it to {moved}, and check it."
        else:
            doubt = "points at cells among which rows or labels have changed. Check it."
        found.append(InputWarning(at, f"{holder} {doubt} {NAME_ADVICE}"))
    return found


def _references(
    source: Source, our_names: Collection[str]
) -> Iterator[tuple[str, Location | None, str]]:
    for grid in source.grids:
        for position, content in sorted(grid.cells.items()):
            if isinstance(content, Formula):
                yield content.text, grid.location(*position), "this formula"
    for (scope, name), meaning in source.names.items():
        if scope or name not in our_names:
            yield f"={meaning}", Location(scope) if scope else None, f"the defined name '{name}'"
