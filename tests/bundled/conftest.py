from types import SimpleNamespace

import pytest

import xlcrc
from tests.support.bundled import loaded
from xlcrc.analysis.base_case import run_case
from xlcrc.expressions.nodes import Number
from xlcrc.model.specification import Variant
from xlcrc.model.values.plan import Plan
from xlcrc.model.values.validation import plan_for, problems_of


@pytest.fixture(scope="session")
def treatment_run():
    return xlcrc.run(loaded("treatment"))


@pytest.fixture(scope="session")
def run_alone():
    """Runs a scenario, or other values of parameters, without the rest that `run` would compute."""

    def run(model, scenario=None, **values):
        specification = model._specification
        if values:
            numbers = {specification.names[name]: Number(float(n)) for name, n in values.items()}
            plan = Plan(specification, Variant("other values", numbers))
            assert not problems_of([plan])
        else:
            plan = plan_for(specification, scenario)
        case = run_case(plan)
        return SimpleNamespace(
            results=case.results(),
            components=case.components(),
            trace=case.trace(),
            measures=case.measure_results(),
        )

    return run
