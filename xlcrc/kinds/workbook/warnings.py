"""What is doubtful in the cells that a model points at."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

import numpy as np

from xlcrc.kinds.workbook.calculation import ArmValues, Calculation, Used, batches, compute
from xlcrc.kinds.workbook.proof import RECALCULATE, shown
from xlcrc.kinds.workbook.random_cells import trial
from xlcrc.kinds.workbook.specification import Pointer, WorkbookPlan, as_meant
from xlcrc.kinds.workbook.wrong_cells import wrong_cells
from xlcrc.model.specification import setting_key
from xlcrc.model.values.arms import arm_values
from xlcrc.model.values.plan import Plan
from xlcrc.model.warnings.overrides import given_overrides, odd_sizes
from xlcrc.model.warnings.settings import odd_shares
from xlcrc.problems import InputWarning, ModelError, listed
from xlcrc.spreadsheet.values import agree

STORED_DRAW, FEEDS_ONLY_RAND = "stored random draw", "feeds only RAND"
_MOST_NAMED = 5
_PERCENT_RATIO = 20  # a percentage is 100 times its share, less any change that was meant


def base_warnings(plan: WorkbookPlan) -> Iterator[InputWarning]:
    arms = list(arm_values(plan))
    yield from odd_sizes(arms)
    yield from odd_shares(arms)
    yield from _settings(plan)
    yield from _replacements(plan)
    yield from _constant_outputs(plan)
    yield from wrong_cells(plan)
    yield from _percentages(arms)
    try:
        calculation = Calculation(arms)
    except ModelError:
        return  # only a draft gets this far, and its notes give the reason
    yield from _twins(calculation)
    yield from _stale_values(arms)
    yield from _stored_draw(plan, calculation.used)
    yield from doubtful_formulas(plan, calculation.used)
    yield from _idle_parameters(plan)


def scenario_warnings(plan: WorkbookPlan) -> Iterator[InputWarning]:
    arms = list(arm_values(plan))
    yield from _percentages(arms)
    try:
        used = Calculation(arms).used
    except ModelError:
        return  # its own run says why
    yield from _stored_draw(plan, used)
    yield from doubtful_formulas(plan, used)
    yield from _stale_values(arms)


def doubtful_formulas(plan: WorkbookPlan, used: Used) -> Iterator[InputWarning]:
    """One warning for each reason why Excel may give something else at these inputs."""
    by_reason: dict[str, list[str]] = {}
    for cell, reason in sorted(used.doubts.items()):
        by_reason.setdefault(reason, []).append(plan.specification.proved.name(cell))
    for reason, (first, *others) in by_reason.items():
        more = f" The same holds for {len(others):,} more." if others else ""
        yield InputWarning(
            plan.specification.files[0].location,
            f"{first} was proved only at the stored inputs. At others Excel may give another "
            f"value than xlcrc, because {reason}.{more} Mend the formula, or type these inputs "
            "into the workbook and compare.",
            f"doubtful formula: {first}",
        )


def _settings(plan: WorkbookPlan) -> Iterator[InputWarning]:
    specification = plan.specification
    if specification.proved.book.is_manual:
        yield InputWarning(
            specification.files[0].location,
            "the workbook is set to manual calculation, so what Excel shows may lag behind its "
            f"inputs. The cells that the outputs use are up to date, or are refused. {RECALCULATE}",
            "manual calculation",
        )
    for name in ("discount_costs", "discount_effects"):
        key = setting_key(name)
        if (at := specification.quantities[key].location) and not plan.users.get(key):
            only = " It only discounts the value of information." if "costs" in name else ""
            yield InputWarning(
                at,
                f"{name} has no effect on the outputs, which the workbook discounts by itself."
                f"{only} Point a parameter at the workbook's own rate.",
                f"idle setting: {name}",
            )


def _replacements(plan: WorkbookPlan) -> Iterator[InputWarning]:
    specification = plan.specification
    overridden = {key for _, key, _ in given_overrides(specification.variants)}
    varied = {p.key for p in specification.parameters if p.distribution or p.spread}
    for pointer in specification.pointers:
        name, cell = pointer.name, specification.proved.name(pointer.cell)
        is_given = not pointer.is_blank and not (specification.draw and pointer.key in varied)
        if pointer.is_formula and (is_given or pointer.key in overridden):
            yield InputWarning(
                pointer.at,
                f"'{name}' replaces the formula in {cell}, which then no longer follows its own "
                "inputs. If that is not meant, point at one of those.",
                f"replaces a formula: {name}",
            )
        is_text = pointer.key in specification.reading.label_keys
        own = as_meant(pointer.own)
        is_no_switch = pointer.is_logical and type(own) is float and own not in (0, 1)
        if is_no_switch or (pointer.own is not None and is_text != isinstance(own, str)):
            put = "TRUE or FALSE" if is_no_switch else "text" if is_text else "a number"
            yield InputWarning(
                pointer.at,
                f"'{name}' puts {put} in {cell}, which holds "
                f"{shown(pointer.own)}. See that this is the right cell.",
                f"other type: {name}",
            )


def _percentages(arms: list[ArmValues]) -> Iterator[InputWarning]:
    """Warn of 3.5 for a cell that holds 0.035, or the reverse."""
    plan = arms[0].plan
    specification = plan.specification
    spreads = {parameter.key: parameter.spread for parameter in specification.parameters}
    for pointer in specification.pointers:
        if type(own := as_meant(pointer.own)) is not float or specification.draw:
            continue
        if pointer.key in specification.reading.label_keys:
            continue
        # A low end near 0 is usual, so only the high one is compared.
        keys = filter(None, [pointer.key, spreads.get(pointer.key, {}).get("high")])
        for key, values in product(keys, arms):
            small, large = sorted([own, number := values.number(key)])
            if 0 < small < 1 < large <= 100 and large >= _PERCENT_RATIO * small:
                meant = number / 100 if number > own else number * 100
                yield InputWarning(
                    values.cell(key) or pointer.at,
                    f"this puts {number:g} in {specification.proved.name(pointer.cell)}, which "
                    f"holds {own:g}. If one of them is a percentage, write {meant:g}.",
                    f"percent or share: {pointer.name}",
                )
                break


def _stale_values(arms: list[ArmValues]) -> Iterator[InputWarning]:
    """A blank value is the stored one, though the cell's formula may give another in some arm."""
    plan = arms[0].plan
    proved = plan.specification.proved
    following = [p for p in plan.specification.pointers if p.is_blank and p.is_formula]
    for batch in batches(arms, 1) if following else ():
        try:
            used = compute(proved, batch.cells, batch.replaced).used
            live = [p for p in following if p.cell in used and p.cell not in batch.replaced]
            found = compute(proved, [pointer.cell for pointer in live], batch.replaced)
        except ModelError:
            continue  # its own run says why
        for pointer in live:
            number = float(found.numbers[pointer.cell][0])
            if np.isnan(number) or agree(number, pointer.own_number):
                continue
            if compute(proved, [pointer.cell], batch.replaced).used.kept:
                continue  # it is a stored random draw, which has a warning of its own
            yield InputWarning(
                pointer.at,
                f"{proved.name(pointer.cell)} is a formula that gives {number:g} "
                f"({plan.describe(arms[batch.arms[0]].arm)}), but '{pointer.name}' stands for its "
                f"stored {pointer.own_number:g}. A draw or a range would put a number around that "
                "in its place, in every strategy. Point at the input that the formula picks up.",
                f"stored value: {pointer.name}",
            )
            following.remove(pointer)


def _constant_outputs(plan: WorkbookPlan) -> Iterator[InputWarning]:
    specification, proved = plan.specification, plan.specification.proved
    inputs = {pointer.cell for pointer in specification.pointers}
    for arm, each in enumerate(plan.arms):
        for (outcome, _), (cell, at) in specification.outputs(arm).items():
            if not proved.is_formula(cell) and cell not in inputs:
                yield InputWarning(
                    at,
                    f"{proved.name(cell)} is a constant, so no parameter can move it. If a macro "
                    "pasted it there, point at the formula that it was copied from.",
                    f"constant output: {each.strategy}, {outcome}",
                )


def _twins(calculation: Calculation) -> Iterator[InputWarning]:
    specification = calculation.arms[0].plan.specification
    results = calculation.amounts.reshape(len(specification.strategies), -1)
    for position, strategy in enumerate(specification.strategies):
        same = (n for n in range(position) if np.array_equal(results[n], results[position]))
        if (first := next(same, None)) is not None:
            other = specification.strategies[first].name
            outputs = specification.outputs(position * len(specification.subgroups))
            yield InputWarning(
                next(iter(outputs.values())).at,
                f"'{other}' and '{strategy.name}' have the same results. Give each its own cells, "
                "or set the workbook's switch for each in the table 'strategies'.",
                f"same strategies: {other}, {strategy.name}",
            )


def _stored_draw(plan: WorkbookPlan, used: Used) -> Iterator[InputWarning]:
    proved = plan.specification.proved
    if random := sorted(filter(proved.is_random, used.kept)):
        yield InputWarning(
            plan.specification.files[0].location,
            f"a run or a dsa rests on one random draw: the values that were saved in "
            f"{len(random):,} RAND() cells, such as {proved.name(random[0])}. For the base case, "
            "point a parameter at the workbook's switch for PSA, and turn it off.",
            STORED_DRAW,
        )


def _idle_parameters(plan: WorkbookPlan) -> Iterator[InputWarning]:
    specification = plan.specification
    idle, drawn = specification.pointers, set[Pointer]()
    for scenario in [None, *specification.scenarios]:
        if not idle:
            return
        own = Plan(specification, scenario) if scenario else plan
        try:
            moving = _moving_a_run(own)
            idle = [pointer for pointer in idle if pointer.cell not in moving]
            if idle and Calculation(list(arm_values(own))).used.kept:
                drawn.update(pointer for pointer in idle if pointer.cell in trial(own).used)
        except ModelError:
            continue  # its own run says why
    varied = {p.key for p in specification.parameters if p.distribution or p.spread}
    varied |= {key for _, key, _ in given_overrides(specification.variants)}
    listed_only = [p for p in idle if p in drawn and p.is_blank and p.key not in varied]
    advice = "which keep their stored values in a run or a dsa, and are drawn only in psa."
    for pointer in idle:
        name, cell = pointer.name, specification.proved.name(pointer.cell)
        if pointer not in drawn:
            message = f"no output uses {cell} as the workbook is set, so '{name}' changes nothing."
            yield InputWarning(pointer.at, message, f"unused cell: {name}")
        elif pointer not in listed_only:
            message = f"'{name}' cannot move a run: {cell} only feeds RAND() cells, {advice}"
            yield InputWarning(pointer.at, message, f"{FEEDS_ONLY_RAND}: {name}")
    if listed_only:
        names = [pointer.name for pointer in listed_only[:_MOST_NAMED]]
        names += [f"{more:,} more"] if (more := len(listed_only) - len(names)) else []
        feed = "they only feed" if len(names) > 1 else "it only feeds"
        message = f"{listed(names)} cannot move a run: {feed} RAND() cells, {advice}"
        yield InputWarning(listed_only[0].at, message, FEEDS_ONLY_RAND)


def _moving_a_run(plan: WorkbookPlan) -> Used:
    """A random cell may read some of its inputs before it comes to its RAND()."""
    proved, used = plan.specification.proved, Used()
    for batch in batches(list(arm_values(plan)), 1):
        kept = compute(proved, batch.cells, batch.replaced).used.kept
        stored = {cell: proved.stored(cell) for cell in kept}
        used.add(compute(proved, batch.cells, {**batch.replaced, **stored}).used)
    return used
