"""Live formulas refer to values by name, and their columns are headed in the user's own names."""

import zipfile
from xml.etree import ElementTree

import pytest
from openpyxl.workbook.defined_name import DefinedName

import xlcrc
from tests.support import edit, formulas_in, sheet_in, survival, values_in
from tests.support.written import results_fixture

MODEL = survival(
    settings=[["setting", "value"], ["cycles", 3], ["counting", "start"]],
    more_parameters=[["ratio", 1], ["twin", 0.2]],
    strategies=[["strategy", "ratio"], ["usual care"], ["new drug", 0.5]],
    transitions=[
        ["from", "to", "probability"],
        ["well", "well", "rest"],
        ["well", "dead", "p_die*ratio"],
    ],
)


written = results_fixture(MODEL)


def formulas(path, sheet):
    return formulas_in(path)[sheet].values()


def names(path):
    defined = ElementTree.fromstring(zipfile.Path(path, "xl/workbook.xml").read_bytes())
    return {name.get("name"): name.text for name in defined.iterfind(".//{*}definedName")}


def point(name, meaning, sheet=None):
    def change(book):
        defined = (book[sheet] if sheet else book).defined_names
        defined.pop(name, None)
        if meaning:
            defined[name] = DefinedName(name, attr_text=meaning)

    return change


def test_formulas_and_headings_use_the_users_names(written):
    assert "=p_die*ratio__new_drug" in formulas(written, "Live_values")
    assert "=Live_trace!D7*p__well_to_dead__usual_care" in formulas(written, "Live_moves")
    book = values_in(written)
    assert book["Live_moves"]["D5"] == "well × (p_die*ratio); new drug: ratio = 0.5"
    assert [book["Live_trace"][at] for at in ("D5", "E5")] == [
        "well × rest",
        "dead + moves from well",
    ]
    assert book["Live_payoffs"]["D5"] == "well × cost_care × years counted"
    assert ("ratio", "1; new drug: 0.5") in [
        row[:2] for row in sheet_in(written, "Live_values").values
    ]
    assert xlcrc.check(written).mismatches == []


@pytest.mark.parametrize(
    "moved",
    [
        [("p_die", "parameters!$B$5"), ("ratio__new_drug", "0.25")],  # B5 has the same number
        [("p_die", "parameters!B2")],  # which Excel would shift from cell to cell
        [("p_die", "parameters!$B$3", "Live_values"), ("p__well_to_dead__usual_care", None)],
    ],
)
def test_check_names_a_name_that_points_elsewhere(written, moved):
    edit(written, lambda book: [point(*each)(book) for each in moved])
    found = [m.reason.partition(" should point here")[0] for m in xlcrc.check(written).mismatches]
    assert sorted(found) == sorted(f"the defined name {name}" for name, *_ in moved)


def test_a_users_name_is_never_taken(workbook, tmp_path):
    model = edit(workbook(MODEL), point("ratio__new_drug", "parameters!$B$3"))
    path = xlcrc.run(model, tmp_path / "results.xlsx").workbook
    assert names(path)["ratio__new_drug"] == "parameters!$B$3"
    assert not any("ratio__new_drug" in text for text in formulas(path, "Live_values"))
    assert xlcrc.check(path).mismatches == []


def test_no_name_outlasts_its_value(written, tmp_path):
    path = edit(written, strategies={"A3": "surgery"})
    again = xlcrc.run(path, tmp_path / "again.xlsx")
    assert not [warning for warning in again.warnings if "name" in warning.message]
    assert "ratio__surgery" in names(again.workbook)
    assert not [name for name in names(again.workbook) if "__new_drug" in name]
    copy = xlcrc.convert(path, tmp_path / "copy.xlsx").path
    assert not [name for name in names(copy) if "__" in name]


def test_signs_are_spelt_out(results_of):
    labels = {"<75": "under_75", "75+": "75_plus", ">75": "over_75", "<=75": "up_to_75", "≥75": "at_least_75"}  # fmt: skip
    rows = [[label, 0.2, 0.1 + n / 10] for n, label in enumerate(labels)]
    path = results_of(MODEL | {"subgroups": [["subgroup", "weight", "p_die"], *rows]})
    defined = names(path).keys()
    for word in labels.values():
        assert {f"p_die__new_drug_{word}", f"result_new_drug_{word}_cost"} <= defined
    assert xlcrc.check(path).mismatches == []
