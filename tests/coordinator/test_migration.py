"""A stored model of the retired kind coordinator is read as a simulation."""

import shutil
from collections import ChainMap

import pandas as pd
import pytest
import xlwings as xw
from openpyxl.worksheet.table import Table
from pytest import approx

import xlcrc
from tests.support import ROOT, edit, formulas_in, problems, values_in, write_folder, write_workbook
from tests.support.coordinator import (
    LOGIC,
    bundled_rows,
    each_patient,
    stored,
    stored_demography,
)
from tests.support.fake_excel import open_in_excel
from tests.support.simulated import rows_of, variant
from xlcrc.excel import buttons, charts

RELEASED = ROOT / "tests/fixtures/format-1-coordinator.xlsx"


def few_strata():
    """A row for each sex and ethnicity, which is quicker to read than all forty."""
    head, *rows = stored_demography()
    return [head, *rows[:2], *rows[11::10]]


def small(place, tables=None, **values):
    return stored(place, {"demography": few_strata()} | (tables or {}), **values)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return approx(each_patient(small(tmp_path_factory.mktemp("plain")), 20), rel=1e-12)


@pytest.fixture
def one_live_person(monkeypatch):
    monkeypatch.setattr("xlcrc.kinds.simulation.live.sample.MOST_PEOPLE", 1)


def tables_in(folder):
    return {path.stem: rows_of(path) for path in folder.iterdir()}


def test_it_says_so_and_converts_to_the_bundled_tables(tmp_path, coordinator):
    written = xlcrc.convert(stored(tmp_path), tmp_path / "new")
    assert any("was migrated to a simulation" in note for note in written.notes)
    new = xlcrc.load(written.path, strict=True)
    assert new.notes == []
    found, bundled = new.tables, coordinator.tables
    for name in (*LOGIC, "demography"):
        pd.testing.assert_frame_equal(found[name], bundled[name])


def test_a_users_own_names_keep_their_meaning(tmp_path, expected):
    own = [["surgery", 29000], ["time", "XLOOKUP(who,events[who],events[extra])"], ["who", "cure"]]
    tables = tables_in(small(tmp_path, cost_surgery="surgery+time+horizon"))
    tables["parameters"] += [*own, ["horizon", "=events!B3"]]
    tables["events"] = [["who", "extra"], ["cure", 500], ["birthday", 100]]
    tables["scenarios"] = [["scenario", "time"], ["same", "time*1"]]
    tables["settings"] += [["horizon", 2], ["effect_direction", "lower"], ["starting age", 60]]
    tables["demography"] = [[*row, "colon" if row[0] == "sex" else 7] for row in few_strata()]
    book = write_workbook(tmp_path / "own.xlsx", tables | {"mine": [["=events!B2"]]})
    folder = write_folder(tmp_path / "own", tables)
    for old, copy in [(book, tmp_path / "copy.xlsx"), (folder, tmp_path / "copy")]:
        written = xlcrc.convert(old, copy)
        assert "Your sheet 'events' is now called 'your_events'." in written.notes
        assert "Your parameter 'time' is now called 'time_value'." in written.notes
        model = xlcrc.load(written.path)
        assert model.effect_direction == "higher"
        assert each_patient(model, 20, "same") == expected
    assert formulas_in(tmp_path / "copy.xlsx")["mine"]["A1"] == "=your_events!B2"


def test_workings_beside_a_table_and_an_excel_table_change_nothing(tmp_path, expected):
    book = write_workbook(tmp_path / "own.xlsx", tables_in(small(tmp_path)))
    table = Table(displayName="demography", ref="A1:K6")
    edit(book, lambda b: b["demography"].add_table(table), eligibility={"H9": 1, "H10": "=H9*2"})
    assert each_patient(xlcrc.convert(book, tmp_path / "copy.xlsx").path, 20) == expected


def test_decimal_commas_are_still_read(tmp_path, expected):
    tables = tables_in(small(tmp_path))
    tables["demography"] = [[c.replace(".", ",") for c in row] for row in few_strata()]
    assert each_patient(write_folder(tmp_path / "own", tables, delimiter=";"), 20) == expected


def test_old_results_ask_for_a_run_which_replaces_them(tmp_path, one_live_person):
    (found,) = xlcrc.check(RELEASED).mismatches
    assert "can no longer be checked" in found.reason
    old = shutil.copy(RELEASED, tmp_path / "old.xlsx")
    results = shutil.copy(RELEASED, tmp_path / "results.xlsx")
    run = xlcrc.run(old, results)
    assert [note for note in run.notes if "was migrated" not in note] == []
    sheets = set(values_in(results))
    assert sheets >= set(LOGIC)
    assert "Live_strata" not in sheets


def test_a_button_writes_the_logic_into_the_open_workbook(tmp_path, monkeypatch, one_live_person):
    monkeypatch.setattr(charts, "NATIVE", True)
    monkeypatch.setattr(xw.App, "activate", lambda *_, **__: None)
    book = open_in_excel(shutil.copy(RELEASED, tmp_path / "old.xlsx"), "windows")
    try:
        buttons.run()
    finally:
        del xw.Book._mock_caller
    assert any("was migrated" in str(row) for row in book.cells["xlcrc_messages"].values)
    assert {*LOGIC, "Live_events"} <= set(book.cells.sheetnames)
    python = [row[3] for row in list(book.cells["Python_values"].values)[4:]]
    assert python == approx(list(pd.read_excel(RELEASED, "Results").discounted), rel=1e-9)


def with_cell(table, row, column, value):
    rows = few_strata() if table == "demography" else bundled_rows(table)
    rows[row - 1][column - 1] = value
    return {table: rows}


def eligibility(*rows):
    return {"eligibility": [["age", "share"], *rows]}


# A model takes long to read, so faults share one where none hides another. Each is named by its
# cell, and has the tables and the values that make it.
REFUSED = [
    {
        "parameters!B29: no_wait is 22.6 (strategy 'usual care'), but must be between 0 and 1": ({}, {"no_wait": 22.6}),
        "must sum to 1": ({}, {"maori_deprivation_1_3": 0.9}),
        "eligibility!A2: The table starts above the age of the youngest": (eligibility([50, 0.9]), {}),
        "demography!C3: ": (with_cell("demography", 3, 3, 120), {}),
        "strategies!B3: has_coordinator is 0.5 (strategy 'coordinator'), but must be a whole number": (with_cell("strategies", 3, 2, 0.5), {}),
    },
    {"parameters!B29": ({}, {"no_wait": "1/0"})},
    {"eligibility!B2: ": (eligibility([0, "LN(0)"]), {})},
    {
        "have no value in a simulation model": ({}, {"no_wait": "cycle/10"}),
        "eligibility!A3: ": (eligibility([0, 0.9], [0, 0.8]), {}),
    },
    {"parameters!B29: no_wait differs between people": ({}, {"no_wait": "age"})},
    {
        "settings!B6: patients is 0, but must be from 2": ({}, {"patients": 0}),
        "eligibility!B2: is blank": (eligibility([0, None]), {}),
    },
    {"the table 'life_table' is missing": ({"life_table": None}, {})},
    {"eligibility!A1: has 0 rows": (eligibility(), {})},
    {"demography!A3: unknown label 'femail'. Did you mean 'female'?": (with_cell("demography", 3, 1, "femail"), {})},
    {"demography!A3: duplicate of row 2": (with_cell("demography", 3, 3, 47), {})},
    {"the parameter 'has_coordinator' is missing. Is 'has_coordinators' meant?": (with_cell("parameters", 3, 1, "has_coordinators"), {})},
]  # fmt: skip


@pytest.mark.parametrize("faults", REFUSED, ids=lambda faults: next(iter(faults)))
def test_what_was_refused_is_still_refused(tmp_path, faults):
    tables, values = (ChainMap(*parts) for parts in zip(*faults.values(), strict=True))
    found = problems(small(tmp_path, dict(tables), **values))
    assert [text for text in faults if not any(text in each for each in found)] == [], found


def test_an_unknown_label_is_refused_in_the_new_tables_too(tmp_path):
    rows = bundled_rows("demography")[:3]
    rows[2][0] = "femail"
    assert problems(variant(tmp_path, "coordinator", {"demography": rows}))[0].startswith(
        "demography!L3"
    )
