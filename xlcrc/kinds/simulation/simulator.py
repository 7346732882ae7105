"""A simulation's values as the inputs of its loop."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from xlcrc.analysis.evaluator import DRAW
from xlcrc.expressions.arithmetic import Mask
from xlcrc.expressions.evaluate import evaluate
from xlcrc.kinds.patient_level.engine.workers import CHUNK
from xlcrc.kinds.patient_level.simulator import Simulator
from xlcrc.kinds.patient_level.specification import Inputs, Packed
from xlcrc.kinds.simulation.engine import record as r
from xlcrc.kinds.simulation.engine.source import Program
from xlcrc.kinds.simulation.failures import describe_failure
from xlcrc.kinds.simulation.logic import logic_of
from xlcrc.kinds.simulation.specification import (
    HORIZON,
    SAME_TIME,
    SimulationPlan,
    SimulationSpecification,
)
from xlcrc.model.specification import setting_key
from xlcrc.model.values.arms import Samples, Values, arm_values
from xlcrc.problems import Problem

_SHORT_STEPS = (1 / 365.25, 7 / 365.25, 1 / 12, 0.25, 0.5)  # of the curves, in years


class LogicSimulator(Simulator[SimulationSpecification]):
    def __init__(self, plan: SimulationPlan) -> None:
        super().__init__(plan)
        self.program = Program(logic_of(plan))
        self.simulate = self.program.loop

    def arrays(self, arms: Sequence[Values[SimulationSpecification]], draws: np.ndarray) -> Inputs:
        with np.errstate(all="ignore"):
            numbers = [[evaluate(node, values) for values in arms] for node in self.program.numbers]
        keys = (HORIZON, setting_key("discount_costs"), setting_key("discount_effects"))
        found = {key: self.in_rows([values[key] for values in arms], draws) for key in keys}
        for key in self.program.columns:
            found[key] = self.in_rows([values[key] for values in arms], draws)
        found["numbers"] = np.stack([self.in_rows(parts, draws) for parts in numbers], axis=1)
        return found | {"horizon": np.full(len(draws) * len(arms), np.inf)}

    def pack(self, inputs: Inputs) -> Packed:
        """Each strategy's inputs in a row, and where each column starts in it."""
        horizon, cut = inputs[HORIZON], inputs["horizon"]
        head = np.empty((len(horizon), r.SETTINGS))
        head[:, r.COST_FORCE] = np.log1p(inputs[setting_key("discount_costs")])
        head[:, r.EFFECT_FORCE] = np.log1p(inputs[setting_key("discount_effects")])
        head[:, r.UNTIL] = np.minimum(horizon, cut)
        # An event at the end of a budget's year belongs to the next.
        head[:, r.LAST] = np.minimum(horizon + SAME_TIME, cut - SAME_TIME)
        head[:, r.CURVE_STEP] = list(map(curve_step, horizon))
        parts = [head, inputs["numbers"]]
        for column in (inputs[key].reshape(len(head), -1) for key in self.program.columns):
            parts.append(np.column_stack([(np.diff(column) >= 0).all(axis=1), column]))
        spans = np.cumsum([part.shape[1] for part in parts])[1:] + 1
        return np.hstack(parts), np.tile(spans, (len(head), 1))

    def members(self, packed: Packed) -> Mask:
        return np.eye(len(self.specification.groups), dtype=bool)

    def failure(self, packed: Packed, seed: int, people: range, draw: Samples) -> Problem:
        for start in range(0, len(people), CHUNK):
            followed = self.program.loop.follow(packed, seed, people[start : start + CHUNK])
            if followed.stop:
                values = list(arm_values(self.plan, 1, draw))
                number = f", draw {int(draw[DRAW][0]) + 1:,}" if DRAW in draw else ""
                found = describe_failure(self.program, followed, values, number)
                advice = f" `xlcrc run --explain {followed.stop[0] + 1}` prints this life."
                return found if draw else replace(found, message=found.message + advice)
        return super().failure(packed, seed, people, draw)


def curve_step(horizon: float) -> float:
    """The shortest round step with which the curves' points reach the horizon."""
    least = horizon / (r.CURVE_POINTS - 1)
    return next((step for step in _SHORT_STEPS if step >= least), float(math.ceil(least)))
