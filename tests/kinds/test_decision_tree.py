import numpy as np
import pytest
from pytest import approx

import xlcrc
from tests.support import changed, computed, edit, problems, total, values_in
from tests.support.written import results_fixture

# Sumatriptan against caffeine and ergotamine, as in the R package rdecision.
MIGRAINE = {
    "settings": [["setting", "value"], ["threshold", 30000]],
    "parameters": [
        ["parameter", "value", "distribution", "se"],
        *(["relief", 0.379], ["stays_well", 0.703], ["drug", 1.32], ["day", "1/365.25"]),
        ["emergency", 0.08, "beta", 0.02],
    ],
    "tree": [
        ["from", "to", "probability", "cost", "qalys", "strategy"],
        ["attack", "relief", "relief", "drug"],
        ["attack", "no relief", "rest", "drug"],
        ["relief", "stays well", "stays_well", None, "day"],
        ["relief", "recurs", "rest", "drug", "0.9*day"],
        ["no relief", "emergency", "emergency", 63.16],
        ["no relief", "endures", "rest", None, "-0.3*day"],
        ["emergency", "admitted", 0.002, 1093, "-0.3*day"],
        ["emergency", "sent home", "rest", None, "0.1*day"],
    ],
    "strategies": [
        ["strategy", "relief", "stays_well", "drug"],
        ["caffeine"],
        ["sumatriptan", 0.558, 0.594, 16.1],
    ],
}
SURGERY = {
    "settings": [
        ["setting", "value"],
        ["cycles", 5],
        ["counting", "end"],
        ["discount_costs", 0.05],
    ],
    "tree": [
        ["from", "to", "probability", "cost", "qalys", "life_years", "strategy"],
        ["start", "ill", None, None, None, None, "wait"],
        ["start", "surgery", None, 1000, -0.1, None, "operate"],
        ["surgery", "dead", 0.1],
        ["surgery", "ill", "rest"],
        ["surgery", "cured", 0.6, 50, 4, 5],
    ],
    "states": [["state", "dead"], ["ill"], ["dead", "yes"]],
    "transitions": [["from", "to", "probability"], ["ill", "dead", 0.5], ["ill", "ill", "rest"]],
    "payoffs": [["outcome", "state", "value"], ["cost", "ill", 100], ["qalys", "ill", 0.5]],
}
migraine, surgery = results_fixture(MIGRAINE), results_fixture(SURGERY)


def with_row(model, number, row):
    tree = [*model["tree"][: number - 1], row, *model["tree"][number:]]
    return changed(model, tree=tree)


@pytest.mark.parametrize("engine", ["formulas", "libreoffice"])
def test_the_migraine_tree(migraine, engine):
    run = xlcrc.run(migraine)
    assert list(run.icers.cost) == approx([4.71497244, 22.05805736], rel=1e-9)
    assert list(run.icers.effect) == approx([0.000551063535, 0.001141302976], rel=1e-9)
    assert (run.warnings, xlcrc.check(migraine, engine=engine).mismatches) == ([], [])


def test_each_path_is_reported(folder):
    paths = xlcrc.run(folder(MIGRAINE)).paths.query("strategy == 'caffeine'").set_index("leaf")
    assert paths.path.admitted == "attack → no relief → emergency → admitted"
    assert paths.probability.admitted == approx(0.621 * 0.08 * 0.002)
    assert (paths.cost.admitted, paths.probability.sum()) == approx((1.32 + 63.16 + 1093, 1))


def test_every_analysis(folder, tmp_path):
    path = folder(MIGRAINE)
    drawn = xlcrc.psa(path, draws=100).table()
    slope = 0.621 * (63.16 + 0.002 * 1093)
    assert list(drawn["cost.caffeine"]) == approx(
        list(4.71497244 + slope * (drawn.emergency - 0.08))
    )
    assert len(xlcrc.dsa(path, tmp_path / "dsa.xlsx").rows) > 0
    costs = xlcrc.budget(path, cases=10, years=2, uptake={"sumatriptan": 1}).totals.query(
        "outcome == 'cost'"
    )
    assert list(costs.impact) == approx([173.4308492] * 2)
    assert xlcrc.audit(path).passed
    dearer = folder(with_row(MIGRAINE, 8, ["emergency", "admitted", 0.002, 2093, "-0.3*day"]))
    assert "emergency, admitted" in xlcrc.diff(path, dearer).changes.to_string()


def test_excel_alone_follows_an_edit_and_warns_of_a_broken_node(migraine):
    live = values_in(computed(edit(migraine, tree={"C8": 1.5})))
    assert live["Results"]["D2"] == approx(4.71497244 + 0.621 * 0.08 * 1.498 * 1093)
    assert any("below 0" in str(cell) for cell in live["Summary"].values())


@pytest.mark.parametrize(
    ("number", "row", "expected"),
    [
        (
            3,
            ["attack", "no relief", 0.5],
            "tree!C2: the probabilities from 'attack' (C2, C3) sum to 0.879",
        ),
        (8, ["emergency", "admitted", 2], "tree!C8: the probability emergency → admitted is 2"),
        (8, ["emergency", "admitted", "rest"], "tree!C9: 'emergency' has a second 'rest'"),
        (8, ["emergency", "admitted"], "tree!C8: is blank"),
        (
            8,
            ["emergency", "attack", 0.1],
            "tree!B8: this branch closes a loop: attack → no relief → emergency → attack",
        ),
        (8, ["emergency", "emergency", 0.1], "tree!B8: this branch closes a loop"),
        (8, ["emergancy", "admitted", 0.1], "tree!A8: no branch leads to 'emergancy'"),
        (8, ["emergency", "sent home", 0.1], "tree!B9: duplicate branch"),
        (
            8,
            ["emergency", "admitted", 0.1, 1, 1, "sumatripan"],
            "tree!F8: unknown strategy 'sumatripan'",
        ),
        (8, ["emergency", "admitted", "cycle/10"], "tree!C8: cycle and state_time have no value"),
        (1, ["from", "to", "probability", "costs", "qalys"], "tree!D1: unknown column 'costs'"),
    ],
)
def test_faults(folder, number, row, expected):
    assert problems(folder(with_row(MIGRAINE, number, row)))[0].startswith(expected)


def test_a_strategys_own_row_replaces_the_one_for_all_and_an_order_may_differ(results_of):
    tree = [
        ["from", "to", "probability", "cost", "strategy"],
        *(["start", "scan", 1, 100, "scan first"], ["start", "biopsy", 1, 300, "biopsy first"]),
        *(["scan", "biopsy", 0.2, 300, "scan first"], ["biopsy", "scan", 0.5, 100, "biopsy first"]),
        *(
            ["scan", "done", "rest"],
            ["biopsy", "done", "rest", 10],
            ["biopsy", "done", "rest", 20, "scan first"],
        ),
    ]
    book = results_of({"settings": [["setting", "value"]], "tree": tree})
    assert list(xlcrc.run(book).icers.cost) == approx([100 + 0.2 * 320, 300 + 50 + 5])
    assert xlcrc.audit(book).passed


def test_an_effect_of_ones_own(folder):
    tree = [
        ["from", "to", "probability", "cost", "cases found"],
        ["test", "found", 0.1, 5, 1],
        ["test", "not", "rest", 5],
    ]
    run = xlcrc.run(
        folder({"settings": [["setting", "value"], ["effect", "cases found"]], "tree": tree})
    )
    assert (run.icers.cost.item(), run.icers.effect.item(), run.warnings) == (5, 0.1, [])


@pytest.mark.parametrize("engine", ["formulas", "libreoffice"])
def test_a_tree_in_front_of_a_cohort(surgery, engine):
    run, ill = xlcrc.run(surgery), 0.5 ** np.arange(1, 6)
    care = 100 * ill @ 1.05 ** -np.arange(1, 6)
    assert list(run.icers.cost) == approx([care, 1000 + 0.6 * 50 + 0.3 * care])
    assert total(run, "qalys", "operate") == approx(-0.1 + 0.6 * 4 + 0.3 * 0.5 * ill.sum())
    assert total(run, "life_years", "operate") == approx(0.6 * 5 + 0.3 * ill.sum())
    assert list(run.trace.loc["operate", "all", 0]) == approx([0.3, 0.1, 0.6])
    report = xlcrc.audit(surgery, engine=engine)
    assert (run.warnings, report.passed) == ([], True)


def test_a_leaf_that_nearly_names_a_state_is_refused(folder):
    (found,) = problems(folder(with_row(SURGERY, 4, ["surgery", "daed", 0.1])))
    assert found == "tree!B4: unknown state 'daed'. Did you mean 'dead'?"


@pytest.mark.parametrize(
    ("model", "name"),
    [
        (with_row(SURGERY, 4, ["surgery", "died in theatre", 0.1]), "leaf: died in theatre"),
        (
            changed(
                SURGERY, states=[["state", "dead", "initial"], ["ill", None, 1], ["dead", "yes"]]
            ),
            "initial and a tree",
        ),
        (
            with_row(with_row(MIGRAINE, 5, ["relief", "emergncy", "rest"]), 1, MIGRAINE["tree"][0]),
            "leaf: emergncy",
        ),
    ],
)
def test_doubts(folder, model, name):
    assert [warning.name for warning in xlcrc.load(folder(model)).warnings] == [name]


def test_an_older_models_sheet_named_tree_keeps_its_meaning(folder):
    tree = [["from", "to", "probability"], ["surgery", "dead", 0.25], ["surgery", "ill", 0.75]]
    payoffs = [["outcome", "state", "value"], ["cost", "ill", "INDEX(tree[probability],1)"]]
    run = xlcrc.run(folder(changed(SURGERY, tree=tree, payoffs=payoffs)))
    assert run.trace.ill.iloc[0] == 1
    assert [warning.name for warning in run.warnings] == ["tree not used"]
    notes = [["species", "height"], ["oak", "tall"]]
    assert xlcrc.run(folder(changed(SURGERY, tree=notes))).warnings == []
