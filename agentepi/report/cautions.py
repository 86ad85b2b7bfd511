"""What a reader must know before trusting the answer at one point."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from agentepi.report.answer import change
from agentepi.report.point import Point, Policy, direction
from agentepi.report.words import capital, listed, measure, number, percent, quoted, subject

_MANY = 0.1  # of the runs
_MOST = 0.75
_LOW = 0.1  # of the peak: below this, a wave has not begun or is over
_SMALL_EFFECT = 0.1
_FEW_RUNS = 10


class Caution(NamedTuple):
    """A sweep states `kind` once, and counts the points at which it holds."""

    kind: str
    sentence: str


def cautions(point: Point) -> list[Caution]:
    if not any(point.values(arm, "peak").any() or point.values(arm, "infections").any() for arm in point.arms):
        states = listed(point.plans[point.baseline].prevalent, "or")
        return [Caution("nobody is ever infected", f"Nobody is ever in {states}, so there is no wave. See 'initial'.")]
    found = [*_died_out(point)]
    for policy in point.policies:
        found += _never_began(point, policy) or _missed(point, policy) or _rebound(point, policy)
    for arm in point.others:
        found += _other_story(point, arm)
    return [*found, *_still_running(point), *_imprecise(point)]


def few_runs(runs: int, compares: bool) -> list[str]:
    if runs == 1:
        doubt = "cannot tell an effect from chance" if compares else "may be far from typical"
        return [f"One run {doubt}. Raise 'runs' to get intervals."]
    return [f"Intervals from only {runs} runs are rough. Raise 'runs'."] if runs < _FEW_RUNS and compares else []


def _in_many_runs(point: Point, flags: dict[str, np.ndarray]) -> str:
    """Such as "in 40% of the runs of 'open' and 55% of 'closed'"; "" if no arm has many."""
    arms: dict[str, list[str]] = {}
    for arm, flagged in flags.items():
        if flagged.mean() >= _MANY:
            arms.setdefault("all" if flagged.all() else percent(flagged.mean()), []).append(quoted(arm))
    parts = []
    for share, names in arms.items():
        whose = "every arm" if len(names) == len(point.arms) else listed(names)
        if point.runs == 1:
            parts.append(whose if point.others else "this run")
        else:
            parts.append(f"{share} of {'those' if parts else 'the runs'}" + f" of {whose}" * bool(point.others))
    return f"in {listed(parts)}" if parts else ""


def _minor_size(point: Point) -> int:
    """An outbreak that fails stays below about N^(2/3) cases, even at the threshold."""
    people = point.plans[point.baseline].size
    return int(float(f"{math.ceil(min(people / 10, people ** (2 / 3))):.1g}"))


def _failed(point: Point, arm: str) -> np.ndarray:
    return point.extinct(arm) & (point.values(arm, "infections") < _minor_size(point))


def _died_out(point: Point) -> Iterator[Caution]:
    flags = {arm: _failed(point, arm) for arm in point.arms if point.values(arm, "peak").any()}
    if where := _in_many_runs(point, flags):
        limit = _minor_size(point)
        size = f"with fewer than {limit:,} infections" if limit > 1 else "without infecting anyone"
        # Where only the other arms' outbreaks fail, that is their effect, and no fault of the study.
        mixed = point.baseline in flags and _MANY <= float(flags[point.baseline].mean()) < 1
        advice = " The means mix those runs with the real outbreaks; more first cases make them rarer." * mixed
        yield Caution("many runs died out early", f"The epidemic died out early, {size}, {where}.{advice}")


def _named(policy: Policy) -> str:
    if policy.name == policy.arm and not subject(policy.arm).startswith("the arm"):
        return subject(policy.arm)
    return f"the intervention {quoted(policy.name)}" + f" of {quoted(policy.arm)}" * (policy.name != policy.arm)


def _never_began(point: Point, policy: Policy) -> list[Caution]:
    share, name = len(point.spells(policy).by_run().run) / point.runs_with_spells, _named(policy)
    if share > 1 - _MANY:
        return []
    if share and policy.triggered:
        sentence = f"The trigger of {name} fired in only {percent(share)} of the runs, and the means count them all."
        return [Caution(f"the trigger of {name} fired in only some runs", sentence)]
    if policy.triggered:
        kind = f"the trigger of {name} never fired"
        return [Caution(kind, f"{capital(kind)}, so it missed the wave. See its 'when'.")]
    late = min(part.start for part in policy.parts) >= point.end
    why = f"the runs end on day {number(point.end)}, before it starts" if late else "it ends as it starts"
    return [Caution(f"{name} was never in force", f"{capital(name)} was never in force: {why}.")]


def _missed(point: Point, policy: Policy) -> list[Caution]:
    """The wave is the baseline's, since the intervention may have reshaped its own arm's."""
    spells, name = point.spells(policy).by_run(), _named(policy)
    runs, starts, ends = spells.where(~_failed(point, point.baseline)[spells.run])
    if not len(runs):
        return []
    peak_days = point.values(point.baseline, "peak_time")[runs]
    start, end, peak_day = np.median([starts, ends, peak_days], axis=1)
    whose = "" if policy.arm == point.baseline else f" of {quoted(point.baseline)}"
    on = "typically on day" if policy.varies else "on day"
    if (starts > peak_days).mean() >= _MOST and (policy.arm != point.baseline or _level(point, start) < _LOW):
        if _level(point, start) < _LOW:
            sentence = f"it began {on} {number(start)}, after the wave{whose} was over"
            return [Caution(f"{name} came after the wave", f"{capital(name)} missed the wave: {sentence}.")]
        if _level(point, point.end) < _MOST:  # on a plateau the highest day is a matter of chance
            sentence = f"began {on} {number(start)}, after the peak{whose} on day {number(peak_day, 2)}"
            return [Caution(f"{name} came after the peak", f"{capital(name)} {sentence}, too late to lower it.")]
    peak = point.effect(policy.arm, "peak")
    helped = direction(peak) and abs(peak.difference) > _SMALL_EFFECT * peak.baseline
    lifted = not policy.lasts and ((starts < ends) & (ends < peak_days)).mean() >= _MOST
    if lifted and not helped and _level(point, end, before=True) < _LOW:
        sentence = f"it ended {on} {number(end)}, before the wave{whose} rose to its peak on day {number(peak_day, 2)}"
        return [Caution(f"{name} ended before the wave", f"{capital(name)} missed the wave: {sentence}.")]
    return []


def _level(point: Point, time: float, before: bool = False) -> float:
    """The baseline's highest mean prevalence from `time` on, or up to it, as a share of its highest of all."""
    curves = point.curves[point.baseline]
    prevalence = point.prevalence(point.baseline, curves.mean)
    part = prevalence[curves.times <= time if before else curves.times >= time]
    return float(part.max(initial=np.interp(time, curves.times, prevalence)) / (prevalence.max() or 1))


def _other_story(point: Point, arm: str) -> Iterator[Caution]:
    if not point.policies:
        return
    whole, late = point.effect(arm, "peak"), point.effect(arm, "peak_after")
    gap = abs(late.difference / (late.baseline or 1) - whole.difference / (whole.baseline or 1))
    if direction(late) and (direction(late) != direction(whole) or gap > _SMALL_EFFECT):
        story = f"{subject(arm)} {change(late, 'the peak')}"
        yield Caution(
            f"{quoted(arm)} has another effect on 'peak_after', counted from the first intervention on, than on 'peak'",
            f"Counted only from the first intervention on, the story differs: {story}.",
        )


def _rebound(point: Point, policy: Policy) -> list[Caution]:
    """An intervention that met the wave, but was lifted before the peak."""
    if policy.lasts or sum(other.arm == policy.arm for other in point.policies) > 1:
        return []
    runs, starts, ends = point.spells(policy).by_run()
    late = ((starts < ends) & (point.values(policy.arm, "peak_time")[runs] > ends + 1)).sum() / point.runs_with_spells
    kind = f"the peak comes after {_named(policy)} has ended"
    sentence = capital(kind) + (f", in {percent(late)} of the runs." if point.runs > 1 else ".")
    return [Caution(kind, sentence)] if late >= _MOST else []


def _still_running(point: Point) -> Iterator[Caution]:
    finals = {arm: point.final(arm, point.plans[arm].prevalent) for arm in point.arms}
    flags = {arm: final > _LOW * point.values(arm, "peak") for arm, final in finals.items()}
    if where := _in_many_runs(point, flags):
        rising = any((flags[arm] & (point.values(arm, "peak_time") > 0.95 * point.end)).mean() > 0.25 for arm in flags)
        lost = "Later infections are not counted" + (", and the peak may be yet to come" if rising else "")
        sentence = f"The epidemic was still running at the end, on day {number(point.end)}, {where}. {lost}."
        yield Caution("the epidemic was still running at the end", sentence)


def _imprecise(point: Point) -> Iterator[Caution]:
    asked = point.study.experiment.scenario.precision
    if asked and not point.study.precise[point.index]:
        kind = f"the precision asked for, ±{asked.within:g} on {measure(asked.measure)}, was not reached"
        yield Caution(kind, f"{capital(kind)} in {point.runs:,} runs. Raise 'max_runs', or ask for less.")
