"""The macro that takes many orders in one call, and what happens when it does not."""

import re
import subprocess

import openpyxl
import psutil
import pytest
import xlwings as xw
from pyopenvba import ExcelFile

from tests.support import needs_libreoffice
from tests.support.fake_excel import contents, messages, on
from xlcrc.excel import buttons, formats
from xlcrc.excel.batches import Batches, Order
from xlcrc.spreadsheet.libreoffice import find_libreoffice

LONG = "=" + "+".join(['LEN("ø😀")'] * 40)
ORDERS = {
    Order("Formula", "states", "F1", LONG): "",
    Order("Formula", "states", "F2", "'1-2"): "",
    Order("NumberFormat", "states", "G1:G2,G4", '"£"#,##0.00'): "",
    Order("Font.Bold", "states", "G1:G3", "True"): "",
    Order("Font.Size", "states", "G1", "10.5"): "",
    Order("Font.Color", "states", "G1", str(0x563412)): "",
    Order("Interior.Color", "states", "G1", str(0xEFCDAB)): "",
    Order("WrapText", "states", "G1", "True"): "",
    Order("ColumnWidth", "states", "G1:H1", "42.5"): "",
    Order("RowHeight", "states", "A2", "55.5"): "",
    Order("Font.Bold", "no such sheet", "A1", "True"): None,
    Order("Clear", "states", "A1,G2"): "",
    Order("MergeArea", "transitions", "A1,A2,B2"): "$A$2:$A$3,",
    Order("HasStyle", "xlcrc", "A1,A11,A1", "xlcrc t"): "101",
    Order("AddName", "", "new_name", "=states!$B$2"): "",
    Order("Names"): "cost_care\x1e=parameters!$B$3\x1enew_name\x1e=states!$B$2\x1ep_die\x1e=parameters!$B$2\x1e",
    Order("A task of a later version", "states", "A1"): None,
}  # fmt: skip
DRIVER = """
Sub Trial()
    On Error Resume Next
    Open "{answers}" For Output As #1
    {calls}
    Close #1
    Dim how(0) As New com.sun.star.beans.PropertyValue
    how(0).Name = "FilterName"
    how(0).Value = "Calc MS Excel 2007 XML"
    ThisComponent.storeToURL "{saved}", how
    ThisComponent.setModified False
    StarDesktop.terminate
End Sub
"""
MACROS_ALLOWED = (
    '<oor:items xmlns:oor="http://openoffice.org/2001/registry">'
    '<item oor:path="/org.openoffice.Office.Common/Security/Scripting">'
    '<prop oor:name="MacroSecurityLevel" oor:op="fuse"><value>0</value></prop></item></oor:items>'
)


def watched(excel, change=lambda run, *arguments: run(*arguments)):
    """Lets `change` stand between Python and the macro. Returns the list of each call and reply."""
    run, calls = excel.macros["xlcrc_batch"], []

    def call(*arguments):
        calls.append((arguments, change(run, *arguments)))
        return calls[-1][1]

    excel.macros["xlcrc_batch"] = call
    return calls


def literal(argument):
    if not isinstance(argument, str):
        return str(argument)
    codes = memoryview(argument.encode("utf-16-le")).cast("H")
    return " & ".join(f"ChrW({code})" for code in codes)


def in_libreoffice(path, calls, folder):
    """Make these calls of the workbook's own VBA. Returns the replies, and the workbook after."""
    answers, saved = folder / "answers.txt", folder / "saved.xlsx"
    lines = (f"Print #1, xlcrc_batch({', '.join(map(literal, call))})" for call in calls)
    driver = DRIVER.format(answers=answers, saved=saved.as_uri(), calls="\n".join(lines))
    with ExcelFile(path) as book:
        for name in ("xlwings", "Dictionary"):  # which LibreOffice cannot compile
            book.vba_project().delete_module(name)
        book.vba_project().add_module("driver", driver.replace("\n", "\r\n"))
        book.save()
    (settings := folder / "profile" / "user").mkdir(parents=True)
    (settings / "registrymodifications.xcu").write_text(MACROS_ALLOWED)
    office = psutil.Popen(
        [
            *(find_libreoffice(), f"-env:UserInstallation={settings.parent.as_uri()}"),
            *("--headless", "--norestore", path),
            "vnd.sun.star.script:VBAProject.driver.Trial?language=Basic&location=document",
        ],
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    try:
        office.wait(120)
    except psutil.TimeoutExpired:  # it opens its editor at a line that does not compile
        for program in (*office.children(recursive=True), office):
            program.kill()
        raise
    return answers.read_text().split("\n")[:-1], openpyxl.load_workbook(saved)


@needs_libreoffice
@on("mac")
def test_libreoffice_runs_the_macro_as_the_imitation_does(opened, _small, tmp_path):
    path = tmp_path / "trial.xlsm"
    book = openpyxl.load_workbook(_small, keep_vba=True)
    book["transitions"].merge_cells("A2:A3")
    book.save(path)
    with ExcelFile(path) as project:
        tasks = set(re.findall(r'Case "(.+)"', project.get_module("xlcrc_batches")))
    assert set(formats._ON_MAC) <= tasks <= {"Nothing", *(order.task for order in ORDERS)}
    excel = opened(path)
    calls = watched(excel)
    assert Batches(xw.Book.caller()).send(list(ORDERS)) == list(ORDERS.values())
    cut_short = (99, "Clear\x1fstates\x1fA2\x1f\x1f")
    assert excel.macros["xlcrc_batch"](*cut_short) == ""

    replies, after = in_libreoffice(path, [arguments for arguments, _ in calls], tmp_path)
    assert replies == [reply for _, reply in calls]
    sheet = after["states"]
    assert contents(sheet) == contents(excel.cells["states"])
    assert (sheet["F1"].value, sheet["F2"].value, sheet["A1"].value) == (LONG, "1-2", None)
    column = [sheet.cell(row, 7) for row in range(1, 5)]
    assert ["#,##0.00" in cell.number_format for cell in column] == [True, False, False, True]
    assert [bool(cell.font.bold) for cell in column] == [True, False, True, False]
    first = column[0]
    assert (first.font.size, first.alignment.wrap_text) == (10.5, True)
    assert (first.font.color.rgb, first.fill.fgColor.rgb) == ("FF123456", "FFABCDEF")
    assert sheet.column_dimensions["G"].width == pytest.approx(42.5, rel=0.1)  # fonts differ
    assert sheet.row_dimensions[2].height == pytest.approx(55.5, abs=0.1)
    assert after.defined_names["new_name"].value == "states!$B$2"


@on("mac")
def test_orders_are_shared_among_calls_and_keep_their_answers(opened):
    excel = opened()
    calls = watched(excel)
    orders = [Order("AddName", "", f"r{n}" if n % 7 else f"name_{n}", f"={n}") for n in range(900)]
    orders[7] = Order("AddName", "", "too_long", "=" + "1+" * 4000 + "1")
    orders[14] = Order("AddName", "", "like_two_fields", '="\x1f"')
    done = {order.place for order in orders} - {
        order.place for order in Batches(xw.Book.caller()).left_of(orders)
    }
    assert done == {f"name_{n}" for n in range(0, 900, 7) if n not in (7, 14)}
    assert done == set(excel.cells.defined_names) - {"p_die", "cost_care"}
    assert len(calls) == 1 + 3  # the trial, and 18,000 characters at 7,395 a call


FAULTS = {
    "arguments are lost": lambda run, length, *pieces: run(length, pieces[0]),
    "the reply is cut": lambda run, *arguments: run(*arguments)[:20],
    "there is no reply": lambda run, *arguments: run(*arguments) and None,
}


@on("mac")
def test_a_press_gives_the_same_when_the_macro_goes_wrong(opened, _small_results):
    def pressed(change=lambda run, *arguments: run(*arguments)):
        excel = opened(_small_results)
        excel.cells["transitions"].merge_cells("A2:A3")
        excel.cells["Summary"]["B4"] = 1234.5
        watched(excel, change)
        buttons.run()
        sheets = {
            sheet.Name: (contents(sheet.cells), sheet.looks())
            for sheet in excel.sheets
            if sheet.Name not in ("Run_record", "xlcrc_messages")
        }
        for _, looks in sheets.values():  # AppleScript takes a colour's channels apart
            looks |= {k: int.from_bytes(v, "little") for k, v in looks.items() if type(v) is tuple}
        names = {key: name.value for key, name in excel.cells.defined_names.items()}
        return sheets, names, messages(excel)

    *expected, told = pressed()
    assert "xlcrc_batch" not in " ".join(told)
    for name, fault in FAULTS.items():
        *found, told = pressed(fault)
        assert found == expected, name
    assert "xlcrc convert old.xlsm new.xlsm" in " ".join(told)
