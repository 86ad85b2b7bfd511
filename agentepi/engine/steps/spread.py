"""Infection during one update of the stepped engine. Nothing moves here: moves are proposed, and made together.

A route is named by its `index` in `model.routes`, since a proposal keeps that.
"""

import math

import numpy as np

from agentepi.engine.arrays import CHANCE, Route
from agentepi.engine.counting import among
from agentepi.engine.draws import ROUGH_LEVELS, fold, in_each_byte, rough_below, rough_draws, uniform, whole_draw
from agentepi.engine.factors import is_target, susceptibility_of
from agentepi.engine.jit.compiled import AHEAD, ahead, as_int64, inline, inner, prefetch, trailing_zeros
from agentepi.engine.layout import Engine
from agentepi.engine.places import attends, everyone_attends
from agentepi.engine.routine import phase_end
from agentepi.engine.steps.in_groups import spread_in_groups
from agentepi.engine.steps.proposals import BY_CONTACT, BY_RACE, propose
from agentepi.engine.steps.strengths import (
    hazard_of,
    source_factor,
    sources_differ,
    susceptibility_bound,
    usual_strength,
)
from agentepi.engine.structures.adjacency import ends_of
from agentepi.engine.structures.contacts import GROUPS, MEETINGS, first_meeting, has_contacts, link_weight, next_meeting
from agentepi.engine.structures.marks import without_lowest

# Each link of each source has a number for its draw. One word holds the rough draws of eight links, a byte for each.
_DRAWS_OF_A_SOURCE = 8 * 12_345_679  # more than anyone has links. A power of two would give the hash too regular parts
_LINKS_IN_A_WORD = 8
_BYTE_SHIFT = 3
_ALL_BUT_THE_LOWEST_BYTE = -256
WORDS_IN_A_BATCH = 60  # each needs a bit in one word
_HITS_IN_A_BATCH = 64
MOST_HITS = _HITS_IN_A_BATCH + WORDS_IN_A_BATCH * _LINKS_IN_A_WORD


@inner
def spread(engine: Engine, index: int, source_count: int) -> None:
    """Propose the infections along one route, by the first `source_count` cells in `scratch.sources`."""
    layer = engine.model.routes[index].layer
    start = phase_end(engine, engine.state.phase - 1)
    length = phase_end(engine, engine.state.phase) - start
    if layer.contacts.kind == GROUPS:
        spread_in_groups(engine, index, source_count, start, length)
    elif layer.adapts or layer.contacts.kind == MEETINGS:
        _to_each_contact(engine, index, source_count, start, length)
    else:
        _along_links(engine, index, source_count, start, length)


@inline
def _infects_here(engine: Engine, route: Route, cell: int) -> bool:
    """Tell whether a cell of `scratch.sources` is one of a route's sources, and is present on its layer."""
    return among(route.sources, engine.state.states[cell]) and attends(engine, route.layer, cell - route.source_offset)


@inner
def _to_each_contact(engine: Engine, index: int, source_count: int, start: float, length: float) -> None:
    """Make one draw for each changing link of every source, or for each person whom they meet."""
    route = engine.model.routes[index]
    layer = route.layer
    for cell in engine.scratch.sources[:source_count]:
        source = cell - route.source_offset
        if not _infects_here(engine, route, cell):
            continue
        strength = usual_strength(route, length) * source_factor(engine, route, source, start, length)
        key = fold(fold(route.key, engine.state.phase), source)
        if layer.adapts:
            for end in ends_of(layer.adjacency, source):
                weight = layer.adjacency.links[end.link].weight
                _expose(engine, index, source, end.other, strength * weight, uniform(fold(key, end.other)))
        else:
            _in_meetings(engine, index, source, start, length, strength, key)


@inline
def _rough_bounds(route: Route, strength: float) -> int:
    """Return, in each byte, the lowest rough draw that is too high for a source of this strength to infect anyone."""
    highest = strength * route.layer.contacts.heaviest * susceptibility_bound(route) * max(1.0, route.pressure[1])
    return in_each_byte(math.ceil(ROUGH_LEVELS * min(1.0, highest)))


@inline
def _lowest_bytes(count: int) -> int:
    """Return a mask of a word's lowest `count` bytes, or of all eight if that is more."""
    return ~as_int64(np.int64(_ALL_BUT_THE_LOWEST_BYTE) << (8 * min(_LINKS_IN_A_WORD - 1, count - 1)))


@inner
def _along_links(engine: Engine, index: int, source_count: int, start: float, length: float) -> None:
    """Propose infections along fixed links.

    Most draws are too high for any contact, and then the link need not be looked at. So the links are listed, eight to
    a word, and only those that pass a rough draw are followed up.
    """
    scratch = engine.scratch
    route = engine.model.routes[index]
    starts = route.layer.contacts.starts
    offset = route.source_offset
    strengths_differ = sources_differ(route)
    is_selective = route.sources != engine.model.source_states or not everyone_attends(engine, route.layer)
    usual = usual_strength(route, length)
    bounds = _rough_bounds(route, usual)
    count = 0
    for place in range(source_count):
        cell = scratch.sources[place]
        source = cell - offset
        prefetch(starts, ahead(scratch.sources, place + AHEAD) - offset)
        if is_selective and not _infects_here(engine, route, cell):
            continue
        if strengths_differ:
            bounds = _rough_bounds(route, usual * source_factor(engine, route, source, start, length))
        number = source * _DRAWS_OF_A_SOURCE
        links_left = starts[source + 1] - starts[source]
        while links_left > 0:
            scratch.draw_numbers[count] = number
            scratch.rough_bounds[count] = bounds & _lowest_bytes(links_left)
            count += 1
            number += _LINKS_IN_A_WORD
            links_left -= _LINKS_IN_A_WORD
            if count == WORDS_IN_A_BATCH:
                _list_hits(engine, index, count, start, length)
                count = 0
    _list_hits(engine, index, count, start, length)
    _follow_up(engine, index, start, length)


@inner
def _list_hits(engine: Engine, index: int, count: int, start: float, length: float) -> None:
    """Make the rough draws of `count` listed words, and add the links that pass to `scratch.hits`."""
    scratch = engine.scratch
    if scratch.hit_count >= _HITS_IN_A_BATCH:
        _follow_up(engine, index, start, length)
    route = engine.model.routes[index]
    contacts = route.layer.contacts
    key = fold(route.key, engine.state.phase)
    passing_words = 0
    for word in range(count):  # no branches, so that the processor draws for many words at once
        passing = rough_below(rough_draws(key, scratch.draw_numbers[word]), scratch.rough_bounds[word])
        scratch.passing[word] = passing
        passing_words |= int(passing != 0) << word
    hit_count = scratch.hit_count
    while passing_words:
        word = trailing_zeros(passing_words)
        passing_words = without_lowest(passing_words)
        source = scratch.draw_numbers[word] // _DRAWS_OF_A_SOURCE
        to_entry = contacts.starts[source] - source * _DRAWS_OF_A_SOURCE
        passing = scratch.passing[word]
        while passing:
            number = scratch.draw_numbers[word] + (trailing_zeros(passing) >> _BYTE_SHIFT)
            passing = without_lowest(passing)
            scratch.hits[hit_count].number = number
            scratch.hits[hit_count].entry = number + to_entry
            prefetch(contacts.entries, number + to_entry)
            hit_count += 1
    scratch.hit_count = hit_count


@inner
def _follow_up(engine: Engine, index: int, start: float, length: float) -> None:
    """Finish the draws of the listed hits. Each pass fetches what the next reads, so waits for memory overlap."""
    scratch = engine.scratch
    route = engine.model.routes[index]
    contacts = route.layer.contacts
    hits = scratch.hits
    for number in range(scratch.hit_count):
        hit = hits[number]
        hit.target = contacts.entries[hit.entry]
        prefetch(engine.state.states, hit.target + route.offset)
    on_targets = 0
    for number in range(scratch.hit_count):
        target = hits[number].target
        if is_target(engine, route, target):
            hits[on_targets] = hits[number]
            on_targets += 1
            prefetch(scratch.move_of, target + route.offset)
            if len(route.susceptibility):
                prefetch(route.susceptibility, target)
    key = fold(route.key, engine.state.phase)
    for number in range(on_targets):
        hit = hits[number]
        source = hit.number // _DRAWS_OF_A_SOURCE
        strength = usual_strength(route, length)
        if sources_differ(route):
            strength *= source_factor(engine, route, source, start, length)
        strength *= link_weight(contacts, hit.entry)
        _expose(engine, index, source, hit.target, strength, whole_draw(key, hit.number))
    scratch.hit_count = 0


@inner
def _expose(engine: Engine, index: int, source: int, target: int, strength: float, draw: float) -> None:
    """Propose an infection if a contact is a target who is present, and a uniform draw is low enough."""
    route = engine.model.routes[index]
    if not (is_target(engine, route, target) and attends(engine, route.layer, target)):
        return
    strength *= susceptibility_of(engine, route, target)
    pressure = route.pressure[1]
    if route.timing == CHANCE and pressure == 1:
        chance = strength
    elif pressure:
        chance = -math.expm1(-hazard_of(route, strength) * pressure)
    else:
        chance = 0.0
    if draw >= chance:
        return
    if route.timing == CHANCE:
        propose(engine, target + route.offset, route.to, BY_CONTACT, draw / chance, index, source)
    else:
        when = -math.log1p(-draw) / (strength * pressure)
        propose(engine, target + route.offset, route.to, BY_RACE, when, index, source)


@inner
def _in_meetings(
    engine: Engine, index: int, source: int, start: float, length: float, strength: float, key: int
) -> None:
    """Expose those whom a source meets. A pair's weight is the share of the update that it spends in contact."""
    contacts = engine.model.routes[index].layer.contacts
    if not has_contacts(contacts, source):
        return
    shares = engine.scratch.shares
    met = engine.scratch.listed
    met_count = 0
    end = start + length
    entry, offset = first_meeting(contacts, source, start)
    while offset + contacts.ends[entry] - contacts.longest_meeting < end:
        overlap = min(end, offset + contacts.ends[entry]) - max(start, offset + contacts.begins[entry])
        if overlap > 0:
            other = contacts.entries[entry]
            if not shares[other]:
                met[met_count] = other
                met_count += 1
            shares[other] += overlap / length
        entry, offset = next_meeting(contacts, source, entry, offset)
    for other in met[:met_count]:
        _expose(engine, index, source, other, strength * shares[other], uniform(fold(key, other)))
        shares[other] = 0
