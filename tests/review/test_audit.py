"""Each black-box test, with a broken model or engine that fails it."""

import json
from dataclasses import replace

import pytest

import xlcrc
from tests.support import changed, edit, survival, values_in
from tests.support.hiv import HIV
from tests.support.simulated import variant
from xlcrc import kinds
from xlcrc.analysis.base_case import ScenarioRuns, run_case
from xlcrc.bundled import bundled_model, bundled_names
from xlcrc.kinds.cohort import case as cohort_case
from xlcrc.kinds.cohort.engine import arms as engine
from xlcrc.kinds.cohort.engine import rewards
from xlcrc.kinds.cohort.engine.rewards import Cohort
from xlcrc.kinds.patient_level.engine.tally import MOMENTS
from xlcrc.kinds.whole_disease import engine as whole_disease
from xlcrc.kinds.whole_disease.audit import PATIENT_TESTS
from xlcrc.kinds.whole_disease.inputs import WHOLE_DISEASE
from xlcrc.model.values.plan import Plan
from xlcrc.review.audit import black_box, influence
from xlcrc.review.audit.black_box import black_box_tests
from xlcrc.review.audit.flags import LABEL_COLUMNS
from xlcrc.review.audit.influence import inert_parameters
from xlcrc.review.check.checker import check_workbook
from xlcrc.sheets.layout import lay_out
from xlcrc.tables.workbook import read_workbook
from xlcrc.workbook import write

SHORT_HIV = changed(
    HIV, settings=[["cycles", 4] if row[0] == "cycles" else row for row in HIV["settings"]]
)


def failures(path):
    specification = xlcrc.load(path)._specification
    # The tests rerun a simulation with a number of people of their own, and use only those runs.
    base = run_case(Plan(specification.kind.with_sample(specification, patients=100)))
    return {test.name: test.detail for test in black_box_tests(base) if not test.passed}


@pytest.mark.parametrize("name", bundled_names())
def test_the_bundled_models_pass(name, monkeypatch):
    # These are the first of the audit's people, so a parameter that matters here matters there.
    monkeypatch.setattr(black_box, "PATIENTS", 5000)
    assert failures(bundled_model(name)) == {}


def after(owner, name, spoil):
    def patch(monkeypatch):
        original = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments: spoil(original(*arguments), *arguments))

    return patch


def revive(trace, *_):
    trace[:, -1] = trace[:, 0]
    return trace


def favour_the_second(totals, *_):
    totals.outcomes[:, 1:] *= 1.01
    return totals


def count_twice(totals, specification, *_):
    totals.outcomes[..., 0, :] += (
        totals.components[..., 1, :] if len(specification.components) > 2 else 0
    )
    return totals


def discount_anyway(totals, *_):
    totals[..., 0] *= 0.99
    return totals


BROKEN_ENGINES = {
    "cohort conserved": after(rewards, "run_trace", lambda trace, *_: trace * 0.999),
    "deaths never fall": after(rewards, "run_trace", revive),
    "utilities of 1 give life years": after(
        Cohort, "amount", lambda a, _, payoff: a * (0.9 if payoff.outcome == "qalys" else 1)
    ),
    "zero costs give zero": after(
        Cohort, "amount", lambda a, _, payoff: a + (payoff.outcome == "cost")
    ),
    "zero discounting gives the undiscounted result": after(engine, "_components", discount_anyway),
    "identical strategies tie": after(cohort_case, "total", favour_the_second),
    "swapped strategies swap": after(cohort_case, "total", favour_the_second),
    "components sum": after(cohort_case, "total", count_twice),
}


@pytest.mark.parametrize("test", BROKEN_ENGINES)
def test_a_broken_engine_fails(folder, monkeypatch, test):
    model = folder(HIV)
    assert failures(model) == {}
    BROKEN_ENGINES[test](monkeypatch)
    assert test in failures(model)


def spoiling(column, change):
    """Spoils one of the sums that the whole-disease engine returns."""

    def spoil(sums, packed, seed, people):
        sums[..., column] = change(sums[..., column], people)
        return sums

    return after(whole_disease, "simulate", spoil)


def column_of(component, basis=0):
    return MOMENTS + 2 * WHOLE_DISEASE.position(component) + basis


FIRST_COST, SECOND_COST, *_ = WHOLE_DISEASE.costs
BROKEN_SIMULATIONS = {
    "everyone dies once": spoiling(column_of("other_deaths", 1), lambda sums, _: sums * 0.99),
    "people are independent": spoiling(
        column_of("life_years"), lambda sums, people: sums + people.start
    ),
    "utilities of 1 give life years": spoiling(column_of("qalys"), lambda sums, _: sums * 0.99),
    "zero costs give zero": spoiling(column_of(FIRST_COST), lambda sums, _: sums + 1),
    "components sum": spoiling(
        [column_of(FIRST_COST), column_of(SECOND_COST)], lambda sums, _: sums[..., ::-1]
    ),
}


@pytest.mark.parametrize("test", BROKEN_SIMULATIONS)
def test_a_broken_simulation_fails(tmp_path, monkeypatch, test):
    alone = dict.fromkeys(["options", "strategies", "posterior"])
    plan = Plan(xlcrc.load(variant(tmp_path, "whole-disease", alone, patients=2000))._specification)
    assert PATIENT_TESTS[test](run_case(plan))[0]
    BROKEN_SIMULATIONS[test](monkeypatch)
    assert not PATIENT_TESTS[test](run_case(plan))[0]


def test_a_parameter_that_no_simulated_person_meets_fails(tmp_path):
    model = variant(
        tmp_path, "coordinator", patients=300, cure_years=999, chemotherapy_hazard_ratio=0.5
    )
    inert = inert_parameters(Plan(xlcrc.load(model)._specification))
    assert {"fluorouracil_ratio", "oxaliplatin_ratio"} <= set(inert)
    assert not {"no_wait", "cost_dietitian", "surgery_only_year"} & set(inert)


def test_a_parameter_that_only_a_later_person_meets_passes(tmp_path, monkeypatch):
    alone = dict.fromkeys(["options", "strategies", "posterior"])
    model = xlcrc.load(variant(tmp_path, "whole-disease", alone))._specification
    tried = [each for each in model.parameters if each.key == model.names["cost_surgery_colon"]]

    def inert(patients):
        return inert_parameters(Plan(replace(model, parameters=tried, patients=patients)))

    monkeypatch.setattr(influence, "MOVES", [(0.5, 0.0)])
    monkeypatch.setattr(influence, "MOST_PAIRED", 0)
    monkeypatch.setattr(influence, "FEW_PATIENTS", [2])
    assert inert(2) == ["cost_surgery_colon"]
    assert inert(2000) == []


@pytest.mark.parametrize(
    ("rows", "phrase"),
    [
        ([["qalys", "A", 0.9], ["qalys", "B", 0.7]], "'C' has no utility"),
        ([["qalys", "alive", 0.9], ["qalys", "Dead", 0.1]], "'Dead' is dead"),
    ],
)
def test_a_misplaced_utility_fails(folder, rows, phrase):
    assert (
        phrase
        in failures(folder(changed(HIV, more_payoffs=rows)))["utilities of 1 give life years"]
    )


def test_a_disutility_on_top_of_a_utility_is_fine(folder):
    assert (
        failures(folder(changed(HIV, more_payoffs=[["qalys", "C", -0.2], ["qalys", "alive", 0.9]])))
        == {}
    )


def test_a_parameter_that_does_nothing_fails_but_one_behind_a_switch_does_not(folder):
    model = survival(
        more_parameters=[["cancelled", 3], ["switch", 0], ["hidden", 4], ["spare", 5]],
        more_payoffs=[["cost", "well", "0*cancelled+IF(switch=1,hidden,0)"]],
    )
    assert failures(folder(model)) == {
        "each parameter does something": "Moving these changes no result: cancelled, spare."
    }


def test_flags(workbook):
    rows = [
        ["parameter", "value", "basis", "source"],
        ["p_die", 0.2, "published", "A trial"],
        ["cost_care", 9],
        ["spare", 1, "assumed"],
    ]
    flags = xlcrc.audit(workbook(survival(parameters=rows, more_states=[["limbo"]]))).flags
    assert flags[["flag", "name", "cell"]].to_numpy().tolist() == [
        ["unused parameter", "spare", "B4"],
        ["unreachable state", "limbo", "A4"],
        ["no source", "cost_care", "B3"],
        ["assumed", "spare", "B4"],
    ]


def test_the_report_as_a_page(folder, tmp_path):
    model = folder(changed(SHORT_HIV, more_settings=[["title", "<b>HIV</b>"]]))
    audit = xlcrc.audit(model, tmp_path / "audit.html")
    page = (tmp_path / "audit.html").read_text("utf-8")
    assert all(
        text in page
        for text in [audit.record["input hash"], "numpy", "&lt;b&gt;HIV", *audit.tests.name]
    )
    assert "<b>" not in page


def test_a_results_workbook_is_audited_as_it_stands(cli, hiv_results):
    result = cli("audit", edit(hiv_results, Live_trace={"D10": 0.5}), "--json")
    (failed,) = [test for test in json.loads(result.stdout)["tests"] if not test["passed"]]
    assert result.exit_code == 1
    assert "Live_trace!D10" in failed["detail"]


def test_the_scenarios_are_run_again_only_if_the_file_holds_other_inputs(workbook, monkeypatch):
    runs, original = [], ScenarioRuns.__init__
    monkeypatch.setattr(ScenarioRuns, "__init__", lambda *a: runs.append(1) or original(*a))
    model = workbook(survival(scenarios=[["scenario", "p_die"], ["worse", 0.3]]))
    audited = model.with_name("audited.xlsx")
    assert xlcrc.audit(model, audited).check.passed
    assert len(runs) == 1
    edit(audited, scenarios={"B2": 0.4})
    written_from = xlcrc.load(model)._specification
    assert not check_workbook(audited, "formulas", written_from=written_from).passed


@pytest.mark.parametrize("is_folder", [False, True])
def test_the_report_reuses_the_layout_that_was_checked(
    folder, workbook, tmp_path, monkeypatch, is_folder
):
    layouts = []
    monkeypatch.setattr(write, "lay_out", lambda *a: layouts.append(1) or lay_out(*a))
    model = (folder if is_folder else workbook)(SHORT_HIV)
    xlcrc.audit(model, audited := tmp_path / "audited.xlsx")
    assert len(layouts) == 1
    assert values_in(audited)["Audit_report"]["A2"] == "All 10 tests passed."
    assert xlcrc.check(audited).passed
    xlcrc.run(model, plain := tmp_path / "plain.xlsx")
    assert read_workbook(audited)[0].names == read_workbook(plain)[0].names


def test_flags_know_the_label_columns_of_every_kind():
    schemas = (schema for kind in kinds.registry().values() for schema in kind.tables.values())
    assert {column for schema in schemas for column in schema.label_columns} == LABEL_COLUMNS
