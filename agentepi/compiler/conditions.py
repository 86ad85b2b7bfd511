"""What interventions and rules ask for, and the conditions that all their requests make together.

Requests are combined, never overwritten, so their order is irrelevant and ending one leaves the others as they are.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from agentepi.compiler.delays import DrawnDelay
from agentepi.compiler.plan import Plan
from agentepi.compiler.screenings import Screening
from agentepi.components.selection import EVERYONE, Selection, Values


class LiveSelection(Selection):
    """A selection whose `people` are edited in place, as the groups under a policy come and go."""


@dataclass(frozen=True)
class Closure:
    """Some people keep away from some layers, and may spend that time on another."""

    layers: frozenset[str]
    instead: str | None
    who: Selection


@dataclass(frozen=True)
class Scaling:
    """A factor on the weight of all contacts of some layers."""

    layers: frozenset[str]
    factor: float


@dataclass(frozen=True)
class SizeLimit:
    """Some people keep away from the groups that have more than `size` members."""

    layers: frozenset[str]
    size: int
    who: Selection


@dataclass(frozen=True)
class PersonalScaling:
    """Factors on some people's infectiousness and susceptibility on some layers."""

    layers: frozenset[str]
    infectiousness: Values
    susceptibility: Values
    who: Selection


@dataclass(frozen=True)
class Isolating:
    """Some people keep away from some layers while they are in some states, from a delay after their entry."""

    states: frozenset[str]
    layers: frozenset[str]
    delay: float | DrawnDelay
    who: Selection


@dataclass(frozen=True)
class Exit:
    """A way out of a state, with a rate or a chance that a Python rule gives for each person."""

    state: str
    to: str
    is_rate: bool
    values: np.ndarray
    key: int
    sources: np.ndarray | None = None
    until: float = np.inf  # when a rule that polls asks anew


Restriction = Closure | PersonalScaling | SizeLimit | Isolating  # the requests that have a `who`
Request = Closure | Scaling | PersonalScaling | SizeLimit | Isolating | Exit | Screening
NO_LIMIT = 2**62  # on the size of groups
_FEW_REQUESTS = 4  # closures and isolations that are not worth joining
_Absence = TypeVar("_Absence", Closure, Isolating)


class Conditions:
    """What a set of requests comes to. Nothing edits it, but for the people of a LiveSelection.

    Sets of layers are bit masks. Anyone may be on the `open_layers` of a kind of phase. All living members are, except
    on the `personal_layers`. On the `phased_layers`, who is there depends on the phase.
    """

    def __init__(self, plan: Plan, requests: Iterable[Request] = ()) -> None:
        self.scales = dict.fromkeys(plan.layers, 1.0)
        self.largest_open = dict.fromkeys(plan.layers, NO_LIMIT)
        self.closures: list[Closure] = []
        self.isolations: list[Isolating] = []
        self.exits: list[Exit] = []
        self.personal_scalings: list[PersonalScaling] = []
        self.personal_limits: list[SizeLimit] = []
        self.screenings: list[Screening] = []
        for request in requests:
            self._take(request)
        if len(self.closures) + len(self.isolations) > _FEW_REQUESTS:
            self.closures = _united(self.closures)
            self.isolations = _united(self.isolations)
        self.open_layers, self.phased_layers = _open_and_phased_layers(plan, self.closures)
        self.personal_layers = self._personal_layers(plan)
        self.highest_infectiousness = dict.fromkeys(plan.layers, 1.0)
        self.highest_susceptibility = dict.fromkeys(plan.layers, 1.0)
        for scaling in self.personal_scalings:
            infectiousness = max(1.0, plan.selector.highest(scaling.infectiousness))
            susceptibility = max(1.0, plan.selector.highest(scaling.susceptibility))
            for name in scaling.layers:
                self.highest_infectiousness[name] *= infectiousness
                self.highest_susceptibility[name] *= susceptibility

    @property
    def is_personal(self) -> bool:
        """Whether people in the same states may be in different places, or have different factors."""
        return bool(self.personal_layers or self.personal_limits or self.personal_scalings or self.screenings)

    def _take(self, request: Request) -> None:
        """Add a request to the list of its kind. One that is for whole layers is combined with the others at once."""
        if isinstance(request, Closure):
            self.closures.append(request)
        elif isinstance(request, Isolating):
            self.isolations.append(request)
        elif isinstance(request, Exit):
            self.exits.append(request)
        elif isinstance(request, Screening):
            self.screenings.append(request)
        elif isinstance(request, PersonalScaling):
            self.personal_scalings.append(request)
        elif isinstance(request, Scaling):
            for name in request.layers:
                self.scales[name] *= request.factor
        elif request.who.is_everyone:
            for name in request.layers:
                self.largest_open[name] = min(self.largest_open[name], request.size)
        else:
            self.personal_limits.append(request)

    def _personal_layers(self, plan: Plan) -> int:
        """Return the layers from which some members may be away while others are there."""
        if plan.dead_could_meet:
            return plan.layer_mask(plan.layers)
        layers = self.phased_layers
        for isolation in self.isolations:
            layers |= plan.layer_mask(isolation.layers)
        for closure in self.closures:
            if not closure.who.is_everyone:
                layers |= plan.layer_mask(closure.layers)
        return layers


def _open_and_phased_layers(plan: Plan, closures: list[Closure]) -> tuple[list[int], int]:
    """Return the layers on which anyone may be in each kind of phase, and those on which not all members need be."""
    general = [closure for closure in closures if closure.who.is_everyone]
    closed = plan.layer_mask(name for closure in general for name in closure.layers)
    open_layers = []
    phased_layers = 0
    for usual, otherwise in zip(plan.calendar.layers_of_kind, plan.calendar.otherwise, strict=True):
        possible = plan.layer_mask(_with_detours({*usual, otherwise}, closures)) & ~closed
        detours_of_everyone = {closure.instead for closure in general if usual <= closure.layers}
        certain = plan.layer_mask(usual) | plan.layer_mask(_with_detours(detours_of_everyone, general))
        open_layers.append(possible)
        phased_layers |= possible & ~certain
    return open_layers, phased_layers


def _united(requests: list[_Absence]) -> list[_Absence]:
    """Join the requests that differ only in their people, since the engine goes through all of them for each person."""
    united: dict[Hashable, _Absence] = {}
    for place, request in enumerate(requests):
        if request.who.people is None or isinstance(request.who, LiveSelection):
            united[place] = request
            continue
        kind = (replace(request, who=EVERYONE), request.who.excluded)
        earlier = united.get(kind)
        if earlier:
            request = replace(request, who=Selection(earlier.who.people | request.who.people, request.who.excluded))
        united[kind] = request
    return list(united.values())


def _with_detours(layers: set[str | None], closures: list[Closure]) -> set[str | None]:
    """Return some layers with those that people go to instead, which may be closed in their turn."""
    for _ in closures:
        layers = layers | {closure.instead for closure in closures if closure.layers & layers}
    return layers
