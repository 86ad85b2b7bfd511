"""Who starts in which state, on each track."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from agentepi.compiler.rule_values import Placing
from agentepi.components.selection import Selection, Selector, state_masks
from agentepi.engine.draws import deal, fill_rest
from agentepi.errors import InputError
from agentepi.scenario.model import FirstPeople

_ROUNDING = 1e-6
_ANYONE = np.zeros(0, bool)
_NO_STATE = -1


@dataclass(frozen=True)
class _Lot:
    """The states of one track that are drawn among the same people."""

    track: int
    who: Selection
    entries: dict[str, FirstPeople]


class FirstStates:
    """The entries of `initial`, in the order in which they are dealt.

    Those named by id come first, then each `where` from the narrowest, then those drawn among everyone. Whoever is left
    starts in the first state of the track.
    """

    def __init__(self, initial: Mapping[str, FirstPeople], selector: Selector, at: Placing) -> None:
        self._at = at
        self._selector = selector
        self._size = selector.population.size
        self.named = np.full((len(selector.tracks), self._size), _NO_STATE, np.int8)  # by track and person
        self._named_counts = [0] * len(selector.tracks)
        lots: dict[tuple[int, str], _Lot] = {}
        for name, first in initial.items():
            if first.ids is not None:
                self._name(name, first.ids)
                continue
            track = selector.track_of[name]
            new_lot = _Lot(track, self._candidates(name, first), {})
            lots.setdefault((track, repr(first.where)), new_lot).entries[name] = first
        self.lots = self._in_dealing_order(list(lots.values()))
        self._refuse_asking_ahead()
        self._defaults = np.array([[numbers[0]] for numbers in selector.numbers], np.int8)
        self._lasting_counts = self._counts_of_every_run()

    def _candidates(self, state: str, first: FirstPeople) -> Selection:
        """Return among whom the first people in a state are drawn."""
        selector = self._selector
        track = selector.numbers[selector.track_of[state]]
        with self._at("initial", state, "where"):
            who = selector.select(first.where)
            if _asks_about(who, track):
                raise InputError(f"this 'where' cannot select by the track of '{state}' itself")
        return who

    def _in_dealing_order(self, lots: list[_Lot]) -> list[_Lot]:
        """Sort the lots. A track that is asked about is settled before those that ask."""
        asking = {lot.track for lot in lots if lot.who.excluded}

        def rank(lot: _Lot) -> tuple[bool, int, int, int]:
            people = self._size if lot.who.people is None else int(lot.who.people.sum())
            return lot.track in asking, lot.track, people, -lot.who.excluded.bit_count()

        return sorted(lots, key=rank)

    def _refuse_asking_ahead(self) -> None:
        """Refuse a `where` about a track that cannot be settled before it."""
        for place, lot in enumerate(self.lots):
            for later in self.lots[place + 1 :]:
                if _asks_about(lot.who, self._selector.numbers[later.track]):
                    with self._at("initial", next(iter(lot.entries)), "where"):
                        raise InputError(
                            "this 'where' selects by a track whose own first states select by another track"
                        )

    def _name(self, state: str, ids: list[str]) -> None:
        """Give a state to the people with these ids."""
        track = self._selector.track_of[state]
        people = self._selector.population.index(ids)
        with self._at("initial", state):
            for index, (person, text) in enumerate(zip(people, ids, strict=True)):
                if person < 0:
                    raise InputError(f"there is nobody with the id '{text}'", key=("ids", index))
                if self.named[track, person] != _NO_STATE:
                    raise InputError(f"'{text}' is named twice in 'initial'", key=("ids", index))
                self.named[track, person] = self._selector.states.index(state)
        self._named_counts[track] += len(ids)

    def _unnamed(self, track: int) -> int:
        """Return the number of people whom no id gives a state on a track."""
        return self._size - self._named_counts[track]

    def _counts_of_every_run(self) -> dict[int, dict[int, int]]:
        """Return how many to draw for each state, on the tracks that have one lot, which is drawn among everyone."""
        tracks = [lot.track for lot in self.lots]
        counts = {}
        for lot in self.lots:
            if lot.who.is_everyone and tracks.count(lot.track) == 1:
                counts[lot.track] = self._amounts(lot, self._size, self._unnamed(lot.track))
        return counts

    def _amounts(self, lot: _Lot, people: int, room: int) -> dict[int, int]:
        """Return how many to draw for each state, among `people` of whom `room` are still free."""
        exact: dict[int, float] = {}
        for name, first in lot.entries.items():
            with self._at("initial", name):
                count = first.count
                if count and count.value and not count.whole(people) and not lot.who.excluded:
                    raise InputError(f"{count} of {people} people rounds to nobody. Give a count, such as 1")
                the_rest = room - sum(exact.values())
                exact[self._selector.states.index(name)] = count.of(people) if count else the_rest
                total = sum(exact.values()) + people - room
                if total >= people + 1 - _ROUNDING:
                    who = "people" if lot.who.is_everyone else "such people"
                    raise InputError(f"this makes {total:,.0f} first cases, but there are only {people:,} {who}")
        return _rounded(exact, room)

    def draw(self, key_for: Callable[..., int], states: np.ndarray) -> None:
        """Fill `states`, by track and person."""
        states[:] = self.named
        for lot in self.lots:
            self._deal(lot, key_for, states)
        for on_track, numbers in zip(states, self._selector.numbers, strict=True):
            fill_rest(on_track, int(numbers[0]))

    def _deal(self, lot: _Lot, key_for: Callable[..., int], states: np.ndarray) -> None:
        """Give a lot's states to people who have none yet on its track."""
        on_track = states[lot.track]
        if lot.track in self._lasting_counts:
            chosen = _ANYONE
            room = self._unnamed(lot.track)
            counts = self._lasting_counts[lot.track]
        else:
            masks = state_masks(np.maximum(states, self._defaults)) if lot.who.excluded else 0
            chosen = np.ones(self._size, bool) & lot.who.holds(masks)
            room = int(np.count_nonzero(chosen & (on_track == _NO_STATE)))
            counts = self._amounts(lot, int(np.count_nonzero(chosen)), room)
        # The usual lot's key leaves out its states, so that scenarios with other states start in the same people.
        is_usual = lot.who.is_everyone and lot.track == 0
        key = key_for("first people") if is_usual else key_for("first people", *sorted(lot.entries))
        tries = 0
        for state, count in counts.items():
            tries = deal(key, tries, on_track, chosen, state, count, room)
            room -= count


def _asks_about(who: Selection, track: range) -> bool:
    """Tell whether a selection depends on the states of a track."""
    return any(who.excluded & (1 << state) for state in track)


def _rounded(exact: dict[int, float], room: int) -> dict[int, int]:
    """Round the number for each state, and leave out those of 0.

    Together they fit into the room, and shares that add up to everyone fill it. For that, those that rounding has moved
    furthest give way, as in the method of the largest remainder.
    """
    counts = {state: int(exact[state] + 0.5) for state in sorted(exact)}
    while sum(counts.values()) > room:
        most_raised = max(counts, key=lambda state: (counts[state] > 1, counts[state] - exact[state], state))
        counts[most_raised] -= 1
    fills_the_room = sum(exact.values()) > room - _ROUNDING
    while fills_the_room and sum(counts.values()) < room:
        most_lowered = max(counts, key=lambda state: (exact[state] - counts[state], counts[state]))
        counts[most_lowered] += 1
    return {state: count for state, count in counts.items() if count}
