"""Which contacts the event engine serves by attempts, and which by pools. The choice changes speed, never the law."""

import numpy as np

from agentepi.compiler.conditions import NO_LIMIT
from agentepi.compiler.networks import Drawn
from agentepi.components.network import Meetings
from agentepi.engine.arrays import Route

LARGEST_THINNED_GROUP = 64
_LOOSEST_BOUND = 8  # on f(k) / k, as a multiple of its first value above 0
_ROUNDING = 1e-15  # as a share
_BUSIEST_CONTACT = 1000  # attempts in one time unit


def largest_thinned(routes: list[Route], drawn: Drawn, may_pool: bool) -> int:
    """Return the size past which a layer's groups get pools. Busy routes on changing links are set to keep sums."""
    has_a_profile = any(len(route.profile.ages) for route in routes)
    if not may_pool or (has_a_profile and _are_sparse_cliques(routes, drawn)):
        return NO_LIMIT
    slopes = [_slopes(route.pressure[: LARGEST_THINNED_GROUP + 1]) for route in routes]
    size = min(map(_largest_worth_thinning, slopes), default=LARGEST_THINNED_GROUP)
    if has_a_profile or isinstance(drawn.network, Meetings) or not _is_busy(routes, slopes, drawn):
        return size
    if not routes[0].layer.adapts:
        return 1
    for route in routes:
        route.weighs = True
    return size


def set_pressure(route: Route, table: np.ndarray) -> None:
    """Give a route f(k). A linear one holds for groups of any size, so only its beginning is kept."""
    route.is_linear = bool((np.abs(_slopes(table) - table[1]) <= _ROUNDING * table[1]).all())
    route.pressure = table[: LARGEST_THINNED_GROUP + 1].copy() if route.is_linear else table


def most_pressure(route: Route, drawn: Drawn) -> float:
    """Return the highest f(k) in any group of a layer, times its greatest weight."""
    highest = route.pressure[1] * (drawn.largest - 1) if route.is_linear else route.pressure.max()
    return drawn.heaviest * float(highest)


def bound_pressure(route: Route, largest_thinned: int) -> None:
    """Give a route its bounds on f(k) / k in the groups that are thinned."""
    slopes = _slopes(route.pressure[: max(2, largest_thinned)])
    route.steepest = slopes.max()
    route.flattest = slopes.min()


def may_be_busy(route: Route, pressure: float) -> bool:
    """Tell whether the choice can depend on a route's rate. `pressure` is its `most_pressure`."""
    return route.rate * pressure >= _BUSIEST_CONTACT / 2


def _slopes(pressure: np.ndarray) -> np.ndarray:
    """Return f(k) / k for each k from 1."""
    return pressure[1:] / np.arange(1, len(pressure))


def _largest_worth_thinning(slopes: np.ndarray) -> int:
    """Return the size past which the bound on f(k) / k would be loose, and most attempts wasted."""
    first_above_zero = slopes[np.argmax(slopes > 0)]
    too_steep = np.flatnonzero(slopes[:LARGEST_THINNED_GROUP] > _LOOSEST_BOUND * first_above_zero)
    return int(too_steep[0]) + 1 if len(too_steep) else LARGEST_THINNED_GROUP


def _are_sparse_cliques(routes: list[Route], drawn: Drawn) -> bool:
    """Tell whether every pressure is linear, and no contact is busy.

    Attempts then follow a profile without waste, where a pool must go by its peak.
    """
    return all(route.is_linear and route.rate * most_pressure(route, drawn) < _BUSIEST_CONTACT for route in routes)


def _is_busy(routes: list[Route], slopes: list[np.ndarray], drawn: Drawn) -> bool:
    """Tell whether any contact has a huge rate.

    Attempts on the absent and the immune would then never end, where a pool without targets has no events.
    """
    return any(
        route.rate * drawn.heaviest * slope[:LARGEST_THINNED_GROUP].max() > _BUSIEST_CONTACT
        for route, slope in zip(routes, slopes, strict=True)
    )
