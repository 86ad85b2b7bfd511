"""Write the names of lines beside them, so that no reader has to match colours with a legend."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.lines import Line2D
from matplotlib.text import Text

from agentepi.report.figures.drawing import wrapped

# All lengths are in inches.
_LINE_HEIGHT = 0.165
_GAP = 0.05  # between a label and any line
_APART = 0.09  # a line is told from the others where it is this far from them
_STEP = 0.07  # between two places that are tried
_HIDING_A_LINE = 5  # a label would rather stand this far away
_HIDING_A_BAND = 0.3
_SAMPLES = 160  # along each line
_FONT_SIZE = 10


def text_look(line: Line2D) -> dict[str, Any]:
    """Darken a line's colour, since the light ones are hard to read as text."""
    return {"color": tuple(0.75 * np.array(to_rgb(line.get_color()))), "size": _FONT_SIZE}


def _leader(line: Line2D) -> dict[str, Any]:
    return {"arrowstyle": "-", "color": line.get_color(), "linewidth": 0.7, "shrinkA": 0, "shrinkB": 1}


def _points(line: Line2D) -> np.ndarray:
    return np.asarray(line.get_xydata(), float)


def top_of(line: Line2D) -> float:
    """Return a line's highest value."""
    return float(np.nanmax(_points(line)[:, 1], initial=0))


def _height_at_right_edge(axes: Axes, line: Line2D) -> float:
    return float(np.interp(axes.get_xlim()[1], *_points(line).T))


def end_high(axes: Axes, lines: dict[str, Line2D]) -> bool:
    """Tell whether most lines end high, as totals and endemic levels do, so that their names can stand there."""
    if any(top_of(line) > axes.get_ylim()[1] for line in lines.values()):
        return False
    is_high = [_height_at_right_edge(axes, line) > 0.4 * top_of(line) for line in lines.values()]
    return 2 * sum(is_high) > len(is_high)


def label_ends(axes: Axes, lines: dict[str, Line2D], height: float) -> None:
    """Name lines in the right margin, where they end. Call it before the layout, with the panel's least height."""
    right = axes.get_xlim()[1]
    bottom, top = axes.get_ylim()
    ends = {name: _height_at_right_edge(axes, line) for name, line in lines.items()}
    names = sorted(lines, key=ends.__getitem__)
    texts = [wrapped(name, 16, 2) for name in names]
    wanted = np.array([(ends[name] - bottom) / (top - bottom) for name in names])
    sizes = np.array([(text.count("\n") + 1) * _LINE_HEIGHT / height for text in texts])
    for name, text, place in zip(names, texts, _pushed_apart(wanted, sizes), strict=True):
        axes.annotate(
            text,
            xy=(min(right, _points(lines[name])[:, 0].max()), ends[name]),
            xytext=(1.035, place),
            textcoords="axes fraction",
            va="center",
            linespacing=1,
            annotation_clip=False,
            bbox={"visible": False, "pad": 1},
            arrowprops=_leader(lines[name]) | {"relpos": (0, 0.5)},
            **text_look(lines[name]),
        )


def _pushed_apart(wanted: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """Move rising places between 0 and 1 as little as possible, so that things of these sizes do not overlap."""
    from scipy.optimize import isotonic_regression

    stacked = np.cumsum(sizes) - sizes / 2  # the places if all lay on top of each other
    room = max(0, 1.03 - sizes.sum())
    return stacked + np.clip(isotonic_regression(wanted - stacked).x, 0, room)


def label_tops(axes: Axes, lines: dict[str, Line2D]) -> None:
    """Name lines in the free room near their tops, the highest line first. Call it after the layout."""
    from_inches = axes.figure.dpi_scale_trans + axes.transData.inverted()
    traces = {line: _trace(axes, line) for line in axes.lines if len(_points(line))}
    obstacles = np.concatenate([*traces.values(), *map(_outline, axes.texts)])
    for name in sorted(lines, key=lambda name: -traces[lines[name]][:, 1].max()):
        line = lines[name]
        text = wrapped(name, 20, 2)
        others = [trace for other, trace in traces.items() if other is not line]
        place, anchor = _best_place(axes, _half_size(axes, text), traces[line], others, obstacles)
        label = axes.annotate(
            text,
            xy=tuple(from_inches.transform(anchor)),
            xytext=tuple(from_inches.transform(place)),
            ha="center",
            va="center",
            bbox={"visible": False, "pad": 1},
            arrowprops=_leader(line),
            **text_look(line),
        )
        word_space = np.array([_GAP, 0])
        leader = np.linspace(anchor, place, 12)
        obstacles = np.concatenate([obstacles, _outline(label) - word_space, _outline(label) + word_space, leader])


def _half_size(axes: Axes, text: str) -> np.ndarray:
    """Measure half the width and half the height of a label."""
    trial = axes.text(0, 0, text, size=_FONT_SIZE)
    size = np.ptp(_outline(trial), axis=0)
    trial.remove()
    return size / 2


def _best_place(
    axes: Axes, half_size: np.ndarray, trace: np.ndarray, others: list[np.ndarray], obstacles: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Try a grid of places for a label. Return the best, and the point of its line that it points to.

    The cost of a place is its distance from a good point of the line, in inches, plus penalties for what it hides.
    """
    frame = axes.bbox.transformed(axes.figure.dpi_scale_trans.inverted())
    xs = np.arange(frame.x0 + half_size[0] + _GAP, frame.x1 - half_size[0], _STEP)
    ys = np.arange(frame.y0 + half_size[1] + _GAP, frame.y1 - half_size[1] / 2, _STEP)
    if not (len(xs) and len(ys)):
        xs = np.array([frame.x0 + frame.width / 2])
        ys = np.array([frame.y1])
    places = np.stack(np.meshgrid(xs, ys), axis=-1).reshape(-1, 2)

    anchors, penalties = _anchors(trace, others, frame.y0)
    costs = _distances(xs, ys, half_size, anchors) + penalties  # [place, anchor]
    collisions = (_distances(xs, ys, half_size, obstacles) < _GAP).sum(axis=1)
    hiding = np.where(collisions > 0, _HIDING_A_LINE + collisions / 10, 0)
    hiding += _HIDING_A_BAND * _cover(axes, places, half_size)
    best = int((costs.min(axis=1) + hiding).argmin())
    return places[best], anchors[costs[best].argmin()]


def _cover(axes: Axes, places: np.ndarray, half_size: np.ndarray) -> np.ndarray:
    """Return roughly the share of a label at each place that would lie on a band."""
    covered = np.zeros((3, len(places)), bool)
    for band in axes.collections:
        if band.get_transform() == axes.transData:
            for path in band.get_paths():
                for row, side in zip(covered, (-1, 0, 1), strict=True):
                    corners = places + half_size * (side, -0.5)
                    row |= path.contains_points(axes.figure.dpi_scale_trans.transform(corners), axes.transData)
    return covered.mean(axis=0)


def _trace(axes: Axes, line: Line2D) -> np.ndarray:
    """Return points at even distances along the visible part of a line."""
    to_inches = axes.figure.dpi_scale_trans.inverted()
    points = (line.get_transform() + to_inches).transform(_points(line))
    points = points[np.isfinite(points).all(axis=1)]
    if len(points) == 1:  # a dot, which takes some room around it
        return points + _GAP * np.array([(1, 0), (0, 1), (-1, 0), (0, -1)])
    if len(points):
        along = np.append(0, np.hypot(*np.diff(points, axis=0).T).cumsum())
        even = np.linspace(0, along[-1], 20 * _SAMPLES)  # so many that enough are left if most of it is out of sight
        points = np.column_stack([np.interp(even, along, coordinate) for coordinate in points.T])
    visible = points[(points - 1e-6 <= axes.bbox.transformed(to_inches).max).all(axis=1)]
    return visible[:: max(1, len(visible) // _SAMPLES)] if len(visible) else np.zeros((1, 2))


def _outline(text: Text) -> np.ndarray:
    """Return points that cover the letters of a text."""
    text.get_window_extent()  # which puts an annotation in its place, but counts its leader too
    box = Text.get_window_extent(text).transformed(text.figure.dpi_scale_trans.inverted())
    xs = np.linspace(box.x0, box.x1, 2 + int(box.width / _STEP))
    return np.stack(np.meshgrid(xs, np.linspace(box.y0, box.y1, 3)), axis=-1).reshape(-1, 2)


def _anchors(trace: np.ndarray, others: list[np.ndarray], bottom: float) -> tuple[np.ndarray, np.ndarray]:
    """Choose the points of a line that a label may point to. A low one, or one near another line, has a penalty."""
    anchors = trace[::2]
    penalties = 0.6 * (anchors[:, 1].max() - anchors[:, 1]) / max(anchors[:, 1].max() - bottom, 0.1)
    if others:
        across, up = anchors.T[:, :, None] - np.concatenate(others).T[:, None, :]
        nearest = np.sqrt((across**2 + up**2).min(axis=1))
        penalties += 1.5 * np.maximum(0, 1 - nearest / _APART)
    return anchors, penalties


def _distances(xs: np.ndarray, ys: np.ndarray, half_size: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return the distance from each box of a grid to each point, as [box, point]. The boxes come row by row."""
    across = np.maximum(np.abs(xs[:, None] - points[:, 0]) - half_size[0], 0)
    up = np.maximum(np.abs(ys[:, None] - points[:, 1]) - half_size[1], 0)
    squares = (across**2 + up[:, None] ** 2).reshape(-1, len(points))
    return np.sqrt(squares, out=squares)
