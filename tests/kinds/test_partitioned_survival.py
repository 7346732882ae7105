import numpy as np
import pytest
from pytest import approx

import xlcrc
from tests.support import changed, problems, total
from tests.support.written import results_fixture

N, T = 40, np.arange(41) / 4
MODEL = {
    "settings": [
        ["setting", "value"],
        *(
            ["kind", "partitioned_survival"],
            ["cycles", N],
            ["cycle_length", 0.25],
            ["discount_costs", 0.04],
        ),
    ],
    "parameters": [
        ["parameter", "value", "distribution", "se"],
        *(["t", "cycle*cycle_length"], ["ratio", 1]),
        *(["progression", 0.5, "gamma", 0.2], ["death", 0.3, "gamma", 0.1]),
    ],
    "states": [
        ["state", "survival", "dead", "within"],
        ["stable", "EXP(-progression*ratio*t)"],
        ["progressed", "EXP(-death*t)"],
        ["dead", None, "yes"],
    ],
    "payoffs": [
        ["outcome", "state", "to", "value"],
        *(
            ["qalys", "stable", None, 0.8],
            ["qalys", "progressed", None, 0.5],
            ["cost", "alive", "dead", 1000],
        ),
    ],
    "strategies": [["strategy", "ratio"], ["usual"], ["drug", 0.8]],
}
written = results_fixture(MODEL)


def area(curve):
    return (curve[..., :-1] + curve[..., 1:]).sum(axis=-1) / 8


def with_states(*rows):
    return changed(MODEL, states=[MODEL["states"][0], *rows])


@pytest.mark.parametrize("engine", ["formulas", "libreoffice"])
def test_three_states(written, engine):
    run = xlcrc.run(written)
    free, alive = np.exp(-0.4 * T), np.exp(-0.3 * T)
    assert total(run, "qalys", "drug") == approx(0.8 * area(free) + 0.5 * area(alive - free))
    assert total(run, "cost") == approx(-1000 * np.diff(alive) @ 1.04 ** -T[1:])
    assert (run.warnings, run.notes) == ([], [])
    assert xlcrc.audit(written, engine=engine).passed


def test_any_number_of_states_each_capped_at_the_next(results_of):
    tables = with_states(["response", "EXP(-((t/3)^3))"], *MODEL["states"][1:3], ["dead"])
    run = xlcrc.run(
        book := results_of(changed(tables, more_payoffs=[["qalys", "response", None, 0.9]]))
    )
    response, free = np.exp(-((T / 3) ** 3)), np.exp(-0.5 * T)
    trace = run.trace.loc["usual", "all"]
    assert list(trace.response) == approx(np.minimum(response, free))
    assert list(trace.sum(axis=1)) == approx([1] * (N + 1))
    (note,) = run.notes
    assert note.startswith("states!B2: the curve of 'response' is above that of 'stable'")
    assert f"in {(response > free).sum()} of 41 rows, from cycle 1 to 14" in note
    assert xlcrc.check(book).mismatches == []


@pytest.mark.parametrize(("within", "rate"), [("stable", 0.5), ("alive", 0.3)])
def test_time_on_treatment(results_of, within, rate):
    tables = changed(
        MODEL,
        more_states=[["on treatment", "IF(t<2,EXP(-0.4*t),0)", None, within]],
        more_payoffs=[["qalys", "on treatment", None, -0.1]],
    )
    run = xlcrc.run(book := results_of(tables))
    treated = np.minimum(np.exp(-0.4 * T) * (T < 2), np.exp(-rate * T))
    assert total(run, "qalys") == approx(
        area(0.3 * np.exp(-0.5 * T) + 0.5 * np.exp(-0.3 * T) - 0.1 * treated)
    )
    assert total(run, "life_years") == approx(area(np.exp(-0.3 * T)))
    assert (run.warnings, xlcrc.audit(book).passed) == ([], True)


@pytest.mark.parametrize("workers", [1, 2])
def test_crossing_curves_drop_no_draw(folder, workers):
    result = xlcrc.psa(folder(MODEL), draws=300, workers=workers)
    drawn = result.table()
    progression, death = (drawn[name].to_numpy()[:, None] for name in ("progression", "death"))
    free, alive = np.exp(-np.maximum(progression, death) * T), np.exp(-death * T)
    assert list(drawn["effect.usual"]) == approx(0.3 * area(free) + 0.5 * area(alive))
    assert (result.invalid_draws, result.warnings) == (0, [])
    assert any(
        f"in {(0.8 * progression < death).sum()} of 300 runs" in note for note in result.notes
    )


def test_dsa_budget_and_diff(folder, tmp_path):
    path = folder(MODEL)
    assert xlcrc.dsa(path, tmp_path / "dsa.xlsx").warnings == []
    costs = xlcrc.budget(path, cases=1, years=1).totals.query("outcome == 'cost'")
    assert costs.without.item() == approx(1000 * (1 - np.exp(-0.3)))
    other = folder(with_states(["stable", "EXP(-progression*ratio*t*2)"], *MODEL["states"][2:]))
    assert "stable" in xlcrc.diff(path, other).changes.to_string()


def test_a_tree_in_front(results_of):
    tree = [
        ["from", "to", "probability", "qalys", "life_years"],
        ["surgery", "dead", 0.1],
        ["surgery", "cured", 0.2, 9, 11],
        ["surgery", "stable", "rest"],
    ]
    run = xlcrc.run(book := results_of(changed(MODEL, tree=tree)))
    assert total(run, "qalys") == approx(
        1.8 + 0.7 * area(0.3 * np.exp(-0.5 * T) + 0.5 * np.exp(-0.3 * T))
    )
    assert list(run.trace.iloc[0]) == approx([0.7, 0, 0.1, 0.2])
    assert (run.warnings, xlcrc.audit(book).passed) == ([], True)


STABLE, PROGRESSED, DEAD = MODEL["states"][1:]


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (
            with_states(["stable", "1-EXP(-t)"], PROGRESSED, DEAD),
            "states!B2: the curve rises from 0 to 0.22",
        ),
        (
            with_states(["stable", "EXP(-t*IF(t<2,1,0.5))"], PROGRESSED, DEAD),
            "states!B2: the curve rises from 0.17",
        ),
        (
            with_states(["stable", "100*EXP(-t)"], PROGRESSED, DEAD),
            "states!B2: the survival: stable is 100",
        ),
        (with_states(["stable"], PROGRESSED, DEAD), "states!B2: is blank"),
        (
            with_states(["stable", "0.9^state_time"], PROGRESSED, DEAD),
            "states!B2: uses state_time, but survival curves",
        ),
        (with_states(STABLE, DEAD, PROGRESSED), "states!C3: only the last state can be dead"),
        (with_states(STABLE, PROGRESSED), "states!B3: the last state is the dead"),
        (
            changed(MODEL, more_states=[["treated", 1, None, "stabel"]]),
            "states!D5: 'stabel' is not a living state",
        ),
        (
            changed(MODEL, more_payoffs=[["cost", "stable", "progressed", 1]]),
            "payoffs!C5: survival curves do not say who moves",
        ),
        (
            changed(MODEL, more_payoffs=[["cost", "progressed", "dead", 1]]),
            "payoffs!C5: survival curves do not say who moves",
        ),
        (
            changed(MODEL, tree=[["from", "to", "probability"], ["a", "progressed", 1]]),
            "tree!B2: the curves follow people who start in 'stable'",
        ),
    ],
)
def test_faults(folder, model, expected):
    assert problems(folder(model))[0].startswith(expected)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (
            with_states(["stable", PROGRESSED[1]], ["progressed", STABLE[1]], DEAD),
            "order of curves: stable",
        ),
        (
            with_states(STABLE, ["progressed", "EXP(-death*(t+1))"], DEAD),
            "curve's start: progressed",
        ),
        (
            changed(MODEL, transitions=[["from", "to", "probability"], ["stable", "dead", 1]]),
            "unread sheet: transitions",
        ),
    ],
)
def test_doubts(folder, model, name):
    assert [warning.name for warning in xlcrc.load(folder(model)).warnings] == [name]


@pytest.mark.parametrize(
    "progresses", ["RISK(free)-RISK(overall)", "(free-NEXT(free)-overall+NEXT(overall))/free"]
)
def test_a_cohort_made_from_crossing_curves_is_pointed_here(folder, progresses):
    transitions = [
        ["from", "to", "probability"],
        *(
            ["stable", "progressed", progresses],
            ["stable", "dead", "RISK(overall)"],
            ["stable", "stable", "rest"],
        ),
        ["progressed", "dead", 1],
    ]
    tables = changed(
        MODEL,
        settings=[row for row in MODEL["settings"] if row[0] != "kind"],
        states=[["state", "dead"], ["stable"], ["progressed"], ["dead", "yes"]],
        more_parameters=[["free", "EXP(-t/2)"], ["overall", "EXP(-((t/4)^2))"]],
        transitions=transitions,
    )
    assert "partitioned_survival" in problems(folder(tables))[0]


def test_a_model_with_curves_that_forgets_its_kind_is_told(folder):
    tables = changed(MODEL, settings=[row for row in MODEL["settings"] if row[0] != "kind"])
    assert "partitioned_survival" in problems(folder(tables))[0]
