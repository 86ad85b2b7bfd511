"""Layers of groups. A group never stores its pairs."""

from collections import Counter
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, ValidationInfo, model_validator

from agentepi import inputs
from agentepi.builtin.layers.given import GivenLayer
from agentepi.builtin.layers.size_distributions import Counts, draw, refuse_too_many, shares_of, sizes_holding
from agentepi.components.base import Layer
from agentepi.components.keys import InputFile, Name, NonNegative
from agentepi.components.network import Groups
from agentepi.components.population import Population
from agentepi.components.reading import read_once
from agentepi.errors import InputError


class GroupsLayer(GivenLayer):
    """Households, classes or any other groups. Give one of `members`, `file`, `size`, `sizes` and `by`."""

    type = "groups"
    members: Any = None
    """A list of ids for each group. From Python also a DataFrame or an XGI hypergraph."""
    file: InputFile | None = None
    """One group a line, a person/group table, or HIF."""
    size: Annotated[int, Field(ge=1)] | None = None
    """Split everyone at random into groups of this size. A last, smaller one holds the remainder."""
    sizes: Counts = None
    """As `size`, with the share of groups of each size, such as `{1: 0.3, 2: 0.7}`, or a distribution."""
    by: Name | None = None
    """A roster column: people with the same value are one group, and those with none are in no group."""
    weights: list[NonNegative] | None = None
    """A weight for each group of `members`."""

    @model_validator(mode="after")
    def _load(self, info: ValidationInfo) -> Self:
        key = self.one_of("members", "file", "size", "sizes", "by")
        if key in ("members", "file"):
            self._given = read_once(self, key, info, inputs.read_groups)
        else:
            self._refuse_file_options(allowed=["missing"] if key == "by" else [])
        if self.weights is not None and (key != "members" or len(self.weights) != len(self._given.starts) - 1):
            raise InputError("give one weight for each group of 'members'", key=("weights",))
        return self

    def _refuse_file_options(self, allowed: list[str]) -> None:
        for name in inputs.FileOptions.model_fields:
            if name in self.model_fields_set and name not in allowed:
                raise InputError("this has no use without 'file'", key=(name,))

    def named_groups(self, population: Population) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return who has a group in the column `by`, the names of the groups, and the number of each one's group."""
        names, codes = population.coded(self.by or "")
        is_group = ~np.isin(names, ["", *(self.missing or ())])
        people = np.flatnonzero(is_group[codes])
        group_of_code = np.cumsum(is_group) - 1
        return people, names[is_group], group_of_code[codes[people]]

    def contacts(self, population: Population, rng: np.random.Generator) -> Groups:
        """Return the groups that are given, those of a column, or a random split of everyone."""
        if self._given:
            members = population.index(self._given.ids)[self._given.members]
            is_known = members >= 0
            known_before = np.concatenate([[0], np.cumsum(is_known)])
            sizes = np.diff(known_before[self._given.starts])
            return Groups(members[is_known], sizes, self.weights or self._given.weights)
        if self.by:
            people, _, group = self.named_groups(population)
            return Groups(people[np.argsort(group, kind="stable")], np.bincount(group))
        if self.size:
            sizes = np.diff(np.arange(0, population.size, self.size), append=population.size)
        else:
            sizes = sizes_holding(population.size, self.sizes, rng)
        if len(sizes) > 1:
            return Groups(rng.permutation(population.size), sizes)
        return Groups(np.arange(population.size, dtype=np.int32), sizes)  # without a draw, so that all runs share it


class RandomGroups(Layer):
    """The configuration model for hypergraphs: everyone's memberships are dealt at random into groups."""

    type = "random_groups"
    size: Counts
    """The size of a group: a number, shares such as `{2: 0.5, 8: 0.5}`, or a distribution."""
    memberships: Counts
    """The number of groups that a person is in, given in the same way."""

    def contacts(self, population: Population, rng: np.random.Generator) -> Groups:
        """Return groups in which nobody has two seats."""
        refuse_too_many(population.size * np.dot(*shares_of(self.memberships)), "memberships")
        memberships = draw(self.memberships, population.size, rng)
        members = rng.permutation(np.repeat(np.arange(population.size), memberships))
        sizes = sizes_holding(len(members), self.size, rng)
        if sizes.max(initial=0) > population.size:
            raise InputError(f"a group of {sizes.max()} needs more than these {population.size} people", key=("size",))
        if memberships.max() > len(sizes) or not _part_doubles(members, sizes, rng):
            raise InputError(
                "someone has more memberships than there are groups to join. Lower 'memberships' or 'size'"
            )
        return Groups(members, sizes)


def _part_doubles(members: np.ndarray, sizes: np.ndarray, rng: np.random.Generator) -> bool:
    """Swap seats until nobody is twice in one group, and tell whether that worked. Sizes and memberships stay."""
    group_of = np.repeat(np.arange(len(sizes)), sizes)
    ends = np.cumsum(sizes)
    order = np.argsort(group_of << 32 | members, kind="stable")
    in_order = members[order]
    is_double = (in_order[1:] == in_order[:-1]) & (group_of[1:] == group_of[:-1])
    doubles = order[1:][is_double].tolist()
    seated: dict[int, Counter[int]] = {}  # the members of the groups that were looked at so far

    def people_beside(seat: int) -> Counter[int]:
        group = group_of[seat]
        if group not in seated:
            seated[group] = Counter(members[ends[group] - sizes[group] : ends[group]].tolist())
        return seated[group]

    for _ in range(1000 * len(doubles) + 10_000):
        if not doubles:
            return True
        seat = doubles[-1]
        other = int(rng.integers(len(members)))
        here = people_beside(seat)
        there = people_beside(other)
        person = members[seat]
        partner = members[other]
        if here[person] < 2:
            doubles.pop()
        elif not here[partner]:  # the double is gone, or has moved on to the other seat
            here.update({person: -1, partner: 1})
            there.update({person: 1, partner: -1})
            members[seat] = partner
            members[other] = person
            doubles[-1] = other
    return False
