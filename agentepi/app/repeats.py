"""The visitor's scenario, run many times over: bands, theory and the verdict."""

import threading
from dataclasses import dataclass, replace
from typing import Any

from agentepi.errors import InputError
from agentepi.report.curves import curves_figure
from agentepi.report.verdict import verdict
from agentepi.scenario.experiment import Experiment
from agentepi.simulation.machine import Stopped
from agentepi.study.running import run_study
from agentepi.theory.solving import fitting_models

RUNS = 200
SECONDS = 60
_QUICK_THEORIES = ("pairwise", "individual", "mean_field")  # the closest first


@dataclass(frozen=True)
class Repeats:
    sentences: list[str]
    theory: str | None
    png: bytes


def repeat(experiment: Experiment, stop: threading.Event) -> Repeats:
    many = _with(experiment, {"runs": RUNS})
    try:
        study = run_study(many, jobs=1, stop=stop)
    except Stopped:
        cause = f"{RUNS} runs of this take too long for the page"
        raise InputError(f"{cause}. Download the scenario, and use: agentepi run FILE --runs {RUNS}") from None
    fitting = fitting_models(many)
    theory = [name for name in _QUICK_THEORIES if name in fitting][:1]
    return Repeats(verdict(study), next(iter(theory), None), curves_figure(study, theory=theory).png())


def figure_so_far(experiment: Experiment, now: float, stop: threading.Event) -> bytes:
    """The visitor's one run. It stops at `now`, so as not to give away what comes next."""
    if not now:
        raise InputError("nothing has happened yet. Press Play first")
    try:
        study = run_study(_with(experiment, {"time.end": now}), jobs=1, stop=stop)
    except Stopped:
        raise InputError("this takes too long for the page. Download the scenario, and use 'agentepi run'") from None
    return curves_figure(study, theory=[]).png()


def _with(experiment: Experiment, values: dict[str, Any]) -> Experiment:
    document = experiment.document
    for key, value in values.items():
        document = document.with_value(key, value, key)
    return Experiment(replace(document, data={**document.data, "report": {}}), experiment.files)
