"""Follow lines of infection from generation to generation.

Each line is alone in the population, so immunity never builds up. But it remembers whom its near kin have reached,
since in a household or among common friends they compete for the same people. Where links form short loops by chance
alone, a line only remembers its parent, as the non-backtracking matrix does.
"""

from typing import NamedTuple

import numpy as np

from agentepi.theory.r0.courses import Courses, spread_evenly
from agentepi.theory.r0.crowds import Crowds, crowded
from agentepi.theory.r0.exposures import Cases, Exposures, Setting
from agentepi.theory.r0.rows import joined, ranges, rows

HIGHEST = 50  # a greater R0 counts as infinite
_MEMORY = 4  # generations
_HINDSIGHT = 3  # generations
_SIEVE = 131_071
_FEW_PEOPLE = 20_000
_NOBODY = -1


class Generation(NamedTuple):
    """What one generation of all lines showed."""

    factor: float  # the offspring of a case, on average
    variance: float  # of a case's offspring, over the square of that mean
    lines: int
    offspring: int
    work: int  # the attempts made and the events remembered
    share_lost: float  # of the exposures, to the competition of kin
    intervals: np.ndarray  # a sample of generation intervals


class _Events(NamedTuple):
    """Each row is an exposure that one line knows of."""

    line: np.ndarray
    target: np.ndarray
    time: np.ndarray
    until: np.ndarray  # when the target is susceptible again
    source: np.ndarray  # _NOBODY for the infections of the line's own cases
    generation: np.ndarray  # in which it was drawn


class Lines:
    """The latest case of each line, and what the line remembers.

    With a `discount`, each offspring counts as exp(-discount * generation interval). At the epidemic's growth rate,
    the generations are then of equal size.
    """

    def __init__(
        self, setting: Setting, rng: np.random.Generator, count: int, core: np.ndarray | None, discount: float
    ) -> None:
        plan = setting.plan
        self._size = plan.size
        self._states = setting.states
        self._routes = setting.routes
        self._rng = rng
        self._discount = discount
        self._courses = Courses(plan, rng)
        self._corrects_for_chance = core is None and plan.size < _FEW_PEOPLE
        # Only the lines within a core have a future. The smaller their share, the greater the noise.
        self._concentration = 0.0 if core is None else min(20.0, (core**2 * core).sum() / (core**2).sum() ** 2)
        self._layer_of_route = np.array([plan.layers.index(route.layer) for route in self._routes])
        self._to_of_route = np.array([route.to for route in self._routes])
        self._is_treelike = np.array([route.reach.is_treelike for route in self._routes])

        # The groups of all layers are numbered through.
        sizes = {route.layer: route.reach.sizes for route in self._routes}
        first_groups = dict(zip(sizes, np.cumsum([0, *map(len, sizes.values())]), strict=False))
        self._first_group_of_route = np.array([first_groups[route.layer] for route in self._routes])
        self._group_sizes = np.concatenate(list(sizes.values()))

        longest_cycle = 7 * max(1, *(route.reach.contacts.period for route in self._routes))
        self._people = rng.choice(plan.size, count, p=core)
        self._to = np.full(count, plan.states.index(plan.main_infections[0].to))
        self._time = rng.random(count) * longest_cycle
        self._crowds = Crowds.none(count)
        self._past_intervals = np.zeros((count, 0))
        self._known = _Events(*(np.zeros(0, kind) for kind in (int, int, float, float, int, int)))
        self._generation = 0
        self._attempts = 0

    def breed(self) -> Generation:
        """Draw the offspring of each line's case: those whom it infects before any of its kin does."""
        self._generation += 1
        self._attempts = 0
        count = len(self._people)
        exposures, susceptible_at = self._expose(self._people, self._to, self._time)
        self._immune_for = susceptible_at - self._time
        generation = np.full(count, self._generation)
        cases = _Events(np.arange(count), self._people, self._time, susceptible_at, np.full(count, _NOBODY), generation)
        self._known = joined([self._known, cases])

        local = self._first_exposures(rows(exposures, exposures.is_local))
        distant = rows(exposures, ~exposures.is_local)
        is_treelike = self._is_treelike[local.route]
        among_kin, kin_weight = self._won_from_kin(rows(local, ~is_treelike))
        in_crowds, crowds = self._won_in_crowds(rows(distant, distant.crowd >= 0))
        uncontested = joined([rows(local, is_treelike), rows(distant, distant.crowd < 0)])
        self._offspring = joined([among_kin, uncontested, in_crowds])
        self._offspring_crowds = joined([Crowds.none(len(among_kin.case) + len(uncontested.case)), crowds])

        parent = self._offspring.case
        moment = self._courses.phases.moment
        self._intervals = moment(self._offspring.time) - moment(self._time)[parent]
        self._weights = np.exp(np.clip(-self._discount * self._intervals, -200, 200))
        self._weights[: len(among_kin.case)] *= kin_weight
        by_line = np.bincount(parent, self._weights, count)
        factor = by_line.mean()
        variance = by_line.var() / factor**2 if factor else 0.0
        if len(parent):
            variance = max(variance, self._concentration * (1 + count / len(parent)))
        work = self._attempts + len(self._known.line)
        share_lost = 1 - len(parent) / max(1, len(local.case) + len(distant.case))
        # An interval is sampled some generations later, so that it counts by the descendants that came of it. Under a
        # weekly routine, for one, an infection on Friday has fewer than one on Monday.
        intervals = self._past_intervals[:, :1].ravel()
        return Generation(factor, variance, count, len(parent), work, share_lost, intervals)

    def go_on(self, count: int) -> None:
        """Make `count` of the offspring the lines' cases. They are spread evenly over the routes and the people."""
        offspring = self._offspring
        order = np.lexsort((offspring.target, offspring.route))
        running = np.cumsum(self._weights[order])
        picked = order[np.searchsorted(running, (np.arange(count) + self._rng.random()) * running[-1] / count)]
        chosen = rows(offspring, picked)

        recent = rows(self._known, self._known.generation > self._generation - _MEMORY)
        recent = rows(recent, np.argsort(recent.line, kind="stable"))
        line, places = ranges(*np.searchsorted(recent.line, [chosen.case, chosen.case + 1]))
        inherited = rows(recent, places)._replace(line=line)
        # The new case's own infection and exposures are drawn afresh.
        person = chosen.target[line]
        self._known = rows(inherited, (inherited.source != person) & (inherited.target != person))

        intervals = np.column_stack([self._past_intervals[chosen.case], self._intervals[picked]])
        self._past_intervals = intervals[:, -_HINDSIGHT:]
        self._crowds = rows(self._offspring_crowds, picked)
        self._people = chosen.target.astype(np.int64)
        self._to = self._to_of_route[chosen.route]
        self._time = chosen.time

    def _expose(
        self, people: np.ndarray, to: np.ndarray, time: np.ndarray, layers: np.ndarray | None = None
    ) -> tuple[Exposures, np.ndarray]:
        """Draw the exposures by new cases, on all layers or each on one, and when each is susceptible again."""
        states = self._states[people]
        states[:, 0] = to
        stays, susceptible_at = self._courses.draw(people, states, self._courses.phases.moment(time))
        cases = Cases(people, spread_evenly(self._rng, len(people)))
        parts = []
        for index, route in enumerate(self._routes):
            on_route = stays
            if layers is not None:
                on_route = rows(stays, layers[stays.case] == self._layer_of_route[index])
            found, attempts = route.exposures(cases, on_route, self._rng)
            parts.append(found._replace(route=np.full(len(found.case), index)))
            self._attempts += attempts
        return joined(parts), susceptible_at

    def _events(self, line: np.ndarray, exposures: Exposures, source: np.ndarray) -> _Events:
        until = exposures.time + self._rng.choice(self._immune_for, len(line))
        return _Events(line, exposures.target, exposures.time, until, source, np.full(len(line), self._generation))

    def _first_exposures(self, exposures: Exposures) -> Exposures:
        """Leave out the exposures of a case's parent, and of those whom the case has infected already."""
        known = self._known
        parents = rows(known, (known.source == _NOBODY) & (known.generation >= self._generation - 1))
        events = self._events(exposures.case, exposures, self._people[exposures.case])
        return rows(exposures, _infecting(events, parents, self._size))

    def _won_from_kin(self, exposures: Exposures) -> tuple[Exposures, float]:
        """Keep the exposures that come before those by the case's kin. Also return how much each of them counts."""
        count = len(self._people)
        if not len(exposures.case):
            return exposures, 1.0
        events = self._events(exposures.case, exposures, self._people[exposures.case])
        is_open = _infecting(events, self._known, self._size)
        exposures = rows(exposures, is_open)
        events = rows(events, is_open)
        if len(exposures.case) > 2 * HIGHEST * count:  # R0 is out of range, and the rivals would fill the memory
            return exposures, 1.0

        # A case also competes with its own offspring.
        layers = self._layer_of_route[exposures.route]
        onward, _ = self._expose(exposures.target, self._to_of_route[exposures.route], exposures.time, layers)
        onward = rows(onward, onward.is_local)
        rivals = self._events(exposures.case[onward.case], onward, exposures.target[onward.case])
        others = joined([self._known, rivals])
        self._known = joined([others, events])
        weight = 1.0
        if self._corrects_for_chance and len(events.line):
            weight = 1 / max(0.5, self._spared_by_strangers(events, others).mean())
        return rows(exposures, _infecting(events, others, self._size)), weight

    def _spared_by_strangers(self, events: _Events, others: _Events) -> np.ndarray:
        """Tell which events the kin of another line would leave.

        Among few people, kin also reach the same target by mere chance. That is immunity, which R0 leaves out.
        """
        count = len(self._people)
        line = (others.line + count // 2) % count
        delay = self._time[line] - self._time[others.line]
        strangers = others._replace(line=line, time=others.time + delay, until=others.until + delay)
        return _infecting(events, strangers, self._size)

    def _won_in_crowds(self, exposures: Exposures) -> tuple[Exposures, Crowds]:
        """Keep the exposures in crowds that infect, and return the outbreaks that they join."""
        groups = exposures.crowd + self._first_group_of_route[exposures.route]
        chance, crowds = crowded(self._crowds, exposures.case, groups, self._group_sizes)
        infects = self._rng.random(len(chance)) < chance
        return rows(exposures, infects), rows(crowds, infects)


def _infecting(events: _Events, others: _Events, people: int) -> np.ndarray:
    """Tell which events find their target susceptible, after the earlier ones and the `others` of their line."""
    # Most of the others concern someone else. A sieve drops them before the costly sorting.
    is_wanted = np.zeros(_SIEVE, bool)
    is_wanted[(events.line * people + events.target) % _SIEVE] = True
    both = joined([events, rows(others, is_wanted[(others.line * people + others.target) % _SIEVE])])

    keys = both.line * people + both.target
    waiting = np.argsort(both.time)
    waiting = waiting[np.argsort(keys[waiting], kind="stable")]
    infects = np.zeros(len(keys), bool)
    while len(waiting):
        # The first event for each target infects. Only those that come after its immunity has ended stay in the race.
        is_first = np.diff(keys[waiting], prepend=-1) > 0
        infects[waiting[is_first]] = True
        immune_until = both.until[waiting[is_first]][np.cumsum(is_first) - 1]
        waiting = waiting[~is_first & (both.time[waiting] > immune_until)]
    return infects[: len(events.line)]
