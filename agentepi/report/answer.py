"""What a study without a sweep found, in sentences."""

import math

import numpy as np

from agentepi.builtin.observers import Transmissions
from agentepi.report.point import Point, direction, unchanged
from agentepi.report.words import capital, counted, estimate, listed, measure, number, percent, quoted, subject
from agentepi.study.effects import Effect

_NOTABLE_SHIFT = 0.03  # in a layer's share of the infections


def answer(point: Point) -> list[str]:
    """Every arm's headline comes before any detail."""
    if not point.others:
        return _lone_arm(point) + _layers(point)
    opening = "In this one run, " if point.runs == 1 else ""
    headlines = [capital(opening + _headline(point, arm)) for arm in point.others]
    details = [sentence for arm in point.others for sentence in _details(point, arm)]
    return [*headlines, *_best(point), *details, *_layers(point)]


def size(effect: Effect) -> str:
    """Such as "31%, 95% interval 28 to 34". It is in people where a share would mislead."""
    sign = math.copysign(1, effect.difference)
    if effect.baseline > 0 and not effect.relative_low <= 0 <= effect.relative_high:
        ends = np.maximum([effect.relative_low, effect.relative_high], -1)
        value, low, high = estimate(100 * abs(effect.difference) / effect.baseline, *sorted(100 * sign * ends))
        value = (number(100 * abs(effect.difference) / effect.baseline, 2) if math.isnan(effect.low) else value) + "%"
    else:
        ends = sign * effect.low, sign * effect.high
        value, low, high = estimate(abs(effect.difference), min(ends), max(ends))
    return value if math.isnan(effect.low) else f"{value}, 95% interval {low} to {high}"


def verb(sign: int) -> str:
    return "lowers" if sign < 0 else "raises"


def change(effect: Effect, what: str) -> str:
    """What follows the name of an arm."""
    if unchanged(effect):
        return f"leaves {what} unchanged"
    if direction(effect):
        return f"{verb(direction(effect))} {what} by {size(effect)}"
    return f"has no clear effect on {what} ({_difference(effect)})"


def _difference(effect: Effect) -> str:
    return "a difference of {}, 95% interval {} to {}".format(*estimate(*effect[:3], sign="+"))


def _headline(point: Point, arm: str) -> str:
    peak, day = point.effect(arm, "peak"), point.effect(arm, "peak_time")
    days = counted(abs(day.difference), "day", figures=2)
    shift = f"delays it by {days}" if day.difference > 0 else f"brings it forward by {days}"
    if direction(peak) < 0 and day.difference < 0:  # the wave is cut short, not sped up
        shift = f"stops the rise {days} sooner"
    if _identical(point, arm):
        every = " in every run" if point.runs > 1 else ""
        return f"{subject(arm)} changes nothing: its peak and infections are those of {quoted(point.baseline)}{every}."
    if direction(peak) or unchanged(peak):
        return f"{subject(arm)} {change(peak, 'the peak')}" + (f", and {shift}." if direction(day) else ".")
    pair = f"{quoted(arm)} and {quoted(point.baseline)}"
    moved = f" {capital(subject(arm))} {shift.replace(' it ', ' the peak ')}." if direction(day) else ""
    return f"the {point.runs:,} runs cannot tell {pair} apart by the height of the peak: {_difference(peak)}.{moved}"


def _identical(point: Point, arm: str) -> bool:
    return all(unchanged(point.effect(arm, name)) for name in ("peak", "peak_time", "infections"))


def _best(point: Point) -> list[str]:
    """Which arm does best, and whether that is clear."""
    if len(point.others) < 2 or point.runs < 2:
        return []
    best, second = sorted(point.arms, key=lambda arm: point.mean(arm, "peak"))[:2]
    if point.baseline in (best, second):
        return []
    lead = point.effect(best, "peak", against=second)
    if direction(lead):
        return [f"Of the {len(point.arms)} arms, {quoted(best)} has the lowest peak."]
    return [f"The lowest peaks are those of {quoted(best)} and {quoted(second)}, which the runs cannot tell apart."]


def _details(point: Point, arm: str) -> list[str]:
    infections, cost = point.effect(arm, "infections"), point.effect(arm, "person_days_restricted")
    sentences, who = [], capital(subject(arm))
    if len(point.others) == 1 and not _identical(point, arm):
        own, base = (_peak(point, each) for each in (arm, point.baseline))
        mean = "On average the" if point.runs > 1 else "The"
        sentences.append(f"{mean} peak is {own}, against {base} in {quoted(point.baseline)}.")
    if not _identical(point, arm):
        sentences.append(f"{who} {change(infections, measure('infections'))}.")
    if cost.difference > 0:
        price = price_of_averting(point, arm)
        each = f", or {number(price, 2)} for each infection averted" if price else ""
        more = " more" if cost.baseline else ""
        sentence = f"costs {number(cost.difference)}{more} person-days under restriction{each}."
        sentences.append(f"{'It' if sentences else who} {sentence}")
    return [" ".join(sentences)] if len(point.others) > 1 and sentences else sentences


def price_of_averting(point: Point, arm: str) -> float | None:
    """Person-days under restriction for each infection averted, if the arm clearly averts any."""
    infections, cost = point.effect(arm, "infections"), point.effect(arm, "person_days_restricted")
    return cost.difference / -infections.difference if direction(infections) < 0 < cost.difference else None


def _peak(point: Point, arm: str) -> str:
    people = counted(point.mean(arm, "peak"), "person", "people")
    return f"{people} on day {number(point.mean(arm, 'peak_time'), 2)}"


def _lone_arm(point: Point) -> list[str]:
    arm = point.baseline
    who = f"in {' + '.join(point.plans[arm].prevalent)}"
    infections = counted(point.mean(arm, "infections"), "infection")
    among = f"among {counted(point.plans[arm].size, 'person', 'people')}"
    if point.runs == 1:
        sentences = [
            f"In this one run, the number {who} peaks at {_peak(point, arm)}.",
            f"It has {infections} {among}.",
        ]
    else:
        peaks, totals = (
            " to ".join(map(number, np.quantile(point.values(arm, name), [0.05, 0.95], method="nearest")))
            for name in ("peak", "infections")
        )
        sentences = [
            f"The number {who} peaks at {_peak(point, arm)}, on average over {point.runs:,} runs.",
            f"A run has {infections} {among} on average.",
            f"The middle 90% of the runs have peaks of {peaks}, and {totals} infections.",
        ]
    if cost := point.mean(arm, "person_days_restricted"):
        sentences.append(f"The restrictions cost {number(cost)} person-days.")
    return sentences


def _layers(point: Point) -> list[str]:
    """Where people were infected, if that was recorded."""
    observer = next((each for each in point.scenario.observers if isinstance(each, Transmissions)), None)
    if observer is None:
        return []
    rows, runs = point.study.first_rows(observer.name or observer.type, point.index)
    counts = rows.groupby(["arm", "layer"]).size().unstack(fill_value=0)
    shares = counts.div(counts.sum(axis=1), axis=0).drop(columns="", errors="ignore")
    if point.baseline not in shares.index or shares.shape[1] < 2:
        return []
    first = f" (in the first {counted(runs, 'run')})" if runs < point.runs else ""
    before, sentences = shares.loc[point.baseline], []
    for arm in (arm for arm in point.others if arm in shares.index):
        layer = (shares.loc[arm] - before).idxmax()
        if shares.at[arm, layer] - before[layer] > _NOTABLE_SHIFT:
            was, now = (counts.at[each, layer] / runs for each in (point.baseline, arm))
            sentences.append(
                f"{capital(subject(arm))} raises the share of the infections that happen on {quoted(layer)} from "
                f"{percent(before[layer])} to {percent(shares.at[arm, layer])}{first}. "
                f"Their number {'rises' if now > was else 'falls'} from {number(was)} to {number(now)} a run."
            )
    largest = listed(f"{percent(share)} on {quoted(layer)}" for layer, share in before.nlargest(4).items())
    return sentences or [f"Of the infections{f' in {quoted(point.baseline)}' * bool(point.others)}{first}: {largest}."]
