"""Excel's functions for curves and for rounding."""

import math
import re

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import xlcrc
from tests.expressions.excel_values import DOCUMENTED, ERRORS, EXACT
from tests.support import formulas_in, needs_libreoffice, problems, survival, total, write_workbook
from xlcrc.expressions.evaluate import evaluate
from xlcrc.expressions.functions import FUNCTIONS
from xlcrc.expressions.parser import parse
from xlcrc.expressions.versions import as_in_file, as_typed

ENGINES = ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]
# Here LibreOffice gives 0, where Excel documents an error.
NO_ERROR_IN_LIBREOFFICE = ["BETA.INV(0,2,2)", "EXPON.DIST(-1,2,TRUE)"]


def value_of(text):
    with np.errstate(all="ignore"):
        return evaluate(parse(text), None).item()


def test_the_documented_examples():
    for text, printed in DOCUMENTED.items():
        assert f"{value_of(text):.{len(printed.partition('.')[2])}f}" == printed, text


def test_closed_forms():
    assert {text: value_of(text) for text in EXACT} == approx(EXACT, rel=1e-12)


def test_errors_outside_the_domain():
    assert [text for text in ERRORS if not math.isnan(value_of(text))] == []


@pytest.mark.parametrize(
    ("name", "family"),
    [
        ("WEIBULL.DIST", lambda a, b: stats.weibull_min(a, scale=b)),
        ("GAMMA.DIST", lambda a, b: stats.gamma(a, scale=b)),
        ("LOGNORM.DIST", lambda a, b: stats.lognorm(b, scale=np.exp(a))),
        ("NORM.DIST", stats.norm),
        ("BETA.DIST", stats.beta),
    ],
)
def test_each_argument_may_vary_along_its_own_axis(name, family):
    x = np.linspace(0.1, 0.9, 4).reshape(1, 4, 1)
    a, b = np.array([0.7, 2.5]).reshape(2, 1, 1), np.array([0.5, 1, 3]).reshape(1, 1, 3)
    cumulative = np.array([1.0, 0, 1, 0]).reshape(1, 4, 1)
    for array in (x, a, b):
        array.flags.writeable = False
    expected = np.where(cumulative, family(a, b).cdf(x), family(a, b).pdf(x))
    assert FUNCTIONS[name].apply(x, a, b, cumulative) == approx(expected, rel=1e-12)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Every case typed as text, and as a real formula without the prefix that a file needs."""
    guarded = [f"IFERROR({text},7)" for text in ERRORS if text not in NO_ERROR_IN_LIBREOFFICE]
    texts = [*DOCUMENTED, *EXACT, *guarded, *(f"={text}" for text in [*DOCUMENTED, *EXACT])]
    tables = survival(
        more_parameters=[
            *([f"case_{n}", text] for n, text in enumerate(texts)),
            ["prefixed", "=_xlfn.NORM.S.DIST(p_die,TRUE)"],
            ["failed", "LOGNORM.DIST(cycle,1,0.5,TRUE)"],
            ["mixture", "SUMPRODUCT(mix[share]*WEIBULL.DIST(cycle,mix[shape],mix[scale],TRUE))"],
        ],
        more_payoffs=[["curve", "well", "IF(cycle=0,0,failed)"], ["mixed", "well", "mixture"]],
        mix=[["share", "shape", "scale"], [0.25, 1, 2], [0.75, 2, 5]],
    )
    place = tmp_path_factory.mktemp("distributions")
    return xlcrc.run(write_workbook(place / "model.xlsx", tables), place / "results.xlsx")


def test_curves_over_time(results):
    curve = sum(0.8**t * math.erfc((1 - math.log(t)) / 0.5**0.5) / 2 for t in range(1, 10))
    alive = [0.25 * math.exp(-t / 2) + 0.75 * math.exp(-((t / 5) ** 2)) for t in range(10)]
    assert total(results, "curve") == approx(curve)
    assert total(results, "mixed") == approx(sum(0.8**t * (1 - s) for t, s in enumerate(alive)))


@pytest.mark.parametrize("engine", ENGINES)
def test_the_formulas_agree_with_an_outside_engine(results, engine):
    assert xlcrc.check(results.workbook, engine=engine).mismatches == []


def test_the_live_sheets_keep_to_excel_2010_and_inputs_get_their_prefix(results):
    book = formulas_in(results.workbook)
    live = [name for name in book if name.startswith("Live_")]
    formulas = " ".join(text for name in live for text in book[name].values())
    called = set(re.findall(r"([\w.]+)\(", formulas))
    assert {name for name in called if "." in name} == {"_xlfn.BETA.DIST", "_xlfn.GAMMA.DIST"}
    assert "GAMMA" not in called
    typed = {text for at, text in book["parameters"].items() if at.startswith("B")}
    assert {"=_xlfn.WEIBULL.DIST(105,20,100,TRUE)", "=WEIBULL(105,20,100,TRUE)"} <= typed
    assert "=_xlfn.NORM.S.DIST(p_die,TRUE)" in typed


def test_only_calls_are_respelt():
    typed = "=GAMMA(GAMMALN(2))+IF(A1=\"IFS(\",'GAMMA(2)'!A1,t[GAMMA(x)])"
    assert as_in_file(typed) == as_in_file(as_in_file(typed)) == typed.replace("=G", "=_xlfn.G")
    assert as_typed(as_in_file(typed)) == typed


def test_an_unguarded_error_names_the_cell_and_the_cycle(folder):
    model = survival(more_payoffs=[["curve", "well", "LOGNORM.DIST(cycle,1,2,TRUE)"]])
    (problem,) = problems(folder(model))
    assert problem.startswith("payoffs!C3: LOGNORM.DIST(0, 1, 2, 1) has no value")
    assert "cycle 0" in problem
