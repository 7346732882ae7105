"""What the charts show, read back from the files."""

import re
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from openpyxl.utils import rows_from_range
from pytest import approx

import xlcrc
from tests.support import (
    SURVIVAL_YEARS,
    changed,
    computed,
    edit,
    needs_libreoffice,
    set_parameters,
    sheet_in,
    survival,
    values_in,
)
from tests.support.rivals import RIVALS
from tests.support.written import results_fixture
from xlcrc.sheets.looks import STRATEGY_COLOURS

NAMES = ["usual care", "tablets", "injections", "surgery"]
rivals = results_fixture(RIVALS)


def charts(path, sheet):
    found = sheet_in(path, sheet)._charts
    return {chart.title.tx.rich.p[0].r[0].t: chart for chart in found}


def stored(source):
    cache = source.numRef.numCache
    values = {point.idx: float(point.v) for point in cache.pt}
    return [values.get(n) for n in range(cache.ptCount)]


def points(chart):
    """By name; of two series with one name, the later."""
    return {s.tx.v: np.column_stack([stored(s.xVal), stored(s.yVal)]) for s in chart.series}


def colour(series):
    return (series.spPr.solidFill or series.spPr.ln.solidFill).srgbClr


def test_a_strategy_keeps_its_colour_when_others_are_left_out(folder, tmp_path):
    model, seen = folder(RIVALS), []
    xlcrc.psa(model, tmp_path / "p.xlsx", draws=50, strategies=["surgery"], trace=True, figures=tmp_path, figure_format="svg")  # fmt: skip
    xlcrc.budget(model, tmp_path / "b.xlsx", cases=10, uptake={"surgery": 0.5})
    for book, sheet in [("p", "Summary"), ("p", "PSA_results"), ("p", "PSA_intervals"), ("b", "Budget_impact")]:  # fmt: skip
        for title, chart in charts(tmp_path / f"{book}.xlsx", sheet).items():
            for series in chart.series:
                for name in (name for name in NAMES if name in series.tx.v):
                    assert colour(series) == STRATEGY_COLOURS[NAMES.index(name)], (title, name)
                    seen.append((title, name))
    assert len({title for title, name in seen if name == "surgery"}) == 6
    figure = (tmp_path / "acceptability-curves-and-frontier.svg").read_text().upper()
    assert [shade in figure for shade in STRATEGY_COLOURS[:4]] == [True, False, False, True]


def test_a_charts_stored_values_are_those_of_its_cells(folder, tmp_path):
    path = xlcrc.psa(folder(RIVALS), tmp_path / "p.xlsx", draws=30, trace=True).files[0]
    book, count = openpyxl.load_workbook(path, data_only=True), 0
    for series in (s for sheet in book for chart in sheet._charts for s in chart.series):
        for source in filter(None, (series.xVal, series.yVal, series.cat, series.val)):
            sheet, cells = source.numRef.f.split("!")
            block = book[sheet.strip("'")][cells if ":" in cells else f"{cells}:{cells}"]
            assert stored(source) == approx([row[0].value for row in block])
            count += 1
    with zipfile.ZipFile(path) as parts:
        xml = b"".join(parts.read(name) for name in parts.namelist() if "charts/chart" in name)
    assert count == len(re.findall(rb"<(?:c:)?f>", xml)) > 50


@pytest.mark.parametrize(("direction", "sign"), [("higher", 1), ("lower", -1)])
def test_the_plane_of_a_comparison(tmp_path, direction, sign):
    table = pd.DataFrame({"strategy": list("DACB"), "cost": [50, 10, 30, 25], "effect": sign * np.array([4, 1, 3, 1.5])})  # fmt: skip
    xlcrc.compare(table, tmp_path / "c.xlsx", threshold=15, effect_direction=direction)
    (chart,) = charts(tmp_path / "c.xlsx", "Comparison").values()
    found = points(chart)
    assert found["Frontier"].tolist() == [[0, 0], [2, 20], [3, 40]]
    assert found["B"].tolist() == [[0.5, 15]]
    (line,) = (ends for name, ends in found.items() if name.startswith("Threshold, 15 "))
    assert line[0].tolist() == [0, 0] and line[1, 1] == approx(15 * line[1, 0]) and line[1, 1] > 40
    assert {s.tx.v: colour(s) for s in chart.series if s.dLbls} == dict(zip("DACB", STRATEGY_COLOURS, strict=False))  # fmt: skip


def live_points(path, shown):
    """What the plane of `path` points at, in the file `computed`."""
    book = values_in(shown)

    def column(source):
        sheet, cells = source.numRef.f.split("!")
        return [book[sheet.strip("'")][at] for (at,) in rows_from_range(cells)]

    chart = charts(path, "Summary")["Cost-effectiveness plane"]
    return {s.tx.v: np.column_stack([column(s.xVal), column(s.yVal)]) for s in chart.series}


def test_the_plane_on_summary(rivals):
    found = {name: ends / SURVIVAL_YEARS for name, ends in live_points(rivals, rivals).items()}
    assert list(found) == ["Threshold", "Frontier", *NAMES]
    assert found["Frontier"] == approx(np.array([[0, 0], [0.1, 1000], [0.2, 2500], [0.2, 2500]]))
    assert found["Threshold"] == approx(np.array([[0, 0], [0.1375, 2750]]))
    assert xlcrc.check(rivals).passed


@needs_libreoffice
def test_the_plane_on_summary_follows_edits(rivals):
    path = set_parameters(rivals, gain=0.03)
    shown = computed(edit(path, settings={"B4": 5000}))
    found = {name: ends / SURVIVAL_YEARS for name, ends in live_points(path, shown).items()}
    assert found["Frontier"] == approx(np.array([[0, 0], *[[0.2, 2500]] * 3]))
    assert found["Threshold"] == approx(np.array([[0, 0], [0.22, 1100]]))
    summary = sheet_in(shown, "Summary", data_only=True)
    assert "Extendedly dominated" in next(row for row in summary.values if row[0] == "tablets")


@pytest.mark.parametrize(
    "change",
    [
        {"strategies": [["strategy", "extra_cost", "extra_utility"], ["a"], ["dominant", -100, 0.1]]},
        {"strategies": [["strategy", "extra_cost"], ["a"], ["the same", 0]]},
        {"settings": [["setting", "value"], ["cycles", 2], ["threshold", 0], ["effect_direction", "lower"]]},
    ],
)  # fmt: skip
def test_the_plane_has_no_error_value_in_odd_cases(results_of, change):
    path = results_of(changed(RIVALS, **change))
    assert all(ends.dtype.kind in "if" for ends in live_points(path, path).values())
    assert xlcrc.check(path).passed


def tornado(folder, tmp_path, model=RIVALS, **ranges):
    options = {"tornado": "icer", "strategies": ["tablets"], "parameters": ranges}
    result = xlcrc.dsa(folder(model), tmp_path / "d.xlsx", **options)
    (chart,) = charts(tmp_path / "d.xlsx", "DSA_results").values()
    labels = [point.v for point in chart.series[0].cat.strRef.strCache.pt]
    return result, chart, labels, {series.tx.v: stored(series.val) for series in chart.series}


def test_a_tornado_of_icers_draws_no_negative_icer(folder, tmp_path):
    ranges = {"p_die": (0.1, 0.3), "price": (500, 4000), "gain": (-0.05, 0.2)}
    result, chart, labels, bars = tornado(folder, tmp_path, **ranges)
    assert labels == ["gain (-0.05 to 0.2; low: dominated)", "price (500 to 4,000)"]
    assert chart.x_axis.crossesAt == approx(10000)
    assert bars["At the low value"] == approx([None, 5000])
    assert bars["At the high value"] == approx([5000, 40000])
    assert bars["Off the scale: dominated"] == [chart.y_axis.scaling.max, None]
    assert chart.y_axis.scaling.max > 40000
    gain = result.rows.set_index("parameter").loc["gain"]
    assert (gain.icer_low, gain.quadrant_low) == (approx(-20000), "dominated")
    assert (result.measure, result.tornado) == ("net_benefit", "icer")
    assert gain.swing == approx(0.25 * 20000 * SURVIVAL_YEARS)
    report = xlcrc.check(tmp_path / "d.xlsx")
    assert report.passed and "DSA_chart_data" in report.redone


def with_base(price, gain):
    rows = [["parameter", "value"], ["p_die", 0.2], ["price", price], ["gain", gain], ["extra_cost", 0], ["extra_utility", 0]]  # fmt: skip
    return changed(RIVALS, parameters=rows)


def test_in_the_south_west_a_dominant_end_lies_to_the_right(folder, tmp_path):
    _, chart, labels, bars = tornado(folder, tmp_path, with_base(-300, -0.1), gain=(-0.2, 0))
    assert labels == ["gain (-0.2 to 0; high: dominant)"]
    assert bars["At the low value"] == approx([1500])
    assert bars["Off the scale: dominant"][0] > 3000 == approx(chart.x_axis.crossesAt)


def test_a_dominant_strategy_has_a_tornado_of_net_benefit(folder, tmp_path):
    result, _, _, bars = tornado(folder, tmp_path, with_base(-300, 0.1), gain=(0, 0.2))
    assert bars["At the low value"] == approx([300 * SURVIVAL_YEARS])
    assert "'tablets' dominates the comparator" in result.notes[-1]


def test_a_tornado_that_cannot_be_drawn_is_refused(folder):
    with pytest.raises(xlcrc.ModelError, match="at least two strategies"):
        xlcrc.dsa(folder(survival()), tornado="icer")
    with pytest.raises(xlcrc.ModelError, match="net_benefit or icer, not 'qalys'"):
        xlcrc.dsa(folder(RIVALS), tornado="qalys")


def test_one_entry_in_the_legend_explains_both_ways_off_the_scale(folder, tmp_path):
    result, chart, _, _ = tornado(folder, tmp_path, price=(-500, 4000), gain=(-0.05, 0.2))
    figure = result.plot()
    (legend,) = filter(None, [*figure.legends, figure.axes[0].get_legend()])
    entries = [" ".join(text.get_text().split()) for text in legend.get_texts()]
    assert entries[:-2] == ["Off the scale: dominant to the left, dominated to the right"]
    assert [entry.idx for entry in chart.legend.legendEntry] == [1]
