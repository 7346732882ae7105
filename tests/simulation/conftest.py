"""Each new structure takes seconds to compile, so the loop runs as plain Python here."""

import numpy as np
import pytest

from tests.support.every_function import EVERY_FUNCTION
from tests.support.simulations import prepared
from xlcrc.kinds.simulation.engine import loop

_COMPILED = loop.compiled


@pytest.fixture(scope="module", autouse=True)
def _uncompiled():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(loop, "compiled", lambda plain: np.errstate(all="ignore")(plain))
        yield


@pytest.fixture
def compiled(monkeypatch):
    """For a test that needs the loop as users have it."""
    monkeypatch.setattr(loop, "compiled", _COMPILED)


@pytest.fixture(scope="session")
def every_function():
    return prepared(EVERY_FUNCTION)
