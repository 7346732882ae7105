"""Parts of the pathway against closed forms, and its rules against people's histories."""

import math

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.linalg import expm

import xlcrc
from tests.support import SHARED, needs_shared, total
from tests.support.simulated import errors_of, prepared, rows_of, variant
from xlcrc.bundled import bundled_model
from xlcrc.kinds.whole_disease import census, codes, engine
from xlcrc.kinds.whole_disease.inputs import LESIONS, STAGES, WHOLE_DISEASE
from xlcrc.kinds.whole_disease.natural_history import dwell, onset
from xlcrc.model.table_roles import count_inputs

ALONE = dict.fromkeys(["options", "strategies", "priors", "targets", "posterior"])
TESTS = rows_of(bundled_model("whole-disease") / "tests.csv")[0][:12]
PERFECT = {
    "tests": [
        TESTS,
        *([name, 200, 1, 1, 1, 1, 1, 1, 0, 0, 0, 1] for name in ("colonoscopy", "CT colonography")),
    ]
}


def constant(death_rate, fit=1, operative_death=0):
    return {
        "life_table": [["age", "female", "male"], [0, death_rate, death_rate]],
        "utilities": [["age", "female", "male"], [0, 0.8, 0.8]],
        "fitness": [["age", "fit", "operative_death"], [0, fit, operative_death]],
    }


def observed(model, people=300_000):
    return engine.observe(prepared(model)[1], 1, range(people))


def test_with_no_disease_only_screening_costs_anything(tmp_path):
    model = variant(
        tmp_path,
        "whole-disease",
        ALONE | PERFECT | constant(0.01),
        patients=300_000,
        onset_from_age=200,
        symptom_from_age=200,
    )
    run = xlcrc.run(model)
    found, force = errors_of(run).iloc[0], math.log(1.035)
    years = (1 - math.exp(-0.3)) / 0.01 + math.exp(-0.3) * (1 - math.exp(-80 * (0.01 + force))) / (
        0.01 + force
    )
    assert found.effect == approx(0.8 * years, abs=3 * found.effect_se)
    a_round = 5 + 0.52 * (6 + 0.02 * 0.85 * 200)
    cost = sum(
        a_round * math.exp(-0.01 * age) / 1.035 ** (age - 30) for age in (60, 62, 64, 66, 68)
    )
    assert found.cost == approx(cost, abs=3 * found.cost_se)
    assert total(run, "diagnoses") == 0


def test_exponential_dwell_times_give_a_markov_chain(tmp_path):
    scales = dict(zip(LESIONS, [8, 6, 5, 2, 1.5, 1, 2], strict=True))
    rates = dict(zip(STAGES, [0.1, 0.4, 0.8, 1.5], strict=True))
    values = {f"dwell_scale_{s}": v for s, v in scales.items()} | {
        f"dwell_shape_{s}": 1 for s in LESIONS
    }
    del values["dwell_scale_d"], values["dwell_shape_d"]
    values |= {"supportive_months": 12 * scales["d"] * math.log(2), "survival_shape": 1}
    values |= {f"presentation_{s}": v for s, v in rates.items()} | {
        f"emergency_{s}": 0 for s in STAGES
    }
    values |= {
        "susceptible_share": 1,
        "onset_scale": 60,
        "onset_shape": 1,
        "onset_male_ratio": 1,
        "secondary_care_share": 0,
        "gp_sensitivity": 0.5,
    }
    counts = observed(
        variant(
            tmp_path,
            "whole-disease",
            ALONE | PERFECT | constant(0.01),
            has_screening=0,
            symptom_from_age=200,
            **values,
        )
    )

    chain = np.zeros((14, 14))  # normal, seven lesions, dead of it, four diagnoses, other death
    chain[range(8), range(1, 9)] = 1 / np.array([60, *scales.values()])
    chain[range(4, 8), range(9, 13)] = 0.5 * np.array(list(rates.values()))
    chain[:8, 13] = 0.01
    chain -= np.diag(chain.sum(axis=1))
    for age in (45, 70):
        expected = 300_000 * math.exp(-0.2) * expm(chain * (age - 20))[0, 9:13]
        found = counts[census.DIAGNOSES : census.OBSTRUCTIONS, :age].sum(axis=1)
        assert (np.abs(found - expected) < 3.5 * np.sqrt(expected)).all()
    # Before anyone dies of it, the living are those whom no other cause has taken.
    prevalence = census.measure(counts, "adenoma_prevalence", slice(24, 25), slice(None))[0]
    assert prevalence == approx(expm(chain * 4.5)[0, 1:4].sum() / math.exp(-0.045), rel=0.03)


def diagnosed_at_forty(tmp_path, stage, tables, **values):
    """Everyone gets a colon cancer of this stage at 40, and is diagnosed at once."""
    before = LESIONS[: LESIONS.index(stage)]
    quick = {f"dwell_scale_{s}": 1e-6 if s in before else 1 for s in LESIONS[:-1]}
    quick |= {f"presentation_{s}": 100 * (s == stage) for s in STAGES}
    quick |= {f"emergency_{s}": 0 for s in STAGES} | {"gp_sensitivity": 1, "rectal_share": 0}
    quick |= {
        "susceptible_share": 1,
        "onset_from_age": 40,
        "onset_scale": 1e-6,
        "symptom_from_age": 200,
        "patients": 60_000,
    }
    run = xlcrc.run(variant(tmp_path, "whole-disease", ALONE | PERFECT | tables, **quick | values))
    return lambda outcome: total(run, outcome, basis="undiscounted")


@pytest.mark.parametrize(
    ("values", "risk"),
    [
        ({"adjuvant_share_colon_c": 0}, 0.55),
        ({"adjuvant_share_colon_c": 1}, 1 - 0.45**0.6),
        ({"adjuvant_share_colon_c": 1, "chemotherapy_to_age": 35}, 0.55),
        ({"rectal_share": 1, "threatened_margin_share": 0, "short_course_share": 1, "concurrent_share": 1, "adjuvant_share_rectum_c": 1}, 1 - 0.45 ** (0.76 * 0.84 * 0.8)),
        ({"rectal_share": 1, "threatened_margin_share": 1, "margin_stays_involved": 1, "adjuvant_share_rectum_c": 0}, 1 - 0.45 ** (0.76 * 2)),
    ],
)  # fmt: skip
def test_hazard_ratios_act_on_relapse_before_cure(tmp_path, values, risk):
    result = diagnosed_at_forty(
        tmp_path, "c", constant(1e-9), operable_share=0, potentially_operable_share=0, **values
    )
    assert result("relapses") == approx(risk, abs=0.007)
    spread_unseen = 1 - result("diagnoses")
    assert result("cancer_deaths") == approx(result("relapses") + spread_unseen)


def test_a_working_stent_gives_the_elective_risk(tmp_path):
    result = diagnosed_at_forty(
        tmp_path,
        "a",
        constant(1e-9, operative_death=0.03),
        emergency_a=1,
        obstructed_share=1,
        dwell_scale_a=1e6,
        relapse_colon_a=0,
    )
    stented = 0.3 * 0.857
    assert result("cancer_deaths") == approx(stented * 0.03 + (1 - stented) * 0.157, abs=0.004)


@pytest.mark.parametrize(
    ("fit", "values", "median"),
    [(1, {"sequence": 1}, 15.9), (0, {}, 7.5), (1, {"sequence": 1, "infusion_share": 1, "liver_only_share": 1}, 15.9 * 0.9 ** (-1 / 1.3))],
)  # fmt: skip
def test_inoperable_patients_live_a_weibull_time(tmp_path, fit, values, median):
    result = diagnosed_at_forty(
        tmp_path, "d", constant(1e-9, fit), operable_share=0, potentially_operable_share=0, **values
    )
    mean = median / 12 / math.log(2) ** (1 / 1.3) * math.gamma(1 + 1 / 1.3)
    slowed = (mean - 0.01 * median / 7.5) + 0.01  # the first hundredth of a year is undiagnosed
    assert result("life_years") - 40 == approx(slowed, rel=0.012)


def test_unresected_patients_pass_through_the_remaining_stages(tmp_path):
    result = diagnosed_at_forty(tmp_path, "a", constant(1e-9, fit=0))
    local = 3 * math.gamma(1 + 1 / 1.5)
    spread = 7.5 / 12 / math.log(2) ** (1 / 1.3) * math.gamma(1 + 1 / 1.3)
    assert result("life_years") - 40 == approx(local + spread, rel=0.005)
    assert result("qalys") / 0.8 - 40 == approx(0.9 * local + 0.32 * spread, rel=0.005)


@pytest.mark.parametrize(("cure_years", "risk"), [(5, 0.55), (0.5, 1 - math.exp(-0.5))])
def test_the_risk_of_relapse_holds_however_late_in_the_stage_but_ends_at_cure(
    tmp_path, cure_years, risk
):
    """With a constant hazard of 1, a share 1 - exp(-0.5) would spread within half a year."""
    result = diagnosed_at_forty(
        tmp_path,
        "c",
        constant(1e-9),
        presentation_c=1,
        dwell_shape_c=1 if cure_years < 1 else 2,
        cure_years=cure_years,
        adjuvant_share_colon_c=0,
        operable_share=0,
        potentially_operable_share=0,
    )
    assert result("relapses") / result("diagnoses") == approx(risk, abs=0.009)


def test_a_finding_at_sigmoidoscopy_leads_to_a_colonoscopy(tmp_path):
    tests = {"tests": rows_of(bundled_model("whole-disease") / "tests.csv")}
    for row in tests["tests"][1:]:
        row[5], row[8], row[9] = 1, 0, 0  # no misses, failures or harm
    gentle = {"mass_share": 0, "chooses_gentle_test": 0, "rectal_share": 1, "has_screening": 0}
    result = diagnosed_at_forty(tmp_path, "a", constant(1e-9) | tests, first_test=2, **gentle)
    assert result("bowel_tests") == approx(2 * result("diagnoses"))


def test_metastases_are_cured_by_resection_after_downstaging_or_at_once(tmp_path):
    result = diagnosed_at_forty(tmp_path, "d", constant(1e-9), sequence=1, patients=200_000)
    reaches_three_months = 0.5 ** ((3 / 15.9 + 0.12 / 7.5) ** 1.3)  # diagnosed after 0.12 months
    resected = (0.1 + 0.13 * reaches_three_months * 0.35) * 0.9
    liver, lung = 0.97 * (0.28 + 0.72 * 0.2 * 0.97 * 0.28), 0.985 * 0.3
    assert result("other_deaths") == approx(resected * (0.8 * liver + 0.2 * lung), abs=0.0015)


@pytest.fixture(scope="module")
def lives():
    packed = prepared(bundled_model("whole-disease"))[1]
    return packed[0][0], engine.sample(packed, 1, range(15_000))


@pytest.fixture(scope="module")
def events(lives):
    names = [
        *codes.ITEMS,
        *(f"test {n}" for n in range(codes.REGIMEN - codes.TEST)),
        *["regimen"] * 40,
    ]
    history, counts = lives[1]["history"], lives[1]["events"]
    person, event = np.nonzero(np.arange(history.shape[1]) < counts[:, None])
    item, age, end = history[person, event, :3].T
    item = np.array(names, object)[item.astype(int)]
    return pd.DataFrame({"person": person, "item": item, "age": age, "end": end})


def test_the_service_keeps_its_age_limits(events):
    def ages(item):
        return events.age[events.item == item]

    assert set(ages("cost_invitation")) == {60, 62, 64, 66, 68}
    assert 84 < ages("test 0").max() < 85 < ages("test 2").max()
    assert 78 < ages("cost_adjuvant_c").max() < 80
    attended = events.query("item == 'cost_faecal_test'").person.nunique()
    assert attended / events.query("item == 'cost_invitation'").person.nunique() == approx(
        0.65, abs=0.02
    )


def test_surveillance_follows_the_known_risk_and_pauses_screening(events):
    gaps = []
    treated = events[events.person.isin(events.query("item == 'adenoma removed'").person)]
    all_items, all_ages = treated.item.to_numpy(str), treated.age.to_numpy()
    for rows in treated.groupby("person").indices.values():
        items, ages = all_items[rows], all_ages[rows]
        removed = ages[items == "adenoma removed"][0]
        risk = items[np.char.endswith(items, "risk adenoma") & (ages < removed)][-1]
        tests = ages[(items == "test 0") & (ages > removed)]
        booked = tests[np.isclose((tests - removed + 0.5) % 1, 0.5) & (removed % 1 > 0)]
        gaps += [(risk, round(age - removed), age) for age in booked[:1]]
        if risk != "low-risk adenoma" and removed < 72:
            assert "cost_invitation" not in items[(removed < ages) & (ages < removed + 1)]
    found = pd.DataFrame(gaps, columns=["risk", "gap", "age"])
    assert found.groupby("risk").gap.min().to_dict() == {
        "high-risk adenoma": 1,
        "intermediate-risk adenoma": 3,
    }
    assert found.age.max() <= 75


def test_a_history_accounts_for_every_day_and_follows_the_dwell_times(lives, events):
    d, people = lives
    living = events[events.item.isin(codes.UTILITIES)]
    assert (living.end - living.age).groupby(living.person).sum().to_numpy() == approx(
        people["age"]
    )
    first = events.query("item == 'Dukes A cancer'").drop_duplicates("person")
    for person, age in first[people["lesions"][first.person] == 1][["person", "age"]].to_numpy():
        life = people[int(person)]
        assert age == approx(
            onset(d, life, 0, 0) + sum(dwell(d, life, state, 0) for state in (1, 2, 3))
        )


def test_the_loop_gives_the_same_uncompiled(monkeypatch):
    packed = tuple(part[:6] for part in prepared(bundled_model("whole-disease"))[1])
    compiled = engine.simulate(packed, 3, range(400))
    monkeypatch.setattr(engine, "compiled", lambda loop: loop)
    assert engine.simulate(packed, 3, range(400)) == approx(compiled, rel=1e-9)


def test_every_price_is_an_item():
    assert {f"cost_{p.name.lower()}" for p in codes.Price} == {
        n for n, need in WHOLE_DISEASE.parameters.items() if need.component
    }


@pytest.fixture(scope="module")
def before_screening(tmp_path_factory):
    return observed(
        variant(tmp_path_factory.mktemp("model"), "whole-disease", ALONE, has_screening=0),
        1_000_000,
    )


def test_the_calibrated_stage_shares_are_englands(before_screening):
    shares = [
        census.measure(before_screening, "stage_share", slice(None), slice(n, n + 1))[0]
        for n in range(4)
    ]
    assert shares == approx([0.132, 0.369, 0.359, 0.14], abs=0.03)


@pytest.mark.parametrize("data", ["targets", pytest.param("registry", marks=needs_shared)])
def test_the_calibrated_incidence_is_within_15_percent(before_screening, data):
    if data == "targets":
        rates = (
            pd.read_csv(bundled_model("whole-disease") / "targets.csv")
            .query("measure == 'incidence'")
            .set_index("from_age")
            .value
        )
    else:
        table = pd.read_csv(SHARED / "data/england_crc_incidence_mortality_2004_2011.csv")
        table = table.query("measure == 'incidence' and sex == 'persons' and year <= 2005")
        rates = table.groupby(table.age_band.str[:2].astype(int)).rate_per_100k.mean()
    for age in range(50, 85, 5):
        assert census.measure(before_screening, "incidence", slice(age, age + 5), slice(None))[
            0
        ] == approx(rates[age], rel=0.15)


def test_the_front_sheet_counts_the_assumed_inputs():
    model = xlcrc.load(bundled_model("whole-disease"))
    assumed = sum(
        (frame.basis == "assumed").sum()
        for name, frame in model.tables.items()
        if name not in ("settings", "strategies", "scenarios", "priors", "targets", "posterior")
    )
    assert count_inputs(model._specification)[0] == assumed
    assert (
        "{} of {} inputs are assumed".format(*count_inputs(model._specification))
        in (bundled_model("whole-disease") / "about.csv").read_text()
    )
