"""Put the cautions in words."""

from typing import NamedTuple, assert_never

from agentepi.analysis import cautions
from agentepi.analysis.cautions import Caution
from agentepi.analysis.point import Point, Policy
from agentepi.report import changes
from agentepi.report.labels import Labels
from agentepi.report.wording import arms_named, capital, day, listed, number, percent, quoted, span, subject
from agentepi.study.estimates.intervals import FEWEST_RUNS


class Wording(NamedTuple):
    """A study says the `sentence`. A sweep says the `brief` once, and counts the points at which it holds."""

    brief: str
    sentence: str


def undoes_the_answer(caution: Caution) -> bool:
    """Tell whether a caution must be read before any number."""
    return isinstance(caution, cautions.Growing | cautions.NoCase)


def few_runs(runs: int, compares: bool) -> list[str]:
    """Warn of a study with too few runs for a range."""
    advice = f"Raise 'runs' to {FEWEST_RUNS} or more."
    if runs == 1:
        return [f"One run {'cannot tell an effect from chance' if compares else 'may be far from typical'}. {advice}"]
    if runs < FEWEST_RUNS:
        return [f"With only {runs} runs, another outbreak may well lie outside the ranges. {advice}"]
    return []


def wording(point: Point, caution: Caution) -> Wording:
    """Put one caution in words."""
    match caution:
        case cautions.NobodyInfected():
            states = listed(point.plans[point.baseline].prevalent, "or")
            sentence = f"Nobody is ever in {states}, so there is no wave. See 'initial'."
            return Wording("nobody is ever infected", sentence)
        case cautions.NoCase(arms):
            brief = f"{listed(map(quoted, arms))} never {'has' if len(arms) == 1 else 'have'} a case"
            advice = "Cases for every arm belong in 'initial' or the top-level 'interventions'."
            return Wording(brief, f"{brief}. {advice}")
        case cautions.Growing():
            return _growing(point, caution)
        case cautions.StillRunning():
            return _still_running(point, caution)
        case cautions.DiedOut():
            return _died_out(point, caution)
        case cautions.SeldomInForce():
            return _seldom_in_force(point, caution)
        case cautions.Mistimed():
            return _mistimed(point, caution)
        case cautions.ManyMistimed(arms):
            brief = f"in {arms_named(arms, len(point.arms))}, a policy began after the peak or ended before the wave"
            return Wording(brief, f"{capital(brief)}.")
        case cautions.Rebound(policies):
            if len(policies) == 1:
                brief = f"the peak comes after {_named(policies[0])} has ended"
            else:
                named = arms_named([policy.arm for policy in policies], len(point.arms))
                brief = f"in {named}, the peak comes after the policy has ended"
            return Wording(brief, capital(brief) + (" in most runs." if point.runs > 1 else "."))
        case cautions.LaterPeakDiffers(arm, change):
            story = f"{subject(arm)} {changes.briefly(change, Labels(point.scenario).measure(change.measure))}"
            brief = f"{quoted(arm)} has another effect on the peak if it is counted from the first intervention on"
            return Wording(
                brief, f"The result differs if the peak is counted only from the first intervention on: {story}."
            )
        case cautions.PolledTooSeldom():
            return _polled_too_seldom(point, caution)
        case cautions.Imprecise():
            return _imprecise(point)
    assert_never(caution)


def _in_arms(point: Point, arms: list[str], preposition: str = "in") -> str:
    return f" {preposition} {arms_named(arms, len(point.arms))}" if point.others else ""


def _growing(point: Point, caution: cautions.Growing) -> Wording:
    unfinished = f"the {'comparison' if point.others else 'study'} is unfinished"
    growing = f"the epidemic is still growing{_in_arms(point, list(caution.growth_by_arm))}"
    advice = " Raise 'time.end'." if caution.can_end else ""
    sentence = f"{capital(unfinished)}: at the end, on {day(point.end, point.start)}, {growing}.{advice}"
    return Wording(f"{unfinished}: at the end {growing}", sentence)


def _in_runs(point: Point, shares_by_arm: dict[str, float]) -> str:
    """Write, after a space, words such as "in 40% to 55% of the runs of 'open' and 'closed'"."""
    arms = list(shares_by_arm)
    shares = shares_by_arm.values()
    if point.runs == 1:
        return _in_arms(point, arms)
    runs = "every run" if min(shares) == 1 else f"{span(percent(min(shares)), percent(max(shares)))} of the runs"
    return f" in {runs}{_in_arms(point, arms, 'of')}"


def _still_running(point: Point, caution: cautions.StillRunning) -> Wording:
    missing = "Later infections are not counted"
    if caution.may_peak_later:
        missing += ", and the peak may be yet to come"
    where = _in_runs(point, caution.shares_by_arm)
    sentence = f"At the end, on {day(point.end, point.start)}, the epidemic is still running{where}. {missing}."
    return Wording("the epidemic is still running at the end", sentence)


def _died_out(point: Point, caution: cautions.DiedOut) -> Wording:
    size = f"with fewer than {caution.size:,} infections" if caution.size > 1 else "without infecting anyone"
    sentence = f"The outbreak dies out by itself{_in_runs(point, caution.shares_by_arm)}, {size}."
    if min(caution.shares_by_arm.values()) < 1:
        sentence += " The table counts these runs too."
    return Wording("many outbreaks die out by themselves", sentence)


def _named(policy: Policy) -> str:
    if policy.name != policy.arm:
        return f"the intervention {quoted(policy.name)} of {quoted(policy.arm)}"
    if subject(policy.arm) == f"the {policy.arm}":
        return subject(policy.arm)
    return f"the intervention {quoted(policy.name)}"


def _seldom_in_force(point: Point, caution: cautions.SeldomInForce) -> Wording:
    policy = caution.policy
    if policy.triggered and caution.share:
        fired = f"the trigger of {_named(policy)} fired in only"
        sentence = f"{capital(fired)} {percent(caution.share)} of the runs, and the means count them all."
        return Wording(f"{fired} some runs", sentence)
    if policy.triggered:
        brief = f"the trigger of {_named(policy)} never fired"
        return Wording(brief, f"{capital(brief)}, so it played no part in the result. See its 'when'.")
    brief = f"{_named(policy)} was never in force"
    if policy.earliest_start >= point.end:
        return Wording(brief, f"{capital(brief)}: the runs end on {day(point.end, point.start)}, before it starts.")
    return Wording(brief, f"{capital(brief)}: it ends as it starts.")


def _mistimed(point: Point, caution: cautions.Mistimed) -> Wording:
    policy = caution.policy
    name = _named(policy)
    whose = "" if policy.arm == point.baseline else f" of {quoted(point.baseline)}"
    on = "typically on" if policy.varies else "on"
    start = day(caution.start, point.start)
    peak = day(caution.peak_time, point.start, 2)
    if caution.how == "after the peak":
        sentence = f"began {on} {start}, after the peak{whose} on {peak}, too late to lower it"
    elif caution.how == "after the wave":
        sentence = f"missed the wave: it began {on} {start}, after the wave{whose} was over"
    else:
        end = day(caution.end, point.start)
        sentence = f"missed the wave: it ended {on} {end}, before the wave{whose} rose to its peak on {peak}"
    happened = "ended" if caution.how == "before the wave" else "came"
    return Wording(f"{name} {happened} {caution.how}", f"{capital(name)} {sentence}.")


def _polled_too_seldom(point: Point, caution: cautions.PolledTooSeldom) -> Wording:
    shift = caution.shift
    look = "looks" if len(shift.rules) == 1 else "look"
    brief = f"the result depends on how often {listed(map(quoted, shift.rules))} {look} at the run"
    whose = f" of {quoted(caution.arm)}" if point.others else ""
    return Wording(
        brief,
        f"{capital(brief)}: halving 'every' moves {Labels(point.scenario).measure(shift.measure)} from "
        f"{number(shift.usual)} to {number(shift.halved)}, on average over the first {shift.runs} runs{whose}. "
        "Unless the interval is part of the model, lower it until the result stops moving.",
    )


def _imprecise(point: Point) -> Wording:
    asked = point.study.experiment.scenario.precision
    assert asked is not None
    what = Labels(point.scenario).measure(asked.measure)
    brief = f"the precision asked for, ±{asked.within:g} on {what}, was not reached"
    lacking = [arm for arm in point.others if not point.effect(arm, asked.measure).has_interval]
    why = f": too few of them differ for an interval on {listed(map(quoted, lacking))}" if lacking else ""
    return Wording(brief, f"{capital(brief)} in {point.runs:,} runs{why}. Raise 'max_runs', or ask for less.")
