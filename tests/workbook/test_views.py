"""The diagram, and the sheets that show one cycle with the sources of its numbers."""

import io
import math
import re

import numpy as np
import pytest
from PIL import Image

import xlcrc
from tests.support import computed, edit, needs_libreoffice, sheet_in, survival
from tests.support.ooxml import rule_faults
from tests.support.written import results_fixture
from xlcrc.sheets.diagram import DiagramSheet
from xlcrc.sheets.pathway import Arrow, Box, Pathway
from xlcrc.workbook.files.sketches import picture

# The subgroups' names would mislead MATCH, and the sick state's needs a font of its own.
STAGED = survival(
    settings=[["setting", "value"], ["cycles", 4], ["cycle_length", 0.5], ["start_age", 60]],
    parameters=[
        ["parameter", "value", "source"],
        ["stage", 1],
        ["ratio", 1, "the trial"],
        ["p_sick", "ratio*INDEX(risks[sick],stage)"],
        ["p_die", "0.01*(cycle+1)"],
        ["cost_care", 100],
    ],
    risks=[["stage", "sick", "source"], [1, 0.1, "Table 1"], [2, 0.8, "Table 2"]],
    states=[["state", "initial", "tunnel", "dead"], ["well", 1], ["病気", None, 3], ["dead", None, None, "yes"]],
    transitions=[
        ["from", "to", "probability"],
        ["well", "well", "rest"],
        ["well", "病気", "p_sick"],
        ["well", "dead", "p_die"],
        ["病気", "病気", "rest"],
        ["病気", "dead", "p_die+0.1*state_time"],
    ],
    strategies=[["strategy", "ratio"], ["usual"], ["new", 0.75]],
    scenarios=[["scenario", "cost_care", "p_die"], ["dear", 200, "0.02*(cycle+1)"]],
    subgroups=[["subgroup", "weight", "stage"], ["stage 1", 1, 1], ["stage *", 1, 2]],
)  # fmt: skip
CHOICES = {"A5": "new", "B5": "stage *", "D5": 2}


staged = results_fixture(STAGED)


def rows_of(path, sheet="View_matrix", *, values=True):
    """Each row by the text in its first cell, where that first occurs."""
    rows = reversed(list(sheet_in(path, sheet, data_only=values).values))
    return {str(row[0]).strip(): row for row in rows}


def test_the_matrix_has_sums_and_blanks(staged):
    rows = rows_of(staged)
    assert rows["well"][3:7] == pytest.approx((0.89, 0.1, 0.01, 1))
    assert rows["病気"][3:7] == pytest.approx((None, 0.89, 0.11, 1))
    assert rule_faults(staged) == []


def test_a_probability_leads_to_its_entry_and_that_to_the_typed_cells(staged):
    sheet = sheet_in(staged, "View_matrix")
    row = re.search(r'"#View_matrix!B(\d+)"', sheet["E11"].value)[1]
    assert sheet[f"A{row}"].value == "well → 病気"
    rows = rows_of(staged, values=False)
    assert "#transitions!$C$3" in rows["well → 病気"][3]
    assert "#parameters!$B$3" in rows["ratio"][3]
    assert "#strategies!$B$3" in rows["as set for strategy new"][3]
    assert (rows["p_sick"][6], rows["ratio"][12]) == ("ratio*INDEX(risks[sick],stage)", "the trial")


@pytest.mark.parametrize("state_time", ["commonest", 1])
def test_check_follows_the_choices(staged, state_time):
    assert xlcrc.check(edit(staged, View_matrix=CHOICES | {"E5": state_time})).mismatches == []


def test_check_follows_a_switched_scenario(staged):
    (rule,) = sheet_in(staged, "Summary").data_validations.dataValidation
    assert "#scenarios!$C$2" in rows_of(staged, values=False)["as set for scenario dear"][3]
    edit(staged, Summary={str(rule.sqref): "dear"}, View_matrix=CHOICES)
    assert xlcrc.check(staged).mismatches == []


@needs_libreoffice
def test_the_sheet_follows_the_choices_and_an_edit(staged):
    edit(staged, View_matrix=CHOICES, parameters={"B6": 50})
    rows = rows_of(computed(staged))
    assert rows["new"][5:8] == (1, 1.5, 61)
    assert rows["new"][8] == pytest.approx(-rows["new"][9])  # the cost has halved
    assert rows["well"][3:7] == pytest.approx((0.37, 0.6, 0.03, 1))
    # 0.6*0.88 are in their second cycle of sickness, and only 0.39*0.6 in their first.
    assert rows["病気"][1:7] == pytest.approx((0.528 + 0.234, 2, None, 0.77, 0.23, 1))
    assert (rows["risks[sick]"][1], rows["risks[sick]"][12]) == (0.8, "Table 2")


def test_rates_show_as_typed_and_as_probabilities(results_of):
    path = results_of(survival(transitions=[["from", "to", "rate"], ["well", "dead", "p_die"]]))
    rows = rows_of(path)
    assert rows["rate well → dead"][1] == 0.2
    assert rows["well"][3:6] == pytest.approx((math.exp(-0.2), 1 - math.exp(-0.2), 1))
    assert rows_of(path, "View_diagram")["well"][2] == "stays; dead"


def test_our_picture_is_no_addition(staged, tmp_path):
    assert len(sheet_in(staged, "View_diagram")._images) == 1
    again = xlcrc.run(staged, tmp_path / "again.xlsx")
    assert [note for note in again.notes if "View_" in note] == []
    xlcrc.run(staged, again.workbook)  # which is refused if it holds anything of the user's


def chain(size):
    """Each living state leads to itself, to the next and to the dead."""
    boxes = [*(Box(f"s{n}") for n in range(size)), Box("dead", look="dead state")]
    arrows = [Arrow(n, to) for n in range(size) for to in sorted({n, n + 1, size})]
    (sheet := DiagramSheet()).add(Pathway("States", boxes, arrows))
    return sheet, [str(cell.value) for cell in sheet.cells.values()]


@pytest.mark.parametrize("size", [1, 3, 50])
def test_no_arrow_runs_through_a_box(size):
    sheet, _ = chain(size)
    (sketch,) = sheet.sketches
    ink = np.array(Image.open(io.BytesIO(picture(sketch, sheet)))) > 0
    area = sketch.area
    xs = np.cumsum([0, *(sheet.widths[area.left + n] for n in range(area.width))])
    ys = np.cumsum([0, *(sheet.heights[area.top + n] for n in range(area.height))])
    xs, ys = (xs / xs[-1] * ink.shape[1]).astype(int), (ys / ys[-1] * ink.shape[0]).astype(int)
    assert len({(box.top, box.left) for box in sketch.boxes}) == size + 1
    assert ink.any()
    for box in sketch.boxes:
        row, column = box.top - area.top, box.left - area.left
        assert not ink[ys[row] + 6 : ys[row + 1] - 6, xs[column] + 6 : xs[column + 1] - 6].any()


def test_a_large_model_says_what_is_not_drawn():
    sheet, texts = chain(50)
    assert len(sheet.sketches[0].arrows) == 50 + 49
    assert "dead\n(dead; from every living state)" in texts
    sheet, texts = chain(500)
    assert sheet.sketches == []
    assert "stays; s499; dead" in texts
    assert any("could not be read" in text for text in texts)


def test_states_with_the_same_arrows_share_a_frame():
    arrows = [("a", "b"), ("a", "c"), ("a", "d"), ("b", "e"), ("c", "e"), ("d", "d"), ("d", "e")]
    pathway = Pathway.named("", list(map(Box, "abcde")), arrows, [])
    assert pathway.groups() == [[0], [1, 2], [3], [4]]


def test_a_small_model_has_an_arrow_for_each_move():
    boxes = [Box("well"), Box("sick"), Box("dead", look="dead state")]
    arrows = [Arrow(source, target) for source in (0, 1) for target in (0, 1, 2)]
    (sheet := DiagramSheet()).add(Pathway("States", boxes, arrows))
    (sketch,) = sheet.sketches
    assert (len(sketch.boxes), len(set(sketch.arrows))) == (3, 6)
