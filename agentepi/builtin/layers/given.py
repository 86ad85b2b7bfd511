"""Layers whose links the user gives: in the scenario, in a file, or from Python."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from pydantic import ValidationInfo, model_validator

from agentepi import inputs
from agentepi.components.base import Layer
from agentepi.components.keys import InputFile, Positive
from agentepi.components.network import Links, Meetings
from agentepi.components.population import Population
from agentepi.components.reading import read_once
from agentepi.errors import InputError

_DAY = 86400  # seconds
_SENSOR_SLOT = 20  # seconds, as the SocioPatterns sensors record


class GivenLayer(inputs.FileOptions, Layer):
    """A layer that may have read its contacts. `_given` then holds them, with ids in the place of people."""

    _given: Any = None

    def ids(self) -> Sequence[str]:
        """Return the ids that the contacts name."""
        return self._given.ids if self._given else ()

    def notes(self) -> Sequence[str]:
        """Return the sentences on how the contacts were read."""
        return self._given.notes if self._given else ()

    def _pairs(self, population: Population) -> tuple[np.ndarray, np.ndarray]:
        """Return the pairs in the population's numbers, and which rows have both people in it."""
        pairs = population.index(self._given.ids)[self._given.ends]
        known = (pairs[:, 0] >= 0) & (pairs[:, 1] >= 0)
        return pairs[known], known

    def _links(self, population: Population) -> Links:
        pairs, known = self._pairs(population)
        weights = None if self._given.weights is None else self._given.weights[known]
        return Links(pairs, weights)


class Edges(GivenLayer):
    """Links that are listed here or in a file."""

    type = "edges"
    edges: Any = None
    """Rows `[a, b]` or `[a, b, weight]`. From Python also a DataFrame, a NetworkX graph or a sparse matrix."""
    file: InputFile | None = None
    """An edge list, an adjacency matrix or a graph file."""

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        self._given = read_once(self, self.one_of("edges", "file"), info, inputs.read_links)
        return self

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return the links whose two people are in the population."""
        return self._links(population)


def _step_of(times: np.ndarray) -> float:
    """Return the step in which times were recorded, if they show one, or else the sensors'. Whole dates last a day."""
    if times.any() and not (times % _DAY).any():
        return _DAY
    gaps = np.diff(np.unique(times))
    if len(gaps) < 2:
        return _SENSOR_SLOT
    are_whole = not (gaps % 1).any() and gaps.max() < 2**53
    step = float(np.gcd.reduce(gaps.astype(np.int64))) if are_whole else float(f"{gaps.min():.6g}")
    # Times that are merely exact to the second have a common step too, but their gaps are far longer.
    if (are_whole and step > _SENSOR_SLOT) or np.median(gaps) <= 3 * step:
        return step
    return _SENSOR_SLOT


class Timed(GivenLayer):
    """Recorded contacts, replayed from the first at time 0, and repeated."""

    type = "timed"
    file: InputFile | None = None
    """A list with a time and two people in each row."""
    rows: Any = None
    """Rows `[time, a, b]` in place of a file. From Python also a DataFrame."""
    unit: Positive = _DAY
    """How many of the file's units of time make one time unit. By default the file has seconds, and a time unit is a
    day.
    """
    slot: Positive | None = None
    """How long a row without an end or a duration lasts, in the file's units. By default it is the step between the
    times, or else 20.
    """
    period: Positive | None = None
    """The time after which the record repeats, in time units. By default it repeats as soon as it ends."""
    aggregate: bool = False
    """Make each pair a link, weighted by the share of the period that it spent in contact."""
    _lasts: Any = None  # in file time: one length for all rows, or one for each
    _doubts: tuple[str, ...] = ()

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        self._given = read_once(self, self.one_of("file", "rows"), info, inputs.read_timed)
        self._settle_lengths()
        times = self._given.times
        if "unit" not in self.model_fields_set and len(times) and (self._span() < 0.001 or times.max() > 1e11):
            doubt = f"Read as seconds, the record lasts {self._span():.3g} days."
            self._doubts += (
                f"{doubt} If its times are not seconds, give `unit`, which is how many of them make a day.",
            )
        if self.period and self.period < self._span() * (1 - 1e-12):
            raise InputError(
                f"the record lasts {self._span():g} time units, so it cannot repeat sooner", key=("period",)
            )
        return self

    def _settle_lengths(self) -> None:
        """Take the rows' own durations, unless they are all alike and `slot` is given; else `slot`; else a guess."""
        times = self._given.times
        durations = self._given.durations
        if durations is not None and len(times) and (not self.slot or np.ptp(durations)):
            self._lasts = durations
        elif self.slot:
            self._lasts = self.slot
        else:
            self._lasts = _step_of(times)
            is_from_sensors = self._lasts == _SENSOR_SLOT and (np.diff(times) % _SENSOR_SLOT == 0).all()
            if not is_from_sensors:
                self._doubts += (
                    (
                        f"Each row is taken to last {self._lasts:,g} in the file's units of time. "
                        "Give `slot` to say how long it lasts."
                    ),
                )

    def notes(self) -> Sequence[str]:
        """Return the sentences on how the record was read, and warnings on what was guessed."""
        return [*super().notes(), *map(inputs.Doubt, self._doubts)]

    def _begins(self) -> np.ndarray:
        """Return each row's file time since the first."""
        return self._given.times - self._given.times.min(initial=np.inf)

    def _span(self) -> float:
        """Return the time units from the first beginning to the last end."""
        return np.max(self._begins() + self._lasts, initial=np.max(self._lasts)) / self.unit

    def contacts(self, population: Population, rng: np.random.Generator) -> Links | Meetings:
        """Return the meetings in time units, or with `aggregate` their pairs as links."""
        pairs, known = self._pairs(population)
        begins = self._begins()
        ends = (begins + self._lasts)[known] / self.unit
        meetings = Meetings(pairs, begins[known] / self.unit, ends, self.period or self._span())
        return meetings.aggregated() if self.aggregate else meetings
