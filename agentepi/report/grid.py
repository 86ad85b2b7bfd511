"""A sweep as a grid: its keys, and a measure or an effect at every point."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from agentepi.report import words
from agentepi.report.point import direction
from agentepi.study.effects import Effect, half_width
from agentepi.study.study import Study


@dataclass(frozen=True)
class Key:
    """Numbers are in rising order, and other values as they were written."""

    name: str
    values: list[Any]
    numeric: bool


@dataclass(frozen=True)
class Field:
    """Arrays of the grid's shape. With one arm they hold the measure itself, and otherwise an arm's effect on it."""

    value: np.ndarray
    low: np.ndarray
    high: np.ndarray
    sign: np.ndarray  # 0 where the interval holds 0


class Grid:
    """A key with a single value is no axis. `points` holds the number of each point."""

    def __init__(self, study: Study) -> None:
        self.study, self.arms = study, study.experiment.arms
        self.compares, sweep = len(self.arms) > 1, study.experiment.scenario.sweep
        self.shown_arms = self.arms[1:] or self.arms
        points = np.arange(len(study.runs)).reshape([len(values) for values in sweep.values()])
        self.keys: list[Key] = []
        for axis, name in enumerate(sweep):
            along = np.moveaxis(points, axis, 0).reshape(points.shape[axis], -1)[:, 0]
            values = [study.swept(point)[name] for point in along]
            numeric = not any(isinstance(value, str) for value in values)
            order = np.argsort(values) if numeric else np.arange(len(values))
            points = points.take(order, axis)
            self.keys += [Key(name, [values[place] for place in order], numeric)] * (len(values) > 1)
        self.points = points.squeeze()

    def place(self, point: int) -> str:
        swept = self.study.swept(point)
        return words.setting({key.name: swept[key.name] for key in self.keys})

    @cached_property
    def _effects(self) -> dict[tuple[int, str, str], Effect]:
        return {row[:3]: Effect(*row[3:]) for row in self.study.comparisons.itertuples(index=False, name=None)}

    @cached_property
    def _means(self) -> list[dict[str, tuple[float, float]]]:
        """Of a lone arm, with their half widths."""
        frames = (self.study.measures(point, self.arms[0]) for point in range(self.points.size))
        return [{name: (own.mean(), half_width(own.to_numpy())) for name, own in frame.items()} for frame in frames]

    def effect(self, point: int, arm: str, measure: str) -> Effect:
        """A measure that only other points have, such as the time under a swept intervention, is 0 here."""
        return self._effects.get((point, arm, measure), Effect(0, 0, 0, 0, np.nan, np.nan, np.nan))

    def field(self, arm: str, measure: str) -> Field:
        points = range(self.points.size)
        if self.compares:
            effects = [self.effect(point, arm, measure) for point in points]
            rows = [(each.difference, each.low, each.high, direction(each)) for each in effects]
        else:
            means = [self._means[point].get(measure, (0, 0)) for point in points]
            rows = [(mean, mean - reach, mean + reach, 1) for mean, reach in means]
        return Field(*np.array(rows).T[:, self.points])

    @cached_property
    def measures(self) -> list[str]:
        """Those worth a figure. The later peak is one only where it says something else."""
        names = ["peak", "infections"]
        late = [(self.field(arm, "peak"), self.field(arm, "peak_after")) for arm in self.arms[1:]]
        if any(((after.sign != whole.sign) & (after.sign != 0)).any() for whole, after in late):
            names.insert(1, "peak_after")
        if precision := self.study.experiment.scenario.precision:
            names.append(precision.measure)
        if any(np.ptp(self.field(arm, "person_days_restricted").value) for arm in self.shown_arms):
            names.append("person_days_restricted")
        return list(dict.fromkeys(names))

    def extreme(self, field: Field, sign: int) -> int | None:
        """The point of the largest clear effect in one direction."""
        clear = field.sign == sign
        return int(self.points[clear][np.argmax(sign * field.value[clear])]) if clear.any() else None

    def telling_points(self) -> dict[int, str]:
        """The one or two points whose curves are worth seeing, and why."""
        if not self.compares:
            peaks = self.field(self.arms[0], "peak").value
            return {int(self.points.flat[peaks.argmin()]): "the lowest peak"} | {
                int(self.points.flat[peaks.argmax()]): "the highest peak"
            }
        chosen: dict[int, str] = {}
        for sign, how in ((-1, "fall"), (1, "rise")):
            for name in [name for name in self.measures if name.startswith(("peak", "infections"))]:
                found = [
                    (sign * self.effect(point, arm, name).difference, point)
                    for arm in self.shown_arms
                    if (point := self.extreme(self.field(arm, name), sign)) is not None
                ]
                if found:
                    chosen.setdefault(max(found)[1], f"the largest {how} in {words.measure(name)}")
                    break
        return chosen or {0: "the first point"}
