"""Draws a second on the HIV model beside heormodel, and how time and memory grow.

Run: pip install heormodel==0.7.4 && python -m tests.benchmarks.psa
"""

import math
import tempfile
import time
from pathlib import Path

import numpy as np
from heormodel.models.markov import CohortSpec, MarkovModel
from heormodel.params import Gamma, LogNormal, ParameterSet
from heormodel.run import run_psa

import xlcrc
from tests.benchmarks.measure import measure, report
from tests.support import changed, write_folder
from tests.support.hiv import COUNTS, HIV
from xlcrc.bundled import bundled_model

ROUNDS = 7  # of which each keeps its best
STATES = ["A", "B", "C", "Dead"]
MATRIX = np.array([[COUNTS.get(a, {a: 1}).get(b, 0) for b in STATES] for a in STATES], float)
MATRIX /= MATRIX.sum(axis=1, keepdims=True)


def peer(cycles):
    """The same model. heormodel has one discount rate and no `end` counting, so ours follows it."""

    def arm(p, name):
        moves = np.tile(MATRIX, (cycles, 1, 1))
        costs = np.tile(
            [p["care_a"] + 2278, p["care_b"] + 2278, p["care_c"] + 2278, 0], (cycles + 1, 1)
        )
        costs[: 3 if name == "combination" else 1, :3] += 2086.5
        if name == "combination":
            moves[:2] = np.eye(4) + p["risk_ratio"] * (MATRIX - np.eye(4))
        return CohortSpec(moves, costs, np.array([1.0, 1, 1, 0]))

    sigma = math.log(0.71 / 0.365) / 3.92
    care = {
        f"care_{s}": Gamma.from_mean_se(c, c / 10)
        for s, c in zip("abc", (2756, 3052, 9007), strict=True)
    }
    parameters = ParameterSet(
        {"risk_ratio": LogNormal(math.log(0.509) - sigma**2 / 2, sigma), **care}
    )
    model = MarkovModel(
        states=STATES,
        interventions=["monotherapy", "combination"],
        transitions_and_rewards=arm,
        n_cycles=cycles,
        discount_rate=0.06,
        cycle_correction="half_cycle",
    )
    return lambda draws: run_psa(
        model, parameters.sample(draws, seed=1), sequential=True, progress=False
    )


def timed(run, draws):
    """Draws a second, and the result."""
    start = time.perf_counter()
    result = run(draws)
    return draws / (time.perf_counter() - start), result


def compare(place, cycles):
    settings = [["setting", "value"], ["cycles", cycles], ["threshold", 20000]]
    settings += [["discount_costs", 0.06], ["discount_effects", 0.06]]
    path = write_folder(place / f"hiv{cycles}", changed(HIV, settings=settings))
    model = xlcrc.load(path)
    run_peer, their_rates, our_rates = peer(cycles), [], {10_000: [], 200_000: []}
    for _ in range(ROUNDS):  # in turn, so that both meet the machine in the same state
        rate, their_result = timed(run_peer, 5000)
        their_rates.append(rate)
        for draws, rates in our_rates.items():
            rate, result = timed(lambda n: xlcrc.psa(model, draws=n), draws)
            rates.append(rate)
    for draws, rates in our_rates.items():
        ours, theirs = max(rates), max(their_rates)
        print(
            f"{cycles} cycles, {draws:,} draws: {ours:,.0f} a second, {ours / theirs:.0f} times heormodel's {theirs:,.0f}"
        )
    their_costs = their_result.outcomes.costs_wide().mean()[list(result.icers.strategy)]
    assert np.allclose(their_costs, result.icers.cost, rtol=0.003), "the two models differ"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        # First, since a child process reports at least its parent's memory.
        hiv = write_folder(Path(name, "hiv"), HIV)
        for label, model in [("HIV", hiv), ("treatment", bundled_model("treatment"))]:
            for draws in (10_000, 100_000, 1_000_000):
                words = ("-m", "xlcrc", "psa", model, "--draws", draws, "--json")
                report(f"xlcrc psa, {label}, {draws:,} draws", *measure(*words))
        for cycles in (20, 60):
            compare(Path(name), cycles)
