"""The counters of a run. Outcomes, fits, triggers and `world.count` all read the engine's one kind of counter."""

import bisect
from collections.abc import Hashable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from agentepi.compiler.calendar import SLACK, tidy
from agentepi.compiler.engine_arrays import selection
from agentepi.compiler.grouping import Grouping
from agentepi.compiler.plan import Plan
from agentepi.components.personal_keys import Where
from agentepi.components.selection import Selection
from agentepi.engine.arrays import Counter
from agentepi.engine.counting import count_afresh, count_entries
from agentepi.engine.layout import Engine

_MOST_FOLLOWED = 16  # each costs a little at every event


class Watched(NamedTuple):
    """People to count for a caller, at times of its choosing."""

    states: Sequence[str]
    where: Where | None = None


class Counters:
    """Owns `engine.state.counters`.

    First come the *lasting* ones, of the outcomes and of what is watched. They know their past, so a snapshot holds
    them. After them come those that a trigger or a plugin has asked for during this run. These only know their level,
    which can be counted afresh, so each run and each restore begins without them.
    """

    def __init__(self, plan: Plan, engine: Engine, watched: Sequence[Watched], times: Sequence[float]) -> None:
        """Record the outcomes with the counts, and the `watched` at these `times`."""
        self._plan = plan
        self._engine = engine
        self.of_outcomes = {name: self._of_outcome(name) for name in plan.outcomes}
        self._watched = [_counter(plan.mask(states), plan.selector.select(where)) for states, where in watched]
        self.lasting = [*self.of_outcomes.values(), *self._watched]
        engine.model.watch_times = plan.calendar.past_updates(np.array(times, float))
        for counter in self._watched:
            counter.is_watched = True
            counter.rows = np.zeros((len(times), 2), np.int64)
        self._followed: dict[Hashable, tuple[Counter, Selection]] = {}
        engine.state.counters = self.lasting

    def _of_outcome(self, name: str) -> Counter:
        plan = self._plan
        outcome = plan.outcomes[name]
        with plan.at("outcomes", name, "where"):
            counter = _counter(plan.mask(outcome.states), plan.selector.select(outcome.where))
        counter.rows = np.zeros((len(plan.row_times), 2), np.int64)
        counter.threshold = outcome.above.of(plan.size) if outcome.above else 0
        return counter

    def forget(self) -> None:
        """Drop the counters that were asked for during the run."""
        if self._followed:
            self._followed = {}
            self._engine.state.counters = self.lasting

    def watched(self, first: int = 0) -> np.ndarray:
        """Return the level and the entries of each watched counter, from the `first` of their times up to now."""
        state = self._engine.state
        done = max(state.watch_rows_done, first)
        reached = int(self._engine.model.watch_times.searchsorted(state.now + SLACK, side="right"))
        rows = np.empty((max(done, reached) - first, len(self._watched), 2), np.int64)
        rows[done - first :] = [(counter.level, counter.entries) for counter in self._watched]
        for place, counter in enumerate(self._watched):
            rows[: done - first, place] = counter.rows[first:done]
        return rows

    def level(
        self, states: int, who: Selection, identity: Hashable | None, grouping: Grouping | None = None
    ) -> np.ndarray | int:
        """Return how many of the selected are in the states of a mask: in all, or in each group.

        `identity` is equal for selections that stay the same throughout the run. With None, they are counted once.
        """
        key = (states, identity, grouping)
        if identity is not None and key in self._followed:
            counter = self._followed[key][0]
        else:
            counter = _counter(states, who, grouping)
            count_afresh(self._engine, counter)
            if identity is not None and len(self._followed) < _MOST_FOLLOWED:
                self._followed[key] = (counter, who)
                self._engine.state.counters = [*self._engine.state.counters, counter]
        return counter.levels[:-1] if grouping else counter.level

    def entries(
        self,
        states: int,
        who: Selection,
        since: float,
        logged_before: Mapping[float, int],
        grouping: Grouping | None = None,
    ) -> np.ndarray | int:
        """Return how many of the selected have entered the states of a mask after a time: in all, or in each group.

        What interventions did at that very time came after its checks, and so counts now.
        """
        since = tidy(since)
        first = logged_before.get(round(since, 9))
        if first is None:
            first = bisect.bisect(self._engine.state.log["time"], since + SLACK, hi=self._engine.state.logged)
        counter = _counter(states, who, grouping)
        entries = counter.levels if grouping else np.zeros(1, np.int64)
        count_entries(self._engine, counter, first, entries)
        return entries[:-1] if grouping else int(entries[0])


def _counter(states: int, who: Selection, grouping: Grouping | None = None) -> Counter:
    counter = Counter(states=states, who=selection(who))
    if grouping:
        counter.groups = grouping.group_of
        counter.levels = np.zeros(len(grouping.names) + 1, np.int64)
    return counter


def reading(counter: Counter, kind: str, now: float) -> float:
    """Return one kind of outcome up to now. The engine's sums reach only to the counter's last change."""
    rest = max(0.0, now - counter.since)
    if kind == "person_days":
        return rounded(counter.area + counter.level * rest)
    if kind == "time_above":
        return rounded(counter.time_above + (rest if counter.level > counter.threshold else 0))
    if kind == "peak":
        return max(counter.peak, counter.level)
    return counter.entries if kind == "entries" else counter.level


def rounded(total: float) -> float:
    """Return a sum of differences of times without its rounding noise."""
    return float(f"{round(total, 10):.12g}")
