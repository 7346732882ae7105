"""Choices and criteria, and `strategy`, `subgroup` and parameters as labels."""

import pytest
from openpyxl.workbook.defined_name import DefinedName
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL_YEARS,
    changed,
    edit,
    needs_libreoffice,
    problems,
    sheet_in,
    survival,
    total,
    values_in,
    write_workbook,
)
from tests.support.reading import names_in

MODEL = survival(
    more_parameters=[["curve", "weibull"], ["stage", '"stage II"'], ["lognormal", 3]],
    strategies=[["strategy", "curve"], ["usual care"], ["Drug", "lognormal"]],
    subgroups=[["subgroup", "weight", "stage"], ["young", 1], ["65–74", 1, "Stage III"]],
    scenarios=[["scenario", "curve"], ["other curve", "gen. gamma"]],
    arms=[["strategy", "cost", "regimen"], ["usual care", 10, "5-FU"], ["drug", 20, "FOLFOX"]],
    prices=[["regimen", "price"], ["FOLFOX", 700], ["5-FU", 300], ["unpriced", "n/a"]],
    curves=[["curve", "scale"], ["weibull", 2], ["lognormal", 4], ["gen. gamma", 8]],
    grid=[["arm", "young", "65–74"], ["usual care", 1, 2], ["drug", 3, 4]],
    use=[
        ["arm", "stage", "year", "amount"],
        *(["usual care", "stage II", 1, 1], ["usual care", "stage III", 2, 2]),
        *(["drug", "stage II", 1, 4], ["drug", "stage III", 1, 8], ["drug", "stage III", 3, 16]),
    ],
    across=[[0, 5, 10], [7, 8, 9]],
)
ARMS = [(strategy, group) for strategy in ("usual care", "Drug") for group in ("young", "65–74")]
# The value in each of those arms, worked out by hand.
CASES = {
    "IFS(p_die>0.5,1,p_die>0.1,2,1/0,3)": [2] * 4,
    "IFS(p_die>0.5,1,TRUE,4)": [4] * 4,
    "IFERROR(IFS(p_die>0.5,1),5)": [5] * 4,
    "SWITCH(lognormal,1,10,3,30)+SWITCH(2,1,10,5)": [35] * 4,
    "SWITCH(TRUE,p_die>0.5,1,p_die>0.1,2)": [2] * 4,
    "=HLOOKUP(7,across!A1:C2,2)+HLOOKUP(10,across!1:2,2,FALSE)": [17] * 4,
    'SUMIFS(use[amount],use[arm],"drug",use[stage],"*III",use[year],"<3")': [8] * 4,
    'SUMIFS(use[amount],use[year],">"&lognormal-2,use[amount],"<>16")': [2] * 4,
    'COUNTIF(use[arm],"drug")+10*COUNTIF(use[year],1)': [33] * 4,
    '=COUNTIFS(use!A:A,"<>drug",use!C:C,">=2")+10*COUNTIF(use!C1:C9,"<>1")': [61] * 4,
    'IF(strategy="drug",1,0)+IF(subgroup<>"young",10,0)': [0, 10, 1, 11],
    'IF(subgroup="65–74",1,0)': [0, 1, 0, 1],
    'SWITCH(strategy,"usual care",5,"drug",6)': [5, 5, 6, 6],
    'SWITCH(curve,"weibull",1,"lognormal",2,"gen. gamma",3,"gompertz",4)': [1, 1, 2, 2],
    "XLOOKUP(strategy,arms[strategy],arms[cost])": [10, 10, 20, 20],
    "INDEX(curves[scale],MATCH(curve,curves[curve],0))": [2, 2, 4, 4],
    "=VLOOKUP(strategy,arms!A:B,2,FALSE)": [10, 10, 20, 20],
    "=VLOOKUP(parameters!B4,curves!A2:B4,2,FALSE)": [2, 2, 4, 4],
    "=HLOOKUP(subgroup,grid!B1:C3,3,FALSE)": [3, 4, 3, 4],
    "=INDEX(grid!B2:C3,MATCH(strategy,grid!A2:A3,0),MATCH(subgroup,grid!B1:C1,0))": [1, 2, 3, 4],
    "=VLOOKUP(strategy,grid!A:C,MATCH(subgroup,grid!A1:C1,0),FALSE)": [1, 2, 3, 4],
    "SUMIFS(use[amount],use[arm],strategy,use[stage],stage)": [1, 2, 4, 24],
    'SUMIF(use[arm],"<>"&strategy,use[amount])': [28, 28, 3, 3],
    "COUNTIF(use[stage],stage)": [2, 3, 2, 3],
    "SUMPRODUCT((use[arm]=strategy)*use[amount])": [3, 3, 28, 28],
    "XLOOKUP(XLOOKUP(strategy,arms[strategy],arms[regimen]),prices[regimen],prices[price])": [
        *(300, 300, 700, 700)
    ],
    'IF(strategy="drug",XLOOKUP(strategy,extra[arm],extra[cost]),0)': [0, 0, 9, 9],
}
MODEL["extra"] = [["arm", "cost"], ["drug", 9]]
FULL = changed(
    MODEL,
    more_parameters=[
        *([f"case_{n}", text] for n, text in enumerate(CASES)),
        ["line", 'IF(cycle<2,"FOLFOX","5-FU")'],
    ],
    more_payoffs=[
        *([f"case {n}", "well", f"case_{n}"] for n in range(len(CASES))),
        ["by line", "well", "XLOOKUP(line,prices[regimen],prices[price])"],
    ],
)


def values(run):
    return {
        text: [round(total(run, f"case {n}", *arm) / SURVIVAL_YEARS, 9) for arm in ARMS]
        for n, text in enumerate(CASES)
    }


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    place = tmp_path_factory.mktemp("labels")
    return xlcrc.run(write_workbook(place / "model.xlsx", FULL), place / "results.xlsx")


def test_each_arm_gets_its_own_row(run):
    assert values(run) == CASES
    assert total(run, "by line") == approx(700 * 1.8 + 300 * (SURVIVAL_YEARS - 1.8))
    assert [w.name for w in run.warnings if not w.name.startswith("override of an")] == []


@pytest.mark.parametrize(
    "engine", ["formulas", pytest.param("libreoffice", marks=needs_libreoffice)]
)
def test_the_formulas_agree_with_an_outside_engine(run, engine):
    assert xlcrc.check(run.workbook, engine=engine).mismatches == []


def test_the_live_sheets_show_text_and_excel_knows_the_names(run):
    live = sheet_in(run.workbook, "Live_values", data_only=True)
    rows = {row[0]: row[3:7] for row in live.values}
    assert rows["curve"] == ("weibull", "weibull", "lognormal", "lognormal")
    sheet, cell = names_in(run.workbook)["strategy"].replace("$", "").split("!")
    assert values_in(run.workbook)[sheet.strip("'")][cell] == "usual care"


def test_the_results_and_their_csv_files_are_the_same_model(run, tmp_path):
    model = xlcrc.load(run.workbook)
    copies = [xlcrc.convert(model, tmp_path / name).path for name in ("folder", "copy.xlsx")]
    for each in (model, *copies):
        assert values(xlcrc.run(each)) == CASES


def using(text, **changes):
    """The model with `text` in payoffs!C3, and its label parameters in use."""
    rows = [["x", "well", text], ["y", "well", "XLOOKUP(curve,curves[curve],curves[scale])"]]
    return changed(changed(MODEL, more_payoffs=rows), **changes)


def test_a_scenario_changes_a_label_and_a_faulty_one_stops_only_itself(folder):
    model = folder(using("1", more_scenarios=[["slip", "weibul"]]))
    assert total(xlcrc.run(model, scenario="other curve"), "y") == approx(8 * SURVIVAL_YEARS)
    with pytest.raises(xlcrc.ModelError, match=r"no row 'weibul'.*'weibull'.*scenarios"):
        xlcrc.run(model, scenario="slip")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('IF(strategy="drugs",1,0)', "unknown strategy 'drugs'. Did you mean 'Drug'?"),
        ('SWITCH(subgroup,"yuong",1,2)', "unknown subgroup 'yuong'"),
        ("XLOOKUP(strategy,extra[arm],extra[cost])", "no row 'usual care' in extra[arm]"),
        ('SWITCH(curve,"weibull",1)', "SWITCH has no case for 'curve'"),
        ('IF(stratgy="drug",1,0)', "Did you mean 'strategy'?"),
        ("IF(strategy=drug,1,0)", 'put it in double quotes: "drug"'),
        ("IFS(cycle<3,1)", "none of the conditions of IFS holds"),
        ("curve*2", "'curve', which holds text, stands where a number belongs"),
        ("strategy", "'strategy', which holds text, stands where a number belongs"),
        ('IF(p_die>0,"high",1)', 'the text "high" stands where a number belongs'),
        ('IF(stage>"a",1,0)', "stands where a number belongs"),
        ("IF(curve=1,1,0)", "it is compared with one"),
        ("LOOKUP(curve,use[amount],use[year])", "no row 'weibull'"),
        ('SUMIFS(use[amount],use[arm],"durg")', "no row 'durg'"),
        ('=COUNTIF(use!A:A,"<>drug")', "counts the blank cells"),
        ('">"&2', "only in a criterion"),
    ],
)
def test_faults_name_the_cell(folder, text, message):
    (problem,) = problems(folder(using(text)))
    assert problem.startswith("payoffs!C3") and message in problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("SUMIFS(extra[cost],extra[arm],strategy)", "no row 'usual care' in extra[arm]"),
        ('COUNTIF(use[arm],"durg")', "no row 'durg'"),
        ("IFERROR(XLOOKUP(strategy,extra[arm],extra[cost]),0)", "IFERROR hides this: no row"),
        ('IF(curve="weibul",1,0)', "'curve' is never 'weibul'"),
        ("SUMPRODUCT((extra[arm]=strategy)*extra[cost])", "no row 'usual care'"),
        ('SUMIFS(arms[cost],arms[strategy],"drug",arms[regimen],"5-FU")', "together"),
    ],
)
def test_a_label_that_matches_nothing_is_never_a_silent_0(folder, text, message):
    warnings = xlcrc.run(folder(using(text))).warnings
    assert [w.location.cell for w in warnings if message in w.message] == ["C3"]


@pytest.mark.parametrize(
    ("changes", "start"),
    [
        ({"more_parameters": [["p_other", "p_dei"]]}, "parameters!B7: unknown name 'p_dei'"),
        ({"scenarios": [["scenario", "p_die"], ["a", "high"]]}, "scenarios!B2: unknown name"),
        ({"scenarios": [["scenario", "p_die"], ["a", '"high"']]}, 'scenarios!B2: the text "high"'),
        ({"scenarios": [["scenario", "curve"], ["a", 2]]}, "scenarios!B2: 'curve' holds a label"),
        ({"measures": [["measure", "value"], ["m", 'IF(strategy="drug",1,0)']]}, "measures!B2"),
    ],
)
def test_words_are_a_label_only_where_one_belongs(folder, changes, start):
    (problem,) = problems(folder(using("1", **changes)))
    assert problem.startswith(start)


def test_a_label_that_is_also_a_name_needs_quotes_in_its_own_cell(folder):
    text = "XLOOKUP(other,curves[curve],curves[scale])"
    (problem,) = problems(folder(using(text, more_parameters=[["other", "lognormal"]])))
    assert problem.startswith("payoffs!C3: 'lognormal' in parameters!B7 is the name of a number")


def test_a_parameter_or_a_defined_name_called_strategy_keeps_its_meaning(workbook):
    def add_name(book):
        book.defined_names["subgroup"] = DefinedName("subgroup", attr_text="arms!$B$3")

    model = workbook(using("=strategy+subgroup", more_parameters=[["strategy", 5]]))
    assert total(xlcrc.run(edit(model, add_name)), "x") == approx(25 * SURVIVAL_YEARS)


def test_a_lookup_among_many_subgroups(folder):
    rows = [[f"group {n}", 1, n] for n in range(70)]
    model = survival(
        settings=[["setting", "value"], ["cycles", 1], ["counting", "start"]],
        subgroups=[["subgroup", "weight"], *(row[:2] for row in rows)],
        sizes=[["name", "weight", "size"], *rows],
        more_payoffs=[["x", "well", "XLOOKUP(subgroup,sizes[name],sizes[size])"]],
    )
    run = xlcrc.run(folder(model))
    assert [total(run, "x", subgroup=row[0]) for row in rows] == list(range(70))


@pytest.fixture
def trial(folder):
    """The strategies differ only by their names, and only one curve uses `other_cost`."""
    return folder(
        survival(
            parameters=[
                ["parameter", "value", "distribution", "se"],
                *(["p_die", 0.2, "beta", 0.02], ["curve", "first"], ["other_cost", 5]),
                ["cost_care", 'SWITCH(curve,"first",1,"second",other_cost)*price'],
                ["price", "XLOOKUP(strategy,arms[strategy],arms[cost])"],
            ],
            more_settings=[["threshold", 1000]],
            more_payoffs=[["qalys", "well", 'IF(strategy="drug",0.9,0.8)']],
            strategies=[["strategy"], ["usual care"], ["drug"]],
            arms=[row[:2] for row in MODEL["arms"]],
        )
    )


def test_the_audit_passes_and_the_strategies_are_no_twins(trial):
    assert xlcrc.audit(trial).tests.query("not passed").empty
    assert not [w for w in xlcrc.run(trial).warnings if "same inputs" in w.message]


def test_labels_are_not_varied(trial):
    trial = xlcrc.load(trial)
    assert xlcrc.psa(trial, draws=20).draws == 20
    assert "curve" not in set(xlcrc.dsa(trial, spread=0.1).rows["parameter"])
    with pytest.raises(xlcrc.ModelError, match="holds a label"):
        xlcrc.dsa(trial, parameters=["curve"])


def test_an_edited_label_is_flagged_and_is_a_difference(trial, results_of, tmp_path):
    results = results_of(trial)
    watched = [row[1] for row in sheet_in(results, "Live_watch").values]
    assert any("curve | first" in str(text) for text in watched)
    edited = tmp_path / "edited.xlsx"
    edited.write_bytes(results.read_bytes())
    edit(edited, parameters={"B3": "second"})
    changes = xlcrc.diff(results, edited).changes
    assert set(zip(changes.old, changes.new, strict=True)) == {("first", "second")}


def test_a_rate_inside_a_distribution_is_not_said_to_lack_conversion(folder):
    model = survival(
        more_settings=[["cycle_length", "1/12"]],
        parameters=[
            ["parameter", "value", "unit"],
            *(["rate", 0.2, "rate a year"], ["cost_care", 100]),
            ["p_die", "EXPON.DIST(cycle_length,rate,TRUE)"],
        ],
    )
    assert [w for w in xlcrc.run(folder(model)).warnings if "time unit" in w.name] == []
