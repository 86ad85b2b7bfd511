"""What interventions and rules ask for, and the conditions that all their requests make together.

Requests are combined, never overwritten, so their order is irrelevant and ending one leaves the others as they are.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Closure:
    layers: frozenset[str]
    instead: str | None
    people: np.ndarray | None  # None is everyone


@dataclass(frozen=True)
class Scaling:
    layers: frozenset[str]
    factor: float


@dataclass(frozen=True)
class SizeLimit:
    layers: frozenset[str]
    size: int


@dataclass(frozen=True)
class Isolating:
    states: frozenset[str]
    layers: frozenset[str]
    delay: float
    people: np.ndarray | None


@dataclass(frozen=True)
class Exit:
    state: str
    to: str
    is_rate: bool
    values: np.ndarray
    key: int


Request = Closure | Scaling | SizeLimit | Isolating | Exit
NO_LIMIT = 2**62


class Conditions:
    """`presence[kind]` has a bit for each layer: one number for everyone, or one for each person."""

    def __init__(self, layers: Sequence[str], layers_of_kind: Iterable[frozenset[str]], requests: Iterable[Request]):
        self._bits = {name: 1 << index for index, name in enumerate(layers)}
        self.scales, self.largest_open = dict.fromkeys(layers, 1.0), dict.fromkeys(layers, NO_LIMIT)
        self.closures: list[Closure] = []
        self.isolations: list[Isolating] = []
        self.exits: list[Exit] = []
        for request in requests:
            if isinstance(request, Closure):
                self.closures.append(request)
            elif isinstance(request, Isolating):
                self.isolations.append(request)
            elif isinstance(request, Exit):
                self.exits.append(request)
            else:
                for name in request.layers:
                    if isinstance(request, Scaling):
                        self.scales[name] *= request.factor
                    else:
                        self.largest_open[name] = min(self.largest_open[name], request.size)
        self.presence = [self._presence(self.mask(active)) for active in layers_of_kind]

    def mask(self, layers: Iterable[str]) -> int:
        return sum(self._bits[name] for name in layers)

    def present(self, kind: int, layer: str) -> np.ndarray:
        """Who is on the layer in a kind of phase, isolation aside: one truth value, or one for each person."""
        return self.presence[kind] & self._bits[layer] != 0

    def _presence(self, routine: int) -> np.ndarray:
        wanted, closed = np.array(routine), np.array(0)
        for closure in self.closures:
            closed = closed | self.mask(closure.layers) * _who(closure)
        detours = [
            (self.mask(each.layers), self._bits[each.instead], _who(each)) for each in self.closures if each.instead
        ]
        for _ in detours:  # the layer that people go to instead may be closed in its turn
            for lost, instead, people in detours:
                wanted = wanted | instead * (people & (wanted & lost != 0))
        return np.asarray(wanted & ~closed, np.int64)


def _who(closure: Closure) -> np.ndarray:
    return np.array(True) if closure.people is None else closure.people
