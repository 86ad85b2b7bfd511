"""The figures of a policy by group: which groups were under it and when, and the curves of each district."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap

from agentepi.analysis.mean_curves import schedule_of
from agentepi.analysis.point import Point, Policy, Spells
from agentepi.report.arm_curves import ArmCurves
from agentepi.report.figures import drawing, observations, over_time
from agentepi.report.figures.drawing import MOST_PANELS, TIME, wrapped
from agentepi.report.figures.observer_figures import natural_order
from agentepi.report.figures.style import Illustration, StyledFigure, styled
from agentepi.study.districts import districts_of

_MOST_POLICIES = 4
_MOST_NAMED = 24  # groups; more are drawn as one picture of a single run
_ROW_HEIGHT = 0.27  # inches
_PICTURE_HEIGHT = 2.2
_MOST_ROWS = 220  # of that picture; more groups share a row
_COLUMNS = 500


@styled()
def groups_picture(point: Point) -> list[Illustration]:
    """Draw a panel for each policy by group that was ever in force."""
    policies = [policy for policy in point.policies if policy.column and len(point.spells(policy).run)]
    policies = policies[:_MOST_POLICIES]
    if not policies:
        return []
    counts = [len(point.groups(policy)) for policy in policies]
    heights = [_ROW_HEIGHT * count if count <= _MOST_NAMED else _PICTURE_HEIGHT for count in counts]
    figure = StyledFigure()
    figure.set_figheight(sum(heights) + 0.45 * len(policies) + 0.6)
    panels = figure.subplots(len(policies), sharex=True, height_ratios=heights, squeeze=False)[:, 0]
    end = min(point.end, 1.06 * max(point.spells(policy).end.max() for policy in policies)) or 1
    for axes, policy, count in zip(panels, policies, counts, strict=True):
        title = policy.name if policy.name == policy.arm or not point.others else f"{policy.arm}: {policy.name}"
        title += f", by {policy.column}"
        if count <= _MOST_NAMED:
            _draw_named_groups(axes, point, policy)
        else:
            title += f" ({_draw_one_run(axes, point, policy, end):,} of {count:,} in one run)"
        axes.set_title(wrapped(title, 56, 2), loc="left")
        axes.grid(False)
    panels[-1].set(xlim=(0, end), xlabel=TIME)

    sentences = ["This shows which groups were under each policy, and when."]
    if min(counts) <= _MOST_NAMED:
        sentences.append("For a named group, the height is the share of the runs in which it was under the policy.")
    if max(counts) > _MOST_NAMED:
        sentences.append(
            "Where there are many groups, one run is shown, with a row for each group in the order in which the "
            "policy reached them."
        )
    return [Illustration.of("groups", figure.settle(point.start), " ".join(sentences))]


def _colour(point: Point, policy: Policy) -> str:
    return drawing.colour(point.arms.index(policy.arm))


def _draw_named_groups(axes: Axes, point: Point, policy: Policy) -> None:
    names = sorted(point.groups(policy), key=natural_order, reverse=True)
    for row, name in enumerate(names):
        edges, in_force, moments = schedule_of(point, [policy], np.zeros(point.runs), group=name)
        axes.axhline(row, color="#BBBBBB", linewidth=0.6, linestyle="-", zorder=0.5)
        if len(in_force):
            axes.stairs(row + 0.85 * in_force, edges, baseline=row, fill=True, color=_colour(point, policy), lw=0)
        axes.vlines(moments, row, row + 0.85, color=_colour(point, policy), linewidth=2, linestyle="-")
    axes.set_yticks(np.arange(len(names)) + 0.4, [wrapped(name, 18, 1) for name in names])
    axes.tick_params("y", length=0)
    axes.set_ylim(0, len(names))


def _draw_one_run(axes: Axes, point: Point, policy: Policy, end: float) -> int:
    """Draw the run in which the median number of groups was under the policy, and return that number."""
    spells = point.spells(policy)
    reached = pd.Series(spells.group).groupby(spells.run).nunique().sort_values(kind="stable")
    spells = spells.where(spells.run == reached.index[len(reached) // 2])
    picture, groups = _as_picture(spells, end)
    colours = LinearSegmentedColormap.from_list("in force", ["white", _colour(point, policy)])
    axes.imshow(picture, cmap=colours, vmin=0, vmax=1, aspect="auto", extent=(0, end, groups, 0), interpolation="none")
    axes.set_ylabel("Groups")
    axes.locator_params("y", nbins=4, integer=True)
    drawing.plain_numbers(axes.yaxis)
    return groups


def _as_picture(spells: Spells, end: float) -> tuple[np.ndarray, int]:
    """Return the share of each row's groups that are under a policy, as [row, time], and the number of groups."""
    spells = spells.where(np.argsort(spells.start, kind="stable"))
    places, groups = pd.factorize(spells.group)  # in the order of their first spells
    height = min(len(groups), _MOST_ROWS)
    row_of_group = np.arange(len(groups)) * height // len(groups)
    first = np.minimum((spells.start / end * _COLUMNS).astype(int), _COLUMNS - 1)
    last = np.clip(np.round(spells.end / end * _COLUMNS).astype(int), first + 1, _COLUMNS)
    changes = np.zeros((height, _COLUMNS + 1))
    np.add.at(changes, (row_of_group[places], first), 1)
    np.add.at(changes, (row_of_group[places], last), -1)
    return changes.cumsum(axis=1)[:, :-1] / np.bincount(row_of_group)[:, None], len(groups)


@styled()
def districts_picture(lines: ArmCurves) -> list[Illustration]:
    """Draw each arm's prevalence within each district, as a share of its people."""
    point = lines.point
    districts = districts_of(point.study.experiment)
    if districts is None:
        return []
    figure = StyledFigure()
    order = sorted(range(len(districts.names)), key=lambda place: natural_order(districts.names[place]))
    titles = [f"{districts.names[place]} ({districts.sizes[place]:,})" for place in order]
    panels = drawing.panels(figure, titles, sharey=True)
    has_bands = point.runs > 1 and len(point.arms) <= over_time.MOST_BANDS
    for arm in point.arms:
        curves = point.study.by_district(point.index, arm, districts.names)
        look = over_time.look_of(lines, arm)
        for axes, place in zip(panels, order, strict=True):
            per_cent = 100 / districts.sizes[place]
            axes.plot(curves.times, per_cent * curves.mean[:, place], **look)
            if has_bands:
                low, high = per_cent * np.quantile(curves.sample[..., place], [0.05, 0.95], axis=0)
                axes.fill_between(curves.times, low, high, color=look["color"], alpha=0.18, linewidth=0)
    panels[0].set_xlim((0, point.end or 1) if lines.level else over_time.times_shown(lines, []))
    drawing.from_zero(max(panels, key=lambda axes: axes.dataLim.y1))
    for axes in panels:
        observations.draw_today(axes, point, named=False)
    prevalence = lines.labels.axis(point.plans[point.baseline].prevalent)
    drawing.label(figure, TIME, f"{prevalence} (%)")
    drawing.legend(figure, drawing.arm_entries(point.arms))

    caption = f"The mean prevalence by {districts.column}, as a share of the people there, whose number is in brackets."
    if has_bands:
        caption += " Bands hold the middle 90% of the runs."
    if len(districts.names) == MOST_PANELS:
        caption += f" Only the {MOST_PANELS} largest are recorded."
    return [Illustration.of("districts", figure.settle(point.start), caption)]
