"""Follow outbreaks in large groups, such as a school or a firm, where a case competes with many distant kin.

A line of infection carries the size of its generation in its group, and the number infected there so far. Both follow
the Reed-Frost model.
"""

from typing import NamedTuple

import numpy as np


class Crowds(NamedTuple):
    """For each line, or for each exposure, the outbreak that it is part of."""

    group: np.ndarray  # -1 for none
    generation: np.ndarray  # the cases in the outbreak's latest generation
    infected: np.ndarray  # the cases in all its generations

    @classmethod
    def none(cls, count: int) -> "Crowds":
        """Return the rows of those who are in no crowd."""
        return cls(np.full(count, -1), np.ones(count), np.ones(count))


def crowded(lines: Crowds, line: np.ndarray, group: np.ndarray, sizes: np.ndarray) -> tuple[np.ndarray, Crowds]:
    """Return the chance that each exposure, by a line in a group, infects, and the outbreak that it then joins."""
    goes_on = lines.group[line] == group
    generation = np.where(goes_on, lines.generation[line], 1)
    infected = np.where(goes_on, lines.infected[line], 1)

    # An exposure competes with the others of its own case, and with those of the rest of that case's generation.
    _, pair, by_same_case = np.unique(line * len(sizes) + group, return_inverse=True, return_counts=True)
    by_usual_case = _times_among(group, group[goes_on]) / np.maximum(_times_among(group, lines.group), 1)
    rivals = by_same_case[pair] - 1 + (generation - 1) * by_usual_case

    others = sizes[group] - 1
    pressure = np.maximum(rivals / others, 1e-9)
    share_susceptible = np.maximum(0, 1 - (infected - 1) / others)
    chance = share_susceptible * -np.expm1(-pressure) / pressure
    next_generation = np.maximum(1, chance * (rivals + 1))
    return chance, Crowds(group, next_generation, infected + next_generation)


def _times_among(groups: np.ndarray, listed: np.ndarray) -> np.ndarray:
    """Count how often each of the groups is listed, at a cost that does not grow with the population."""
    listed = np.sort(listed)
    return np.searchsorted(listed, groups, side="right") - np.searchsorted(listed, groups)
