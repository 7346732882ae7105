"""The copy of a user's workbook stores no wrong value, and keeps or names all else."""

import datetime as dt
import zipfile

import openpyxl
import pytest
import xlsxwriter
from openpyxl.chart import BarChart, Reference
from PIL import Image
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL,
    SURVIVAL_YEARS,
    computed,
    edit,
    needs_libreoffice,
    sheet_in,
    survival,
    values_in,
)
from tests.support.ooxml import MAIN, Package, rule_faults
from xlcrc.tables.package import rewrite
from xlcrc.tables.workbook import read_workbook

AS_TEXT = survival(parameters=[["parameter", "value"], ["p_die", 0.2], ["cost_care", "100"]])


@pytest.fixture
def own(tmp_path):
    """A model with a sheet Notes, which has 1, 2 and 3 in A1:A3, as Excel or a script saves it."""

    def make(fill, tables=SURVIVAL, by_excel=True, **options):
        path = tmp_path / "own.xlsx"
        with xlsxwriter.Workbook(path, options) as book:
            for name, rows in tables.items():
                sheet = book.add_worksheet(name)
                for number, row in enumerate(rows):
                    sheet.write_row(number, 0, row)
            sheet = book.add_worksheet("Notes")
            sheet.write_column("A1", [1, 2, 3])
            fill(sheet, book)
        return replaced(path, b' fullCalcOnLoad="1"', b"") if by_excel else path

    return make


def replaced(path, old, new):
    path.write_bytes(rewrite(path.read_bytes(), lambda _, part: part.replace(old, new)))
    return path


def stored(path, *cells):
    sheet = sheet_in(path, "Notes", data_only=True)
    return [sheet[cell].value for cell in cells]


def spill(sheet, formula="=SEQUENCE(3)", values=(1, 2, 3), total=6):
    sheet.write_dynamic_array_formula("D1:D3", formula, value=values[0])
    sheet.write_column("D2", values[1:])
    sheet.write_dynamic_array_formula("E1", "=SUM(ANCHORARRAY(D1))", value=total)


@pytest.mark.parametrize("ending", ["xlsx", "xlsm"])
def test_a_dynamic_array_stays_dynamic_and_a_fixed_one_fixed(own, tmp_path, ending):
    def fill(sheet, _):
        spill(sheet)
        sheet.write_array_formula("F1:F3", "{=A1:A3*2}", value=2)

    first = xlcrc.run(own(fill), tmp_path / f"first.{ending}")
    again = xlcrc.run(first.workbook, tmp_path / f"again.{ending}")
    for run in (first, again):
        copy = Package(run.workbook)
        cells = copy.all(dict(copy.sheets)["Notes"], "c")
        assert [cell.get("r") for cell in cells if cell.get("cm")] == ["D1", "E1"]
        assert copy.all("xl/metadata.xml", "metadataType")[0].get("name") == "XLDAPR"
        assert stored(run.workbook, "D1", "D2", "D3", "E1", "F1") == [1, 2, 3, 6, 2]
        assert not any("lacks" in note for note in run.notes)
        assert rule_faults(run.workbook) == []


@pytest.mark.parametrize(
    ("values", "expected"), [((1, 2, 3), [1, 2, 6]), ((0, 0, 0), [None, None, None])]
)
def test_a_scripts_zero_is_no_result(own, results_of, values, expected):
    path = own(lambda sheet, _: spill(sheet, values=values, total=0), by_excel=False)
    assert stored(results_of(path), "D1", "D2", "E1") == expected


def test_a_spill_whose_input_changed_keeps_no_old_values(own, results_of):
    path = own(lambda sheet, _: spill(sheet, "=A1:A3+ISNUMBER(parameters!B3)"), AS_TEXT)
    results = results_of(path)
    assert stored(results, "D1", "D2", "D3", "E1") == [None] * 4
    assert xlcrc.check(results).passed


# The copy makes a number of the text in parameters!B3. The value before that, and after.
SAVED = [
    ("SUM(parameters!B2:B3)", 0.2, 100.2),
    ("SUM(parameters!B:B)", 0.2, None),
    ("MEDIAN(costs)", 0.2, None),
    ('SUM(INDIRECT("parameters!B3"))', 0, None),
    ("SUM(settings:states!B3)", 0, None),
    ("MEDIAN(A:A)", 2, 2),
    ("LET(_xlpm.x,A2,_xlpm.x*parameters!B2)", 0.4, 0.4),
    ('TEXT(A2,"0.0")&" "', "2.0 ", "2.0 "),
]


def test_excels_value_is_kept_while_it_holds(own, results_of):
    def fill(sheet, book):
        book.define_name("costs", "=parameters!$B$2:$B$3")
        for row, (formula, before, _) in enumerate(SAVED, 1):
            sheet.write_formula(f"C{row}", formula, value=before)
            sheet.write_formula(f"D{row}", f"=INDEX(C{row}:C{row},1)", value=before)

    notes = values_in(results_of(own(fill, AS_TEXT)))["Notes"]
    for row, (formula, _, after) in enumerate(SAVED, 1):
        assert (notes[f"C{row}"], notes[f"D{row}"]) == (after, after), formula


def test_a_formula_that_the_library_gets_wrong_has_no_value(workbook, results_of):
    """In row 2, Excel takes only A2 from a range where one cell is wanted."""
    formulas = ["=SUM(A1:A3*2)", "=SUM(ABS(A1:A3))", '="is "&(0.1+0.2)', "=gone!A1+1", "=F2+1", "=B2+1"]  # fmt: skip
    results = results_of(survival(Notes=[[1, "=SUM(A1:A3)*2"], [2, *formulas], [3]]))
    assert stored(results, "B1", *(f"{column}2" for column in "BCDEFG")) == [12] + [None] * 6


def test_an_old_value_from_the_results_is_not_kept(own, results_of, tmp_path):
    def fill(sheet, _):
        sheet.write_formula("C1", "=MAX(Results!A1:H30)", value=5)
        sheet.write_formula("C2", "=LARGE(Results!A1:H30,1)", value=5)

    first = results_of(own(fill, by_excel=False))
    assert stored(first, "C1", "C2") == [approx(100 * SURVIVAL_YEARS), None]
    as_if_saved = replaced(first, b"H30,1)</f>", b"H30,1)</f><v>5</v>")
    assert stored(results_of(as_if_saved), "C2") == [None]


def test_values_under_manual_calculation_are_not_trusted(own, results_of):
    def fill(sheet, book):
        book.set_calc_mode("manual")
        sheet.write_formula("C1", "=SUM(A1:A3)", value=99)
        sheet.write_formula("C2", "=MEDIAN(A1:A3)", value=99)

    assert stored(results_of(own(fill)), "C1", "C2") == [6, None]


def test_dates_that_count_from_1904(own, results_of):
    def fill(sheet, book):
        date = book.add_format({"num_format": "yyyy-mm-dd"})
        sheet.write_datetime("C1", dt.datetime(1904, 1, 11), date)
        sheet.write_formula("C2", "=C1+1", value="")
        sheet.write_formula("C3", "=EDATE(C1,1)", date, value=41)

    path = replaced(own(fill, date_1904=True), b"<v></v>", b"")
    assert stored(results_of(path), "C2", "C3") == [11, dt.datetime(1904, 2, 11)]


@needs_libreoffice
def test_our_values_are_those_of_a_spreadsheet(workbook, results_of):
    formulas = ["=SUMPRODUCT(A1:A3,A1:A3)", "=NPV(0.1,A1:A3)", "=IF(A1>0,LN(A2),0)", "=VLOOKUP(2,A1:A3,1,FALSE)", '="n="&A3', "=-A2^2", "=MOD(-A3,2)"]  # fmt: skip
    results = results_of(survival(Notes=[[1, *formulas], [2], [3]]))
    cells = [f"{column}1" for column in "BCDEFGH"]
    assert stored(results, *cells) == approx(stored(computed(results), *cells))


def test_a_link_puts_no_text_into_an_empty_cell(own, results_of):
    link = b'<hyperlinks><hyperlink ref="C1:D2" location="states!A1"/></hyperlinks><pageMargins'
    results = results_of(replaced(own(lambda *_: None), b"<pageMargins", link))
    assert set(read_workbook(results)[0].sheet("Notes").cells) == {(1, 1), (2, 1), (3, 1)}
    copy = Package(results)
    assert copy.trees[dict(copy.sheets)["Notes"]].find(f".//{MAIN}hyperlink").get("ref") == "C1:D2"


def under_a_merge(sheet, _):
    sheet.merge_range("C1:C2", "shown")
    sheet.write("C2", "hidden")


@pytest.mark.parametrize(
    ("fill", "words"),
    [
        (under_a_merge, "hidden under merged cells (the first at Notes!C2)"),
        (lambda sheet, _: sheet.insert_textbox("C1", "a"), "text boxes"),
        (lambda sheet, _: sheet.insert_button("C1", {"caption": "a"}), "form controls"),
        (lambda sheet, _: sheet.unprotect_range("A1"), "ranges that may be edited"),
        (lambda sheet, _: sheet.set_background("logo.png"), "background pictures"),
        (lambda sheet, _: sheet.embed_image("C1", "logo.png"), "inside cells"),
        (lambda sheet, _: sheet.set_header("&L&G", {"image_left": "logo.png"}), "headers"),
        (lambda sheet, _: sheet.conditional_format("A1:A3", {"type": "data_bar", "bar_solid": True}), "conditional format"),
    ],
)  # fmt: skip
def test_what_is_dropped_is_named(own, tmp_path, monkeypatch, fill, words):
    monkeypatch.chdir(tmp_path)
    Image.new("RGB", (4, 4)).save("logo.png")
    written = xlcrc.convert(own(fill), tmp_path / "copy.xlsx")
    (note,) = written.notes
    assert words in note
    assert rule_faults(written.path) == []


def test_a_table_that_a_query_filled_becomes_a_plain_one(own, tmp_path):
    path = own(lambda sheet, _: sheet.add_table("C1:D3"))
    replaced(path, b" displayName=", b' tableType="queryTable" displayName=')
    with zipfile.ZipFile(path, "a") as package:
        package.writestr("xl/connections.xml", "<connections/>")
    written = xlcrc.convert(path, tmp_path / "copy.xlsx")
    assert "queries" in written.notes[0]
    assert rule_faults(written.path) == []


def test_text_that_no_cell_can_hold_is_noted(folder, tmp_path):
    written = xlcrc.convert(folder(survival(notes=[["a", "x" * 40_000]])), tmp_path / "copy.xlsx")
    assert "cut short" in written.notes[0]
    assert "notes.csv" in written.notes[0]


def test_a_number_that_is_no_date_in_python_is_copied_as_it_is(workbook, results_of):
    def as_dates(book):
        for cell in book["Notes"][1]:
            cell.number_format = "dd/mm/yyyy"

    numbers = [59, 60, 60.5, 61, 3_000_000, -3_000_000]
    results = results_of(edit(workbook(survival(Notes=[numbers])), as_dates))
    assert list(values_in(results)["Notes"].values()) == numbers
    assert xlcrc.check(results).passed


def test_a_chart_sheet_gives_way_to_a_sheet_of_the_run(workbook, tmp_path):
    def add_charts(book):
        for name in ("Summary", "results"):
            (chart := BarChart()).add_data(Reference(book["parameters"], 2, 2, 2, 3))
            book.create_chartsheet(name).add_chart(chart)

    run = xlcrc.run(edit(workbook(survival()), add_charts), tmp_path / "out.xlsx")
    kept = openpyxl.load_workbook(run.workbook).chartsheets
    assert [sheet.title for sheet in kept] == ["Summary (yours)", "results (yours)"]
    assert sum("(yours)" in note for note in run.notes) == 2
    assert xlcrc.check(run.workbook).passed
