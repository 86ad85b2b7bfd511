"""The people of a scenario."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from agentepi import limits
from agentepi.errors import InputError, unknown
from agentepi.inputs import Roster, as_id


class Population:
    """People are numbered from 0. Each also has an id, which is text, and the attributes of a roster."""

    def __init__(
        self,
        size: int,
        ids: list[str] | None = None,
        roster: Roster | None = None,
        cells: dict[str, np.ndarray] | None = None,
    ) -> None:
        """Take the people's columns from a roster, or else from `cells`.

        `cells` are made-up columns. Each holds objects that are text, or numbers with NaN for an empty cell.
        """
        self.size = size
        self.is_made_up = cells is not None
        self._ids = ids
        self._roster = roster
        self._cells: dict[str, np.ndarray] = roster.attributes if roster else cells or {}
        self._texts: dict[str, np.ndarray] = {}
        self._coded: dict[str, tuple[np.ndarray, np.ndarray]] = {}

    def __len__(self) -> int:
        return self.size

    @property
    def ids(self) -> np.ndarray:
        """Each person's id."""
        return self._id_array

    @cached_property
    def _id_array(self) -> np.ndarray:
        if self._ids is None:
            return np.array([str(number) for number in range(self.size)], dtype=object)
        return np.array(self._ids, dtype=object)

    @property
    def columns(self) -> list[str]:
        """The names of the roster's columns."""
        return list(self._cells)

    def column(self, name: str | int) -> np.ndarray:
        """Return a roster column as text, with "" for an empty cell."""
        name = self._name(name)
        if self._cells[name].dtype == object:
            return self._cells[name]
        if name not in self._texts:
            texts, codes = self.coded(name)
            self._texts[name] = texts.astype(object)[codes]
        return self._texts[name]

    def numbers(self, name: str | int) -> np.ndarray:
        """Return a roster column as numbers."""
        if self._roster:
            return self._roster.numbers(name)
        cells = self._cells[self._name(name)]
        if cells.dtype == object:
            texts, codes = self.coded(name)
            numbers = np.array([_number(text) for text in texts.tolist()])[codes]
        else:
            numbers = cells.astype(np.float64)
        faulty = np.flatnonzero(~np.isfinite(numbers))
        if faulty.size:
            person = faulty[0]
            cell = self.column(name)[person]
            found = f"'{cell}'" if cell else "an empty cell"
            raise InputError(f"the column '{name}' must hold numbers, but person '{self.ids[person]}' has {found}")
        return numbers

    def having(self, name: str | int, values: Iterable[object]) -> np.ndarray:
        """Return who has one of the values in a roster column."""
        texts, codes = self.coded(name)
        wanted = [as_id(value) for value in values]
        is_wanted = np.zeros(len(texts), bool)
        for value in wanted:
            place = texts.searchsorted(value)
            if place == len(texts) or texts[place] != value:
                raise InputError(f"in the column '{name}': " + unknown("value", value, filter(None, texts.tolist())))
            is_wanted[place] = True
        return is_wanted.take(codes)

    def coded(self, name: str | int) -> tuple[np.ndarray, np.ndarray]:
        """Return a column's distinct texts, sorted, and the place of each person's among them."""
        name = self._name(name)
        if name not in self._coded:
            cells = self._cells[name]
            values, codes = np.unique(cells.astype(str) if cells.dtype == object else cells, return_inverse=True)
            texts, places = np.unique(_as_texts(values), return_inverse=True)
            self._coded[name] = texts, places.astype(np.int32)[codes]
        return self._coded[name]

    def index(self, ids: Iterable[Any]) -> np.ndarray:
        """Return the number of each id, which may be a graph's node. A stranger gets -1."""
        texts = (given if isinstance(given, str) else as_id(given) for given in ids)
        if self._ids is not None:
            return np.array([self._numbers.get(text, -1) for text in texts], np.int32)
        return np.array([self._own_number(text) for text in texts], np.int32)

    def subset(self, people: np.ndarray) -> "Population":
        """Return some of the people, numbered from 0 again."""
        ids = None if self._ids is None else self.ids[people].tolist()
        return Population(len(people), ids, cells={name: cells[people] for name, cells in self._cells.items()})

    def _own_number(self, text: str) -> int:
        """Return the number that an id spells, in a population whose ids are its numbers."""
        plain = text.isascii() and text.isdigit() and len(text) < 10 and str(int(text)) == text
        return int(text) if plain and int(text) < self.size else -1

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {text: number for number, text in enumerate(self._ids or ())}

    def _name(self, column: str | int) -> str:
        """Return the name of a column, which for a roster may be given by its number."""
        if self._roster:
            return self._roster.column(column)
        if not self._cells:
            advice = "write population: {file: ..., id: ...} or {type: town, size: ...}"
            raise InputError(f"the column '{column}' needs a roster: {advice}")
        if column not in self._cells:
            raise InputError(unknown("column", column, self._cells))
        return str(column)


def made_up(columns: Any) -> Population:
    """Check the columns that a Demography returned, and make people of them.

    Numbers stay numbers, which is far leaner than text.
    """
    if not hasattr(columns, "items") or not len(columns):
        raise InputError("people must return columns by their names, such as {'age': ages}")
    cells = {}
    for name, given in columns.items():
        values = np.asarray(given)
        if values.ndim != 1 or not 1 <= len(values) <= limits.PEOPLE:
            raise InputError(f"the column '{name}' must be a list of 1 to {limits.PEOPLE:,} values")
        if str(name) == "id":
            raise InputError("no column can be called 'id', since the people are numbered from 0")
        if values.dtype.kind not in "iuf":
            values = np.array([as_id(value) for value in given], object)
        elif np.isinf(values).any():
            raise InputError(f"the column '{name}' holds an infinite number")
        cells[str(name)] = values
    sizes = {name: len(values) for name, values in cells.items()}
    if len(set(sizes.values())) > 1:
        raise InputError(f"the columns must be equally long, but their lengths are {sizes}")
    return Population(max(sizes.values()), cells=cells)


def _as_texts(values: np.ndarray) -> np.ndarray:
    """Spell the values of a column. Whole numbers, of which there may be a million, are spelt all at once."""
    is_text = values.dtype.kind == "U"
    if is_text or (values % 1 > 0).any() or (np.abs(values) > 2**53).any():
        return np.array([as_id(value) for value in values.tolist()])
    whole = np.nan_to_num(values).astype(np.int64)
    texts = np.where(np.isnan(values), "", whole.astype(str))
    return texts.astype(f"U{max(1, np.char.str_len(texts).max())}")


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return np.nan
