"""The tables below a study's first screen: all measures, cost against benefit, and when the triggers fired."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from agentepi.analysis.findings import direction, price_of_averting
from agentepi.analysis.measures import COST
from agentepi.analysis.point import Point, Policy
from agentepi.report.labels import Labels
from agentepi.report.page_tables import EMPTY, Cell, PageTable, interval_cell
from agentepi.report.wording import day, estimate, number, percent, quoted, significant, with_true_minus
from agentepi.study.estimates.effects import FEWEST_TO_TELL
from agentepi.study.estimates.intervals import mean_interval

_TIMES = ("peak_time", "peak_time_after")
_NEARLY = 0.05
_PEAKS = ("peak", "peak_after", *_TIMES)


def measure_table(point: Point) -> PageTable:
    """Make one table of the measures in all arms, with the error of each mean."""
    labels = Labels(point.scenario)
    key_measures = {measure.name: measure for measure in point.key_measures}
    rows = []
    for name in _shown_measures(point):
        heading = labels.heading(key_measures.get(name, name))
        rows.append([Cell(heading), *(_measure_cell(point, arm, name) for arm in point.arms)])
    if point.runs == 1:
        return PageTable("The one run.", ["", *point.arms], rows)
    interval = "the 95% interval"
    if point.others:
        interval += f" of its difference from {quoted(point.baseline)}, and a clear difference is bold"
    caption = (
        f"Each number is a mean, and below it is {interval}. "
        "These intervals shrink with more runs, and say nothing about one outbreak. "
        "The day of a peak is a median, with the middle 90% of the runs."
    )
    return PageTable(caption, ["", *point.arms], rows)


def _shown_measures(point: Point) -> list[str]:
    """List the outcomes, and then every other measure that says something new."""
    outcomes = list(point.scenario.outcomes)
    usual = [name for name in ("peak", "peak_time", "infections") if name not in outcomes]
    others = [name for name in point.measures[point.baseline] if name not in (*outcomes, *usual)]
    is_plateau = all(map(point.is_plateau, point.arms))
    shown = outcomes.copy()
    for name in (*usual, *others):
        largest = max(abs(point.mean(arm, name)) for arm in point.arms)
        is_nothing = largest < 0.5 if name.startswith("final_") else not largest
        if (is_plateau and name in _PEAKS) or (is_nothing and name not in usual):
            continue
        if name.endswith("_after") and _tells_the_same(point, name, name.removesuffix("_after")):
            continue
        if not any(_repeats(point, name, earlier) for earlier in shown):
            shown.append(name)
    return shown


def _tells_the_same(point: Point, later: str, whole: str) -> bool:
    """Tell whether the arms differ from the first intervention on about as they do over the whole run."""
    if whole not in point.measures[point.baseline]:
        return False
    gaps = [point.mean(arm, later) - point.mean(arm, whole) for arm in point.arms]
    return bool(np.ptp(gaps) <= _NEARLY * max(point.mean(arm, whole) for arm in point.arms))


def _repeats(point: Point, name: str, earlier: str) -> bool:
    """Tell whether a measure is an earlier one again, or its mirror, as the people left in S are of the infections."""
    values = np.array([point.values(arm, name) for arm in point.arms], float)
    known = np.array([point.values(arm, earlier) for arm in point.arms], float)
    if not np.ptp(values):
        return False
    # With one arm and one run, or two arms and fixed times, any two measures would pass for each other.
    if len(np.unique(values)) < 3:
        return np.array_equal(values, known)
    # The recovered differ from the infections only by the few who died or are still ill.
    tolerance = _NEARLY * np.ptp(known) if name.startswith("final_") and earlier == "infections" else 0
    return bool(min(np.ptp(values - known), np.ptp(values + known)) <= tolerance)


def _measure_cell(point: Point, arm: str, name: str) -> Cell:
    sample = point.sample(arm, name)
    mean = float(sample.values.mean())
    if name in _TIMES:
        # Runs may peak in different waves, and then the mean day describes none of them.
        return _median_cell(sample.values, _writer_of_times(point))
    if not point.others:
        return interval_cell(mean, *mean_interval(sample))
    if arm == point.baseline:
        return Cell(number(mean))
    effect = point.effect(arm, name)
    _, low, high = estimate(effect.difference, effect.low, effect.high, "+")
    aside = f"{low} to {high}" if effect.has_interval else ""
    is_clear = point.runs >= FEWEST_TO_TELL and bool(direction(effect))
    return Cell(number(mean), with_true_minus(aside), strong=is_clear)


def _writer_of_times(point: Point) -> Callable[[float], str]:
    return (lambda time: day(time, point.start)) if point.start else number


def _median_cell(values: np.ndarray, write: Callable[[float], str]) -> Cell:
    low, median, high = map(write, np.quantile(values, [0.05, 0.5, 0.95], method="nearest"))
    return Cell(median, f"{low} to {high}" if low != high else "")


def cost_table(point: Point) -> list[PageTable]:
    """Set what each arm averts against what it costs, if any arm restricts anyone."""
    if not (point.others and any(point.mean(arm, COST) for arm in point.arms)):
        return []
    labels = Labels(point.scenario)
    totals = [measure for measure in point.key_measures if measure.role in ("deaths", "infections")]
    lead = point.scenario.tallies.get(point.lead.name)
    if lead and lead.kind in ("final", "entries") and point.lead.harm > 0:
        totals.insert(0, point.lead)

    headings = ["Arm", "More person-days restricted"]
    for measure in totals:
        headings += [f"{labels.heading(measure)} averted", "Person-days for each"]
    rows = []
    for arm in point.others:
        row = [Cell(arm), Cell(with_true_minus(significant(point.effect(arm, COST).difference, 3)))]
        for measure in totals:
            effect = point.effect(arm, measure)
            price = price_of_averting(point, arm, measure)
            row.append(interval_cell(-effect.difference, -effect.high, -effect.low))
            row.append(Cell(significant(price)) if price else EMPTY)
        rows.append(row)
    caption = (
        f"Mean differences from {quoted(point.baseline)}, with their 95% intervals. Someone is restricted while they "
        "obey a closure, belong to a closed group, or isolate."
    )
    return [PageTable(caption, headings, rows)]


def trigger_table(point: Point) -> list[PageTable]:
    """Say in how many runs each triggered intervention fired, when, and how often."""
    rows = [_trigger_row(point, policy) for policy in point.policies if policy.varies]
    if not rows:
        return []
    among = f"in the first {point.runs_with_spells:,} runs" if point.runs_with_spells < point.runs else "in all runs"
    caption = (
        f"When the triggered interventions fired, {among}. The groups, days and spells are medians over the runs in "
        "which the trigger fired, with their middle 90%."
    )
    return [
        PageTable(caption, ["Intervention", "Fired in", "First on" if point.start else "First on day", "Spells"], rows)
    ]


def _trigger_row(point: Point, policy: Policy) -> list[Cell]:
    spells = point.spells(policy)
    starts = spells.by_run().start
    name = Cell(policy.name, f"in {policy.arm}" if point.others and policy.arm != policy.name else "")
    if not len(starts):
        return [name, Cell("no run"), EMPTY, EMPTY]
    _, spells_in_a_run = np.unique(spells.run, return_counts=True)
    where = "of runs"
    if policy.column:
        reached = pd.Series(spells.group).groupby(spells.run).nunique().quantile(0.5, interpolation="nearest")
        where += f", in {reached:,} of {len(point.groups(policy)):,} groups"
    return [
        name,
        Cell(percent(len(starts) / point.runs_with_spells), where),
        _median_cell(starts, _writer_of_times(point)),
        _median_cell(spells_in_a_run, number),
    ]
