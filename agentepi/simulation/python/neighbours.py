"""Who is in contact with whom at the present moment, for Python's side of a run.

A *load* is what each person counts for as a contact: a truth value or an amount. A *seat* is one person in one group.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from agentepi.components.network import Groups, Links, Meetings
from agentepi.components.selection import state_masks
from agentepi.engine.arrays import LayerArrays
from agentepi.engine.structures.contacts import GROUPS, MEETINGS
from agentepi.simulation.python import contact_loops
from agentepi.simulation.running import Running

_AN_INSTANT = 1e-12


def is_open(simulation: Running, layer: str) -> bool:
    """Tell whether anyone may be on a layer in the present phase."""
    plan = simulation.plan
    open_layers = simulation.engine.conditions.open_layers[plan.calendar.kind_at(simulation.time)]
    return bool(open_layers >> plan.layers.index(layer) & 1)


def present(simulation: Running, layer: str, people: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Tell which of `people` are on a layer now."""
    plan = simulation.plan
    engine = simulation.engine
    if engine.commands.conditions_changed:
        simulation.driver.settle()
    index = plan.layers.index(layer)
    is_member = plan.members(layer, simulation.driver.drawn)[people]
    if engine.model.layers[index].adapts:
        is_member = is_member | (engine.model.layers[index].adjacency.rows["degree"][people] > 0)
    is_here = is_member & is_open(simulation, layer)
    if engine.conditions.personal_layers >> index & 1:
        their_layers = engine.derived.presence[people, plan.calendar.kind_at(simulation.time)]
        is_here &= (their_layers >> index & 1) == 1
    if plan.dead:
        is_here &= (_states_of(simulation, people) & engine.model.dead_states) == 0
    return is_here


def _states_of(simulation: Running, people: np.ndarray | slice) -> np.ndarray:
    return state_masks(simulation.engine.state.states.reshape(-1, simulation.plan.size)[:, people])


def _within_limits(simulation: Running, layer: str, members: np.ndarray, sizes: Any) -> np.ndarray:
    """Tell which members of groups of these sizes are not kept away by a limit of their own."""
    is_within = np.ones(len(members), bool)
    for limit in simulation.conditions.personal_limits:
        if layer in limit.layers:
            is_limited = limit.who.holds(_states_of(simulation, members), members)
            is_within &= ~(is_limited & (sizes > limit.size))
    return is_within


def _under_way(simulation: Running, begins: np.ndarray, ends: np.ndarray, period: float) -> np.ndarray:
    """Tell which meetings are under way: now, or in discrete mode at any time in the coming update."""
    calendar = simulation.plan.calendar
    time = simulation.time
    ahead = calendar.end_of(calendar.phase_at(time)) - time if calendar.discrete else _AN_INSTANT
    has_begun = (time - begins) % period < ends - begins
    will_begin = (begins - time) % period < ahead
    return has_begun | will_begin


# Everyone at once


class _OnLinks:
    """What people meet of a load along links."""

    def __init__(self, links: Links, weights: Any, load: np.ndarray, is_here: np.ndarray) -> None:
        self._pairs = links.pairs
        self._weights = np.full(len(links.pairs), weights, float)
        self._load = load
        self._is_here = is_here
        self.sums = np.zeros(len(load))
        contact_loops.sum_on_links(self._pairs, self._weights, load, self.sums)
        self.sums *= is_here

    def pick(self, marks: np.ndarray, draws: np.ndarray, picked: np.ndarray) -> None:
        """Write the contact at each person's mark into `picked`."""
        contact_loops.pick_on_links(self._pairs, self._weights, self._load, marks * self._is_here, picked)


class _InGroups:
    """What people meet of a load in groups."""

    def __init__(self, groups: Groups, weights: Any, load: np.ndarray, is_seated: np.ndarray) -> None:
        self._groups = groups
        self._loads = load.take(groups.members) * is_seated
        self._amounts = np.empty(len(groups.members))
        weights = np.full(len(groups.sizes), weights, float)
        contact_loops.sum_in_groups(groups.starts, weights, self._loads, self._amounts)
        self._amounts *= is_seated
        self.sums = np.bincount(groups.members, self._amounts, len(load))

    def pick(self, marks: np.ndarray, draws: np.ndarray, picked: np.ndarray) -> None:
        """Write into `picked` another member of the group at each person's mark, who is chosen by their draw."""
        groups = self._groups
        loads = self._loads.copy()
        contact_loops.pick_in_groups(groups.starts, groups.members, loads, self._amounts, marks.copy(), draws, picked)


def _reach(simulation: Running, layer: str, load: np.ndarray, now: bool, weighted: bool) -> _OnLinks | _InGroups | None:
    """Return what people meet of a load on a layer, or None if nobody there has any."""
    is_here = present(simulation, layer) if now else np.ones(simulation.plan.size, bool)
    load = np.multiply(load, is_here, dtype=float)
    if not load.any():
        return None
    network = simulation.driver.network(layer)
    if isinstance(network, Meetings) and now:
        network = Links(network.pairs[_under_way(simulation, network.begins, network.ends, network.period)])
    elif isinstance(network, Meetings):
        network = network.aggregated()

    weights: Any = 1.0  # one number, or one for each link or group
    if weighted:
        own_weights = 1.0 if network.weights is None else network.weights
        scale = simulation.conditions.scales[layer] if now else 1
        weights = own_weights * simulation.current_plan().layer_keys[layer].weight * scale
    if now:
        sizes = network.sizes if isinstance(network, Groups) and not network.cliques else 2
        weights = np.where(sizes <= simulation.conditions.largest_open[layer], weights, 0.0)
    if not isinstance(network, Groups):
        return _OnLinks(network, weights, load, is_here)
    is_seated = is_here.take(network.members)
    if now and simulation.conditions.personal_limits:
        is_seated &= _within_limits(simulation, layer, network.members, np.repeat(network.sizes, network.sizes))
    return _InGroups(network, weights, load, is_seated)


def count_among(simulation: Running, layers: list[str], load: np.ndarray, now: bool, weighted: bool) -> np.ndarray:
    """Return each person's number of contacts in a mask, or the sum of their loads."""
    sums = np.zeros(simulation.plan.size)
    for name in layers:
        if reach := _reach(simulation, name, load, now, weighted):
            sums += reach.sums
    return sums


def pick_among(
    simulation: Running, layers: list[str], load: np.ndarray, now: bool, draws: np.ndarray, draws_in_group: np.ndarray
) -> np.ndarray:
    """Return one contact of each person, drawn in proportion to weight times load, or -1 if there is none."""
    found = [_reach(simulation, name, load, now, weighted=True) for name in layers]
    reaches = [reach for reach in found if reach]
    picked = np.full(simulation.plan.size, -1)
    marks = draws * sum(reach.sums for reach in reaches)  # how far into their amounts, layer after layer, a pick lies
    for reach in reaches:
        reach.pick(marks, draws_in_group, picked)  # a later layer takes over those whose mark lies beyond
        marks -= reach.sums
    return picked


# One person


def ever_met(layer: LayerArrays, largest: int, agent: Callable[[int], Any], person: int) -> list[Any]:
    """Return the agents of one person's contacts, present or not, in groups of up to `largest` members."""
    if layer.adapts:
        return list(map(agent, sorted(_linked_to(layer, person).tolist())))
    contacts = layer.contacts
    entries = contacts.entries[contacts.starts.item(person) : contacts.starts.item(person + 1)].tolist()
    if contacts.kind != GROUPS:
        return list(map(agent, sorted(set(entries) - {person})))
    others: set[int] = set()
    for group in entries:
        members = _members_of(layer, group)
        if len(members) <= largest:
            others.update(members.tolist())
    return list(map(agent, sorted(others - {person})))


def of_person(simulation: Running, layer: str, person: int, now: bool) -> np.ndarray:
    """Return the numbers of one person's contacts on a layer."""
    if now and (simulation.conditions.largest_open[layer] < 2 or not present(simulation, layer, np.array([person]))[0]):
        return np.zeros(0, int)
    arrays = simulation.engine.model.layers[simulation.plan.layers.index(layer)]
    contacts = arrays.contacts
    entries = slice(contacts.starts.item(person), contacts.starts.item(person + 1))
    met = contacts.entries[entries]
    if arrays.adapts:
        met = _linked_to(arrays, person)
    elif contacts.kind == GROUPS:
        groups = [_members_of(arrays, group) for group in met.tolist()]
        if now:
            groups = _attended(simulation, layer, arrays, groups, person)
        met = np.concatenate([np.zeros(0, int), *groups])
    elif contacts.kind == MEETINGS and now:
        met = met[_under_way(simulation, contacts.begins[entries], contacts.ends[entries], contacts.period)]
    others = np.array(sorted(set(met.tolist()) - {person}), int)  # for a few people, far quicker than np.unique
    return others[present(simulation, layer, others)] if now else others


def _attended(
    simulation: Running, layer: str, arrays: LayerArrays, groups: list[np.ndarray], person: int
) -> list[np.ndarray]:
    """Return those of a person's groups that no limit keeps them from, without the members whom one does."""
    groups = [members for members in groups if len(members) <= arrays.largest_open]
    if not arrays.limits:
        return groups
    groups = [members[_within_limits(simulation, layer, members, len(members))] for members in groups]
    return [members for members in groups if person in members]


def _members_of(layer: LayerArrays, group: int) -> np.ndarray:
    contacts = layer.contacts
    return contacts.members[contacts.group_starts.item(group) : contacts.group_starts.item(group + 1)]


def _linked_to(layer: LayerArrays, person: int) -> np.ndarray:
    """Return the other ends of a person's links, on a layer whose links change."""
    start, degree, _ = layer.adjacency.rows.item(person)
    return layer.adjacency.ends["other"][start : start + degree]
