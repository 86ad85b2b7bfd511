"""A scenario's first arm as the particle filter sees it."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agentepi.compiler.plan import Plan
from agentepi.compiler.slots import Setting
from agentepi.compiler.timetable import Rekeying, Timetable
from agentepi.errors import InputError
from agentepi.execution.bench import Bench
from agentepi.execution.simulations import Simulations
from agentepi.inference.evidence import Evidence, block_times
from agentepi.inference.observation import Reporting
from agentepi.inference.observing import Observing, Rows, stacked
from agentepi.inference.priors import Priors, rows_of
from agentepi.scenario.parameters.definitions import PREFIX
from agentepi.scenario.variant import Variant
from agentepi.simulation.simulation import Simulation
from agentepi.simulation.snapshot import Snapshot

# Work, in about seconds. It is counted and not timed, so that a fit ends alike on every machine.
_WORK_OF_A_START = 2e-4
_WORK_OF_A_FORMULA = 3e-5  # at a start
_WORK_OF_A_TRY = 1.8e-4
_WORK_OF_AN_INFECTION = 1e-6
_WORK_OF_A_PAST_INFECTION = 5e-8  # which a snapshot holds
_WORK_OF_A_TIMETABLE = 1.3e-4
_WORK_OF_NEW_STEPS = 4e-5  # of the random walks in a timetable
_WALK_SCALE = 10  # makes a walk's logarithm vary about as much as the square root of a count
_JUST_BEFORE = 1e-6  # a step at the end of a block belongs to the next one


def evidence_of(variant: Variant, columns: Sequence[Rows]) -> tuple[Observing, Evidence]:
    """Return the observed columns of a variant, and the same cut into blocks."""
    data_times = np.unique(np.concatenate([rows.times for rows in columns]))
    ends = block_times(data_times, variant.scenario.time.mode == "discrete")
    observing = Observing(variant, columns, ends)
    delays = [column.usual_delay() for column in observing.columns]
    return observing, Evidence(observing.observations, observing.grid, ends, delays)


class Founder(NamedTuple):
    """The values and the run number with which a course begins."""

    changes: dict[str, float]  # by dotted key
    values: dict[str, float]  # of all parameters
    run: int
    fault: InputError | None = None


class _Saved(NamedTuple):
    founder: Founder
    chances: np.ndarray  # of being reported
    builds: int  # tells which simulation the snapshot is of
    snapshot: Snapshot


class ScenarioSimulator:
    """Runs the first arm of a bench's experiment. It is the `Simulator` of a particle filter."""

    def __init__(self, bench: Bench, columns: Sequence[Rows]) -> None:
        self._bench = bench
        self._experiment = bench.experiment
        self._arm = bench.experiment.arms[0]
        self._variant = bench.experiment.variant(0, self._arm)
        self._priors = Priors(self._variant)
        self._observing, self.evidence = evidence_of(self._variant, columns)
        self._edges = self.evidence.edges.tolist()
        self._block_ends = self.evidence.grid[self.evidence.edges[1:] - 1]
        self._simulations = Simulations(
            bench.experiment,
            bench.networks,
            bench.stop,
            tuple(self._block_ends.tolist()),
            self._observing.watched,
            self._observing.grid.tolist(),
        )
        self.walks = len(self._priors.walks)
        self._simulation: Simulation
        self._founder: Founder
        self._chances: np.ndarray
        self._reporting_drifts = any(column.drifts for column in self._observing.columns)
        self._just_before_ends = self._block_ends - _JUST_BEFORE
        self.work = 0.0

    def founders(self, points: np.ndarray, runs: np.ndarray) -> tuple[list[object], list[Reporting]]:
        """Return what `start` needs of each founder, and how each column is reported for them."""
        founders: list[object] = []
        reportings = []
        usual = self._observing.reporting(self._variant.values)
        for given, run in zip(self._given(points), runs.tolist(), strict=True):
            try:
                founder = self.founder(given, run)
                reporting = self._observing.reporting(founder.values)
            except InputError as fault:
                founder = Founder({}, {}, run, fault)
                reporting = usual
            founders.append(founder)
            reportings.append(reporting)
        return founders, stacked(reportings)

    def _given(self, points: np.ndarray) -> list[dict[str, float]]:
        return rows_of(self._priors.values(self._priors.used, points), len(points))

    def founder(self, given: dict[str, float], run: int) -> Founder:
        """Return the founder with these fitted values. A parameter that an R0 decides is solved here, once."""
        variant = self._variant
        seed = variant.scenario.seed or 0
        changes = {PREFIX + name: value for name, value in given.items()}
        values = variant.parameters.values(seed, run, given)
        if variant.solved:
            solved = self._experiment.solved(0, variant.parameters, values, changes, run)
            changes[PREFIX + solved.name] = solved.value
            values = variant.parameters.values(seed, run, given | {solved.name: solved.value})
        return Founder(changes, values, run)

    def solved_values(self, points: np.ndarray, runs: np.ndarray) -> np.ndarray:
        """Return each founder's value of the parameter that an R0 decides, or NaN if there is none."""
        solved = np.full(len(runs), np.nan)
        if self._variant.solved:
            for index, given in enumerate(self._given(points)):
                with suppress(InputError):
                    solved[index] = self.founder(given, int(runs[index])).values[self._variant.solved.name]
        return solved

    def start(self, founder: object) -> None:
        """Begin a founder's run."""
        assert isinstance(founder, Founder)
        self._bench.check_stop()
        self.work += _WORK_OF_A_START + _WORK_OF_A_FORMULA * len(self._variant.formulas)
        if founder.fault:
            raise founder.fault
        self._take(founder)
        self._simulation.reset(founder.run)
        self._chances = self._observing.chances(self._simulation, founder.values)

    def _take(self, founder: Founder) -> None:
        self._founder = founder
        self._simulation = self._simulations.ready(0, self._arm, founder.changes, founder.run)

    def resume(self, saved: object, key: int) -> None:
        """Go on from a snapshot with fresh draws."""
        assert isinstance(saved, _Saved)
        self._bench.check_stop()
        if saved.builds != self._simulations.builds:  # the present one may have been built for other layers
            self._take(saved.founder)
        self._founder = saved.founder
        self._simulation.restore(saved.snapshot)
        self._simulation.rekey(key)
        self._chances = saved.chances
        if self._reporting_drifts:
            self._chances = self._observing.chances(self._simulation, saved.founder.values)

    def snapshot(self) -> object:
        """Return the present state."""
        return _Saved(self._founder, self._chances, self._simulations.builds, self._simulation.snapshot())

    def advance(self, blocks: range) -> tuple[np.ndarray, np.ndarray]:
        """Run through these blocks. Return their record, and the counts and random walks at their ends."""
        simulation = self._simulation
        state = simulation.engine.state
        infections_before = state.infections
        simulation.advance(self._block_ends[blocks.stop - 1])
        self.work += _WORK_OF_A_TRY + _WORK_OF_AN_INFECTION * (state.infections - infections_before)
        self.work += _WORK_OF_A_PAST_INFECTION * infections_before
        record = self._observing.record(simulation, self._chances, self._edges[blocks.start], self._edges[blocks.stop])
        raw = np.empty((len(blocks), self.walks + len(state.counts)))
        if self.walks:
            raw[:, : self.walks] = self._walks_in(simulation.timetable)[blocks.start : blocks.stop]
        raw[:, self.walks :] = state.rows[blocks.start : blocks.stop]
        raw[-1, self.walks :] = state.counts  # whose row is written only as the run goes on
        return record, raw

    def features(self, raw: np.ndarray) -> np.ndarray:
        """Return the logarithms of the walks and the square roots of the counts, on which scales a line fits best."""
        walks = _WALK_SCALE * np.log(raw[..., : self.walks].clip(1e-30, 1e30))
        return np.concatenate([walks, np.sqrt(raw[..., self.walks :])], axis=-1)

    def _walks_in(self, timetable: Timetable) -> np.ndarray:
        """Return the values [block, walk] at the end of each block."""
        rows = timetable.times[1:].searchsorted(self._just_before_ends)
        return np.array([timetable.courses[name] for name in self._priors.walks]).T[rows]

    @cached_property
    def _plan(self) -> Plan:
        return Plan(self._variant, self._bench.networks)

    def walks_of_founders(self, points: np.ndarray, runs: np.ndarray) -> np.ndarray:
        """Return the features [founder, block, walk] that the walks will have, without making any run."""
        walks = np.ones((len(runs), self.evidence.blocks, self.walks))
        for index, (given, run) in enumerate(zip(self._given(points), runs.tolist(), strict=True)):
            with suppress(InputError):  # which shows if the founder is started
                walks[index] = self._walks_in(Timetable(self._plan, Setting(given, run), run))
        self.work += _WORK_OF_A_TIMETABLE * len(runs)
        return self.features(walks)

    def walks_after(self, saved: object, keys: np.ndarray) -> np.ndarray:
        """Return the same for a course that goes on from a snapshot with each of these keys."""
        assert isinstance(saved, _Saved)
        assert saved.snapshot.shortcut
        timetable, plan = saved.snapshot.shortcut
        walks = []
        for key in keys.tolist():
            rekeying = Rekeying.of(plan.seed, timetable.run, key, saved.snapshot.time)
            walks.append(self._walks_in(timetable.rekeyed(plan, (*timetable.rekeyings, rekeying))))
        self.work += _WORK_OF_NEW_STEPS * len(keys)
        return self.features(np.array(walks))
