"""What the warnings need to know of a simulation's logic, without following anyone."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np

from xlcrc.expressions import nodes
from xlcrc.expressions.evaluate import evaluate
from xlcrc.expressions.nodes import ExpressionError, Node
from xlcrc.expressions.parser import parse
from xlcrc.kinds.simulation.logic import logic_of
from xlcrc.kinds.simulation.specification import NEVER_KEY, Action, Event, SimulationPlan
from xlcrc.model.graph import reached
from xlcrc.model.reading.label_values import results_of
from xlcrc.model.specification import role_of
from xlcrc.model.values.arms import arm_values
from xlcrc.problems import InputWarning
from xlcrc.tables.grid import name_key


class Survey:
    def __init__(self, plan: SimulationPlan) -> None:
        self.plan, self.specification = plan, plan.specification
        self.quantities, self.logic = plan.specification.quantities, logic_of(plan)
        self.arms = list(arm_values(plan))
        self.actions: list[tuple[Event, Action]] = [
            (event, action) for event in self.specification.events for action in event.actions
        ]
        self.events = {event.key: event for event in self.specification.events}
        self._results: dict[str, list[Node]] = {}

    def warning(self, key: str, rule: str, message: str) -> InputWarning:
        """At the cell of the quantity, and named after it."""
        quantity = self.quantities[key]
        return InputWarning(quantity.location, message, f"{rule}: {quantity.label}")

    def definitions(self, key: str) -> list[Node]:
        """Its own, and each strategy's and scenario's."""
        variants = self.specification.variants
        overrides = (variant.overrides[key] for variant in variants if key in variant.overrides)
        return [self.quantities[key].node, *overrides]

    @cached_property
    def typed(self) -> list[tuple[str, Node]]:
        """Each cell that differs between people, as it was typed, before any call is rewritten."""
        found = []
        for key, quantity in self.quantities.items():
            if key in self.plan.by_person and quantity.location and role_of(key) != "part":
                with suppress(ExpressionError):  # a label without quotes
                    found.append((key, parse(quantity.text)))
        return found

    def key_of(self, written: Node) -> str:
        """The key behind a typed name, or else an empty one."""
        if isinstance(written, nodes.Name):
            return self.specification.names.get(name_key(written.text), "")
        return ""

    def behind(self, *keys: str) -> set[str]:
        """The quantities and all that they read, under any strategy or scenario."""
        return reached(keys, self._uses)

    @cached_property
    def _uses(self) -> dict[str, list[str]]:
        uses = {key: list(used) for key, used in self.specification.uses.items()}
        for variant in self.specification.variants:
            for key, node in variant.overrides.items():
                uses[key] += nodes.references(node)
        return uses

    def through(self, key: str, parts: Callable[[Node], Iterable[Node]]) -> Iterator[Node]:
        """The `parts` of its definitions, and those of the quantities among them in turn."""
        pending, seen = [key], {key}
        while pending:
            for definition in self.definitions(pending.pop()):
                for part in parts(_as_typed(definition)):
                    yield part
                    if isinstance(part, nodes.Ref) and part.key and part.key not in seen:
                        seen.add(part.key)
                        pending.append(part.key)

    def results(self, key: str) -> list[Node]:
        """What its value may be as it stands, with no arithmetic in between."""
        if key not in self._results:
            blank = nodes.Ref("")
            self._results[key] = [part for part in self.through(key, results_of) if part != blank]
        return self._results[key]

    def numbers(self, node: Node) -> list[float]:
        """Its value under each strategy. There is none if it differs between people."""
        is_open = any(isinstance(p, nodes.Overridden | nodes.Personal) for p in nodes.walk(node))
        if is_open or self.logic.is_personal(node):
            return []
        with np.errstate(all="ignore"):
            return [float(np.ravel(evaluate(node, values))[0]) for values in self.arms]

    def is_never(self, key: str) -> bool:
        """Whether the cell says never, and no strategy or scenario says otherwise."""
        ends = (part for part in self.results(key) if not isinstance(part, nodes.Ref))
        never = self.quantities[NEVER_KEY].node
        return all(part == never for part in ends) and NEVER_KEY in self.behind(key)

    @cached_property
    def leads_to(self) -> dict[str, list[str]]:
        """What each event sets, other than to cancel it, if the person then stays."""
        return {
            key: [action.target for action in event.actions if not self.is_never(action.value)]
            for key, event in self.events.items()
            if not event.ends
        }

    @cached_property
    def repeating(self) -> set[str]:
        """The events that can lead to themselves."""
        return {key for key, own in self.leads_to.items() if key in reached(own, self.leads_to)}

    def setters(self, event: Event) -> list[Event]:
        """The events that can give it a new time."""
        return [self.events[key] for key, targets in self.leads_to.items() if event.key in targets]

    def is_once(self, event: Event) -> bool:
        """Whether it has only a first time, or is set only by one event that is itself once."""
        seen = {event.key}
        while setters := self.setters(event):
            if setters[1:] or setters[0].key in seen or not self.is_never(event.initial):
                return False
            seen.add((event := setters[0]).key)
        return True


def _as_typed(node: Node) -> Node:
    if isinstance(node, nodes.Override):
        return node.body if node.number is None else nodes.Number(node.number)
    return node


def words_of(name: str) -> set[str]:
    return set(re.findall(r"[a-z]+", name.casefold()))
