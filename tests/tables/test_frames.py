"""Models that are built from DataFrames."""

from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import xlcrc
from tests.support import SURVIVAL, SURVIVAL_YEARS, survival, total
from tests.support.bundled import loaded
from xlcrc.bundled import bundled_names


def frames(**changes):
    tables = {
        name: pd.DataFrame([dict(zip(header, row, strict=False)) for row in rows], columns=header)
        for name, (header, *rows) in SURVIVAL.items()
    }
    return tables | changes


def parameters(p_die, cost_care, dtype=object):
    values = pd.Series([p_die, cost_care], ["p_die", "cost_care"], dtype)
    return values.rename_axis("parameter").to_frame("value")


@pytest.mark.parametrize(
    "table",
    [
        parameters(0.2, 100, "float32"),
        parameters(0.2, 100, "Float64").assign(se=pd.NA, low=pd.NaT, high=None, group=np.nan),
        parameters(Decimal("0.2"), np.int8(100)),
        parameters("20%", "=p_die*500", "string"),
        parameters("0.2", "100", "category"),
        parameters(0.2, 100).reset_index().set_index("parameter", drop=False),
    ],
)
def test_every_spelling_of_a_table_gives_the_closed_form(table):
    before = table.copy(deep=True)
    result = xlcrc.run(xlcrc.load(frames(parameters=table)))
    assert total(result, "cost") == pytest.approx(100 * SURVIVAL_YEARS, rel=1e-12)
    assert result.warnings == []
    pd.testing.assert_frame_equal(table, before)


@pytest.mark.parametrize("name", bundled_names())
def test_a_models_tables_give_the_same_model(name):
    model = loaded(name)
    again = xlcrc.load(model.tables)
    assert (again.title, again.warnings) == (model.title, model.warnings)
    old, new = ({k: q.node for k, q in m._specification.quantities.items()} for m in (model, again))
    assert new == old
    assert again._specification.variants == model._specification.variants
    before, after = model.tables, again.tables  # each use makes them anew
    assert after.keys() == before.keys()
    for table, frame in before.items():
        pd.testing.assert_frame_equal(after[table], frame)


def test_addresses_and_a_posterior_survive_the_tables(workbook):
    rows = [
        [],
        [None, "parameter", "value"],
        [None, "p_die", 0.2],
        [],
        [None, "cost_care", "=C3*500"],
    ]
    posterior = [["sample", "p_die"], [1, 0.19], [2, 0.21]]
    model = xlcrc.load(xlcrc.load(workbook(survival(parameters=rows, posterior=posterior))).tables)
    assert total(xlcrc.run(model), "cost") == pytest.approx(100 * SURVIVAL_YEARS)
    assert set(xlcrc.psa(model, draws=30).table()["p_die"]) == {0.19, 0.21}


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"parameters": parameters(0.2, None)}, "table 'parameters', row cost_care, column 'value': is blank"),
        ({"parameters": parameters(0.2, "2*").reset_index()}, "table 'parameters', row 1, column 'value': "),
        ({"parameters": parameters(0.2, [1])}, "table 'parameters', row cost_care, column 'value': a value of the type list"),
        ({"parameters": [["parameter", "value"]]}, "the table 'parameters' must be a DataFrame, not a list."),
        ({"Parameters": parameters(0.2, 1)}, "table 'Parameters': is given twice."),
        ({"states": pd.DataFrame()}, "table 'states': is empty."),
    ],
)  # fmt: skip
def test_a_fault_is_named_by_table_row_and_column(changes, message):
    with pytest.raises(xlcrc.ModelError) as error:
        xlcrc.load(frames(**changes))
    assert message in str(error.value)


def test_it_is_written_checked_converted_and_compared(tmp_path):
    model = xlcrc.load(frames(parameters=parameters(0.2, "p_die*500")))
    assert xlcrc.audit(model).passed
    for name in ("copy.xlsx", "copy"):
        copy = xlcrc.convert(model, tmp_path / name).path
        assert total(xlcrc.run(copy), "cost") == pytest.approx(100 * SURVIVAL_YEARS)
    other = xlcrc.load(frames(parameters=parameters(0.3, "p_die*500")))
    assert list(xlcrc.diff(model, other).changes["row"]) == ["p_die"]
    with pytest.raises(xlcrc.ModelError, match="replaced by another model"):
        xlcrc.convert(other, tmp_path / "copy.xlsx")


def test_an_edit_to_a_models_tables_does_not_stay(folder):
    model = xlcrc.load(folder(survival()))
    tables = model.tables
    tables["parameters"]["value"] = [0.2, 500]
    assert model.tables["parameters"]["value"].tolist() == [0.2, 100]
    assert xlcrc.load(tables).tables["parameters"]["value"].tolist() == [0.2, 500]
