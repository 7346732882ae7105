"""Edits that change no formula, and the look of an audit that finds one."""

import io

import openpyxl
import pytest

import xlcrc
from tests.support import computed, edit, needs_libreoffice, sheet_in


def found(path):
    return [f"{m.sheet}!{m.cell}: {m.reason}" for m in xlcrc.check(path).mismatches]


def opened(path):
    return openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True)


@needs_libreoffice
def test_the_summary_counts_no_number_or_formula_typed_over_a_blank_or_a_number(written):
    cells = {"strategies": {"B2": 0.3}, "states": {"B3": 0}, "parameters": {"B5": "=B2*2"}}
    path = computed(edit(written("run"), **cells))
    rows = sheet_in(path, "Summary_detail", data_only=True).iter_rows(values_only=True)
    assert next(row[3] for row in rows if row[0] == "Edits that need a new run") == 0


@pytest.mark.parametrize(
    "places", [("parameters!$B$5", "Results!$D$2"), ("parameters!$E$3", "parameters!$B$2")]
)
def test_a_name_at_the_wrong_cell_fails_and_is_mended(written, tmp_path, places):
    right = {"cost_care": "parameters!$B$3", "result_drug_all_cost": "Results!$D$4"}
    wrong = dict(zip(right, places, strict=True))

    def misplace(book):
        for name in wrong:
            book.defined_names[name].value = wrong[name]

    path = edit(written("run"), misplace)
    run = xlcrc.run(path, tmp_path / "again.xlsx")
    mended = opened(run.workbook).defined_names
    for name, finding in zip(right, found(path), strict=True):
        assert finding.startswith(f"{right[name].replace('$', '')}: the defined name {name}")
        assert any(f"{name} (it pointed at {wrong[name]})" in note for note in run.notes)
        assert mended[name].value == right[name]


def test_a_number_that_touches_a_table_fails_and_any_other_is_named(written):
    def change(book):
        book["Results"].append(["drug", "all", "cost", 1])
        book["Results"].append(["drug", "all", "cost", "2"])
        book["Results"]["F2"], book["Results"]["F4"], book["Results"]["J9"] = 3, "a note", 4
        book["Budget_impact"].append([2031, "cost"])
        book["Budget_impact"]["T1"] = 5

    report = xlcrc.check(edit(written("budget"), change))
    cells = [(m.sheet, m.excel) for m in report.mismatches]
    assert cells == [("Results", 3), ("Results", 1), ("Results", "2"), ("Budget_impact", 2031)]
    assert "Results!J9 and Budget_impact!T1" in report.not_checked[0]


def test_a_failed_audit_is_red_and_opens_first(written, tmp_path):
    def alarms(path):
        sheet = opened(path).active
        assert sheet.title == "Audit_report"
        cells = (cell for row in sheet.iter_rows() for cell in row if cell.value)
        return [c.value for c in cells if c.font.b and c.font.color.rgb == "FFC00000"]

    assert alarms(written("audit")) == []
    path = edit(written("run"), Results={"F2": 1})
    xlcrc.audit(path, tmp_path / "out.xlsx")
    headline, _, detail, verdict = alarms(tmp_path / "out.xlsx")
    assert (headline, verdict) == ("1 of 10 tests failed.", "FAILED")
    assert detail.endswith("1 difference, at Results!F2.")
    page = xlcrc.audit(path, tmp_path / "out.html").files[0].read_text()
    assert "<p class=alarm>1 of 10" in page
    assert "FAILED" in page.split("<tr class=alarm>")[1].partition("</tr>")[0]
    assert page.count("Not checked") == 1


def test_a_fresh_audit_reads_as_no_damage(written):
    report = xlcrc.check(written("audit"))
    assert report.passed
    assert report.not_checked[0].startswith("Audit_report is the report of an audit")


def test_a_pasted_scenario_result_is_not_blamed_on_the_inputs(written):
    first = found(edit(written("run"), Scenario_results={"E5": 1}))[0]
    assert first.startswith("Scenario_results!E5: this value was changed after the run")
