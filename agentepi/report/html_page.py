"""The report of a study: one page that needs nothing else, and its figures as files."""

from collections.abc import Mapping
from dataclasses import replace

from agentepi.analysis.disease import Disease, disease_of
from agentepi.analysis.point import Point
from agentepi.report import study_tables
from agentepi.report.arm_curves import ArmCurves
from agentepi.report.arm_table import arm_table
from agentepi.report.figures import curves, groups, outcomes, policies, series
from agentepi.report.figures.observed import observer_picture
from agentepi.report.figures.style import Illustration
from agentepi.report.figures.sweeps import sweep_figure
from agentepi.report.grid import Grid
from agentepi.report.page import FirstScreen, Part, Section, render_page
from agentepi.report.parameters import uncertainty_parts
from agentepi.report.people import people_parts
from agentepi.report.sentences import method_text, sweep_answer
from agentepi.report.sentences.answer import Answer
from agentepi.report.sentences.disease_text import disease_sentences
from agentepi.report.sweep_table import whole_table
from agentepi.report.verdict import verdict_of
from agentepi.report.wording import counted, runs_made
from agentepi.study.study import Study


def report_files(study: Study, diseases: Mapping[int, Disease | None] | None = None) -> dict[str, bytes]:
    """Return `report.html` and the figures, by their paths in the output folder. One study gives the same bytes.

    `diseases` are those that have been measured already, by point.
    """
    method: list[Part] = [*method_text.method(study)]
    if len(study.runs) == 1:
        point = Point(study, 0)
        picture, sections = _point_parts(point, diseases or {})
        method += method_text.error_of_mean(point, Answer(point).featured)
    else:
        picture, sections = _sweep_parts(Grid(study))
    sections += [_people_section(study), Section("The method", method)]
    first = FirstScreen("Epidemic study", _facts(study), verdict_of(study), picture, _warnings(study))
    return render_page(study.experiment, first, sections)


def main_picture(study: Study) -> bytes:
    """Return the figure of the first screen as a PNG."""
    if len(study.runs) == 1:
        point = Point(study, 0)
        return outcomes.outcome_figure(ArmCurves(point, point.scenario.report.theory))[0].png()
    grid = Grid(study)
    return sweep_figure(grid, grid.lead.name)[0].png()


def _point_parts(point: Point, diseases: Mapping[int, Disease | None]) -> tuple[Illustration, list[Section]]:
    """Return a point's large figure, and the sections that follow it."""
    lines = ArmCurves(point, point.scenario.report.theory)
    picture = Illustration.of("curves", *outcomes.outcome_figure(lines))
    runs = Illustration.of("runs", *curves.runs_figure(lines))
    states = Illustration.of("states", *curves.states_figure(lines))
    variant = point.variants[point.baseline]
    if point.index in diseases:
        disease = diseases[point.index]
    else:
        disease = disease_of(point.plans[point.baseline], variant.solved)
    sections = [
        Section("Benefit against cost", [*policies.cost_picture(point), *study_tables.cost_table(point)]),
        Section("The runs beside the theory" if lines.models else "The spread of the runs", [runs, *lines.notes]),
        Section("Where and when the policies held", _policy_parts(lines)),
        Section("Values that vary in time", [*series.series_picture(point)]),
        Section("Every state", [states]),
        Section("Every measure", [study_tables.measure_table(point)]),
        Section("The disease and its parameters", [*disease_sentences(disease, variant), *uncertainty_parts(point)]),
    ]
    for observer in point.scenario.observers:
        title = f"Observer: {observer.name or observer.type}"
        drawn = observer_picture(point, observer)
        sections.append(Section(title, [], notes=[drawn]) if isinstance(drawn, str) else Section(title, [drawn]))
    return picture, sections


def _policy_parts(lines: ArmCurves) -> list[Part]:
    point = lines.point
    pictures = [*policies.spells_picture(point), *groups.groups_picture(point), *groups.districts_picture(lines)]
    return [*study_tables.trigger_table(point), *pictures]


def _sweep_parts(grid: Grid) -> tuple[Illustration, list[Section]]:
    """Return a sweep's large figure, and the sections that follow it."""
    lead, *others = grid.measures
    picture = Illustration.of("sweep", *sweep_figure(grid, lead))
    other_measures: list[Part] = []
    for name in others:
        other_measures += sweep_answer.details(grid, name)
        other_measures.append(Illustration.of(f"sweep-{name}", *sweep_figure(grid, name)))
    sections = [
        Section("Every point", [*sweep_answer.details(grid, lead), *whole_table(grid)]),
        Section("The other measures", other_measures),
    ]
    sections += [_closer_look(grid, index, why) for index, why in grid.telling_points().items()]
    return picture, sections


def _closer_look(grid: Grid, index: int, why: str) -> Section:
    """Put all that a study would show of one point into one section."""
    point = Point(grid.study, index)
    picture, sections = _point_parts(point, {})
    parts: list[Part] = [f"All that follows is at {grid.place(index)}.", arm_table(point)]
    for part in (picture, *(part for section in sections for part in section.parts)):
        parts.append(replace(part, name=f"{part.name}-point-{index}") if isinstance(part, Illustration) else part)
    notes = [note for section in sections for note in section.notes]
    return Section(f"A closer look at {why}", parts, notes)


def _people_section(study: Study) -> Section:
    experiment = study.experiment
    parts = people_parts(experiment.variant(0, experiment.arms[0]))
    changed_keys = [*experiment.scenario.sweep, *(key for arm in experiment.scenario.arms.values() for key in arm.set)]
    if parts and any(key.partition(".")[0] in ("population", "layers", "seed") for key in changed_keys):
        where = " at the first sweep point" if len(study.runs) > 1 else ""
        parts.insert(0, f"This is the first arm{where}.")
    return Section("The people", parts)


def _warnings(study: Study) -> list[str]:
    """List the warnings on the scenario. Whoever is handed the page must learn if it leaves its own data unused."""
    scenario = study.experiment.scenario
    if scenario.fit and not (scenario.draws or study.following):
        return ["These runs do not use the scenario's data: any uncertain parameter has its prior.", *study.warnings]
    return study.warnings


def _facts(study: Study) -> list[str]:
    experiment = study.experiment
    arms = len(experiment.arms)
    points = len(study.runs)
    sizes = {experiment.variant(point, arm).population.size for point in {0, points - 1} for arm in experiment.arms}
    facts = []
    if len(sizes) == 1:
        facts.append(counted(min(sizes), "person", "people"))
    if arms > 1:
        facts.append(f"{arms} arms")
    if points > 1:
        facts.append(f"{points:,} sweep points")
    facts.append(runs_made(study.runs) + (" each" if arms * points > 1 else ""))
    return facts
