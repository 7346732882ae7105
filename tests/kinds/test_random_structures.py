"""Seeded property tests: the engine, its draws, the live formulas and a plain reference agree."""

import pandas as pd
import pytest
from pytest import approx

import xlcrc
from tests.support import (
    SHARED,
    computed,
    needs_libreoffice,
    needs_shared,
    set_parameters,
    total,
)
from tests.support.random_structures import STRATEGIES, RandomStructure


@pytest.mark.parametrize("seed", range(48))
def test_a_run_and_its_draws_match_the_reference(folder, seed):
    model = RandomStructure(seed)
    loaded = xlcrc.load(folder(model.tables()))
    run, drawn = xlcrc.run(loaded), xlcrc.psa(loaded, draws=4).table()
    assert run.trace.sum(axis=1).to_numpy() == approx(1, abs=1e-12)
    for strategy, x in STRATEGIES.items():
        assert total(run, "cost", strategy) == approx(model.cost(strategy, x), rel=1e-11)
        expected = [model.cost(strategy, x * each / 0.4) for each in drawn.x]
        assert list(drawn[f"cost.{strategy}"]) == approx(expected, rel=1e-11)


@pytest.mark.parametrize("seed", range(12))
def test_the_formulas_equal_the_engine(results_of, seed):
    assert xlcrc.check(results_of(RandomStructure(seed).tables())).mismatches == []


@needs_libreoffice
@pytest.mark.parametrize("seed", [12, 16, 20])
def test_excel_alone_follows_an_edit(results_of, seed):
    model = RandomStructure(seed)
    book = results_of(model.tables())
    set_parameters(book, x=0.2)
    live = pd.read_excel(computed(book), "Results").query("outcome == 'cost'")
    assert list(live.discounted) == approx(
        [model.cost("usual", 0.2), model.cost("new", 0.35)], rel=1e-9
    )


@needs_shared
def test_exercise_after_colon_cancer():
    """The answers are from an independent reading of these files."""
    model = xlcrc.load(SHARED / "cases/colon-exercise", strict=True)
    icers = xlcrc.run(model).icers
    assert list(icers.cost) == approx([493761.08, 526528.44], abs=0.005)
    assert list(icers.effect) == approx([10.249665, 11.159907], abs=5e-7)
    for scenario, expected in {"step": -119262.67, "linear": -61042.78}.items():
        icers = xlcrc.run(model, scenario=scenario).icers
        assert icers.cost.diff()[1] / icers.effect.diff()[1] == approx(expected, abs=0.005)
