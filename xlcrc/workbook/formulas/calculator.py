"""Computes formulas with the `formulas` library, given the values of their precedents.

Formulas of one shape are parsed once, and computed together as far as they can be.
"""

from __future__ import annotations

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from xlcrc import limits
from xlcrc.spreadsheet.library import (
    Node,
    evaluate,
    from_library_value,
    function_named,
    parse,
    to_library_value,
)
from xlcrc.spreadsheet.references import Reference
from xlcrc.tables.grid import ExcelError, Position
from xlcrc.workbook.formulas.batches import BATCH_CELLS, TooMany, compact, room_for, together
from xlcrc.workbook.formulas.formula_text import SplitFormula

Value = float | str | bool | ExcelError | None
Precedents = Callable[[str, Position], Value]  # by case-folded sheet name
Rows = list[tuple[Reference, ...]]  # the references of each formula of one shape
Tables = tuple[tuple[int, Reference], ...]  # ranges, each with its number among a formula's
Item = TypeVar("Item")


@dataclass(frozen=True)
class Unevaluated:
    reason: str


class Calculator:
    def __init__(self, precedents: Precedents) -> None:
        self._precedents = precedents
        self._ranges: dict[Reference, Any] = {}

    def compute(
        self, jobs: Sequence[SplitFormula], advance: Callable[[int], None] = lambda _: None
    ) -> list[Value | Unevaluated]:
        """The value of each formula. `advance` is told how many more of them are done."""
        by_shape: dict[str, list[int]] = defaultdict(list)
        for position, (shape, _) in enumerate(jobs):
            by_shape[shape].append(position)
        results: list[Value | Unevaluated] = [None] * len(jobs)
        with np.errstate(all="ignore"):
            for shape, positions in by_shape.items():
                for batch in _batches(jobs, positions):
                    values = self._shape(shape, [jobs[position][1] for position in batch])
                    for position, value in zip(batch, values, strict=True):
                        results[position] = value
                    advance(len(batch))
        return results

    def _shape(self, shape: str, rows: Rows) -> list[Value | Unevaluated]:
        try:
            tree = parse(shape)
            if any(math.prod(reference.shape) > limits.LIVE_CELLS for reference in rows[0]):
                raise OverflowError
            if len(rows) == 1 and all(reference.is_cell for reference in rows[0]):
                return [self._alone(tree, rows[0])]
            stacks = [self._stack(references) for references in zip(*rows, strict=True)]
            values, left_over = together(tree, stacks, len(rows))
            found: list[Value | Unevaluated] = values.tolist()
            if values.dtype == object:
                found = list(map(from_library_value, found))
            for row in left_over:
                found[row] = self._alone(tree, rows[row])
            return found
        except TooMany as error:
            return [value for lot in _lots(rows, error.room) for value in self._shape(shape, lot)]
        except Exception as error:  # the library raises many kinds; none may pass as agreement
            called = re.findall(r"([A-Za-z][\w.]*)\(", re.sub(r'"[^"]*"', "", shape).upper())
            unknown = sorted(name for name in called if not function_named(name))
            reason = f"it uses {unknown[0]}" if unknown else type(error).__name__
            return [Unevaluated(reason)] * len(rows)

    def _alone(self, tree: Node, references: tuple[Reference, ...]) -> Value | Unevaluated:
        return _single(evaluate(tree, [self._range(each).astype(object) for each in references]))

    def _stack(self, references: tuple[Reference, ...]) -> Any:
        """Ranges of one size, by formula, row and column. One that all share is given once."""
        if references.count(references[0]) == len(references):
            return self._range(references[0])[np.newaxis]
        if references[0].is_cell:
            value_at = self._precedents
            cells = [value_at(sheet, (top, left)) for sheet, top, left, _, _ in references]
            return _array(cells).reshape(-1, 1, 1)
        return np.stack([self._range(reference) for reference in references])

    def _range(self, reference: Reference) -> Any:
        if (known := self._ranges.get(reference)) is None:
            value_at, sheet = self._precedents, reference.sheet
            values = [value_at(sheet, at) for at in reference.positions()]
            known = self._ranges[reference] = _array(values).reshape(reference.shape)
        return known


def _batches(jobs: Sequence[SplitFormula], positions: list[int]) -> Iterator[list[int]]:
    """The formulas of one shape, in lots whose ranges match in size."""
    by_size: dict[tuple[tuple[int, int], ...], list[int]] = defaultdict(list)
    for position in positions:
        sizes = [(bottom - top, right - left) for _, top, left, bottom, right in jobs[position][1]]
        by_size[tuple(sizes)].append(position)
    for alike in by_size.values():
        for tables, sharing in _by_tables(jobs, alike).items():
            own = (each for n, each in enumerate(jobs[sharing[0]][1]) if n not in dict(tables))
            yield from _lots(sharing, room_for(sum(math.prod(each.shape) for each in own)))


def _by_tables(jobs: Sequence[SplitFormula], alike: list[int]) -> dict[Tables, list[int]]:
    """Group the formulas by the ranges that so many of them use that copies would fill a lot.

    Such a range is held once. Otherwise the lots would shrink as a table grows, and each lot would
    read the whole table.
    """
    sizes = [math.prod(reference.shape) for reference in jobs[alike[0]][1]]
    wide = [n for n, size in enumerate(sizes) if size > 1 and size * len(alike) > BATCH_CELLS]
    if not wide:
        return {(): alike}
    ranges = [[(n, jobs[position][1][n]) for n in wide] for position in alike]
    uses = Counter(each for own in ranges for each in own)
    groups = defaultdict(list)
    for position, own in zip(alike, ranges, strict=True):
        groups[tuple(e for e in own if uses[e] * sizes[e[0]] > BATCH_CELLS)].append(position)
    return groups


def _lots(items: list[Item], size: int) -> Iterator[list[Item]]:
    return (items[start : start + size] for start in range(0, len(items), size))


def _array(values: list[Value]) -> Any:
    """An array of floats if all are finite numbers, and else of the library's own values."""
    numbers = compact(np.array(values, object))
    if numbers.dtype == float and np.isfinite(numbers).all():
        return numbers
    return np.array(list(map(to_library_value, values)), object)


def _single(result: Any) -> Value | Unevaluated:
    values = np.asarray(result, object).ravel()
    return (
        from_library_value(values[0])
        if values.size == 1
        else Unevaluated("it gives several values")
    )
