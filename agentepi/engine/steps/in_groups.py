"""Infection in groups during one update. Each of k sources carries f(k) / k of its own hazard.

The cost follows the sources and their attempts. Only where those outnumber the members is each member asked. While a
group is dealt with, its `count` sources are in `scratch.listed`, and their strengths in `scratch.strengths`. If they
are all alike, only the first is written there.
"""

import math

import numpy as np

from agentepi.engine.arrays import CHANCE, Route
from agentepi.engine.counting import among, person_of
from agentepi.engine.draws import below, exponential, fold, uniform
from agentepi.engine.factors import is_source, is_target, share_of_each, susceptibility_of
from agentepi.engine.jit.compiled import AHEAD, ahead, inline, inner, prefetch
from agentepi.engine.layout import Engine
from agentepi.engine.places import attends, attends_group
from agentepi.engine.steps.proposals import BY_CONTACT, BY_RACE, propose
from agentepi.engine.steps.strengths import (
    hazard_of,
    source_factor,
    sources_differ,
    susceptibility_bound,
    usual_strength,
)
from agentepi.engine.structures.contacts import group_size, members_of
from agentepi.engine.structures.curve import last_at_most

_MOST_ATTEMPTS = 3  # on a member, on average
_TARGET, _SOURCE, _THINNING = range(3)  # what the draws of an attempt are for
_NAMING = -2  # and a group's draws, beside those of its attempts


@inner
def spread_in_groups(engine: Engine, index: int, source_count: int, start: float, length: float) -> None:
    """Propose the infections along one route, in each group that has a source."""
    scratch = engine.scratch
    route = engine.model.routes[index]
    contacts = route.layer.contacts
    usual = usual_strength(route, length)
    if contacts.is_one_crowd:
        if contacts.largest <= route.layer.largest_open:
            count = _list_crowd(engine, route, source_count)
            _spread_in_group(engine, index, 0, count, usual, start, length)
        return
    for seat in range(1, 1 + _seat_sources(engine, route, source_count)):
        group = scratch.seats[seat].group
        prefetch(contacts.group_starts, scratch.seats[min(seat + AHEAD, len(scratch.seats) - 1)].group)
        first_seat = scratch.first_seats[group]
        scratch.first_seats[group] = 0  # so the group's other seats pass it by
        if first_seat and group_size(contacts, group) <= route.layer.largest_open:
            count = _list_group(engine, route, group, first_seat)
            _spread_in_group(engine, index, group, count, usual, start, length)


@inner
def _spread_in_group(
    engine: Engine, index: int, group: int, count: int, usual: float, start: float, length: float
) -> None:
    """Propose the infections in one group by its listed sources."""
    scratch = engine.scratch
    route = engine.model.routes[index]
    usual *= route.layer.contacts.group_weights[group]
    strongest = usual
    if sources_differ(route):
        strongest = 0.0
        for place in range(count):
            scratch.strengths[place] = usual * source_factor(engine, route, scratch.listed[place], start, length)
            strongest = max(strongest, scratch.strengths[place])
    else:
        scratch.strengths[0] = usual
    share = max(share_of_each(route, count), share_of_each(route, count - 1))
    if count and strongest > 0 and share > 0:
        key = fold(fold(route.key, engine.state.phase), group)
        bound = share * hazard_of(route, strongest * susceptibility_bound(route))
        if bound * count <= _MOST_ATTEMPTS:
            _make_attempts(engine, index, group, count, bound, key)
        else:
            _ask_each(engine, index, group, count, strongest, key)


@inline
def _list_crowd(engine: Engine, route: Route, source_count: int) -> int:
    """List the sources who are present in a group of everyone, and return their number."""
    scratch = engine.scratch
    size = engine.model.size
    count = 0
    for cell in scratch.sources[:source_count]:
        source = cell - route.source_offset
        if among(route.sources, engine.state.states[cell]) and attends_group(engine, route.layer, source, size):
            scratch.listed[count] = source
            count += 1
    return count


@inline
def _seat_sources(engine: Engine, route: Route, source_count: int) -> int:
    """Make a linked list of each group's sources, and return the number of seats that this took. Seat 0 ends a list."""
    scratch = engine.scratch
    contacts = route.layer.contacts
    taken = 0
    for place in range(source_count):
        cell = scratch.sources[place]
        source = cell - route.source_offset
        prefetch(contacts.starts, ahead(scratch.sources, place + AHEAD) - route.source_offset)
        prefetch(contacts.entries, contacts.starts[person_of(engine, ahead(scratch.sources, place))])
        if not (among(route.sources, engine.state.states[cell]) and attends(engine, route.layer, source)):
            continue
        for entry in range(contacts.starts[source], contacts.starts[source + 1]):
            taken += 1
            group = contacts.entries[entry]
            seat = scratch.seats[taken]
            seat.source = source
            seat.group = group
            seat.next = scratch.first_seats[group]
            scratch.first_seats[group] = taken
    return taken


@inline
def _list_group(engine: Engine, route: Route, group: int, seat: int) -> int:
    """List a group's sources who are present, from their first seat on, and return their number."""
    scratch = engine.scratch
    size = group_size(route.layer.contacts, group)
    count = 0
    while seat:
        source = scratch.seats[seat].source
        seat = scratch.seats[seat].next
        if attends_group(engine, route.layer, source, size):
            scratch.listed[count] = source
            count += 1
    return count


@inline
def _share_for(engine: Engine, route: Route, target: int, count: int) -> float:
    """Return f(k) / k for a target in a group with `count` sources. One who is a source meets one fewer."""
    return share_of_each(route, count - 1 if is_source(engine, route, target) else count)


@inline
def _strength_at(engine: Engine, route: Route, place: int) -> float:
    """Return the strength of one of the listed sources."""
    return engine.scratch.strengths[place if sources_differ(route) else 0]


@inline
def _hazard_from(engine: Engine, route: Route, place: int, target: int) -> float:
    """Return the hazard that one of the listed sources would put on a target, if the two were alone."""
    return hazard_of(route, _strength_at(engine, route, place) * susceptibility_of(engine, route, target))


@inline
def _make_attempts(engine: Engine, index: int, group: int, count: int, bound: float, key: int) -> None:
    """Let each listed source make attempts on each member at the hazard `bound`, and thin them to the true one.

    The draws are the group's, so a higher force only adds attempts, and arms stay paired.
    """
    scratch = engine.scratch
    route = engine.model.routes[index]
    contacts = route.layer.contacts
    members = members_of(contacts, group)
    expected = bound * count * len(members)
    made = 0
    held = 0
    attempt_key = fold(key, made)
    used = exponential(attempt_key)
    while used < expected:
        seat = below(fold(attempt_key, _TARGET), len(members))
        attempt = scratch.attempts[held]
        attempt.key = attempt_key
        attempt.when = used / expected
        attempt.target = seat if contacts.is_one_crowd else members[seat]
        prefetch(engine.state.states, attempt.target + route.offset)
        held += 1
        made += 1
        attempt_key = fold(key, made)
        used += exponential(attempt_key)
        if held == len(scratch.attempts):
            _thin_attempts(engine, index, len(members), count, bound, key, held)
            held = 0
    if held:
        _thin_attempts(engine, index, len(members), count, bound, key, held)


@inner
def _thin_attempts(engine: Engine, index: int, size: int, count: int, bound: float, key: int, held: int) -> None:
    """Give a source to each held attempt that has met a target, and propose those that succeed.

    Each pass fetches what the next reads, so that the waits for memory overlap.
    """
    scratch = engine.scratch
    route = engine.model.routes[index]
    on_targets = 0
    for number in range(held):
        meets_a_target = is_target(engine, route, scratch.attempts[number].target)
        scratch.attempts[on_targets] = scratch.attempts[number]
        on_targets += meets_a_target  # no branch, which the processor could not foresee
    for number in range(on_targets):
        attempt = scratch.attempts[number]
        attempt.place = below(fold(attempt.key, _SOURCE), count)
        prefetch(scratch.listed, attempt.place)
        if sources_differ(route):
            prefetch(scratch.strengths, attempt.place)
        prefetch(scratch.move_of, attempt.target + route.offset)
    for number in range(on_targets):
        attempt = scratch.attempts[number]
        target = attempt.target
        source = scratch.listed[attempt.place]
        if source == target or not attends_group(engine, route.layer, target, size):
            continue
        hazard = _share_for(engine, route, target, count) * _hazard_from(engine, route, attempt.place, target)
        if uniform(fold(attempt.key, _THINNING)) * bound >= hazard:
            continue
        cause = BY_RACE
        when = attempt.when
        if route.timing == CHANCE:  # of the sources that succeed, each is as likely to be named
            cause = BY_CONTACT
            when = uniform(fold(fold(fold(key, _NAMING), target), source))
        propose(engine, target + route.offset, route.to, cause, when, index, source)


@inner
def _ask_each(engine: Engine, index: int, group: int, count: int, strongest: float, key: int) -> None:
    """Draw for each target in a group whether the listed sources infect them."""
    route = engine.model.routes[index]
    strengths = engine.scratch.strengths
    members = members_of(route.layer.contacts, group)
    is_race = route.timing != CHANCE
    if is_race:
        for place in range(1, count):
            strengths[place] = strengths[place - 1] + _strength_at(engine, route, place)
    for target in members:
        if not (is_target(engine, route, target) and attends_group(engine, route.layer, target, len(members))):
            continue
        share = _share_for(engine, route, target, count)
        if is_race:
            _race_in_group(engine, index, target, count, share * strengths[count - 1], fold(key, target))
        elif share:
            bound = share * hazard_of(route, strongest * susceptibility_of(engine, route, target))
            _try_in_group(engine, index, target, count, share, bound, fold(key, target))


@inline
def _race_in_group(engine: Engine, index: int, target: int, count: int, hazard: float, key: int) -> None:
    """Propose the first attempt on a target by another of the listed sources. `strengths` holds their running sum."""
    route = engine.model.routes[index]
    running_sums = engine.scratch.strengths
    hazard *= susceptibility_of(engine, route, target)
    used = exponential(key)
    while used < hazard:
        draw = uniform(fold(key, 0)) * running_sums[count - 1]
        source = engine.scratch.listed[last_at_most(running_sums, draw, 0, count - 1) + 1]
        if source != target:
            propose(engine, target + route.offset, route.to, BY_RACE, used / hazard, index, source)
            return
        key = fold(key, 1)
        used += exponential(key)


@inline
def _try_in_group(engine: Engine, index: int, target: int, count: int, share: float, bound: float, key: int) -> None:
    """Skip along the listed sources as if all were the strongest, and thin each hit to that source's strength."""
    route = engine.model.routes[index]
    wait = exponential(key)
    if wait >= bound * count:
        return
    first = below(fold(key, 0), count)
    passed = np.floor(wait / bound)
    while passed < count:
        place = (first + int(passed)) % count
        source = engine.scratch.listed[place]
        key = fold(key, 1)
        chance = -math.expm1(-share * _hazard_from(engine, route, place, target))
        highest_chance = -math.expm1(-bound)
        if source != target and uniform(fold(key, 0)) * highest_chance < chance:
            propose(engine, target + route.offset, route.to, BY_CONTACT, uniform(fold(key, 2)), index, source)
            return
        passed += 1 + np.floor(exponential(key) / bound)
