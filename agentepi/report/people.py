"""The report's section on a made-up population."""

from agentepi.analysis.demography import age_bands, targets, who_meets_whom
from agentepi.compiler.plan import Plan
from agentepi.report.figures.demography import meetings_figure, pyramid_figure
from agentepi.report.figures.drawing import MOST_PANELS
from agentepi.report.figures.style import Illustration
from agentepi.report.page import Part
from agentepi.report.page_tables import Cell, PageTable
from agentepi.report.wording import capital
from agentepi.scenario.variant import Variant


def people_parts(variant: Variant) -> list[Part]:
    """Show the ages, who meets whom, and how near the population came to what was asked."""
    if not variant.population.columns:
        return []
    return [*_ages(Plan(variant)), *_targets(variant)]


def _ages(plan: Plan) -> list[Illustration]:
    bands = age_bands(plan, width=5, last=90)
    if bands is None:
        return []
    pictures = [Illustration.of("ages", pyramid_figure(bands), f"The ages of the {plan.size:,} people.")]
    layers = {name: who_meets_whom(plan.drawn(name, 0).network, bands) for name in plan.layers[:MOST_PANELS]}
    if layers:
        caption = (
            "Who meets whom in the first run: the mean number of people in each five years of age who share a link "
            "or a group with one person. Weights and the routine are ignored, and each layer has its own scale."
        )
        pictures.append(Illustration.of("who-meets-whom", meetings_figure(bands, layers), caption))
    return pictures


def _targets(variant: Variant) -> list[PageTable]:
    rows = [
        [Cell(capital(name)), Cell(f"{asked:.1%}"), Cell(f"{reached:.1%}")]
        for name, (asked, reached) in targets(variant).items()
    ]
    caption = "Where the scenario names no share, the default counts as the one asked for."
    return [PageTable(caption, ["", "Asked", "Reached"], rows)] if rows else []
