"""The untreated model against Joranger et al. (2020), Online Resource 5."""

import runpy
import shutil

import pytest
from pytest import approx

import xlcrc
from tests.support import ROOT, set_parameters, total
from tests.support.bundled import loaded
from xlcrc.bundled import bundled_model

UNTREATED = bundled_model("untreated")


@pytest.fixture(scope="module")
def run():
    return xlcrc.run(loaded("untreated"))


def measure(run, name, subgroup="all"):
    return run.measures.set_index(["measure", "subgroup"]).value[name, subgroup]


def test_life_years_to_the_printed_digit(run):
    assert total(run, "life_years", basis="undiscounted") == approx(3.246, abs=5e-4)
    assert total(run, "life_years") == approx(2.980, abs=5e-4)
    assert total(run, "life_years", subgroup="stage IV", basis="undiscounted") == approx(
        1 / 0.582 - 0.5
    )


def test_the_four_panels_of_table_2(run):
    assert measure(run, "untreated_qalys", "stages I-III") == approx(2.78, abs=0.005)
    assert measure(run, "gained_qalys_discounted") == approx(2.97, abs=0.01)
    assert measure(run, "value_of_qalys_discounted") == approx(245_920, rel=0.002)
    assert measure(run, "return_in_qalys_discounted", "stage I") == approx(12.7, abs=0.05)


def test_the_treated_side_can_come_from_the_users_own_run(tmp_path, run_alone):
    copy = shutil.copyfile(ROOT / "workbooks/treatment.xlsx", tmp_path / "own.xlsx")
    own = xlcrc.load(set_parameters(copy, recurrence_factor=0.5))
    links = {"treatment_run": own}
    run = xlcrc.run(loaded("untreated"), scenario="treated side from a run", links=links)
    assert measure(run, "gained_life_years_discounted") == approx(
        total(run_alone(own), "life_years") - 2.980, abs=5e-4
    )


def test_the_shipped_run_of_the_treatment_model_is_current():
    fresh = runpy.run_path(ROOT / "workbooks/build.py")["treatment_run"]()
    assert (UNTREATED / "treatment_run.csv").read_bytes() == fresh, "run: python workbooks/build.py"
