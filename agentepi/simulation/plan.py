"""What all runs of one case have in common: its rules as primitives, its calendar, and who starts where."""

from collections.abc import Iterator
from itertools import accumulate
from typing import Any

import numpy as np
from pydantic import ValidationError

from agentepi.engine.draws import key_for, uniforms
from agentepi.errors import InputError, KeyPath
from agentepi.plugin.blame import blame
from agentepi.plugin.components import Clock, Rule
from agentepi.plugin.primitives import ColumnFactor, FormLinks, Infection, LinkRule, Primitive, Transition, matching
from agentepi.plugin.tables import clock_knots
from agentepi.scenario.experiment import Case
from agentepi.scenario.messages import first_fault
from agentepi.simulation.calendar import Calendar
from agentepi.simulation.networks import Drawn, Networks

_DEEPEST_DESCRIPTION = 20


class Plan:
    def __init__(self, case: Case, networks: Networks | None = None) -> None:
        self.case, self.scenario, self.population = case, case.scenario, case.population
        self.size, self.states, self.layers = case.population.size, case.scenario.states, list(case.scenario.layers)
        self.calendar, self.row_times = Calendar(case.scenario), case.scenario.time.recorded()
        self.discrete, self.end = self.calendar.discrete, case.scenario.time.end
        self._networks = networks or Networks(len(self.layers))
        self._identities = {name: case.layer_identity(name) for name in self.layers}
        self._columns: dict[int, np.ndarray] = {}

        self.rules: list[Rule] = []
        self._keys: dict[int, KeyPath] = {}
        for index, written in enumerate(case.scenario.rules):
            for rule in self._expanded(written, 0):
                self.rules.append(rule)
                self._keys[id(rule)] = ("rules", index)
        self.infections = [rule for rule in self.rules if isinstance(rule, Infection)]
        self.transitions = [rule for rule in self.rules if isinstance(rule, Transition)]
        self.link_rules = [rule for rule in self.rules if isinstance(rule, LinkRule)]
        self.python_rules = [rule for rule in self.rules if rule.writes("update") or rule.writes("step")]
        self.adapting = {rule.layer for rule in self.link_rules}
        self.forming = {rule.layer for rule in self.link_rules if isinstance(rule, FormLinks)}
        self.prevalent = case.scenario.prevalence or self._infectious()
        self.cohort_of, self.cohorts = self._cohorts()
        self._named_start, self._random_start = self._start()

    def placing(self, rule: Rule, *key: str) -> Any:
        """A context in which input errors belong to a rule."""
        return self.case.document.placing(*self._keys[id(rule)], *key)

    def mask(self, states: Any) -> int:
        return sum(1 << self.states.index(state) for state in set(states))

    def drawn(self, layer: str, run: int) -> Drawn:
        return self._networks.get(self.case, layer, self._identities[layer], run)

    def draws(self, run: int, *purpose: object) -> np.ndarray:
        """A uniform number for each person."""
        return uniforms(key_for(self.scenario.seed, run, *purpose), self.size)

    def factors(self, rule: Infection, key: str, run: int) -> np.ndarray | None:
        """Each person's `susceptibility` or `infectiousness`."""
        given = getattr(rule, key)
        if isinstance(given, ColumnFactor):
            if id(given) not in self._columns:
                with self.placing(rule, key):
                    self._columns[id(given)] = given.of(self.population)
            return self._columns[id(given)]
        return None if given is None else sample(given, self.draws(run, key))

    def first_states(self, run: int) -> np.ndarray:
        state = np.maximum(self._named_start, 0)
        if self._random_start:
            luck = self.draws(run, "first people")
            luck[self._named_start >= 0] = 2
            ends = list(accumulate(self._random_start.values()))
            order = luck.argpartition([end - 1 for end in ends])
            for (drawn, count), end in zip(self._random_start.items(), ends, strict=True):
                state[order[end - count : end]] = drawn
        return state

    def first_ages(self, run: int, state: np.ndarray) -> np.ndarray | None:
        aged = {name: first.age for name, first in self.scenario.initial.items() if first.age}
        if not aged:
            return None
        ages, luck = np.zeros(self.size), self.draws(run, "first ages")
        for name, clock in aged.items():
            people = state == self.states.index(name)
            ages[people] = sample(clock, luck[people])
        return ages

    def _expanded(self, rule: Rule, depth: int) -> Iterator[Rule]:
        yield rule
        if isinstance(rule, Primitive) or not rule.writes("describe"):
            return
        with blame(rule, "describe"):
            if depth > _DEEPEST_DESCRIPTION:
                raise InputError("the rule describes itself without end")
            try:
                parts = [Rule.model_validate(part, context=self.case.context) for part in rule.describe()]
            except ValidationError as error:
                fault = first_fault(error)
                raise InputError(f"a rule that it describes is wrong: {fault}") from None
        for part in parts:
            yield from self._expanded(part, depth + 1)

    def _infectious(self) -> list[str]:
        by = {state for rule in self.infections for state in rule.by}
        by = by or ({"I"} & set(self.states)) or set(self.scenario.initial) or {self.states[-1]}
        return [state for state in self.states if state in by]

    def _cohorts(self) -> tuple[np.ndarray | None, list[list[Transition]]]:
        """Each person's cohort, and the transitions that apply to each cohort."""
        if not any(rule.where for rule in self.transitions):
            return None, [self.transitions]
        applies = np.ones((self.size, len(self.transitions)), bool)
        for index, rule in enumerate(self.transitions):
            with self.placing(rule, "where"):
                applies[:, index] = matching(rule.where or {}, self.population)
        patterns, cohort_of = np.unique(applies, axis=0, return_inverse=True)
        return cohort_of.ravel(), [[self.transitions[i] for i in np.flatnonzero(row)] for row in patterns]

    def _start(self) -> tuple[np.ndarray, dict[int, int]]:
        """The states of those named by id (-1 for the others), and how many to draw for each state."""
        state, counts, total = np.full(self.size, -1, np.int8), {}, 0
        for name, first in self.scenario.initial.items():
            with self.case.document.placing("initial", name):
                for index, (person, text) in enumerate(
                    zip(self.population.index(first.ids or ()), first.ids or (), strict=True)
                ):
                    if person < 0:
                        raise InputError(f"there is nobody with the id '{text}'", key=("ids", index))
                    if state[person] >= 0:
                        raise InputError(f"'{text}' is named twice in 'initial'", key=("ids", index))
                    state[person] = self.states.index(name)
                count = first.count.whole(self.size) if first.count else 0
                if first.count and first.count.value and not count:
                    raise InputError(f"{first.count} of {self.size} people is nobody. Give a count, such as 1")
                total += count + len(first.ids or ())
                if first.count and first.count.is_share and 0 < total - self.size < 1 + self._rounding():
                    count, total = count - (total - self.size), self.size
                if total > self.size:
                    raise InputError(f"this makes {total:,} first cases, but there are only {self.size:,} people")
                if count > 0:
                    counts[self.states.index(name)] = count
        return state, dict(sorted(counts.items()))

    def _rounding(self) -> float:
        """How many people too many the shares give by rounding alone, if they would fit without it."""
        amounts = [first.count for first in self.scenario.initial.values() if first.count]
        named = sum(len(first.ids or ()) for first in self.scenario.initial.values())
        fits = named + sum(amount.of(self.size) for amount in amounts) <= self.size + 1e-6
        return len(amounts) if fits else 0


def sample(clock: Clock, draws: np.ndarray) -> np.ndarray:
    ages, levels = clock_knots(clock)
    return np.interp(draws, levels, ages)
