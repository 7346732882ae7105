"""The work follows what a sheet holds, not what it spans, and limits refuse before the work."""

import openpyxl
import pytest
from pytest import approx

import xlcrc
from tests.support import SURVIVAL_YEARS, problems, sheet_in, survival, total, values_in
from tests.support.ooxml import Package, rule_faults
from xlcrc import limits
from xlcrc.kinds.cohort.engine import arms as engine
from xlcrc.kinds.cohort.live.size import fitted
from xlcrc.model.values.plan import Plan
from xlcrc.tables import csv_files
from xlcrc.tables.package import rewrite
from xlcrc.tables.workbook import open_workbook, read_workbook, used_cells

PARAMETERS = "xl/worksheets/sheet2.xml"
ALL = "A1:XFD1048576"


def with_xml(path, rows="", after="", before="", merged=None):
    if merged:
        after = f'<mergeCells><mergeCell ref="{merged}"/></mergeCells>{after}'

    def change(name, part):
        if name != PARAMETERS:
            return part
        part = part.replace(b"<sheetData>", f"{before}<sheetData>".encode())
        return part.replace(b"</sheetData>", f"{rows}</sheetData>{after}".encode())

    book = openpyxl.load_workbook(path)
    book["parameters"]["B2"].number_format = "0.00"  # so that there is a style 1
    book.save(path)
    path.write_bytes(rewrite(path.read_bytes(), change))
    return path


def objects(path):
    """How many things loading makes for the sheet."""
    sheet = open_workbook(path.read_bytes(), path)["parameters"]
    merged = read_workbook(path)[0].sheet("parameters").merged
    return len(list(used_cells(sheet))) + len(sheet.row_dimensions) + len(merged)


STRAY = '<row r="1048576"><c r="XFD1048576" t="inlineStr"><is><t>x</t></is></c></row>'
RULES = (
    f'<conditionalFormatting sqref="{ALL}"><cfRule type="duplicateValues" priority="1"/></conditionalFormatting>'
    f'<dataValidations><dataValidation sqref="{ALL}"/></dataValidations>'
)
COLUMNS = '<cols><col min="1" max="16384" style="1" width="20"/></cols>'


def link(area):
    return f'<hyperlinks><hyperlink ref="{area}" location="states!A1"/></hyperlinks>'


# A merged range, further XML, and the span that each further element must keep.
SPANS = [
    ("L1:P1048576", {"after": link("F1:F1048576")}, {"hyperlink": "F1:F1048576"}),
    ("A9:XFD2000", {"after": RULES + link(ALL), "before": COLUMNS}, {"conditionalFormatting": ALL, "dataValidation": ALL, "hyperlink": ALL, "col": "16384"}),
    ("A9:XFD1048575", {"rows": STRAY}, {}),
]  # fmt: skip


@pytest.mark.parametrize(("merged", "xml", "spans"), SPANS)
def test_a_huge_range_costs_nothing_and_is_kept(workbook, tmp_path, merged, xml, spans):
    path = with_xml(workbook(survival()), merged=merged, **xml)
    assert objects(path) < 50
    run = xlcrc.run(path, tmp_path / "out.xlsx")
    assert (total(run, "cost"), run.notes) == (approx(100 * SURVIVAL_YEARS), [])
    assert objects(run.workbook) < 50
    copy = Package(run.workbook)
    for tag, span in (spans | {"mergeCell": merged}).items():
        found = copy.all(dict(copy.sheets)["parameters"], tag)
        (kept,) = (element for element in found if element.get("location") != "Contents_page!A1")
        assert span in kept.attrib.values(), tag
    assert read_workbook(run.workbook)[0].sheet("parameters").cells == (
        read_workbook(path)[0].sheet("parameters").cells
    )


def test_a_stray_cell_makes_a_small_csv_file(workbook, tmp_path):
    folder = xlcrc.convert(with_xml(workbook(survival()), STRAY), tmp_path / "csv").path
    assert (folder / "parameters.csv").stat().st_size < 2_000_000
    assert csv_files.read_csv(folder / "parameters.csv").cells[1_048_576, 16_384] == "x"
    assert total(xlcrc.run(folder), "cost") == approx(100 * SURVIVAL_YEARS)


def test_a_huge_merge_in_a_template(workbook, tmp_path):
    template = with_xml(workbook({"Summary": [], "parameters": []}), merged="L1:P1048576")
    tables = survival(parameters=None, transitions=[["from", "to", "probability"], ["well", "dead", 1]], payoffs=None)  # fmt: skip
    run = xlcrc.run(workbook(tables), tmp_path / "out.xlsx", template=template)
    assert objects(run.workbook) < 50


def test_a_huge_merge_still_fills_the_rows_of_a_table(workbook):
    path = workbook(survival(parameters=[["parameter", "value"], ["a", 1], ["p_die", 0.2], ["b"], ["c"], ["cost_care"]]))  # fmt: skip
    run = xlcrc.run(with_xml(path, merged="B3:B1048576"))
    assert total(run, "cost") == approx(0.2 * SURVIVAL_YEARS)


@pytest.mark.parametrize(
    "row",
    [
        '<row r="{0}" s="1" customFormat="1"/>',
        '<row r="{0}" ht="20" customHeight="1"></row>',
        '<row r="{0}"><c r="A{0}" s="1"/><c r="B{0}" s="1" t="n"></c></row>\n',
    ],
)
def test_only_the_first_formatted_empty_rows_are_loaded(workbook, tmp_path, monkeypatch, row):
    monkeypatch.setattr(limits, "FORMATTED_BLANKS", 100)
    monkeypatch.setattr(limits, "CELLS", 5000)  # which counts only the filled ones
    last = '<row r="9000"><c r="A9000" t="inlineStr"><is><t>last</t></is></c><c r="B9000"><v>7</v></c><c r="C9000" s="1"/></row>'
    path = with_xml(workbook(survival()), "".join(map(row.format, range(4, 9000))) + last)
    assert 50 < objects(path) < 150
    run = xlcrc.run(path, tmp_path / "out.xlsx")
    assert any("formatting of empty cells" in note for note in run.notes)
    assert values_in(run.workbook)["parameters"]["B9000"] == 7
    assert rule_faults(run.workbook) == []
    assert xlcrc.check(run.workbook).passed


def test_a_few_formatted_empty_cells_are_kept(workbook, tmp_path):
    path = with_xml(workbook(survival()), '<row r="9" hidden="1"><c r="C9" s="1"/></row>')
    run = xlcrc.run(path, tmp_path / "out.xlsx")
    sheet = sheet_in(run.workbook, "parameters")
    assert (run.notes, sheet["C9"].number_format, sheet.row_dimensions[9].hidden) == (
        [],
        "0.00",
        True,
    )


def test_cells_without_addresses_keep_their_places(workbook, monkeypatch):
    monkeypatch.setattr(limits, "FORMATTED_BLANKS", 0)
    rows = (
        '<row s="1"/>' * 96
        + '<row><c s="1"/><c s="1"/><c><f>1+1</f><v>2</v></c><c><v>7</v></c></row>'
    )
    grid = read_workbook(with_xml(workbook(survival()), rows))[0].sheet("parameters")
    assert (grid.stored, grid.cells[100, 4]) == ({(100, 3): 2}, 7)


def test_csv_rows_of_only_separators_count_for_nothing(folder, monkeypatch):
    monkeypatch.setattr(limits, "CELLS", 100)
    monkeypatch.setattr(limits, "SHEET_ROWS", 100)
    path = folder(survival(more_parameters=[[""] * 51] * 1000))
    assert len(csv_files.read_csv(path / "parameters.csv").field_counts) == 3
    assert total(xlcrc.run(path), "cost") == approx(100 * SURVIVAL_YEARS)


@pytest.mark.parametrize("width", [1, 51])
def test_a_csv_file_over_the_limit_is_refused_before_a_cell_is_built(folder, monkeypatch, width):
    monkeypatch.setattr(limits, "CELLS", 100 * width - 1)
    monkeypatch.setattr(csv_files, "_content", lambda _: pytest.fail("a cell was built"))
    assert "filled cells" in problems(folder({"big": [[1] * width] * 100}))[0]


def test_a_workbook_that_is_too_large_is_refused_before_the_run(folder, tmp_path, monkeypatch):
    states = [
        ["state", "initial", "tunnel", "dead"],
        ["well", 1, 1000],
        ["dead", None, None, "yes"],
    ]
    model = xlcrc.load(folder(survival(settings=[["setting", "value"], ["cycles", 2000]], states=states)))  # fmt: skip
    monkeypatch.setattr(engine, "np", None)  # so that no run can start
    with pytest.raises(xlcrc.ModelError, match="the live sheets would need"):
        xlcrc.run(model, tmp_path / "out.xlsx")


def test_the_size_is_not_below_the_number_of_formulas_written(folder, tmp_path, monkeypatch):
    states = [["state", "initial", "tunnel", "dead"], ["well", 1, 20], ["dead", None, None, "yes"]]
    parameters = [["parameter", "value"], ["p_die", "(cycle+state_time)/100"], ["cost_care", 1]]
    model = xlcrc.load(folder(survival(states=states, parameters=parameters)))
    book = Package(xlcrc.run(model, tmp_path / "out.xlsx").workbook)
    formulas = sum(len(book.all(part, "f")) for _, part in book.sheets)
    assert not fitted(Plan(model._specification)).keys
    monkeypatch.setattr(limits, "LIVE_CELLS", formulas - 1)
    assert fitted(Plan(model._specification)).keys  # since the usual layout would not fit
