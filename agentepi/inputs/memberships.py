"""Who is in which group, as every format of groups gives it, and the list that is made from that."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from agentepi import limits
from agentepi.inputs.data import GroupList
from agentepi.inputs.place import Place, count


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
        first = np.sort(np.unique(self.groups.astype(np.int64) * len(self.ids) + self.people, return_index=True)[1])
        if repeats := len(self.people) - len(first):
            notes.append(f"Dropped {count(repeats, 'second mention')} of a person in the same group.")
        groups = self.groups[first]
        members = self.people[first][np.argsort(groups, kind="stable")].astype(np.int32)
        sizes = np.bincount(groups, minlength=self.group_count)
        if empty := (sizes == 0).sum():
            notes.append(f"Dropped {count(empty, 'group')} without members.")
        if single := (sizes == 1).sum():
            notes.append(f"Kept {count(single, 'group')} of one person.")
        if alone := (np.bincount(members, minlength=len(self.ids)) == 0).sum():
            notes.append(f"Kept {count(alone, 'person', 'people')} in no group.")
        starts = np.concatenate([[0], np.cumsum(sizes[sizes > 0])]).astype(np.int64)
        return GroupList(self.ids, starts, members, None if self.weights is None else self.weights[sizes > 0], notes)
