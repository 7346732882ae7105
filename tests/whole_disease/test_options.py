"""Options alone and together, and the search for the best service."""

import itertools
import json

import pytest
from pytest import approx

import xlcrc
from tests.support import write_folder
from tests.support.simulated import FEW_SAMPLES, errors_of, rows_of, variant
from xlcrc.bundled import bundled_model

OPTIONS = [row[:4] for row in rows_of(bundled_model("whole-disease") / "options.csv")]
FEW = [
    row
    for row in OPTIONS
    if row[1].split()[0] in ("option", "A2", "C2", "E4", "E5", "H2", "H3", "J2", "J3", "N2")
]
CURRENT = [["strategy", "options"], ["current service"]]
PEOPLE = 8000


@pytest.fixture(scope="module")
def bundled(tmp_path_factory):
    """With few people."""
    return xlcrc.load(variant(tmp_path_factory.mktemp("bundled"), "whole-disease"))


def test_all_eleven_topics_are_there(bundled):
    topics = xlcrc.run(bundled).topics
    assert [name[0] for name in topics.topic.unique()[1:]] == list("ACDEFGHIJMN")
    assert (topics.topic.str[0] == "M").sum() == 22


def test_an_option_that_changes_nothing_differs_by_exactly_zero(tmp_path):
    same = [
        ["Z", "Z1 nothing"],
        ["Z", "Z2 as it is", "first_test", "first_test"],
        ["Z", "Z3 idle", "cost_infusion", 1],
    ]
    idle = [["Z", "Z4 idle before diagnosis", "screening_to_age", 68.5]]
    found = errors_of(
        xlcrc.run(variant(tmp_path, "whole-disease", {"options": OPTIONS + same + idle}))
    )
    increments = found.filter(like="incremental")
    assert (increments[increments.index.str.startswith("Z")] == 0).all().all()
    assert increments.incremental_cost["F2 simultaneous resection"] < 0
    assert increments.incremental_effect["F2 simultaneous resection"] == 0


def test_an_option_fares_the_same_with_a_shared_history_as_with_its_own(tmp_path, bundled):
    together = errors_of(xlcrc.run(bundled))
    alone = variant(
        tmp_path, "whole-disease", {"options": None, "strategies": None}, palliative_share=0
    )
    assert errors_of(xlcrc.run(alone)).cost.item() == approx(
        together.cost["J3 supportive care only"], rel=1e-12
    )
    # Common random numbers are what make so small a difference visible.
    option = together.loc["E4 radiotherapy first"]
    assert option.incremental_effect_se < option.effect_se / 50


def test_psa_takes_a_topic_or_an_option(bundled):
    assert list(xlcrc.psa(bundled, draws=3).icers.strategy) == [
        "current service",
        "the paper's best service",
    ]
    chosen = xlcrc.psa(bundled, draws=3, strategies=["j", "N2"]).icers.strategy
    assert [name.split()[0] for name in chosen] == ["current", "J2", "J3", "N2"]


@pytest.fixture(scope="module")
def small(tmp_path_factory):
    """A model with 216 services."""
    tables = FEW_SAMPLES | {"options": FEW, "strategies": CURRENT}
    return variant(tmp_path_factory.mktemp("small"), "whole-disease", tables, patients=2000)


@pytest.fixture(scope="module")
def model(small):
    return xlcrc.load(small)


@pytest.fixture(scope="module")
def every(tmp_path_factory):
    """Each of its services' results, as a plain strategy."""
    topics = [
        ["", "A2"],
        ["", "C2"],
        ["", "E4", "E5"],
        ["", "H2", "H3"],
        ["", "J2", "J3"],
        ["", "N2"],
    ]
    services = ["+".join(filter(None, codes)) for codes in itertools.product(*topics)][1:]
    tables = FEW_SAMPLES | {"options": FEW, "strategies": CURRENT + [[s, s] for s in services]}
    listed = variant(tmp_path_factory.mktemp("every"), "whole-disease", tables, patients=PEOPLE)
    return errors_of(xlcrc.run(listed)).loc[["current service", *services]]


def test_the_search_simulates_each_service_jointly(model, every):
    found = xlcrc.optimise(model, patients=PEOPLE, draws=0)
    assert found.best[0] in found._repr_html_()
    assert found.plot().axes
    table = found.configurations.set_index("options").loc[every.index]
    assert table.extra_cost.to_numpy() == approx(every.incremental_cost.to_numpy(), abs=1e-9)
    assert table.extra_effect_se.to_numpy() == approx(
        every.incremental_effect_se.to_numpy(), abs=1e-12
    )
    gain = every.incremental_effect
    assert abs(gain["J3+N2"] - gain["J3"] - gain["N2"]) > 1e-6  # they interact
    pair = found.pairs.set_index(["investment", "disinvestment"]).loc[
        "H2 chemotherapy for all", "N2 relaxed follow-up"
    ]
    assert pair.extra_cost == approx(every.incremental_cost["H2+N2"])
    assert pair.improves == (pair.extra_cost <= 0 and pair.extra_effect > 0)
    assert not (found.pairs.investment.str[0] == found.pairs.disinvestment.str[0]).any()


@pytest.fixture(scope="module")
def today(model):
    return xlcrc.optimise(model, patients=PEOPLE, configurations=0, draws=0).configurations


@pytest.mark.parametrize("extra", [None, -25, 1000])
def test_the_climb_finds_the_best_within_the_budget(model, every, today, extra):
    budget = extra and today.cost[today.options == "current service"].item() + extra
    found = xlcrc.optimise(model, patients=PEOPLE, configurations=20, budget=budget, draws=0)
    tried = found.configurations
    assert len(tried) < len(every)
    assert tried.effect[tried.within_budget].max() == approx(
        every.effect[every.incremental_cost <= (extra or 0)].max(), rel=1e-13
    )
    search, shortlist, confirmation = found.confirmation.to_dict("records")
    assert shortlist["within_budget"]
    assert len({search["cost"], shortlist["cost"], confirmation["cost"]}) == 3  # three samples


def test_the_probability_of_staying_within_the_budget(tmp_path):
    """Nobody falls ill, and the one cost is a uniform price for each of the invitations."""
    options = [FEW[0], ["S", "S2 no change"]]
    nothing = {
        "onset_from_age": 200,
        "symptom_from_age": 200,
        "attends_round": 0,
        "patients_per_draw": 2000,
    }
    model = variant(
        tmp_path,
        "whole-disease",
        {"options": options, "strategies": None, "posterior": None},
        **nothing,
    )
    rows = rows_of(model / "parameters.csv")
    next(row for row in rows if row[0] == "cost_invitation")[1:6] = [5, "uniform", "", 0, 10]
    cost = errors_of(xlcrc.run(write_folder(model, {"parameters": rows}))).cost.iloc[0]
    found = xlcrc.optimise(model, patients=2000, budget=1.4 * cost, draws=200)
    assert found.probability_within_budget == approx(0.7, abs=0.08)
    assert (found.best, found.probability_better) == ([], 0)


@pytest.mark.parametrize("seed", range(6))
def test_a_budget_is_met_however_cheap_the_search_sample_happens_to_be(model, seed):
    found = xlcrc.optimise(model, patients=3000, configurations=30, budget=335, seed=seed, draws=0)
    assert found.confirmation.cost[1] <= 335


def test_a_budget_that_nothing_meets(model):
    with pytest.raises(xlcrc.ModelError, match="no service was found within the budget"):
        xlcrc.optimise(model, patients=2000, configurations=0, budget=1)


def test_the_command_writes_a_chart_of_the_services(small, cli, tmp_path):
    result = cli(
        "optimise", small, "--patients", 3000, "--draws", 5, "--figures", "figures", "--json"
    )
    document = json.loads(result.stdout)
    assert len(document["configurations"]) == 216
    assert document["confirmation"][0]["options"].split("+") == [
        name.split()[0] for name in document["best"]
    ]
    assert len(list((tmp_path / "figures").glob("*.png"))) == 1
