"""A command imports only what it uses."""

import json
import subprocess
import sys

import pytest

import xlcrc
from tests.support import ROOT
from xlcrc.defaults import FITTED_DISTRIBUTIONS
from xlcrc.survival.distributions import DISTRIBUTIONS

# One process runs each command in turn, and lists the modules that it holds after each.
COMMANDS = """
import json, os, sys
from xlcrc.cli import app

os.chdir(sys.argv[1])
modules = {}
for line in sys.argv[2:]:
    assert not app(line.split(), standalone_mode=False), line
    modules[line] = list(sys.modules)
import xlcrc
xlcrc.run("model.xlsx")._repr_html_()
assert "matplotlib" not in sys.modules, "a notebook's table needs no figure"
assert xlcrc.survival.results.Fit is xlcrc.Fit
print(json.dumps(modules))
"""
NEVER = (
    *("scipy", "numba", "matplotlib", "xlwings", "xlsxwriter"),
    *("xlcrc.survival", "xlcrc.api.probabilistic", "xlcrc.api.deterministic"),
)
FOR_HELP = ("numpy", "pandas", "openpyxl", "xlcrc.api", "xlcrc.model")


def test_commands_import_only_what_they_use(tmp_path, hiv_results):
    unwanted = {
        "--help": FOR_HELP,
        "fit --help": FOR_HELP,
        "new blank model.xlsx": ("pandas", "formulas"),
        f"check {hiv_results.name} --json": ("pandas",),
        "run model.xlsx": ("pandas", "xlcrc.kinds.simulation"),
        "audit model.xlsx": (),
    }
    words = [sys.executable, "-c", COMMANDS, tmp_path, *unwanted]
    printed = subprocess.run(words, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    modules = json.loads(printed.splitlines()[-1])
    found = {line: {*NEVER, *names} & {*modules[line]} for line, names in unwanted.items()}
    assert found == {line: set() for line in unwanted}


def test_public_names_are_listed_before_they_are_imported():
    assert set(xlcrc.__all__) <= set(dir(xlcrc))
    with pytest.raises(AttributeError, match="no attribute 'nothing'"):
        _ = xlcrc.nothing


def test_the_help_names_each_distribution():
    assert tuple(DISTRIBUTIONS) == FITTED_DISTRIBUTIONS
