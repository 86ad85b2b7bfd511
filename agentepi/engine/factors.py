"""Values by person. They are worked out when they are needed, so a change of state acts on them at once."""

import numpy as np

from agentepi.engine.arrays import Factor, Route
from agentepi.engine.counting import among, selects, states_of
from agentepi.engine.jit.compiled import inline, inner
from agentepi.engine.layout import Engine


@inline
def factor_of(factors: np.ndarray, person: int) -> float:
    """Return one of some factors, or 1 if the array is empty."""
    return factors[person] if len(factors) else 1.0


@inner
def _by_states(engine: Engine, by_state: np.ndarray, person: int) -> float:
    """Return the product of the factors for a person's state on each track. An empty table has none."""
    value = 1.0
    if not len(by_state):
        return value
    cell = person
    while cell < len(engine.state.states):
        value *= by_state[engine.state.states[cell]]
        cell += engine.model.size
    return value


@inline
def value_of(engine: Engine, factor: Factor, person: int) -> float:
    """Return a person's present value."""
    value = factor_of(factor.people, person)
    return value * _by_states(engine, factor.by_state, person) if len(factor.by_state) else value


@inner
def varying_part(engine: Engine, route: Route, person: int, as_source: bool) -> float:
    """Return the factor that states and interventions put on a person's infectiousness or susceptibility."""
    value = _by_states(engine, route.infectiousness_by_state if as_source else route.susceptibility_by_state, person)
    for adjustment in route.layer.adjustments:
        if selects(adjustment.who, person, states_of(engine, person)):
            value *= value_of(engine, adjustment.infectiousness if as_source else adjustment.susceptibility, person)
    return value


@inline
def susceptibility_of(engine: Engine, route: Route, person: int) -> float:
    """Return the product of all factors on a target along a route."""
    lasting = factor_of(route.susceptibility, person)
    return lasting * varying_part(engine, route, person, False) if route.varies else lasting


@inline
def infectiousness_of(engine: Engine, route: Route, person: int) -> float:
    """Return the product of all factors on a source along a route, but for the profile."""
    lasting = factor_of(route.infectiousness, person)
    return lasting * varying_part(engine, route, person, True) if route.varies else lasting


@inline
def is_source(engine: Engine, route: Route, person: int) -> bool:
    """Tell whether a person is in a state that infects along a route."""
    return among(route.sources, engine.state.states[person + route.source_offset])


@inline
def is_target(engine: Engine, route: Route, person: int) -> bool:
    """Tell whether a person is in the state that a route infects."""
    return engine.state.states[person + route.offset] == route.susceptible


@inline
def pressure_of(route: Route, sources: int) -> float:
    """Return f(k) for k sources in a group."""
    return sources * route.pressure[1] if route.is_linear else route.pressure[sources]


@inline
def share_of_each(route: Route, sources: int) -> float:
    """Return f(k) / k, which each of k sources in a group carries of its own hazard."""
    if sources < 1:
        return 0.0
    if route.is_linear:
        return route.pressure[1]
    return route.pressure[sources] / sources if sources < len(route.pressure) else 0.0
