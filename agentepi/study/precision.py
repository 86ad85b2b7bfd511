"""How many runs are enough. This looks only at whole sets of first runs, so no number of workers can change it."""

import math

import numpy as np

from agentepi.scenario.experiment import Experiment
from agentepi.scenario.model import Scenario
from agentepi.study.batch import SUMMARY
from agentepi.study.effects import half_width
from agentepi.study.store import Store

_FEWEST = 30  # with fewer, a narrow interval is too often luck


def first_target(scenario: Scenario) -> int:
    return min(max(scenario.runs, _FEWEST), scenario.precision.max_runs) if scenario.precision else scenario.runs


def looseness(experiment: Experiment, store: Store, point: int, runs: int) -> float:
    """The widest interval as a multiple of the one asked for. A lone arm's interval is that of its mean."""
    precision = experiment.scenario.precision
    if precision is None:
        return 0
    baseline, *others = (
        np.concatenate([piece[precision.measure] for piece in store.pieces(point, arm, SUMMARY, runs)])
        for arm in range(len(experiment.arms))
    )
    return max(map(half_width, [other - baseline for other in others] or [baseline])) / precision.within


def next_target(scenario: Scenario, runs: int, loose: float) -> int:
    if scenario.precision is None or loose <= 1:
        return runs
    return min(scenario.precision.max_runs, math.ceil(runs * min(max(loose**2, 1.1), 4)))
