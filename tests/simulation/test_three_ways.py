"""On random models the loop, a plain interpreter and the live formulas agree."""

import os

import numpy as np
import pytest

import xlcrc
from tests.support import computed, needs_libreoffice, set_parameters, sheet_in
from tests.support.plain_simulation import PlainSimulation, Stopped
from tests.support.random_simulations import RICH, random_simulation
from tests.support.simulations import loaded, prepared
from xlcrc.kinds.patient_level.engine.tally import Means
from xlcrc.kinds.simulation.engine import record as r
from xlcrc.kinds.simulation.history import follow_one, histories

MORE = int(os.environ.get("XLCRC_SEEDS", "1"))  # times as many seeds, for a longer search


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-9)


def assert_as_interpreted(tables):
    plain, (simulator, packed) = PlainSimulation(tables), prepared(tables)
    people, specification = range(plain.settings["patients"]), simulator.specification
    lives = {arm: [plain.follow(person, arm) for person in people] for arm in plain.strategies}

    names = [row["event"] for row in plain.tables["events"]]
    for person in people:
        for arm, records in zip(
            lives, histories(follow_one(simulator, packed, person, 500)), strict=True
        ):
            happened = [
                (row[r.NOW], names[int(row[r.EVENT])]) for row in records if row[r.EVENT] >= 0
            ]
            assert happened == [(close(time), name) for time, name in lives[arm][person].events]

    means = Means(specification, simulator.simulate(packed, specification.seed, people))
    for arm, by_group in zip(lives, means.outcomes, strict=True):
        for group, found in zip(specification.groups, by_group, strict=True):
            members = [lives[arm][n] for n in people if group in ("all", *lives["usual"][n].groups)]
            sums = [[(life.discounted[name], life.undiscounted[name]) for name in specification.outcomes] for life in members]  # fmt: skip
            assert found == close(np.mean(sums, axis=0) if members else np.zeros_like(found))


@pytest.mark.parametrize("seed", range(12 * MORE))
def test_the_loop_is_as_interpreted(seed):
    assert_as_interpreted(random_simulation(seed))


def test_a_model_in_parts_is_as_interpreted(monkeypatch):
    monkeypatch.setattr(r, "SMALL", 0)
    monkeypatch.setattr("xlcrc.kinds.simulation.engine.source._PART_LINES", 20)
    assert "def part_3(" in prepared(RICH)[0].program.loop.source
    assert_as_interpreted(RICH)


def test_the_compiled_loop_is_as_interpreted(compiled):
    assert_as_interpreted(RICH)


@pytest.mark.parametrize("seed", range(8 * MORE))
def test_both_stop_at_the_same_person_and_cell(seed):
    tables = random_simulation(seed, unguarded=True)
    plain = PlainSimulation(tables)
    for person in range(plain.settings["patients"]):
        for arm in plain.strategies:
            try:
                plain.follow(person, arm)
            except Stopped as stopped:
                return assert_stops(tables, person, *stopped.args)
    return assert_as_interpreted(tables)


def assert_stops(tables, person, table, row):
    with pytest.raises(xlcrc.ModelError) as error:
        xlcrc.run(loaded(tables))
    if "person" in (message := str(error.value)):  # else it is the same for all, and found first
        assert f"person {person + 1} " in message
        assert f"table '{table}', row {row}," in message


@pytest.mark.parametrize("seed", range(2 * MORE))
def test_the_live_formulas_are_as_the_loop(seed, results_of):
    report = xlcrc.check(results_of(random_simulation(seed)))
    assert report.passed, report.mismatches


def live_results(path):
    """Each person's cost and QALYs in Live_people, strategy after strategy."""
    rows = list(sheet_in(path, "Live_people", data_only=True).values)
    headings = next(row for row in rows if "Python's cost" in row)
    person, *places = (headings.index(name) for name in ("person", "cost", "qalys"))
    return [[row[at] for at in places] for row in rows if isinstance(row[person], int)]


@needs_libreoffice
def test_libreoffice_is_as_interpreted_after_an_edit(results_of):
    path = results_of(RICH)
    before = live_results(path)
    edited = RICH | {
        "parameters": [row if row[0] != "effect" else ["effect", 1.5] for row in RICH["parameters"]]
    }
    found = live_results(computed(set_parameters(path, effect=1.5)))
    for tables, shown in ((RICH, before), (edited, found)):
        plain = PlainSimulation(tables)
        lives = [plain.follow(n, arm) for arm in plain.strategies for n in range(len(shown) // 2)]
        assert shown == [
            close([life.discounted["cost"], life.discounted["qalys"]]) for life in lives
        ]
    assert found != before
