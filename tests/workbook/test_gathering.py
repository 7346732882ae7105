"""One results workbook gathers the analyses whose inputs still hold."""

import json
import re
import shutil
import zipfile

import openpyxl
import pytest

import xlcrc
from tests.support import (
    ROOT,
    changed,
    computed,
    edit,
    needs_libreoffice,
    recalculated,
    sheet_in,
    values_in,
    write_workbook,
)
from tests.support.small_simulations import certain
from tests.support.uncertain import UNCERTAIN
from xlcrc.api import redoing
from xlcrc.tables.workbook import read_workbook

REPORTS = ["DSA_results", "PSA_results", "Budget_impact"]
MODEL = changed(UNCERTAIN, more_settings=[["title", "Mine"]])


def analyse(model, out):
    xlcrc.psa(model, out, draws=20, seed=7)
    shutil.copy(out, out.with_name("psa.xlsx"))
    xlcrc.dsa(model, out)
    xlcrc.budget(model, out, cases=10, uptake={"drug": 0.5})


@pytest.fixture(scope="module")
def _made(tmp_path_factory):
    place = tmp_path_factory.mktemp("gathered")
    analyse(write_workbook(place / "m.xlsx", MODEL), place / "out.xlsx")
    return place


@pytest.fixture
def files(_made, tmp_path):
    """The model, and its results with three analyses."""
    place = shutil.copytree(_made, tmp_path / "copy")
    return place / "m.xlsx", place / "out.xlsx"


def reports(path):
    return [name for name in values_in(path) if name in REPORTS]


def psa_in(path):
    """The cells, looks and charts of the probabilistic analysis."""
    sheets = [sheet_in(path, name) for name in values_in(path) if name.startswith("PSA_")]
    cells = [
        (sheet.title, cell.coordinate, cell.value, cell.style, cell.number_format)
        for sheet in sheets
        for row in sheet.iter_rows()
        for cell in row
    ]
    with zipfile.ZipFile(path) as parts:
        charts = [parts.read(name) for name in parts.namelist() if "charts/chart" in name]
    return cells, sorted(chart for chart in charts if b"PSA_chart_data" in chart)


@pytest.fixture(scope="module")
def first_psa(_made):
    """As it was before any run had kept it."""
    return psa_in(_made / "psa.xlsx")


def about(notes, sheet):
    (note,) = [note for note in notes if note.startswith(f"The earlier analysis on {sheet}")]
    return note


def test_a_run_keeps_each_analysis_as_it_was_and_the_check_redoes_them(
    files, first_psa, monkeypatch
):
    model, out = files
    with monkeypatch.context() as patch:
        patch.setattr("xlcrc.api.probabilistic.evaluate_draws", None)
        (note,) = xlcrc.run(model, out).notes
    assert note.endswith("still hold: DSA_results, PSA_results and Budget_impact.")
    cells, charts = psa_in(out)
    assert len(charts) == 4
    assert (cells, charts) == first_psa
    report = xlcrc.check(out)
    assert report.mismatches == []
    assert set(REPORTS) <= set(report.redone)


def test_a_results_workbook_hands_on_its_analyses(files, first_psa):
    source, out = files[1].with_name("psa.xlsx"), files[1].with_name("next.xlsx")
    xlcrc.psa(source, out, draws=30)
    notes = xlcrc.dsa(source, out).notes
    assert any("psa.xlsx has a psa with other options" in note for note in notes)
    assert reports(out) == REPORTS[:2]
    assert json.loads(read_workbook(out)[0].record["its options (2)"])["draws"] == 30
    xlcrc.run(files[1], again := out.with_name("again.xlsx"))
    assert (reports(again), psa_in(again)) == (REPORTS, first_psa)


def add_remarks(book):
    sheet = book["parameters"]
    sheet.insert_rows(2)
    sheet["A2"], sheet["B5"], sheet["G1"], sheet["G3"] = "# risks", "=B4/2", "source", "A trial"
    book["settings"]["B5"] = "Another title"
    book["scenarios"]["B2"] = 4
    book.create_sheet("notes")["A1"] = "Ask about this."


@pytest.mark.parametrize(
    ("change", "kept", "cause"),
    [
        ({"change": add_remarks}, REPORTS, ""),
        ({"parameters": {"B2": 0.3}}, [], "parameters!B2 was 0.2, and is 0.3"),
        ({"parameters": {"B4": "=B2/2"}}, [], "parameters!B4 has changed"),
        ({"parameters": {"D2": 0.03}}, REPORTS[2:], "parameters!D2 was 0.02, and is 0.03"),
        # The dsa goes by the low and the high, whatever the distribution.
        ({"parameters": {"C3": "normal"}}, REPORTS[::2], "parameters!C3 was gamma, and is normal"),
    ],
)
def test_an_edit_drops_just_what_depends_on_it(files, change, kept, cause):
    model, out = files
    notes = xlcrc.run(edit(model, **change), out).notes
    assert reports(out) == kept
    for sheet in set(REPORTS) - set(kept):
        assert f"is dropped: {cause}. To make it again, run `xlcrc " in about(notes, sheet)
    if cause:
        assert "draws 20, seed 7" in about(notes, "PSA_results")
    if kept:
        assert xlcrc.check(out).mismatches == []


@pytest.mark.parametrize(
    ("case", "name"), [({"scenario": "dear"}, "dear"), ({"draw": 2}, "draw 2")]
)
def test_another_case_drops_them(files, case, name):
    notes = xlcrc.run(*files, **case).notes
    assert f"of 'base case', and this run is of '{name}" in about(notes, "PSA_results")
    assert reports(files[1]) == []


def test_a_name_that_points_elsewhere_drops_them(tmp_path):
    def name(first, second):
        def define(book):
            for key, cell in {"one": first, "two": second}.items():
                book.defined_names[key] = openpyxl.workbook.defined_name.DefinedName(
                    key, attr_text=f"mine!{cell}"
                )

        return define

    tables = changed(UNCERTAIN, mine=[[1, 2]])
    tables["parameters"][4] = ["slope", "=one/two"]
    model, out = write_workbook(tmp_path / "m.xlsx", tables), tmp_path / "out.xlsx"
    xlcrc.dsa(edit(model, name("$A$1", "$B$1")), out)
    notes = xlcrc.run(edit(model, name("$B$1", "$A$1")), out).notes
    assert "now gives other results" in about(notes, "DSA_results")


def test_an_edited_analysis_is_refused_and_then_not_carried_along(files):
    model, out = files
    cell = next(
        at for at, value in values_in(out)["PSA_results"].items() if isinstance(value, float)
    )
    edit(out, PSA_results={cell: 1}, DSA_results={"T1": "Ask about this."})
    with pytest.raises(xlcrc.ModelError, match=f"DSA_results!T1.*PSA_results!{cell}"):
        xlcrc.run(model, out)
    notes = xlcrc.run(out, again := out.with_name("again.xlsx")).notes
    assert f"is not copied: PSA_results!{cell} was edited by hand" in about(notes, "PSA_results")
    assert any("keeps it: what was typed or changed in DSA_results!T1" in note for note in notes)
    assert "edited by hand" in about(xlcrc.run(model, out, force=True).notes, "PSA_results")
    assert reports(again) == reports(out) == REPORTS[::2]


def test_a_damaged_copy_drops_them_with_a_note(files):
    model, out = files
    *_, (cell, text) = (c for c in values_in(out)["Run_inputs"].items() if c[0].startswith("C"))
    edit(out, Run_inputs={cell: text[:20] + text[24:]})
    notes = xlcrc.run(model, out, force=True).notes
    assert "Run_inputs is gone or cannot be read" in about(notes, "Budget_impact")


def test_the_check_judges_each_analysis_by_itself(files, monkeypatch):
    monkeypatch.setattr(redoing, "MOST_DRAWS", 10)
    report = xlcrc.check(edit(files[1], parameters={"D2": 0.03}))
    assert [m.sheet for m in report.mismatches if "chart" not in m.sheet] == [
        "parameters",
        *REPORTS[:2],
    ]
    assert re.match("The analysis on PSA_results .* was not redone", report.not_checked[0])
    assert "Budget_impact" in report.redone


def test_an_audit_keeps_them_and_is_itself_dropped(files):
    model, out = files
    assert xlcrc.audit(model, out).passed
    assert (reports(out), xlcrc.check(out).mismatches) == (REPORTS, [])
    assert "`xlcrc audit`" in about(xlcrc.run(model, out).notes, "Audit_report")
    assert reports(out) == REPORTS


@needs_libreoffice
def test_they_outlast_a_save_by_another_program_and_are_watched(files):
    model, out = files
    xlcrc.run(model, out)
    xlcrc.run(model, saved := recalculated(out, whole=True))
    assert reports(saved) == REPORTS
    watch = sheet_in(computed(edit(out, parameters={"D2": 0.03})), "Live_watch", data_only=True)
    assert [row[0] for row in watch.values if row[2] == 1] == ["parameters!D2"]


def test_an_analysis_of_the_first_layout_is_dropped_with_a_note(tmp_path):
    old = ROOT / "tests/fixtures/format-1-cohort-psa.xlsx"
    note = about(xlcrc.dsa(old, out := tmp_path / "out.xlsx").notes, "PSA_results")
    assert "0.1.0 did not record how it was made. To make it again, run `xlcrc psa`." in note
    assert reports(out) == ["DSA_results"]


def test_a_calibration_stays_with_its_fitted_values(tmp_path):
    tables = changed(
        UNCERTAIN,
        priors=[["parameter", "low", "high"], ["p_die", 0, 0.6]],
        targets=[["measure", "cycle", "value", "se"], ["OCCUPANCY(alive)", 2, 0.49, 0.01]],
    )
    model, fitted = write_workbook(tmp_path / "m.xlsx", tables), tmp_path / "fitted.xlsx"
    xlcrc.calibrate(model, fitted, chains=2, iterations=40)
    xlcrc.psa(fitted, out := tmp_path / "out.xlsx", draws=20)
    report = xlcrc.check(out)
    assert (report.mismatches, report.redone[0]) == ([], "PSA_results")
    assert "Calibration_chart_data was not redone" in report.not_checked[0]
    notes = xlcrc.run(edit(fitted, targets={"C2": 0.5}), out).notes
    assert "targets!C2 was 0.49, and is 0.5" in about(notes, "Calibration_results")
    assert reports(out) == ["PSA_results"]


def test_a_patient_level_psa_does_not_depend_on_the_people_of_a_run(folder, tmp_path):
    settings = {"patients": 4, "patients_per_draw": 50, "seed": 1}
    model = folder(certain("gain | 1 | uniform | 0.5 | 1.5; price | 10", settings))
    xlcrc.psa(model, out := tmp_path / "out.xlsx", draws=3)
    xlcrc.budget(model, out, cases=10, years=1)
    notes = xlcrc.run(model, out, patients=5, seed=9).notes
    assert re.search(r"dropped: settings!B\d+ was \d+, and is 9\.", about(notes, "Budget_impact"))
    assert reports(out) == ["PSA_results"]


@pytest.mark.parametrize(("extra", "kept"), [("cost_care/2", REPORTS[1:]), ("=B3/2", [])])
def test_sorted_parameters_keep_what_would_be_the_same_again(files, extra, kept):
    header, first, second, (_, formula), last = MODEL["parameters"]
    path, out = files

    def model(*rows):
        return write_workbook(path, MODEL | {"parameters": [header, *rows]})

    if extra != formula:
        out.unlink()
        analyse(model(first, second, ["extra", extra], last), out)
    notes = xlcrc.run(model(second, ["extra", extra.replace("B3", "B2")], first, last), out).notes
    assert reports(out) == kept
    for sheet in set(REPORTS) - set(kept):
        assert "is dropped: the rows of parameters were reordered. To" in about(notes, sheet)
    report = xlcrc.check(out)
    assert report.mismatches == []
    assert set(kept) <= set(report.redone)
