"""A real formula gives the number that its cell shows in Excel, or is warned of, or is refused.

The expected values follow Microsoft's description of each function, and LibreOffice confirms them.
"""

import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL_YEARS,
    changed,
    computed,
    edit,
    needs_libreoffice,
    problems,
    sheet_in,
    survival,
    total,
    values_in,
    write_workbook,
)

SHEETS = {
    "prices": [
        ["item", "unit", "n", "total"],
        ["scan", 300, 2, "=B2*C2"],
        ["gp", 50, 4, "=B3*C3"],
        [],
        ["bed", 400, 3, "=B5*C5"],
        ["bed rest", 10, None, "=B6*C6"],
    ],
    "life": [["Risk by age"], [], ["age", "risk"], [0, 1], [60, 2], [], [70, 3]],
    "across": [["year", 1, 2, 3], ["cost", 10, 20, 30]],
    "steps": [["k", "v"], [1, 10], [2, 20], [2, 30], [3, 40]],
    "sorted": [["bed", 1], ["gp", 2], ["scan", 3]],
    "odd": [["drug", 1, True], ["drug ", 2, 5], [">65", 4, "7"], [2020, 8, "85+"], ["dr*", 16, 1]],
}
AS_IN_EXCEL = {
    '=VLOOKUP("bed",prices!A:B,2,FALSE)*5': 2000,
    '=VLOOKUP("BED",prices!$A:$D,4,0)': 1200,
    '=VLOOKUP("sc*",price_list,2,FALSE)': 300,
    "=VLOOKUP(prices!A3,prices!A2:B1000,2,FALSE)": 50,
    '=INDEX(prices!B:B,MATCH("bed",prices!A:A,0))': 400,
    '=INDEX(prices!A:D,MATCH("gp",prices!A:A,0),MATCH("n",prices!1:1,0))': 4,
    '=MATCH("bed",prices!A:A,0)': 5,
    '=VLOOKUP("gp",sorted!A1:B3,2)': 2,
    '=LOOKUP("scan",sorted!A:A,sorted!B:B)': 3,
    "=SUM(prices!B:B)": 760,
    "=AVERAGE(prices!$C:$C)": 3,
    "=MIN(prices!B1:B1000)": 10,
    "=PRODUCT(prices!C2:C1000)": 24,
    "=SUM(across!2:2)+MAX(across!$1:$2)": 90,
    "=SUMPRODUCT(prices!B:B,prices!C:C)": 2000,
    "=SUMPRODUCT(prices!B2:B1000*prices!C2:C1000)": 2000,
    "=SUMPRODUCT((prices!B2:B99>60)*prices!C2:C99)": 5,
    "=SUMPRODUCT(across!B2:Z2/2^across!B1:Z1)": 13.75,
    '=SUMIF(prices!C:C,">250%",prices!B:B)': 450,
    '=SUMIF(prices!A:A,"<>",prices!B:B)': 760,
    "=SUMPRODUCT(across!1:1,across!2:2)": 140,
    "=VLOOKUP(65+start_age,life!A:B,2)": 2,
    "=VLOOKUP(99,life!A3:B1000,2,TRUE)": 3,
    "=VLOOKUP(70,life!A:B,2,FALSE)": 3,
    "=LOOKUP(2.5,across!1:1,across!2:2)": 20,
    "=MATCH(75,life!A:A)": 7,
    "=MATCH(3,across!1:1,0)": 4,
    "=INDEX(life!B:B,MATCH(61,life!A:A,1))": 2,
    "=INDEX(across!2:2,start_age+3)": 20,
    "=INDEX(across!B2:D2,0,2)": 20,
    '=SUMIF(prices!A:A,"bed",prices!B:B)': 400,
    '=SUMIF(prices!A:A,"bed*",prices!C:C)': 3,
    '=SUMIF(prices!A2:A6,"??",prices!B2:B6)': 50,
    '=SUMIF(prices!A:A,"<>bed",prices!B:B)': 360,
    '=SUMIF(prices!A2:A6,"=gp",prices!B2:B6)': 50,
    '=SUMIF(prices!C:C,">2",prices!B:B)': 450,
    '=SUMIF(prices!C2:C6,"<>2",prices!B2:B6)': 460,
    '=SUMIF(prices!B2:B6,"<=50")': 60,
    "=SUMIF(prices!C2:C6,4,prices!B2:B6)": 50,
    "=IFERROR(LOOKUP(0,steps!A4:A5,steps!B4:B5),7)": 7,
    "=IFERROR(INDEX(sorted!B1:B3,start_age+4),7)": 7,
    "=INT(0.29*100)": 29,
    "=ROUNDDOWN(0.29*100,0)+ROUNDUP(0.07*100,0)": 36,
    "=5+(-8)^(1/3)+POWER(-32,0.2)": 1,
}
WARNED = {
    "=IFERROR(LOOKUP(2,steps!A2:A5,steps!B2:B5),0)": (30, "equal keys"),
    "=MATCH(2,steps!A2:A5)+MATCH(2,steps!A2:A5,0)": (5, "equal keys"),
    "=VLOOKUP(2,steps!A2:B5,2)+VLOOKUP(2,steps!A:B,2)": (60, "equal keys"),
    "=VLOOKUP(2,steps!A2:B5,2,TRUE)": (30, "equal keys"),
    "=VLOOKUP(2,steps!A:B,2,FALSE)": (20, "equal keys"),
    "=SUM(odd!C4:C5)": (1, "left out of a range"),
    "=LOOKUP(2,across!B1:D1,across!B2:D2)+VLOOKUP(3,prices!C:D,2,0)": (1220, "row with no key"),
    "=LOOKUP(3,steps!A4:A5,steps!B3:B4)": (30, "ranges out of line"),
    '=VLOOKUP("gp",prices!A2:B5,2)': (50, "lookup without an exact match"),
}
REFUSED = {
    '=VLOOKUP("scan",prices!A2:B6,2)': "alphabetical order",
    '=MATCH("scan",prices!A2:A6)': "alphabetical order",
    '=LOOKUP("scan",prices!A2:A6,prices!B2:B6)': "alphabetical order",
    '=MATCH("gp",sorted!A1:A3,-1)': "must be 0 or 1",
    '=SUMIF(odd!A1:A2,"drug",odd!B1:B2)': "differ in spaces",
    '=IFERROR(VLOOKUP("drug",odd!A2:B3,2,FALSE),0)': "differ in spaces",
    '=VLOOKUP("gp ",prices!A:B,2,FALSE)': "differ in spaces",
    '=SUMIF(odd!A:A,">65",odd!B:B)': "as a test",
    '=SUMIF(odd!A:A,"dr*",odd!B:B)': "wildcards",
    '=VLOOKUP("2020",odd!A:B,2,FALSE)': "holds a number",
    "=SUMPRODUCT(across!B1:D1*sorted!B1:B3)": "differ in shape",
    "=SUMPRODUCT(across!B1:D1,sorted!B1:B3)": "differ in shape",
    '=SUMIF(sorted!A1:A3,"gp",across!B2:D2)': "differ in shape",
    "=SUMPRODUCT(prices!B:B*prices!C:C)": "takes in the text",
    '=SUMPRODUCT((sorted!A1:A3="gp")*sorted!B1:B3)': "use SUMIF",
    "=SUMPRODUCT(sorted!B1:B9+sorted!B1:B9)": "blank",
    "=SUMPRODUCT(sorted!B1:B9/sorted!B1:B9)": "blank",
    "=SUMPRODUCT(sorted!B1:B9,sorted!B1:B8)": "equally long",
    "=MATCH(30,across!B1:D2,0)": "is a block",
    "=IFERROR(SUM(INDEX(across!B1:D2,0,2)),0)": "INDEX with 0",
    "=IFERROR(INDEX(sorted!B1:B9,cycle+1),5)": "no error for IFERROR",
    "=XLOOKUP(9,steps!A4:A5,steps!B4:B5,0)": "further arguments",
    "=SUM(odd!C1,1)": "TRUE or FALSE",
    "=IF(odd!C1=1,10,20)": "compared with a number",
    "=IF(odd!B1=TRUE,10,20)": "compared with a number",
    "=SUM(prices!F:F)": "holds no number",
    "=prices!B:B": "blank",
    "=loose*2": "Excel shifts",
}

MONTHLY = {
    "more_settings": [["cycle_length", "1/12"]],
    "more_payoffs": [
        ["months", "well", "INT(cycle*cycle_length*12)", None, "cycle_start"],
        ["steps", "well", "IFERROR(INDEX(t[v],cycle),0)", None, "cycle_start"],
    ],
    "t": [["v"], *[[1]] * 8],
}


def add_names(book):
    book.defined_names["price_list"] = DefinedName("price_list", attr_text="prices!$A:$B")
    book.defined_names["loose"] = DefinedName("loose", attr_text="prices!B2")
    book.defined_names["start_age"] = DefinedName("start_age", attr_text="settings!$B$4")
    # The columns in A:B are no names.
    book.defined_names["b"] = DefinedName("b", attr_text="prices!$B$2")


def tables_with(formulas, **sheets):
    return survival(
        more_settings=[["start_age", 0]],
        more_parameters=[[f"f_{n}", formula] for n, formula in enumerate(formulas)],
        more_payoffs=[[f"case {n}", "well", f"f_{n}"] for n in range(len(formulas))],
        **sheets,
    )


@pytest.fixture
def model_with(workbook):
    return lambda formulas: edit(workbook(tables_with(formulas, **SHEETS)), add_names)


def values(model, formulas):
    run = xlcrc.run(model)
    return {text: total(run, f"case {n}") / SURVIVAL_YEARS for n, text in enumerate(formulas)}


def rules(model):
    return {w.name.partition(":")[0] for w in model.warnings}


def test_ranges_and_lookups_give_excels_values_with_no_warning(model_with, tmp_path):
    model = xlcrc.load(model_with(AS_IN_EXCEL))
    assert values(model, AS_IN_EXCEL) == approx(AS_IN_EXCEL)
    assert not rules(model)
    assert values(xlcrc.convert(model, tmp_path / "csv").path, AS_IN_EXCEL) == approx(AS_IN_EXCEL)


@needs_libreoffice
def test_libreoffice_shows_those_values(model_with):
    # With unsorted labels, each program searches in its own way.
    expected = AS_IN_EXCEL | {
        f: value for f, (value, rule) in WARNED.items() if "exact" not in rule
    }
    shown = values_in(computed(model_with(expected)))["parameters"]
    assert {text: shown[f"B{row}"] for row, text in enumerate(expected, start=4)} == approx(
        expected
    )


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """Every formula that is not refused, and the counting of months."""
    tables = changed(tables_with([*AS_IN_EXCEL, *WARNED], **SHEETS), **MONTHLY)
    place = tmp_path_factory.mktemp("ranges")
    model = edit(write_workbook(place / "model.xlsx", tables), add_names)
    return xlcrc.run(model, place / "results.xlsx").workbook


@pytest.mark.parametrize(
    "engine", ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]
)
def test_the_results_workbook_agrees(results, engine):
    assert xlcrc.check(results, engine=engine).mismatches == []


@pytest.mark.parametrize("formula", WARNED)
def test_what_is_doubtful_follows_excel_with_a_warning(model_with, formula):
    model, (value, rule) = xlcrc.load(model_with([formula])), WARNED[formula]
    assert values(model, [formula]) == approx({formula: value})
    assert rule in rules(model)


def test_what_excel_would_read_otherwise_is_refused(model_with):
    found = problems(model_with(REFUSED))
    for row, (formula, words) in enumerate(REFUSED.items(), start=4):
        assert any(p.startswith(f"parameters!B{row}:") and words in p for p in found), formula


def test_true_in_a_range_is_left_out(model_with):
    model = xlcrc.load(model_with(["=AVERAGE(odd!C1:C2)"]))
    assert list(values(model, [0]).values()) == approx([5])
    assert "left out of a range" in rules(model)


def test_a_number_typed_as_text_counts_with_a_warning(model_with):
    model = xlcrc.load(model_with(["=SUM(odd!C2:C3)"]))
    assert list(values(model, [0]).values()) == approx([12])
    assert "text that Excel leaves out" in rules(model)


def test_text_expressions_and_csv_keep_their_plain_meaning(folder, results_of):
    expected = {
        '=VLOOKUP("scan",prices!A2:B6,2)': 300,
        'MATCH("scan",prices[item])': 1,
        '=SUMIF(odd!A1:A2,"drug",odd!B1:B2)': 3,
        '=SUMIF(odd!A1:A5,">65",odd!B1:B5)': 4,
        '=VLOOKUP("2020",odd!A1:B5,2,FALSE)': 8,
        "=SUMPRODUCT(across!B1:D1*sorted!B1:B3)": 14,
        "SUM(flags[on])": 1,
    }
    model = folder(tables_with(expected, **SHEETS, flags=[["on"], [True], [False]]))
    assert values(model, expected) == approx(expected)
    results = results_of(model)
    assert values(results, expected) == approx(expected)
    assert xlcrc.check(results).mismatches == []
    assert "f" not in {c.data_type for c in sheet_in(results, "parameters")["B"]}


def test_a_whole_column_follows_age_and_overrides(workbook, tmp_path):
    model = survival(
        more_settings=[["start_age", 55]],
        parameters=[
            ["parameter", "value"],
            ["p_die", 0],
            ["cost_care", "=VLOOKUP(age,life!A:B,2)*price"],
            ["price", "=VLOOKUP(A4,prices!A:B,2,FALSE)"],
        ],
        strategies=[["strategy", "price"], ["list"], ["rebate", 4]],
        life=SHEETS["life"],
        prices=[["item", "price"], ["price", 10]],
    )
    run = xlcrc.run(workbook(model), tmp_path / "results.xlsx")
    assert list(run.icers.cost) == approx([150, 60])
    assert xlcrc.check(run.workbook).mismatches == []


@pytest.mark.parametrize(
    "lookup", ["LOOKUP(2,t[k],t[v])", "INDEX(t[v],MATCH(2,t[k]))", "inner", "2*outer"]
)
@pytest.mark.parametrize("last_key", [2, "p_die*10"])
def test_iferror_does_not_hide_unsorted_keys(folder, lookup, last_key):
    model = survival(
        more_parameters=[["inner", "LOOKUP(2,t[k],t[v])"], ["outer", "inner>0"]],
        more_payoffs=[["x", "well", f"IFERROR({lookup},0)"], ["y", "well", "IF(0,outer,0)"]],
        t=[["k", "v"], [1, 10], [3, 20], [last_key, 30]],
    )
    (found,) = problems(folder(model))
    assert found.startswith("payoffs!C3") and "2 follows 3" in found


def test_bands_in_a_whole_column_are_keys(workbook):
    formulas = ["=VLOOKUP(90,t!A:B,2)", "=VLOOKUP(3,t!A:B,2)"]
    bands = [["age", "v"], ["<18", 1], ["18-84", 2], ["85+", 3]]
    model = xlcrc.load(workbook(tables_with(formulas, t=bands)))
    assert list(values(model, formulas).values()) == approx([3, 1])
    assert rules(model) == {"text that Excel leaves out"}


def test_equal_keys_in_a_text_expression(folder):
    guarded, bare = "IFERROR(LOOKUP(2,steps[k],steps[v]),0)", "LOOKUP(2,steps[k],steps[v])"
    assert values(folder(tables_with([guarded], **SHEETS)), [0]) == approx({0: 30})
    assert "duplicate key 2, at A3 and A4" in problems(folder(tables_with([bare], **SHEETS)))[0]


def test_rows_that_a_table_may_wrongly_take_in_or_leave_out(workbook):
    rows = [["item", "v"], ["a", 1], [], ["b", 2]]
    whole = workbook(tables_with(["SUM(t[v])"], t=rows))
    assert "row apart from a table" not in rules(xlcrc.load(whole))
    stray = workbook(tables_with(["SUM(t[v])"], t=[*rows, [], [None, 99]]))
    assert "row apart from a table" in rules(xlcrc.load(stray))
    model = workbook(tables_with(["=INDEX(Costs[v],2)"], t=[*rows, ["c", 3]]))
    edit(model, lambda book: book["t"].add_table(Table(displayName="Costs", ref="A1:B4")))
    assert rules(xlcrc.load(model)) >= {"row below a table", "empty row in a table"}


def test_months_are_counted_whole(folder):
    nobody_dies = [["parameter", "value"], ["p_die", 0], ["cost_care", 0]]
    run = xlcrc.run(folder(survival(parameters=nobody_dies, **MONTHLY)))
    assert (total(run, "months"), total(run, "steps")) == approx((sum(range(10)), 8))
