"""What a user adds to an output is never lost without a word."""

import io
import re
import shutil

import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.drawing.image import Image
from openpyxl.workbook.defined_name import DefinedName
from PIL import Image as Picture

import xlcrc
from tests.support import ROOT, edit, needs_libreoffice, recalculated, write_workbook
from tests.workbook.test_saving import UNCERTAIN
from xlcrc.tables.grid import Formula
from xlcrc.tables.package import rewrite
from xlcrc.workbook.guard.destinations import Guard
from xlcrc.workbook.guard.seal import normal_form

RELEASED = ROOT / "tests/fixtures/format-1-hiv.xlsx"


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    place = tmp_path_factory.mktemp("additions")
    model = write_workbook(place / "m.xlsx", UNCERTAIN)
    return model, xlcrc.psa(model, place / "psa.xlsx", draws=20).files[0]


@pytest.fixture
def output(made, tmp_path):
    return shutil.copy(made[1], tmp_path / "o.xlsx")


@pytest.fixture(params=["sealed", "released"])
def any_output(request, output):
    return output if request.param == "sealed" else shutil.copy(RELEASED, output)


def refusal(path, inputs=()):
    try:
        Guard(inputs, force=False).claim_workbook(path)
    except xlcrc.ModelError as error:
        return str(error)
    return None


def chart(book):
    bars = BarChart()
    bars.add_data(Reference(book["Results"], 4, 2, 4, 3))
    bars.title = "Mine"
    return bars


def picture():
    Picture.new("RGB", (2, 2)).save(data := io.BytesIO(), "png")
    return Image(data)


def swap_chart(book):
    book["Summary"]._charts[0] = chart(book)


ADDITIONS = {
    "the chart 'Mine' on Results": lambda b: b["Results"].add_chart(chart(b)),
    "the chart 'Mine' on states": lambda b: b["states"].add_chart(chart(b)),
    "the chart 'Mine' on Summary": swap_chart,
    "the chart sheet 'Figure'": lambda b: b.create_chartsheet("Figure").add_chart(chart(b)),
    "the picture on Summary": lambda b: b["Summary"].add_image(picture()),
    "the comment in Results!D2": lambda b: setattr(b["Results"]["D2"], "comment", Comment("?", "")),
    "what was typed or changed in Results!H2": lambda b: b["Results"].cell(2, 8, "ask the clinic"),
    "what was typed or changed in Results!D3": lambda b: b["Results"].cell(3, 4, 99),
    "what was typed or changed in Summary!K1": lambda b: b["Summary"].cell(1, 11, "draft"),
    "the defined name 'mine'": lambda b: b.defined_names.add(DefinedName("mine", attr_text="1")),
}


# A message names six at most. Each half has one edit of Results, so that each is found by itself.
@pytest.mark.parametrize("lost", [list(ADDITIONS)[::2], list(ADDITIONS)[1::2]])
def test_an_addition_is_named_and_needs_force(any_output, lost):
    message = refusal(edit(any_output, lambda book: [ADDITIONS[each](book) for each in lost]))
    named = re.search(r"would lose (.*)\. Choose another name, or use --force", message)[1]
    assert sorted(re.split(", | and ", named)) == sorted(lost)


@pytest.mark.parametrize(
    ("cells", "lost"),
    [
        ({"Results": {"D2": "=Live_totals!D1*2"}}, "in Results!D2."),
        ({"Results": {"A2": None}}, "in Results!A2."),
        ({"PSA_results": {"A1": "Mine"}}, "in PSA_results!A1."),
        (
            {"Results": {"H2": "a", "H3": "b", "A1": "c"}},
            "Results!H3 and what was typed or changed in Results!A1.",
        ),
        ({"Results": {"A1": "a", "B1": "b"}}, "changed on Results."),
    ],
)
def test_changed_cells_are_found(output, cells, lost):
    assert lost in refusal(edit(output, **cells))


def test_a_text_box_is_found_although_openpyxl_cannot_see_it(any_output):
    box = b"<absoluteAnchor><sp/><clientData/></absoluteAnchor></wsDr>"
    any_output.write_bytes(
        rewrite(any_output.read_bytes(), lambda _, part: part.replace(b"</wsDr>", box))
    )
    assert "the text box or shape on Summary" in refusal(any_output)


def test_saving_with_openpyxl_is_no_edit(any_output):
    assert refusal(any_output) is None
    assert refusal(edit(any_output)) is None


@needs_libreoffice
def test_saving_with_libreoffice_is_no_edit_and_hides_none(any_output):
    noted = recalculated(edit(any_output, Results={"H2": "ask"}), whole=True)
    assert (
        "exists, and replacing it would lose what was typed or changed in Results!H2."
        in refusal(noted)
    )


def test_respelling_a_formula_is_no_edit():
    ours, excels = (
        "=IF('Live_time'!$A$1 <= 1E-09,TRUE,1E+15)",
        "=IF(Live_time!$A$1<=0.000000001,TRUE(),1000000000000000)",
    )
    assert normal_form(Formula(ours)) == normal_form(Formula(excels))
    assert normal_form(Formula(ours)) != normal_form(Formula(ours.replace("09", "08")))


def test_what_came_from_the_model_is_no_addition(workbook, results_of):
    def decorate(book):
        book["states"].add_image(picture())
        book.defined_names.add(DefinedName("mine", attr_text="states!$A$1"))

    def unseal(book):
        del book.custom_doc_props["xlcrc seal 001"]

    output = results_of(model := edit(workbook(UNCERTAIN), decorate))
    assert refusal(output) is None
    assert refusal(edit(output, unseal), [model]) is None
    assert "the picture on states" in refusal(output)


def test_an_earlier_analysis_is_dropped_with_a_note(made, output):
    def notes(result):
        return [note for note in result.notes if "earlier analysis" in note]

    assert notes(xlcrc.psa(made[0], output, draws=10)) == []
    (note,) = notes(xlcrc.run(made[0], output, draw=1))
    assert "PSA_results" in note


def test_the_copy_of_a_results_workbook_says_what_it_lacks(output, tmp_path):
    def change(book):
        book["states"].add_chart(chart(book))
        book["parameters"].insert_rows(2)  # and move the references, as Excel does
        for cell in (c for sheet in book for row in sheet.iter_rows() for c in row):
            if cell.data_type == "f":
                cell.value = cell.value.replace("parameters!$B$3", "parameters!$B$4")

    edit(output, change, Results={"H2": "ask"})
    for write, name in [(xlcrc.run, "again.xlsx"), (xlcrc.convert, "folder")]:
        notes = " ".join(write(output, tmp_path / name).notes)
        assert "keeps it: what was typed or changed in Results!H2. " in notes
        assert ("lacks an earlier analysis (PSA_results" in notes) == (write is xlcrc.convert)
