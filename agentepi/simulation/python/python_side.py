"""The components that run in Python during a run: rules that poll, methods that react, and what they edit."""

import copy
from collections import deque
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from agentepi.compiler.plan import Plan
from agentepi.compiler.run_plan import RunPlan, SavedColumns
from agentepi.components.base import Component, Rule
from agentepi.components.blame import blame
from agentepi.components.columns import names_in
from agentepi.components.marks import Change, marked_states, reacting_methods
from agentepi.errors import InputError
from agentepi.simulation.group_timer import GroupTimer
from agentepi.simulation.python import slips
from agentepi.simulation.python.column_readers import ColumnReaders
from agentepi.simulation.python.deferred_moves import DeferredMoves
from agentepi.simulation.python.edits import make_edits
from agentepi.simulation.python.live_world import LiveWorld, let_act
from agentepi.simulation.python.world_view import Group
from agentepi.simulation.run_state import AnyTimer
from agentepi.simulation.running import Running

if TYPE_CHECKING:
    from agentepi.simulation.python.crowd import Crowd, SavedCrowd

_MOST_CHANGES_AT_ONCE = 100  # for each person
_FEW_EVENTS = 8  # so few are sifted quicker in Python than by NumPy
Memories = dict[Hashable, dict[str, Any]]


class _Reaction(NamedTuple):
    """A method that reacts to entries into the states of a mask."""

    owner: Hashable
    component: Component
    method: str
    states: int
    timer: AnyTimer | None  # an intervention reacts only while it is in force


class _Event(NamedTuple):
    """A change of state that has yet to be reacted to. -1 is no source, and no state before."""

    person: int
    source: int
    before: int
    after: int


class PythonSnapshot(NamedTuple):
    """What plugins have written during a run."""

    memories: Memories
    columns: SavedColumns | None
    crowd: "SavedCrowd | None"


def _are_among(mask: int, states: np.ndarray) -> np.ndarray:
    return (mask >> states.astype(np.int64)) & 1 == 1


class PythonSide:
    """Calls the plugins of one simulation. Between two moments, no change waits for reactions and no edit is open."""

    def __init__(self, simulation: Running, keeps_log: bool) -> None:
        """Without `keeps_log`, nothing else reads the engine's log, and it is emptied as it is read."""
        self._simulation = simulation
        self._keeps_log = keeps_log
        self._readers = ColumnReaders(simulation) if simulation.plan.written else None
        self.crowd: Crowd | None = None
        self.halves = False  # whether rules poll twice as often as they say
        self._watching: tuple[list[AnyTimer], Plan] | None = None  # what the reactions were listed for
        self._reactions: list[_Reaction] = []
        self._events: deque[_Event] = deque()
        self._is_catching_up = False

    def reset(self) -> None:
        """Forget the last run."""
        self._events.clear()
        if self._readers:
            self._readers.reset()

    def follow_plan(self, before: Plan) -> None:
        """Put the written columns back into the rules that have just taken other numbers."""
        if self._readers and self._simulation.plan.rules is not before.rules:
            self._readers.follow_all()

    # Snapshots

    def snapshot(self) -> PythonSnapshot:
        """Return what plugins have written. Any agents in it stand there by their numbers."""
        simulation = self._simulation
        columns = simulation.view.snapshot() if isinstance(simulation.view, RunPlan) else None
        memo: dict[int, Any] = {id(simulation.plan.population): simulation.plan.population}
        crowd = self.crowd.snapshot(memo) if self.crowd else None
        return PythonSnapshot(copy.deepcopy(simulation.state.memories, memo), columns, crowd)

    def restore(self, saved: PythonSnapshot | None) -> None:
        """Put back the written columns. This comes before the engine's state, which depends on them."""
        self._events.clear()
        if self._readers:
            assert saved
            assert saved.columns
            self._readers.restore(saved.columns)

    def restore_memories(self, saved: PythonSnapshot | None, memories: Memories) -> None:
        """Put back the agents and the components' memories. This comes after the engine's state, which agents show."""
        population = self._simulation.plan.population
        memo: dict[int, Any] = {id(population): population}
        if self.crowd or (saved and saved.crowd):
            self._agents().restore(saved.crowd if saved else None, memo)
        self._simulation.state.memories = copy.deepcopy(memories, memo)

    def rekey(self) -> None:
        """Give the agents' own generators the run's new key."""
        if self.crowd:
            self.crowd.rekey()

    # Rules that poll

    def poll(self) -> None:
        """Let the rules that are due look at the world. Each sees it as it was before any of them."""
        simulation = self._simulation
        polls_due = simulation.state.polls_due
        due = [index for index, time in enumerate(polls_due) if time <= simulation.time]
        if not due:
            return
        moves = DeferredMoves(simulation.plan.cells)
        for index in due:
            rule = simulation.plan.python_rules[index]
            polls_due[index] = self._next_poll(rule)
            simulation.state.requests[index] = []
            world = LiveWorld(simulation, index, rule)
            world.begin_poll(moves, polls_due[index])
            with blame(rule, "update"):
                let_act(rule.update, world)
            if rule.writes("step"):
                with blame(rule, "step"):
                    self._step(rule, world)
        simulation.impose()
        self._follow_edits()
        if moves.states is not None:
            simulation.driver.defer_moves(moves.states, moves.sources)
        self.catch_up()

    def _next_poll(self, rule: Rule) -> float:
        """Return when a rule next looks at the world: as the next phase begins, or after its own interval."""
        calendar = self._simulation.plan.calendar
        now = self._simulation.time
        if calendar.discrete or rule.every is None:
            phase = calendar.phase_at(now)
            end = calendar.end_of(phase)
            if not self.halves:
                return end
            middle = calendar.moment((calendar.end_of(phase - 1) + end) / 2)
            return middle if now < middle else end
        every = rule.every / 2 if self.halves else rule.every
        return calendar.moment((round(now / every) + 1) * every)

    def _step(self, rule: Rule, world: LiveWorld) -> None:
        states = marked_states(rule, "step", world.states)
        who = None if world.chosen.is_everyone else world.select()
        if states is not None:
            who = world.is_in(states) if who is None else who & world.is_in(states)
        self._agents().step(rule.step, world, who)

    def _agents(self) -> "Crowd":
        if self.crowd is None:
            from agentepi.simulation.python.crowd import Crowd  # which loads Mesa

            self.crowd = Crowd(self._simulation)
            self.crowd.begin_run()
            if any(rule.writes("step") for rule in self._simulation.plan.python_rules):
                self.crowd.make_everyone()
        return self.crowd

    # Changes of state

    def watch(self) -> None:
        """Tell the engine at which changes to stop."""
        plan = self._simulation.plan
        timers = self._simulation.state.timers
        if self._watching and self._watching[0] is timers and self._watching[1] is plan:
            return
        self._watching = (timers, plan)
        self._reactions = []
        for index, rule in enumerate(plan.python_rules):
            self._add_reactions(index, rule, None)
        for timer in timers:
            self._add_reactions(timer.key, timer.intervention, timer)
        for observer in plan.observers:
            self._add_reactions(observer.name or observer.type, observer, None)
        stopping_states = 0
        for reaction in self._reactions:
            stopping_states |= reaction.states
        self._simulation.engine.conditions.stopping_states = stopping_states

    def _add_reactions(self, owner: Hashable, component: Component, timer: AnyTimer | None) -> None:
        plan = self._simulation.plan
        for method in reacting_methods(component.__class__):
            with blame(component, method):
                states = marked_states(component, method, plan.states)
            mask = plan.mask(plan.states if states is None else states)
            self._reactions.append(_Reaction(owner, component, method, mask, timer))

    def follow(self, first: int, is_new_run: bool) -> None:
        """Note the changes of the engine's last call, which are in the log from its place `first` on."""
        engine = self._simulation.engine
        if is_new_run:
            self._begin_run()
        if self.crowd:
            self.crowd.forget_moment()
        last = engine.state.logged
        if last == first:
            return
        log = engine.state.log[first:last]
        watched = engine.conditions.stopping_states
        if last - first < _FEW_EVENTS:
            rows = log.tolist()
            people = [row[1] for row in rows]
        else:
            rows = log[_are_among(watched, log["after"])].tolist() if watched else []
            people = log["person"].tolist() if self.crowd and self.crowd.people else []
        for _, person, source, before, after, _ in rows:
            if watched >> after & 1:
                self._events.append(_Event(person, source, before, after))
        if self.crowd:
            self.crowd.follow(people)
        if not self._keeps_log:
            engine.state.logged = 0

    def _begin_run(self) -> None:
        """Let the people whom `initial` has placed count as changes."""
        plan = self._simulation.plan
        if self.crowd:
            self.crowd.begin_run()
        if not plan.reacts:
            return
        tracks = self._simulation.engine.state.states.reshape(-1, plan.size)
        for numbers, states in zip(plan.selector.numbers, tracks, strict=True):
            for person in np.flatnonzero(states != numbers[0]).tolist():
                self._events.append(_Event(person, -1, -1, int(states[person])))

    def catch_up(self) -> None:
        """Make the edits that were asked for, and let components react, until this moment is at rest."""
        if self._is_catching_up:
            return
        self._is_catching_up = True
        try:
            self._follow_edits()
            self._drop_ended()
            events_left = _MOST_CHANGES_AT_ONCE * (self._simulation.plan.cells + 10)
            while self._events:
                event = self._events.popleft()
                events_left -= 1
                for reaction in self._reactions:
                    if reaction.states >> event.after & 1:
                        self._react(reaction, event, is_endless=events_left < 0)
        finally:
            self._is_catching_up = False

    def _drop_ended(self) -> None:
        """End what the reactions of an intervention have asked for, once it is no longer in force."""
        requests = self._simulation.state.requests
        ended: list[Hashable] = []
        for reaction in self._reactions:
            timer = reaction.timer
            if isinstance(timer, GroupTimer):
                if timer.endings:
                    stopped = timer.endings[-1][1]
                    still_stopped = stopped[~timer.is_active[stopped]]
                    ended += [((timer.key, group), reaction.method) for group in still_stopped.tolist()]
            elif timer and not timer.active:
                ended.append((timer.key, reaction.method))
        dropped = [requests.pop(asker, None) for asker in ended]
        if any(dropped):
            self._impose()

    def _react(self, reaction: _Reaction, event: _Event, is_endless: bool) -> None:
        simulation = self._simulation
        owner, component, method, _, timer = reaction
        group = None
        if isinstance(timer, GroupTimer):
            group = Group(timer.grouping, int(timer.grouping.group_of[event.person]))
            owner = (timer.key, group.number)
            if not timer.is_active[group.number]:
                return
        elif timer and not timer.active:
            return
        world = LiveWorld(simulation, owner, component, group)
        if not world.selects(event.person):
            return
        crowd = self._agents()
        names = simulation.plan.states
        asker = world.asker = (owner, method)
        before = None if event.before < 0 else names[event.before]
        source = None if event.source < 0 else crowd.person(event.source)
        change = Change(crowd.person(event.person), before, names[event.after], source)
        asked_before = simulation.state.requests.pop(asker, None)
        with blame(component, method):
            if is_endless:
                raise InputError(f"at time {simulation.time:g}, its moves set off reactions without end")
            crowd.call(getattr(component, method), (change,), world, is_step=False)
        asked_now = simulation.state.requests.get(asker, [])
        if asked_before:
            slips.note_replaced_requests(simulation, component, method, asked_before, asked_now)
        if asked_before or asked_now:
            self._impose()
        self._follow_edits()

    def _impose(self) -> None:
        self._simulation.impose()
        self._simulation.driver.settle()

    # Edits

    def _follow_edits(self) -> None:
        """Make the edits that wait, and let all that reads a written column follow it."""
        simulation = self._simulation
        view = simulation.view
        if simulation.edits:
            edits = simulation.edits
            simulation.edits = []
            make_edits(simulation, edits)
            if self.crowd:
                self.crowd.forget_moment()
        if self._readers and isinstance(view, RunPlan) and view.changed:
            columns, people = view.take_changes()
            self._readers.follow(columns, people)
            asks_anew = False
            for timer in simulation.state.timers:
                if columns & names_in(timer.intervention):
                    asks_anew |= simulation.apply_again(timer)
            if asks_anew:
                self._impose()
