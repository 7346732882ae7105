"""The demo's decision. The tests of the commands write and check its workbook."""

from pytest import approx

from tests.support import total
from xlcrc.api.demo import demo_model


def test_the_strategies_are_the_base_case_and_the_papers_scenario_at_a_price(
    treatment_run, run_alone
):
    model = demo_model()
    assert (model.warnings, model.notes) == ([], [])
    demo, paper = run_alone(model), treatment_run
    less = paper.scenarios.query("scenario == 'less recurrence' and subgroup == 'all'")
    price = {"cost": 20_000 * (1 - 0.202), "qalys": 0}  # nobody in stage IV pays it
    for outcome, extra in price.items():
        assert total(demo, outcome, "present treatment") == approx(total(paper, outcome))
        expected = less.set_index("outcome").discounted[outcome] + extra
        assert total(demo, outcome, "better treatment") == approx(expected)
    assert (
        model.tables["parameters"].set_index("parameter").basis["cost_better_treatment"]
        == "assumed"
    )
