"""Measure R0 and the growth rate on some thousand lines of infection.

R0 is the leading eigenvalue of the next-generation operator (Diekmann, Heesterbeek and Metz, 1990): the factor between
generations, once they have forgotten how they began. Interventions and Python rules are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from agentepi.compiler.plan import Plan
from agentepi.components.primitives import FormLinks
from agentepi.components.tabulate import pressure_table
from agentepi.theory.r0.cores import core_of
from agentepi.theory.r0.exposures import Setting, untouched_states
from agentepi.theory.r0.lines import HIGHEST, Generation, Lines

GLANCE = 0.04  # the effort of a first look, which seeks no core group and states no reliable error
_WANTED_ERROR = 0.006  # of the logarithm of R0, at an effort of 1
# The generations that are measured. A later window is tried while the error is too large or the factor still drifts.
_WINDOWS = ((4, 8), (4, 12), (8, 24), (12, 40))
_LATE_WINDOWS = ((10, 22), (12, 32), (16, 48))  # where a core group or crowds take long to settle
_REPLICATES = 4
_FEWEST_LINES = 100
# What one generation of all replicates may cost, at an effort of 1.
_MOST_OFFSPRING = 60_000
_MOST_WORK = 400_000
# The competition of kin is only approximate. This part of what it takes away counts as a standard error.
# benchmarks/r0.py shows the bias that it has to cover.
_ERROR_IN_GROUPS = 0.06
_ERROR_ON_LINKS = 0.1
_NEAR_ONE = 0.2  # of the logarithm of R0


class Measure(NamedTuple):
    """The factor between generations."""

    factor: float
    error: float  # its standard error, with an allowance for bias, as a share of it
    intervals: np.ndarray  # a sample of generation intervals


class Growth(NamedTuple):
    """How an epidemic starts."""

    r0: float
    error: float  # the standard error of r0
    generation_time: float  # the mean time between infections along a line; NaN if there are none
    rate: float  # of growth

    @property
    def doubling_time(self) -> float:
        """The time in which cases double. It is negative for a halving."""
        return math.log(2) / self.rate if self.rate else math.inf


class _Meter:
    """Measures one plan. The error shrinks with the root of `effort`, and is about 0.6% at 1."""

    def __init__(self, plan: Plan, effort: float, with_initial: bool) -> None:
        self._effort = effort
        first = Setting(plan, 0, with_initial)
        self._settings = [first]
        self._replicates_in_each = 1
        has_clustered_links = any(route.reach.has_clustered_links for route in first.routes)
        self._error_of_competition = _ERROR_ON_LINKS if has_clustered_links else _ERROR_IN_GROUPS
        self._cores: list[np.ndarray | None] = [None]
        self._windows: tuple[tuple[int, int], ...] = _WINDOWS
        if effort <= GLANCE:
            return
        core = core_of(first)
        if core is not None:
            self._cores.append(core)
        if core is not None or any(route.reach.is_crowd.any() for route in first.routes):
            self._windows = _LATE_WINDOWS
        has_random_core = core is not None and any(route.reach.is_random for route in first.routes)
        if has_random_core or any(route.reach.varies_between_runs() for route in first.routes):
            self._settings += [Setting(plan, run, with_initial) for run in range(1, _REPLICATES)]
        else:
            self._settings *= _REPLICATES

    def join_replicates(self) -> None:
        """Follow the replicates of one setting as one set of lines.

        With few lines that is twice as quick. The error then lacks the differences between replicates, which on the
        same layers only check the sampling error.
        """
        if self._settings[0] is self._settings[-1]:
            self._replicates_in_each *= len(self._settings)
            self._settings = self._settings[:1]

    def measure(self, discount: float = 0.0) -> Measure:
        """Start lines among everyone, and in the core group if there is one.

        The faster growth wins in the long run. Later measures start only where it did.
        """
        measures = [self._from(core, discount) for core in self._cores]
        fastest = int(np.argmax([measure.factor for measure in measures]))
        self._cores = [self._cores[fastest]]
        return measures[fastest]

    def _from(self, core: np.ndarray | None, discount: float) -> Measure:
        count = 4 * _FEWEST_LINES * self._replicates_in_each
        replicates = [
            Lines(setting, np.random.default_rng([number, core is None]), count, core, discount)
            for number, setting in enumerate(self._settings)
        ]
        histories: list[list[Generation]] = [[] for _ in replicates]
        wanted = _WANTED_ERROR / math.sqrt(self._effort)
        for first, last in self._windows:
            for lines, history in zip(replicates, histories, strict=True):
                while len(history) < last:
                    if history:
                        lines.go_on(self._lines_after(history))
                    history.append(lines.breed())
                    if not history[-1].factor:
                        return Measure(0.0, 0.0, np.zeros(0))
                    if _is_out_of_range(history):
                        return Measure(math.inf, 0.0, np.zeros(0))
            window = [history[first:last] for history in histories]
            # More generations are not worth their time where they would leave most of the error.
            lasting = self._error_of_competition * _share_lost(window)
            if self._settings[0] is not self._settings[-1]:
                lasting = math.hypot(lasting, _error_between_runs(window))
            curable = math.hypot(_sampling_error(window), _drift(window))
            if self._effort <= GLANCE or curable < max(1.3 * wanted, lasting):
                break
        return _summary(window, self._error_of_competition)

    def _lines_after(self, history: list[Generation]) -> int:
        """Return how many lines the next generation needs for the wanted error, as far as they can be afforded."""
        recent = history[-4:]
        lines = sum(generation.lines for generation in recent)
        offspring = sum(generation.offspring for generation in recent) / lines
        work = sum(generation.work for generation in recent) / lines
        variance = max(generation.variance for generation in recent)
        first, last = self._windows[0]
        needed = variance / _WANTED_ERROR**2 / (last - first)
        affordable = min(_MOST_OFFSPRING / max(offspring, 1), _MOST_WORK / work)
        count = min(needed, affordable) * self._effort / (len(self._settings) * self._replicates_in_each)
        if len(history) < first - 1:  # the earliest generations only have to settle
            count /= 2
        # With few lines, a generation may hold no superspreader at all, or die out.
        return self._replicates_in_each * int(max(count, _FEWEST_LINES, min(20 * variance, affordable / 10)))


def _is_out_of_range(history: list[Generation]) -> bool:
    """Tell whether R0 is plainly too high to measure. One large generation may come of a hub or a superspreader."""
    factors = [generation.factor for generation in history[-2:]]
    return factors[-1] > 10 * HIGHEST or (len(factors) == 2 and math.prod(factors) > HIGHEST**2)


def _log_factors(window: list[list[Generation]]) -> np.ndarray:
    """Return the logarithms of the factors, by replicate and generation, without the bias that noise gives them."""
    factors = np.array([[generation.factor for generation in history] for history in window])
    return np.log(factors) + _variances(window) / 2


def _variances(window: list[list[Generation]]) -> np.ndarray:
    return np.array([[generation.variance / generation.lines for generation in history] for history in window])


def _sampling_error(window: list[list[Generation]]) -> float:
    variances = _variances(window)
    return math.sqrt(variances.sum()) / variances.size


def _drift(window: list[list[Generation]]) -> float:
    """Return how much the factor changed from the first half of the window to the second, beyond its noise."""
    early, late = np.split(_log_factors(window), 2, axis=1)
    noise = 2 * _sampling_error(window)
    return math.sqrt(max(0, (late.mean() - early.mean()) ** 2 - (1.5 * noise) ** 2))


def _error_between_runs(window: list[list[Generation]]) -> float:
    """Return the error that the replicates show by differing more than their sampling explains."""
    if len(window) == 1:
        return 0.0
    by_replicate = _log_factors(window).mean(axis=1)
    excess = by_replicate.var(ddof=1) / len(window) - _sampling_error(window) ** 2
    return 1.6 * math.sqrt(max(0, excess))  # Student's t: so few replicates show a spread only roughly


def _share_lost(window: list[list[Generation]]) -> float:
    return float(np.mean([generation.share_lost for history in window for generation in history]))


def _summary(window: list[list[Generation]], error_of_competition: float) -> Measure:
    """Return the mean factor. Its error holds sampling, drift, the differences between runs, and competition."""
    factor = float(np.exp(_log_factors(window).mean(axis=1)).mean())
    competition = error_of_competition * _share_lost(window)
    error = math.hypot(_sampling_error(window), _drift(window), _error_between_runs(window), competition)
    intervals = [generation.intervals for history in window for generation in history]
    return Measure(factor, error, np.concatenate(intervals))


def can_spread(plan: Plan) -> bool:
    """Tell whether any rule of the type `infection` acts on the first track."""
    return bool(plan.main_infections and plan.layers)


def r0_of(plan: Plan, effort: float = 1) -> Measure:
    """Measure R0, with everyone in the first state of every track."""
    if not can_spread(plan):
        return Measure(0.0, 0.0, np.zeros(0))
    return _Meter(plan, effort, with_initial=False).measure()


def factor_at_start(plan: Plan, effort: float = 1) -> Measure | None:
    """Measure the factor with everyone in the state that `initial` gives. Return None if it only gives a few cases."""
    states = plan.first_states(0).reshape(-1, plan.size).T
    changed = states[states != untouched_states(plan)]
    are_cases = np.isin(plan.states, plan.infected)[changed].all()
    if are_cases and len(changed) < 0.03 * plan.size:
        return None
    meter = _Meter(plan, effort, with_initial=True)
    meter.join_replicates()
    return meter.measure()


def growth_of(plan: Plan, effort: float = 1, known: tuple[float, float] | None = None) -> Growth:
    """Measure R0 and the times that go with it. `known` is an R0 and its relative error from a closer measure."""
    if not can_spread(plan):
        return Growth(0, 0, math.nan, math.nan)
    meter = _Meter(plan, effort, with_initial=False)
    meter.join_replicates()
    measure = meter.measure()
    if not 0 < measure.factor < math.inf:
        return Growth(measure.factor, 0, math.nan, math.nan)
    r0, error = known or (measure.factor, measure.error)
    rate = _euler_lotka(r0, measure.intervals)
    if abs(math.log(r0)) > _NEAR_ONE and math.isfinite(rate):
        rate = _corrected_rate(meter, rate)
    return Growth(r0, error * r0, float(measure.intervals.mean()), rate)


def _corrected_rate(meter: _Meter, rate: float) -> float:
    """Return the discount at which generations are of equal size, starting from a guess.

    The Euler-Lotka equation takes the intervals along a line as independent. Under a weekly routine, or with several
    kinds of people, they are not. That matters little near an R0 of 1, and more the faster cases grow or fall.
    """
    for _ in range(3):
        discounted = meter.measure(rate)
        if not 0 < discounted.factor < math.inf:
            break
        miss = abs(math.log(discounted.factor))
        if miss < 2 * discounted.error:
            break
        rate += _euler_lotka(discounted.factor, discounted.intervals)
        if miss < 0.1:
            break
    return rate


def _euler_lotka(factor: float, intervals: np.ndarray) -> float:
    """Solve `factor * mean(exp(-rate * intervals)) = 1` by Newton's method on its logarithm, which is convex."""
    rate = math.log(factor) / max(intervals.mean(), 1e-300)
    for _ in range(20):
        powers = -rate * intervals
        weights = np.exp(powers - powers.max())
        miss = math.log(factor * weights.mean()) + powers.max()
        if abs(miss) < 1e-6:
            return float(rate)
        rate += miss * weights.sum() / max((weights * intervals).sum(), 1e-300)
    return math.nan


def left_out(plan: Plan) -> list[str]:
    """Say in words what the measure cannot see."""
    parts = [f"the rule '{rule.type}', which acts in Python" for rule in plan.python_rules]
    if any(isinstance(rule, FormLinks) for rule in plan.link_rules):
        parts.append("the links that are formed")
    for rule in plan.main_infections:
        if rule.pressure:
            _, of_one, of_two = pressure_table(rule.pressure, 2)
            if not np.isclose(of_two, 2 * of_one):
                parts.append("the pressure of several cases in one group")
    return list(dict.fromkeys(parts))
