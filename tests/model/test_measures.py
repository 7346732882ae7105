import shutil

import pytest
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL_YEARS,
    changed,
    computed,
    edit,
    needs_libreoffice,
    problems,
    sheet_in,
    survival,
    write_workbook,
)

MODEL = survival(
    more_parameters=[["price", 2]],
    strategies=[["strategy", "p_die", "cost_care"], ["usual"], ["cure", 0, 300]],
    subgroups=[
        ["subgroup", "weight", "price", "pool"],
        ["a", 1, 10, "young"],
        ["b", 3, 20, "Young"],
        ["c", 4],
    ],
    measures=[
        ["measure", "value"],
        ["ratio", "extra_cost/(DISCOUNTED(life_years)-COMPARATOR(DISCOUNTED(life_years)))"],
        ["extra_cost", '=UNDISCOUNTED(cost,"total")-COMPARATOR(UNDISCOUNTED(cost))'],
        ["per price", "1/price"],
        ["capped", "MIN(ratio,5)"],
        ["deaths", "OCCUPANCY(dead)*price+cycle"],
    ],
    settings=[
        ["setting", "value"],
        ["cycles", 10],
        ["counting", "start"],
        ["ranking", "across subgroups"],
    ],
    scenarios=[["scenario", "cost_care"], ["free", 0]],
)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    place = tmp_path_factory.mktemp("measures")
    return xlcrc.run(write_workbook(place / "model.xlsx", MODEL), place / "results.xlsx")


@pytest.fixture
def results(run, tmp_path):
    return shutil.copyfile(run.workbook, tmp_path / "results.xlsx")


def test_measures(run):
    frame = run.measures.fillna({"cycle": -1})
    value = frame.set_index(["measure", "strategy", "subgroup", "cycle"])["value"].to_dict()
    assert value["ratio", "cure", "all", -1] == approx(
        (3000 - 100 * SURVIVAL_YEARS) / (10 - SURVIVAL_YEARS)
    )
    assert value["capped", "usual", "all", -1] == approx(float("nan"), nan_ok=True)
    assert value["per price", "usual", "young", -1] == approx(1 / 17.5)
    assert value["per price", "usual", "all", -1] == approx(1 / 9.75)
    assert value["deaths", "usual", "b", 2] == approx(0.36 * 20 + 2)


@pytest.mark.parametrize(
    "engine", ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]
)
def test_measures_and_the_ranking_pass_the_check(results, engine):
    assert xlcrc.check(results, engine=engine).mismatches == []


@needs_libreoffice
def test_measures_are_live(results):
    path = computed(edit(results, subgroups={"C2": 50}))
    rows = {row[0]: row for row in sheet_in(path, "Measure_results", data_only=True).values}
    assert rows["per price"][2:6] == approx((1 / 50, 1 / 20, 1 / 2, 1 / 27.5))


@pytest.mark.parametrize(
    ("row", "phrase"),
    [
        (["x", "DISCOUNTED(costs)"], "Did you mean 'cost'"),
        (["x", 'OCCUPANCY("wel")'], "Did you mean 'well'"),
        (["x", "x+1"], "circular"),
        (["x", "ratoi"], "Did you mean 'ratio'"),
        (["x", "state_time"], "state_time"),
        (["price", 1], "taken"),
    ],
)
def test_a_faulty_measure_is_named(workbook, row, phrase):
    found = problems(workbook(changed(MODEL, more_measures=[row])))[0]
    assert found[:9] == "measures!"
    assert phrase in found


def test_a_users_own_sheet_called_measures_is_left_alone(workbook):
    assert "not used" in xlcrc.run(workbook(survival(Measures=[["EQ-5D", "yearly"]]))).notes[0]


def test_ranking_sets_gains_in_different_subgroups_against_each_other(workbook):
    model = changed(
        MODEL,
        strategies=[["strategy", "p_die", "cost_care"], ["usual"], ["cure", 0, "price*10"]],
        subgroups=[
            ["subgroup", "weight", "price", "p_die", "cost_care"],
            ["a", 1, 10, 1, 0],
            ["b", 1, 30, 1, 0],
            ["c", 1, 5, 0.2, 0],
        ],
    )
    ranking = xlcrc.run(workbook(model)).ranking
    assert list(ranking.subgroup) == ["c", "a", "b"]
    assert list(ranking.status) == ["frontier", "frontier", "dominated"]
    assert ranking.icer[1] == approx(500 / (SURVIVAL_YEARS - 1))


def test_scenarios_stand_side_by_side_and_can_go_stale(results):
    rows = list(sheet_in(results, "Scenario_results", data_only=True).values)
    assert rows[3][3:5] == ("base case", "free")
    assert rows[4][2:5] == ("Cost, discounted", approx(100 * SURVIVAL_YEARS), 0)
    first = xlcrc.check(edit(results, scenarios={"B2": 1})).mismatches[0]
    assert (first.sheet, first.cell) == ("scenarios", "B2")


def test_a_link_fills_a_table_with_another_models_results(workbook, tmp_path):
    other = [
        ["subgroup", "outcome", "discounted", "undiscounted", "strategy"],
        ["b", "cost", 0, 0, "cure"],
    ]
    model = workbook(
        survival(other=other, measures=[["measure", "value"], ["theirs", "SUM(other[discounted])"]])
    )
    run = xlcrc.run(model, tmp_path / "out.xlsx", links={"other": workbook(MODEL)})
    assert run.measures.value[0] == xlcrc.run(run.workbook).measures.value[0] == approx(3000)
    assert xlcrc.run(model).measures.value[0] == 0
    with pytest.raises(xlcrc.ModelError, match="other!E2: the linked model has no strategy 'cure'"):
        xlcrc.run(model, links={"other": workbook(survival())})
