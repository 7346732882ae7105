"""Each fault is reported once, at its cell, with what would be right."""

import datetime as dt

import pytest

import xlcrc
from tests.support import problems, survival

PARAMETERS = ["parameter", "value", "distribution", "se", "low", "high", "basis"]


def with_risk(*row, **changes):
    return survival(parameters=[PARAMETERS, ["p_die", *row], ["cost_care", 100]], **changes)


def with_transitions(*rows):
    return survival(
        transitions=[["from", "to", "probability"], *map(list, rows)], more_states=[["ill"]]
    )


RISKS = [["age", "p"], [60, 0.1], [70, 0.2]]
CASES = {
    "above 1": (with_risk(1.3), "transitions!C3", "well → dead is 1.3", "cycle 0", "strategy 'base'", "subgroup 'all'", "p_die = 1.3 (parameters"),
    "below 0": (with_risk("0.2-cycle/20"), "transitions!C3", "-0.05", "cycle 5"),
    "in one arm": (
        survival(
            strategies=[["strategy", "p_die"], ["a"], ["b", "p_die*3"]],
            subgroups=[["subgroup", "weight", "p_die"], ["men", 1], ["women", 1, 0.5]],
        ),
        "transitions!C3", "1.5", "strategy 'b'", "subgroup 'women'", "p_die = 1.5 (strategies",
    ),
    "row over 1": (
        with_transitions(("well", "well", "rest"), ("well", "ill", 0.7), ("well", "dead", "cycle/10")),
        "transitions!C2", "state 'well'", "sum to 1.1", "cycle 4",
    ),
    "row under 1": (with_transitions(("well", "well", 0.7), ("well", "dead", 0.2999)), "transitions!C2", "0.9999", "rest"),
    "two rests": (with_transitions(("well", "well", "rest"), ("well", "dead", "rest")), "transitions!C3", "second 'rest'"),
    "resurrection": (survival(more_transitions=[["dead", "well", 1]]), "transitions!C4", "dead back to life"),
    "unknown name": (with_risk("cost_cair/1000"), "parameters!B2", "'cost_cair'", "Did you mean 'cost_care'"),
    "unknown function": (with_risk("EXPP(-2)"), "parameters!B2", "Did you mean 'EXP'"),
    "unknown state": (with_transitions(("well", "well", 0.5), ("well", "deda", 0.5)), "transitions!B3", "Did you mean 'dead'"),
    "unknown table": (with_risk("INDEX(risk[p],1)", risks=RISKS), "parameters!B2", "Did you mean 'risks'"),
    "unknown column": (with_risk("LOOKUP(60,risks[age],risks[pp])", risks=RISKS), "parameters!B2", "Did you mean 'p'"),
    "unknown row": (with_risk('XLOOKUP("men",t[sex],t[p])', t=[["sex", "p"], ["man", 0.1]]), "parameters!B2", "Did you mean 'man'"),
    "unknown override": (survival(strategies=[["strategy", "p_dye"], ["a", 0.1]]), "strategies!B1", "Did you mean 'p_die'"),
    "unknown override in pounds": (survival(strategies=[["strategy", "fee"], ["a", "£1,200"]]), "strategies!B1", "unknown parameter 'fee'"),
    "unknown setting": (survival(more_settings=[["discount_cost", 0.03]]), "settings!A4", "'discount_costs'"),
    "unknown effect": (survival(more_settings=[["effect", "life_year"]]), "settings!B4", "'life_years'"),
    "unknown timing": (survival(more_payoffs=[["cost", "well", 1, None, "yeerly"]]), "payoffs!E3", "'yearly'"),
    "unknown distribution": (with_risk(0.2, "betta", 0.1), "parameters!C2", "'beta'"),
    "misspelt column": (survival(states=[["state", "initial", "tunel", "dead"], ["well", 1], ["dead", 0, None, "yes"]]), "states!C1", "'tunnel'"),
    "circular": (survival(parameters=[PARAMETERS, ["p_die", "cost_care/9"], ["cost_care", "p_die*2"]]), "parameters!B2", "circular", "p_die → cost_care → p_die"),
    "circular by override": (
        survival(strategies=[["strategy", "p_die", "cost_care"], ["a"], ["b", "cost_care", "p_die"]]),
        "strategies!B3", "circular",
    ),
    "duplicate parameter": (survival(more_parameters=[[" P_Die", 0.1]]), "parameters!A4", "duplicate", "A2"),
    "duplicate state": (survival(more_states=[["Well"]]), "states!A4", "duplicate"),
    "duplicate transition": (survival(more_transitions=[["well", "dead", 0]]), "transitions!B4", "duplicate"),
    "duplicate strategy": (survival(strategies=[["strategy"], ["a"], ["A"]]), "strategies!A3", "duplicate"),
    "duplicate column": (survival(parameters=[["parameter", "value", "Value"], ["p_die", 0.1, 0.2], ["cost_care", 1]]), "parameters!C1", "duplicate"),
    "blank": (with_risk(None), "parameters!B2", "blank"),
    "placeholder": (with_risk("n/a"), "parameters!B2", "'n/a', where a number"),
    "blank in a table": (with_risk("SUM(risks[p])", risks=[*RISKS, [80]]), "risks!B4", "blank"),
    "blank by address": (with_risk("=Z9"), "parameters!B2", "Z9", "blank"),
    "Excel error": (with_risk("#DIV/0!"), "parameters!B2", "#DIV/0!"),
    "broken reference": (with_risk("=#REF!*2"), "parameters!B2", "#REF!"),
    "other workbook": (with_risk("=[1]Costs!A1"), "parameters!B2", "another workbook"),
    "division by zero": (with_risk("0.1/(3-cycle)^2"), "parameters!B2", "division by zero", "cycle 3"),
    "lookup below": (with_risk("LOOKUP(age,risks[age],risks[p])", risks=RISKS, more_settings=[["start_age", 50]]), "parameters!B2", "50 is outside", "starts at 60"),
    "index beyond": (with_risk("INDEX(risks[p],cycle+1)", risks=RISKS), "parameters!B2", "row 3, outside", "cycle 2"),
    "unsorted keys": (with_risk("LOOKUP(75,risks[age],risks[p])", risks=[*RISKS, [65, 0.3]]), "parameters!B2", "65 follows 70"),
    "column as a value": (with_risk("risks[p]", risks=RISKS), "parameters!B2", "whole column"),
    "chained comparison": (with_risk("0.1*(0<cycle<5)"), "parameters!B2", "AND"),
    "name like an address": (survival(more_parameters=[["hr2", 1]]), "parameters!A4", "'hr_2'"),
    "reserved name": (survival(more_parameters=[["age", 1]]), "parameters!A4", "Rename"),
    "age with no start": (with_risk("age/1000"), "parameters!B2", "start_age"),
    "state_time with no tunnel": (with_risk("0.1*state_time"), "transitions!C3", "tunnel"),
    "setting that moves": (survival(more_settings=[["threshold", "cycle*100"]]), "settings!B4", "single number"),
    "rate in percent": (survival(more_settings=[["discount_costs", 3.5]]), "settings!B4", "0.04 or 4%"),
    "odd simpson": (survival(settings=[["setting", "value"], ["cycles", 3], ["counting", "simpson"]]), "settings!B2", "even"),
    "half a cycle": (survival(settings=[["setting", "value"], ["cycles", 2.5]]), "settings!B2", "whole number"),
    "too many cycles": (survival(settings=[["setting", "value"], ["cycles", 1e9]]), "settings!B2", "20,000"),
    "no cycles": (survival(settings=[["setting", "value"], ["title", "x"]]), "settings!A1", "'cycles' is missing"),
    "initial shares": (survival(more_states=[["ill", 0.5]]), "states!B2", "sum to 1.5"),
    "huge tunnel": (survival(more_states=[["ill", 0, 1e7]]), "states!A1", "5,000 states"),
    "negative weight": (survival(subgroups=[["subgroup", "weight"], ["a", 2], ["b", -1]]), "subgroups!B3", "0 or more"),
    "no weight": (survival(subgroups=[["subgroup", "weight"], ["a", 0]]), "subgroups!B2", "weight 0"),
    "subgroup all": (survival(subgroups=[["subgroup", "weight"], ["All", 1]]), "subgroups!A2", "weighted total"),
    "move that never happens": (survival(more_payoffs=[["cost", "dead", 1, "well"]]), "payoffs!D3", "no transition"),
    "life years": (survival(more_payoffs=[["life_years", "well", 1]]), "payoffs!A3", "built in"),
    "no spread": (with_risk(0.2, "beta"), "parameters!C2", "needs se"),
    "reversed interval": (with_risk(0.2, "beta", None, 0.3, 0.1), "parameters!E2", "above high"),
    "later format": (survival(more_settings=[["format", 2]], states=None), "settings!B4", "format 2", "Upgrade"),
    "missing table": (survival(transitions=None), "transitions!", "missing"),
    "missing column": (survival(transitions=[["from", "to", "probabilty"]]), "transitions!C1", "'probability'"),
}  # fmt: skip


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("form", ["workbook", "folder"])
def test_a_fault_is_named_at_its_cell(request, form, case):
    model, cell, *phrases = CASES[case]
    (problem,) = problems(request.getfixturevalue(form)(model))
    assert problem.startswith(f"{cell}:")
    assert [phrase for phrase in phrases if phrase not in problem] == []


def test_all_problems_come_at_once_in_reading_order(workbook):
    model = survival(
        more_parameters=[["a", "b"], ["b", "a"], ["empty"], ["p_die", 1]],
        more_states=[["ill"]],
        more_transitions=[["ill", "ill", "rest"], ["ill", "dead", 1.5]],
        more_payoffs=[["cost", "ill", "nothing"], ["cost", "il", 1]],
    )
    cells = [problem.split(":")[0] for problem in problems(workbook(model))]
    expected = "parameters!B4 parameters!B6 parameters!A7 transitions!C5 payoffs!C3 payoffs!B4"
    assert cells == expected.split()


def test_a_csv_problem_names_the_file_and_row(folder):
    with pytest.raises(xlcrc.ModelError, match=r"parameters\.csv, row 2"):
        xlcrc.load(folder(with_risk(None)))


def test_dates_that_excel_made_are_explained(workbook):
    day = dt.datetime(2026, 1, 12)
    found = problems(workbook(with_risk(day, subgroups=[["subgroup", "weight"], [day, 1]])))
    assert [problem.split(":")[0] for problem in found] == ["parameters!B2", "subgroups!A2"]
    assert all("into a date" in problem for problem in found)


def test_a_failure_that_an_if_guards_is_no_problem(workbook):
    model = with_risk("IF(cycle=0,0.5,hazard)")
    model["parameters"].append(["hazard", "0.5/cycle"])
    assert xlcrc.run(workbook(model)).trace["well"].iloc[3] == pytest.approx(0.5 * 0.5 * 0.75)


def test_an_unknown_scenario_suggests_the_nearest(folder):
    with pytest.raises(xlcrc.ModelError, match="Did you mean 'grim'"):
        xlcrc.run(folder(survival(scenarios=[["scenario"], ["grim"]])), scenario="grin")


def test_an_invalid_scenario_stops_only_its_own_run(workbook, results_of):
    model = workbook(survival(scenarios=[["scenario", "p_die"], ["grim", 2], ["mild", 0.1]]))
    run = xlcrc.run(model)
    assert list(run.scenarios.scenario.unique()) == ["base case", "mild"]
    assert "'grim' is left out: transitions!C3" in run.notes[0]
    assert xlcrc.check(results_of(model)).passed
    with pytest.raises(xlcrc.ModelError, match=r"is 2 .*scenario 'grim'"):
        xlcrc.run(model, scenario="grim")
