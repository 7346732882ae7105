"""Faults in a patient-level model's inputs are named by cell, before anything is simulated."""

import pytest

import xlcrc
from tests.support import problems, survival, write_folder
from tests.support.simulated import FEW_SAMPLES, rows_of, variant
from xlcrc.bundled import bundled_model

OPTIONS = ["topic", "option", "parameter", "value"]
LIFE = ["age", "female", "male"]


def table_with(name, table, **cells):
    """Each keyword is a cell such as B3."""
    rows = rows_of(bundled_model(name) / f"{table}.csv")
    for cell, value in cells.items():
        rows[int(cell[1:]) - 1][ord(cell[0]) - ord("A")] = value
    return {table: rows}


@pytest.mark.parametrize(
    ("name", "tables", "values", "expected"),
    [
        ("whole-disease", {}, {"screening_from_age": 70}, "is above screening_to_age"),
        ("whole-disease", {}, {"gentle_test": 5}, "must be the number of a row of the table 'tests'"),
        ("whole-disease", {}, {"operable_share": 0.95}, "sum to more than 1"),
        ("whole-disease", {"life_table": [LIFE, [20, 0.01, 0.01]]}, {}, "life_table!A2: the first row must start at 0"),
        ("whole-disease", table_with("whole-disease", "sequences", E2=0.5), {}, "sequences!E2: the shares in this column must sum to 1"),
        ("whole-disease", table_with("whole-disease", "options", C2="frist_test"), {}, "options!C2: unknown parameter 'frist_test'. Did you mean 'first_test'?"),
        ("whole-disease", table_with("whole-disease", "options", D6=2), {}, "options!D6: local_excision_share is 2 (strategy"),
        ("whole-disease", table_with("whole-disease", "options", C5="first_test"), {}, "options!C5: duplicate parameter"),
        ("whole-disease", table_with("whole-disease", "options", A5="Z"), {}, "is an option of the topic 'A Diagnostic tests'"),
        ("whole-disease", table_with("whole-disease", "strategies", B3="A2+Q9"), {}, "strategies!B3: unknown option 'Q9'"),
        ("whole-disease", table_with("whole-disease", "strategies", B3="A2+A3"), {}, "has two options of 'A Diagnostic tests'"),
    ],
)  # fmt: skip
def test_a_fault_is_named(tmp_path, name, tables, values, expected):
    found = problems(variant(tmp_path, name, FEW_SAMPLES | tables, **values))
    assert any(expected in problem for problem in found), found


def test_faults_in_several_tables_are_listed_at_once(tmp_path):
    tables = table_with("coordinator", "morbidity", B2=2) | table_with(
        "coordinator", "life_table", C9=-1
    )
    assert len(problems(variant(tmp_path, "coordinator", tables, no_wait=-1))) == 3


def test_an_invalid_draw_is_counted_and_never_simulated(tmp_path):
    folder = variant(tmp_path, "whole-disease", FEW_SAMPLES)
    rows = rows_of(folder / "parameters.csv")
    next(row for row in rows if row[0] == "stent_share")[2:6] = ["uniform", "", -0.7, 1.3]
    result = xlcrc.psa(write_folder(folder, {"parameters": rows}), draws=40, patients=100)
    assert 10 < result.invalid_draws < 30
    assert any("stent_share is" in note for note in result.notes)


@pytest.mark.parametrize(
    ("call", "phrase"),
    [
        (lambda model: xlcrc.run(model, patients=10), "takes no patients"),
        (lambda model: xlcrc.run(model, scheduler="here"), "A cohort runs here"),
        (xlcrc.optimise, "needs a whole-disease model"),
        (xlcrc.calibrate, "calibration needs the table 'targets'"),
    ],
)
def test_a_cohort_model_is_told_what_is_not_for_it(folder, call, phrase):
    with pytest.raises(xlcrc.ModelError, match=phrase):
        call(folder(survival()))
