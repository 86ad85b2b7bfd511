"""What an arm changes, from runs that are paired with the baseline's."""

from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit


class Effect(NamedTuple):
    """Intervals are Student's, at 95%. One run has none, so they are NaN."""

    difference: float
    low: float
    high: float
    baseline: float  # the baseline's mean
    relative_low: float  # of difference / baseline, by the delta method; NaN if the baseline is 0
    relative_high: float
    unpaired_runs: float  # of each arm, for as narrow an interval from independent runs; NaN if no pair varies


def half_width(values: np.ndarray) -> float:
    """Of the 95% interval of their mean."""
    if len(values) < 2:
        return np.nan
    return float(stdtrit(len(values) - 1, 0.975) * np.std(values, ddof=1) / np.sqrt(len(values)))


def paired_effect(before: np.ndarray, after: np.ndarray) -> Effect:
    before, after = before.astype(float), after.astype(float)
    differences = after - before
    difference, reach, baseline = float(differences.mean()), half_width(differences), float(before.mean())
    relative = relative_reach = np.nan
    if baseline:
        relative = difference / baseline
        relative_reach = half_width(differences - relative * before) / abs(baseline)
    spread = differences.var()
    unpaired = float(np.ceil(len(before) * (before.var() + after.var()) / spread)) if spread > 1e-20 else np.nan
    interval = difference - reach, difference + reach
    return Effect(difference, *interval, baseline, relative - relative_reach, relative + relative_reach, unpaired)
