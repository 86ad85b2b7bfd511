"""The large figure of a search with one aim: that aim under the chosen schedule and under the reference."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from agentepi.analysis.findings import spread_of
from agentepi.analysis.mean_curves import Schedule
from agentepi.builtin.interventions import Move
from agentepi.report.figures import drawing, line_labels, outcomes, policy_bars
from agentepi.report.figures.drawing import colour, plain_numbers, wrapped
from agentepi.report.figures.style import StyledFigure, styled
from agentepi.report.labels import Labels
from agentepi.report.sentences import search_text as text
from agentepi.report.wording import number
from agentepi.searching.job import Found
from agentepi.searching.judging import Judged

_QUIET = 0.04  # of a curve's top: once it moves by less than this, the epidemic is over
_CURVES_HEIGHT = 3.1  # inches
_AIM_HEIGHT = 1.3


class _Drawn(NamedTuple):
    """What the curves show, and the levels to draw across them."""

    title: str
    curves: dict[str, np.ndarray]  # by the name of the schedule: [run, time]
    levels: dict[str, float]  # by their names


def _sides(found: Found) -> dict[str, Judged]:
    return {text.reference_name(found): found.reference, "chosen schedule": found.winner}


def has_aim_apart(found: Found) -> bool:
    """Tell whether no curve shows the aim, which then gets a small panel of its own above the prevalence."""
    return found.winner.aim_curves is None and found.problem.main_measure not in ("peak", "peak_after")


@styled()
def curves_figure(found: Found) -> StyledFigure:
    """Draw the aim over time, or else the prevalence, and below it when the chosen schedule's policies hold."""
    drawn = _drawn(found)
    bars = _bars(found)
    heights = [_CURVES_HEIGHT, policy_bars.height_of(bars)] if bars else [_CURVES_HEIGHT]
    height = sum(heights) + 0.95
    figure = StyledFigure()
    if has_aim_apart(found):
        upper, lower = drawing.stacked(figure, _AIM_HEIGHT, height)
        _draw_aim(upper.subplots(), found)
    else:
        figure.set_figheight(height)
        lower = figure
    all_axes = lower.subplots(len(heights), sharex=True, height_ratios=heights, squeeze=False)[:, 0]

    lines = _draw_curves(all_axes[0], found, drawn)
    if bars:
        policy_bars.draw_bars(all_axes[-1], bars)
    all_axes[-1].set_xlabel(drawing.TIME)
    figure.settle(found.start)
    line_labels.label_tops(all_axes[0], lines)
    return figure


def _drawn(found: Found) -> _Drawn:
    scenario = found.experiment.scenario
    labels = Labels(scenario)
    people = found.experiment.variant(0, found.problem.arm).population.size
    sides = _sides(found)
    curves = {name: judged.aim_curves for name, judged in sides.items() if judged.aim_curves is not None}
    if not curves:
        levels = {}
        for name, outcome in scenario.tallies.items():
            if outcome.limit and outcome.peak == found.prevalent and not outcome.where:
                levels[labels.of(name)] = outcome.limit.of(people)
        return _Drawn(labels.axis(found.prevalent), {name: judged.curves for name, judged in sides.items()}, levels)

    measure = found.problem.main_measure
    tally = scenario.tallies.get(measure)
    if tally is None:
        return _Drawn(labels.axis([measure.removeprefix("final_")]), curves, levels={})
    only_rises = all((np.diff(runs.mean(axis=0)) >= 0).all() for runs in curves.values())
    title = labels.course(measure, only_rises)
    if tally.above:  # its limit is a time, which has no place on this axis
        return _Drawn(title, curves, {"level": tally.above.of(people)})
    return _Drawn(title, curves, {"limit": tally.limit.of(people)} if tally.limit else {})


def _draw_curves(axes: Axes, found: Found, drawn: _Drawn) -> dict[str, Line2D]:
    """Draw the mean and the band of both schedules, and return their lines by name."""
    lines = {}
    for index, (name, runs) in enumerate(drawn.curves.items()):
        low, high = np.quantile(runs, [0.05, 0.95], axis=0)
        axes.fill_between(found.times, low, high, color=colour(index), alpha=0.18, lw=0)
        (lines[name],) = axes.plot(found.times, runs.mean(axis=0), **drawing.line_look(index))
    for name, level in drawn.levels.items():
        outcomes.draw_limit(axes, level, f"{name}: {number(level)}")
    drawing.from_zero(axes)
    axes.set_xlim(0, _end_of_epidemic(found, drawn))
    axes.set_title(wrapped(drawn.title, 56, 2), loc="left", weight="bold")
    plain_numbers(axes.yaxis)
    return lines


def _draw_aim(axes: Axes, found: Found) -> None:
    """Draw a bar for the mean of each schedule, with a line over the range for one outbreak."""
    measure = found.problem.main_measure
    sides = _sides(found)
    for index, judged in enumerate(sides.values()):
        axes.barh(index, judged.mean(measure), height=0.7, color=colour(index), alpha=0.6)
        axes.hlines(index, *spread_of(judged.samples[measure].values), color="black", lw=1.2)
    axes.set_yticks(range(len(sides)), [wrapped(name, 16, 2) for name in sides])
    axes.invert_yaxis()
    axes.grid(False)
    axes.set_title(wrapped(text.heading(found, measure), 48, 2), loc="left", weight="bold")
    plain_numbers(axes.xaxis)


def _end_of_epidemic(found: Found, drawn: _Drawn) -> float:
    """Return a time soon after the prevalence has fallen to nothing, and the drawn curves have stopped moving."""
    prevalence = np.quantile([judged.curves for judged in _sides(found).values()], 0.95, axis=1)
    high = np.quantile(list(drawn.curves.values()), 0.95, axis=1)
    is_busy = (prevalence > _QUIET * prevalence.max()) | (np.abs(high - high[:, -1:]) > _QUIET * high.max())
    busy_until = found.times[is_busy.any(axis=0)].max(initial=0)
    return float(min(1.06 * busy_until, found.times[-1]) or found.times[-1] or 1)


def _bars(found: Found) -> list[policy_bars.Bar]:
    """Make a bar for each of the chosen arm's interventions that holds once, at fixed times."""
    variant = found.experiment.variant_with(0, found.problem.arm, found.best, run=None, solves=False)
    bars = []
    for part in variant.scenario.arms[variant.arm].interventions:
        if part.when or part.until or part.repeat_ or isinstance(part, Move):
            continue
        end = part.start + part.duration if part.duration else part.end
        edges = np.array([part.start, found.times[-1] if end is None else end])
        bars.append(policy_bars.Bar(part.name or part.type, colour(1), Schedule(edges, np.ones(1), np.zeros(0))))
    return bars[: policy_bars.MOST_BARS]
