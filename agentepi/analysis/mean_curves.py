"""The numbers behind an arm's curves: mean, band and times under intervention, aligned if that is asked."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from agentepi.analysis.integrals import running_integral
from agentepi.analysis.measures import Measure
from agentepi.analysis.point import Point, Policy

PREVALENCE = -1  # its column in a curve

_MOST_TIMES = 2000
_MOST_SINGLE_RUNS = 20
_MOST_EDGES = 400
_MOST_MOMENTS = 12  # more are shaded, not drawn as lines
_STRIPE = 0.01  # of the time axis: the width of such a shade


class Schedule(NamedTuple):
    """When some policies were in force."""

    edges: np.ndarray
    in_force: np.ndarray  # the share of the runs, between two edges
    moments: np.ndarray  # of interventions that take no time

    @property
    def is_empty(self) -> bool:
        """Whether nothing was ever in force."""
        return not (self.in_force.any() or len(self.moments))

    @property
    def is_partial(self) -> bool:
        """Whether there is a time at which only some runs, or some groups, are under the policies."""
        return bool(((self.in_force > 0) & (self.in_force < 1)).any())

    def is_same_as(self, other: "Schedule") -> bool:
        """Tell whether two schedules have the same times and shares."""
        return all(map(np.array_equal, self, other))


@dataclass(eq=False)
class MeanCurve:
    """An arm's runs over time. The columns are the states, then the `drawn_outcomes`, and last the prevalence."""

    times: np.ndarray
    mean: np.ndarray  # [time, column]
    band: np.ndarray  # [low or high, time, column]
    single_runs: np.ndarray  # [run, time]: the prevalence in the first few
    shifts: np.ndarray  # in time, of the sampled runs; NaN for one that is left aside
    theory: dict[str, tuple[np.ndarray, np.ndarray]]  # times and columns, by model

    @property
    def kept(self) -> int:
        """The number of sampled runs that the curve rests on."""
        return int(np.isfinite(self.shifts).sum())


def drawn_outcomes(point: Point) -> list[Measure]:
    """List the outcomes whose course is drawn: the leading one, and the first other one that has a limit."""
    tallies = point.scenario.tallies
    drawable = [measure for measure in point.key_measures if measure.name in tallies]
    leading = [measure for measure in drawable if measure == point.lead]
    limited = [measure for measure in drawable if measure != point.lead and point.limit(measure)]
    return leading + limited[:1]


def mean_curve(point: Point, arm: str, level: float | None) -> MeanCurve:
    """Summarise an arm's runs. With a `level`, they are shifted to meet where their prevalence first reaches it."""
    curves = point.curves[arm]
    names = [measure.name for measure in drawn_outcomes(point)]
    names = [name for name in names if not point.scenario.tallies[name].follows_from_counts]
    tallied = {name: point.study.tallied(point.index, arm, name) for name in names}
    tallied_sample = {name: tally.sample[: len(curves.sample)] for name, tally in tallied.items()}
    sample = columns_of(point, arm, curves.times, curves.sample, tallied_sample)
    if level:
        return _aligned(curves.times, sample, level)
    mean = columns_of(point, arm, curves.times, curves.mean, {name: tally.mean for name, tally in tallied.items()})
    rows = np.linspace(0, len(curves.times) - 1, min(len(curves.times), _MOST_TIMES)).round().astype(int)
    return _summary(curves.times[rows], mean[rows], sample[:, rows], np.zeros(len(sample)))


def columns_of(
    point: Point, arm: str, times: np.ndarray, counts: np.ndarray, tallied: dict[str, np.ndarray]
) -> np.ndarray:
    """Add the outcomes and the prevalence to counts of the shape [..., time, state].

    `tallied` holds the outcomes that the counts cannot give, as [..., time, 1]. One that it lacks is NaN.
    """
    columns = [counts]
    for measure in drawn_outcomes(point):
        tally = point.scenario.tallies[measure.name]
        course = point.total(counts, tally.states)[..., None]
        if not tally.follows_from_counts:
            course = tallied.get(measure.name, np.full(course.shape, np.nan))
        if tally.kind == "person_days":
            course = running_integral(course, times, axis=-2)
        columns.append(course)
    columns.append(point.prevalence(arm, counts)[..., None])
    return np.concatenate(columns, axis=-1)


def _summary(times: np.ndarray, mean: np.ndarray, sample: np.ndarray, shifts: np.ndarray) -> MeanCurve:
    return MeanCurve(times, mean, _band(sample), sample[:_MOST_SINGLE_RUNS, :, PREVALENCE], shifts, theory={})


def _aligned(recorded: np.ndarray, sample: np.ndarray, level: float) -> MeanCurve:
    shifts = np.array([crossing(recorded, run[:, PREVALENCE], level) for run in sample])
    kept = np.isfinite(shifts)
    if not kept.any():
        nothing = np.zeros((0, sample.shape[-1]))
        return MeanCurve(np.zeros(0), nothing, np.array([nothing, nothing]), np.zeros((0, 0)), shifts, theory={})

    # The curve goes from where half of the runs have begun to where a tenth have ended.
    first = -np.median(shifts[kept])
    last = recorded[-1] - np.quantile(shifts[kept], 0.9, method="lower")
    steps = min(max(2 * len(recorded), 200), _MOST_TIMES)
    times = np.union1d(np.linspace(first, last, steps), [0])
    moved = []
    for run, shift in zip(sample[kept], shifts[kept], strict=True):
        times_in_run = np.round(times + shift, 9)
        # Before it began, a run is as it began. After its end it is unknown.
        moved.append(np.column_stack([np.interp(times_in_run, recorded, column, right=np.nan) for column in run.T]))
    return _summary(times, np.nanmean(moved, axis=0), np.array(moved), shifts)


def crossing(times: np.ndarray, values: np.ndarray, level: float) -> float:
    """Return the time at which the line through the values first reaches the level, or NaN."""
    after = int(np.argmax(values >= level))
    if not after:
        return float(times[0]) if values[0] >= level else np.nan
    return float(np.interp(level, values[after - 1 : after + 1], times[after - 1 : after + 1]))


def _band(sample: np.ndarray) -> np.ndarray:
    """Return the middle 90% along the first axis, without NaN. NumPy's own function for that is a loop in Python."""
    ordered = np.sort(sample, axis=0)
    last = np.isfinite(sample).sum(axis=0) - 1
    places = np.round(np.multiply.outer([0.05, 0.95], last)).astype(int)
    return np.take_along_axis(ordered, places, axis=0)


def schedule_of(point: Point, policies: list[Policy], shifts: np.ndarray, group: str | None = None) -> Schedule:
    """Find the share of the runs that are under any of one arm's policies, on the time axis of its curve.

    Under a policy by group, a run counts with the share of its groups. With `group`, only that one is looked at.
    """
    if not policies:
        return Schedule(np.zeros(0), np.zeros(0), np.zeros(0))
    kept = np.flatnonzero(np.isfinite(shifts[: point.runs_with_spells]))
    spells = pd.concat([_weighted_spells(point, policy, group) for policy in policies], ignore_index=True)
    spells = spells[spells["run"].isin(kept)]
    spells[["start", "end"]] -= shifts[spells["run"], None]

    is_moment = spells["start"] == spells["end"]
    moments = np.unique(spells["start"][is_moment])
    if len(moments) <= _MOST_MOMENTS:
        spells = spells[~is_moment]
    else:
        moments = np.zeros(0)
        spells.loc[is_moment, "end"] += _STRIPE * point.end

    spells = _without_overlaps(spells)
    edges = np.union1d(spells["start"], spells["end"])
    if len(edges) > _MOST_EDGES:
        edges = np.linspace(edges[0], edges[-1], _MOST_EDGES)
    middles = (edges[1:] + edges[:-1]) / 2
    runs_in_force = _weight_before(middles, spells, "start") - _weight_before(middles, spells, "end")
    return Schedule(edges, np.clip(np.round(runs_in_force / max(1, len(kept)), 9), 0, 1), moments)


def _weighted_spells(point: Point, policy: Policy, group: str | None) -> pd.DataFrame:
    """Return a policy's spells with the `weight` that each has in its run: 1, or one group's share of that."""
    spells = pd.DataFrame(point.spells(policy)._asdict())
    if group is not None:
        return spells[spells["group"].isin([group, ""])].assign(group="", weight=1.0)
    return spells.assign(weight=np.where(spells["group"] == "", 1, 1 / max(1, len(point.groups(policy)))))


def _without_overlaps(spells: pd.DataFrame) -> pd.DataFrame:
    """Cut the spells so that no group of a run counts twice at any time."""
    spells = spells.sort_values(["run", "start"], ignore_index=True)
    owners = [spells["run"], spells["group"]]
    covered_until = spells["end"].groupby(owners).cummax()
    covered_before = covered_until.groupby(owners).shift()
    return spells.assign(start=np.fmax(spells["start"], covered_before), end=covered_until)


def _weight_before(times: np.ndarray, spells: pd.DataFrame, edge: str) -> np.ndarray:
    """Add up the weights of the spells whose start, or end, lies before each time."""
    ordered = spells.sort_values(edge)
    totals = np.append(0, ordered["weight"].cumsum())
    return totals[np.searchsorted(ordered[edge], times)]
