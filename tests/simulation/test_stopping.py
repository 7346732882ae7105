"""A life that cannot be worked out stops the run, with the cell and the person."""

import pytest

from tests.support import problems
from tests.support.simulations import simulation
from xlcrc.kinds.patient_level.engine import workers
from xlcrc.kinds.patient_level.engine.streams import person_seed, uniform
from xlcrc.kinds.simulation.engine import loop

# The first person whose first random number is above 0.9, counted from 1.
UNLUCKY = next(n for n in range(100) if uniform(person_seed(1, n), 0, 0) > 0.9) + 1


def stopped(workbook, actions="visit | seen | 1", payoffs="qalys | 1"):
    tables = simulation(
        attributes="unlucky | RAND()>0.9; seen | 0",
        events="visit | 2; death | 5 | yes",
        actions=actions,
        payoffs=payoffs,
        bands="start | price; 1 | 10; 2 | 20",
    )
    (problem,) = problems(workbook(tables))
    assert f"person {UNLUCKY} at time" in problem
    return problem


@pytest.mark.parametrize(
    "value",
    [
        "INDEX(bands[price],1-unlucky)",
        "INDEX(bands[price],2+unlucky)",
        "INDEX(bands[price],1+unlucky*1E+300)",
        "INDEX(bands[price],1-unlucky*1E+300)",
        "LOOKUP(1-unlucky/2,bands[start],bands[price])",
        "MATCH(1+unlucky/2,bands[start],0)",
        "CHOOSE(2+unlucky,1,2)",
        "1/(1-unlucky)",
        "(1+unlucky*1E+300)*1E+300",
    ],
)
def test_a_lookup_out_of_bounds_or_no_number(workbook, value):
    assert stopped(workbook, f"visit | seen | {value}").startswith("actions!C2:")


def test_a_condition_a_rate_and_an_amount_that_are_no_numbers(workbook):
    assert stopped(workbook, "visit | seen | 1 | LN(1-unlucky)>0").startswith("actions!D2:")
    for event in ("", "death"):
        assert stopped(workbook, payoffs=f"qalys | SQRT(-unlucky) | {event}").startswith(
            "payoffs!B2:"
        )


def test_a_time_in_the_past(workbook):
    problem = stopped(workbook, "visit | death | 3-2*unlucky")
    assert problem.startswith("actions!C2: the time 1 lies in the past")


def test_only_the_life_that_failed_is_followed_again(workbook, monkeypatch):
    starts, follow = [], loop.Loop.follow

    def noted(self, packed, seed, people):
        starts.append(people.start)
        return follow(self, packed, seed, people)

    monkeypatch.setattr(workers, "CHUNK", 2)  # so that chunks before and after it are sound
    monkeypatch.setattr(loop.Loop, "follow", noted)
    stopped(workbook, "visit | seen | 1/(1-unlucky)")
    assert starts[-1] == UNLUCKY - 1 > 2
    assert len(starts) == 100 / 2 + 1


def test_an_endless_chain(workbook, monkeypatch):
    monkeypatch.setattr(loop, "_MOST_EVENTS", 300)
    problem = stopped(workbook, "visit | seen | seen+1; visit | visit | time | unlucky")
    assert problem.startswith("actions!C3: the chain of events has no end")
