"""Draw the courses of many cases at once: through which states each goes, and when."""

from typing import NamedTuple

import numpy as np

from agentepi.compiler.calendar import SLACK, Calendar
from agentepi.compiler.plan import Plan, reached
from agentepi.compiler.rule_values import ExitValues, plain_number
from agentepi.components.base import Clock
from agentepi.components.selection import Values
from agentepi.components.tabulate import clock_knots
from agentepi.theory.r0.rows import joined

_MOST_MOVES = 200
_NEVER = 1e9


class Phases:
    """Converts times into counts of the routine's phases, and back."""

    def __init__(self, calendar: Calendar) -> None:
        self._days = calendar.days
        self._ends = np.array([0, *calendar.ends])
        self._kinds = np.array(calendar.kinds)
        self._numbers = np.arange(len(self._ends))
        self.discrete = calendar.discrete

    def count(self, time: np.ndarray) -> np.ndarray:
        """Return how many phases have passed by each time, with the fraction of the present one."""
        cycles = np.floor(time / self._days)
        return cycles * len(self._kinds) + np.interp(time - cycles * self._days, self._ends, self._numbers)

    def time(self, count: np.ndarray) -> np.ndarray:
        """Return the time by which each count of phases has passed."""
        cycles = np.floor(count / len(self._kinds))
        return cycles * self._days + np.interp(count - cycles * len(self._kinds), self._numbers, self._ends)

    def kind(self, time: np.ndarray) -> np.ndarray:
        """Return the kind of the phase that holds each time."""
        return self._kinds[self.count(time).astype(np.int64) % len(self._kinds)]

    def moment(self, time: np.ndarray) -> np.ndarray:
        """Return when an event takes effect, which in discrete time is at the end of its update."""
        if not self.discrete:
            return time
        return self.time(np.ceil(self.count(time - SLACK)))


class Stays(NamedTuple):
    """Each row is a stretch of time in which one case changes no state."""

    case: np.ndarray
    states: np.ndarray  # [stay, track]
    entered: np.ndarray  # [stay, track]: when the case entered each of those states
    start: np.ndarray
    end: np.ndarray


def value_for(values: Values, people: np.ndarray, states: np.ndarray) -> np.ndarray:
    """Return the values of these people, who are in these states, by person and track."""
    value = np.full(len(people), values.base)
    if values.people is not None:
        value = value * values.people[people]
    if values.by_state is not None:
        value = value * values.by_state[states].prod(axis=1)
    return value


def spread_evenly(rng: np.random.Generator, count: int) -> np.ndarray:
    """Draw one uniform number in each of `count` equal cells, which makes their means far more exact."""
    return (rng.permutation(count) + rng.random(count)) / count


class Courses:
    """Follows cases through a plan's transitions, from their infection until they can infect no more."""

    def __init__(self, plan: Plan, rng: np.random.Generator) -> None:
        self._plan = plan
        self._rng = rng
        self.phases = Phases(plan.calendar)
        self._knots: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # of the plan's clocks, by their `id`
        susceptible = {rule.from_ for rule in plan.main_infections}
        backwards = [(to, rule.from_) for rule in plan.transitions for to in rule.to]
        # A course matters for as long as it may lead to an infected state, or back to a susceptible one.
        ongoing = reached({*plan.infected, *susceptible}, backwards) - susceptible
        self._is_susceptible = np.isin(plan.states, list(susceptible))
        self._is_ongoing = np.isin(plan.states, list(ongoing))
        # It also matters while a later track can infect, such as one for the germs that a case leaves behind.
        later_sources = {state for rule in plan.main_infections for state in rule.by if plan.track_of[state] > 0}
        lingering = reached(later_sources, backwards) - {track[0] for track in plan.tracks.values()}
        self._is_lingering = np.isin(plan.states, list(lingering))
        self._is_dead = np.isin(plan.states, plan.dead)

    def draw(self, people: np.ndarray, states: np.ndarray, time: np.ndarray) -> tuple[Stays, np.ndarray]:
        """Return the stays of people who enter `states` at `time`, and when each can be infected again."""
        case = np.arange(len(people))
        stays = []
        entered = np.repeat(time[:, None], states.shape[1], 1)
        deadlines = np.full((len(self._plan.exits), len(case)), np.nan)
        susceptible_at = np.full(len(case), np.inf)
        for _ in range(_MOST_MOVES):
            due = self._exit_times(people[case], states, time, deadlines)
            earliest = due.min(axis=0)
            moves = earliest < _NEVER
            end = self.phases.moment(np.minimum(earliest, _NEVER))
            stay = Stays(case, states, entered, time, end)
            stays.append(stay)

            exit_taken = np.where(moves, due.argmin(axis=0), -1)
            states, entered = self._after_exits(people[case], stay, exit_taken, deadlines)
            is_back = self._is_susceptible[states[:, 0]] & np.isinf(susceptible_at[case])
            susceptible_at[case[is_back]] = end[is_back]

            matters = self._is_ongoing[states[:, 0]] | self._is_lingering[states].any(axis=1)
            goes_on = moves & matters & ~self._is_dead[states].any(axis=1)
            if not goes_on.any():
                break
            case = case[goes_on]
            states = states[goes_on]
            entered = entered[goes_on]
            time = end[goes_on]
            deadlines = deadlines[:, goes_on]
        return joined(stays), susceptible_at

    def _after_exits(
        self, people: np.ndarray, stay: Stays, exit_taken: np.ndarray, deadlines: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the states that follow a stay, and when they were entered. The clocks of a state that is left stop."""
        exits = self._plan.exits
        states = stay.states.copy()
        entered = stay.entered.copy()
        for index, way_out in enumerate(exits):
            moving = np.flatnonzero(exit_taken == index)
            if not len(moving):
                continue
            track = self._plan.track_of[way_out.rule.from_]
            states[moving, track] = self._destinations(way_out, people[moving], states[moving])
            entered[moving, track] = stay.end[moving]
            for other_index, other in enumerate(exits):
                if other.rule.from_ == way_out.rule.from_:
                    deadlines[other_index, moving] = np.nan
        return states, entered

    def _exit_times(
        self, people: np.ndarray, states: np.ndarray, time: np.ndarray, deadlines: np.ndarray
    ) -> np.ndarray:
        """Draw when each exit is due, by exit and case. `deadlines` keeps the end of each clock that is running."""
        plan = self._plan
        due = np.full((len(plan.exits) + 1, len(people)), np.inf)  # the spare row serves a plan without exits
        chances = np.zeros(deadlines.shape)
        for index, way_out in enumerate(plan.exits):
            rule = way_out.rule
            factor = value_for(way_out.factor, people, states)
            if not rule.after:
                factor = factor * plain_number(rule)
            is_in_state = states[:, plan.track_of[rule.from_]] == plan.states.index(rule.from_)
            leaving = np.flatnonzero(is_in_state & (factor > 0))
            if rule.after:
                starting = leaving[np.isnan(deadlines[index, leaving])]
                deadlines[index, starting] = self._deadlines(rule.after, time[starting])
                due[index, leaving] = np.maximum(deadlines[index, leaving], time[leaving])
            elif rule.probability is None:
                due[index, leaving] = time[leaving] + self._exponential(len(leaving)) / factor[leaving]
            else:
                chances[index, leaving] = factor[leaving]

        # The chances of one update exclude each other, so they share the hazard of their sum.
        total = np.clip(chances.sum(axis=0), 1e-300, 1 - 1e-12)
        for index in np.flatnonzero(chances.any(axis=1)).tolist():
            leaving = np.flatnonzero(chances[index])
            hazard = -np.log1p(-total[leaving]) * chances[index, leaving] / total[leaving]
            updates = np.minimum(self._exponential(len(leaving)) / hazard, _NEVER)
            due[index, leaving] = self.phases.time(self.phases.count(time[leaving]) + updates + 1e-7)
        return due

    def _exponential(self, count: int) -> np.ndarray:
        return -np.log(spread_evenly(self._rng, count))

    def _deadlines(self, clock: Clock, start: np.ndarray) -> np.ndarray:
        """Draw when clocks that start at these times run out."""
        if not len(start):
            return start
        if id(clock) not in self._knots:
            self._knots[id(clock)] = clock_knots(clock)
        ages, levels = self._knots[id(clock)]
        waits = np.interp(spread_evenly(self._rng, len(start)), levels, ages)
        deadlines = self.phases.moment(start + np.minimum(waits, _NEVER))
        if self.phases.discrete:  # no state is left in the update that entered it
            return np.maximum(deadlines, self.phases.moment(start + 10 * SLACK))
        return deadlines

    def _destinations(self, way_out: ExitValues, people: np.ndarray, states: np.ndarray) -> np.ndarray:
        """Draw the state to which an exit leads each of these people."""
        shares = [value_for(share, people, states) for share in way_out.shares.values()]
        bounds = np.cumsum(shares, axis=0)[:-1]
        chosen = (spread_evenly(self._rng, len(people)) >= bounds).sum(axis=0)
        return np.array([self._plan.states.index(to) for to in way_out.shares])[chosen]
