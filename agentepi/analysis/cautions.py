"""Find what a reader must know before deciding from the findings at one point."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Literal, NamedTuple

import numpy as np

from agentepi.analysis import courses
from agentepi.analysis.courses import LAST_PART, MANY, Growth
from agentepi.analysis.endemic import allows_reinfection
from agentepi.analysis.findings import Change, change, direction, has_no_case
from agentepi.analysis.measures import Measure
from agentepi.analysis.point import Point, Policy
from agentepi.errors import InputError
from agentepi.execution.polling import Shift, halving_shift, polling_rules

_MOST = 0.75  # of the runs
_LOW = 0.1  # of the peak: below this, a wave has not begun or is over
_NEAR_THE_TOP = 0.75  # of the peak
_SMALL_EFFECT = 0.1
_MOST_MISTIMED = 2  # that are told one by one
# A polled rule is tried at half its interval in a quarter of the study's runs, within these bounds.
_FEWEST_HALVED = 8
_MOST_HALVED = 30


class NobodyInfected(NamedTuple):
    """No arm ever has a case."""


class NoCase(NamedTuple):
    """Some arms never have a case, while others do."""

    arms: list[str]


class Growing(NamedTuple):
    """The runs end while the epidemic grows."""

    growth_by_arm: dict[str, Growth]
    can_end: bool  # false if people can be infected again, so that longer runs need not see an end


class StillRunning(NamedTuple):
    """The runs end before the epidemic does."""

    shares_by_arm: dict[str, float]
    may_peak_later: bool


class DiedOut(NamedTuple):
    """Many outbreaks end by themselves, before they take off."""

    shares_by_arm: dict[str, float]
    size: int  # which they stay below


class SeldomInForce(NamedTuple):
    """A policy acts in only some runs, or in none."""

    policy: Policy
    share: float


class Mistimed(NamedTuple):
    """A policy does not meet the baseline's wave. The times are medians."""

    policy: Policy
    how: Literal["before the wave", "after the peak", "after the wave"]
    start: float
    end: float
    peak_time: float


class ManyMistimed(NamedTuple):
    """More policies miss the wave than can each have a sentence."""

    arms: list[str]


class Rebound(NamedTuple):
    """These policies meet the wave, but in most runs the peak comes after they are lifted."""

    policies: list[Policy]


class LaterPeakDiffers(NamedTuple):
    """The peak from the first intervention on tells another story than the peak of the whole run."""

    arm: str
    change: Change


class PolledTooSeldom(NamedTuple):
    """The result depends on how often a plugin's rule is updated."""

    arm: str
    shift: Shift


class Imprecise(NamedTuple):
    """The precision that the scenario asks for was not reached."""


Caution = (
    NobodyInfected
    | NoCase
    | Growing
    | StillRunning
    | DiedOut
    | SeldomInForce
    | Mistimed
    | ManyMistimed
    | Rebound
    | LaterPeakDiffers
    | PolledTooSeldom
    | Imprecise
)


def cautions(point: Point) -> Iterator[Caution]:
    """Yield the cautions, the gravest first."""
    without_case = [arm for arm in point.arms if has_no_case(point, arm)]
    if without_case == point.arms:
        yield NobodyInfected()
        return

    growing = _growing(point)
    if growing:
        yield Growing(growing, can_end=not any(allows_reinfection(point.plans[arm]) for arm in growing))
    if without_case:
        yield NoCase(without_case)
    yield from _still_running(point, [arm for arm in point.arms if arm not in growing])
    yield from _polled_too_seldom(point)
    if point.baseline not in without_case:
        compared = [arm for arm in point.arms if arm not in without_case]
        yield from _died_out(point)
        yield from _on_policies(point, [policy for arm in compared for policy in point.policies_of(arm)])
        for arm in compared[1:]:
            yield from _later_peak_differs(point, arm)
    if point.study.experiment.scenario.precision and not point.study.precise[point.index]:
        yield Imprecise()


def _growing(point: Point) -> dict[str, Growth]:
    growth_by_arm = {arm: courses.growth_at_end(point, arm) for arm in point.arms}
    return {arm: growth for arm, growth in growth_by_arm.items() if growth}


def _still_running(point: Point, arms: list[str]) -> Iterator[StillRunning]:
    """Find the arms whose runs end too soon. A disease that people can catch again has no end to wait for."""
    shares = {}
    may_peak_later = False
    for arm in arms:
        if allows_reinfection(point.plans[arm]):
            continue
        is_running = _is_running_at_end(point, arm)
        if is_running.mean() >= MANY:
            shares[arm] = float(is_running.mean())
            peaks_at_end = point.values(arm, "peak_time") > 0.95 * point.end
            may_peak_later |= bool((is_running & peaks_at_end).mean() > 0.25)
    if shares:
        yield StillRunning(shares, may_peak_later)


def _is_running_at_end(point: Point, arm: str) -> np.ndarray:
    """Mark the runs that are not over. Even a few cases can begin a new wave once a restriction is lifted."""
    has_cases = ~point.extinct(arm)
    if courses.lifted_near_end(point, arm).mean() >= _MOST:
        return has_cases
    is_running = point.final(arm, point.plans[arm].prevalent) > _LOW * point.values(arm, "peak")
    if point.has_settled(arm):
        is_running[:] = False
    for policy in point.policies:
        if policy.arm == arm and any(part.until for part in policy.parts):
            spells = point.spells(policy)
            held_late = spells.run[spells.end >= (1 - LAST_PART) * point.end]
            is_running[held_late] |= has_cases[held_late]
    return is_running


def _polled_too_seldom(point: Point) -> Iterator[PolledTooSeldom]:
    """Try the polled rules at half their interval.

    This makes further runs, so it tries only the first and the last of the arms and of a sweep's points.
    """
    study = point.study
    runs = min(_MOST_HALVED, max(_FEWEST_HALVED, point.runs // 4))
    if point.runs < runs or 0 < point.index < len(study.runs) - 1:
        return
    for arm in dict.fromkeys([point.arms[0], point.arms[-1]]):
        if not polling_rules(point.plans[arm]):
            continue
        shift = None
        with suppress(InputError):  # a rule that cannot take another interval must not cost the finished study
            shift = halving_shift(study.experiment, point.index, arm, runs, study.measures(point.index, arm))
        if shift:
            yield PolledTooSeldom(arm, shift)
            return


def _died_out(point: Point) -> Iterator[DiedOut]:
    """Find the arms whose outbreaks often fail.

    An arm other than the baseline may stop an outbreak by a value that it sets. It counts only if chance decides there.
    """
    shares = {}
    for arm in [point.baseline] if point.compares_policies else point.arms:
        share = float(courses.died_out(point, arm).mean())
        if share >= MANY and (share <= 1 - MANY or arm == point.baseline):
            shares[arm] = share
    if shares:
        yield DiedOut(shares, courses.minor_size(point))


def _on_policies(point: Point, policies: list[Policy]) -> Iterator[Caution]:
    """Check that the policies acted, and at the right time. A policy gets at most one caution."""
    all_mistimed = []
    lifted_too_soon = []
    for policy in policies:
        share = len(point.spells(policy).by_run().run) / point.runs_with_spells
        if share <= 1 - MANY:
            yield SeldomInForce(policy, share)
        elif point.is_plateau(point.baseline):
            continue  # there is no wave to miss
        elif mistimed := _mistimed(point, policy):
            all_mistimed.append(mistimed)
        elif _peaks_after_its_end(point, policy):
            lifted_too_soon.append(policy)
    if len(all_mistimed) > _MOST_MISTIMED:
        yield ManyMistimed(list(dict.fromkeys(mistimed.policy.arm for mistimed in all_mistimed)))
    else:
        yield from all_mistimed
    if lifted_too_soon:
        yield Rebound(lifted_too_soon)


def _mistimed(point: Point, policy: Policy) -> Mistimed | None:
    """Tell how a policy misses the wave. That is the baseline's, since the policy may have reshaped its own arm's."""
    spells = point.spells(policy).by_run()
    spells = spells.where(~courses.died_out(point, point.baseline)[spells.run])
    if not len(spells.run):
        return None
    peak_times = point.values(point.baseline, "peak_time")[spells.run]
    start, end, peak_time = np.quantile([spells.start, spells.end, peak_times], 0.5, axis=1, method="lower")

    curves = point.curves[point.baseline]
    prevalence = point.prevalence(point.baseline, curves.mean)
    wave = prevalence / (prevalence.max() or 1)
    if (spells.start > peak_times).mean() >= _MOST:
        highest_to_come = wave[curves.times >= start].max(initial=np.interp(start, curves.times, wave))
        if highest_to_come < _LOW:
            return Mistimed(policy, "after the wave", start, end, peak_time)
        if policy.arm != point.baseline and wave[-1] < _NEAR_THE_TOP:
            return Mistimed(policy, "after the peak", start, end, peak_time)

    peak = point.effect(policy.arm, "peak")
    changed_the_peak = direction(peak) and abs(peak.difference) > _SMALL_EFFECT * peak.baseline
    ended_before_peak = ((spells.start < spells.end) & (spells.end < peak_times)).mean() >= _MOST
    highest_so_far = wave[curves.times <= end].max(initial=np.interp(end, curves.times, wave))
    if ended_before_peak and highest_so_far < _LOW and not (policy.lasts or changed_the_peak):
        return Mistimed(policy, "before the wave", start, end, peak_time)
    return None


def _peaks_after_its_end(point: Point, policy: Policy) -> bool:
    if policy.lasts or len(point.policies_of(policy.arm)) > 1:
        return False
    spells = point.spells(policy).by_run()
    peak_times = point.values(policy.arm, "peak_time")[spells.run]
    is_late = (spells.start < spells.end) & (peak_times > spells.end + 1)
    return bool(is_late.sum() >= _MOST * point.runs_with_spells)


def _later_peak_differs(point: Point, arm: str) -> Iterator[LaterPeakDiffers]:
    """Compare the later peak with the whole one, unless an endemic level already says what happens later."""
    tally = point.scenario.tallies.get(point.lead.name)
    if point.lead.role != "peak" and not (tally and tally.kind == "peak"):
        return  # the answer is about something else
    if "peak_after" not in point.measures[arm] or any(measure.role == "level" for measure in point.key_measures):
        return
    whole = point.effect(arm, "peak")
    late = point.effect(arm, "peak_after")
    gap = abs(late.difference / (late.baseline or 1) - whole.difference / (whole.baseline or 1))
    if direction(late) and (direction(late) != direction(whole) or gap > _SMALL_EFFECT):
        measure = Measure("peak", ("peak_after",), tuple(point.plans[arm].prevalent))
        yield LaterPeakDiffers(arm, change(point, arm, measure))
