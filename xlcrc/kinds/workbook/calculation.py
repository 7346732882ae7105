"""The outputs of every arm, with the parameters' values in their cells."""

from __future__ import annotations

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from xlcrc.analysis.totals import Totals, totals_of
from xlcrc.expressions.arithmetic import Array
from xlcrc.kinds.workbook.proof import WAY_ROUND, NotProved, ProvedBook, shown
from xlcrc.kinds.workbook.specification import Pointer, WorkbookPlan, WorkbookSpecification
from xlcrc.model.uncertainty.sampling import uniforms
from xlcrc.model.values.arms import Values
from xlcrc.model.values.rules import Breach, Point
from xlcrc.problems import ModelError, Problem
from xlcrc.spreadsheet.cells import RandomCall
from xlcrc.spreadsheet.frame import OF_LIBREOFFICE
from xlcrc.spreadsheet.recalculation import CannotCompute, Recalculation
from xlcrc.spreadsheet.references import Address
from xlcrc.spreadsheet.values import Draws, Item, Scalar, agree, as_words

ArmValues = Values[WorkbookSpecification]
Uniforms = Callable[[RandomCall], Array]
_REMEMBERED = 64


def random_key(call: RandomCall) -> str:
    """What seeds the numbers of one RAND(), as its key does a parameter's."""
    return "random:{}!R{}C{}|{}|{}".format(*call.cell, call.name, call.place)


def uniforms_of(seed: int, draws: range) -> Uniforms:
    return lambda call: uniforms(seed, random_key(call), draws)


class Failure(NamedTuple):
    """An output that is no number in one draw."""

    draw: int
    origin: Address  # where that arose
    value: Scalar


@dataclass
class Used:
    """What some calculations have read and computed."""

    formulas: dict[Address, None] = field(default_factory=dict)  # each after those that it uses
    inputs: set[Address] = field(default_factory=set)
    kept: dict[Address, None] = field(default_factory=dict)  # random cells that were not drawn
    drawn: dict[RandomCall, None] = field(default_factory=dict)
    singly: dict[Address, None] = field(default_factory=dict)
    size: int = 0  # the most cells that one of them held
    doubts: dict[Address, str] = field(default_factory=dict)  # why Excel may compute otherwise

    def add(self, other: Used) -> None:
        self.formulas.update(other.formulas)
        self.inputs.update(other.inputs)
        self.kept.update(other.kept)
        self.drawn.update(other.drawn)
        self.singly.update(other.singly)
        self.doubts.update(other.doubts)
        self.size = max(self.size, other.size)

    def __contains__(self, cell: Address) -> bool:
        return cell in self.inputs or cell in self.formulas


class Computed(NamedTuple):
    numbers: dict[Address, Array]  # by draw, with NaN for a failure
    failures: dict[Address, list[Failure]]
    used: Used


def compute(
    proved: ProvedBook,
    cells: Sequence[Address],
    replaced: Mapping[Address, Item],
    draws: int = 1,
    random: Uniforms | None = None,
    order: Collection[Address] = (),
) -> Computed:
    """These cells, from proved formulas only. The `order` of a like calculation saves time."""
    is_plain = not random and draws == 1
    key = repr((cells, replaced)) if is_plain else ""
    if is_plain and (known := proved.remembered.get(key)):
        return Computed(*known)
    work = Recalculation(proved.book, replaced, draws, random)
    try:
        items = work.results(cells, () if is_plain else order)
    except CannotCompute as error:
        raise NotProved(
            f"the outputs use {proved.name(error.cell)} of {proved.book.path.name}, which cannot "
            f"be computed: {error.reason}. {WAY_ROUND}"
        ) from None
    proved.prove(work.order)
    numbers, failures = {}, {}
    for cell, item in zip(cells, items, strict=True):
        numbers[cell], failures[cell] = _as_numbers(work, cell, item, draws)
    formulas, kept, singly = map(dict.fromkeys, (work.order, work.kept, work.singly))
    used = Used(formulas, work.inputs, kept, dict.fromkeys(work.drawn), singly, work.size)
    used.doubts = dict(_doubts(proved, work))
    if is_plain:
        if len(proved.remembered) >= _REMEMBERED:
            proved.remembered.clear()
        proved.remembered[key] = numbers, failures, used
    return Computed(numbers, failures, used)


def _doubts(proved: ProvedBook, work: Recalculation) -> Iterator[tuple[Address, str]]:
    """The proof settles a doubt only for as long as the formula keeps its stored value."""
    for cell, reason in work.doubts.items():
        value = work.value(*cell)
        has_moved = isinstance(value, Draws) or not agree(proved.stored(cell), value)
        if has_moved and not reason.startswith(OF_LIBREOFFICE):
            yield cell, reason


def _as_numbers(
    work: Recalculation, cell: Address, item: Item, draws: int
) -> tuple[Array, list[Failure]]:
    if type(item) is float:
        return np.full(draws, item), []
    if isinstance(item, Draws) and not item.is_logical:
        return item.numbers, [Failure(n, work.origin(cell, n), v) for n, v in item.others.items()]
    origin, value = work.origin(cell, 0), item.in_draw(0) if isinstance(item, Draws) else item
    return np.full(draws, np.nan), [Failure(n, origin, value) for n in range(draws)]


class Batch(NamedTuple):
    """Arms and draws that one calculation can serve."""

    arms: list[int]
    rows: np.ndarray
    replaced: dict[Address, Item]
    cells: list[Address]  # the arms' outputs


def batches(arms: Sequence[ArmValues], draws: int) -> Iterator[Batch]:
    """Arms with the same inputs go together. Draws part where a text or a kept formula differs."""
    specification = arms[0].plan.specification
    alike: list[tuple[list[int], dict[Pointer, Array]]] = []
    for position, values in enumerate(arms):
        own = dict(_given(values))
        same = next((group for group, given in alike if _are_equal(own, given)), None)
        if same is None:
            alike.append((same := [], own))
        same.append(position)
    for group, given in alike:
        cells = [output.cell for arm in group for output in specification.outputs(arm).values()]
        marks = [np.zeros(draws)]
        for pointer, numbers in given.items():
            if pointer.key in specification.reading.label_keys or _is_text_switch(pointer):
                marks.append(np.nan_to_num(numbers, nan=-1))
            elif np.isnan(numbers).any():
                marks.append(np.isnan(numbers).astype(float))
        _, cases = np.unique(np.broadcast_arrays(*marks), axis=1, return_inverse=True)
        for case in range(cases.max() + 1):
            rows = np.flatnonzero(cases == case)
            chosen = ((p, n[rows] if len(n) > 1 else n) for p, n in given.items())
            replaced = {p.cell: _item(specification, p, n) for p, n in chosen if not np.isnan(n[0])}
            yield Batch(group, rows, replaced, list(dict.fromkeys(cells)))


def _given(values: ArmValues) -> Iterator[tuple[Pointer, Array]]:
    """The numbers for each cell that is replaced. NaN leaves it as it is in that draw."""
    plan = values.plan
    for pointer in plan.specification.pointers:
        numbers = values[pointer.key][:, 0, 0]
        numbers = np.where(np.isfinite(numbers), numbers, pointer.own_number)  # an invalid draw
        is_fixed = pointer.key in plan.overridden and plan.is_replaced(pointer.key, values.arm)
        if pointer.is_blank and not is_fixed:
            if (is_own := numbers == pointer.own_number).all():
                continue
            if pointer.is_formula or type(pointer.own) not in (float, bool):
                numbers = np.where(is_own, np.nan, numbers)
        yield pointer, numbers


def _are_equal(one: dict[Pointer, Array], other: dict[Pointer, Array]) -> bool:
    same = (np.array_equal(one[pointer], other[pointer], equal_nan=True) for pointer in one)
    return one.keys() == other.keys() and all(same)


def _item(specification: WorkbookSpecification, pointer: Pointer, numbers: Array) -> Item:
    if pointer.key in specification.reading.label_keys:
        text = specification.reading.labels[int(numbers[0])]
        is_own = isinstance(pointer.own, str) and numbers[0] == pointer.own_number
        return pointer.own if is_own else text
    if pointer.is_logical:
        numbers = (numbers != 0).astype(float)
    draws = Draws(numbers, pointer.is_logical)
    if (numbers != numbers[0]).any():
        return draws
    # A formula may compare a switch that is held as text with other text.
    is_text = isinstance(pointer.own, str) and numbers[0].is_integer()
    return as_words(draws.in_draw(0)) if is_text else draws.in_draw(0)


def _is_text_switch(pointer: Pointer) -> bool:
    return pointer.is_logical and isinstance(pointer.own, str)


class Calculation:
    """Every arm's outputs in so many `draws`. Without `random`, the RAND() cells are not drawn."""

    def __init__(
        self,
        arms: Sequence[ArmValues],
        draws: int = 1,
        random: Uniforms | None = None,
        order: Collection[Address] = (),
    ) -> None:
        self.arms, self.draws, self.used = arms, draws, Used()
        self._plan: WorkbookPlan = arms[0].plan
        self._specification = specification = self._plan.specification
        self.amounts = np.zeros((len(arms), draws, len(specification.components)))
        self._failures: list[tuple[int, int, list[Failure]]] = []  # with their arm and component
        if not random and specification.draw:
            seed, number = specification.draw
            random = _in_every_draw(uniforms_of(seed, range(number, number + 1)), draws)
        for batch in batches(arms, draws):
            own = random and _in_rows(random, batch.rows)
            try:
                found = compute(
                    specification.proved, batch.cells, batch.replaced, len(batch.rows), own, order
                )
            except NotProved as error:
                raise ModelError([Problem(specification.files[0].location, str(error))]) from None
            self.used.add(found.used)
            for arm in batch.arms:
                self._take(arm, batch.rows, found)

    def _take(self, arm: int, rows: np.ndarray, found: Computed) -> None:
        for component, output in self._specification.outputs(arm).items():
            position = self._specification.components.index(component)
            self.amounts[arm, rows, position] = found.numbers[output.cell]
            if failures := found.failures[output.cell]:
                renumbered = [each._replace(draw=int(rows[each.draw])) for each in failures]
                self._failures.append((arm, position, renumbered))

    def totals(self) -> Totals:
        """The workbook has done its own discounting, so nothing is known without it."""
        both = np.stack([self.amounts, np.full_like(self.amounts, np.nan)], axis=-1)
        return totals_of(self._specification, zip(self.arms, both, strict=True))

    def breaches(self) -> Iterator[Breach]:
        """A rule for each cell at which an output turns into something other than a number."""
        seen: set[int] = set()  # a draw counts at the first output that fails
        for arm, position, every in self._failures:
            failures = [each for each in every if each.draw not in seen]
            seen.update(each.draw for each in failures)
            for origin in dict.fromkeys(each.origin for each in failures):
                own = [each for each in failures if each.origin == origin]
                where = np.zeros((self.draws, 1, 1), bool)
                where[[each.draw for each in own]] = True
                problem = self._problem(arm, position, min(own, key=lambda each: each.draw))
                yield Breach(f"no number: {origin}", where, _always(problem))

    def _problem(self, arm: int, position: int, failure: Failure) -> Problem:
        specification, name = self._specification, self._specification.proved.name
        output = specification.outputs(arm)[specification.components[position]]
        source = (
            f", which arises at {name(failure.origin)}" if failure.origin != output.cell else ""
        )
        return Problem(
            output.at,
            f"{name(output.cell)} must be a number, but is {shown(failure.value)}{source} "
            f"({self._plan.describe(self.arms[arm].arm)}).",
        )


def _always(problem: Problem) -> Callable[[Point], Problem]:
    return lambda _: problem


def _in_every_draw(one: Uniforms, draws: int) -> Uniforms:
    return lambda call: np.repeat(one(call), draws)


def _in_rows(every: Uniforms, rows: np.ndarray) -> Uniforms:
    return lambda call: every(call)[rows]
