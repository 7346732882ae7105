"""The source that is written for a model, and the cache of its compiled loop."""

import ast
import importlib
import os
import pickle
import shutil
import subprocess
import sys

import pytest

import xlcrc
from tests.support import ROOT, total
from tests.support.random_simulations import RICH
from tests.support.simulations import loaded, prepared, simulation
from xlcrc import limits
from xlcrc.kinds.patient_level.engine import compiling
from xlcrc.kinds.simulation.engine import loop, scalars, special
from xlcrc.kinds.simulation.logic import logic_of


def model(name="level", event="fall", label="high", number=2, rows=2, override=None):
    quoted = '"' + label.replace('"', '""') + '"'
    return simulation(
        {"horizon": 3 + number, "seed": number, "discount_costs": 0.01 * (number - 2)},
        parameters=f"{name}_rate | {number}; price | 1",
        attributes=[["attribute", "initial"], [name, f"RAND()*{number}"], ["grade", quoted]],
        events=[["event", "time"], [event, f"EXPON.INV(RAND(),{name}_rate)"]],
        actions=[["event", "set", "value", "when"], [event, name, f"{name}+2", f"grade={quoted}"]],
        payoffs=[["outcome", "value", "component"], ["cost", f"price*LOOKUP({name},bands[start],bands[{name}])", label], ["qalys", number]],
        groups=[["group", "when"], [label, f"{name}>{number}/2"]],
        strategies=[["strategy", "price"], ["usual", override], [label, 5]],
        bands=[["start", name], *([row, row * number] for row in range(rows))],
    )  # fmt: skip


@pytest.mark.parametrize(
    "change",
    [
        {"number": 3},
        {"rows": 5},
        {"override": 4},
        {"name": "größe", "event": "import"},
        {"name": "__import__", "event": "v"},
        {"label": "a\"); print('b') #"},
        {"label": "{0}\\n%s'''"},
    ],
    ids=str,
)
def test_other_numbers_and_names_have_the_same_loop(change):
    usual, other = (prepared(tables)[0].program.loop for tables in (model(), model(**change)))
    assert other.source == usual.source
    assert loop._with_logic(other) is loop._with_logic(usual)  # so nothing is compiled


def test_validation_the_warnings_and_the_run_share_one_logic():
    before = logic_of.cache_info()
    xlcrc.run(loaded(model()))
    assert logic_of.cache_info().misses == before.misses + 1


def test_the_source_holds_only_numbers_and_our_own_names():
    ours = {*scalars.NAMES, *special.NAMES, "uniform", "range", "float"}
    ours |= {"p", "spans", "v", "own", "arm", "event", "time", "row", "failed"}
    for node in ast.walk(ast.parse(prepared(RICH)[0].program.loop.source)):
        assert not isinstance(node, ast.Attribute)
        if isinstance(node, ast.Name):
            assert node.id in ours or node.id.rstrip("0123456789") in ("t", "part_")
        if isinstance(node, ast.Constant):
            assert isinstance(node.value, int | float)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("+".join(["n"] * 3000), 9000),
        ("n" + "/n*n" * 1000, 3),
        ("IF(n>0,1+" * 60 + "n" + ",0)" * 60, 63),
        (f"IFS({','.join(f'n={k},{2 * k}' for k in range(40, 0, -1))})", 6),
        (f"CHOOSE(n,{','.join(f'n*{k}' for k in range(1, 255))})", 9),
        (f"1*AND({','.join(f'n+{k}>0' for k in range(255))})", 1),
    ],
    ids=["sum", "quotients", "nested", "cases", "options", "conditions"],
)
def test_long_and_deep_expressions(expression, expected):
    tables = simulation({"patients": 2}, attributes="n | 3", events="death | 1 | yes", payoffs=f"qalys | {expression}")  # fmt: skip
    assert total(xlcrc.run(loaded(tables)), "qalys") == pytest.approx(expected)


def test_a_model_too_large_to_compile_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "OPERATIONS", 5)
    with pytest.raises(xlcrc.ModelError, match="too large to compile"):
        xlcrc.run(loaded(model()))


LOADING = """
import pickle, sys
from xlcrc.kinds.simulation.engine.loop import _with_logic, compiled
for loop, packed, sums in pickle.load(sys.stdin.buffer):
    assert (loop(packed, 1, range(3)) == sums).all()
    statistics = compiled(_with_logic(loop)).stats
    print(len(statistics.cache_hits), len(statistics.cache_misses))
"""


def test_a_new_process_loads_two_models_from_the_cache(compiled, every_function):
    """The second calls SciPy's functions."""
    jobs = [(each.simulate, packed, each.simulate(packed, 1, range(3))) for each, packed in (prepared(RICH), every_function)]  # fmt: skip
    printed = subprocess.check_output(
        [sys.executable, "-c", LOADING], input=pickle.dumps(jobs), cwd=ROOT
    )
    assert printed.split() == [b"1", b"0"] * 2


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """A loop that is quick to compile, in a package of its own."""
    monkeypatch.setattr("numba.config.CACHE_DIR", "")
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "tiny_loop.py").write_text("def double(n):\n    return 2 * n\n")
    yield importlib.import_module("tiny_loop").double
    del sys.modules["tiny_loop"]


@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache is elsewhere")
@pytest.mark.parametrize("has_home", [True, False])
def test_an_install_that_cannot_be_written_to(installed, has_home, tmp_path, monkeypatch):
    # A file in the folder's place stops even an administrator.
    shutil.rmtree(tmp_path / "__pycache__", ignore_errors=True)
    (blocked := tmp_path / "__pycache__").touch()
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home" if has_home else blocked))
    assert compiling.compiled(installed)(4) == 8
    assert len(list(tmp_path.rglob("*.nbi"))) == has_home


def test_the_cache_keeps_the_loops_that_were_last_used(installed, tmp_path, monkeypatch):
    monkeypatch.setattr(compiling, "CACHED_LOOPS", 2)
    compiling.compiled(installed)(4)
    own = set((folder := tmp_path / "__pycache__").iterdir())
    for file in own:
        os.utime(file, (1, 1))
    for age, name in enumerate(["loop.old-1", "loop.new-1"], 2):
        for ending in (".nbi", ".1.nbc"):
            (file := folder / f"{name}{ending}").touch()
            os.utime(file, (age, age))
    compiling._compiled.__wrapped__(installed)  # as a new process would
    assert set(folder.iterdir()) == own | {folder / "loop.new-1.nbi", folder / "loop.new-1.1.nbc"}
