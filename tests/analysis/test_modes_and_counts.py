"""Triangular and PERT distributions, and a beta from counts, as a user writes them."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import xlcrc
from tests.support import edit, sheet_in, survival, total
from tests.support.decisions import PARAMETERS, decision

COLUMNS = [*PARAMETERS, "events", "alpha", "beta"]
WITH_MODES = {"triangular": stats.triang(0.2, 10, 50), "pert": stats.beta(1.8, 4.2, 10, 50)}


def model(value, distribution="beta", benefit="x", others=(), **cells):
    row = ["x", value, distribution, *map(cells.get, COLUMNS[3:])]
    return decision(benefit) | {"parameters": [COLUMNS, ["chosen", 0], row, *others]}


def warned(path):
    warnings = (each for each in xlcrc.load(path).warnings if not each.name.startswith("utility"))
    return [f"{each.location.cell} {each.name}" for each in warnings]


@pytest.mark.parametrize("name", WITH_MODES)
def test_the_value_is_the_mode_and_low_and_high_are_the_limits(folder, tmp_path, name):
    path, theirs = folder(model(20, name.upper(), "x-25", low=10, high=60)), WITH_MODES[name]
    result = xlcrc.psa(path, draws=20_000, evppi=["x"])
    assert stats.kstest(result.table().x, theirs.cdf).pvalue > 0.01
    evpi = theirs.expect(lambda x: x - 25, lb=25) - max(theirs.mean() - 25, 0)
    assert result.evppi["x"] == approx(evpi, rel=0.04)
    assert warned(path) == []
    assert f"'x' is 20, and has a mean of {theirs.mean():g}." in result.notes[-1]
    assert xlcrc.dsa(path).rows[["low", "high"]].to_numpy().tolist() == [[10, 60]]
    drawn = xlcrc.run(path, tmp_path / "draw.xlsx", draw=17)
    assert total(drawn, "qalys", "new") == approx(result.table().x[16] - 25)


def test_no_note_where_the_mean_is_near_the_value(folder):
    assert xlcrc.psa(folder(model(20, "pert", low=10, high=31)), draws=10).notes == []


@pytest.mark.parametrize(
    ("value", "cells", "shapes"),
    [
        ("23/120", {"sample_size": 120}, (23, 97)),
        (0.19, {"sample_size": 120, "events": 23}, (23, 97)),
        (0.19, {"alpha": 23, "beta": "120-23"}, (23, 97)),
        (0, {"alpha": 0.5, "beta": 120.5}, (0.5, 120.5)),
        ("1/120", {"alpha": 2, "beta": 120}, (2, 120)),
    ],
)
def test_a_beta_from_counts(folder, value, cells, shapes):
    path, theirs = folder(model(value, **cells)), stats.beta(*shapes)
    assert warned(path) == []
    assert stats.kstest(xlcrc.psa(path, draws=5000).table().x, theirs.cdf).pvalue > 0.01
    (varied,) = xlcrc.dsa(path).rows.itertuples()
    assert (varied.low, varied.high) == approx(theirs.interval(0.95))


def test_the_evsi_of_counts_is_that_of_the_beta_binomial(folder):
    path = folder(model("23/120", benefit="x-0.2", sample_size=120))
    events = np.arange(201)
    gain = np.maximum((23 + events) / 320 - 0.2, 0) @ stats.betabinom(200, 23, 97).pmf(events)
    result = xlcrc.psa(path, draws=50_000, studies=[xlcrc.Study("x", 200)])
    assert result.evsi.evsi[0] == approx(gain, rel=0.04)


@pytest.mark.parametrize("spread", [{"se": 0.05}, {"low": 0.11, "high": 0.31}])
@pytest.mark.parametrize(
    ("cells", "warning"),
    [
        ({"sample_size": "about 50"}, "H3 unused sample_size: x"),
        ({"sample_size": 50}, "H3 unused sample_size: x"),
        ({"alpha": 10}, "J1 unread column: parameters, alpha"),
        ({"events": 10}, "I1 unread column: parameters, events"),
    ],
)
def test_an_se_or_a_range_wins_over_counts(folder, spread, cells, warning):
    expected = xlcrc.psa(folder(model(0.2, **spread)), draws=20).table()
    path = folder(model(0.2, **spread, **cells))
    assert xlcrc.psa(path, draws=20).table().equals(expected)
    assert warned(path) == [warning]


def test_each_row_answers_for_a_column_that_is_in_use(folder):
    other = ["y", 100, "gamma", 10, None, None, None, None, None, 100, 1]
    path = folder(model(0.2, benefit="x*y", others=[other], alpha=10, beta=40))
    assert warned(path) == ["J4 unused alpha: y"]


@pytest.mark.parametrize(
    ("value", "distribution", "cells", "warning"),
    [
        (0.19, "beta", {"alpha": 97, "beta": 23}, "B3 value against counts"),
        ("23/120", "beta", {"alpha": 23, "beta": 120}, "B3 value against counts"),
        (0.3, "beta", {"events": 23, "sample_size": 120}, "B3 value against counts"),
        (0.2, "beta", {"alpha": 10, "beta": 40, "sample_size": 50}, "H3 unused sample_size"),
        (0.2, "beta", {"sample_size": 0.2}, "H3 wide distribution"),
        (0.2, "beta", {"sample_size": 50, "low": 0.1}, "E3 half a range"),
        (2, "pert", {"se": 1, "low": 1, "high": 4}, "D3 unused se"),
        (5, "triangular", {"low": 1, "high": 4}, "B3 outside its range"),
        (2, "triangular", {"low": 2, "high": 2}, "C3 no spread"),
    ],
)
def test_a_doubtful_row(folder, value, distribution, cells, warning):
    assert warned(folder(model(value, distribution, **cells))) == [f"{warning}: x"]


@pytest.mark.parametrize(("value", "advice"), [(0, "0.5 and a beta of 40.5"), (1, "40.5 and a")])
def test_a_count_of_zero_stays_fixed_with_a_warning(folder, value, advice):
    path = folder(model(value, sample_size=40))
    result = xlcrc.psa(path, draws=20)
    assert set(result.table().x) == {value}
    (warning,) = result.warnings
    assert (warning.name, advice in warning.message) == ("zero count: x", True)
    with pytest.raises(xlcrc.ModelError, match="the same in every draw"):
        xlcrc.psa(path, studies=[xlcrc.Study("x", 100)])


@pytest.mark.parametrize(
    ("value", "distribution", "cells", "message"),
    [
        (23, "beta", {"sample_size": 120}, "must be a share from 0 to 1"),
        (0.2, "beta", {"sample_size": 0}, "sample_size must lie above 0"),
        (0.2, "beta", {"events": 130, "sample_size": 120}, "from 0 to its sample_size, 120"),
        (0.2, "beta", {"alpha": -1, "beta": 4}, "alpha and beta must lie above 0"),
        (0.2, "beta", {"events": 23}, "both events and sample_size"),
        (0.2, "beta", {"alpha": 23}, "both alpha and beta"),
        (2, "pert", {"se": 1}, "needs both low and high"),
        (5, "triangular", {"low": 1, "high": 4}, "lies outside low and high"),
    ],
)
def test_an_impossible_row(folder, value, distribution, cells, message):
    with pytest.raises(xlcrc.ModelError, match=message) as error:
        xlcrc.psa(folder(model(value, distribution, **cells)), draws=10)
    assert error.value.problems[0].location.cell == "C3"


def test_counts_in_a_workbook(workbook, tmp_path):
    path, output = workbook(model("=I3/H3", events=23, sample_size=120)), tmp_path / "psa.xlsx"
    result = xlcrc.psa(path, output, draws=2000)
    assert stats.kstest(result.table().x, stats.beta(23, 97).cdf).pvalue > 0.01
    assert result.warnings == []
    assert xlcrc.check(output).passed


def test_the_drop_down_offers_them(folder, results_of):
    output = results_of(folder(model(0.2, se=0.1)))
    lists = sheet_in(output, "parameters").data_validations.dataValidation
    assert any("triangular,pert" in each.formula1 for each in lists)


def test_an_edited_count_outdates_the_analysis(workbook, tmp_path):
    output = tmp_path / "psa.xlsx"
    xlcrc.psa(workbook(model(0.2, alpha=10, beta=40)), output, draws=50)
    report = xlcrc.check(edit(output, parameters={"J3": 20, "K3": 80}))
    assert any(each.reason.startswith("stale") for each in report.mismatches)


def with_prior(*row):
    return survival(
        priors=[["parameter", "distribution", "low", "high", "mode"], ["p_die", *row]],
        targets=[["measure", "cycle", "value", "se"], ["OCCUPANCY(alive)", 1, 0.6, 0.1]],
    )


@pytest.mark.parametrize("name", WITH_MODES)
def test_a_prior_with_a_mode(folder, name):
    path, grid = folder(with_prior(name, 0.1, 0.6, 0.2)), np.linspace(0.1, 0.6, 2001)
    density = WITH_MODES[name].pdf(100 * grid) * stats.norm.pdf(1 - grid, 0.6, 0.1)
    result = xlcrc.calibrate(path, chains=40, iterations=100)  # chains run side by side
    assert result.parameters["mean"][0] == approx(np.average(grid, weights=density), abs=0.008)
    assert not [each for each in result.warnings if "mode" in each.name]


def test_a_mode_that_is_missing_outside_or_unused(folder):
    with pytest.raises(xlcrc.ModelError, match="needs its most likely value"):
        xlcrc.calibrate(folder(with_prior("pert", 0.1, 0.6)))
    with pytest.raises(xlcrc.ModelError, match="must be from low to high"):
        xlcrc.calibrate(folder(with_prior("pert", 0.1, 0.6, 0.7)))
    assert "E1 unread column: priors, mode" in warned(folder(with_prior("uniform", 0.1, 0.6, 0.2)))
