"""A study's answer in plain sentences. The terminal prints it too, so nothing here loads matplotlib."""

from weakref import WeakKeyDictionary

from agentepi.report.answer import answer
from agentepi.report.cautions import cautions, few_runs
from agentepi.report.grid import Grid
from agentepi.report.point import Point
from agentepi.report.sweep_answer import sweep_answer
from agentepi.report.words import capital
from agentepi.study.study import Study

# The terminal and the page both ask, and a sweep's cautions read every point.
_SAID: WeakKeyDictionary[Study, tuple[list[str], list[str]]] = WeakKeyDictionary()


def verdict(study: Study) -> list[str]:
    """The answer, then the cautions."""
    found, doubts = answer_and_cautions(study)
    return [*found, *doubts]


def answer_and_cautions(study: Study) -> tuple[list[str], list[str]]:
    if study not in _SAID:
        _SAID[study] = _judged(study)
    return _SAID[study]


def _judged(study: Study) -> tuple[list[str], list[str]]:
    few = few_runs(min(study.runs), len(study.experiment.arms) > 1)
    if len(study.runs) == 1:
        point = Point(study, 0)
        return answer(point), [*(caution.sentence for caution in cautions(point)), *few]
    grid = Grid(study)
    return sweep_answer(grid), [*_over_points(grid), *few]


def _over_points(grid: Grid) -> list[str]:
    total, places = grid.points.size, dict[str, list[int]]()
    for index in range(total):
        for caution in cautions(Point(grid.study, index)):
            places.setdefault(caution.kind, []).append(index)
    return [
        f"At all {total:,} points, {kind}."
        if len(points) == total
        else f"{capital(kind)} at {grid.place(points[0])}."
        if len(points) == 1
        else f"At {len(points):,} of the {total:,} points, {kind} (as at {grid.place(points[0])})."
        for kind, points in places.items()
    ]
