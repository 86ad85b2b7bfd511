"""Solve one model for every arm and sweep point of a scenario."""

import itertools
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pydantic import ValidationError

from agentepi.compiler.networks import Networks
from agentepi.compiler.plan import Plan
from agentepi.components.blame import blame
from agentepi.components.theory import Prediction, Theory
from agentepi.errors import InputError
from agentepi.experiment.experiment import Experiment
from agentepi.scenario.messages import first_fault
from agentepi.simulation.dry_run import check_variant
from agentepi.theory.setting import PlanSetting

_CURVE_POINTS = 1000
_MOST_SMOOTH_VARIANTS = 200
_MOST_CHECKED_PEOPLE = 100_000  # checking draws the layers, which a model of averages never needs

Model = str | Mapping[str, Any] | Theory


@dataclass(frozen=True, eq=False)
class Solved:
    """One arm at one sweep point: its checked prediction, or why it has none."""

    model: str
    point: int
    arm: str
    columns: dict[str, np.ndarray] = field(default_factory=dict)
    numbers: dict[str, Any] = field(default_factory=dict)
    portraits: list[tuple[str, str]] = field(default_factory=list)
    tables: dict[str, Any] = field(default_factory=dict)  # data frames
    misfit: str | None = None


def solve_variants(
    experiment: Experiment, model: Model, *, skip_misfits: bool = False, points: Iterable[int] | None = None
) -> list[Solved]:
    """Solve every arm at these places in `experiment.points`, or at all of them.

    An arm that the model does not fit is refused before any is solved. With `skip_misfits` it is only noted.
    """
    theory = _theory(experiment, model)
    if points is None:
        points = range(len(experiment.points))
    variants = list(itertools.product(points, experiment.arms))
    networks = Networks(len(experiment.scenario.layers))
    misfits = {}
    for point, arm in variants:
        plan = Plan(experiment.variant(point, arm), networks)
        if plan.size <= _MOST_CHECKED_PEOPLE:
            check_variant(plan)
        if reason := _misfit(theory, PlanSetting(plan)):
            misfits[point, arm] = reason
            if not skip_misfits:
                raise _refusal(experiment, theory, (point, arm), reason)
    solved = []
    for point, arm in variants:
        if (point, arm) in misfits:
            solved.append(Solved(theory.type, point, arm, misfit=misfits[point, arm]))
        else:
            plan = Plan(experiment.variant(point, arm), networks)
            solved.append(_solved(theory, plan, point, _times(plan, smooth=len(variants) <= _MOST_SMOOTH_VARIANTS)))
    return solved


def fitting_models(experiment: Experiment, point: int = 0) -> list[str]:
    """Return the models that fit every arm at a sweep point, with their keys left out."""
    networks = Networks(len(experiment.scenario.layers))
    settings = [PlanSetting(Plan(experiment.variant(point, arm), networks)) for arm in experiment.arms]
    fitting = []
    for kind in dict.fromkeys(entry.component for entry in experiment.registry):
        if not issubclass(kind, Theory):
            continue
        try:
            theory = kind()
            if not any(_misfit(theory, setting) for setting in settings):
                fitting.append(kind.type)
        except ValueError:  # a plugin that needs keys, or is broken, must not hide the others
            continue
    return fitting


def _theory(experiment: Experiment, model: Model) -> Theory:
    """Read a model as the user gave it."""
    try:
        return Theory.model_validate(model, context=experiment.variant(0, experiment.arms[0]).context)
    except ValidationError as error:
        fault = first_fault(error)
        if fault.file:
            raise fault from None
        key = ("model", *(part for part in fault.key if part != "type"))
        raise InputError(fault.cause, key=key) from None


def _misfit(theory: Theory, setting: PlanSetting) -> str | None:
    with blame(theory, "misfit"):
        reason = theory.misfit(setting)
    return str(reason).rstrip(".") if reason else None


def _refusal(experiment: Experiment, theory: Theory, variant: tuple[int, str], reason: str) -> InputError:
    """Return the error for a model that does not fit, which names those that do."""
    point, arm = variant
    where = f"the arm '{arm}'" if len(experiment.arms) > 1 else "this scenario"
    if values := experiment.points[point]:
        where += " at " + ", ".join(f"{key} = {value}" for key, value in values.items())
    others = fitting_models(experiment, point)
    advice = (
        f"Models that fit: {', '.join(others)}."
        if others
        else "No theory fits this scenario, but 'agentepi run' can simulate it."
    )
    return InputError(f"the model '{theory.type}' does not fit {where}: {reason}. {advice}", experiment.document.file)


def _times(plan: Plan, smooth: bool) -> np.ndarray:
    """Return the recorded times, and enough between them to draw a curve."""
    if not smooth or len(plan.row_times) > _CURVE_POINTS:
        return plan.row_times
    if plan.discrete:
        between = np.arange(0, plan.end, math.ceil(plan.end / _CURVE_POINTS) or 1)
    else:
        between = np.round(np.linspace(0, plan.end, _CURVE_POINTS, endpoint=False), 10)
    return np.union1d(plan.row_times, between)


def _solved(theory: Theory, plan: Plan, point: int, times: np.ndarray) -> Solved:
    """Solve one variant, and check what the theory returns."""
    with blame(theory, "solve"):
        prediction = theory.solve(PlanSetting(plan, times))
        if not isinstance(prediction, Prediction):
            raise InputError(f"solve must return a Prediction, not {type(prediction).__name__}")
        columns = _columns(prediction, plan, times)
        prevalence = sum(columns[state] for state in plan.prevalent)
        highest = int(np.argmax(prevalence))
        numbers = _plain({"peak": np.max(prevalence), "peak_time": times[highest], **prediction.numbers})
        portraits = _portraits(prediction, columns)
        return Solved(theory.type, point, plan.arm, columns, numbers, portraits, _tables(prediction))


def _columns(prediction: Prediction, plan: Plan, times: np.ndarray) -> dict[str, np.ndarray]:
    """Return the times and the predicted counts, with the states first."""
    columns = {"time": times}
    for name in dict.fromkeys([*plan.states, *prediction.counts]):
        if name not in prediction.counts:
            raise InputError(f"the prediction has no counts for the state '{name}'")
        if name in ("arm", "time", *plan.swept):
            raise InputError(f"'{name}' is the name of another column of the results")
        values = np.asarray(prediction.counts[name], dtype=float)
        if values.shape != times.shape:
            raise InputError(f"'{name}' needs one value for each of the {len(times)} times, but has {values.size}")
        if not np.isfinite(values).all():
            raise InputError(f"'{name}' is not finite at time {times[np.argmin(np.isfinite(values))]:g}")
        columns[str(name)] = values
    return columns


def _portraits(prediction: Prediction, columns: Mapping[str, np.ndarray]) -> list[tuple[str, str]]:
    portraits = [(across, up) for across, up in prediction.portraits]
    for name in itertools.chain(*portraits):
        if name not in columns:
            raise InputError(f"a portrait names '{name}', which is not among the counts")
    return portraits


def _tables(prediction: Prediction) -> dict[str, Any]:
    import pandas as pd

    for name in prediction.tables:
        if not re.fullmatch(r"[a-z0-9_-]{1,60}", str(name)):
            raise InputError(f"the table '{name}' names a file, so use only small letters, digits, '_' and '-'")
    return {name: pd.DataFrame(dict(columns)) for name, columns in prediction.tables.items()}


def _plain(value: Any) -> Any:
    """Return a value as strict JSON can hold it."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(f"{value:.10g}") if math.isfinite(value) else None
    if value is None or isinstance(value, int | str):
        return value
    raise InputError(f"the numbers must be numbers, text, lists or mappings, not {type(value).__name__}")
