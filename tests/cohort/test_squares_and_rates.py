"""Transitions as a square, and as rates. SciPy's matrix exponential is the reference."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.linalg import expm

import xlcrc
from tests.support import changed, computed, edit, problems, total

NAMES = ["well", "mild", "severe", "dead"]
# Heart transplants, from the manual of the R package msm.
RATES = np.array(
    [
        [0, 0.12787, 0, 0.0425],
        [0.22512, 0, 0.34261, 0.04021],
        [0, 0.13062, 0, 0.30648],
        [0, 0, 0, 0],
    ]
)
BASE = {
    "settings": [["setting", "value"], ["cycles", 10]],
    "states": [["state", "tunnel", "dead"], ["well"], ["mild"], ["severe"], ["dead", None, "yes"]],
}
SQUARE = [
    ["from", *NAMES, "note"],
    ["well", "rest", 0.1, None, 0.02, "from a trial"],
    ["mild", 0.2, 0.5, 0.25, 0.05],
    ["severe", "-", 0, "rest", 0.3],
]


def with_rates(rates=RATES, text="{}", **changes):
    rows = [[NAMES[a], NAMES[b], text.format(rates[a, b])] for a, b in np.argwhere(rates)]
    return changed(BASE | {"transitions": [["from", "to", "rate"], *rows]}, **changes)


def step(rates):
    return expm(rates - np.diag(rates.sum(axis=1)))


def test_a_square(results_of):
    run = xlcrc.run(book := results_of(BASE | {"transitions": SQUARE}))
    matrix = [[0.88, 0.1, 0, 0.02], [0.2, 0.5, 0.25, 0.05], [0, 0, 0.7, 0.3], [0, 0, 0, 1]]
    assert list(run.trace.iloc[-1]) == approx(np.linalg.matrix_power(matrix, 10)[0])
    assert (run.warnings, xlcrc.check(book).mismatches) == ([], [])
    edit(book, transitions={"D2": 0.05})
    assert xlcrc.check(book).mismatches[0].sheet == "transitions"


def test_a_square_may_have_a_column_of_totals_and_another_corner(folder):
    square = [["From / To", *NAMES, "Total"], *([*row[:5], 1] for row in SQUARE[1:])]
    run = xlcrc.run(folder(BASE | {"transitions": square}))
    assert (run.trace.mild.iloc[1], run.warnings) == (0.1, [])


@pytest.mark.parametrize(
    ("row", "cells", "expected"),
    [
        (
            0,
            ["from", "well", "mlid", "severe", "dead"],
            "C1: unknown state 'mlid'. Did you mean 'mild'?",
        ),
        (
            1,
            ["well", None, 0.1, None, 0.02],
            "C2: the probabilities from state 'well' (C2, E2) sum to 0.12",
        ),
        (3, ["mild", 0.2, 0.8], "duplicate transition mild → well"),
    ],
)
def test_faults_in_a_square(folder, row, cells, expected):
    square = [row[:5] for row in SQUARE]
    square[row] = cells
    assert any(expected in found for found in problems(folder(BASE | {"transitions": square})))


def test_the_transplant_model(results_of):
    run = xlcrc.run(book := results_of(with_rates()))
    assert list(run.trace.iloc[-1]) == approx([0.30941, 0.09750, 0.08787, 0.50522], abs=5e-6)
    assert run.warnings == []
    for engine in ("formulas", "libreoffice"):
        assert xlcrc.check(book, engine=engine).mismatches == [], engine


@pytest.mark.parametrize("seed", range(8))
def test_random_rates_of_any_size(folder, seed):
    random = np.random.default_rng(seed)
    rates = 10 ** random.uniform(-7, 2.4, (4, 4)) * (random.random((4, 4)) < 0.7) * (1 - np.eye(4))
    rates[3], rates[0, 1] = 0, rates[0, 1] or 1e-6
    found = xlcrc.run(folder(with_rates(rates))).trace.iloc[1]
    assert list(found) == approx(step(rates)[0], rel=1e-9, abs=1e-14)


def test_rates_that_change_with_time_follow_an_edit_in_excel_alone(results_of):
    tables = with_rates(
        text="{}*growth^cycle",
        more_settings=[["cycle_length", 0.25]],
        parameters=[["parameter", "value"], ["growth", 1.1]],
    )
    book = results_of(tables)
    assert xlcrc.check(book).mismatches == []
    edit(book, parameters={"B2": 1.5})
    shares = [np.eye(4)[0]]
    for cycle in range(10):
        shares.append(shares[-1] @ step(RATES * 1.5**cycle / 4))
    assert xlcrc.run(book).trace.to_numpy() == approx(np.array(shares), abs=1e-13)
    live = pd.read_excel(computed(book), "Results").set_index("outcome").discounted
    alive = 1 - np.array(shares)[:, 3]
    assert live.life_years == approx((alive[:-1] + alive[1:]).sum() / 8)


def test_rates_in_a_tunnel(results_of):
    """Whoever returns to a tunnel within the cycle starts it anew."""
    tables = with_rates()
    tables["states"][2] = ["mild", 3]
    tables["transitions"][4][2] = "0.3*MIN(state_time,3)"  # from mild to severe
    generator = np.zeros((7, 7))  # the four states on arrival, then the three slots at the start
    generator[:4, :4] = RATES
    for row, time in [(1, 1), (4, 1), (5, 2), (6, 3)]:
        generator[row, :4] = [RATES[1, 0], 0, 0.3 * time, RATES[1, 3]]
    shares, expected = np.eye(7)[0], [0]
    for _ in range(10):
        well, arrived, severe, dead, first, second, third = shares @ step(generator)
        shares = np.array([well, 0, severe, dead, arrived, first, second + third])
        expected.append(shares[4:].sum())
    run = xlcrc.run(book := results_of(tables))
    assert list(run.trace.mild) == approx(expected)
    assert (run.warnings, xlcrc.check(book).mismatches) == ([], [])


def test_draws_of_rates_and_the_audit(folder):
    tables = with_rates(
        text="{}*ratio",
        parameters=[["parameter", "value", "distribution", "se"], ["ratio", 1, "gamma", 0.5]],
        payoffs=[["outcome", "state", "to", "value"], ["cost", "alive", "dead", 1000]],
    )
    drawn = xlcrc.psa(path := folder(tables), draws=50).table()
    assert list(drawn["cost.base"]) == approx(
        [1000 * step(RATES * 10 * r)[0, 3] for r in drawn.ratio]
    )
    assert xlcrc.audit(path).passed


@pytest.mark.parametrize(
    ("row", "expected"),
    [
        (["well", "well", -0.2], "C9: staying follows from the rates of leaving"),
        (["well", "severe", "rest"], "C9: a rate cannot be 'rest'"),
        (["well", "severe", -0.1], "C9: the rate well → severe is -0.1"),
        (["well", "severe", 1e6], "C9: the rate well → severe is 1000000"),
        (["dead", "well", 0.1], "brings the dead back to life"),
        (["well", "severe", "state_time"], "C9: uses state_time, but state 'well'"),
    ],
)
def test_faults_in_rates(folder, row, expected):
    (found,) = problems(folder(with_rates(more_transitions=[row])))
    assert expected in found


def test_a_payoff_that_misses_moves_within_a_cycle_is_warned_of(folder):
    payoffs = [["outcome", "state", "to", "value"], ["cost", "well", "mild", 1000]]
    (warning,) = xlcrc.load(folder(with_rates(payoffs=payoffs))).warnings
    assert warning.name.startswith("moves within a cycle")


def test_a_column_of_rates_beside_probabilities_stays_a_remark(folder):
    rows = [
        ["from", "to", "probability", "rate"],
        ["well", "dead", 0.5, 3],
        ["well", "well", "rest"],
    ]
    assert total(xlcrc.run(folder(BASE | {"transitions": rows})), "life_years") == approx(
        1.5, abs=0.01
    )
