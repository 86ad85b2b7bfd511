"""What each arm changes and costs, and how the arms rank."""

from typing import NamedTuple

import numpy as np

from agentepi.analysis.endemic import is_import
from agentepi.analysis.measures import COST, Measure
from agentepi.analysis.point import Point, Policy
from agentepi.builtin.case_finding import tests_among
from agentepi.builtin.interventions import Move, Scale
from agentepi.study.estimates.effects import Effect, paired_effect
from agentepi.study.estimates.intervals import FEWEST_RUNS, Sample

_SAME_LEVEL = 0.02  # of the baseline's: a lasting change is larger than this
_NEXT_TO_NOTHING = 0.005  # of the baseline's mean
_MANY_TIMES = 3
_FEWEST_FOR_SHARES = 5  # in nearly every run of the baseline; a share of less is mostly rounding


class Spread(NamedTuple):
    """The range for one outbreak: the middle 90% of the runs, or all of them if they are few."""

    low: float
    high: float


def spread_of(values: np.ndarray) -> Spread:
    """Find the range for one outbreak. That of whole numbers has whole ends."""
    if len(values) < FEWEST_RUNS:
        return Spread(float(values.min()), float(values.max()))
    ends = np.quantile(values, [0.05, 0.95])
    if (values == np.round(values)).all():
        ends = np.round(ends)
    return Spread(*ends.tolist())


def direction(effect: Effect) -> int:
    """Return the sign of a clear effect, or 0.

    An effect is clear if the interval of its mean leaves out zero, or if the pairs of runs pass the sign test. The
    interval alone would miss a policy that changes only some outbreaks, but those always in one way. The sign test
    ignores sizes, so it does not count for an effect that is next to nothing.
    """
    if effect.sign:
        return effect.sign
    if abs(effect.difference) < _NEXT_TO_NOTHING * abs(effect.baseline):
        return 0
    return int(np.sign(effect.difference)) if effect.mostly_along else 0


class Change(NamedTuple):
    """What an arm does to one measure, against the baseline."""

    measure: Measure
    effect: Effect
    spread: Spread  # of the runs' own differences
    relative_spread: Spread | None  # of those as shares of the baseline's runs, unless these come too near to 0

    @property
    def mean(self) -> float:
        """The arm's own mean."""
        return self.effect.baseline + self.effect.difference

    @property
    def relative(self) -> float | None:
        """The mean difference as a share of the baseline's mean."""
        return self.effect.difference / self.effect.baseline if self.effect.baseline > 0 else None

    @property
    def is_multiple(self) -> bool:
        """Whether it is a rise so large that it is better told as a multiple than in per cent."""
        return self.relative is not None and 1 + self.relative >= _MANY_TIMES

    @property
    def is_same_level(self) -> bool:
        """Whether two endemic levels hardly differ, as after a lockdown that is long over."""
        return self.measure.role == "level" and abs(self.effect.difference) <= _SAME_LEVEL * self.effect.baseline

    @property
    def sign(self) -> int:
        """The direction of a clear change, or 0."""
        return 0 if self.is_same_level else direction(self.effect)

    @property
    def harm(self) -> int:
        """1 if it is clearly worse, -1 if it is clearly better, and otherwise 0."""
        return self.sign * self.measure.harm


def change(point: Point, arm: str, measure: Measure) -> Change:
    """Compare an arm with the baseline on one measure."""
    return change_between(point.sample(point.baseline, measure), point.sample(arm, measure), measure)


def change_between(baseline: Sample, arm: Sample, measure: Measure) -> Change:
    """Compare two samples of a measure, run by run."""
    before = baseline.values
    differences = arm.values - before
    relative_spread = None
    if spread_of(before).low >= _FEWEST_FOR_SHARES:
        shares = differences[before > 0] / before[before > 0]
        ends = np.quantile(shares, [0, 1] if len(before) < FEWEST_RUNS else [0.05, 0.95])
        relative_spread = Spread(*ends.tolist())
    return Change(measure, paired_effect(baseline, arm), spread_of(differences), relative_spread)


class Comparison(NamedTuple):
    """An arm against the baseline, on every measure that matters."""

    lead: Change
    contrary: list[Change]  # clear, and the other way from the lead; if the lead is not clear, clearly worse
    others: list[Change]


def compare(point: Point, arm: str) -> Comparison:
    """Compare an arm with the baseline on the key measures, without those that only repeat another."""
    lead, *rest = (change(point, arm, measure) for measure in point.key_measures)
    infections = point.effect(arm, "infections")
    outcomes = [found for found in (lead, *rest) if found.measure.role == "outcome"]
    contrary_harm = -lead.harm or 1
    contrary = []
    others = []
    for found in rest:
        if _repeats_infections(found, infections) or _repeats_an_outcome(found, outcomes):
            continue
        if found.harm == contrary_harm:
            contrary.append(found)
        elif found.measure.role != "ending" or found.harm > 0:
            others.append(found)
    return Comparison(lead, contrary, others)


def _repeats_infections(found: Change, infections: Effect) -> bool:
    """Tell whether this is the state in which most cases end, and it moves as they do."""
    effect = found.effect
    is_usual_ending = found.measure.role == "ending" and effect.baseline > infections.baseline / 2
    moves_along = found.sign == direction(infections) and abs(effect.difference) < 2 * abs(infections.difference)
    return is_usual_ending and moves_along


def _repeats_an_outcome(found: Change, outcomes: list[Change]) -> bool:
    """Tell whether an outcome is this peak, or these infections, under another name."""

    def numbers(effect: Effect) -> tuple[float, ...]:
        return effect.baseline, effect.difference, effect.fell, effect.rose

    if found.measure.role not in ("peak", "infections") or not found.effect.baseline:
        return False
    return any(numbers(outcome.effect) == numbers(found.effect) for outcome in outcomes)


def has_no_case(point: Point, arm: str) -> bool:
    """Tell whether nobody is ever infected in an arm."""
    if point.values(arm, "peak").any() or point.values(arm, "infections").any():
        return False
    return not point.total(point.curves[arm].mean, point.plans[arm].infected).any()


def are_identical(point: Point, arm: str, other: str) -> bool:
    """Tell whether two arms have the same epidemic in every run."""
    finals = [f"final_{state}" for state in point.states]
    measures: list[str | Measure] = [*point.key_measures, "peak_time", *finals]
    return all(np.array_equal(point.values(arm, measure), point.values(other, measure)) for measure in measures)


def ranking(point: Point, arms: list[str], measure: Measure) -> list[str]:
    """Sort arms by their means, the best first."""
    return sorted(arms, key=lambda arm: measure.harm * point.mean(arm, measure))


class ChanceOfBeingBest(NamedTuple):
    """The shares of the runs in which an arm does best on a measure."""

    alone: float
    tied: float  # with another arm


def chances_of_being_best(point: Point, measure: Measure) -> dict[str, ChanceOfBeingBest]:
    """Count, for each arm, the runs in which no other arm does better."""
    harm = np.array([measure.harm * point.values(arm, measure) for arm in point.arms])
    is_best = harm == harm.min(axis=0)
    is_tie = is_best.sum(axis=0) > 1
    return {
        arm: ChanceOfBeingBest(float((wins & ~is_tie).mean()), float((wins & is_tie).mean()))
        for arm, wins in zip(point.arms, is_best, strict=True)
    }


def capacity(point: Point, arm: str, measure: Measure) -> float | None:
    """Return an outcome's limit in its own unit. One that is drawn is given at its middle value."""
    limit = point.limit(measure)
    return None if limit is None else limit.of(point.variants[arm].population.size)


def chance_of_exceeding(point: Point, arm: str, measure: Measure) -> float:
    """Return the share of the runs in which an outcome is above its limit. It must have one."""
    limit = point.limit(measure)
    assert limit is not None
    variant = point.variants[arm]
    limits = np.full(point.runs, limit.of(variant.population.size))
    formula = variant.formulas.get(("outcomes", measure.name, "limit"))
    if formula and set(variant.parameters.behind(formula.names)) & set(variant.drawn):
        seed = variant.scenario.seed or 0
        limits = np.array([formula.value(variant.parameters.values(seed, run)) for run in range(point.runs)])
        if limit.is_share:
            limits = limits * variant.population.size
    return float((point.values(arm, measure) > limits).mean())


class Cost(NamedTuple):
    """What an arm costs in a mean run."""

    person_days: float  # under restriction
    added: float  # to the baseline's person-days
    tests: float | None  # None if the arm does not test
    uncounted: list[Policy]  # which keep nobody from a layer, so that the person-days say nothing of their cost


def cost_of(point: Point, arm: str) -> Cost:
    """Work out what an arm costs, and which of its policies that leaves out."""
    plan = point.plans[arm]
    uncounted = [
        policy
        for policy in point.policies_of(arm)
        if any(isinstance(part, Scale | Move) and not is_import(part, plan) for part in policy.parts)
        and len(point.spells(policy).run)
    ]
    tests = point.mean(arm, "tests") if tests_among(plan.interventions) else None
    return Cost(point.mean(arm, COST), point.effect(arm, COST).difference, tests, uncounted)


def has_costs(point: Point) -> bool:
    """Tell whether any arm does something that has a cost."""
    return point.compares_policies or any(point.mean(arm, COST) for arm in point.arms)


def price_of_averting(point: Point, arm: str, measure: str | Measure = "infections") -> float | None:
    """Return the person-days under restriction for each one averted, if the arm clearly averts any."""
    benefit = point.effect(arm, measure)
    cost = point.effect(arm, COST)
    if direction(benefit) < 0 < cost.difference:
        return cost.difference / -benefit.difference
    return None
