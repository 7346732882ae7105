import json

import openpyxl
import typer
from typer.testing import CliRunner

from xlcrc.cli import fitting
from xlcrc.cli.options import ListOptions, with_groups
from xlcrc.cli.output import reporting_problems

app = typer.Typer()
app.command(cls=ListOptions)(reporting_problems(with_groups(fitting.fit)))


def command(path, *words):
    words = [path, "--time", "time", "--event", "status", *words]
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


def test_json_is_one_object_and_nothing_is_written(trial, table, tmp_path):
    path = table(trial)
    done = command(path, "--covariates", "age", "sex", "--where", "arm=Obs", "arm=Lev", "--json")
    document = json.loads(done.stdout)
    assert list(document["coefficients"]) == ["intercept", "age", "sex"]
    assert {"shape", "log_likelihood", "aic", "parameters", "covariance"} <= document.keys()
    assert document["patients"] == (trial.arm != "Lev+5FU").sum()
    assert list(tmp_path.iterdir()) == [path]


def test_the_workbook_and_figures(trial, table, tmp_path):
    done = command(table(trial), "--figures", tmp_path / "figures", "--figure-format", "svg")
    assert done.exit_code == 0
    assert "--time-unit" in done.stderr
    book = openpyxl.load_workbook(tmp_path / "patients0-results.xlsx")
    assert book.sheetnames == [
        "Fit",
        "parameters",
        "covariance",
        "Curves",
        "Extrapolation",
        "Chart data",
    ]
    assert [len(chart.series) for chart in book["Fit"]._charts] == [2, 8, 8]
    assert [len(chart.series) for chart in book["Extrapolation"]._charts] == [9, 9]
    assert len(list((tmp_path / "figures").glob("*.svg"))) == 5


def test_the_figures_as_png(trial, table, tmp_path):
    words = ["--compare", "weibull", "--json", "--figures", tmp_path, "--figure-format", "png"]
    assert command(table(trial), *words).exit_code == 0
    assert len(list(tmp_path.glob("*.png"))) == 5


def test_a_users_file_is_kept_unless_forced(trial, table, tmp_path):
    path, mine = table(trial), tmp_path / "patients0-results.xlsx"
    mine.write_bytes(b"mine")
    few = ["--compare", "weibull"]
    assert command(path, *few).exit_code == 2
    assert mine.read_bytes() == b"mine"
    assert command(path, *few, "--force").exit_code == 0
    assert command(path, *few).exit_code == 0


def test_bad_input_exits_with_its_cell(table):
    done = command(table([["time", "status"], [1, 1], ["NA", 0]]), "--json")
    assert done.exit_code == 2
    assert "patients0.csv, row 3 (cell A3)" in done.stderr
    assert json.loads(done.stdout)["problems"][0]["cell"] == "A3"
