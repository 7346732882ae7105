import random

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import xlcrc
from tests.support import needs_libreoffice, survival, write_workbook
from xlcrc.analysis.frontier import find_frontier

F, D, E = "frontier", "dominated", "extendedly_dominated"
CASES = {
    "one": ([(5, 1)], [(F, None)]),
    "in any order": ([(30, 3), (0, 1), (10, 2)], [(F, 20), (F, None), (F, 10)]),
    "one dominates all": ([(9, 1), (1, 3), (5, 2)], [(D, None), (F, None), (D, None)]),
    "equal effects": ([(1, 2), (3, 2)], [(F, None), (D, None)]),
    "equal costs": ([(1, 1), (1, 2)], [(D, None), (F, None)]),
    "ties": ([(0, 0), (6, 2), (6, 2)], [(F, None), (F, 3), (F, 3)]),
    "rounding error": ([(0.1 + 0.2, 1), (0.3, 1)], [(F, None), (F, None)]),
    "on one line": ([(0, 0), (0.1, 1), (0.3, 3)], [(F, None), (F, 0.1), (F, 0.1)]),
    "extended, in a row": (
        [(0, 0), (10, 1), (21, 2), (33, 3), (36, 9)],
        [(F, None), *[(E, None)] * 3, (F, 4)],
    ),
    "cheaper but worse": ([(10, 5), (2, 1)], [(F, 2), (F, None)]),
}


@pytest.mark.parametrize("case", CASES)
def test_frontier(case):
    points, expected = CASES[case]
    frontier = find_frontier(*np.array(points, float).T)
    assert frontier.status == [status for status, _ in expected]
    assert list(frontier.icer) == approx([icer or np.nan for _, icer in expected], nan_ok=True)


@pytest.mark.parametrize("seed", range(30))
def test_the_textbook_algorithm_gives_the_same(seed):
    rng = random.Random(seed)
    points = [(rng.random(), rng.random()) for _ in range(8)]
    walk, icers = min(points), {}
    while better := [point for point in points if point[1] > walk[1]]:
        icer, walk = min(((c - walk[0]) / (e - walk[1]), (c, e)) for c, e in better)
        icers[walk] = icer
    frontier = find_frontier(*np.array(points).T)
    assert {p for p, s in zip(points, frontier.status, strict=True) if s == F} == {
        min(points),
        *icers,
    }
    assert list(frontier.icer) == approx([icers.get(p, np.nan) for p in points], nan_ok=True)


@pytest.mark.parametrize(("direction", "sign"), [("higher", 1), ("lower", -1)])
def test_increments_pass_over_strategies_that_are_off_the_frontier(direction, sign):
    points = {"a": (10, 1), "extended": (60, 2), "dominated": (200, 3), "b": (90, 5), "d": (190, 7)}
    rows = [(name, cost, sign * effect) for name, (cost, effect) in points.items()]
    frame = pd.DataFrame(rows, columns=["strategy", "cost", "effect"])
    table = xlcrc.compare(frame, threshold=40, effect_direction=direction)
    none = [np.nan] * 3
    assert list(table.status) == [F, E, D, F, F]
    assert list(table.incremental_cost) == approx([*none, 80, 100], nan_ok=True)
    assert list(table.incremental_effect) == approx([*none, 4, 2], nan_ok=True)
    assert list(table.icer) == approx([*none, 20, 50], nan_ok=True)
    assert list(table.net_monetary_benefit) == approx([30, 20, -80, 110, 90])
    assert list(table.net_health_benefit) == approx([0.75, 0.5, -2, 2.75, 2.25])


@pytest.fixture(scope="module")
def eight_plans(tmp_path_factory):
    points = [(0, 0), (10, 1), (21, 2), (36, 9), (36, 9), (40, 9), (72, 18), (200, 19)]
    model = survival(
        more_parameters=[["utility", 1]],
        more_payoffs=[["QALYs", "well", "utility"]],
        strategies=[
            ["strategy", "cost_care", "utility"],
            *([f"plan {n}", *p] for n, p in enumerate(points)),
        ],
    )
    folder = tmp_path_factory.mktemp("plans")
    return xlcrc.run(write_workbook(folder / "model.xlsx", model), folder / "results.xlsx").workbook


@pytest.mark.parametrize(
    "engine", ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]
)
def test_the_workbook_finds_the_same_frontier(eight_plans, engine):
    assert list(xlcrc.run(eight_plans).icers.status) == [F, E, E, F, F, D, F, F]
    assert xlcrc.check(eight_plans, engine=engine).mismatches == []


def test_a_row_of_totals_is_not_taken_for_a_strategy(tmp_path):
    (tmp_path / "table.csv").write_text("strategy,cost,effect\na,1,1\nb,5,2\nTotal,6,3\n")
    with pytest.raises(xlcrc.ModelError, match=r"cell A4.*no strategy"):
        xlcrc.compare(tmp_path / "table.csv")
