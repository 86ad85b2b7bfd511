"""The transmission law, in the pieces that the models share."""

from typing import Any

import numpy as np

from agentepi.plugin.primitives import Infection
from agentepi.plugin.tables import pressure_table
from agentepi.simulation.conditions import Conditions
from agentepi.simulation.networks import Drawn
from agentepi.simulation.plan import Plan

_CERTAIN = 1e30  # in place of an infinite hazard, which a pressure of 0 could not cancel


def attendance(plan: Plan, conditions: Conditions, kind: int, layer: str) -> np.ndarray:
    """Whether each person is on the layer in each state. One row stands for everyone."""
    present = conditions.present(kind, layer).reshape(-1, 1) & np.ones(len(plan.states), bool)
    for each in conditions.isolations:
        if layer in each.layers:
            complies = True if each.people is None else each.people[:, None]
            present = present & ~(complies & np.isin(plan.states, list(each.states)))
    return present


def link_pressure(rule: Infection) -> float:
    return float(pressure_table(rule.pressure, 1)[1]) if rule.pressure else 1.0


def pressures(rule: Infection, drawn: Drawn) -> np.ndarray:
    """f(k) for each k that the layer allows. Among links, k infectious neighbours are k groups of two."""
    if rule.pressure and drawn.has_groups:
        return pressure_table(rule.pressure, drawn.largest - 1)
    return np.arange(drawn.largest) * link_pressure(rule)


def hazard(rule: Infection, weight: Any, length: float) -> np.ndarray:
    """What one contact of this weight adds up to in an update. In continuous time, a length of 1 gives its rate."""
    if rule.probability is None:
        return np.asarray((rule.rate or 0) * length * weight)
    with np.errstate(divide="ignore"):
        return np.minimum(-np.log1p(-np.minimum(rule.probability * weight, 1)), _CERTAIN)
