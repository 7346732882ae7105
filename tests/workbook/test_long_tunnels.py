"""The layout for long tunnels, forced on small models."""

import pytest

import xlcrc
from tests.support import changed, computed, edit, needs_libreoffice, sheet_in, survival
from tests.support.random_models import RandomModel
from xlcrc import limits
from xlcrc.kinds.cohort.live import size
from xlcrc.model.values.plan import Plan

MODEL = survival(
    settings=[["setting", "value"], ["cycles", 8], ["start_age", 60], ["discount_costs", 0.03]],
    parameters=[
        ["parameter", "value"],
        ["scale", 0.3],
        ["p_other", "0.01*(age-55)"],
        ["p_cancer", "scale/state_time"],
        ["p_die", "MAX(p_other,p_cancer)"],
        ["p_cure", "IF(state_time<=2,0.1,1/(cycle-state_time+2)/4)"],
    ],
    bands=[["from", "cost"], [0, 100], [61, 70], [63, 20]],
    states=[
        ["state", "initial", "tunnel", "dead"],
        ["well", 0.6],
        ["ill", 0.4, 4],
        ["dead", None, None, "yes"],
    ],
    transitions=[
        ["from", "to", "probability"],
        ["well", "well", "rest"],
        ["well", "ill", 0.2],
        ["ill", "ill", "rest"],
        ["ill", "well", "p_cure"],
        ["ill", "dead", "p_die"],
    ],
    payoffs=[
        ["outcome", "state", "value", "to", "timing"],
        ["cost", "ill", "LOOKUP(age-state_time+1,bands[from],bands[cost])"],
        ["cost", "ill", "100*state_time", "dead"],
        ["qalys", "ill", "RISK(EXP(-state_time*age/100))"],
        ["qalys", "well", 0.9],
    ],
    strategies=[["strategy", "p_cure"], ["usual"], ["new", "p_cure*1.2"]],
    scenarios=[["scenario", "p_die"], ["added", "p_other+p_cancer"]],
    measures=[["measure", "value"], ["living", "OCCUPANCY(alive)"]],
)


@pytest.fixture
def forced(monkeypatch):
    """As if the usual layout, which is tried first, never fitted."""

    def fitted(plan):
        inlining = size.Inlining(plan)
        inlining.choose(size.arm_values(plan, size.count_cycles(plan)))
        return inlining

    monkeypatch.setattr("xlcrc.kinds.cohort.live.model.fitted", fitted)


def results(path):
    rows = sheet_in(path, "Results", data_only=True).iter_rows(2, values_only=True)
    return {row[:3]: row[3] for row in rows}


def expected(path, **options):
    frame = xlcrc.run(path, **options).results
    return {tuple(row[:3]): row[3] for row in frame.itertuples(index=False)}


def long(p_die, **changes):
    return survival(
        settings=[["setting", "value"], ["cycles", 2000]],
        parameters=[["parameter", "value"], ["p_die", p_die], ["cost_care", 1], ["ratio", 1]],
        states=[["state", "initial", "tunnel", "dead"], ["well", 1, 260], ["dead", 0, None, "yes"]],
        strategies=[["strategy", "ratio"], ["usual"], ["new", 0.5]],
        risks=[["risk"], [0.1], [0.2]],
        **changes,
    )


@pytest.mark.parametrize("counting", ["half_cycle", "life_table"])
def test_the_formulas_give_the_engines_values(forced, results_of, counting):
    path = results_of(changed(MODEL, more_settings=[["counting", counting]]))
    headings = [cell.value or "" for cell in sheet_in(path, "Live_time")[4]]
    assert "ill → ill, at state_time 1" in headings
    assert not any(heading.endswith("by state_time") for heading in headings)
    assert xlcrc.check(path).mismatches == []


@pytest.mark.parametrize("seed", [54, 155])
def test_random_models_match_a_plain_simulation(forced, results_of, seed):
    model = RandomModel(seed)
    path = results_of(model.tables())
    assert "Lowest probabilities" in [c.value for c in sheet_in(path, "Live_moves")[3]]
    assert xlcrc.check(path).mismatches == []
    shown, answers = results(path), model.answers()
    assert {key: shown[key] for key in answers} == pytest.approx(answers)


@needs_libreoffice
def test_edits_and_the_drop_downs_work_without_python(forced, results_of):
    path = results_of(MODEL)
    (rule,) = sheet_in(path, "Summary").data_validations.dataValidation
    edit(
        path,
        parameters={"B2": 0.1},
        strategies={"B2": 0.05},
        Summary={str(rule.sqref): "added"},
        View_matrix={"A5": "new", "D5": 5, "E5": 3},
    )
    shown = computed(path)
    assert results(shown) == pytest.approx(expected(path, scenario="added"))
    matrix = sheet_in(shown, "View_matrix", data_only=True)
    cure, die = 1.2 / 16, 0.1 + 0.1 / 3
    assert [cell.value for cell in matrix[12][3:6]] == pytest.approx([cure, 1 - cure - die, die])


@needs_libreoffice
def test_the_live_check_sees_a_negative_probability_deep_in_the_tunnel(forced, results_of):
    tables = changed(MODEL, scenarios=None)
    tables["parameters"][3][1] = "scale*(state_time=3)"
    path = computed(edit(results_of(tables), parameters={"B2": 2}))
    rows = sheet_in(path, "Summary_detail", data_only=True).values
    row = next(row for row in rows if "Lowest transition probability" in row)
    lowest = 1 - 2 - 1.2 / 4  # in cycle 2, under the new strategy
    assert [value for value in row if isinstance(value, float)] == pytest.approx([lowest])


def test_only_a_model_that_would_not_fit_is_written_out(folder, monkeypatch):
    plan = Plan(xlcrc.load(folder(long("ratio*MAX(cycle/1E6,0.01/state_time)")))._specification)
    assert len(size.fitted(plan).keys) == 3
    monkeypatch.setattr(limits, "LIVE_CELLS", 5_000_000)
    assert not size.fitted(plan).keys


@pytest.mark.parametrize(
    ("p_die", "reason"),
    [
        ("INDEX(risks[risk],MIN(state_time,2))/(cycle+1)", "it applies INDEX"),
        ("IF(state_time<3,1/(cycle+2)/SQRT(3-state_time),0)", "a branch of its IF"),
        ("SURVIVAL(state_time/(cycle+300))", "each cycle builds on the one before"),
    ],
)
def test_what_cannot_be_written_out_is_named(folder, tmp_path, p_die, reason):
    with pytest.raises(xlcrc.ModelError, match=f"parameters.*B2.* because {reason}"):
        xlcrc.run(folder(long(p_die)), tmp_path / "out.xlsx")
