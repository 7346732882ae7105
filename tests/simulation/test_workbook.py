"""A simulation's results workbook: that it checks, follows edits, and shows faults at their cells."""

import shutil

import pandas as pd
import pytest
from openpyxl.utils.cell import coordinate_from_string

import xlcrc
from tests.support import (
    computed,
    edit,
    recalculated,
    set_parameters,
    sheet_in,
    values_in,
    write_workbook,
)
from tests.support.ooxml import rule_faults
from tests.support.simulations import simulation
from xlcrc.kinds.patient_level.live.columns import FIRST_ROW, HEADER_ROW

CLINIC = {
    "parameters": "gap | 2; rate | 0.1; price | 100; checks | 1",
    "attributes": "seen | 0",
    "events": "visit | gap; check | 0.5; death | EXPON.INV(RAND(),rate) | yes",
    "actions": """
        visit | visit | time+gap
        visit | seen | seen+1 | RAND()<0.7
        check | check | IF(checks>1,time+1/checks,never)
        death | visit | never""",
    "payoffs": "cost | price*seen | visit; qalys | 0.8",
}
STRATEGIES = "strategy | price | gap | checks; usual; dear | 300 | 2 | 1"
SETTINGS = {"patients": 3, "horizon": 6, "discount_costs": 0.03, "threshold": 1000}


@pytest.fixture(scope="module")
def _results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("simulation")
    tables = simulation(SETTINGS, **CLINIC, strategies=STRATEGIES)
    return xlcrc.run(write_workbook(folder / "model.xlsx", tables), folder / "out.xlsx").workbook


@pytest.fixture
def results(_results, tmp_path):
    return shutil.copy(_results, tmp_path / "results.xlsx")


def table(path, sheet):
    return pd.read_excel(path, sheet, header=HEADER_ROW - 1, keep_default_na=False).iloc[1:]


def top_of(path, sheet, heading):
    cells = (coordinate_from_string(at) for at, v in values_in(path)[sheet].items() if v == heading)
    return f"{next(column for column, row in cells if row == HEADER_ROW)}{FIRST_ROW}"


def texts(path, sheet):
    return " ".join(map(str, values_in(path)[sheet].values()))


def test_it_checks_and_is_replaced_by_a_run_of_itself(results, _results, tmp_path):
    assert xlcrc.check(results).mismatches == []
    assert rule_faults(results) == []
    again = xlcrc.run(shutil.copy(results, tmp_path / "copy.xlsx"), results)
    assert again.warnings == []
    pd.testing.assert_frame_equal(
        again.results, pd.read_excel(_results, "Results"), check_dtype=False
    )


def test_a_cell_that_differs_between_people_links_to_its_column(results):
    actions = sheet_in(results, "actions")
    links = [cell.value for cell in actions[3] if "HYPERLINK" in str(cell.value)]
    assert links == [
        f'=HYPERLINK("#Live_events!{top_of(results, "Live_events", heading)}","by person")'
        for heading in ("set seen", "whether to set seen")
    ]


def test_planted_faults_are_found_at_their_cells(results):
    cells = {
        "Live_events": top_of(results, "Live_events", "set seen"),
        "Live_random": "D8",
        "Simulated_means": "D9",
        "Simulated_events": "D5",
        "Simulated_curves": "D9",
    }
    changes = {sheet: {cell: 0.123} for sheet, cell in cells.items()}
    changes["Live_events"] = {cells["Live_events"]: "=1+1"}
    found = xlcrc.check(edit(results, **changes)).mismatches
    assert {(each.sheet, each.cell) for each in found} == set(cells.items())


def test_after_an_edit_the_histories_are_those_of_a_new_run(results, tmp_path):
    set_parameters(results, gap=1.5, rate=0.02)
    edited = recalculated(results, whole=True)
    fresh = xlcrc.run(edited, tmp_path / "fresh.xlsx").workbook
    found, expected = (table(path, "Live_events").query("person != ''") for path in (edited, fresh))
    assert found.event.tolist() == expected.event.tolist()
    for column in ("time", "seen", "cost", "qalys"):
        assert found[column].tolist() == pytest.approx(expected[column].tolist())
    assert 1.5 in found.time.tolist()
    assert "run again" in texts(edited, "Summary")
    mismatches = xlcrc.check(edited).mismatches
    assert [(m.sheet, m.cell) for m in mismatches[:2]] == [
        ("parameters", "B2"),
        ("parameters", "B3"),
    ]
    assert all("stale" in m.reason or "older" in m.reason for m in mismatches)


def test_running_out_of_numbers_or_of_rows_is_plain(results):
    edited = computed(edit(results, parameters={"B2": 0.001}, strategies={"D3": 100}))
    people, events = table(edited, "Live_people"), table(edited, "Live_events")
    assert set(people.query("cost == 'cut short'").strategy) == {"usual", "dear"}
    assert set(events.query("event == '(out of random numbers)'").strategy) == {"usual"}
    assert "#" not in texts(edited, "Live_events").replace("#N/A if", "")
    assert "out of rows or of random numbers" in texts(edited, "Summary_detail")


def test_odd_names_and_a_yearly_payoff_that_draws(results_of):
    tables = simulation(
        SETTINGS,
        events=[["event", "time"], ['say "ah"', 1], ["1", 2], ["it's*", 3], ["TRUE", 4]],
        actions=[["event", "set", "value"], ["1", 'say "ah"', "time+RAND()"]],
        payoffs="qalys | RAND()",
    )
    assert xlcrc.check(results_of(tables)).mismatches == []


def test_a_formula_that_is_too_long_is_refused_at_its_cell(workbook, tmp_path):
    long = "+".join(["price*time"] * 600)
    tables = simulation(SETTINGS, **CLINIC | {"payoffs": f"qalys | 1; cost | {long}"})
    with pytest.raises(xlcrc.ModelError, match=r"payoffs!B3: as a formula on Live_events"):
        xlcrc.run(workbook(tables), tmp_path / "out.xlsx")


def test_an_event_named_like_a_row_of_ours_is_refused(workbook, tmp_path):
    tables = simulation(SETTINGS, events="(Start) | 1", payoffs="qalys | 1")
    with pytest.raises(xlcrc.ModelError, match=r"events!A2: the workbook uses"):
        xlcrc.run(workbook(tables), tmp_path / "out.xlsx")
