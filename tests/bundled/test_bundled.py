"""What holds for every bundled model."""

import importlib
import runpy

import openpyxl
import pytest

import xlcrc
from tests.support import ROOT, SHARED, needs_shared
from tests.support.bundled import loaded
from tests.support.coordinator import LOGIC
from tests.support.ooxml import rule_faults
from workbooks.estimation.tables import files
from xlcrc.bundled import bundled_model, bundled_names
from xlcrc.model.schema import BASES, CALIBRATION_TABLES
from xlcrc.review.check import checker
from xlcrc.review.check.recomputation import by_formulas, by_libreoffice
from xlcrc.spreadsheet.libreoffice import find_libreoffice
from xlcrc.workbook.files.template import bundled_template

AUDITED = ["blank-survival", "blank-tree"]


def contents(book):
    return {
        (sheet.title, cell.coordinate): (
            cell.value,
            cell.style,
            cell.font.color,
            cell.alignment.horizontal,
        )
        for sheet in book
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None
    }


@pytest.fixture(scope="module", params=bundled_names())
def new(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("new") / f"{request.param}.xlsx"
    return xlcrc.convert(loaded(request.param), path).path


def test_the_workbook_in_the_repository_is_current(new):
    fresh = openpyxl.load_workbook(new)
    kept = openpyxl.load_workbook(ROOT / "workbooks" / new.name)
    assert contents(kept) == contents(fresh), "run: python workbooks/build.py"


def test_the_template_is_current():
    fresh = runpy.run_path(ROOT / "templates/build.py")["build"]()
    kept = openpyxl.load_workbook(bundled_template())
    assert (kept.style_names, contents(kept)) == (fresh.style_names, contents(fresh))


def test_a_trip_through_a_workbook_changes_no_file(new, tmp_path):
    folder = xlcrc.convert(new, tmp_path / "back").path
    original = {path.name: path.read_bytes() for path in bundled_model(new.stem).glob("*.csv")}
    assert {path.name: path.read_bytes() for path in folder.iterdir()} == original


@pytest.mark.parametrize("name", [name for name in bundled_names() if "blank" not in name])
def test_every_input_has_a_unit_a_basis_and_a_source(name):
    model = loaded(name)
    assert model.notes == []
    tables = model.tables
    for table, frame in tables.items():
        # These only name things, or pass parameters on.
        names = ("settings", "states", "strategies", "subgroups", "scenarios")
        logic = LOGIC if "events" in tables else ()  # a simulation's, which is no input
        if table in logic and table != "limits":
            assert frame["description"].notna().all(), table
        if table not in (*names, *logic, *CALIBRATION_TABLES):
            assert frame[["unit", "source"]].notna().all().all(), table
            assert frame["basis"].isin(BASES).all(), table


@pytest.fixture
def both_engines(monkeypatch):
    """An engine under which one check gives each formula to both, so the file is read only once."""

    def by_both(cells, expected, *more):
        causes, consequences = by_libreoffice(cells, expected, *more)
        return by_formulas(cells, expected, None) + causes, consequences

    monkeypatch.setattr(checker, "by_libreoffice", by_both)
    return "libreoffice" if find_libreoffice() else "formulas"


@pytest.mark.parametrize("name", sorted(set(bundled_names()) - {"treatment", *AUDITED}))
def test_its_results_workbook_passes_the_check(name, results_of, both_engines):
    """The demo checks treatment. LibreOffice recalculates it, and the simulations, elsewhere."""
    fewer = {"patients": 20_000} if name in ("coordinator", "whole-disease") else {}
    results = results_of(loaded(name), **fewer)
    report = xlcrc.check(results, engine="formulas" if fewer else both_engines)
    assert (report.mismatches, report.unchecked) == ([], [])
    assert not fewer or rule_faults(results) == []  # test_validity has only smaller ones


@pytest.mark.parametrize("name", AUDITED)
def test_a_starter_passes_its_check_and_audit_and_loses_no_draw(name, results_of, both_engines):
    model = xlcrc.load(bundled_model(name), strict=True)
    assert (model.notes, xlcrc.psa(model, draws=500).invalid_draws) == ([], 0)
    assert xlcrc.dsa(model).warnings == []
    audit = xlcrc.audit(results_of(model), engine=both_engines)
    assert (audit.check.mismatches, audit.check.unchecked) == ([], [])
    assert audit.passed


@needs_shared
@pytest.mark.parametrize("name", ["treatment", "coordinator", "whole-disease"])
def test_its_estimated_inputs_come_from_their_script(name):
    script = importlib.import_module(f"workbooks.estimation.{name.replace('-', '_')}")
    made = files(name, script.estimate(SHARED / "data"))
    assert [path.name for path, content in made.items() if path.read_bytes() != content] == []
