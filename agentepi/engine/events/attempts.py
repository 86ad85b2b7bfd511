"""Infection by thinning (Lewis and Shedler 1979): a source makes attempts at too high a rate, and each may fail.

A source's attempts along one route are a *stream*, and a function of the keys alone. Those on a layer that will be
closed, or on someone who cannot be susceptible by then, are stepped over. That changes no result: when Python moves
people or opens a layer, the next attempt of each stream is found again from its anchor, which is the last attempt that
was really made. A source with nobody left to infect makes no attempts until then.

A factor above 1 adds a second stream of surplus attempts and leaves the first alone, so that arms stay paired.
"""

import numpy as np

from agentepi.engine.arrays import NO_ROUTE, NOBODY, Route
from agentepi.engine.counting import among
from agentepi.engine.draws import below, exponential, fold, uniform
from agentepi.engine.events.timers import FIRST_STREAM, enqueue
from agentepi.engine.factors import factor_of, is_source, is_target, pressure_of, varying_part
from agentepi.engine.jit.compiled import inline, inner, prefetch
from agentepi.engine.layout import Engine
from agentepi.engine.places import attends_group, is_open
from agentepi.engine.routine import kind_at
from agentepi.engine.structures.contacts import (
    LINKS,
    MEETINGS,
    entries_of,
    first_meeting,
    group_size,
    is_pooled,
    members_of,
    next_meeting,
    pick_contact,
    total_reach,
)
from agentepi.engine.structures.curve import age_at, level_and_slope
from agentepi.engine.touched import touched_cells

# So many attempts are stepped over in a row, with a few more for each contact, before all contacts are looked at.
_PATIENCE = 128
_PATIENCE_FOR_A_CONTACT = 4

# A stream that restarts counts its draws from a number that has the restarts in these high bits.
_RATE_RESTARTS_SHIFT = 48
_BOOST_RESTARTS_SHIFT = 36


@inline
def _is_surplus(engine: Engine, slot: int) -> bool:
    """Tell whether a slot is for surplus attempts, as the second half of them are."""
    return 2 * slot >= len(engine.state.streams)


@inline
def route_in_slot(engine: Engine, cell: int, slot: int) -> int:
    """Return the number of the route along which a cell makes the attempts of a slot, or NO_ROUTE."""
    return engine.model.stream_routes[engine.state.states[cell], slot]


@inline
def _stream_key(engine: Engine, route: Route, cell: int) -> int:
    """Return the key of a source's attempts during its present stay in a state."""
    return fold(fold(route.key, cell), engine.state.people[cell].moves)


@inline
def _varying_bound(engine: Engine, route: Route, cell: int) -> float:
    """Return a bound on the factors by state. The source's state on this track holds for the whole stream."""
    of_other_tracks = route.highest_susceptibility_by_state * route.highest_infectiousness_by_state
    return of_other_tracks * factor_of(route.infectiousness_by_state, engine.state.states[cell])


@inline
def _threshold(route: Route, surplus: bool, attempt_key: int) -> float:
    """Draw what the factors on an attempt must exceed for it to succeed: below 1, or up to `boost` for a surplus."""
    draw = uniform(fold(attempt_key, 1))
    return 1 + draw * (route.layer.boost - 1) if surplus else draw


@inline
def _first_count(route: Route, surplus: bool) -> int:
    """Return the number from which a stream counts its draws. Surplus attempts and each new rate get their own."""
    first = route.restarts << _RATE_RESTARTS_SHIFT
    if surplus:
        first += (route.layer.restarts + 1) << _BOOST_RESTARTS_SHIFT
    return first


@inline
def _after(route: Route, entered: float, time: float, wait: float) -> float:
    """Return when `wait` has passed since `time`, on a clock that runs as fast as the source is infectious."""
    if not len(route.profile.ages):
        return time + wait
    level, _ = level_and_slope(route.profile, time - entered)
    return max(time, entered + age_at(route.profile, level + wait))


@inline
def _is_open_at(engine: Engine, route: Route, time: float) -> bool:
    """Tell whether a route's layer will be open at a time, if the conditions stay as they are."""
    return among(engine.conditions.open_layers[kind_at(engine, time)], route.layer.index)


@inline
def _may_be_susceptible(engine: Engine, route: Route, target: int, time: float) -> bool:
    """Tell whether the rules could have made someone a route's target by a time."""
    cell = target + route.offset
    state = engine.state.states[cell]
    if len(engine.conditions.hazards):
        return True
    if not among(route.reachable, state):
        return False
    may_move_at_any_time = among(engine.model.susceptible_states, state) or engine.model.watches[state] != 0
    return may_move_at_any_time or engine.state.people[cell].exit_time <= time


@inline
def _resists(route: Route, target: int, surplus: bool, attempt_key: int) -> bool:
    """Tell whether the target's susceptibility alone is sure to make an attempt fail."""
    if not len(route.susceptibility):
        return False
    highest = route.layer.boost * route.susceptibility[target] / route.highest_susceptibility
    return _threshold(route, surplus, attempt_key) >= highest


@inner
def _has_prospects(engine: Engine, route: Route, source: int, time: float) -> bool:
    """Tell whether any of a source's contacts may be susceptible by `time`."""
    contacts = route.layer.contacts
    for entry in entries_of(contacts, source):
        if contacts.kind == LINKS:
            if _may_be_susceptible(engine, route, entry, time):
                return True
        elif not is_pooled(contacts, entry):
            for member in members_of(contacts, entry):
                if member != source and _may_be_susceptible(engine, route, member, time):
                    return True
    return False


@inline
def _attempt_rate(engine: Engine, route: Route, cell: int, surplus: bool) -> float:
    """Return the rate of a stream's attempts on a contact of weight 1."""
    source = cell - route.source_offset
    rate = route.attempt_rate * route.steepest * route.highest_susceptibility
    rate *= factor_of(route.infectiousness, source) * (route.layer.boost - 1 if surplus else 1)
    if route.varies:
        rate *= _varying_bound(engine, route, cell)
    return rate


@inner
def find_next_attempt(engine: Engine, route: Route, cell: int, slot: int) -> None:
    """Find the source's next attempt that could succeed, going on from the anchor, and set its timer."""
    stream = engine.state.streams[slot, cell]
    contacts = route.layer.contacts
    source = cell - route.source_offset
    rate = _attempt_rate(engine, route, cell, _is_surplus(engine, slot))
    total_rate = rate * total_reach(contacts, source)
    key = _stream_key(engine, route, cell)
    count = stream.anchor_count
    if not total_rate > 0:
        time = np.inf
    elif contacts.kind == MEETINGS:
        count += 1
        time, stream.target = _first_in_meetings(engine, route, source, stream.anchor, rate, fold(key, count))
        stream.group = NOBODY
    elif _is_simple(route):
        time, count = _walk(engine, route, cell, slot, key, 1 / total_rate, True)
    else:
        time, count = _walk(engine, route, cell, slot, key, 1 / total_rate, False)
    if time >= _horizon(engine, cell):
        stream.due = np.inf
        return
    is_queued = time == stream.due
    stream.due = time
    stream.count = count
    if not is_queued:
        enqueue(engine, cell, FIRST_STREAM + slot)


@inline
def _horizon(engine: Engine, cell: int) -> float:
    """Return when a source's attempts end, at the latest."""
    return min(engine.state.people[cell].exit_time, engine.model.end)


@inline
def _is_simple(route: Route) -> bool:
    """Tell whether a route has links of equal weight that are always open, and no profile and no susceptibilities."""
    contacts = route.layer.contacts
    extras = len(contacts.reach) | len(route.profile.ages) | len(route.susceptibility) | route.layer.closes
    return contacts.kind == LINKS and not extras


@inline
def _walk(
    engine: Engine, route: Route, cell: int, slot: int, key: int, mean_wait: float, simple: bool
) -> tuple[float, int]:
    """Step over the attempts that are sure to fail. Return the time and the number of the next, and note its target.

    `simple` is a constant in each call, so the compiler makes a short loop for it.
    """
    record = engine.state.people[cell]
    stream = engine.state.streams[slot, cell]
    contacts = route.layer.contacts
    source = cell - route.source_offset
    surplus = _is_surplus(engine, slot)
    first = contacts.starts[source]
    degree = contacts.starts[source + 1] - first
    time = stream.anchor
    count = stream.anchor_count
    horizon = _horizon(engine, cell)
    patient_until = count + _PATIENCE + _PATIENCE_FOR_A_CONTACT * degree
    prefetch(contacts.entries, first)
    prefetch(contacts.entries, first + degree - 1)
    while True:
        count += 1
        attempt_key = fold(key, count)
        wait = exponential(attempt_key) * mean_wait
        time = time + wait if simple else _after(route, record.entered, time, wait)
        if time >= horizon:
            return time, count
        is_patient = count < patient_until
        if simple:
            target = contacts.entries[first + below(fold(key, -count), degree)]
            group = NOBODY
        elif route.layer.closes and is_patient and not _is_open_at(engine, route, time):
            continue
        else:
            target, group = pick_contact(contacts, source, fold(key, -count))
        may_succeed = _may_be_susceptible(engine, route, target, time)
        if may_succeed and not simple:
            may_succeed = not _resists(route, target, surplus, attempt_key)
        if (may_succeed or not is_patient) and time >= engine.state.now:
            stream.target = target
            stream.group = group
            if is_patient or _has_prospects(engine, route, source, horizon):
                return time, count
            return np.inf, count
        if not is_patient:  # the stream has lain idle since before now, and no later draw was ever looked at
            time = engine.state.now
            patient_until += _PATIENCE
            stream.anchor = time
            stream.anchor_count = count


@inner
def _first_in_meetings(
    engine: Engine, route: Route, source: int, time: float, rate: float, key: int
) -> tuple[float, int]:
    """Return the first attempt after `time` in any of the source's recorded meetings, and its target."""
    cell = source + route.source_offset
    entered = engine.state.people[cell].entered
    contacts = route.layer.contacts
    first = _horizon(engine, cell)
    target = NOBODY
    entry, offset = first_meeting(contacts, source, time)
    while offset + contacts.ends[entry] - contacts.longest_meeting < first:
        key = fold(key, 2)
        attempt = _after(route, entered, max(time, offset + contacts.begins[entry]), exponential(key) / rate)
        if attempt < min(first, offset + contacts.ends[entry]):
            first = attempt
            target = contacts.entries[entry]
        entry, offset = next_meeting(contacts, source, entry, offset)
    return first, target


@inline
def _anchor_now(engine: Engine, route: Route, cell: int, slot: int) -> None:
    """Make a stream forget its past, as a Poisson process may."""
    stream = engine.state.streams[slot, cell]
    stream.anchor = engine.state.now
    stream.anchor_count = _first_count(route, _is_surplus(engine, slot))


@inner
def start_streams(engine: Engine, cell: int) -> None:
    """Begin the attempts of someone who has just entered a state, and end those of the state before."""
    for slot in range(engine.state.slots):
        engine.state.streams[slot, cell].due = np.inf
        index = route_in_slot(engine, cell, slot)
        if index != NO_ROUTE:
            route = engine.model.routes[index]
            _anchor_now(engine, route, cell, slot)
            find_next_attempt(engine, route, cell, slot)


@inner
def add_surplus_slots(engine: Engine) -> None:
    """Take the slots for surplus attempts into use, if they are not yet."""
    state = engine.state
    for slot in range(state.slots, len(state.streams)):
        for cell in touched_cells(engine):
            if route_in_slot(engine, cell, slot) != NO_ROUTE:
                stream = state.streams[slot, cell]
                stream.due = np.inf
                stream.anchor = state.now
                stream.anchor_count = 0
    state.slots = len(state.streams)


@inner
def restart_streams(engine: Engine, cell: int, index: int) -> None:
    """Begin a source's attempts along one route anew, after the route's `attempt_rate` has changed."""
    route = engine.model.routes[index]
    for slot in range(engine.state.slots):
        if route_in_slot(engine, cell, slot) == index:
            _anchor_now(engine, route, cell, slot)
            find_next_attempt(engine, route, cell, slot)


@inner
def find_attempts_again(engine: Engine, cell: int, restarted_layers: int) -> None:
    """Find the next attempt of each of a source's streams again. Surplus ones on `restarted_layers` begin anew."""
    for slot in range(engine.state.slots):
        index = route_in_slot(engine, cell, slot)
        if index == NO_ROUTE:
            continue
        route = engine.model.routes[index]
        if among(restarted_layers, route.layer.index) and _is_surplus(engine, slot):
            _anchor_now(engine, route, cell, slot)
        find_next_attempt(engine, route, cell, slot)


@inner
def find_attempts_on(engine: Engine, cell: int) -> None:
    """Find the next attempts of a cell's contacts again. Python has moved it, so some may have been stepped over."""
    for route in engine.model.routes:
        contacts = route.layer.contacts
        if route.layer.adapts or contacts.kind == MEETINGS or not among(route.reachable, engine.state.states[cell]):
            continue
        entries = entries_of(contacts, cell - route.offset)
        if contacts.kind == LINKS:
            _find_attempts_of(engine, route, entries)
        else:
            for group in entries:
                if not is_pooled(contacts, group):
                    _find_attempts_of(engine, route, members_of(contacts, group))


@inline
def _find_attempts_of(engine: Engine, route: Route, people: np.ndarray) -> None:
    """Find the next attempts again of those people who are a route's sources."""
    for person in people:
        if is_source(engine, route, person):
            find_attempts_again(engine, person + route.source_offset, 0)


@inline
def succeeds(engine: Engine, route: Route, cell: int, slot: int) -> bool:
    """Make the attempt that is due, and tell whether it infects its target."""
    stream = engine.state.streams[slot, cell]
    layer = route.layer
    source = cell - route.source_offset
    target = stream.target
    group = stream.group
    stream.anchor = engine.state.now
    stream.anchor_count = stream.count
    stream.due = np.inf
    if not (is_target(engine, route, target) and is_open(engine, layer)):
        return False
    size = group_size(layer.contacts, group) if group >= 0 else 0
    if size > layer.largest_open:
        return False
    if not (attends_group(engine, layer, source, size) and attends_group(engine, layer, target, size)):
        return False
    chance = _chance_of_success(engine, route, cell, target)
    surplus = _is_surplus(engine, slot)
    if chance >= 1 and route.flattest == route.steepest and not surplus:
        return True
    threshold = _threshold(route, surplus, fold(_stream_key(engine, route, cell), stream.count))
    if chance * route.flattest / route.steepest <= threshold < chance:  # only then does the number of sources matter
        sources = _sources_around(engine, route, group, target) if group >= 0 else 1
        chance *= pressure_of(route, sources) / (sources * route.steepest)
    return threshold < chance


@inline
def _chance_of_success(engine: Engine, route: Route, cell: int, target: int) -> float:
    """Return the true rate of infection as a share of the rate of attempts, but for the group's pressure."""
    chance = route.layer.scale * factor_of(route.susceptibility, target) / route.highest_susceptibility
    if route.rate != route.attempt_rate:
        chance *= route.rate / route.attempt_rate
    if route.varies:
        source = cell - route.source_offset
        varying = varying_part(engine, route, source, True) * varying_part(engine, route, target, False)
        chance *= varying / _varying_bound(engine, route, cell)
    return chance


@inner
def _sources_around(engine: Engine, route: Route, group: int, target: int) -> int:
    """Count the sources who are present in a group, other than the target."""
    members = members_of(route.layer.contacts, group)
    count = 0
    for member in members:
        is_present = attends_group(engine, route.layer, member, len(members))
        # No branch, which the processor could not foresee.
        count += is_source(engine, route, member) & (member != target) & is_present
    return count
