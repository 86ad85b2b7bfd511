"""Write the conditions that all requests make together into the engine."""

from typing import NamedTuple

import numpy as np

from agentepi.compiler.conditions import NO_LIMIT, Conditions, Exit, PersonalScaling, Request, Restriction
from agentepi.compiler.delays import engine_delay
from agentepi.compiler.engine_arrays import factor, selection, start_weighing
from agentepi.compiler.plan import Plan
from agentepi.components.network import Groups
from agentepi.components.selection import Values
from agentepi.engine import arrays
from agentepi.engine.layout import Engine
from agentepi.simulation.layer_keeper import LayerKeeper

_NOBODY = np.zeros(0, bool)
_PAIR = 2  # a link counts as a group of this size
NO_SOURCES = np.zeros(0, np.int32)


class _Placing(NamedTuple):
    """All that decides where people are. New rates and factors leave it as it is."""

    requests: list[Request]
    largest_open: dict[str, int]
    tested_layers: int
    version: int  # of the contacts

    @classmethod
    def of(cls, conditions: Conditions, tested_layers: int, version: int) -> "_Placing":
        """Take it from some conditions."""
        absences: list[Request] = [*conditions.closures, *conditions.isolations, *conditions.personal_limits]
        return cls([*absences, *conditions.screenings], conditions.largest_open, tested_layers, version)


class Imposer:
    """Owns `engine.conditions`, and what the layers know of scales, limits and adjustments.

    Writing conditions and placing everyone under them takes time, so both are skipped while the same Conditions hold
    on the same contacts.
    """

    def __init__(self, plan: Plan, engine: Engine, layers: LayerKeeper) -> None:
        self._plan = plan
        self._engine = engine
        self._layers = layers
        self._written: tuple[Conditions, int] | None = None  # with the version of the contacts
        self._placing: _Placing | None = None  # that is written
        self._placed_under: _Placing | None = None
        self._was_personal = False
        self._exits: list[Exit] = []
        self._adjustments: dict[PersonalScaling, arrays.Adjustment] = {}  # of the written conditions

    def forget(self) -> None:
        """Take nothing as written or placed. Tests and their diary change people's places behind its back."""
        self._written = None
        self._placing = None
        self._placed_under = None

    def drop_hazards(self) -> None:
        """End Python's hazards before a new run, whose first ones must be drawn as if there had been none."""
        if self._exits:
            self._set_hazards([])
            self._written = None
            self._engine.commands.hazards_changed = False

    def is_written(self, conditions: Conditions) -> bool:
        """Tell whether the engine has these conditions already."""
        return self._written == (conditions, self._layers.version)

    def impose(self, conditions: Conditions, tested_layers: int, keeps_diary: bool) -> None:
        """Write conditions, which the engine follows at its next call. Tests may keep people from `tested_layers`."""
        engine = self._engine
        engine.commands.conditions_changed = True
        is_personal = conditions.is_personal or bool(tested_layers)
        if is_personal or self._was_personal:
            engine.derived.seats_known = False
        self._was_personal = is_personal
        if self.is_written(conditions):
            return
        self._written = (conditions, self._layers.version)
        self._open_layers(conditions)
        self._adjust(conditions)
        placing = _Placing.of(conditions, tested_layers, self._layers.version)
        if placing != self._placing:
            self._placing = placing
            self._keep_away(conditions, tested_layers)
            self._track_places(conditions, keeps_diary)
        if list(map(id, conditions.exits)) != list(map(id, self._exits)):  # new hazards mean new draws
            self._set_hazards(conditions.exits)

    def _open_layers(self, conditions: Conditions) -> None:
        """Write which layers are open in each kind of phase, with their scales and their largest open groups."""
        engine = self._engine
        for name, layer in zip(self._plan.layers, engine.model.layers, strict=True):
            layer.closes = not all(layers & (1 << layer.index) for layers in conditions.open_layers)
            largest = conditions.largest_open[name]
            has_groups = self._layers.drawn[name].has_groups
            layer.scale = conditions.scales[name] if has_groups or largest >= _PAIR else 0.0
            layer.largest_open = largest if has_groups else NO_LIMIT
        open_before = engine.conditions.open_layers.tolist()
        if conditions.open_layers == open_before:
            return
        if any(now & ~before for now, before in zip(conditions.open_layers, open_before, strict=False)):
            engine.commands.layers_opened = True
        engine.conditions.open_layers = np.array(conditions.open_layers)

    def _adjust(self, conditions: Conditions) -> None:
        """Write the factors on chosen people's infectiousness and susceptibility."""
        scalings = conditions.personal_scalings
        self._adjustments = {
            scaling: self._adjustments.get(scaling) or self._adjustment(scaling) for scaling in scalings
        }
        for name, layer in zip(self._plan.layers, self._engine.model.layers, strict=True):
            adjustments = [self._adjustments[scaling] for scaling in scalings if name in scaling.layers]
            if not (adjustments or layer.adjustments):
                continue
            layer.adjustments = adjustments
            layer.highest_infectiousness = conditions.highest_infectiousness[name]
            layer.highest_susceptibility = conditions.highest_susceptibility[name]
            for route in self._engine.model.routes:
                if route.layer is layer:
                    self._follow_adjustments(name, route)

    def _adjustment(self, scaling: PersonalScaling) -> arrays.Adjustment:
        return arrays.Adjustment(
            who=selection(scaling.who),
            infectiousness=self._whole_factor(scaling.infectiousness),
            susceptibility=self._whole_factor(scaling.susceptibility),
        )

    def _follow_adjustments(self, name: str, route: arrays.Route) -> None:
        """Tell a route whether its people's factors vary now. Its pools must then keep sums of them."""
        is_adjusted = bool(route.layer.adjustments)
        route.varies = is_adjusted or len(route.susceptibility_by_state) > 0 or len(route.infectiousness_by_state) > 0
        has_pools = not self._plan.discrete and (len(route.pooled.sizes) or route.layer.adapts)
        if is_adjusted and has_pools and not route.weighs:
            start_weighing(self._engine, route)
            self._layers.note_weighing(name)

    def _whole_factor(self, values: Values) -> arrays.Factor:
        """Return a factor with the values' `base` in it."""
        by_state = np.ones(len(self._plan.states)) if values.by_state is None else values.by_state.copy()
        by_state[self._plan.selector.numbers[0]] *= values.base
        return factor(Values(people=values.people, by_state=by_state))

    def _keep_away(self, conditions: Conditions, tested_layers: int) -> None:
        """Write the closures, the isolations and the limits on groups."""
        plan = self._plan
        written = self._engine.conditions
        written.personal_layers = conditions.personal_layers | tested_layers
        written.phased_layers = conditions.phased_layers
        if conditions.closures or written.closures:
            written.closures = [
                arrays.ClosedLayers(
                    who=selection(closure.who),
                    layers=plan.layer_mask(closure.layers),
                    instead=plan.layer_mask([closure.instead]),
                )
                for closure in conditions.closures
            ]
        if conditions.isolations or written.isolations:
            written.isolations = [
                arrays.Isolation(
                    who=selection(isolation.who),
                    states=plan.mask(isolation.states),
                    layers=plan.layer_mask(isolation.layers),
                    delay=engine_delay(isolation.delay),
                )
                for isolation in conditions.isolations
            ]
        written.oversize = self._oversize(conditions)
        for name, layer in zip(plan.layers, self._engine.model.layers, strict=True):
            limits = [limit for limit in conditions.personal_limits if name in limit.layers]
            if limits or layer.limits:
                layer.limits = [arrays.GroupLimit(who=selection(limit.who), size=limit.size) for limit in limits]

    def _oversize(self, conditions: Conditions) -> np.ndarray:
        """Return who belongs to a group that is closed for its size."""
        drawn = self._layers.drawn
        limited = [(name, size) for name, size in conditions.largest_open.items() if size < drawn[name].largest]
        if not limited:
            return _NOBODY
        people = np.zeros(self._plan.size, bool)
        for name, size in limited:
            network = drawn[name].network
            if not isinstance(network, Groups):
                people[network.pairs] = True
            elif size < _PAIR or not network.cliques:
                people[network.members[np.repeat(network.sizes > size, network.sizes)]] = True
        return people

    def _track_places(self, conditions: Conditions, keeps_diary: bool) -> None:
        """Have people's places kept one by one, but only while they may differ or cost something."""
        plan = self._plan
        written = self._engine.conditions
        derived = self._engine.derived
        if (written.personal_layers or keeps_diary) and not len(derived.presence):
            derived.presence = np.zeros((plan.size, len(conditions.open_layers)), np.int64)
        keeps_people_away = (
            written.closures or written.isolations or len(written.oversize) or conditions.personal_limits
        )
        one_by_one = bool(written.personal_layers or keeps_people_away or keeps_diary)
        if one_by_one != bool(len(derived.restricted)):
            if not (len(derived.restricted) or len(derived.spare_restricted)):
                derived.spare_restricted = np.zeros(plan.size, bool)
            derived.restricted, derived.spare_restricted = derived.spare_restricted, derived.restricted
        if one_by_one and self._placed_under != self._placing:
            derived.places_known = False
            self._placed_under = self._placing
        written.places_follow_states = self._states_that_move_people(conditions) if one_by_one else 0

    def _states_that_move_people(self, conditions: Conditions) -> int:
        """Return the states whose entry or exit can change where someone is."""
        states = self._plan.mask(self._plan.dead)
        for isolation in conditions.isolations:
            states |= self._plan.mask(isolation.states)
        absences: list[Restriction] = [*conditions.closures, *conditions.personal_limits, *conditions.isolations]
        for request in absences:
            states |= request.who.excluded
        return states

    def _set_hazards(self, exits: list[Exit]) -> None:
        """Write the exits that Python rules ask for."""
        engine = self._engine
        states = self._plan.states
        self._exits = exits
        engine.conditions.hazards = [
            arrays.Hazard(
                key=request.key,
                state=states.index(request.state),
                to=states.index(request.to),
                timing=arrays.RATE if request.is_rate else arrays.CHANCE,
                values=request.values,
                sources=NO_SOURCES if request.sources is None else request.sources,
            )
            for request in exits
        ]
        engine.conditions.hazards_until = min((request.until for request in exits), default=np.inf)
        engine.commands.hazards_changed = True
        if not len(engine.state.hazard_due):
            engine.state.hazard_due = np.zeros(self._plan.cells)
