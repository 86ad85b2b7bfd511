"""The kinds of component. A component's fields are its scenario keys, and its docstring is its help."""

import builtins
import re
from collections.abc import Callable, Mapping, Sequence
from functools import singledispatch
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, ValidationError, ValidationInfo, field_validator, model_validator

from agentepi.components.announcing import announces
from agentepi.components.blame import blame
from agentepi.components.dates import spelt
from agentepi.components.history import History
from agentepi.components.keys import (
    Capacity,
    Context,
    CountOrShare,
    Keys,
    Moment,
    Name,
    NonNegative,
    Positive,
    StateNames,
    as_time,
)
from agentepi.components.network import Network
from agentepi.components.personal_keys import Where
from agentepi.components.population import Population
from agentepi.components.scipy_keys import is_frozen_scipy, is_scipy_name, keys_of_frozen_scipy
from agentepi.components.world import World
from agentepi.errors import InputError

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure

    from agentepi.components.person import Person

ShareOf = Literal["everyone", "selected"]
_ONE_POINT = 0.01 + 1e-9  # of a share, with room for rounding
_MOST_MISSES_NAMED = 3


class Component(Keys):
    """Something that a scenario names by its `type`. It never changes, since runs and threads share it."""

    type: ClassVar[str] = ""
    kind: ClassVar[str] = ""
    needs: ClassVar[tuple[str, ...]] = ()  # the methods of which a subclass must write at least one

    @classmethod
    def writes(cls, method: str) -> bool:
        """Tell whether the class has its own version of a method of its kind."""
        kind = next(base for base in cls.__mro__ if Component in base.__bases__)
        return getattr(cls, method) is not getattr(kind, method)

    @classmethod
    def _from_scenario(cls, given: Any, validate: Callable[[Any], Any], context: Context) -> Any:
        """Read a component. A kind, which has no type of its own, finds the class that the key `type` names."""
        if isinstance(given, cls):
            return given
        if cls.type:
            return super()._from_scenario(given, validate, context)
        keys = cls._spelt_out(given, context)
        if not isinstance(keys, Mapping):
            raise InputError(f"expected a {cls.kind} such as {{type: ...}}, but got {given!r:.60}")
        if "type" not in keys:
            raise context.registry.untyped(cls.kind, keys)
        chosen = context.registry.find(cls.kind, keys["type"])
        fields = {key: value for key, value in keys.items() if key != "type"}
        try:
            return chosen.model_validate(fields, context=context)
        except ValidationError:
            raise
        except (Exception, SystemExit):
            with blame(chosen, ""):
                raise

    @classmethod
    def _spelt_out(cls, given: Any, context: Context) -> Any:
        """Return the long form of a shorthand."""
        return {"type": given} if isinstance(given, str) else given


@singledispatch
def where_of(component: Component) -> Where | None:
    """Return the `where` that agentepi applies for a component. A plugin's own field of that name is its own affair."""
    return getattr(component, "where_", None)


def people_behind_share(of: ShareOf | None, world: World) -> int:
    """Return the number of people that a component's share is of."""
    if of == "selected":
        return world.count()
    return world.everyone


class Demography(Component):
    """Makes up the people, once for a study."""

    kind = "population"
    needs = ("people",)

    def people(self, rng: np.random.Generator) -> Mapping[str, Any]:
        """Return columns by their names, with a value for each person. NaN, None and "" are empty cells."""
        raise NotImplementedError

    def targets(self, population: Population) -> Mapping[str, tuple[float, float]]:
        """Return shares by their names, as asked and as reached. `agentepi check` and the report list them."""
        return {}

    def notes(self) -> Sequence[str]:
        """Return sentences for `agentepi check`, such as how a file was read."""
        return ()

    def warnings(self, population: Population) -> Sequence[str]:
        """Return sentences on what could not be made as asked. By default, on targets missed by over a point."""
        missed = [
            f"{name} {reached:.1%} in place of {asked:.1%}"
            for name, (asked, reached) in self.targets(population).items()
            if abs(reached - asked) > _ONE_POINT
        ]
        if not missed:
            return []
        named = missed[:_MOST_MISSES_NAMED]
        if len(missed) > len(named):
            named.append(f"and {len(missed) - len(named)} more")
        return [f"Some shares of the population are more than one point off their targets: {'; '.join(named)}."]


class Layer(Component):
    """Who is in contact with whom."""

    kind = "layer"
    needs = ("contacts",)
    weight: NonNegative = 1
    """Multiplies every contact of the layer."""
    fixed: bool = False
    """Draw a random layer once for all runs, not once for each."""
    where_: Where | None = Field(default=None, alias="where")
    """Only these people are on the layer. A random layer is drawn among them."""
    per_: Name | None = Field(default=None, alias="per")
    """Draw a random layer within each value of this column, such as `district`. People with no value are left out."""

    def contacts(self, population: Population, rng: np.random.Generator) -> Network:
        """Return the layer's Links, Groups or Meetings. Anything random must come from `rng`."""
        raise NotImplementedError

    def ids(self) -> Sequence[str]:
        """Return the ids of the people whom the layer itself names."""
        return ()

    def notes(self) -> Sequence[str]:
        """Return sentences for `agentepi check`, such as how a file was read."""
        return ()

    @classmethod
    def _spelt_out(cls, given: Any, context: Context) -> Any:
        library = builtins.type(given).__module__.partition(".")[0]
        if library == "xgi":
            return {"type": "groups", "members": given}
        if library in ("pandas", "scipy", "numpy") or hasattr(given, "is_multigraph"):
            return {"type": "edges", "edges": given}
        return super()._spelt_out(given, context)


class Rule(Component):
    """How people or links change. Write `describe`, `update` or `step`: the earlier, the faster."""

    kind = "rule"
    needs = ("describe", "update", "step")
    every: Positive | None = None
    """In continuous mode, the time between two updates. By default there is one as each phase of the day begins."""
    where_: Where | None = Field(default=None, alias="where")
    """Only for these people: the targets of an infection, either end of a link, or the end that keeps a rewired one."""

    def describe(self) -> Sequence[Mapping[str, Any]]:
        """Return other rules that this one stands for, written as in a scenario. They run compiled."""
        return ()

    def update(self, world: World) -> None:
        """Look at everyone at once, and say what holds until the next update."""

    def step(self, person: "Person") -> None:
        """Look at one person. It runs in Python at every update: for everyone, unless `@visits` names states."""

    @classmethod
    def scenario_keys(cls) -> dict[str, Any]:
        """Return the keys. A rule that never looks at the world has no `every`, unless it declares its own."""
        keys = super().scenario_keys()
        looks_at_the_world = cls.writes("update") or cls.writes("step")
        inherits_every = keys["every"].description == Rule.model_fields["every"].description
        if inherits_every and not looks_at_the_world:
            del keys["every"]
        return keys


class Clock(Component):
    """A distribution of times, or of any other amounts that are not negative."""

    kind = "clock"
    needs = ("quantile",)

    def quantile(self, share: np.ndarray) -> np.ndarray:
        """Return the time by which each `share` of the clocks has fired. A function of one number will do too."""
        raise NotImplementedError

    def constant_rate(self) -> float | None:
        """Return the rate, if the clock has no memory."""
        return None

    @classmethod
    def _spelt_out(cls, given: Any, context: Context) -> Any:
        if isinstance(given, int | float) and not isinstance(given, bool):
            return {"type": "fixed", "value": given}
        if is_frozen_scipy(given):
            return keys_of_frozen_scipy(given)
        keys = super()._spelt_out(given, context)
        name = keys.get("type") if isinstance(keys, Mapping) else None
        if isinstance(name, str) and not context.registry.has(cls.kind, name) and is_scipy_name(name):
            return {**keys, "type": "scipy", "name": name}
        return keys


class Pressure(Component):
    """How the force of infection in a group grows with the number of its infectious members."""

    kind = "pressure"
    needs = ("__call__",)

    def __call__(self, k: int) -> float:
        """Return the pressure of k infectious others, for k from 1."""
        raise NotImplementedError

    def table(self, largest: int) -> np.ndarray:
        """Return the pressure for each k from 0 to `largest`."""
        return np.array([0, *(self(k) for k in range(1, largest + 1))], dtype=float)


class Trigger(Component):
    """A test of the world, for an intervention's `when` or `until`. Without a `type` it is a `count`."""

    kind = "trigger"
    needs = ("holds",)
    where_: Where | None = Field(default=None, alias="where")
    """Count only these people."""

    def holds(self, world: World) -> bool:
        """Tell whether it holds now. It is asked at each check, before that moment's interventions."""
        raise NotImplementedError

    @classmethod
    def _spelt_out(cls, given: Any, context: Context) -> Any:
        if isinstance(given, Mapping) and "type" not in given:
            return {"type": CountTrigger.type, **given}
        return super()._spelt_out(given, context)


@announces(entries_within=lambda trigger: trigger.within or 0)
class CountTrigger(Trigger):
    """A test of how many people are in some states, or have lately entered them."""

    type = "count"
    state: StateNames | None = None
    """A state, or a list whose counts are added."""
    entries: StateNames | None = None
    """In place of `state`: count the entries into these states from outside them."""
    within: Positive | None = None
    """With `entries`: the days to look back."""
    above: CountOrShare | None = None
    """True when the count is more than this: a count, or a share such as "2%"."""
    below: CountOrShare | None = None
    """True when the count is less than this."""
    of_: ShareOf | None = Field(default=None, alias="of")
    """Whether a share is one of `everyone`, which is the default, or of those `selected` by `where` at that time."""

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.one_of("state", "entries") == "entries" and not self.within:
            raise InputError("the key 'within' is missing: the days over which entries are counted")
        if self.state and self.within:
            raise InputError("this has no use with 'state'. For new cases, give 'entries'", key=("within",))
        self.one_of("above", "below")
        return self

    def holds(self, world: World) -> bool:
        """Count the people, and compare the count with the level."""
        count = world.count(self.state or self.entries, within=self.within)
        return self.passes(count, people_behind_share(self.of_, world))

    def passes(self, count: Any, people: Any) -> Any:
        """Tell whether a count passes the level, if a share is of this many people. Both may be arrays."""
        level = self.above or self.below
        assert level
        limit = np.round(level.value * people, 9) if level.is_share else level.value
        return count > limit if self.above else count < limit


class Intervention(Component):
    """Something done to the world for a while. With a field named `every`, it is applied again that often."""

    kind = "intervention"
    needs = ("apply",)
    may_isolate: ClassVar[bool] = True  # False spares a run the record that isolation needs
    start: Moment = 0
    """When it begins; with `when`, the time from which it may."""
    end: Moment | None = None
    """When it is over. By default it lasts until the run ends."""
    when: Trigger | None = None
    """Begin whenever this holds, such as `{state: I, above: "2%"}`."""
    until: Trigger | None = None
    """Stop when this holds."""
    duration: Positive | None = None
    """Stop after this long."""
    repeat_: Positive | None = Field(default=None, alias="repeat")
    """With `duration`: begin again this long after each beginning, until `end` or `until`."""
    rota_: Annotated[int, Field(ge=2, le=1000)] | None = Field(default=None, alias="rota")
    """With `repeat`: split the selected people of each group into this many parts, which the spells take in turn."""
    check_every: Positive = 1
    """The time between two tests of `when` and `until`."""
    name: Name | None = None
    """Its name in tables and figures. By default that is its type."""
    where_: Where | None = Field(default=None, alias="where")
    """Only for these people, such as `{age: {from: 65}}`."""
    per_: Name | None = Field(default=None, alias="per")
    """A column such as `class`. Each of its values gets a copy of the intervention, with its own triggers."""

    def apply(self, world: World) -> None:
        """Act on the world as the intervention begins. What it restricts stays so until it ends."""

    @field_validator("start", "end", mode="wrap", json_schema_input_type=Moment | None)
    @classmethod
    def _take_dates(cls, given: Any, validate: Callable[[Any], float], info: ValidationInfo) -> Any:
        """Read a date as a time, also where a plugin declares these keys anew."""
        return as_time(given, validate, info)

    @field_validator("when", "until", mode="before")
    @classmethod
    def _take_counts(cls, given: Any, info: ValidationInfo) -> Any:
        """Read a mapping as a count, for an intervention that is made in Python, outside any scenario."""
        if isinstance(given, Mapping) and not info.context:
            return CountTrigger.model_validate(given)
        return given

    @model_validator(mode="after")
    def _consistent_times(self, info: ValidationInfo) -> Self:
        if isinstance(self.start, int | float) and isinstance(self.end, int | float) and self.end < self.start:
            first_day = info.context.start if info.context else None
            start = spelt(self.start, first_day)
            end = spelt(self.end, first_day)
            raise InputError(f"the end ({end}) is before the start ({start})", key=("end",))
        if self.end is not None and self.duration is not None and not (self.when or self.repeat_):
            raise InputError("give only one of 'end' and 'duration'", key=("duration",))
        if self.rota_ and not self.repeat_:
            raise InputError(
                "this needs 'duration' and 'repeat', since the spells take the parts in turn", key=("rota",)
            )
        if self.repeat_ and not self.duration:
            hint = ". To do it again and again, give 'every'" if "every" in type(self).model_fields else ""
            raise InputError(f"this needs 'duration', the length of each spell{hint}", key=("repeat",))
        if self.repeat_ and self.duration and self.repeat_ < self.duration:
            cause = f"this counts from each beginning, so it cannot be less than 'duration' ({self.duration:g})"
            raise InputError(cause, key=("repeat",))
        if "check_every" in self.model_fields_set and not (self.when or self.until):
            raise InputError("this has no use without 'when' or 'until'", key=("check_every",))
        every = getattr(self, "every", None)
        if every is not None and not (isinstance(every, int | float) and every > 0):
            raise InputError(f"must be a time of more than 0, but is {every!r}", key=("every",))
        return self


def time_between_applications(intervention: Intervention) -> float | None:
    """Return the value of an intervention's field `every`, with which it is applied again that often."""
    return getattr(intervention, "every", None)


class Outcome(Component):
    """A number for each run, which the arms are compared on."""

    kind = "outcome"
    needs = ("measure",)
    limit_: Capacity | None = Field(default=None, alias="limit")
    """A capacity. The report gives each arm's chance of exceeding it."""

    def measure(self, history: History) -> float:
        """Return the number for a finished run, made from every change of state in it."""
        raise NotImplementedError


def _table_name(name: str) -> str:
    if not re.fullmatch(r"[a-z0-9_-]{1,60}", name):
        raise InputError("this names a file, so use only small letters, digits, '_' and '-'")
    return name


class Observer(Component):
    """Something to record besides the counts. Write `sample` or `table`; either gives columns by their names."""

    kind = "observer"
    needs = ("sample", "table")
    name: Annotated[Name, AfterValidator(_table_name)] | None = None
    """The name of its table. By default that is its type."""

    def sample(self, world: World) -> Mapping[str, Any]:
        """Return one row, or several, at each recorded time."""
        return {}

    def table(self, history: History) -> Mapping[str, Any]:
        """Return the rows for a finished run, made from every change of state in it."""
        return {}

    def draw(self, table: "pd.DataFrame", figure: "Figure") -> None:
        """Draw the table for the report. By default, the mean of each numeric column is drawn over time."""
