"""The timers that are set, earliest first. Timers due at one time come in the order of their numbers.

Time is cut into buckets, as in a calendar queue (Brown 1988). Later timers wait unsorted in their bucket's list, and
only those of the buckets that have been opened are in a heap, which so stays small enough for the cache.

Nothing is ever taken out early: a timer that is set again leaves a stale entry, which its reader skips.
"""

from typing import Annotated

import numpy as np

from agentepi.engine.jit.compiled import Indices, Struct, inline, inner
from agentepi.engine.structures.marks import Marks, add_mark, mark, marks_for, next_marked

ENTRY = np.dtype([("time", np.float64), ("timer", np.int64)], align=True)
NODE = np.dtype([("time", np.float64), ("timer", np.int64), ("next", np.int32), ("other", np.int32)], align=True)
_BUCKETS_OF_A_PERSON = 1
_LEAST_BUCKETS = 2**15  # unless that is more than this many for each person:
_MOST_BUCKETS_OF_A_PERSON = 32
_SHORTEST_RUN = 1e-9


class Queue(Struct):
    """The heap holds the entries of all buckets up to `opened`, and the lists hold those of the later ones."""

    heap: Annotated[np.ndarray, ENTRY, 1]  # with four children to a node
    size: int  # of the heap
    heads: Indices  # each bucket's first node; 0 ends a list
    filled: Marks  # the buckets that have a list
    nodes: Annotated[np.ndarray, NODE, 1]
    nodes_used: int
    free_node: int  # the first of a list of those that can be used again
    waiting: int  # the number of entries in lists
    scout: int  # a node of the next list, whose people are fetched while this bucket's events happen
    coming: int  # the first bucket that has a list; without any, the last, which never has one
    opened: int  # the last bucket that was opened
    buckets_in_a_unit: float
    crowded_at: int  # past this many entries, so many are stale that the queue is better filled anew


def queue_for(people: int, timers_of_each: int, end: float) -> Queue:
    """Return a queue for a run. `empty` must come before its first use.

    A crowded queue still has room for every timer to be set twice. Pages that are never touched take no memory.
    """
    crowded_at = people * (timers_of_each + 1)
    buckets = max(_BUCKETS_OF_A_PERSON * people, min(_MOST_BUCKETS_OF_A_PERSON * people, _LEAST_BUCKETS))
    room = crowded_at + 2 * (people + 2) * timers_of_each
    queue = Queue(heap=np.zeros(room, ENTRY), nodes=np.zeros(room, NODE), crowded_at=crowded_at)
    queue.heads = np.zeros(buckets + 2, np.int32)
    queue.buckets_in_a_unit = buckets / max(end, _SHORTEST_RUN)
    queue.filled = marks_for(buckets + 2)
    return queue


@inner
def empty(queue: Queue) -> None:
    """Drop all entries."""
    bucket = next_marked(queue.filled, 0)
    while bucket >= 0:
        queue.heads[bucket] = 0
        mark(queue.filled, bucket, False)
        bucket = next_marked(queue.filled, bucket)
    queue.coming = len(queue.heads) - 1
    queue.size = 0
    queue.waiting = 0
    queue.nodes_used = 0
    queue.free_node = 0
    queue.scout = 0
    queue.opened = -1


@inline
def is_crowded(queue: Queue) -> bool:
    """Tell whether the queue must be filled anew before more timers are set."""
    return queue.size + queue.waiting > queue.crowded_at


@inline
def push(queue: Queue, time: float, timer: int, other: int) -> None:
    """Add an entry. `other` is a second person whom the timer concerns, for fetching ahead."""
    bucket = int(time * queue.buckets_in_a_unit)
    if bucket <= queue.opened:
        sort_in(queue, time, timer)
        return
    place = queue.free_node
    if place:
        queue.free_node = queue.nodes[place].next
    else:
        queue.nodes_used += 1
        place = queue.nodes_used
    node = queue.nodes[place]
    node.time = time
    node.timer = timer
    node.other = other
    node.next = queue.heads[bucket]
    queue.heads[bucket] = place
    add_mark(queue.filled, bucket)
    queue.waiting += 1
    queue.coming = min(queue.coming, bucket)


@inline
def open_bucket(queue: Queue, until: float) -> int:
    """Open the next list if it may hold a timer that is due by `until`, and return its first node, or else 0."""
    bucket = queue.coming
    if not queue.waiting or bucket > until * queue.buckets_in_a_unit:
        return 0
    place = queue.heads[bucket]
    queue.heads[bucket] = 0
    queue.opened = bucket
    mark(queue.filled, bucket, False)
    coming = next_marked(queue.filled, bucket)
    queue.coming = len(queue.heads) - 1 if coming < 0 else coming
    queue.scout = queue.heads[queue.coming]
    return place


@inline
def take_node(queue: Queue, place: int) -> int:
    """Move a node of the opened list to the heap, and return the next one."""
    node = queue.nodes[place]
    following = node.next
    sort_in(queue, node.time, node.timer)
    node.next = queue.free_node
    queue.free_node = place
    queue.waiting -= 1
    return following


@inline
def _earlier(time: float, timer: int, other_time: float, other_timer: int) -> bool:
    """Tell whether one entry comes before another. It has no branches, which the processor could not foresee."""
    return (time < other_time) | ((time == other_time) & (timer < other_timer))


@inline
def _first_of(heap: np.ndarray, one: int, other: int) -> int:
    """Return the one of two places in the heap whose entry comes first."""
    # A product takes the place of a branch, which the processor could not foresee.
    return one + (other - one) * _earlier(heap[other].time, heap[other].timer, heap[one].time, heap[one].timer)


@inner
def sort_in(queue: Queue, time: float, timer: int) -> None:
    """Add an entry to the heap."""
    heap = queue.heap
    place = queue.size
    queue.size += 1
    while place:
        parent = (place - 1) >> 2
        if not _earlier(time, timer, heap[parent].time, heap[parent].timer):
            break
        heap[place] = heap[parent]
        place = parent
    heap[place].time = time
    heap[place].timer = timer


@inline
def pop(queue: Queue) -> int:
    """Remove the heap's first entry, and return its timer."""
    heap = queue.heap
    size = queue.size - 1
    queue.size = size
    first = heap[0].timer
    time = heap[size].time
    timer = heap[size].timer
    place = 0
    while 4 * place + 1 < size:
        child = 4 * place + 1
        last = size - 1
        left = _first_of(heap, child, min(child + 1, last))
        right = _first_of(heap, min(child + 2, last), min(child + 3, last))
        least = _first_of(heap, left, right)
        if not _earlier(heap[least].time, heap[least].timer, time, timer):
            break
        heap[place] = heap[least]
        place = least
    heap[place].time = time
    heap[place].timer = timer
    return first
