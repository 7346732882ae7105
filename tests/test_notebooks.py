"""How results show in a notebook."""

import copy
import pickle
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import xlcrc
from tests.support import SURVIVAL_YEARS, survival, write_folder

ODD = "<b>$x^$ & y"
TABLES = survival(
    more_settings=[["title", ODD], ["threshold", 1000], ["effect", "life_years"]],
    parameters=[
        ["parameter", "value", "distribution", "se"],
        ["p_die", 0.2, "beta", 0.02],
        ["cost_care", 100, "gamma", 10],
        ["spare", 1, None, 0.1],
    ],
    strategies=[["strategy", "p_die"], ["usual"], [ODD, "p_die/2"]],
    measures=[["measure", "value"], ["living", "OCCUPANCY(well)"]],
    priors=[["parameter", "low", "high"], ["p_die", 0.1, 0.3]],
    targets=[["measure", "value", "se", "cycle"], ["living", 0.8, 0.02, 1]],
)
PLOTTED = ["run", "dsa", "psa", "budget", "calibrate", "fit"]


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("notebook")
    model = xlcrc.load(write_folder(folder / "model", TABLES))
    patients = pd.DataFrame({"t": np.random.default_rng(1).exponential(size=40), "died": 1})
    patients.to_csv(folder / "patients.csv", index=False)
    audit = xlcrc.audit(model)
    return {
        "model": model,
        "run": xlcrc.run(model),
        "dsa": xlcrc.dsa(model.with_values(cost_care=200)),
        "psa": xlcrc.psa(model, draws=50),
        "budget": xlcrc.budget(model, cases=[10], years=30),
        "calibrate": xlcrc.calibrate(model, chains=2, iterations=20),
        "fit": xlcrc.fit(folder / "patients.csv", time="t", event="died"),
        "audit": audit,
        "check": audit.check,
        "diff": xlcrc.diff(model, model.with_values(cost_care=200)),
    }


def page(result):
    """Parsed as XML, which refuses any markup that a user's text has broken."""
    return ElementTree.fromstring(result._repr_html_())


def text(result):
    return " ".join(page(result).itertext())


@pytest.mark.parametrize("name", [*PLOTTED, "model", "audit", "check", "diff"])
def test_a_result_is_short_and_shows_its_warnings(results, name):
    result = results[name]
    assert repr(result).startswith(f"<xlcrc.{type(result).__name__}")
    assert len(repr(result)) < 120
    assert all(len(body) <= 12 for body in page(result).iter("tbody"))
    assert all(str(warning) in text(result) for warning in result.warnings)


def test_what_the_tables_say(results):
    assert results["run"].warnings
    first, second = ([cell.text for cell in row] for row in page(results["run"]).find(".//tbody"))
    assert first[:3] == ["usual", f"{100 * SURVIVAL_YEARS:.1f}", f"{SURVIVAL_YEARS:.3f}"]
    assert (second[0], second[3]) == (ODD, "100")
    assert ODD in text(results["model"])
    assert "what if cost_care = 200" in repr(results["dsa"])
    assert "the first 12 of 30 rows" in text(results["budget"])
    failed = replace(results["check"], mismatches=[xlcrc.Mismatch("Summary", "B2", 1, 2, ODD)])
    assert "1 difference in" in repr(failed)
    assert ODD in text(failed)


@pytest.mark.parametrize("name", PLOTTED)
def test_an_analysis_plots(results, name):
    assert results[name].plot()._repr_png_().startswith(b"\x89PNG")


def test_a_chart_is_chosen_by_its_title_and_holds_the_results(results):
    psa = results["psa"]
    curves = [list(line.get_ydata()) for line in psa.plot("acceptability").axes[0].lines]
    assert list(psa.acceptability.query("strategy == 'usual'")["probability"]) in curves
    assert "what if cost_care = 200" in results["dsa"].plot().axes[0].get_xlabel()
    for wanted in ("pie", 99):
        with pytest.raises(xlcrc.ModelError, match=r"The charts are 0: .*cceptability"):
            psa.plot(wanted)


def test_an_axis_has_the_decimals_that_its_ticks_need(results):
    labels = results["psa"].plot().axes[0].xaxis.get_major_formatter()
    assert labels.format_ticks([-1000, -1e-17, 0.1 + 0.2]) == ["−1,000.0", "0.0", "0.3"]
    assert labels(-1234.56789) == "−1,234.57"


def test_results_can_still_be_pickled_and_copied(results):
    again = pickle.loads(pickle.dumps(results["run"]))
    pd.testing.assert_frame_equal(again.icers, results["run"].icers)
    with pytest.raises(xlcrc.ModelError, match="holds no charts"):
        again.plot()
    assert copy.deepcopy(results["dsa"]).plot().axes


def test_tables_are_in_the_models_terms(folder):
    model = folder(TABLES | {"settings": [*TABLES["settings"], ["currency", "GBP"]]})
    psa = xlcrc.psa(model, draws=20)
    for result in (xlcrc.run(model), psa):
        assert {"Cost (GBP)", "Life years"} <= {cell.text for cell in page(result).iter("th")}
    assert "Incremental life years" in text(psa)
    assert "incremental_" not in text(psa)
