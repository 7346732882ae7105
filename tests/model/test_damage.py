"""One ordinary slip in a valid model leaves its results as they were, or is warned of or refused."""

import copy
import functools
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import xlcrc
from tests.support import write_folder
from tests.support.hiv import HIV
from tests.support.starter import starter, value

RICH = starter(
    value("cost_sick", "SUMPRODUCT(care[visits],care[price])"),
    ("states", "well", "initial", 0.9),
    ("states", "sick", "initial", 0.1),
    about=None,
    care=[["item", "visits", "price"], ["gp", 4, 50], ["scan", 2, 400], ["drugs", 1, 1500]],
    subgroups=[["subgroup", "weight", "start_age"], ["young", 0.3, 50], ["old", 0.7, 80]],
    more_settings=[["effect", "qalys"]],
)
MODELS = [RICH, HIV]
OTHER_WORDS = ["type", "amount", "Sheet1", "name", "input", "data", "x"]
LABELS = {"transitions": 2, "payoffs": 2}  # columns; the other tables have one


@st.composite
def retyped(draw, word):
    at = draw(st.integers(0, max(len(word) - 2, 0)))
    return draw(st.sampled_from([
        word + "s", word.rstrip("s"), word[:at] + word[at + 1 :], word[: at + 1] + word[at:],
        word[:at] + word[at : at + 2][::-1] + word[at + 2 :], word.upper(), word.replace("_", " "),
        f"{word} (new)", f"the {word}", f"{word} 2", f"{word}:", f" {word} ", *OTHER_WORDS,
    ]))  # fmt: skip


@st.composite
def damaged(draw):
    position = draw(st.integers(0, len(MODELS) - 1))
    model = copy.deepcopy(MODELS[position])
    name = draw(st.sampled_from(sorted(model)))
    header, *rows = model[name]
    row = draw(st.integers(0, len(rows) - 1))
    slip = draw(st.sampled_from(["sheet", "heading", "no heading", "label", "row"]))
    if slip == "sheet":
        new = draw(retyped(name)).replace(":", "")
        assume(new not in model)
        model[new] = model.pop(name)
    elif slip in ("heading", "no heading"):
        column = draw(st.integers(0, len(header) - 1))
        header[column] = draw(retyped(header[column])) if slip == "heading" else None
    elif slip == "label":
        column = draw(st.integers(0, LABELS.get(name, 1) - 1))
        assume(isinstance(rows[row][column], str))
        rows[row][column] = draw(retyped(rows[row][column]))
    else:
        columns = zip(*(r + [None] * (len(header) - len(r)) for r in rows), strict=False)
        sums = [sum(v for v in c if isinstance(v, int | float)) or None for c in columns]
        title = draw(st.sampled_from(["Costs", "Comparators", "Main analysis", "From the trial:"]))
        model[name] = draw(st.sampled_from([
            [header, *rows, ["Total", *sums[1:]]],
            [header, *rows[:row], [title], *rows[row:]],
            [header, *rows, rows[row]],
            [header, *rows[:row], [], header, *rows[row:]],
            [*rows[: row + 1], header, *rows[row + 1 :]],
            [[title], header, *rows],
        ]))  # fmt: skip
    return position, model


def run(model):
    with tempfile.TemporaryDirectory() as place:
        return xlcrc.run(write_folder(Path(place), model))


def numbers(result):
    return result.icers[["cost", "effect"]].to_numpy()


@functools.cache
def intact(position):
    result = run(MODELS[position])
    assert result.warnings == []
    return numbers(result)


def is_harmless_or_noticed(position, model):
    try:
        result = run(model)
    except xlcrc.ModelError:
        return True
    if result.warnings:
        return True
    found, expected = numbers(result), intact(position)
    return found.shape == expected.shape and np.allclose(found, expected)


def test_no_slip_changes_a_result_in_silence():
    verdicts = {}  # many draws give the same model

    @settings(max_examples=400)
    @given(damaged())
    def attempt(case):
        if repr(case) not in verdicts:
            verdicts[repr(case)] = is_harmless_or_noticed(*case)
        assert verdicts[repr(case)]

    attempt()
