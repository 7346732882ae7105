import functools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, stats

import xlcrc
from tests.support import ROOT, total
from tests.support.coordinator import (
    EDITS,
    FEW_STRATA,
    POPULATIONS,
    SEED,
    each_patient,
    stored,
)
from tests.support.plain_coordinator import PlainCoordinator
from tests.support.simulated import errors_of, variant
from xlcrc.analysis.base_case import run_case
from xlcrc.kinds.patient_level.engine.streams import person_seed, uniform
from xlcrc.model.values.plan import Plan

NO_EFFECTS = {
    "surgery_wait_cut": 0,
    "chemotherapy_wait_cut": 0,
    "chemotherapy_uptake": 0,
    "disability_ratio": 1,
}
NO_PROGRAMME = dict.fromkeys(
    [
        "cost_coordinator_to_surgery",
        "cost_coordinator_to_chemotherapy",
        "cost_dietitian",
        "cost_social_worker",
    ],
    0,
)


@pytest.fixture(scope="module")
def from_the_engine():
    path = ROOT / "tests/fixtures/coordinator-patients.csv"
    return pd.read_csv(path, comment="#", keep_default_na=False)


@pytest.fixture(scope="module")
def few(tmp_path_factory):
    """A few strata and patients, and a scenario in which a coordinator changes nothing."""
    idle = NO_EFFECTS | NO_PROGRAMME
    tables = FEW_STRATA | {"scenarios": [["scenario", *idle], ["idle", *idle.values()]]}
    sizes = {"patients": 2000, "patients_per_draw": 2000}
    return xlcrc.load(variant(tmp_path_factory.mktemp("few"), "coordinator", tables, **sizes))


@pytest.fixture(scope="module")
def edited(tmp_path_factory):
    """The stored model with one of the edits."""

    @functools.cache
    def load(edit):
        tables, values = EDITS[edit]
        return xlcrc.load(stored(tmp_path_factory.mktemp("edited"), tables, **values))

    return load


@pytest.mark.parametrize("edit", EDITS)
def test_each_patient_fares_as_in_the_engine_that_the_tables_replaced(
    edit, edited, from_the_engine
):
    model = edited(edit)
    by_scenario = dict(list(from_the_engine.query("edit == @edit").groupby("scenario")))
    assert set(by_scenario) == {"", *model.scenarios}
    for scenario, rows in by_scenario.items():
        ours = each_patient(model, rows.patient.max(), scenario or None).reshape(len(rows), -1)
        assert ours == approx(rows.iloc[:, 4:].to_numpy(), rel=1e-9, abs=1e-9), scenario
    names = [f"{name} discounted" for _, name in model._specification.components]
    assert names == list(from_the_engine.columns[4::2])


@pytest.mark.parametrize("edit", ["bundled", "unusual"])
def test_each_patient_equals_a_plain_loop(edit, edited, coordinator):
    model = coordinator if edit == "bundled" else edited(edit)
    amounts = each_patient(model, 300)
    for arm in (0, 1):
        plain, own = PlainCoordinator(model, arm), amounts[:, arm]
        seeds = (person_seed(SEED, patient) for patient in range(len(own)))
        expected = [plain.follow([uniform(seed, n, 0) for n in range(8)]) for seed in seeds]
        cost, qalys, death = own[:, :5, 0].sum(axis=1), own[:, 6, 0], own[:, 5, 1]
        assert np.transpose([cost, qalys, death]) == approx(np.array(expected), rel=1e-8)


def test_with_no_effects_and_no_costs_the_arms_are_equal_patient_by_patient(few):
    amounts = each_patient(few, 300, "idle")
    assert (amounts[:, 0] == amounts[:, 1]).all()
    assert len(set(amounts[:, 0, 5, 1])) > 290


def test_a_simplified_case_agrees_with_numerical_integration(tmp_path):
    """One stratum, constant hazards, chemotherapy for all, and no disability from the cancer."""
    other, excess, force, shape, scale = 0.05, 0.2, math.log(1.03), 4.5, 13
    header = [
        "sex",
        "ethnicity",
        "age",
        "cases",
        "surgery_shape",
        "surgery_scale",
        "chemotherapy_shape",
        "chemotherapy_scale",
    ]
    tables = {
        "demography": [header, ["female", "non-Maori", 60, 1, 1, 10, shape, scale]],
        "life_table": [["age", *POPULATIONS], [0, *[other] * 4]],
        "morbidity": [["age", *POPULATIONS], [0, *[0.1] * 4]],
        "excess_mortality": [["year", "rate"], [0, excess]],
    }
    off = dict.fromkeys(
        [f"disability_{p}" for p in ("treatment", "remission", "pre_terminal", "terminal")], 0
    )
    run = xlcrc.run(
        stored(
            tmp_path,
            tables,
            patients=400_000,
            no_wait=1,
            surgery_only_intercept=-40,
            **off,
        )
    )

    def qalys(rate):
        return integrate.quad(
            lambda t: 0.9 * math.exp(-(other + force) * t - rate * min(t, 8)), 0, 50, points=[8]
        )[0]

    hastened = stats.gamma(shape, scale=scale).expect(
        lambda days: qalys(excess * 0.9953 ** (0.2 * days)), ub=600
    )
    found = errors_of(run)
    usual, coordinated = found.loc["usual care"], found.loc["coordinator"]
    assert usual.effect == approx(qalys(excess), abs=3 * usual.effect_se)
    assert coordinated.incremental_effect == approx(
        hastened - qalys(excess), abs=3 * coordinated.incremental_effect_se
    )
    assert coordinated.incremental_effect_se < 0.02 * coordinated.incremental_effect
    dying = excess / (excess + other) * (1 - math.exp(-8 * (excess + other)))
    assert total(run, "cancer_deaths", basis="undiscounted") == approx(dying, abs=0.0025)


def test_standard_errors_match_the_spread_between_seeds(few):
    case, runs = run_case(Plan(few._specification)), []
    for seed in range(30):
        (case.means,) = case.simulator.means([(case.packed, 0)], 2000, seed)
        runs.append(case.standard_errors().iloc[-1])
    for name in ("cost", "effect", "incremental_cost", "incremental_effect", "icer"):
        spread = np.std([run[name] for run in runs], ddof=1)
        assert spread == approx(np.mean([run[f"{name}_se"] for run in runs]), rel=0.4), name


def test_groups_add_up_and_equity_changes_only_maori(coordinator):
    run = xlcrc.run(coordinator)
    table = run.standard_errors.query("strategy == 'coordinator'").set_index("subgroup")
    for groups in (
        ["men", "women"],
        ["under 65", "65 and over"],
        ["Maori", "non-Maori"],
        list(table.index[6:9]),
    ):
        assert np.average(table.cost[groups], weights=table.people[groups]) == approx(
            table.cost["all"]
        )
        assert table.people[groups].sum() == 40_000
    assert 13_400 < table.icer["all"] < 24_600
    assert table.icer["under 65"] < table.icer["65 and over"]
    qalys = (
        run.scenarios.query("outcome == 'qalys' and strategy == 'usual care'")
        .set_index(["scenario", "subgroup"])
        .discounted
    )
    assert qalys["equity", "non-Maori"] == qalys["base case", "non-Maori"]
    assert qalys["equity", "Maori"] > qalys["base case", "Maori"] + 0.3


def test_a_group_with_nobody_in_it_is_noted(coordinator):
    notes = run_case(Plan(replace(coordinator._specification, patients=3))).notes()
    assert any("'Maori'" in note for note in notes)


def test_a_subgroup_with_nobody_in_it_is_refused(coordinator):
    with pytest.raises(xlcrc.ModelError, match="nobody among 3 is in the subgroup 'Maori'"):
        xlcrc.psa(coordinator, draws=5, patients=3, subgroup="maori")


def test_dsa_moves_a_cost_by_exactly_its_range(few):
    rows = xlcrc.dsa(few, parameters={"cost_dietitian": (100, 300)}).rows
    assert (rows.cost_high - rows.cost_low).item() == approx(200)
    assert rows.effect_high.item() == rows.effect_low.item()


def test_psa_draws_parameters_outside_and_people_inside(few):
    table = xlcrc.psa(few, draws=60).table()
    gain = table["effect.coordinator"] - table["effect.usual care"]
    assert gain.corr(table.chemotherapy_wait_cut) > 0.3
    # No distribution acts on the QALYs of usual care, so only the people differ between draws.
    expected = errors_of(xlcrc.run(few)).effect_se["usual care"]
    assert table["effect.usual care"].std() == approx(expected, rel=0.3)


def test_a_budget_adds_up_to_the_lifetime_cost(few):
    totals = xlcrc.budget(few, cases=[1, 0], uptake={"coordinator": 1}, years=65).totals
    run = xlcrc.run(few)
    for outcome, rows in totals.groupby("outcome"):
        assert rows["with"].sum() == approx(
            total(run, outcome, "coordinator", basis="undiscounted")
        )
    assert 0.9 < totals.query("outcome == 'life_years' and year == 1")["with"].item() < 1
