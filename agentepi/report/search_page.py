"""The report of a search."""

from agentepi.analysis.measures import COST
from agentepi.report.figures import search_curves, searches
from agentepi.report.figures.style import Illustration
from agentepi.report.page import FirstScreen, Part, Section, render_page
from agentepi.report.page_tables import Cell, PageTable, interval_cell
from agentepi.report.search_verdict import search_verdict
from agentepi.report.sentences import search_text as text
from agentepi.report.wording import capital, counted
from agentepi.searching.job import Found
from agentepi.searching.judging import Judged


def search_files(found: Found) -> dict[str, bytes]:
    """Return `report.html` and the figures, by their paths in the output folder."""
    runs = f"{found.problem.runs:,} new runs"
    caption = f"Lines are the mean of {runs}, and the bands hold the middle 90% of them."
    if search_curves.has_aim_apart(found):
        caption += " So do the black lines on the bars."
    picture = Illustration.of("curves", search_curves.curves_figure(found), caption)
    winner: list[Part] = [f"It has {text.schedule(found, found.winner.place)}.", _measure_table(found)]
    if found.trade_off:
        winner.insert(1, picture)
        caption = f"Means of {runs}, with their 95% intervals. Grey dots have fewer runs."
        picture = Illustration.of("trade-off", searches.trade_off_figure(found), caption)
    sections = [
        Section("Every schedule of the trade-off", _trade_off_table(found)),
        Section("The chosen schedule", winner),
        Section("If the schedule is not kept exactly", _fragility(found)),
        Section("What was tried", [_tried(found)]),
    ]
    people = found.experiment.variant(0, found.problem.arm).population.size
    facts = [counted(people, "person", "people"), text.effort(found)]
    first = FirstScreen("The best schedule", facts, search_verdict(found), picture, found.warnings)
    return render_page(found.experiment, first, sections)


def _trade_off_table(found: Found) -> list[Part]:
    if not found.trade_off:
        return []
    problem = found.problem
    headings = [text.key(found, axis) for axis in problem.axes]
    headings += [text.heading(found, name) for name in problem.measures]
    rows = [_trade_off_row(found, judged) for judged in found.trade_off]
    caption = f"Means of {problem.runs:,} new runs, with their 95% intervals. The bold row is in best.yaml."
    return [PageTable(caption, headings, rows)]


def _trade_off_row(found: Found, judged: Judged) -> list[Cell]:
    is_chosen = judged is found.winner
    flags = []
    if any(postponed.place == judged.place for postponed in found.postponed):
        flags.append("pushes cases past the end")
    if judged.broken(found.problem.limits):
        flags.append("misses a bound")
    first, *others = (text.value(axis, index) for axis, index in zip(found.problem.axes, judged.place, strict=True))
    row = [Cell(first, strong=is_chosen, flag="; ".join(flags)), *(Cell(value, strong=is_chosen) for value in others)]
    for name in found.problem.measures:
        row.append(interval_cell(judged.mean(name), *judged.interval(name), strong=is_chosen))
    return row


def _measure_table(found: Found) -> PageTable:
    rows = []
    usual = [*found.experiment.scenario.outcomes, "peak", "infections", COST]
    for name in dict.fromkeys([*found.problem.measures, *usual]):
        effect = found.winner.against(found.reference, name)
        if name in found.problem.measures or effect.baseline or not effect.unchanged:
            means = [interval_cell(side.mean(name), *side.interval(name)) for side in (found.reference, found.winner)]
            difference = interval_cell(effect.difference, effect.low, effect.high, "+", strong=bool(effect.sign))
            rows.append([Cell(text.heading(found, name)), *means, difference])
    caption = (
        f"Means of {found.problem.runs:,} runs that played no part in the search, with their 95% intervals. "
        "These shrink with more runs, and say nothing about one outbreak."
    )
    return PageTable(caption, ["", capital(text.reference(found)), "best.yaml", "Difference"], rows)


def _fragility(found: Found) -> list[Part]:
    if not found.profiles:
        return []
    caption = (
        "One key is changed at a time. Bars are 95% intervals of the difference from the chosen schedule, on the same "
        f"new runs. Nearly as good means {text.tolerance(found)}. "
        "The edges of that range are interpolated between the dots."
    )
    on_first_screen = text.findings(found)
    sentences = [sentence for sentence in text.if_it_is_missed(found) if sentence not in on_first_screen]
    return [*sentences, Illustration.of("fragility", searches.fragility_figure(found), caption)]


def _tried(found: Found) -> Illustration:
    caption = "Each dot is a schedule's mean in the search's own runs, and a larger dot has more of them."
    if len(found.problem.axes) > 1:
        caption += " The other keys differ from dot to dot."
    return Illustration.of("tried", searches.tried_figure(found), caption)
