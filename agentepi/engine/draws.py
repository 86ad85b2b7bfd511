"""Keyed draws: each random number is a hash of what it is for, not the next number of a stream.

So arms are identical until they first differ, and no result depends on workers, observers or pauses.
"""

import hashlib
import math

import numpy as np

from agentepi.engine.jit.compiled import AHEAD, as_int64, inline, inner, kernel, prefetch

# What a draw is for. The values are part of every result: never renumber them.
EXIT, ROUTE, POOL, HAZARD, SPONTANEOUS, CHOICE, LINK_CHANGE, ISOLATION_DELAY = range(8)

# The constants of SplitMix64 (Steele, Lea and Flood 2014)
_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)

_UNIFORM_BITS = 52  # of a key, from the lowest. The ziggurat takes its slice from the next eight
_UNIFORM_MASK = 2**_UNIFORM_BITS - 1
_UNIFORM_STEP = 2.0**-_UNIFORM_BITS
_ROUGH_BITS = 7  # the leading bits of a uniform number that a rough draw gives
_FINE_BITS = _UNIFORM_BITS - _ROUGH_BITS
_FINE_MASK = 2**_FINE_BITS - 1
ROUGH_LEVELS = 2**_ROUGH_BITS
EACH_BYTE = 0x0101010101010101  # times a byte, a word with that in all eight places
_OWN_PART = -1000  # callers fold in no part as low as this
_TICKS_IN_A_UNIT = 1e6  # times that round to the same tick have the same key

_SLICES = 256  # of the ziggurat
_TAIL = 7.69711747013105  # where its tail begins. From this start, the last slice ends at the top


def key_for(*parts: object) -> int:
    """Return a key made from a seed, a run number and any names."""
    digest = hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


@inline
def fold(key: int, part: int) -> int:
    """Return a new key from a key and a number: output `part` of the SplitMix64 generator seeded with `key`."""
    bits = np.uint64(np.int64(key)) + np.uint64(np.int64(part + 1)) * _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return as_int64(bits ^ (bits >> np.uint64(31)))


@inline
def fold_time(key: int, time: float) -> int:
    """Return a new key from a key and a time."""
    return fold(key, round(time * _TICKS_IN_A_UNIT))


@inline
def uniform(key: int) -> float:
    """Return a key's uniform number, which is strictly between 0 and 1."""
    return ((key & _UNIFORM_MASK) + 0.5) * _UNIFORM_STEP


@inline
def rising_exponential(key: int) -> float:
    """Return an exponential number of mean 1 that rises with `uniform(key)`.

    Every clock's time does so too, so arms with different clocks stay paired.
    """
    return -math.log(1 - uniform(key))


def _ziggurat() -> np.ndarray:
    """Return the widths of slices of equal area that cover exp(-x), from the base with its tail to the top."""
    area = (_TAIL + 1) * math.exp(-_TAIL)
    widths = [_TAIL + 1, _TAIL]
    while len(widths) < _SLICES:
        widths.append(-math.log(math.exp(-widths[-1]) + area / widths[-1]))
    return np.array([*widths, 0])


_WIDTHS = _ziggurat()


@inline
def exponential(key: int) -> float:
    """Return an exponential number of mean 1, by the ziggurat of Marsaglia and Tsang (2000).

    It is exact, and 98 draws in 100 need no logarithm.
    """
    level = (key >> _UNIFORM_BITS) & (_SLICES - 1)
    value = uniform(key) * _WIDTHS[level]
    return value if value < _WIDTHS[level + 1] else _past_the_edge(key, level, value)


@inner
def _past_the_edge(key: int, level: int, value: float) -> float:
    """Finish a draw of the ziggurat that fell into the tail, or into the part of a slice that the curve cuts."""
    key = fold(key, _OWN_PART)
    if level == 0:
        return _TAIL + rising_exponential(key)
    low = math.exp(-_WIDTHS[level])
    high = math.exp(-_WIDTHS[level + 1])
    is_under_the_curve = low + uniform(key) * (high - low) < math.exp(-value)
    return value if is_under_the_curve else rising_exponential(fold(key, 0))


@inline
def rough_draws(key: int, first: int) -> int:
    """Return the first seven bits of eight draws, a byte for each. `first` is a multiple of 8.

    Most draws are too high to matter, and that shows without a hash for each.
    """
    return fold(key, _OWN_PART - first) & (EACH_BYTE * (ROUGH_LEVELS - 1))


@inline
def in_each_byte(byte: int) -> int:
    """Return a word with this byte in all eight places."""
    return as_int64(np.uint64(EACH_BYTE) * np.uint64(byte))


@inline
def rough_below(rough: int, bounds: int) -> int:
    """Return a word with the top bit of each byte that is below the same byte of `bounds`, ROUGH_LEVELS at most."""
    tops = EACH_BYTE << _ROUGH_BITS
    below_bound = ~((rough | tops) - bounds) & tops
    return as_int64(np.uint64(below_bound))  # so that the highest bit is the sign in plain Python too


@inline
def whole_draw(key: int, index: int) -> float:
    """Return the uniform number that begins as the rough draw of this index."""
    byte = index & 7
    rough = (rough_draws(key, index - byte) >> (8 * byte)) & 0xFF
    fine = fold(key, index) & _FINE_MASK
    return uniform((rough << _FINE_BITS) | fine)


@inline
def below(key: int, count: int) -> int:
    """Return a whole number from 0 to `count - 1`, each with the same chance."""
    return min(int(uniform(key) * count), count - 1)


@kernel
def _fill(key: int, draws: np.ndarray) -> None:
    """Fill an array with a uniform number for each place."""
    for index in range(len(draws)):
        draws[index] = uniform(fold(key, index))


@kernel
def uniform_of(key: int, person: int) -> float:
    """Return one person's number among those that `uniforms` gives."""
    return uniform(fold(key, person))


def uniforms(key: int, count: int) -> np.ndarray:
    """Return a uniform number for each of `count` people."""
    draws = np.empty(count)
    _fill(key, draws)
    return draws


@kernel
def _fill_by_keys(keys: np.ndarray, purpose: int, draws: np.ndarray) -> None:
    """Fill an array with a uniform number for each key."""
    for index in range(len(draws)):
        draws[index] = uniform(fold(fold(keys[index], purpose), index))


def uniforms_of_keys(keys: np.ndarray, purpose: int) -> np.ndarray:
    """Return one draw for each key. It depends on the key, its place and the purpose."""
    draws = np.empty(len(keys))
    _fill_by_keys(keys, purpose, draws)
    return draws


@kernel
def deal(key: int, tries: int, states: np.ndarray, chosen: np.ndarray, state: int, count: int, room: int) -> int:
    """Give a state to `count` of the `room` people who have none (-1) and are chosen, or any if `chosen` is empty.

    They come up in an order that follows from the key alone, so a smaller count picks among those of a larger one.
    Return the number of tries so far, from which the next state goes on.
    """
    takes_all = count == room
    person = -1
    while count:
        person = person + 1 if takes_all else below(fold(key, tries), len(states))
        tries += 1
        if states[person] < 0 and (not len(chosen) or chosen[person]):
            states[person] = state
            count -= 1
    return tries


@kernel
def pair_at_random(key: int, items: np.ndarray, codes: np.ndarray) -> None:
    """Pair all items at random, as the configuration model does, and use them up.

    The last is paired with any other, and so on. A pair's code has the lower item in its upper 32 bits.
    """
    for pair in range(len(codes) - 1, -1, -1):
        later = max(pair - 4 * AHEAD, 0)
        prefetch(items, below(fold(key, later), 2 * later + 1))
        place = below(fold(key, pair), 2 * pair + 1)
        first = np.int64(items[2 * pair + 1])
        second = np.int64(items[place])
        items[place] = items[2 * pair]
        codes[pair] = (min(first, second) << 32) | max(first, second)


@kernel
def fill_rest(states: np.ndarray, lowest: int) -> None:
    """Raise every state to at least `lowest`. `np.maximum` is slow over bytes."""
    for person in range(len(states)):
        states[person] = max(states[person], np.int8(lowest))
