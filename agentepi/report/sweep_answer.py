"""What a sweep found, in sentences: where an arm helps, and where it harms."""

import numpy as np

from agentepi.report.answer import size, verb
from agentepi.report.grid import Field, Grid, Key
from agentepi.report.words import capital, listed, measure, number, subject, swept_value

_MOST_STRETCHES = 4
_UNCLEAR = "the runs cannot tell the arms apart"


def sweep_answer(grid: Grid) -> list[str]:
    if not grid.compares:
        return [_span(grid, name) for name in ("peak", "infections")]
    sentences = []
    for arm in grid.shown_arms:
        peak = grid.field(arm, "peak")
        sentences.append(f"{capital(subject(arm))} {_tally(grid, peak, 'peak')}.")
        sentences += [sentence for sign in (-1, 1) if (sentence := _where(grid, arm, peak, sign))]
        for name in ("peak_after", "infections"):
            if name in grid.measures:
                field = grid.field(arm, name)
                harm = _region(grid, field.sign > 0)
                where = f" It clearly raises {'them' if name == 'infections' else 'that peak'} {harm}." * bool(harm)
                sentences.append(f"{capital(subject(arm))} {_tally(grid, field, name)}.{where}")
    return sentences


def _span(grid: Grid, name: str) -> str:
    values = grid.field(grid.arms[0], name).value
    what = "The peak" if name == "peak" else "The number of infections"
    if not np.ptp(values):
        return f"{what} is {number(values.max())} at all {values.size:,} points of the sweep."
    lowest, highest = (
        f"{number(values.flat[place])} at {grid.place(int(grid.points.flat[place]))}"
        for place in (values.argmin(), values.argmax())
    )
    return f"{what} ranges from {lowest} to {highest}" + (", on average." if max(grid.study.runs) > 1 else ".")


def _tally(grid: Grid, field: Field, name: str) -> str:
    """What follows the name of an arm."""
    same = (field.value == 0) & ~(field.high > field.low)
    counts = {
        "lowers {}": (field.sign < 0).sum(),
        "raises {}": (field.sign > 0).sum(),
        "leaves {} unchanged": same.sum(),
    }
    total, unclear = grid.points.size, ((field.sign == 0) & ~same).sum()
    parts: list[str] = []
    for action, count in counts.items():
        if count and parts:
            parts.append(f"{action.format('them' if name == 'infections' else 'it')} at {count:,}")
        elif count:
            share = f"all {total:,}" if count == total else f"{count:,} of the {total:,}"
            parts.append(f"{action.format(measure(name))} at {share} points")
    if not parts:
        return f"has no clear effect on {measure(name)} at any of the {total:,} points: {_UNCLEAR}"
    return listed(parts) + f"; at {unclear:,} {_UNCLEAR}" * bool(unclear)


def _where(grid: Grid, arm: str, field: Field, sign: int) -> str:
    point = grid.extreme(field, sign)
    if point is None:
        return ""
    does = "It" + " clearly" * (max(grid.study.runs) > 1) + (" helps" if sign < 0 else " harms")
    region = _region(grid, field.sign == sign)
    most = f"at {grid.place(point)}, where it {verb(sign)} the peak by {size(grid.effect(point, arm, 'peak'))}"
    if (field.sign == sign).sum() == 1:
        return f"{does} {most}."
    return f"{does} {region}, and most {most}." if region else f"{does.replace(' clearly', '')} most {most}."


def _region(grid: Grid, chosen: np.ndarray) -> str:
    """The values of each key that the chosen points have; "" if that rules out nothing or takes too many words."""
    limits = []
    for axis, key in enumerate(grid.keys):
        seen = np.array([part.any() for part in np.moveaxis(chosen, axis, 0)])
        if seen.any() and not seen.all() and (values := _values(key, seen)):
            limits.append(f"{key.name} is {values}")
    return f"{'only ' * (len(grid.keys) > 1)}where {listed(limits)}" if limits else ""


def _values(key: Key, seen: np.ndarray) -> str:
    places = np.flatnonzero(seen)
    stretches = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1) if key.numeric else places[:, None]
    ends = [dict.fromkeys(swept_value(key.values[place]) for place in stretch[[0, -1]]) for stretch in stretches]
    return listed(map(" to ".join, ends), "or") if len(ends) <= _MOST_STRETCHES else ""
