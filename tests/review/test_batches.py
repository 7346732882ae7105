"""Formulas that are computed together give what each gives alone, whatever the cells hold."""

import random
import subprocess
import sys

import numpy as np
import pytest
from pytest import approx

from xlcrc.spreadsheet import library
from xlcrc.tables.grid import ExcelError
from xlcrc.workbook.formulas import calculator
from xlcrc.workbook.formulas.calculator import Calculator, Unevaluated
from xlcrc.workbook.formulas.formula_text import split

NUMBERS = [0.0, 1.0, 2.0, 3.0, 2.5, -1.0, 0.3, 0.1 + 0.2, 800.0]
OTHERS = [None, "", "text", "2", True, False, ExcelError("#N/A"), ExcelError("#DIV/0!"), np.inf]
# In each, # stands for the formula's own row.
FORMULAS = """
    A#+B#*C#-D# A#/B# -A#% A#^B# EXP(A#)+LN(B#) SQRT(A#)*ABS(B#) INT(A#)+ROUND(B#,C#) EXP(A#,B#)
    A#=B# A#<B# A#>=B# A#<>"" (A#>0)*B# (A#>0)=B# A#&B# +A# A# NOT(A#) MOD(A#,B#) FIXED(A#,1)
    IF(A#,B#,C#) IF(A#>1,B#) IF(A#=0,"none",B#/A#) IFERROR(A#/B#,"n/a") CHOOSE(A#,B#,C#)
    ISNUMBER(A#) 1*ISBLANK(A#) ISERROR(A#/B#) EXACT(A#&"",B#) IF(A#>1,NA(),B#)
    SUM(A#:C#) 1-SUM(A#,B#,2) SUM(A$1:A#) SUM(A#>0,B#) SUM(A#,"2") SUM(A#,TRUE) SUM(A#:B#*C#:D#)
    SUMPRODUCT(A#:B#,C#:D#) SUMPRODUCT(A#:C#,A$1:C$1) SUMPRODUCT(A#:B#,A#:C#) SUMPRODUCT(A#:B#>0)
    SUMPRODUCT(A#:B#,A$1:A$2) SUMPRODUCT((A$1:A$3>=B#)*C$1:C$3) SUMPRODUCT(A#:B#*A#:C#)
    SUMPRODUCT(A#:B#,{1,2}) MAX(A#:D#) MIN(A#,B#,1) MAX(A#-B#,0) AND(A#,B#) OR(A#:C#)
    A#*AND(B#>0,C#<2) OR(A#=0,B#) INDEX(A#:C#,D#) INDEX(A$1:A$3,B#) INDEX(A$1:C$3,A#,B#)
    INDEX(A$1:C$3,A#) INDEX(A#:C#,1,D#)&"" SUM(INDEX(A$1:C$3,A#,0)) MAX(INDEX(A#:C#,2),D#)
    MATCH(A#,B$1:B$4,0) MATCH(A#,B#:D#,1) MATCH(A#,{0,1,1,3},B#) LOOKUP(A#,{0,1,2},B$1:D$1)
    VLOOKUP(A#,B$1:C$4,2,FALSE) HLOOKUP(A#,A$1:D$2,B#) COUNT(A#:D#) A#+COUNTA(A$1:D$1) A#:B#
    IF(A#>1,SUM(B#,C#),MAX(B#,D#)) IF(A#="","",IF(B#>0,INDEX(A$1:A$3,B#),MIN(C#:D#)))
""".split()  # noqa: SIM905


@pytest.mark.parametrize(("seed", "share_of_others"), [(1, 0), (2, 0.1), (3, 0.5)])
def test_together_and_alone_agree(seed, share_of_others):
    rng, rows = random.Random(seed), range(1, 17)
    for formula in FORMULAS:
        cells = {
            (row, column): rng.choice(OTHERS if rng.random() < share_of_others else NUMBERS)
            for row in rows
            for column in range(1, 5)
        }
        computing = Calculator(lambda _, at, cells=cells: cells[at])
        jobs = [split(formula.replace("#", str(row)), "sheet") for row in rows]
        for (shape, references), found in zip(jobs, computing.compute(jobs), strict=True):
            try:
                with np.errstate(all="ignore"):
                    alone = computing._alone(library.parse(shape), references)
            except Exception as error:
                alone = Unevaluated(type(error).__name__)
            assert type(found) is type(alone), (formula, references)
            expected = approx(alone, rel=1e-14, abs=1e-12) if isinstance(alone, float) else alone
            assert found == expected, (formula, references)


def test_only_a_formula_that_meets_more_than_numbers_is_computed_alone(monkeypatch):
    alone, original = [], Calculator._alone
    monkeypatch.setattr(Calculator, "_alone", lambda *a: alone.append(a[2][0].top) or original(*a))
    text = "SUM(A#:C#)+SUMPRODUCT(A#:B#,B#:C#)+MAX(A#,2)+INDEX(A#:C#,2)+AND(A#>0,B#>0)"
    jobs = [split(text.replace("#", str(row)), "sheet") for row in range(1, 51)]
    found = Calculator(lambda _, at: "text" if at == (7, 3) else float(at[1])).compute(jobs)
    assert alone == [7]
    assert found == [19] * 6 + [10] + [19] * 43


def test_no_formula_is_computed_alone_for_a_spare_row_or_an_empty_text(monkeypatch):
    monkeypatch.delattr(Calculator, "_alone")
    cells = [["", "", ""], [1.0, "", 5.0], [2.0, 3.0, 4.0]]
    text = 'IF(A#="","",INDEX(A#:C#,A#)+SUM(B#,C#))'
    jobs = [split(text.replace("#", str(row)), "sheet") for row in (1, 2, 3)]
    assert Calculator(lambda _, at: cells[at[0] - 1][at[1] - 1]).compute(jobs) == ["", 6, 10]


def test_scipy_is_imported_only_for_a_function_that_uses_it():
    script = """
import sys
from xlcrc.spreadsheet.library import evaluate, parse
assert evaluate(parse("MAX(1,2)+COUNT(1,2)")) == 4 and "scipy.stats" not in sys.modules
assert abs(evaluate(parse("_xlfn.POISSON.DIST(0,1,TRUE)*EXP(1)")) - 1) < 1e-12
"""
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize("rows", [33, 64, 65, 150])
def test_a_long_table_is_searched_rightly_in_stretches(rows):
    values = [n / 2 for n in range(2 * rows + 4)]
    cells = {(n, 1): value for n, value in enumerate(values, 1)}
    cells |= {
        (n, column): float(n * scale)
        for n in range(1, rows + 1)
        for column, scale in [(2, 1), (3, 10)]
    }
    places = [min(int(value), rows) for value in values]
    for formula, scale in [
        (f"MATCH(A#,B$1:B${rows},1)", 1),
        (f"LOOKUP(A#,B$1:B${rows},C$1:C${rows})", 10),
    ]:
        jobs = [split(formula.replace("#", str(n)), "s") for n in range(1, len(values) + 1)]
        found = Calculator(lambda _, at: cells[at]).compute(jobs)
        assert found == [place * scale if place else ExcelError("#N/A") for place in places]


def test_a_long_table_is_read_once_and_repeated_only_as_far_as_there_is_room(monkeypatch):
    lots, rows = [], range(1, 601)
    together = calculator.together
    monkeypatch.setattr(calculator, "together", lambda *a: lots.append(a[2]) or together(*a))

    def computed(*formulas):
        lots.clear()
        jobs = [split(each.replace("#", str(row)), "s") for row in rows for each in formulas]
        return Calculator(lambda _, at: float(at[0] * at[1])).compute(jobs)

    found = computed("LOOKUP(A#,A$1:A$600,B$1:B$600)", "LOOKUP(A#,A$1:A$600,C$1:C$600)")
    assert found == [row * column for row in rows for column in (2, 3)]
    assert lots == [600, 600]
    assert computed("SUMPRODUCT((A$1:A$600<=A#)*B$1:B$600)") == [n * (n + 1) for n in rows]
    assert lots == [600, 167, 167, 167, 99]
