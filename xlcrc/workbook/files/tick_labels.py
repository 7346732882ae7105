"""The numbers along the axis of a figure. Importing this loads Matplotlib."""

from __future__ import annotations

from matplotlib.ticker import Formatter


class PlainLabels(Formatter):
    """Each label has as many decimals as any tick of the axis needs."""

    def format_ticks(self, values: list[float]) -> list[str]:
        rounded = (float(f"{value:.12g}") for value in values)
        decimals = (f"{value:.9f}".rstrip("0").partition(".")[2] for value in rounded)
        places = max(map(len, decimals), default=0)
        return [f"{value:z,.{places}f}".replace("-", "−") for value in values]

    def __call__(self, x: float, pos: int | None = None) -> str:
        """The number under the pointer, in a window."""
        return f"{x:z,.6g}".replace("-", "−")
