"""A results workbook that several tests share."""

import shutil

import pytest

import xlcrc
from tests.support import write_workbook


def results_fixture(tables):
    """A fixture that runs the model once, and gives each test its own copy of the results.

    The model is copied too, and lies beside them as model.xlsx.
    """
    place = None

    @pytest.fixture
    def copied(tmp_path_factory, tmp_path):
        nonlocal place
        if not place:
            model = write_workbook(tmp_path_factory.mktemp("written") / "model.xlsx", tables)
            place = xlcrc.run(model, model.with_name("results.xlsx")).workbook.parent
        return shutil.copytree(place, tmp_path / "written") / "results.xlsx"

    return copied
