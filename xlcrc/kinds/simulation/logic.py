"""A simulation under one scenario, as the steps that a person goes through.

The compiled loop, the live sheets and a person's history are all made from these steps.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

from xlcrc.expressions import nodes
from xlcrc.expressions.nodes import Node
from xlcrc.expressions.render import without_columns
from xlcrc.kinds.simulation.specification import Event, SimulationPlan
from xlcrc.kinds.simulation.streams import number_streams
from xlcrc.model.graph import in_order
from xlcrc.model.specification import role_of


@dataclass(frozen=True)
class Step:
    """One cell of the logic, worked out for a person.

    `terms` are the parameters and parts behind it that differ between people, each after those
    that it uses. Each has one value within the step. `streams` numbers those that are RAND().
    """

    key: str
    terms: tuple[str, ...]
    streams: dict[str, int]
    state: tuple[str, ...]  # what it reads of the time, the attributes and the events' times


class Logic:
    def __init__(self, plan: SimulationPlan) -> None:
        self.plan, self.specification = plan, plan.specification
        self._definitions: dict[str, list[Node]] = {}
        self._uses: dict[str, list[str]] = {}
        self.steps = {key: self._step(key) for key in dict.fromkeys(self.specification.cells())}

    def definitions(self, key: str) -> list[Node]:
        """Under each strategy. A column that differs between people is written item by item."""
        if key not in self._definitions:
            plan, quantities = self.plan, self.specification.quantities
            self._definitions[key] = [
                without_columns(
                    plan.definition(key, arm),
                    lambda column: nodes.children(quantities[column].node),
                    self._personal_columns,
                )
                for arm in plan.arms
            ]
        return self._definitions[key]

    def is_personal(self, node: Node) -> bool:
        """Whether its value differs between people, or over a life."""
        return not self.plan.by_person.isdisjoint(nodes.references(node))

    @cached_property
    def starting_order(self) -> tuple[list[Event], list[list[str]]]:
        """The events, each after those whose times its first time uses, and any circle of them."""
        events = {event.key: event for event in self.specification.events}
        order, circles = in_order(
            events, lambda key: (k for k in self.steps[events[key].initial].state if k in events)
        )
        return [events[key] for key in order], circles

    @cached_property
    def _personal_columns(self) -> set[str]:
        return {key for key in self.plan.by_person if role_of(key) == "column"}

    def _personal_uses(self, key: str) -> list[str]:
        if key not in self._uses:
            definitions = self.definitions(key) if key in self.plan.by_person else []
            found = (used for node in definitions for used in nodes.references(node))
            self._uses[key] = [used for used in found if used in self.plan.by_person]
        return self._uses[key]

    def _step(self, key: str) -> Step:
        behind = in_order([key], self._personal_uses)[0][:-1]
        streams = {other: self._streams[key, other] for other in self._random(behind)}
        leaves = (k for k in behind if isinstance(self._node(k), nodes.Personal))
        state = tuple(other for other in leaves if other not in streams)
        return Step(key, tuple(other for other in behind if other not in state), streams, state)

    def _node(self, key: str) -> Node:
        return self.specification.quantities[key].node

    def _random(self, keys: Iterable[str]) -> Iterator[str]:
        return (key for key in keys if isinstance(self._node(key), nodes.Random))

    @cached_property
    def _streams(self) -> dict[tuple[str, str], int]:
        return number_streams(self.specification)


@lru_cache(maxsize=1)  # validation, the warnings and the run all need it
def logic_of(plan: SimulationPlan) -> Logic:
    return Logic(plan)
