"""Whom each person can reach on a layer, and whether related cases there compete for the same people."""

import numpy as np

from agentepi.compiler.conditions import NO_LIMIT
from agentepi.compiler.plan import Plan
from agentepi.components.network import Meetings, Network
from agentepi.engine.structures.contacts import GROUPS, LINKS, MEETINGS, index_links
from agentepi.theory.r0.rows import ranges

_LARGEST_OF_KIN = 12  # members; in a larger group, cases compete with more than their near kin
_FEW_GROUPS = 5
_WALKS = 2000


class Reach:
    """One layer's contacts in one run, to be picked in proportion to their weight.

    A group is of one of three kinds. In a small one, a case competes with its near kin. A crowd is larger, but an
    outbreak still uses it up. The rest are parts of the population: to use one up is to build immunity, which R0
    leaves out.
    """

    def __init__(self, plan: Plan, name: str, run: int, by_update: bool) -> None:
        drawn = plan.drawn(name, run)
        self.network: Network = drawn.network
        self.is_random = drawn.is_random
        if by_update and isinstance(drawn.network, Meetings):
            links = drawn.network.aggregated()
            self.contacts = index_links(plan.size, links.pairs, links.weights)
        else:
            self.contacts = drawn.indexed(NO_LIMIT)
        contacts = self.contacts
        self.sizes = np.diff(contacts.group_starts)

        if contacts.kind == MEETINGS:
            weights = contacts.ends - contacts.begins
        elif contacts.kind == GROUPS:
            weights = (contacts.group_weights * (self.sizes - 1))[contacts.entries]
        else:
            weights = contacts.weights
        self._running_weight = None
        if len(weights):
            self._running_weight = np.zeros(len(weights) + 1)
            np.cumsum(weights, out=self._running_weight[1:])

        is_large = self.sizes > _LARGEST_OF_KIN
        is_minority = 2 * self.sizes <= plan.size
        self.is_small = is_minority & ~is_large
        self.is_crowd = is_minority & is_large & (len(self.sizes) > _FEW_GROUPS)
        self.is_treelike = contacts.kind == LINKS and not self._has_short_loops()
        self.has_clustered_links = contacts.kind != GROUPS and not self.is_treelike

    def total_weights(self, people: np.ndarray | slice = slice(None)) -> np.ndarray:
        """Return the weight of all the contacts of each of these people."""
        first = self.contacts.starts[:-1][people]
        last = self.contacts.starts[1:][people]
        if self._running_weight is None:
            return (last - first) * self.contacts.heaviest
        return self._running_weight[last] - self._running_weight[first]

    def most_contacts(self, people: np.ndarray) -> np.ndarray:
        """Return a bound on the number of contacts of each of these people."""
        starts = self.contacts.starts
        return (starts[people + 1] - starts[people]).astype(np.int64) * (self.contacts.largest - 1)

    def entries(self, people: np.ndarray, draws: np.ndarray) -> np.ndarray:
        """Pick one of each person's entries in the contacts, by a uniform number."""
        first = self.contacts.starts[people]
        last = self.contacts.starts[people + 1]
        if self._running_weight is None:
            return first + (draws * (last - first)).astype(np.int64)
        levels = self._running_weight[first] + draws * self.total_weights(people)
        return np.clip(np.searchsorted(self._running_weight, levels, side="right") - 1, first, last - 1)

    def varies_between_runs(self) -> bool:
        """Tell whether another run's draw of this layer may have a noticeably different R0.

        That is so where few people hold much of the sum of squared degrees: in a small layer, or among hubs.
        """
        if not self.is_random:
            return False
        squares = self.total_weights() ** 2
        return bool(np.linalg.norm(squares) > 0.006 * squares.sum())

    def _has_short_loops(self) -> bool:
        """Tell whether links form clearly more triangles or squares than random links with the same degrees would."""
        starts = self.contacts.starts
        neighbours = self.contacts.entries
        weights = self.total_weights()
        if not weights.any():
            return False
        rng = np.random.default_rng(0)
        degrees = np.diff(starts)
        origin = rng.choice(len(degrees), _WALKS, p=weights / weights.sum())
        previous = origin
        here = neighbours[self.entries(origin, rng.random(_WALKS))]
        for _ in ("triangles", "squares"):
            following = neighbours[self.entries(here, rng.random(len(here)))]
            goes_on = (following != previous) & (following != origin)
            origin = origin[goes_on]
            previous = here[goes_on]
            here = following[goes_on]
            walk, entry = ranges(starts[here], starts[here + 1])
            closed = len(np.unique(walk[neighbours[entry] == origin[walk]]))
            by_chance = np.minimum(1, (degrees[origin] - 1) * (degrees[here] - 1) / len(neighbours)).sum()
            if closed > 1.5 * by_chance + 0.01 * _WALKS:
                return True
        return False


def presence(plan: Plan, run: int) -> dict[str, np.ndarray]:
    """Return for each layer who is there, by kind of phase and person."""
    drawn = {name: plan.drawn(name, run) for name in plan.layers}
    calendar = plan.calendar
    present = {name: np.zeros((len(calendar.otherwise), plan.size), bool) for name in plan.layers}
    for kind, (usual, otherwise) in enumerate(zip(calendar.layers_of_kind, calendar.otherwise, strict=True)):
        for name in usual:
            present[name][kind] = True
        if otherwise:
            present[otherwise][kind] = ~np.any([plan.members(name, drawn) for name in usual], axis=0)
    return present
