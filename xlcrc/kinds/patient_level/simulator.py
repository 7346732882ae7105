"""A patient-level model and its loop, ready to follow people."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from itertools import tee
from typing import Generic

import numpy as np

from xlcrc.analysis.evaluator import Faults
from xlcrc.expressions.arithmetic import Array, Mask
from xlcrc.kinds.patient_level.engine.tally import Means
from xlcrc.kinds.patient_level.engine.workers import Work, in_chunks
from xlcrc.kinds.patient_level.specification import Inputs, Packed, Patients
from xlcrc.model.values.arms import Samples, Values, arm_values, count_draws, redrawn
from xlcrc.model.values.plan import Plan
from xlcrc.problems import ModelError, Problem


class Simulator(ABC, Generic[Patients]):
    """Turns a plan's values into a loop's inputs, and simulates people with them."""

    simulate: Work  # gives sums on the axes (strategy, stratum, sum)

    def __init__(self, plan: Plan[Patients]) -> None:
        self.plan, self.specification = plan, plan.specification
        self.values = list(arm_values(plan, 1))

    @abstractmethod
    def arrays(self, arms: Sequence[Values[Patients]], draws: np.ndarray) -> Inputs:
        """The inputs in these draws. Their `horizon` is infinite, and a budget sets it."""

    @abstractmethod
    def pack(self, inputs: Inputs) -> Packed: ...

    @abstractmethod
    def members(self, packed: Packed) -> Mask:
        """Which strata each group holds, on the axes (group, stratum), with `all` last."""

    def failure(self, packed: Packed, seed: int, people: range, draw: Samples) -> Problem:
        """Why these people's sums are not numbers. `draw` has the one set of values behind them."""
        return Problem(None, "the results are too large to be numbers. Check the inputs' units.")

    def base_inputs(self) -> dict[str, Array]:
        """The inputs at their own values, with a row for each strategy."""
        return dict(self.arrays(self.values, np.array([0])))

    def drawn_inputs(self, samples: Samples) -> tuple[Inputs, Faults]:
        """The inputs of the valid draws: a row for each draw, and within it each strategy."""
        changed, faults = self.plan.reached_by(samples), Faults(count_draws(samples))
        arms = list(redrawn(self.values, samples))
        for values in arms:
            faults.add(self.specification.kind.breaches(values, changed))
        return self.arrays(arms, np.flatnonzero(faults.valid)), faults

    def packed_draws(self, samples: Samples) -> tuple[dict[int, Packed], Faults]:
        """The packed inputs of each valid draw, by its position among the samples."""
        inputs, faults = self.drawn_inputs(samples)
        valid = np.flatnonzero(faults.valid).tolist()
        parts = [np.split(part, len(valid)) for part in self.pack(inputs)] if valid else []
        return dict(zip(valid, zip(*parts, strict=True), strict=True)), faults

    def means(self, jobs: Iterable[tuple[Packed, int]], size: int, seed: int) -> Iterator[Means]:
        """The mean results of each job: packed inputs, and the first of `size` people to follow."""
        jobs, again = tee(jobs)
        chunks = ((packed, seed, range(first, first + size)) for packed, first in jobs)
        for sums, (packed, _) in zip(in_chunks(self.simulate, chunks, size), again, strict=True):
            yield Means(self.specification, _by_group(sums, self.members(packed)))

    def base_means(self, jobs: Sequence[Packed], size: int) -> list[Means]:
        """The same for the first people at the inputs' own values, where a failure is an error."""
        seed = self.specification.seed
        found = list(self.means([(packed, 0) for packed in jobs], size, seed))
        for packed, means in zip(jobs, found, strict=True):
            if means.has_failed:
                raise ModelError([self.failure(packed, seed, range(means.followed, size), {})])
        return found

    @staticmethod
    def in_rows(by_arm: Sequence[Array], draws: np.ndarray) -> Array:
        """Each arm's values of one quantity, with a row for each draw and within it each arm."""
        parts = [value[:, 0, 0] for value in by_arm]
        table = np.empty((len(draws), len(parts), *parts[0].shape[1:]))
        for arm, part in enumerate(parts):
            table[:, arm] = part[draws] if len(part) > 1 else part
        return table.reshape(-1, *table.shape[2:])


def simulator_of(plan: Plan[Patients]) -> Simulator[Patients]:
    return plan.specification.kind.simulator(plan)


def _by_group(sums: Array, members: np.ndarray) -> Array:
    # Not a matrix product, whose rounding differs from row to row: equal strategies must tie.
    return np.stack([sums[:, group].sum(axis=1) for group in members], axis=1)
