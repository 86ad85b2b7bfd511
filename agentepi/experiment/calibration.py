"""Find the value of a parameter at which the first arm, without interventions, has a given R0."""

import itertools
import math
from collections.abc import Hashable, Mapping
from contextlib import suppress
from typing import Any, Protocol

from agentepi.compiler.plan import Plan, reached
from agentepi.components.keys import Files
from agentepi.components.primitives import Transition
from agentepi.errors import InputError, KeyPath
from agentepi.experiment.root_finding import Readings, RootFinder
from agentepi.scenario.formulas import Values
from agentepi.scenario.parameters.definitions import PREFIX, Solved
from agentepi.scenario.parameters.kinds import UNSOLVED
from agentepi.scenario.variant import Variant, identity_of

# The keys of a scenario on which R0 can depend. `initial` is not among them: for R0, nobody is immune.
_R0_KEYS = ("population", "layers", "routine", "states", "dead", "rules", "time")
_EFFORT_ON_GRID = 0.5
_EFFORT_FOR_ONE_RUN = 0.15
_GRID = 1.3  # the ratio of neighbouring values of other parameters, between which solutions are interpolated
_MOST_ON_GRID = 2  # parameters
_MOST_REMEMBERED = 2000


class VariantSource(Protocol):
    """What a calibration needs of the experiment that owns it."""

    arms: list[str]
    files: Files

    def variant_with(
        self, point: int, arm: str, changes: Mapping[str, Any], run: int | None, solves: bool = True
    ) -> Variant:
        """Return an arm at a sweep point, with other values for some dotted keys."""


class Calibration:
    """Solves for one parameter at one sweep point. An answer depends on its question alone, never on earlier ones.

    The central variant is that of the sweep point, with each drawn parameter at its median.
    """

    def __init__(self, experiment: VariantSource, point: int, name: str) -> None:
        self._experiment = experiment
        self._point = point
        self._name = name
        self._central = self._variant({}, None, UNSOLVED)
        self._shaping = _shaping_parameters(self._central)
        if name not in self._shaping:
            with self._central.document.placing("parameters", name):
                raise InputError("this plays no part in how the first arm's disease spreads, so it cannot change R0")
        self._shaping.remove(name)
        self._drawn = tuple(drawn for drawn in self._central.parameters.drawn if drawn in self._shaping)

        # Sweep points that differ in nothing that shapes R0 share their measures.
        disease = identity_of({key: self._central.document.data.get(key) for key in _R0_KEYS})
        self._central_readings = _readings_for(experiment.files.solved, (name, disease, self._central.scenario.seed))
        self._other_readings: dict[Hashable, Readings] = {}

    def solved(self, r0: float, changes: Mapping[str, Any], run: int | None) -> Solved:
        """Return the solution with other values for some dotted keys, and with what is drawn for a run."""
        changes = {key: value for key, value in changes.items() if self._shapes(key)}
        if not self._drawn:
            run = None
        solved = None
        if (values := self._values_on_grid(changes, run)) is not None:
            with suppress(InputError):  # a corner of the grid may be impossible
                solved = self._interpolated(values, r0)
        if solved is None:
            solved = self._solved_with(changes, run, r0, _EFFORT_FOR_ONE_RUN)
        return solved._replace(drawn=self._drawn)

    def _shapes(self, key: str) -> bool:
        """Tell whether R0 can depend on a dotted key."""
        if key.startswith(PREFIX):
            return key.split(".")[1] in self._shaping
        return key.split(".")[0] in (*_R0_KEYS, "draws") or key.startswith(f"arms.{self._central.arm}.set")

    def _values_on_grid(self, changes: Mapping[str, Any], run: int | None) -> Values | None:
        """Return the parameters in which a question differs from the central one, if a grid over them can answer it."""
        parameters = self._central.parameters
        given = {key.removeprefix(PREFIX): value for key, value in changes.items()}
        drawn = self._drawn if run is not None else ()
        names = sorted({*drawn, *given})
        are_numbers = all(name in self._shaping and isinstance(value, int | float) for name, value in given.items())
        if not are_numbers or len(names) > _MOST_ON_GRID or (drawn and parameters.earlier):
            return None
        values = parameters.values(self._central.scenario.seed or 0, run, given)
        if not all(values[name] * self._central.values[name] > 0 for name in names):  # the grid is logarithmic
            return None
        return {name: values[name] for name in names}

    def _interpolated(self, values: Values, r0: float) -> Solved:
        """Interpolate, in the logarithms, between the solutions at the corners of the grid's cell around `values`."""
        origins = self._central.values
        places = {name: math.log(value / origins[name], _GRID) for name, value in values.items()}
        if not any(places.values()):
            return self._solved_with({}, None, r0, 1)
        log_value = 0.0
        neighbours = [sorted({math.floor(place), math.ceil(place)}) for place in places.values()]
        for steps in itertools.product(*neighbours):
            corner = dict(zip(places, steps, strict=True))
            changes = {PREFIX + name: origins[name] * _GRID**step for name, step in corner.items() if step}
            solved = self._solved_with(changes, None, r0, _EFFORT_ON_GRID)
            weight = math.prod(1 - abs(places[name] - step) for name, step in corner.items())
            log_value += weight * math.log(solved.value)
        return solved._replace(value=math.exp(log_value))

    def _solved_with(self, changes: Mapping[str, Any], run: int | None, r0: float, effort: float) -> Solved:
        """Solve for exactly these changes and draws. The central variant always gets the full effort."""
        if not changes and run is None:
            return self._finder({}, None, r0, self._central_readings).solved(None, 1)
        near = None
        with suppress(InputError):  # the central variant may not reach an R0 that this one does
            near = self._solved_with({}, None, r0, 1)
        readings = _readings_for(self._other_readings, (repr(changes), run))
        return self._finder(changes, run, r0, readings).solved(near, effort)

    def _finder(self, changes: Mapping[str, Any], run: int | None, r0: float, readings: Readings) -> RootFinder:
        return RootFinder(self._name, lambda value: self._variant(changes, run, value), r0, readings)

    def _variant(self, changes: Mapping[str, Any], run: int | None, value: float) -> Variant:
        changes = {**changes, PREFIX + self._name: value}
        return self._experiment.variant_with(self._point, self._experiment.arms[0], changes, run, solves=False)


def _readings_for(remembered: dict[Hashable, Readings], key: Hashable) -> Readings:
    """Return the measures kept under a key, which may be none yet."""
    if len(remembered) > _MOST_REMEMBERED:
        remembered.clear()
    return remembered.setdefault(key, {})


def _shaping_parameters(variant: Variant) -> set[str]:
    """Return the parameters on which R0 can depend."""
    idle = _idle_rules(variant)
    names: list[str] = []
    for path, formula in variant.formulas.items():
        if path[0] in _R0_KEYS and path[:2] not in idle:
            names += formula.names
    return variant.parameters.behind(names, past_targets=False)


def _idle_rules(variant: Variant) -> set[KeyPath]:
    """Return the places of the transitions that only befall people whose infection is over for good."""
    plan = Plan(variant)
    spreading = {state for rule in plan.infections for state in (rule.from_, *rule.by)}
    backwards = [(to, rule.from_) for rule in plan.transitions for to in rule.to]
    over = set(plan.first_track) - reached(spreading, backwards)
    rules = enumerate(variant.scenario.rules)
    return {("rules", index) for index, rule in rules if isinstance(rule, Transition) and rule.from_ in over}
