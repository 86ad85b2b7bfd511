"""The parameters of one run in time: when any of them changes, and what values they have from then on."""

from functools import partial

import numpy as np

from agentepi.errors import InputError
from agentepi.scenario.formulas import Courses, Formula, Values
from agentepi.scenario.parameters.definitions import Parameters
from agentepi.scenario.parameters.kinds import Arithmetic
from agentepi.scenario.parameters.series import CourseMaker, Series, WalkDraws


class VaryingParameters:
    """All that is settled about a run's parameters in time before its random walks are drawn.

    A particle filter draws the walks again at every stage, so `courses` does as little as it can.
    """

    def __init__(self, parameters: Parameters, seed: int, run: int | None, given: Values, end: float) -> None:
        levels = [(level, level.values(seed, run, given), level.varying(given)) for level in parameters.levels]
        changes = {0.0}
        for level, values, varying in levels:
            for name, definition in level.definitions.items():
                if name in varying and isinstance(definition, Series):
                    changes.update(_change_times(level, name, definition, values, end))
        self.times = np.array(sorted(time for time in changes if 0 <= time <= end))
        self._in_working_order: list[tuple[str, CourseMaker | float]] = []
        for level, values, varying in levels:
            for name, definition in level.definitions.items():
                if name in varying and isinstance(definition, Series):
                    self._in_working_order.append((name, definition.course_maker(self.times, values)))
                elif name in varying and isinstance(definition, Arithmetic):
                    self._in_working_order.append((name, partial(_course_of, definition.formula)))
                else:
                    self._in_working_order.append((name, values[name]))

    def courses(self, draws: WalkDraws) -> Courses:
        """Return each parameter's value from each of the `times` on. One that does not vary has one number."""
        courses: dict[str, np.ndarray | float] = {}
        for name, maker in self._in_working_order:
            courses[name] = maker(courses, draws) if callable(maker) else maker
        return courses


def _change_times(level: Parameters, name: str, series: Series, values: Values, end: float) -> list[float]:
    try:
        return series.change_times(values, end).round(9).tolist()
    except InputError:
        with level.document.placing("parameters", name):
            raise


def _course_of(formula: Formula, courses: Courses, draws: WalkDraws) -> np.ndarray:
    return formula.course(courses)
