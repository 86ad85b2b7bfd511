"""Each person's timers in the event engine: their exit, their isolation, Python's hazards, and their attempts.

A timer is one number, made of a cell and a slot. Its time is kept with the cell, and the queue holds a copy.
"""

import numpy as np

from agentepi.engine.arrays import NO_ROUTE
from agentepi.engine.counting import person_of
from agentepi.engine.exits import has_exits
from agentepi.engine.jit.compiled import inline, inner, prefetch
from agentepi.engine.layout import Engine
from agentepi.engine.structures.marks import marked
from agentepi.engine.structures.queue import empty, is_crowded, open_bucket, push, take_node
from agentepi.engine.touched import touched_cells

EXIT, ISOLATION, HAZARD, FIRST_STREAM = range(4)  # a cell's slots
_SLOT_BITS = 20
_SLOT_MASK = 2**_SLOT_BITS - 1
PEOPLE_IN_CACHE = 5000  # among fewer, fetching ahead gains nothing


@inline
def split(timer: int) -> tuple[int, int]:
    """Return a timer's cell and its slot."""
    return timer >> _SLOT_BITS, timer & _SLOT_MASK


@inline
def due(engine: Engine, cell: int, slot: int) -> float:
    """Return the time for which a timer is set now. A queue entry with another time is stale."""
    if slot >= FIRST_STREAM:
        return engine.state.streams[slot - FIRST_STREAM, cell].due
    if slot == EXIT:
        return engine.state.people[cell].exit_time
    if slot == ISOLATION:
        return engine.derived.isolation_due[cell]
    return engine.state.hazard_due[cell]


@inner
def enqueue(engine: Engine, cell: int, slot: int) -> None:
    """Put a timer into the queue, if it is due within the run."""
    time = due(engine, cell, slot)
    if not time <= engine.model.end:
        return
    is_attempt = slot >= FIRST_STREAM
    other = engine.state.streams[slot - FIRST_STREAM, cell].target if is_attempt else person_of(engine, cell)
    push(engine.derived.queue, time, (cell << _SLOT_BITS) | slot, other)


@inner
def requeue(engine: Engine) -> None:
    """Fill the queue anew, without its stale entries."""
    states = engine.state.states
    empty(engine.derived.queue)
    for cell in touched_cells(engine):
        if has_exits(engine, states[cell]):
            enqueue(engine, cell, EXIT)
        for slot in range(engine.state.slots):
            if engine.model.stream_routes[states[cell], slot] != NO_ROUTE:
                enqueue(engine, cell, FIRST_STREAM + slot)
    enqueue_isolations(engine)
    if len(engine.conditions.hazards):
        for cell in range(len(states)):
            enqueue(engine, cell, HAZARD)


@inline
def requeue_if_crowded(engine: Engine) -> None:
    """Make sure that the queue has room for every timer to be set twice. This may overwrite `scratch.listed`."""
    if is_crowded(engine.derived.queue):
        requeue(engine)


@inner
def enqueue_isolations(engine: Engine) -> None:
    """Queue the timers of all who wait for an isolation to begin."""
    if len(engine.conditions.isolations):
        for person in marked(engine.derived.awaiting, engine.scratch.listed):
            enqueue(engine, person, ISOLATION)


@inline
def next_time(engine: Engine, until: float) -> float:
    """Return when the first timer is due. If that is after `until`, it may be given as infinite."""
    queue = engine.derived.queue
    is_large = engine.model.size > PEOPLE_IN_CACHE
    place = 0 if queue.size else open_bucket(queue, until)
    while place:
        if is_large:
            cell, _ = split(queue.nodes[place].timer)
            _fetch_contacts(engine, person_of(engine, cell))
            _fetch_contacts(engine, queue.nodes[place].other)
        place = take_node(queue, place)
    if is_large and queue.scout:
        _scout_ahead(engine)
    return queue.heap[0].time if queue.size else np.inf


@inline
def _scout_ahead(engine: Engine) -> None:
    """Fetch the people of one timer in the next bucket. Waiting for memory would be most of a large run's time."""
    queue = engine.derived.queue
    node = queue.nodes[queue.scout]
    cell, _ = split(node.timer)
    fetch_person(engine, cell)
    fetch_person(engine, node.other)
    for route in engine.model.routes:
        if len(route.susceptibility):
            prefetch(route.susceptibility, node.other)
    queue.scout = node.next
    prefetch(queue.nodes, node.next)


@inline
def fetch_person(engine: Engine, cell: int) -> None:
    """Ask for what an event will read of a cell."""
    state = engine.state
    person = person_of(engine, cell)
    prefetch(state.people, cell)
    prefetch(state.states, cell)
    if engine.model.streamed_states:
        for slot in range(state.slots):
            prefetch(state.streams[slot], cell)
    for layer in engine.model.layers:
        if not layer.contacts.is_one_crowd:
            prefetch(layer.contacts.starts, person)
    for factor in engine.model.exit_values:
        prefetch(factor.people, cell)
    if engine.conditions.personal_layers:
        prefetch(engine.derived.presence[person], 0)


@inline
def _fetch_contacts(engine: Engine, person: int) -> None:
    """Ask for a person's contacts on every layer."""
    for layer in engine.model.layers:
        contacts = layer.contacts
        if layer.adapts:
            prefetch(layer.adjacency.ends, layer.adjacency.rows[person].start)
        elif not contacts.is_one_crowd:
            prefetch(contacts.entries, contacts.starts[person])
            prefetch(contacts.entries, contacts.starts[person + 1] - 1)
            prefetch(contacts.reach, contacts.starts[person])
