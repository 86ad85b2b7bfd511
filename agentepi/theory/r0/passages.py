"""One step of the rough next-generation matrix on one route, as compiled loops that need no memory of their own."""

from typing import Annotated, Any

import numpy as np

from agentepi.engine.jit.compiled import Floats, Indices, Struct, inline, kernel, prefetch

# The loops mostly wait for memory, so all that they need of a person lies side by side.
PERSON = np.dtype(
    [
        ("hazard", np.float32),  # that they would put on a contact of weight 1
        ("susceptibility", np.float32),
        ("cases", np.float32),  # their share of the latest generation
        ("offspring", np.float32),  # their part in the next one
    ]
)
_AHEAD = 32  # memberships, by which fetching runs before the work


class Passage(Struct):
    """One route's links or groups, and the infections that last passed through them."""

    people: Annotated[np.ndarray, PERSON, 1]
    members: Indices  # one group after another, or the two ends of each link
    weights: Floats  # of each link or group; empty if all are 1
    usual_susceptibility: float
    infected: Annotated[np.ndarray, np.float32, 1]  # the latest cases, by the membership that made them so


@inline
def _member(passage: Passage, seat: int) -> Any:
    """Return the person of a membership, and ask for one who is needed soon."""
    prefetch(passage.people, passage.members[min(seat + _AHEAD, len(passage.members) - 1)])
    return passage.people[passage.members[seat]]


@inline
def _infectiousness(hazard: float, saturation: float) -> float:
    """Return what a hazard does to one contact. With a `saturation` it levels off, since nobody is infected twice."""
    return hazard / (1 + hazard * saturation)


@kernel
def pass_along_links(passage: Passage, growth: float) -> None:
    """Add the offspring on a layer of links. No case spreads back along the link that infected it."""
    infected = passage.infected
    saturation = passage.usual_susceptibility
    barred = 1 / growth
    for link in range(len(infected) // 2):
        first = passage.people[passage.members[2 * link]]
        second = _member(passage, 2 * link + 1)
        weight = passage.weights[link] if len(passage.weights) else 1.0
        from_first = max(first.cases - barred * infected[2 * link], 0.0)
        from_second = max(second.cases - barred * infected[2 * link + 1], 0.0)
        to_first = first.susceptibility * from_second * _infectiousness(second.hazard * weight, saturation)
        to_second = second.susceptibility * from_first * _infectiousness(first.hazard * weight, saturation)

        infected[2 * link] = to_first
        infected[2 * link + 1] = to_second
        first.offspring += np.float32(to_first)
        second.offspring += np.float32(to_second)


@kernel
def pass_in_groups(passage: Passage, starts: np.ndarray, can_be_used_up: np.ndarray, growth: float) -> None:
    """Add the offspring on a layer of groups.

    A group that gets used up must not pass for a core. So a case that it infected never spreads back to its source,
    and the group's own chains are held to half the growth of the whole.
    """
    infected = passage.infected
    for group in range(len(can_be_used_up)):
        seats = range(starts[group], starts[group + 1])
        size = starts[group + 1] - starts[group]
        weight = passage.weights[group] if len(passage.weights) else 1.0
        saturation = 0.0
        going_on = 1.0  # the share of the group's own cases that spread in it
        if can_be_used_up[group]:
            saturation = passage.usual_susceptibility
            local_r0 = 1e-300
            for seat in seats:
                person = _member(passage, seat)
                local_r0 += _infectiousness(person.hazard * weight, saturation) * person.susceptibility
            not_back = (size - 2) / (size - 1) if size > 2 else 0.0
            going_on = not_back * min(1.0, 0.5 * growth / local_r0)
        barred = (1 - going_on) / growth

        # Between these two loops, `infected` holds what each member sends.
        sent = 0.0
        for seat in seats:
            person = passage.people[passage.members[seat]]
            spreading = max(person.cases - barred * infected[seat], 0.0)
            infected[seat] = spreading * _infectiousness(person.hazard * weight, saturation)
            sent += infected[seat]
        for seat in seats:
            person = passage.people[passage.members[seat]]
            infected[seat] = person.susceptibility * (sent - infected[seat])
            person.offspring += infected[seat]
