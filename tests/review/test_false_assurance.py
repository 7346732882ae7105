"""A workbook that shows a wrong number does not pass, and one that is right still does."""

import json
import re
import zipfile

import pytest
from pytest import approx

import xlcrc
from tests.support import (
    changed,
    computed,
    edit,
    formulas_in,
    needs_libreoffice,
    recalculated,
    values_in,
)
from tests.support.reading import sheet_parts
from tests.support.uncertain import UNCERTAIN
from xlcrc.api import redoing
from xlcrc.tables.package import rewrite
from xlcrc.workbook.record.sheet import checksum


def found(path, engine="formulas"):
    return [f"{m.sheet}!{m.cell}: {m.reason}" for m in xlcrc.check(path, engine=engine).mismatches]


def patch(path, sheet, pattern, replacement):
    """Edit a sheet's XML, or with no sheet the workbook's, so that stored values stay."""
    with zipfile.ZipFile(path) as package:
        name = sheet_parts(package)[sheet] if sheet else "xl/workbook.xml"

    def change(part_name, part):
        if part_name != name:
            return part
        text, count = re.subn(pattern, replacement, part.decode(), count=1)
        assert count
        return text.encode()

    path.write_bytes(rewrite(path.read_bytes(), change))
    return path


def store(path, sheet, cell, value):
    return patch(path, sheet, rf'(<c r="{cell}"[^>]*>(?:<f>[^<]*</f>)?<v>)[^<]*', rf"\g<1>{value}")


def calculating(path, settings):
    return patch(path, None, r"<calcPr[^>]*>", f"<calcPr {settings}/>")


def cell_with(path, sheet, text):
    cells = values_in(path)[sheet] | formulas_in(path)[sheet]
    return next(at for at, content in cells.items() if str(content).lstrip('="').startswith(text))


def rows_of(cells, first):
    """The number of each row that has something in column A, from the `first` on."""
    rows = (int(at[1:]) for at in cells if re.fullmatch(r"A\d+", at))
    return [row for row in rows if row >= first]


def set_entry(path, name, value, *, seal=False):
    record = values_in(path)["Run_record"] | formulas_in(path)["Run_record"]
    cells = {record[f"A{row}"]: f"B{row}" for row in rows_of(record, 4)}
    new = {cells[name]: value}
    if seal:
        entries = {key: (record | new).get(at) or "" for key, at in cells.items()}
        new[cells["checksum"]] = checksum(entries)
    return edit(path, Run_record=new)


def halve(path, sheet):
    values, formulas = values_in(path)[sheet], formulas_in(path)[sheet]
    numbers = (at for at in values.keys() - formulas if isinstance(values[at], int | float))
    return edit(path, **{sheet: {at: values[at] / 2 for at in numbers}})


def test_changed_stored_values_are_the_only_findings(written):
    path, cells = written("run"), ["Live_trace!D9", "Results!D2", "parameters!B4"]
    for cell in cells:
        store(path, *cell.split("!"), 0.123)
    for cell, finding in zip(cells, sorted(found(path)), strict=True):
        assert finding.startswith(f"{cell}: the stored value")


def test_the_stored_value_of_a_formula_that_the_live_sheets_rewrite(results_of):
    path = results_of(changed(UNCERTAIN, more_parameters=[["twice", "=B2*2"]]))
    assert found(path) == []
    assert found(store(path, "parameters", "B6", 9))[0].startswith("parameters!B6: the stored")


def test_a_note_is_not_blamed_for_a_stored_value(written):
    note = '<c r="F1" t="inlineStr"><is><t>note</t></is></c></row>'
    path = patch(written("run"), "payoffs", "</row>", note)
    assert found(path) == []
    (only,) = found(store(path, "Results", "D2", 1))
    assert only.startswith("Results!D2: the stored value")


def test_numbers_and_formulas_as_headings_are_no_false_alarm(results_of):
    prices = [["price", 2020, 0.5, "=1+1", 'a "b"'], [3, 4, 5, 6, 7]]
    model = changed(UNCERTAIN, more_parameters=[["sum", "SUM(prices[price])"]], prices=prices)
    assert found(results_of(model)) == []


def test_an_input_edited_without_calculating_is_the_cause(written):
    first, *others = found(store(written("run"), "parameters", "B2", 0.25))
    assert first.startswith("parameters!B2: edited")
    assert sum("stored value(s)" in other for other in others) == 1
    assert not any("Protected View" in other for other in others)


@pytest.mark.parametrize(
    ("setting", "word"),
    [
        ('calcMode="manual"', "manual"),
        ('fullPrecision="0"', "as displayed"),
        ('iterate="true"', "iterative"),
    ],
)
def test_the_calculation_mode_is_the_only_finding(written, setting, word):
    (only,) = found(calculating(written("run"), setting))
    assert word in only


def test_a_run_puts_the_calculation_mode_right(written, results_of):
    path = calculating(written("run"), 'calcMode="manual" fullPrecision="0" iterate="true"')
    assert found(results_of(path)) == []


@needs_libreoffice
def test_libreoffice_trusts_no_stored_value_even_under_manual_calculation(written):
    path = calculating(written("run"), 'calcMode="manual" fullPrecision="1"')
    mode, value = found(store(path, "Live_trace", "D9", 7), "libreoffice")
    assert "manual" in mode
    assert value.startswith("Live_trace!D9: the stored value")


@pytest.mark.parametrize(
    "cells",
    [
        {"states": {"B3": 0}},
        {"parameters": {"D2": 0.03}},
        {"payoffs": {"F1": "note", "F2": "from the registry", "A30": "# to do"}},
    ],
)
def test_an_edit_that_changes_no_result_passes(written, cells):
    assert found(edit(written("run"), **cells)) == []


@pytest.mark.parametrize(
    ("command", "sheet"),
    [("psa", "PSA_results"), ("dsa", "DSA_chart_data"), ("budget", "Budget_impact")],
)
def test_an_analysis_is_redone_and_a_changed_number_is_found(written, command, sheet):
    report = xlcrc.check(path := written(command))
    assert report.mismatches == []
    assert sheet in report.redone
    mismatches = xlcrc.check(halve(path, sheet)).mismatches
    assert {m.sheet for m in mismatches} == {sheet}
    assert mismatches[0].excel == approx(mismatches[0].python / 2)


def test_redoing_finds_a_number_that_was_also_changed_in_its_copy(written):
    path = written("psa")
    row, copy = int(cell_with(path, "PSA_results", "usual")[1:]), values_in(path)["Run_inputs"]
    forged = {
        at: json.dumps(json.loads(text) | {"2": "1"})
        for at, text in copy.items()
        if at[0] == "C" and copy[f"B{at[1:]}"] == row and '"usual"' in text and "Frontier" in text
    }
    (only,) = found(edit(path, PSA_results={f"B{row}": 1}, Run_inputs=forged))
    assert re.match(r"PSA_results!B\d+: stale: redoing", only)


@pytest.mark.parametrize(
    ("command", "cell", "value"),
    [("psa", "D2", 0.05), ("psa", "C3", "normal"), ("dsa", "F3", 200), ("psa", "D2", 5)],
)
def test_a_changed_distribution_is_the_cause(written, command, cell, value):
    first, *others = found(edit(written(command), parameters={cell: value}))
    assert first.startswith(f"parameters!{cell}: edited")
    assert 1 <= len(others) <= 2


@pytest.mark.parametrize(
    ("sheet", "rows"),
    [
        ("covariance", [["parameter", "slope"], ["slope", 0.01]]),
        ("posterior", [["sample", "slope"], [1, 0.9], [2, 1.1]]),
    ],
)
def test_a_changed_covariance_or_posterior_is_the_cause(workbook, tmp_path, sheet, rows):
    path = tmp_path / "psa.xlsx"
    xlcrc.psa(workbook(UNCERTAIN | {sheet: rows}), path, draws=20)
    assert found(path) == []
    assert found(edit(path, **{sheet: {"B2": 0.04}}))[0].startswith(f"{sheet}!B2: edited")


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: set_entry(path, "its options", None),
        lambda path: set_entry(path, "its options", '{"draws": "many"}', seal=True),
        lambda path: set_entry(path, "analysis", "calibrate"),
        lambda path: set_entry(path, "layout", "1"),
        lambda path: set_entry(path, "checksum", None),
        lambda path: edit(path, lambda book: book.remove(book["Run_inputs"])),
    ],
)
def test_a_damaged_record_fails(written, damage):
    assert found(damage(written("psa")))


def test_a_record_cannot_make_the_check_write_a_file(written, tmp_path):
    options = json.dumps({"draws": 5, "draws_csv": str(tmp_path / "draws.csv")})
    path = set_entry(written("psa"), "its options", options, seal=True)
    assert "unknown option 'draws_csv'" in found(path)[0]
    assert not (tmp_path / "draws.csv").exists()


def test_the_audit_fails_with_the_check_and_refuses_a_lost_record(written):
    assert not xlcrc.audit(edit(written("psa"), parameters={"D2": 0.05})).passed
    with pytest.raises(xlcrc.ModelError, match="no intact Run_record"):
        xlcrc.audit(edit(written("psa"), lambda book: book.remove(book["Run_record"])))


def test_what_is_too_long_to_redo_is_named_and_still_guarded(written, monkeypatch, cli, tmp_path):
    monkeypatch.setattr(redoing, "MOST_DRAWS", 10)
    path, sentence = written("psa"), "PSA_results and PSA_chart_data was not redone"
    document = json.loads(cli("check", path, "--json").stdout)
    assert document["passed"]
    assert sentence in document["not_checked"][0]
    assert sentence in cli("check", path).stdout
    xlcrc.audit(path, tmp_path / "audit.html")
    assert sentence in (tmp_path / "audit.html").read_text()
    assert found(edit(path, parameters={"D2": 0.05}))[0].startswith("parameters!D2")
    assert found(halve(written("psa"), "PSA_results"))


@pytest.mark.parametrize(
    ("command", "sheet", "text", "new"),
    [
        ("scenario", "Summary", "Scenario at the run: dear", "The base case"),
        ("run", "Summary_detail", "All outcomes, undiscounted", "All outcomes, discounted"),
        ("run", "Summary", "Warnings at the run", None),
        ("run", "Scenario_results", "dear", "cheap"),
        ("psa", "PSA_results", "usual", "drug"),
        ("audit", "Audit_report", "All ", "Nothing was tested."),
    ],
)
def test_a_misleading_text_is_found(written, command, sheet, text, new):
    cell = cell_with(path := written(command), sheet, text)
    assert found(edit(path, **{sheet: {cell: new}}))[0].startswith(f"{sheet}!{cell}:")


def add_subgroups(book):
    sheet = book.create_sheet("Subgroups")
    for row in [["subgroup", "weight", "p_die"], ["old", 0.5, 0.4], ["young", 0.5]]:
        sheet.append(row)


@pytest.mark.parametrize(
    ("change", "first"),
    [
        (add_subgroups, "Subgroups!A1: this table was added"),
        (lambda book: book["strategies"].move_range("B1:B3", cols=3), "strategies!B1: edited"),
    ],
)
def test_a_new_table_or_a_moved_column_is_the_cause(written, change, first):
    assert found(edit(written("run"), change))[0].startswith(first)


@needs_libreoffice
def test_the_summary_notices_each_edit_and_a_save_is_no_fault(written):
    def flagged(path):
        book, row = values_in(path), cell_with(path, "Summary_detail", "Edits that need")[1:]
        watch = book["Live_watch"]
        labels = {watch[f"A{n}"] for n in rows_of(watch, 5) if watch[f"C{n}"]}
        assert book["Summary_detail"][f"D{row}"] == len(labels)
        return book["Summary_detail"][f"E{row}"], labels

    saved = recalculated(written("psa"), whole=True)
    assert flagged(saved) == ("OK", set())
    assert found(saved) == []
    path = edit(
        written("psa"),
        add_subgroups,
        strategies={"B2": "p_die*2", "C1": "cost_care", "C3": 500},
        states={"B3": "0.1"},
        payoffs={"D1": "component", "A900": "cost", "B900": "well", "C900": 5},
        settings={"A5": "discount_costs", "B5": 0.03},
        scenarios={"A3": "cheap", "B2": 4},
        parameters={"D2": 0.05, "D3": 10, "B5": "2"},
    )
    verdict, labels = flagged(computed(path))
    assert "run again" in verdict
    assert labels == {
        "a new table subgroups",
        "strategies: columns",
        "payoffs: heading 4",
        "payoffs: rows",
        "settings: rows",
        "scenarios: rows",
        "scenarios!B2",
        "parameters!D2",
        "parameters: se",
        "parameters!B5",
        *(f"{table}: texts among numbers" for table in ("strategies", "states", "parameters")),
    }
