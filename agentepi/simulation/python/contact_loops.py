"""The compiled loops that sum the loads of everyone's contacts, and pick one of them.

A *load* is what each person counts for as a contact, and a *seat* is one person in one group. To pick, each person has
a *mark*, which says how far into their contacts' amounts the pick lies. Each contact that is passed lowers it, and the
last one that is met while it is above 0 is the pick.
"""

import numpy as np

from agentepi.engine.jit.compiled import inline, kernel


@kernel
def sum_on_links(pairs: np.ndarray, weights: np.ndarray, loads: np.ndarray, sums: np.ndarray) -> None:
    """Add to each person's sum the weighted loads at the other ends of their links."""
    for link in range(len(pairs)):
        first = pairs[link, 0]
        second = pairs[link, 1]
        sums[first] += loads[second] * weights[link]
        sums[second] += loads[first] * weights[link]


@kernel
def pick_on_links(
    pairs: np.ndarray, weights: np.ndarray, loads: np.ndarray, marks: np.ndarray, picked: np.ndarray
) -> None:
    """Pass along each person's links, and note the contact at their mark."""
    for link in range(len(pairs)):
        for end in range(2):
            person = pairs[link, end]
            other = pairs[link, 1 - end]
            amount = loads[other] * weights[link]
            picked[person] = other if min(amount, marks[person]) > 0 else picked[person]
            marks[person] -= amount


@kernel
def sum_in_groups(starts: np.ndarray, weights: np.ndarray, loads: np.ndarray, amounts: np.ndarray) -> None:
    """Give each seat the weighted sum of the loads on the other seats of its group. Both arrays are by seat."""
    for group in range(len(weights)):
        total = 0.0
        for seat in range(starts[group], starts[group + 1]):
            total += loads[seat]
        for seat in range(starts[group], starts[group + 1]):
            amounts[seat] = (total - loads[seat]) * weights[group]


@kernel
def pick_in_groups(
    starts: np.ndarray,
    members: np.ndarray,
    loads: np.ndarray,
    amounts: np.ndarray,
    marks: np.ndarray,
    draws: np.ndarray,
    picked: np.ndarray,
) -> None:
    """Pass along each person's seats. In the group at their mark, pick another member by load, with their draw.

    `loads` and `amounts` are by seat. The loads are replaced by their running sums within each group.
    """
    for group in range(len(starts) - 1):
        first = starts[group]
        end = starts[group + 1]
        for seat in range(first + 1, end):
            loads[seat] += loads[seat - 1]
        for seat in range(first, end):
            person = members[seat]
            if min(amounts[seat], marks[person]) > 0:
                other = _other_seat(loads, first, end, seat, draws[person])
                picked[person] = members[other]
            marks[person] -= amounts[seat]


@inline
def _other_seat(sums: np.ndarray, first: int, end: int, seat: int, draw: float) -> int:
    """Draw by load one of the seats from `first` to just under `end`, but not `seat` itself."""
    before = sums[seat - 1] if seat > first else 0.0
    after = sums[end - 1] - sums[seat]
    level = draw * (before + after)
    if seat > first and (level < before or after == 0):
        return _first_above(sums, first, seat - 1, level)
    return _first_above(sums, seat + 1, end - 1, sums[seat] + (level - before))


@inline
def _first_above(sums: np.ndarray, low: int, high: int, level: float) -> int:
    """Return the first place from `low` to `high` whose sum is above a level.

    If rounding has left none, return the first one that has the highest sum.
    """
    top = sums[high]
    while low < high:
        middle = (low + high) // 2
        if sums[middle] > level or sums[middle] == top:
            high = middle
        else:
            low = middle + 1
    return low
