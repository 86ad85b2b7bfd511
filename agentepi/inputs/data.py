"""What the readers return: people as text ids, and contacts as arrays of indices into those ids."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class LinkList:
    """Distinct undirected pairs without loops."""

    ids: list[str]
    ends: NDArray[np.int32]
    weights: NDArray[np.float64] | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class TimedList:
    """Recorded contacts in the file's order and time, without loops and repeated rows."""

    ids: list[str]
    ends: NDArray[np.int32]
    times: NDArray[np.float64]
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class GroupList:
    """Group g holds `members[starts[g]:starts[g + 1]]`, nobody twice."""

    ids: list[str]
    starts: NDArray[np.int64]
    members: NDArray[np.int32]
    weights: NDArray[np.float64] | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True, eq=False)
class Roster:
    ids: list[str]
    attributes: dict[str, NDArray[np.object_]]
    notes: list[str]
    lines: NDArray[np.int64]

    def column(self, name: str | int) -> str:
        return str(name)

    def numbers(self, name: str | int) -> NDArray[np.float64]:
        return self.attributes[self.column(name)].astype(float)
