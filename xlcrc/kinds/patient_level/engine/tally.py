"""Sums over people, from which come the means and their Monte Carlo errors.

A row of sums holds the moments below, and then each component, discounted and undiscounted.
"""

from __future__ import annotations

import numpy as np

from xlcrc.expressions.arithmetic import Array
from xlcrc.kinds.patient_level.engine.compiling import jitable
from xlcrc.model.schema import COST
from xlcrc.model.specification import Specification

PEOPLE, COST_SQUARED, EFFECT_SQUARED, EXTRA_COST_SQUARED, EXTRA_EFFECT_SQUARED, PRODUCT = range(6)
MOMENTS = 6


@jitable
def add_person(
    sums: Array, cost: float, effect: float, comparator_cost: float, comparator_effect: float
) -> None:
    extra_cost, extra_effect = cost - comparator_cost, effect - comparator_effect
    sums[PEOPLE] += 1
    sums[COST_SQUARED] += cost * cost
    sums[EFFECT_SQUARED] += effect * effect
    sums[EXTRA_COST_SQUARED] += extra_cost * extra_cost
    sums[EXTRA_EFFECT_SQUARED] += extra_effect * extra_effect
    sums[PRODUCT] += extra_cost * extra_effect


class Means:
    """Means per person, from sums on the axes (strategy, group, sum). The comparator is first.

    Where less of the effect is better, `extra_effect` is what is averted.
    """

    def __init__(self, specification: Specification, sums: Array) -> None:
        self._specification, end = specification, MOMENTS + 2 * len(specification.components)
        self.has_failed = not np.isfinite(sums).all()
        self.people = sums[..., PEOPLE]
        self._means = sums / np.maximum(self.people, 1)[..., None]
        self.components = self._means[..., MOMENTS:end].reshape(*sums.shape[:-1], -1, 2)
        self.others = self._means[..., end:]  # whatever else the loop has summed
        self.cost, self.effect = (
            self._total(name)[..., 0] for name in (COST, specification.settings.effect)
        )
        health = specification.settings.sign * self.effect
        self.extra_cost, self.extra_effect = self.cost - self.cost[0], health - health[0]

    @property
    def followed(self) -> int:
        """How many people were followed to the end, before any whose life failed."""
        return int(self.people[0, -1])

    @property
    def outcomes(self) -> Array:
        return np.stack(list(map(self._total, self._specification.outcomes)), axis=-2)

    def _total(self, outcome: str) -> Array:
        own = [name == outcome for name, _ in self._specification.components]
        return np.asarray(self.components[..., own, :].sum(axis=-2))

    def errors(self) -> dict[str, Array]:
        """The standard error of each mean."""
        means = self._means
        return {
            name: self._error(means[..., moment] - mean**2)
            for name, moment, mean in [
                ("cost", COST_SQUARED, self.cost),
                ("effect", EFFECT_SQUARED, self.effect),
                ("incremental_cost", EXTRA_COST_SQUARED, self.extra_cost),
                ("incremental_effect", EXTRA_EFFECT_SQUARED, self.extra_effect),
            ]
        }

    def benefit_error(self, price: Array | float) -> Array:
        """The standard error of the incremental net benefit, at this price per unit of effect."""
        means = self._means
        square = price**2 * means[..., EXTRA_EFFECT_SQUARED] + means[..., EXTRA_COST_SQUARED]
        square -= 2 * price * self._specification.settings.sign * means[..., PRODUCT]
        return self._error(square - (price * self.extra_effect - self.extra_cost) ** 2)

    def _error(self, variance: Array) -> Array:
        return np.sqrt(np.maximum(variance, 0) / np.maximum(self.people - 1, 1))
