import re

import openpyxl
import pandas as pd
import pytest
from openpyxl.comments import Comment
from openpyxl.drawing.image import Image
from openpyxl.styles import Font
from PIL import Image as Picture
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL_YEARS,
    computed,
    edit,
    formulas_in,
    needs_libreoffice,
    sheet_in,
    survival,
    values_in,
)
from tests.support.hiv import ANSWERS, HIV, ICER
from tests.support.random_models import RandomModel
from xlcrc.tables.package import rewrite
from xlcrc.workbook.files.template import bundled_template


def formula_texts(path):
    return [text for sheet in formulas_in(path).values() for text in sheet.values()]


def details(path):
    return list(sheet_in(path, "Summary_detail", data_only=True).values)


def live_checks(path):
    rows = details(path)
    first = 1 + next(n for n, row in enumerate(rows) if row[0] == "Live checks")
    return rows[first : first + 4]


def verdicts(path):
    return [row[4] for row in live_checks(path)]


def assert_shows_the_engines_answer(path):
    saved = computed(path)
    shown, engine = pd.read_excel(saved, "Results"), xlcrc.run(path).results
    pd.testing.assert_frame_equal(shown, engine, rtol=1e-9, check_dtype=False)
    return saved


def test_results_are_live_formulas_with_stored_values(hiv_results):
    shown = pd.read_excel(hiv_results, "Results")
    assert list(shown.columns) == ["strategy", "subgroup", "outcome", "discounted", "undiscounted"]
    assert list(shown.discounted) == approx([value for pair in ANSWERS.values() for value in pair])
    formulas, stored = formulas_in(hiv_results), values_in(hiv_results)
    assert {f"{column}{row}" for column in "DE" for row in range(2, 6)} <= {*formulas["Results"]}
    assert {name for name in formulas if formulas[name].keys() - stored[name].keys()} <= {
        "Live_frontier",
        "Live_decision",
        "Summary",
        "Summary_detail",
    }  # ICERs that do not exist


def test_the_summary_has_the_frontier_components_and_charts(hiv_results):
    rows = details(hiv_results)
    assert any(row[7:9] == (approx(ICER), "Frontier") for row in rows)
    assert any(row[2:4] == ("care", "drugs") for row in rows)
    charts = [
        c for name in ("Summary", "Summary_detail") for c in sheet_in(hiv_results, name)._charts
    ]
    titles = [chart.title.tx.rich.p[0].r[0].t for chart in charts]
    assert {"Survival", "Trace: monotherapy"} <= set(titles)


def test_formulas_are_short_and_use_only_old_functions(hiv_results):
    texts = formula_texts(hiv_results)
    used = {name for text in texts for name in re.findall(r"([A-Z][A-Z.]+)\(", text)}
    assert used <= {
        "ABS",
        "AND",
        "COUNT",
        "COUNTA",
        "COUNTIF",
        "EXACT",
        "FIXED",
        "HYPERLINK",
        "IF",
        "IFERROR",
        "INDEX",
        "INDIRECT",
        "INT",
        "ISERROR",
        "ISNUMBER",
        "MATCH",
        "MAX",
        "MIN",
        "OR",
        "SMALL",
        "SUM",
        "SUMPRODUCT",
    }
    assert max(map(len, texts)) < 200


@needs_libreoffice
def test_edited_numbers_flow_through_with_no_python(hiv_results):
    edit(
        hiv_results,
        parameters={"B2": 0.7, "B5": 4000},
        settings={"B4": 0.03},
        states={"B2": 0.6, "B3": 0.4},
        payoffs={"C5": 1000},
        strategies={"B2": 1, "B3": None},
    )
    assert xlcrc.run(hiv_results).icers.cost[0] != approx(ANSWERS["monotherapy"][0])
    found = verdicts(assert_shows_the_engines_answer(hiv_results))
    assert "stale" in found[0]
    assert found[1:] == ["OK"] * 3


@needs_libreoffice
def test_the_summary_warns_of_edits_that_it_cannot_follow_or_that_break_the_model(hiv_results):
    assert verdicts(hiv_results) == ["OK"] * 4
    edit(
        hiv_results,
        transitions={"C3": 0.1},
        payoffs={"A7": "cost", "B7": "A", "C7": 5},
        settings={"B2": 10},
        parameters={"B2": 9},  # which flows through, and makes a probability negative
        states={"B3": 0.5},  # and the cohort then sums to 1.5
    )
    shown = computed(hiv_results)
    flagged = [
        row[0] for row in sheet_in(shown, "Live_watch", data_only=True).values if row[2] == 1
    ]
    assert {"cycles", "payoffs: rows", "transitions"} <= set(flagged)
    _, *checks = live_checks(shown)
    assert [row[3] for row in checks] == approx([len(flagged), 1 - 9 * 527 / 1258, 0.5])
    assert "OK" not in [row[4] for row in checks]


@pytest.mark.parametrize("seed", range(20, 25))  # the checker's tests take the first 20
def test_formulas_equal_the_engine_in_random_models(results_of, seed):
    report = xlcrc.check(path := results_of(RandomModel(seed).tables()))
    assert report.mismatches == []
    assert report.cells == len(formula_texts(path))


@needs_libreoffice
@pytest.mark.parametrize("seed", [1, 5, 8])
def test_random_models_stay_live(results_of, seed):
    path = results_of(RandomModel(seed).tables())
    edit(
        path,
        parameters={"B2": 0.15, "B3": 0.9},
        bands={"A3": 61, "B2": 0.3},
        settings={"B3": 0.75, "B4": 59},
    )
    assert_shows_the_engines_answer(path)


def test_a_results_workbook_is_a_model(hiv_results, results_of):
    again = results_of(edit(hiv_results, settings={"B2": 5}))
    assert list(values_in(again)) == list(values_in(hiv_results))
    assert len(xlcrc.run(again).trace) == 12
    assert xlcrc.check(again).mismatches == []


def test_a_scenario_is_recorded_and_checked(results_of):
    path = results_of(
        survival(scenarios=[["scenario", "cost_care"], ["dear", 300]]), scenario="dear"
    )
    assert pd.read_excel(path, "Results").discounted[0] == approx(300 * SURVIVAL_YEARS)
    assert xlcrc.check(path).mismatches == []


def test_the_users_own_work_is_kept(workbook, results_of, tmp_path):
    Picture.new("RGB", (8, 8)).save(tmp_path / "logo.png")

    def decorate(book):
        book["parameters"]["B2"].comment = Comment("From the registry", "me")
        book["parameters"]["B2"].font = Font(italic=True)
        book["Notes"].add_image(Image(tmp_path / "logo.png"), "D1")

    own = {"Notes": [["=Results!A1+1", "=A1*2", "=parameters!B3/4"]], "Results": [[41]]}
    model = edit(workbook(survival() | own), decorate)
    before = model.read_bytes()
    path = results_of(model)
    book = openpyxl.load_workbook(path)
    assert model.read_bytes() == before
    assert book["parameters"]["B2"].comment.text == "From the registry"
    assert book["parameters"]["B2"].font.italic
    assert book["parameters"]["B3"].style == "xlcrc input"
    assert len(book["Notes"]._images) == 1
    assert book["Notes"]["A1"].value == "='Results (yours)'!A1+1"
    assert next(sheet_in(path, "Notes", data_only=True).values) == (42, 84, 25)
    assert xlcrc.check(path).unchecked == ["Notes!A1", "Notes!B1", "Notes!C1"]


def test_what_the_copy_loses_is_said(workbook, tmp_path):
    path = workbook(survival())
    extension = b'<extLst><ext uri="{05C60535-1F16-4fd2-B633-F4F36F0B64E0}"><sparklineGroups/></ext></extLst></worksheet>'
    path.write_bytes(
        rewrite(path.read_bytes(), lambda _, part: part.replace(b"</worksheet>", extension))
    )
    assert "sparklines" in xlcrc.run(path, tmp_path / "out.xlsx").notes[0]


@pytest.mark.parametrize(
    "labels", [["=1+1", "+47"], ["'=quoted", "-x"], ['=HYPERLINK("x")', "@SUM(A1)"]]
)
def test_labels_stay_text(folder, results_of, tmp_path, labels):
    guarded = [f"'{label}" if label.startswith("'") else label for label in labels]
    model = survival(
        strategies=[["strategy", "note"], *([label, label] for label in guarded)],
        more_settings=[["title", guarded[0]]],
    )
    path = results_of(folder(model))
    formulas, stored = formulas_in(path), values_in(path)
    typed = [stored[name][at] for name in stored for at in stored[name].keys() - formulas[name]]
    assert [label for label in labels if typed.count(label) <= 10] == []
    assert set(labels).isdisjoint(text for sheet in formulas.values() for text in sheet.values())
    assert xlcrc.check(path).mismatches == []
    as_csv = xlcrc.convert(path, tmp_path / "csv").path
    assert xlcrc.load(as_csv).strategies == labels
    lines = (as_csv / "strategies.csv").read_text().splitlines()[1:]
    assert [line.lstrip('"')[0] for line in lines] == ["'", "'"]


def test_a_users_template_gives_sheets_styles_and_the_summarys_place(results_of, tmp_path):
    book = openpyxl.load_workbook(bundled_template())
    book.create_sheet("Cover", 0)["B2"] = "Report on {{title}}"
    book["Cover"]["B3"] = "=Results!D2/1000"
    book["Summary"]["A5"], book["Summary"]["B8"] = None, "{{summary}}"
    book._named_styles["xlcrc header"].font = Font(color="FF00AA00")
    book.save(tmp_path / "ours.xlsx")
    path = results_of(
        HIV | {"settings": [*HIV["settings"], ["title", "HIV"]]}, template=tmp_path / "ours.xlsx"
    )
    written = values_in(path)
    assert list(written)[:3] == ["Cover", "Summary", "Contents_page"]
    assert written["Cover"]["B2"] == "Report on HIV"
    assert written["Cover"]["B3"] == approx(44.6634535637)
    assert written["Summary"]["B10"] == "The decision"
    assert sheet_in(path, "Results")["B1"].font.color.rgb == "FF00AA00"
    assert xlcrc.check(path).mismatches == []


def test_any_workbook_can_be_a_template(workbook, results_of):
    path = results_of(HIV, template=workbook({"Cover": [["Our unit"]]}))
    assert sheet_in(path, "Cover")["A1"].value == "Our unit"
    assert xlcrc.check(path).mismatches == []
