import functools
import shutil

import pytest

import xlcrc
from tests.support import write_workbook
from tests.support.fake_excel import PERSONALITIES, SMALL, open_in_excel
from tests.support.fake_excel.counting import imitating
from xlcrc.excel import charts, session

_template = functools.cache(session.Template)  # which a press only reads


@pytest.fixture(params=PERSONALITIES)
def platform(request, tmp_path, monkeypatch):
    monkeypatch.setattr(session, "_PAUSE", 0)
    monkeypatch.setattr(session, "Template", _template)
    with imitating(request.param, tmp_path):
        yield request.param


@pytest.fixture
def undrawn(monkeypatch):
    """Drawing the pictures takes most of a press."""
    monkeypatch.setattr(charts, "drawn", lambda *_: b"")
    monkeypatch.setattr(charts, "picture", lambda *_: b"")


@pytest.fixture(scope="session")
def with_buttons(tmp_path_factory):
    """Gives a model's tables as an .xlsm file, which is made once and must not be changed."""
    made = {}

    def convert(tables):
        if (key := repr(tables)) not in made:
            place = tmp_path_factory.mktemp("buttons")
            source = write_workbook(place / "model.xlsx", tables)
            made[key] = xlcrc.convert(source, place / "model.xlsm").path
        return made[key]

    return convert


@pytest.fixture(scope="session")
def _small(with_buttons):
    return with_buttons(SMALL)


@pytest.fixture(scope="session")
def _small_results(_small):
    return xlcrc.run(_small, _small.with_name("run.xlsm")).workbook


@pytest.fixture
def has_batches():
    return True


@pytest.fixture
def opened(platform, has_batches, undrawn, with_buttons, tmp_path):
    """Opens a model, given as tables or as a file, or else a small one."""

    def open_model(model=SMALL):
        path = tmp_path / "Tāne's ø.xlsm"
        shutil.copy(with_buttons(model) if isinstance(model, dict) else model, path)
        return open_in_excel(path, platform, has_batches)

    return open_model
