"""Ordinary slips are read as they were meant, or warned of at their cells, or refused."""

import numpy as np
import pytest
from openpyxl.worksheet.table import Table
from pytest import approx

import xlcrc
from tests.support import SHARED, changed, edit, needs_shared, problems, survival, total
from tests.support.bundled import loaded
from tests.support.hiv import HIV
from tests.support.starter import STARTER, heading, starter, value
from xlcrc.bundled import bundled_names

MONTHLY = [value("cycles", 480), value("cycle_length", "1/12")]
AGES = [["subgroup", "weight", "start_age"], ["young", 0.5, 50], ["old", 0.5, 80]]
CARE = [["item", "amount"], ["gp", 1000], ["drugs", 1500]]
PAYOFFS, STRATEGIES = STARTER["payoffs"], STARTER["strategies"]


def by_hand(start_age=60, rate=0.03):
    """The starter's discounted cost and QALYs, with and without prevention."""
    found = []
    for treated in (0, 1):
        well, new, old, cost, qalys = 1.0, 0.0, 0.0, 0.0, 0.0
        for cycle in range(41):
            factor, weight = (1 + rate) ** -cycle, 0.5 if cycle in (0, 40) else 1
            band = np.searchsorted([60, 70, 80, 90], start_age + cycle, side="right")
            alive = 1 - [0.002, 0.01, 0.025, 0.07, 0.2][band]
            falling = well * alive * 0.08 * (0.7 if treated else 1)
            qalys += factor * weight * (0.85 * well + 0.6 * (new + old))
            cost += factor * weight * 2500 * (new + old)
            if cycle < 40:
                cost += factor * (treated * 900 * well + 4000 * falling / (1 + rate))
            well, new, old = well * alive - falling, falling, alive * (0.8 * new + 0.9 * old)
        found.append([cost, qalys])
    return np.array(found)


def icer(results):
    extra_cost, extra_qalys = results[1] - results[0]
    return extra_cost / extra_qalys


def located(model):
    return [f"{w.location.sheet}!{w.location.cell} {w.name}" for w in model.warnings]


def test_the_calculation_by_hand_gives_the_published_answers():
    assert icer(by_hand()) == approx(6791, abs=0.5)
    assert icer(by_hand(rate=0) * [1, 0] + by_hand() * [0, 1]) == approx(8835, abs=0.5)
    assert icer(by_hand(50) + by_hand(80)) == approx(7339, abs=0.5)


@pytest.mark.parametrize("name", bundled_names())
def test_a_bundled_model_raises_no_warning(name):
    model = loaded(name)
    assert (model.warnings, model.notes) == ([], [])


def test_the_hiv_model_raises_no_warning(folder):
    assert xlcrc.load(folder(HIV)).warnings == []


@needs_shared
def test_nor_does_the_reference_copy_of_it():
    assert xlcrc.load(SHARED / "cases/hiv").warnings == []


PLAIN = {
    "to state": starter(heading("payoffs", "to", "to state")),
    "destination": starter(heading("payoffs", "to", "Destination")),
    "time": starter(heading("payoffs", "timing", "time")),
    "death": starter(heading("states", "dead", "death")),
    "a repeated header": starter(strategies=[*STRATEGIES[:2], STRATEGIES[0], STRATEGIES[2]]),
    "a title block": starter(parameters=[["Inputs"], ["Version", 1.2], [], *STARTER["parameters"]]),
    "a column of page numbers": starter(("parameters", "p_sick", "Source page", 12)),
    "a column of prose": starter(("payoffs", "cost", "why", "Paid by the hospital")),
    "the user's own working": starter(("parameters", "p_sick", "as a rate", "=-LN(1-B2)")),
    "a sheet of references": starter(references=[["author", "year"], ["Briggs", 2006], ["Sox", 1988]]),
    "a table of results": starter(mine=[["strategy", "cost", "QALYs"], ["usual care", 1, 2], ["prevention", 3, 4]]),
    "a spare table by age": starter(spare=[["age", "risk"], [50, 0.1], [60, 0.2]]),
    "a glossary": starter(glossary=[["kind", "name"], ["risk", "p_sick"], ["risk", "p_death"]]),
    "a monthly cost, converted": starter(("parameters", "cost_sick", "unit", "EUR per month"), ("payoffs", ("cost", "sick"), "value", "cost_sick*months_per_year*(1+inflation_annual)^3"), ("parameters", "cost_sick", "se", 20), value("cost_sick", 2500 / 12), more_parameters=[["months_per_year", 12], ["inflation_annual", 0]]),
    "sheets of background": starter(Stages=[["stage", "n"], ["I", 10]], Literature=[["parameter", "value", "study"], ["p_sick", 0.07, "A"]]),
    "a footnote": starter(more_life_table=[["Source: made up"]]),
    "other words for a distribution": starter(("parameters", "treated", "distribution", "fixed"), ("parameters", "relative_risk", "distribution", "Log-normal"), ("states", "well", "dead", "-")),
    "a descriptive setting": starter(more_settings=[["perspective", "NHS"], ["price year", 2020], ["cost year", 2020]]),
    "a difference": starter(value("cost_drug", "1000-100"), value("p_sick", "1-92%")),
    "a setting that is a parameter": starter(value("discount_costs", "discount_costs"), more_parameters=[["discount_costs", 0.03]]),
    "a total that is looked up": starter(value("cost_sick", 'XLOOKUP("Total",care[item],care[amount])'), care=[*CARE, ["Total", 2500]]),
    "an item called total": starter(value("cost_sick", "SUM(care[amount])"), care=[CARE[0], ["gp", 500], ["drugs", 500], ["Total colectomy", 1500]]),
    "zeros from the dead": starter(more_transitions=[["dead", "well", 0], ["dead", "sick", "0*p_sick"], ["dead", "dead", 1]]),
    "age bands": starter(life_table=[["age", "probability"], ["<60", 0.002], ["60-69", 0.01], ["70 – 79", 0.025], ["80 to 89", 0.07], ["90+", 0.2]]),
    "a base case among the scenarios": starter(more_scenarios=[["Base case"]]),
}  # fmt: skip


@pytest.mark.parametrize("name", PLAIN)
def test_where_the_meaning_is_plain_it_is_read_with_no_warning(workbook, name):
    run = xlcrc.run(workbook(PLAIN[name]))
    assert located(run) == []
    assert run.icers[["cost", "effect"]].to_numpy() == approx(by_hand())


DOUBTFUL = [
    ("Payoff!A1 unread sheet: Payoff", starter(payoffs=None, Payoff=PAYOFFS)),
    ("Costs!A1 unread sheet: Costs", starter(Costs=PAYOFFS[:2])),
    ("Arms!A1 unread sheet: Arms", starter(strategies=None, Arms=[["arm", "treated"], ["a"], ["b", 1]])),
    ("Populations!A1 unread sheet: Populations", starter(Populations=[["group", "share", "start_age"], *AGES[1:]])),
    ("subgroup!A1 unread sheet: subgroup", starter(subgroup=AGES)),
    ("measures!A1 unread sheet: measures", starter(measures=[["measure", "formula"], ["c", "DISCOUNTED(cost)"]])),
    ("payoffs!D1 unread column: payoffs, moving to", starter(heading("payoffs", "to", "moving to"))),
    ("payoffs!E2 unread column: payoffs, no heading", starter(heading("payoffs", "timing", None))),
    ("payoffs!H1 unread column: payoffs, prevention", starter(("payoffs", ("cost", "sick"), "prevention", "cost_sick/2"))),
    ("parameters!D1 unread column: parameters, std error", starter(heading("parameters", "se", "std error"), *(("parameters", row[0], "distribution", None) for row in STARTER["parameters"][1:]))),
    ("states!B1 unread column: states, start share", starter(heading("states", "initial", "start share"))),
    ("strategies!D3 unread column: strategies, no heading", starter(strategies=[*STRATEGIES[:2], [*STRATEGIES[2], 450]])),
    ("payoffs!A1 unread row: payoffs, cost", starter(payoffs=[PAYOFFS[1], PAYOFFS[0], *PAYOFFS[2:]])),
    ("settings!A12 setting: time horizon", starter(more_settings=[["time horizon", 20]])),
    ("settings!A12 setting: half cycle correction", starter(more_settings=[["half cycle correction", "no"]])),
    ("strategies!A2 row: strategies, Comparators", starter(strategies=[STRATEGIES[0], ["Comparators"], *STRATEGIES[1:]])),
    ("strategies!A2 same strategies: Without the drug, usual care", starter(strategies=[STRATEGIES[0], ["Without the drug"], ["usual care", 0], STRATEGIES[2]])),
    ("strategies!A4 row: strategies, # old", starter(more_strategies=[["# old", 0.5]])),
    ("subgroups!A4 row: subgroups, Overall", starter(subgroups=[*AGES, ["Overall", 100, 65]])),
    ("subgroups!B2 subgroup weights", starter(subgroups=[*AGES[:2], ["old", 0.05, 80]])),
    ("scenarios!A3 row: scenarios, no drug", starter(more_scenarios=[["no drug"]])),
    ("care!B4 row: care, Total", starter(value("cost_sick", "SUM(care[amount])"), care=[*CARE, ["Total", 2500]])),
    ("care!B4 row: care, total", starter(value("cost_sick", "=SUM(care!B2:B4)"), care=[*CARE, [None, "=SUM(B2:B3)"]])),
    ("care!A4 repeated row: care, gp", starter(value("cost_sick", "SUM(care[amount])"), care=[*CARE, CARE[1]])),
    ("strategies!A1 unread row: strategies, usual care", starter(strategies=[STRATEGIES[1], STRATEGIES[0], STRATEGIES[2]])),
    ("payoffs!A2 not in the cost: drug", starter(("payoffs", "cost", "outcome", "drug"))),
    ("payoffs!A7 not in the effect: side effects", starter(more_payoffs=[["side effects", "well", "-utility_well/10"]])),
    ("payoffs!A7 repeated payoff: cost, sick, cost_sick", starter(more_payoffs=[PAYOFFS[3]])),
    ("states!A4 not dead: dead", starter(("states", "dead", "dead", None))),
    ("states!A5 no transitions: cured", starter(more_states=[["cured"]])),
    ("states!A3 no utility: sick", starter(payoffs=PAYOFFS[:-1])),
    ("strategies!D3 idle override: strategies, price", starter(("strategies", "prevention", "price", 5), more_parameters=[["price", 1]])),
    ("scenarios!D2 override of an override: half price, treated", starter(("scenarios", "half price", "treated", 1))),
    ("parameters!B12 parameter as a setting: discount_rate", starter(settings=[r for r in STARTER["settings"] if "discount" not in r[0]], more_parameters=[["discount_rate", 0.03]])),
    ("parameters!B9 number: €2.500", starter(value("cost_sick", "€2.500"))),
    ("parameters!B9 number: 2.500", starter(value("cost_sick", "2.500"))),
    ("parameters!B11 range: 0.5-0.7", starter(value("utility_sick", "0.5-0.7"))),
    ("parameters!B10 utility: qalys, well", starter(value("utility_well", 85))),
    ("parameters!B10 utility: qalys, well", starter(more_payoffs=[["qalys", "alive", 0.3]])),
    ("scenarios!D2 utility: qalys, sick", starter(("scenarios", "half price", "utility_sick", 60))),
    ("payoffs!C7 paid to the dead: cost: dead", starter(more_payoffs=[["cost", "dead", 5000]])),
    ("payoffs!C7 paid once: cost: well", starter(more_payoffs=[["cost", "well", "IF(cycle=0,4,0)"]])),
    ("payoffs!C7 paid once: cost: well", starter(more_payoffs=[["cost", "well", "50+treated*400*(cycle<1)+(cycle=0)"]])),
    ("settings!B8 setting: discount_costs", starter(value("discount_costs", 0.35))),
    ("settings!B6 setting: cycle_length", starter(value("cycle_length", 12))),
    ("settings!B5 setting: cycles", starter(value("cycles", 480))),
    ("settings!B10 setting: threshold", starter(value("threshold", 30))),
    ("parameters!B2 time unit: p_sick", starter(*MONTHLY)),
    ("parameters!B7 time unit: cost_drug", starter(*MONTHLY)),
    ("parameters!B9 time unit: cost_sick", starter(("parameters", "cost_sick", "unit", "EUR per month"))),
    ("parameters!B9 time unit: cost_sick", starter(("parameters", "cost_sick", "unit", "EUR/mo"), ("payoffs", ("cost", "sick"), "value", "IF(cycle<6,cost_sick,0)"))),
    ("parameters!B9 time unit: cost_sick", starter(*MONTHLY, ("payoffs", ("cost", "sick"), "value", "cost_sick/12"))),
    ("parameters!B9 time unit: cost_sick", starter(("parameters", "cost_sick", "unit", "EUR, one-off"))),
    ("parameters!B2 time unit: p_sick", starter(heading("parameters", "unit", "Units"), *MONTHLY)),
    ("parameters!B2 time unit: p_sick", starter(("parameters", "p_sick", "unit", "5-year risk"))),
    ("life_table!B2 time unit: life_table[monthly_risk]", starter(heading("life_table", "probability", "monthly risk"), value("p_death", "LOOKUP(age,life_table[age],life_table[monthly_risk])"))),
    ("payoffs!C7 time unit: qalys: sick", starter(*MONTHLY, more_payoffs=[["qalys", "sick", "-0.1*cycle_length"]])),
    ("settings!B8 setting: discount_costs", starter(*MONTHLY, value("discount_costs", "1.03^(1/12)-1"))),
    ("settings!B5 time unit: cycles", starter(*MONTHLY, ("settings", "cycles", "unit", "years"))),
    ("payoffs!H1 unread column: payoffs, strategy", starter(("payoffs", "cost", "strategy", "prevention"))),
    ("Arms!A1 unread sheet: Arms", starter(strategies=None, Arms=[["arm", "p_sick"], ["a"], ["b", "relative_risk"]])),
    ("payoffs!C7 paid to the dead: cost: dead → dead", starter(more_payoffs=[["cost", "dead", 5000, "dead"]])),
    ("payoffs!C6 paid to the dead: qalys: sick", starter(("states", "sick", "dead", "yes"))),
    ("payoffs!A8 not in the effect: yll", starter(more_settings=[["effect", "DALYs"]], more_payoffs=[["DALY", "sick", 0.3], ["yll", "dead", 1]])),
    ("settings!B12 direction: progressions", starter(more_settings=[["effect", "progressions"]], more_payoffs=[["progressions", "well", 1, "sick"]])),
    ("scenarios!B2 percentage: half price, cost_drug", starter(("scenarios", "half price", "cost_drug", "-50%"))),
    ("scenarios!B2 percentage: cost_drug", starter(("scenarios", "half price", "cost_drug", "cost_drug-50%"))),
    ("parameters!D9 narrow distribution: cost_sick", starter(("parameters", "cost_sick", "se", "10%"))),
    ("parameters!B6 never true: p_death_sick", starter(value("p_death_sick", "IF(state_time=0,0.2,0.1)"))),
    ("care!B4 row: care, total", starter(value("cost_sick", "SUM(care[amount])"), care=[*CARE, [None, 2500]])),
    ("care!B4 row: care, Hospital subtotal", starter(value("cost_sick", "SUM(care[amount])"), care=[*CARE, ["Hospital subtotal", 2500], ["home", 1]])),
    ("subgroups!B2 subgroup weights", starter(subgroups=[*AGES, ["Trial population", 1]])),
    ("subgroups!B2 subgroup weights", starter(subgroups=[AGES[0], ["young", 60, 50], ["old", 0.4, 80]])),
    ("life_table!A3 gap in bands: life_table, 60-69", starter(life_table=[["age", "probability"], ["50-59", 0.01], ["60-69", 0.01], ["80-89", 0.02], ["90+", 0.2]])),
    ("transitions!C6 short tunnel: sick → dead", starter(value("p_death_sick", "IF(state_time>2,0.1,0.2)"))),
    ("transitions!C6 short tunnel: sick → dead", starter(value("p_death_sick", "IF(state_time=12,0.1,0.2)"))),
    ("life_table!A3 last band: life_table[age]", starter(life_table=[["age", "probability"], ["60-69", 0.01], ["70-79", 0.025]])),
]  # fmt: skip


@pytest.mark.parametrize(("expected", "model"), DOUBTFUL, ids=[case[0] for case in DOUBTFUL])
def test_where_it_is_doubtful_the_cell_is_warned_of(workbook, expected, model):
    assert expected in located(xlcrc.load(workbook(model)))


@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (starter(value("cost_drug", "800-1000")), "parameters!B7: '800-1000' is a range"),
        (starter(value("cost_drug", "800 – 1000")), "parameters!B7: '800 – 1000' is a range"),
        (starter(value("cost_drug", "900+-100")), "parameters!B7: '900+-100' is a range"),
        (starter(value("start_age", "AVERAGE(ages[band])"), ages=[["band"], ["50-59"], ["60-69"]]), "ages!A2: holds a band"),
        (starter(more_transitions=[["dead", "well", "p_sick"], ["dead", "dead", "rest"]]), "brings the dead back to life"),
        (starter(more_parameters=[["Costs"]]), "If the row is a heading, start it with #."),
    ],
)  # fmt: skip
def test_where_no_answer_can_be_right_it_is_refused(workbook, model, expected):
    assert expected in problems(workbook(model))[0]


def test_monthly_cycles_with_converted_inputs_raise_no_warning(workbook):
    model = starter(
        *MONTHLY,
        value("p_death_sick", "1-(1-IF(state_time=1,0.2,0.1))^(1/12)"),
        ("payoffs", "cost", "value", "treated*cost_drug/months"),
        ("transitions", ("well", "sick"), "probability", "1-(1-p_sick)^(IF(treated=1,relative_risk,1)/12)"),
        ("transitions", ("well", "dead"), "probability", "p_die"),
        ("transitions", ("sick", "dead"), "probability", "1-(1-p_die)*(1-p_death_sick)"),
        more_payoffs=[["cost", "well", "IF(MOD(cycle,12)=0,cost_sick,0)", None, "cycle_start"]],
        more_parameters=[["months", 12], ["p_die", "1-(1-p_death)^cycle_length"]],
    )  # fmt: skip
    assert located(xlcrc.load(workbook(model))) == []


@pytest.mark.parametrize("row", [["Total", 1], ["All patients", "=SUM(B2:B3)", 65]])
def test_a_row_of_totals_is_no_subgroup(workbook, row):
    run = xlcrc.run(workbook(starter(subgroups=[*AGES, row])))
    assert run.icers.icer.iloc[-1] == approx(icer(by_hand(50) + by_hand(80)))
    assert (run.warnings, "row of totals" in run.notes[0]) == ([], True)


@pytest.mark.parametrize("cost", ["SUM(care[amount])", 'XLOOKUP("Total",care[item],care[amount])'])
def test_nor_is_an_excel_tables_own_totals_row_data(workbook, results_of, cost):
    path = workbook(starter(value("cost_sick", cost), care=[*CARE, ["Total", "=SUM(B2:B3)"]]))
    table = Table(displayName="Table1", ref="A1:B4", totalsRowCount=1)
    edit(path, lambda book: book["care"].add_table(table))
    run = xlcrc.run(results_of(path))
    assert (run.icers.icer[1], run.warnings) == (approx(icer(by_hand())), [])


def test_the_audit_flags_a_column_that_nothing_reads(workbook):
    model = survival(
        more_payoffs=[["cost", "well", "LOOKUP(cycle,life_table[age],life_table[probability])"]],
        life_table=[["age", "probability", "men"], [0, 0.002, 0.003], [5, 0.01]],
    )
    audit = xlcrc.audit(workbook(model))
    assert list(audit.flags.query("flag == 'unused column'").name) == ["life_table[men]"]


def test_an_override_reaches_a_setting_that_a_parameter_hides(results_of):
    model = starter(
        ("scenarios", "half price", "cost_drug", None),
        ("scenarios", "half price", "discount_costs", 0),
        more_parameters=[["discount_costs", 0.03]],
    )
    path = results_of(model, scenario="half price")
    run = xlcrc.run(path, scenario="half price")
    assert run.icers.icer[1] == approx(8835, abs=0.5)
    assert located(run) == ["parameters!B12 parameter as a setting: discount_costs"]
    assert xlcrc.check(path).passed


def test_age_bands_stay_as_typed_and_are_live(results_of, folder):
    model = survival(
        settings=[["setting", "value"], ["cycles", 30], ["start_age", 40]],
        parameters=[["parameter", "value"], ["p_die", "LOOKUP(age,life[age],life[q])"], ["cost_care", 1]],
        life=[["age", "q"], ["18-44", 0.002], ["45-64", 0.006], ["65-74", 0.02]],
    )  # fmt: skip
    alive = np.cumprod([1, *[0.998] * 5, *[0.994] * 20, *[0.98] * 5])
    path = results_of(folder(model))
    years = total(xlcrc.run(path), "life_years")
    assert years == approx(alive.sum() - (1 + alive[-1]) / 2) == approx(27.8053, abs=5e-5)
    assert list(xlcrc.load(path).tables["life"].age) == ["18-44", "45-64", "65-74"]
    assert xlcrc.check(path).passed


def test_a_long_enough_tunnel_ends_the_warning(folder):
    def run(tunnel, expression="IF(state_time>6,100,1000)"):
        return xlcrc.run(folder(changed(
            survival(),
            settings=[["setting", "value"], ["cycles", 20], ["discount_costs", 0.03]],
            states=[["state", "tunnel", "dead"], ["well"], ["sick", tunnel], ["dead", None, "yes"]],
            transitions=[["from", "to", "probability"], ["well", "well", "rest"], ["well", "sick", 0.2], ["sick", "sick", "rest"], ["sick", "dead", 0.1]],
            payoffs=[["outcome", "state", "value"], ["cost", "sick", expression]],
        )))  # fmt: skip

    assert "state_time 7" in run(6).warnings[0].message
    assert (total(run(7), "cost"), run(7).warnings) == (approx(3988.06, abs=0.005), [])
    assert run(6, "100*MIN(state_time,6)").warnings == []


def test_a_table_in_another_kind_of_file_is_warned_of(folder):
    path = folder(survival())
    (path / "payoffs.csv").rename(path / "payoffs.csv.txt")
    assert [w.name for w in xlcrc.load(path).warnings] == ["unread sheet: payoffs.csv.txt"]


def test_numbers_that_nothing_reads_are_noted(workbook):
    model = xlcrc.load(workbook(starter(care=CARE, more_parameters=[["spare", 1]])))
    assert model.warnings == []
    assert model.notes == ["Nothing reads the numbers on: care.", "Nothing uses these parameters: spare."]  # fmt: skip
