"""What the analyses need from a model: the results of a set of draws."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from xlcrc.analysis.decision import net_monetary_benefit
from xlcrc.analysis.totals import DISCOUNTED, Totals
from xlcrc.expressions.arithmetic import Array, Mask
from xlcrc.model.schema import ALL, COST
from xlcrc.model.uncertainty.distributions import Uncertainty
from xlcrc.model.uncertainty.sampling import sample
from xlcrc.model.values.arms import Samples, count_draws
from xlcrc.model.values.plan import Plan
from xlcrc.model.values.rules import Breach
from xlcrc.problems import InputWarning, Problem
from xlcrc.start_up import pd

Progress = Callable[[int, int], None]  # done, total
DRAW = "draw:number"  # the key under which a PSA's samples hold each draw's number, from 0
SEED = "draw:seed"  # and the seed


@dataclass(frozen=True)
class Fault:
    """How many draws break one rule, with an example."""

    draws: int
    example: Problem


@dataclass(frozen=True)
class Evaluation:
    """Discounted costs and effects per person, on the axes (draw, strategy)."""

    cost: Array
    effect: Array
    valid: Mask
    faults: dict[str, Fault]
    sign: int = 1  # -1 where less of the effect is better

    def net_benefit(self, threshold: float) -> Array:
        return net_monetary_benefit(self.cost, self.effect, threshold, self.sign)


class Faults:
    """Collects the breaches in a set of draws, over all arms."""

    def __init__(self, draws: int) -> None:
        self.valid = np.ones(draws, bool)
        self._where: dict[str, Mask] = {}
        self._examples: dict[str, Problem] = {}

    def add(self, breaches: Iterable[Breach]) -> None:
        for breach in breaches:
            where = np.broadcast_to(breach.where.any(axis=(1, 2)), len(self.valid))
            self._where[breach.rule] = self._where.get(breach.rule, False) | where
            self.valid &= ~where
            if breach.rule not in self._examples and (example := breach.first()):
                self._examples[breach.rule] = example

    def found(self) -> dict[str, Fault]:
        return {rule: Fault(int(self._where[rule].sum()), e) for rule, e in self._examples.items()}

    def evaluation(self, cost: Array, effect: Array) -> Evaluation:
        valid = self.valid & np.isfinite((cost + effect).sum(axis=1))
        return Evaluation(cost, effect, valid, self.found())


class Details(ABC):
    """A model's results other than cost and effect, whose intervals `psa` gives."""

    # For those of the tables in `intervals.LABELS` that it has: a row that names each number.
    labels: dict[str, pd.DataFrame]

    @abstractmethod
    def compute(self, samples: Samples) -> dict[str, Array]:
        """For each table, its numbers on the axes (draw, row). NaN where one has no value."""


class Evaluator(ABC):
    """Computes a plan in many draws at once, for one subgroup or for all."""

    is_exact = True  # and not an estimate from a sample of people
    chunk = 8192  # how many draws it takes best at a time
    not_of_draws: tuple[str, ...] = ()  # the model's warnings that do not hold for a PSA

    def __init__(self, plan: Plan, subgroup: str) -> None:
        self.strategies = [strategy.name for strategy in plan.specification.strategies]
        self.sign = plan.specification.settings.sign  # -1 where less of the effect is better
        self.group = plan.specification.group(subgroup)

    @abstractmethod
    def evaluate(self, samples: Samples) -> Evaluation:
        """Compute each draw of the `samples`. NaN leaves a parameter as the model defines it."""

    def all_results(self, samples: Samples) -> Array:
        """Every number that a parameter might move, in a row for each draw."""
        found = self.evaluate(samples)
        return np.hstack([found.cost, found.effect])

    def details(self, *, with_trace: bool) -> Details | None:
        """What computes the measures, and the trace if wanted. None for a kind with neither."""
        return None

    def notes(self, threshold: float | None) -> list[str]:
        """What a reader should know of the draws evaluated so far."""
        return []

    def warnings(self) -> list[InputWarning]:
        """What is doubtful in the draws evaluated so far."""
        return []


class TotalsEvaluator(Evaluator):
    """For a kind with no quicker way to its cost and effect than computing every total."""

    def __init__(self, plan: Plan, subgroup: str) -> None:
        super().__init__(plan, subgroup)
        specification = plan.specification
        compared = (COST, specification.settings.effect)
        self._compared = list(map(specification.outcomes.index, compared))

    @abstractmethod
    def _totals(self, samples: Samples, faults: Faults) -> Totals:
        """What is invalid in the draws is added to `faults`."""

    def evaluate(self, samples: Samples) -> Evaluation:
        faults = Faults(count_draws(samples))
        found = self._totals(samples, faults).outcomes[:, :, self.group, :, DISCOUNTED]
        return faults.evaluation(*(found[..., position] for position in self._compared))


def evaluator_of(plan: Plan, subgroup: str = ALL) -> Evaluator:
    return plan.specification.kind.evaluator(plan, subgroup)


def evaluate_in_chunks(
    evaluator: Evaluator,
    samples: Callable[[range], Samples],
    draws: int,
    *,
    workers: int = 1,
    progress: Progress | None = None,
) -> Evaluation:
    """Evaluate `draws` draws, a chunk at a time on each of `workers` threads.

    `samples` gives the parameters for a range of draws. Only the results are kept, so memory grows
    by a few numbers a draw.
    """
    # Freeing one large block tells glibc to keep freed memory. Otherwise every chunk gets
    # fresh pages from the system, which takes longer than the arithmetic.
    np.empty(31 << 20, np.uint8)
    shape = (draws, len(evaluator.strategies))
    cost, effect = np.empty(shape, order="F"), np.empty(shape, order="F")
    valid = np.empty(draws, bool)
    faults: dict[str, Fault] = {}
    chunks = [range(draws)[n : n + evaluator.chunk] for n in range(0, draws, evaluator.chunk)]
    parts = _in_order(lambda chunk: evaluator.evaluate(samples(chunk)), chunks, workers)
    for chunk, part in zip(chunks, parts, strict=True):
        rows = slice(chunk.start, chunk.stop)
        cost[rows], effect[rows], valid[rows] = part.cost, part.effect, part.valid
        for rule, fault in part.faults.items():
            earlier = faults.get(rule, Fault(0, fault.example))
            faults[rule] = Fault(earlier.draws + fault.draws, earlier.example)
        if progress:
            progress(chunk.stop, draws)
    return Evaluation(cost, effect, valid, faults, evaluator.sign)


def evaluate_draws(
    evaluator: Evaluator,
    uncertainty: Uncertainty,
    seed: int,
    draws: int,
    *,
    workers: int = 1,
    progress: Progress | None = None,
) -> Evaluation:
    """Sample the parameters from their distributions, and evaluate each draw."""

    def samples(chunk: range) -> Samples:
        numbers = np.arange(chunk.start, chunk.stop, dtype=float)
        return {**sample(uncertainty, seed, chunk), DRAW: numbers, SEED: np.full(len(chunk), seed)}

    return evaluate_in_chunks(evaluator, samples, draws, workers=workers, progress=progress)


def evaluate_all(evaluator: Evaluator, samples: Samples) -> Evaluation:
    """Evaluate samples that are all at hand. The results of an invalid draw are NaN."""
    found = evaluate_in_chunks(
        evaluator,
        lambda chunk: {key: values[chunk.start : chunk.stop] for key, values in samples.items()},
        count_draws(samples),
    )
    found.cost[~found.valid] = found.effect[~found.valid] = np.nan
    return found


def _in_order(
    work: Callable[[range], Evaluation], chunks: list[range], workers: int
) -> Iterator[Evaluation]:
    if workers == 1:
        yield from map(work, chunks)
        return
    pool = ThreadPoolExecutor(workers)  # NumPy releases the interpreter's lock
    try:
        yield from pool.map(work, chunks)
    finally:
        pool.shutdown(cancel_futures=True)


# Beyond this share, the draws left out can be the whole tail of a 95% interval.
MOST_INVALID = 0.02


def invalid_notes(evaluation: Evaluation) -> list[str]:
    invalid, draws = int((~evaluation.valid).sum()), len(evaluation.valid)
    if not invalid:
        return []
    return [
        f"{invalid:,} of {draws:,} draws are invalid, and are left out of every result.",
        *(f"In {f.draws:,} draws, as in this one: {f.example}" for f in evaluation.faults.values()),
    ]


def bias_warnings(evaluation: Evaluation, command: str) -> list[InputWarning]:
    """A warning if so many of the `command`'s draws are invalid that its results are biased.

    It points at the cell that fails most often.
    """
    invalid, draws = int((~evaluation.valid).sum()), len(evaluation.valid)
    if invalid <= max(1, MOST_INVALID * draws):
        return []
    worst = max(evaluation.faults.values(), key=lambda fault: fault.draws, default=None)
    where = ", most often at this cell" if worst else ""
    message = (
        f"the results of the draws are biased, because {invalid:,} of {draws:,} "
        f"({invalid / draws:.0%}) are invalid{where}, and those that remain are no fair sample. "
        "Use distributions that keep to possible values, such as beta for a probability and "
        "dirichlet for a row of them."
    )
    at = worst.example.location if worst else None
    return [InputWarning(at, message, f"invalid draws: {command}")]
