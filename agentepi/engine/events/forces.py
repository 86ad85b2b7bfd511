"""The force of infection within one pool, and the pair that it picks: source, target, and the chance that it counts.

Without personal factors, a force is a product of counts. With them, the route keeps exact sums. A `part` is the number
of a pooled group among those of its layer, and a `seat` is a member's place in the group.
"""

from agentepi.engine.arrays import NOBODY, Route
from agentepi.engine.counting import among
from agentepi.engine.draws import fold, uniform
from agentepi.engine.factors import (
    infectiousness_of,
    is_source,
    is_target,
    pressure_of,
    share_of_each,
    susceptibility_of,
)
from agentepi.engine.jit.compiled import as_int64, inline, inner, trailing_zeros
from agentepi.engine.layout import Engine
from agentepi.engine.link_changes import ends_from
from agentepi.engine.places import attends, attends_group
from agentepi.engine.structures.contacts import group_size
from agentepi.engine.structures.index_sets import pick
from agentepi.engine.structures.seat_sets import holds_seat, is_dense, pick_other_seat, pick_seat, set_seat
from agentepi.engine.structures.sum_trees import pick_by_weight, total, weigh

# A pooled group has two sets in `route.pooled` and two trees in `route.sums`, at twice its part plus one of these.
_SOURCES, _TARGETS = range(2)
_LINK_FORCES = 0  # the only tree of a route on changing links


@inline
def take_seat(engine: Engine, route: Route, part: int, seat: int, person: int) -> None:
    """Count a member among a pooled group's sources, its targets, both or neither, as they are now."""
    contacts = route.layer.contacts
    is_present = attends_group(engine, route.layer, person, group_size(contacts, contacts.pooled_groups[part]))
    infects = is_present and is_source(engine, route, person)
    is_at_risk = is_present and is_target(engine, route, person)
    set_seat(route.pooled, 2 * part + _SOURCES, seat, infects)
    set_seat(route.pooled, 2 * part + _TARGETS, seat, is_at_risk)
    if route.weighs:
        _weigh_seat(engine, route, part, seat, person)


@inner
def _weigh_seat(engine: Engine, route: Route, part: int, seat: int, person: int) -> None:
    """Put the factors of a member who has just been seated into a pooled group's sums."""
    infects = holds_seat(route.pooled, 2 * part + _SOURCES, seat)
    is_at_risk = holds_seat(route.pooled, 2 * part + _TARGETS, seat)
    weigh(route.sums, 2 * part + _SOURCES, seat, infectiousness_of(engine, route, person) if infects else 0.0)
    weigh(route.sums, 2 * part + _TARGETS, seat, susceptibility_of(engine, route, person) if is_at_risk else 0.0)


@inline
def _met_by_a_target(route: Route, sources: int) -> int:
    """Return how many of a group's sources each target meets, on one track. One who is a source meets one fewer."""
    return sources - 1 if among(route.sources, route.susceptible) else sources


@inline
def _highest_share(route: Route, sources: int) -> float:
    """Return the highest f(k) / k of any target in a group. Across tracks, only some targets are sources themselves."""
    if route.offset != route.source_offset:
        return max(share_of_each(route, sources), share_of_each(route, sources - 1))
    return share_of_each(route, _met_by_a_target(route, sources))


@inline
def group_force(route: Route, part: int) -> float:
    """Return the rate of attempts in a pooled group, for a rule of rate 1."""
    contacts = route.layer.contacts
    sources = route.pooled.sizes[2 * part + _SOURCES]
    targets = route.pooled.sizes[2 * part + _TARGETS]
    group = contacts.pooled_groups[part]
    if not (targets and sources) or group_size(contacts, group) > route.layer.largest_open:
        return 0.0
    if route.weighs:
        pairs = total(route.sums, 2 * part + _SOURCES) * total(route.sums, 2 * part + _TARGETS)
        return contacts.group_weights[group] * _highest_share(route, sources) * pairs
    return contacts.group_weights[group] * pressure_of(route, _met_by_a_target(route, sources)) * targets


@inline
def pick_in_group(engine: Engine, route: Route, part: int, key: int) -> tuple[int, int, float]:
    """Return the source and the target of an attempt in a pooled group, and the chance that it succeeds."""
    if route.weighs:
        return _pick_by_factors(engine, route, part, key)
    seat = pick_seat(route.pooled, 2 * part + _TARGETS, key)
    source = NOBODY
    if len(engine.state.log) or len(route.profile.ages):  # nothing else asks who the source is
        source = _member(route, part, pick_other_seat(route.pooled, 2 * part + _SOURCES, seat, fold(key, 0)))
    return source, _member(route, part, seat), 1.0


@inner
def _pick_by_factors(engine: Engine, route: Route, part: int, key: int) -> tuple[int, int, float]:
    """Do the same on a route that keeps sums of people's factors."""
    target = _member(route, part, pick_by_weight(route.sums, 2 * part + _TARGETS, key))
    source = _member(route, part, pick_by_weight(route.sums, 2 * part + _SOURCES, fold(key, 0)))
    sources = route.pooled.sizes[2 * part + _SOURCES]
    met = sources - 1 if is_source(engine, route, target) else sources
    chance = share_of_each(route, met) / _highest_share(route, sources) if source != target else 0.0
    return source, target, chance


@inline
def likely_target(route: Route, part: int, key: int) -> int:
    """Return whom an attempt in a pooled group would pick if it came now. Where that is slow to find, return 0."""
    if route.weighs or not is_dense(route.pooled, 2 * part + _TARGETS):
        return 0
    return _member(route, part, pick_seat(route.pooled, 2 * part + _TARGETS, key))


@inline
def _member(route: Route, part: int, seat: int) -> int:
    """Return who has a seat in a pooled group."""
    contacts = route.layer.contacts
    if contacts.is_one_crowd:
        return seat
    return as_int64(contacts.members[contacts.group_starts[contacts.pooled_groups[part]] + seat])


@inner
def _force_between(engine: Engine, route: Route, source: int, target: int) -> float:
    """Return the product of two people's factors, or 0 unless the first can infect the second."""
    if not (is_target(engine, route, target) and is_source(engine, route, source)):
        return 0.0
    return infectiousness_of(engine, route, source) * susceptibility_of(engine, route, target)


@inner
def weigh_link(engine: Engine, route: Route, link: int) -> None:
    """Put a changing link's present force of infection, in both directions, into the route's sums."""
    record = route.layer.adjacency.links[link]
    first = record.first
    second = record.second
    force = 0.0
    if first >= 0 and attends(engine, route.layer, first) and attends(engine, route.layer, second):
        both_ways = _force_between(engine, route, first, second) + _force_between(engine, route, second, first)
        force = record.weight * both_ways
    weigh(route.sums, _LINK_FORCES, link, force)


@inline
def link_force(route: Route, source_state: int) -> float:
    """Return the rate of attempts along changing links by the sources in one state, for a rule of rate 1."""
    if route.weighs:  # the pool of the first source state then serves them all
        if source_state != trailing_zeros(route.sources):
            return 0.0
        return route.pressure[1] * total(route.sums, _LINK_FORCES)
    adjacency = route.layer.adjacency
    links = adjacency.sets.sizes[adjacency.set_of[route.susceptible, source_state]]
    directions = 2 if source_state == route.susceptible else 1
    return adjacency.heaviest * route.pressure[1] * links * directions


@inline
def pick_along_link(engine: Engine, route: Route, source_state: int, key: int) -> tuple[int, int, float]:
    """Return the source and the target of an attempt along a changing link, and the chance that it succeeds."""
    layer = route.layer
    adjacency = layer.adjacency
    chance = 1.0
    if route.weighs:
        record = adjacency.links[pick_by_weight(route.sums, _LINK_FORCES, key)]
        source = record.first
        target = record.second
        forward = _force_between(engine, route, source, target)
        backward = _force_between(engine, route, target, source)
        if uniform(fold(key, 0)) >= forward / (forward + backward):
            source, target = target, source
    else:
        link = pick(adjacency.sets, adjacency.set_of[route.susceptible, source_state], key)
        track = engine.state.states[route.offset :]
        target, source = ends_from(track, adjacency, link, route.susceptible, fold(key, 0))
        are_present = attends(engine, layer, source) and attends(engine, layer, target)
        chance = adjacency.links[link].weight / adjacency.heaviest if are_present else 0.0
    return as_int64(source), as_int64(target), chance
