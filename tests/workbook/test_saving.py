"""Nobody's work is overwritten, and no file is left half written."""

import errno
import os
import signal
import stat
import subprocess
import sys

import pytest
from openpyxl.comments import Comment

import xlcrc
from tests.support import ROOT, edit, sheet_in, survival, write_folder
from tests.support.written import results_fixture
from xlcrc import limits
from xlcrc.api import probabilistic, round_trip

MODEL = survival(more_parameters=[["third", 1 / 3], ["twice", "=B2 * 2"]])
output = results_fixture(MODEL)


@pytest.fixture
def model(output):
    return output.with_name("model.xlsx")


def assert_refused(phrase, model, output, **options):
    before = output.read_bytes()
    with pytest.raises(xlcrc.ModelError, match=phrase):
        xlcrc.run(model, output, **options)
    assert output.read_bytes() == before


def test_an_untouched_output_is_replaced(model, output):
    xlcrc.run(edit(model, parameters={"B2": 0.5}), output)
    assert xlcrc.load(output).tables["parameters"]["value"][2] == 0.5


EDITS = [
    {"parameters": {"B2": 0.3}},
    {"parameters": {"I9": "a thought"}},
    {"change": lambda book: book.create_sheet("Mine")},
    {"change": lambda book: setattr(book["states"]["A2"], "comment", Comment("why?", "me"))},
]


@pytest.mark.parametrize("change", EDITS)
def test_an_edited_output_needs_force(model, output, change):
    assert_refused("edited since", model, edit(output, **change))


def test_force_replaces_an_output_with_all_those_edits(model, output):
    for change in EDITS:
        edit(output, **change)
    xlcrc.run(model, output, force=True)
    assert xlcrc.check(output).passed


def test_somebody_elses_file_needs_force(model, workbook):
    assert_refused("did not write it", model, workbook({"Budget": [[1]]}))


def test_the_input_is_never_replaced(model):
    assert_refused("is an input", model, model.parent / "." / model.name, force=True)


def test_a_read_only_output_is_kept(model, output):
    output.chmod(0o444)
    assert_refused("read-only", model, output, force=True)


@pytest.mark.parametrize("lock", ["~${}", ".~lock.{}#"])
def test_a_lock_file_is_named_and_force_goes_on(model, tmp_path, lock):
    output = xlcrc.convert(model, tmp_path / "copy.xlsx").path
    (lock := output.with_name(lock.format(output.name))).touch()
    with pytest.raises(xlcrc.ModelError, match="is open") as error:
        xlcrc.convert(model, output)
    assert lock.name in str(error.value)
    xlcrc.convert(model, output, force=True)
    assert lock.exists()


@pytest.mark.parametrize(
    "failure", [OSError(errno.ENOSPC, "No space left on device"), KeyboardInterrupt()]
)
def test_a_failed_write_leaves_the_old_file_and_no_other(model, output, monkeypatch, failure):
    before = {path: path.read_bytes() for path in output.parent.iterdir()}

    def fail(_):
        raise failure

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(xlcrc.ModelError if isinstance(failure, OSError) else KeyboardInterrupt):
        xlcrc.run(model, output)
    assert {path: path.read_bytes() for path in output.parent.iterdir()} == before


def test_a_folder_with_another_model_needs_force(model, tmp_path):
    target = xlcrc.new("blank", tmp_path / "mine").path
    xlcrc.new("blank", target)
    with pytest.raises(xlcrc.ModelError, match="already holds"):
        xlcrc.convert(model, target)
    xlcrc.convert(model, target, force=True)
    assert xlcrc.load(target).strategies == ["base"]


UNCERTAIN = survival(
    parameters=[
        ["parameter", "value", "distribution", "se"],
        ["p_die", 0.2, "beta", 0.02],
        ["cost_care", 100],
    ]
)


def files_in(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


@pytest.fixture
def place(tmp_path, workbook, monkeypatch, cli):
    """Inputs of every kind, and other names for them. Any real work fails the test."""
    workbook(UNCERTAIN).rename("m.xlsx")
    workbook(UNCERTAIN).rename("other.xlsx")
    write_folder(tmp_path / "folder", UNCERTAIN)
    write_folder(tmp_path / "neighbour", UNCERTAIN)
    for link, target in {
        "soft.xlsx": "m.xlsx",
        "page.html": "m.xlsx",
        "door": "folder",
        "ahead.txt": "folder/new.csv",
        "later.csv": "o.xlsx",
        "loop.xlsx": "loop.xlsx",
    }.items():
        (tmp_path / link).symlink_to(target)
    os.link("m.xlsx", "hard.xlsx")
    os.link("folder/states.csv", "hard.csv")
    (tmp_path / "mine.txt").write_text("my own")
    monkeypatch.delattr(probabilistic, "evaluate_draws")
    monkeypatch.delattr(round_trip, "scenario_runs")
    return tmp_path


@pytest.mark.parametrize(
    ("command", "phrase"),
    [
        ("psa m.xlsx --draws-csv m.xlsx --force", "is an input"),
        ("psa m.xlsx --draws-csv folder/../m.xlsx --force", "is an input"),
        ("psa folder --draws-csv door/states.csv --force", "is an input"),
        ("psa folder --draws-csv hard.csv --force", "is an input"),
        ("psa m.xlsx --template other.xlsx --draws-csv other.xlsx --force", "is an input"),
        ("run m.xlsx -o soft.xlsx --force", "is an input"),
        ("run soft.xlsx -o hard.xlsx --force", "is an input"),
        ("run m.xlsx --resume m.xlsx --force", "is an input"),
        ("run m.xlsx --link t=other.xlsx -o other.xlsx --force", "is an input"),
        ("run m.xlsx --link t=folder --resume folder/states.csv --force", "is an input"),
        ("dsa m.xlsx --template other.xlsx -o other.xlsx --force", "is an input"),
        ("budget m.xlsx --cases 1 -o hard.xlsx --force", "is an input"),
        ("calibrate m.xlsx --targets other.xlsx -o other.xlsx --force", "is an input"),
        ("compare m.xlsx -o soft.xlsx --force", "is an input"),
        ("fit m.xlsx --time t --event e -o hard.xlsx --force", "is an input"),
        ("audit m.xlsx -o page.html --force", "is an input"),
        ("diff other.xlsx m.xlsx -o soft.xlsx --force", "is an input"),
        ("convert folder door --force", "is an input"),
        ("psa m.xlsx -o o.xlsx --draws-csv o.xlsx --force", "both the workbook and the draws"),
        ("psa m.xlsx -o o.xlsx --draws-csv O.XLSX --force", "named for both"),
        ("psa m.xlsx -o o.xlsx --draws-csv later.csv --force", "named for both"),
        ("psa m.xlsx -o o.xlsx --draws-csv o.xlsx.resume", "named for both"),
        ("psa m.xlsx -o o.xlsx --draws-csv o.xlsx/d.csv", "named for both"),
        ("psa m.xlsx --figures f --draws-csv f", "named for both"),
        ("run m.xlsx -o o.xlsx --figures o.xlsx", "named for both"),
        ("run m.xlsx -o o.xlsx --resume o.xlsx", "named for both"),
        ("psa folder --draws-csv folder/draws.csv --force", "read as a table"),
        ("psa folder --draws-csv door/draws.CSV --force", "read as a table"),
        ("psa folder --draws-csv ahead.txt --force", "read as a table"),
        ("psa folder --draws-csv neighbour/draws.csv", "read as a table"),
        ("psa m.xlsx --draws-csv mine.txt", "with other content"),
        ("psa m.xlsx --draws-csv folder --force", "is a folder"),
        ("run m.xlsx --figures mine.txt --force", "is a file"),
        ("run m.xlsx -o mine.txt/o.xlsx --force", "is a file"),
        ("run m.xlsx -o loop.xlsx --force", "cannot be written"),
    ],
)
def test_a_refusal_comes_before_the_work_and_changes_nothing(place, cli, command, phrase):
    before, result = files_in(place), cli(*command.split())
    assert result.exit_code == 2
    assert phrase in " ".join(result.output.split())
    assert files_in(place) == before


def test_too_large_a_workbook_is_refused_before_the_work(place, monkeypatch):
    monkeypatch.setattr(limits, "LIVE_CELLS", 10)
    with pytest.raises(xlcrc.ModelError, match="would need about"):
        xlcrc.psa("m.xlsx", "o.xlsx")


def test_one_refused_file_stops_the_others(workbook, tmp_path):
    model, table = workbook(UNCERTAIN), tmp_path / "draws.csv"
    table.write_text("draw,my own\n")
    before = files_in(tmp_path)
    with pytest.raises(xlcrc.ModelError, match="with other content"):
        xlcrc.psa(model, tmp_path / "new/o.xlsx", draws=5, draws_csv=table)
    assert files_in(tmp_path) == before


def test_a_full_disk_leaves_no_part_of_a_folder(model, tmp_path, monkeypatch):
    before, room = files_in(tmp_path), iter(range(2))

    def fill(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fill)
    with pytest.raises(xlcrc.ModelError, match="No space"):
        xlcrc.convert(model, tmp_path / "new/folder")
    assert files_in(tmp_path) == before


def test_an_edit_during_the_work_is_kept(workbook, tmp_path):
    model = workbook(UNCERTAIN)
    output = xlcrc.run(model, tmp_path / "o.xlsx").workbook
    with pytest.raises(xlcrc.ModelError, match="edited since"):
        xlcrc.psa(model, output, draws=5, progress=lambda *_: edit(output, states={"H9": "mine"}))


def test_a_link_is_written_through_and_the_mode_is_kept(model, tmp_path):
    target, link = xlcrc.convert(model, tmp_path / "far/real.xlsx").path, tmp_path / "link.xlsx"
    target.chmod(0o600)
    link.symlink_to(target)
    xlcrc.convert(edit(model, parameters={"B2": 0.3}), link)
    assert link.is_symlink()
    assert sheet_in(target, "parameters")["B2"].value == 0.3
    assert stat.S_IMODE(target.stat().st_mode) == 0o600


def test_ctrl_c_waits_for_the_files_and_handlers_are_given_back(model, tmp_path, monkeypatch):
    on_sigterm = signal.getsignal(signal.SIGTERM)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    monkeypatch.setattr(os, "fsync", lambda _: signal.raise_signal(signal.SIGINT))
    with pytest.raises(KeyboardInterrupt):
        xlcrc.convert(model, tmp_path / "folder")
    assert signal.signal(signal.SIGINT, previous) is signal.default_int_handler
    assert signal.getsignal(signal.SIGTERM) == on_sigterm
    assert sorted(path.stem for path in (tmp_path / "folder").iterdir()) == sorted(survival())


@pytest.mark.skipif(sys.platform == "win32", reason="Windows ends a process without a signal")
def test_sigterm_leaves_no_temporary_file(tmp_path):
    script = (
        "import os, signal, sys, xlcrc\n"
        "os.fsync = lambda _: os.kill(os.getpid(), signal.SIGTERM)\n"
        "xlcrc.new('blank', sys.argv[1])"
    )
    ended = subprocess.run(
        [sys.executable, "-c", script, tmp_path / "m.xlsx"], cwd=ROOT, check=False
    )
    assert ended.returncode == -signal.SIGTERM
    assert [path.name for path in tmp_path.iterdir()] == ["m.xlsx"]


def test_a_refused_demo_writes_nothing(cli, tmp_path):
    (tmp_path / "treatment-results.xlsx").write_text("my own")
    assert cli("demo").exit_code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["treatment-results.xlsx"]
