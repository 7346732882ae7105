import json

import pytest

from tests.support import changed, write_folder
from tests.support.hiv import HIV
from tests.support.uncertain import UNCERTAIN

# Like the treatment model, it has one strategy, with subgroups, measures and a scenario.
NO_DECISION = changed(
    UNCERTAIN,
    strategies=None,
    subgroups=[["subgroup", "weight", "p_die"], ["early", 0.6], ["late", 0.4, "p_die*2"]],
    measures=[
        ["measure", "value"],
        ["living", "OCCUPANCY(alive)"],
        ["spent", "UNDISCOUNTED(cost)"],
    ],
)


def test_psa_json(cli, folder):
    words = (
        "--draws",
        500,
        "--seed",
        3,
        "--evppi",
        "risk_ratio",
        "care_a+care_b",
        "--threshold",
        6300,
    )
    document = json.loads(
        cli("psa", folder(HIV), *words, "--evsi", "care_a=50:900", "--json").stdout
    )
    assert list(document["evppi"]) == ["risk_ratio", "care_a+care_b"]
    assert 0 < document["evppi"]["risk_ratio"] < 1.05 * document["evpi"]
    assert sum(document["probability_best"].values()) == pytest.approx(1)
    assert document["files"] == []


def test_dsa_json(cli, folder):
    document = json.loads(
        cli("dsa", "--parameter", "risk_ratio", "care_a=1:2", folder(HIV), "--json").stdout
    )
    assert {(row["parameter"], row["low"], row["high"]) for row in document["rows"]} == {
        ("risk_ratio", 0.365, 0.71),
        ("care_a", 1, 2),
    }


def test_compare_json(cli, folder):
    table = folder({"t": [["strategy", "cost", "effect"], ["b", 5, 3], ["a", 1, 1]]}) / "t.csv"
    icers = json.loads(cli("compare", table, "--json").stdout)["icers"]
    assert [(row["strategy"], row["icer"]) for row in icers] == [("b", 2), ("a", None)]
    assert "subgroup" not in icers[0]


def test_reproduce_json(cli):
    figure = json.loads(cli("reproduce", "untreated", "--json").stdout)["figures"][0]
    assert list(figure) == [
        "model",
        "figure",
        "source",
        "published",
        "ours",
        "tolerance",
        "status",
        "note",
        "kind",
        "gap",
        "to_the_digit",
    ]


@pytest.mark.parametrize("name", ["blank", "no decision"])
@pytest.mark.parametrize(
    "words", [("psa", "--draws", 50), ("dsa",), ("budget", "--cases", "100,110")]
)
def test_each_analysis_writes_its_workbook(cli, tmp_path, name, words):
    if name == "blank":
        cli("new", name, "model")
    else:
        write_folder(tmp_path / "model", NO_DECISION)
    result = cli(words[0], "model", *words[1:])
    assert (result.exit_code, result.stdout.splitlines()[-1]) == (0, "Wrote model-results.xlsx")


@pytest.mark.parametrize(
    "words",
    [
        ("dsa", "--grid", "care_a"),
        ("dsa", "--parameter", "care_a=1"),
        ("budget", "--cases", "4,000"),
        ("psa", "--evsi", "care_a"),
    ],
)
def test_a_wrong_option_gets_one_line(cli, folder, words):
    result = cli(words[0], folder(HIV), *words[1:])
    assert (result.exit_code, len(result.stderr.splitlines())) == (2, 1)


def test_compare_notes_a_guessed_encoding(cli, tmp_path):
    (tmp_path / "table.csv").write_text("strategy,cost,effect\nTémoin,1,1\nb,5,2\n", "cp1252")
    result = cli("compare", "table.csv", "--json")
    assert "Windows-1252" in json.loads(result.stdout)["notes"][0]
    assert "Windows-1252" in result.stderr
