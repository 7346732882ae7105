import gc
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import xlcrc
from tests.support import changed, sheet_in, survival, total
from tests.support.bundled import loaded
from tests.support.decisions import PARAMETERS, decision
from tests.support.hiv import HIV
from tests.support.random_models import RandomModel
from xlcrc.analysis.evaluator import evaluate_draws, evaluate_in_chunks, evaluator_of
from xlcrc.kinds.cohort.draws import CohortDraws
from xlcrc.model.uncertainty.distributions import read_uncertainty
from xlcrc.model.uncertainty.sampling import sample
from xlcrc.model.values.arms import Values
from xlcrc.model.values.plan import Plan

SIGMA = math.log(4) / 3.919928


@pytest.mark.parametrize(
    ("row", "reference"),
    [
        ((0.2, "beta", math.sqrt(16 / 1100)), stats.beta(2, 8)),
        ((6, "gamma", 3), stats.gamma(4, scale=1.5)),
        ((5, "normal", None, 1.080072, 8.919928), stats.norm(5, 2)),
        ((math.exp(0.125), "lognormal", stats.lognorm(0.5).std()), stats.lognorm(0.5)),
        ((1, "lognormal", None, 0.5, 2), stats.lognorm(SIGMA, scale=math.exp(-(SIGMA**2) / 2))),
        ((2, "uniform", None, 1, 4), stats.uniform(1, 3)),
        ((0.2, "dirichlet", None, None, None, "g", 10), stats.beta(2, 8)),
    ],
)
def test_each_distribution_is_the_textbook_one(folder, row, reference):
    model = folder(decision("x", ["x", *row]))
    assert stats.kstest(xlcrc.psa(model, draws=50_000).table()["x"], reference.cdf).pvalue > 0.001
    if row[1] != "uniform" and not any(row[3:5]):
        ends = xlcrc.dsa(model).rows.loc[0, ["low", "high"]]
        assert list(ends) == approx(reference.ppf([0.025, 0.975]))


def test_a_dirichlet_row_sums_to_one_and_covaries(folder):
    rows = [
        [name, share, "dirichlet", None, None, None, "row", 19]
        for name, share in zip("abc", (0.5, 0.3, 0.2), strict=True)
    ]
    draws = xlcrc.psa(folder(decision("a", *rows)), draws=50_000).table()[list("abc")]
    assert draws.sum(axis=1).to_numpy() == approx(1)
    shares = np.array([0.5, 0.3, 0.2])
    covariance = (np.diag(shares) - np.outer(shares, shares)) / (19 + 1)
    assert draws.cov().to_numpy() == approx(covariance, rel=0.04)


def test_correlated_parameters_from_half_a_matrix(folder):
    matrix = [["parameter", "a", "b", "h"], ["a", 4], ["b", -3, 9], ["h", 0.4, 0, 0.25]]
    model = decision("a+b", ["a", 1, "normal"], ["b", 2], ["h", 3, "lognormal"], covariance=matrix)
    draws = xlcrc.psa(folder(model), draws=100_000).table()[list("abh")]
    assert list(draws.mean()) == approx([1, 2, 3], abs=0.03)
    expected = np.array([[4, -3, 0.4], [-3, 9, 0], [0.4, 0, 0.25]])
    assert draws.assign(h=np.log(draws.h)).cov().to_numpy() == approx(expected, rel=0.03, abs=0.02)


@pytest.mark.parametrize(
    ("rows", "tables", "cell", "phrase"),
    [
        ([["x", 0.5, "beta", 0.6]], {}, "parameters!C3", "below 0.5"),
        ([["x", 1.2, "beta", 0.1]], {}, "parameters!C3", "between 0 and 1"),
        ([["x", -1, "gamma", 1]], {}, "parameters!C3", "above 0"),
        ([["x", 1, "lognormal", None, 0, 2]], {}, "parameters!C3", "above 0"),
        ([["x", 9, "uniform", None, 0, 2]], {}, "parameters!C3", "outside"),
        ([["x", "1+cycle", "normal", 1]], {}, "parameters!C3", "changes with time"),
        (
            [[n, 0.6, "dirichlet", None, None, None, "g", 9] for n in "xy"],
            {},
            "parameters!C3",
            "over 1",
        ),
        (
            [["x", 0], ["y", 0]],
            {"covariance": [["parameter", "x", "y"], ["x", 1], ["y", 2, 1]]},
            "covariance!C3",
            "too large",
        ),
        (
            [["x", 0], ["y", 0]],
            {"covariance": [["parameter", "x", "y"], ["x", 1, 0.1], ["y", 0.2, 1]]},
            "covariance!B3",
            "mirror",
        ),
        (
            [["x", 0]],
            {"covariance": [["parameter", "xx"], ["xx", 1]]},
            "covariance!A2",
            "Did you mean 'x'",
        ),
    ],
)
def test_an_impossible_distribution_is_refused_at_its_cell(workbook, rows, tables, cell, phrase):
    with pytest.raises(xlcrc.ModelError, match=f"^{cell}: .*{phrase}"):
        xlcrc.psa(workbook(decision("x", *rows, **tables)))


def test_adding_or_moving_a_parameter_leaves_the_others_draws(folder):
    header, *rows = HIV["parameters"]
    more = changed(HIV, parameters=[header, ["extra", 1, "gamma", 1], *reversed(rows)])
    before, after = (
        xlcrc.psa(folder(HIV), draws=50).table(),
        xlcrc.psa(folder(more), draws=3000).table(),
    )
    pd.testing.assert_frame_equal(before, after[before.columns][:50], check_exact=True)
    assert not before.equals(xlcrc.psa(folder(HIV), draws=50, seed=2).table())


@pytest.mark.parametrize(("chunk", "workers"), [(1, 1), (7, 3), (250, 2)])
def test_chunks_and_workers_do_not_change_a_bit(chunk, workers):
    plan = Plan(loaded("treatment")._specification)
    evaluator, uncertainty, draws = CohortDraws(plan), read_uncertainty(plan), 3 * chunk + 1
    whole = evaluator.evaluate(sample(uncertainty, 5, range(draws)))
    evaluator.chunk = chunk
    parts = evaluate_in_chunks(
        evaluator, lambda part: sample(uncertainty, 5, part), draws, workers=workers
    )
    assert np.array_equal(parts.cost, whole.cost)
    assert np.array_equal(parts.effect, whole.effect)


@pytest.mark.parametrize("seed", range(20))
def test_the_quick_route_for_draws_matches_a_plain_simulation(folder, seed):
    model = RandomModel(seed)
    specification = xlcrc.load(folder(model.tables()))._specification
    found = CohortDraws(Plan(specification)).evaluate({"parameter:y": np.full(300, 0.7)})
    answers, names = model.answers(), [name for name, *_ in model.strategies]
    assert found.cost[-1] == approx([answers[name, "all", "cost"] for name in names], rel=1e-11)
    assert found.effect[-1] == approx(
        [answers[n, "all", specification.settings.effect] for n in names], rel=1e-11
    )


def test_invalid_draws_are_counted_and_left_out(workbook):
    model = survival(parameters=[PARAMETERS, ["p_die", 0.2, "normal", 0.2], ["cost_care", 1]])
    result = xlcrc.psa(workbook(model), draws=20_000)
    assert result.invalid_draws / 20_000 == approx(stats.norm.cdf(-1), abs=0.008)
    assert len(result.table()) == 20_000 - result.invalid_draws
    assert result.table().p_die.min() > 0
    assert "transitions!C3: the probability well → dead is -" in result.notes[1]


def test_many_invalid_draws_are_a_warning_beside_the_results(workbook, tmp_path):
    def model(se, **more):
        rows = [PARAMETERS, ["p_die", 0.2, "normal", se], ["cost_care", 100]]
        return workbook(survival(parameters=rows, **more))

    output = tmp_path / "psa.xlsx"
    with pytest.raises(xlcrc.ModelError, match="biased"):
        xlcrc.psa(xlcrc.load(model(0.3), strict=True), output, draws=300)
    assert not output.exists()
    (warning,) = xlcrc.psa(model(0.3), output, draws=300).warnings
    assert (warning.name, warning.location.sheet) == ("invalid draws: psa", "transitions")
    first_note = sheet_in(output, "PSA_results")["A4"]  # below the title and link
    assert "biased" in first_note.value

    accepted = [["warning", "reason"], [warning.name, "The truncation is meant."]]
    for quiet in (model(0.3, accepted_warnings=accepted), model(0.08)):
        result = xlcrc.psa(xlcrc.load(quiet, strict=True), draws=2000)
        assert f"{result.invalid_draws} of 2,000 draws are invalid" in result.notes[0]


def test_strategies_share_draws_so_that_identical_ones_tie(folder):
    result = xlcrc.psa(folder(changed(HIV, strategies=[["strategy"], ["a"], ["b"]])), draws=500)
    assert result.probability_best == {"a": 0.5, "b": 0.5}
    assert result.evpi == 0


def test_intervals_acceptability_and_convergence(folder):
    model = decision("x", ["x", 1, "normal", 2])
    model = changed(model, more_payoffs=[["cost", "well", "chosen*3"]])
    result = xlcrc.psa(folder(model), draws=100_000, threshold=5)
    row = result.intervals.set_index("outcome").loc["incremental_net_benefit"]
    assert [row["mean"], row.low, row.high] == approx([2, 2 - 19.6, 2 + 19.6], abs=0.25)
    assert row.mc_error == approx(10 / math.sqrt(100_000), rel=0.01)
    assert result.convergence.iloc[-1][["mean", "mc_error"]].tolist() == approx(
        [row["mean"], row.mc_error]
    )
    curve = result.acceptability.query(
        "strategy == 'new' and threshold > 0 and abs(threshold - 3) > 0.1"
    )
    assert curve.probability.to_numpy() == approx(
        stats.norm.sf(3 / curve.threshold, 1, 2), abs=0.005
    )
    assert (curve.on_frontier == (curve.threshold > 3)).all()


def test_strategies_that_differ_by_rounding_error_tie(folder):
    model = decision("x*(0.1+0.2)-x*0.3", ["x", 1, "gamma", 0.1])
    result = xlcrc.psa(folder(changed(model, more_payoffs=[["qalys", "well", 0.01]])), draws=200)
    assert result.probability_best == {"old": 0.5, "new": 0.5}


def test_the_decision_rests_on_means_and_not_on_what_is_likeliest(folder):
    """The extra cost is exponential with mean 10, so below 8 in 55% of draws."""
    model = decision("1", ["x", 10, "gamma", 10])
    model = changed(model, more_payoffs=[["cost", "well", "chosen*x"]])
    result = xlcrc.psa(folder(model), draws=20_000, threshold=8)
    assert result.icers.icer[1] == approx(10, rel=0.02)
    new = result.acceptability.query("threshold == 8 and strategy == 'new'").iloc[0]
    assert new.probability == approx(1 - math.exp(-0.8), abs=0.01)
    assert not new.on_frontier
    assert new.evpi == approx(8 - 10 * (1 - math.exp(-0.8)), rel=0.03)


def test_any_draw_becomes_a_live_workbook(folder, tmp_path):
    model = folder(HIV)
    drawn = xlcrc.psa(model, draws=2000, seed=7).table().set_index("draw").loc[1500]
    run = xlcrc.run(model, tmp_path / "draw.xlsx", draw=1500, seed=7)
    assert total(xlcrc.run(run.workbook), "cost", "combination") == approx(
        drawn["cost.combination"], rel=1e-12
    )
    assert xlcrc.check(run.workbook).passed


def test_the_workbook_figures_and_table(folder, tmp_path):
    options = {
        "figures": tmp_path / "figures",
        "figure_format": "svg",
        "draws_csv": tmp_path / "draws.csv",
    }
    model = folder(HIV)
    result = xlcrc.psa(model, tmp_path / "psa.xlsx", draws=300, **options)
    assert len(sheet_in(tmp_path / "psa.xlsx", "PSA_results")._charts) == 4
    assert xlcrc.check(tmp_path / "psa.xlsx").passed
    assert (
        "Probability of being cost-effective"
        in (tmp_path / "figures/acceptability-curves-and-frontier.svg").read_text()
    )
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "draws.csv"), result.table())
    assert xlcrc.psa(model, tmp_path / "psa.xlsx", draws=300, **options).files == result.files
    with pytest.raises(xlcrc.ModelError, match=r"draws\.csv exists, with other content"):
        xlcrc.psa(model, tmp_path / "psa.xlsx", draws=301, draws_csv=options["draws_csv"])


@pytest.mark.parametrize("workers", [1, 2])
def test_an_interruption_leaves_no_file(folder, tmp_path, workers):
    def interrupt(done, total):
        raise KeyboardInterrupt

    model = folder(HIV)
    with pytest.raises(KeyboardInterrupt):
        xlcrc.psa(model, tmp_path / "psa.xlsx", draws=10**6, workers=workers, progress=interrupt)
    assert list(tmp_path.iterdir()) == [model]


@pytest.mark.parametrize("switch", ["CHOOSE(choice,low,high)", "IF(choice=1,low,high)"])
def test_each_arm_draws_the_option_that_its_switch_chooses(folder, switch):
    parameters = [["parameter", "value", "distribution", "se"], ["p_die", 0], ["choice", 1]]
    parameters += [
        ["price", 10, "gamma", 2],
        ["low", "price/2"],
        ["high", "price*3"],
        ["cost_care", switch],
    ]
    strategies = [["strategy", "choice"], ["first"], ["second", 2]]
    drawn = xlcrc.psa(
        folder(survival(parameters=parameters, strategies=strategies)), draws=5
    ).table()
    assert list(drawn["cost.first"]) == approx(list(drawn.price * 5))
    assert list(drawn["cost.second"]) == approx(list(drawn.price * 30))


@pytest.mark.parametrize("name", ["treatment", "screening", "blank-survival", "blank-tree"])
def test_a_chunk_of_draws_is_freed_without_the_garbage_collector(name):
    """The command line collects seldom, so draws in a cycle of references would pile up."""
    plan = Plan(loaded(name)._specification)
    evaluator, uncertainty = evaluator_of(plan), read_uncertainty(plan)
    evaluate_draws(evaluator, uncertainty, 1, 10)
    gc.collect(0)  # so that the youngest objects are those of the next chunk
    gc.set_debug(gc.DEBUG_SAVEALL)
    try:
        evaluate_draws(evaluator, uncertainty, 1, 10)
        gc.collect(0)
        assert not [found for found in gc.garbage if isinstance(found, Values)]
    finally:
        gc.set_debug(0)
        gc.garbage.clear()
