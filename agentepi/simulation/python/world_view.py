"""The part of a run's World that changes nothing: looking, counting and drawing."""

from collections.abc import Hashable, Iterable
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from agentepi.compiler.grouping import Grouping
from agentepi.components.base import Component, Intervention, Rule, where_of
from agentepi.components.network import Network
from agentepi.components.selection import Selection, state_masks
from agentepi.components.world import Names
from agentepi.engine.draws import key_for, uniforms
from agentepi.errors import InputError, unknown
from agentepi.simulation.python import neighbours, plugin_arguments
from agentepi.simulation.python.requests import Compliers, Requester
from agentepi.simulation.running import Running


class Group(NamedTuple):
    """The group that one copy of an intervention with `per` is for."""

    grouping: Grouping
    number: int


class WorldView(Requester):
    """What one component sees of a run at one moment. Its memory is that of `owner`."""

    def __init__(
        self, simulation: Running, owner: Hashable, component: Component | None, group: Group | None = None
    ) -> None:
        super().__init__(simulation.view, component)
        self._simulation = simulation
        self._engine = simulation.engine
        self._owner = owner
        self._group = group
        if group:
            self.chosen &= Selection(group.grouping.group_of == group.number)

    @property
    def time(self) -> float:
        """The time now."""
        return float(self._simulation.time)  # its spelling is part of the keys of draws

    @property
    def memory(self) -> dict[str, Any]:
        """The component's own notes."""
        return self._simulation.state.memories.setdefault(self._owner, {})

    # States

    @property
    def state(self) -> np.ndarray:
        """Each person's state on the first track, as its place in `states`."""
        return plugin_arguments.state_numbers(self._engine.first_track)

    @property
    def time_in_state(self) -> np.ndarray:
        """How long each person has been in their state on the first track."""
        return self._ages(slice(self._plan.size))

    def on_track(self, track: str) -> tuple[np.ndarray, np.ndarray]:
        """Return what `state` and `time_in_state` give for the first track, for any track."""
        cells = self.cells_of(self._first_state_on(track))
        return plugin_arguments.state_numbers(self._engine.state.states[cells]), self._ages(cells)

    def _first_state_on(self, track: str) -> str:
        if track not in self._plan.tracks:
            raise InputError(unknown("track", track, self._plan.tracks))
        return self._plan.tracks[track][0]

    def cells_of(self, state: str) -> slice:
        """Return everyone's cells on the track of a state."""
        offset = self._plan.offset(state)
        return slice(offset, offset + self._plan.size)

    def _ages(self, cells: slice) -> np.ndarray:
        return np.maximum(0, self.time - self._engine.state.people["entered"][cells])

    def is_in(self, *states: str | Iterable[str]) -> np.ndarray:
        """Return who is in one of these states."""
        inside = np.zeros(self._plan.size, bool)
        for given in states:
            for name in plugin_arguments.listed(given, []):
                number = self.state_number(name)
                inside |= self._engine.state.states[self.cells_of(name)] == number
        return inside

    # Selections

    def select(self, where: Any = None) -> np.ndarray:
        """Return who is selected now by a `where`. Without one, by this component's own."""
        return self._holds(self.chosen if where is None else self._plan.selector.read(where))

    def _holds(self, who: Selection) -> np.ndarray:
        if who.excluded:
            return who.holds(state_masks(self._engine.state.states.reshape(-1, self._plan.size)))
        return np.ones(self._plan.size, bool) if who.people is None else who.people.copy()

    def selects(self, people: Any) -> Any:
        """Tell whether people are chosen now, for one person's number or for an array of them."""
        if self.chosen.is_everyone:
            return True if isinstance(people, int) else np.ones(len(people), bool)
        if self.chosen.people is not None and not self.chosen.excluded:
            return self.chosen.people[people]
        states = state_masks(self._engine.state.states.reshape(-1, self._plan.size)[:, people])
        return self.chosen.holds(states, people)

    def _complying_now(self, compliers: Compliers) -> np.ndarray:
        return np.any([self._holds(part) for part in compliers.parts], axis=0)

    # Counts

    @property
    def counts(self) -> dict[str, int]:
        """How many people are in each state."""
        return dict(zip(self._plan.states, self._engine.state.counts.tolist(), strict=True))

    @property
    def everyone(self) -> int:
        """The number of people that a share is of: the population, or with `per` the group."""
        if self._group:
            return int(self._group.grouping.sizes[self._group.number])
        return self._plan.size

    def count(self, states: Names = None, *, within: float | None = None) -> int:
        """Count the selected people who are in these states. With `within`, count their entries in that many days."""
        if self._group and within is None and self._identity() is not None:
            return int(self.count_by(self._group.grouping, states, None)[self._group.number])
        names = plugin_arguments.listed(states, self._plan.first_track)
        numbers = set(map(self.state_number, names))
        tracks = {self._plan.track_of[name] for name in names}
        if within is None and self.chosen.is_everyone and len(tracks) == 1:
            return sum(self._engine.state.counts.item(number) for number in numbers)
        return int(self._counted(names, within, self.chosen, None))

    def count_by(self, grouping: Grouping, states: Names, within: float | None) -> np.ndarray:
        """Count as `count` does, in every group at once."""
        names = plugin_arguments.listed(states, self._plan.first_track)
        return np.asarray(self._counted(names, within, self._plan.chosen(self._component), grouping))

    def _counted(self, states: list[str], within: float | None, who: Selection, grouping: Grouping | None) -> Any:
        simulation = self._simulation
        mask = sum({1 << self.state_number(state) for state in states})
        if within is None and self._engine.commands.begin:  # the engine of a dry run never starts, and cannot count
            is_counted = self._holds(who) & WorldView.is_in(self, states)
            if grouping is None:
                return is_counted.sum()
            return np.bincount(grouping.group_of[is_counted], minlength=len(grouping.names) + 1)[:-1]
        if within is None:
            return simulation.counters.level(mask, who, self._identity(), grouping)
        within = plugin_arguments.days(within, "within")
        if min(within, self._plan.end) > simulation.records.days_of_entries:
            hint = f"Put @announces(entries_within={within:g}) above the class"
            raise InputError(f"the run does not remember the entries of {within:g} days. {hint}")
        return simulation.counters.entries(mask, who, self.time - within, simulation.state.logged_before, grouping)

    def _identity(self) -> Hashable | None:
        """Return something that is equal for components whose `where` selects alike for the whole run, or else None."""
        component = self._component
        has_rota = isinstance(component, Intervention) and component.rota_
        if self._plan.written or has_rota or id(component) in self._plan.describers:
            return None
        return repr(where_of(component) if component else None)

    # Contacts

    def present(self, layer: str) -> np.ndarray:
        """Return who is on the layer now."""
        return neighbours.present(self._simulation, self._layer(layer))

    def network(self, layer: str) -> Network:
        """Return the layer's contacts as they are now, for reading only."""
        return plugin_arguments.read_only(self._simulation.driver.network(self._layer(layer)))

    def _has_groups(self, layer: str) -> bool:
        return self._simulation.driver.drawn[layer].has_groups

    def contacts_with(
        self, people: Any, layers: Names = None, *, now: bool = True, weighted: bool = False
    ) -> np.ndarray:
        """Count each person's contacts among `people`, or sum their values."""
        load = self._load(people)
        return neighbours.count_among(self._simulation, sorted(self.layer_names(layers)), load, now, weighted)

    def pick_contact(self, people: Any, layers: Names = None, *, now: bool = True, purpose: str = "") -> np.ndarray:
        """Draw for each person, by weight, one of the contacts that `contacts_with` counts."""
        names = sorted(self.layer_names(layers))
        draws = self.random(f"contact {purpose}")
        draws_in_group = self.random(f"member {purpose}")
        return neighbours.pick_among(self._simulation, names, self._load(people), now, draws, draws_in_group)

    def _load(self, people: Any) -> np.ndarray:
        """Return what each person counts for as a contact: a truth value or an amount."""
        if people is None:
            return np.ones(self._plan.size, bool)
        if isinstance(people, Compliers):
            return self._complying_now(people)
        given = plugin_arguments.as_array(people)
        if given.dtype.kind == "f" and given.size:
            return self._amounts(given, "a load")
        return plugin_arguments.mask(given, self._plan.size, may_be_load=True)

    # Draws

    def random(self, purpose: str = "", count: int | None = None) -> np.ndarray:
        """Draw a uniform number for each person, or `count` of them. They are new at each moment."""
        if count is None:
            count = self._plan.size
        if not isinstance(count, int | np.integer) or count < 0:
            raise InputError(f"the count of random numbers must be a whole number from 0, but is {count!r:.40}")
        return uniforms(self.key_now(purpose), int(count))

    def key_now(self, purpose: str) -> int:
        """Return the key of this component's draws for a purpose at this moment."""
        return key_for(*self._momentary(), self._stream(), str(purpose), round(self.time, 9))

    def _momentary(self) -> tuple[int | None, ...]:
        """Return what all momentary draws of the run depend on."""
        state = self._simulation.state
        if state.rekeyings:
            return self._plan.seed, state.run, state.rekeyings[-1].key
        return self._plan.seed, state.run

    def trait(self, purpose: str = "") -> np.ndarray:
        """Draw a uniform number for each person, which they keep for the whole run."""
        return self._plan.draws(self._simulation.run, self._stream(), str(purpose))

    def _first_in_rank(self, count: int, purpose: str) -> np.ndarray:
        is_first = np.zeros(self._plan.size, bool)
        if count:
            ranks = self.trait(purpose)
            if self.chosen.people is not None:
                ranks = ranks + ~self.chosen.people  # the others come after all the chosen
            is_first[np.argpartition(ranks, count - 1)[:count]] = True
        return is_first

    def _type(self) -> str:
        return self._component.type if self._component else ""

    def _stream(self) -> str:
        """Return the name under which the component draws.

        Two rules of one type draw independently. Interventions do not, so that they stay paired across arms.
        """
        if not isinstance(self._component, Rule):
            return self._type()
        earlier_rules = takewhile(lambda rule: rule is not self._component, self._plan.python_rules)
        twins = sum(rule.type == self._type() for rule in earlier_rules)
        return self._type() + "+" * twins
