"""Rising curves of age, as tables: a clock's distribution function, or a profile's accumulated infectiousness."""

from collections.abc import Callable

import numpy as np

from agentepi.engine.compiled import Floats, Indices, Struct, inline, inner

_GUIDE_CELLS = 4096
_TOLERANCE = 1e-6
_NARROWEST = 2.0**-40
_MOST_KNOTS = 2_000_000


class Curve(Struct):
    """Straight lines between knots. Two knots of one age are a jump. No knots: no curve."""

    ages: Floats
    levels: Floats
    guide: Indices  # the last knot at or below each of evenly spaced levels, which shortens the search


def curve_through(ages: np.ndarray, levels: np.ndarray) -> Curve:
    marks = np.linspace(0, levels[-1], _GUIDE_CELLS + 1)
    return Curve(ages=ages, levels=levels, guide=np.searchsorted(levels, marks, side="right") - 1)


def tabulate(quantile: Callable[[np.ndarray], np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """Knots (ages, levels) of a distribution. Cells are split until a line is good to a millionth of the age.

    The first knots halve their way into both tails, and a jump ends in a cell of probability 1e-12.
    """
    tail = 2.0 ** -np.arange(53, 10, -1)
    levels = np.concatenate([tail, np.arange(1, 1024) / 1024, 1 - tail[::-1]])
    ages = quantile(levels)
    cells = np.arange(len(levels) - 1)
    while len(levels) < _MOST_KNOTS:
        cells = cells[(levels[cells + 1] - levels[cells] > _NARROWEST) & (ages[cells + 1] > ages[cells])]
        if not len(cells):
            break
        share = 0.381966  # off centre, or evenly spaced steps would pass for a line
        probe_levels = levels[cells] + share * (levels[cells + 1] - levels[cells])
        probe_ages = quantile(probe_levels)
        with np.errstate(invalid="ignore"):
            line = ages[cells] + share * (ages[cells + 1] - ages[cells])
            bent = ~(np.abs(line - probe_ages) <= _TOLERANCE * probe_ages) | np.isinf(line)
        cells = cells[bent]
        levels, ages = np.insert(levels, cells + 1, probe_levels[bent]), np.insert(ages, cells + 1, probe_ages[bent])
        cells = (cells + np.arange(len(cells))).repeat(2) + np.tile([0, 1], len(cells))
    levels[0], levels[-1] = 0, 1
    return np.maximum.accumulate(ages), levels


@inline
def last_at_most(values: np.ndarray, value: float, low: int, high: int) -> int:
    """The last index in [low, high) whose value is at most `value`, or `low - 1`."""
    while low < high:
        middle = (low + high) >> 1
        if values[middle] <= value:
            low = middle + 1
        else:
            high = middle
    return low - 1


@inner
def age_at(curve: Curve, level: float) -> float:
    """Where the curve passes `level`; infinite if it never does."""
    ages, levels = curve.ages, curve.levels
    if level >= levels[-1]:
        return np.inf
    cell = int(level / levels[-1] * _GUIDE_CELLS)
    low, high = curve.guide[max(cell - 1, 0)], curve.guide[min(cell + 2, _GUIDE_CELLS)]  # a margin for rounding
    knot = last_at_most(levels, level, low + 1, high + 1)
    if ages[knot + 1] == np.inf:
        return ages[knot]
    return ages[knot] + (ages[knot + 1] - ages[knot]) * (level - levels[knot]) / (levels[knot + 1] - levels[knot])


@inner
def level_and_slope(curve: Curve, age: float) -> tuple[float, float]:
    ages, levels = curve.ages, curve.levels
    knot = last_at_most(ages, age, 0, len(ages))
    if knot < 0:
        return 0.0, 0.0
    if knot == len(ages) - 1:
        return levels[knot], 0.0
    slope = (levels[knot + 1] - levels[knot]) / (ages[knot + 1] - ages[knot])
    return levels[knot] + slope * (age - ages[knot]), slope
