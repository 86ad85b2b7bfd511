"""Say what a search found, and what could change that."""

from collections.abc import Iterator

import numpy as np

from agentepi.analysis.findings import Change, change_between, direction
from agentepi.analysis.measures import COST, Measure
from agentepi.report import changes, wording
from agentepi.report.labels import Labels
from agentepi.report.wording import capital, counted, estimate, listed, number, percent, quoted
from agentepi.searching.axes import Axis, Place
from agentepi.searching.fragility import OF_THE_GAIN, OF_THE_MEAN, Profile
from agentepi.searching.job import Found
from agentepi.searching.judging import Judged
from agentepi.searching.postponing import Postponed
from agentepi.searching.problem import Aim, Limit
from agentepi.searching.tables import cell

_SLIPS = {
    "start": ("Starting", "earlier", "later"),
    "end": ("Ending", "earlier", "later"),
    "duration": ("Lasting", "less", "more"),
}


def value(axis: Axis, index: int) -> str:
    """Return one of an axis's values in words."""
    return wording.swept_value(cell(axis, index))


def key(found: Found, axis: Axis) -> str:
    """Return the words for a varied key."""
    return Labels(found.experiment.scenario).of(axis.name)


def schedule(found: Found, place: Place) -> str:
    """Return a schedule as its keys with their values."""
    pairs = zip(found.problem.axes, place, strict=True)
    return listed(f"{key(found, axis)} = {value(axis, index)}" for axis, index in pairs)


def measure(found: Found, name: str) -> str:
    """Return the words for a measure."""
    return Labels(found.experiment.scenario).measure(name)


def heading(found: Found, name: str) -> str:
    """Return the words for a measure at the head of a column, or on an axis."""
    return Labels(found.experiment.scenario).heading(name)


def gain(found: Found, judged: Judged, aim: Aim) -> Change:
    """Compare a schedule with the reference on one aim."""
    is_peak = aim.measure in ("peak", "peak_after")
    aimed_at = Measure("peak" if is_peak else "outcome", (aim.measure,), harm=aim.sign)
    return change_between(found.reference.samples[aim.measure], judged.samples[aim.measure], aimed_at)


def benefits(found: Found) -> list[Aim]:
    """Return the aims without the cost, unless that is the only one."""
    return [aim for aim in found.problem.aims if aim.measure != COST] or found.problem.aims


def reference(found: Found) -> str:
    """Return the words for what the winner is compared with."""
    first = found.experiment.arms[0]
    return "the scenario as written" if first == found.problem.arm else f"the arm {quoted(first)}"


def reference_name(found: Found) -> str:
    """Return a short name for what the winner is compared with, for a row or a line."""
    first = found.experiment.arms[0]
    return "as written" if first == found.problem.arm else first


def effort(found: Found) -> str:
    """Say how many schedules and runs the search took."""
    return f"{counted(len(found.tried.measures), 'schedule')} in {counted(found.runs, 'run')}"


def answer(found: Found) -> list[str]:
    """Return the best schedule, what it gains, and what it costs."""
    return [*_headline(found), _effect(found)]


def findings(found: Found) -> list[str]:
    """Say whether the best schedule meets the bounds, and how closely it must be kept."""
    sentences = [*_knee(found), *_bounds(found), *_draws(found)]
    if len(found.trade_off) < 2:  # the knee of a trade-off is a matter of judgement, so that missing it is no loss
        sentences += if_it_is_missed(found)
    return sentences


def if_it_is_missed(found: Found) -> list[str]:
    """Say what a few days either way cost, and which values are nearly as good."""
    if not found.was_feasible:
        return []
    return [*(sentence for profile in found.profiles for sentence in _slips(found, profile)), *_ranges(found)]


def warnings(found: Found) -> list[str]:
    """Return what could change the answer, the gravest first."""
    return [*_rival(found), *_postponed(found), *_harms(found), *_on_ends(found), *_rough(found), *_impossible(found)]


def _the_bounds(found: Found) -> str:
    return "the bounds" if len(found.problem.limits) > 1 else "the bound"


def _headline(found: Found) -> Iterator[str]:
    best = schedule(found, found.winner.place)
    aims = found.problem.aims
    names = [measure(found, aim.measure) for aim in aims]
    if not found.was_feasible:
        yield f"No schedule that was tried meets {_the_bounds(found)}."
        yield f"The nearest has {best}."
    elif len(found.trade_off) > 1:
        which = "The best balance" if len(found.trade_off) > 2 else "One end of the trade-off"
        yield f"{which} between {listed(names)} has {best}."
    elif found.is_flat:
        yield f"Every schedule that was tried gave the same result for {listed(names)}, so none is best."
        yield f"One of them has {best}."
    elif len(aims) > 1:
        yield f"The best schedule for both {listed(names)} has {best}."
    else:
        yield f"The best schedule for {names[0]} has {best}."


def _knee(found: Found) -> Iterator[str]:
    if len(found.trade_off) > 2:
        yield "The best balance is the knee of the trade-off, where more of one aim begins to cost much of the other."


def _draws(found: Found) -> Iterator[str]:
    drawn = found.experiment.variant(0, found.problem.arm).drawn
    names = [name for name in drawn if f"parameters.{name}" not in found.best]
    if names:
        yield f"All means are over the draws of {listed(map(Labels(found.experiment.scenario).parameter, names))}."


def _effect(found: Found) -> str:
    """Say what the winner does to the aims, and what it costs, on runs that played no part in choosing it."""
    first, *others = benefits(found)
    parts = [changes.in_full(gain(found, found.winner, first), measure(found, first.measure))]
    parts += [changes.briefly(gain(found, found.winner, aim), measure(found, aim.measure)) for aim in others]
    if first.measure != COST:
        added = found.winner.against(found.reference, COST).difference
        parts.append(changes.cost(found.winner.mean(COST), added))
    return f"Against {reference(found)}, it {', and '.join(parts)}."


def bound(limit: Limit) -> str:
    """Return a bound in words, such as "at most 165"."""
    return f"{'at most' if limit.sign > 0 else 'at least'} {number(limit.level, 6)}"


def _bounds(found: Found) -> Iterator[str]:
    for limit in found.problem.limits:
        values = found.winner.samples[limit.measure].values
        name = measure(found, limit.measure)
        interval = found.winner.interval(limit.measure)
        mean, low, high = estimate(values.mean(), interval.low, interval.high)
        if interval.high > interval.low:
            mean += f" (95% interval {low} to {high})"
        facts = f"the mean is {mean}, and should be {bound(limit)}"
        if limit.excess(values.mean()) > 0:
            opening = "Unlike in the search, on the new runs it" if found.was_feasible else "It"
            yield f"{opening} misses the bound on {name}: {facts}."
            continue
        may_break_it = (limit.excess(np.array(interval)) > 0).any()
        reservation = ", though not clearly" if may_break_it else ""
        sentence = f"It meets the bound on {name}{reservation}: {facts}."
        share_beyond = float((limit.excess(values) > 0).mean())
        if share_beyond:
            sentence += f" The chance that one outbreak breaks it is {percent(share_beyond)}."
        yield sentence


def _has_gain(found: Found, aim: Aim) -> bool:
    return found.winner.against(found.reference, aim.measure).sign == -aim.sign


def _loss(found: Found, neighbour: Judged) -> str:
    """Say what a neighbour does to the first aim, and to the bounds."""
    words = _change_of_aim(found, neighbour)
    broken = [measure(found, limit.measure) for limit in neighbour.newly_broken(found.winner, found.problem.limits)]
    if broken:
        words += f" and breaks the bound on {listed(dict.fromkeys(broken))}"
    return words


def _change_of_aim(found: Found, neighbour: Judged) -> str:
    aim = found.problem.aims[0]
    effect = neighbour.against(found.winner, aim.measure)
    name = measure(found, aim.measure)
    if effect.unchanged:
        return f"leaves {name} unchanged"
    asides = []
    if _has_gain(found, aim) and effect.difference * aim.sign > 0:
        share = abs(effect.difference / found.winner.against(found.reference, aim.measure).difference)
        asides.append(f"{percent(share)} of the gain" if share < 1 else "the whole gain")
    if not effect.sign and effect.mostly_along:
        asides.append(f"the mean is uncertain: {changes.in_most_runs(effect)}")
    elif not effect.sign:
        asides.append("chance could explain it")
    verb = "raises" if effect.difference > 0 else "lowers"
    words = f"{verb} {name} by {number(abs(effect.difference), 2)}"
    if asides:
        words += f" ({', though '.join(asides)})"
    return words


def _is_worth_telling(found: Found, neighbour: Judged) -> bool:
    """Tell whether a neighbour differs from the winner clearly or by much on the first aim, or breaks a bound."""
    aim = found.problem.aims[0].measure
    effect = neighbour.against(found.winner, aim)
    is_large = abs(effect.difference) > found.tolerances[aim]
    return bool(direction(effect) or is_large or neighbour.newly_broken(found.winner, found.problem.limits))


def _slips(found: Found, profile: Profile) -> Iterator[str]:
    """Say, for a key that is a time, what it costs to miss it by some days either way."""
    axis = profile.axis
    if not axis.role or axis.numbers is None:
        return
    verb, *ways = _SLIPS.get(axis.role, (f"Setting {key(found, axis)}", "earlier", "later"))
    parts = []
    for side, way in zip((-1, 1), ways, strict=True):
        slips = [index for index in profile.slips if side * (index - profile.centre) > 0 and index in profile.judged]
        if slips and _is_worth_telling(found, profile.judged[slips[0]]):
            days = counted(abs(axis.numbers[slips[0]] - axis.numbers[profile.centre]), "day")
            parts.append(f"{days} {way} {_loss(found, profile.judged[slips[0]])}")
    in_this_role = [other for other in found.problem.axes if other.role == axis.role]
    if axis.role in _SLIPS and len(in_this_role) > 1:
        verb = f"For {key(found, axis)}, {verb.lower()}"
    if parts:
        yield f"{verb} {'; '.join(parts)}."


def nearly_as_good(profile: Profile) -> str:
    """Say which values of one key are nearly as good as the winner's."""
    axis = profile.axis
    indices = profile.nearly_as_good
    if len(set(indices)) == 1:
        return f"only at {value(axis, indices[0])}"
    if axis.numbers is None:
        return "at " + listed((value(axis, index) for index in indices), "or")
    words = f"from {value(axis, indices[0])} to {value(axis, indices[1])}"
    if indices == [0, axis.last]:
        words += " (its whole range)"
    return words


def tolerance(found: Found) -> str:
    """Say what "nearly as good" means in this search."""
    losses = []
    for aim in found.problem.aims:
        share = f"{percent(OF_THE_GAIN)} of the gain" if _has_gain(found, aim) else percent(OF_THE_MEAN)
        losses.append(f"{share} in {measure(found, aim.measure)}")
    words = f"losing at most {listed(losses)}"
    if found.problem.limits:
        words += ", within the bounds"
    return words


def _ranges(found: Found) -> Iterator[str]:
    if found.profiles and not found.is_flat:
        ranges = [f"{key(found, profile.axis)} {nearly_as_good(profile)}" for profile in found.profiles]
        singly = ", with one key changed at a time" if len(found.profiles) > 1 else ""
        yield f"It is nearly as good with {', or with '.join(ranges)}. That means {tolerance(found)}{singly}."


def alerts(found: Found) -> list[str]:
    """Return what must be read before the answer."""
    if found.open_rival is None:
        return []
    return ["The search is unsure of its answer, since a quite different schedule may be better."]


def _rival(found: Found) -> Iterator[str]:
    if found.open_rival is not None:
        rival = f"Schedules near {schedule(found, found.open_rival)} would do better"
        yield f"{rival}, and the runs do not rule out that they meet {_the_bounds(found)}. Raise 'budget'."


def _postponed(found: Found) -> Iterator[str]:
    winners_losses = [loss for loss in found.postponed if loss.place == found.winner.place]
    for loss in winners_losses:
        yield _pushed(found, loss)
    others = {loss.place for loss in found.postponed} - {found.winner.place}
    if others:
        count = f"{len(others)} more" if winners_losses else f"{len(others)}"
        some = f"{count} of the {len(found.trade_off)} schedules on the trade-off"
        owe = "gain partly" if len(others) > 1 else "gains partly"
        yield f"{some} {owe} by pushing cases past the end of the run. Raise time.end, and search again."


def _pushed(found: Found, late: Postponed) -> str:
    name = measure(found, late.measure)
    advice = "Raise time.end, and search again."
    longer = f"with runs to {wording.day(late.end, found.start)}"
    if late.limit:
        rise = f"{longer}, the mean goes from {number(late.mean)} to {number(late.later_mean)}"
        how = "by pushing the wave past the end of the run" if late.gain > 0 else "because the run ends"
        return f"It meets the bound on {name} only {how}: {rise}. {advice}"
    kept = late.later_gain / late.gain
    if kept < 0.1:
        how = "only"
    elif kept < 0.5:
        how = "mostly"
    else:
        how = "partly"
    left = f"{percent(kept)} of the gain in {name} is left" if kept > 0 else f"none of the gain in {name} is left"
    return f"It wins {how} by pushing the wave past the end of the run: {longer}, {left}. {advice}"


def _harms(found: Found) -> Iterator[str]:
    aim = found.problem.aims[0]
    if found.is_flat:
        yield f"Check that the varied keys act on the arm {quoted(found.problem.arm)} before the run ends."
    elif found.was_feasible and not found.problem.limits and len(found.trade_off) < 2 and not _has_gain(found, aim):
        yield f"No schedule was found that clearly beats {reference(found)}, so the choice among them may be chance."


def _on_ends(found: Found) -> Iterator[str]:
    """Say where the winner lies at an end of its range, unless the key can go no further or all of it is as good."""
    if found.is_flat:
        return
    indifferent = [profile.axis for profile in found.profiles if profile.nearly_as_good == [0, profile.axis.last]]
    if not found.was_feasible:
        which = "nearest"
    elif len(found.trade_off) > 1:
        which = "chosen"
    else:
        which = "best"
    for axis, end in found.on_ends:
        if axis in indifferent or end not in axis.open_ends:
            continue
        index = found.winner.place[found.problem.axes.index(axis)]
        place = f"{'on' if index == end else 'beside'} the {'upper' if end else 'lower'} bound of its range"
        yield f"The {which} {key(found, axis)} lies {place}, {value(axis, end)}. A better value may lie beyond it."


def _rough(found: Found) -> Iterator[str]:
    if not found.was_feasible:
        return
    better = found.better_neighbour
    if better:
        other = schedule(found, better.place)
        yield f"On the new runs, {other} does clearly better, so the search fell short. Give it a larger 'budget'."
    if found.is_noisy:
        yield (
            "Chance blurs the differences between similar schedules, so the values that count as nearly as good are "
            "rough. Raise 'runs' to sharpen them."
        )


def _impossible(found: Found) -> Iterator[str]:
    faults = found.tried.faults
    if faults:
        place, cause = next(iter(faults.items()))
        some = counted(len(faults), "schedule was", "schedules were")
        yield f"{capital(some)} impossible and left out, such as {schedule(found, place)}: {cause}"
