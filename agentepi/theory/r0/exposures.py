"""Draw whom cases would infect, and when, if nobody had been infected before."""

from typing import NamedTuple

import numpy as np

from agentepi.compiler.plan import Plan, sample
from agentepi.compiler.profiles import accumulated
from agentepi.compiler.rule_values import infection_values, plain_number
from agentepi.components.base import Clock
from agentepi.components.primitives import CutLinks, Infection, RewireLinks
from agentepi.components.tabulate import pressure_table
from agentepi.engine.structures.contacts import GROUPS, MEETINGS
from agentepi.theory.r0.courses import Phases, Stays, spread_evenly, value_for
from agentepi.theory.r0.reach import Reach, presence
from agentepi.theory.r0.rows import compact, rows

_SATURATING = 30  # attempts for each contact, after which more would change nothing
_MOST_ATTEMPTS = 20_000  # in one stay
_NEARLY_CERTAIN = 1 - 1e-4  # a chance that still has a finite hazard


class Exposures(NamedTuple):
    """Each row is a contact that infects its target, unless someone else has done so already."""

    case: np.ndarray
    target: np.ndarray
    time: np.ndarray
    route: np.ndarray
    is_local: np.ndarray  # the target is among the few whom the case or its kin may have infected
    crowd: np.ndarray  # the group, if it is a crowd; else -1


_NO_EXPOSURES = Exposures(*(np.zeros(0, kind) for kind in (int, np.int32, float, int, bool, int)))


class Cases(NamedTuple):
    """Infected people, each with the quantile at which an infectiousness that is left to chance is read."""

    people: np.ndarray
    quantiles: np.ndarray


class Route:
    """One infection rule on one layer. As in the engines, attempts come too often and are then thinned."""

    def __init__(self, plan: Plan, rule: Infection, layer: str, run: int, states: np.ndarray, present: np.ndarray):
        self.layer = layer
        self.to = plan.states.index(rule.to)
        self._by_update = rule.probability is not None
        self.reach = Reach(plan, layer, run, self._by_update)
        self._calendar = plan.calendar
        self._phases = Phases(plan.calendar)
        self._present = None if present.all() else present
        self._track = plan.track_of[rule.by[0]]
        self._is_source = np.isin(plan.states, rule.by)
        self._value = plain_number(rule) * plan.layer_keys[layer].weight
        self._pressure = pressure_table(rule.pressure, 1)[1] if rule.pressure else 1.0
        self._cutting_rates = _cutting_rates(plan, rule, layer)

        # R0 is a mean over what is left to chance. So each case draws its infectiousness anew, rather than taking
        # that of one run, whose few superspreaders would decide the result.
        self.infectiousness = infection_values(rule, "infectiousness", plan.chosen(rule), plan.selector, plan.placing)
        self._drawn_infectiousness = rule.infectiousness if isinstance(rule.infectiousness, Clock) else None
        self.susceptibility = _susceptibility(plan, rule, run, states)
        self._top_susceptibility = self.susceptibility.max()
        self.usual_susceptibility = self.susceptibility.sum() / max(1, np.count_nonzero(self.susceptibility))

        self._profile = accumulated(rule.profile) if rule.profile else None
        self._peak = 1.0
        self._oldest = np.inf  # the age of infection after which the profile is spent
        if self._profile:
            levels = self._profile.levels
            early, late, oldest = np.interp(np.array([0.25, 0.75, 0.9995]) * levels[-1], levels, self._profile.ages)
            self._window = min(plan.calendar.lengths) if plan.discrete else (late - early) / 20
            self._peak = self._profile.most_within(self._window)
            self._oldest = oldest + 1 if plan.discrete else oldest

    def exposures(self, cases: Cases, stays: Stays, rng: np.random.Generator) -> tuple[Exposures, int]:
        """Draw the exposures in these stays, and count the attempts. Their `route` is left to the caller."""
        infectious = np.flatnonzero(self._is_source[stays.states[:, self._track]])
        if not len(infectious):
            return _NO_EXPOSURES, 0
        spells = rows(stays, infectious)
        sources = cases.people[spells.case]
        entered = spells.entered[:, self._track]

        # The strength bounds what a source does to a contact of weight 1.
        strength = self._value * value_for(self.infectiousness, sources, spells.states)
        strength *= self._peak * self._top_susceptibility
        if self._drawn_infectiousness:
            strength *= sample(self._drawn_infectiousness, cases.quantiles[spells.case])
        steepest = np.ones(len(sources))
        if self._by_update:
            steepest = _hazard_per_chance(strength * self.reach.contacts.heaviest)
        spell, time, end = self._attempts(sources, spells, strength * steepest, rng)
        attempts, weight = self._with_targets(sources[spell], spells.case[spell], time, rng)

        chance = self.susceptibility[attempts.target] / (self._top_susceptibility or 1)
        chance *= self._height(attempts.time, entered[spell])
        if self._by_update:
            chance *= _hazard_per_chance(strength[spell] * weight * chance) / steepest[spell]
        succeeds = rng.random(len(spell)) < chance
        succeeds &= (spells.start[spell] <= attempts.time) & (attempts.time < end[spell])
        if self._present is not None:
            kind = self._phases.kind(attempts.time)
            succeeds &= self._present[kind, sources[spell]] & self._present[kind, attempts.target]
        found = rows(attempts, succeeds)
        if self._cutting_rates.any():
            found = rows(found, self._is_uncut(stays, infectious[spell[succeeds]], found, rng))
        return found, len(spell)

    def _attempts(
        self, sources: np.ndarray, spells: Stays, strength: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Draw the spell and the time of each attempt. Also return the ends of the spells, which may be cut short."""
        period = self.reach.contacts.period
        pace = strength * self._pressure * self.reach.total_weights(sources) / (period or 1)
        thinning = min(100, self._top_susceptibility / (self.usual_susceptibility or 1))
        enough = np.minimum(_SATURATING * self.reach.most_contacts(sources) * thinning, _MOST_ATTEMPTS)
        longest = np.maximum(enough / np.maximum(pace, 1e-300), self._shortest_cut())
        end = np.minimum(spells.end, spells.entered[:, self._track] + self._oldest)
        end = np.clip(spells.start + longest, 0, end)

        if self.reach.contacts.kind == MEETINGS:  # whole repeats of the record, of which the rest is thinned away
            first = np.floor(spells.start / period) * period
            last = np.ceil(end / period) * period
        elif self._by_update:
            first = self._phases.count(spells.start)
            last = self._phases.count(end)
        else:
            first = spells.start
            last = end
        counts = rng.poisson(np.clip(pace * (last - first), 0, 4 * enough))
        spell = np.repeat(np.arange(len(sources)), counts)
        time = first[spell] + rng.random(len(spell)) * (last - first)[spell]
        if self._by_update:
            time = self._phases.time(time)
        return spell, time, end

    def _with_targets(
        self, sources: np.ndarray, case: np.ndarray, time: np.ndarray, rng: np.random.Generator
    ) -> tuple[Exposures, np.ndarray | float]:
        """Pick a contact for each attempt. Return the attempts, and the weights of their contacts."""
        reach = self.reach
        contacts = reach.contacts
        count = len(sources)
        entry = reach.entries(sources, rng.random(count))
        target = contacts.entries[entry]
        weight: np.ndarray | float = contacts.heaviest
        is_local = np.ones(count, bool)
        crowd = np.full(count, -1)
        if contacts.kind == MEETINGS:
            within = contacts.begins[entry] + rng.random(count) * (contacts.ends[entry] - contacts.begins[entry])
            time = time - time % contacts.period + within
        elif contacts.kind == GROUPS:
            group = target
            # The last seat is left out of the draw, and stands in for the source's own.
            last_seat = contacts.group_starts[group + 1] - 1
            target = contacts.members[last_seat - 1 - (rng.random(count) * (reach.sizes[group] - 1)).astype(int)]
            target = np.where(target == sources, contacts.members[last_seat], target)
            weight = contacts.group_weights[group]
            is_local = reach.is_small[group]
            crowd = np.where(reach.is_crowd[group], group, -1)
        elif len(contacts.weights):
            weight = contacts.weights[entry]
        return Exposures(case, target, time, np.zeros(count, int), is_local, crowd), weight

    def _shortest_cut(self) -> float:
        """Return how long a spell must last to meet every phase, meeting and age, however many its attempts."""
        lengths = [self.reach.contacts.period]
        if self._present is not None or self._by_update:
            lengths.append(self._calendar.days)
        if self._profile:
            lengths.append(self._oldest)
        return max(lengths)

    def _height(self, time: np.ndarray, entered: np.ndarray) -> np.ndarray | float:
        """Return the profile's mean over the update, or over a short window, as a share of its peak."""
        if not self._profile:
            return 1.0
        if self._phases.discrete:
            update = np.floor(self._phases.count(time))
            early = self._phases.time(update) - entered
            late = self._phases.time(update + 1) - entered
        else:
            early = (time - entered) // self._window * self._window
            late = early + self._window
        return self._profile_between(early, late) / (late - early) / self._peak

    def _profile_between(self, early: np.ndarray, late: np.ndarray) -> np.ndarray:
        """Return the integral of the profile between two ages of infection."""
        if not self._profile:
            return late - early
        ages = self._profile.ages
        levels = self._profile.levels
        return np.interp(late, ages, levels) - np.interp(early, ages, levels)

    def _is_uncut(self, stays: Stays, stay: np.ndarray, exposures: Exposures, rng: np.random.Generator) -> np.ndarray:
        """Draw whether the link of each exposure is still there. `stay` is the row of `stays` in which it falls."""
        rates = self._cutting_rates[stays.states].sum(axis=1)
        order = np.argsort(stays.case, kind="stable")
        hazard_of_stay = np.minimum(rates * (stays.end - stays.start), 50)[order]
        running = np.cumsum(hazard_of_stay) - hazard_of_stay
        first_of_case = np.searchsorted(stays.case[order], stays.case[order])
        hazard_before = np.empty(len(order))
        hazard_before[order] = running - running[first_of_case]

        hazard = hazard_before[stay] + rates[stay] * (exposures.time - stays.start[stay])
        links, link = np.unique(exposures.case * len(self.susceptibility) + exposures.target, return_inverse=True)
        return hazard < rng.exponential(size=len(links))[link]

    def rough_hazards(self, cases: int, stays: Stays) -> np.ndarray:
        """Return about how much hazard each case puts on a contact of weight 1, if both are always there.

        The factors that the roster gives are left out.
        """
        spells = rows(stays, self._is_source[stays.states[:, self._track]])
        entered = spells.entered[:, self._track]
        hazards = self._profile_between(spells.start - entered, spells.end - entered)
        hazards *= self._value * self._pressure * self.infectiousness.base
        if self._by_update:
            hazards *= len(self._calendar.kinds) / self._calendar.days
        if self.infectiousness.by_state is not None:
            hazards *= self.infectiousness.by_state[spells.states].prod(axis=1)
        if self._drawn_infectiousness:
            hazards *= sample(self._drawn_infectiousness, (np.arange(1000) + 0.5) / 1000).mean()
        return np.bincount(spells.case, hazards, cases)

    def share_present(self) -> np.ndarray | float:
        """Return the share of the routine that each person spends on this layer."""
        if self._present is None:
            return 1.0
        lengths = None if self._by_update else self._calendar.lengths
        of_kind = np.bincount(self._calendar.kinds, lengths)
        return (of_kind[:, None] * self._present).sum(axis=0) / of_kind.sum()


def _susceptibility(plan: Plan, rule: Infection, run: int, states: np.ndarray) -> np.ndarray:
    """Return each person's susceptibility to a rule, which is 0 for those on whom it does not act."""
    values = infection_values(rule, "susceptibility", plan.chosen(rule), plan.selector, plan.placing)
    susceptibility = value_for(values, np.arange(plan.size), states)
    if isinstance(rule.susceptibility, Clock):
        susceptibility *= sample(rule.susceptibility, spread_evenly(np.random.default_rng(run), plan.size))
    is_dead = np.isin(plan.states, plan.dead)[states].any(axis=1)
    susceptibility[(states[:, 0] != plan.states.index(rule.from_)) | is_dead] = 0
    return compact(susceptibility)


def _cutting_rates(plan: Plan, infection: Infection, layer: str) -> np.ndarray:
    """Return the rate at which a source in each state loses a link to a susceptible person."""
    rates = np.zeros(len(plan.states))
    for rule in plan.link_rules:
        if isinstance(rule, CutLinks | RewireLinks) and rule.layer == layer and infection.from_ in rule.between:
            first, second = rule.between
            source = second if first == infection.from_ else first
            rates[plan.states.index(source)] += rule.rate
    return rates


def _hazard_per_chance(chance: np.ndarray) -> np.ndarray:
    """Return the hazard that has this chance of striking, divided by the chance."""
    chance = np.clip(chance, 1e-300, _NEARLY_CERTAIN)
    return -np.log1p(-chance) / chance


class Setting:
    """The people of one run before the epidemic, and the routes by which the first track's infection spreads."""

    def __init__(self, plan: Plan, run: int, with_initial: bool) -> None:
        self.plan = plan
        if with_initial:
            self.states = plan.first_states(run).reshape(-1, plan.size).T.astype(np.int64)
        else:
            self.states = np.broadcast_to(untouched_states(plan), (plan.size, len(plan.tracks)))
        present = presence(plan, run)
        self.routes = [
            Route(plan, rule, layer, run, self.states, present[layer])
            for rule, layer in plan.routes
            if rule.from_ in plan.first_track
        ]


def untouched_states(plan: Plan) -> list[int]:
    """Return the first state of every track. If that of the first track cannot be infected, take one that can."""
    states = [track[0] for track in plan.tracks.values()]
    susceptible = [rule.from_ for rule in plan.main_infections]
    if states[0] not in susceptible:
        states[0] = susceptible[0]
    return [plan.states.index(state) for state in states]
