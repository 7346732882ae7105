import pytest

from tests.support.pointing import markov_book, pointing


@pytest.fixture(scope="session")
def _theirs(tmp_path_factory):
    return markov_book(tmp_path_factory.mktemp("theirs") / "theirs.xlsx").read_bytes()


@pytest.fixture
def theirs(_theirs, tmp_path):
    """Writes the workbook again, with changes."""
    (path := tmp_path / "theirs.xlsx").write_bytes(_theirs)
    return lambda **changes: markov_book(path, **changes)


@pytest.fixture
def model(theirs, folder):
    return lambda *parameters, **tables: folder(pointing(*parameters, **tables))
