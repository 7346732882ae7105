"""The treatment model against Joranger et al. (2015), with life years from their 2020 article."""

import math

import pandas as pd
import pytest
from pytest import approx

import xlcrc
from tests.support import computed, needs_libreoffice, set_parameters, total
from tests.support.bundled import loaded
from xlcrc.bundled import bundled_model
from xlcrc.model.values.arms import arm_values
from xlcrc.model.values.plan import Plan
from xlcrc.workbook.reports.budget import budget_sheets
from xlcrc.workbook.reports.dsa import dsa_sheets
from xlcrc.workbook.reports.psa import psa_sheets

STAGES = ["stage I", "stage II", "stage III", "stage IV"]
RECURRENCES = ["local recurrence", "combined recurrence", "distant recurrence"]


@pytest.fixture(scope="module")
def run(treatment_run):
    return treatment_run


@pytest.fixture(scope="module")
def values():
    arms = list(arm_values(Plan(loaded("treatment")._specification), 30))
    return lambda name, slot=0: [arm[f"parameter:{name}"][0, 0, slot] for arm in arms]


def year_one(run, state):
    return [run.trace.loc[("base", stage, 1), state] for stage in STAGES]


def test_lifetime_costs(run):
    assert list(run.icers.subgroup) == [*STAGES, "all"]
    assert list(run.icers.cost[:4]) == approx([23386, 33501, 49894, 61396], rel=0.04)
    assert total(run, "cost") == approx(41548, rel=0.01)


@pytest.mark.parametrize(
    ("basis", "published"), [("undiscounted", [14, 11.5, 9]), ("discounted", [10.3, 8.6, 7])]
)
def test_life_years(run, basis, published):
    assert [total(run, "life_years", subgroup=s, basis=basis) for s in STAGES[:3]] == approx(
        published, rel=0.05
    )


def test_the_worked_example_of_equation_2(values):
    assert values("dfs_failure", slot=1)[1] == approx(0.0757, abs=5e-5)


def test_the_gap_to_the_life_table_is_the_papers(values):
    gaps = values("survivor_advantage")[:3]
    # The tolerance is that of `reproduce`, which says why.
    assert (min(gaps), max(gaps)) == approx((0.017, 0.024), abs=0.0025)


def test_the_trees_reference_is_its_cost_at_the_printed_inputs(values):
    first_line = (
        0.29 * 7206 + 0.284 * (0.3 * 38643 + 0.7 * 37681) + 0.426 * (0.3 * 9627 + 0.7 * 9360)
    )
    later_lines = 0.6 * (0.3 * 6993 + 0.7 * 7188) + 0.36 * 39577
    # Table 9's printed sums differ from their parts by up to 1 euro.
    assert values("palliative_tree_cost")[0] == approx(first_line + later_lines, abs=1)
    assert values("palliative_cost")[0] == approx(35880, abs=0.005)


def test_stage_one_costs_and_counts_worked_from_the_tables(run):
    parts = (
        run.components.query("subgroup == 'stage I'").set_index(["outcome", "component"]).discounted
    )
    surgery = 0.21 * 23913 + 0.3 * 11688 + 0.267 * 18546 + 0.221 * 12486 + 0.036 * 6758
    assert parts["cost", "surgery"] == approx(surgery)
    assert parts["cost", "diagnostics"] == approx(308 + 411 + 289 + 16 + 494 + 0.49 * (128 + 250))
    assert parts["cost", "radio- and adjuvant therapy"] == approx(0.033 * 25 * 645)
    assert total(run, "colonoscopies", subgroup="stage I") == approx(1 + 0.57)


def test_age_and_sex_reach_the_transitions(run_alone):
    men = run_alone(loaded("treatment"), age_at_diagnosis=60, share_men=1, restore_digits=0)
    survival = math.exp(-math.exp(-6.086 + 0.034 * 60 + 0.251) * 12**0.776)
    assert year_one(men, "disease free")[2] == approx(0.943 * survival)


def test_no_recurrence_comes_after_ten_disease_free_years(run):
    recurrences = run.trace.loc[("base", "stage III"), "distant recurrence"]
    assert list(recurrences[recurrences > 0].index) == list(range(1, 12))


@needs_libreoffice
def test_excel_alone_follows_edits(results_of, run, run_alone):
    path = set_parameters(
        results_of(loaded("treatment")),
        age_at_diagnosis=63,
        share_men=0.7,
        share_bevacizumab=0.9,
        palliative_per_starter=1,
        share_stage_iv=0.1,
    )
    engine = run_alone(xlcrc.load(path)).results
    assert (engine.discounted != run.results.discounted).sum() > 20
    pd.testing.assert_frame_equal(pd.read_excel(computed(path), "Results"), engine, rtol=1e-9)


def test_the_restored_curves_meet_tables_3_and_4(values, run):
    assert values("ttr_year_0") == approx([0.0177, 0.0994, 0.1665, 0.3668], abs=5e-5)
    assert year_one(run, "disease free") == approx([0.9646, 0.8479, 0.7766, 0.0375], abs=0.001)


def test_disease_free_survival_is_its_weibull_curve_for_eleven_years(run):
    curves = run.measures.query("cycle <= 11").pivot(
        index=["subgroup", "cycle"], columns="measure", values="value"
    )
    assert list(curves.disease_free_survival) == approx(list(curves.disease_free_by_weibull))


def test_relative_survival_is_over_the_life_tables(run):
    rates = pd.read_csv(bundled_model("treatment") / "life_table.csv").query("70 <= age < 75")
    curves = run.measures.query("cycle == 5 and subgroup == 'stage II'").set_index("measure").value
    assert curves.overall_survival / curves.relative_survival == approx(
        (1 - (rates.men + rates.women) / 2).prod()
    )


def test_the_scenarios_move_what_they_should(run):
    table = run.scenarios.query("subgroup == 'all'").pivot(
        index="scenario", columns="outcome", values="discounted"
    )
    change = table / table.loc["base case"]
    assert change.cost["2020 prices"] == approx(1.138)
    assert list(change.life_years[["2020 prices", "more bevacizumab", "cheaper drugs"]]) == [
        1,
        1,
        1,
    ]
    assert change.cost["cheaper drugs"] < 1 < change.cost["more bevacizumab"]
    wider = change.cost[["more bevacizumab", "bevacizumab for the fit", "bevacizumab for all"]]
    assert (wider.diff().dropna() > 0).all()
    assert change.cost["less recurrence"] < 1 < change.life_years["less recurrence"]
    assert change.life_years["diagnosed at 80"] < 1 < change.life_years["earlier diagnosis"]


def test_less_recurrence_spares_five_in_a_hundred(run, run_alone):
    fewer = run_alone(loaded("treatment"), "less recurrence")
    spared = (run.trace - fewer.trace).loc["base", RECURRENCES].sum(axis=1).groupby(level=0).sum()
    mix = pd.Series([0.178, 0.363, 0.257], STAGES[:3])
    assert (spared * mix).sum() / mix.sum() == approx(0.05, abs=1e-4)
    assert spared["stage IV"] == 0


def test_without_recurrence_nobody_dies_of_one_in_the_first_year(run, run_alone):
    """Table 3's 0.027 for stage III is Table 4's 0.1665 x 0.943 x 0.172."""
    cured = run_alone(loaded("treatment"), recurrence_reduction=1)
    assert year_one(run, "cancer death") == approx([0.0016, 0.0108, 0.027, 0.4185])
    assert year_one(cured, "cancer death") == approx(
        [0, 0.0108 - 0.0994 * 0.957 * 0.107, 0, 0.4185], abs=1e-4
    )
    assert year_one(cured, "other death") == approx(year_one(run, "other death"))


def test_the_inferred_reading_gives_the_summarys_cost_of_chemotherapy(run_alone):
    parts = run_alone(loaded("treatment"), "inferred palliative costs").components
    cost = parts.query("subgroup == 'all' and component == 'palliative chemotherapy'").discounted
    assert 1.138 * cost.item() == approx(10_900, abs=50)


def test_each_analysis_runs_and_has_its_sheet():
    model = loaded("treatment")
    sheets = [
        psa_sheets(xlcrc.psa(model, draws=50)),
        dsa_sheets(xlcrc.dsa(model)),
        budget_sheets(xlcrc.budget(model, cases=[100, 110])),
    ]
    assert [each[0].name for each in sheets] == ["PSA_results", "DSA_results", "Budget_impact"]
