"""Files as people save them give the clean file's answer, or a message that names the cause."""

import re
import zipfile

import pytest
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL_YEARS,
    edit,
    needs_libreoffice,
    problems,
    recalculated,
    survival,
    total,
)
from xlcrc import limits
from xlcrc.tables.package import rewrite


def yearly_cost(path):
    return total(xlcrc.run(path), "cost") / SURVIVAL_YEARS


def costing(text, risk=0.2):
    return survival(parameters=[["parameter", "value"], ["p_die", risk], ["cost_care", text]])


TYPED = [
    ("4 %", 0.04),
    ("0,04", 0.04),
    ("1 234,5", 1234.5),
    ("1\u00a0234", 1234),
    ("1.234,5", 1234.5),
    ("1,234.5", 1234.5),
    ("1,234,567", 1234567),
    ("\u22125", -5),
    ("-$12.50", -12.5),
    ("kr 1 200", 1200),
    ("1,5E+03", 1500),
    (" 7 ", 7),
    ("IF(p_die>0,1;2,5;3)", 2.5),
    ("0,5*8", 4),
    ("EXP(0,0)", 1),
    ("MAX(0,5)", 5),
]


@pytest.mark.parametrize(("text", "number"), TYPED)
def test_numbers_typed_as_text(workbook, text, number):
    assert yearly_cost(workbook(costing(text))) == approx(number)


def test_the_live_formulas_follow_numbers_typed_as_text(results_of):
    texts = {f"typed_{n}": text for n, (text, _) in enumerate(TYPED)}
    model = costing("+".join(texts))
    model["parameters"] += map(list, texts.items())
    path = results_of(model)
    assert yearly_cost(path) == approx(sum(number for _, number in TYPED), rel=1e-12)
    assert xlcrc.check(path).mismatches == []


@pytest.mark.parametrize(("risk", "number"), [("0.2", 23913), ("0,2", 23.913)])
def test_the_files_other_numbers_settle_a_lone_comma(workbook, folder, risk, number):
    assert yearly_cost(workbook(costing("€23,913", risk))) == approx(number)
    assert yearly_cost(folder(costing("€23,913", risk), delimiter=";")) == approx(number)


@pytest.mark.parametrize(
    "model", [costing("1,234"), costing("1.234", "0,2"), costing("2*1,234"), costing("(500)")]
)
def test_an_ambiguous_number_is_refused(workbook, model):
    (problem,) = problems(workbook(model))
    assert problem.startswith("parameters!B3")


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_encodings_and_separators(folder, encoding, delimiter):
    model = costing("MAX(Nøkkel,1)") | {
        "strategies": [["strategy", "note"], ["Årlig; sjekk, nå", "å"]]
    }
    model["parameters"].append(["nøkkel", 9])
    run = xlcrc.run(folder(model, encoding=encoding, delimiter=delimiter))
    assert total(run, "cost", "Årlig; sjekk, nå") == approx(9 * SURVIVAL_YEARS)


@pytest.mark.parametrize("form", ["workbook", "folder"])
def test_titles_gaps_order_case_and_spaces(request, form):
    untidy = [
        ["Inputs, version 3"],
        [],
        [None, "Remark", " VALUE\u00a0", "Parameter "],
        [None, None, 0.2, "P_Die\u200b"],
        [],
        [None, "# Costs"],
        [None, "a remark by itself"],
        [None, "list price", "SUM(Māori_Costs[unit_cost])", " cost_care"],
    ]
    model = survival(parameters=None) | {
        " Parameters": untidy,
        "Ma\u0304ori costs": [["unit cost"], [], ["Unit Cost", "x"], [60], [40]],
    }
    assert yearly_cost(request.getfixturevalue(form)(model)) == approx(100)


def test_a_keyword_in_full_width_letters(folder):
    model = survival(more_payoffs=[["ｃｏｓｔ", "ｗｅｌｌ", 50]])
    assert yearly_cost(folder(model)) == approx(150)


def test_an_unquoted_comma_is_not_read_as_a_shorter_number(folder):
    path = folder(survival())
    (path / "parameters.csv").write_text("parameter,value\np_die,0,2\ncost_care,100\n")
    assert "more fields than the header" in problems(path)[0]


def test_merged_and_hidden_cells(workbook, tmp_path):
    def change(book):
        book["transitions"].merge_cells("A2:A3")
        book["parameters"].merge_cells("A4:B4")
        book["parameters"].row_dimensions[3].hidden = True
        book["payoffs"].sheet_state = "hidden"

    path = edit(workbook(survival(more_parameters=[["Further inputs"]])), change)
    assert yearly_cost(path) == approx(100)
    assert yearly_cost(xlcrc.convert(path, tmp_path / "csv").path) == approx(100)


def test_strict_ooxml(workbook):
    def strict(_, part):
        for space in (b"spreadsheetml", b"officeDocument"):
            part = part.replace(
                b"http://schemas.openxmlformats.org/" + space + b"/2006/",
                b"http://purl.oclc.org/ooxml/" + space + b"/",
            )
        return part

    path = workbook(survival())
    path.write_bytes(rewrite(path.read_bytes(), strict))
    assert yearly_cost(path) == approx(100)


def test_a_file_with_no_settings_for_calculation(workbook, results_of):
    path = workbook(survival())
    path.write_bytes(rewrite(path.read_bytes(), lambda _, part: re.sub(rb"<calcPr.*?>", b"", part)))
    assert yearly_cost(results_of(path)) == approx(100)


@needs_libreoffice
def test_a_file_saved_by_libreoffice(workbook):
    assert yearly_cost(recalculated(workbook(costing("=IF(TRUE,B2*500,0)")))) == approx(100)


def zipped(path, part):
    with zipfile.ZipFile(path, "w") as package:
        package.writestr(part, "x")


OLE = bytes.fromhex("d0cf11e0a1b11ae1")


@pytest.mark.parametrize(
    ("make", "phrase"),
    [
        (lambda path: path.write_bytes(OLE + bytes(600)), "old .xls"),
        (lambda path: path.write_bytes(OLE + "EncryptedPackage".encode("utf-16-le")), "password"),
        (lambda path: zipped(path, "xl/workbook.bin"), ".xlsb"),
        (lambda path: zipped(path, "content.xml"), ".ods"),
        (lambda path: zipped(path, "_rels/.rels"), "cannot be read as a workbook"),
        (lambda path: path.write_bytes(path.read_bytes()[:2000]), "cut short"),
        (lambda path: path.write_bytes(b""), "not an .xlsx"),
        (lambda path: path.unlink(), "does not exist"),
    ],
)
def test_an_unreadable_file_gets_one_line(workbook, make, phrase):
    path = workbook(survival())
    make(path)
    (problem,) = problems(path)
    assert phrase in problem
    assert "\n" not in problem


@pytest.mark.parametrize("limit", ["FILE_BYTES", "UNZIPPED_BYTES", "CELLS"])
def test_a_file_beyond_a_limit_is_refused(workbook, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 20)
    assert " 20 " in problems(workbook(survival()))[0]


@pytest.mark.parametrize(("encoding", "notes"), [("utf-8", 0), ("cp1252", 1)])
def test_a_guessed_encoding_is_noted(folder, encoding, notes):
    model = folder(survival(more_settings=[["title", "Tromsø"]]), encoding=encoding)
    assert sum("Windows-1252" in note for note in xlcrc.load(model).notes) == notes
