"""The cells of a first screen's table. Each gives a mean, and below it the range for one outbreak."""

import numpy as np

from agentepi.analysis.findings import Change, Spread, spread_of
from agentepi.analysis.measures import Measure
from agentepi.report.labels import Labels
from agentepi.report.page_tables import EMPTY, Cell
from agentepi.report.wording import amount, hundredths, significant, span, with_true_minus
from agentepi.scenario.model import Scenario

HOW_TO_READ = "Each number is a mean. The range below it holds 9 of 10 outbreaks."
WHAT_COSTS = "The cost is the time that people spend under restriction."
COST_HEADING = "Cost in person-days"
PER_CENT_HEADING = "In per cent"


def _range(spread: Spread) -> str:
    return with_true_minus(span(amount(spread.low), amount(spread.high)))


def value_cell(values: np.ndarray) -> Cell:
    """Give a measure's mean over the runs."""
    return Cell(with_true_minus(amount(values.mean())), _range(spread_of(values)) if np.ptp(values) else "")


def averted_heading(measure: Measure, scenario: Scenario) -> str:
    """Name the column of the benefit. Deaths are averted, but a peak is lowered."""
    if measure.harm < 0:
        return "Gained"
    tally = scenario.tallies.get(measure.name)
    is_height = measure.role in ("peak", "level") or (tally is not None and tally.kind == "peak")
    return "Lowered by" if is_height else "Averted"


def further_averted_heading(measure: Measure, scenario: Scenario) -> str:
    """Name the column of the benefit for a measure that does not lead, as in "Deaths averted"."""
    return f"{Labels(scenario).heading(measure)} {averted_heading(measure, scenario).lower()}"


def _as_benefit(spread: Spread, measure: Measure) -> Spread:
    return Spread(*sorted(-measure.harm * end for end in spread))


def averted_cell(change: Change, word_for_harm: str = "worse", *, with_share: bool = False) -> Cell:
    """Give the benefit. A word says if it is negative or not clear, so that nothing rests on the bold type."""
    several_runs = change.effect.runs > 1
    if change.effect.unchanged:
        return Cell("0", "in every run" if several_runs else "")
    flag = ""
    if change.harm > 0:
        flag = word_for_harm
    elif not change.sign:
        flag = "about the same" if change.is_same_level else "not clear"
    mean = with_true_minus(amount(-change.measure.harm * change.effect.difference))
    if with_share and change.relative is not None:
        mean += f" ({per_cent_cell(change).text})"
    aside = _range(_as_benefit(change.spread, change.measure)) if several_runs else ""
    return Cell(mean, aside, strong=change.harm < 0, flag=flag)


def per_cent_cell(change: Change) -> Cell:
    """Give the benefit as a share of the baseline, or a large rise as a multiple of it."""
    if change.relative is None:
        return EMPTY
    spread = change.relative_spread if change.effect.runs > 1 and not change.effect.unchanged else None
    if change.is_multiple:
        aside = f"{span(significant(1 + spread.low), significant(1 + spread.high))}-fold" if spread else ""
        return Cell(f"{significant(1 + change.relative)}-fold", aside, strong=change.harm < 0)
    aside = f"{span(*map(hundredths, _as_benefit(spread, change.measure)))}%" if spread else ""
    mean = f"{hundredths(-change.measure.harm * change.relative)}%"
    return Cell(with_true_minus(mean), with_true_minus(aside), strong=change.harm < 0)


def cost_cell(person_days: float, people: int, remarks: list[str]) -> Cell:
    """Give the person-days under restriction, and below them what they come to for one person."""
    if person_days:
        remarks = [f"{significant(person_days / people)} a person", *remarks]
    return Cell(significant(person_days, 3), "; ".join(remarks))
