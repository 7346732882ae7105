"""The loop's functions on single numbers agree with those on arrays, which are held to Excel."""

import numpy as np
import pytest

import xlcrc
from tests.support import total
from tests.support.every_function import CALLS, ERROR, KEYS, NAMES, ROWS, VALUES
from tests.support.simulations import loaded, simulation
from xlcrc.expressions.arithmetic import scalar
from xlcrc.kinds.simulation.engine import code


@pytest.mark.parametrize("is_compiled", [False, True])
def test_every_function_and_operator(every_function, is_compiled, request):
    if is_compiled:
        request.getfixturevalue("compiled")
    simulator, packed = every_function
    followed = simulator.program.loop.follow(packed, 1, range(1), len(ROWS) + 1)
    assert not followed.stop
    results = followed.trace[0, 1:, simulator.program.layout.attributes :].T
    cases = np.where(np.array(ROWS) == ERROR, np.nan, ROWS)
    given = {name: column.reshape(-1, 1, 1) for name, column in zip(NAMES, cases.T, strict=True)}
    for name, column in {"pairs[key]": KEYS, "pairs[value]": VALUES}.items():
        given[name] = np.array(column, float).reshape(1, 1, 1, -1)
    given["0"], wrong = scalar(0), []
    for (text, operation, arguments), found in zip(CALLS, results, strict=False):
        with np.errstate(all="ignore"):
            expected = np.resize(operation(*map(given.get, arguments)), len(ROWS))
        assert np.isfinite(expected).any() or text == "NA()"
        expected = np.where(np.isfinite(expected), expected, ERROR)
        near_0 = 1e-15 if "GAMMALN" in text else 1e-300  # at its root it has no relative accuracy
        rows = np.flatnonzero(~np.isclose(found, expected, rtol=1e-9, atol=near_0))
        wrong += [(text, ROWS[n][: len(arguments)], found[n], expected[n]) for n in rows[:3]]
    assert not wrong, "\n".join(map(str, wrong))


def test_a_function_that_the_loop_lacks_is_refused_at_its_cell(monkeypatch):
    monkeypatch.delitem(code._SIMPLE, "SQRT")
    tables = simulation(events="death | 1+SQRT(RAND()) | yes", payoffs="qalys | 1")
    with pytest.raises(xlcrc.ModelError, match=r"'events', row 0.*SQRT cannot be worked out"):
        xlcrc.run(loaded(tables))


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("SUMPRODUCT(bands[price]*(bands[start]<=level))", 30),
        ("SUMPRODUCT(bands[price],bands[start]*level)", 320),
        ("SUMPRODUCT(bands[price]*SUMPRODUCT(1*(bands[start]>=level)))", 140),
        ("SUMPRODUCT(ABS(bands[start]-IF(level>1,level,0)))", 3),
        ("COUNTIF(bands[start],level)+SUMPRODUCT(level*bands[start])", 11),
        ("IFERROR(SUMPRODUCT(bands[price]/(bands[start]-level)),7)", 7),
    ],
)
def test_sums_over_rows(expression, expected):
    tables = simulation(
        {"patients": 2},
        attributes="level | 2",
        events="death | 1 | yes",
        payoffs=f"qalys | {expression}",
        bands="start | price; 0 | 10; 2 | 20; 3 | 40",
    )
    assert total(xlcrc.run(loaded(tables)), "qalys") == pytest.approx(expected)
