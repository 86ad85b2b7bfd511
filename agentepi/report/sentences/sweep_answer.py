"""Say what a sweep found: where an arm helps, where it harms, and what its best point costs."""

import numpy as np

from agentepi.analysis.findings import change
from agentepi.analysis.point import Point
from agentepi.report import changes
from agentepi.report.grid import Grid, Key
from agentepi.report.sentences.answer import cost_in_words
from agentepi.report.wording import capital, listed, number, quoted, span, subject, swept_value
from agentepi.study.estimates.effects import FEWEST_TO_TELL

_MOST_STRETCHES = 4


def answer(grid: Grid) -> list[str]:
    """Count the points at which each arm does well, and give the best of them."""
    lead = grid.lead.name
    if not grid.compares:
        return [_range_of_lone_arm(grid, lead)]
    if len(grid.arms) > 2:
        return [_ranking(grid), *_best_point(grid)]
    arm = grid.arms[1]
    return [f"{capital(subject(arm))} {_tally(grid, arm, lead)}.", *_best_point(grid)]


def findings(grid: Grid) -> list[str]:
    """Say where each arm harms: on the leading measure, or on another one while it helps on that."""
    if not grid.compares:
        return []
    return [sentence for arm in grid.shown_arms for sentence in (*_harm(grid, arm), *_price(grid, arm))]


def details(grid: Grid, name: str) -> list[str]:
    """Describe the figure of one measure."""
    if name not in grid.measures_of_disease:
        return []
    if not grid.compares:
        return [_range_of_lone_arm(grid, name)]
    sentences = []
    for arm in grid.shown_arms:
        sentence = f"{capital(subject(arm))} {_tally(grid, arm, name)}."
        for sign in (-1, 1):
            if region := _region(grid, grid.field(arm, name).sign == sign):
                sentence += f" It {_clearly(grid, changes.verb(sign))} {grid.called(name)} {region}."
        sentences.append(sentence)
    return sentences


def _clearly(grid: Grid, verb: str) -> str:
    return f"clearly {verb}" if min(grid.study.runs) >= FEWEST_TO_TELL else verb


def _range_of_lone_arm(grid: Grid, name: str) -> str:
    values = grid.field(grid.arms[0], name).value
    what = grid.called(name, explained=True)
    what = capital(what) if what.startswith("the ") else f"The number of {what}"
    if not np.ptp(values):
        return f"{what} is {number(values.max())} at all {values.size:,} points of the sweep."
    lowest, highest = (
        f"{number(values.flat[place])} at {grid.place(int(grid.points.flat[place]))}"
        for place in (values.argmin(), values.argmax())
    )
    return f"{what} ranges from {lowest} to {highest}{', on average' if max(grid.study.runs) > 1 else ''}."


def _ranking(grid: Grid) -> str:
    lead = grid.lead
    differences = [np.zeros(grid.points.shape), *(grid.field(arm, lead.name).value for arm in grid.arms[1:])]
    harm = lead.harm * np.array(differences).reshape(len(grid.arms), -1)
    is_best = harm == harm.min(axis=0)
    wins = is_best[:, is_best.sum(axis=0) == 1].sum(axis=1)
    counts = {quoted(grid.arms[arm]): wins[arm] for arm in np.argsort(-wins, kind="stable")}
    counts["several arms alike"] = grid.points.size - wins.sum()
    first, *rest = (f"in {who} at {count:,}" for who, count in counts.items() if count)
    parts = [f"{first} of the {grid.points.size:,} points", *rest]
    return f"The mean of {grid.called(lead.name)} is {'lowest' if lead.harm > 0 else 'highest'} {listed(parts)}."


def _tally(grid: Grid, arm: str, name: str) -> str:
    """Count the points of each kind, in words that follow the name of an arm."""
    field = grid.field(arm, name)
    what = grid.called(name, explained=True)
    total = grid.points.size
    counts = {
        "lowers {}": (field.sign < 0).sum(),
        "raises {}": (field.sign > 0).sum(),
        "leaves {} unchanged": (field.same == 1).sum(),
    }
    counts = {action: count for action, count in counts.items() if count}
    if not counts:
        return f"has no clear effect on {what} at any of the {total:,} points"
    (action, count), *rest = counts.items()
    share = f"all {total:,}" if count == total else f"{count:,} of the {total:,}"
    pronoun = "them" if what.startswith(("infections", "deaths")) else "it"
    parts = [f"{action.format(what)} at {share} points"]
    parts += [f"{action.format(pronoun)} at {count:,}" for action, count in rest]
    undecided = field.undecided.sum()
    return listed(parts) + (f"; at {undecided:,} the effect is not clear" if undecided else "")


def _best_point(grid: Grid) -> list[str]:
    found = grid.largest(grid.lead.name, -grid.lead.harm)
    if found is None:
        return []
    arm, index = found
    point = Point(grid.study, index)
    who = "It" if len(grid.arms) == 2 else capital(subject(arm))
    size = changes.how_much(change(point, arm, grid.lead), with_both_means=False)
    cost = "".join(f"; there it {words}" for words in cost_in_words(point, arm))
    return [f"{who} helps most at {grid.place(index)}: {size}{cost}."]


def _harm(grid: Grid, arm: str) -> list[str]:
    field = grid.field(arm, grid.lead.name)
    index = grid.extreme(field, grid.lead.harm)
    if index is None:
        return []
    harms = field.sign == grid.lead.harm
    effect = changes.with_means(change(Point(grid.study, index), arm, grid.lead), grid.called(grid.lead.name))
    worst = f"at {grid.place(index)}, where it {effect}"
    who = capital(subject(arm))
    if harms.sum() == 1:
        return [f"{who} {_clearly(grid, 'harms')} {worst}."]
    if region := _region(grid, harms):
        return [f"{who} {_clearly(grid, 'harms')} {region}, and most {worst}."]
    return [f"{who} harms most {worst}."]


def _price(grid: Grid, arm: str) -> list[str]:
    helps = grid.field(arm, grid.lead.name).sign == -grid.lead.harm
    parts = []
    for name in grid.measures_of_disease[1:]:
        harms = grid.field(arm, name).sign == grid.harm_of(name)
        if count := int((harms & helps).sum()):
            parts.append(f"{changes.verb(grid.harm_of(name))} {grid.called(name)} at {count:,}")
    return [f"Among the points where {subject(arm)} helps, however, it {listed(parts)}."] if parts else []


def _region(grid: Grid, chosen: np.ndarray) -> str:
    """Give the values of each key that the chosen points have, unless that rules out nothing or takes many words."""
    limits = []
    for axis, key in enumerate(grid.keys):
        seen = np.array([part.any() for part in np.moveaxis(chosen, axis, 0)])
        if not seen.any() or seen.all():
            continue
        if values := _values(key, seen):
            limits.append(f"{key.label} is {values}")
    if not limits:
        return ""
    return f"where {listed(limits)}" if len(grid.keys) == 1 else f"only where {listed(limits)}"


def _values(key: Key, seen: np.ndarray) -> str:
    """Write some of a key's values, with neighbours as one stretch, as in "1 to 4 or 9"."""
    places = np.flatnonzero(seen)
    if key.numeric or key.days:
        stretches = np.split(places, np.flatnonzero(np.diff(places) > 1) + 1)
    else:
        stretches = np.split(places, len(places))
    if len(stretches) > _MOST_STRETCHES:
        return ""
    ends = [(swept_value(key.values[stretch[0]]), swept_value(key.values[stretch[-1]])) for stretch in stretches]
    return listed((span(first, last) for first, last in ends), "or")
