"""The VBA project, read back by outside programs."""

import json
import re
import shlex
import shutil
import zipfile
from types import SimpleNamespace

import olefile
import openpyxl
import pytest
from oletools.olevba import VBA_Parser
from openpyxl.comments import Comment
from pyopenvba import ExcelFile

import xlcrc
from tests.support import needs_libreoffice, sheet_in, survival
from tests.support.ooxml import rule_faults
from xlcrc.excel import buttons
from xlcrc.workbook.files import macros

FUNCTIONS = ["validate", "run", "check", "dsa", "psa", "audit"]


@pytest.fixture(scope="module")
def _new(tmp_path_factory):
    return xlcrc.new("blank", tmp_path_factory.mktemp("new") / "model.xlsm").path


@pytest.fixture
def xlsm(_new, tmp_path):
    return shutil.copy(_new, tmp_path / "model.xlsm")


def modules(path):
    return {
        name.rsplit(".", 1)[0]: text for _, _, name, text in VBA_Parser(str(path)).extract_macros()
    }


def bound_macros(path):
    package = zipfile.ZipFile(path)
    drawings = "".join(
        package.read(name).decode() for name in package.namelist() if name.endswith(".vml")
    )
    return re.findall(r"FmlaMacro>\[0\]!xlcrc_(\w+)", drawings)


def test_each_button_calls_a_function_that_exists(xlsm):
    found = modules(xlsm)
    calls = re.findall(
        r'Sub xlcrc_(\w+)\(\)\s+RunPython "from xlcrc.excel import buttons; buttons.(\w+)\(\)"',
        found["xlcrc_buttons"],
    )
    assert calls == [(name, name) for name in FUNCTIONS]
    assert all(callable(getattr(buttons, name)) for name in FUNCTIONS)
    assert bound_macros(xlsm) == FUNCTIONS
    assert "Function RunPython" in found["xlwings"]
    assert "Dictionary" in found


def test_each_sheet_has_a_document_module(xlsm):
    book = openpyxl.load_workbook(xlsm)
    project = (
        olefile.OleFileIO(zipfile.ZipFile(xlsm).read("xl/vbaProject.bin"))
        .openstream("PROJECT")
        .read()
        .decode()
    )
    assert set(re.findall(r"Document=(\w+)", project)) == {
        book.code_name,
        *(s.sheet_properties.codeName for s in book),
    }


def test_xlwings_settings_suit_onedrive(xlsm):
    rows = list(sheet_in(xlsm, "xlwings.conf").values)
    assert rows[0] == ("ADD_WORKBOOK_TO_PYTHONPATH", "false")
    assert all(all(row) for row in rows)


@needs_libreoffice
def test_libreoffice_binds_the_buttons_beside_a_comment(xlsm, tmp_path, office):
    book = openpyxl.load_workbook(xlsm, keep_vba=True)
    book["xlcrc"]["B13"].comment = Comment("Enough draws?", "me")
    book.save(xlsm)
    xlsm = xlcrc.convert(xlsm, tmp_path / "commented.xlsm").path
    text = office.convert(xlsm, "fods").decode()
    assert re.findall(r"script:[\w.]*xlcrc_buttons\.xlcrc_(\w+)", text) == FUNCTIONS
    assert "Enough draws?" in text


def test_buttons_come_and_go_with_the_ending(_small, _small_results, tmp_path):
    assert bound_macros(_small_results) == FUNCTIONS
    assert xlcrc.check(_small_results).passed
    without = xlcrc.run(_small, tmp_path / "results.xlsx")
    assert without.notes == []
    assert not {"xlcrc", "xlwings.conf"} & set(openpyxl.load_workbook(without.workbook).sheetnames)


def test_a_users_own_macros_are_kept(_small, tmp_path):
    theirs = shutil.copy(_small, tmp_path / "theirs.xlsm")
    with ExcelFile(theirs) as book:
        book.vba_project().add_module("Mine", "Sub Hello()\r\nEnd Sub\r\n")
        book.vba_project().delete_module("xlcrc_buttons")
        book.save()
    converted = xlcrc.convert(theirs, tmp_path / "both.xlsm").path
    assert {"Mine", "xlcrc_buttons", "xlwings"} <= modules(converted).keys()
    assert bound_macros(converted) == FUNCTIONS
    assert "lacks your macros" in xlcrc.convert(theirs, tmp_path / "plain.xlsx").notes[0]


@pytest.mark.parametrize("has_own_macros", [False, True])
def test_a_comment_on_the_buttons_sheet_keeps_the_buttons(xlsm, tmp_path, has_own_macros):
    book = openpyxl.load_workbook(xlsm, keep_vba=True)
    book["xlcrc"]["B13"].comment = Comment("Enough draws?", "me")
    book["parameters"]["B2"].comment = Comment("From the trial", "me")
    book.save(xlsm)
    if has_own_macros:
        with ExcelFile(xlsm) as project:
            project.vba_project().add_module("Mine", "Sub Hello()\r\nEnd Sub\r\n")
            project.save()
    path = xlsm
    for name in ("once.xlsm", "twice.xlsm"):
        path = xlcrc.convert(path, tmp_path / name).path
        sheet = (book := openpyxl.load_workbook(path, keep_vba=True))["xlcrc"]
        drawing = zipfile.ZipFile(path).read(sheet.legacy_drawing).decode()  # the one in use
        assert re.findall(r"!xlcrc_(\w+)", drawing) == FUNCTIONS
        assert drawing.count('ObjectType="Note"') == 1
        assert len(set(re.findall(r'id="_x0000_s(\d+)"', drawing))) == len(FUNCTIONS) + 1
        assert sheet["B13"].comment.text == "Enough draws?"
        assert book["parameters"]["B2"].comment.text == "From the trial"
    assert rule_faults(path) == []


def test_an_older_project_gains_the_newer_macros(xlsm, tmp_path):
    with ExcelFile(xlsm) as book:
        book.vba_project().add_module("Mine", "Sub Hello()\r\nEnd Sub\r\n")
        book.set_module(
            "xlcrc_buttons", book.get_module("xlcrc_buttons").split("Sub xlcrc_type")[0]
        )
        book.vba_project().delete_module("xlcrc_batches")
        book.save()
    found = modules(xlcrc.convert(xlsm, tmp_path / "new.xlsm").path)
    assert re.findall(r"Sub xlcrc_(\w+)", found["xlcrc_buttons"]) == [*FUNCTIONS, "type"]
    assert "Function xlcrc_batch(" in found["xlcrc_batches"]


@pytest.mark.parametrize("folder", ["opt", "Ann Lee", "O'Neil (2) & co", 'a "b" $c\\d'])
def test_a_mac_finds_an_interpreter_whose_path_has_spaces(workbook, tmp_path, monkeypatch, folder):
    python = f"/Users/{folder}/bin/python"
    monkeypatch.setattr(macros, "sys", SimpleNamespace(platform="darwin", executable=python))
    book = openpyxl.load_workbook(xlcrc.convert(workbook(survival()), tmp_path / "mac.xlsm").path)
    setting = dict(book["xlwings.conf"].values)["INTERPRETER_MAC"]
    assert setting.startswith("/")
    # xlwings puts it in an AppleScript string, which escapes as JSON does, and then in a command.
    assert shlex.split(json.loads(f'"{setting}"') + " -B") == [python, "-B"]


def test_doctor_says_how_to_mend_what_is_missing(cli, monkeypatch):
    monkeypatch.setattr("xlcrc.excel.doctor.find_libreoffice", lambda: None)
    findings = {
        finding["name"]: finding
        for finding in json.loads(cli("doctor", "--json").stdout)["findings"]
    }
    assert findings["xlwings"]["found"]
    assert not findings["LibreOffice"]["found"]
    assert "Install LibreOffice" in cli("doctor").stdout
    assert {"Python", "Excel"} <= findings.keys()
