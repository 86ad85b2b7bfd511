"""Each person's timers in the event engine: their exit, their isolation, Python's hazards, and their attempts."""

import numpy as np

from agentepi.engine.compiled import inline, inner
from agentepi.engine.queue import push
from agentepi.engine.world import World

EXIT, ISOLATION, HAZARD, FIRST_STREAM = range(4)
_SLOT_BITS = 20


@inline
def split(timer: int) -> tuple[int, int]:
    """The person and the slot."""
    return timer >> _SLOT_BITS, timer & (2**_SLOT_BITS - 1)


@inline
def due(world: World, person: int, slot: int) -> float:
    """When the timer is set for now. A queue entry with another time is stale."""
    if slot >= FIRST_STREAM:
        return world.streams[slot - FIRST_STREAM, person].due
    if slot == EXIT:
        return world.people[person].exit_time
    return world.isolation_due[person] if slot == ISOLATION else world.hazard_due[person]


@inline
def enqueue(world: World, person: int, slot: int, time: float) -> None:
    if time <= world.end:
        if world.queue.size >= world.queue.sweep_at:
            _sweep(world)
        push(world.queue, time, person << _SLOT_BITS | slot)


@inner
def _sweep(world: World) -> None:
    """Keep one live entry for each timer, so that the queue never outgrows its array."""
    queue, size = world.queue, world.queue.size
    queue.size = 0
    for place in range(size):
        time, timer = queue.heap[place].time, queue.heap[place].timer
        person, slot = split(timer)
        if due(world, person, slot) == time:
            _set_due(world, person, slot, np.nan)  # a second entry for this timer now looks stale
            push(queue, time, timer)
    for place in range(queue.size):
        person, slot = split(queue.heap[place].timer)
        _set_due(world, person, slot, queue.heap[place].time)
    queue.sweep_at = min(len(queue.heap), max(queue.sweep_at, 2 * queue.size))


@inline
def _set_due(world: World, person: int, slot: int, time: float) -> None:
    if slot >= FIRST_STREAM:
        world.streams[slot - FIRST_STREAM, person].due = time
    elif slot == EXIT:
        world.people[person].exit_time = time
    elif slot == ISOLATION:
        world.isolation_due[person] = time
    else:
        world.hazard_due[person] = time
