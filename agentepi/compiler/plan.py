"""What all runs of one variant have in common: its rules as primitives, its calendar, and who starts where."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from agentepi.compiler.calendar import Calendar
from agentepi.compiler.first_states import FirstStates
from agentepi.compiler.grouping import Grouping, grouping_by
from agentepi.compiler.networks import Drawn, Networks
from agentepi.compiler.rule_trees import RuleTree, TreeMaker, changed_trees
from agentepi.compiler.rule_values import ExitValues, infection_values, refuse_crossings, selected_by, transition_values
from agentepi.compiler.slots import NeedsNewPlan, Numbers, Owner, Slots, differs_in_pace_alone, with_pace
from agentepi.components.announcing import announcement_of, days_looked_back, days_of_entries
from agentepi.components.base import Clock, Component, Intervention, Outcome, Rule, Trigger
from agentepi.components.columns import WrittenPopulation, columns_written_by
from agentepi.components.marks import polls, reacts_at_all
from agentepi.components.personal_keys import ColumnFactor
from agentepi.components.primitives import FormLinks, Infection, LinkRule, RewireLinks, Transition, WeightedStates
from agentepi.components.selection import Selection, Selector, Values
from agentepi.components.tabulate import clock_knots
from agentepi.engine.draws import key_for, uniforms
from agentepi.errors import InputError, KeyPath
from agentepi.scenario.roster_keys import RosterKeys
from agentepi.scenario.variant import Variant


class Records(NamedTuple):
    """What a run must keep of its past, for its rules and interventions."""

    leaving_times: bool  # when each person left each state, for isolation
    days_of_entries: float  # for triggers that count new cases
    days_of_contacts: float  # for tracing


class Plan:
    """One variant of a scenario, checked against its people, and all that a run or a theory needs to know of it.

    A Plan is frozen, since runs, threads and snapshots share it. Other numbers in its slots give another Plan, which
    shares all that they leave alone: see `with_numbers`.
    """

    _is_frozen = False

    def __init__(
        self, variant: Variant, networks: Networks | None = None, record_at: Sequence[float] | None = None
    ) -> None:
        """With `record_at`, the counts are recorded at those times, and no observer looks on."""
        scenario = variant.scenario
        self.notes = variant.notes  # on how the population was read
        self.warnings = variant.warnings
        self.missing_value = scenario.population.missing if isinstance(scenario.population, RosterKeys) else None
        self.arm = variant.arm
        self.seed = scenario.seed
        self.swept = list(scenario.sweep)
        self.context = variant.context
        self.sets_keys = bool(scenario.arms[variant.arm].set)  # so that it may differ from other arms from the start

        self.slots = Slots(variant)
        self.numbers: Numbers = self.slots.first_numbers
        self.values: Mapping[str, float] = variant.values  # of the parameters
        self._drawn_for = variant.drawn_for
        self.varies = bool(variant.parameters.varying(variant.given).intersection(self.slots.names))

        self.calendar = Calendar(scenario)
        self.discrete = self.calendar.discrete
        self.end = scenario.time.end
        self.row_times = scenario.time.recorded() if record_at is None else np.array(record_at or [self.end], float)
        self.observers = scenario.observers if record_at is None else []
        self.outcome_names = list(scenario.outcomes)
        self.outcomes = scenario.tallies
        self.plugin_outcomes = {
            name: outcome for name, outcome in scenario.outcomes.items() if isinstance(outcome, Outcome)
        }

        compared = [intervention for arm in scenario.arms.values() for intervention in arm.interventions]
        self.arms_intervene = bool(compared)
        self.interventions_of_all_arms = [*scenario.interventions, *compared]
        self.interventions_by_key = variant.interventions_by_key
        acting = [*scenario.rules, *self.interventions_of_all_arms]
        self.written = list(dict.fromkeys(name for component in acting for name in columns_written_by(component)))

        self._add_people(variant)
        self.layers = list(scenario.layers)
        self.layer_keys = scenario.layers
        identities = {name: variant.layer_identity(name) for name in self.layers}
        self._draw_layer = partial((networks or Networks(len(self.layers))).get, variant, identities)
        self._add_rules(scenario.rules)
        announcements = map(announcement_of, [*self.rules, *self.interventions_of_all_arms])
        self.tallies = list(dict.fromkeys(name for announcement in announcements for name in announcement.tallies))
        self._describe_disease(scenario.prevalence)
        self.first = self._first_states()
        self.records = self._records()
        self._is_frozen = True

    def __setattr__(self, name: str, value: object) -> None:
        if self._is_frozen:
            raise AttributeError(f"a Plan is frozen, so its '{name}' cannot be set. Use with_numbers")
        object.__setattr__(self, name, value)

    def __deepcopy__(self, memo: Any) -> "Plan":
        return self

    def _add_people(self, variant: Variant) -> None:
        self.population = self._roster = variant.population
        if self.written:
            with self.at():
                self.population = WrittenPopulation.at_start(variant.population, self.written)
        self.size = self.population.size
        self.states = list(variant.scenario.states)
        self.tracks = variant.scenario.tracks
        self.first_track = next(iter(self.tracks.values()))
        self.cells = len(self.tracks) * self.size
        self.dead = variant.scenario.dead
        self.initial = variant.scenario.initial
        self.selector = Selector(self.population, self.tracks)
        self.track_of = self.selector.track_of
        self.mask = self.selector.mask

    def _add_rules(self, written_rules: list[Rule]) -> None:
        self._tree_maker = TreeMaker(self.selector, self.context)
        self._trees: list[RuleTree] = []
        self.rules: list[Rule] = []
        self._keys: dict[int, KeyPath] = {}  # this and the next two are by the `id` of a rule
        self._chosen: dict[int, Selection] = {}
        self.describers: dict[int, Rule] = {}
        for index, rule in enumerate(written_rules):
            with self.at("rules", index):
                self._trees.append(self._tree_maker.tree_of(rule))
            for tree in self._trees[-1].walk():
                self.rules.append(tree.rule)
                self._note(tree, ("rules", index))
        refuse_crossings(self.rules, self.selector, self.placing)
        self.infections = [rule for rule in self.rules if isinstance(rule, Infection)]
        self.transitions = [rule for rule in self.rules if isinstance(rule, Transition)]
        self.link_rules = [rule for rule in self.rules if isinstance(rule, LinkRule)]
        self.python_rules = [rule for rule in self.rules if polls(rule) or reacts_at_all(rule)]
        self.exits = [self._exit_values(rule) for rule in self.transitions]
        self.routes = [  # each infection rule on each of its layers, in the order of the engine's routes
            (rule, layer) for rule in self.infections for layer in self.layers if layer in (rule.layers or self.layers)
        ]

    def _note(self, tree: RuleTree, key: KeyPath) -> None:
        self._keys[id(tree.rule)] = key
        self._chosen[id(tree.rule)] = tree.chosen
        for part in tree.parts:
            self.describers[id(part.rule)] = tree.rule

    def _exit_values(self, rule: Transition) -> ExitValues:
        return transition_values(rule, self.chosen(rule), self.selector, self.placing)

    def _describe_disease(self, prevalent: list[str] | None) -> None:
        self.reacts = any(map(reacts_at_all, [*self.rules, *self.interventions_of_all_arms, *self.observers]))
        self.adapting = {rule.layer for rule in self.link_rules}
        self.forming = {rule.layer for rule in self.link_rules if isinstance(rule, FormLinks)}
        self.taking_anyone = self.forming | {rule.layer for rule in self.link_rules if isinstance(rule, RewireLinks)}
        spreading = {state for rule in self.infections for state in (rule.from_, *rule.by)}
        self.dead_could_meet = any(
            state == dead or self.track_of[state] != self.track_of[dead] for dead in self.dead for state in spreading
        )
        self.infectious = self._infectious()
        self.prevalent = prevalent or self.infectious
        self.infected = _infected_states(self)

    def _records(self) -> Records:
        acting = [*self.python_rules, *self.interventions]
        may_isolate = bool(self.python_rules) or any(intervention.may_isolate for intervention in self.interventions)
        counting = [*acting, *self.triggers, *self.observers]
        entries = max(map(days_of_entries, counting), default=0)
        return Records(may_isolate, entries, max(map(days_looked_back, acting), default=0))

    # Other numbers

    def with_numbers(self, numbers: Numbers, values: Mapping[str, float], run: int | None) -> "Plan":
        """Return the Plan that has these numbers in its slots, and in all others what the variant has.

        `values` and `run` are where the numbers come from, for messages. Raises NeedsNewPlan if a number changes more
        than a slot can.
        """
        if numbers == self.numbers:
            return self
        changed: dict[Owner, list[KeyPath]] = {}
        for path in numbers.keys() | self.numbers.keys():
            if self._number_in(numbers, path) != self._number_in(self.numbers, path):
                changed.setdefault(self.slots.owner_of(path), []).append(path)
        plan = object.__new__(Plan)
        vars(plan).update(vars(self), _is_frozen=False, numbers=numbers, values=values, _drawn_for=run)
        plan._read_again(changed)
        vars(plan)["_is_frozen"] = True
        return plan

    def _number_in(self, numbers: Numbers, path: KeyPath) -> object:
        return numbers[path] if path in numbers else self.slots.written(path)

    def _read_again(self, changed: Mapping[Owner, list[KeyPath]]) -> None:
        """Replace the owners of slots. Only a Plan that is being made does this, and it edits nothing shared."""
        for owner in sorted(changed, key=repr) if len(changed) > 1 else changed:
            try:
                if owner.key[0] == "rules":
                    self._replace_rule(owner, changed[owner])
                elif owner.key[0] == "layers":
                    self._replace_weight(str(owner.key[1]))
                elif owner.key[0] == "initial":
                    self._replace_first_people(owner)
                else:
                    self._replace_intervention(owner)
            except ValueError:
                with self.at(*owner.path):
                    raise
        if any(owner.key[0] == "initial" for owner in changed):
            self.first = self._first_states()

    def _replace_weight(self, name: str) -> None:
        weight = self._number_in(self.numbers, ("layers", name, "weight"))
        if not isinstance(weight, int | float) or not 0 <= weight < np.inf:
            raise InputError(f"must be 0 or more, but is {weight}", key=("weight",))
        self.layer_keys = self.layer_keys | {name: self.layer_keys[name].model_copy(update={"weight": float(weight)})}

    def _replace_first_people(self, owner: Owner) -> None:
        state = str(owner.key[1])
        self.initial = self.initial | {state: self.slots.read_again(self.initial[state], owner.path, self.numbers)}

    def _first_states(self) -> FirstStates:
        # With `self.at`, the Plan would be in a circle, and its layers would stay in memory after its end.
        return FirstStates(self.initial, self.selector, partial(self.slots.placing, self.values, self._drawn_for))

    def _replace_intervention(self, owner: Owner) -> None:
        intervention = self.slots.read_again(self.interventions_by_key[owner.key], owner.path, self.numbers)
        self.interventions_by_key = self.interventions_by_key | {owner.key: intervention}
        if self._records() != self.records:
            raise NeedsNewPlan("this changes how much of its past a run must remember", key=owner.path)

    def _replace_rule(self, owner: Owner, paths: list[KeyPath]) -> None:
        index = int(owner.key[1])
        old_tree = self._trees[index]
        rule = None
        if len(paths) == 1 and len(paths[0]) == 3:
            rule = with_pace(old_tree.rule, paths[0][2], self._number_in(self.numbers, paths[0]))
        if rule:
            new_tree = RuleTree(rule, old_tree.chosen)
            changes = [(old_tree, new_tree)]
        else:
            new_tree = self._tree_maker.tree_of(
                self.slots.read_again(old_tree.rule, owner.path, self.numbers), old_tree
            )
            changes = list(changed_trees(old_tree, new_tree))
        self._trees = [new_tree if tree is old_tree else tree for tree in self._trees]
        self._keys = dict(self._keys)
        self._chosen = dict(self._chosen)
        self.describers = dict(self.describers)
        for old, _ in changes:
            del self._keys[id(old.rule)], self._chosen[id(old.rule)]
            self.describers.pop(id(old.rule), None)
        for tree in new_tree.walk():
            self._note(tree, owner.key)
        for old, new in changes:
            self._put_in_lists(old, new)

    def _put_in_lists(self, old: RuleTree, new: RuleTree) -> None:
        def replaced(rules: list[Any]) -> list[Any]:
            return [new.rule if rule is old.rule else rule for rule in rules]

        self.rules = replaced(self.rules)
        self.python_rules = replaced(self.python_rules)
        if isinstance(new.rule, Infection):
            self.infections = replaced(self.infections)
            self.routes = [(new.rule if rule is old.rule else rule, layer) for rule, layer in self.routes]
        elif isinstance(new.rule, Transition):
            self.transitions = replaced(self.transitions)
            self.exits = list(self.exits)
            for place, way_out in enumerate(self.exits):
                if way_out.rule is old.rule and old.chosen is new.chosen and differs_in_pace_alone(old.rule, new.rule):
                    self.exits[place] = ExitValues(new.rule, way_out.factor, way_out.shares)
                elif way_out.rule is old.rule:
                    self.exits[place] = self._exit_values(new.rule)
        elif isinstance(new.rule, LinkRule):
            self.link_rules = replaced(self.link_rules)

    # Questions

    @property
    def written_rules(self) -> list[Rule]:
        """The rules of the scenario, without those that they describe."""
        return [tree.rule for tree in self._trees]

    @property
    def main_infections(self) -> list[Infection]:
        """The infections on the first track."""
        return [rule for rule in self.infections if rule.from_ in self.first_track]

    @property
    def interventions(self) -> list[Intervention]:
        """Those of every arm, and then this arm's own."""
        return list(self.interventions_by_key.values())

    @property
    def triggers(self) -> list[Trigger]:
        """The `when` and the `until` of every intervention."""
        pairs = ((intervention.when, intervention.until) for intervention in self.interventions)
        return [trigger for pair in pairs for trigger in pair if trigger]

    def at(self, *key: str | int) -> AbstractContextManager[None]:
        """Return a context in which input errors belong to a key of the scenario."""
        return self.slots.placing(self.values, self._drawn_for, *key)

    def key_of(self, rule: Rule) -> KeyPath:
        """Return the place of a rule in the scenario, or of the rule that describes it."""
        return self._keys[id(rule)]

    def placing(self, rule: Rule, *key: str) -> AbstractContextManager[None]:
        """Return a context in which input errors belong to a rule."""
        return self.at(*self.key_of(rule), *key)

    def chosen(self, component: Component | None) -> Selection:
        """Return the people whom a rule or an intervention is for."""
        return self._chosen.get(id(component)) or selected_by(component, self.selector)

    def grouping(self, column: str) -> Grouping:
        """Return the people's groups by a column that lasts for the run."""
        if column in self.written or self.selector.is_track(column):
            raise InputError(f"'{column}' changes during a run, so it cannot sort people into lasting groups")
        if not self._roster.columns:
            raise InputError(f"there is no column '{column}'. Columns need a roster, or a population such as a town")
        return grouping_by(self._roster, column)

    def offset(self, state: str) -> int:
        """Return what is added to a person's number to give their cell on a state's track."""
        return self.track_of[state] * self.size

    def layer_mask(self, layers: Iterable[str | None]) -> int:
        """Return some layers as a bit mask. None is no layer."""
        return sum(1 << self.layers.index(name) for name in set(layers) if name is not None)

    def members(self, layer: str, drawn: Mapping[str, Drawn]) -> np.ndarray:
        """Return who belongs to a layer. Where links are formed or rewired, anyone may come to have one."""
        return np.ones(self.size, bool) if layer in self.taking_anyone else drawn[layer].members

    def drawn(self, layer: str, run: int) -> Drawn:
        """Return a layer's contacts in a run."""
        return self._draw_layer(layer, run)

    def draws(self, run: int, *purpose: object) -> np.ndarray:
        """Return a uniform number for each person, which lasts for the run."""
        return uniforms(key_for(self.seed, run, *purpose), self.size)

    def factors(self, rule: Infection, key: str, run: int) -> Values:
        """Return all that multiplies a rule for each target (`susceptibility`) or each source (`infectiousness`)."""
        values = infection_values(rule, key, self.chosen(rule), self.selector, self.placing)
        given = getattr(rule, key)
        return values * Values(people=sample(given, self.draws(run, key))) if isinstance(given, Clock) else values

    def is_plain(self, rule: Infection) -> bool:
        """Tell whether an infection treats all targets alike and all sources alike, on one track."""
        personal = rule.susceptibility or rule.infectiousness or isinstance(rule.rate or rule.probability, ColumnFactor)
        crosses = self.track_of[rule.from_] != self.track_of[rule.by[0]]
        return not (personal or crosses or isinstance(rule.by, WeightedStates)) and self.chosen(rule).is_everyone

    def first_states(self, run: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return each cell's state at the start of a run."""
        states = np.empty(self.cells, np.int8) if out is None else out
        self.first.draw(partial(key_for, self.seed, run), states.reshape(-1, self.size))
        return states

    def first_ages(self, run: int, states: np.ndarray) -> np.ndarray | None:
        """Return how long each cell has been in its first state, or None if `initial` gives no ages."""
        aged = {name: first.age for name, first in self.initial.items() if first.age}
        if not aged:
            return None
        ages = np.zeros(self.cells)
        for name, clock in aged.items():
            cells = np.flatnonzero(states == self.states.index(name))
            ages[cells] = sample(clock, self.draws(run, "first ages" + "+" * self.track_of[name])[cells % self.size])
        return ages

    def infected_through(self, entered: set[str]) -> list[str]:
        """Return the infected states, if plugins' infections lead into these too."""
        steps = [(rule.from_, to) for rule in self.transitions for to in rule.to if rule.from_ != self.states[0]]
        between = reached(entered, steps) & reached({*self.prevalent}, [(to, from_) for from_, to in steps])
        return [state for state in self.states if state in {*self.infected, *entered, *between}]

    def _infectious(self) -> list[str]:
        """Return the states that the peak counts unless the scenario says: the infectious ones, or else a guess."""
        track = set(self.first_track)
        infectious = {state for rule in self.main_infections for state in rule.by} & track
        guess = ({"I"} & track) or (set(self.initial) & track) or {self.first_track[-1]}
        return [state for state in self.states if state in (infectious or guess)]


def sample(clock: Clock, draws: np.ndarray) -> np.ndarray:
    """Return the values of a clock's distribution that these uniform numbers stand for."""
    ages, levels = clock_knots(clock)
    return np.interp(draws, levels, ages)


def _infected_states(plan: Plan) -> list[str]:
    """Return the states of someone who may yet pass on the infection that they have."""
    if not plan.main_infections:
        return list(plan.prevalent)
    infectious = {state for rule in plan.main_infections for state in rule.by}
    susceptible = {rule.from_ for rule in plan.main_infections}
    steps = [(rule.from_, to) for rule in plan.transitions for to in rule.to if rule.from_ not in susceptible]
    entered = {rule.to for rule in plan.main_infections}
    between = reached(entered, steps) & reached(infectious, [(to, from_) for from_, to in steps])
    return [state for state in plan.first_track if state in entered | infectious | between]


def reached(states: set[str], steps: list[tuple[str, str]]) -> set[str]:
    """Return these states, and all to which any number of the steps lead from them."""
    more = {to for from_, to in steps if from_ in states} - states
    return reached(states | more, steps) if more else states
