"""A workbook in many draws at once."""

from __future__ import annotations

import contextlib
import threading

import numpy as np

from xlcrc.analysis.evaluator import DRAW, SEED, Faults, TotalsEvaluator
from xlcrc.analysis.totals import DISCOUNTED, Totals
from xlcrc.expressions.arithmetic import Array
from xlcrc.kinds.workbook import second_opinion
from xlcrc.kinds.workbook.calculation import Calculation, Used, uniforms_of
from xlcrc.kinds.workbook.random_cells import cut_off, drawn_twice, switched_off, trial
from xlcrc.kinds.workbook.reading import LIBREOFFICE_DRAWS
from xlcrc.kinds.workbook.specification import WorkbookPlan
from xlcrc.kinds.workbook.warnings import FEEDS_ONLY_RAND, STORED_DRAW, doubtful_formulas
from xlcrc.model.values.arms import Samples, arm_values, count_draws, redrawn
from xlcrc.problems import InputWarning, ModelError

MOST_NUMBERS = 20_000_000  # in the cells of one chunk of draws, at 8 bytes each
FEWEST_DRAWS = 8


class WorkbookDraws(TotalsEvaluator):
    not_of_draws = (STORED_DRAW, FEEDS_ONLY_RAND)

    def __init__(self, plan: WorkbookPlan, subgroup: str) -> None:
        super().__init__(plan, subgroup)
        self._plan, self._arms = plan, list(arm_values(plan))
        base = Calculation(self._arms).used
        self._order = list(base.formulas)
        self._used, self._lock = Used(), threading.Lock()
        self._seed: int | None = None  # of the PSA, once its draws have come
        self._opinion: second_opinion.Opinion | None = None
        size = base.size
        if base.kept:  # drawing them takes further cells
            with contextlib.suppress(ModelError):  # which only a PSA must refuse
                size = max(size, trial(plan).used.size)
        self.chunk = min(max(MOST_NUMBERS // max(size, 1), FEWEST_DRAWS), self.chunk)

    def all_results(self, samples: Samples) -> Array:
        """Where the workbook has random cells, each row has the same draw of them."""
        draws = count_draws(samples)
        random = uniforms_of(1, range(1))
        arms = list(redrawn(self._arms, samples))
        found = Calculation(arms, draws, lambda call: np.repeat(random(call), draws), self._order)
        return found.totals().components[..., DISCOUNTED].reshape(draws, -1)

    def _totals(self, samples: Samples, faults: Faults) -> Totals:
        draws, random = count_draws(samples), None
        if DRAW in samples:
            first, self._seed = int(samples[DRAW][0]), int(samples[SEED][0])
            random = uniforms_of(self._seed, range(first, first + draws))
        arms = list(redrawn(self._arms, samples))
        for values in arms:
            faults.add(self._plan.specification.kind.breaches(values, self._plan.uses))
        calculation = Calculation(arms, draws, random, self._order)
        faults.add(calculation.breaches())
        with self._lock:
            self._used.add(calculation.used)
        with np.errstate(all="ignore"):
            return calculation.totals()

    def notes(self, threshold: float | None) -> list[str]:
        notes = [self._plan.specification.proved.summary(self._used.formulas)]
        if self._seed is None:
            return notes
        if cells := {call.cell for call in self._used.drawn}:
            notes.append(f"The workbook's own random cells are drawn: {len(cells):,} of them.")
        if opinion := self._second_opinion():
            return [*notes, opinion.text]
        return [
            *notes,
            "No draw was checked against LibreOffice. `audit` does that, and so does `psa` with "
            f"the setting {LIBREOFFICE_DRAWS}.",
        ]

    def warnings(self) -> list[InputWarning]:
        specification = self._plan.specification
        at, found = specification.files[0].location, list(doubtful_formulas(self._plan, self._used))
        if self._seed is None:
            return found
        if not self._used.drawn and (reason := switched_off(self._plan)):
            found.append(InputWarning(at, reason, "random cells are not reached"))
        found += [*drawn_twice(self._plan), *cut_off(self._plan)]
        if singly := sorted(self._used.singly):
            message = (
                f"the draws are slow, because {len(singly):,} of the formulas had to be computed "
                f"draw by draw, such as {specification.proved.name(singly[0])}."
            )
            found.append(InputWarning(at, message, "slow formulas"))
        if (opinion := self._second_opinion()) and opinion.agrees is False:
            found.append(InputWarning(at, opinion.text, "LibreOffice differs"))
        return found

    def _second_opinion(self) -> second_opinion.Opinion | None:
        count = self._plan.specification.libreoffice_draws
        if count and self._seed is not None and not self._opinion:
            self._opinion = second_opinion.on_draws(self._plan, self._seed, count)
        return self._opinion
