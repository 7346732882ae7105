import shutil
from collections import Counter

import pandas as pd
import pytest
from pytest import approx

import xlcrc
from tests.support import ROOT
from xlcrc.bundled import bundled_model
from xlcrc.kinds.simulation import figures as simulation_figures
from xlcrc.review import reproduction
from xlcrc.review.reproduction import judge, published_figures, reproducible_names
from xlcrc.review.reproduction_sheets import tally


@pytest.mark.parametrize(
    ("figure", "ours", "verdict"),
    [
        ({"published": "2.980"}, 2.9804, (0.0005, "match")),
        ({"published": "2.980"}, 2.981, (0.0005, "miss")),
        ({"published": "724"}, 724.4, (0.5, "match")),
        ({"published": "200", "tolerance": "1%"}, 203, (2, "miss")),
        ({"published": "0.9253", "corrected": "0.9243"}, 0.9243, (0.00005, "misprint")),
        ({"published": "0.9253", "corrected": "0.9243"}, 0.9253, (0.00005, "miss")),
        ({"published": "0.01"}, 0.014, (0.005, "miss")),
        ({"published": "100", "tolerance": "30"}, 125, (30, "miss")),
        ({"published": "1"}, float("nan"), (0.5, "miss")),
    ],
)
def test_the_verdict(figure, ours, verdict):
    assert judge(figure, ours) == approx(verdict)


@pytest.mark.parametrize("name", reproducible_names())
def test_a_wider_tolerance_has_its_reason_and_a_misprint_its_proof(name):
    figures = published_figures(name)
    assert [f["figure"] for f in figures if f.get("tolerance") and not f["why"]] == []
    assert [f["figure"] for f in figures if f.get("corrected") and not f["note"]] == []
    assert len({figure["figure"] for figure in figures}) == len(figures)
    assert {figure["kind"] for figure in figures} <= set(reproduction.KINDS)


@pytest.mark.parametrize("name", reproducible_names())
def test_no_figure_is_listed_twice(name):
    described = ("figure", "source", "kind", "published", "tolerance", "why", "corrected", "note")
    ways = Counter(
        tuple(value for column, value in figure.items() if column not in described)
        for figure in published_figures(name)
        if figure["kind"] == "result"
    )
    assert [way for way, count in ways.items() if count > 1] == []


def test_the_report(tmp_path, monkeypatch):
    # Of the coordinator's figures that need draws, only the mean ICER counts as a result. It is
    # 10% below the paper's in 500 draws and 11% in their first 25, so it counts alike.
    monkeypatch.setattr(simulation_figures, "DRAWS", 25)
    monkeypatch.setattr(simulation_figures, "_BATCHES", 1)
    figures = xlcrc.reproduce(output=tmp_path / "figures.xlsx")
    assert len(figures) >= 150
    assert set(figures.status) == {"match", "miss", "misprint"}
    assert figures[figures.ours.isna()].note.str.contains("has no ICER").all()
    worked = figures.source.str.contains("Blakely 2015, Additional File 2, (?!Table 1)")
    assert figures[worked].status.tolist() == ["match"] * 203
    for model, results, exact, near, far in tally(figures).to_numpy():
        page = " ".join((ROOT / f"docs/models/{model}.md").read_text("utf-8").split())
        counts = (
            f"{exact} match to the printed digit, {near} are within 5% and {far} are within 25%"
        )
        assert f"Of its {results} results, {counts}." in page
    rows = ["| " + " | ".join(map(str, row)) + " |" for row in tally(figures).to_numpy()]
    assert "\n".join(rows) in (ROOT / "docs/reproduction.md").read_text("utf-8")
    assert (figures[figures.status == "miss"].note != "").all()
    assert list(pd.read_excel(tmp_path / "figures.xlsx", "Figures").ours) == approx(
        list(figures.ours), nan_ok=True
    )


def test_our_values_follow_the_model(tmp_path, monkeypatch):
    altered = shutil.copytree(bundled_model("untreated"), tmp_path / "untreated") / "parameters.csv"
    altered.write_text(altered.read_text().replace("other_death,0.0199", "other_death,0.05"))
    monkeypatch.setattr(reproduction, "bundled_model", lambda _: altered.parent)
    assert (xlcrc.reproduce("untreated").status == "miss").mean() > 0.8
