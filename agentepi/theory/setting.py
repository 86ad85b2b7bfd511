"""What a theory is given, and what it gives back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from agentepi.errors import InputError, unknown
from agentepi.plugin.components import Clock, Intervention, Layer, Rule
from agentepi.plugin.network import Network
from agentepi.plugin.population import Population

if TYPE_CHECKING:
    from agentepi.simulation.plan import Plan


class Setting:
    """One arm at one sweep point, as a theory sees it."""

    def __init__(self, plan: "Plan", times: np.ndarray | None = None) -> None:
        self._plan, self._times = plan, plan.row_times if times is None else times

    @property
    def times(self) -> np.ndarray:
        """The times to predict, rising from 0 to the end: the recorded ones, and more for smooth curves."""
        return self._times.copy()

    @property
    def discrete(self) -> bool:
        """Whether time passes in updates, one for each phase."""
        return self._plan.discrete

    @property
    def population(self) -> Population:
        """The people's number, ids and roster columns."""
        return self._plan.population

    @property
    def states(self) -> list[str]:
        """The names of the states."""
        return list(self._plan.states)

    @property
    def initial(self) -> dict[str, int]:
        """How many people start in each state."""
        return dict(zip(self.states, self._first_counts, strict=True))

    @cached_property
    def _first_counts(self) -> list[int]:
        return np.bincount(self._plan.first_states(0), minlength=len(self.states)).tolist()

    @property
    def initial_ages(self) -> dict[str, Clock]:
        """How long people have been in their first state at time 0, for the states where that is given."""
        return {state: first.age for state, first in self._plan.scenario.initial.items() if first.age}

    @property
    def rules(self) -> list[Rule]:
        """The rules, whose keys are their attributes. One that only describes others is replaced by those."""
        plan = self._plan
        return [*plan.infections, *plan.transitions, *plan.link_rules, *plan.python_rules]

    @property
    def interventions(self) -> list[Intervention]:
        """What is done in this arm."""
        return list(self._plan.case.interventions)

    @property
    def layers(self) -> dict[str, Layer]:
        """Each layer's keys, such as its `weight`."""
        return dict(self._plan.scenario.layers)

    @property
    def routine(self) -> list[tuple[float, frozenset[str]]]:
        """The length and the active layers of each phase. The list covers a day or a week, and repeats."""
        calendar = self._plan.calendar
        return [
            (length, calendar.layers_of_kind[kind])
            for length, kind in zip(calendar.lengths, calendar.kinds, strict=True)
        ]

    def network(self, layer: str, run: int = 0) -> Network:
        """A layer's Links, Groups or Meetings as that run begins, without its `weight`. Do not change them."""
        if layer not in self._plan.layers:
            raise InputError(unknown("layer", layer, self._plan.layers))
        return self._plan.drawn(layer, run).network


@dataclass(frozen=True, eq=False)
class Prediction:
    """What a theory predicts for one arm."""

    counts: Mapping[str, Any]
    """For each state, its count at each of the setting's times. Further keys become further columns."""
    numbers: Mapping[str, Any] = field(default_factory=dict)
    """Named results for `theory.json`, such as `R0`. What is not finite is written as null."""
    portraits: Sequence[tuple[str, str]] = ()
    """Pairs of columns to draw against each other."""
    tables: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """Further tables by name, each as its columns by name."""
