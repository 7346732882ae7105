"""Formulas typed into input cells, as an Excel user writes them."""

import shutil

import pytest
from openpyxl.workbook.defined_name import DefinedName
from openpyxl.worksheet.table import Table
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL_YEARS,
    edit,
    formulas_in,
    needs_libreoffice,
    problems,
    survival,
    total,
    values_in,
    write_workbook,
)

COSTS = [
    ["Unit costs"],
    [],
    ["item", "price", "count"],
    ["visit", 30, 2],
    ["scan", "=B4*2", 1],
    [],
    ["", "=SUM(B4:B6)"],
]
FORMULAS = {
    "=B2*500": 100,
    "=$B$2*500+'My costs'!B5": 160,
    "=p_die*1000": 200,
    "='My costs'!B7": 90,
    "=SUMPRODUCT('My costs'!B4:B5,'My costs'!C4:C5)": 120,
    "=VLOOKUP(\"scan\",'My costs'!A4:C5,2,FALSE)": 60,
    "=INDEX('My costs'!B4:C5,2,1)": 60,
    "=visit_price*3": 90,
    "=SUM(Prices[price])": 90,
    "=IF(cycle>=0,70,0)*cycle_length": 70,
    "=B2>0": 1,
}


def add_names(book):
    book.defined_names["visit_price"] = DefinedName("visit_price", attr_text="'My costs'!$B$4")
    book["My costs"].add_table(Table(displayName="Prices", ref="A3:C5"))


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    tables = survival(
        more_parameters=[[f"f_{n}", formula] for n, formula in enumerate(FORMULAS)],
        more_payoffs=[[f"case {n}", "well", f"f_{n}"] for n in range(len(FORMULAS))],
    )
    path = tmp_path_factory.mktemp("formulas") / "model.xlsx"
    return edit(write_workbook(path, tables | {"My costs": COSTS}), add_names)


@pytest.fixture(scope="module")
def results(model):
    return xlcrc.run(model, model.with_name("results.xlsx")).workbook


def values(path):
    run = xlcrc.run(path)
    return {text: total(run, f"case {n}") / SURVIVAL_YEARS for n, text in enumerate(FORMULAS)}


def test_formulas_with_no_stored_value_are_computed(model):
    assert values(model) == approx(FORMULAS)


@pytest.mark.parametrize(
    "engine", ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]
)
def test_they_are_kept_and_checked_in_the_results(results, engine):
    kept = formulas_in(results)["parameters"]
    assert [kept[f"B{row}"] for row, _ in enumerate(FORMULAS, start=4)] == list(FORMULAS)
    assert values_in(results)["parameters"]["B6"] == 200
    assert xlcrc.check(results, engine=engine).mismatches == []


def test_they_survive_a_trip_through_csv(model, tmp_path):
    as_csv = xlcrc.convert(model, tmp_path / "csv").path
    assert values(as_csv) == approx(FORMULAS)
    assert values(xlcrc.convert(as_csv, tmp_path / "back.xlsx").path) == approx(FORMULAS)


def test_a_formula_follows_the_parameter_that_it_points_at(workbook, tmp_path):
    model = survival(
        parameters=[["parameter", "value"], ["p_die", 0.2], ["price", 10], ["cost_care", "=B3*10"]],
        strategies=[
            ["strategy", "price"],
            ["list"],
            ["rebate", 4],
            ["tenth off", "=parameters!B3*0.9"],
        ],
    )
    run = xlcrc.run(workbook(model), tmp_path / "results.xlsx")
    assert list(run.icers.cost / SURVIVAL_YEARS) == approx([100, 40, 90])
    assert xlcrc.check(run.workbook).mismatches == []


def test_a_column_whose_rows_each_use_the_row_above(workbook):
    rows = [["n"], [1], *([f"=A{row}+1"] for row in range(2, 3001))]
    model = survival(counts=rows, more_payoffs=[["most", "well", "MAX(counts[n])"]])
    assert total(xlcrc.run(workbook(model)), "most") == approx(3000 * SURVIVAL_YEARS)


def test_a_label_may_point_at_another_cell(workbook):
    model = survival()
    model["transitions"][2][0] = "=states!A2"
    assert total(xlcrc.run(workbook(model)), "life_years") == approx(SURVIVAL_YEARS)


def test_a_name_with_two_meanings_is_refused(model, tmp_path):
    def shadow(book):
        book.defined_names["p_die"] = DefinedName("p_die", attr_text="'My costs'!$B$4")

    copy = shutil.copyfile(model, tmp_path / "model.xlsx")
    assert "Name Manager" in problems(edit(copy, shadow))[0]


def test_tables_come_out_as_dataframes_that_know_their_cells(folder):
    model = survival(
        parameters=[
            ["Inputs"],
            ["note", "Value", "Parameter"],
            ["x", "20 %", "p_die"],
            [None, 100, "cost_care"],
        ]
    )
    frame = xlcrc.load(folder(model)).tables["parameters"]
    assert frame["value"].to_dict() == {3: 0.2, 4: 100}
    assert frame.loc[3, "note"] == "x"
    assert frame.attrs == {
        "sheet": "parameters",
        "columns": {"note": "A", "value": "B", "parameter": "C"},
    }
