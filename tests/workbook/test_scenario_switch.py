"""The drop-down on the Summary that switches the scenario without Python."""

import pandas as pd
import pytest

import xlcrc
from tests.support import edit, needs_libreoffice, recalculated, sheet_in, survival, values_in
from tests.support.ooxml import rule_faults
from tests.support.written import results_fixture
from xlcrc.analysis.base_case import scenario_runs
from xlcrc.bundled import bundled_model
from xlcrc.sheets.scenario_switch import SCENARIO_CHOICE, ScenarioSwitch

MODEL = survival(
    parameters=[
        ["parameter", "value"],
        ["p_die", 0.2],
        ["price", 50],
        ["cost_care", "=price*2"],
    ],
    strategies=[["strategy", "price"], ["usual"], ["new", "price+10"]],
    scenarios=[
        ["scenario", "p_die", "price", "cycles", "discount_costs"],
        ["deadlier", 0.5],
        ['a third, "off"', None, "price*2/3"],
        ["2030", "=1/4", 80, None, 0.25],
        ["longer", None, None, 20],
        ["ageing", "0.05*cycle"],
    ],
)


written = results_fixture(MODEL)


def cost(p_die, price, rate=0.0):
    """A geometric series."""
    ratio = (1 - p_die) / (1 + rate)
    return 2 * price * (1 - ratio**10) / (1 - ratio)


COSTS = {  # a scenario overrides what the strategy has overridden
    "deadlier": (cost(0.5, 50), cost(0.5, 60)),
    'a third, "off"': (cost(0.2, 100 / 3), cost(0.2, 40)),
    "2030": (cost(0.25, 80, 0.25), cost(0.25, 80, 0.25)),
}


def drop_down(path):
    (rule,) = sheet_in(path, "Summary").data_validations.dataValidation
    return str(rule.sqref)


def switched(path, name):
    return edit(path, Summary={drop_down(path): name})


@needs_libreoffice
@pytest.mark.parametrize("typed", ['a third, "off"', 2030])  # a name may be typed as a number
def test_a_spreadsheet_program_follows_the_switch(written, typed):
    path, name = recalculated(switched(written, typed)), str(typed)
    results = pd.read_excel(path, "Results").query("outcome == 'cost'")
    assert list(results.discounted) == pytest.approx(COSTS[name])
    book = values_in(path)
    summary = book["Summary"].values()
    assert f"Not the base case: {name}" in summary
    assert not any("run again" in str(text) for text in summary)
    assert f"scenario: {name}" in book["Results"].values()
    assert book["Live_totals"]["A1"].endswith(f"(scenario: {name})")
    report = xlcrc.check(path)
    assert report.passed, report.mismatches
    assert any(name in note for note in report.not_checked)


def test_it_offers_only_what_the_live_sheets_can_show(written):
    rows = {row[0]: row[1] for row in sheet_in(written, "Live_scenario", data_only=True).values}
    assert [name for name, number in rows.items() if isinstance(number, int)][1:] == list(COSTS)
    assert rows["longer"] == "It changes the number of cycles."
    assert rows["ageing"] == "It makes a value change with time."
    assert list(pd.read_excel(written, "Results"))[-1] == "undiscounted"
    assert not any(
        "Not the base case" in str(text) for text in values_in(written)["Summary"].values()
    )
    assert not rule_faults(written)


@pytest.mark.parametrize("typed", ["longer", "deadlier ", None])
def test_check_fails_a_choice_that_is_not_offered(written, typed):
    assert not xlcrc.check(switched(written, typed)).passed


def test_switching_back_and_running_again_need_no_force(written):
    path = switched(written, "deadlier")
    xlcrc.run(path.with_name("model.xlsx"), path)
    assert sheet_in(path, "Summary")[drop_down(path)].value == "base case"


def test_a_run_of_a_switched_workbook_says_that_it_is_of_the_base_case(written):
    assert not xlcrc.run(written).notes
    (note,) = xlcrc.run(switched(written, "deadlier")).notes
    assert "the scenario 'deadlier', but these are of the base case" in note


def test_a_scenario_s_own_workbook_has_no_switch(results_of):
    path = results_of(MODEL, scenario="deadlier")
    assert "Live_scenario" not in values_in(path)


@pytest.mark.parametrize("name", ["blank", "blank-survival"])
def test_each_option_gives_the_results_of_its_scenario(name):
    runs = scenario_runs(xlcrc.load(bundled_model(name))._specification)
    offered = ScenarioSwitch.of(runs.runs[0], runs, {}).runs
    for run in offered:
        shown = ScenarioSwitch.of(runs.runs[0], runs, {SCENARIO_CHOICE: run.name}).case(offered[0])
        assert shown.totals.outcomes == pytest.approx(run.totals.outcomes, rel=1e-12), run.name
