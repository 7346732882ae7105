"""Each library that the code imports is declared, and not merely brought in by another."""

import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
EXTRAS = PROJECT["optional-dependencies"]
# Ruff sees to it that each statement starts a line.
IMPORT = re.compile(r"^ *(?:from (\w[\w.]*) import |import ([\w., ]+)(?:#|$))", re.MULTILINE)


def name_of(requirement):
    return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")


def undeclared(source, requirements, distributions):
    declared = set(map(name_of, requirements))
    names = (name for found in IMPORT.findall(source) for name in "".join(found).split(","))
    modules = {re.search(r"\w+", name)[0] for name in names}
    return {
        module
        for module in modules - sys.stdlib_module_names - {"xlcrc", "tests", "workbooks"}
        if not declared & set(map(name_of, distributions.get(module, [module])))
    }


@pytest.fixture(scope="module")
def distributions():
    return packages_distributions()


@pytest.mark.parametrize(
    ("folder", "extras"), [("xlcrc", ["cluster"]), ("tests", ["test", "test-lifelines"])]
)
def test_each_import_is_declared(folder, extras, distributions):
    requirements = PROJECT["dependencies"] + [line for extra in extras for line in EXTRAS[extra]]
    found = {
        (path.name, module)
        for path in (ROOT / folder).rglob("*.py")
        if "benchmarks" not in path.parts  # scripts, which import their neighbours
        for module in undeclared(path.read_text("utf-8"), requirements, distributions)
    }
    assert found == set()


def test_an_import_inside_a_function_counts():
    source = "import os, PIL\ndef f():\n    from schedula.utils import EMPTY"
    assert undeclared(source, ["pillow>=10"], {"PIL": ["pillow"]}) == {"schedula"}


@pytest.mark.parametrize("library", ["formulas", "numba", "openpyxl"])
def test_a_library_whose_private_parts_are_used_has_an_upper_bound(library):
    (requirement,) = [line for line in PROJECT["dependencies"] if name_of(line) == library]
    assert "<" in requirement
