"""Doubtful uses of the columns of uncertainty, and ordinary ones that must pass."""

import itertools

import pytest

import xlcrc
from tests.support.bundled import loaded
from tests.support.decisions import decision
from tests.support.hiv import HIV
from xlcrc.model.values.plan import Plan
from xlcrc.model.warnings.distributions import uncertainty_warnings

_ = None


def found(path):
    warnings = uncertainty_warnings(Plan(xlcrc.load(path)._specification))
    return [f"{warning.location.cell} {warning.name}" for warning in warnings]


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        ([0.5, "lognormal", _, 0.2, 1.25], "C3 median as mean"),
        ([2.4, "lognormal", _, 1.3, 4.5], "C3 median as mean"),
        ([100, _, 10], "D3 unused se"),
        ([2, "uniform", 0.5, 1, 3], "D3 unused se"),
        ([0.2, "dirichlet", 0.1, _, _, "g", 50], "D3 unused se"),
        ([0.2, "beta", 0.05, _, _, _, 50], "H3 unused sample_size"),
        ([0.2, _, _, _, _, "g", 50], "H3 unused sample_size"),
        ([100, "gamma", 10, 80], "E3 half a range"),
        ([100, _, _, _, 120], "F3 half a range"),
        ([100, _, _, 8, 12], "B3 outside its range"),
        ([0.85, "beta", 0.02, 80, 90], "B3 outside its range"),
        ([100, "gamma", 0], "D3 no spread"),
        ([100, "uniform", _, 100, 100], "C3 no spread"),
        ([100, "gamma", 2500], "D3 wide distribution"),
        ([0.5, "beta", 0.45], "D3 wide distribution"),
        ([0.7, "lognormal", 10], "D3 wide distribution"),
        ([2000, "lognormal_median", 300], "D3 wide distribution"),
        ([0.2, "dirichlet", _, _, _, "g", 0.2], "H3 wide distribution"),
        ([0.5, "lognormal", 0.47, 0.2, 1.25], "D3 scale of se"),
        ([0.5, "lognormal_median", 0.23, 0.2, 1.25], "D3 scale of se"),
        ([100, "gamma", 50, 90, 110], "D3 se against range"),
        ([100, "gamma", 1, 80, 120], "D3 se against range"),
        ([100, "gamma", 0.1, 80, 120], "D3 narrow distribution"),
        ([1000, "normal", _, 500, 3000], "C3 missed range"),
        ([100, "gamma", _, 99, 140], "C3 missed range"),
        ([0.84, "lognormal", _, 0.78, 1.13], "C3 missed range"),  # by a third of the range
    ],
)
def test_a_doubtful_row(folder, row, expected):
    assert found(folder(decision("x", ["x", *row]))) == [f"{expected}: x"]


@pytest.mark.parametrize(
    "row",
    [
        [0.5, "lognormal_median", _, 0.2, 1.25],
        [0.5, "lognormal_median", 0.47, 0.2, 1.25],
        [0.558, "lognormal", _, 0.2, 1.25],  # the mean of that distribution
        [0.7, "lognormal", _, 0.55, 0.89],
        [100, "gamma", 100],
        [100, "gamma", 20, 80, 120],
        [1000, "gamma", _, 500, 3000],
        [0, "gamma", 0],
        [100, _, 0],
        [0.01, "normal", 3],
        [0.95, "beta", 0.095],
        [100, _, _, 100, 150],
        [100, "gamma", 10, _, _, "costs"],
        ["1+cycle", _, _, 0, 0.5],
    ],
)
def test_an_ordinary_row(folder, row):
    assert found(folder(decision("x", ["x", *row]))) == []


def test_a_share_that_is_left_out_of_its_group(folder):
    rows = [["x", 0.2, "dirichlet", _, _, _, "g", 50], ["y", 0.3, _, _, _, _, "G"]]
    assert found(folder(decision("x", *rows))) == ["G4 unused group: y"]


def test_an_se_that_formulas_use(workbook):
    assert found(workbook(decision("x", ["x", 10, _, 1, "=B3-2*D3", "=B3+2*D3"]))) == []


def test_a_covariance_that_is_overruled_or_overrules(folder):
    covariance = [["parameter", "x"], ["x", 0.04]]
    model = decision("x", ["x", 500, "lognormal", 10], covariance=covariance)
    assert found(folder(model)) == ["D3 scale of se: x"]
    model["posterior"] = [["sample", "x"], [1, 400], [2, 600]]
    assert found(folder(model)) == ["B2 unused covariance: x"]


def test_a_draw_may_lie_outside_its_range(folder, tmp_path):
    model = folder(decision("x/100", ["x", 10, "normal", _, 8, 12]))
    draws = xlcrc.psa(model, draws=200).table()
    run = xlcrc.run(model, tmp_path / "draw.xlsx", draw=int(draws.draw[draws.x.idxmax()]))
    assert draws.x.max() > 12
    assert run.warnings == []
    assert found(run.workbook) == []


def test_no_row_makes_it_fail(folder):
    families = ["beta", "gamma", "lognormal", "lognormal_median", "normal", "uniform", _]
    ends = [(0, 0), (-1, 1e300), (1e-300, 1e-200), (1e200, 1e300), (0.1, 2)]
    cases = itertools.product([0, -1, 0.5, 1e-250, 1e250], families, [_, 0, 1e-200, 1e200], ends)
    rows = [[f"x_{n}", value, family, se, *end] for n, (value, family, se, end) in enumerate(cases)]
    assert len(found(folder(decision("1", *rows)))) > len(rows) / 2


def test_the_models_with_published_ratios_raise_none(folder):
    for model in [*map(loaded, ["blank", "coordinator", "whole-disease"]), xlcrc.load(folder(HIV))]:
        assert not list(uncertainty_warnings(Plan(model._specification))), model.title
