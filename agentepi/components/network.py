"""The three shapes that a layer's contacts can take. People are given by their numbers."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from agentepi.errors import InputError


def _people(given: Any, *shape: int) -> np.ndarray:
    array = np.asarray(given)
    if array.size and array.dtype.kind not in "iu":
        raise InputError(f"people must be given by their whole numbers, but these are of type {array.dtype}")
    if array.size and shape[1:] != array.shape[1:]:
        raise InputError(f"the people come in an array of the wrong shape, {array.shape}")
    return np.ascontiguousarray(array, np.int32).reshape(shape)


def _refuse_negative(people: np.ndarray) -> None:
    if people.min(initial=0) < 0:
        raise InputError("a person's number cannot be negative")


def _amounts(given: Any, count: int, what: str) -> np.ndarray:
    array = np.ascontiguousarray(given, np.float64)
    if array.shape != (count,):
        raise InputError(f"there must be {count} {what}, but there are {array.size}")
    if not (np.isfinite(array) & (array >= 0)).all():
        raise InputError(f"{what} must be finite and not negative")
    return array


def pair_codes(pairs: np.ndarray) -> np.ndarray:
    """Return one integer for each pair, the same in both directions."""
    codes = np.minimum(pairs[:, 0], pairs[:, 1]).astype(np.int64)
    codes <<= 32
    codes |= np.maximum(pairs[:, 0], pairs[:, 1])
    return codes


def coded_pairs(codes: np.ndarray) -> np.ndarray:
    """Return the pairs that `pair_codes` made these integers from, each with its lower number first."""
    pairs = np.empty((len(codes), 2), np.int32)
    np.right_shift(codes, 32, out=pairs[:, 0], casting="unsafe")
    np.bitwise_and(codes, 2**32 - 1, out=pairs[:, 1], casting="unsafe")
    return pairs


def _are_in_order(pairs: np.ndarray) -> bool:
    """Tell whether the pairs are sorted and distinct, each with its lower number first."""
    first = pairs[:, 0].copy()
    second = pairs[:, 1].copy()
    rising = (first[1:] > first[:-1]) | ((first[1:] == first[:-1]) & (second[1:] > second[:-1]))
    return bool(rising.all() and (first < second).all())


@dataclass(eq=False)
class Links:
    """Pairs of people, with a weight each. Loops are dropped, and of a repeated pair the first is kept."""

    pairs: Any
    weights: Any = None

    def __post_init__(self) -> None:
        # One order for every way of listing the same links, so that the order of a file's rows changes no result.
        pairs = _people(self.pairs, -1, 2)
        _refuse_negative(pairs)
        if self.weights is not None:
            self.weights = _amounts(self.weights, len(pairs), "weights")
        if _are_in_order(pairs):
            self.pairs = pairs
            return
        codes = pair_codes(pairs)
        wanted = pairs[:, 0] != pairs[:, 1]
        if self.weights is None:  # sorting in place takes far less memory than np.unique
            codes = codes[wanted]
            codes.sort()
            is_first = np.ones(len(codes), bool)
            is_first[1:] = codes[1:] != codes[:-1]
            codes = codes[is_first]
            self.pairs = coded_pairs(codes)
        else:
            codes, first = np.unique(codes[wanted], return_index=True)
            self.pairs = coded_pairs(codes)
            self.weights = self.weights[wanted][first]


def _in_order(members: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return a copy of the members that is sorted within every group. Nobody may be twice in one."""
    if (members[1:] > members[:-1]).all():  # as in a group of everyone, where sorting would take most of the memory
        return members.copy()
    # Each membership is coded as its group and its person, so one sort orders the members within every group.
    codes = np.repeat(np.arange(len(sizes), dtype=np.int64) << 32, sizes) | members
    codes.sort()
    if (codes[1:] == codes[:-1]).any():
        raise InputError("someone is twice in one group")
    return codes.astype(np.int32)


@dataclass(eq=False)
class Groups:
    """All members, one group after another; the size of each group; and a weight for each group.

    With `cliques`, each group stands for the links among its members, which matters to pressure and size limits.
    """

    members: Any
    sizes: Any
    weights: Any = None
    cliques: bool = False
    starts: np.ndarray = field(init=False, repr=False)

    def __post_init__(self) -> None:
        members = _people(self.members, -1)
        sizes = _people(self.sizes, -1)
        if sizes.min(initial=0) < 0 or sizes.sum(dtype=np.int64) != len(members):
            raise InputError(f"the sizes of the groups must sum to the {len(members)} members")
        _refuse_negative(members)
        self.members = _in_order(members, sizes)
        self.sizes = sizes
        self.starts = np.zeros(len(sizes) + 1, np.int64)
        np.cumsum(sizes, out=self.starts[1:])
        if self.weights is not None:
            self.weights = _amounts(self.weights, len(sizes), "weights")


@dataclass(eq=False)
class Meetings:
    """Pairs that are in contact from `begins` to `ends`, all within a record that repeats every `period`.

    Where one pair's meetings overlap, the pair is in contact once.
    """

    pairs: Any
    begins: Any
    ends: Any
    period: float

    def __post_init__(self) -> None:
        pairs = _people(self.pairs, -1, 2)
        begins = _amounts(self.begins, len(pairs), "beginnings")
        ends = _amounts(self.ends, len(pairs), "ends")
        if not 0 < self.period < np.inf or (ends > self.period * (1 + 1e-12)).any() or (ends < begins).any():
            raise InputError("every meeting must end after it begins, and within the period")
        _refuse_negative(pairs)
        codes = pair_codes(pairs)
        order = np.lexsort((begins, codes))
        codes = codes[order]
        begins = begins[order]
        ends = ends[order]
        # A meeting begins no sooner than the pair's earlier ones have ended. That time is a running maximum within
        # each pair, taken on ranks so that nothing is rounded.
        ranked, ranks = np.unique(ends, return_inverse=True)
        offsets = np.cumsum(np.diff(codes, prepend=-1) > 0) * len(ranked)
        covered = ranked[np.maximum.accumulate(offsets + ranks) - offsets]
        begins[1:] = np.where(codes[1:] == codes[:-1], np.maximum(begins[1:], covered[:-1]), begins[1:])
        is_loop = (codes >> 32) == (codes & (2**32 - 1))
        wanted = (ends > begins) & ~is_loop
        self.pairs = coded_pairs(codes[wanted])
        self.begins = begins[wanted]
        self.ends = ends[wanted]

    def most_within(self, length: float) -> float:
        """Return the greatest share of any stretch of that length that one pair spends in contact."""
        if not len(self.pairs):
            return 0.0
        repeats, rest = divmod(length, self.period)
        pair = np.cumsum(np.diff(pair_codes(self.pairs), prepend=-1) > 0)
        # One time line for all: each pair's record twice in a row, since a stretch may run into the next repeat.
        begins = self.begins + 3 * self.period * pair
        twice = np.concatenate([begins, begins + self.period])
        order = np.argsort(twice)
        lasts = np.tile(self.ends - self.begins, 2)[order]
        times = np.column_stack([twice[order], twice[order] + lasts]).ravel()
        spent = np.cumsum(np.column_stack([np.zeros(len(lasts)), lasts]).ravel())
        # The fullest stretch begins with a meeting, so only those are tried.
        in_rest = np.interp(begins + rest, times, spent) - np.interp(begins, times, spent)
        in_period = np.bincount(pair, self.ends - self.begins)[pair]
        most = float((repeats * in_period + in_rest).max())
        return min(1.0, most / length)

    def aggregated(self) -> Links:
        """Return each pair as a link, weighted by its share of the period in contact."""
        codes, pair = np.unique(pair_codes(self.pairs), return_inverse=True)
        return Links(coded_pairs(codes), np.bincount(pair, self.ends - self.begins, len(codes)) / self.period)


Network = Links | Groups | Meetings
