"""The moves that rules ask for as they poll. They wait until all rules have looked at the world."""

from collections.abc import Callable

import numpy as np


class DeferredMoves:
    """For each cell, the state that it is to enter and who infects it. In both, -1 is none."""

    def __init__(self, cells: int) -> None:
        self._cells = cells
        self.states: np.ndarray | None = None  # until there is a move
        self.sources: np.ndarray | None = None

    def add(
        self, people: np.ndarray, offset: int, state: int, sources: np.ndarray | None, draw: Callable[[], np.ndarray]
    ) -> None:
        """Add moves into a state, whose track has this offset.

        If someone is wanted in two states, the one with the lower draw wins. `draw` gives those by state and person.
        """
        if self.states is None:
            self.states = np.full(self._cells, -1, np.int8)
        cells = people + offset
        earlier = self.states[cells]
        wins = (earlier < 0) | (earlier == state)
        if not wins.all():
            draws = draw()
            wins |= draws[state, people] < draws[earlier, people]
        self.states[cells[wins]] = state
        if self.sources is not None:
            self.sources[cells[wins & (earlier != state)]] = -1
        if sources is not None:
            if self.sources is None:
                self.sources = np.full(len(self.states), -1, np.int32)
            is_infected = wins & (sources >= 0)
            self.sources[cells[is_infected]] = sources[is_infected]
