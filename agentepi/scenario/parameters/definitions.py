"""The key `parameters`: what each name stands for, and its value in a run."""

import graphlib
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from agentepi.components.keys import Context
from agentepi.errors import InputError, unknown
from agentepi.scenario.document import Document
from agentepi.scenario.formulas import Values
from agentepi.scenario.parameters.definition import Definition
from agentepi.scenario.parameters.distributions import Distribution
from agentepi.scenario.parameters.draws import headings_by_parameter, names_in, read_draws, unused_columns
from agentepi.scenario.parameters.kinds import PREFIX, Arithmetic, ForR0, Random, Tabled, read_definition
from agentepi.scenario.parameters.series import RandomWalk, Series


class Solved(NamedTuple):
    """A value that gives an R0."""

    name: str
    value: float
    r0: float
    error: float  # the standard error of that R0, as a share of it
    slope: float  # of the logarithm of R0 over that of the value
    left_out: list[str]
    drawn: tuple[str, ...] = ()  # the drawn parameters on which it depends


class Parameters:
    """The parameters of a sweep point, or those of an arm, which changes the `earlier` ones and may use their values.

    `definitions` are in an order in which each comes after those that it needs. `levels` are the sweep point's,
    and then any arm's.
    """

    def __init__(self, document: Document, context: Context, earlier: "Parameters | None" = None) -> None:
        self.document = document
        self.earlier = earlier
        self._written = document.data.get("parameters") or {}
        self.definitions: dict[str, Definition] = {}
        self.warnings: list[str] = []
        self.columns: dict[str, Tabled] = {}
        self.faulty_columns: dict[str, InputError] = {}
        with document.placing("parameters"):
            if not isinstance(self._written, dict):
                raise InputError(f"expected names with values, such as {{beta: 0.3}}, but got {self._written!r:.60}")
        self._set_by_arm = self._names_set_by_arm() if earlier else set()
        for name, written in self._written.items():
            with document.placing("parameters", name):
                self.definitions[name] = read_definition(name, written, context)
        if document.data.get("draws") is not None:
            self._add_columns(context)
        self.definitions = {name: self.definitions[name] for name in self._in_working_order()}
        self.levels: list[Parameters] = [*earlier.levels, self] if earlier else [self]
        all_definitions = [definition for level in self.levels for definition in level.definitions.values()]
        self._has_series = any(isinstance(definition, Series) for definition in all_definitions)
        self._refuse_series_in_constants()
        if len(self.targets) > 1:
            first, second, *_ = self.targets
            with document.placing("parameters", second):
                raise InputError(
                    f"only one parameter can be solved for an R0, and that is already '{first}'. "
                    "Write this one as a formula of it"
                )

    def _names_set_by_arm(self) -> set[str]:
        """Return the parameters that an arm has set as a whole or in part."""
        origins = self.document.origins.items()
        paths = [path for path, origin in origins if path[0] == "parameters" and origin[0] == "arms"]
        if ("parameters",) in paths:
            return set(self._written)
        return {str(path[1]) for path in paths} & self._written.keys()

    def is_read_from(self, document: Document) -> bool:
        """Tell whether a document has these very parameters, so that they need not be read again."""
        keys = ("parameters", "draws", "time") if self.definitions else ("parameters", "draws")
        return all(document.data.get(key) is self.document.data.get(key) for key in keys)

    def _add_columns(self, context: Context) -> None:
        """Add the columns of `draws`.

        A column takes the place of a distribution, as a posterior does of its prior. A number takes the column's.
        """
        with self.document.placing("draws"):
            rows = read_draws(self.document.data["draws"], context).rows
            columns = self.columns
            known = names_in(self.document.data)
            headings = headings_by_parameter(rows, known, PREFIX)
            self.warnings += unused_columns(rows, headings, known, PREFIX)
            for name, heading in headings.items():
                try:
                    columns[name] = Tabled(rows.numbers(heading))
                except InputError as error:
                    self.faulty_columns[name] = error
            if not columns:
                cause = "this table names no parameter. Give the names in its first row"
                raise next(iter(self.faulty_columns.values()), InputError(cause, rows.file))
        for name, fault in self.faulty_columns.items():
            if name in self._written:
                raise fault
        table = np.array([tabled.column for tabled in columns.values()]).T
        distance = np.abs(table - np.median(table, axis=0)) / np.maximum(table.std(axis=0), 1e-300)
        for name, column in columns.items():
            column.middle = int(distance.sum(axis=1).argmin())
            if name not in self.definitions or (
                isinstance(self.definitions[name], Random) and name not in self._set_by_arm
            ):
                self.definitions[name] = column
            elif ("parameters", name) not in self.document.origins:
                self.warnings.append(
                    f"The column '{name}' of the draws is not used, since 'parameters' gives its value."
                )

    def _in_working_order(self) -> list[str]:
        needs = {}
        for name, definition in self.definitions.items():
            is_change = self.earlier is not None and name in self.earlier.definitions
            needs[name] = [needed for needed in definition.needs if not (needed == name and is_change)]
            for needed in needs[name]:
                if needed not in self.definitions:
                    with self.document.placing("parameters", name):
                        raise self.faulty_columns.get(needed) or InputError(
                            unknown("parameter", needed, self.definitions)
                        )
        try:
            return list(graphlib.TopologicalSorter(needs).static_order())
        except graphlib.CycleError as error:
            circle = error.args[1][::-1]
            with self.document.placing("parameters", circle[0]):
                raise InputError("this depends on itself: " + " needs ".join(circle)) from None

    def values(self, seed: int, run: int | None, given: Values | None = None) -> dict[str, float]:
        """Return the value of every parameter at time 0 of a run.

        `given` values take the place of their definitions, but not of what an arm sets.
        """
        given = given or {}
        values = self.earlier.values(seed, run, given) if self.earlier else {}
        for name, definition in self.definitions.items():
            if self._is_given(name, given):
                values[name] = given[name]
                continue
            try:
                values[name] = value = definition.value(values, seed, run)
                if not math.isfinite(value):
                    raise InputError(f"this is {'no number' if math.isnan(value) else 'infinite'}")
            except ValueError:
                needed = {other: values[other] for other in definition.needs}
                with replace(self.document, varied=needed, run=run).placing("parameters", name):
                    raise
        return values

    def _is_given(self, name: str, given: Values) -> bool:
        return name in given and (name not in self._set_by_arm or isinstance(self.definitions[name], ForR0))

    def varying(self, given: Values) -> set[str]:
        """Return the parameters that vary in time: the series, and all that use one."""
        if not self._has_series:
            return set()
        varying = self.earlier.varying(given) if self.earlier else set()
        for name, definition in self.definitions.items():
            varies = isinstance(definition, Series) or not varying.isdisjoint(definition.needs)
            if varies and not self._is_given(name, given):
                varying.add(name)
            else:
                varying.discard(name)
        return varying

    def _refuse_series_in_constants(self) -> None:
        varying = self.varying({})
        for name, definition in self.definitions.items():
            if isinstance(definition, Arithmetic):
                continue
            for needed in definition.fixed_needs if isinstance(definition, Series) else definition.needs:
                if needed in varying:
                    with self.document.placing("parameters", name):
                        raise InputError(f"this needs one value of ${needed}, but that varies in time")

    def _series(self, names: Iterable[str]) -> list[Series]:
        behind = self.behind(names)
        definitions = [item for level in self.levels for item in level.definitions.items()]
        return [definition for name, definition in definitions if name in behind and isinstance(definition, Series)]

    def notes(self) -> dict[str, Sequence[str]]:
        """Return how each series was read from its file, by its scenario key."""
        listed = self.definitions.items()
        return {PREFIX + name: series.notes for name, series in listed if isinstance(series, Series) and series.notes}

    def series_behind(self, names: Iterable[str]) -> list[str]:
        """Return the names of the series among these parameters and all that they depend on."""
        behind = self.behind(names)
        definitions = [item for level in self.levels for item in level.definitions.items()]
        return [name for name, definition in definitions if name in behind and isinstance(definition, Series)]

    def has_walk(self, names: Iterable[str]) -> bool:
        """Tell whether any of these parameters depends on a random walk."""
        return any(isinstance(series, RandomWalk) for series in self._series(names))

    def sources_at(self, names: Iterable[str], time: float, values: Values) -> list[str]:
        """Return the lines of files from which these parameters have their values at a time."""
        sources = (series.source_at(time, values) for series in self._series(names))
        return [source for source in sources if source]

    def priors(self, values: Values) -> dict[str, Distribution]:
        """Return the distributions, in their written order. One that uses other parameters takes them from `values`."""
        listed = ((name, self.definitions[name]) for name in self._written)
        return {name: prior.distribution(values) for name, prior in listed if isinstance(prior, Random)}

    @property
    def names(self) -> list[str]:
        """The names, in the order in which they are written."""
        return list({**self._written, **self.columns})

    @cached_property
    def drawn(self) -> list[str]:
        """The parameters that come from a distribution or a table."""
        drawn = {name for name, definition in self.definitions.items() if isinstance(definition, Random | Tabled)}
        if self.earlier:  # what an arm makes of a drawn value is drawn too
            drawn |= {name for name in self._set_by_arm if name in self.definitions[name].needs} & {*self.earlier.drawn}
        return [name for name in self.names if name in drawn]

    @cached_property
    def targets(self) -> dict[str, ForR0]:
        """The parameters that an R0 decides."""
        earlier = self.earlier.targets if self.earlier else {}
        targets = {name: target for name, target in earlier.items() if name in self.definitions[name].needs}
        for name, definition in self.definitions.items():
            if isinstance(definition, ForR0):
                targets[name] = definition
        return targets

    def behind(self, names: Iterable[str], past_targets: bool = True) -> set[str]:
        """Return these parameters, and all that they depend on. Without `past_targets`, that ends at an R0."""
        found = set(names)
        for name, definition in reversed(self.definitions.items()):
            if name in found and (past_targets or not isinstance(definition, ForR0)):
                found |= set(definition.needs)
        return found | self.earlier.behind(found, past_targets) if self.earlier else found
