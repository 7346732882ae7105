"""The loop over people, each of whom lives once under every strategy.

It is the same for every model. A model's own logic is in the few functions that `source` writes,
which take the place of the stand-ins here in a copy of `follow`.
"""

from __future__ import annotations

import math
import threading
import types
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from xlcrc import limits
from xlcrc.analysis.journal import digest, source_digest
from xlcrc.expressions.arithmetic import Array
from xlcrc.kinds.patient_level.engine.compiling import compiled, jitable
from xlcrc.kinds.patient_level.engine.streams import person_seed, uniform
from xlcrc.kinds.patient_level.engine.tally import MOMENTS, PEOPLE, add_person
from xlcrc.kinds.patient_level.specification import Packed
from xlcrc.kinds.simulation.engine import lowering, native, scalars, special
from xlcrc.kinds.simulation.engine import record as r
from xlcrc.kinds.simulation.engine.native import always_inline, pointer, scratch, seldom
from xlcrc.kinds.simulation.specification import NEVER, SAME_TIME

AT, WIDTH = r.Layout(), 0
begin: Any = None  # sets the attributes and the first times
accrue: Any = None  # works out the yearly rates, and pays them over the span
happen: Any = None  # runs an event's actions, and pays its payoffs
earliest_of: Any = None  # the time of the next event
ends: Any = None  # whether the person leaves at an event
cost_of: Any = None
effect_of: Any = None
_MOST_EVENTS = limits.EVENTS
_lock = threading.Lock()


def follow(
    inputs: Array,
    columns: Array,
    seed: int,
    first: int,
    count: int,
    record: Array,
    sums: Array,
    trace: Array,
    stop: Array,
) -> None:
    """Add each person's results to `sums`, or say in `stop` where that failed.

    `v` is the person's record, and `p` a strategy's inputs. `trace` keeps the record after each
    occasion, as far as it has rows.
    """
    v = scratch(WIDTH) if WIDTH <= r.SMALL else pointer(record, 0)
    spans = pointer(columns, 0)
    _copy(pointer(record, 0), v, WIDTH)
    size, room = sums.shape[2], trace.shape[1]
    for person in range(first, first + count):
        own = person_seed(seed, person)
        usual_cost = usual_effect = 0.0
        for arm in range(len(inputs)):
            p = pointer(inputs, arm * inputs.shape[1])
            for at in range(AT.members):
                v[at] = 0.0
            v[r.EVENT], v[r.COST_FACTOR], v[r.EFFECT_FACTOR] = r.START, 1.0, 1.0
            failed, occasion, left = begin(p, spans, v, own, arm), 0, NEVER
            while not failed:
                if occasion < room:
                    _copy(v, pointer(trace, (arm * room + occasion) * WIDTH), WIDTH)
                if left < NEVER or v[r.EVENT] == r.AT_HORIZON:
                    break
                occasion += 1
                earliest, event, then = earliest_of(v), r.AT_HORIZON, p[r.UNTIL]
                if earliest <= p[r.LAST]:
                    event, then = 0, earliest
                    while v[AT.times + event] > earliest + SAME_TIME:
                        event += 1
                if then <= v[r.NOW] + SAME_TIME:
                    then = v[r.NOW]
                _discount(p, v, then)
                if v[r.SPAN] > 0:
                    failed = accrue(p, spans, v, own, arm)
                    if failed:
                        break
                v[r.NOW], v[r.EVENT] = then, event
                if event != r.AT_HORIZON:
                    v[AT.times + event] = NEVER
                    failed = happen(event, p, spans, v, own, arm)
                    if failed:
                        break
                    if v[AT.counts + event] == 0:
                        v[AT.firsts + event] = then
                    v[AT.counts + event] += 1
                    v[r.EVENTS_SO_FAR] += 1
                    if ends(event):
                        left = then
                    elif occasion > _MOST_EVENTS:
                        failed = r.ENDLESS
            if failed:
                stop[r.PERSON], stop[r.STRATEGY], stop[r.STEP] = person, arm, failed
                _copy(v, pointer(record, 0), WIDTH)
                return

            cost, effect = cost_of(v), effect_of(v)
            if arm == 0:
                usual_cost, usual_effect = cost, effect
            for group in range(AT.groups + 1):
                if group == AT.groups or v[AT.members + group]:
                    row = pointer(sums, (arm * (AT.groups + 1) + group) * size)
                    add_person(row, cost, effect, usual_cost, usual_effect)
                    _add_history(row, v, AT, left, p[r.CURVE_STEP])
    _copy(v, pointer(record, 0), WIDTH)


@jitable
def _copy(source: Array, target: Array, count: int) -> None:
    seldom()
    for at in range(count):
        target[at] = source[at]


@jitable
def _discount(p: Array, v: Array, then: float) -> None:
    """The factors at `then`, and what one unit a year is worth from now until then."""
    always_inline()
    v[r.SPAN] = span = then - v[r.NOW]
    cost_force, effect_force = p[r.COST_FORCE], p[r.EFFECT_FORCE]
    cost, effect = v[r.COST_FACTOR], v[r.EFFECT_FACTOR]
    if span > 0:
        cost = effect = math.exp(-cost_force * then)
        if effect_force != cost_force:
            effect = math.exp(-effect_force * then)
    v[r.COST_YEARS] = (v[r.COST_FACTOR] - cost) / cost_force if cost_force else span
    v[r.EFFECT_YEARS] = (v[r.EFFECT_FACTOR] - effect) / effect_force if effect_force else span
    v[r.COST_FACTOR], v[r.EFFECT_FACTOR] = cost, effect


@jitable
def _add_history(sums: Array, v: Array, at: r.Layout, left: float, step: float) -> None:
    """After the amounts come the counts of events, and then people by the time of something.

    That is each event's first time, leaving, and leaving without having had each event.
    """
    always_inline()
    for amount in range(2 * at.components):
        sums[MOMENTS + amount] += v[at.amounts + amount]
    counts = MOMENTS + 2 * at.components
    curves = counts + at.events
    gone, has_left = curves + at.events * r.CURVE_POINTS + _point(left, step), left < NEVER
    sums[gone] += has_left  # adding 0 is quicker than a branch that is mispredicted
    for event in range(at.events):
        count = v[at.counts + event]
        sums[counts + event] += count
        first = curves + event * r.CURVE_POINTS + _point(v[at.firsts + event], step)
        without = gone + (event + 1) * r.CURVE_POINTS
        sums[first if count > 0 else without] += (count > 0) | has_left


@jitable
def _point(time: float, step: float) -> int:
    """The first point of the curves at which something at this time has happened."""
    steps, last = (time - SAME_TIME) * (1 / step), r.CURVE_POINTS - 1.0
    return int(scalars.sooner(steps + 1, last))


class Followed(NamedTuple):
    sums: Array  # on the axes (strategy, group, sum)
    record: Array  # of the last person, under the last strategy that they reached
    trace: Array  # of that person, on the axes (strategy, occasion, place in the record)
    stop: tuple[int, int, int] | None  # the person, the strategy and the step that failed


@dataclass(frozen=True)
class Loop:
    """A model's loop, as a value that can be sent to a worker and compiled there."""

    source: str
    layout: r.Layout
    width: int  # of a person's record

    @property
    def __name__(self) -> str:
        """The same for models that differ only in their numbers and names."""
        return f"follow_{digest(self.source, self.layout, source_digest(__name__))[:16]}"

    def __call__(self, packed: Packed, seed: int, people: range) -> Array:
        """The people's sums. If a life fails, they are NaN, but count the people before it."""
        sums, _, _, stop = self.follow(packed, seed, people)
        if stop:
            sums[:] = np.nan
            sums[..., PEOPLE] = stop[0] - people.start
        return sums

    def follow(self, packed: Packed, seed: int, people: range, occasions: int = 0) -> Followed:
        """Follow the people, and keep the last one's first `occasions`. Unused rows hold NaN."""
        (inputs, spans), at = packed, self.layout
        size = MOMENTS + 2 * at.components + at.events + (2 * at.events + 1) * r.CURVE_POINTS
        sums, record = np.zeros((len(inputs), at.groups + 1, size)), np.zeros(self.width)
        trace, stop = np.full((len(inputs), occasions, self.width), np.nan), np.zeros(3, np.int64)
        with _lock:  # or else each thread would make a copy of its own, and compile that
            loop = compiled(_with_logic(self))
        inputs = np.ascontiguousarray(inputs)
        loop(inputs, spans[0], seed, people.start, len(people), record, sums, trace, stop)
        person, strategy, step = map(int, stop)
        return Followed(sums, record, trace, (person, strategy, step) if step else None)


@cache
def _with_logic(loop: Loop) -> Callable[..., None]:
    native.link()
    if special.is_used_by(loop.source):
        special.link()
    written = {**scalars.NAMES, **special.NAMES, "uniform": uniform}
    given = set(written)
    exec(loop.source, written)  # it holds only positions and our own names
    own = {name: written[name] for name in written.keys() - given - {"__builtins__"}}
    lowering.inline(loop.source, written, loop.__name__)
    return types.FunctionType(
        follow.__code__, {**globals(), **own, "AT": loop.layout, "WIDTH": loop.width}, loop.__name__
    )
