"""The figures of a search."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator

from agentepi.report.figures import drawing, line_labels
from agentepi.report.figures.drawing import GREY, Entries, colour, plain_numbers, wrapped
from agentepi.report.figures.search_curves import curves_figure
from agentepi.report.figures.style import StyledFigure, styled
from agentepi.report.sentences import search_text as text
from agentepi.report.wording import capital
from agentepi.searching.axes import DATE, SHARE, Axis
from agentepi.searching.fragility import Profile
from agentepi.searching.job import Found

_FAINT = "#BBBBBB"
_STAR: dict[str, Any] = {"marker": "*", "ms": 15, "color": colour(1), "mec": "white", "ls": "", "zorder": 5}
_REFERENCE: dict[str, Any] = {"color": GREY, "ls": drawing.DASHES[1], "lw": 1.2}
_NEARLY_AS_GOOD: dict[str, Any] = {"color": colour(2), "alpha": 0.15, "lw": 0}
_BREAKING: dict[str, Any] = {"marker": "o", "ls": "", "mfc": "white", "mec": colour(0), "ms": 5}
_MOST_TICKS = 6


def main_figure(found: Found) -> StyledFigure:
    """Draw the figure of the first screen."""
    return trade_off_figure(found) if found.trade_off else curves_figure(found)


def _name_of_winner(found: Found) -> str:
    return "Chosen" if found.was_feasible else "Nearest"


@styled()
def trade_off_figure(found: Found) -> StyledFigure:
    """Draw one aim against the other, for every schedule that was tried and for those that none beats."""
    figure = StyledFigure()
    up, across = (aim.measure for aim in found.problem.aims)
    (axes,) = drawing.panels(figure, [""])
    figure.set_figheight(3.9)
    entries = _draw_tried(axes, found, found.tried.means(across), found.tried.means(up), _FAINT)

    x = [judged.mean(across) for judged in found.trade_off]
    y = [judged.mean(up) for judged in found.trade_off]
    (line,) = axes.plot(x, y, "o-", color=colour(0), ms=4)
    axes.vlines(x, *np.array([judged.interval(up) for judged in found.trade_off]).T, color=colour(0), lw=1)
    axes.hlines(y, *np.array([judged.interval(across) for judged in found.trade_off]).T, color=colour(0), lw=1)
    (star,) = axes.plot(found.winner.mean(across), found.winner.mean(up), **_STAR)
    (square,) = axes.plot(found.reference.mean(across), found.reference.mean(up), "s", color="black", ms=6)

    axes.set_title(wrapped(text.heading(found, up), 56), loc="left", weight="bold")
    axes.set_xlabel(wrapped(text.heading(found, across), 60))
    axes.locator_params("x", nbins=5)
    drawing.legend(figure, [*entries, (line, "The trade-off")])
    figure.settle()
    line_labels.label_tops(axes, {_name_of_winner(found).lower(): star, text.reference_name(found): square})
    return figure


@styled()
def tried_figure(found: Found) -> StyledFigure:
    """Draw the first aim against each key, for every schedule that was tried."""
    figure = StyledFigure()
    aim = found.problem.aims[0].measure
    panels = _key_panels(figure, found, {axis: (0, axis.last) for axis in found.problem.axes})
    for position, (axes, axis) in enumerate(zip(panels, found.problem.axes, strict=True)):
        x = _positions(axis, [place[position] for place in found.tried.measures])
        entries = _draw_tried(axes, found, x, found.tried.means(aim), colour(0))
        axes.plot(_positions(axis, [found.winner.place[position]]), found.winner.mean(aim), **_STAR)
        axes.axhline(found.reference.mean(aim), **_REFERENCE)
    drawing.legend(figure, [*entries, *_winner_and_reference(found)])
    return figure.settle()


@styled()
def fragility_figure(found: Found) -> StyledFigure:
    """Draw the first aim against each key, with the other keys as the winner has them."""
    figure = StyledFigure()
    panels = _key_panels(figure, found, {profile.axis: list(profile.judged) for profile in found.profiles})
    breaks_a_bound = [_draw_profile(axes, found, profile) for axes, profile in zip(panels, found.profiles, strict=True)]
    entries = [*_winner_and_reference(found), (Patch(**_NEARLY_AS_GOOD), "Nearly as good")]
    if any(breaks_a_bound):
        entries.append((Line2D([], [], **_BREAKING), "Breaks a bound"))
    drawing.legend(figure, entries)
    return figure.settle()


def _draw_profile(axes: Axes, found: Found, profile: Profile) -> bool:
    """Draw the winner's neighbours along one key, and return whether any of them breaks a bound."""
    axis = profile.axis
    aim = found.problem.aims[0].measure
    indices = sorted(profile.judged)
    neighbours = [profile.judged[index] for index in indices]
    effects = [neighbour.against(found.winner, aim) for neighbour in neighbours]
    x = _positions(axis, indices)
    y, low, high = found.winner.mean(aim) + np.array([effect[:3] for effect in effects]).T
    axes.plot(x, y, "o" if axis.numbers is None else "o-", color=colour(0), ms=5)
    axes.vlines(x, low, high, color=colour(0), lw=1)
    breaks = np.array([bool(neighbour.newly_broken(found.winner, found.problem.limits)) for neighbour in neighbours])
    axes.plot(x[breaks], y[breaks], **_BREAKING)

    good = _positions(axis, profile.nearly_as_good)
    if axis.numbers is None:
        for choice in good:
            axes.axvspan(choice - 0.3, choice + 0.3, **_NEARLY_AS_GOOD)
    else:
        axes.axvspan(good[0], good[1], **_NEARLY_AS_GOOD)
    axes.plot(_positions(axis, [profile.centre]), found.winner.mean(aim), **_STAR)
    axes.axhline(found.reference.mean(aim), **_REFERENCE)
    return bool(breaks.any())


def _winner_and_reference(found: Found) -> Entries:
    return [
        (Line2D([], [], **_STAR), _name_of_winner(found)),
        (Line2D([], [], **_REFERENCE), capital(text.reference(found))),
    ]


def _draw_tried(axes: Axes, found: Found, x: np.ndarray, y: np.ndarray, shade: str) -> Entries:
    """Draw a dot for each schedule that was tried, whose area is its runs. Return the entries for the legend."""
    runs = np.array(list(map(found.tried.runs, found.tried.measures)))
    sizes = 8 + 60 * runs / runs.max()
    within = found.within_bounds
    axes.scatter(x[within], y[within], sizes[within], color=shade, alpha=0.55, lw=0)
    axes.scatter(x[~within], y[~within], sizes[~within], facecolor="none", edgecolor=_FAINT, lw=0.8)
    entries = Entries()
    if within.any():
        entries.append((Line2D([], [], marker="o", ls="", color=shade, alpha=0.55, mew=0), "Tried"))
    if not within.all():
        entries.append((Line2D([], [], marker="o", ls="", mfc="none", mec=_FAINT), "Breaks a bound"))
    return entries


def _positions(axis: Axis, indices: Sequence[int]) -> np.ndarray:
    return np.array(indices, int) if axis.numbers is None else axis.numbers[list(indices)]


def _key_panels(figure: StyledFigure, found: Found, shown: Mapping[Axis, Sequence[int]]) -> list[Axes]:
    """Make a panel for each key, against the first aim. `shown` has the indices of the values that will be drawn."""
    across = drawing.panels_across(len(shown))
    down = math.ceil(len(shown) / across)
    figure.set_figheight(0.3 + down * (3.0, 2.6, 2.3)[across - 1])
    panels: list[Axes] = []
    for place, axis in enumerate(shown):
        axes = figure.add_subplot(down, across, place + 1, sharey=panels[0] if panels else None)
        axes.set_xlabel(wrapped(text.key(found, axis), 66 // across))
        axes.tick_params(labelleft=not place % across)
        plain_numbers(axes.yaxis)
        _mark_values(axes, axis, shown[axis], across)
        panels.append(axes)
    name_axis = panels[0].set_ylabel if down == 1 else figure.supylabel
    name_axis(wrapped(text.heading(found, found.problem.aims[0].measure), 26))
    return panels


def _mark_values(axes: Axes, axis: Axis, indices: Sequence[int], across: int) -> None:
    """Put ticks on a key's axis: round numbers where possible, and otherwise some of the key's own values."""
    axes.set_xscale("log" if axis.is_log else "linear")
    axes.xaxis.set_minor_locator(NullLocator())
    is_plain = axis.numbers is not None and axis.kind not in (DATE, SHARE) and not axis.is_log
    if is_plain and axis.last >= _MOST_TICKS:
        plain_numbers(axes.xaxis)
        axes.locator_params("x", nbins=(8, 5, 4)[across - 1], steps=[1, 2, 5, 10])
        return

    count = (5, 3, 2)[across - 1]
    if axis.numbers is None:
        count = 2 * _MOST_TICKS
    elif not axis.is_range:
        count += 3
    ticks = np.unique(np.linspace(min(indices), max(indices), count).round().astype(int)).tolist()
    texts = [wrapped(text.value(axis, index), 16, 2) for index in ticks]
    is_tight = max(map(len, texts)) * len(texts) > 64 / across
    slant: dict[str, Any] = {"rotation": 40, "ha": "right"} if is_tight else {}
    axes.set_xticks(_positions(axis, ticks), texts, **slant)
