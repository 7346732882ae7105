"""The quick reader gives the grids that openpyxl's own cells give."""

import datetime as dt
import io
import re
from pathlib import Path

import openpyxl
import pytest
from openpyxl.comments import Comment

from xlcrc.problems import ModelError
from xlcrc.tables import sheet_cells
from xlcrc.tables.grid import ExcelError, Formula
from xlcrc.tables.light_book import LightBook
from xlcrc.tables.package import rewrite
from xlcrc.tables.workbook import open_workbook, split_workbook

ROWS = """
<row r="2"><c r="A2"><f t="shared" ref="A2:B3" si="0">A1+$B$1</f><v>3</v></c>
<c r="B2"><f t="shared" si="0"/><v>4E-2</v></c><c r="C2" t="b"><f>TRUE()</f><v>1</v></c>
<c r="D2" t="e"><f>1/0</f><v>#DIV/0!</v></c><c r="E2" t="str"><f>""</f><v></v></c>
<c r="F2" t="str"><f>"a"&amp;"&lt;"</f><v>a&lt;</v></c><c r="G2"><f>A1</f><v/></c>
<c r="H2" t="str"><f>" "</f><v> </v></c><c r="I2" s="1"><f>A1</f><v>45000</v></c></row>
<row><c><f>7</f><v>7</v></c><c r="B3"><f t="shared" si="0"/></c><c t="b"><v>0</v></c>
<c r="D3" t="inlineStr"><is><r><t>two </t></r><r><t>runs</t></r></is></c>
<c r="E3" t="inlineStr"><is><t> </t></is></c><c r="F3" s="1"/><c r="G13"><v>13</v></c></row>
<row r="4"><c r="A4"><f t="array" ref="A4:B5">A1:B2*2</f><v>2</v></c><c r="B4"><v>4</v></c>
<c r="C4"><f t="dataTable" ref="C4:C6" r1="A1"/><v>1</v></c></row>
"""


def package(prefix):
    book = openpyxl.Workbook()
    book.active.append([1, 2.5, "text", dt.datetime(2020, 1, 2), "#N/A", "merged", "covered"])
    book.active.merged_cells.add("F1:G1")
    book.active["A1"].comment = Comment("a note", "")
    book.save(data := io.BytesIO())

    def change(name, part):
        if "worksheets/sheet" not in name or name.endswith(".rels"):
            return part
        part = part.replace(b"</sheetData>", ROWS.encode() + b"</sheetData>")
        if prefix:
            part = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", part).replace(b"xmlns=", b"xmlns:x=")
        return part

    return rewrite(data.getvalue(), change)


def grid_of(data, **options):
    return split_workbook(open_workbook(data, Path(), **options), Path(), lambda _: None)[0].grids[
        0
    ]


@pytest.mark.parametrize("prefix", [False, True])
@pytest.mark.parametrize("data_only", [False, True])
def test_every_kind_of_cell_is_read_as_openpyxl_reads_it(prefix, data_only):
    data = package(prefix)
    assert grid_of(data, cells_only=True, data_only=data_only) == grid_of(data, data_only=data_only)


def test_rows_that_straddle_the_blocks_of_a_large_file_are_whole(monkeypatch):
    monkeypatch.setattr(sheet_cells, "_BLOCK", 37)
    assert grid_of(package(False), cells_only=True) == grid_of(package(False))


@pytest.mark.parametrize("end", [b"</row>", b"</worksheet>"])
def test_a_sheet_that_is_cut_short_is_refused(end):
    cut = rewrite(package(False), lambda _, part: part.partition(end)[0])
    with pytest.raises(ModelError, match="cannot be read as a workbook"):
        grid_of(cut, cells_only=True)


def test_shared_formulas_stored_values_and_arrays():
    grid = grid_of(package(False), cells_only=True)
    assert grid.cells[3, 2] == Formula("=B2+$B$1")
    assert [grid.stored.get((2, column)) for column in range(1, 8)] == [
        *(3, 0.04, True, ExcelError("#DIV/0!"), "", "a<", None)
    ]
    assert grid.arrays == {(4, 1): (5, 2), (4, 3): (6, 3)}


def test_dates_and_durations_are_told_by_their_formats_as_openpyxl_tells_them():
    book = openpyxl.Workbook()
    codes = ["General", "mm-dd-yy", "d mmm yyyy", "[h]:mm:ss", "[mm]:ss", '0 "days"', "[Red]0.0"]
    for row, code in enumerate(codes, start=1):
        book.active.cell(row, 1, 400).number_format = code
    book.save(data := io.BytesIO())
    date, duration = dt.datetime(1901, 2, 3), dt.timedelta(400)
    cells = grid_of(data.getvalue(), cells_only=True).cells
    assert list(cells.values()) == [400, date, date, duration, duration, 400, 400]


@pytest.mark.parametrize("rich_text", [False, True])
@pytest.mark.parametrize("text", [" a &lt; b ", "a_x005F_x000D_", ""])
def test_text_within_a_cell_is_loaded_as_openpyxl_loads_it(text, rich_text):
    cell = f"<is><t>{text}</t></is>".encode()
    data = rewrite(package(False), lambda _, part: part.replace(b"<is><t> </t></is>", cell))
    ours = open_workbook(data, Path(), rich_text=rich_text).active["E3"]
    theirs = openpyxl.load_workbook(io.BytesIO(data), rich_text=rich_text).active["E3"]
    assert (ours.value, ours.data_type) == (theirs.value, theirs.data_type)


def test_a_light_sheet_has_all_that_openpyxl_gives_a_sheet():
    light, usual = LightBook().create_sheet(), vars(openpyxl.Workbook().active)
    assert [n for n, value in usual.items() if not isinstance(getattr(light, n), type(value))] == []
