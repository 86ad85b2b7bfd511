"""A study's verdict: its answer, its table and its warnings. The terminal prints it, so nothing loads matplotlib."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from agentepi.analysis.cautions import LaterPeakDiffers, cautions
from agentepi.analysis.point import Point
from agentepi.report.arm_table import arm_table
from agentepi.report.grid import Grid
from agentepi.report.sentences import sweep_answer
from agentepi.report.sentences.answer import Answer
from agentepi.report.sentences.caution_text import few_runs, undoes_the_answer, wording
from agentepi.report.sentences.forecast_text import forecast_sentences
from agentepi.report.sentences.observer_text import observer_sentences
from agentepi.report.sweep_table import first_table
from agentepi.report.verdict_parts import Verdict
from agentepi.study.study import Study

# The terminal and the page both ask, and a sweep's cautions read every point.
_VERDICTS: WeakKeyDictionary[Study, Verdict] = WeakKeyDictionary()


def verdict(study: Study) -> list[str]:
    """Return the sentences of the verdict: the answer first, and the warnings last."""
    return verdict_of(study).sentences


def verdict_of(study: Study) -> Verdict:
    """Return a study's verdict in its parts."""
    if study not in _VERDICTS:
        found = _of_point(Point(study, 0)) if len(study.runs) == 1 else _of_sweep(Grid(study))
        if study.following:
            found = replace(found, findings=[*found.findings, *study.following.notes])
            found = found.resting_on_a_fit(study.following.warnings)
        _VERDICTS[study] = found
    return _VERDICTS[study]


def _of_point(point: Point) -> Verdict:
    answer = Answer(point)
    urgent: list[str] = []
    warnings = answer.warnings()
    for caution in cautions(point):
        place = urgent if undoes_the_answer(caution) else warnings
        place.append(wording(point, caution).sentence)
    return Verdict(
        alerts=urgent,
        answer=answer.sentences(),
        table=arm_table(point),
        findings=[*answer.further_findings(), *forecast_sentences(point), *observer_sentences(point, answer.featured)],
        warnings=[*warnings, *few_runs(point.runs, compares=bool(point.others))],
    )


def _of_sweep(grid: Grid) -> Verdict:
    # Both hold the points at which a caution holds, by its words.
    urgent: dict[str, list[int]] = {}
    warnings: dict[str, list[int]] = {}
    for point in grid.all_points():
        for caution in cautions(point):
            if isinstance(caution, LaterPeakDiffers):
                continue  # the sweep draws the later peak wherever it differs
            place = urgent if undoes_the_answer(caution) else warnings
            place.setdefault(wording(point, caution).brief, []).append(point.index)
    return Verdict(
        alerts=_over_points(grid, urgent),
        answer=sweep_answer.answer(grid),
        table=first_table(grid),
        findings=sweep_answer.findings(grid),
        warnings=[*_over_points(grid, warnings), *few_runs(min(grid.study.runs), grid.compares)],
    )


def _over_points(grid: Grid, points_by_caution: dict[str, list[int]]) -> list[str]:
    total = grid.points.size
    sentences = []
    for caution, points in points_by_caution.items():
        if len(points) == total:
            sentences.append(f"At all {total:,} points, {caution}.")
        elif len(points) == 1:
            sentences.append(f"At {grid.place(points[0])}, {caution}.")
        else:
            example = grid.place(points[0])
            sentences.append(f"At {len(points):,} of the {total:,} points, {caution} (for example at {example}).")
    return sentences
