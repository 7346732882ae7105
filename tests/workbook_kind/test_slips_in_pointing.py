import re

import pytest

import xlcrc
from tests.support import edit, problems
from tests.support.pointing import OUTPUTS, years

PSA = ["mode", "PSA", "Inputs!B7"]


def outputs(cell):
    return {"outputs": [*OUTPUTS[:4], ["drug", "qalys", cell]]}


@pytest.mark.parametrize(
    ("parameters", "tables", "expected"),
    [
        ([], {"settings": [["file", "gone.xlsx"]]}, "settings!B3: there is no file"),
        ([], {"settings": [["file", "theirs.xlsx"]]}, "settings!B3: .* as in ../theirs.xlsx"),
        ([], {"settings": [["kind", None]]}, "settings!B2: .* add it as workbook"),
        ([], {"settings": [["file", None]]}, "settings!A1: the setting 'file' is missing"),
        ([], outputs("Result!C3"), "outputs!C5: .* no sheet 'Result'. Did you mean 'Results'"),
        ([], outputs("drug_costs"), "outputs!C5: .* no cell or defined name .* 'drug_cost'"),
        ([], outputs("C3"), "outputs!C5: 'C3' lacks its sheet"),
        ([], outputs("both"), "outputs!C5: 'both' is the range B2:B3"),
        ([], outputs("Results!C2:C3"), "outputs!C5: .* is the range"),
        ([], outputs(None), "outputs!C5: 'cell' is blank"),
        ([], outputs("Results!A3"), "outputs!C5: .* is the text 'Drug'"),
        ([], outputs("Results!Z3"), "outputs!C5: .* is blank"),
        ([], {"outputs": OUTPUTS[:4]}, "outputs!A4: 'drug' has no row for qalys"),
        ([], {"outputs": [*OUTPUTS, OUTPUTS[1]]}, "outputs!B6: .* already"),
        ([], {"outputs": OUTPUTS[::2]}, "outputs!B1: no outcome is the cost"),
        ([], {"outputs": OUTPUTS[:2]}, "outputs!B1: no outcome is the effect"),
        ([], {"strategies": [["strategy"], ["drugs"]]}, "strategies!A2: 'drugs' has no row"),
        ([["a", 1, "p_die"], ["b", None, "Inputs!B1"]], {}, "parameters!C3: 'a' points at"),
        ([["a", None, "Nowhere!B1"]], {}, "parameters!C2: .* no sheet"),
        ([["a", None]], {}, "parameters!B2: is blank"),
        ([["a", "rsk*2", "p_die"]], {}, "parameters!B2: unknown name"),
        ([["a", 1, "'Usual care'!B3"]], {}, "parameters!C2: .* part of an array"),
        ([["a", None, "Inputs!B7", "normal", 1]], {}, "parameters!B2: 'a' holds a label"),
    ],
)
def test_errors(model, parameters, tables, expected):
    (found,) = problems(model(*parameters, **tables))
    assert re.match(expected, found)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        (("=p_die*B2*1.1", 0.05), "Inputs!B12 of theirs.xlsx, which is stored as 0.05, but"),
        (("=MyMacro(B2)", 0.05), "Inputs!B12 of theirs.xlsx, which cannot be"),
        (("=B12*1", 0.05), "circular"),
    ],
)
def test_a_formula_that_is_not_proved_is_refused_unless_it_is_replaced(
    theirs, model, cell, expected
):
    theirs(Inputs={"B12": cell})
    assert expected in problems(model())[0]
    xlcrc.run(model(["treated", 0.06, "Inputs!B12"]))


def test_an_error_is_traced_to_its_cell(model):
    found = problems(model(["rate", -1, "Inputs!B6"]))[0]
    assert re.match(
        "outputs!C2: Results!B2 must be a number, but is #.*, which arises at Usual care!A", found
    )


def test_a_file_without_stored_values_is_refused(theirs, model):
    edit(theirs())
    assert re.match(
        "settings!B3: .* stores no results.* Open the workbook in Excel", problems(model())[0]
    )


def named(warnings):
    return {
        warning.name: f"{warning.location.sheet}!{warning.location.cell}" for warning in warnings
    }


@pytest.mark.parametrize(
    ("parameters", "tables", "expected"),
    [
        ([], outputs("Inputs!B5"), {"constant output: drug, qalys": "outputs!C5"}),
        (
            [],
            {"outputs": [*OUTPUTS[:3], *(["drug", *row[1:]] for row in OUTPUTS[1:3])]},
            {
                "same strategies: usual care, drug": "outputs!C4",
                "wrong output: drug, cost": "outputs!C4",
                "wrong output: drug, qalys": "outputs!C5",
            },
        ),
        ([["a", 1, "Inputs!B13"]], {}, {"unused cell: a": "parameters!C2"}),
        ([["a", 0.06, "Inputs!B12"]], {}, {"replaces a formula: a": "parameters!C2"}),
        ([["a", 2, "Inputs!B7"]], {}, {"other type: a": "parameters!C2"}),
        ([["a", True, "Inputs!B3"]], {}, {"other type: a": "parameters!C2"}),
        (
            [PSA, ["a", 900, "Inputs!B3"]],
            {},
            {"stored random draw": "settings!B3", "feeds only RAND: a": "parameters!C3"},
        ),
        (
            [],
            {"settings": [["discount_effects", 0.035]]},
            {"idle setting: discount_effects": "settings!B5"},
        ),
        ([["a", "discount_costs", "Inputs!B6"]], {"settings": [["discount_costs", 0.035]]}, {}),
        ([["a", None, "Usual care'!B1"]], {}, {}),
    ],
)
def test_warnings(model, parameters, tables, expected):
    assert named(xlcrc.load(model(*parameters, **tables)).warnings) == expected


def test_manual_calculation(theirs, model):
    theirs(finish=lambda book: book.set_calc_mode("manual"))
    assert named(xlcrc.load(model()).warnings) == {"manual calculation": "settings!B3"}


def test_warnings_of_a_psa(theirs, model):
    care = ["care", None, "Inputs!B3", "gamma", 50]
    with pytest.raises(xlcrc.ModelError, match=r"nothing to draw: .* Inputs!B9, is reached"):
        xlcrc.psa(model())
    assert named(xlcrc.psa(model(care), draws=9).warnings).keys() == {
        "random cells are not reached"
    }
    assert (
        named(xlcrc.psa(model(care, PSA), draws=9).warnings)["drawn twice: care"] == "parameters!C2"
    )
    on_formulas = [
        ["drawn", None, "Inputs!B9", "gamma", 50],
        ["treated", None, "Inputs!B12", "beta", 0.01],
    ]
    found = xlcrc.psa(
        model(*on_formulas, ["risk", None, "p_die", "beta", 0.01], PSA), draws=9
    ).warnings
    assert named(found).keys() >= {"drawn twice: drawn", "replaces a formula: treated"}
    theirs(Inputs={"B12": ('=p_die*B2+0*LEN(B3&"")', 0.05)})
    assert "slow formulas" in named(xlcrc.psa(model(care), draws=60).warnings)


@pytest.mark.parametrize(
    ("cell", "label"),
    [
        ("Results!B3", "Total cost"),
        ("Results!C2", "Usual care"),
        ("Results!C4", "Incremental"),
        ("Results!D3", "Undiscounted QALYs"),
    ],
)
def test_an_output_whose_label_says_that_it_is_something_else(theirs, model, cell, label):
    more = {"A4": "Incremental", "C4": ("=0*C3", 0), "D1": "Undiscounted QALYs"}
    theirs(Results=more | {"D3": ("=10*Inputs!B5", 8)})
    found = {each.name: each for each in xlcrc.load(model(**outputs(cell))).warnings}
    assert f"labelled '{label}'" in found["wrong output: drug, qalys"].message


def test_a_parameter_that_is_named_after_another_row(model):
    (warning,) = xlcrc.load(model(["cost_of_the_drug", 400, "Inputs!B3"])).warnings
    assert "'Cost of the drug' is the label of Inputs!B4" in warning.message
    assert not xlcrc.load(model(["cost_of_the_drug", 400, "Inputs!B4"])).warnings


@pytest.mark.parametrize(
    ("row", "tables", "cell"),
    [
        ([3.5, "Inputs!B6"], {}, "parameters!B2"),
        ([None, "Inputs!B6", None, None, 0, 6], {}, "parameters!G2"),
        ([None, "Inputs!B6"], {"scenarios": [["scenario", "rate"], ["high", 6]]}, "scenarios!B2"),
        ([0.06, "Inputs!B6", None, None, 0.0001, 0.9], {}, None),
    ],
)
def test_a_percentage_for_a_share(model, row, tables, cell):
    found = named(xlcrc.load(model(["rate", *row], **tables)).warnings)
    assert found.get("percent or share: rate") == cell


def test_a_formula_whose_stored_value_is_not_that_of_this_case(model):
    rows = [["treated", None, "Inputs!B12", "beta", 0.01], ["ratio", None, "Inputs!B2"]]
    loaded = xlcrc.load(model(*rows))
    assert not loaded.warnings
    (warning,) = loaded.with_values(ratio=0.8).warnings
    assert re.search("gives 0.08 .* stored 0.05", warning.message)
    for table, key in [("strategies", "strategy"), ("scenarios", "scenario")]:
        found = xlcrc.load(model(*rows, **{table: [[key, "ratio"], ["drug", 0.8]]})).warnings
        assert "stored value: treated" in named(found)


def test_a_logical_that_libreoffice_saved_as_a_formula_is_an_input(theirs, model):
    theirs(Inputs={"B14": ("=TRUE()", True)})
    run = xlcrc.run(model(["counted", False, "Inputs!B14"]))
    assert not run.warnings
    assert run.icers["cost"].tolist() == pytest.approx([1000 * years(), 1000 * years(0.05)])


def test_a_psa_does_not_advise_turning_its_switch_off(model):
    assert not xlcrc.psa(model(PSA, ["care", None, "Inputs!B3"]), draws=9).warnings


def test_an_address_in_a_csv_file_may_start_with_an_equals_sign(model):
    plain, marked = (xlcrc.run(model(**outputs(cell))) for cell in ("Results!C3", "=Results!C3"))
    assert marked.results.equals(plain.results)


def test_a_lookup_among_keys_out_of_order_is_doubted_once_it_leaves_its_stored_value(theirs, model):
    bands = {"D1": 0, "E1": 0.8, "D2": 80, "E2": 0.7, "D3": 60, "E3": 0.8, "D4": 90, "E4": 0.5}
    theirs(Inputs=bands | {"C1": 10, "B5": ("=VLOOKUP(C1,D1:E4,2)", 0.8)})

    def doubted(warnings):
        return [each.message for each in warnings if each.name == "doubtful formula: Inputs!B5"]

    age = ["age_now", 20, "Inputs!C1", "uniform", None, 5, 95]
    assert not doubted(xlcrc.run(model(age)).warnings)
    older = model(age, scenarios=[["scenario", "age_now"], ["old", 95]])
    for found in (
        xlcrc.run(older, scenario="old"),
        xlcrc.psa(model(age), draws=30),
        xlcrc.psa(older, draws=30),
    ):
        (message,) = doubted(found.warnings)
        assert "keys that are not in order" in message
    assert doubted(xlcrc.dsa(model(age)).warnings)
