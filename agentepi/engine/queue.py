"""The timers that are set, earliest first. Timers due at one time come in the order of their numbers.

Nothing is ever taken out early: a timer that is set again leaves a stale entry, which its reader skips.
"""

from typing import Annotated

import numpy as np

from agentepi.engine.compiled import Struct, inline, inner

ENTRY = np.dtype([("time", np.float64), ("timer", np.int64)], align=True)


class Queue(Struct):
    """A heap with four children to a node."""

    heap: Annotated[np.ndarray, ENTRY, 1]
    size: int
    sweep_at: int  # the size at which stale entries are next swept out


@inline
def _earlier(time: float, timer: int, other_time: float, other_timer: int) -> bool:
    return (time < other_time) | ((time == other_time) & (timer < other_timer))


@inline
def next_time(queue: Queue) -> float:
    return queue.heap[0].time if queue.size else np.inf


@inner
def push(queue: Queue, time: float, timer: int) -> None:
    heap, place = queue.heap, queue.size
    queue.size += 1
    while place:
        parent = (place - 1) >> 2
        if not _earlier(time, timer, heap[parent].time, heap[parent].timer):
            break
        heap[place] = heap[parent]
        place = parent
    heap[place].time, heap[place].timer = time, timer


@inner
def pop(queue: Queue) -> int:
    heap, size = queue.heap, queue.size - 1
    queue.size = size
    first, time, timer = heap[0].timer, heap[size].time, heap[size].timer
    place = 0
    while 4 * place + 1 < size:
        least = 4 * place + 1
        for child in range(least + 1, min(least + 4, size)):
            if _earlier(heap[child].time, heap[child].timer, heap[least].time, heap[least].timer):
                least = child
        if not _earlier(heap[least].time, heap[least].timer, time, timer):
            break
        heap[place] = heap[least]
        place = least
    heap[place].time, heap[place].timer = time, timer
    return first
