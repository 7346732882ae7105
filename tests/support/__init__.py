"""Small models and file tools that the tests share."""

import copy
import csv
import tempfile
from pathlib import Path

import pytest
from openpyxl.reader.excel import ExcelReader
from openpyxl.workbook.defined_name import DefinedNameList

import xlcrc
from tests.support.reading import formulas_in as formulas_in
from tests.support.reading import values_in as values_in
from tests.support.writing import edit as edit
from tests.support.writing import set_parameters as set_parameters
from tests.support.writing import write_workbook as write_workbook
from xlcrc.review.check import recomputation
from xlcrc.spreadsheet import libreoffice
from xlcrc.spreadsheet.libreoffice import find_libreoffice, recalculate

ROOT = Path(__file__).parents[2]
SHARED = ROOT.parent / "shared"

needs_libreoffice = pytest.mark.skipif(
    not find_libreoffice(), reason="LibreOffice Calc is not installed"
)
needs_shared = pytest.mark.skipif(not SHARED.exists(), reason="the reference files are absent")

# One risk of death, so that every result has a closed form.
SURVIVAL = {
    "settings": [["setting", "value"], ["cycles", 10], ["counting", "start"]],
    "parameters": [["parameter", "value"], ["p_die", 0.2], ["cost_care", 100]],
    "states": [["state", "initial", "tunnel", "dead"], ["well", 1], ["dead", None, None, "yes"]],
    "transitions": [
        ["from", "to", "probability"],
        ["well", "well", "rest"],
        ["well", "dead", "p_die"],
    ],
    "payoffs": [
        ["outcome", "state", "value", "to", "timing", "component"],
        ["cost", "well", "cost_care"],
    ],
}
SURVIVAL_YEARS = (1 - 0.8**10) / 0.2


def survival(**changes):
    """The survival model; `name=rows` replaces a table, and `more_name=rows` extends one."""
    return changed(SURVIVAL, **changes)


def changed(model, **changes):
    tables = copy.deepcopy(model)
    for name, rows in changes.items():
        if name.startswith("more_"):
            tables[name.removeprefix("more_")] += rows
        else:
            tables[name] = rows
    return {name: rows for name, rows in tables.items() if rows is not None}


def write_folder(folder, tables, encoding="utf-8", delimiter=","):
    folder.mkdir(parents=True, exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="", encoding=encoding) as file:
            csv.writer(file, delimiter=delimiter).writerows(rows)
    return folder


def sheet_in(path, name, data_only=False):
    """One sheet as openpyxl loads it, in a fraction of the time that all of them would take."""

    class Reader(ExcelReader):
        def read_worksheets(self):
            self.parser.sheets = [sheet for sheet in self.parser.sheets if sheet.name == name]
            self.parser.defined_names = DefinedNameList()  # they find their sheets by position
            super().read_worksheets()

    (reader := Reader(path, data_only=data_only)).read()
    return reader.wb[name]


def computed(path):
    """A workbook of the values that LibreOffice computes. Count on no formula or format in it."""
    target = path.with_name(f"computed-{path.name}")
    target.write_bytes(recomputation.recalculate(path.read_bytes()))  # see the fixture `office`
    return target


def recalculated(path, whole=False):
    """A copy that LibreOffice has computed and saved.

    It lacks the charts, pictures and print titles, so a test of what a save does needs `whole`.
    """
    target = path.with_name(f"recalculated-{path.name}")
    if whole:
        with tempfile.TemporaryDirectory() as place:
            (plain := Path(place, "model.xlsx")).write_bytes(libreoffice.strip(path.read_bytes()))
            target.write_bytes(libreoffice.convert(plain, "xlsx", Path(place, "profile")))
    else:
        target.write_bytes(recalculate(path.read_bytes()))
    return target


def total(run, outcome, strategy=None, subgroup="all", basis="discounted"):
    results = run.results
    keys = zip(
        *(results[name].tolist() for name in ("strategy", "subgroup", "outcome")), strict=True
    )
    row = list(keys).index((strategy or results.strategy[0], subgroup, outcome))
    return results[basis].iloc[row]


def problems(path):
    """Each problem as 'sheet!cell: message'."""
    with pytest.raises(xlcrc.ModelError) as error:
        xlcrc.run(path)
    return [
        f"{p.location.sheet}!{p.location.cell}: {p.message}" if p.location else p.message
        for p in error.value.problems
    ]
