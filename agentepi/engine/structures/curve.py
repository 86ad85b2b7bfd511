"""Rising curves of age, as tables: a clock's distribution function, or a profile's accumulated infectiousness."""

import numpy as np

from agentepi.engine.jit.compiled import Floats, Indices, Struct, inline, inner, prefetch

_GUIDE_CELLS = 4096
_LOWEST_TOP = 1e-300  # so that a flat curve divides nothing by 0


class Curve(Struct):
    """Straight lines between knots. Two knots of one age are a jump. No knots: no curve."""

    ages: Floats
    levels: Floats
    guide: Indices  # the last knot before each of evenly spaced cells of levels, which shortens the search
    top: float  # the last level
    cells_in_a_unit: float


def curve_through(ages: np.ndarray, levels: np.ndarray) -> Curve:
    """Return the curve through these knots, with a guide table (Chen and Asau 1974) for inverting it."""
    scale = _GUIDE_CELLS / max(levels[-1], _LOWEST_TOP)
    guide = np.searchsorted((levels * scale).astype(np.int64), np.arange(_GUIDE_CELLS + 2)) - 1
    return Curve(ages=ages, levels=levels, guide=guide, top=levels[-1], cells_in_a_unit=scale)


@inline
def last_at_most(values: np.ndarray, value: float, low: int, high: int) -> int:
    """Return the last index in [low, high) whose value is at most `value`, or `low - 1`, by bisection."""
    last = low - 1
    count = high - low + 1
    while count > 1:  # no branch on the values, which the processor could not foresee
        half = count >> 1
        last += half * (values[last + half] <= value)
        count -= half
    return last


@inner
def age_at(curve: Curve, level: float) -> float:
    """Return the age at which a curve passes a level. It is infinite if the curve never does."""
    ages = curve.ages
    levels = curve.levels
    if level >= curve.top:
        return np.inf
    cell = int(level * curve.cells_in_a_unit)
    knot = curve.guide[cell]
    prefetch(ages, knot + 1)
    knot += levels[knot + 1] <= level  # most cells hold one knot or none, and the processor could not foresee which
    if levels[knot + 1] <= level:
        knot = last_at_most(levels, level, knot + 1, curve.guide[cell + 1] + 1)
    if ages[knot + 1] == np.inf:
        return ages[knot]
    return ages[knot] + (ages[knot + 1] - ages[knot]) * (level - levels[knot]) / (levels[knot + 1] - levels[knot])


@inner
def level_and_slope(curve: Curve, age: float) -> tuple[float, float]:
    """Return a curve's level at an age, and its slope there."""
    ages = curve.ages
    levels = curve.levels
    knot = last_at_most(ages, age, 0, len(ages))
    if knot < 0:
        return 0.0, 0.0
    if knot == len(ages) - 1:
        return levels[knot], 0.0
    slope = (levels[knot + 1] - levels[knot]) / (ages[knot + 1] - ages[knot])
    return levels[knot] + slope * (age - ages[knot]), slope
