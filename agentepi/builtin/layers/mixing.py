"""A random graph that follows a contact matrix, between bands of age or between the categories of a column."""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, ValidationInfo, model_validator

from agentepi import inputs
from agentepi.builtin.layers.per_group import DrawnAtOnce, Partition
from agentepi.builtin.layers.size_distributions import refuse_too_many
from agentepi.components.keys import InputFile, Name, is_arithmetic
from agentepi.components.network import Links
from agentepi.components.population import Population
from agentepi.components.reading import SmallTableKeys, read_once
from agentepi.errors import InputError
from agentepi.inputs.files.cells import is_number
from agentepi.inputs.origin import listing

_LOWS = TypeAdapter(Annotated[list[Annotated[float, Field(allow_inf_nan=False)]], Field(min_length=1)])


def _read_bands(given: Any) -> list[float] | list[str] | None:
    """Read a list of numbers as the lowest values of bands, and a list with any word in it as names."""

    def is_word(value: Any) -> bool:
        if isinstance(value, str):
            return not (is_number(value) or is_arithmetic(value) or "$" in value)
        return isinstance(value, bool)

    if given is None:
        return None
    if not isinstance(given, list | tuple) or not any(map(is_word, given)):
        return _LOWS.validate_python(given)
    names = [inputs.as_id(name) for name in TypeAdapter(list[Name]).validate_python(given)]
    for place, name in enumerate(names):
        if name in names[:place]:
            raise InputError(f"'{name}' is listed twice", key=(place,))
    return names


class Mixing(SmallTableKeys, DrawnAtOnce):
    """A random graph with the contacts that a survey found between bands of age, or between other kinds of people."""

    type = "mixing"
    column: Name = "age"
    """The column that puts people into bands: one of numbers, or one of categories such as `district`."""
    bands: Annotated[Any, PlainValidator(_read_bands, json_schema_input_type=list[float | str] | None)] = None
    """The lowest value of each band, or the name of each category. By default the labels in `file` give them."""
    matrix: Any = Field(None, alias="contacts")
    """Row i, column j: the mean number of contacts that a person of band i has in band j."""
    file: InputFile | None = None
    """That matrix as a file."""
    transpose: bool = False
    """The matrix has a column for each person's band, and a row for that of the contacts."""
    numbers: int | Name | None = None
    """Where the file has further numbers: the column of the contacts, or the first column of the matrix."""
    _contacts: Any = None
    _lows: list[float] = []  # empty if the rows are categories
    _end: int | None = None
    _labels: list[str] = []  # by which a column of words is matched
    _notes: list[str] = []

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        if (self.matrix is None) == (self.file is None):
            raise InputError("give one of 'contacts' and 'file'")
        if isinstance(self.matrix, str):
            raise InputError("expected rows of numbers. A file goes under 'file'", key=("contacts",))
        given = read_once(self, "file", info, _read_matrix, self.numbers) if self.file else self._listed()
        self._contacts = given.contacts.T if self.transpose else given.contacts
        self._notes = list(given.notes)
        self._labels = list(map(inputs.as_id, given.labels or ()))
        self._end = given.end
        if self.bands is None:
            self._lows = self._lows_without_bands(given)
        elif len(self.bands) != len(given.contacts):
            cause = f"these are {len(self.bands)} bands, but the matrix has {len(given.contacts)}"
            raise InputError(f"{cause}. List the lowest value or the name of each", key=("bands",))
        elif isinstance(self.bands[0], str):
            self._take_names(given)
        else:
            self._lows = _checked_lows(self.bands, given.lows)
        if self._end is not None:
            self._notes.append(f"The last band ends below {self._end}. Anyone beyond it gets its contacts too.")
        return self

    def _listed(self) -> inputs.ContactMatrix:
        for key in (*SmallTableKeys.model_fields, "numbers"):
            if key in self.model_fields_set:
                raise InputError("this has no use without 'file'", key=(key,))
        try:
            return inputs.read_contact_matrix(self.matrix, inputs.FileOptions())
        except InputError as error:
            raise InputError(error.cause, key=("contacts", *error.key)) from None

    def _lows_without_bands(self, given: inputs.ContactMatrix) -> list[float]:
        count = len(given.contacts)
        if given.lows:
            return list(given.lows)
        usual = inputs.usual_age_bands(count)
        if self.column == "age" and usual:
            lows, words = usual
            self._notes.append(f"There are no 'bands', so the {count} rows are taken as {words} from 0.")
            return list(lows)
        only_count_ages = self.column == "age" and all(map(str.isdecimal, self._labels))
        if not self._labels or only_count_ages:
            raise InputError(
                f"the key 'bands' is missing. List the lowest value or the name of each of the {count} rows"
            )
        return []

    def _take_names(self, given: inputs.ContactMatrix) -> None:
        """Name the rows as `bands` does. A matrix that has these names itself keeps its own order."""
        bands = [band for band in map(inputs.band_of, self.bands) if band]
        if len(bands) == len(self.bands):  # as in [0-17, 18-64, 65+]
            self._lows = _checked_lows([band.low for band in bands], given.lows)
            self._labels = self.bands
        elif not set(self._labels) & set(self.bands):
            self._labels = self.bands
            self._end = None
        elif set(self._labels) != set(self.bands):
            cause = f"the matrix has other labels, namely {listing(self._labels)}. Leave this out"
            raise InputError(cause, key=("bands",))

    def notes(self) -> Sequence[str]:
        """Return the sentences on how the matrix was read."""
        return self._notes

    def most_contacts(self) -> float:
        """Return a number of contacts that the mean of no population can exceed."""
        return float(self._contacts.sum(axis=1).max())

    def band_names(self) -> list[str]:
        """Return the name of each row of the matrix."""
        if not self._lows:
            return self._labels
        ends = [*self._lows[1:], None]
        return [inputs.band_name(low, below) for low, below in zip(self._lows, ends, strict=True)]

    def band_of(self, population: Population) -> np.ndarray:
        """Return each person's row of the matrix. It is -1 for an empty cell in a column of categories."""
        try:
            if self._is_by_category(population):
                return self._category_of(population)
            values = population.numbers(self.column)
        except InputError as error:
            if error.file or error.key:
                raise
            raise InputError(error.cause, key=("column",)) from None
        too_low = np.flatnonzero(values < self._lows[0])
        if len(too_low):
            who = f"person '{population.ids[too_low[0]]}' has {values[too_low[0]]:g} in the column '{self.column}'"
            raise InputError(f"{who}, which is below the lowest band, {self._lows[0]:g}", key=("bands",))
        return np.searchsorted(self._lows, values, side="right") - 1

    def _is_by_category(self, population: Population) -> bool:
        """Tell whether the column holds the matrix's labels, which may also be bands such as `18-64`."""
        if not self._lows:
            return True
        values = population.coded(self.column)[0]
        return any(not is_number(value) and inputs.band_of(value) for value in values[:200].tolist())

    def _category_of(self, population: Population) -> np.ndarray:
        values, codes = population.coded(self.column)
        rows = {label: row for row, label in enumerate(self._labels)} | {"": -1}
        for value in values.tolist():
            band = inputs.band_of(value)
            if value not in rows and band and band.low in self._lows:
                rows[value] = self._lows.index(band.low)
        unknown = [value for value in values.tolist() if value not in rows]
        if unknown:
            cause = f"the matrix has rows for {listing(self.band_names())}, but none for {listing(unknown)}"
            advice = "Add them, or leave these people out with 'where'"
            if len(unknown) == np.count_nonzero(values != ""):
                advice = "Name the right 'column', or list the lowest value or the name of each row in 'bands'"
            raise InputError(f"{cause} in the column '{self.column}'. {advice}", key=("column",))
        return np.array([rows[value] for value in values.tolist()])[codes]

    def contacts(self, population: Population, rng: np.random.Generator) -> Links:
        """Return links in which each pair of two given bands has the same chance."""
        return Links(self._pairs(self.band_of(population), rng))

    def contacts_within(self, partition: Partition, population: Population, rng: np.random.Generator) -> Links:
        """Return such links within each group."""
        band = self._bands_in(partition, population)
        pairs = [members[self._pairs(band[members], rng)] for members in partition.groups() if len(members) > 1]
        return Links(np.concatenate(pairs))

    def _bands_in(self, partition: Partition, population: Population) -> np.ndarray:
        """Return each person's row of the matrix. Those outside the groups need none."""
        if len(partition.members) == population.size:
            return self.band_of(population)
        band = np.full(population.size, -1)
        band[partition.members] = self.band_of(population.subset(partition.members))
        return band

    def _sizes(self, band: np.ndarray) -> np.ndarray:
        return np.bincount(band + 1, minlength=len(self._contacts) + 1)[1:]

    def _pairs(self, band: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        sizes = self._sizes(band)
        in_order = np.argsort(band, kind="stable").astype(np.int32)[len(band) - sizes.sum() :]
        members = np.split(in_order, np.cumsum(sizes)[:-1])
        possible = _possible_ends(sizes)
        ends = np.minimum(_reciprocal_ends(self._contacts, sizes), possible)
        refuse_too_many(ends.sum() / 2)
        pairs = [np.zeros((0, 2), np.int32)]
        for i, j in np.argwhere(np.triu(ends)):
            candidates = possible[i, j] // (2 if i == j else 1)
            links = rng.binomial(candidates, ends[i, j] / possible[i, j])
            second, first = np.divmod(rng.choice(candidates, links, replace=False, shuffle=False), sizes[i])
            if i == j:  # as in a ring: the partner is so many places further on
                second = (first + second + 1) % sizes[i]
            pairs.append(np.column_stack([members[i][first], members[j][second]]))
        return np.concatenate(pairs)

    def doubts(self, population: Population) -> Iterator[str]:
        """Yield a warning wherever these people cannot have the contacts of the matrix."""
        if self.per_:
            partition = Partition.of(population, self.per_)
            band = self._bands_in(partition, population)
            sizes = np.array([self._sizes(band[members]) for members in partition.groups()])
            population = population.subset(partition.members)
        else:
            sizes = self._sizes(self.band_of(population))[None, :]
        yield from self._beyond_last_band(population)
        yield from self._moved_entries(sizes.sum(axis=0))
        yield from self._lost_contacts(sizes)

    def _beyond_last_band(self, population: Population) -> Iterator[str]:
        if self._end is None or self.bands is not None or self._is_by_category(population):
            return
        beyond = np.count_nonzero(population.numbers(self.column) >= self._end)
        if beyond:
            yield (
                f"The matrix has no row for the {beyond:,} people of {self._end} and more, so they get that of "
                f"{inputs.band_name(self._lows[-1], self._end)}. If that is meant, give 'bands'; if not, add a row, "
                "or leave them out with 'where'."
            )

    def _moved_entries(self, sizes: np.ndarray) -> Iterator[str]:
        stated = sizes[:, None] * self._contacts
        ends = _reciprocal_ends(self._contacts, sizes)
        present = np.outer(sizes, sizes) > 0
        moved = present & (ends > 2 * stated)
        if not moved.any():
            return
        names = self.band_names()
        i, j = np.unravel_index(np.argmax(np.where(moved, ends - stated, 0)), ends.shape)
        warning = (
            f"Contacts are mutual, so those of a person of {names[i]} with {names[j]} become "
            f"{ends[i, j] / sizes[i]:.3g} in place of {self._contacts[i, j]:.3g}"
        )
        if moved.sum() > 1:
            warning += f", and {moved.sum() - 1:,} more entries change more than twofold"
        if _imbalance(sizes[:, None] * self._contacts.T, present) < _imbalance(stated, present) / 2:
            advice = "Leave out 'transpose'" if self.transpose else "If so, write 'transpose: true'"
            yield f"{warning}. The matrix looks transposed. {advice}."
        else:
            yield f"{warning}. The matrix does not look transposed."

    def _lost_contacts(self, sizes_by_group: np.ndarray) -> Iterator[str]:
        lost = np.zeros(self._contacts.shape)
        for sizes, groups in zip(*np.unique(sizes_by_group, axis=0, return_counts=True), strict=True):
            present = np.outer(sizes, sizes) > 0
            wanted = np.where(present, _reciprocal_ends(self._contacts, sizes), sizes[:, None] * self._contacts)
            lost += groups * np.maximum(wanted - _possible_ends(sizes), 0)
        sizes = sizes_by_group.sum(axis=0)
        stated = (sizes[:, None] * self._contacts).sum()
        if lost.sum() > 0.01 * stated:
            band = int(lost.sum(axis=0).argmax())
            spread = f", in {len(sizes_by_group):,} groups" if self.per_ else ""
            yield (
                f"{lost.sum() / max(stated, lost.sum()):.0%} of the contacts cannot be made, since there are too "
                f"few people to meet: the band {self.band_names()[band]} has {sizes[band]:,}{spread}."
            )


def _read_matrix(source: Any, numbers: int | str | None, options: inputs.FileOptions) -> inputs.ContactMatrix:
    return inputs.read_contact_matrix(source, options, numbers)


def _checked_lows(lows: list[float], labelled: list[int] | None) -> list[float]:
    if any(first >= second for first, second in pairwise(lows)):
        raise InputError("list the lowest value of each band, in rising order", key=("bands",))
    if labelled and labelled != lows:
        raise InputError(f"the matrix is labelled with other bands, {labelled}. Leave this out", key=("bands",))
    return lows


def _reciprocal_ends(contacts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Return the contacts that all of band i have in band j: the mean of what the two sides report."""
    stated = sizes[:, None] * contacts
    return (stated + stated.T) / 2


def _possible_ends(sizes: np.ndarray) -> np.ndarray:
    """Return the contacts that all of band i would have in band j, if everyone were linked to everyone."""
    return np.outer(sizes, sizes) - np.diag(sizes)


def _imbalance(stated: np.ndarray, present: np.ndarray) -> float:
    """Return how much the two sides' reports differ, as a share of all contacts."""
    return float(np.abs(stated - stated.T)[present].sum() / (stated[present].sum() or 1))
