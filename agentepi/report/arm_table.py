"""The table to decide from: what each arm gives, averts and costs, and how sure that is."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from agentepi.analysis import findings
from agentepi.analysis.endemic import LAST_STRETCH
from agentepi.analysis.measures import Measure
from agentepi.analysis.point import Point
from agentepi.analysis.uncertainty import draws_of
from agentepi.report import cells
from agentepi.report.labels import Labels
from agentepi.report.page_tables import EMPTY, Cell, PageTable
from agentepi.report.wording import day, listed, number, percent, quoted, significant
from agentepi.study.estimates.intervals import FEWEST_RUNS

_MOST_PARAMETERS_NAMED = 3
_NEARLY_ALIKE = 0.1  # of a measure's standard deviation over all arms and runs
_MOST_MEASURES_COMPARED = 4  # more would not fit; the section "Every measure" compares them all


class Column(NamedTuple):
    """A column's heading, and the way to make its cells."""

    heading: str
    cell: Callable[[Point, str], Cell]  # of an arm at a point


def arm_table(point: Point) -> PageTable:
    """Make the table of a study without a sweep. The baseline comes first, and then the best policy."""
    measures = shown_measures(point)
    columns = columns_for(point, measures, has_costs=findings.has_costs(point))
    arms = point.arms
    if point.compares_policies:
        arms = [point.baseline, *findings.ranking(point, point.others, point.lead)]
    rows = [[Cell(arm), *(column.cell(point, arm) for column in columns)] for arm in arms]
    return PageTable(caption(point, measures), ["Arm", *(column.heading for column in columns)], rows)


def shown_measures(point: Point) -> list[Measure]:
    """Choose the measures that get a column: the outcomes, deaths, and whatever goes against the leading one."""
    contrary = [found.measure for arm in point.others for found in findings.compare(point, arm).contrary]
    roles = ["outcome", "deaths", "level"]
    if not point.scenario.outcomes:
        roles.append("peak")
    shown = [measure for measure in point.key_measures if measure.role in roles or measure in contrary]
    (infections,) = (measure for measure in point.key_measures if measure.role == "infections")
    is_new = not any(_are_alike(point, infections, measure) for measure in shown)
    if is_new and (len(shown) < 2 or not point.scenario.outcomes):
        shown.append(infections)
    return shown


def _are_alike(point: Point, one: Measure, other: Measure) -> bool:
    """Tell whether two measures are the same in every run, or nearly so.

    They may differ by a fixed number, such as the first cases.
    """
    values = np.array([point.values(arm, one) for arm in point.arms])
    gaps = values - np.array([point.values(arm, other) for arm in point.arms])
    return not gaps.any() or (gaps.size > 1 and gaps.std() <= _NEARLY_ALIKE * values.std())


def columns_for(point: Point, measures: list[Measure], *, has_costs: bool) -> list[Column]:
    """List the columns. Beside a measure stand what an arm averts of it, and the chance of exceeding its limit."""
    labels = Labels(point.scenario)
    lead = measures[0]
    columns = []
    for measure in measures:
        columns.append(Column(labels.heading(measure), partial(_value_cell, measure=measure)))
        if measure == lead and point.others:
            averted = cells.averted_heading(lead, point.scenario)
            columns.append(Column(averted, partial(_averted_cell, measure=lead)))
            columns.append(Column(cells.PER_CENT_HEADING, partial(_per_cent_cell, measure=lead)))
        elif point.others and measure in _compared(measures):
            averted = cells.further_averted_heading(measure, point.scenario)
            columns.append(Column(averted, partial(_averted_cell, measure=measure, with_share=True)))
        capacity = findings.capacity(point, point.baseline, measure)
        if capacity is not None:
            heading = f"Chance over the limit of {number(capacity, 6)}"
            columns.append(Column(heading, partial(_limit_cell, measure=measure)))
    if has_costs:
        columns.append(Column(cells.COST_HEADING, _cost_cell))
    if point.others and point.runs > 1:
        best = "best" if point.compares_policies or lead.harm < 0 else "lowest"
        columns.append(Column(f"Chance of being {best}", partial(_best_cell, measure=lead)))
    return columns


def _compared(measures: list[Measure]) -> list[Measure]:
    """Choose the measures whose benefit gets a column: both of two, and otherwise the outcomes and the deaths."""
    if len(measures) <= 2:
        return measures
    return [measure for measure in measures if measure.role in ("outcome", "deaths")][:_MOST_MEASURES_COMPARED]


def _value_cell(point: Point, arm: str, measure: Measure) -> Cell:
    return cells.value_cell(point.values(arm, measure))


def _averted_cell(point: Point, arm: str, measure: Measure, with_share: bool = False) -> Cell:
    if arm == point.baseline:
        return EMPTY
    word_for_harm = "worse" if point.compares_policies or measure.harm < 0 else "higher"
    return cells.averted_cell(findings.change(point, arm, measure), word_for_harm, with_share=with_share)


def _per_cent_cell(point: Point, arm: str, measure: Measure) -> Cell:
    return EMPTY if arm == point.baseline else cells.per_cent_cell(findings.change(point, arm, measure))


def _limit_cell(point: Point, arm: str, measure: Measure) -> Cell:
    return Cell(percent(findings.chance_of_exceeding(point, arm, measure)))


def _cost_cell(point: Point, arm: str) -> Cell:
    cost = findings.cost_of(point, arm)
    remarks = []
    if cost.person_days and any(policy.column for policy in point.policies):
        remarks.append(f"at most {significant(point.mean(arm, 'peak_restricted'))} at once")
    if cost.tests:
        remarks.append(f"{significant(cost.tests)} tests")
    if cost.uncounted:
        remarks.append(f"not counting {listed(quoted(policy.name) for policy in cost.uncounted)}")
    return cells.cost_cell(cost.person_days, point.variants[arm].population.size, remarks)


def _best_cell(point: Point, arm: str, measure: Measure) -> Cell:
    chance = findings.chances_of_being_best(point, measure)[arm]
    return Cell(percent(chance.alone), f"tied in {percent(chance.tied)}" if chance.tied else "")


def _counts_new_cases(point: Point, measure: Measure) -> bool:
    tally = point.scenario.tallies.get(measure.name)
    return measure.role == "infections" or (tally is not None and tally.kind == "entries")


def caption(point: Point, measures: list[Measure]) -> str:
    """Say how to read the table."""
    labels = Labels(point.scenario)
    if point.runs == 1:
        sentences = ["This is one run."]
    elif point.runs < FEWEST_RUNS:
        sentences = [f"Each number is the mean of {point.runs} runs. Below it stand the lowest and the highest."]
    else:
        sentences = [cells.HOW_TO_READ]
        if point.study.following:
            sentences.append("Every run of the first arm is an outbreak that agrees with the data.")
        elif drawn := list(draws_of(point)):
            many = len(drawn) > _MOST_PARAMETERS_NAMED
            names = f"{len(drawn)} parameters" if many else listed(map(labels.parameter, drawn))
            sentences.append(f"It allows for the uncertainty of {names}.")
    if point.study.following and any(_counts_new_cases(point, measure) for measure in measures):
        sentences.append("The cases with which a run starts are not counted as new ones.")
    if not point.others and point.runs > 1 and len(point.study.runs) == 1:
        sentences.append("A typical run is the median, so its numbers can differ from the means.")
    if point.others:
        sentences.append(
            f"Arms are compared with {quoted(point.baseline)}, and ranked by {labels.measure(measures[0])}."
        )
    if findings.has_costs(point):
        sentences.append(cells.WHAT_COSTS)
    if any(measure.role == "level" for measure in measures):
        since = day((1 - LAST_STRETCH) * point.end, point.start, 2)
        sentences.append(f"The level is the mean after {since}, and totals run to {day(point.end, point.start)}.")
    return " ".join(sentences)
