"""The observed columns of one variant: what a simulation must watch for them, and how each is reported."""

from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from agentepi.components.base import Clock
from agentepi.components.blame import blame
from agentepi.components.personal_keys import where_in_words
from agentepi.errors import InputError, KeyPath
from agentepi.inference.observation import Observation, Reporting, grid_times
from agentepi.inference.series import Series
from agentepi.scenario.formulas import Values
from agentepi.scenario.labels import name_people
from agentepi.scenario.parameters.filling import filled
from agentepi.scenario.variant import Variant
from agentepi.simulation.counters import Watched
from agentepi.simulation.simulation import Simulation

_SMALLEST_NOISE = 1e-9
_SMALLEST_DISPERSION = 1e-3  # with less, a count says no more, and would be less likely than an outlier
_LARGEST_NOISE = 1e100  # whose square is still a number
_JUST_BEFORE = 1e-6


class Rows(NamedTuple):
    """A column's rows as plain data for a worker, which has the column's keys in its own scenario."""

    name: str
    starts: np.ndarray
    times: np.ndarray
    values: np.ndarray
    sums: np.ndarray  # how many rows of the file each one holds

    @classmethod
    def of(cls, series: Series, sums: np.ndarray | None = None) -> "Rows":
        """Return the rows of a series."""
        sums = np.ones(len(series.times)) if sums is None else sums
        return cls(series.name, series.starts, series.times, series.values, sums)


class ColumnKeys:
    """The keys of one column under `observe`, whose numbers may be formulas."""

    def __init__(self, variant: Variant, name: str) -> None:
        assert variant.scenario.fit
        self._variant = variant
        self.keys = variant.scenario.fit.observe[name]
        self.path: KeyPath = ("fit", "observe", name)
        self._written = variant.document.data["fit"]["observe"][name]
        self._formulas = {path[3:]: formula for path, formula in variant.formulas.items() if path[:3] == self.path}
        self._of_delay = {path: formula for path, formula in self._formulas.items() if path[0] == "delay"}
        self._reported = self._formulas.get(("reported",))
        varying = variant.parameters.varying({})
        self.varies = self._reported is not None and not varying.isdisjoint(self._reported.names)
        self.drifts = self._reported is not None and variant.parameters.has_walk(self._reported.names)

    @property
    def has_fitted_noise(self) -> bool:
        """Whether the size of the noise depends on a parameter that is drawn."""
        parameters = self._variant.parameters
        names = [name for path, formula in self._formulas.items() if path[0] == "noise" for name in formula.names]
        return not parameters.behind(names).isdisjoint(parameters.drawn)

    def delay_numbers(self, values: Values) -> tuple[float, ...]:
        """Return all that the delay depends on."""
        return tuple(formula.value(values) for formula in self._of_delay.values())

    def delay_quantile(self, numbers: tuple[float, ...]) -> Callable[[np.ndarray], np.ndarray]:
        """Return the quantile function of the delay that has these numbers."""
        written = filled(self._written, dict(zip(self._of_delay, numbers, strict=True)))["delay"]

        def quantile(shares: np.ndarray) -> np.ndarray:
            with self._variant.document.placing(*self.path, "delay"):
                clock = Clock.model_validate(written, context=self._variant.context)
                with blame(clock, "quantile"):
                    try:
                        return np.broadcast_to(np.asarray(clock.quantile(shares), float), shares.shape)
                    except (TypeError, ValueError):  # it is written for one number
                        return np.array([clock.quantile(share) for share in shares.tolist()], float)

        return quantile

    def usual_delay(self) -> float:
        """Return the mean delay at the parameters' medians, or 0 if there is none."""
        if self.keys.delay is None:
            return 0.0
        quantile = self.delay_quantile(self.delay_numbers(self._variant.values))
        return float(np.minimum(quantile(np.linspace(0.05, 0.95, 10)), 1e9).mean())

    def noise_size(self, values: Values) -> float:
        """Return the dispersion, `sd` or `sigma`, whichever the noise has."""
        key = self.keys.noise.size_key if self.keys.noise else None
        if key is None:
            return 1.0
        formula = self._formulas.get(("noise", key))
        size = formula.value(values) if formula else getattr(self.keys.noise, key)
        if not size >= 0:
            self._refuse(size, "noise", key)
        smallest = _SMALLEST_DISPERSION if key == "dispersion" else _SMALLEST_NOISE
        return min(max(size, smallest), _LARGEST_NOISE)

    def reported(self, simulation: Simulation, values: Values, times: np.ndarray) -> np.ndarray | float:
        """Return the chance that someone is counted, in the cells that end at these times of the present run."""
        if self._reported is None:
            return self.keys.reported
        if not self.varies:
            chance = self._reported.value(values)
            if not 0 <= chance <= 1:
                self._refuse(chance, "reported")
            return chance
        if self.keys.entries:
            times = np.maximum(times - _JUST_BEFORE, 0)
        chances = simulation.timetable.course_of(self._reported, times)
        is_impossible = (chances < 0) | (chances > 1)
        if is_impossible.any():
            self._refuse(chances[is_impossible][0], "reported")
        return chances

    def _refuse(self, number: float, *key: str) -> None:
        with self._variant.document.placing(*self.path, *key):
            raise InputError(f"the prior lets this be {number:.4g}, which it cannot. Give it 'low' and 'high'")


class Observing:
    """All observed columns on one grid of times, which also holds the `further_times`."""

    def __init__(self, variant: Variant, columns: Sequence[Rows], further_times: np.ndarray) -> None:
        self.columns = [ColumnKeys(variant, rows.name) for rows in columns]
        series = []
        grids = [np.round(further_times, 9)]
        for rows, column in zip(columns, self.columns, strict=True):
            series.append(Series(rows.name, column.keys, rows.starts, rows.times, rows.values))
            grids.append(grid_times(series[-1], is_timed=column.keys.delay is not None or column.varies))
        self.grid = np.unique(np.concatenate(grids))
        is_discrete = variant.scenario.time.mode == "discrete"
        self.observations = [
            Observation(one, self.grid, is_discrete, rows.sums) for one, rows in zip(series, columns, strict=True)
        ]
        self.watched = [Watched(column.keys.states, column.keys.where) for column in self.columns]
        self._arrived = lru_cache(maxsize=4 * len(columns))(self._tabulated_delay)

    def _tabulated_delay(self, column: int, numbers: tuple[float, ...]) -> np.ndarray:
        if self.columns[column].keys.delay is None:
            return np.zeros(0)
        return self.observations[column].arrived(self.columns[column].delay_quantile(numbers))

    def reporting(self, values: Values) -> list[tuple[float, np.ndarray]]:
        """Return each column's size of noise and table of delays at these values."""
        return [
            (column.noise_size(values), self._arrived(place, column.delay_numbers(values)))
            for place, column in enumerate(self.columns)
        ]

    def chances(self, simulation: Simulation, values: Values) -> np.ndarray:
        """Return the chance [time, column] of being reported, in the present run."""
        chances = np.empty((len(self.grid), len(self.columns)))
        for place, column in enumerate(self.columns):
            chances[:, place] = column.reported(simulation, values, self.grid)
        return chances

    def record(self, simulation: Simulation, chances: np.ndarray, first: int, last: int) -> np.ndarray:
        """Return the present run's record [time, column, channel] from the grid's time `first` to before `last`."""
        counted = simulation.counters.watched(first)[: last - first, : len(self.columns)]
        return np.concatenate([counted, chances[first:last, :, None]], axis=2)


def stacked(by_course: Sequence[Sequence[tuple[float, np.ndarray]]]) -> list[Reporting]:
    """Return the Reporting of each column, from what `Observing.reporting` gave for each course."""
    reportings = []
    for column in zip(*by_course, strict=True):
        sizes, tables = zip(*column, strict=True)
        is_shared = all(table is tables[0] for table in tables)
        reportings.append(Reporting(np.array(sizes)[:, None], np.array(tables[:1] if is_shared else tables)))
    return reportings


def shown(series: Series, words: Mapping[str, str]) -> str:
    """Say what a column stands for. `words` are the labels of states."""
    keys = series.keys
    states = " or ".join(words.get(state, state) for state in keys.states)
    names_people = name_people(words, keys.states)
    if keys.count:
        what = states if names_people else f"people in {states}"
    elif names_people:
        what = f"all {states} so far" if keys.cumulative else f"new {states}"
    else:
        what = f"{'all' if keys.cumulative else 'new'} entries into {states}"
    return f"{what} ({where_in_words(keys.where)})" if keys.where else what
