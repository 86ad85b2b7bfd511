"""A search's verdict. Its table sets the chosen schedule beside the reference, and beside the ends of a trade-off."""

from agentepi.analysis.measures import COST
from agentepi.report import cells
from agentepi.report.page_tables import EMPTY, Cell, PageTable
from agentepi.report.sentences import search_text as text
from agentepi.report.verdict_parts import Verdict
from agentepi.report.wording import number, percent
from agentepi.searching.job import Found
from agentepi.searching.judging import Judged
from agentepi.searching.problem import Aim, Limit


def search_verdict(found: Found) -> Verdict:
    """Put what a search found into words and one table."""
    verdict = Verdict(text.answer(found), _table(found), text.findings(found), text.warnings(found), text.alerts(found))
    courses = found.experiment.courses
    return verdict.resting_on_a_fit(courses[0].warnings) if courses else verdict


def _table(found: Found) -> PageTable:
    rows = [_row(found, name, judged) for name, judged in _schedules(found)]
    caption = f"{cells.HOW_TO_READ} All come from {found.problem.runs:,} runs that played no part in the search."
    return PageTable(f"{caption} {cells.WHAT_COSTS}", list(rows[0]), [list(row.values()) for row in rows])


def _schedules(found: Found) -> list[tuple[str, Judged]]:
    """Choose the table's rows, and name them."""
    schedules = [(text.reference_name(found), found.reference)]
    schedules.append(("chosen" if found.was_feasible else "nearest", found.winner))
    if len(found.trade_off) > 1:
        # The trade-off is sorted by the first aim, so its two ends are the best for one aim each.
        for aim, end in zip(found.problem.aims, (found.trade_off[0], found.trade_off[-1]), strict=True):
            if end is not found.winner:
                name = "cheapest" if aim.measure == COST else f"best on {text.measure(found, aim.measure)}"
                schedules.append((name, end))
    return schedules


def _row(found: Found, name: str, judged: Judged) -> dict[str, Cell]:
    """Return a schedule's cells by their headings."""
    is_reference = judged is found.reference
    row = {"Schedule": Cell(name, "" if is_reference else text.schedule(found, judged.place))}
    scenario = found.experiment.scenario
    people = found.experiment.variant(0, found.problem.arm).population.size
    lead = text.benefits(found)[0]
    # Less is better, unless an aim or a bound asks for more.
    aims = {limit.measure: Aim(limit.measure, limit.sign) for limit in found.problem.limits}
    aims |= {aim.measure: aim for aim in found.problem.aims}
    limits = [*found.problem.limits, *_capacities(found, people)]
    shown = [lead.measure, *found.problem.measures, *scenario.outcomes]
    for measure in dict.fromkeys(measure for measure in shown if measure != COST):
        row[text.heading(found, measure)] = cells.value_cell(judged.samples[measure].values)
        if measure == lead.measure:
            gain = text.gain(found, judged, lead)
            row[cells.averted_heading(gain.measure, scenario)] = EMPTY if is_reference else cells.averted_cell(gain)
            row[cells.PER_CENT_HEADING] = EMPTY if is_reference else cells.per_cent_cell(gain)
        else:
            gain = text.gain(found, judged, aims.get(measure, Aim(measure, 1)))
            heading = cells.further_averted_heading(gain.measure, scenario)
            row[heading] = EMPTY if is_reference else cells.averted_cell(gain, with_share=True)
    row[cells.COST_HEADING] = cells.cost_cell(judged.mean(COST), people, remarks=[])
    for limit in limits:
        if limit.measure != COST:
            side = "over" if limit.sign > 0 else "under"
            chance = (limit.excess(judged.samples[limit.measure].values) > 0).mean()
            heading = f"Chance of {text.measure(found, limit.measure)} being {side} {number(limit.level, 6)}"
            row[heading] = Cell(percent(chance))
    return row


def _capacities(found: Found, people: int) -> list[Limit]:
    """Return the outcomes' own limits. The search does not keep to them, but a reader wants to know."""
    limits = found.experiment.scenario.outcome_limits
    return [Limit(name, 1, limit.of(people)) for name, limit in limits.items()]
