"""What a simulation must satisfy before anyone is followed."""

from __future__ import annotations

from collections.abc import Container, Iterator

from xlcrc.expressions import nodes
from xlcrc.kinds.simulation.input_limits import limit_breaches, personal_limits
from xlcrc.kinds.simulation.logic import Logic, logic_of
from xlcrc.kinds.simulation.specification import SimulationPlan, SimulationSpecification
from xlcrc.model.graph import reached
from xlcrc.model.specification import role_of
from xlcrc.model.values.arms import Values
from xlcrc.model.values.rules import Breach, root_breaches
from xlcrc.model.values.validation import cell_using, value_problems
from xlcrc.problems import Problem


def simulation_breaches(
    values: Values[SimulationSpecification], among: Container[str]
) -> Iterator[Breach]:
    plan = values.plan
    roots = [key for key in plan.roots if key in among and key not in plan.by_person]
    yield from root_breaches(values, roots)
    yield from limit_breaches(values, among)


def misplaced_personal_values(plan: SimulationPlan) -> Iterator[tuple[str, str]]:
    """What differs between people, where one number for everyone belongs."""
    specification = plan.specification
    for key, quantity in specification.quantities.items():
        if key not in plan.by_person:
            continue
        if role_of(key) in ("setting", "spread", "covariance"):
            advice = " Give each their age in an attribute named age."
            advice = advice if quantity.label == "start_age" else ""
            fault = "differs between people or with time, but must be one number"
            yield key, f"{quantity.label} {fault}.{advice}"
        for node in (n for arm in plan.arms for n in nodes.walk(plan.definition(key, arm))):
            match node:
                case nodes.Call("LOOKUP" | "MATCH", (_, nodes.ColumnRef(column), *_)):
                    if column in plan.by_person:
                        label = specification.quantities[column].label
                        yield key, f"the keys in {label} differ between people. Make them fixed."


def simulation_problems(plan: SimulationPlan) -> Iterator[tuple[str, Problem]]:
    logic = logic_of(plan)
    yield from (("order", problem) for problem in _used_too_early(logic))
    yield from (("label", problem) for problem in _labels_among_numbers(plan.specification))
    yield from (("personal", problem) for problem in _uncertain_and_personal(plan))
    yield from (("limit", problem) for problem in personal_limits(plan))
    yield from value_problems(plan)


def _used_too_early(logic: Logic) -> Iterator[Problem]:
    plan, specification = logic.plan, logic.specification
    quantities = specification.quantities
    unset = {each.key for each in (*specification.attributes, *specification.events)}
    for attribute in specification.attributes:
        for key in (key for key in logic.steps[attribute.initial].state if key in unset):
            if key == attribute.key:
                fault = "its own value, which it does not have yet. Change it in an action."
            elif role_of(key) == "event":
                fault = (
                    f"the time of '{quantities[key].label}', but attributes are set before events. "
                    "Draw the time in an attribute, and use that in both places."
                )
            else:
                fault = f"'{quantities[key].label}', which is set further down. Move that row up."
            at = cell_using(plan, attribute.initial, plan.by_person)
            yield Problem(at, f"the initial value of '{attribute.name}' uses {fault}")
        unset.remove(attribute.key)
    events = {event.key: event for event in specification.events}
    for circle in logic.starting_order[1]:
        names = " → ".join(events[key].name for key in (*circle, circle[0]))
        at = cell_using(plan, events[circle[0]].initial, plan.by_person)
        yield Problem(at, f"the first times are circular: {names}. Set one of them in an action.")


def _labels_among_numbers(specification: SimulationSpecification) -> Iterator[Problem]:
    """A label is held as a code, which a number would be taken for."""
    quantities, labels = specification.quantities, specification.reading.label_keys
    actions = [action for event in specification.events for action in event.actions]
    settings = [(each.key, each.initial) for each in specification.attributes]
    for target, key in [*settings, *((action.target, action.value) for action in actions)]:
        name, at = quantities[target].label, quantities[key].location
        if role_of(target) == "event" and key in labels:
            yield Problem(at, f"this is a label, but '{name}' is an event, and needs a time.")
        elif target in labels and key not in labels:
            yield Problem(
                at,
                f"'{name}' is given a label elsewhere, but this is a number. Keep to one of them. "
                "A label needs double quotes if it looks like a number, or is also the name of an "
                "event or a parameter.",
            )


def _uncertain_and_personal(plan: SimulationPlan) -> Iterator[Problem]:
    """A draw would put one number in place of what differs between people."""
    specification = plan.specification
    for parameter in specification.parameters:
        is_drawn = parameter.distribution or (parameter.key,) * 2 in specification.covariance
        if parameter.key in plan.by_person and (is_drawn or parameter.spread):
            behind = (
                specification.quantities[k] for k in reached([parameter.key], specification.uses)
            )
            personal = (q for q in behind if isinstance(q.node, nodes.Personal))
            if used := sorted(q.text if q.node == nodes.Random() else q.label for q in personal):
                yield Problem(
                    specification.quantities[parameter.key].location,
                    f"'{parameter.name}' differs between people, through {used[0]}, so it cannot "
                    "have a distribution or a range. Give those to the parameters that it uses.",
                )
