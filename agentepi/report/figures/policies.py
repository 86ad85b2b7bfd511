"""The figures of the interventions: when the triggered ones were in force, and benefit against cost."""

from typing import Any

from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.lines import Line2D

from agentepi.analysis.findings import change, cost_of
from agentepi.analysis.measures import COST, Measure
from agentepi.analysis.point import Point
from agentepi.report.arm_table import shown_measures
from agentepi.report.figures import drawing
from agentepi.report.figures.drawing import GREY, MOST_PANELS, TIME, colour, marker
from agentepi.report.figures.style import Illustration, StyledFigure, styled
from agentepi.report.labels import Labels
from agentepi.report.wording import counted, quoted

_RUNS_SHOWN = 40
_THINNEST = 0.004  # of the time axis


@styled()
def spells_picture(point: Point) -> list[Illustration]:
    """Draw a row for each run, with a bar for each time that a triggered intervention was in force."""
    policies = [policy for policy in point.policies if policy.varies and not policy.column]
    policies = [policy for policy in policies if len(point.spells(policy).run)][:MOST_PANELS]
    if not policies:
        return []
    figure = StyledFigure()
    runs = min(_RUNS_SHOWN, point.runs_with_spells)
    titles = [policy.name if policy.name == policy.arm else f"{policy.arm}: {policy.name}" for policy in policies]
    for axes, policy in zip(drawing.panels(figure, titles, across=2, sharey=True), policies, strict=True):
        spells = point.spells(policy)
        boxes = []
        for run, start, end, _ in zip(*spells.where(spells.run < runs), strict=True):
            right = max(end, start + _THINNEST * point.end)
            boxes.append([(start, run - 0.4), (right, run - 0.4), (right, run + 0.4), (start, run + 0.4)])
        axes.add_collection(PolyCollection(boxes, facecolor=colour(point.arms.index(policy.arm)), linewidth=0))
        axes.set(xlim=(0, point.end), ylim=(runs - 0.5, -0.5), yticks=range(0, runs, 10 if runs > 10 else 1))
        axes.grid(False)
    drawing.label(figure, TIME, "Run")
    which = f"the first {counted(runs, 'run')}" if runs < point.runs else "each run"
    caption = f"When the triggered interventions were in force, in {which}."
    return [Illustration.of("interventions", figure.settle(point.start), caption)]


@styled()
def cost_picture(point: Point) -> list[Illustration]:
    """Draw what each arm gains against what it costs. With one arm beside the baseline, the table says it all."""
    costs = {point.mean(arm, COST) for arm in point.arms}
    if len(point.arms) < 3 or len(costs) < 2:
        return []
    figure = StyledFigure()
    labels = Labels(point.scenario)
    measures = shown_measures(point)[:2]
    titles = [f"{labels.heading(measure)}: {'lowered' if measure.harm > 0 else 'raised'} by" for measure in measures]
    for axes, measure in zip(drawing.panels(figure, titles), measures, strict=True):
        _draw_benefits(axes, point, measure)
    drawing.label(figure, "Person-days under restriction", "Benefit")
    drawing.legend(figure, [(Line2D([], [], **_look(index)), arm) for index, arm in enumerate(point.arms)])

    bars = ", with its range for one outbreak" if point.runs > 1 else ""
    caption = f"Each arm's mean benefit over {quoted(point.baseline)}{bars}, against its cost. "
    caption += "Up and to the left is better."
    if any(cost_of(point, arm).uncounted for arm in point.arms):
        caption += " A policy that restricts nobody, such as masks or a vaccine, counts as free here."
    return [Illustration.of("cost", figure.settle(), caption)]


def _look(index: int) -> dict[str, Any]:
    return {"color": colour(index), "marker": marker(index), "linestyle": "", "markersize": 7}


def _draw_benefits(axes: Axes, point: Point, measure: Measure) -> None:
    for index, arm in enumerate(point.arms):
        cost = point.mean(arm, COST)
        found = change(point, arm, measure)
        ends = [-measure.harm * end for end in found.spread]
        axes.plot([cost, cost], ends, color=colour(index), linewidth=1.2, linestyle="-")
        axes.plot(cost, -measure.harm * found.effect.difference, **_look(index))
    axes.axhline(0, color=GREY, linewidth=0.8, linestyle="-", zorder=1)
    axes.locator_params(axis="x", nbins=2)
