"""The cohort trace."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from xlcrc.expressions.arithmetic import Array, where
from xlcrc.kinds.cohort.specification import CohortSpecification, CohortValues

_MANY_DRAWS = 200


def usable(values: CohortValues, key: str) -> Array:
    """A value, with 0 where it fails in a place that nobody can be in."""
    value = values[key]
    return value if values.is_finite(key) else where(values.needed(key), value, 0.0)


def _share(values: CohortValues, key: str) -> Array:
    """A probability, whose last row holds for any later cycles."""
    return values.until_settled(key) if values.is_finite(key) else usable(values, key)


def run_trace(values: CohortValues) -> Array:
    """Occupancy on the axes (draw, cycle, slot). Each cycle of a tunnel has its own slot.

    It has one draw for all, if none of them changes a probability or an initial share.
    Only the transitions that exist are stepped; no state-by-state matrix is built. Both ways of
    stepping add the same products in the same order, so they agree to the last bit.
    """
    specification = values.plan.specification
    initial = [values[state.initial][:, 0, 0] for state in specification.states]
    # Each transition's, on the axes (cycle, slot, draw).
    shares = [_share(values, t.probability).transpose(1, 2, 0) for t in specification.transitions]
    draws = max(each.shape[-1] for each in (*initial, *shares))
    trace = np.empty((values.cycles + 1, specification.slots[-1].stop, draws))
    trace[0] = 0
    for share, columns in zip(initial, specification.slots, strict=True):
        trace[0, columns.start] = share
    (_step_in_place if draws >= _MANY_DRAWS else _step_at_once)(trace, specification, shares)
    return trace.transpose(2, 0, 1)


def _step_in_place(trace: Array, specification: CohortSpecification, shares: list[Array]) -> None:
    """With many draws, copying the probabilities costs more than a loop over the transitions."""
    slots = specification.slots
    flows = np.empty((max(state.slots for state in specification.states), trace.shape[2]))
    moves, is_cleared = [], dict[int, bool]()
    for move, share in zip(specification.transitions, shares, strict=True):
        flow = flows[: specification.states[move.source].slots]
        # The first arrivals in a plain state are written there, and not added to zeros.
        is_plain = len(flow) == specification.states[move.target].slots == 1
        is_first = is_plain and move.target not in is_cleared
        is_cleared.setdefault(move.target, not is_first)
        moves.append((slots[move.source], slots[move.target], move.stays, share, flow, is_first))
    cleared = [columns for state, columns in enumerate(slots) if is_cleared.get(state, True)]
    for cycle, (now, then) in enumerate(pairwise(trace)):
        for columns in cleared:
            then[columns] = 0
        for source, target, stays, share, flow, is_first in moves:
            probability = share[cycle if cycle < len(share) else -1]
            np.multiply(now[source], probability, out=then[target] if is_first else flow)
            if is_first:
                continue
            if len(flow) == 1:
                arrivals = then[target.start]
                arrivals += flow[0]
            elif stays:
                then[target.start + 1 : target.stop] += flow[:-1]
                then[target.stop - 1] += flow[-1]
            else:
                flow[0] += then[target.start]
                np.add.reduce(flow, axis=0, out=then[target.start])


def _step_at_once(trace: Array, specification: CohortSpecification, shares: list[Array]) -> None:
    """With few draws, the loop costs more."""
    cycles, draws = len(trace) - 1, trace.shape[2]
    sources, targets = specification.edges
    rows, start = min(max(map(len, shares)), cycles), 0
    stacked = np.empty((rows, len(sources), draws))
    for transition, share in zip(specification.transitions, shares, strict=True):
        stop = start + specification.states[transition.source].slots
        stacked[:, start:stop] = share[:rows] if len(share) >= rows else share[-1]
        if 1 < len(share) < rows:
            stacked[: len(share), start:stop] = share
        start = stop
    places = (targets[:, None] * draws + np.arange(draws)).ravel()
    flat = trace.reshape(len(trace), -1)
    for cycle in range(cycles):
        flows = trace[cycle].take(sources, axis=0) * stacked[cycle if cycle < rows else -1]
        flat[cycle + 1] = np.bincount(places, flows.ravel(), flat.shape[1])
