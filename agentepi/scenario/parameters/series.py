"""Parameters that vary in time: steps, a dated column of a table, and a random walk.

A value holds until the next one. Before the first, the first holds.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from agentepi import limits
from agentepi.components.dated_tables import DatedColumn
from agentepi.components.keys import Context
from agentepi.errors import InputError, unknown
from agentepi.scenario.formulas import Courses, Formula, Values
from agentepi.scenario.parameters.definition import Definition, read_formula

RANDOM_WALK = "random_walk"
WalkDraws = Callable[[str, np.ndarray], np.ndarray]  # from a walk's name and the times of its steps to uniform numbers
CourseMaker = Callable[[Courses, WalkDraws], np.ndarray]  # from the other parameters' courses to that of a series


class Series(Definition):
    """A parameter whose value changes at some times. Its `value` is that of time 0."""

    shift: Formula
    notes: Sequence[str] = ()  # on how a file was read
    fixed_needs: tuple[str, ...] = ()  # the parameters behind its times or its law, which must not vary themselves

    @abstractmethod
    def change_times(self, values: Values, end: float) -> np.ndarray:
        """Return the times at which the value may change. Some may lie outside the run."""

    @abstractmethod
    def course_maker(self, times: np.ndarray, values: Values) -> CourseMaker:
        """Return a function that gives the value at each of these times."""

    def source_at(self, time: float, values: Values) -> str | None:
        """Return the file and the line that give the value at this time, if a file does."""
        return None


def _latest(starts: np.ndarray, times: np.ndarray | float) -> np.ndarray:
    """Return the place of the last start that each time has reached, or of the first if it has reached none."""
    return np.asarray(starts[1:].searchsorted(times + 1e-9, side="right"))


def _key_formula(written: Mapping[str, Any], key: str, default: float, context: Context) -> Formula:
    try:
        return read_formula(written.get(key, default), context)
    except InputError as error:
        raise InputError(error.cause, key=(key,)) from None


def _refuse_other_keys(written: Mapping[str, Any], known: list[str]) -> None:
    for key in written:
        if key not in known:
            raise InputError(unknown("key", key, known), key=(key,))


def _names_in(*formulas: Formula) -> tuple[str, ...]:
    return tuple(name for formula in formulas for name in formula.names)


class Steps(Series):
    """Values from given times on. Both may be formulas."""

    def __init__(self, written: Mapping[str, Any], context: Context) -> None:
        _refuse_other_keys(written, ["steps", "shift"])
        steps = written["steps"]
        if not isinstance(steps, Mapping) or not steps:
            cause = f"expected times with values, such as {{0: 1, 30: 0.4}}, but got {steps!r:.60}"
            raise InputError(cause, key=("steps",))
        self._starts = []
        self._levels = []
        for start, level in steps.items():
            try:
                self._starts.append(read_formula(start, context, may_be_early=True))
                self._levels.append(read_formula(level, context))
            except InputError as error:
                raise InputError(error.cause, key=("steps", start)) from None
        self._written_starts = list(steps)
        self.shift = _key_formula(written, "shift", 0, context)
        self.fixed_needs = _names_in(self.shift, *self._starts)
        self.needs = self.fixed_needs + _names_in(*self._levels)
        if not _names_in(*self._starts):
            self._refuse_twins()

    def _refuse_twins(self) -> None:
        seen: dict[float, str] = {}
        for start, written in zip(self._starts, self._written_starts, strict=True):
            earlier = seen.setdefault(start.value({}), written)
            if earlier != written:
                raise InputError(f"this is the same time as '{earlier}'", key=("steps", written))

    def change_times(self, values: Values, end: float) -> np.ndarray:
        """Return the time of each step, in the order in which they are written."""
        starts = np.array([start.value(values) for start in self._starts]) + self.shift.value(values)
        if not np.isfinite(starts).all():
            raise InputError("the time of a step is not a number", key=("steps",))
        return starts

    def _steps_at(self, times: np.ndarray | float, values: Values) -> np.ndarray:
        starts = self.change_times(values, 0)
        order = starts.argsort(kind="stable")
        return order[_latest(starts[order], times)]

    def value(self, values: Values, seed: int, run: int | None) -> float:
        """Return the value of the step that holds at time 0."""
        return self._levels[int(self._steps_at(0.0, values))].value(values)

    def course_maker(self, times: np.ndarray, values: Values) -> CourseMaker:
        """Return a function that gives the value of the step that holds at each time."""
        holding = (self._steps_at(times, values), np.arange(len(times)))

        def course(courses: Courses, draws: WalkDraws) -> np.ndarray:
            levels = np.empty((len(self._levels), len(times)))
            for row, level in enumerate(self._levels):
                levels[row] = level.course(courses)
            return levels[holding]

        return course


class FromTable(Series):
    """A column of a table whose rows are dated. It is read as case files are."""

    def __init__(self, written: Mapping[str, Any], context: Context) -> None:
        self.shift = _key_formula(written, "shift", 0, context)
        self.needs = self.fixed_needs = self.shift.names
        keys = {key: value for key, value in written.items() if key != "shift"}
        self._rows = DatedColumn.model_validate(keys, context=context).values_from(context.start)
        self.notes = self._rows.origin.notes

    def change_times(self, values: Values, end: float) -> np.ndarray:
        """Return the time at which each row begins."""
        return self._rows.times + self.shift.value(values)

    def value(self, values: Values, seed: int, run: int | None) -> float:
        """Return the value of the row that holds at time 0."""
        return float(self._rows.values[_latest(self.change_times(values, 0), 0.0)])

    def course_maker(self, times: np.ndarray, values: Values) -> CourseMaker:
        """Return a function that gives the value of the row that holds at each time."""
        course = self._rows.values[_latest(self.change_times(values, 0), times)]
        return lambda courses, draws: course

    def source_at(self, time: float, values: Values) -> str | None:
        """Return the file and the line of the row that holds at a time."""
        row = _latest(self.change_times(values, 0), time)
        return str(self._rows.origin.error("", int(self._rows.lines[row])))


class RandomWalk(Series):
    """A positive factor that starts at 1, and whose logarithm follows an autoregressive process of order 1."""

    def __init__(self, name: str, written: Mapping[str, Any], context: Context) -> None:
        _refuse_other_keys(written, ["type", "every", "sd", "persistence", "df", "shift"])
        for key in ("every", "sd"):
            if written.get(key) is None:
                raise InputError(f"the key '{key}' is missing")
        self._name = name
        self._every = _key_formula(written, "every", 0, context)
        self._sd = _key_formula(written, "sd", 0, context)
        self._persistence = _key_formula(written, "persistence", 1, context)
        self._has_heavy_tails = written.get("df") is not None
        self._df = _key_formula(written, "df", 3, context)
        self.shift = _key_formula(written, "shift", 0, context)
        self.needs = self.fixed_needs = _names_in(self._every, self._sd, self._persistence, self._df, self.shift)

    def value(self, values: Values, seed: int, run: int | None) -> float:
        """Return 1, after checking the walk's keys."""
        demands = [
            ("every", self._every, "more than 0", self._every.value(values) > 0),
            ("sd", self._sd, "0 or more", self._sd.value(values) >= 0),
            ("persistence", self._persistence, "from 0 to 1", 0 <= self._persistence.value(values) <= 1),
            ("df", self._df, "more than 2", self._df.value(values) > 2),
            ("shift", self.shift, "more than minus 'every'", self.shift.value(values) > -self._every.value(values)),
        ]
        for key, formula, demand, is_met in demands:
            if not is_met:
                raise InputError(f"must be {demand}, but is {formula.value(values):g}", key=(key,))
        return 1.0

    def change_times(self, values: Values, end: float) -> np.ndarray:
        """Return the times of its steps until `end`."""
        every = self._every.value(values)
        shift = self.shift.value(values)
        steps = (end - shift) / every + 1e-9
        if steps > limits.STOPS_OF_ONE_RUN:
            cause = f"this makes {steps:,.0f} steps in one run, and the limit is {limits.STOPS_OF_ONE_RUN:,}"
            raise InputError(cause, key=("every",))
        return shift + every * np.arange(1, int(steps) + 1)

    def course_maker(self, times: np.ndarray, values: Values) -> CourseMaker:
        """Return a function that gives the factor at each time, in the run that its `draws` belong to."""
        step_times = self.change_times(values, times[-1])
        steps_made = step_times.searchsorted(times + 1e-9, side="right")
        step_of_share = self._step_quantile(values)
        persistence = self._persistence.value(values)

        def course(courses: Courses, draws: WalkDraws) -> np.ndarray:
            logarithms = [0.0]
            for step in step_of_share(draws(self._name, step_times)).tolist():
                logarithms.append(persistence * logarithms[-1] + step)
            return np.exp(logarithms)[steps_made]

        return course

    def _step_quantile(self, values: Values) -> Callable[[np.ndarray], np.ndarray]:
        """Return the quantile function of a step, which is normal or Student's t, with the standard deviation `sd`."""
        from scipy.special import ndtri, stdtrit  # SciPy is slow to import

        sd = self._sd.value(values)
        if not self._has_heavy_tails:
            return lambda shares: sd * ndtri(shares)
        df = self._df.value(values)
        scale = sd * math.sqrt((df - 2) / df)
        return lambda shares: scale * stdtrit(df, shares)


def read_series(name: str, written: Mapping[str, Any], context: Context) -> Series | None:
    """Return the series that a parameter's keys describe, or None if they describe something else."""
    if "type" in written:
        is_walk = written["type"] == RANDOM_WALK and not context.registry.has("clock", RANDOM_WALK)
        return RandomWalk(name, written, context) if is_walk else None
    if "steps" in written:
        return Steps(written, context)
    if "file" in written or "table" in written or "column" in written:
        return FromTable(written, context)
    return None
