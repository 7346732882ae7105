"""The screening model against Aas (2009), and against closed forms from its inputs."""

import pytest
from pytest import approx

import xlcrc
from tests.support import total
from tests.support.bundled import loaded
from xlcrc.review.reproduction import published_figures

AGES = ["50-54", "55-59", "60-64"]
CONTROL, SCOPE, COMBINED = "no screening", "sigmoidoscopy", "sigmoidoscopy and faecal test"
ARMS = [(strategy, ages) for ages in AGES for strategy in (CONTROL, SCOPE, COMBINED)]
LIFE_EXPECTANCY = [16.74, 16.74, 16.76, 15.37, 15.41, 15.46, 13.83, 13.84, 13.92]
COSTS = [724, 1034, 1013, 948, 1169, 1177, 1040, 1285, 1271]
# Table A5, for sigmoidoscopy at 55-59.
FOLLOW_UP = [0.0002, 0.003, 0.002, 0.0205, 0.0306, 0.0064, 0.001, 0.0007, 0.0042, 0.0057, 0.0005]
SCREENED = [arm for arm in ARMS if arm[0] != CONTROL]
SYMPTOMATIC_COSTS, DETECTED_COSTS = [18880, 4718, 2734, 1908], [16416, 2058, 493, 196]


@pytest.fixture(scope="module")
def run():
    return xlcrc.run(loaded("screening"))


@pytest.fixture(scope="module")
def inferred(run_with):
    return run_with(scenario="inferred costing")


@pytest.fixture(scope="module")
def sick_leave(run_with):
    return run_with(scenario="shorter sick leave")


@pytest.fixture(scope="module")
def run_with(run_alone):
    return lambda **changes: run_alone(loaded("screening"), **changes)


def measure(run, name, arms=ARMS):
    values = run.measures.set_index(["measure", "strategy", "subgroup"]).value
    return [values[(name, *arm)] for arm in arms]


def cost(run, strategy=SCOPE, ages="55-59"):
    return total(run, "cost", strategy, ages)


def best_option(run):
    """The lowest cost per life year, among the options that gain any."""
    gains, ratios = (
        measure(run, name, SCREENED) for name in ("life_years_gained", "cost_per_life_year_4")
    )
    options = zip(ratios, SCREENED, gains, strict=True)
    return min((ratio, arm) for ratio, arm, gain in options if gain > 0)[1]


def present_value(costs, survival=1):
    return sum(cost * (survival / 1.04) ** year for year, cost in enumerate(costs))


def test_the_order_of_strategies_and_subgroups():
    model = loaded("screening")
    assert list(model.strategies) == [CONTROL, SCOPE, COMBINED]
    assert list(model.subgroups) == AGES
    assert model.effect == "life_years"


def test_eight_life_expectancies_are_within_0_015_and_one_is_not(run):
    gaps = zip(ARMS, measure(run, "life_expectancy"), LIFE_EXPECTANCY, strict=True)
    misses = {arm: ours - paper for arm, ours, paper in gaps if abs(ours - paper) > 0.015}
    assert misses == approx({(COMBINED, "60-64"): -0.018}, abs=0.0005)


def test_the_missed_life_expectancy_fits_the_printed_tables(run_with):
    run, arm = run_with(equal_risks_after_trial=0), (COMBINED, "60-64")
    assert total(run, "life_years", *arm) == approx(13.92, abs=0.005)
    assert total(run, "life_years", *arm, "undiscounted") == approx(21.60, abs=0.005)


def test_the_older_controls_costs(run):
    assert [cost(run, CONTROL, ages) for ages in AGES[1:]] == approx([948, 1040], rel=0.005)


def test_the_arms_have_equal_risks_after_the_trial(run_with):
    trace = run_with(incidence_factor=0).trace
    for strategy, ages in SCREENED:
        control, well = (trace.loc[(name, ages), "well"].to_numpy() for name in (CONTROL, strategy))
        assert well[6:] / well[6] == approx(control[6:] / control[6])
        assert well[6] / well[5] != approx(control[6] / control[5])


def test_the_combined_test_at_55_to_59_has_the_controls_incidence_after_the_trial(run):
    trace = run.trace.loc[(COMBINED, "55-59")]
    survival = [0.773 * 0.922 * 0.949, 0.773 * 0.922, 0.773]
    cases = [trace.well[7 + year] * 0.00227 * alive for year, alive in enumerate(survival)]
    assert trace["symptomatic cancer"][10] == approx(sum(cases))


def test_direct_programme_costs_from_age_55(run):
    assert measure(run, "cost_1", ARMS[3:]) == approx([0, 151, 147, 0, 153, 151], abs=0.5)


def test_indirect_programme_costs(run):
    (direct,), (both,) = (measure(run, f"cost_{n}", [(SCOPE, "55-59")]) for n in (1, 2))
    assert both - direct == approx(9 * (0.66 + 0.12) + 306 * 0.81 * (0.66 * 2 / 7.5 + 0.12))


def test_examinations(run):
    assert measure(run, "sigmoidoscopies_per_1000") == approx(
        [0, 590, 570, 0, 660, 620, 0, 660, 630]
    )
    well = run.trace.loc[(SCOPE, "55-59"), "well"]
    follow_ups = sum(share * well[cycle] for cycle, share in enumerate(FOLLOW_UP))
    assert total(run, "colonoscopies", SCOPE, "55-59", "undiscounted") == approx(0.12 + follow_ups)


def test_screen_detected_cancer_lasts_four_years(run):
    in_treatment = run.trace.loc[(COMBINED, "55-59"), "screen-detected cancer"]
    assert list(in_treatment[:6]) == approx([0.00202 * 0.988**year for year in range(4)] + [0, 0])


def test_in_figure_2_treatment_starts_in_the_next_cycle(run_with):
    trace = run_with(scenario="figure and tables").trace.loc[(CONTROL, "60-64")]
    incidence = [0.00125, 0.00133, 0.00142, 0.00152, 0.00162]
    cases = [trace.well[cycle] * incidence[cycle] * 0.877 ** (4 - cycle) for cycle in range(1, 5)]
    assert trace["symptomatic cancer"][5] == approx(sum(cases))


def test_equations_3_to_5(run):
    p, other_deaths, incidence = 0.00237, [0.007, 0.0075, 0.0082], [0.00119, 0.00128, 0.00136]
    well, symptomatic = 1 - p, 0
    for cycle, (death, cancer) in enumerate(zip(other_deaths, incidence, strict=True), start=1):
        symptomatic = (symptomatic + well * cancer) * 0.877
        well *= 1 - death - cancer
        dead = run.trace.loc[(SCOPE, "60-64", cycle), "dead"]
        assert 1 - dead == approx(well + symptomatic + p * 0.988**cycle)


def test_the_inferred_costing_drops_a_fee_and_shortens_the_work_up(run, inferred):
    well = run.trace.loc[(SCOPE, "55-59"), "well"]
    follow_ups = sum(share * well[cycle] / 1.04**cycle for cycle, share in enumerate(FOLLOW_UP))
    saved = 225 * follow_ups + 0.12 * (1 - 2 / 7.5) * 306 * 0.81
    assert cost(run) - cost(inferred) == approx(saved)
    assert measure(inferred, "life_expectancy") == approx(measure(run, "life_expectancy"))


def test_the_inferred_costing_fits_the_costs_that_it_was_inferred_from(inferred):
    published = [paper for arm, paper in zip(ARMS, COSTS, strict=True) if arm in SCREENED]
    assert measure(inferred, "cost_4", SCREENED) == approx(published, abs=9)


def test_no_published_figure_is_computed_under_the_inferred_costing():
    assert "inferred costing" not in {row["scenario"] for row in published_figures("screening")}


def test_shorter_sick_leave_saves_production_at_50_to_54_only(run, sick_leave):
    saved = [cost(run, *arm) - cost(sick_leave, *arm) for arm in ARMS]
    assert saved == approx([505 * 311 * 0.82 * share for share in [0, 0.00162, 0.0013, *[0] * 6]])


def test_at_the_sick_leave_threshold_the_ratio_is_the_papers_best(run, run_with):
    arm = [(COMBINED, "50-54")]
    (days,) = measure(run, "sick_leave_threshold", arm)
    changed = run_with(sick_leave_days_saved=days)
    assert measure(changed, "cost_per_life_year_4", arm) == approx([2544])
    assert measure(changed, "sick_leave_threshold", arm) == approx([days])


def test_section_7s_sick_leave_changes_the_best_option(run, sick_leave):
    assert best_option(run) == (COMBINED, "55-59")
    assert best_option(sick_leave) == (COMBINED, "50-54")


@pytest.mark.parametrize("perspective", [1, 2, 3])
def test_a_perspective_counts_its_components_only(run, run_with, perspective):
    narrow = run_with(perspective=perspective)
    assert [cost(narrow, *arm) for arm in ARMS] == approx(measure(run, f"cost_{perspective}"))
    assert narrow.measures.query(f"measure == 'cost_{perspective + 1}'").value.isna().all()


def test_six_options_are_ranked_and_the_combined_test_at_55_to_59_is_efficient(run):
    status = run.ranking.set_index(["strategy", "subgroup"]).status
    assert len(status) == 6
    assert status[COMBINED, "55-59"] == "frontier"
    for option in [(SCOPE, "50-54"), (SCOPE, "60-64")]:
        assert status[option] == "dominated"


def test_doubled_fees(run_with):
    run = run_with(scenario="doubled fees")
    assert measure(run, "cost_1", [(SCOPE, "55-59")]) == approx([4 + 0.66 * 240 + 0.12 * 308.75])


def test_equal_treatment_costs(run, run_with):
    extra = present_value(SYMPTOMATIC_COSTS, 0.988) - present_value(DETECTED_COSTS, 0.988)
    changed = run_with(scenario="equal treatment costs")
    assert cost(changed) - cost(run) == approx(0.00246 * extra)


def test_a_flat_production_loss_raises_costs_at_60_to_64_only(run, run_with):
    changed = run_with(scenario="flat production loss")
    raised = [cost(changed, SCOPE, ages) > cost(run, SCOPE, ages) for ages in AGES]
    assert raised == [False, False, True]


def test_undiscounted_life_years_leave_the_costs_alone(run, run_with):
    changed = run_with(scenario="undiscounted life years")
    undiscounted = [total(run, "life_years", *arm, "undiscounted") for arm in ARMS]
    assert measure(changed, "life_expectancy") == approx(undiscounted)
    assert measure(changed, "cost_4") == approx(measure(run, "cost_4"))


def test_the_lead_time_test(run_with):
    trace = run_with(scenario="lead time").trace
    assert trace.loc[(SCOPE, "50-54", 3), "screen-detected cancer"] == approx(0.00162 * 0.877**3)


def test_costs_per_diagnosis_ignore_deaths(run_with):
    run = run_with(treatment_cost_per_diagnosis=1, incidence_factor=0, fee_factor=0)
    (before,), (after,) = (measure(run, f"cost_{n}", [(SCOPE, "55-59")]) for n in (2, 3))
    assert after - before == approx(0.00246 * present_value(DETECTED_COSTS))


def test_conditional_shares(run_with):
    trace = run_with(shares_are_conditional=1).trace
    assert trace.loc[(SCOPE, "55-59", 0), "screen-detected cancer"] == approx(0.66 * 0.12 * 0.00246)


def test_the_gamma_distributions_have_the_rates_of_table_a6():
    gammas = loaded("screening").tables["parameters"].query("distribution == 'gamma'")
    rates = gammas.value.astype(float) / gammas.se.astype(float) ** 2
    published = [0.0306, 0.0087, 0.0053, 0.001, 0.0063, 0.0035, 0.0131, 0.0291]
    assert list(rates) == approx(published, abs=0.00005)
