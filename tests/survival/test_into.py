"""The copy of a model that `fit --into` writes."""

import contextlib
import json

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.styles import Font
from pytest import approx
from scipy import stats
from typer.testing import CliRunner

import xlcrc
from tests.support import (
    edit,
    needs_libreoffice,
    set_parameters,
    survival,
    write_folder,
    write_workbook,
)
from tests.survival.references import spline_survival
from xlcrc import ModelError
from xlcrc.cli import app
from xlcrc.model.values.plan import Plan
from xlcrc.review.audit.influence import inert_parameters

OS = {"time": "time", "event": "status", "time_unit": "months", "name": "os", "clock": "model"}
FEW = OS | {"compare": ["exponential", "lognormal"]}


def using_os(cycles=12, length=0.5, **changes):
    """It cannot run until a fit has defined `os`."""
    tables = {
        "settings": [
            ["setting", "value"],
            ["cycles", cycles],
            ["cycle_length", length],
            ["counting", "start"],
        ],
        "parameters": [["parameter", "value"], ["cost_care", 100]],
        "transitions": [
            ["from", "to", "probability"],
            ["well", "well", "rest"],
            ["well", "dead", "RISK(os)"],
        ],
    }
    return survival(**tables | changes)


@pytest.fixture
def model(tmp_path):
    return write_workbook(tmp_path / "model.xlsx", using_os())


def alive(model, scenario=None):
    if not isinstance(model, xlcrc.Model):
        model = xlcrc.load(model, strict=True)
    return xlcrc.run(model, scenario=scenario).trace.well.to_numpy()


def scipys(family, trial):
    return family(
        *family.fit(stats.CensoredData.right_censored(trial.time, trial.status == 0), floc=0)
    )


def test_each_scenario_traces_its_curve(trial, table, model):
    before = model.read_bytes()
    result = xlcrc.fit(
        table(trial), **OS, into=model, scenarios=True, knots=2, distribution="spline"
    )
    assert (result.model.name, result.horizon) == ("model-os.xlsx", 72)
    assert model.read_bytes() == before
    months = 6.0 * np.arange(13)
    intercept, *gammas = result.estimates.estimate
    spline = spline_survival(
        "hazard", result.knots[result.distribution], gammas, intercept, months[1:]
    )
    copy = xlcrc.load(result.model, strict=True)
    assert alive(copy) == approx([1, *spline], abs=1e-12)
    for label, family in [
        ("Weibull", stats.weibull_min),
        ("Gamma", stats.gamma),
        ("Log-logistic", stats.fisk),
    ]:
        assert alive(copy, f"os: {label}") == approx(scipys(family, trial).sf(months), abs=1e-4)
    assert len(copy.scenarios) == len(result.switch) == 8


@pytest.fixture(scope="module")
def with_gengamma(trial_file, tmp_path_factory):
    model = write_workbook(tmp_path_factory.mktemp("into") / "model.xlsx", using_os(80, 0.25))
    result = xlcrc.fit(trial_file, **OS, into=model, distribution="gengamma", compare=["gengamma"])
    return xlcrc.load(result.model, strict=True)


@pytest.mark.parametrize("q", [-2, -0.0101, -0.0099, 0, 0.004, 0.0101, 0.4, 3])
def test_the_generalised_gamma_holds_its_digits_into_the_far_tail(with_gengamma, q):
    copy = with_gengamma.with_values(
        os_gengamma_intercept=4.5 if q > 1 else 3, os_gengamma_log_sigma=-0.7, os_gengamma_q=q
    )
    w = (np.log(3.0 * np.arange(1, 81)) - (4.5 if q > 1 else 3)) / np.exp(-0.7)
    gamma = stats.gamma(q**-2, scale=q**2) if q else None
    expected = stats.norm.sf(w) if not q else (gamma.sf if q > 0 else gamma.cdf)(np.exp(q * w))
    tolerance = {"abs": 6e-7} if abs(q) < 0.01 else {"rel": 1e-7, "abs": 0}
    assert alive(copy)[1:] == approx(expected, **tolerance)


@pytest.mark.parametrize("distribution", ["weibull", "spline_hazard_0"])
def test_state_time_starts_on_entering_the_state(trial, table, tmp_path, distribution):
    tables = using_os(
        states=[["state", "initial", "tunnel", "dead"], ["waiting", 1], ["well", 0, 12], ["dead", None, None, "yes"]],
        transitions=[["from", "to", "probability"], ["waiting", "well", 1], ["well", "well", "rest"], ["well", "dead", "RISK(os)"]],
    )  # fmt: skip
    folder = write_folder(tmp_path / "model", tables, delimiter=";")
    result = xlcrc.fit(
        table(trial), **FEW | {"clock": "state_time"}, into=folder, distribution=distribution
    )
    assert result.model == tmp_path / "model-os"
    assert alive(result.model) == approx(
        [0, *scipys(stats.weibull_min, trial).sf(6 * np.arange(12))], abs=1e-4
    )


@pytest.fixture(scope="module")
def results_with_every_curve(trial_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("into")
    model = write_workbook(folder / "model.xlsx", using_os(cycles=8, length=5))
    options = {"knots": 1, "spline_scale": ["hazard", "odds", "normal"], "distribution": "gamma"}
    copy = xlcrc.fit(trial_file, **OS, into=model, covariates=["age"], **options).model
    return xlcrc.run(copy, folder / "results.xlsx").workbook


@pytest.mark.parametrize(
    "engine", ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]
)
def test_the_copy_passes_check(results_with_every_curve, engine):
    assert xlcrc.check(results_with_every_curve, engine=engine).passed


def test_two_curves_make_a_partitioned_survival_model(trial, table, tmp_path):
    tables = using_os(
        states=[["state", "survival", "dead"], ["well", 1], ["ill", 1], ["dead", None, "yes"]],
        transitions=None,
    )
    tables["settings"] += [["kind", "partitioned_survival"]]
    earlier = trial.assign(time=trial.time / 2)
    first = xlcrc.fit(
        table(earlier),
        **FEW | {"name": "pfs"},
        into=write_workbook(tmp_path / "model.xlsx", tables),
    )
    copy = edit(
        xlcrc.fit(table(trial), **FEW, into=first.model).model, states={"B2": "pfs", "B3": "os"}
    )
    trace, months = xlcrc.run(xlcrc.load(copy, strict=True)).trace, 6 * np.arange(13)
    assert list(trace.well) == approx(scipys(stats.weibull_min, earlier).sf(months), abs=1e-4)
    assert list(trace.dead) == approx(scipys(stats.weibull_min, trial).cdf(months), abs=1e-4)


def test_psa_draws_with_the_fitted_covariance(trial, table, tmp_path):
    tables = using_os(
        cycles=1,
        payoffs=[
            ["outcome", "state", "value"],
            ["cost", "well", "os_exponential_linear_predictor"],
        ],
        length=1,
    )
    trial["year"] = 2000 + trial.sex
    options = {"covariates": ["year"], "distribution": "exponential"}
    copy = xlcrc.fit(
        table(trial), **FEW, **options, into=write_folder(tmp_path / "model", tables)
    ).model
    draws = xlcrc.psa(copy, draws=10_000).table()["cost.base"]
    groups = trial.groupby("year")[["status", "time"]].sum()
    shares = trial.year.value_counts(normalize=True)
    assert draws.mean() == approx((shares * np.log(groups.status / groups.time)).sum(), abs=0.003)
    assert draws.var() == approx((shares**2 / groups.status).sum(), rel=0.05)


def test_no_draw_is_invalid_though_a_spline_rises_in_many(trial, table, tmp_path):
    tables = using_os(cycles=120, length=1 / 12)
    result = xlcrc.fit(
        table(trial[:30]),
        **OS,
        into=write_workbook(tmp_path / "model.xlsx", tables),
        knots=3,
        scenarios=True,
    )
    copy = xlcrc.load(result.model)
    for scenario in copy.scenarios:
        assert "invalid" not in str(xlcrc.psa(copy, scenario=scenario, draws=300).notes)
    raw = set_parameters(result.model, os="os_spline_hazard_3_fitted")
    edit(raw, lambda book: book.remove(book["scenarios"]))
    assert any("draws are invalid" in note for note in xlcrc.psa(raw, draws=300).notes)


def test_dsa_leaves_the_switch_alone_and_the_audit_tries_each_option(trial, table, tmp_path):
    tables = using_os()
    tables["parameters"] += [["idle", 7]]
    tables["payoffs"] += [["cost", "well", "0*idle"]]
    tables["settings"] += [["threshold", 1000]]
    tables["strategies"] = [["strategy", "cost_care"], ["usual"], ["new", 200]]
    model = write_workbook(tmp_path / "model.xlsx", tables)
    result = xlcrc.fit(table(trial), **OS, into=model, covariates=["age"], knots=1, scenarios=True)
    copy = xlcrc.load(result.model)
    varied = set(xlcrc.dsa(copy, spread=0.2).rows.parameter)
    assert {"idle", "os_weibull_intercept"} <= varied
    assert "os_curve" not in varied
    named = xlcrc.dsa(copy, parameters=["os_curve"]).rows
    assert (named.low[0], named.high[0]) == (1, 8)
    assert inert_parameters(Plan(copy._specification)) == ["idle"]


def test_a_second_curve_joins_the_first_and_the_users_work_is_kept(trial, table, tmp_path):
    tables = survival(
        parameters=[["Inputs"], [], ["parameter", "value", "se", None, "note"], ["p_die", 0.2, 0.01], ["cost_care", "=50*2", 5], ["# end"]],
        covariance=[["parameter", "p_die", "cost_care"], ["p_die", 1e-4], ["cost_care", 0.02, 25]],
        notes=[["Mine", "=1+1"]],
    )  # fmt: skip
    model = write_workbook(tmp_path / "model.xlsx", tables)
    edit(model, lambda book: setattr(book["parameters"]["B4"], "font", Font(bold=True)))
    first = xlcrc.fit(table(trial), **FEW | {"name": "pfs"}, into=model)
    second = xlcrc.fit(
        table(trial[:150]), **FEW, into=xlcrc.load(first.model), scenarios=True, strict=True
    )
    assert "Nothing in the copy uses os yet." in second.notes
    book = openpyxl.load_workbook(tmp_path / "model-pfs-os.xlsx")
    assert book["parameters"]["B4"].font.bold
    assert (book["parameters"]["B5"].value, book["notes"]["B1"].value) == ("=50*2", "=1+1")
    matrix = pd.read_excel(second.model, "covariance", index_col=0)
    assert matrix.p_die["cost_care"] == 0.02
    for name, result in [("pfs", first), ("os", second)]:
        block = [f"{name}_weibull_intercept", f"{name}_weibull_log_shape"]
        assert matrix.loc[block, block].to_numpy() == approx(
            result.covariance.iloc[:, 1:].to_numpy()
        )


def test_a_table_of_correlations_stays_one(trial, table, tmp_path):
    tables = using_os(
        parameters=[["parameter", "value", "se"], ["cost_care", 100, 5], ["other", 10, 2]],
        covariance=[["parameter", "cost_care", "other"], ["cost_care", 1], ["other", 0.5, 1]],
    )
    result = xlcrc.fit(table(trial), **FEW, into=write_folder(tmp_path / "model", tables))
    draws = xlcrc.psa(result.model, draws=4000).table()
    assert draws.cost_care.std() == approx(5, rel=0.05)
    drawn = draws[["os_weibull_intercept", "os_weibull_log_shape"]].cov().to_numpy()
    assert drawn == approx(result.covariance.iloc[:, 1:].to_numpy(), rel=0.08)


def test_a_refit_replaces_its_own_rows_and_keeps_the_switchs_numbers(trial, table, model):
    first = xlcrc.fit(table(trial), **FEW, into=model, covariates=["age"], scenarios=True)
    again = xlcrc.fit(
        table(trial[:150]), **OS, into=first.model, compare=["exponential", "gompertz"]
    )
    assert list(again.switch.distribution) == ["exponential", "weibull", "gompertz"]
    copy = xlcrc.load(again.model, strict=True)
    assert not [n for n in copy.tables["parameters"].parameter if "age" in n or "lognormal" in n]
    assert copy.scenarios == ["os: Exponential", "os: Weibull", "os: Gompertz"]
    assert alive(copy) == approx(
        scipys(stats.weibull_min, trial[:150]).sf(6 * np.arange(13)), abs=1e-4
    )
    assert len(xlcrc.psa(copy, draws=10).table()) == 10

    edit(first.model, lambda book: book["scenarios"].append(["mine", 3]))
    more = xlcrc.fit(
        table(trial), **OS, into=first.model, compare=["exponential", "gompertz", "lognormal"]
    )
    assert list(more.switch.distribution) == ["exponential", "weibull", "lognormal", "gompertz"]
    with pytest.raises(ModelError, match="scenarios!B5: this chooses a curve by its number"):
        xlcrc.fit(table(trial), **OS, into=first.model, compare=["lognormal"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": None}, "needs a name"),
        ({"name": "os1"}, "cannot name a curve"),
        ({"name": "cost_care"}, "parameters!A2: the model already has a parameter 'cost_care'"),
        ({"name": "pfs"}, "(?s)model.xlsx cannot run.*unknown name 'os'"),
        ({"clock": None}, "needs the curve's clock"),
        ({"clock": "age"}, "unknown clock"),
        ({"time_unit": None}, "needs the times' unit"),
    ],
)
def test_refusals_write_nothing(trial, table, model, tmp_path, options, message):
    with pytest.raises(ModelError, match=message):
        xlcrc.fit(table(trial), **FEW | options, into=model, report=tmp_path / "report.xlsx")
    assert len(list(tmp_path.iterdir())) == 2


def test_no_input_and_no_edited_copy_is_replaced(trial, model, tmp_path):
    trial.to_excel(data := tmp_path / "trial.xlsx", index=False)
    for target in (model, data):
        with pytest.raises(ModelError, match="is an input"):
            xlcrc.fit(data, target, **FEW, into=model, force=True)
    with pytest.raises(ModelError, match="named for both"):
        xlcrc.fit(data, tmp_path / "a.xlsx", **FEW, into=model, report=tmp_path / "a.xlsx")
    xlcrc.fit(data, **FEW, into=model)
    set_parameters(xlcrc.fit(data, **FEW, into=model, distribution="lognormal").model, cost_care=5)
    with pytest.raises(ModelError, match="have been edited"):
        xlcrc.fit(data, **FEW, into=model)


def test_the_command(trial, table, model, tmp_path):
    words = f"fit {table(trial).name} --time time --event status --time-unit months --into model.xlsx --name os --clock model"
    with contextlib.chdir(tmp_path):
        done = CliRunner().invoke(
            app, [*words.split(), "--knots", "1", "2", "--landmarks", "6", "60", "--json"]
        )
    document = json.loads(done.stdout)
    assert (document["model"], document["workbook"]) == ("model-os.xlsx", None)
    assert document["switch"][-1] == {
        "parameter": "os_curve",
        "value": 9,
        "distribution": "spline_hazard_2",
    }
    assert [row["time"] for row in document["landmarks"]] == [6, 60]
