"""Generated sheets go straight to the file, and are read back only when they are needed."""

import io
import math
import shutil
import zipfile

import openpyxl
import pytest

import xlcrc
from tests.support import edit, write_workbook
from tests.workbook.test_saving import UNCERTAIN
from xlcrc.sheets.sheet import Sheet, Span, Style
from xlcrc.tables import loading
from xlcrc.tables.package import rewrite
from xlcrc.tables.workbook import read_workbook
from xlcrc.workbook.files.draw import add_sheet
from xlcrc.workbook.files.intact import is_intact
from xlcrc.workbook.files.packing import package_of
from xlcrc.workbook.files.styles import Styles
from xlcrc.workbook.files.template import Template
from xlcrc.workbook.guard.additions import Contents


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    place = tmp_path_factory.mktemp("streaming")
    model = write_workbook(place / "m.xlsx", UNCERTAIN)
    return model, xlcrc.run(model, place / "o.xlsx").workbook


@pytest.fixture
def parsed(monkeypatch):
    """The names of the sheets whose cells are read."""
    names, bind = [], loading._SheetReader.bind_cells
    monkeypatch.setattr(
        loading._SheetReader, "bind_cells", lambda self: (names.append(self.ws.title), bind(self))
    )
    return names


def test_a_streamed_sheet_reads_as_a_drawn_one():
    sheet = Sheet("S", heights={9: 30}, merges=[Span("S", 5, 2, 1, 3)])
    sheet.labels(2, 2, ["=text", " a<b ", "", "bell\a", 3, 0.1, math.inf])
    for column, value in enumerate([0.25, "x&y", math.nan, ""], start=2):
        sheet.formula(3, column, 'IF(A1<1,"\a&",2)', value, Style("calculation", "0.0"))
    sheet.labels(5, 2, ["shown", "covered"], Style("header"))

    def read_back(streams, data_only):
        book = openpyxl.Workbook()
        add_sheet(book, sheet, Styles(book, Template().books), streams=streams)
        file = io.BytesIO(package_of(book, {"s": sheet.values()}))
        read = openpyxl.load_workbook(file, read_only=True, data_only=data_only)["S"]
        return read.calculate_dimension(), [
            (c.coordinate, c.value, c.data_type, list(c.style_array), c.number_format)
            for row in read.rows
            for c in row
            if hasattr(c, "coordinate")
        ]

    for data_only in (False, True):
        assert read_back(True, data_only) == read_back(False, data_only)
    span, cells = read_back(True, True)
    assert span == "B2:H5"
    assert [value for _, value, *_ in cells if value] == [
        *("=text", " a<b ", "bell\ufffd", 3, 0.1, 0.25, "x&y", "#N/A", "shown")
    ]


def test_the_seal_is_that_of_the_cells_in_the_file(made):
    assert Contents.read(made[1], in_full=True).additions() == []


def test_an_untouched_output_is_replaced_without_reading_its_live_sheets(made, tmp_path, parsed):
    output = shutil.copy(made[1], tmp_path / "o.xlsx")
    xlcrc.run(made[0], output)
    assert "Run_record" in parsed
    assert "Live_trace" not in parsed


def test_results_as_the_model_have_their_live_sheets_read_once_and_only_if_saved(
    made, tmp_path, parsed
):
    model = shutil.copy(made[1], tmp_path / "r.xlsx")
    xlcrc.run(model, tmp_path / "first.xlsx")
    assert "Live_trace" not in parsed
    xlcrc.run(edit(model), tmp_path / "second.xlsx")
    assert parsed.count("Live_trace") == 1


def test_a_sheet_that_is_read_late_is_the_same(made):
    assert dict(Contents.read(made[1]).generated) == read_workbook(made[1])[1]


def test_a_change_to_any_part_breaks_the_checksum(made):
    data = made[1].read_bytes()
    assert is_intact(data)
    assert is_intact(rewrite(data, lambda _, part: part))
    assert not is_intact(rewrite(data, lambda _, part: part, {"mine.xml": b"<a/>"}))
    names = zipfile.ZipFile(made[1]).namelist()
    for changed in ("xl/workbook.xml", "docProps/custom.xml", "xl/worksheets/sheet9.xml"):
        assert changed in names
        assert not is_intact(rewrite(data, lambda name, part, c=changed: part + b" " * (name == c)))


def test_a_workbook_with_buttons_is_intact_too(made, tmp_path):
    assert is_intact(xlcrc.convert(made[0], tmp_path / "b.xlsm").path.read_bytes())


@pytest.mark.parametrize(
    ("frozen", "width"), [(None, 12.5), ((1, 1), 120), ((3, 1), 12), ((1, 2), 300), ((3, 2), 300)]
)
def test_a_streamed_sheet_looks_and_prints_as_a_drawn_one(frozen, width):
    sheet = Sheet("S", widths={3: 0, 1: width}, heights={2: 30.5}, frozen=frozen, page_breaks=[4])

    def settings(streams):
        book = openpyxl.Workbook()
        add_sheet(book, sheet, Styles(book, Template().books), streams=streams)
        read = openpyxl.load_workbook(io.BytesIO(package_of(book, {}, "S")))["S"]
        lines = read.column_dimensions | read.row_dimensions
        return (
            {key: dict(line) for key, line in lines.items()},
            *(read.views, read.sheet_format, read.sheet_properties, read.page_setup),
            *(read.page_margins, str(read.oddFooter), read.print_titles, read.row_breaks),
        )

    assert settings(True) == settings(False)
