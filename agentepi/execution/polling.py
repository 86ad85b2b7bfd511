"""Whether a result depends on how often its Python rules look at the world."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from agentepi.compiler.networks import Networks
from agentepi.compiler.plan import Plan
from agentepi.components.marks import polls
from agentepi.experiment.experiment import Experiment
from agentepi.simulation.simulation import Simulation

_FALSE_ALARM = 0.01
_ENOUGH_RUNS = 24  # below this, a doubtful shift gets twice the runs
_WORTH_TELLING = 0.02  # of the measure


class Shift(NamedTuple):
    """The means of a measure over some runs, as the scenario stands and with every interval halved."""

    rules: list[str]
    measure: str
    usual: float
    halved: float
    runs: int


def polling_rules(plan: Plan) -> list[str]:
    """Return the types of the rules that look at the world at intervals, as a stand-in for continuous time."""
    if plan.discrete:  # there the updates are the model itself
        return []
    return list(dict.fromkeys(rule.type for rule in plan.python_rules if polls(rule)))


def halving_shift(
    experiment: Experiment, point: int, arm: str, runs: int, usual: Mapping[str, Any] | None = None
) -> Shift | None:
    """Halve every interval, and return the shift of the first measure that moves by more than chance explains.

    `usual` holds the measures of runs that have already been made with the intervals as they are.
    """
    plan = Plan(experiment.variant(point, arm))
    names = [*plan.outcome_names, "peak", "infections", *(f"final_{state}" for state in plan.states)]
    # Other intervals would lead a course away from the data, so both sides are then free runs with its parameters.
    if usual is None or experiment.courses:
        usual = _measured(experiment, plan, point, runs, halves=False)
    halved = _measured(experiment, plan, point, runs, halves=True)
    critical_value = stdtrit(runs - 1, 1 - _FALSE_ALARM / 2 / len(names))  # Student's, with Bonferroni's correction
    is_doubtful = False
    for name in names:
        before = np.asarray(usual[name], float)[:runs]
        after = halved[name]
        shift = abs(after.mean() - before.mean())
        error = (after - before).std(ddof=1) / np.sqrt(runs)
        if shift > max(2 * error, _WORTH_TELLING * abs(before.mean())):
            if shift > critical_value * error:
                return Shift(polling_rules(plan), name, before.mean(), after.mean(), runs)
            is_doubtful = True
    if is_doubtful and runs < _ENOUGH_RUNS:
        return halving_shift(experiment, point, arm, 2 * runs)
    return None


def _measured(experiment: Experiment, plan: Plan, point: int, runs: int, halves: bool) -> dict[str, np.ndarray]:
    rows = []
    networks = Networks(len(plan.layers))
    simulation = None
    for run in range(runs):
        if simulation is None or experiment.variant(point, plan.arm).drawn:
            simulation = Simulation(Plan(experiment.variant_of_run(point, plan.arm, run), networks))
            simulation.python_side().halves = halves
        simulation.reset(run)
        simulation.finish()
        rows.append(simulation.measures())
    return {name: np.array([row.get(name, 0) for row in rows], float) for name in rows[0]}
