"""One layer's contacts, indexed by person. They never change, so runs and threads share them."""

import numpy as np

from agentepi.engine.draws import below, fold, uniform
from agentepi.engine.jit.compiled import (
    AHEAD,
    Floats,
    Indices,
    Integers,
    Struct,
    ahead,
    as_int64,
    inline,
    kernel,
    prefetch,
)
from agentepi.engine.structures.curve import last_at_most

LINKS, GROUPS, MEETINGS = range(3)


class Contacts(Struct):
    """Person u has the entries `starts[u]:starts[u + 1]`: each a neighbour, a group, or a meeting with someone."""

    kind: int
    starts: Indices
    entries: Indices
    heaviest: float  # the greatest weight
    weights: Floats  # of each link entry; empty if all are `heaviest`
    reach: Floats  # running sum over a person's entries of weight times people reached; empty if all are alike

    group_starts: Integers
    members: Indices
    group_weights: Floats
    seats: Indices  # the person's place among the members of each entry's group
    largest: int
    is_one_crowd: int  # whether there is one group, of everyone. Each person's seat is then their number
    pooled_groups: Indices  # groups so large that they get one rate, instead of one for each infectious member
    pool_of_group: Indices  # each group's place among these, or -1; empty if there are none

    begins: Floats  # of each meeting; a person's meetings are in the order of their ends
    ends: Floats
    longest_meeting: float
    period: float  # after which the record repeats


@kernel
def _sort_by_owner(owners: np.ndarray, starts: np.ndarray, entries: np.ndarray, partners: bool) -> None:
    """Fill the two arrays that `_by_owner` returns."""
    # The counts lie two places on, so that moving each person's cursor leaves their start in its own place.
    for owner in owners:
        starts[owner + 2] += 1
    for person in range(2, len(starts)):
        starts[person] += starts[person - 1]
    for index in range(len(owners)):
        prefetch(entries, starts[ahead(owners, index + AHEAD) + 1])
        cursor = owners[index] + 1
        entries[starts[cursor]] = owners[index ^ 1] if partners else index
        starts[cursor] += 1


@kernel
def _running_sums(starts: np.ndarray, values: np.ndarray) -> None:
    """Replace each person's values by their running sum."""
    for person in range(len(starts) - 1):
        for entry in range(starts[person] + 1, starts[person + 1]):
            values[entry] += values[entry - 1]


def _by_owner(people: int, owners: np.ndarray, partners: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Return where each person's entries start, and the order that puts them there, by a stable counting sort.

    With `partners`, the owners come in pairs, and an entry is the other of its pair.
    """
    starts = np.zeros(people + 2, np.int32)
    entries = np.empty(len(owners), np.int32)
    _sort_by_owner(owners, starts, entries, partners)
    return starts[:-1], entries


def index_links(people: int, pairs: np.ndarray, weights: np.ndarray | None) -> Contacts:
    """Return the contacts of a layer of links."""
    contacts = Contacts(kind=LINKS, largest=2, heaviest=1.0)
    if weights is not None and len(weights):
        contacts.heaviest = weights.max()
        if weights.min() < contacts.heaviest:
            starts, order = _by_owner(people, pairs.ravel())
            contacts.weights = weights[order >> 1]
            contacts.reach = contacts.weights.copy()
            _running_sums(starts, contacts.reach)
            del order
    contacts.starts, contacts.entries = _by_owner(people, pairs.ravel(), partners=True)
    return contacts


def index_groups(
    people: int, group_starts: np.ndarray, members: np.ndarray, weights: np.ndarray | None, pooled_above: int
) -> Contacts:
    """Return the contacts of a layer of groups. Those of more than `pooled_above` members get pools."""
    sizes = np.diff(group_starts)
    weights = np.ones(len(sizes)) if weights is None else weights
    pooled = sizes > pooled_above
    contacts = Contacts(kind=GROUPS, members=members, group_starts=group_starts, group_weights=weights)
    contacts.heaviest = weights.max(initial=0)
    contacts.largest = int(sizes.max(initial=1))
    contacts.is_one_crowd = len(sizes) == 1 and len(members) == people
    if contacts.is_one_crowd:
        contacts.starts = np.arange(people + 1, dtype=np.int32)
        contacts.entries = np.zeros(people, np.int32)  # pages that are never written take no memory
        contacts.seats = members
    else:
        contacts.starts, order = _by_owner(people, members)
        contacts.entries = np.repeat(np.arange(len(sizes), dtype=np.int32), sizes).take(order)
        if pooled.any():
            contacts.seats = order - group_starts[contacts.entries]
    are_alike = (sizes == contacts.largest).all() and (weights == contacts.heaviest).all()
    if not (are_alike or pooled.all()):
        contacts.reach = np.where(pooled, 0, weights * (sizes - 1)).take(contacts.entries)
        _running_sums(contacts.starts, contacts.reach)
    if pooled.any():
        contacts.pooled_groups = np.flatnonzero(pooled)
        contacts.pool_of_group = np.where(pooled, np.cumsum(pooled) - 1, -1)
    return contacts


def is_all_pooled(contacts: Contacts) -> bool:
    """Tell whether a layer has groups, and a pool for each. Nobody makes attempts there, and it has no `reach`."""
    return 0 < len(contacts.pooled_groups) == len(contacts.group_weights)


def index_meetings(people: int, pairs: np.ndarray, begins: np.ndarray, ends: np.ndarray, period: float) -> Contacts:
    """Return the contacts of a layer of recorded meetings."""
    by_end = np.argsort(ends, kind="stable")
    owners = pairs[by_end].ravel()
    starts, order = _by_owner(people, owners)
    meetings = by_end[order >> 1]
    contacts = Contacts(kind=MEETINGS, starts=starts, entries=owners[order ^ 1], largest=2, heaviest=1.0)
    contacts.begins = begins[meetings]
    contacts.ends = ends[meetings]
    contacts.period = period
    contacts.longest_meeting = (ends - begins).max(initial=0)
    return contacts


@inline
def has_contacts(contacts: Contacts, person: int) -> bool:
    """Tell whether a person has any entry."""
    return contacts.starts[person + 1] > contacts.starts[person]


@inline
def entries_of(contacts: Contacts, person: int) -> np.ndarray:
    """Return a person's neighbours, their groups, or the other person in each of their meetings."""
    return contacts.entries[contacts.starts[person] : contacts.starts[person + 1]]


@inline
def members_of(contacts: Contacts, group: int) -> np.ndarray:
    """Return a group's members, in the order of their seats."""
    return contacts.members[contacts.group_starts[group] : contacts.group_starts[group + 1]]


@inline
def is_pooled(contacts: Contacts, group: int) -> bool:
    """Tell whether a group has a pool."""
    return len(contacts.pool_of_group) > 0 and contacts.pool_of_group[group] >= 0


@inline
def group_size(contacts: Contacts, group: int) -> int:
    """Return the number of a group's members, present or not."""
    return contacts.group_starts[group + 1] - contacts.group_starts[group]


@inline
def link_weight(contacts: Contacts, entry: int) -> float:
    """Return the weight of the link that an entry stands for."""
    return contacts.weights[entry] if len(contacts.weights) else contacts.heaviest


@inline
def total_reach(contacts: Contacts, person: int) -> float:
    """Return the sum of the weights of all whom a person reaches outside the pools."""
    first = contacts.starts[person]
    end = contacts.starts[person + 1]
    if len(contacts.reach) and end > first:
        return contacts.reach[end - 1]
    return (end - first) * contacts.heaviest * (contacts.largest - 1)


@inline
def pick_contact(contacts: Contacts, person: int, key: int) -> tuple[int, int]:
    """Return someone whom a person reaches, in proportion to weight, and their common group (-1 for a link)."""
    first = contacts.starts[person]
    last = contacts.starts[person + 1]
    if len(contacts.reach):
        entry = last_at_most(contacts.reach, uniform(key) * contacts.reach[last - 1], first, last - 1) + 1
    else:
        entry = first + below(key, last - first)
    if contacts.kind == LINKS:
        return as_int64(contacts.entries[entry]), -1
    group = as_int64(contacts.entries[entry])
    other = contacts.members[contacts.group_starts[group] + below(fold(key, 0), group_size(contacts, group) - 1)]
    if other == person:  # the last seat was left out of the draw, and stands in for the person's own
        other = contacts.members[contacts.group_starts[group + 1] - 1]
    return as_int64(other), group


@inline
def first_meeting(contacts: Contacts, person: int, time: float) -> tuple[int, float]:
    """Return the first of a person's meetings to end after `time`, and when its repeat of the record began."""
    offset = np.floor(time / contacts.period) * contacts.period
    entry = last_at_most(contacts.ends, time - offset, contacts.starts[person], contacts.starts[person + 1])
    return next_meeting(contacts, person, entry, offset)


@inline
def next_meeting(contacts: Contacts, person: int, entry: int, offset: float) -> tuple[int, float]:
    """Return the meeting after a person's `entry`, and when its repeat of the record began."""
    if entry + 1 < contacts.starts[person + 1]:
        return entry + 1, offset
    return contacts.starts[person], offset + contacts.period
