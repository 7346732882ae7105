"""Computes many formulas of one shape together, with the operators and functions of `formulas`.

A stack is an array by formula, row and column, whose first length is 1 if all formulas share it.
It holds finite floats, or logical values, or else any of the library's values as objects.

The library wraps each operation in a guard against text, blanks and errors, which takes most of its
time. Plain numbers go to the operation inside, and all else goes through the guard. Where a
function of whole ranges meets anything but plain numbers, that formula must be computed alone.
"""

from __future__ import annotations

import inspect
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
from formulas.functions.operators import LOGIC_OPERATORS, OPERATORS

from xlcrc.spreadsheet.library import Call, Node, Precedent, evaluate

Stack = Any

BATCH_CELLS = 100_000  # about the most that are held at once
_NUMBERS = frozenset({float, int, np.float64})
_OF_ARRAYS = frozenset({"+", "-", "*", "U-", "%", "ABS", "EXP", "LN", "SQRT"})
_OF_NUMBERS = _OF_ARRAYS | {"/", "^", "POWER", "INT", "ROUND"}
_CELL_BY_CELL = frozenset(
    {*_OF_NUMBERS, *LOGIC_OPERATORS, "&", "U+", "CHOOSE", "EXACT", "FIXED", "IF", "IFERROR", "NOT"}
    | {"CEILING", "FLOOR", "MOD", "GAMMALN", "NORMDIST", "NORMSDIST", "WEIBULL"}
    | {"ISBLANK", "ISERROR", "ISNUMBER"}
)
_PLUS, _TIMES = (inspect.unwrap(OPERATORS[sign]) for sign in "+*")
_FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "SUM": _PLUS,
    "SUMPRODUCT": _PLUS,
    "OR": _PLUS,
    "AND": _TIMES,
    "MAX": lambda x, y: np.where(LOGIC_OPERATORS[">"](y, x), y, x),
    "MIN": lambda x, y: np.where(LOGIC_OPERATORS["<"](y, x), y, x),
}
_LOOKUPS = frozenset({"HLOOKUP", "LOOKUP", "MATCH", "VLOOKUP"})
_STRETCH = 32  # rows of a long table that the library searches at a time
_NEARLY_EQUAL = 1e-13  # closer numbers may be equal to Excel, which compares 15 digits


class _Apart(Exception):
    """These formulas cannot be computed together."""


class TooMany(Exception):
    """A range that the formulas share must be repeated for each, and there is `room` for fewer."""

    def __init__(self, room: int) -> None:
        self.room = room


def room_for(cells: int) -> int:
    """How many formulas are computed at once, if each needs so many cells."""
    return BATCH_CELLS // max(cells, 1) + 1


def together(tree: Node, precedents: Sequence[Stack], count: int) -> tuple[Any, list[int]]:
    """The values of `count` formulas, and the numbers of those that must be computed alone."""
    batch = _Batch(precedents, count)
    try:
        values = batch.stack(tree)
        if values.shape[1:] != (1, 1):
            raise _Apart
    except _Apart:
        return np.zeros(count), list(range(count))
    return np.broadcast_to(values.ravel(), count), np.flatnonzero(batch.left_over).tolist()


def compact(values: Any) -> Any:
    """An array of objects as one of floats or of logical values, if that is all that it holds."""
    kinds = set(map(type, values.ravel().tolist()))
    if kinds <= _NUMBERS:
        return values.astype(float)
    return values.astype(bool) if kinds <= {bool, np.bool_} else values


class _Batch:
    def __init__(self, precedents: Sequence[Stack], count: int) -> None:
        self._precedents = precedents
        self.left_over = np.zeros(count, bool)

    def stack(self, node: Node) -> Stack:
        if isinstance(node, Precedent):
            return self._precedents[node.number]
        if isinstance(node, Call) and node.arguments:
            if node.name == "IF":
                return _cell_by_cell(node, self._branched(*node.arguments))
            if node.name in _CELL_BY_CELL:
                return _cell_by_cell(node, list(map(self.stack, node.arguments)))
            if node.name == "SUM":
                return self._folded(node.name, list(map(self._summed, node.arguments)))
            if node.name in _FOLDS:
                return self._folded(node.name, list(map(self.stack, node.arguments)))
        if self._is_shared(node):
            value = evaluate(node, self._of_first if isinstance(node, Call) else ())
            return compact(np.atleast_2d(np.asarray(value, object)))[np.newaxis]
        assert isinstance(node, Call)
        if node.name == "INDEX" and len(node.arguments) in (2, 3):
            return self._indexed(node, *map(self.stack, node.arguments))
        if node.name in _LOOKUPS:
            return self._looked_up(node, *map(self.stack, node.arguments))
        raise _Apart

    def _branched(self, test: Node, *branches: Node) -> list[Stack]:
        """The arguments of IF. No formula is left over for a branch that it does not take."""
        stacks = [self.stack(test)]
        is_known = stacks[0].dtype == bool and stacks[0].shape[1:] == (1, 1)
        for position, branch in enumerate(branches):
            before = self.left_over.copy()
            stacks.append(self.stack(branch))
            if is_known:
                self.left_over = before | (self.left_over & (stacks[0].ravel() == (position == 0)))
        return stacks

    def _summed(self, node: Node) -> Stack:
        """An argument of SUM, to which a cell that shows nothing adds 0."""
        stack = self.stack(node)
        if isinstance(node, Precedent) and stack.dtype == object:
            return compact(np.where(stack == "", 0.0, stack))
        return stack

    @cached_property
    def _of_first(self) -> list[Any]:
        return [stack[0].astype(object) for stack in self._precedents]

    def _is_shared(self, node: Node) -> bool:
        if isinstance(node, Call):
            return all(map(self._is_shared, node.arguments))
        return not isinstance(node, Precedent) or len(self._precedents[node.number]) == 1

    def _keep(self, stack: Stack, is_plain: Any) -> Stack:
        """The stack with 1 wherever it is not plain. The formulas concerned are left over."""
        self.left_over |= ~is_plain.all(axis=(1, 2))
        return np.where(is_plain, stack, 1.0)

    def _plain(self, stack: Stack, *, logical: bool = False) -> Stack:
        numbers = _numbers(stack, logical=logical)
        return numbers if stack.dtype == float else self._keep(numbers, np.isfinite(numbers))

    def _folded(self, name: str, stacks: list[Stack]) -> Stack:
        """A function that joins all the numbers in its arguments by one operation."""
        is_logical = name in ("AND", "OR")
        _require_room(stacks)
        stacks = [self._plain(stack, logical=is_logical) for stack in stacks]
        if name == "SUMPRODUCT":
            if len({stack.shape[1:] for stack in stacks}) > 1:
                raise _Apart
            while len(stacks) > 1:
                stacks[:2] = [_TIMES(*stacks[:2])]
        count = max(map(len, stacks))
        terms = np.hstack([s.reshape(len(s), -1).repeat(count // len(s), axis=0) for s in stacks])
        if is_logical:
            terms = LOGIC_OPERATORS["<>"](terms, 0)
        while half := terms.shape[1] // 2:  # in pairs, so that a long range takes few steps
            joined = _FOLDS[name](terms[:, :half], terms[:, half : 2 * half])
            terms = np.hstack([joined, terms[:, 2 * half :]])
        result = terms.reshape(-1, 1, 1)
        return result if is_logical else self._keep(result, np.isfinite(result))

    def _indexed(self, call: Call, tables: Stack, *indices: Stack) -> Stack:
        """One INDEX into all the tables, each set below the last."""
        count, height, width = tables.shape
        if len(indices) == 1 and 1 in (height, width):
            first = np.ones((1, 1, 1))
            indices = (first, *indices) if height == 1 else (*indices, first)
        if [index.shape[1:] for index in indices] != [(1, 1)] * 2:
            raise _Apart
        row, column = (
            self._keep(index, (index >= 1) & (index <= last))
            for index, last in zip(map(self._plain, indices), (height, width), strict=True)
        )
        row = np.floor(row) + height * np.arange(count).reshape(-1, 1, 1)
        table = tables.reshape(-1, width).astype(object)
        return _guarded(lambda *at: call.function(table, *at), np.broadcast_arrays(row, column))

    def _looked_up(self, call: Call, keys: Stack, *others: Stack) -> Stack:
        """One call for each table, with each key that is sought in it given once."""
        tables = 2 if call.name == "LOOKUP" else 1
        if any(stack.shape[1:] != (1, 1) for stack in (keys, *others[tables:])):
            raise _Apart
        keys = np.broadcast_to(self._plain(keys).ravel(), self.left_over.shape)
        alike = defaultdict(list)
        for row in range(len(keys)):
            alike[tuple(stack[row].tobytes() for stack in others if len(stack) > 1)].append(row)
        found = np.empty(len(keys), object)
        for rows in alike.values():
            table = [stack[rows[0] % len(stack)].astype(object) for stack in others]
            sought, place = np.unique(keys[rows], return_inverse=True)
            found[rows] = _sought(call, sought, table)[place]
        return compact(found).reshape(-1, 1, 1)


def _sought(call: Call, values: Any, table: list[Any]) -> Any:
    """A lookup of each of the `values`.

    The library reads a whole table for each value. So where the keys are a long column of rising
    numbers, it is given only the stretch in which each value lies.
    """
    keys = compact(table[0]).ravel()
    is_match = call.name == "MATCH" and all(mode.item() == 1 for mode in table[1:])
    is_lookup = call.name == "LOOKUP" and len(table) == 2
    columns = table if is_lookup else table[:1]
    if not (
        (is_match or is_lookup)
        and len(keys) > _STRETCH
        and all(column.shape == (len(keys), 1) for column in columns)
        and keys.dtype == values.dtype == float
        and (np.diff(keys) > 0).all()
    ):
        return _guarded(lambda value: call.function(value, *table), [values])
    found = np.empty(len(values), object)
    stretches = np.searchsorted(keys[_STRETCH::_STRETCH], values, side="right")
    for stretch in np.unique(stretches).tolist():
        start, own = stretch * _STRETCH, stretches == stretch
        part = [column[start : start + _STRETCH + 1] for column in columns]
        results = _guarded(lambda value, part=part: call.function(value, *part), [values[own]])
        found[own] = results + start if is_match and start else results
    return found


def _require_room(stacks: list[Stack]) -> None:
    if max(map(len, stacks)) > (room := room_for(max(stack[0].size for stack in stacks))):
        raise TooMany(room)


def _cell_by_cell(call: Call, stacks: list[Stack]) -> Stack:
    _require_room(stacks)
    try:
        values, is_done = _unguarded(call, stacks)
    except (NotImplementedError, ArithmeticError, TypeError, ValueError):
        return _guarded(call.function, _spread(stacks))
    if is_done.all():
        return values
    values = values.astype(object)
    values[~is_done] = _guarded(call.function, [stack[~is_done] for stack in _spread(stacks)])
    return compact(values)


def _spread(stacks: list[Stack]) -> Sequence[Stack]:
    try:
        return np.broadcast_arrays(*stacks)
    except ValueError:
        raise _Apart from None


def _unguarded(call: Call, stacks: list[Stack]) -> tuple[Stack, Any]:
    """The results of the operation inside the library's guard, and where they are to be trusted."""
    operation = inspect.unwrap(call.function)
    if call.name in LOGIC_OPERATORS:
        x, y = map(_numbers, stacks)
        is_clear = (x == y) | (abs(x - y) > _NEARLY_EQUAL * abs(x))
        return LOGIC_OPERATORS[call.name](x, y), is_clear
    if call.name in _OF_NUMBERS:
        numbers = [_numbers(stack, logical=True) for stack in stacks]
        is_plain = reduce(np.logical_and, map(np.isfinite, numbers))
        if call.name in _OF_ARRAYS and len(stacks) == getattr(operation, "nin", len(stacks)):
            values = operation(*numbers)
        else:
            plain = (np.where(is_plain, each, 1.0) for each in numbers)
            values = _numbers(np.frompyfunc(operation, len(stacks), 1)(*plain))
        return values, is_plain & np.isfinite(values)
    if call.name == "IF" and all(stack.dtype != object for stack in stacks):
        values = compact(np.frompyfunc(operation, len(stacks), 1)(*stacks))
        return values, np.ones(values.shape, bool)
    raise NotImplementedError


def _guarded(function: Callable[..., Any], arrays: Sequence[Any]) -> Any:
    """The library's function of each cell in arrays of one size."""
    columns = (array.astype(object).reshape(-1, 1) for array in arrays)
    values = np.asarray(function(*columns), object)
    if values.size != arrays[0].size:  # some faults in one cell give one error for them all
        raise _Apart
    return compact(values.reshape(arrays[0].shape))


def _numbers(stack: Stack, *, logical: bool = False) -> Stack:
    """Floats, with NaN for all but numbers. With `logical`, TRUE is 1 and FALSE is 0."""
    if stack.dtype == float or (logical and stack.dtype == bool):
        return stack.astype(float, copy=False)
    kinds = _NUMBERS | {bool} if logical else _NUMBERS
    values = [value if type(value) in kinds else np.nan for value in stack.ravel().tolist()]
    return np.array(values, float).reshape(stack.shape)
