import json

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from pytest import approx
from scipy import signal

import xlcrc
from tests.support import sheet_in, survival, total, write_folder
from tests.support.simulated import prepared, variant
from xlcrc.calibration.density import Density
from xlcrc.calibration.diagnostics import effective_sample_size, r_hat
from xlcrc.calibration.metropolis import Sampler
from xlcrc.kinds.whole_disease import census, engine

PRIORS = ["parameter", "distribution", "low", "high"]
TARGETS = ["measure", "cycle", "value", "se"]
SURVIVORS = survival(
    priors=[PRIORS, ["p_die", "uniform", 0, 0.6], ["cost_care", "lognormal", 20, 2000]],
    targets=[TARGETS, ["OCCUPANCY(alive)", 2, 0.49, 0.01], ["OCCUPANCY(alive)", 5, 0.168, 0.01], ["UNDISCOUNTED(cost)", None, 810, 20]],
)  # fmt: skip
# As many samples as by default. A cohort computes its chains together, so this is quicker.
SIDE_BY_SIDE = {"chains": 20, "iterations": 200}


def chains_with(correlation, length=20_000):
    noise = np.random.default_rng(1).normal(size=(length, 4))
    return signal.lfilter([1], [1, -correlation], noise, axis=0)


@pytest.mark.parametrize("correlation", [0, 0.5, 0.9])
def test_the_effective_size_of_an_autoregression(correlation):
    chains = chains_with(correlation)
    assert effective_sample_size(chains) == approx(
        chains.size * (1 - correlation) / (1 + correlation), rel=0.1
    )
    assert r_hat(chains) == approx(1, abs=0.005)


@pytest.mark.parametrize(
    "spoil",
    [lambda c: c + np.array([0, 0, 0, 1]), lambda c: c * [1, 1, 1, 4], lambda c: c + np.linspace(0, 3, len(c))[:, None], lambda c: 0 * c],
    ids=["apart", "wider", "drifting", "stuck"],
)  # fmt: skip
def test_r_hat_notices(spoil):
    assert r_hat(spoil(chains_with(0, 1000))) > 1.05


@pytest.mark.filterwarnings("ignore::FutureWarning:arviz")
@pytest.mark.parametrize("length", [20, 1000, 1001])
@pytest.mark.parametrize(
    "change",
    [lambda c: c, np.exp, np.round, lambda c: c + np.array([0, 0, 0, 1]), lambda c: c * [1, 1, 1, 4]],
    ids=["mixed", "skewed", "tied", "apart", "wider"],
)  # fmt: skip
@pytest.mark.parametrize("correlation", [-0.3, 0, 0.9])
def test_the_diagnostics_match_arviz(correlation, change, length):
    import arviz

    chains = change(chains_with(correlation, length))
    assert r_hat(chains) == approx(arviz.rhat(chains.T, method="rank"), rel=1e-12)
    assert effective_sample_size(chains) == approx(arviz.ess(chains.T, method="bulk"), rel=1e-12)


def test_a_poor_surrogate_does_not_bias_the_chains():
    """No quadratic fits this model, whose posterior is known by integration."""

    def predict(points):
        return np.abs(points - 0.3) + np.sin(3 * points)

    density = Density(predict, np.array([1.0]), np.array([0.8]))
    chains = Sampler(density, np.zeros(1), np.eye(1), 1).run(
        24, 100, 500, lambda _, work: work(), lambda *_: None
    )
    grid = np.linspace(-6, 6, 4001)
    weights = np.exp(density.log(grid[:, None]))
    for edge in (-1, 0, 0.5, 1):
        assert (chains.points < edge).mean() == approx(
            weights[grid < edge].sum() / weights.sum(), abs=0.025
        )


def test_a_linear_model_gives_the_conjugate_posterior(folder):
    model = survival(
        priors=[PRIORS, ["cost_care", "normal", 100 - 19.6, 100 + 19.6]],
        targets=[TARGETS, ["2*cost_care", None, 260, 10]],
    )
    (found,) = xlcrc.calibrate(folder(model), **SIDE_BY_SIDE).parameters.to_dict("records")
    variance = 1 / (1 / 10**2 + 1 / 5**2)
    mean = variance * (100 / 10**2 + 130 / 5**2)
    assert found["value"] == approx(mean, abs=0.05)
    assert (found["low"], found["high"]) == approx(
        (mean - 1.96 * variance**0.5, mean + 1.96 * variance**0.5), abs=0.7
    )


def test_a_cohort_model_is_calibrated_and_its_posterior_feeds_psa(workbook, tmp_path):
    result = xlcrc.calibrate(workbook(SURVIVORS), tmp_path / "fitted.xlsx", **SIDE_BY_SIDE)
    assert result.converged
    assert list(result.parameters.value) == approx([0.3, 810 * 0.3 / (1 - 0.7**10)], rel=0.01)
    assert list(result.targets.predicted) == approx(list(result.targets.observed), rel=0.01)
    assert len(sheet_in(tmp_path / "fitted.xlsx", "Calibration_results")._charts) == 2
    assert xlcrc.check(tmp_path / "fitted.xlsx").passed
    assert total(xlcrc.run(tmp_path / "fitted.xlsx"), "cost") == approx(810, rel=0.01)

    draws = xlcrc.psa(tmp_path / "fitted.xlsx", draws=4000).table()
    # Only joint draws keep the cost as narrow as its target.
    assert draws["cost.base"].std() == approx(20, rel=0.15)
    assert draws.p_die.corr(draws.cost_care) == approx(
        result.posterior.p_die.corr(result.posterior.cost_care), abs=0.05
    )


def test_targets_from_a_file_replace_the_models_own(cli, folder, tmp_path):
    theirs = (
        write_folder(
            tmp_path / "data",
            {"mine": [["My targets"], TARGETS, ["OCCUPANCY(alive)", 1, "55 %", 0.005]]},
        )
        / "mine.csv"
    )
    result = cli(
        "calibrate",
        folder(SURVIVORS),
        "--targets",
        theirs,
        "--iterations",
        50,
        "-o",
        "fitted.xlsx",
        "--json",
    )
    assert json.loads(result.stdout)["parameters"][0]["value"] == approx(0.45, abs=0.005)
    assert "'cost_care' moves no target" in result.stderr
    assert xlcrc.load(tmp_path / "fitted.xlsx").tables["parameters"].value.iloc[-1] == 100
    rows = list(sheet_in(tmp_path / "fitted.xlsx", "targets").values)
    assert [row for row in rows if any(row)] == [
        tuple(TARGETS),
        ("OCCUPANCY(alive)", 1, 0.55, 0.005),
    ]


def test_an_interrupted_calibration_resumes_to_the_same_chains(folder, tmp_path):
    def stop(done, total):
        if done == 2:
            raise KeyboardInterrupt

    model, output = folder(SURVIVORS), tmp_path / "fitted.xlsx"
    with pytest.raises(KeyboardInterrupt):
        xlcrc.calibrate(model, output, iterations=50, progress=stop)
    assert not output.exists()
    resumed = xlcrc.calibrate(model, output, iterations=50)
    assert any(note.startswith("6 finished parts") for note in resumed.notes)
    assert list(tmp_path.glob("*.resume")) == []
    assert_frame_equal(
        resumed.posterior, xlcrc.calibrate(model, iterations=50).posterior, check_exact=True
    )


def test_values_that_make_the_model_invalid_are_never_kept(folder):
    model = survival(
        priors=[PRIORS, ["p_die", "normal", -1, 3]], targets=[TARGETS, ["p_die", None, 1, 0.3]]
    )
    found = xlcrc.calibrate(folder(model), chains=16, iterations=50).posterior.p_die
    assert 0 <= found.min() < 0.6 < 0.97 < found.max() <= 1


def test_short_chains_are_not_called_converged(folder):
    result = xlcrc.calibrate(folder(SURVIVORS), iterations=20, chains=2)
    assert not result.converged
    assert "have not converged" in result.notes[0]


@pytest.mark.parametrize(
    ("table", "row", "expected"),
    [
        ("priors", ["p_dye", None, 0, 1], "priors.csv, row 2 (cell A2): unknown parameter 'p_dye'. Did you mean 'p_die'?"),
        ("priors", ["p_die", "lognormal", 0, 1], "(cell C2): low is 0, but must be below high, and above 0"),
        ("priors", ["p_die", None, 2, 3], "no values from the priors"),
        ("targets", ["cycles", None, 10, 1], "no parameter in the table 'priors' moves any target"),
        ("targets", ["life_years", None, 10, 1], "unknown name 'life_years'. For a result write DISCOUNTED"),
        ("targets", ["OCCUPANCY(alive)", 2, 0.5, 0], "(cell D2): se is 0"),
        ("targets", ["OCCUPANCY(alive)", 11, 0.5, 1], "(cell B2): this measure changes with time, so give a cycle from 0 to 10"),
        ("targets", ["UNDISCOUNTED(cost)", 1, 0.5, 1], "(cell B2): cycle has no meaning"),
        ("targets", ['OCCUPANCY("wel")', 2, 0.5, 1], "targets.csv, row 2 (cell A2): unknown state 'wel'"),
    ],
)  # fmt: skip
def test_a_fault_is_named(folder, table, row, expected):
    with pytest.raises(xlcrc.ModelError) as error:
        xlcrc.calibrate(folder(SURVIVORS | {table: [SURVIVORS[table][0], row]}))
    assert expected in str(error.value)


def test_dsa_takes_the_posteriors_interval_over_an_earlier_one(folder):
    parameters = [["parameter", "value", "low", "high"], ["p_die", 0.2, 0.5, 0.6], ["cost_care", 1]]
    posterior = [["sample", "p_die"], *([n, 0.1 + n / 200] for n in range(41))]
    rows = xlcrc.dsa(folder(survival(parameters=parameters, posterior=posterior))).rows
    assert (rows.low.item(), rows.high.item()) == approx((0.105, 0.295))


def test_a_fault_in_the_posterior_is_named(folder):
    model = folder(survival(posterior=[["sample", "p_die", "p_dei"], [1, "n/a", 0.2]]))
    with pytest.raises(xlcrc.ModelError) as error:
        xlcrc.psa(model)
    assert [problem.location.cell for problem in error.value.problems] == ["B2", "C1"]


def test_known_parameters_of_the_whole_disease_model_are_recovered(tmp_path):
    truth = {"onset_scale": 40, "dwell_scale_adenoma": 30, "presentation_b": 0.9}
    plain = {"options": None, "strategies": None, "posterior": None}
    common = {"susceptible_share": 1}  # so that half as many people give as many cancers
    packed = prepared(variant(tmp_path, "whole-disease", plain, **truth, **common))[1]
    counts = engine.observe(packed, 99, range(300_000))
    asked = [
        (name, age, age + 9, None)
        for name in ("incidence", "adenoma_prevalence")
        for age in (45, 60, 75)
    ]
    asked += [
        ("stage_share", 0, 110, "B"),
        ("obstruction_share", 0, 110, "C"),
        ("mortality", 60, 79, None),
    ]
    targets = [["measure", "from_age", "to_age", "stage", "value", "se"]]
    for name, first, last, stage in asked:
        stages = slice("ABCD".index(stage), "ABCD".index(stage) + 1) if stage else slice(None)
        value = census.measure(counts, name, slice(first, last + 1), stages)[0]
        targets.append([name, first, last, stage, value, 0.03 * value])
    priors = [
        PRIORS,
        ["onset_scale", "lognormal", 30, 200],
        ["dwell_scale_adenoma", "lognormal", 20, 200],
        ["presentation_b", "lognormal", 0.05, 2],
    ]
    tables = plain | {"priors": priors, "targets": targets}
    model = variant(tmp_path, "whole-disease", tables, **common)
    result = xlcrc.calibrate(model, chains=2, iterations=50, patients=12_000)
    found = result.parameters.set_index("parameter")
    for name, value in truth.items():
        assert found.low[name] < value < found.high[name]
        assert found.value[name] == approx(value, rel=0.15)
        assert found.r_hat[name] < 1.15
