"""Give the engine the lasting draws of a run: each layer's contacts, and each person's factors on an infection."""

from typing import NamedTuple

import numpy as np

from agentepi import limits
from agentepi.compiler.engine_arrays import adjacency_of, factor, lay_out_pools, set_streams
from agentepi.compiler.networks import Drawn
from agentepi.compiler.plan import Plan
from agentepi.compiler.profiles import accumulated
from agentepi.compiler.thinning import (
    LARGEST_THINNED_GROUP,
    bound_pressure,
    largest_thinned,
    may_be_busy,
    most_pressure,
    set_pressure,
)
from agentepi.components.base import Clock
from agentepi.components.network import Groups, Links, Meetings, Network
from agentepi.components.primitives import Infection
from agentepi.components.tabulate import pressure_table
from agentepi.engine import arrays
from agentepi.engine.layout import Engine
from agentepi.engine.structures import adjacency
from agentepi.engine.structures.contacts import Contacts, is_all_pooled

_NO_CONTACTS = Contacts()


class Attachment(NamedTuple):
    """How the engine holds one layer. With the Plan, this decides the layout of its pools and streams."""

    drawn: Drawn | None  # None stands for the Plan's own, in a snapshot that was pickled
    is_edited: bool  # a plugin has changed its groups, or the bound on its weights
    stores_links: bool
    pooled_above: int
    weighing: tuple[int, ...]  # for each of its routes, whether it keeps sums of people's factors


class LayerKeeper:
    """Owns what the engine's layers and routes know of contacts and of people.

    `attached` always tells what the engine holds. A layer that is missing from it is attached before the next run.
    """

    def __init__(self, plan: Plan, engine: Engine) -> None:
        self.plan = plan
        self._engine = engine
        self.attached: dict[str, Attachment] = {}
        self.drawn: dict[str, Drawn] = {}
        self.version = 0  # rises with every change of contacts, since people's places depend on them
        self._routes_on = {
            name: [index for index, (_, layer) in enumerate(plan.routes) if layer == name] for name in plan.layers
        }
        self._pressures: dict[int, np.ndarray] = {}  # by route
        self._most_pressure = [0.0] * len(plan.routes)
        self._is_unbounded = [bool(rule.profile) and not accumulated(rule.profile).bounded for rule, _ in plan.routes]
        self._factors_of_run: int | None = None
        self._draws_factors = any(
            isinstance(given, Clock) for rule in plan.infections for given in (rule.susceptibility, rule.infectiousness)
        )
        self._pooled_routes: list[bool] = []  # by route: whether it has no streams
        self._was_busy = False
        self._has_strayed = False  # a run has changed an attachment, which the next must not inherit

    def load_run(self, run: int) -> None:
        """Attach the layers and the factors with which a run begins. The routes must have their first rates."""
        is_busy = self._may_be_busy()
        if self._has_strayed or self._was_busy or is_busy:
            self.attached = {}
        self._has_strayed = False
        has_changed = False
        for name in self.plan.layers:
            drawn = self.plan.drawn(name, run)
            if name not in self.attached or drawn is not self.drawn[name]:
                self._attach(name, drawn, name in self.plan.adapting, is_edited=False)
                has_changed = True
        if has_changed:
            self._lay_out()
        self._load_factors(run)

    def restore(self, attached: dict[str, Attachment], run: int) -> None:
        """Attach the layers as a snapshot has them."""
        has_changed = False
        for name, attachment in attached.items():
            if attachment != self.attached.get(name):
                drawn = attachment.drawn or self.plan.drawn(name, run)
                self._attach(name, drawn, attachment.stores_links, attachment.is_edited, attachment)
                has_changed = True
        if has_changed:
            self._has_strayed = True
            self._lay_out()
        self._load_factors(run)

    def edit(self, name: str, drawn: Drawn, stores_links: bool) -> None:
        """Attach a layer that a plugin has changed."""
        self._has_strayed = True
        self._attach(
            name, drawn, stores_links, is_edited=drawn is not self.drawn[name] or self.attached[name].is_edited
        )
        self._lay_out()

    def note_heavier_links(self, name: str, drawn: Drawn) -> None:
        """Take a copy of a layer whose links are stored, which knows of a higher weight among them."""
        self._has_strayed = True
        self.drawn[name] = drawn
        self.attached[name] = self.attached[name]._replace(drawn=drawn, is_edited=True)

    def note_weighing(self, name: str) -> None:
        """Note that some of a layer's routes have begun to keep sums."""
        self._has_strayed = True
        self.attached[name] = self.attached[name]._replace(weighing=self._weighing(name))

    def drop_random_layers(self) -> None:
        """Let go of them after a run, so that they and the next run's are not in memory together."""
        for name, layer in zip(self.plan.layers, self._engine.model.layers, strict=True):
            if self.drawn[name].is_random:
                layer.contacts = _NO_CONTACTS
                del self.drawn[name], self.attached[name]

    def network(self, name: str) -> Network:
        """Return a layer as it is now."""
        layer = self._engine.model.layers[self.plan.layers.index(name)]
        if not layer.adapts or self._engine.commands.begin:
            return self.drawn[name].network
        links = layer.adjacency.links[: layer.adjacency.links_used]
        links = links[links["first"] >= 0]
        return Links(np.column_stack([links["first"], links["second"]]), links["weight"])

    def _may_be_busy(self) -> bool:
        return any(map(may_be_busy, self._engine.model.routes, self._most_pressure))

    def _weighing(self, name: str) -> tuple[int, ...]:
        return tuple(self._engine.model.routes[index].weighs for index in self._routes_on[name])

    def _attach(
        self, name: str, drawn: Drawn, stores_links: bool, is_edited: bool, like: Attachment | None = None
    ) -> None:
        """Give the engine a layer's contacts. Which groups get pools is chosen now, or as it was `like` before."""
        plan = self.plan
        layer = self._engine.model.layers[plan.layers.index(name)]
        if stores_links != layer.adapts:
            self._store_links(name, layer, stores_links)
        indices = self._routes_on[name]
        routes = [self._engine.model.routes[index] for index in indices]
        for place, (index, route) in enumerate(zip(indices, routes, strict=True)):
            set_pressure(route, self._pressure(index, drawn))
            self._most_pressure[index] = most_pressure(route, drawn)
            is_personal = not plan.is_plain(plan.routes[index][0]) or (is_edited and bool(layer.adjustments))
            route.weighs = like.weighing[place] if like else is_personal and not plan.discrete
        may_pool = not (plan.discrete or any(self._is_unbounded[index] for index in indices))  # a pool needs a peak
        pooled_above = like.pooled_above if like else largest_thinned(routes, drawn, may_pool)
        for route in routes:
            bound_pressure(route, pooled_above)
        layer.contacts = drawn.indexed(pooled_above)
        self._make_room_for(name, layer, drawn)
        self.drawn[name] = drawn
        self.attached[name] = Attachment(drawn, is_edited, stores_links, pooled_above, self._weighing(name))
        self._was_busy = self._may_be_busy()
        self.version += 1

    def _store_links(self, name: str, layer: arrays.LayerArrays, stores_links: bool) -> None:
        """Make a layer like one that has link rules, so that each edit costs next to nothing. Or undo that."""
        model = self._engine.model
        layer.adapts = stores_links
        layer.adjacency = adjacency_of(self.plan, name) if stores_links else adjacency.Adjacency()
        model.adapts = any(layer.adapts for layer in model.layers)

    def _make_room_for(self, name: str, layer: arrays.LayerArrays, drawn: Drawn) -> None:
        scratch = self._engine.scratch
        if isinstance(drawn.network, Groups) and self.plan.discrete and not layer.contacts.is_one_crowd:
            if len(scratch.seats) <= len(drawn.network.members):
                scratch.seats = np.zeros(len(drawn.network.members) + 1, arrays.SEAT)
            if len(scratch.first_seats) < len(drawn.network.sizes):
                scratch.first_seats = np.zeros(len(drawn.network.sizes), np.int32)
        if isinstance(drawn.network, Meetings) and self.plan.discrete and not len(scratch.shares):
            scratch.shares = np.zeros(self.plan.size)
        if layer.adapts:
            layer.adjacency.heaviest = max(drawn.heaviest, float(name in self.plan.forming))
            adjacency.make_room(layer.adjacency, len(layer.contacts.entries) // 2, limits.CHANGING_LINKS + 1)

    def _lay_out(self) -> None:
        if not self.plan.discrete:
            lay_out_pools(self._engine)
            self._lay_out_streams()

    def _lay_out_streams(self) -> None:
        """Leave out the streams of the routes whose infections all come from pools."""
        model = self._engine.model
        pooled = [bool(route.layer.adapts) or is_all_pooled(route.layer.contacts) for route in model.routes]
        if pooled != self._pooled_routes:
            self._pooled_routes = pooled
            set_streams(self.plan, self._engine, np.flatnonzero(pooled))

    def _pressure(self, index: int, drawn: Drawn) -> np.ndarray:
        """Return f(k) up to the layer's largest group, or its beginning if it is sure to be linear.

        Among links, k infectious neighbours are k groups of two.
        """
        rule = self.plan.routes[index][0]
        linear = np.arange(min(drawn.largest, LARGEST_THINNED_GROUP + 1), dtype=float)
        if rule.pressure is None:
            return linear
        needed = drawn.largest - 1 if drawn.has_groups else 1
        if len(self._pressures.get(index, ())) <= needed:
            with self.plan.placing(rule, "pressure"):
                self._pressures[index] = pressure_table(rule.pressure, needed)
        table = self._pressures[index]
        return table[: drawn.largest] if drawn.has_groups else table[1] * linear

    # Factors

    def forget_factors(self) -> None:
        """Have the factors worked out again for the next run, after the rules' values by person have changed."""
        self._factors_of_run = None

    def _load_factors(self, run: int) -> None:
        if self._factors_of_run is not None and (self._factors_of_run == run or not self._draws_factors):
            return
        for (rule, _), route in zip(self.plan.routes, self._engine.model.routes, strict=True):
            if not self.plan.is_plain(rule):
                self.set_factors(rule, route, run, self.plan)
        self._factors_of_run = run

    def set_factors(self, rule: Infection, route: arrays.Route, run: int, view: Plan) -> None:
        """Give a route each person's susceptibility and infectiousness, by the columns of `view`."""
        selector = view.selector
        susceptibility = view.factors(rule, "susceptibility", run)
        infectiousness = view.factors(rule, "infectiousness", run)
        if susceptibility.people is not None:
            route.susceptibility = susceptibility.people
            route.highest_susceptibility = susceptibility.people.max()
        if infectiousness.people is not None:
            route.infectiousness = infectiousness.people
        route.susceptibility_by_state = factor(susceptibility).by_state
        route.infectiousness_by_state = factor(infectiousness).by_state
        route.highest_susceptibility_by_state = selector.highest_by_state(susceptibility)
        source_track = selector.track_of[rule.by[0]]
        route.highest_infectiousness_by_state = selector.highest_by_state(infectiousness, but_track=source_track)
        has_factors_by_state = len(route.susceptibility_by_state) or len(route.infectiousness_by_state)
        route.varies = bool(has_factors_by_state or route.layer.adjustments)
        self._engine.derived.seats_known = False
