"""Draw the data that a study follows, each arm's forecast of them, and the line at "today"."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from agentepi.analysis.point import Point
from agentepi.study.following import LEVELS, Forecast, ObservedSeries

_DOTS: dict[str, Any] = {"marker": "o", "markersize": 3.5, "linestyle": "", "color": "black", "zorder": 3}
_SHOWN_LEVELS = [int(np.abs(LEVELS - level).argmin()) for level in (0.05, 0.5, 0.95)]


def _places(series: ObservedSeries, ends: np.ndarray) -> np.ndarray:
    """Return where rows are drawn. One that ends at a midnight stands at the date of its last day."""
    return ends - 1 if series.covers_days else ends


def draw_forecast(axes: Axes, series: ObservedSeries, forecast: Forecast, look: dict[str, Any], band: bool) -> Line2D:
    """Draw what a column would show in one arm, and return the line of its median."""
    times = _places(series, forecast.times)
    low, median, high = forecast.values[_SHOWN_LEVELS]
    if band:
        axes.fill_between(times, low, high, color=look["color"], alpha=0.18, linewidth=0)
    (line,) = axes.plot(times, median, **look)
    return line


def draw_data(axes: Axes, series: ObservedSeries, today: float) -> None:
    """Draw a dot for each row. It is hollow if the fit has not seen it."""
    times = _places(series, series.times)
    is_seen = series.times <= today
    axes.plot(times[is_seen], series.values[is_seen], **_DOTS)
    if not is_seen.all():
        axes.plot(times[~is_seen], series.values[~is_seen], markerfacecolor="white", markeredgewidth=0.8, **_DOTS)


def draw_today(axes: Axes, point: Point, *, named: bool) -> None:
    """Mark the time of the last datum, if the study follows data."""
    following = point.study.following
    if following is None:
        return
    today = following.today
    if any(series.covers_days for series in following.series):
        today -= 0.5  # between the dot of the last day that was seen and that of the next
    axes.axvline(today, color="black", linewidth=0.9, linestyle="-", zorder=1.5)
    if named:
        left, right = axes.get_xlim()
        has_room_before = today - left > 0.15 * (right - left)  # the past is where the lines are low
        side = -1 if has_room_before else 1
        axes.annotate(
            "today",
            (today, 1),
            xycoords=axes.get_xaxis_transform(),
            xytext=(3 * side, -1),
            textcoords="offset points",
            ha="left" if side > 0 else "right",
            va="top",
            size=10,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 1},
        )
