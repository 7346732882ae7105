"""The results workbook of the whole-disease model, its check, and its buttons."""

import json
import shutil

import pandas as pd
import pytest
import xlwings as xw
from pytest import approx

import xlcrc
from tests.support import (
    computed,
    edit,
    needs_libreoffice,
    set_parameters,
    sheet_in,
    values_in,
    write_folder,
)
from tests.support.fake_excel import open_in_excel
from tests.support.simulated import rows_of, variant
from xlcrc.bundled import bundled_model
from xlcrc.excel import buttons, charts
from xlcrc.review.audit import black_box, influence

OPTIONS = rows_of(bundled_model("whole-disease") / "options.csv")


def small_model(place, rows=8):
    """With only the first `rows` of its options."""
    tables = {"options": OPTIONS[: 1 + rows], "strategies": None, "posterior": None}
    return variant(place, "whole-disease", tables, patients=200, patients_per_draw=50)


@pytest.fixture(scope="module")
def first_run(tmp_path_factory):
    place = tmp_path_factory.mktemp("small")
    return xlcrc.run(small_model(place), place / "results.xlsx")


@pytest.fixture
def results(first_run, tmp_path):
    return shutil.copy(first_run.workbook, tmp_path / "results.xlsx")


def sheet_of(path, name):
    return pd.read_excel(path, name, header=4).iloc[1:]


@needs_libreoffice
def test_excel_alone_follows_an_edit_in_the_sample_and_flags_the_means(results, tmp_path):
    # a history cannot follow an edit, so these leave the histories alone
    sheet, columns = "Live_people", ["QALYs", "cost"]
    changes = {"cost_surgery_colon": 500, "test_price_index": 2, "utility_progressed": 0.5}
    before = sheet_of(results, sheet)[columns].to_numpy(float)
    edited = edit(set_parameters(results, **changes), settings={"B9": 0, "B10": 0.06})
    shown, rerun = computed(edited), xlcrc.run(edited, tmp_path / "again.xlsx").workbook
    after = sheet_of(shown, sheet)[columns].to_numpy(float)
    assert after == approx(sheet_of(rerun, sheet)[columns].to_numpy(float), rel=1e-9)
    assert (after != before).any(axis=0).all()
    verdicts = [row[4] for row in sheet_in(shown, "Summary_detail", data_only=True).values]
    assert "These results miss an edit. See Live_watch, and run again." in verdicts
    assert "The sample has changed since the run. See Live_sample." in verdicts


def test_planted_faults_are_each_named(results):
    sample = "Live_people"
    last = sheet_in(results, sample)[9][-1]
    faults = {
        sample: {last.coordinate: last.value + "*1.0001", "E8": 0.5},
        "Simulated_means": {"D8": 1.5},
    }
    found = xlcrc.check(edit(results, **faults)).mismatches
    assert [(m.sheet, m.cell) for m in found] == [
        (sample, last.coordinate),
        ("Simulated_means", "D8"),
        (sample, "E8"),
    ]


def test_an_edited_input_is_named_first(results):
    edited = set_parameters(results, onset_scale=0.9)
    first = xlcrc.check(edited).mismatches[0]
    assert (first.sheet, first.excel) == ("parameters", 0.9)


def test_the_means_are_labelled_as_pythons_and_the_assumptions_counted(results):
    book = values_in(results)
    head = " ".join(str(book["Summary"][f"A{row}"]) for row in range(1, 11))
    assert "The means are computed by Python" in head
    assert "inputs are assumed" in head
    assert "illustrate the method" in head
    assert "Computed by Python" in book["Simulated_means"]["A2"]


@pytest.mark.parametrize("threshold", [True, False])
def test_the_summary_gives_the_best_option_of_each_topic(first_run, tmp_path, threshold):
    run = first_run
    if not threshold:
        model = small_model(tmp_path)
        settings = [row for row in rows_of(model / "settings.csv") if row[0] != "threshold"]
        run = xlcrc.run(write_folder(model, {"settings": settings}), tmp_path / "results.xlsx")
    rows = sheet_in(run.workbook, "Summary", data_only=True).values
    shown = {row[0]: row[1] for row in rows if row[2] == "All options"}
    score = "net_monetary_benefit" if threshold else "effect"
    best = run.topics.loc[run.topics.groupby("topic")[score].idxmax()]
    assert shown == dict(zip(best.topic, best.strategy, strict=True))


def test_patients_and_seed_stay_with_the_workbook(cli, tmp_path):
    def run(*words):
        return json.loads(cli("run", *words, "--json").stdout)

    first = run(small_model(tmp_path, rows=1), "--patients", 30, "--seed", 7, "-o", "a.xlsx")
    again = run("a.xlsx")
    assert again["results"] == first["results"]
    assert again["standard_errors"][-1]["people"] == 30
    assert run("a.xlsx", "--seed", 8)["results"] != first["results"]


def test_diff_gives_what_a_change_moves(results, tmp_path):
    price = "cost_invitation"
    changed = set_parameters(xlcrc.convert(results, tmp_path / "new.xlsx").path, **{price: 1115.89})
    (change,) = xlcrc.diff(results, changed).changes.tail(1).to_dict("records")
    assert (change["row"], change["effect_change"]) == (price, 0)
    assert change["cost_change"] == approx(1000, rel=0.7)


def test_the_buttons(tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "NATIVE", True)
    monkeypatch.setattr(xw.App, "activate", lambda *_, **__: None)
    monkeypatch.setattr(black_box, "PATIENTS", 100)
    monkeypatch.setattr(influence, "MOST_PAIRED", 0)
    # So few people leave most parameters inert, and each switch would try them all again.
    influential = influence._Perturbation.influential
    monkeypatch.setattr(
        influence._Perturbation,
        "influential",
        lambda self, keys, backgrounds: influential(self, keys, backgrounds[:1]),
    )
    model = small_model(tmp_path, rows=2)
    book = open_in_excel(xlcrc.convert(model, tmp_path / "model.xlsm").path, "windows")
    try:
        draws = next(row[1] for row in book.cells["xlcrc"].iter_rows() if row[0].value == "draws")
        assert draws.value == 1000
        draws.value = 5
        for button, sheet in [(buttons.psa, "PSA_results"), (buttons.audit, "xlcrc_audit")]:
            button()
            assert book.active == sheet
    finally:
        del xw.Book._mock_caller
    assert any("all equal Python" in str(row) for row in book.cells["xlcrc_audit"].values)
    python = [row[3] for row in list(book.cells["Python_values"].values)[4:]]
    assert python == approx(list(xlcrc.run(model).results.discounted))
