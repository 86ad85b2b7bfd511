"""Work with tables that are named tuples of equally long arrays."""

from collections.abc import Sequence
from typing import TypeVar

import numpy as np

Table = TypeVar("Table", bound=tuple[np.ndarray, ...])


def rows(table: Table, places: np.ndarray) -> Table:
    """Return the rows at these places, or those for which a mask is true."""
    if places.dtype == bool:
        (places,) = places.nonzero()  # once, and not for each column
    return type(table)(*[column.take(places, axis=0) for column in table])


def joined(tables: Sequence[Table]) -> Table:
    """Return the rows of several tables, one table after the other."""
    if len(tables) == 1:
        return tables[0]
    return type(tables[0])(*map(np.concatenate, zip(*tables, strict=True)))


def compact(values: np.ndarray) -> np.ndarray:
    """Return these values for reading. If all are equal, they take no memory."""
    if (values == values[0]).all():
        return np.broadcast_to(values[0], values.shape)
    return values


def ranges(first: np.ndarray, last: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """List all numbers of the ranges `first[i]:last[i]`. Return the `i` of each, and the numbers."""
    lengths = last - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (last - np.cumsum(lengths))[owner]
