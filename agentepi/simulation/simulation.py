"""One run of one variant. The order of things at each moment is written here, once."""

import bisect
import copy
import uuid
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from agentepi.compiler.chance_checks import check_conditions
from agentepi.compiler.checks import check_intervention, check_new_numbers
from agentepi.compiler.conditions import Conditions, Request, Scaling
from agentepi.compiler.plan import Plan, Records
from agentepi.compiler.run_plan import RunPlan
from agentepi.compiler.series_checks import check_rates, refuse_fixed_keys, refuse_new_clocks
from agentepi.compiler.slots import Setting
from agentepi.compiler.timetable import Rekeying, Timetable
from agentepi.components.announcing import days_looked_back
from agentepi.components.base import Intervention
from agentepi.components.blame import blame
from agentepi.components.history import History
from agentepi.components.marks import polls
from agentepi.components.screening import ScreeningKeys
from agentepi.components.selection import EVERYONE
from agentepi.errors import InputError
from agentepi.simulation import intervening, measures
from agentepi.simulation.counters import Counters, Watched
from agentepi.simulation.driver import Driver
from agentepi.simulation.group_timer import GroupTimer
from agentepi.simulation.python import edits, slips
from agentepi.simulation.python.live_world import LiveWorld
from agentepi.simulation.python.python_side import PythonSide
from agentepi.simulation.run_state import AnyTimer, FirstStates, RunState
from agentepi.simulation.running import Running
from agentepi.simulation.snapshot import Shortcut, Snapshot
from agentepi.simulation.timed_requests import TimedRequests
from agentepi.simulation.timeline import BY_HAND, NEVER

_MOST_REMEMBERED_CONDITIONS = 16
_DAYS_TRACED_BY_HAND = 28


class Simulation(Running):
    """Makes the runs of one Plan, one after the other, in one thread.

    `reset` starts a run, and `advance` carries it to any time. Where it pauses changes no result, and no run depends
    on the one before. All that a run changes lies in `state`, in the driver's engine and in the Python side, and
    `snapshot` takes those three.

    At each moment come, in this order: the engine's events; new values of series; interventions; tests; what is done
    by hand; a rekeying; the record; Python rules. Reactions to changes follow each of these.
    """

    driver_type = Driver

    def __init__(
        self, plan: Plan, by_hand: bool = False, watched: Sequence[Watched] = (), watch_times: Sequence[float] = ()
    ) -> None:
        """Prepare for runs of a Plan.

        `by_hand` also prepares for interventions and questions that the scenario does not announce. The `watched`
        people are counted at the `watch_times`: see `counters`.
        """
        self.plan = plan
        self.view = RunPlan(plan) if plan.written else plan
        self.setting = plan.slots.first_setting
        self.rekeys: Sequence[tuple[float, int]] = ()  # `rekey` is called at these rising times, with these keys
        self.observers = plan.observers
        self._samplers = [observer for observer in self.observers if observer.writes("sample")]
        reads_history = bool(plan.plugin_outcomes) or any(observer.writes("table") for observer in self.observers)
        self._keeps_whole_log = by_hand or reads_history
        self.records = plan.records
        if by_hand:
            self.records = Records(True, plan.end, max(_DAYS_TRACED_BY_HAND, plan.records.days_of_contacts))
        elif reads_history:
            self.records = plan.records._replace(days_of_entries=plan.end)
        is_followed = by_hand or plan.reacts or any(rule.writes("step") for rule in plan.python_rules)
        self.driver = self.driver_type(plan, self.records, is_followed or self._reads_log)
        self.engine = self.driver.engine
        self.counters = Counters(plan, self.engine, watched, watch_times)
        self.state = RunState(0, [], [], TimedRequests(plan.size))
        self.edits = []
        self._timetable: Timetable | None = None
        self._timers_at_start: tuple[object, list[AnyTimer]] = (None, [])  # with the interventions that they are of
        self._remembered: dict[tuple[Request, ...], Conditions] = {}
        self.python: PythonSide | None = None
        if is_followed:
            self.driver.follower = self.python_side().follow
        elif plan.python_rules or plan.written:
            self.python_side()

    @property
    def _reads_log(self) -> bool:
        return self._keeps_whole_log or self.records.days_of_entries > 0

    def python_side(self) -> PythonSide:
        """Return the part that runs plugins. Most runs need none, or show only late that they do."""
        if self.python is None:
            self.python = PythonSide(self, self._reads_log)
        return self.python

    # A run from its start to its end

    def reset(self, run: int) -> None:
        """Start a run, with the interventions of time 0."""
        self.prepare(run)
        self.act()

    def prepare(self, run: int) -> None:
        """Start a run, and stop short of the interventions at time 0."""
        self.use_setting(self.setting, run)
        polls_due = [0.0 if polls(rule) else NEVER for rule in self.plan.python_rules]
        self.state = RunState(run, self.timers_at_start(), polls_due, TimedRequests(self.plan.size))
        self.edits = []
        self.counters.forget()
        if self.python:
            self.python.reset()
        self.driver.reset(run)
        if self._keeps_whole_log:
            states = self.engine.state.states
            unusual = np.flatnonzero(states.reshape(-1, self.plan.size) != self.engine.model.track_starts[:-1, None])
            self.state.first_states = FirstStates(unusual, states[unusual])
        self.impose()
        self._arrive(0.0)

    def timers_at_start(self) -> list[AnyTimer]:
        """Return a new timer for each intervention of the Plan."""
        interventions = self.plan.interventions_by_key
        if self._timers_at_start[0] is not interventions:
            timers = [intervening.timer_for(self.plan, interventions[key], key) for key in interventions]
            self._timers_at_start = (interventions, intervening.in_working_order(timers))
        return [timer.copy() for timer in self._timers_at_start[1]]

    def advance(self, until: float) -> None:
        """Carry the run to a time, with the interventions and the tests of that moment."""
        until = min(float(until), self.plan.end)
        while self.state.time < until:
            self._leave_moment()
            self._arrive(min(until, self._next_stop()))
            self.act()

    def approach(self, time: float) -> None:
        """Carry the run to a time, and stop short of the interventions of that moment. `act` must follow."""
        while self.state.time < time:
            self._leave_moment()
            self._arrive(min(time, self._next_stop()))
            if self.state.time < time:
                self.act()

    def finish(self) -> None:
        """Run to the end, and complete the record."""
        self.advance(self.plan.end)
        self._sample()
        self.driver.close_moment()

    # One moment

    def _next_stop(self) -> float:
        """Return the next time at which Python has something to do."""
        state = self.state
        times = [self.plan.end, *state.polls_due, *(timer.due for timer in state.timers)]
        if self._samplers:
            times.append(self.plan.row_times[state.rows_sampled])
        if len(state.rekeyings) < len(self.rekeys):
            times.append(self.rekeys[len(state.rekeyings)][0])
        stops = self.timetable.stops
        if stops and stops[-1] > state.time:
            times.append(stops[bisect.bisect(stops, state.time)])
        return max(state.time, min(times))

    def _arrive(self, time: float) -> None:
        """Let the engine's events happen up to a time, and take the values that series have from then on."""
        state = self.state
        if self.python:
            self.python.watch()
        self._run_engine(time)
        state.infections_so_far = self.engine.state.infections
        stops = self.timetable.stops
        if stops and stops[min(bisect.bisect_left(stops, time), len(stops) - 1)] == time:
            self._go_on_under(self.timetable.plan_at(time, self.plan))

    def _run_engine(self, time: float) -> None:
        """Carry the engine to a time. On the way, components react, and requests for a given time end."""
        state = self.state
        while True:
            stop = min(time, max(state.time, state.timed.due))
            if not self.driver.advance(stop, stops=True):
                state.time = max(state.time, min(stop, self.engine.state.now))
                self.catch_up()
                continue
            state.time = stop
            if state.timed.due <= stop:
                edits.follow_timed(self, state.timed.end_due(stop))
            if stop == time:
                return

    def act(self) -> None:
        """Do what the interventions and the tests have to do at this moment."""
        state = self.state
        if self.python:
            self.python.watch()  # this may be another arm's past
        if state.time >= self.plan.end:
            return
        due = [timer for timer in state.timers if timer.due <= state.time]
        if due:
            if self._reads_log:
                self._mark_log()
            intervening.intervene(self, due)
        self.catch_up()
        self.driver.hold_tests()

    def _leave_moment(self) -> None:
        """Rekey, record, and let the Python rules look at the world."""
        state = self.state
        while len(state.rekeyings) < len(self.rekeys) and self.rekeys[len(state.rekeyings)][0] <= state.time:
            self.rekey(self.rekeys[len(state.rekeyings)][1])
        self._sample()
        if self.python:
            self.python.poll()

    def _sample(self) -> None:
        state = self.state
        times = self.plan.row_times
        if not self._samplers or state.rows_sampled == len(times) or times[state.rows_sampled] > state.time:
            return
        state.rows_sampled += 1
        for observer in self._samplers:
            name = observer.name or observer.type
            with blame(observer, "sample"):
                sample = observer.sample(LiveWorld(self, name, observer))
                row = {column: np.array(values) for column, values in sample.items()}
            state.samples.setdefault(name, []).append((state.time, row))

    def _mark_log(self) -> None:
        """Note the log's length before this moment's interventions. If only triggers read it, drop what is too old."""
        engine_state = self.engine.state
        state = self.state
        middle = engine_state.logged // 2
        oldest_needed = state.time - self.records.days_of_entries - 1
        if middle > self.plan.size and engine_state.log[middle]["time"] < oldest_needed:
            engine_state.log[: engine_state.logged - middle] = engine_state.log[middle : engine_state.logged]
            engine_state.logged -= middle
            marks = state.logged_before.items()
            state.logged_before = {time: length - middle for time, length in marks if length >= middle}
        state.logged_before.setdefault(round(state.time, 9), engine_state.logged)

    def catch_up(self) -> None:
        """Make the edits that were asked for, and let components react, until this moment is at rest."""
        if self.python or self.edits:
            self.python_side().catch_up()

    def impose(self) -> None:
        """Make the engine follow all present requests."""
        self.conditions = self._conditions_asked_for()
        self.driver.impose(self.conditions)

    def _conditions_asked_for(self) -> Conditions:
        requests = [request for of_owner in self.state.requests.values() for request in of_owner]
        for timer in self.state.timers:
            if isinstance(timer, GroupTimer):
                requests += timer.requests()
        requests += self.state.timed.requests()
        # Only requests for everyone are equal from run to run.
        is_general = all(isinstance(request, Scaling) or vars(request).get("who") is EVERYONE for request in requests)
        conditions = self._remembered.get(tuple(requests)) if is_general else None
        if conditions is None:
            conditions = Conditions(self.plan, requests)
            if self.plan.discrete:
                check_conditions(self.current_plan(), self.driver.drawn, conditions)
            if is_general and len(self._remembered) < _MOST_REMEMBERED_CONDITIONS:
                self._remembered[tuple(requests)] = conditions
        return conditions

    def apply_again(self, timer: AnyTimer) -> bool:
        """Let an intervention that is in force ask anew, without doing anything twice. Tell whether it did."""
        return intervening.apply_again(self, timer)

    @property
    def in_span(self) -> bool:
        """Whether the measures that end in `_after` have begun to count."""
        return self.state.infections_before_span is not None

    def begin_span(self) -> None:
        """Let the measures that end in `_after` count from this moment, with its interventions."""
        if not self.in_span:
            self.state.infections_before_span = self.state.infections_so_far
            self.engine.state.late_peak = -1

    # Parameters

    @property
    def timetable(self) -> Timetable:
        """The values that this run's parameters have at every time."""
        assert self._timetable
        return self._timetable

    def current_plan(self) -> Plan:
        """Return `plan` with this moment's rates of infection and weights, which the engine follows by itself."""
        return self.timetable.plan_at(self.time, self.plan) if self.timetable.columns else self.plan

    def use_setting(self, setting: Setting, run: int) -> None:
        """Take the values of parameters with which the next run begins.

        Raises NeedsNewPlan if they change more than a slot can, and InputError if they are impossible. After either,
        the simulation is as it was.
        """
        timetable = self._timetable
        is_known = timetable is not None and timetable.setting is setting
        if timetable is None or not is_known or (timetable.is_random and (timetable.run != run or timetable.rekeyings)):
            timetable = Timetable(self.plan, setting, run)
        elif not timetable.columns:
            return
        plan = timetable.plan_at(0.0, self.plan)
        if plan is not self.plan and not is_known:
            check_new_numbers(self.plan, plan, run)
        if timetable.columns and timetable is not self._timetable:
            refuse_fixed_keys(plan, timetable.columns, timetable.varying)
            check_rates(plan, timetable, run)
        self._take_numbers(timetable, plan)

    def set_parameters(self, values: Mapping[str, float]) -> None:
        """Give some parameters other values, from now on. Clocks that are running are left alone."""
        setting = self.setting._replace(given={**self.setting.given, **values})
        timetable = Timetable(self.plan, setting, self.run, self.state.rekeyings)
        before = self.current_plan()
        plan = timetable.plan_at(self.time, before)
        changed = [path for path, number in plan.numbers.items() if number != before.numbers[path]]
        refuse_fixed_keys(plan, [path for path in changed if path[0] != "initial"], values)
        check_new_numbers(before, plan, self.run)
        self.driver.reschedule_exits({*self.timetable.exit_rates, *timetable.exit_rates})
        self._timetable = timetable
        self.setting = setting
        self._go_on_under(plan)

    def _take_numbers(self, timetable: Timetable, plan: Plan) -> None:
        """Give the engine other numbers, where no run goes on under them."""
        self._timetable = timetable
        self.setting = timetable.setting
        if plan is not self.plan:
            self._adopt(plan)
            self.driver.follow_plan(plan)
        self.driver.set_rates(timetable)

    def _adopt(self, plan: Plan) -> None:
        self.plan = plan
        if isinstance(self.view, RunPlan):
            self.view.follow(plan)
        else:
            self.view = plan
        if plan.discrete or len(self._remembered) >= _MOST_REMEMBERED_CONDITIONS:
            self._remembered = {}  # which were checked against other probabilities, or have other numbers

    def _go_on_under(self, plan: Plan) -> None:
        """Take other numbers in mid-run."""
        before = self.plan
        refuse_new_clocks(before, plan)
        self._adopt(plan)
        self.driver.follow_plan(plan, self.run)
        self.driver.set_rates(self.timetable)
        if self.python:
            self.python.follow_plan(before)
        asks_anew = False
        for timer in self.state.timers:
            intervention = plan.interventions_by_key.get(timer.key, timer.intervention)
            if intervention is not timer.intervention:
                timer.intervention = intervention
                asks_anew |= self.apply_again(timer)
        if asks_anew:
            self.impose()
        elif plan.discrete:
            check_conditions(plan, self.driver.drawn, self.conditions)
        self.driver.settle()

    # Snapshots

    def snapshot(self) -> Snapshot:
        """Return the whole state of the run. Taking it changes nothing."""
        driver = self.driver.snapshot(self.counters.lasting)
        python = self.python.snapshot() if self.python else None
        memories = python.memories if python else _copied(self.state.memories)
        is_edited = any(isinstance(timer, GroupTimer) and timer.for_all_groups for timer in self.state.timers)
        conditions = None if is_edited or self.state.timed.edits_selections else self.conditions
        shortcut = Shortcut(self.timetable, self.plan)
        return Snapshot(self.plan.arm, self.setting, self.state.copy(memories), conditions, driver, python, shortcut)

    def restore(self, snapshot: Snapshot, arm_timers: list[AnyTimer] | None = None) -> None:
        """Go on from a snapshot, exactly as its run would have: with its number, its layers and its parameters.

        It may be of another arm, if the two have not yet differed and that one keeps the same `records`. The parameters
        and the arm's own interventions are then this simulation's. They begin from their start, or from `arm_timers`.
        """
        saved = snapshot.state
        is_same_arm = snapshot.arm == self.plan.arm and arm_timers is None
        self._restore_numbers(snapshot, is_same_arm)
        self.driver.layers.restore(snapshot.driver.layers, saved.run)
        self.state = saved.copy({})
        self._restore_timers(is_same_arm, arm_timers)
        self.edits = []
        self.counters.forget()
        if snapshot.python or self.python:
            self.python_side().restore(snapshot.python)
        self.conditions = snapshot.conditions or self._conditions_asked_for()
        self.driver.restore(snapshot.driver, self.conditions, self.counters.lasting)
        if self.python:
            self.python.restore_memories(snapshot.python, saved.memories)
        else:
            self.state.memories = _copied(saved.memories)

    def _restore_numbers(self, snapshot: Snapshot, is_same_arm: bool) -> None:
        shortcut = snapshot.shortcut
        if is_same_arm and shortcut and shortcut.plan.slots is self.plan.slots:
            if shortcut.timetable is not self._timetable or shortcut.plan is not self.plan:
                self._take_numbers(shortcut.timetable, shortcut.plan)
            return
        setting = snapshot.setting if is_same_arm else self.setting
        timetable = Timetable(self.plan, setting, snapshot.state.run, snapshot.state.rekeyings)
        self._take_numbers(timetable, timetable.plan_at(snapshot.time, self.plan))

    def _restore_timers(self, is_same_arm: bool, arm_timers: list[AnyTimer] | None) -> None:
        timers = self.state.timers
        if not is_same_arm:
            begun = {timer.key: timer for timer in timers if timer.is_shared}
            begun |= {timer.key: timer for timer in arm_timers or ()}
            timers = self.state.timers = [begun.get(timer.key, timer) for timer in self.timers_at_start()]
        for timer in timers:
            timer.intervention = self.plan.interventions_by_key.get(timer.key, timer.intervention)

    def rekey(self, key: int) -> None:
        """Draw the run's future again, from this key. It goes on with the same law, given all that has happened.

        Momentary draws are new: attempts, the rest of every clock, tests, `world.random` and a random walk's coming
        steps. Lasting ones stay: the layers, people's factors, `world.trait`, and the delays of tests, tracing and
        isolation that have begun.
        """
        state = self.state
        rekeying = Rekeying.of(self.plan.seed, state.run, key, state.time)
        state.rekeyings += (rekeying,)
        if self.timetable.is_random:
            self._draw_walks_again()
        self.driver.rekey(rekeying.key)
        if self.python:
            self.python.rekey()

    def _draw_walks_again(self) -> None:
        self._timetable = self.timetable.rekeyed(self.plan, self.state.rekeyings)
        check_rates(self.plan, self._timetable, self.run)
        if self._timetable.stops:
            self._go_on_under(self._timetable.plan_at(self.time, self.plan))
        else:
            self.driver.set_rates(self._timetable)

    # By hand

    def intervene(self, intervention: Intervention) -> AnyTimer:
        """Add an intervention by hand. It acts as it would have from the scenario, with a start of now or later."""
        check_intervention(self.plan, intervention)
        self._keep_contacts_for(intervention)
        starting = intervention.model_copy(update={"start": max(intervention.start, self.time)})
        timer = intervening.timer_for(self.plan, starting, (BY_HAND, uuid.uuid4().hex))
        self.state.timers = intervening.in_working_order([*self.state.timers, timer])
        try:
            self._arrive(self.time)
            self.act()
        except Exception:
            self.release(timer)
            self.state.timers = [other for other in self.state.timers if other is not timer]
            raise
        self.driver.settle()
        return timer

    def _keep_contacts_for(self, intervention: Intervention) -> None:
        diary = self.driver.diary
        if not diary:
            return
        if isinstance(intervention, ScreeningKeys) and intervention.trace:
            first_result = max(intervention.start, self.time) + intervention.shortest_delay
            if max(0, first_result - intervention.trace.look_back) < diary.complete_since:
                raise InputError(f"contacts are kept for {diary.days:g} days only", key=("trace", "look_back"))
        diary.days = max(diary.days, days_looked_back(intervention))

    def release(self, timer: AnyTimer) -> None:
        """End an intervention now."""
        intervening.release(self, timer)
        self.impose()
        self.driver.settle()
        self.catch_up()

    # Results

    @property
    def samples(self) -> dict[str, list[tuple[float, Mapping[str, Any]]]]:
        """What each observer has sampled so far, with the times."""
        return self.state.samples

    def warnings(self) -> list[str]:
        """Return a sentence on each thing that a plugin has done in this run, and probably did not mean."""
        return slips.warnings_of_run(self)

    def spells(self) -> list[tuple[str, float, float]]:
        """Return the name, the start and the end of each spell of the interventions without `per`."""
        return measures.spells(self)

    def measures(self) -> dict[str, float]:
        """Return the row of summary.csv for this finished run."""
        return measures.measures(self, self._plugin_outcomes())

    def _plugin_outcomes(self) -> dict[str, float]:
        return measures.plugin_outcomes(self)

    def outcomes(self, now: float) -> dict[str, float]:
        """Return the outcomes that are no plugin's, as they stand now."""
        return measures.counted_outcomes(self, now)

    def history(self) -> History:
        """Return every change so far. It is kept only for observers that ask, and for a run by hand."""
        return measures.history(self)


def _copied(memories: dict[Hashable, dict[str, Any]]) -> dict[Hashable, dict[str, Any]]:
    return copy.deepcopy(memories) if memories else {}
