"""The large figure of a study: the leading outcome over time, with the capacity and when each policy held."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from agentepi.analysis.findings import capacity, ranking
from agentepi.analysis.mean_curves import PREVALENCE, drawn_outcomes
from agentepi.analysis.measures import Measure
from agentepi.report.arm_curves import ArmCurves
from agentepi.report.figures import drawing, line_labels, observations, over_time, policy_bars
from agentepi.report.figures.over_time import MOST_BANDS
from agentepi.report.figures.style import StyledFigure, styled
from agentepi.report.wording import capital, day, listed, number, quoted, significant
from agentepi.study.following import ObservedSeries

_PANEL_HEIGHTS = (3.1, 1.85, 1.4)  # inches, by the number of panels
_MOST_LINES = 8
_DWARFING = 5  # times the top of the baseline and of the best arm
_HIGHEST_LIMIT = 3  # times the curves' top: a capacity above this would flatten them, and is only named
_LIMIT: dict[str, Any] = {"color": "black", "linewidth": 1.1, "linestyle": (0, (6, 2)), "zorder": 1.5}


class Panel(NamedTuple):
    """One quantity over time, with any level to draw across it."""

    column: int  # of the arms' curves
    title: str
    limit: float | None = None
    limit_name: str = "limit"
    data: ObservedSeries | None = None  # with these, the panel shows their forecast in place of the column


def outcome_figure(lines: ArmCurves) -> tuple[StyledFigure, str]:
    """Draw the leading outcome, and below it one that has a limit and any data. Return the figure and its caption."""
    point = lines.point
    outcomes = drawn_outcomes(point)
    panels = [_outcome_panel(lines, measure, len(point.states) + place) for place, measure in enumerate(outcomes)]
    if point.lead not in outcomes:
        panels.insert(0, prevalence_panel(lines))
    largest = point.study.following.largest_series if point.study.following else None
    if largest and not lines.level:
        title = point.scenario.labels.get(largest.name) or f"{largest.shows}, as reported"
        panels.append(Panel(PREVALENCE, title, data=largest))
    return figure_of(lines, panels), caption(lines, panels)


def prevalence_panel(lines: ArmCurves) -> Panel:
    """Describe the panel of the people whom the peak counts."""
    kinds = {tuple(plan.prevalent) for plan in lines.point.plans.values()}
    return Panel(PREVALENCE, lines.labels.axis(kinds.pop()) if len(kinds) == 1 else "Prevalence (people)")


def _outcome_panel(lines: ArmCurves, measure: Measure, column: int) -> Panel:
    point = lines.point
    tally = point.scenario.tallies[measure.name]
    limit = capacity(point, point.baseline, measure)
    title = lines.labels.course(measure.name, _only_rises(lines, column))
    if tally.above:  # its limit is a time, which has no place on this axis
        return Panel(column, title, tally.above.of(point.people), "level")
    return Panel(column, title, limit)


def _only_rises(lines: ArmCurves, column: int) -> bool:
    return bool(lines.level) or all((np.diff(curve.mean[:, column]) >= 0).all() for curve in lines.of.values())


def figure_of(lines: ArmCurves, panels: list[Panel]) -> StyledFigure:
    """Stack panels over one time axis, with the policies' bars at the bottom."""
    bars = policy_bars.bars_of(lines, _arms_shown(lines))
    panel_height = _PANEL_HEIGHTS[len(panels) - 1]
    heights = [panel_height] * len(panels)
    if bars:
        heights.append(policy_bars.height_of(bars))
    with styled():
        figure = StyledFigure()
        figure.set_figheight(sum(heights) + 0.3 * len(panels) + 0.65)
        all_axes = figure.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
        all_axes[0].set_xlim(*_times_shown(lines, panels))
        to_label_later = []
        for axes, panel in zip(all_axes, panels, strict=False):
            named_lines = _draw_panel(axes, lines, panel)
            if not lines.level:
                observations.draw_today(axes, lines.point, named=axes is all_axes[0])
            if line_labels.end_high(axes, named_lines):
                line_labels.label_ends(axes, named_lines, 0.95 * panel_height)
            elif named_lines:
                to_label_later.append((axes, named_lines))
        if bars:
            policy_bars.draw_bars(all_axes[-1], bars)
        drawing.plain_numbers(all_axes[-1].xaxis)
        all_axes[-1].locator_params("x", nbins=8, steps=[1, 2, 5, 10])
        all_axes[-1].set_xlabel(over_time.time_label(lines))
        drawing.legend(figure, over_time.theory_entries(lines, _models_shown(lines)))
        figure.settle(lines.point.start)
        for axes, named_lines in to_label_later:
            line_labels.label_tops(axes, named_lines)
        return figure


def _times_shown(lines: ArmCurves, panels: list[Panel]) -> tuple[float, float]:
    last_datum = max((panel.data.times.max() for panel in panels if panel.data), default=0)
    return over_time.times_shown(lines, [panel.column for panel in panels], at_least=last_datum)


def _arms_shown(lines: ArmCurves) -> list[str]:
    """Of too many arms to tell apart, show the baseline and the best."""
    point = lines.point
    chosen = [point.baseline, *ranking(point, point.others, point.lead)[: _MOST_LINES - 1]]
    return [arm for arm in point.arms if arm in chosen and lines.of[arm].kept]


def _arms_with_bands(lines: ArmCurves) -> list[str]:
    point = lines.point
    if len(point.arms) <= MOST_BANDS:
        return point.arms
    return [point.baseline, ranking(point, point.others, point.lead)[0]]


def _models_shown(lines: ArmCurves) -> list[str]:
    """Several theories for several arms need a panel for each arm, which the figure of the runs has."""
    return lines.models[:1] if lines.point.others else lines.models


def _draw_panel(axes: Axes, lines: ArmCurves, panel: Panel) -> dict[str, Line2D]:
    """Draw every arm, and return the lines that need a name."""
    named_lines = _draw_data(axes, lines, panel.data) if panel.data else _draw_arms(axes, lines, panel.column)
    if lines.common_schedule:
        over_time.shade(axes, lines.common_schedule)

    top = axes.dataLim.y1 if axes.dataLim.y1 > 0 else 1
    top = _top_without_outliers(axes, lines, named_lines, top)
    title = panel.title
    if panel.limit is not None and 0 <= panel.limit <= _HIGHEST_LIMIT * top:
        top = max(top, 1.08 * panel.limit)
        draw_limit(axes, panel.limit, f"{panel.limit_name}: {number(panel.limit)}")
    elif panel.limit is not None:
        title += f" ({panel.limit_name}: {number(panel.limit)})"
    headroom = 1.2 if lines.point.study.following else 1.07  # "today" is written above the curves
    axes.set_ylim(0, headroom * top)
    axes.set_title(drawing.wrapped(capital(title), 56, 2), loc="left", weight="bold")
    axes.locator_params("y", nbins=5, steps=[1, 2, 5, 10])
    drawing.plain_numbers(axes.yaxis)
    if not lines.point.others:
        return {}
    return {_with_its_top(axes, arm, line): line for arm, line in named_lines.items()}


def _top_without_outliers(axes: Axes, lines: ArmCurves, named_lines: dict[str, Line2D], top: float) -> float:
    """Let an arm that is far worse than the baseline leave the panel, so that it does not flatten the real choice."""
    point = lines.point
    if len(named_lines) < 3:
        return top
    best = ranking(point, point.others, point.lead)[0]
    far_off = [line for arm, line in named_lines.items() if arm not in (point.baseline, best)]
    others = [line for line in axes.lines if line not in far_off and line.get_transform() == axes.transData]
    needed = max(map(line_labels.top_of, others))
    return 2 * needed if 0 < _DWARFING * needed < max(map(line_labels.top_of, far_off)) else top


def _with_its_top(axes: Axes, arm: str, line: Line2D) -> str:
    """Name a line. One that leaves the panel says how high it goes."""
    top = line_labels.top_of(line)
    return f"{arm} (up to {significant(top)})" if top > axes.get_ylim()[1] else arm


def _draw_arms(axes: Axes, lines: ArmCurves, column: int) -> dict[str, Line2D]:
    named_lines = {}
    with_bands = _arms_with_bands(lines)
    for arm in _arms_shown(lines):
        look = over_time.look_of(lines, arm) | {"linewidth": 2.8 if lines.models else 2}
        named_lines[arm] = over_time.draw_curve(axes, lines.of[arm], column, look, band=arm in with_bands)
    for arm in named_lines:
        over_time.draw_theory(axes, lines, arm, column, _models_shown(lines))
    return named_lines


def _draw_data(axes: Axes, lines: ArmCurves, series: ObservedSeries) -> dict[str, Line2D]:
    study = lines.point.study
    assert study.following is not None
    forecasts = study.forecast(lines.point.index)
    named_lines = {}
    with_bands = _arms_with_bands(lines)
    for arm in _arms_shown(lines):
        if forecast := forecasts.get((arm, series.name)):
            look = over_time.look_of(lines, arm)
            named_lines[arm] = observations.draw_forecast(axes, series, forecast, look, band=arm in with_bands)
    observations.draw_data(axes, series, study.following.today)
    return named_lines


def draw_limit(axes: Axes, limit: float, name: str) -> None:
    """Draw a capacity as a line across a panel, with its name at the right end."""
    axes.axhline(limit, **_LIMIT)
    place: dict[str, Any] = {"xycoords": axes.get_yaxis_transform(), "xytext": (0, 3), "textcoords": "offset points"}
    axes.annotate(name, (1, limit), ha="right", va="bottom", size=10, weight="bold", **place)


def caption(lines: ArmCurves, panels: list[Panel]) -> str:
    """Say how to read a figure with these panels."""
    point = lines.point
    if point.runs == 1:
        sentences = ["Lines show the one run."]
    else:
        runs = "the aligned runs" if lines.level else f"{point.runs:,} runs"
        sample = f"the first {lines.sampled:,}" if lines.sampled < point.runs and not lines.level else "them"
        with_bands = _arms_with_bands(lines)
        whose = f" of {listed(map(quoted, with_bands))}" if with_bands != point.arms else ""
        sentences = [f"Lines are the mean of {runs}, and the bands{whose} hold the middle 90% of {sample}."]
        if _shows_a_peak(lines, panels):
            sentences.append("Runs peak at different times, so a line's top lies below their mean peak.")
    sentences += _on_data(lines, [panel.data for panel in panels if panel.data])
    if any(bar.schedule.is_partial for bar in policy_bars.bars_of(lines, _arms_shown(lines))):
        whose = "the runs and groups" if any(policy.column for policy in point.policies) else "the runs"
        sentences.append(f"A bar's height is the share of {whose} under that policy.")
    if lines.common_schedule and lines.common_schedule.in_force.any():
        sentences.append("The grey shade marks the time under a policy.")
    if lines.level:
        sentences.append(lines.notes[0])
    if len(point.arms) > _MOST_LINES:
        sentences.append(f"Only the baseline and the best {_MOST_LINES - 1} arms are drawn.")
    _, end = _times_shown(lines, panels)
    if end < point.end and not lines.level:
        sentences.append(f"Little more happens until the runs end on {day(point.end, point.start)}.")
    return " ".join(sentences)


def _on_data(lines: ArmCurves, shown: list[ObservedSeries]) -> list[str]:
    following = lines.point.study.following
    if not (following and shown):
        return []
    last_day = following.today - 1 if shown[0].covers_days else following.today
    sentence = f"Dots are the data up to {day(last_day, lines.point.start)}, beside each arm's median."
    if any(series.times.max() > following.today for series in shown):
        sentence += " The fit has not seen the hollow ones."
    return [sentence]


def _shows_a_peak(lines: ArmCurves, panels: list[Panel]) -> bool:
    """Tell whether some line's top is well below the mean peak in the table, which a reader would stumble over."""
    point = lines.point
    peaks: dict[int, str | Measure] = {} if point.is_plateau(point.baseline) else {PREVALENCE: "peak"}
    for place, measure in enumerate(drawn_outcomes(point)):
        if point.scenario.tallies[measure.name].kind == "peak":
            peaks[len(point.states) + place] = measure
    return any(
        lines.of[arm].mean[:, panel.column].max() < 0.95 * point.mean(arm, peaks[panel.column])
        for panel in panels
        if panel.column in peaks and not panel.data
        for arm in _arms_shown(lines)
    )
