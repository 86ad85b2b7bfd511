"""Say what the observers `waves` and `transmissions` found, since whoever adds one has that question."""

import pandas as pd

from agentepi.analysis.point import Point
from agentepi.builtin.observers import Transmissions, Waves
from agentepi.report.wording import capital, counted, listed, number, percent, quoted, subject

_NOTABLE_SHIFT = 0.03  # in a layer's share of the infections
_MOST_LAYERS = 4


def observer_sentences(point: Point, featured: str) -> list[str]:
    """Speak of the baseline and of the arm that the answer is about."""
    arms = list(dict.fromkeys([point.baseline, featured]))
    sentences = []
    for kind, tell in ((Waves, _second_waves), (Transmissions, _layers)):
        observers = [observer for observer in point.scenario.observers if isinstance(observer, kind)]
        if observers:
            rows, runs = point.study.first_rows(observers[0].name or observers[0].type, point.index)
            sentences += tell(point, arms, rows, runs)
    return sentences


def _among(point: Point, runs: int) -> str:
    return f" (in the first {counted(runs, 'run')})" if runs < point.runs else ""


def _second_waves(point: Point, arms: list[str], rows: pd.DataFrame, runs: int) -> list[str]:
    shares = (rows["waves"] > 1).groupby(rows["arm"]).mean()
    parts = [f"{percent(shares[arms[0]])} of the runs"]
    if point.others:
        parts = [f"{parts[0]} of {quoted(arms[0])}"]
        parts += [f"{percent(shares[arm])} of those of {quoted(arm)}" for arm in arms[1:]]
    return [f"A second wave comes in {listed(parts)}{_among(point, runs)}."]


def _layers(point: Point, arms: list[str], rows: pd.DataFrame, runs: int) -> list[str]:
    """Say to which layer the arm moves the infections, or else where they happen."""
    counts = rows.groupby(["arm", "layer"]).size().unstack(fill_value=0)
    shares = counts.div(counts.sum(axis=1), axis=0).drop(columns="", errors="ignore")
    if point.baseline not in shares.index or shares.shape[1] < 2:
        return []
    before = shares.loc[point.baseline]
    arm = arms[-1]
    if arm in shares.index and (shares.loc[arm] - before).max() > _NOTABLE_SHIFT:
        layer = (shares.loc[arm] - before).idxmax()
        was = counts.at[point.baseline, layer] / runs
        now = counts.at[arm, layer] / runs
        return [
            f"{capital(subject(arm))} raises the share of the infections that happen on {quoted(layer)} from "
            f"{percent(before[layer])} to {percent(shares.at[arm, layer])}{_among(point, runs)}. "
            f"Their number {'rises' if now > was else 'falls'} from {number(was)} to {number(now)} a run."
        ]
    largest = listed(f"{percent(share)} on {quoted(layer)}" for layer, share in before.nlargest(_MOST_LAYERS).items())
    whose = f" in {quoted(point.baseline)}" if point.others else ""
    return [f"Of the infections{whose}{_among(point, runs)}, these shares happen on each layer: {largest}."]
