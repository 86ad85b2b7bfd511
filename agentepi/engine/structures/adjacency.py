"""A layer whose links change. Links are sorted into sets by the states of their ends, so no rule has to search."""

from typing import Annotated

import numpy as np

from agentepi.engine.jit.compiled import AHEAD, IntegerTable, Struct, ahead, as_int64, inline, inner, prefetch
from agentepi.engine.structures.contacts import Contacts, link_weight
from agentepi.engine.structures.index_sets import IndexSets, clear, empty_sets, put

ROW = np.dtype([("start", np.int64), ("degree", np.int32), ("room", np.int32)], align=True)
END = np.dtype([("other", np.int32), ("link", np.int32)], align=True)
LINK = np.dtype([("first", np.int32), ("second", np.int32), ("weight", np.float64)], align=True)
_SPARE_ENDS = 3  # in each row, at first
_SPARE_LINKS = 16
_NO_LINK = -1
_GROWTH_FOR_A_LINK = 4  # in widest rows: each of its two ends may move its row to a stretch of twice the length


class Adjacency(Struct):
    """Each link has one record, one end in the row of each of its people, and a place in the set of their states."""

    rows: Annotated[np.ndarray, ROW, 1]  # each person's stretch of `ends`; a full one moves to a new, longer stretch
    ends: Annotated[np.ndarray, END, 1]
    ends_used: int
    widest: int  # the most room that any row has
    links: Annotated[np.ndarray, LINK, 1]  # a cut link has `first` -1, and the next free link as `second`
    links_used: int
    free_link: int
    heaviest: float  # of the links that there are or may come to be
    set_of: IntegerTable  # by the states of the two ends; -1 where no rule cares
    sets: IndexSets


def make_room(adjacency: Adjacency, links: int, most: int) -> None:
    """Grow the arrays to hold `links` links, and at least one more than now. Capacity changes no result."""
    if len(adjacency.links) <= max(links, adjacency.links_used):
        capacity = max(links + _SPARE_LINKS, min(2 * len(adjacency.links), most))
        adjacency.links = _longer(adjacency.links, capacity)
        old = adjacency.sets
        new = empty_sets([capacity] * (int(adjacency.set_of.max()) + 1))
        for which, size in enumerate(old.sizes):
            held = old.items[old.starts[which] : old.starts[which] + size]
            new.items[new.starts[which] : new.starts[which] + size] = held
            new.places[new.starts[which] + held] = np.arange(1, size + 1)
            new.sizes[which] = size
        adjacency.sets = new
    needed = max(
        2 * links + _SPARE_ENDS * len(adjacency.rows), adjacency.ends_used + _GROWTH_FOR_A_LINK * adjacency.widest
    )
    if len(adjacency.ends) < needed:
        adjacency.ends = _longer(adjacency.ends, 2 * needed)


def _longer(array: np.ndarray, length: int) -> np.ndarray:
    """Return a copy of an array, with zeros added up to this length."""
    longer = np.zeros(length, array.dtype)
    longer[: len(array)] = array
    return longer


@inline
def has_room(adjacency: Adjacency) -> bool:
    """Tell whether one more link fits, wherever it falls."""
    has_a_record = adjacency.free_link != _NO_LINK or adjacency.links_used < len(adjacency.links)
    return has_a_record and adjacency.ends_used + _GROWTH_FOR_A_LINK * adjacency.widest <= len(adjacency.ends)


@inline
def ends_of(adjacency: Adjacency, person: int) -> np.ndarray:
    """Return a person's present neighbours, each with the link to them."""
    row = adjacency.rows[person]
    return adjacency.ends[row.start : row.start + row.degree]


@inner
def restore(adjacency: Adjacency, contacts: Contacts, states: np.ndarray) -> None:
    """Start again from the layer's links as they were drawn."""
    clear(adjacency.sets)
    adjacency.ends_used = 0
    adjacency.links_used = 0
    adjacency.free_link = _NO_LINK
    adjacency.widest = 0
    for person in range(len(adjacency.rows)):
        row = adjacency.rows[person]
        row.start = adjacency.ends_used
        row.degree = 0
        row.room = contacts.starts[person + 1] - contacts.starts[person] + _SPARE_ENDS
        adjacency.ends_used += row.room
        adjacency.widest = max(adjacency.widest, row.room)
    for person in range(len(adjacency.rows)):
        for entry in range(contacts.starts[person], contacts.starts[person + 1]):
            prefetch(adjacency.rows, ahead(contacts.entries, entry + AHEAD))
            coming = adjacency.rows[ahead(contacts.entries, entry)]
            prefetch(adjacency.ends, coming.start + coming.degree)
            if contacts.entries[entry] > person:
                join(adjacency, states, person, contacts.entries[entry], link_weight(contacts, entry))


@inline
def _fetch_ends(adjacency: Adjacency, person: int) -> None:
    """Ask for a person's row ahead of its use."""
    row = adjacency.rows[person]
    prefetch(adjacency.ends, row.start)
    prefetch(adjacency.ends, row.start + row.degree // 2)
    prefetch(adjacency.ends, row.start + row.degree)


@inline
def _fetch_place(adjacency: Adjacency, which: int, link: int) -> None:
    """Ask for a link's place in a set ahead of its use."""
    prefetch(adjacency.sets.places, adjacency.sets.starts[max(which, 0)] + link)


@inline
def _find(adjacency: Adjacency, person: int, other: int) -> int:
    """Return the place in `ends` at which a person's row has the other, or -1."""
    row = adjacency.rows[person]
    for place in range(row.start, row.start + row.degree):
        if adjacency.ends[place].other == other:
            return place
    return -1


@inline
def link_between(adjacency: Adjacency, first: int, second: int) -> int:
    """Return the link between two people, or -1 if there is none."""
    place = _find(adjacency, first, second)
    return as_int64(adjacency.ends[place].link) if place >= 0 else _NO_LINK


@inner
def are_linked(adjacency: Adjacency, first: int, second: int) -> bool:
    """Tell whether two people have a link."""
    _fetch_ends(adjacency, first)
    _fetch_ends(adjacency, second)
    return _find(adjacency, first, second) >= 0


@inline
def _attach(adjacency: Adjacency, person: int, other: int, link: int) -> None:
    """Add one end of a link to a person's row."""
    row = adjacency.rows[person]
    if row.degree == row.room:
        for index in range(row.degree):
            adjacency.ends[adjacency.ends_used + index] = adjacency.ends[row.start + index]
        row.start = adjacency.ends_used
        row.room = 2 * row.room
        adjacency.ends_used += row.room
        adjacency.widest = max(adjacency.widest, row.room)
    end = adjacency.ends[row.start + row.degree]
    end.other = other
    end.link = link
    row.degree += 1


@inline
def _detach(adjacency: Adjacency, person: int, other: int) -> None:
    """Take one end of a link out of a person's row."""
    place = _find(adjacency, person, other)
    row = adjacency.rows[person]
    row.degree -= 1
    adjacency.ends[place] = adjacency.ends[row.start + row.degree]


@inline
def _file(adjacency: Adjacency, which: int, link: int, wanted: bool) -> None:
    """Make a set hold a link, or not. Set -1 stands for none."""
    if which >= 0:
        put(adjacency.sets, which, link, wanted)


@inline
def _file_on_each_track(adjacency: Adjacency, states: np.ndarray, link: int, wanted: bool) -> None:
    """Put a link into the sets of its ends' states, or take it out of them."""
    record = adjacency.links[link]
    offset = 0
    while offset < len(states):
        which = adjacency.set_of[states[offset + record.first], states[offset + record.second]]
        _file(adjacency, which, link, wanted)
        offset += len(adjacency.rows)


@inner
def join(adjacency: Adjacency, states: np.ndarray, first: int, second: int, weight: float) -> int:
    """Link two people, and return the link. It has the number of the last one that was cut, if that is free."""
    link = adjacency.free_link
    if link != _NO_LINK:
        adjacency.free_link = adjacency.links[link].second
    else:
        link = adjacency.links_used
        adjacency.links_used += 1
    record = adjacency.links[link]
    record.first = first
    record.second = second
    record.weight = weight
    _attach(adjacency, first, second, link)
    _attach(adjacency, second, first, link)
    _file_on_each_track(adjacency, states, link, True)
    return link


@inner
def cut(adjacency: Adjacency, states: np.ndarray, link: int) -> None:
    """Remove a link."""
    record = adjacency.links[link]
    _fetch_ends(adjacency, record.first)
    _fetch_ends(adjacency, record.second)
    _fetch_place(adjacency, adjacency.set_of[states[record.first], states[record.second]], link)
    _detach(adjacency, record.first, record.second)
    _detach(adjacency, record.second, record.first)
    _file_on_each_track(adjacency, states, link, False)
    record.first = -1
    record.second = adjacency.free_link
    adjacency.free_link = link


@inner
def refile(adjacency: Adjacency, states: np.ndarray, person: int, before: int) -> None:
    """Move the links of someone who has just left the state `before` into their new sets. `states` is that track."""
    _fetch_ends(adjacency, person)
    old = adjacency.set_of[before]
    new = adjacency.set_of[states[person]]
    ends = ends_of(adjacency, person)
    for end in ends:
        _fetch_place(adjacency, max(old[states[end.other]], new[states[end.other]]), end.link)
    for end in ends:
        _file(adjacency, old[states[end.other]], end.link, False)
        _file(adjacency, new[states[end.other]], end.link, True)
