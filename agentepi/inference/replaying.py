"""Run courses again to the end, and draw what the observed columns would show of them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from agentepi.compiler.plan import Plan
from agentepi.execution.bench import Bench
from agentepi.execution.calculations import Calculation
from agentepi.execution.job import Job
from agentepi.execution.simulations import Simulations
from agentepi.experiment.courses import Course
from agentepi.inference.observation import Observation, Reporting
from agentepi.inference.observing import Observing, Rows, stacked
from agentepi.simulation.counters import Watched

_RUNS_IN_AN_ITEM = 10
_DRAWS = 2_000  # of each column, if the runs are few
_MOST_DRAWS_OF_A_RUN = 20
_STREAM = 0x5EE  # keeps the draws apart from others of the same seed


class Replayed(NamedTuple):
    """What some runs of one arm gave."""

    seen: list[np.ndarray]  # for each column, [draw, row]; each run has the same number of draws, which stand together
    infected: np.ndarray  # [run, time]: all infections so far, with the first cases
    infectious: np.ndarray  # [run, time]
    ended: np.ndarray  # [run, time]: the infections that have ended so far


def replayed(
    job: Job, point: int, arms: Sequence[str], courses: Sequence[Course], columns: Sequence[Rows], times: np.ndarray
) -> dict[str, Replayed]:
    """Run each course in these arms. The counts are taken at `times`."""
    draws = min(math.ceil(_DRAWS / len(courses)), _MOST_DRAWS_OF_A_RUN)
    recipe = _Replays(point, tuple(arms), tuple(columns), times, draws)
    items = [(first, courses[first : first + _RUNS_IN_AN_ITEM]) for first in range(0, len(courses), _RUNS_IN_AN_ITEM)]
    results = job.calculate(recipe, items).results

    def whole(name: str, arm: int) -> np.ndarray:
        return np.concatenate([results[item][name][arm] for item in range(len(items))])

    by_arm = {}
    for place, arm in enumerate(arms):
        seen = [whole(f"seen {column}", place) for column in range(len(columns))]
        by_arm[arm] = Replayed(seen, *np.moveaxis(whole("counts", place), 2, 0))
    return by_arm


@dataclass(frozen=True)
class _Replays(Calculation):
    """An item is the number of its first run, and some courses."""

    point: int
    arms: tuple[str, ...]
    columns: tuple[Rows, ...]
    times: np.ndarray
    draws: int  # for each run

    @property
    def runs_in_an_item(self) -> int:
        return _RUNS_IN_AN_ITEM

    def calculate(self, bench: Bench, item: tuple[int, Sequence[Course]]) -> Mapping[str, ArrayLike]:
        first, courses = item
        observings, simulations = bench.kept((_Replays, self.point, self.arms), lambda: self._built(bench))
        grid = observings[0].grid
        places = np.searchsorted(grid, np.round(self.times, 9))
        records = np.empty((len(self.arms), len(courses), len(grid), len(self.columns), 3))
        counts = np.empty((len(self.arms), len(courses), len(places), 3), np.int64)
        reportings: list[list] = [[] for _ in self.arms]
        for run, course in enumerate(courses):
            for arm, simulation in enumerate(simulations.finished(self.point, self.arms, {}, first + run, course)):
                values = simulation.timetable.values_in(0)
                chances = observings[arm].chances(simulation, values)
                records[arm, run] = observings[arm].record(simulation, chances, 0, len(grid))
                reportings[arm].append(observings[arm].reporting(values))
                counts[arm, run] = _counts(simulation.counters.watched()[:, -2:])[places]
        random = np.random.default_rng([bench.experiment.scenario.seed or 0, _STREAM, first])
        arrays: dict[str, ArrayLike] = {"counts": counts}
        by_arm = [stacked(of_arm) for of_arm in reportings]
        for column, observation in enumerate(observings[0].observations):
            of_column = [of_arm[column] for of_arm in by_arm]
            arrays[f"seen {column}"] = self._drawn(observation, records[:, :, :, column], of_column, random)
        return arrays

    def _built(self, bench: Bench) -> tuple[list[Observing], Simulations]:
        variants = [bench.experiment.variant(self.point, arm) for arm in self.arms]
        times = np.concatenate([Observing(variant, self.columns, self.times).grid for variant in variants])
        observings = [Observing(variant, self.columns, times) for variant in variants]
        plan = Plan(variants[0], bench.networks)
        watched = [*observings[0].watched, Watched(plan.infected), Watched(plan.infectious)]
        grid = observings[0].grid.tolist()
        return observings, Simulations(bench.experiment, bench.networks, bench.stop, (plan.end,), watched, grid)

    def _drawn(
        self, observation: Observation, records: np.ndarray, reportings: list[Reporting], random: np.random.Generator
    ) -> np.ndarray:
        """Return [arm, draw, row]. Until an arm's run differs from the first arm's, it shows the same numbers."""
        runs = np.repeat(np.arange(records.shape[1]), self.draws)
        seen = np.empty((len(records), len(runs), len(observation.ends)))
        for arm, reporting in enumerate(reportings):
            seen[arm] = observation.draw(records[arm, runs], reporting.of(runs), random)
        for arm in range(1, len(records)):
            if all(map(np.array_equal, reportings[arm], reportings[0])):
                is_shared = np.logical_and.accumulate((records[arm] == records[0]).all(axis=2), axis=1)
                seen[arm] = np.where(is_shared[runs][:, observation.ends], seen[0], seen[arm])
        return seen


def _counts(watched: np.ndarray) -> np.ndarray:
    """Return the three counts of `Replayed`, from the levels and entries of the infected and the infectious."""
    levels = watched[:, :, 0]
    ever = watched[:, :, 1] + levels[0] - watched[0, :, 1]
    return np.column_stack([ever[:, 0], levels[:, 1], ever[:, 0] - levels[:, 0]])
