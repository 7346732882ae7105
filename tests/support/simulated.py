"""The bundled patient-level models, changed for a test."""

import csv
import shutil

import xlcrc
from tests.support import write_folder
from xlcrc.bundled import bundled_model
from xlcrc.kinds.whole_disease.simulator import CodedSimulator
from xlcrc.model.values.plan import Plan


def rows_of(path):
    return list(csv.reader(path.read_text("utf-8").splitlines()))


# The bundled posterior takes longer to read than the rest of the model.
FEW_SAMPLES = {"posterior": rows_of(bundled_model("whole-disease") / "posterior.csv")[:21]}


def variant(place, name, tables=None, **values):
    """A copy with other parameters and settings, and with tables replaced or (None) removed.

    It has few people and no scenarios, unless they are given.
    """
    folder = shutil.copytree(bundled_model(name), place / f"{name}{len(list(place.iterdir()))}")
    values = {"patients": 20_000, "patients_per_draw": 4_000} | values
    for table in ("settings", "parameters"):
        rows = rows_of(folder / f"{table}.csv")
        for row in rows:
            if row[0] in values:
                row[1] = values.pop(row[0])
                row[2:6] = [""] * 4 if table == "parameters" else row[2:6]  # its distribution
        write_folder(folder, {table: rows})
    assert not values
    for table, rows in {"scenarios": None, **(tables or {})}.items():
        (folder / f"{table}.csv").unlink(missing_ok=True)
        if rows:
            write_folder(folder, {table: rows})
    return folder


def prepared(path):
    """The model's inputs by name, and packed for its engine."""
    simulator = CodedSimulator(Plan(xlcrc.load(path)._specification))
    inputs = simulator.base_inputs()
    return inputs, simulator.pack(inputs)


def errors_of(run, subgroup="all"):
    return run.standard_errors.query("subgroup == @subgroup").set_index("strategy")
