"""Deterministic sensitivity analysis."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

from xlcrc.analysis.case_name import CaseName
from xlcrc.analysis.deterministic import Deterministic, MissingBar
from xlcrc.analysis.evaluator import evaluator_of
from xlcrc.analysis.ranges import Ends, find_ranges
from xlcrc.analysis.reports import Dsa, Recipe
from xlcrc.analysis.tornado import icer_notes
from xlcrc.api.model import Model, PathLike, as_model
from xlcrc.api.outputs import Outputs, require, threshold_of
from xlcrc.api.plotting import charts_of
from xlcrc.api.simulating import for_draws
from xlcrc.model.schema import ALL
from xlcrc.model.values.plan import Plan
from xlcrc.model.values.validation import plan_for
from xlcrc.model.warnings.what_if import under_uncertainty
from xlcrc.problems import InputWarning
from xlcrc.start_up import pd
from xlcrc.workbook.reports.dsa import dsa_sheets

Choice = Sequence[str] | Mapping[str, Ends]


def dsa(
    model: Model | PathLike,
    output: PathLike | None = None,
    *,
    parameters: Choice = (),
    spread: float | None = None,
    grid: Choice = (),
    steps: int = 7,
    tornado: str = "net_benefit",
    threshold: float | None = None,
    scenario: str | None = None,
    subgroup: str = ALL,
    strategies: Sequence[str] = (),
    patients: int | None = None,
    figures: PathLike | None = None,
    figure_format: str = "png",
    template: PathLike | None = None,
    force: bool = False,
) -> Dsa:
    """Run a deterministic sensitivity analysis: one-way, two-way and threshold analysis.

    Each parameter is set in turn to both ends of its range, which gives the tornado diagram. Each
    range is also searched for the values at which another strategy becomes the best.

    Args:
        model: The model, as a `Model` from `load` or as the path of a workbook or a CSV folder.
        output: The results workbook to write, which ends in .xlsx, or in .xlsm to have buttons. By
            default no workbook is written.
        parameters: The parameters or numeric settings to vary, as a list of names or as a mapping
            from each name to (low, high) or None. Without given ends, a range is the parameter's
            `low` and `high`, or the central 95% of its posterior or distribution. By default every
            parameter that has a range is varied.
        spread: The share by which to vary a number that has no range, such as 0.2 for 20% each way.
            If it is given without `parameters`, such numbers are varied too. A named parameter with
            no range is varied by 20% by default.
        grid: Two parameters to vary together, in the same form as `parameters`.
        steps: The number of values that each of those two parameters takes.
        tornado: What the tornado diagram shows, which is "net_benefit" or "icer". Both are against
            the comparator. Net benefit gives way to cost if there is one strategy or no threshold.
        threshold: The willingness to pay for one unit of effect. By default it is the model's
            setting `threshold`.
        scenario: The name of a row in the model's table `scenarios`. By default the base case is
            used.
        subgroup: The name of one subgroup to analyse. By default the whole cohort is analysed.
        strategies: The names of the strategies, options or topics to set beside the comparator. By
            default they are all the rows of the table `strategies`.
        patients: The number of people that a patient-level model simulates in each run, in place of
            its setting `patients_per_draw`.
        figures: A folder in which to write each chart as an image file.
        figure_format: The format of those image files, which is "png" or "svg".
        template: A workbook of your own that gives the results workbook its look. By default the
            bundled template is used.
        force: Whether to replace an output that has been edited, or that seems to be open. An input
            is never replaced.

    Returns:
        The results at the ends of each range, the values at which the decision flips, and the grid.

    Raises:
        ModelError: The model or an argument cannot be used, or an output cannot be written.

    Examples:
        >>> import xlcrc
        >>> model = xlcrc.new("blank", "model.xlsx").path
        >>> result = xlcrc.dsa(model, parameters={"cost_drug": (500, 5000), "p_sick": None})
        >>> result.rows["parameter"].tolist()  # the widest bar of the tornado first
        ['cost_drug', 'p_sick']
        >>> result.flips[["parameter", "best_below", "best_above"]]
           parameter  best_below  best_above
        0  cost_drug  prevention  usual care
    """
    chosen, pair = _ends(parameters), _ends(grid)
    require(len(pair) in (0, 2), "a grid needs two different parameters.")
    require(2 <= steps <= 101, "steps must be from 2 to 101.")
    require(spread is None or 0 < spread <= 1, "the spread is a share: for 20%, write 0.2.")
    shown = "_".join(str(tornado).casefold().replace("-", " ").split())
    require(
        shown in ("net_benefit", "icer"), f"a tornado shows net_benefit or icer, not '{tornado}'."
    )
    model = as_model(model)
    plan = plan_for(model._specification, scenario)
    outputs = Outputs(output, figures, figure_format, template, model, plan, force=force)
    plan = for_draws(plan, strategies, patients)
    on_values_set, _ = under_uncertainty(plan, is_drawn=False)
    has_rival = len(plan.specification.strategies) > 1
    require(has_rival or shown != "icer", "a tornado of ICERs needs at least two strategies.")
    threshold, ranges = threshold_of(plan, threshold), find_ranges(plan, chosen, spread)
    axes = find_ranges(plan, pair, spread) if pair else []
    evaluator = evaluator_of(plan, subgroup)
    analysis = Deterministic(evaluator, threshold)
    rows, table, names = analysis.tornado(ranges), pd.DataFrame(), None
    if axes:
        first, second = axes
        table, names = analysis.two_way(first, second, steps), (first.name, second.name)
    flips = analysis.flips(ranges)
    notes = [f"Some values give no result, as here: {fault}" for fault in analysis.faults.values()]
    notes += [
        f"'{varied.name}' is overridden with a fixed value in some arms, and is not varied there."
        for varied in ranges
        if any(plan.is_replaced(varied.key, arm) for arm in plan.arms)
    ]
    if any(len(varied.shares) > 1 for varied in [*ranges, *axes]):
        notes.append("When a share of a Dirichlet group moves, the others keep their proportions.")
    if pair and (blank := int(table["cost"].isna().sum())):
        notes.append(f"{blank / len(table):.0%} of the grid gives no result, and is left blank.")
    if shown == "icer":
        notes += icer_notes(rows, analysis.measure)
    options = {
        "parameters": chosen,
        "spread": spread,
        "grid": pair,
        "steps": steps,
        "tornado": shown,
        "threshold": threshold,
        "subgroup": subgroup,
        "strategies": strategies,
        "patients": patients,
    }
    result = Dsa(
        subgroup=subgroup,
        threshold=threshold,
        measure=analysis.measure,
        tornado="icer" if shown == "icer" else analysis.measure,
        rows=rows,
        flips=flips,
        grid=table,
        grid_parameters=names,
        notes=model.notes + on_values_set + notes + evaluator.notes(threshold),
        warnings=model._warnings_with(
            [*(_missing_bar(plan, gap) for gap in analysis.missing_bars), *evaluator.warnings()]
        ),
        _recipe=Recipe("dsa", options),
        _terms=model._specification.terms,
    )
    lay_out = partial(dsa_sheets, result)
    result = replace(result, _charts=charts_of(lay_out, CaseName.of(plan, subgroup)))
    sheets = lay_out() if outputs.needs_sheets else []
    return outputs.finish(result, sheets)


def _missing_bar(plan: Plan, gap: MissingBar) -> InputWarning:
    name, ends = gap.varied.name, " and ".join(f"{end:.6g}" for end in gap.ends)
    at = plan.specification.quantities[gap.varied.key].location
    cause = ""
    if gap.cause:
        cell = gap.cause.location
        cause = f" At {cell.sheet}!{cell.cell}, {gap.cause.message}" if cell else f" {gap.cause}"
    elif gap.varied.shares:
        cause = " A share must lie from 0 to 1."
    message = (
        f"'{name}' gives no result at {ends}, so its bar is missing or cut short, and it may rank "
        f"too low. Narrow its range, or make shares of one whole a dirichlet group.{cause}"
    )
    return InputWarning(
        at or (gap.cause.location if gap.cause else None), message, f"missing bar: {name}"
    )


def _ends(choice: Choice) -> dict[str, Ends]:
    names = [choice] if isinstance(choice, str) else choice
    ends = dict(names) if isinstance(names, Mapping) else dict.fromkeys(names)
    for name, given in ends.items():
        is_range = not given or -math.inf < given[0] <= given[1] < math.inf
        require(is_range, f"the range of '{name}' must run from a low to a high number.")
    return ends
