"""Event codes, and columns that are not what they are taken for."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlcrc
from tests.support import SHARED, needs_shared, sheet_in, survival


def fitted(path, **options):
    usual = {"time": "time", "distribution": "exponential", "compare": ["exponential"]}
    return xlcrc.fit(path, **usual | options)


def rate(result):
    return math.exp(result.coefficients["intercept"])


def coded(trial, column, events, censored):
    codes = [np.resize(np.array(values, object), len(trial)) for values in (events, censored)]
    return pd.DataFrame({"time": trial.time, column: np.where(trial.status, *codes)})


@pytest.mark.parametrize(
    ("column", "events", "censored", "options", "is_doubted"),
    [
        ("CNSR", [0], [1], {"censored_values": 1}, False),
        ("CNSR", [0], [1, 2], {"event_values": 0}, False),
        ("cens", [1], [0], {}, True),
        ("cens", [1], [0], {"event_values": [1]}, False),
        ("census_death", [1], [0], {}, False),
        ("status", [2], [1], {}, True),
        ("status", [1], [2], {"event_values": "1"}, False),
        ("status", [1, 2], [0], {"event_values": [1, 2]}, False),
        ("status", [1, 2], [0, 9], {"event_values": [1, 2], "censored_values": [0, 9]}, False),
        ("died", ["Yes", "y"], ["NO"], {}, False),
        ("Censored", ["no"], ["yes"], {}, False),
        ("alive", ["no"], ["yes"], {}, False),
        ("status", ["Dead", "died"], ["alive", "Censored"], {}, False),
        ("status", ["dead", "relapsed"], ["alive"], {"censored_values": "Alive"}, False),
    ],
)
def test_the_rate_is_events_over_time_at_risk(
    trial, table, column, events, censored, options, is_doubted
):
    result = fitted(table(coded(trial, column, events, censored)), event=column, **options)
    assert rate(result) == approx(trial.status.sum() / trial.time.sum())
    assert [w.name for w in result.warnings] == ([f"event coding: {column}"] if is_doubted else [])


@pytest.mark.parametrize("column", ["CNSR", "os_cens", "isCensored", "censor", "Alive"])
def test_a_column_that_names_the_censored_is_doubted(trial, table, column):
    with pytest.raises(xlcrc.ModelError, match=r"cell B1.*--censored-values 1"):
        fitted(table(coded(trial, column, [0], [1])), event=column, strict=True)


@pytest.mark.parametrize(
    ("events", "censored", "options", "phrase"),
    [
        ([1, 2], [0], {}, r"is '2' \(\d+ rows are\).*--event-values"),
        (["dead", "relapsed"], ["alive"], {}, "--event-values"),
        (["dead"], ["alive"], {"event_values": "daed"}, "Did you mean 'dead'"),
        ([1, 2], [0], {"event_values": 1, "censored_values": 0}, "is '2'.*Add it"),
        ([1], [0], {"event_values": 1, "censored_values": [0, 1]}, "cannot mean both"),
        ([1], [0, "NA"], {"event_values": 1}, "is missing"),
    ],
)
def test_codes_that_are_unclear_are_refused(trial, table, events, censored, options, phrase):
    with pytest.raises(xlcrc.ModelError, match=phrase):
        fitted(table(coded(trial, "status", events, censored)), event="status", **options)


def test_the_command_shows_its_warning_on_the_sheet(cli, trial, table):
    words = ["fit", table(coded(trial, "CNSR", [0], [1])), "--time", "time", "--event", "CNSR"]
    words += ["--compare", "weibull"]
    assert "Warning:" in cli(*words, "-o", "fit.xlsx").stderr
    assert "--censored-values 1" in sheet_in("fit.xlsx", "Fit")["A3"].value
    document = json.loads(cli(*words, "--censored-values", "1", "--json").stdout)
    assert (document["events"], document["warnings"]) == (trial.status.sum(), [])


@needs_shared
def test_a_trial_in_which_one_means_censored():
    path = SHARED / "cases/faults/censored-is-1.csv"
    result = fitted(path, time="AVAL", event="CNSR", censored_values=1)
    assert rate(result) == approx(0.09074, abs=5e-6)


DAYS = pd.date_range("2019-01-01", periods=300)


@pytest.mark.parametrize(
    ("column", "numbers", "rule"),
    [
        ("entered", DAYS.strftime("%Y%m%d"), "dates"),
        ("entered", DAYS.strftime("%Y%m"), "dates"),
        ("entered", 43466 + np.arange(300) // 2, "dates"),
        ("RANDDT", 21550 + np.arange(300) // 2, "dates"),
        ("row", 10**12 + np.arange(300), "identifiers"),
        ("patient_id", 1000 + np.arange(300) ** 2, "identifiers"),
        ("year", 2015 + np.arange(300) % 4, None),
        ("income", 9000 + np.arange(300) ** 2, None),
    ],
)
def test_a_covariate_far_from_zero_gives_rows_that_survive_rounding(
    trial, table, folder, column, numbers, rule
):
    path = table(trial.assign(**{column: numbers}))
    result = fitted(path, event="status", covariates=[column], time_unit="months")
    assert [w.name for w in result.warnings] == ([f"{rule}: {column}"] if rule else [])

    # The information matrix of an exponential regression, about the covariate's mean.
    x = np.asarray(numbers, float) - np.asarray(numbers, float).mean()
    weights = trial.time * np.exp(result.coefficients[column] * x)
    at_mean = trial.status.sum() / weights.sum()
    design = np.column_stack([np.ones(300), x / x.std()])
    se = math.sqrt(np.linalg.inv(design.T * (at_mean * weights.to_numpy()) @ design)[0, 0])
    matrix = result.covariance.map(lambda v: v if isinstance(v, str) else f"{v:.4g}")
    model = survival(
        settings=[["setting", "value"], ["cycles", 1], ["counting", "start"]],
        parameters=[
            list(result.parameters),
            *result.parameters.astype(object).fillna("").to_numpy().tolist(),
        ],
        covariance=[list(matrix), *matrix.to_numpy().tolist()],
        transitions=[["from", "to", "probability"], ["well", "dead", 1]],
        payoffs=[["outcome", "state", "value"], ["cost", "well", "EXP(fit_linear_predictor)"]],
    )
    draws = np.log(xlcrc.psa(folder(model), draws=10_000).table()["cost.base"])
    assert draws.mean() == approx(math.log(at_mean), abs=0.005)
    assert draws.std() == approx(se, rel=0.03)


def test_no_distribution_minds_how_far_from_zero_a_covariate_lies(trial, table):
    paths = (table(trial.assign(x=start + trial.age)) for start in (0, 10**12))
    near, far = (xlcrc.fit(path, time="time", event="status", covariates=["x"]) for path in paths)
    assert list(far.comparison.aic) == approx(list(near.comparison.aic), abs=0.01)


def test_times_that_are_dates(trial, table):
    path = table(trial.assign(time=43466 + (trial.time * 30).round()))
    assert [warning.name for warning in fitted(path, event="status").warnings] == ["dates: time"]


def test_a_unit_in_the_heading_is_used(trial, table):
    path, columns = table(trial.rename(columns={"time": "OS (months)"})), {"time": "OS (months)"}
    rows = fitted(path, event="status", **columns).parameters.set_index("parameter")
    assert rows.value["fit_time_units_a_year"] == 12
    (warning,) = fitted(path, event="status", time_unit="days", **columns).warnings
    assert warning.name == "time unit: OS (months)"


def test_a_guessed_encoding_is_noted(cli, trial, tmp_path):
    patients = trial.assign(arm=trial.arm.replace("Obs", "Témoin"))
    patients.to_csv("fit.csv", index=False, encoding="cp1252")
    words = ["--time", "time", "--event", "status", "--covariates", "arm", "--json"]
    document = json.loads(cli("fit", "fit.csv", *words).stdout)
    assert "arm=Témoin" in document["coefficients"]
    assert "Windows-1252" in document["notes"][0]
