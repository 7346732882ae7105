"""Native Excel charts. Within each element, the file format fixes the order of the children."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from openpyxl.chart._chart import ChartBase
from openpyxl.utils.cell import quote_sheetname
from openpyxl.xml.constants import CHART_NS, DRAWING_NS

from xlcrc.sheets.looks import WIDE, Look, looks, value_range
from xlcrc.sheets.sheet import MONEY, Chart, Series, Side, Span
from xlcrc.tables.grid import Content, Position, tidy
from xlcrc.workbook.files.drawings import chart_title
from xlcrc.workbook.files.markup import element, text_element, tree_xml
from xlcrc.workbook.files.styles import legal

_LONGEST_TEXT = 255  # in a title or the name of a series
_AUTOMATIC = -60_000_000  # Excel's mark for a rotation that it chooses itself
_POINT = 12_700  # in the file's unit of length
_SIDES = {"right": "r", "left": "l", "above": "t", "below": "b"}
_FAINT = '<a:solidFill><a:schemeClr val="tx1"><a:alpha val="17000"/></a:schemeClr></a:solidFill>'

Values = Mapping[str, Mapping[Position, Content]]  # of the generated sheets, by case-folded name


class NativeChart(ChartBase):
    """Holds the place of a described chart on an openpyxl worksheet."""

    def __init__(self, described: Chart) -> None:
        super().__init__()
        self.described = described


def chart_xml(native: Any, stored: Values) -> str:
    """A chart's part. One of xlcrc's keeps its values, for programs that do not read the cells."""
    if not isinstance(native, NativeChart):
        return tree_xml(native._write())
    chart = native.described
    return element(
        "chartSpace",
        _settings(roundedCorners=False),
        element(
            "chart",
            _title(chart.title, 1100, bold=True),
            _Plot(chart, stored).xml(),
            _legend(chart),
            _settings(plotVisOnly=True, dispBlanksAs="gap"),
        ),
        _shape(_fill("FFFFFF"), _fill("D9DEE3")),
        **{"xmlns": CHART_NS, "xmlns:a": DRAWING_NS},
    )


def title_of(native: Any) -> str:
    """A chart's title, as it will be read from the file."""
    if isinstance(native, NativeChart):
        return tidy(_short(native.described.title))
    return chart_title(native._write())


class _Plot:
    """The series and the axes."""

    def __init__(self, chart: Chart, stored: Values) -> None:
        self._chart, self._stored = chart, stored
        self._x_id, self._y_id = 10, 20 if chart.kind == "scatter" else 100

    def xml(self) -> str:
        chart, end = self._chart, ""
        if chart.kind == "scatter":
            tag, start = "scatterChart", _settings(scatterStyle="lineMarker")
        elif chart.kind == "area":
            tag, start = "areaChart", _settings(grouping="stacked")
        else:
            tag, start = "barChart", _settings(barDir="bar", grouping="clustered")
            end = _settings(gapWidth=45, overlap=100)
        pairs = enumerate(zip(chart.series, looks(chart), strict=True))
        series = (self._series(number, *pair) for number, pair in pairs)
        axes = _settings(axId=self._x_id) + _settings(axId=self._y_id)
        plot = element(tag, start, _settings(varyColors=False), *series, end, axes)
        return element("plotArea", plot, self._x_axis(), self._y_axis())

    def _series(self, number: int, series: Series, look: Look) -> str:
        name = element("tx", text_element("v", _short(series.name)))
        label = _name_beside(series.label) if series.label else ""
        y = self._numbers(series.y)
        if self._chart.kind == "scatter":
            points = element("xVal", self._numbers(series.x)) + element("yVal", y)
            parts = [_line_and_marker(series, look), label, points, _settings(smooth=False)]
        elif self._chart.kind == "area":
            x = self._numbers(self._chart.series[0].x)
            parts = [_solid(look), label, element("cat", x), element("val", y)]
        else:
            points = element("cat", self._names(series.x)) + element("val", y)
            parts = [_solid(look), _settings(invertIfNegative=False), label, points]
        return element("ser", _settings(idx=number, order=number), name, *parts)

    def _values(self, span: Span) -> list[Content | None]:
        cells = self._stored.get(span.sheet.casefold(), {})
        return [cells.get((row, span.left)) for row in range(span.top, span.top + span.height)]

    def _numbers(self, span: Span) -> str:
        points = "".join(
            f'<pt idx="{n}"><v>{value:.10g}</v></pt>'
            for n, value in enumerate(self._values(span))
            if isinstance(value, (float, int)) and math.isfinite(value)
        )
        head = text_element("formatCode", "General") + _settings(ptCount=span.height)
        return element("numRef", _reference(span), element("numCache", head, points))

    def _names(self, span: Span) -> str:
        points = (
            element("pt", text_element("v", legal(str(value))), idx=n)
            for n, value in enumerate(self._values(span))
        )
        cache = element("strCache", _settings(ptCount=span.height), *points)
        return element("strRef", _reference(span), cache)

    def _x_axis(self) -> str:
        chart = self._chart
        order = "maxMin" if chart.kind == "bars" else "minMax"  # the widest bar on top
        ends = _settings(max=chart.x_limit, min=0) if chart.x_limit else ""
        # Else LibreOffice shows every label of an area, each broken into its digits.
        rotation = _AUTOMATIC if chart.kind == "area" else 0
        if chart.kind == "bars":
            end = _settings(crossesAt=chart.baseline, lblOffset=100, tickLblSkip=1)
        elif chart.kind == "area":
            step = max(1, round((chart.series[0].x.height - 1) / 6))
            end = _settings(lblOffset=100, tickLblSkip=step, tickMarkSkip=step)
        elif chart.x_limit and chart.x_format == MONEY:  # long labels need room
            end = _settings(majorUnit=chart.x_limit / 5)
        else:
            end = ""
        return element(
            "valAx" if chart.kind == "scatter" else "catAx",
            _axis_start(self._x_id, order, ends),
            self._labels(chart.x_title, chart.x_format, "low", rotation),
            _settings(crossAx=self._y_id),
            end,
        )

    def _y_axis(self) -> str:
        chart = self._chart
        place = "nextTo" if chart.kind == "bars" else "low"
        low, high = value_range(chart) or (None, None)
        return element(
            "valAx",
            _axis_start(self._y_id, "minMax", _settings(max=high, min=low)),
            element("majorGridlines", _shape(line=_fill("E4E8EC"))),
            self._labels(chart.y_title, chart.y_format, place),
            _settings(
                crossAx=self._x_id,
                crosses="max" if chart.kind == "bars" else None,
                crossBetween="midCat" if chart.kind == "area" else None,
                majorUnit=0.2 if chart.y_format == "0%" else None,
            ),
        )

    def _labels(self, title: str, digits: str, place: str, rotation: int = 0) -> str:
        """An axis's title, ticks and line."""
        ticks = "none" if self._chart.kind == "bars" else "out"
        return (
            _title(title, 1000, bold=False)
            + element("numFmt", formatCode=digits, sourceLinked=False)
            + _settings(majorTickMark=ticks, minorTickMark="none", tickLblPos=place)
            + _shape(line=_fill("777777"))
            + _small_font(rotation)
        )


def _axis_start(number: int, order: str, ends: str) -> str:
    scale = element("scaling", _settings(orientation=order), ends)
    return _settings(axId=number) + scale + _settings(delete=False, axPos="l")


def _line_and_marker(series: Series, look: Look) -> str:
    # LibreOffice gives the marker the fill of the series.
    fill = _fill(look.colour) if series.marker_size else ""
    # A wide line is see-through, since LibreOffice draws the first series on top.
    ink = _FAINT if look.width >= WIDE else _fill(look.colour)
    if series.line:
        line = _shape(fill, ink, round(look.width * _POINT), look.dashes)
    else:
        line = _shape(fill, element("a:noFill"))
    if not series.marker_size:
        return line + element("marker", _settings(symbol="none"), _shape())
    symbol = _settings(symbol=look.marker, size=series.marker_size)
    return line + element("marker", symbol, _solid(look))


def _name_beside(side: Side) -> str:
    shown = _settings(
        dLblPos=_SIDES[side],
        showLegendKey=False,
        showVal=False,
        showCatName=False,
        showSerName=True,
        showPercent=False,
        showBubbleSize=False,
    )
    return element("dLbls", _shape(_fill("FFFFFF")), _small_font(), shown)


def _legend(chart: Chart) -> str:
    hidden = [
        element("legendEntry", _settings(idx=number, delete=True))
        for number, look in enumerate(looks(chart))
        if not look.in_legend
    ]
    if len(hidden) == len(chart.series):
        return ""
    return element("legend", _settings(legendPos="b"), *hidden, _small_font())


def _title(text: str, size: int, *, bold: bool) -> str:
    """Each line is a paragraph."""
    if not text:
        return ""
    font, paragraphs = element("a:rPr", sz=size, b=bold), []
    for line in _short(text).split("\n"):
        run = element("a:r", font, text_element("a:t", line))
        paragraphs.append(element("a:p", "<a:pPr><a:defRPr/></a:pPr>", run))
    words = element("tx", element("rich", element("a:bodyPr"), *paragraphs))
    return element("title", words, _settings(overlay=False))


def _small_font(rotation: int = 0) -> str:
    paragraph = '<a:pPr><a:defRPr sz="900"/></a:pPr><a:r><a:t/></a:r><a:endParaRPr sz="900"/>'
    return element("txPr", element("a:bodyPr", rot=rotation), element("a:p", paragraph))


def _solid(look: Look) -> str:
    return _shape(_fill(look.colour), _fill(look.outline), _POINT // 2)


def _shape(fill: str = "", line: str = "", width: int | None = None, dashes: str = "solid") -> str:
    return element("spPr", fill, element("a:ln", line, element("a:prstDash", val=dashes), w=width))


def _fill(colour: str) -> str:
    return element("a:solidFill", element("a:srgbClr", val=colour))


def _settings(**values: float | str | None) -> str:
    """An element for each value that is not None."""
    return "".join(element(tag, val=value) for tag, value in values.items() if value is not None)


def _short(text: str) -> str:
    return legal(text)[:_LONGEST_TEXT]


def _reference(span: Span) -> str:
    cells = replace(span, fixed="rc").seen_from(span.sheet)
    return text_element("f", f"{quote_sheetname(span.sheet)}!{cells}")
