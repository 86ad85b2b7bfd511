"""The districts of a town: their keys, who lives in which, and who works where."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from agentepi import inputs
from agentepi.builtin.populations.keys import ROUNDING, as_shares
from agentepi.builtin.populations.quotas import rounded
from agentepi.components.keys import Computed, InputFile, Name, as_name, is_arithmetic
from agentepi.components.population import Population
from agentepi.components.reading import SmallTableKeys, read_once
from agentepi.errors import InputError, KeyPath
from agentepi.inputs.origin import listing

_MOST_FOR_ALL_PAIRS = 5  # districts, up to which `check` lists every flow
_ONE_POINT = 0.01


class DistrictFile(SmallTableKeys):
    """A table with a name and a number of people for each district. The file's name is short for it."""

    file: InputFile
    """The table."""
    column: int | Name | None = None
    """The column of the numbers, by name or by number from 1. By default it is the total, or the sum of both sexes, or
    the only such column.
    """
    names: int | Name | None = None
    """The column of the districts' names. By default it is the one with the most different words."""


class CommutingFile(SmallTableKeys):
    """A matrix with a row for each home, or rows of home, work and a number. The file's name is short for it."""

    file: InputFile
    """The table."""
    column: int | Name | None = None
    """In rows of home and work, the column of the numbers. By default it is the only such column."""


def _names_a_file(given: Any) -> bool:
    if isinstance(given, Mapping):  # a district may be called `file`
        return isinstance(given.get("file"), str) and not given["file"].endswith("%")
    return isinstance(given, str)


def _file_keys(given: Any) -> Any:
    return {"file": given} if isinstance(given, str) else given


def _number(value: Any, key: KeyPath) -> Any:
    """Refuse a formula as text, so that the scenario's reader offers its value."""
    if is_arithmetic(value) or isinstance(value, Mapping | list | None):
        raise InputError(f"expected a number, but got {value!r:.60}", key=key)
    return float(value) if isinstance(value, Computed) else value


def _read_districts(given: Any, info: ValidationInfo) -> inputs.DistrictTable | None:
    """Return the districts with their shares of the people as values."""
    if given is None or isinstance(given, inputs.DistrictTable):
        return given
    if _names_a_file(given):
        keys = DistrictFile.model_validate(_file_keys(given), context=info.context)
        table = read_once(keys, "file", info, inputs.read_districts, keys.column, keys.names)
        return replace(table, values=as_shares(table.values, keys.file))
    if not isinstance(given, Mapping) or not given:
        raise InputError(f"expected shares such as {{north: 0.6, south: 0.4}}, or a file, but got {given!r:.60}")
    listed = {as_name(name): _number(share, (str(name),)) for name, share in given.items()}
    try:
        table = inputs.read_districts(listed, None, None, inputs.FileOptions(decimal="."))
    except InputError as error:
        raise InputError(error.cause, key=tuple(list(listed)[int(row)] for row in error.key)) from None
    return replace(table, values=as_shares(table.values, None))


@dataclass(frozen=True, eq=False)
class Commuting:
    """Row i has the shares of the workers of district i who work in each district. It is 0 if the flows lack i."""

    shares: np.ndarray
    notes: list[str]


def _read_commuting(given: Any, info: ValidationInfo) -> Commuting | None:
    if given is None or isinstance(given, Commuting):
        return given
    districts = info.data.get("districts")
    if districts is None:
        raise InputError("this needs 'districts'")
    names = tuple(districts.names)
    if _names_a_file(given):
        keys = CommutingFile.model_validate(_file_keys(given), context=info.context)
        return _as_commuting(read_once(keys, "file", info, inputs.read_flows, names, keys.column), names)
    rows, places = _listed_flows(given)
    try:
        return _as_commuting(inputs.read_flows(rows, names, None, inputs.FileOptions(decimal=".")), names)
    except InputError as error:
        raise InputError(error.cause, key=places[int(error.key[0])] if error.key else ()) from None


def _listed_flows(given: Any) -> tuple[list[list[Any]], list[KeyPath]]:
    """Return flows that are written in the scenario as rows, and the key of each row."""
    rows: list[list[Any]] = []
    places: list[KeyPath] = []
    if isinstance(given, list) and all(isinstance(row, list) for row in given):
        for number, row in enumerate(given):
            rows.append([float(cell) if isinstance(cell, Computed) else as_name(cell) for cell in row])
            places.append((number,))
    elif isinstance(given, Mapping) and all(isinstance(row, Mapping) for row in given.values()):
        rows.append(["(home)", "(work)", "(number)"])
        places.append(())
        for home, row in given.items():
            for work, value in (row or {home: 1}).items():
                places.append((str(home), str(work)))
                rows.append([as_name(home), as_name(work), _number(value, places[-1])])
    if not rows:
        example = "{north: {north: 0.8, south: 0.2}, south: {south: 1}}"
        raise InputError(f"expected shares such as {example}, rows of a table, or a file, but got {given!r:.60}")
    return rows, places


def _as_commuting(flows: inputs.Flows, names: tuple[str, ...]) -> Commuting:
    """Turn counts, percentages or shares into the shares of each district's workers."""
    origin = flows.origin
    notes = list(origin.notes)
    numbers = flows.inside.copy()
    totals = numbers.sum(axis=1) + flows.outside
    are_shares = numbers.max() <= 1 and (numbers % 1).any()
    are_shares_of_everyone = are_shares and np.isclose(totals.sum(), 1, atol=ROUNDING) and np.diag(numbers).any()
    if are_shares and not are_shares_of_everyone:
        for home, line in flows.lines.items():
            if totals[home] < 1 and not flows.is_listed[home, home]:
                numbers[home, home] = 1 - totals[home]  # the rest work where they live
            elif abs(totals[home] - 1) > ROUNDING:
                cause = f"the shares of the workers who live in '{names[home]}' sum to {totals[home]:g}, not to 1."
                if np.allclose(numbers.sum(axis=0), 1, atol=ROUNDING):
                    cause += (
                        " The shares of each place of work do sum to 1, so homes and places of work may be swapped."
                    )
                raise origin.error(cause, line)
    if not np.diag(numbers).any():
        sentence = "Nobody works in their own district. If the flows list only those who leave, add those who stay."
        notes.append(inputs.Doubt(sentence))
    sums = numbers.sum(axis=1, keepdims=True)
    return Commuting(numbers / np.where(sums > 0, sums, 1), notes)


Districts = Annotated[
    Any, PlainValidator(_read_districts, json_schema_input_type=str | DistrictFile | dict[str, float | str])
]
_WRITTEN_FLOWS = str | CommutingFile | dict[str, dict[str, float | str]] | list[list[float | str]]
Flows = Annotated[Any, PlainValidator(_read_commuting, json_schema_input_type=_WRITTEN_FLOWS)]


def refuse_lacking_flows(districts: inputs.DistrictTable, commuting: Commuting) -> None:
    """Refuse a district with people, none of whom work anywhere in the town. The place named is the district's."""
    lacking = np.flatnonzero((districts.values > 0) & ~commuting.shares.any(axis=1))
    if not len(lacking):
        return
    name = districts.names[lacking[0]]
    cause = f"'commuting' has no flows from the district '{name}' to any district of the town"
    if len(lacking) > 1:
        cause += f", nor from {listing([districts.names[number] for number in lacking[1:]])}"
    cause += ". Add where its people work, if only in their own district"
    if districts.origin.file:
        raise districts.origin.error(cause, districts.lines[lacking[0]])
    raise InputError(cause, key=("districts", name))


def home_districts(household_sizes: np.ndarray, shares: np.ndarray) -> np.ndarray:
    """Return the district of each household. The households are in random order, so each district takes a run."""
    middles = np.cumsum(household_sizes) - household_sizes / 2
    borders = np.cumsum(shares)[:-1] * household_sizes.sum()
    return np.searchsorted(borders, middles, side="right")


def work_districts(homes: np.ndarray, commuting: Commuting | None, rng: np.random.Generator) -> np.ndarray:
    """Return the district of work of each worker, in the shares of their home. The workers are in random order."""
    if commuting is None:
        return homes
    counts = np.bincount(homes, minlength=len(commuting.shares))
    districts = np.arange(len(counts))
    dealt = [
        np.repeat(districts, rounded(count * row, rng)) for count, row in zip(counts, commuting.shares, strict=True)
    ]
    # Shuffled, since teachers are taken from the first of a district's workers.
    work = np.empty(len(homes), np.intp)
    work[np.argsort(homes, kind="stable")] = np.concatenate([rng.permutation(seats) for seats in dealt])
    return work


class Census:
    """The people and the workers of each district of a town that was made, beside what was asked for."""

    def __init__(self, population: Population, districts: inputs.DistrictTable, commuting: Commuting | None) -> None:
        """Count the people by home, and the workers by home and place of work."""
        self._names = districts.names
        self._asked_people = districts.values
        self._asked_flows = None if commuting is None else commuting.shares
        homes = self._numbers(population, "district")
        works = self._numbers(population, "work_district")
        size = len(self._names)
        self._people = np.bincount(homes, minlength=size)
        self._flows = np.bincount((homes * size + works)[works >= 0], minlength=size**2).reshape(size, size)
        self._workers = self._flows.sum(axis=1)

    def _numbers(self, population: Population, column: str) -> np.ndarray:
        texts, codes = population.coded(column)
        numbers = {name: number for number, name in enumerate(self._names)}
        return np.array([numbers.get(text, -1) for text in texts.tolist()])[codes]

    def targets(self) -> dict[str, tuple[float, float]]:
        """Return the shares as asked and as reached. Among many districts, a flow to another is listed if it is off."""
        found = {}
        for name, asked, people in zip(self._names, self._asked_people, self._people, strict=True):
            found[f"people in {name}"] = float(asked), float(people / self._people.sum())
        if self._asked_flows is None:
            return found
        reached = self._reached_flows()
        if len(self._names) <= _MOST_FOR_ALL_PAIRS:
            is_listed = self._asked_flows > 0
        else:
            is_listed = np.eye(len(self._names), dtype=bool) | self._are_off()
        for home, work in np.argwhere(is_listed & (self._workers > 0)[:, None]):
            words = f"at work in {self._names[work]}, of the workers of {self._names[home]}"
            found[words] = float(self._asked_flows[home, work]), float(reached[home, work])
        return found

    def _reached_flows(self) -> np.ndarray:
        return self._flows / np.maximum(self._workers, 1)[:, None]

    def _are_off(self) -> np.ndarray:
        return (np.abs(self._reached_flows() - self._asked_flows) > _ONE_POINT + 1e-9) & (self._workers > 0)[:, None]

    def reasons(self) -> Iterator[str]:
        """Yield a sentence on why the districts or the flows are over a point off, if they are."""
        if np.abs(self._people / self._people.sum() - self._asked_people).max() > _ONE_POINT + 1e-9:
            yield "A household lies in one district, and these households are too large for finer shares."
        if self._asked_flows is not None and self._are_off().any():
            homes = np.flatnonzero(self._are_off().any(axis=1))
            smallest = homes[self._workers[homes].argmin()]
            yield (
                "The flows from a district with under 100 workers cannot be met closely: "
                f"'{self._names[smallest]}' has {self._workers[smallest]}."
            )

    def warnings(self) -> Iterator[str]:
        """Yield a warning if districts are too small to get a household."""
        empty = [self._names[number] for number in np.flatnonzero((self._asked_people > 0) & (self._people == 0))]
        if empty:
            yield f"Nobody lives in {listing(empty)}, since a share so small holds no household."
