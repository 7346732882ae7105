"""The generalised gamma and the splines, and how distributions are selected."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

from tests.survival.references import prentice, spline_survival
from xlcrc import ModelError, fit
from xlcrc.survival import log_gamma

COLUMNS = {"time": "time", "event": "status"}


@pytest.mark.parametrize("q", [-3, -0.3, -0.0101, -0.0099, 0.005, 0.19, 0.21, 1, 4])
def test_the_log_gamma_matches_scipy(q):
    w, gamma = np.linspace(-4, 4, 17), stats.gamma(q**-2, scale=q**2)
    x = np.exp(q * w)
    survival, log_density = (
        gamma.sf(x) if q > 0 else gamma.cdf(x),
        gamma.logpdf(x) + np.log(abs(q) * x),
    )
    assert np.exp(log_gamma.log_survival(w, q)) == approx(survival, rel=1e-8, abs=1e-290)
    assert log_gamma.log_density(w, q)[0] == approx(log_density, rel=1e-8)


@pytest.mark.parametrize("q", [-1e-9, 0, 1e-9])
def test_the_log_gamma_is_normal_at_0(q):
    w = np.linspace(-8, 8, 17)
    assert log_gamma.log_survival(w, q) == approx(stats.norm.logsf(w), rel=1e-6)
    assert log_gamma.log_density(w, q)[0] == approx(stats.norm.logpdf(w))


def test_the_far_tail_is_the_weibulls_where_q_is_1():
    w = np.array([6.0, 7, 12])
    assert log_gamma.log_survival(w, 1) == approx(-np.exp(w), rel=1e-8)


def test_symmetric_log_times_give_a_q_of_0_and_the_lognormal(table):
    logs = 2 + 0.7 * stats.norm.ppf(np.arange(0.5, 200) / 200)
    result = fit(
        table(pd.DataFrame({"time": np.exp(logs), "status": 1})),
        **COLUMNS,
        distribution="generalised gamma",
    )
    assert list(result.estimates.estimate) == approx([2, np.log(logs.std()), 0], abs=1e-6)
    assert result.estimates.se[2] == approx(np.sqrt(6 / 200), rel=0.1)  # as for a skewness


def test_a_negative_q_matches_scipys_censored_fit(table):
    times = prentice(1, 0.8, -0.9).rvs(400, random_state=3)
    frame = pd.DataFrame({"time": times.clip(max=15), "status": (times < 15).astype(int)})
    data = stats.CensoredData.right_censored(frame.time, frame.status == 0)
    theirs = stats.gengamma(*stats.gengamma.fit(data, 1.2, -1.1, floc=0, scale=3))
    ours = fit(table(frame), **COLUMNS, distribution="gengamma", compare=["gengamma"])
    assert ours.ancillary["Q"] == approx(-(theirs.args[0] ** -0.5), rel=1e-3)
    assert list(ours.landmarks.gengamma) == approx(theirs.sf(ours.landmarks.time), rel=1e-3)


def test_a_spline_with_no_inner_knot_is_a_plain_distribution(trial, table):
    scales = {"hazard": "weibull", "odds": "loglogistic", "normal": "lognormal"}
    result = fit(table(trial), **COLUMNS, covariates=["age"], knots=0, spline_scale=list(scales))
    aic = result.comparison.set_index("distribution").aic
    for scale, plain in scales.items():
        assert aic[f"spline_{scale}_0"] == approx(aic[plain], abs=1e-7)


@pytest.mark.parametrize("scale", ["hazard", "odds", "normal"])
def test_a_splines_likelihood_peaks_there_and_gives_the_covariance(trial, table, scale):
    result = fit(
        table(trial),
        **COLUMNS,
        covariates=["age"],
        distribution=f"spline_{scale}_2",
        compare=["weibull"],
    )
    knots = np.percentile(np.log(trial.time[trial.status == 1]), [0, 100 / 3, 200 / 3, 100])
    assert result.knots == {result.distribution: approx(knots)}
    root = np.linalg.cholesky(result.covariance.set_index("parameter").to_numpy())

    def log_likelihood(z):
        b = result.estimates.estimate.to_numpy() + root @ z
        before, at, after = (
            spline_survival(
                scale, knots, b[2:], b[0] + b[1] * trial.age.to_numpy(), trial.time.to_numpy() * f
            )
            for f in (1 - 1e-4, 1, 1 + 1e-4)
        )
        return np.log(np.where(trial.status, (before - after) / (2e-4 * trial.time), at)).sum()

    steps, top = 0.02 * np.eye(5), log_likelihood(np.zeros(5))
    assert result.log_likelihood == approx(top, abs=1e-5)
    for step in [*steps, *((a + b) / 2**0.5 for a in steps for b in steps if a @ b == 0)]:
        falls = top - np.array([log_likelihood(step), log_likelihood(-step)])
        assert falls == approx(0.02**2 / 2, rel=0.02)


def test_a_negative_hazard_is_a_warning(table):
    times = np.append(np.linspace(1, 1.5, 40), np.linspace(60, 70, 40))
    path = table(pd.DataFrame({"time": times, "status": 1}))
    result = fit(path, **COLUMNS, distribution="spline", knots=2)
    (warning,) = result.warnings
    negative = result.hazards.time[result.hazards.spline_hazard_2 < 0]
    first, last = (
        float(word) for word in warning.message.split("times ")[1].split(",")[0].split(" and ")
    )
    assert (np.diff(result.curves.spline_hazard_2) > 0).any()
    assert list(negative) == [t for t in result.hazards.time if first < t < last]
    with pytest.raises(ModelError, match="negative hazard"):
        fit(path, **COLUMNS, knots=2, strict=True)


def test_failures_give_their_cause(trial, table):
    path = table(trial.assign(time=np.ceil(trial.time / 40)))
    assert any(
        "4-knot hazard spline fit did not converge. Two of its knots" in note
        for note in fit(path, **COLUMNS, knots=4).notes
    )
    with pytest.raises(ModelError, match=r"Use fewer knots\. These did: exponential"):
        fit(path, **COLUMNS, distribution="spline", knots=4)
    path = table(pd.DataFrame({"time": np.arange(1.0, 13), "status": 1}))  # uniform, a limit in Q
    with pytest.raises(ModelError, match="Generalised gamma fit did not converge"):
        fit(path, **COLUMNS, distribution="gengamma")


def test_all_keeps_to_five_distributions_and_best_does_not(table):
    path = table(
        pd.DataFrame({"time": prentice(1, 0.8, -1.5).rvs(200, random_state=1), "status": 1})
    )
    assert len(fit(path, **COLUMNS, distribution="all").comparison) == 5
    assert fit(path, **COLUMNS, distribution="best").distribution == "gengamma"
    few = fit(path, **COLUMNS, compare=["gamma", "spline"])
    assert set(few.comparison.distribution) == {"weibull", "gamma", "spline_hazard_1"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"knots": 11}, "whole number from 0 to 10"),
        ({"knots": [1.5]}, "knots is '1.5'"),
        ({"spline_scale": "odd"}, "Did you mean 'odds'"),
        ({"compare": ["best"]}, "unknown distribution 'best'"),
        ({"horizon": 0}, "the horizon is '0'"),
        ({"landmarks": [1, float("nan")]}, "a landmark is 'nan'"),
        ({"clock": "model"}, "need --into"),
    ],
)
def test_bad_options(trial, table, options, message):
    with pytest.raises(ModelError, match=message):
        fit(table(trial), **COLUMNS, **options)


def test_extrapolation_against_scipy(table):
    random = np.random.default_rng(5)
    x = random.normal(size=3000)  # so many values that they are averaged in bins
    times = random.gamma(0.6, np.exp(1 + 0.7 * x))
    frame = pd.DataFrame({"time": times.clip(max=4), "status": (times < 4).astype(int), "x": x})
    options = {"distribution": "gamma", "compare": ["gamma"], "horizon": 30, "landmarks": [20, 2]}
    result = fit(table(frame), **COLUMNS, covariates=["x"], **options)
    each = stats.gamma(
        result.shape, scale=np.exp(result.coefficients["intercept"] + result.coefficients["x"] * x)
    )
    assert list(result.landmarks.gamma) == approx([each.sf(t).mean() for t in (2, 20)], rel=1e-7)
    assert list(result.landmarks.kaplan_meier) == approx([(times > 2).mean(), np.nan], nan_ok=True)
    hazards = result.extrapolated_hazards[::11]
    assert list(hazards.gamma) == approx(
        [each.pdf(t).sum() / each.sf(t).sum() for t in hazards.time]
    )
    means = result.restricted_means.set_index("distribution")
    biased = stats.gamma(result.shape + 1, **each.kwds)  # its density is t f(t) over the mean
    areas = [(each.mean() * biased.cdf(end) + end * each.sf(end)).mean() for end in (4, 30)]
    assert list(means.loc["gamma"]) == approx([*areas, 1 - areas[0] / areas[1]])
    assert means.to_follow_up["kaplan_meier"] == approx(frame.time.mean())


def test_the_observed_hazard_is_events_over_time_at_risk(table):
    frame = pd.DataFrame({"time": [*range(1, 10), 12], "status": [1] * 9 + [0]})
    result = fit(table(frame), **COLUMNS)
    assert result.observed_hazard.values.tolist() == [[0, 5, 5, 40, 5 / 40], [5, 12, 4, 17, 4 / 17]]
    assert (result.follow_up, result.horizon) == (12, 40)


def test_no_figure_is_lost_at_a_far_horizon(trial, table):
    result = fit(table(trial), **COLUMNS, covariates=["age"], knots=1, horizon=1e7)
    for frame in (result.extrapolated_survival, result.extrapolated_hazards):
        assert np.isfinite(frame.to_numpy()).all()
