import contextlib
import functools
import gc
import itertools
import os

import pyopenvba.vba
import pytest
import typer.testing
from hypothesis import settings
from typer.testing import CliRunner

import xlcrc
from tests.support import write_folder, write_workbook
from tests.support.hiv import HIV
from tests.support.office import Office
from xlcrc.cli import app
from xlcrc.review.check import recomputation
from xlcrc.spreadsheet import libreoffice

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")
# Else Hypothesis parses each module that is loaded, for constants to draw. That takes seconds, and
# makes the examples depend on which other tests are run.
with contextlib.suppress(ImportError):  # its older versions do not
    from hypothesis.internal.conjecture import providers

    providers.is_local_module_file = lambda _: False


SIMULATIONS = ("coordinator", "whole_disease", "patients", "review")


def pytest_configure():
    # The workers already fill the cores, so spare threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Containers often set this, and each process that the tests start would compile pandas anew.
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    # Or each command that a test gives would first build all the others anew.
    typer.testing._get_command = functools.cache(typer.testing._get_command)
    # Each workbook with buttons has the same VBA, which is slow to compress.
    pyopenvba.vba.compress = functools.cache(pyopenvba.vba.compress)


def pytest_collectstart():
    gc.disable()  # importing makes many objects and little garbage


def pytest_collection_modifyitems(items):
    """The first worker compiles the patient loops at once, so the others find them in the cache."""
    items.sort(key=lambda item: item.path.parent.name not in SIMULATIONS)


def pytest_collection_finish():
    # Workbooks make many objects, and each collection would visit all the libraries' own again.
    gc.freeze()
    gc.set_threshold(400_000, 20, 20)
    gc.enable()


@pytest.fixture(scope="session", autouse=True)
def office(tmp_path_factory):
    with Office(tmp_path_factory.mktemp("office")) as kept, pytest.MonkeyPatch.context() as patch:
        patch.setattr(libreoffice, "convert", lambda path, ending, *_: kept.convert(path, ending))
        patch.setattr(recomputation, "recalculate", kept.recalculate)
        yield kept


@pytest.fixture
def whole_export(monkeypatch):
    """`check` reads the .xlsx file that LibreOffice saves, as it does for a user."""
    monkeypatch.setattr(recomputation, "recalculate", libreoffice.recalculate)


@pytest.fixture
def workbook(tmp_path):
    numbers = itertools.count()
    return lambda tables: write_workbook(tmp_path / f"model{next(numbers)}.xlsx", tables)


@pytest.fixture
def folder(tmp_path):
    numbers = itertools.count()
    return lambda tables, **how: write_folder(tmp_path / f"model{next(numbers)}", tables, **how)


@pytest.fixture
def results_of(tmp_path, workbook):
    """Runs a model, and gives its results workbook."""
    numbers = itertools.count()

    def run(tables, **options):
        model = workbook(tables) if isinstance(tables, dict) else tables
        return xlcrc.run(model, tmp_path / f"results{next(numbers)}.xlsx", **options).workbook

    return run


@pytest.fixture(scope="session")
def _hiv_results(tmp_path_factory):
    place = tmp_path_factory.mktemp("hiv")
    return xlcrc.run(write_folder(place / "hiv", HIV), place / "hiv.xlsx").workbook.read_bytes()


@pytest.fixture
def hiv_results(_hiv_results, tmp_path):
    path = tmp_path / "hiv-results.xlsx"
    path.write_bytes(_hiv_results)
    return path


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
