"""The charts of generated sheets as PNG or SVG files, for a paper."""

from __future__ import annotations

import io
import re
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from xlcrc.problems import ModelError
from xlcrc.sheets.looks import INK, Look, looks, value_range
from xlcrc.sheets.sheet import Chart, Series, Sheet, Span

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("png", "svg")
_INCHES = (6.7, 4.3)  # two columns of a journal
_LETTERS_AN_INCH, _LABEL_LETTERS = 16, 44
_MARKERS = {"circle": "o", "square": "s", "triangle": "^", "diamond": "D"}
_DASHES = {
    "solid": (),
    "dash": (4, 3),
    "lgDash": (8, 3),
    "sysDash": (3, 1),
    "sysDot": (1, 1),
    "sysDashDot": (3, 1, 1, 1),
}
# A label's offset in points, and its alignment across and up.
_SIDES = {
    "right": ((7, 0), "left", "center"),
    "left": ((-7, 0), "right", "center"),
    "above": ((0, 7), "center", "bottom"),
    "below": ((0, -7), "center", "top"),
}
_STYLE = {
    "font.size": 9,
    "svg.fonttype": "none",  # text stays editable
    "svg.hashsalt": "xlcrc",  # so that the same figure gives the same file
    "text.parse_math": False,  # a $ in a label is a currency
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def check_format(kind: str) -> None:
    if kind not in FORMATS:
        raise ModelError(f"unknown figure format '{kind}'. Use png or svg.")


def figure_files(sheets: Sequence[Sheet], folder: Path, kind: str) -> dict[Path, bytes]:
    """Draw each chart of the sheets, and return the image files to be written, by path."""
    by_name, files = {sheet.name: sheet for sheet in sheets}, {}
    for chart in (chart for sheet in sheets for chart in sheet.charts):
        name = re.sub(r"\W+", "-", chart.title.casefold()).strip("-")[:80]
        path = folder / f"{name}.{kind}"
        files[path] = drawn(chart, by_name, kind)
    return files


def drawn(
    chart: Chart, sheets: dict[str, Sheet], kind: str, inches: tuple[float, float] | None = None
) -> bytes:
    """One chart as an image in the format `kind`, from the values in the `sheets`."""
    import matplotlib

    image, metadata = io.BytesIO(), {"Date": None} if kind == "svg" else {}
    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        figure_of(chart, sheets, inches).savefig(image, format=kind, dpi=300, metadata=metadata)
    return image.getvalue()


def figure_of(
    chart: Chart, sheets: dict[str, Sheet], inches: tuple[float, float] | None = None
) -> Figure:
    import matplotlib
    from matplotlib.ticker import FuncFormatter

    from xlcrc.workbook.files.notebook_figure import NotebookFigure
    from xlcrc.workbook.files.tick_labels import PlainLabels

    def column(span: Span) -> list[Any]:
        cells = sheets[span.sheet].cells
        found = (cells.get((row, span.left)) for row in range(span.top, span.top + span.height))
        return [cell.value if cell else np.nan for cell in found]

    with matplotlib.rc_context(_STYLE):  # type: ignore[arg-type]
        tall = 1.6 + 0.3 * chart.series[0].x.height if chart.kind == "bars" else _INCHES[1]
        figure = NotebookFigure(figsize=inches or (_INCHES[0], tall), layout="constrained")
        axes: Any = figure.subplots()
        legend, below = {}, np.zeros(chart.series[0].y.height)
        for series, look in zip(chart.series, looks(chart), strict=True):
            x, y = column(series.x), np.array(column(series.y), float)
            filled = {"facecolor": f"#{look.colour}", "edgecolor": f"#{look.outline}", "lw": 0.5}
            if chart.kind == "bars":
                names = [textwrap.fill(name, _LABEL_LETTERS) for name in x]
                handle = axes.barh(names, y - chart.baseline, 0.65, chart.baseline, **filled)
            elif chart.kind == "area":
                handle = axes.fill_between(x, below, below + y, **filled)
                below = below + y
            else:
                handle = _plot(axes, x, y, series, look)
            if look.in_legend:
                legend[series.name] = handle
        value_axis = axes.xaxis if chart.kind == "bars" else axes.yaxis
        value_axis.set_major_formatter(
            FuncFormatter(_percent) if chart.y_format == "0%" else PlainLabels()
        )
        if chart.kind == "bars":
            axes.invert_yaxis()
            axes.axvline(chart.baseline, color=f"#{INK}", lw=0.8)
            axes.tick_params(axis="y", length=0)
            axes.spines["left"].set_visible(False)
            axes.locator_params(axis="x", nbins=5)
            axes.set(xlabel=textwrap.fill(chart.y_title, 60), ylabel=chart.x_title)
        else:
            axes.xaxis.set_major_formatter(PlainLabels())
            across = int(figure.get_figwidth() * _LETTERS_AN_INCH * 0.8)
            axes.set(xlabel=textwrap.fill(chart.x_title, across), ylabel=chart.y_title)
        if ends := value_range(chart):
            spare = 0.01 if chart.y_format == "0%" else 0  # so that a line at an end shows whole
            set_ends = axes.set_xlim if chart.kind == "bars" else axes.set_ylim
            set_ends(ends[0] - spare, None if ends[1] is None else ends[1] + spare)
        if chart.kind == "area":
            axes.margins(x=0)
        if chart.shows_origin:
            axes.axhline(0, color="#777777", lw=0.7, zorder=1)
            axes.axvline(0, color="#777777", lw=0.7, zorder=1)
        if chart.x_format == "0":
            axes.locator_params(axis="x", integer=True)
        if chart.x_limit:
            axes.set_xlim(0, chart.x_limit)
        value_axis.grid(color="#E4E8EC")
        axes.set_axisbelow(True)
        axes.set_title(chart.title, loc="left", fontweight="bold")
        if legend:
            across = int(figure.get_figwidth() * _LETTERS_AN_INCH / (max(map(len, legend)) + 8))
            place: Any = {"loc": "outside lower center", "ncols": min(max(across, 1), 4)}
            figure.legend(legend.values(), legend, frameon=False, handlelength=2.6, **place)
        for axis in (axes.xaxis, axes.yaxis):
            axis.get_major_ticks()  # made now, their labels take this style
    return figure


def _plot(axes: Any, x: Any, y: Any, series: Series, look: Look) -> Any:
    is_scatter = len(y) > 300 and not series.line
    (line,) = axes.plot(
        x,
        y,
        color=f"#{look.colour}",
        ls=(0, _DASHES[look.dashes]) if series.line else "",
        lw=look.width,
        alpha=0.45 if is_scatter else 1,
        marker=_MARKERS[look.marker] if series.marker_size else "",
        ms=max(series.marker_size * 0.8, 2.4),
        mec=f"#{look.outline}",
        mew=0 if look.outline == look.colour else 0.7,
    )
    if series.label:
        offset, across, up = _SIDES[series.label]
        box = {"facecolor": "white", "alpha": 0.8, "lw": 0, "pad": 1}
        place = {"textcoords": "offset points", "ha": across, "va": up, "bbox": box}
        axes.annotate(series.name, (x[0], y[0]), offset, **place)
    return line


def _percent(value: float, _: object) -> str:
    return f"{value:.0%}"
