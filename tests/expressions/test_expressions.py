import functools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import xlcrc
from tests.support import SURVIVAL_YEARS, needs_libreoffice, survival, total, write_folder
from xlcrc.expressions.evaluate import evaluate
from xlcrc.expressions.functions import FUNCTIONS
from xlcrc.expressions.nodes import ExpressionError
from xlcrc.expressions.parser import parse
from xlcrc.expressions.render import render
from xlcrc.expressions.unknown_functions import unknown_function
from xlcrc.spreadsheet import library

# What Excel gives, from its documentation of precedence and of each function.
EXCEL = {
    "-2^2": 4,
    "0-2^2": -4,
    "2^3^2": 64,
    "2^-1": 0.5,
    "2*-3": -6,
    "1--2": 3,
    "-(1+2)*3": -9,
    "10-4-3": 3,
    "10-(4-3)": 9,
    "24/4/2": 3,
    "24/(4/2)": 12,
    "50%*8": 4,
    "200%^2": 4,
    "2^200%": 4,
    "500%%": 0.05,
    "=1.5e2+.5": 150.5,
    "1+1=2": 1,
    "(2>1)+(3>=3)+(1<>1)": 2,
    "0.1+0.2=0.3": 1,
    "(1<2)=TRUE": 1,
    "ROUND(2.5,0)": 3,
    "ROUND(-2.5,0)": -3,
    "ROUND(1.005,2)": 1.01,
    "ROUND(1250,-2)": 1300,
    "ROUNDUP(-3.14159,1)": -3.2,
    "ROUNDDOWN(3.99,0)": 3,
    "INT(-8.9)": -9,
    "INT(0.29*100)+INT(-0.07*100)": 22,
    "INT(LOG(1000))": 3,
    "(-8)^(1/3)": -2,
    "MOD(-3,2)": 1,
    "MOD(3,-2)": -1,
    "if(1,2,1/0)": 2,
    "IF(FALSE,LN(0))": 0,
    "IFERROR(1/0,7)": 7,
    "CHOOSE(2.9,1/0,5,1/0)": 5,
    "AND(1,2>1)+OR(0,0)+NOT(0)": 2,
    "MIN(3,-1,2)+MAX(t[v],25)": 29,
    "SUM(t[v],1>0)": 61,
    "AVERAGE(t[v])+PRODUCT(2,3)": 26,
    "ABS(-2)*SQRT(16)*POWER(2,3)": 64,
    "LN(EXP(2))+LOG10(100)+LOG(8,2)": 7,
    "NORMSDIST(0)+PI()": 0.5 + math.pi,
    "INDEX(t[v],1+1.7)": 20,
    "LOOKUP(4.9,t[k],t[v])+LOOKUP(99,t[k],t[v])": 50,
    "MATCH(5,t[k],0)+MATCH(4,t[k])": 5,
    "XLOOKUP(3,t[k],t[v])": 20,
    "SUMPRODUCT(t[k],t[v])": 220,
    "SUMPRODUCT((t[k]>1)*t[v]/SUM(t[k]))": 50 / 9,
    'XLOOKUP("Second",T[Row Name],t[v])': 20,
    'INDEX(t[v],MATCH("second",t[row_name],0))': 20,
    'SUMIF(t[kind],"odd",t[v])': 40,
    "SUM(t[twice])": 120,
}
TABLE = [
    ["row name", "kind", "k", "v", "twice"],
    ["first", "odd", 1, 10, "2*[@v]"],
    ["second", "even", 3, "p_die*100", "2*t[@v]"],
    ["third", "odd", 5, 30, "2*t[[#This Row],[v]]"],
]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    payoffs = [[f"case {n}", "well", text] for n, text in enumerate(EXCEL)]
    place = tmp_path_factory.mktemp("expressions")
    model = write_folder(place / "model", survival(more_payoffs=payoffs, t=TABLE))
    return xlcrc.run(model, place / "results.xlsx")


def test_expressions_mean_what_they_do_in_excel(run):
    found = {text: total(run, f"case {n}") / SURVIVAL_YEARS for n, text in enumerate(EXCEL)}
    assert found == approx(EXCEL)


@pytest.mark.parametrize(
    "engine", ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]
)
def test_their_formulas_agree_with_an_outside_engine(run, engine):
    assert xlcrc.check(run.workbook, engine=engine).mismatches == []


def value_of(text):
    with np.errstate(all="ignore"):
        return evaluate(parse(text), None).item()


@pytest.mark.parametrize(
    "text",
    ["1/0", "1/(1/0)", "LN(0)", "SQRT(-1)", "0^0", "(1/0)^0", "1^(1/0)", "EXP(1000)", "MOD(1,0)", "1/0>1", "(-8)^(2/3)", "0^-1",
     "IF(1/0,1,2)", "OR(1,1/0)", "AND(0,1/0)", "MIN(1,1/0)", "CHOOSE(3,1,2)", "ROUND(1,1/0)"],
)  # fmt: skip
def test_errors_spread_as_in_excel(text):
    assert math.isnan(value_of(text))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "1+",
        "(1",
        "1)",
        "2 3",
        "a&b",
        "1!=2",
        "__import__('os')",
        "MAX(1,)",
        "1e999",
        "(" * 99 + "1",
    ],
)
def test_what_is_not_a_formula_is_refused(text):
    with pytest.raises(ExpressionError):
        parse(text)


@pytest.mark.parametrize(
    "name", ["TINV", "FDIST", "BINOM.DIST", "AVERAGEIFS", "MINA", "XMATCH", "IFNA"]
)
def test_an_excel_function_is_said_to_be_unsupported(name):
    message = unknown_function(name, FUNCTIONS)
    assert "does not support" in message and "Did you mean" not in message


@pytest.mark.parametrize(
    ("typed", "meant"),
    [("EXPP", "EXP"), ("SQTR", "SQRT"), ("AVERGE", "AVERAGE"), ("LOOKUPP", "LOOKUP"),
     *((typed, None) for typed in ("LOG2", "LOGN", "LOGIT", "LG", "CUMPRODUCT", "NORMSIST2", "TINVV"))],
)  # fmt: skip
def test_only_a_slip_gets_a_suggestion(typed, meant):
    suggested = unknown_function(typed, FUNCTIONS).partition("Did you mean ")[2]
    assert suggested == (f"'{meant}'?" if meant else "")


@pytest.mark.parametrize("text", ["(-1+2)*3", "(-1-2)/3", "(-1*2+3)*4", "-1+2-3", "-1*2*3"])
def test_a_sum_that_starts_with_a_minus_keeps_its_brackets(text):
    assert render(parse(text), lambda _: None) == text


def test_a_sum_of_thousands_of_terms():
    assert value_of("+".join(["1"] * 4000)) == 4000


# Each is rounded, so that no later step magnifies the last digits of a far tail.
CURVES = [
    f"ROUND({call},6)"
    for call in (
        *("WEIBULL.DIST({},1.5,4,{})", "GAMMA.DIST({},2,3,{})", "LOGNORM.DIST({},1,2,{})"),
        *("NORM.DIST({},1,5,{})", "NORM.S.DIST({},{})", "BETA.DIST({},2,3,{},0,12)"),
        *("EXPON.DIST({},0.5,{})", "GAMMALN({})", "NORM.S.INV({})", "LOGNORM.INV({},0,1)"),
    )
]


def _grow(inner):
    binary = st.tuples(inner, st.sampled_from("+-*/"), inner).map("".join)
    return st.one_of(
        binary,
        binary.map("({})".format),
        inner.map("(-{})".format),
        inner.map("({})%".format),
        st.tuples(inner, st.sampled_from(["2", "3", "-1"])).map(lambda p: f"({p[0]})^{p[1]}"),
        st.tuples(st.sampled_from(["ABS", "SQRT", "LN", "INT"]), inner).map(
            lambda p: f"{p[0]}({p[1]})"
        ),
        st.tuples(st.sampled_from(["MIN", "MAX", "SUM", "MOD"]), inner, inner).map(
            lambda p: "{}({},{})".format(*p)
        ),
        st.tuples(st.sampled_from(CURVES), inner, st.sampled_from(["TRUE", "FALSE"])).map(
            lambda p: p[0].format(*p[1:])
        ),
        st.tuples(st.sampled_from(["FLOOR", "CEILING"]), inner, inner).map(
            lambda p: "{}({},{})".format(*p)
        ),
        st.tuples(inner, inner, inner).map(lambda p: "IF({}>1.37,{},{})".format(*p)),
    )


@functools.cache  # many draws give the same formula
def by_the_library(formula):
    with np.errstate(all="ignore"):
        return np.asarray(library.evaluate(library.parse(formula)), object).item()


@settings(max_examples=300)
@given(
    st.recursive(st.sampled_from(["0", "1", "2", "7", "0.25", "1.5", "12"]), _grow, max_leaves=8)
)
def test_random_expressions_agree_with_the_formulas_library(text):
    ours, rendered = value_of(text), render(parse(text), lambda _: None)
    for formula in (text, rendered):
        theirs = by_the_library(formula)
        if math.isnan(ours):
            assert str(theirs).startswith("#")
        else:
            assert theirs == approx(ours, rel=1e-12)


@settings(max_examples=500)
@given(st.text("01.e+-*/^%()<>=,;!:$'\"[]@#AIF x", max_size=14))
def test_any_text_is_parsed_or_refused(text):
    try:
        assert parse(text) == parse(f" {text} ")
    except ExpressionError as error:
        assert str(error).endswith((".", "?"))
