"""Where warnings show, and how one is accepted."""

import json

import pytest

import xlcrc
from tests.support import changed, sheet_in
from tests.support.starter import starter, value

ODD = starter(value("utility_well", 85), ("parameters", "utility_well", "distribution", "normal"))
NAME = "utility: qalys, well"
COMMANDS = [
    ["run"],
    ["dsa"],
    ["psa", "--draws", "20"],
    ["budget", "--cases", "10"],
    ["audit"],
    ["convert"],
    ["diff"],
]


def accepting(name, reason):
    return changed(ODD, accepted_warnings=[["warning", "reason"], [name, reason]])


def head_of_summary(path):
    rows = sheet_in(path, "Summary").iter_rows(max_row=16, values_only=True)
    return " ".join(str(cell) for row in rows for cell in row if cell)


@pytest.mark.parametrize("words", COMMANDS, ids=lambda words: words[0])
def test_each_command_gives_them_and_stops_under_strict(cli, workbook, tmp_path, words):
    model = workbook(ODD)
    second = {"convert": ["out.xlsx"], "diff": [model]}.get(words[0], [])
    command = [words[0], model, *second, *words[1:]]
    refused = cli(*command, "--strict")
    assert (refused.exit_code, list(tmp_path.iterdir())) == (2, [model])
    assert "parameters!B10" in refused.stderr
    result = cli(*command, "--json")
    found = json.loads(result.stdout)["warnings"][0]
    assert (found["sheet"], found["cell"], found["row"], found["file"]) == ("parameters", "B10", 10, None)  # fmt: skip
    assert "85" in found["message"]
    assert "Warning: parameters!B10" in result.stderr


def test_strict_lets_a_clean_model_through(cli, workbook):
    result = cli("run", workbook(starter()), "--strict", "--json")
    assert (result.exit_code, json.loads(result.stdout)["warnings"]) == (0, [])


def test_they_stand_at_the_top_of_summary_and_come_back_from_check(cli, results_of, folder):
    path = results_of(folder(starter(value("cost_drug", "€2.500"))))
    assert "Warnings at the run: 1 parameters!B7: '€2.500'" in head_of_summary(path)
    report = xlcrc.check(path)
    assert (report.passed, [w.name for w in report.warnings]) == (True, ["number: €2.500"])
    assert cli("check", path, "--strict").exit_code == 2


def test_an_accepted_one_shows_only_in_the_audit_with_its_reason(workbook, tmp_path):
    for name in (NAME, f"[{NAME.upper()}]"):  # the audit must give its own spelling for the last
        model = xlcrc.load(workbook(accepting(name, "A scale of 0 to 100")), strict=True)
        assert model.warnings == [], name
    audit = xlcrc.audit(model, tmp_path / "audit.html")
    assert [(w.name, w.reason) for w in audit.accepted_warnings] == [(NAME, "A scale of 0 to 100")]
    assert "A scale of 0 to 100" in (tmp_path / "audit.html").read_text()


def test_without_a_reason_it_is_not_accepted(workbook):
    model = xlcrc.load(workbook(accepting(NAME, None)))
    assert [w.name for w in model.warnings] == [NAME]
    assert "needs a reason" in model.notes[0]


def test_accepting_one_leaves_the_others(workbook):
    model = accepting(NAME, "Meant")
    model["payoffs"].insert(1, ["cost", "dead", 10])
    assert [w.name for w in xlcrc.load(workbook(model)).warnings] == ["paid to the dead: cost: dead"]  # fmt: skip


@pytest.mark.parametrize(
    ("words", "table", "name"),
    [
        (["compare"], "strategy,cost,effect\na,1,2\nb,5,3\nIncremental,4,1", "row: Incremental"),
        (["compare"], "strategy,cost,effect,unit\na,1,2,DALYs\nb,5,1,DALYs", "direction: dalys"),
        (["fit", "--time", "t", "--event", "e"], "id,t,e\n1,2,1\n2,3,1\n3,5,0\n1,4,1\n2,1,1", "repeated patients: id"),
        (["fit", "--time", "t", "--event", "e"], "t,e\n200,1\n300,1\n500,0\n400,1\n90,1", "time unit: t"),
    ],
)  # fmt: skip
def test_a_single_table_has_them_too(cli, tmp_path, words, table, name):
    (tmp_path / "t.csv").write_text(table)
    result = cli(words[0], "t.csv", *words[1:], "--json")
    assert [warning["name"] for warning in json.loads(result.stdout)["warnings"]] == [name]


def test_cases_with_a_thousands_separator_and_uptake_in_percent(cli, workbook):
    result = cli("budget", workbook(starter()), "--cases", "1,200", "--uptake", "prevention=10%", "--json")  # fmt: skip
    document = json.loads(result.stdout)
    assert [warning["name"] for warning in document["warnings"]] == ["cases"]
    assert document["uptake"][0]["share: prevention"] == 0.1
