"""The World of a run that is under way. What only looks is in `WorldView`, and restrictions are in `Requester`."""

import math
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any

import numpy as np

from agentepi.compiler.chance_checks import check_exits
from agentepi.compiler.checks import check_profiles_on_links
from agentepi.compiler.conditions import Closure, Exit, Isolating, Request
from agentepi.compiler.run_plan import RunPlan
from agentepi.compiler.screenings import Screening, screening_for
from agentepi.components.announcing import announcement_of
from agentepi.components.base import Component, Intervention, Observer, Trigger
from agentepi.components.columns import written_columns
from agentepi.components.network import Groups, Links
from agentepi.components.screening import ScreeningKeys
from agentepi.components.world import Names, World
from agentepi.engine.draws import key_for, uniforms
from agentepi.errors import InputError
from agentepi.simulation.python import plugin_arguments, slips
from agentepi.simulation.python.deferred_moves import DeferredMoves
from agentepi.simulation.python.requests import Compliers
from agentepi.simulation.python.world_view import Group, WorldView
from agentepi.simulation.run_state import SeenMove
from agentepi.simulation.running import ClockRestart, Edit, LinkEdit, Regrouping, Running
from agentepi.simulation.temporary_edits import ALL_GROUPS
from agentepi.simulation.timed_requests import Absence, Timed


def let_act(method: Callable[[World], object], world: World) -> None:
    """Call a rule's `update` or an intervention's `apply`, which must return nothing."""
    if method(world) is not None:
        raise InputError("what this method returns is not used: act through the world, as in world.set_rate(...)")


class LiveWorld(WorldView, World):
    """The world as one component sees and changes it at one moment.

    A component *asks* for what holds until it asks anew, such as a closure or a rate. It *acts* with all that is done
    once: a move, a write, an edit, a tally, and a request for a given time.
    """

    def __init__(
        self, simulation: Running, owner: Hashable, component: Component | None, group: Group | None = None
    ) -> None:
        super().__init__(simulation, owner, component, group)
        self.asker = owner  # under which its requests are kept; each reaction has its own
        self.only_asks = False  # it is called again for its requests, so its acts are not repeated
        self.begins_spell = False  # of an intervention, whose tests then begin afresh
        self.has_acted = False
        self.needs_to_last = False  # something that it did ends with its intervention
        self._deferred: DeferredMoves | None = None
        self._next_poll = math.inf

    def __dir__(self) -> list[str]:
        return dir(World)  # all else is for agentepi itself

    def begin_poll(self, moves: DeferredMoves, next_poll: float) -> None:
        """Serve a rule that polls. Its moves wait in `moves`, and it polls again at the time `next_poll`."""
        self._deferred = moves
        self._next_poll = next_poll

    @property
    def interval(self) -> float:
        """For a rule, the time until its next update."""
        return 0.0 if self._deferred is None else float(self._next_poll - self._simulation.time)

    # Moves and clocks

    def move(self, people: Any, to: str, *, source: Any = None) -> None:
        """Put people into a state: at once, but in a rule's `update` with the coming update."""
        self.state_number(to)
        numbers, is_listed = self._numbers_of(people)
        self.move_numbers(numbers, to, self._sources(source, numbers, is_listed))

    def move_numbers(self, people: np.ndarray, to: str, sources: np.ndarray | None) -> None:
        """Do `move` with arguments that are checked: people's numbers, and a source for each."""
        if not self._may_act() or not len(people):
            return
        state = self.state_number(to)
        offset = self._plan.offset(to)
        states = self._engine.state.states
        would_change = states[people + offset] != state
        if not self.chosen.is_everyone:
            would_change &= self.selects(people)
        (kept,) = would_change.nonzero()
        if not len(kept):
            return
        may_repeat = len(kept) > 1 and (people[kept[1:]] <= people[kept[:-1]]).any()
        if may_repeat:
            if sources is not None:  # of several who infect someone at once, each is as likely to be the source
                kept = kept[np.argsort(uniforms(self.key_now("source"), len(kept)))]
            kept = kept[np.unique(people[kept], return_index=True)[1]]
        people = people[kept]
        sources = None if sources is None else sources[kept]
        self._note_moves(states[people + offset], to, sources)
        if self._deferred is not None:
            self._deferred.add(people, offset, state, sources, self._draws_by_state)
        else:
            self._simulation.driver.move(people + offset, state, sources)
            self._after_acting()

    def _draws_by_state(self) -> np.ndarray:
        keys = [key_for(*self._momentary(), "wish", self.time, name) for name in self.states]
        return np.array([uniforms(key, self._plan.size) for key in keys])

    def _note_moves(self, before: np.ndarray, to: str, sources: np.ndarray | None) -> None:
        """Note from which states people move, for the warning of infections that are not counted."""
        if self._plan.offset(to):
            return
        kinds = 2 * before.astype(np.int64)  # the lowest bit tells whether there is a source
        if sources is not None:
            kinds += sources >= 0
        suspect = slips.suspect_name(self._component)
        for kind in np.bincount(kinds).nonzero()[0].tolist():
            state, has_source = divmod(kind, 2)
            self._simulation.state.moves_seen.add(SeenMove(self._plan.states[state], to, bool(has_source), suspect))

    def restart_clock(self, people: Any, track: str | None = None) -> None:
        """Let people's time in their state begin again, and draw anew when they leave it."""
        offset = 0 if track is None else self._plan.offset(self._first_state_on(track))
        numbers, _ = self._numbers_of(people)
        numbers = numbers[self.selects(numbers)]
        if self._may_act() and len(numbers):
            self._edit(ClockRestart(numbers + offset))

    # Rates and chances

    def set_rate(self, state: str, to: str, rate: Any, *, source: Any = None, duration: float | None = None) -> None:
        """Let people in `state` move `to` another at this rate."""
        request = self._exit(state, to, self._amounts(rate, "a rate"), source, is_rate=True)
        if duration is None:
            request = replace(request, until=self._next_poll)
        self._ask(request, duration)

    def set_chance(
        self, state: str, to: str, chance: Any, *, source: Any = None, duration: float | None = None
    ) -> None:
        """Let people in `state` move `to` another with this chance in each update."""
        if not self._plan.discrete:
            raise InputError("a chance for each update belongs to discrete mode. Use set_rate")
        self._ask(self._exit(state, to, self._amounts(chance, "a chance", 1), source, is_rate=False), duration)

    def _exit(self, state: str, to: str, values: np.ndarray, source: Any, is_rate: bool) -> Exit:
        plan = self._plan
        if self.state_number(state) == self.state_number(to):
            raise InputError(f"a move must lead to another state than '{to}'")
        if plan.track_of[state] != plan.track_of[to]:
            raise InputError(f"a move stays within one track, but '{state}' and '{to}' are on two")
        if not self.chosen.is_everyone:
            values = values * self.select()
        exits = self._exits_asked_for()
        taken_keys = {other.key for other in exits}
        key = key_for(self._type(), state, to)
        while key in taken_keys:
            key = key_for(key)
        sources = None if source is None else self._sources(source, np.arange(plan.size), is_listed=False)
        request = Exit(state, to, is_rate, np.full(plan.size, values), key, sources)
        if not is_rate:
            check_exits(plan, [*exits, request], state)
        self._note_exit(request)
        return request

    def _exits_asked_for(self) -> list[Exit]:
        state = self._simulation.state
        requests: list[Request | Absence] = [request for asked in state.requests.values() for request in asked]
        requests += state.timed.requests()
        requests += [edit.request for edit in self._simulation.edits if isinstance(edit, Timed)]
        return [request for request in requests if isinstance(request, Exit)]

    def _note_exit(self, request: Exit) -> None:
        """Note the moves that a rate or a chance may make, as `_note_moves` does."""
        if self._plan.offset(request.state):
            return
        move = SeenMove(request.state, request.to, False, slips.suspect_name(self._component))
        moves_seen = self._simulation.state.moves_seen
        if request.sources is None:
            if move not in moves_seen and request.values.any():
                moves_seen.add(move)
            return
        moves_seen.add(move._replace(has_source=True))
        if move not in moves_seen:
            is_exposed = (request.values > 0) & (self._engine.first_track == self.state_number(request.state))
            if (is_exposed & (request.sources < 0)).any():
                moves_seen.add(move)

    # Columns

    def set_column(self, name: str, values: Any, people: Any = None) -> None:
        """Write into a column: one number, or one for each."""
        view = self._writer_of(name)
        numbers, is_listed = (np.arange(view.size), False) if people is None else self._numbers_of(people)
        values = plugin_arguments.for_each(np.asarray(values, float), numbers, is_listed, view.size, "values")
        wrong = np.flatnonzero(~np.isfinite(values))
        if len(wrong):
            self._refuse_value(name, numbers[wrong[0]], values[wrong[0]])
        if self._may_act():
            kept = self.selects(numbers)
            view.write(name, numbers[kept], values[kept], self._time_of_writes(), self._engine.state.logged)
            self._after_acting()

    def set_cell(self, name: str, person: int, value: float) -> None:
        """Do `set_column` for one person, without the cost of arrays."""
        view = self._writer_of(name)
        if not math.isfinite(value):
            self._refuse_value(name, person, value)
        if self._may_act() and self.selects(person):
            view.write(name, person, float(value), self._time_of_writes(), self._engine.state.logged)
            self._after_acting()

    def _time_of_writes(self) -> float:
        """Return the time at which History shows a write.

        Rules come after the record of their moment. But what they write at time 0 is how the run begins.
        """
        time = self._simulation.time
        if time and self._deferred is not None:
            return math.nextafter(time, math.inf)
        return time

    def _writer_of(self, column: str) -> RunPlan:
        if self._plan.selector.is_track(column) and column not in self._plan.written:
            raise InputError(f"'{column}' is a track. To change a state on it, set person.state or use world.move")
        if not (isinstance(self._plan, RunPlan) and column in written_columns(self._plan.population)):
            hint = f'give the component a key such as `column: WrittenColumn = "{column}"`'
            raise InputError(f"the column '{column}' cannot be written. To announce it, {hint}")
        return self._plan

    def _refuse_value(self, column: str, person: int, value: float) -> None:
        whose = f"person '{self.population.ids[person]}' at time {self.time:g}"
        raise InputError(f"the column '{column}' must hold finite numbers, but gets {value} for {whose}")

    # Contacts

    def set_links(self, layer: str, pairs: Any, weight: Any = 1, *, temporary: bool | None = None) -> None:
        """Add or reweigh links, or with a weight of 0 cut them."""
        network = self._simulation.driver.drawn[self._layer(layer)].network
        if not isinstance(network, Links):
            hint = "Use regroup" if isinstance(network, Groups) else "Give it 'aggregate: true'"
            raise InputError(f"the layer '{layer}' has no stored links. {hint}, or use a layer such as erdos_renyi")
        ends = plugin_arguments.pairs(pairs, self._plan.size)
        weights = plugin_arguments.weights(weight, len(ends))
        check_profiles_on_links(self._plan, layer)
        owner = self._owner_of_edit("set_links", layer, temporary)
        kept = self.selects(ends[:, 0]) | self.selects(ends[:, 1])
        if self._may_act() and kept.any():
            self._edit(LinkEdit(layer, ends[kept], weights[kept], owner))

    def regroup(self, layer: str, people: Any, to: Any, *, out_of: Any = None, temporary: bool | None = None) -> None:
        """Move people out of a group, or out of all of theirs, and into another."""
        network = self._simulation.driver.drawn[self._layer(layer)].network
        if not isinstance(network, Groups):
            raise InputError(f"the layer '{layer}' has no groups. For links, use set_links")
        numbers, is_listed = self._numbers_of(people)
        size = self._plan.size
        count = len(network.sizes)

        def group_of_each(given: Any, below: int) -> np.ndarray:
            places = plugin_arguments.whole(given, -1, below, "a group")
            return plugin_arguments.for_each(places, numbers, is_listed, size, "groups")

        joined = group_of_each(-1 if to is None else to, count + max(size, len(numbers)))
        left = np.full(len(numbers), ALL_GROUPS) if out_of is None else group_of_each(out_of, count)
        owner = self._owner_of_edit("regroup", layer, temporary)
        kept = self.selects(numbers)
        if self._may_act() and kept.any():
            self._edit(Regrouping(layer, numbers[kept], joined[kept], left[kept], owner))

    def _owner_of_edit(self, method: str, layer: str, temporary: bool | None) -> Hashable | None:
        """Return with whom an edit of contacts ends, or None if it lasts."""
        if temporary is None:
            slips.note_lasting_edit(self._simulation, self._component, method, layer)
        elif not isinstance(temporary, bool | np.bool_):
            raise InputError(f"'temporary' must be True or False, but is {temporary!r:.40}")
        if not temporary:
            return None
        if not isinstance(self._component, Intervention):
            raise InputError("a temporary edit ends with its intervention, so only an intervention can make one")
        self.needs_to_last = True
        return self._owner

    # Tests and tallies

    def test(self, keys: Any) -> None:
        """Test people in rounds. If the same call was made last time, its rounds keep their rhythm."""
        if not isinstance(keys, ScreeningKeys):
            keys = ScreeningKeys.model_validate(keys, context=self._plan.context)
        diary = self._simulation.driver.diary
        if keys.memory > (diary.days if diary else 0):
            hint = f"Put @announces(look_back={keys.memory:g}) above the class"
            raise InputError(f"the run does not remember the contacts of {keys.memory:g} days. {hint}")
        asked = self._simulation.state.requests.get(self.asker, ())
        earlier_tests = sum(isinstance(request, Screening) for request in asked)
        goes_on = self.only_asks or not self.begins_spell
        asker = (self.asker, earlier_tests)
        self._ask(screening_for(self._plan.selector, asker, keys, self.chosen, self.everyone, goes_on), None)

    def tally(self, name: str, amount: float = 1) -> None:
        """Add to a measure of the run."""
        may_act = self._may_act()
        if name not in announcement_of(self._component).tallies:
            raise InputError(f'the tally {name!r} is not announced. Put @announces(tallies="{name}") above the class')
        if isinstance(amount, np.generic):
            amount = amount.item()
        if not isinstance(amount, int | float) or not math.isfinite(amount):
            raise InputError(f"the tally '{name}' needs one finite number, but got {amount!r:.40}")
        if may_act:
            tallies = self._simulation.state.tallies
            tallies[name] = tallies.get(name, 0) + amount

    # Requests

    def close(
        self, layers: Names, *, instead: str | None = None, people: Any = None, duration: float | None = None
    ) -> None:
        """Keep people away from layers. For a given time and a list of people, that needs no array for everyone."""
        if duration is None or people is None or isinstance(people, Compliers):
            super().close(layers, instead=instead, people=people, duration=duration)
            return
        instead = None if instead is None else self._layer(instead)
        absence = Absence(self.layer_names(layers), instead, self.chosen.excluded)
        numbers, is_listed = self._numbers_of(people)
        if is_listed:
            numbers = np.array(sorted(set(numbers.tolist())), np.int64)  # for a few people, far quicker than np.unique
        if self.chosen.people is not None:
            numbers = numbers[self.chosen.people[numbers]]
        timed = Timed(self._end_of(duration), self._owner, absence, numbers)
        if self._may_act() and len(numbers):
            self._edit(timed)

    def _ask(self, request: Request, duration: float | None) -> None:
        self._refuse_observer()
        if isinstance(request, Isolating) and not len(self._engine.state.left_at):
            raise InputError("a component that isolates must not say may_isolate = False")
        if duration is None:
            self._simulation.state.requests.setdefault(self.asker, []).append(request)
            return
        timed = Timed(self._end_of(duration), self._owner, request)
        if isinstance(request, Closure) and request.who.people is not None:
            absence = Absence(request.layers, request.instead, request.who.excluded)
            timed = timed._replace(request=absence, people=np.flatnonzero(request.who.people))
        if self._may_act():
            self._edit(timed)

    def _end_of(self, duration: float) -> float:
        """Return when a request for a given time ends. Its intervention must not count as done before that."""
        self.needs_to_last = True
        return self._plan.calendar.moment(self.time + plugin_arguments.days(duration, "duration"))

    # Acts

    def _may_act(self) -> bool:
        """Note that the component wants to act, and tell whether that is carried out."""
        if not self.has_acted:
            self._refuse_observer()
        self.has_acted = True
        return not self.only_asks

    def _refuse_observer(self) -> None:
        if isinstance(self._component, Observer | Trigger):
            who = "a trigger" if isinstance(self._component, Trigger) else "an observer"
            raise InputError(f"{who} may look at the world, but not change it")

    def _edit(self, edit: Edit) -> None:
        """Have an edit made when the component's method returns."""
        self._simulation.edits.append(edit)
        self._after_acting()

    def _after_acting(self) -> None:
        if self._component is None:  # by hand, where there is no method whose end to wait for
            self._simulation.catch_up()

    # Arguments

    def _numbers_of(self, people: Any) -> tuple[np.ndarray, bool]:
        """Return people's numbers, and whether they were given as a list of such."""
        if isinstance(people, Compliers):
            people = self._complying_now(people)
        return plugin_arguments.numbers(people, self._plan.size)

    def _sources(self, given: Any, people: np.ndarray, is_listed: bool) -> np.ndarray | None:
        if given is None:
            return None
        sources = plugin_arguments.sources(given, self._plan.size)
        return plugin_arguments.for_each(sources, people, is_listed, self._plan.size, "sources").astype(np.int32)
