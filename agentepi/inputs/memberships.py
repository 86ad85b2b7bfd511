"""Who is in which group, as every format of groups gives it, and the list that is made from that."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agentepi import limits
from agentepi.inputs.data import GroupList
from agentepi.inputs.place import Place, count
from agentepi.inputs.repeats import later_repeats


@dataclass(eq=False)
class Memberships:
    """Person `people[k]` is in group `groups[k]`."""

    place: Place
    ids: list[str]
    people: NDArray[np.integer]
    groups: NDArray[np.integer]
    group_count: int
    weights: NDArray[np.float64] | None = None

    def finish(self) -> GroupList:
        """Drop second mentions and empty groups; keep the order of groups and of their members."""
        notes = self.place.notes
        self.place.within(len(self.people), limits.LINKS, "memberships")
        groups, people = self.groups.astype(np.int64), self.people
        repeats = later_repeats(groups * len(self.ids) + people)
        if repeats.any():
            groups, people = groups[~repeats], people[~repeats]
            notes.append(f"Dropped {count(repeats.sum(), 'second mention')} of a person in the same group.")
        order = np.sort(groups << 32 | np.arange(len(groups))) & 0xFFFFFFFF  # quicker than a stable argsort
        members = people[order].astype(np.int32)
        sizes = np.bincount(groups, minlength=self.group_count)
        if empty := (sizes == 0).sum():
            notes.append(f"Dropped {count(empty, 'group')} without members.")
        if single := (sizes == 1).sum():
            notes.append(f"Kept {count(single, 'group')} of one person.")
        if alone := (np.bincount(members, minlength=len(self.ids)) == 0).sum():
            notes.append(f"Kept {count(alone, 'person', 'people')} in no group.")
        starts = np.concatenate([[0], np.cumsum(sizes[sizes > 0])]).astype(np.int64)
        return GroupList(self.ids, starts, members, None if self.weights is None else self.weights[sizes > 0], notes)
