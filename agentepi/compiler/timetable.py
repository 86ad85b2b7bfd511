"""The number in every slot at every time of one run."""

from functools import cache, partial
from typing import NamedTuple

import numpy as np

from agentepi.compiler.plan import Plan
from agentepi.compiler.rule_values import plain_number
from agentepi.compiler.slots import Setting
from agentepi.components.dates import spelt
from agentepi.components.primitives import Infection, Transition
from agentepi.engine.draws import key_for, uniforms_of_keys
from agentepi.engine.structures.curve import Curve, curve_through
from agentepi.errors import InputError, KeyPath
from agentepi.scenario.formulas import Courses, Formula
from agentepi.scenario.parameters.varying import VaryingParameters

_ALWAYS = np.array([0.0, np.inf])


class Rekeying(NamedTuple):
    """From this time on, the momentary draws of a run follow from this key."""

    time: float
    key: int

    @classmethod
    def of(cls, seed: int | None, run: int, key: int, time: float) -> "Rekeying":
        """Return the rekeying that a caller's key gives in this run, at this time."""
        return cls(time, key_for(seed, run, int(key), round(time, 9)))


class Timetable:
    """The rows of values that a run goes through. Without a series there is one row.

    The engine follows plain rates by itself, from `rates` and `exit_rates`. For any other number that changes, a
    run stops at `stops` and takes `plan_at` that time. A timetable never changes, so snapshots share it.
    """

    def __init__(self, plan: Plan, setting: Setting, run: int, rekeyings: tuple[Rekeying, ...] = ()) -> None:
        slots = plan.slots
        self.setting = setting
        self.run = run
        self.rekeyings = rekeyings
        self._slots = slots
        self._values = slots.values(setting)
        self._numbers = {path: formula.value(self._values) for path, formula in slots.formulas.items()}
        self._numbers.update(setting.numbers)
        self.times = _ALWAYS
        self.courses: Courses = self._values
        self.columns: dict[KeyPath, np.ndarray] = {}  # the numbers of the slots that vary, by row
        self.exit_rates: dict[int, Curve] = {}  # those that vary, accumulated over time, by transition
        self.stops: list[float] = []
        self.varying = slots.parameters.varying(setting.given)
        self.is_random = bool(self.varying) and slots.parameters.has_walk(self.varying)
        if self.varying:
            self._lay_out_series(plan)
            self._fill_rows(plan)

    def rekeyed(self, plan: Plan, rekeyings: tuple[Rekeying, ...]) -> "Timetable":
        """Return the timetable of the same run with other rekeyings, which only its random walks feel."""
        other = object.__new__(Timetable)
        vars(other).update(vars(self), rekeyings=rekeyings)
        other._fill_rows(plan)
        return other

    def _lay_out_series(self, plan: Plan) -> None:
        """Find the times of the rows, and the slots that vary."""
        setting = self.setting
        self._run_key = key_for(plan.seed, self.run)
        self._series = VaryingParameters(
            self._slots.parameters, plan.seed or 0, setting.drawn_for, setting.given, plan.end
        )
        self.series_times = self._series.times
        times = self.series_times.tolist()
        if plan.discrete:  # nothing can change within an update
            times = [plan.calendar.moment(time) for time in times]
        self.times = np.array([*times, np.inf])
        self._varying_slots = {
            path: formula
            for path, formula in self._slots.formulas.items()
            if not self.varying.isdisjoint(formula.names) and path not in setting.numbers
        }

    def _fill_rows(self, plan: Plan) -> None:
        """Draw the random walks, and work out the numbers of the slots that vary."""
        self.courses = self._series.courses(partial(_walk_draws, self._run_key, self.rekeyings))
        self.columns = {}
        self.exit_rates = {}
        stops: set[float] = set()
        for path, formula in self._varying_slots.items():
            column = self.columns[path] = formula.course(self.courses)
            if _is_rate_of_leaving(plan, path):
                self._add_exit_rate(plan, path, column)
            elif not _is_rate_of_infection(plan, path):
                stops.update(self.times[1:-1][column[1:] != column[:-1]].tolist())
        self.stops = sorted(stops)

    def _add_exit_rate(self, plan: Plan, path: KeyPath, rates: np.ndarray) -> None:
        rule = plan.written_rules[int(path[1])]
        place = [transition is rule for transition in plan.transitions].index(True)
        times = np.append(self.times[:-1], self.times[-2] + plan.end + 2)  # the last rate holds until well past the end
        possible = np.nan_to_num(rates, posinf=0).clip(0, None)  # any other is refused before a run
        self.exit_rates[place] = curve_through(times, np.append(0, np.cumsum(possible * np.diff(times))))

    def row_at(self, time: float) -> int:
        """Return the row that holds at a time."""
        return int(self.times.searchsorted(time + 1e-9, side="right")) - 1

    def values_in(self, row: int) -> dict[str, float]:
        """Return the value of every parameter in a row."""
        return {
            name: float(course[row]) if isinstance(course, np.ndarray) else course
            for name, course in self.courses.items()
        }

    def course_of(self, formula: Formula, times: np.ndarray) -> np.ndarray:
        """Return the value that any formula on the parameters has at each of these times."""
        course = formula.course(self.courses)
        if not course.ndim:
            return np.full(len(times), course)
        return course[self.times[1:].searchsorted(times + 1e-9, side="right")]

    def plan_at(self, time: float, like: Plan) -> Plan:
        """Return the Plan with the numbers of this time. It shares with `like` all that they leave alone."""
        if not self.columns:
            return like.with_numbers(self._numbers, self._values, self.setting.drawn_for)
        return self.plan_in(self.row_at(time), like)

    def plan_in(self, row: int, like: Plan) -> Plan:
        """Return the Plan with the numbers of a row."""
        numbers = self._numbers | {path: float(column[row]) for path, column in self.columns.items()}
        try:
            return like.with_numbers(
                numbers, self.values_in(row), self.run if self.is_random else self.setting.drawn_for
            )
        except InputError as error:
            raise self.dated(error, row, like) from None

    def dated(self, error: InputError, row: int, plan: Plan) -> InputError:
        """Return a fault with the time from which it holds, and the line of a file that gives that time's value."""
        if not self.columns:
            return error
        time = float(self.series_times[row])
        behind = {
            name
            for path in self.columns
            if path[: len(error.key)] == error.key
            for name in self._slots.formulas[path].names
        }
        sources = self._slots.parameters.sources_at(behind or self.varying, time, self._values)
        start = plan.calendar.start
        since = f"This is so from {spelt(time, start)}" if start else f"This is so from time {time:g}"
        cause = ", by ".join([f"{error.cause.removesuffix('.')}. {since}", *sources[:1]])
        dated = InputError(cause, error.file, error.line, error.key)
        dated.is_explained = True
        return dated

    def rates(self, plan: Plan) -> np.ndarray:
        """Return each route's rate or probability, times its layer's weight, by row."""
        rates = np.empty((len(self.times) - 1, len(plan.routes)))
        for index, (rule, layer) in enumerate(plan.routes):
            pace: np.ndarray | float = plain_number(rule)
            weight: np.ndarray | float = plan.layer_keys[layer].weight
            if self.columns:
                path = (*plan.key_of(rule), "rate" if rule.probability is None else "probability")
                if _is_rate_of_infection(plan, path):
                    pace = self.columns.get(path, pace)
                weight = self.columns.get(("layers", layer, "weight"), weight)
            rates[:, index] = pace * weight
        return rates

    def extreme_rows(self, rates: np.ndarray) -> set[int]:
        """Return the rows in which a slot or a rate is lowest or highest. No other can be the only impossible one."""
        columns = [*self.columns.values(), *rates.T]
        return {int(row) for column in columns for row in (column.argmin(), column.argmax())}


def _is_rate_of_infection(plan: Plan, path: KeyPath) -> bool:
    """Tell whether a slot is a layer's weight, or the plain rate or probability of a built-in infection."""
    if path[0] == "layers":
        return path[2:] == ("weight",)
    if path[0] != "rules" or path[2:] not in (("rate",), ("probability",)):
        return False
    return type(plan.written_rules[int(path[1])]) is Infection


def _is_rate_of_leaving(plan: Plan, path: KeyPath) -> bool:
    """Tell whether a slot is the plain rate of a built-in transition."""
    return path[0] == "rules" and path[2:] == ("rate",) and type(plan.written_rules[int(path[1])]) is Transition


def _walk_draws(run_key: int, rekeyings: tuple[Rekeying, ...], name: str, times: np.ndarray) -> np.ndarray:
    """Return a uniform number for each step of a random walk, from the key that holds at the step's time."""
    starts = np.array([rekeying.time - 1e-9 for rekeying in rekeyings])
    keys = np.array([run_key, *(rekeying.key for rekeying in rekeyings)])
    return uniforms_of_keys(keys[starts.searchsorted(times, side="right")], _purpose_of_walk(name))


@cache
def _purpose_of_walk(name: str) -> int:
    return key_for("random walk", name)
