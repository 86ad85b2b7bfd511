"""The world as rules, interventions and observers see it."""

from collections.abc import Iterable
from itertools import takewhile
from typing import TYPE_CHECKING, Any

import numpy as np

from agentepi.engine.draws import key_for
from agentepi.errors import InputError, unknown
from agentepi.plugin.components import Component, Observer, Rule
from agentepi.plugin.network import Network
from agentepi.plugin.population import Population
from agentepi.simulation import arguments, neighbours
from agentepi.simulation.checks import check_exits
from agentepi.simulation.conditions import Closure, Exit, Isolating, Request, Scaling, SizeLimit

if TYPE_CHECKING:
    from agentepi.simulation.simulation import Simulation

Names = str | Iterable[str] | None


class World:
    """One run at one moment. Arrays have an element for each person; `people` is a mask or a list of numbers.

    What a rule asks for holds until its next update, and what an intervention asks for until it ends.
    `layers=None` means every layer.
    """

    def __init__(self, simulation: "Simulation", owner: object, component: Component | None) -> None:
        self._simulation, self._plan, self._engine = simulation, simulation.plan, simulation.engine
        self._owner, self._component = owner, component
        self._wished: np.ndarray | None = None
        self._interval = 0.0

    def _defer_moves(self, wished: np.ndarray, interval: float) -> None:
        self._wished, self._interval = wished, interval

    @property
    def time(self) -> float:
        """Now."""
        return float(self._simulation.time)  # its spelling is part of the keys of draws

    @property
    def interval(self) -> float:
        """For a rule, the time until its next update."""
        return float(self._interval)

    @property
    def population(self) -> Population:
        """The people's number, ids and roster columns."""
        return self._plan.population

    @property
    def states(self) -> list[str]:
        """The names of the states."""
        return list(self._plan.states)

    @property
    def layers(self) -> list[str]:
        """The names of the layers."""
        return list(self._plan.layers)

    @property
    def state(self) -> np.ndarray:
        """Each person's state, as its place in `states`."""
        state = self._engine.state.copy().view(arguments.StateNumbers)
        state.flags.writeable = False
        return state

    @property
    def counts(self) -> dict[str, int]:
        """How many people are in each state."""
        return dict(zip(self._plan.states, self._engine.counts.tolist(), strict=True))

    @property
    def time_in_state(self) -> np.ndarray:
        """How long each person has been in their state."""
        return np.maximum(0, self.time - self._engine.people["entered"])

    @property
    def memory(self) -> dict[str, Any]:
        """This component's own notes. They last for one run."""
        return self._simulation.memories.setdefault(self._owner, {})

    def is_in(self, *states: str | Iterable[str]) -> np.ndarray:
        """Who is in one of these states."""
        wanted = np.zeros(len(self._plan.states), bool)
        wanted[[self._state(name) for each in states for name in arguments.listed(each, [])]] = True
        return wanted[self._engine.state]

    def present(self, layer: str) -> np.ndarray:
        """Who is on the layer now."""
        return neighbours.present(self._simulation, self._layer(layer))

    def network(self, layer: str) -> Network:
        """The layer's Links, Groups or Meetings as they are now, for reading only."""
        return arguments.read_only(self._simulation.machine.network(self._layer(layer)))

    def contacts_with(
        self, people: Any, layers: Names = None, *, now: bool = True, weighted: bool = False
    ) -> np.ndarray:
        """How many contacts each person has among `people` (None is everyone). Two groups in common count twice.

        With `now=False`, closed layers and absent people count too.
        """
        among = np.ones(self._plan.size, bool) if people is None else self._mask(people)
        total = np.zeros(self._plan.size)
        for name in sorted(self._layers(layers)):
            total += neighbours.count_among(self._simulation, name, among, now, weighted)
        return total

    def random(self, purpose: str = "") -> np.ndarray:
        """A uniform number for each person, new at each moment, and the same in every arm. Name each use."""
        return self._plan.draws(self._simulation.run, self._stream(), str(purpose), round(self.time, 9))

    def trait(self, purpose: str = "") -> np.ndarray:
        """As `random`, but each person keeps their number for the whole run."""
        return self._plan.draws(self._simulation.run, self._stream(), str(purpose))

    def share(self, share: float, purpose: str = "") -> np.ndarray:
        """That share of the people, chosen once for the run. A larger share holds every smaller one."""
        count = int(self._amounts(share, "a share", 1) * self._plan.size + 0.5)
        chosen = np.zeros(self._plan.size, bool)
        if count:
            chosen[np.argpartition(self.trait(purpose), count - 1)[:count]] = True
        return chosen

    def move(self, people: Any, to: str) -> None:
        """Put people into a state. An intervention does so at once; a rule, with the coming update."""
        self._refuse_observer()
        state = self._state(to)
        chosen = self._mask(people) & (self._engine.state != state)
        if self._wished is None:
            self._simulation.machine.move(np.flatnonzero(chosen), state)
            return
        # Of two rules that want someone in different states, the one with the lower draw has its way.
        contested = chosen & (self._wished >= 0) & (self._wished != state)
        if contested.any():
            luck = np.array([self._plan.draws(self._simulation.run, "wish", self.time, each) for each in self.states])
            chosen &= ~contested | (luck[state] < np.take_along_axis(luck, self._wished[None].clip(0), 0)[0])
        self._wished[chosen] = state

    def set_rate(self, state: str, to: str, rate: Any) -> None:
        """People in `state` move `to` another at this rate: one number, or one for each person."""
        self._add_exit(state, to, True, self._amounts(rate, "a rate", np.inf, each=True))

    def set_chance(self, state: str, to: str, chance: Any) -> None:
        """As `set_rate`, with a chance for each update. Discrete mode only."""
        if not self._plan.discrete:
            raise InputError("a chance for each update belongs to discrete mode. Use set_rate")
        self._add_exit(state, to, False, self._amounts(chance, "a chance", 1, each=True))

    def close(self, layers: Names, *, instead: str | None = None, people: Any = None) -> None:
        """Keep people (None is everyone) away from layers, and on the layer `instead` for that time."""
        chosen = None if people is None else self._mask(people)
        request = Closure(
            self._layers(layers),
            None if instead is None else self._layer(instead),
            None if chosen is None or chosen.all() else chosen,
        )
        if chosen is None or chosen.any():
            self._ask(request)

    def scale(self, layers: Names, factor: float) -> None:
        """Multiply the weight of layers."""
        self._ask(Scaling(self._layers(layers), float(self._amounts(factor, "a factor", np.inf))))

    def limit_groups(self, layers: Names, size: int) -> None:
        """Close the groups that have more members than `size`."""
        self._ask(SizeLimit(self._layers(layers), min(int(self._amounts(size, "a size", np.inf)), 2**31)))

    def isolate(self, states: Names, layers: Names = None, *, delay: float = 0, people: Any = None) -> None:
        """Keep people away from layers while they are in `states`, from `delay` after they entered them."""
        names = frozenset(self._plan.states[self._state(name)] for name in arguments.listed(states, self._plan.states))
        if not len(self._engine.left_at):
            raise InputError("a component that isolates must not say may_isolate = False")
        delay = float(self._amounts(delay, "a delay", np.inf))
        self._ask(Isolating(names, self._layers(layers), delay, None if people is None else self._mask(people)))

    def _add_exit(self, state: str, to: str, is_rate: bool, values: np.ndarray) -> None:
        if self._state(state) == self._state(to):
            raise InputError(f"a move must lead to another state than '{to}'")
        exits = [each for own in self._simulation.requests.values() for each in own if isinstance(each, Exit)]
        key = key_for(self._type(), state, to)
        while any(each.key == key for each in exits):
            key = key_for(key)
        request = Exit(state, to, is_rate, np.broadcast_to(values, self._plan.size).copy(), key)
        check_exits(self._plan, [*exits, request], state)
        self._ask(request)

    def _ask(self, request: Request) -> None:
        self._refuse_observer()
        self._simulation.requests.setdefault(self._owner, []).append(request)

    def _refuse_observer(self) -> None:
        if isinstance(self._component, Observer):
            raise InputError("an observer may look at the world, but not change it")

    def _type(self) -> str:
        return self._component.type if self._component else ""

    def _stream(self) -> str:
        """Two rules of one type draw independently. Interventions do not, so that they stay paired across arms."""
        earlier = takewhile(lambda rule: rule is not self._component, self._plan.python_rules)
        twins = sum(rule.type == self._type() for rule in earlier) if isinstance(self._component, Rule) else 0
        return self._type() + "+" * twins

    def _state(self, name: str) -> int:
        if name not in self._plan.states:
            raise InputError(unknown("state", name, self._plan.states))
        return self._plan.states.index(name)

    def _layer(self, name: str) -> str:
        if name not in self._plan.layers:
            raise InputError(unknown("layer", name, self._plan.layers))
        return name

    def _layers(self, layers: Names) -> frozenset[str]:
        return frozenset(map(self._layer, arguments.listed(layers, self._plan.layers)))

    def _mask(self, people: Any) -> np.ndarray:
        return arguments.mask(people, self._plan.size)

    def _amounts(self, given: Any, what: str, most: float, each: bool = False) -> np.ndarray:
        return arguments.amounts(given, what, most, self.population if each else None, self.time)
