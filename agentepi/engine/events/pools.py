"""Events that share one rate: infections in a large group, infections along changing links, and link changes.

A pool fires when its rate has used up an exponential draw, so a change of rate needs no new draw. That is Anderson's
(2007) modified next reaction method. A tournament tree keeps the earliest pool at its root, which is node 1.
"""

import numpy as np

from agentepi.engine import draws
from agentepi.engine.arrays import CHANGE_POOL, GROUP_POOL, NO_ROUTE, NOBODY, LayerArrays, Route
from agentepi.engine.counting import among
from agentepi.engine.draws import exponential, fold, uniform
from agentepi.engine.events.forces import (
    group_force,
    likely_target,
    link_force,
    pick_along_link,
    pick_in_group,
    take_seat,
    weigh_link,
)
from agentepi.engine.events.timers import PEOPLE_IN_CACHE, fetch_person
from agentepi.engine.jit.compiled import inline, inner
from agentepi.engine.layout import Engine
from agentepi.engine.link_changes import candidates, change_one_link
from agentepi.engine.places import is_open
from agentepi.engine.structures.adjacency import ends_of
from agentepi.engine.structures.contacts import members_of
from agentepi.engine.structures.curve import level_and_slope
from agentepi.engine.structures.marks import mark, marked

_ROOT = 1
_NO_RATE = -1.0  # unlike any true rate, so that the next review sets the pool's time


@inline
def next_pool_time(engine: Engine) -> float:
    """Return when the earliest pool fires."""
    state = engine.state
    return state.pool_due[state.pool_tree[_ROOT]] if len(state.pools) else np.inf


@inline
def _key(engine: Engine, index: int, later: int) -> int:
    """Return the key of a pool's next event, or of one that comes so many events later."""
    return fold(fold(fold(engine.state.key, draws.POOL), index), engine.state.pools[index].fired + later)


@inline
def _rate(engine: Engine, index: int) -> float:
    """Work out a pool's present rate."""
    pool = engine.state.pools[index]
    if pool.kind == CHANGE_POOL:
        change = engine.model.changes[pool.owner]
        return change.rate * candidates(engine, change)
    route = engine.model.routes[pool.owner]
    if not is_open(engine, route.layer):
        return 0.0
    force = group_force(route, pool.part) if pool.kind == GROUP_POOL else link_force(route, pool.part)
    return route.rate * route.layer.scale * route.profile_peak * force


@inner
def _review(engine: Engine, index: int) -> None:
    """Give a pool its present rate, and the time at which that uses up what is left of its draw."""
    state = engine.state
    pool = state.pools[index]
    rate = _rate(engine, index)
    if rate == pool.rate:
        return
    used = max(0.0, pool.rate) * (state.now - pool.since)
    pool.left = max(0.0, pool.left - used)
    pool.rate = rate
    pool.since = state.now
    due = state.pool_due
    tree = state.pool_tree
    due[index] = state.now + pool.left / rate if rate > 0 else np.inf
    node = (len(due) + index) >> 1
    while node:
        left = tree[2 * node]
        right = tree[2 * node + 1]
        tree[node] = right if due[right] < due[left] else left
        node >>= 1


@inline
def _review_link_pools(engine: Engine) -> None:
    """Review the pools of all changing links, which come last."""
    for index in range(engine.model.first_link_pool, len(engine.state.pools)):
        _review(engine, index)


@inline
def schedule_pool(engine: Engine, index: int) -> None:
    """Give a pool the draw for its next event. A review must follow."""
    pool = engine.state.pools[index]
    pool.left = exponential(_key(engine, index, 0))
    pool.since = engine.state.now
    pool.rate = _NO_RATE


@inner
def begin_pools(engine: Engine) -> None:
    """Set up the tree, and give every pool its first draw. A review must follow."""
    state = engine.state
    leaves = len(state.pool_due)
    for index in range(leaves):
        state.pool_due[index] = np.inf
        state.pool_tree[leaves + index] = index
    for node in range(leaves - 1, 0, -1):
        state.pool_tree[node] = state.pool_tree[2 * node]
    for index in range(len(state.pools)):
        state.pools[index].fired = 0
        schedule_pool(engine, index)


@inner
def update_seats(engine: Engine) -> None:
    """Make the pools' seats and sums follow everyone's states. Where most are known, only the unseated are seen to."""
    derived = engine.derived
    if not len(engine.state.pools):
        return
    unseated = marked(derived.unseated, engine.scratch.listed)
    for route in engine.model.routes:
        if route.layer.adapts:
            for node in range(len(route.sums.nodes)):
                route.sums.nodes[node] = 0
        if route.layer.adapts or not derived.seats_known:
            _seat_everyone(engine, route)
        elif len(route.layer.contacts.pooled_groups):
            for person in unseated:
                _seat_person(engine, route, person, False)
    for person in unseated:
        mark(derived.unseated, person, False)
    derived.seats_known = True


@inner
def _seat_everyone(engine: Engine, route: Route) -> None:
    """Seat all members of a route's pooled groups, or weigh all its changing links."""
    contacts = route.layer.contacts
    for part in range(len(contacts.pooled_groups)):
        members = members_of(contacts, contacts.pooled_groups[part])
        for seat in range(len(members)):
            take_seat(engine, route, part, seat, members[seat])
    if route.weighs:
        for link in range(route.layer.adjacency.links_used):
            weigh_link(engine, route, link)


@inline
def _seat_person(engine: Engine, route: Route, person: int, reviews: bool) -> None:
    """Seat a person in each of their pooled groups on a route. With `reviews`, the pools' rates follow at once."""
    contacts = route.layer.contacts
    if contacts.is_one_crowd:
        take_seat(engine, route, 0, person, person)
        if reviews:
            _review(engine, route.first_pool)
        return
    for entry in range(contacts.starts[person], contacts.starts[person + 1]):
        part = contacts.pool_of_group[contacts.entries[entry]]
        if part >= 0:
            take_seat(engine, route, part, contacts.seats[entry], person)
            if reviews:
                _review(engine, route.first_pool + part)


@inner
def review_pools(engine: Engine, reseated_layers: int) -> None:
    """Give every pool its present rate, after seating everyone again on the layers in the mask `reseated_layers`."""
    for route in engine.model.routes:
        if among(reseated_layers, route.layer.index):
            _seat_everyone(engine, route)
    for index in range(len(engine.state.pools)):
        _review(engine, index)


@inner
def review_pools_of(engine: Engine, person: int) -> None:
    """Bring the pools up to date after one person's state or places have changed."""
    for route in engine.model.routes:
        if len(route.layer.contacts.pooled_groups):
            _seat_person(engine, route, person, True)
        elif route.weighs and route.layer.adapts:
            for end in ends_of(route.layer.adjacency, person):
                weigh_link(engine, route, end.link)
    _review_link_pools(engine)


@inline
def weigh_changed_link(engine: Engine, layer: LayerArrays, link: int) -> None:
    """Put a link that was made, cut or moved into the sums of the layer's routes. NOBODY stands for no link."""
    if link == NOBODY:
        return
    for route in engine.model.routes:
        if route.weighs and route.layer.index == layer.index:
            weigh_link(engine, route, link)


@inner
def fire_pool(engine: Engine) -> tuple[int, int, int]:
    """Fire the earliest pool. Return the route, the source and the target of an infection, or else NO_ROUTE."""
    state = engine.state
    index = state.pool_tree[_ROOT]
    pool = state.pools[index]
    key = fold(_key(engine, index, 0), 0)
    pool.fired += 1
    schedule_pool(engine, index)
    if pool.kind == CHANGE_POOL:
        change = engine.model.changes[pool.owner]
        weigh_changed_link(engine, change.layer, change_one_link(engine, change, key))
        _review_link_pools(engine)
        return NO_ROUTE, NOBODY, NOBODY
    route = engine.model.routes[pool.owner]
    if pool.kind == GROUP_POOL:
        source, target, chance = pick_in_group(engine, route, pool.part, key)
        if engine.model.size > PEOPLE_IN_CACHE:
            fetch_person(engine, likely_target(route, pool.part, fold(_key(engine, index, 1), 0)) + route.offset)
    else:
        source, target, chance = pick_along_link(engine, route, pool.part, key)
    if len(route.profile.ages):
        age = state.now - state.people[source + route.source_offset].entered
        _, infectiousness = level_and_slope(route.profile, age)
        chance *= infectiousness / route.profile_peak
    if chance >= 1 or uniform(fold(key, 1)) < chance:
        return pool.owner, source, target  # the target's move has the pool reviewed
    _review(engine, index)
    return NO_ROUTE, NOBODY, NOBODY
