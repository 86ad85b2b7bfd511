"""Find what disease a variant describes: its R0, its generation time and its growth."""

import math
from typing import NamedTuple

from agentepi.compiler.plan import Plan
from agentepi.scenario.parameters.definitions import Solved
from agentepi.theory.r0.generations import Growth, can_spread, factor_at_start, growth_of, left_out

_EFFORT = 0.25
_NOTABLE_CHANGE = 0.05


class Disease(NamedTuple):
    """The numbers of a disease without interventions."""

    growth: Growth
    left_out: list[str]  # what R0 cannot see, in words
    factor_at_start: float | None  # what takes the place of R0 with `initial`, if that is notably different


def disease_of(plan: Plan, solved: Solved | None) -> Disease | None:
    """Describe the disease of a first arm, or return None if no rule of the type `infection` spreads anything."""
    if not can_spread(plan):
        return None
    known = (solved.r0, solved.error) if solved else None  # which was measured more closely
    growth = growth_of(plan, _EFFORT, known)
    return Disease(growth, left_out(plan), _notable_factor_at_start(plan, growth.r0))


def both_factors(plan: Plan, solved: Solved | None) -> tuple[float, float] | None:
    """Return R0 and the factor with `initial`, if they differ notably and a quick look at a scenario should say so.

    It should where an R0 was asked for, or where `initial` gives more than the first cases.
    """
    if not can_spread(plan) or (not solved and set(plan.initial) <= set(plan.infected)):
        return None
    r0 = solved.r0 if solved else growth_of(plan, _EFFORT).r0  # which is the report's
    at_start = _notable_factor_at_start(plan, r0)
    return None if at_start is None else (r0, at_start)


def _notable_factor_at_start(plan: Plan, r0: float) -> float | None:
    """Return the factor between generations with people as `initial` has them, if it is more than 5% from R0."""
    measure = factor_at_start(plan, 2 * _EFFORT)
    if measure is None or measure.factor == r0:
        return None
    if r0 == math.inf or abs(measure.factor - r0) > _NOTABLE_CHANGE * r0:
        return measure.factor
    return None
