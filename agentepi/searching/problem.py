"""What a search looks for: the axes to vary, the aims, the bounds, and how many runs it may take."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from agentepi.scenario.model import Scenario
from agentepi.searching.axes import Axis, Place

# The runs that judge the winner.
FEWEST_RUNS = 10
USUAL_RUNS = 40

_COST = "person_days_restricted"


class Aim(NamedTuple):
    """A measure whose mean should be as low or as high as can be."""

    measure: str
    sign: int  # 1 where less is better, and -1 where more is


class Limit(NamedTuple):
    """A bound on a measure's mean."""

    measure: str
    sign: int  # 1 for `below`, and -1 for `above`
    level: float

    def excess(self, mean: Any) -> Any:
        """Return how far a mean lies on the wrong side. That is 0 or less if the bound is met."""
        return self.sign * (mean - self.level) - 1e-9 * abs(self.level)


@dataclass(frozen=True)
class Problem:
    """A scenario's `search`, checked and in numbers. A *schedule* has one value for each axis."""

    arm: str
    axes: list[Axis]
    aims: list[Aim]
    limits: list[Limit]
    runs: int  # that judge the winner
    budget: int  # the runs for finding it
    warnings: list[str] = field(default_factory=list)

    @property
    def measures(self) -> list[str]:
        """The measures of the aims and the bounds, each once."""
        names = [aim.measure for aim in self.aims] + [limit.measure for limit in self.limits]
        return list(dict.fromkeys(names))

    @property
    def main_measure(self) -> str:
        """The first of these that is not the cost, unless there is no other. The report draws it."""
        return next((name for name in self.measures if name != _COST), _COST)

    def values(self, place: Place) -> dict[str, Any]:
        """Return a schedule's values by their dotted keys."""
        return {axis.key: axis.values[index] for axis, index in zip(self.axes, place, strict=True)}

    def coordinates(self, places: list[Place]) -> list[np.ndarray]:
        """Return, for each axis, the coordinates of these schedules along it."""
        return [axis.coordinates(indices) for axis, indices in zip(self.axes, np.array(places).T, strict=True)]

    def points(self, places: list[Place]) -> np.ndarray:
        """Return a row for each schedule, with its coordinates along all axes."""
        return np.hstack(self.coordinates(places))


def judging_runs(scenario: Scenario) -> int:
    """Return the number of new runs that judge the winner."""
    if scenario.runs == 1:  # the scenario does not say
        return USUAL_RUNS
    return max(scenario.runs, FEWEST_RUNS)
