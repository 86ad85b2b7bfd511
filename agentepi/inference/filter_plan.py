"""What a particle filter is given, and what it gives back. `particle_filter.py` explains the terms."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from agentepi.inference.evidence import Evidence
from agentepi.inference.guide import BlockMoments, Guide
from agentepi.inference.observation import Reporting
from agentepi.inference.proposal import Proposal


class Simulator(Protocol):
    """What the filter needs of a model. The same calls must give the same course again."""

    evidence: Evidence
    walks: int  # the number of random walks, which are the first features
    work: float  # so far, in about seconds, but counted and not timed

    def founders(self, points: np.ndarray, runs: np.ndarray) -> tuple[list[object], list[Reporting]]:
        """Return what `start` needs of each founder, and how each column is reported for them."""

    def start(self, founder: object) -> None:
        """Begin a founder's run. An InputError says that its parameters are impossible."""

    def resume(self, snapshot: object, key: int) -> None:
        """Go on from a snapshot with fresh draws."""

    def advance(self, blocks: range) -> tuple[np.ndarray, np.ndarray]:
        """Run through these blocks. Return their record [time, column, channel], and the state at their ends."""

    def features(self, raw: np.ndarray) -> np.ndarray:
        """Return such states [course, block, number] on the scales on which the guide takes them."""

    def snapshot(self) -> object:
        """Return the present state."""

    def walks_of_founders(self, points: np.ndarray, runs: np.ndarray) -> np.ndarray:
        """Return the features [founder, block, walk] that the walks will have, without making any run."""

    def walks_after(self, snapshot: object, keys: np.ndarray) -> np.ndarray:
        """Return the same for a course that goes on from a snapshot with each of these keys."""


class FilterPlan(NamedTuple):
    """All that decides one filter's result, given the simulator."""

    seed: tuple[int, ...]
    proposal: Proposal
    guide: Guide | None
    tolerance: float
    stages: tuple[range, ...]  # of blocks
    size: int  # the number of tries that should count in each stage
    most_tries: int  # in a stage
    keeps_misses: bool = False
    most_work: float = math.inf  # in a stage, about
    candidates: int = 1  # for each try
    keeps_all: bool = False  # tries of its one stage, in place of a sample of them
    point: np.ndarray | None = None  # of all founders, in place of the proposal's. Such a filter looks for exact
    # courses, and gives up with an empty sample


@dataclass
class Diagnostics:
    """What a filter learns about itself, for the next round."""

    losses: list[float] = field(default_factory=list)  # by block: the fall in the log of the share of tries that count
    moments: list[BlockMoments] = field(default_factory=list)
    is_exact: bool = True  # in every stage, some try was possible without the tolerance and without an outlier
    tries: int = 0
    work: float = 0
    faults: int = 0
    first_fault: str = ""


class Sample(NamedTuple):
    """The weighted courses that a filter ends with. The mean of the weights estimates the evidence."""

    points: np.ndarray  # [course, parameter]
    runs: np.ndarray  # [course]
    keys: np.ndarray  # [course, stage after the first]
    log_weights: np.ndarray
    misses: np.ndarray  # [course, row]: the part of each miss that the tolerance allowed; no rows unless asked for
    diagnostics: Diagnostics
    solved: np.ndarray = np.zeros(0)  # [course]: the value of a parameter that an R0 decides, where the caller adds it
