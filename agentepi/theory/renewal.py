"""SIR with any infectious period, by the mean-field and the pairwise model (Kiss, Rost and Vizi).

Since [SS] / [S]^(2q) is constant, both come down to one equation. With u = S / S0, X = 1 - u^q and
z = (1 - u^(1-q)) / (1 - q), which is -ln u for q = 1:

    z(t) = tau * n / N * (S0 * integral G(t - s) dX(s) + I0 * G0(t))

G integrates exp(-tau * age) times the period's survival, and G0 is the same for the first cases. The mean-field
model has q = 1 and no exponential. G is continuous for every period, so none needs special care.
"""

import math
from dataclasses import dataclass

import numpy as np

from agentepi.errors import InputError
from agentepi.theory import Misfit
from agentepi.theory.assumptions import Sir, as_sir
from agentepi.theory.contact import link_pressure
from agentepi.theory.mixing import Mixing, mixing_of
from agentepi.theory.periods import Kernel, Period
from agentepi.theory.setting import Prediction, Setting
from agentepi.theory.sir_numbers import Closure, early_numbers, final_share

_BEND = 0.008  # how much the incidence may change in one step
_NEGLIGIBLE = 1e-10  # of the epidemic so far
_MOST_STEPS = 30_000
_MOST_EVALUATED = 3000


def pairwise(setting: Setting) -> "Renewal":
    sir = as_sir(setting._plan)
    mixing = only_graph(setting, sir)
    mixing.require_regular(sir.layers[0])
    return Renewal(setting, sir, [mixing], pairs=True)


def only_graph(setting: Setting, sir: Sir) -> Mixing:
    if len(sir.layers) != 1:
        raise Misfit(f"it assumes one layer of links, but the infection spreads on {len(sir.layers)} layers")
    mixing = mixing_of(setting._plan, sir.layers[0])
    if not mixing.links:
        raise Misfit(f"it assumes one layer of links, but '{sir.layers[0]}' holds groups")
    return mixing


def sir_counts(setting: Setting, sir: Sir, susceptible: np.ndarray, infectious: np.ndarray) -> dict[str, np.ndarray]:
    first, infection = setting.initial, sir.infection
    recovered = (first[infection.from_] + first[infection.to] - susceptible - infectious).clip(0)
    shares = sir.recovery.to if sir.recovery else {}
    counts = {state: count + shares.get(state, 0) * recovered for state, count in first.items()}
    return counts | {infection.from_: susceptible, infection.to: infectious}


@dataclass(frozen=True)
class _Course:
    """u and X at the solver's own times, between which they are straight."""

    times: np.ndarray
    left: np.ndarray
    reached: np.ndarray


class Renewal:
    def __init__(self, setting: Setting, sir: Sir, mixings: list[Mixing], pairs: bool) -> None:
        self._setting, self._sir, self._pairs = setting, sir, pairs
        self._people, first = setting.population.size, setting.initial
        self._susceptible, self._infectious = first[sir.infection.from_], first[sir.infection.to]
        self._degree = degree = sum(mixing.degree for mixing in mixings)
        # The rule's rate is the user's, so thresholds are given in its terms: tau = rate * strength.
        weight = sum(mixing.degree * mixing.weight for mixing in mixings) / degree if degree else 1
        self._strength = weight * link_pressure(sir.infection)
        self._tau = (sir.infection.rate or 0) * self._strength
        self._onward = None  # q, if the contacts are one graph
        if len(mixings) == 1 and mixings[0].links:
            self._onward = 1.0 if mixings[0].poisson or not degree else (degree - 1) / degree
        self._closure = Closure(self._onward or 0, self._tau) if pairs else Closure(1, 0)

    def predict(self) -> Prediction:
        recovery, times = self._sir.recovery, self._setting.times
        period = (
            Period.of(recovery.after) if recovery and recovery.after else Period.at_rate(self._sir.recovery_rate or 0)
        )
        age = self._setting.initial_ages.get(self._sir.infection.to)
        first_period = period.remaining(age) if age else period
        self._kernel = Kernel(period, self._closure.discount, times[-1])
        self._first_kernel = Kernel(first_period, self._closure.discount, times[-1]) if age else self._kernel
        course = self._march(times[-1], min(1.0, period.mean() or 1))
        counts = self._counts(course, period, first_period)
        susceptible, infectious = self._sir.infection.from_, self._sir.infection.to
        return Prediction(counts, self._numbers(period, first_period), [(susceptible, infectious)])

    def _force(self, people: float) -> float:
        return self._tau * self._degree * people / self._people

    def _march(self, end: float, time_scale: float) -> _Course:
        """Each step keeps the incidence nearly constant, so the error is of second order in `_BEND`."""
        times, left, reached, slopes = np.zeros((4, _MOST_STEPS + 1))
        left[0], done, exposure, incidence = 1, 0, 0.0, self._force(self._infectious)
        step = _BEND * min(time_scale, 1 / (self._force(self._people) + self._tau or 1)) / 4
        gain, seed = self._force(self._susceptible), self._force(self._infectious)
        while times[done] < end:
            if done == _MOST_STEPS:
                raise InputError(f"the equations need more than {_MOST_STEPS:,} steps to reach time {end:g}")
            now = min(times[done] + step, end)
            step = now - times[done]
            twice = self._kernel.twice(now - times[done::-1])[::-1]
            known = gain * slopes[:done] @ (twice[:-1] - twice[1:]) + seed * self._first_kernel.once(now)
            trial = self._closure.settle(float(known), gain * twice[-1] / step, reached[done], exposure)
            share = self._closure.left(trial)
            fall = left[done] - share
            allowed = _BEND * min(abs(fall), 1e-3) + _NEGLIGIBLE * (1 - share) + 1e-15
            excess = abs(fall - incidence * step) / allowed if math.isfinite(trial) else 100
            if excess < 2 or step < 1e-12 * now:
                done, exposure, incidence = done + 1, trial, fall / step
                times[done], left[done], reached[done] = now, share, self._closure.reached(trial)
                slopes[done - 1] = (reached[done] - reached[done - 1]) / step
            step *= min(1.5, max(0.2, 1 / math.sqrt(excess + 1e-9)))
        return _Course(times[: done + 1], left[: done + 1], reached[: done + 1])

    def _counts(self, course: _Course, period: Period, first_period: Period) -> dict[str, np.ndarray]:
        """The integrals are taken anew at each wanted time. Only where those are very many, some are interpolated."""
        wanted = times = self._setting.times
        if len(wanted) > _MOST_EVALUATED:
            times = np.union1d(course.times, np.linspace(0, wanted[-1], _MOST_EVALUATED))
        stay = Kernel(period, 0, wanted[-1]) if self._pairs else self._kernel
        widths = np.diff(course.times)
        incidence, slopes = -np.diff(course.left) / widths, np.diff(course.reached) / widths
        sums = np.zeros((3, len(times)))
        for row, (time, begun) in enumerate(zip(times, np.searchsorted(course.times, times), strict=True)):
            ages = (time - course.times[begun::-1]).clip(0)
            sums[0, row] = np.diff(self._kernel.twice(ages))[::-1] @ slopes[:begun]
            sums[1, row] = np.diff(stay.once(ages))[::-1] @ incidence[:begun]
            sums[2, row] = np.diff(self._kernel.once(ages))[::-1] @ slopes[:begun] if self._pairs else 0
        exposed, staying, linked = (np.interp(wanted, times, each) for each in sums)
        first_left = first_period.survival(wanted)
        exposure = self._force(self._susceptible) * exposed + self._force(self._infectious) * self._first_kernel.once(
            wanted
        )
        left = np.array([self._closure.left(each) for each in exposure.tolist()])
        # The newest cases, whom the straight lines miss, are still infectious.
        staying += (np.interp(wanted, course.times, course.left) - left) * period.survival(0)
        infectious = self._susceptible * staying.clip(0) + self._infectious * first_left
        counts = sir_counts(self._setting, self._sir, self._susceptible * left, infectious)
        if self._pairs:
            onward, pairs = left**self._closure.onward, self._degree * self._susceptible / self._people
            sources = self._susceptible * linked + self._infectious * first_left * np.exp(-self._tau * wanted)
            counts |= {"[SS]": pairs * self._susceptible * onward**2, "[SI]": pairs * onward * sources.clip(0)}
        return counts

    def _numbers(self, period: Period, first_period: Period) -> dict[str, float]:
        left = 1.0
        if self._tau * self._degree * self._infectious:
            mean, first_mean = (each.discounted_mean(self._closure.discount) for each in (period, first_period))
            gain = self._force(self._susceptible) * mean if self._susceptible else 0
            left = final_share(self._closure, gain, self._force(self._infectious) * first_mean)
        contacts = self._degree, self._onward, self._susceptible / self._people
        return early_numbers(period, self._tau, self._strength, *contacts) | {
            "final_size": self._infectious + self._susceptible * (1 - left),
            "final_susceptible": self._susceptible * left,
        }
