"""Labels in a patient-level model."""

from pytest import approx

import xlcrc
from tests.support import problems, write_folder
from tests.support.coordinator import FEW_STRATA
from tests.support.plain_coordinator import inputs_of
from tests.support.simulated import prepared, rows_of, variant


def test_a_lookup_by_strategy_stands_in_for_an_override(tmp_path):
    tables = {
        "strategies": [["strategy"], ["usual care"], ["coordinator"]],
        "arms": [["arm", "staffed"], ["coordinator", 1], ["usual care", 0]],
    }
    lookup = "XLOOKUP(strategy,arms[arm],arms[staffed])"
    model = xlcrc.load(
        variant(tmp_path, "coordinator", tables | FEW_STRATA, has_coordinator=lookup)
    )
    assert [inputs_of(model, arm)["has_coordinator"] for arm in (0, 1)] == [0, 1]


def test_an_option_sets_a_label_and_keeps_the_comparators_name(tmp_path):
    tables = {
        "strategies": [["strategy"], ["now"]],
        "options": [["topic", "option", "parameter", "value"], ["A", "A2 dear", "kit", "dear"]],
        "kits": [["kit", "price"], ["cheap", 4], ["dear", 9]],
    }
    price = 'XLOOKUP(kit,kits[kit],kits[price])*IF(strategy="now",1,100)'
    model = variant(tmp_path, "whole-disease", tables, cost_faecal_test=price)
    write_folder(model, {"parameters": [*rows_of(model / "parameters.csv"), ["kit", "cheap"]]})
    assert prepared(model)[0]["cost_faecal_test"].ravel() == approx([4, 9])


def test_an_input_of_the_engine_cannot_be_a_label(tmp_path):
    model = variant(tmp_path, "whole-disease", stent_share='"half"')
    assert "stent_share holds text, where the model needs a number" in problems(model)[0]
