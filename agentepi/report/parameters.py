"""The report's section on which parameters matter: a few sentences, a table and two figures."""

from agentepi.analysis.point import Point
from agentepi.analysis.uncertainty import Uncertainty, draws_of, uncertainties
from agentepi.report.figures.style import Illustration
from agentepi.report.figures.uncertainty import MOST_COLUMNS, effects_figure, shares_figure
from agentepi.report.labels import Labels
from agentepi.report.page import Part
from agentepi.report.page_tables import Cell, PageTable
from agentepi.report.sentences.uncertainty_text import uncertainty_sentences
from agentepi.report.wording import capital, number, quoted, span, with_true_minus

_MOST_BARS = 8
_MOST_ARMS = 6


def uncertainty_parts(point: Point) -> list[Part]:
    """Return nothing unless some parameter is drawn."""
    draws = draws_of(point)
    if not draws:
        return []
    found = uncertainties(point, draws)
    parts: list[Part] = [*uncertainty_sentences(point, found)]
    if not found:
        return parts

    depending = [uncertainty for uncertainty in found if uncertainty.share]
    shown = (depending or found)[:_MOST_ARMS]
    names = sorted(draws, key=lambda name: -max(uncertainty.shares[name] for uncertainty in shown))
    what = Labels(point.scenario).measure(point.lead)
    thing = f"each arm's effect on {what}" if point.others else what
    bars = (
        f"The share of the variance in {thing} that each parameter explains alone, and the share left to chance. "
        "The shares need not add up to 100% if parameters interact or are drawn together. "
        "A share that is too small to tell from chance is given as 0%."
    )
    dots = f"{capital(thing)} against the parameters that matter most. A dot is a run, and the line is the mean."
    return [
        *parts,
        _table(point, found, what),
        Illustration.of("parameters", shares_figure(point, shown, names[:_MOST_BARS]), bars),
        Illustration.of("parameter-effects", effects_figure(point, shown, draws, names[:MOST_COLUMNS], what), dots),
    ]


def _table(point: Point, found: list[Uncertainty], what: str) -> PageTable:
    rows = []
    for uncertainty in found:
        low, high = (number(end, sign="+" if point.others else "") for end in uncertainty.range)
        chance = f"±{number(1.96 * uncertainty.chance, 2)}"
        rows.append([Cell(uncertainty.arm), Cell(with_true_minus(span(low, high))), Cell(chance)])
    thing = f"the difference from {quoted(point.baseline)} in {what}" if point.others else what
    caption = (
        f"The uncertainty is the range of {thing} that 95% of the parameters' values lead one to expect. More runs do "
        "not narrow it. Chance is about how far 95% of the runs stray from that, on average over the draws."
    )
    return PageTable(caption, ["Arm", "Uncertainty", "Chance"], rows)
