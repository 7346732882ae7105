"""Costs under several names, and effects of which less is better."""

import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL_YEARS,
    changed,
    computed,
    needs_libreoffice,
    problems,
    survival,
    total,
    write_workbook,
)

DRUG = {
    "settings": [["setting", "value"], ["cycles", 20], ["discount_costs", 0.04], ["discount_effects", 0.015], ["threshold", 30000]],
    "parameters": [["parameter", "value", "distribution", "se"], ["p_die", 0.1], ["care", 2000, "gamma", 200], ["drug", 0]],
    "states": [["state", "dead"], ["ill"], ["dead", "yes"]],
    "transitions": [["from", "to", "probability"], ["ill", "ill", "rest"], ["ill", "dead", "p_die"]],
    "payoffs": [["outcome", "state", "value"], ["cost_care", "ill", "care"], ["cost_drugs", "ill", "drug"], ["qalys", "ill", 0.7]],
    "strategies": [["strategy", "p_die", "drug"], ["usual"], ["new", "p_die*0.8", 3000]],
}  # fmt: skip
PREVENTION = {
    "settings": [["setting", "value"], ["cycles", 20], ["effect", "dalys"], ["threshold", 500]],
    "parameters": [["parameter", "value", "distribution", "se"], ["p_sick", 0.1, "beta", 0.01], ["price", 20, "gamma", 18], ["given", 0]],
    "states": [["state", "dead"], ["well"], ["sick"], ["dead", "yes"]],
    "transitions": [["from", "to", "probability"], ["well", "well", "rest"], ["well", "sick", "p_sick"], ["sick", "sick", "rest"], ["sick", "dead", 0.2]],
    "payoffs": [["outcome", "state", "value"], ["cost", "well", "given*price"], ["dalys", "sick", 0.3], ["dalys", "dead", 1]],
    "strategies": [["strategy", "p_sick", "given"], ["nothing"], ["prevention", "p_sick*0.5", 1]],
}  # fmt: skip
# The same decision, with the years of full health that are left in place of those that are lost.
MIRROR = changed(
    PREVENTION,
    settings=[["setting", "value"], ["cycles", 20], ["threshold", 500]],
    payoffs=[["outcome", "state", "value"], ["cost", "well", "given*price"], ["qalys", "well", 1], ["qalys", "sick", 0.7]],
)  # fmt: skip


def years(p_die, rate):
    ratio = (1 - p_die) / (1 + rate)
    return (1 + ratio) / 2 * (1 - ratio**20) / (1 - ratio)


ICER = (5000 * years(0.08, 0.04) - 2000 * years(0.1, 0.04)) / 0.7
ICER /= years(0.08, 0.015) - years(0.1, 0.015)


def named(care, drugs, effect="qalys", **more):
    rows = [[care, "ill", "care"], [drugs, "ill", "drug"], [effect, "ill", 0.7]]
    return changed(DRUG, payoffs=[DRUG["payoffs"][0], *rows], **more)


def names(result):
    return [warning.name for warning in result.warnings]


@pytest.mark.parametrize(
    ("care", "drugs", "setting"),
    [
        ("cost_care", "cost_drugs", "cost_care+cost_drugs"),
        ("cost", "cost_drugs", "cost + cost_drugs"),
        ("Care costs", "drugs", "care_costs, Drugs"),
        ("costs", "costs", "costs"),
    ],
)
def test_the_setting_names_what_makes_up_the_cost(folder, care, drugs, setting):
    run = xlcrc.run(folder(named(care, drugs, more_settings=[["cost", setting]])))
    assert run.icers.icer[1] == approx(ICER) == approx(29260.67, abs=0.005)
    assert total(run, "cost", "new") == approx(5000 * years(0.08, 0.04))
    assert run.warnings == []


def test_each_part_is_discounted_as_a_cost_and_is_a_component(folder):
    run = xlcrc.run(folder(changed(DRUG, more_settings=[["cost", "cost_care+cost_drugs"]])))
    assert total(run, "cost_drugs", "new") == approx(3000 * years(0.08, 0.04))
    assert set(run.components.query("outcome == 'cost'").component) == {"cost_care", "cost_drugs"}


def test_a_part_of_the_cost_keeps_its_own_components(folder):
    paid = [["cost_care", "alive", 2000, "nursing"], ["cost_drugs", "alive", 3000]]
    tables = survival(payoffs=[["outcome", "state", "value", "component"], *paid])
    run = xlcrc.run(folder(changed(tables, more_settings=[["cost", "cost_care+cost_drugs"]])))
    parts = run.components.query("outcome == 'cost'").set_index("component").discounted
    assert dict(parts) == approx(
        {"nursing": 2000 * SURVIVAL_YEARS, "cost_drugs": 3000 * SURVIVAL_YEARS}
    )


@pytest.mark.parametrize("name", ["cost_drugs", "Drug costs", "drug price", "cots", "drugs (EUR)"])
def test_a_cost_that_does_not_count_is_warned_of(folder, name):
    (warning,) = xlcrc.load(folder(named("cost", name))).warnings
    assert (warning.location.cell, warning.name) == ("A3", f"not in the cost: {name}")


def test_rows_of_cost_that_the_setting_leaves_out_are_kept_apart(folder):
    run = xlcrc.run(folder(named("cost", "drugs", more_settings=[["cost", "drugs"]])))
    assert names(run) == ["not in the cost: cost"]
    assert total(run, "cost", "new") == approx(3000 * years(0.08, 0.04))
    assert total(run, "cost_not_counted", "new") == approx(2000 * years(0.08, 0.04))


def test_a_misspelt_part_is_refused_but_an_old_remark_is_not(folder):
    (problem,) = problems(folder(changed(DRUG, more_settings=[["cost", "cost_care+cost_drug"]])))
    assert "unknown outcome 'cost_drug'. Did you mean 'cost_drugs'?" in problem
    run = xlcrc.run(folder(named("cost", "cost", more_settings=[["cost", "2020 euros"]])))
    assert (run.icers.icer[1], names(run)) == (approx(ICER), ["setting: cost"])


@pytest.mark.parametrize("first", ["cost", "Costs"])
def test_the_plural_counts(folder, first):
    run = xlcrc.run(folder(named(first, "Costs")))
    assert (run.icers.icer[1], names(run)) == (approx(ICER), ["outcome: Costs"])


@pytest.mark.parametrize("name", ["QALY", "QALY's", "Quality-adjusted life years"])
def test_qalys_are_the_effect_however_they_are_spelt(folder, name):
    run = xlcrc.run(folder(named("cost", "cost", name)))
    assert (run.icers.icer[1], run.warnings) == (approx(ICER), [])
    assert name in set(run.results.outcome)


def test_two_spellings_of_qalys_add_up(folder):
    model = changed(named("cost", "cost"), more_payoffs=[["QALY", "ill", -0.2]])
    assert total(xlcrc.run(folder(model)), "qalys") == approx(0.5 * years(0.1, 0.015))


@pytest.mark.parametrize("name", ["utility", "Utilities", "qalsy", "QoL", "dalys"])
def test_health_that_is_not_the_effect_is_warned_of(folder, name):
    assert f"not in the effect: {name}" in names(xlcrc.load(folder(named("cost", "cost", name))))


def test_dalys_are_averted(folder):
    def by_hand(p_sick, price):
        step = np.array([[1 - p_sick, p_sick, 0], [0, 0.8, 0.2], [0, 0, 1]])
        rows = np.array([np.linalg.matrix_power(step, n)[0] for n in range(21)])
        years = (rows[1:] + rows[:-1]).sum(axis=0) / 2
        return price * years[0], years @ [0, 0.3, 1]

    (_, before), (cost, after) = by_hand(0.1, 0), by_hand(0.05, 20)
    run = xlcrc.run(folder(PREVENTION))
    row = run.icers.iloc[1]
    assert (row.status, row.effect, run.warnings) == ("frontier", approx(after), [])
    assert row.icer == approx(cost / (before - after)) == approx(75.41, abs=0.005)
    assert row.incremental_effect == approx(before - after)
    assert row.net_monetary_benefit == approx(-500 * after - cost)


def test_every_analysis_decides_as_it_does_for_the_mirror_image(folder):
    lower, higher = folder(PREVENTION), folder(MIRROR)
    wide = {"price": (1, 400), "p_sick": None}
    a, b = (xlcrc.dsa(m, parameters=wide, grid=wide) for m in (lower, higher))
    assert len(a.flips) == 1
    for table in ("rows", "flips", "grid"):
        pd.testing.assert_frame_equal(getattr(a, table), getattr(b, table), rtol=1e-7)
    a, b = (xlcrc.psa(m, draws=500, threshold=80, evppi=["price"], studies=[xlcrc.Study("p_sick", 50)]) for m in (lower, higher))  # fmt: skip
    assert 0.2 < a.probability_best["prevention"] < 0.8
    assert (a.probability_best, a.evpi) == (approx(b.probability_best), approx(b.evpi))
    assert (a.evppi, a.evsi.evsi[0]) == (approx(b.evppi), approx(b.evsi.evsi[0]))
    pd.testing.assert_frame_equal(a.acceptability, b.acceptability)
    increments = [r.intervals[r.intervals.outcome.str.startswith("incr")] for r in (a, b)]
    pd.testing.assert_frame_equal(*increments)
    dearer = changed(PREVENTION, more_payoffs=[["cost", "well", "given*5"]])
    totals = xlcrc.diff(lower, folder(dearer)).totals
    assert totals.icer_new[1] == approx(1.25 * 75.41, abs=0.01)


def test_the_direction_can_be_given_and_a_doubtful_one_is_warned_of(folder):
    def deaths(*more):
        payoffs = [*PREVENTION["payoffs"][:2], ["deaths", "dead", 1, "", "cycle_start"]]
        payoffs[0] = [*payoffs[0], "to", "timing"]
        settings = [["setting", "value"], ["cycles", 20], ["effect", "deaths"], *more]
        return folder(changed(PREVENTION, payoffs=payoffs, settings=settings))

    run = xlcrc.run(deaths())
    assert (run.icers.status[1], names(run)) == ("dominated", ["direction: deaths"])
    run = xlcrc.run(deaths(["effect direction", "Lower"]))
    assert (run.icers.status[1], run.warnings) == ("frontier", [])
    assert "unknown effect_direction" in problems(deaths(["effect_direction", "less"]))[0]


def test_compare_takes_the_direction(cli, tmp_path):
    (tmp_path / "t.csv").write_text("strategy,cost,effect\na,0,10\nb,100,8\nc,150,9\n")
    icers = json.loads(cli("compare", "t.csv", "--effect-direction", "lower", "--json").stdout)["icers"]  # fmt: skip
    assert [(row["icer"], row["status"]) for row in icers[1:]] == [(50, "frontier"), (None, "dominated")]  # fmt: skip


BOTH = changed(
    PREVENTION,
    more_settings=[["cost", "cost+care"], ["discount_costs", 0.05], ["ranking", "across_subgroups"]],
    more_payoffs=[["care", "sick", 3]],
    more_strategies=[["half", "p_sick*0.8", 0.5]],
    subgroups=[["subgroup", "weight", "p_sick"], ["low", 1, 0.05], ["high", 1, 0.2]],
)  # fmt: skip


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("both")
    return xlcrc.run(write_workbook(folder / "model.xlsx", BOTH), folder / "results.xlsx")


def test_the_live_sheets_follow_both_settings(run):
    audit = xlcrc.audit(run.workbook)
    assert audit.check.mismatches == []
    assert audit.passed


@needs_libreoffice
def test_libreoffice_finds_the_same_frontier(run):
    live = pd.read_excel(computed(run.workbook), "Live_frontier", header=3).iloc[:9]
    assert [text.lower().replace(" ", "_") for text in live["status"]] == list(run.icers.status)
    assert list(live["ICER"].astype(float)) == approx(list(run.icers.icer), nan_ok=True)
    assert (run.ranking.effect > 0).all()
