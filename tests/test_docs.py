"""The manual's examples run and give what it says, and its generated parts are current."""

import contextlib
import re
import runpy
import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import optimize, stats
from typer.testing import CliRunner

import xlcrc
from tests.support import ROOT, computed, needs_libreoffice, set_parameters, sheet_in, total
from xlcrc.cli import app
from xlcrc.kinds.simulation.engine import loop

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").rglob("*.md"))]
HOW_TO = sorted((ROOT / "docs/how-to").glob("*.md"))
follow = runpy.run_path(ROOT / "docs/examples.py")["follow"]


def read(name):
    return (ROOT / name).read_text("utf-8")


def work_through(page, folder, after_first=lambda: None):
    """Gives each command's result, having found the page's lines in its output, in order."""
    results = []
    with contextlib.chdir(folder):
        for words, shown in follow(page, folder):
            result = CliRunner().invoke(app, words, catch_exceptions=False)
            assert re.search(pattern(shown), squeezed(result.output)), result.output
            assert ("Warning:" in result.output) == any("Warning:" in line for line in shown)
            results.append(result)
            if len(results) == 1:
                after_first()
    return results


def squeezed(text):
    return " ".join(text.replace("─", "").split())


def pattern(shown):
    return ".*".join(re.escape(squeezed(part)) for part in "\n".join(shown).split("..."))


def by_hand(drug, *, p=0.15, rr=0.6, price=4000, u=(0.8, 0.5), c=8000, dying=5000, dead_pay=0):
    """The tutorial's cost and QALYs, by a plain loop."""
    if drug:
        p = p * rr
    stable, advanced, cost, qalys = 1, 0, 0, 0
    for year in range(31):
        weight = (0.5 if year in (0, 30) else 1) / 1.03**year
        yearly = stable * (1000 + price if drug else 1000) + advanced * c
        cost = cost + weight * (yearly + (1 - stable - advanced) * dead_pay)
        qalys = qalys + weight * (stable * u[0] + advanced * u[1])
        if year < 30:
            cost = cost + dying * (stable * 0.04 + advanced * 0.3) / 1.03 ** (year + 1)
        stable, advanced = stable * (1 - p - 0.04), advanced * 0.7 + stable * p
    return np.array([cost, qalys])


def gain(**inputs):
    cost, qalys = by_hand(True, **inputs) - by_hand(False, **inputs)
    return SimpleNamespace(cost=cost, qalys=qalys, icer=cost / qalys, net=20000 * qalys - cost)


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    results = work_through(
        ROOT / "docs/tutorial.md",
        folder,
        lambda: shutil.copy(folder / "model-results.xlsx", folder / "first.xlsx"),
    )
    return SimpleNamespace(
        folder=folder, results=results, psa=xlcrc.psa(folder / "model.xlsx", draws=5000, seed=1)
    )


def test_the_tutorials_runs_agree_with_a_plain_loop(tutorial):
    assert [result.exit_code for result in tutorial.results] == [0, 2, 0, 0, 0, 0, 0, 0]
    first, _, slip, mended, *_ = tutorial.results
    for result, inputs in [
        (first, {"dying": 0}),
        (slip, {"dying": 0, "dead_pay": 5000}),
        (mended, {}),
    ]:
        for drug in (False, True):
            assert "{:,.0f} {:.4f}".format(*by_hand(drug, **inputs)) in squeezed(result.output)
        assert f"{gain(**inputs).icer:,.0f}" in result.output


def test_every_number_in_the_tutorials_prose(tutorial):
    first = gain(dying=0)
    worked_out = {
        f"{first.qalys:.3f}",
        f"{first.cost:,.0f}",
        f"{first.icer:,.0f}",
        f"{1 - 0.15 - 0.04:.0%}",
        f"{gain(dying=0, price=3000).icer:,.0f}",
        f"{gain(dying=0, dead_pay=5000).icer:,.0f}",
        f"{gain().icer:,.0f}",
        f"{gain().net:,.0f}",
        f"{optimize.brentq(lambda rr: gain(rr=rr).net, 0.45, 0.8):.3f}",
        f"{tutorial.psa.probability_best['new drug']:.1%}",
        f"{tutorial.psa.evpi:,.0f}",
        str(len(xlcrc.audit(tutorial.folder / "model.xlsx").flags)),
    }
    inputs = {"20,000", "30", "3000", "5,000", "0.6", "95%", "1"}
    prose = re.sub(r"(?s:```.*?```)|^\|.*", "", read("docs/tutorial.md"), flags=re.MULTILINE)
    assert set(re.findall(r"\b\d+(?:[.,]\d+)*%?", prose)) == worked_out | inputs


def test_the_tutorials_psa_agrees_with_independent_draws(tutorial):
    random, draws = np.random.default_rng(0), 200_000

    def beta(mean, se):
        size = mean * (1 - mean) / se**2 - 1
        return random.beta(mean * size, (1 - mean) * size, draws)

    net = gain(
        p=beta(0.15, 0.02),
        rr=random.lognormal(np.log(0.6), np.log(0.8 / 0.45) / 3.92, draws),
        c=random.gamma((8000 / 1500) ** 2, 1500**2 / 8000, draws),
        u=(beta(0.8, 0.03), beta(0.5, 0.05)),
    ).net
    for ours, theirs in [
        (tutorial.psa.probability_best["new drug"], net > 0),
        (tutorial.psa.evpi, np.maximum(-net, 0)),
    ]:
        assert ours == approx(theirs.mean(), abs=3 * theirs.std() / 5000**0.5)


@needs_libreoffice
def test_the_tutorials_workbook_follows_a_new_price_by_itself(tutorial):
    path = computed(set_parameters(tutorial.folder / "first.xlsx", cost_drug=3000))
    rows = list(sheet_in(path, "Summary", data_only=True).values)
    assert any(approx(gain(dying=0, price=3000).icer) in row for row in rows)
    assert "stale" in str(next(row for row in rows if "Live checks" in str(row[0])))


@pytest.fixture
def uncompiled(monkeypatch):
    """A simulation of a few hundred people runs sooner than it compiles."""
    monkeypatch.setattr(loop, "compiled", lambda plain: np.errstate(all="ignore")(plain))


@pytest.mark.parametrize("page", HOW_TO, ids=lambda page: page.stem)
def test_a_how_to_page(page, request, tmp_path, uncompiled):
    if page.stem != "simulation":  # which starts from an empty workbook
        shutil.copy(request.getfixturevalue("tutorial").folder / "model.xlsx", tmp_path)
    assert {result.exit_code for result in work_through(page, tmp_path)} == {0}
    if page.stem in FURTHER_CLAIMS:
        FURTHER_CLAIMS[page.stem](tmp_path)


def the_fitted_risk_is_the_closed_form(folder):
    risk = 1 - 0.04 - 0.3 ** (1 / 5)
    assert f"about {risk:.3f}" in read("docs/how-to/calibration.md")
    fitted = pd.read_excel(folder / "model-calibrated.xlsx", "parameters", index_col=0)
    assert fitted.value["p_progress"] == approx(risk, abs=0.001)


def the_test_is_charged_in_full(folder):
    components = xlcrc.run(folder / "model.xlsx").components
    assert list(components[components.component == "test"].discounted) == approx([600, 600])


def the_models_curve_is_the_fitted_one(folder):
    patients = pd.read_csv(folder / "patients.csv")
    data = stats.CensoredData.right_censored(patients.months, patients.died == 0)
    curve = stats.weibull_min(*stats.weibull_min.fit(data, floc=0))
    trace = xlcrc.run(xlcrc.load(folder / "fitted.xlsx", strict=True)).trace
    assert trace.dead["usual care", "all", 1] == approx(curve.cdf(12), rel=1e-3)


def the_notebooks_cells_run(folder):
    names = {}
    with contextlib.chdir(folder):
        for cell in re.findall(r"```python\n(.*?)```", read("docs/how-to/what-if.md"), re.DOTALL):
            exec(cell, names)
    assert names["icers"] == approx({p: gain(price=p).icer for p in (2000, 3000, 4000)})
    assert names["mine"].strategies == ["usual care", "new drug"]


FURTHER_CLAIMS = {
    "what-if": the_notebooks_cells_run,
    "calibration": the_fitted_risk_is_the_closed_form,
    "one-off-costs": the_test_is_charged_in_full,
    "survival-curves": the_models_curve_is_the_fitted_one,
}


def test_the_model_on_the_format_page(tmp_path):
    assert list(follow(ROOT / "docs/format.md", tmp_path)) == []
    ratio = 0.92 / 1.03
    years = (1 + ratio) / 2 * (1 - ratio**30) / (1 - ratio)
    assert total(xlcrc.run(tmp_path / "model.xlsx"), "cost", "new drug") == approx(5000 * years)


def test_the_model_on_the_simulation_page(tmp_path, uncompiled):
    list(follow(ROOT / "docs/simulation.md", tmp_path))
    run = xlcrc.run(xlcrc.load(tmp_path / "model.xlsx", strict=True))
    (errors,) = run.standard_errors.itertuples()
    well, ill = (-np.expm1(-20 * k) / k for k in np.log(1.03) + np.array([0.2, 0.5]))
    assert errors.cost == approx(5000 * 0.2 * well, abs=3 * errors.cost_se)
    qalys = 0.9 * well + 0.5 * 0.2 / (0.5 - 0.2) * (well - ill)
    assert errors.effect == approx(qalys, abs=3 * errors.effect_se)


def test_the_python_example(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(re.search(r"```python\n(.*?)```", read("docs/commands.md"), re.DOTALL)[1], {})
    assert "prevention" in capsys.readouterr().out


def test_the_api_page_has_every_public_name():
    listed = re.findall(r"^::: xlcrc\.(\w+)$", read("docs/api.md"), re.MULTILINE)
    assert sorted([*listed, "__version__"]) == sorted(xlcrc.__all__)


def test_the_changelog_starts_with_this_version():
    assert re.search(r"^## (.*)", read("CHANGELOG.md"), re.MULTILINE)[1] == xlcrc.__version__


def test_the_diagrams_are_current():
    script = runpy.run_path(ROOT / "docs/diagrams.py")
    assert len(script["PAGES"]) >= 3
    assert [
        p.name for p in script["PAGES"] if script["with_diagram"](p) != p.read_text("utf-8")
    ] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = [line.strip() for line in read("README.md").splitlines() if "pytest" in line]
    assert command in read(".ci/run").splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
