"""A press can fail at any call to Excel, and harm nothing."""

import contextlib
import sys
from pathlib import Path

import pytest

import xlcrc
from tests.support.fake_excel import ExcelRefusedError, contents, messages, objects, on
from xlcrc.excel import buttons, cells, formats, session
from xlcrc.sheets.layout import lay_out
from xlcrc.tables.workbook import split_workbook

PACKAGE = str(Path(session.__file__).parent)
NOTE = "my own note"
FEW = ("Summary", "Results", "View_diagram", "View_matrix", "Live_charts")


def step_of(member):
    """A step is a line of the buttons, and what it changes in Excel. Its questions count as one."""
    frame = sys._getframe()
    while not frame.f_code.co_filename.startswith(PACKAGE):
        frame = frame.f_back
    changes = member.lower().startswith(("set ", "make", "add", "delete", "clear", "move", "run"))
    if frame.f_code.co_name in ("_set_up", "_set", "_freeze"):  # only how things look
        return frame.f_code.co_name
    return (frame.f_code.co_name, frame.f_lineno, member) if changes else frame.f_code.co_name


def theirs(excel):
    """The sheets that a saved copy would show as the user's."""
    return {grid.name for grid in split_workbook(excel.cells, Path("x"), lambda _: None)[0].grids}


def state(excel):
    return {
        sheet.title: (contents(sheet), excel.drawings(sheet.title))
        for sheet in excel.cells
        if sheet.title not in ("Run_record", "xlcrc_messages")
    }


def prepared(opened, run):
    excel = opened()
    if run == "later":  # with an analysis and a name to remove, and a note to move
        buttons.dsa()
        excel.cells["Summary"]["B4"] = NOTE
        excel.cells["settings"]["B2"] = 2
        excel.cells["parameters"]["A3"] = excel.cells["payoffs"]["C2"] = "cost_new"
    return excel


def notes_aside(found):
    """A note may be copied twice, if the failure came just as it was being moved."""
    return {
        name: ({cell: value for cell, value in filled.items() if value != NOTE}, drawings)
        for name, (filled, drawings) in found.items()
    }


def few_sheets(*arguments):
    """A layout of just enough sheets for a press to take every step."""
    layout = lay_out(*arguments)
    for sheets in (layout.front, layout.back):
        sheets[:] = [sheet for sheet in sheets if sheet.name in FEW]
        for cell in (cell for sheet in sheets for cell in sheet.cells.values()):
            cell.formula = cell.formula and "1"  # since it may point at one of the others
    return layout


def steps_of_a_press(excel):
    steps = []
    excel.on_call = lambda member: steps.append(step_of(member))
    buttons.run()
    return steps


@pytest.mark.parametrize(
    ("platform", "run", "has_batches"),
    [("windows", "first", True), ("windows", "later", False), ("mac", "first", False), ("mac", "later", True)],
    indirect=["platform"],
)  # fmt: skip
def test_a_failure_at_each_step(opened, run, monkeypatch):
    # One format for each sheet, since all are set by the same step.
    monkeypatch.setattr(formats, "_formats", lambda _, whole: [(("Font.Size", 10), [whole])])
    every_step = set(steps_of_a_press(prepared(opened, run)))
    monkeypatch.setattr(session, "lay_out", few_sheets)
    monkeypatch.setattr(cells, "LONGEST_ON_MAC", 80)  # so that their list is still a long text
    excel = prepared(opened, run)
    start = excel.snapshot()
    inputs, settings = theirs(excel), excel.settings
    steps = steps_of_a_press(excel)
    expected, names, numbers = state(excel), set(excel.cells.defined_names), {}
    for number, step in enumerate(steps):
        numbers.setdefault(step, number)
    assert len(numbers) > 30 and not every_step - numbers.keys()
    recovered = []
    for step, number in numbers.items():
        excel.restore(start)
        calls = iter(range(len(steps) * 2))

        def fail(_, calls=calls, number=number):
            if next(calls) == number:
                raise ExcelRefusedError("Call was rejected by callee.")

        excel.on_call = fail
        with contextlib.suppress(ExcelRefusedError, KeyError):
            buttons.run()
        excel.on_call = lambda _: None
        assert excel.settings == settings, step
        assert not excel.written & inputs, step
        assert theirs(excel) - inputs <= {"Run_record"}, step
        if "Run_record" in theirs(excel):
            assert not contents(excel.cells["Run_record"]), step
        record = contents(excel.cells["Run_record"]) if "Run_record" in excel.cells else None
        left = (state(excel), record and record.keys(), set(excel.cells.defined_names))
        if left not in recovered:
            recovered.append(left)
            buttons.run()
            assert messages(excel)[0] == "The run is complete", step
            assert set(excel.cells.defined_names) == names, step
            assert notes_aside(state(excel)) == notes_aside(expected), step
            assert (NOTE in contents(excel.cells["Summary"]).values()) == (run == "later"), step


def test_the_sheets_are_known_as_xlcrcs_at_every_call(opened):
    """So even a press that is killed leaves none that passes for the user's."""
    excel = opened()
    excel.cells["xlcrc"]["B13"] = 100
    inputs, previous = theirs(excel), [""]

    def watch(member):
        if previous[0].lower() in ("set formula", "set value", "clear", "clearcontents", "clear_contents"):  # fmt: skip
            assert theirs(excel) == inputs
        previous[0] = member

    excel.on_call = watch
    buttons.run()
    buttons.psa()
    assert messages(excel)[0].startswith("The analysis is complete")


@pytest.mark.parametrize("mode", [objects.AUTOMATIC, objects.MANUAL])
@on("windows")
def test_a_failure_in_python_is_told_and_excel_restored(opened, monkeypatch, tmp_path, mode):
    excel = opened()
    excel.Calculation = mode
    buttons.run()

    def fail(*_):
        assert excel.settings[:2] == (objects.MANUAL, False)
        raise MemoryError

    monkeypatch.setattr("xlcrc.excel.charts.add_chart", fail)
    with pytest.raises(MemoryError):
        buttons.run()
    assert excel.settings == (mode, True, True, False)
    assert messages(excel)[0].startswith("The button stopped part way")
    with pytest.raises(xlcrc.ModelError, match="unfinished"):
        xlcrc.check(excel.save(tmp_path / "saved.xlsx"))
