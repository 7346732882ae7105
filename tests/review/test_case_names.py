"""A scenario or a draw is named wherever its results appear."""

import json

import pandas as pd
import pytest

import xlcrc
from tests.support import sheet_in, values_in
from tests.support.uncertain import UNCERTAIN

DRAW = "draw 3 of seed 7"


@pytest.mark.parametrize(("command", "name"), [("psa", "dear"), ("draw", DRAW)])
def test_every_sheet_of_results_names_it(written, command, name):
    book = values_in(path := written(command))
    assert book["Summary"]["A2"].startswith(f"Scenario at the run: {name}.")
    assert name in sheet_in(path, "Results")["D1"].number_format
    columns = ["strategy", "subgroup", "outcome", "discounted", "undiscounted"]
    assert list(pd.read_excel(path, "Results").columns) == columns
    titled = [book[sheet] for sheet in book if sheet.startswith(("Live", "PSA", "Python"))]
    assert len(titled) > 8
    assert all(name in sheet["A1"] for sheet in titled)


def test_figures_name_it_and_keep_their_file_names(workbook, tmp_path):
    xlcrc.run(workbook(UNCERTAIN), scenario="dear", figures=tmp_path / "f", figure_format="svg")
    assert "scenario: dear" in (tmp_path / "f/survival.svg").read_text()


def test_a_draw_stays_named_in_later_runs(written, results_of, cli):
    again = results_of(written("draw"))
    assert DRAW in sheet_in(again, "Summary")["A2"].value
    document = json.loads(cli("run", again, "--json").stdout)
    assert (document["scenario"], document["draw"], document["case"]) == (None, 3, DRAW)
    checked = cli("check", again)
    assert checked.exit_code == 0
    assert DRAW in checked.stdout
    assert xlcrc.run(again, draw=2).case == f"draw 2 of seed 1, around {DRAW}"
    assert xlcrc.diff(written("run"), again).new_case == DRAW


def test_the_audit_of_a_scenarios_workbook_is_of_that_scenario(written):
    audit = xlcrc.audit(written("scenario"))
    assert audit.passed
    assert audit.scenario == audit.record["scenario"] == "dear"
    assert audit.icers.cost[0] == pytest.approx((100 * 3 + 50) * (1 + 0.8 + 0.64))


def test_leaving_the_scenario_is_said(written, cli):
    path = written("scenario")
    result = xlcrc.run(path)
    assert result.case == "base case"
    assert "'dear', but these are of the base case" in result.notes[0]
    assert "'dear'" in xlcrc.diff(path, written("run")).notes[0]
    assert "Scenario: dear" in cli("run", path, "--scenario", "dear").stdout


def test_an_analysis_names_it_in_the_terminal_json_and_figures(written, cli, tmp_path):
    words = ["psa", written("draw"), "--draws", 20, "--scenario", "dear"]
    assert f"Scenario: dear, {DRAW}" in cli(*words).stdout
    figures = ["--figures", "f", "--figure-format", "svg"]
    document = json.loads(cli(*words, "--json", *figures).stdout)
    assert (document["scenario"], document["draw"]) == ("dear", 3)
    assert DRAW in (tmp_path / "f/convergence.svg").read_text()


@pytest.mark.parametrize(
    ("command", "scenario", "tag"),
    [("dsa", "dear", "(scenario: dear, subgroup: 75+)"), ("psa", None, "(subgroup: 75+)")],
)
def test_an_analysis_of_one_subgroup_names_it(cli, folder, tmp_path, command, scenario, tag):
    subgroups = [["subgroup", "weight", "cost_care"], ["<75", 0.5], ["75+", 0.5, "cost_care*2"]]
    model, out = folder(UNCERTAIN | {"subgroups": subgroups}), tmp_path / "out.xlsx"
    words = ["--scenario", scenario] if scenario else ["--draws", "20"]
    assert "Subgroup: 75+" in cli(command, model, "--subgroup", "75+", *words, "-o", out).stdout
    xlcrc.run(model, out, scenario=scenario)  # which keeps the analysis
    book = values_in(out)
    title = book[f"{command.upper()}_results"]["A1"]
    assert title[title.index("(") :] == tag
    assert "subgroup:" not in book["Live_moves"]["A1"]
    assert xlcrc.check(out).mismatches == []
    result = getattr(xlcrc, command)(model, scenario=scenario, subgroup="75+")
    assert result.case == (scenario or "base case")
    label = " ".join(result.plot().axes[0].get_xlabel().split())
    assert label.endswith(tag)
    assert "Base case" not in label
