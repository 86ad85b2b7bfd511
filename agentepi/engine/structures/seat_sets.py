"""Sets of a group's seats, from which one is picked at random.

A pick depends on who is in a set, and not on the order in which they came. So the sets follow from people's states,
and a snapshot need not hold them. Each seat is a bit. Where many are set, seats are drawn until one is in the set.
Where few are, a rank is drawn, and counts by block of words lead to its seat.
"""

import numpy as np

from agentepi.engine.draws import below, fold
from agentepi.engine.jit.compiled import Indices, Integers, Struct, as_int64, count_ones, inline, inner, trailing_zeros
from agentepi.engine.structures.marks import IN_WORD, WORD_SHIFT, without_lowest

_BLOCK_SHIFT = 6  # a block has 64 words
_MOST_DRAWS = 16  # that a pick may take on average
_NEXT_DRAW = -2  # callers fold no such part into the key of a pick


class SeatSets(Struct):
    """Set b has `capacities[b]` seats. Its words begin at `starts[b]`, and its blocks at `block_starts[b]`."""

    capacities: Integers
    sizes: Integers
    starts: Integers
    words: Integers
    block_starts: Integers
    block_sizes: Indices


def empty_seat_sets(capacities: np.ndarray | list[int]) -> SeatSets:
    """Return sets of which set b can hold the seats below `capacities[b]`."""
    words = (np.asarray(capacities, np.int64) >> WORD_SHIFT) + 1
    starts = np.append(0, np.cumsum(words))
    block_starts = np.append(0, np.cumsum((words >> _BLOCK_SHIFT) + 1))
    return SeatSets(
        capacities=capacities,
        sizes=np.zeros(len(words), np.int64),
        starts=starts,
        words=np.zeros(starts[-1], np.int64),
        block_starts=block_starts,
        block_sizes=np.zeros(block_starts[-1], np.int32),
    )


@inline
def holds_seat(sets: SeatSets, which: int, seat: int) -> bool:
    """Tell whether a set holds a seat."""
    word = sets.words[sets.starts[which] + (seat >> WORD_SHIFT)]
    return (word >> (seat & IN_WORD)) & 1 == 1


@inline
def set_seat(sets: SeatSets, which: int, seat: int, wanted: bool) -> None:
    """Make a set hold a seat, or not. It has no branch, which the processor could not foresee."""
    change = int(wanted) - int(holds_seat(sets, which, seat))
    word = seat >> WORD_SHIFT
    sets.words[sets.starts[which] + word] ^= as_int64(np.int64(change & 1) << (seat & IN_WORD))
    sets.sizes[which] += change
    sets.block_sizes[sets.block_starts[which] + (word >> _BLOCK_SHIFT)] += change


@inner
def _seat_of_rank(sets: SeatSets, which: int, rank: int) -> int:
    """Return the seat that has `rank` lower ones in the set."""
    block_sizes = sets.block_sizes[sets.block_starts[which] :]
    block = 0
    while rank >= block_sizes[block]:
        rank -= block_sizes[block]
        block += 1
    words = sets.words[sets.starts[which] :]
    word = block << _BLOCK_SHIFT
    while rank >= count_ones(words[word]):
        rank -= count_ones(words[word])
        word += 1
    bits = words[word]
    for _ in range(rank):
        bits = without_lowest(bits)
    return (word << WORD_SHIFT) | trailing_zeros(bits)


@inline
def is_dense(sets: SeatSets, which: int) -> bool:
    """Tell whether a set holds so many of its seats that a few draws find one."""
    return sets.sizes[which] * _MOST_DRAWS >= sets.capacities[which]


@inline
def pick_seat(sets: SeatSets, which: int, key: int) -> int:
    """Return any seat of a set, each with the same chance."""
    capacity = sets.capacities[which]
    if not is_dense(sets, which):
        return _seat_of_rank(sets, which, below(key, sets.sizes[which]))
    seat = below(key, capacity)
    while not holds_seat(sets, which, seat):
        key = fold(key, _NEXT_DRAW)
        seat = below(key, capacity)
    return seat


@inner
def pick_other_seat(sets: SeatSets, which: int, seat: int, key: int) -> int:
    """Return any seat of a set but `seat`, which need not be in it. The set must have another."""
    tries = 0
    other = seat
    while other == seat:
        other = pick_seat(sets, which, fold(key, tries))
        tries += 1
    return other
