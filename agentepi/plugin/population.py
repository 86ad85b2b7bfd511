"""The people of a scenario."""

from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from agentepi.errors import InputError, unknown

if TYPE_CHECKING:
    from agentepi.inputs import Roster


class Population:
    """People are numbered from 0. Each also has an id, which is text, and the attributes of a roster."""

    def __init__(self, size: int, ids: list[str] | None = None, roster: "Roster | None" = None) -> None:
        self.size = size
        self._ids, self._roster = ids, roster

    def __len__(self) -> int:
        return self.size

    @cached_property
    def ids(self) -> np.ndarray:
        """Each person's id."""
        return np.array(list(map(str, range(self.size))) if self._ids is None else self._ids, dtype=object)

    @property
    def columns(self) -> list[str]:
        """The names of the roster's columns."""
        return list(self._roster.attributes) if self._roster else []

    def column(self, name: str | int) -> np.ndarray:
        """A roster column as text, with "" for an empty cell."""
        roster = self._needed_roster(name)
        return roster.attributes[roster.column(name)]

    def numbers(self, name: str | int) -> np.ndarray:
        """A roster column as numbers."""
        return self._needed_roster(name).numbers(name)

    def having(self, name: str | int, values: Iterable[object]) -> np.ndarray:
        """Who has one of the values in a roster column."""
        from agentepi.inputs import as_id

        written, places = np.unique(self.column(name).astype(str), return_inverse=True)
        cells, wanted = [as_id(cell) if cell else "" for cell in written], [as_id(value) for value in values]
        for value in wanted:
            if value not in cells:
                raise InputError(f"in the column '{name}': " + unknown("value", value, filter(None, cells)))
        return np.isin(cells, wanted)[places]

    def index(self, ids: Iterable[str]) -> np.ndarray:
        """The number of each id; -1 for a stranger."""
        if self._ids is not None:
            return np.array([self._numbers.get(each, -1) for each in ids], np.int32)
        return np.array([self._own_number(each) for each in ids], np.int32)

    def _own_number(self, text: str) -> int:
        plain = text.isascii() and text.isdigit() and len(text) < 10 and str(int(text)) == text
        return int(text) if plain and int(text) < self.size else -1

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {each: number for number, each in enumerate(self._ids or ())}

    def _needed_roster(self, column: str | int) -> "Roster":
        if self._roster is None:
            raise InputError(f"the column '{column}' needs a roster: write population: {{file: ..., id: ...}}")
        return self._roster
