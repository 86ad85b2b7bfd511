"""Draw an arm's curve, its band, the theories and the times under a policy. The figures over time share these."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from agentepi.analysis.mean_curves import PREVALENCE, MeanCurve, Schedule
from agentepi.report.arm_curves import ArmCurves
from agentepi.report.figures import drawing
from agentepi.report.figures.drawing import DASHES, GREY, TIME, Entries
from agentepi.report.wording import listed, number

MOST_BANDS = 3  # in one panel

_SHADE = 0.09
_MOMENT: dict[str, Any] = {"color": GREY, "linewidth": 1, "linestyle": (0, (1, 1.5)), "zorder": 1}
_QUIET = 0.04  # of a curve's top: once it moves by less than this, the epidemic is over
_MARGIN = 0.06  # of the time shown, which follows that moment


def look_of(lines: ArmCurves, arm: str) -> dict[str, Any]:
    """Return the colour and the dashes of an arm's line."""
    return lines.looks.get(arm) or drawing.line_look(lines.point.arms.index(arm))


def draw_curve(axes: Axes, curve: MeanCurve, column: int, look: dict[str, Any], *, band: bool) -> Line2D:
    """Draw one column of an arm's curve, and return the line of its mean."""
    if band and curve.kept > 1:
        axes.fill_between(curve.times, *curve.band[..., column], color=look["color"], alpha=0.18, linewidth=0)
    (line,) = axes.plot(curve.times, curve.mean[:, column], marker="o" if len(curve.times) == 1 else "", **look)
    return line


def theory_look(lines: ArmCurves, model: str) -> dict[str, Any]:
    """Return the look of a theory's line, which is thin and black."""
    return {"color": "black", "linewidth": 0.9, "linestyle": DASHES[lines.models.index(model) % len(DASHES)]}


def draw_theory(axes: Axes, lines: ArmCurves, arm: str, column: int, models: list[str]) -> None:
    """Draw those of the models that fit an arm."""
    for model, (times, columns) in lines.of[arm].theory.items():
        if model in models:
            axes.plot(times, columns[:, column], **theory_look(lines, model))


def theory_entries(lines: ArmCurves, models: list[str]) -> Entries:
    """Return the legend's entries for some models."""
    return [(Line2D([], [], **theory_look(lines, model)), f"theory: {model}") for model in models]


def shade(axes: Axes, schedule: Schedule) -> None:
    """Shade the times under a policy, the darker the more runs were under it."""
    for moment in schedule.moments:
        axes.axvline(moment, **_MOMENT)
    # Layers of a tenth of the runs each lie on one another, since boxes side by side would show their seams.
    tenths = np.round(10 * schedule.in_force)
    levels = np.unique(tenths[tenths > 0])
    for level, rise in zip(levels, np.diff(levels, prepend=0), strict=True):
        switches = np.flatnonzero(np.diff(tenths >= level, prepend=False, append=False))
        boxes = [[(start, 0), (end, 0), (end, 1), (start, 1)] for start, end in schedule.edges[switches].reshape(-1, 2)]
        look = {"facecolor": "black", "alpha": _SHADE * rise / 10, "linewidth": 0, "zorder": 0.9}
        axes.add_collection(PolyCollection(boxes, transform=axes.get_xaxis_transform(), **look), autolim=False)


def shade_entries(lines: ArmCurves) -> Entries:
    """Return the legend's entries for the shade, and for the lines of single moves."""
    point = lines.point
    acting = [policy for policy in point.shaded_policies if len(point.spells(policy).run)]
    lasting = [policy.name for policy in acting if point.takes_time(policy)]
    instant = [policy.name for policy in acting if not point.takes_time(policy)]
    entries = Entries()
    if any(schedule.in_force.any() for schedule in lines.schedules.values()):
        patch = Patch(facecolor=(0, 0, 0, _SHADE), edgecolor=GREY, linewidth=0.3)
        entries.append((patch, f"{_any_of(lasting)} in force" if lasting else _any_of(instant)))
    if any(len(schedule.moments) for schedule in lines.schedules.values()):
        entries.append((Line2D([], [], **_MOMENT), _any_of(instant)))
    return entries


def _any_of(names: list[str]) -> str:
    text = listed(dict.fromkeys(names or ["intervention"]), "or")
    return text if len(text) < 30 else "intervention"


def time_label(lines: ArmCurves) -> str:
    """Name the time axis."""
    return f"Days since the prevalence reached {number(lines.level)}" if lines.level else TIME


def times_shown(lines: ArmCurves, columns: list[int], at_least: float = 0) -> tuple[float, float]:
    """Return the span of the time axis, without the empty time after the epidemic."""
    curves = [curve for curve in lines.of.values() if len(curve.times)]
    first = min(curve.times[0] for curve in curves)
    last = max(curve.times[-1] for curve in curves)
    busy_until = max(first, at_least)
    for column in {*columns, PREVALENCE}:
        top = max(curve.band[1, :, column].max() for curve in curves)
        for curve in curves:
            theories = [(times, columns[:, column]) for times, columns in curve.theory.values()]
            for times, high in [(curve.times, curve.band[1, :, column]), *theories]:
                # The prevalence must have fallen to nothing. Any other curve need only have stopped moving.
                distance_from_rest = high if column == PREVALENCE else np.abs(high - high[-1])
                busy_until = times[distance_from_rest > _QUIET * top].max(initial=busy_until)
    end = busy_until + _MARGIN * (busy_until - first)
    if busy_until == first or end > last - _MARGIN * (last - first):
        end = last
    return float(first), float(end) if end > first else float(first) + 1
