"""The engine of one Plan, as Python drives it. One driver makes run after run, in one thread."""

import math
import threading
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from agentepi import limits
from agentepi.compiler.checks import refuse_stall
from agentepi.compiler.conditions import Conditions
from agentepi.compiler.engine_arrays import build_engine, lay_out_pools, replace_exit, set_link_changes, widen_sums
from agentepi.compiler.networks import Drawn
from agentepi.compiler.plan import Plan, Records
from agentepi.compiler.rule_values import plain_number
from agentepi.compiler.slots import differs_in_pace_alone
from agentepi.compiler.timetable import Timetable
from agentepi.components.network import Network
from agentepi.engine import arrays, resampling
from agentepi.engine.draws import key_for
from agentepi.engine.events import event_loop
from agentepi.engine.layout import Engine
from agentepi.engine.steps import step_loop
from agentepi.engine.structures import adjacency
from agentepi.engine.structures.curve import Curve
from agentepi.errors import InputError
from agentepi.simulation.diary_keeper import DiaryKeeper, SavedDiary
from agentepi.simulation.engine_snapshot import EngineSnapshot, restore_engine, snapshot_of
from agentepi.simulation.imposing import NO_SOURCES, Imposer
from agentepi.simulation.layer_keeper import Attachment, LayerKeeper
from agentepi.simulation.testing_driver import SavedTesting, TestingDriver

_NO_CURVE = Curve()


class Stopped(BaseException):
    """The run was told to stop. Like an interrupt, that is no fault of the plugin through which it passes."""


class DriverSnapshot(NamedTuple):
    """All that a driver and its engine hold of a run."""

    engine: EngineSnapshot
    layers: dict[str, Attachment]
    diary: SavedDiary | None
    testing: SavedTesting | None


def kernel_of(discrete: bool) -> Callable[[Engine, float], int]:
    """Return the function that advances an engine."""
    return step_loop.advance if discrete else event_loop.advance


def salt_at(time: float) -> int:
    """Return the number that keys draws which are made anew. Arms that do so at the same time draw alike again."""
    return key_for(time) % 2**61 + 2**61


class Driver:
    """Owns an Engine, and is the only one to call it.

    The engine's model always has the numbers of `plan`. A method that changes anything leaves a command for the engine,
    and the next `advance` or `settle` has it obeyed. Compiled code never allocates, so the driver grows what is full.
    """

    def __init__(self, plan: Plan, records: Records, keeps_log: bool) -> None:
        self.plan = plan
        self.engine = build_engine(plan)
        self.layers = LayerKeeper(plan, self.engine)
        self._imposer = Imposer(plan, self.engine, self.layers)
        self.stop = threading.Event()
        self.diary = DiaryKeeper(plan, self.engine, records.days_of_contacts) if records.days_of_contacts else None
        self.testing: TestingDriver | None = None  # from the first test on
        self.follower: Callable[[int, bool], None] | None = None  # reads the log after each call of the engine
        self._has_exit_rates = False
        self._kernel = kernel_of(plan.discrete)
        if keeps_log:
            self.engine.state.log = np.zeros(2 * plan.cells + 64, arrays.EVENT)
        if records.leaving_times:
            self.engine.state.left_at = np.zeros((len(plan.states), plan.size))
            self.engine.derived.isolation_due = np.zeros(plan.size)

    @property
    def drawn(self) -> dict[str, Drawn]:
        """Each layer's contacts, as they were drawn or last regrouped."""
        return self.layers.drawn

    def network(self, name: str) -> Network:
        """Return a layer as it is now."""
        return self.layers.network(name)

    def drop_random_layers(self) -> None:
        """Let go of them after a run, so that they and the next run's are not in memory together."""
        self.layers.drop_random_layers()

    # A run begins, or goes on from a snapshot

    def reset(self, run: int) -> None:
        """Set up a run. The engine takes it over at its next call."""
        plan = self.plan
        engine = self.engine
        for route, rate in zip(engine.model.routes, engine.model.rates[0].tolist(), strict=True):
            route.rate = rate
        self.layers.load_run(run)
        plan.first_states(run, engine.state.states)
        ages = plan.first_ages(run, engine.state.states)
        if ages is not None:
            engine.commands.first_ages = ages
        self._imposer.drop_hazards()
        for keeper in (self.diary, self.testing):
            if keeper:
                keeper.reset()
                self._imposer.forget()
        self._clear_commands()
        engine.commands.begin = True
        engine.state.key = key_for(plan.seed, run)
        engine.state.now = 0.0

    def _clear_commands(self) -> None:
        """Drop any that a run has left behind, which was stopped by a fault."""
        self.engine.commands.clear_numbers()

    def snapshot(self, lasting_counters: list[arrays.Counter]) -> DriverSnapshot:
        """Return all that is needed to go on from here."""
        commands = self.engine.commands
        if commands.begin or commands.conditions_changed or commands.review_count or commands.changed_exits:
            self.settle()
        diary = self.diary.snapshot() if self.diary else None
        testing = self.testing.snapshot() if self.testing and self.testing.has_begun else None
        return DriverSnapshot(snapshot_of(self.engine, lasting_counters), dict(self.layers.attached), diary, testing)

    def restore(self, saved: DriverSnapshot, conditions: Conditions, lasting_counters: list[arrays.Counter]) -> None:
        """Go on from a snapshot, whose layers are attached already."""
        if saved.testing:
            self.testing = self.testing or TestingDriver(self.plan, self.engine, self._kernel)
        if self.testing:
            self.testing.restore(saved.testing)
        if self.testing or self.diary:
            self._imposer.forget()
        self._imposer.impose(conditions, self.testing.layers if self.testing else 0, bool(self.diary))
        if self.diary:
            assert saved.diary
            self.diary.restore(saved.diary)
        self._clear_commands()
        restore_engine(self.engine, saved.engine, lasting_counters)
        self._make_room(0)
        self.engine.commands.restored = True
        self.settle()

    def rekey(self, key: int) -> None:
        """Draw the run's whole future again, from this key."""
        self.engine.state.key = key
        self.engine.commands.resample = True
        if self.testing:
            self.testing.rekey()
        self.settle()

    # Numbers

    def set_rates(self, timetable: Timetable) -> None:
        """Give the engine the rates that it follows by itself: those of infections, and varying ones of transitions."""
        self._set_exit_rates(timetable.exit_rates)
        times = timetable.times
        rates = timetable.rates(self.plan)
        model = self.engine.model
        if model.rate_times is not times:
            model.rate_times = times
        if model.rates.shape == rates.shape:
            model.rates[...] = rates
        else:
            model.rates = rates.copy()
        self.engine.state.rate_row = 0

    def _set_exit_rates(self, exit_rates: dict[int, Curve]) -> None:
        if exit_rates or self._has_exit_rates:
            for way_out in self.engine.model.exits:
                if way_out.timing == arrays.RATE:
                    way_out.clock = exit_rates.get(way_out.index, _NO_CURVE)
        self._has_exit_rates = bool(exit_rates)

    def reschedule_exits(self, transitions: Iterable[int]) -> None:
        """Draw again when people leave the states of these transitions, whose coming rates have changed."""
        commands = self.engine.commands
        commands.changed_exits |= self.plan.mask(self.plan.transitions[place].from_ for place in transitions)
        commands.salt = salt_at(self.engine.state.now)

    def follow_plan(self, plan: Plan, run: int | None = None) -> None:
        """Take a Plan with other numbers, but for its rates of infection. With a `run`, that one goes on under them."""
        old = self.plan
        self.plan = self.layers.plan = plan
        changed_states = self._follow_exits(old) if plan.exits is not old.exits else 0
        changed_layers = self._follow_factors(old, run) if plan.routes is not old.routes else 0
        has_new_pools = plan.link_rules is not old.link_rules
        if has_new_pools:
            set_link_changes(plan, self.engine)
            if not plan.discrete and self.layers.attached.keys() == set(plan.layers):
                lay_out_pools(self.engine)
        if run is None:
            return
        salt = salt_at(self.engine.state.now)
        if (changed_layers or has_new_pools) and not plan.discrete:
            resampling.resample_attempts(self.engine, changed_layers, has_new_pools, salt)
        self.engine.commands.changed_exits |= changed_states
        self.engine.commands.salt = salt

    def _follow_exits(self, old: Plan) -> int:
        """Return the states whose exits have changed."""
        changed_states = 0
        for way_out in list(self.engine.model.exits):
            before = old.exits[way_out.index]
            after = self.plan.exits[way_out.index]
            if after is before:
                continue
            changed_states |= self.plan.mask([after.rule.from_])
            if after.shares is before.shares and not after.rule.after:
                way_out.value = plain_number(after.rule)
            else:
                replace_exit(self.plan, self.engine, way_out.index)
        return changed_states

    def _follow_factors(self, old: Plan, run: int | None) -> int:
        """Return the layers on which people's factors have changed."""
        changed_layers = 0
        for route, (before, _), (after, _) in zip(self.engine.model.routes, old.routes, self.plan.routes, strict=True):
            if after is before or self.plan.is_plain(after) or differs_in_pace_alone(before, after):
                continue
            self.layers.forget_factors()
            if run is not None:
                self.layers.set_factors(after, route, run, self.plan)
            changed_layers |= 1 << route.layer.index
        return changed_layers

    # Commands

    def impose(self, conditions: Conditions) -> None:
        """Put conditions in force."""
        is_new = not self._imposer.is_written(conditions)
        if conditions.screenings:
            self.testing = self.testing or TestingDriver(self.plan, self.engine, self._kernel)
        if self.testing and is_new:
            self.testing.impose(conditions.screenings)
        self._imposer.impose(conditions, self.testing.layers if self.testing else 0, bool(self.diary))
        if self.diary and is_new:
            self.diary.note(conditions)

    def review(self, people: np.ndarray) -> None:
        """Put these people in their places again, after a selection of the conditions was edited."""
        if not len(people):
            return
        self.settle()
        commands = self.engine.commands
        if len(commands.to_review) < len(people):
            commands.to_review = np.zeros(max(len(people), self.plan.size), np.int32)
        commands.to_review[: len(people)] = people
        commands.review_count = len(people)
        self.settle()

    def move(self, cells: np.ndarray, to: np.ndarray | int, sources: np.ndarray | None = None) -> None:
        """Change the states of these cells now."""
        commands = self.engine.commands
        self.settle()
        self._make_room(len(cells))
        commands.moved_cells = cells
        commands.moved_to = np.full(len(cells), to, np.int8)
        commands.move_count = len(cells)
        if sources is not None or len(commands.moved_sources):
            commands.moved_sources = NO_SOURCES if sources is None else sources
        self.settle()

    def restart_clocks(self, cells: np.ndarray) -> None:
        """Let these cells enter their states anew. That is no change of state, so it is taken out of the log."""
        self.settle()
        engine = self.engine
        first = engine.state.logged
        follower = self.follower
        stopping_states = engine.conditions.stopping_states
        self.follower = None
        engine.conditions.stopping_states = 0
        engine.scratch.noticed = False
        try:
            self.move(cells, engine.state.states[cells])
        finally:
            self.follower = follower
            engine.conditions.stopping_states = stopping_states
        events = engine.state.log[first : engine.state.logged]
        changes = events[events["before"] != events["after"]]  # a new clock may have fired at once
        events[: len(changes)] = changes
        engine.state.logged = first + len(changes)
        if follower:
            follower(first, False)

    def defer_moves(self, to: np.ndarray, sources: np.ndarray | None) -> None:
        """Make the moves of Python rules: with the next update, or in continuous mode just after the record."""
        cells = np.flatnonzero(to >= 0)
        if not len(cells):
            return
        if self.plan.discrete:
            self.settle()
            commands = self.engine.commands
            commands.deferred_to = to
            commands.deferred_sources = NO_SOURCES if sources is None else sources
            commands.has_deferred_moves = True
        else:
            self.close_moment()
            cells = cells[to[cells] != self.engine.state.states[cells]]
            self.move(cells, to[cells], None if sources is None else sources[cells])

    def hold_tests(self) -> None:
        """Hold the tests that are due now. They follow the interventions of their moment."""
        if self.testing and self.testing.arrays.due <= self.engine.state.now:
            self.testing.arrays.settled = self.engine.state.now
            self.settle()
            self.testing.arrays.settled = -1

    # Time

    def settle(self) -> None:
        """Have the engine obey its commands, without letting any time pass."""
        self.advance(self.engine.state.now)

    def close_moment(self) -> None:
        """Let the present count for the peak and the rows."""
        self.advance(math.nextafter(self.engine.state.now, math.inf))

    def advance(self, until: float, stops: bool = False) -> bool:
        """Run the engine, and tell whether it got to `until`. With `stops`, it returns at a change that is watched."""
        until = float(until)  # for a whole number, the engine would be compiled again
        since = self.engine.state.now
        events = 0
        if self.diary:
            self.diary.make_room()
        while (status := self._call_engine(until)) != arrays.REACHED:
            if self.stop.is_set():
                raise Stopped
            if status == arrays.NEEDS_ROOM:
                self._make_room(0)
            elif status == arrays.NOTICED and stops:
                return False
            elif status == arrays.PAUSED and not self.plan.discrete:
                events += event_loop.EVENTS_IN_ONE_CALL
                if events > 20 * self.plan.size + 3e6:
                    refuse_stall(self.plan, events, since, self.engine.state.now)
                    since = self.engine.state.now
                    events = 0
        return True

    def _call_engine(self, until: float) -> int:
        engine = self.engine
        kernel = self.testing.advance if self.testing and self.testing.has_begun else self._kernel
        if not self.follower:
            return kernel(engine, until)
        is_new_run = bool(engine.commands.begin)
        first_new_event = 0 if is_new_run else engine.state.logged
        engine.scratch.noticed = False
        status = kernel(engine, until)
        self.follower(first_new_event, is_new_run)
        return arrays.NOTICED if engine.scratch.noticed else status

    def make_room(self) -> None:
        """Grow whatever array of the engine is full."""
        self._make_room(0)

    def _make_room(self, moves: int) -> None:
        state = self.engine.state
        if 0 < len(state.log) < state.logged + moves + self.plan.cells:
            state.log = np.concatenate([state.log, np.zeros(len(state.log) + moves, arrays.EVENT)])
        for keeper in (self.diary, self.testing):
            if keeper:
                keeper.make_room()
        if self.engine.model.adapts:
            self._make_room_for_links()

    def _make_room_for_links(self) -> None:
        engine = self.engine
        scratch = engine.scratch
        for name, layer in zip(self.plan.layers, engine.model.layers, strict=True):
            if not layer.adapts:
                continue
            if max(layer.adjacency.links_used, scratch.planned_count) > limits.CHANGING_LINKS:
                with self.plan.at("rules"):
                    cause = f"at time {engine.state.now:.6g}, '{name}' has grown past {limits.CHANGING_LINKS:,} links"
                    raise InputError(f"{cause}. Lower the rate of form_links, or cut more")
            adjacency.make_room(layer.adjacency, 0, limits.CHANGING_LINKS + 1)
        if scratch.planned_count == len(scratch.planned_links) and not scratch.update_planned:
            room = min(4 * len(scratch.planned_links), limits.CHANGING_LINKS + 1)
            scratch.planned_links = np.zeros(room, arrays.PLANNED_LINK)
        widen_sums(engine)
