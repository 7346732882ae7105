"""Compiles a patient loop with Numba. The loops are plain Python, and also run as such."""

from __future__ import annotations

import contextlib
import os
import threading
import types
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from xlcrc.analysis.journal import source_digest
from xlcrc.kinds.patient_level.engine.calling import OPTIONS, call_as
from xlcrc.start_up import collect_sooner

Function = TypeVar("Function", bound=Callable[..., Any])
Record = Any  # one element of a structured array, whose fields read as attributes
Records = np.ndarray
Fields = Sequence[str | tuple[Any, ...]]

# Each function, with what is compiled for it.
_unregistered: dict[Callable[..., Any], Callable[..., Any]] = {}
_lock = threading.Lock()
CACHED_LOOPS = 100  # in a folder. Each structure of a simulation has one, of about 0.3 MB.


def jitable(function: Function, compiled_as: Callable[..., Any] | None = None) -> Function:
    """Marks a function that a compiled loop calls."""
    _unregistered[function] = compiled_as or function
    return function


def records(shape: int | tuple[int, ...], fields: Fields) -> Records:
    """A structured array of zeros. A field is a float's name, or (name, type[, shape])."""
    described = [(field, float) if isinstance(field, str) else field for field in fields]
    return np.zeros(shape, np.dtype((np.record, np.dtype(described, align=True))))


def as_records(fields: Mapping[str, np.ndarray], axes: int = 1) -> Records:
    """Join named arrays. Their first `axes` index the records, and any others lie in a field."""
    shape = np.broadcast_shapes(*(values.shape[:axes] for values in fields.values()))
    joined = records(shape, [(name, v.dtype, v.shape[axes:]) for name, v in fields.items()])
    for name, values in fields.items():
        joined[name] = values
    return joined


def compiled(loop: Callable[..., None]) -> Callable[..., None]:
    with _lock:
        return _compiled(loop)


@cache
def _compiled(loop: Callable[..., None]) -> Callable[..., None]:
    collect_sooner()  # or the compiler's garbage raises the peak of memory
    import numba

    if getattr(numba.config, "DISABLE_JIT", False):  # Numba's own switch, NUMBA_DISABLE_JIT
        return np.errstate(all="ignore")(loop)
    while _unregistered:
        call_as(*_unregistered.popitem())
    # Numba's cache watches only the loop's own file, so the name covers those that it calls.
    named = types.FunctionType(loop.__code__, loop.__globals__)
    named.__qualname__ = f"{loop.__name__}_{source_digest(loop.__module__, __name__)}"
    jit: Any = numba.jit
    try:
        result: Any = jit(cache=True, nogil=True, **OPTIONS)(named)
    except RuntimeError:  # no folder can hold the cache
        result = jit(nogil=True, **OPTIONS)(named)
    else:
        _make_room(Path(result.stats.cache_path), named.__qualname__)
    return cast(Callable[..., None], result)


def _make_room(folder: Path, wanted: str) -> None:
    """Delete the cached loops that have gone unused for longest. Numba never does."""
    with contextlib.suppress(OSError):  # another process may be doing the same
        for index in folder.glob(f"*.{wanted}-*.nbi"):
            os.utime(index)
        indexes = sorted(folder.glob("*.nbi"), key=lambda index: index.stat().st_mtime)
        for index in indexes[:-CACHED_LOOPS]:
            for file in (index, *folder.glob(f"{index.stem}.*.nbc")):
                file.unlink()
