"""Parameters that change no result, however they are moved."""

from __future__ import annotations

import functools
from collections import defaultdict
from itertools import combinations, product

import numpy as np

from xlcrc.analysis.evaluator import evaluator_of
from xlcrc.expressions import nodes
from xlcrc.expressions.arithmetic import Array, Mask
from xlcrc.model.graph import reached
from xlcrc.model.reading.overrides import overridden
from xlcrc.model.specification import CYCLES, THRESHOLD, Specification, Variant, role_of
from xlcrc.model.uncertainty.distributions import first_arm
from xlcrc.model.values.plan import Plan
from xlcrc.model.values.switches import choosers

# Each is a factor and an offset. Some are large, since a switch or a cap may ignore a small one.
MOVES = [(0.5, 0.0), (1.01, 0.0), (2.0, 0.0), (1.0, 1.0), (1.0, -1.0), (0.0, 0.0), (0.0, 1.0)]
MOST_PAIRED = 16  # switches that are also flipped two at a time
FEW_PATIENTS = (300, 3000)  # who are followed first, since most parameters already matter to them
_MOST_AT_ONCE = 1000
_SETTING_UP = 3000  # so many people take about as long to follow as a run takes to prepare
_FEW_TRIALS = 120  # so many at once take little more time than one
Change = dict[str, tuple[float, float]]


def inert_parameters(plan: Plan) -> list[str]:
    """The names of the parameters that change no result.

    A switch, which is a parameter of 0 or 1, may turn another off. So one that seems inert is tried
    again with the switches flipped, singly and in pairs.
    One that holds a label is set to every label in turn, and one that steers a CHOOSE to every
    option.
    """
    specification, start = plan.specification, first_arm(plan)
    # A parameter that sets the horizon, the threshold or a spread matters, whatever the results.
    others = [key for key in specification.quantities if role_of(key) == "spread"]
    exempt = reached([CYCLES, THRESHOLD, *others, *specification.used_by_scenarios], plan.uses)
    keys = [parameter.key for parameter in specification.parameters if parameter.key not in exempt]
    labels = [key for key in keys if key in specification.reading.label_keys]
    # One that differs between people is logic. It counts if it is used, as a label does.
    unmoved = {*labels, *plan.by_person}
    labels = [key for key in labels if key not in plan.by_person]
    numbers = [key for key in keys if key not in unmoved]
    counts = {key: count for key, count in choosers(plan).items() if key not in plan.by_person}
    movable = [key for key in dict.fromkeys([*keys, *counts]) if key not in plan.by_person]
    everyone = getattr(specification, "patients", 1)
    samples = {everyone: specification}
    for size in (size for size in FEW_PATIENTS if size < everyone):
        samples[size] = specification.kind.with_sample(specification, patients=size)
    perturbation = functools.cache(lambda n: _Perturbation(samples[n], plan.scenario, movable))
    inert = [key for key in keys if key not in unmoved or key not in plan.extents]
    switches = [key for key in numbers if plan.is_constant(key) and start.number(key) in (0, 1)]
    flipped = dict.fromkeys(switches, (-1.0, 1.0))
    singly = [{key: flip} for key, flip in flipped.items()]
    paired = [a | b for a, b in combinations(singly[:MOST_PAIRED], 2)]
    codes = range(len(specification.reading.labels))
    relabelled = [{key: (0.0, float(code))} for key in labels for code in codes]
    options = [{key: (0.0, n + 1.0)} for key, count in counts.items() for n in range(count)]
    plain: list[Change] = [{}]
    rounds = product(samples, (plain, [*options, *singly, *relabelled], paired))
    # The cheapest come first, so that the dear ones have few parameters left to try.
    for size, backgrounds in sorted(rounds, key=lambda r: (r[0] + _SETTING_UP) * len(r[1])):
        if used := [key for key in inert if key in plan.extents]:
            moved = perturbation(size).influential(used, backgrounds)
            inert = [key for key in inert if key not in moved]
    return [specification.quantities[key].label for key in inert]


def _same(results: Array, unmoved: Array) -> Mask:
    return np.isclose(results, unmoved, rtol=1e-13, atol=0, equal_nan=True)


class _Perturbation:
    """The model with each parameter as value x factor + offset, in every strategy and subgroup."""

    def __init__(
        self, specification: Specification, scenario: Variant | None, keys: list[str]
    ) -> None:
        overrides = dict(scenario.overrides) if scenario else {}
        for key in keys:
            scaled = nodes.Chain((nodes.Overridden(), nodes.Default(1, f"factor:{key}")), ("*",))
            moved = nodes.Chain((scaled, nodes.Default(0, f"offset:{key}")), ("+",))
            overrides[key] = overridden(moved, overrides.get(key, nodes.Overridden()))
        self._evaluator = evaluator_of(Plan(specification, Variant("", overrides)))
        self._is_slow = getattr(specification, "patients", 1) >= _SETTING_UP

    def influential(self, keys: list[str], backgrounds: list[Change]) -> set[str]:
        """Those of the parameters `keys` that change a result under one of the `backgrounds`."""
        left, start = keys, 0
        room = min(self._evaluator.chunk, _FEW_TRIALS) if self._evaluator.is_exact else 0
        while left and start < len(backgrounds):
            count = room // (1 + len(left) * len(MOVES))
            lot = backgrounds[start : start + max(count, 1)]
            if count:
                moved = self._in_one_pass(left, lot)
            else:
                moved = self._by_moves([key for key in left if key not in lot[0]], lot[0])
            left, start = [key for key in left if key not in moved], start + len(lot)
        return set(keys) - set(left)

    def _in_one_pass(self, keys: list[str], backgrounds: list[Change]) -> set[str]:
        """Every move under every background, for an evaluator that refuses none."""
        trials = [
            (number, key, {**background, key: move})
            for number, background in enumerate(backgrounds)
            for key, move in product(keys, MOVES)
            if key not in background
        ]
        if not trials:
            return set()
        results = self._results([*backgrounds, *(change for _, _, change in trials)])
        same = _same(results[len(backgrounds) :], results[[number for number, _, _ in trials]])
        return {key for (_, key, _), row in zip(trials, same, strict=True) if not row.all()}

    def _by_moves(self, keys: list[str], background: Change) -> set[str]:
        found: set[str] = set()
        movable: set[str] = set()
        # What has shown an effect is dropped, as most have after one move. Many people are so slow
        # to follow that every move is taken by itself.
        is_exact = self._evaluator.is_exact
        at_once = min(self._evaluator.chunk, _MOST_AT_ONCE)
        for moves in [[move] for move in MOVES] if self._is_slow else [MOVES[:1], MOVES[1:]]:
            trials = list(product([key for key in keys if key not in found], moves))
            for start in range(0, len(trials), at_once):
                tried = trials[start : start + at_once]
                results = self._results([background, *({**background, k: m} for k, m in tried)])
                same = _same(results[1:], results[0])
                refused = np.isnan(results[:, 0]) & (not is_exact)
                if refused[0]:
                    return set()
                for (key, _), row, invalid in zip(tried, same, refused[1:], strict=True):
                    if not invalid:
                        (movable if row.all() else found).add(key)
        # If every move of a parameter is invalid, as for a share of a whole, it counts too.
        return set(keys) - (movable - found)

    def _results(self, changes: list[Change]) -> Array:
        """Every outcome and measure, in a row for each change."""
        samples: dict[str, Array] = defaultdict(lambda: np.full(len(changes), np.nan))
        for draw, change in enumerate(changes):
            for key, move in change.items():
                for name, value in zip(("factor", "offset"), move, strict=True):
                    samples[f"{name}:{key}"][draw] = value
        return self._evaluator.all_results(dict(samples))
