"""Things that a scenario can do to the world."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainValidator, ValidationInfo, model_validator

from agentepi.components.announcing import announces
from agentepi.components.base import Intervention, ShareOf, people_behind_share, where_of
from agentepi.components.delays import Delay
from agentepi.components.keys import (
    CountOrShare,
    Keys,
    LayerName,
    LayerNames,
    Name,
    NonNegative,
    PersonId,
    Positive,
    StateName,
    StateNames,
)
from agentepi.components.personal_keys import PersonalAmount, PersonalChance, Where
from agentepi.components.world import World
from agentepi.errors import InputError, unknown

_ORDERS = ("random", "most_connected")


def _complying(world: World, compliance: PersonalChance) -> Any:
    return None if compliance == 1 else world.share(compliance, "compliance")


@announces(steady=True)
class Lockdown(Intervention):
    """Close some layers, and optionally spend that time on another."""

    type = "lockdown"
    may_isolate = False
    close: LayerNames
    """The layers to close."""
    instead: LayerName | None = None
    """The layer that is active in their place."""
    compliance: PersonalChance = 1
    """The share of the selected people who obey, chosen once for a run."""

    @model_validator(mode="after")
    def _leads_elsewhere(self) -> Self:
        if self.instead in self.close:
            raise InputError(f"'{self.instead}' is also among the layers to close", key=("instead",))
        return self

    def apply(self, world: World) -> None:
        """Close the layers for those who comply."""
        world.close(self.close, instead=self.instead, people=_complying(world, self.compliance))


@announces(steady=True)
class Scale(Intervention):
    """Multiply the weight of contacts, as masks or distancing do. Overlapping factors multiply."""

    type = "scale"
    may_isolate = False
    factor: NonNegative | None = None
    """The factor on all contacts of the layers, whoever has them."""
    infectiousness: PersonalAmount | None = None
    """The factor on the infectiousness of the chosen people."""
    susceptibility: PersonalAmount | None = None
    """The factor on their susceptibility."""
    compliance: PersonalChance = 1
    """The share of the selected people who are chosen, once for a run."""
    layers: LayerNames | None = None
    """The layers on which it applies. By default it applies on all."""

    @property
    def _personal(self) -> dict[str, Any]:
        factors = {"infectiousness": self.infectiousness, "susceptibility": self.susceptibility}
        return {key: factor for key, factor in factors.items() if factor is not None}

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if not self._personal:
            self.one_of("factor", "infectiousness", "susceptibility")
            choosing = {"where": self.where_, "per": self.per_, "rota": self.rota_, "compliance": self.compliance != 1}
            for key in filter(choosing.get, choosing):
                cause = "'factor' is for a whole layer. For some people, give 'infectiousness' and 'susceptibility'"
                raise InputError(cause, key=(key,))
        return self

    def apply(self, world: World) -> None:
        """Scale the whole layers, or the people who comply."""
        if self.factor is not None:
            world.scale(self.layers, self.factor)
        if self._personal:
            world.scale_people(self.layers, people=_complying(world, self.compliance), **self._personal)


@announces(steady=True)
class LimitGroups(Intervention):
    """Close the groups that have more than `size` members. With `where`, only those people stay away from them."""

    type = "limit_groups"
    may_isolate = False
    size: Annotated[int, Field(ge=1)]
    """The largest group that stays open."""
    layers: LayerNames | None = None
    """The layers on which it applies. By default it applies on all."""

    def apply(self, world: World) -> None:
        """Close the large groups."""
        world.limit_groups(self.layers, self.size)


@announces(steady=True)
class Isolate(Intervention):
    """Keep people away from some layers while they are in some states."""

    type = "isolate"
    states: StateNames
    """The states in which people isolate."""
    layers: LayerNames | None = None
    """The layers from which they keep away. By default they keep away from all."""
    delay: Delay = 0
    """The time from entering these states to isolating. From a clock, each entry draws its own."""
    compliance: PersonalChance = 1
    """The share of people who would isolate, chosen once for a run."""

    def apply(self, world: World) -> None:
        """Isolate those who comply, whenever they are in the states."""
        world.isolate(self.states, self.layers, delay=self.delay, people=_complying(world, self.compliance))


class ByColumn(Keys):
    """An order of people by a roster column of numbers."""

    column: Name
    """The column."""
    first: Literal["highest", "lowest"] = "highest"
    """Which end comes first."""


def _order(given: Any, info: ValidationInfo) -> Any:
    if given in _ORDERS:
        return given
    return ByColumn.model_validate({"column": given} if isinstance(given, str) else given, context=info.context)


def _whole(count: float) -> int:
    return int(round(count, 6) + 0.5)


class Move(Intervention):
    """Move people from one state to another: vaccination, imported cases."""

    type = "move"
    may_isolate = False
    from_: StateNames = Field(alias="from")
    """The state, or states, to take people from."""
    to: StateName
    """Their new state."""
    count: CountOrShare | None = None
    """How many: a count, or a share such as "5%". If there are fewer, all of them."""
    ids: list[PersonId] | None = None
    """These people, in place of a count."""
    every: Positive | None = None
    """Move people again at this interval, until the intervention ends. By default they are moved once."""
    choose: Annotated[Any, PlainValidator(_order, json_schema_input_type=str | ByColumn)] = "random"
    """Who is moved first: `random`, `most_connected`, or an order by a column, as in `{column: age, first: highest}`.
    """
    where: Where | None = None
    """Only for these people, such as `{age: {from: 65}}`."""
    of_: ShareOf | None = Field(default=None, alias="of")
    """Whether a share is one of `everyone`, which is the default, or of those `selected` by `where` at that time."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self.one_of("count", "ids")
        if self.ids is not None and self.choose != "random":
            raise InputError("this has no use with 'ids'", key=("choose",))
        if self.to in self.from_:
            raise InputError(f"a move must lead to another state than '{self.to}'", key=("to",))
        return self

    def spared(self, dead: list[str]) -> list[str]:
        """Return the states of the dead that the move leaves alone. It takes them only where their state is named."""
        named = [value for wanted in (self.where or {}).values() if isinstance(wanted, list) for value in wanted]
        return [state for state in dead if state not in (*self.from_, *named)]

    def count_after(self, asked_before: float, people: int) -> tuple[int, float]:
        """Return how many to move now, and how many have then been asked for in all.

        What rounding leaves over is carried to the next time. A share is of this many people.
        """
        asked = asked_before + (self.count.of(people) if self.count else people)
        return _whole(asked) - _whole(asked_before), asked

    def apply(self, world: World) -> None:
        """Move the named people, or as many as the count says."""
        self._refuse_two_tracks(world)
        eligible = world.is_in(*self.from_) & world.select() & ~world.is_in(self.spared(world.dead))
        if self.count is None:
            named = self._named(world)
            world.move(named[eligible[named]], self.to)
            return
        whole = people_behind_share(self.of_, world)
        count, world.memory["asked"] = self.count_after(world.memory.get("asked", 0.0), whole)
        is_single = not (self.every or self.when or self.repeat_ or self.per_)
        if is_single and self.count.value and whole and not count:
            raise InputError(f"{self.count} of {whole} people rounds to nobody. Give a count", key=("count",))
        world.move(self._first_of(world, np.flatnonzero(eligible), count), self.to)

    def _refuse_two_tracks(self, world: World) -> None:
        track = next(states for states in world.tracks.values() if self.to in states)
        for state in self.from_:
            if state not in track:
                raise InputError(
                    f"a move stays within one track, but '{state}' and '{self.to}' are on two", key=("to",)
                )

    def _named(self, world: World) -> np.ndarray:
        ids = self.ids or []
        people = world.population.index(ids)
        if (people < 0).any():
            raise InputError(f"there is nobody with the id '{ids[people.argmin()]}'", key=("ids",))
        return people

    def _first_of(self, world: World, people: np.ndarray, count: int) -> np.ndarray:
        """Return that many of these people: the first by their ranks, and within a rank at random."""
        draws = world.random(f"{self.from_} to {self.to}")[people]
        ranks = self._ranks(world, people)
        if 0 < count < len(people):  # so that a daily move need not sort everyone
            order = draws if self.choose == "random" else ranks
            may_be_first = order <= np.partition(order, count - 1)[count - 1]
            people = people[may_be_first]
            draws = draws[may_be_first]
            ranks = ranks[may_be_first]
        return people[np.lexsort((draws, ranks))[:count]]

    def _ranks(self, world: World, people: np.ndarray) -> np.ndarray:
        if self.choose == "random":
            return np.zeros(len(people))
        if self.choose == "most_connected":
            return -world.contacts_with(None, now=False)[people]
        if not world.population.columns:
            cause = unknown("order", self.choose.column, _ORDERS)
            raise InputError(f"{cause} Any other name must be a column, which needs a roster", key=("choose",))
        values = world.population.numbers(self.choose.column)[people]
        return -values if self.choose.first == "highest" else values


@where_of.register
def _where_of_move(move: Move) -> Where | None:
    return move.where
