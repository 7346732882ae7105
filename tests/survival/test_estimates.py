"""Estimates against R's survreg, closed forms and scipy's distributions."""

import numpy as np
import pytest
from scipy import stats

from tests.support import SHARED, needs_shared, sheet_in, survival
from tests.survival.references import prentice
from xlcrc import check, run
from xlcrc.api.fitting import fit

NAMES = ["exponential", "weibull", "gompertz", "lognormal", "loglogistic", "gamma", "gengamma"]
COLUMNS = {"time": "time", "event": "status"}


def outside(name, lp, shape, q=None):
    """The same distribution in scipy. Its Gompertz needs a rising hazard."""
    return {
        "exponential": lambda: stats.expon(scale=np.exp(-lp)),
        "weibull": lambda: stats.weibull_min(shape, scale=np.exp(-lp / shape)),
        "gompertz": lambda: stats.gompertz(np.exp(lp) / shape, scale=1 / shape),
        "lognormal": lambda: stats.lognorm(shape, scale=np.exp(lp)),
        "loglogistic": lambda: stats.fisk(shape, scale=np.exp(lp)),
        "gamma": lambda: stats.gamma(shape, scale=np.exp(lp)),
        "gengamma": lambda: prentice(lp, shape, q),
    }[name]()


def only(name):
    """The options that fit this distribution, and no other to compare it with."""
    return {"distribution": name, "compare": [name]}


def slopes(function, at, step):
    """By central differences, at many points at once. Each lies along the last axis."""
    at, steps = at[..., None, :], step * np.eye(at.shape[-1])
    return (function(at + steps) - function(at - steps)) / (2 * step)


@needs_shared
def test_the_colon_trial_matches_survreg():
    path = SHARED / "data" / "colon_trial_patient_level.csv"
    result = fit(path, **COLUMNS, covariates=["age", "sex"], where={"etype": 1})
    assert result.shape == pytest.approx(0.676644, abs=5e-7)
    assert result.coefficients["intercept"] == pytest.approx(-5.083988, abs=5e-7)
    assert result.coefficients["age"] == pytest.approx(-0.0066563, abs=5e-8)
    assert result.coefficients["sex"] == pytest.approx(-0.0684922, abs=5e-8)
    assert result.log_likelihood == pytest.approx(-4126.504, abs=5e-4)
    assert result.aic == pytest.approx(2 * 4126.504 + 8, abs=1e-3)


def test_the_exponential_by_category_has_a_closed_form(trial, table):
    result = fit(
        table(trial),
        **COLUMNS,
        covariates=["arm"],
        reference={"arm": "obs"},
        **only("exponential"),
    )
    events, exposure = (trial.groupby("arm")[column].sum() for column in ("status", "time"))
    log_rate = np.log(events / exposure)
    expected = {f"arm={arm}": log_rate[arm] - log_rate["Obs"] for arm in ("Lev", "Lev+5FU")}
    assert result.coefficients == pytest.approx(
        {"intercept": log_rate["Obs"], **expected}, abs=1e-10
    )
    assert result.estimates.se[1] ** 2 == pytest.approx(1 / events["Obs"] + 1 / events["Lev"])
    assert result.bic == pytest.approx(3 * np.log(300) - 2 * (events * (log_rate - 1)).sum())


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("weibull", stats.weibull_min),
        ("lognormal", stats.lognorm),
        ("loglogistic", stats.fisk),
        ("gamma", stats.gamma),
    ],
)
def test_shapes_match_scipys_censored_fits(trial, table, name, family):
    shape, *_ = family.fit(stats.CensoredData.right_censored(trial.time, trial.status == 0), floc=0)
    assert fit(table(trial), **COLUMNS, **only(name)).shape == pytest.approx(shape, rel=1e-4)


@pytest.mark.parametrize("name", NAMES)
def test_scipys_likelihood_peaks_there_and_gives_the_covariance(trial, table, name):
    result = fit(table(trial), **COLUMNS, covariates=["age", "sex"], **only(name))
    covariance = result.covariance.set_index("parameter").to_numpy()
    root = np.linalg.cholesky(covariance)
    time, status, age, sex = trial[["time", "status", "age", "sex"]].to_numpy().T

    def log_likelihood(z):  # in these coordinates, the right covariance makes the Hessian -I
        b = np.moveaxis(result.estimates.estimate.to_numpy() + z @ root.T, -1, 0)[..., None]
        shape = b[-1] if name == "gompertz" else np.exp(b[:4][-1])
        curve = outside(name, b[0] + b[1] * age + b[2] * sex, shape, b[-1])
        return np.where(status, curve.logpdf(time), curve.logsf(time)).sum(axis=-1)

    zero = np.zeros(len(root))
    assert (covariance == covariance.T).all()
    assert result.log_likelihood == pytest.approx(log_likelihood(zero), abs=1e-8)
    assert slopes(log_likelihood, zero, 1e-4) == pytest.approx(zero, abs=1e-6)
    hessian = slopes(lambda z: slopes(log_likelihood, z, 1e-3), zero, 1e-3)
    assert hessian == pytest.approx(-np.eye(len(root)), abs=1e-5)


def test_a_falling_gompertz_hazard_is_recovered(table):
    rate, shape, end = 0.3, -0.5, 8
    inside = 1 + shape * np.random.default_rng(1).exponential(size=5000) / rate
    times = np.log(np.maximum(inside, np.exp(shape * end))) / shape
    rows = [["time", "status"], *zip(times, (times < end - 1e-9).astype(int), strict=True)]
    found = fit(table(rows), **COLUMNS, **only("gompertz")).estimates
    assert (abs(found.estimate - [np.log(rate), shape]) < 3 * found.se).all()


def test_units_change_only_what_they_must(trial, table):
    rescaled = trial.assign(time=trial.time * 1e6, age=trial.age * 1e5 + 2e9)
    a, b = (
        fit(table(t), **COLUMNS, covariates=["age"], distribution="all") for t in (trial, rescaled)
    )
    shift = trial.status.sum() * np.log(1e6)
    assert list(b.comparison.log_likelihood + shift) == pytest.approx(
        list(a.comparison.log_likelihood), abs=1e-6
    )
    assert a.distribution == a.comparison.distribution[a.comparison.aic.idxmin()]


def test_the_curves_match_scipy(trial, table):
    result = fit(table(trial), **COLUMNS, covariates=["age"], compare=["weibull"])
    observed = stats.ecdf(stats.CensoredData.right_censored(trial.time, trial.status == 0)).sf
    steps = result.kaplan_meier
    assert list(steps.survival) == pytest.approx(observed.evaluate(steps.time))
    assert list(steps.at_risk) == [(trial.time >= t).sum() for t in steps.time]
    b = result.coefficients
    each = outside("weibull", b["intercept"] + b["age"] * trial.age, result.shape)
    assert list(result.curves.weibull) == pytest.approx(
        [each.sf(t).mean() for t in result.curves.time]
    )


def rows_in(path):
    """The rows for a model, as they stand in the workbook."""
    return {name: list(sheet_in(path, name).values) for name in ("parameters", "covariance")}


def pasted(rows, risk, cycles):
    return survival(
        settings=[["setting", "value"], ["cycles", cycles], ["cycle_length", 0.25]],
        transitions=[["from", "to", "probability"], ["well", "well", "rest"], ["well", "dead", risk]],
        measures=[["measure", "value"], ["s", "OCCUPANCY(alive)"]],
        payoffs=None,
        **rows,
    )  # fmt: skip


@pytest.fixture(scope="module")
def reports(trial_file, tmp_path_factory):
    """By distribution: the prefix of its rows, which looks like an address, the fit, and the rows."""
    folder, found = tmp_path_factory.mktemp("reports"), {}
    for number, name in enumerate(NAMES, 1):
        options = {"covariates": ["age", "arm"], "time_unit": "months", "prefix": f"os{number}"}
        result = fit(trial_file, folder / f"{name}.xlsx", **COLUMNS, **options, **only(name))
        found[name] = options["prefix"], result, rows_in(result.workbook)
    return found


@pytest.mark.parametrize("name", NAMES)
def test_pasted_rows_trace_the_fitted_curve(trial, reports, workbook, name):
    prefix, result, rows = reports[name]
    means = [1, trial.age.mean(), (trial.arm == "Lev+5FU").mean(), (trial.arm == "Obs").mean()]
    curve = outside(
        name,
        np.dot(list(result.coefficients.values()), means),
        result.shape,
        result.ancillary.get("Q"),
    )

    lifetime = run(workbook(pasted(rows, f"{prefix}_probability", 400))).measures
    trace = lifetime[lifetime.subgroup == "all"].value
    assert list(trace) == pytest.approx(curve.sf(3 * np.arange(401)), abs=1e-12)
    assert list(result.curves.at_mean_covariates) == pytest.approx(curve.sf(result.curves.time))


def test_the_pasted_rows_of_every_distribution_pass_check(reports, results_of):
    tables = [rows["parameters"] for _, _, rows in reports.values()]
    parameters = [tables[0][0], *(row for table in tables for row in table[1:])]
    risk = f"({'+'.join(f'{prefix}_probability' for prefix, _, _ in reports.values())})/7"
    report = check(results_of(pasted({"parameters": parameters}, risk, 4)))
    assert (report.mismatches, report.passed) == ([], True)


def test_many_awkward_labels_give_names_that_a_model_accepts(trial, table, workbook, tmp_path):
    labels = ["<50", ">50", "≥50", "Tromsø", "肺", "肝", *(f"site {n}" for n in range(15))]
    random = np.random.default_rng(3)
    frame = trial.assign(
        **{name: random.permutation(np.resize(labels, 300)) for name in ("A1", "é²")}
    )
    options = {"covariates": ["A1", "é²"], "prefix": "os1_", "compare": ["weibull"]}
    result = fit(table(frame), tmp_path / "fit.xlsx", **COLUMNS, **options)
    assert len(result.coefficients) == 41
    assert list(result.covariance.columns) == ["parameter", *result.parameters.parameter[:42]]
    run(workbook(pasted(rows_in(result.workbook), "os1_probability", 4)))
