"""Keyed draws: each random number is a hash of what it is for, not the next number of a stream.

So arms are identical until they first differ, and no result depends on workers, observers or pauses.
"""

import hashlib
import math

import numpy as np

from agentepi.engine.compiled import inline, kernel

# What a draw is for. The values are part of every result: never renumber them.
EXIT, ROUTE, POOL, HAZARD, SPONTANEOUS, CHOICE, LINK_CHANGE = range(7)

_STEP = np.uint64(0x9E3779B97F4A7C15)
_FIRST = np.uint64(0xBF58476D1CE4E5B9)
_SECOND = np.uint64(0x94D049BB133111EB)


def key_for(*parts: object) -> int:
    """A key from a seed, a run number and any names."""
    digest = hashlib.blake2b(repr(parts).encode(), digest_size=8).digest()
    return int.from_bytes(digest, "little", signed=True)


@inline
def fold(key: int, part: int) -> int:
    """A new key from a key and a number: output `part` of the SplitMix64 generator seeded with `key`."""
    bits = np.uint64(key) + np.uint64(part + 1) * _STEP
    bits = (bits ^ (bits >> np.uint64(30))) * _FIRST
    bits = (bits ^ (bits >> np.uint64(27))) * _SECOND
    return np.int64(bits ^ (bits >> np.uint64(31)))  # type: ignore[return-value]


@inline
def uniform(key: int) -> float:
    """Strictly between 0 and 1."""
    return ((key & (2**52 - 1)) + 0.5) * 2.0**-52


@inline
def exponential(key: int) -> float:
    return -math.log(uniform(key))


@inline
def below(key: int, count: int) -> int:
    return min(int(uniform(key) * count), count - 1)


@kernel
def _fill(key: int, draws: np.ndarray) -> None:
    for index in range(len(draws)):
        draws[index] = uniform(fold(key, index))


def uniforms(key: int, count: int) -> np.ndarray:
    """One draw for each of `count` people."""
    draws = np.empty(count)
    _fill(key, draws)
    return draws
