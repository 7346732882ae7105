"""Each kind of file that xlcrc writes is one that Excel opens without repair."""

import zipfile

import pandas as pd
import pytest
import xlsxwriter
from openpyxl.styles import Font
from openpyxl.worksheet.table import Table
from PIL import Image

import xlcrc
from tests.support import SURVIVAL, edit, survival, write_folder, write_workbook
from tests.support.coordinator import FEW_STRATA
from tests.support.ooxml import SCHEMAS, rule_faults, schema_faults
from tests.support.simulated import variant
from xlcrc.tables.package import rewrite
from xlcrc.workbook.files.template import bundled_template

MODEL = survival(
    parameters=[["parameter", "value", "distribution", "se"], ["p_die", 0.2, "beta", 0.02], ["cost_care", 100, "gamma", 10]],
    strategies=[["strategy", "p_die", "cost_care"], ["usual"], ["new & <b>", "p_die/2", "cost_care*3"]],
    scenarios=[["scenario", "cost_care"], ["dear", 200]],
    measures=[["measure", "value"], ["living", "OCCUPANCY(alive)"]],
    more_settings=[["threshold", 500]],
)  # fmt: skip
FITTED = survival(
    priors=[["parameter", "distribution", "low", "high"], ["p_die", "uniform", 0, 0.6]],
    targets=[["measure", "cycle", "value", "se"], ["OCCUPANCY(alive)", 2, 0.49, 0.01]],
)
OPTIONS = [  # an investment and a disinvestment, which make a pair
    ["topic", "option", "parameter", "value"],
    ["A Care", "A2 more", "utility_cancer", 1],
    ["A Care", "A2 more", "cost_invitation", 50],
    ["B Relief", "B2 less", "utility_progressed", 0.1],
    ["B Relief", "B2 less", "cost_faecal_test", 1],
]
ODD = "a\x01b\uffff " + "long " * 70


def model(place, tables=MODEL):
    return write_folder(place / "model", tables)


def decorated(place):
    """A user's workbook with a table, comments, rich text, a picture, charts and a spill."""
    Image.new("RGB", (4, 4)).save(place / "logo.png")
    with xlsxwriter.Workbook(place / "own.xlsx") as book:
        picture, bold = book.add_chartsheet("Picture"), book.add_format({"bold": True})
        for name, rows in SURVIVAL.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(rows):
                sheet.write_row(number, 0, row)
        sheet = book.add_worksheet("Anne's notes")
        columns = [{"header": "item", "total_string": "All"}, {"header": "two\nlines", "total_function": "sum"}, {"header": " "}]  # fmt: skip
        sheet.add_table("A1:C4", {"name": "Prices", "data": [["a", 1], ["b", 2]], "columns": columns, "total_row": True})  # fmt: skip
        sheet.write_rich_string("E1", bold, "Smith", " ", bold, "et al.")
        sheet.write_comment("E1", " see page 4 ")
        sheet.write_dynamic_array_formula("G1:G2", "=B2:B3*2", value=2)
        sheet.merge_range("E3:F3", "merged")
        sheet.merge_range("E4:F4", "merged too")
        sheet.write_url("E5", "internal:settings!A1")
        sheet.insert_image("H5", place / "logo.png")
        sheet.data_validation("B2", {"validate": "list", "source": [1, 2]})
        sheet.conditional_format("B2:B3", {"type": "3_color_scale"})
        sheet.repeat_rows(0)
        charts = [book.add_chart({"type": kind}) for kind in ("column", "line")]
        for chart in charts:
            chart.add_series({"values": ["Anne's notes", 1, 1, 2, 1]})
        sheet.insert_chart("K1", charts[0])
        picture.set_chart(charts[1])
    return place / "own.xlsx"


def template(place):
    def change(book):
        book["Summary"].merge_cells("B9:D40")
        book.create_sheet("Our cover")["A1"] = " {{title}} "
        book["Our cover"]["A1"].font = Font(bold=True)

    (place / "template.xlsx").write_bytes(bundled_template().read_bytes())
    return edit(place / "template.xlsx", change)


def with_a_table_named_as_a_parameter(place):
    path = write_workbook(place / "own.xlsx", survival(list=[["item", 2024], ["a", 1]]))
    with pytest.warns(UserWarning, match="must be strings"):
        return edit(
            path, lambda b: b["list"].add_table(Table(displayName="Cost_care", ref="A1:B2"))
        )


def named_like_cells(place):
    rows = [["c1_drug", "SUM(r1_resection[price])"], ["r2_x", "SUM(rc[price])"]]
    prices = [["price"], [5]]
    tables = survival(more_parameters=rows, more_payoffs=[["cost", "well", "c1_drug+r2_x"]])
    return model(place, tables | {"r1_resection": prices, "rc": prices})


def optimised(place, out, options):
    tables = {"options": options, "strategies": None, "posterior": None}
    model = variant(place, "whole-disease", tables, patients=200)
    found = xlcrc.optimise(model, out, patients=200, configurations=2, draws=0)
    assert len(found.pairs) == (options == OPTIONS)


def patients(place):
    rows = [["time", "event"], *([n, n % 3 > 0] for n in range(1, 30))]
    return write_workbook(place / "patients.xlsx", {"patients": rows})


KINDS = {
    "model.xlsx": lambda p, out: xlcrc.new("blank", out),
    "model.xlsm": lambda p, out: xlcrc.new("blank", out),
    "cohort.xlsx": lambda p, out: xlcrc.run(model(p), out),
    "cohort.xlsm": lambda p, out: xlcrc.run(model(p), out),
    "simulation.xlsx": lambda p, out: xlcrc.run(variant(p, "blank-simulation", patients=2), out),
    "whole-disease-optimise.xlsx": lambda p, out: optimised(p, out, OPTIONS),
    "optimise-no-pairs.xlsx": lambda p, out: optimised(p, out, OPTIONS[:3]),
    "dsa.xlsx": lambda p, out: xlcrc.dsa(model(p), out, grid=["p_die", "cost_care"], steps=3),
    "psa.xlsx": lambda p, out: xlcrc.psa(model(p), out, draws=200, evppi=["p_die"]),
    "budget.xlsx": lambda p, out: xlcrc.budget(model(p), out, cases=100),
    "compare.xlsx": lambda p, out: xlcrc.compare(pd.DataFrame({"strategy": ["a", ODD], "cost": [1, 2], "effect": [1, 2]}), out),
    "fit.xlsx": lambda p, out: xlcrc.fit(patients(p), out, time="time", event="event"),
    "audit.xlsx": lambda p, out: xlcrc.audit(model(p), out),
    "diff.xlsx": lambda p, out: xlcrc.diff(model(p), write_folder(p / "new", MODEL | {"settings": SURVIVAL["settings"]}), out),
    "reproduce.xlsx": lambda p, out: xlcrc.reproduce("untreated", out),
    "calibrate.xlsx": lambda p, out: xlcrc.calibrate(model(p, FITTED), out, iterations=100),
    "template.xlsx": lambda p, out: xlcrc.run(model(p), out, template=template(p)),
    "copy.xlsx": lambda p, out: xlcrc.run(decorated(p), out),
    "copy.xlsm": lambda p, out: xlcrc.convert(decorated(p), out),
    "odd-text.xlsx": lambda p, out: xlcrc.run(model(p, survival(strategies=[["strategy", "note"], [ODD, "😀" * 20_000], ["b"]])), out),
    "table-name.xlsx": lambda p, out: xlcrc.run(with_a_table_named_as_a_parameter(p), out),
    "like-cells.xlsx": lambda p, out: xlcrc.run(named_like_cells(p), out),
}  # fmt: skip


@pytest.fixture(scope="module", params=KINDS)
def written(request, tmp_path_factory):
    path = tmp_path_factory.mktemp("out") / request.param
    KINDS[request.param](tmp_path_factory.mktemp("in"), path)
    return path


def needs_schemas():
    if not SCHEMAS.exists():
        pytest.skip("the schemas are absent")
    pytest.importorskip("xmlschema")


def test_a_written_file_keeps_the_rules(written):
    assert rule_faults(written) == []


def test_a_written_file_fits_the_schemas(written):
    needs_schemas()
    assert schema_faults(written) == []


@pytest.mark.parametrize("name", ["coordinator", "whole-disease"])
def test_a_bundled_simulation_fits_the_schemas(name, tmp_path):
    needs_schemas()
    model = variant(tmp_path, name, FEW_STRATA if name == "coordinator" else {}, patients=2)
    assert schema_faults(xlcrc.run(model, tmp_path / "results.xlsx").workbook) == []


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """Written by another library, so that the rules are not fitted to our own output."""
    path = decorated(tmp_path_factory.mktemp("sound"))
    assert rule_faults(path) == []
    return path.read_bytes()


def damaged(sound, path, part, old, new):
    def change(name, data):
        if part not in name:
            return data
        return data.replace(old.encode(), new.encode(), 1)

    path.write_bytes(rewrite(sound, change))
    return path


def names(*labels):
    added = "".join(f'<definedName name="{label}">1</definedName>' for label in labels)
    return "xl/workbook.xml", "</definedNames>", f"{added}</definedNames>"


NOTES, BOOK, TABLE, TYPES = "sheet6.xml", "xl/workbook.xml", "table1", "Content_Types"
DAMAGE = [
    ("legal name", *names("AB12")),
    ("legal name", *names("c1_drug")),
    ("legal name", *names("R")),
    ("legal name", *names("two words")),
    ("unique name", *names("cost", "Cost")),
    ("name of a table", *names("prices")),
    ("scope of a name", BOOK, 'localSheetId="6"', 'localSheetId="5"'),
    ("legal sheet name", BOOK, '"states"', '"a/b"'),
    ("legal sheet name", BOOK, '"states"', f'"{"x" * 32}"'),
    ("unique sheet name", BOOK, '"states"', '"Settings"'),
    ("sheet needs quotes", NOTES, "B2:B3*2", "r1_resection!A1"),
    ("missing sheet", NOTES, "B2:B3*2", "gone!A1"),
    ("table heading", TABLE, 'name="item"', 'name="Item"'),
    ("table heading", NOTES, '<c r="A1" t="s">', '<c r="A1">'),
    ("unique column", TABLE, 'name=" "', 'name="ITEM"'),
    ("table range", TABLE, 'ref="A1:C4"', 'ref="A1:D4"'),
    ("table range", TABLE, 'ref="A1:C3"', 'ref="A2:C3"'),
    ("table overlaps", NOTES, 'ref="E3:F3"', 'ref="C3:F3"'),
    ("table without its query", TABLE, ' ref=', ' tableType="queryTable" ref='),
    ("unique table", "sheet6.xml.rels", "<Relationship ", '<Relationship Id="x" Type="a/table" Target="../tables/table1.xml"/><Relationship '),
    ("xml:space", "sharedStrings", '<t xml:space="preserve"> </t></r>', "<t> </t></r>"),
    ("merges overlap", NOTES, 'ref="E4:F4"', 'ref="F3:F4"'),
    ("well-formed XML", "sharedStrings", "Smith", "Sm\x01ith"),
    ("well-formed XML", "sharedStrings", "Smith", "Sm\uffffith"),
    ("length of text", "sharedStrings", "Smith", "😀" * 16_384),
    ("length of a formula", NOTES, "B2:B3*2", "1+" * 4096 + "1"),
    ("length of text in a formula", NOTES, "B2:B3*2", f'"{"x" * 256}"'),
    ("cells in order", NOTES, '<c r="B2"', '<c r="A2"'),
    ("missing style", NOTES, '<c r="B2"', '<c r="B2" s="99"'),
    ("missing metadata", NOTES, 'cm="1"', 'cm="2"'),
    ("number", NOTES, '<c r="B2"><v>1', '<c r="B2"><v>nan'),
    ("no content type", TYPES, 'Extension="png"', 'Extension="gif"'),
    ("one content type", TYPES, 'Extension="png"', 'Extension="xml"'),
    ("wrong content type", TYPES, "table+xml", "chart+xml"),
    ("content type of a missing part", TYPES, "table1", "table2"),
    ("content type against the file's ending", TYPES, "sheet.main", "macroEnabled.main"),
    ("relationship to a missing part", "sheet6.xml.rels", "table1", "table2"),
    ("one relationship to an id", "sheet6.xml.rels", '"rId2"', '"rId1"'),
    ("missing relationship", "sheet6.xml.rels", '"rId1"', '"other"'),
]  # fmt: skip


@pytest.mark.parametrize("case", DAMAGE, ids=[case[0] for case in DAMAGE])
def test_each_rule_can_fail(sound, tmp_path, case):
    rule, *damage = case
    faults = rule_faults(damaged(sound, tmp_path / "book.xlsx", *damage))
    assert rule in [fault.split(": ")[0] for fault in faults]


def test_a_part_may_not_be_there_twice(sound, tmp_path):
    (path := tmp_path / "book.xlsx").write_bytes(sound)
    with zipfile.ZipFile(path, "a") as package:
        package.writestr("xl/Styles.xml", "<a/>")
    assert rule_faults(path) == ["one part to a name: xl/styles.xml"]


@pytest.mark.parametrize(
    "damage",
    [(NOTES, '<c r="B3"', '<c r="B3" t="word"'), (BOOK, "<sheets>", "<calcPr/><sheets>"), ("charts/chart", '<c:barDir val="col"/>', "")],
)  # fmt: skip
def test_the_schemas_can_fail(sound, tmp_path, damage):
    needs_schemas()
    before = schema_faults(damaged(sound, tmp_path / "sound.xlsx", "", "", ""))
    assert len(schema_faults(damaged(sound, tmp_path / "book.xlsx", *damage))) > len(before)
