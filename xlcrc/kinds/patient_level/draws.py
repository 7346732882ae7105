"""A patient-level model as an evaluator: the outer loop over parameters."""

from __future__ import annotations

import numpy as np

from xlcrc.analysis.evaluator import DRAW, Evaluation, Evaluator
from xlcrc.expressions.arithmetic import Array
from xlcrc.kinds.patient_level.engine.tally import Means
from xlcrc.kinds.patient_level.simulator import simulator_of
from xlcrc.kinds.patient_level.specification import Patients
from xlcrc.model.values.arms import Samples
from xlcrc.model.values.plan import Plan
from xlcrc.model.values.rules import Breach
from xlcrc.problems import ModelError, Problem


class PatientDraws(Evaluator):
    """Simulates a sample of people in each draw of the parameters.

    Numbered draws, as in a PSA, each follow people of their own, so that the Monte Carlo error
    averages out. Other draws all follow the same people, so that only the parameters differ between
    them.
    """

    is_exact = False
    chunk = 32

    def __init__(self, plan: Plan[Patients], subgroup: str) -> None:
        super().__init__(plan, subgroup)
        self._simulator = simulator_of(plan)
        self._first: Means | None = None

    def evaluate(self, samples: Samples) -> Evaluation:
        simulator, specification = self._simulator, self._simulator.specification
        (valid, faults), size = simulator.packed_draws(samples), specification.patients_per_draw
        firsts = [int(samples[DRAW][draw]) * size if DRAW in samples else 0 for draw in valid]
        jobs = zip(valid.values(), firsts, strict=True)
        cost, effect = np.full((2, len(faults.valid), len(self.strategies)), np.nan)
        found = simulator.means(jobs, size, specification.seed)
        for means, draw, first in zip(found, valid, firsts, strict=True):
            if means.has_failed:
                people = range(first + means.followed, first + size)
                own = {key: values[draw : draw + 1] for key, values in samples.items()}
                problem = simulator.failure(valid[draw], specification.seed, people, own)
                faults.add([_in_one_draw(problem, draw, len(faults.valid))])
                continue
            self._first = self._first or means
            if not means.people[0, self.group]:
                group = specification.groups[self.group]
                raise ModelError(f"nobody among {size:,} is in the subgroup '{group}'. Use more.")
            cost[draw], effect[draw] = means.cost[:, self.group], means.effect[:, self.group]
        return faults.evaluation(cost, effect)

    def all_results(self, samples: Samples) -> Array:
        """Values that are invalid, or with which a life fails, give a row of NaN."""
        simulator, specification = self._simulator, self._simulator.specification
        valid, faults = simulator.packed_draws(samples)
        jobs = [(packed, 0) for packed in valid.values()]
        runs = list(simulator.means(jobs, specification.patients, specification.seed))
        rows = [np.concatenate([m.components, m.others, m.people], axis=None) for m in runs]
        found = np.full((len(faults.valid), len(rows[0]) if rows else 1), np.nan)
        for draw, means, row in zip(valid, runs, rows, strict=True):
            if not means.has_failed:
                found[draw] = row
        return found

    def notes(self, threshold: float | None) -> list[str]:
        specification = self._simulator.specification
        note = f"Each draw follows {specification.patients_per_draw:,} people"
        if not self._first or len(self.strategies) == 1:
            return [f"{note}."]
        error = self._first.benefit_error(threshold or 0)[:, self.group].max()
        shown = f"{error:,.0f}" if error >= 100 else f"{error:.3g}"
        return [
            f"{note}, which gives its incremental {'net benefit' if threshold else 'cost'} a "
            f"standard error of up to {shown}. More patients lessen it."
        ]


def _in_one_draw(problem: Problem, draw: int, draws: int) -> Breach:
    where = (np.arange(draws) == draw).reshape(-1, 1, 1)
    return Breach(f"stopped:{problem.location}", where, lambda _: problem)
