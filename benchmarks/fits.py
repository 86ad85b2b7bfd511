"""Measure how long fits take.

python benchmarks/fits.py filter   one particle filter, against plain runs of its particles over the same days
python benchmarks/fits.py small    the README's three steps, Eyam, Vo' and the Isle of Man, on all cores
python benchmarks/fits.py town     a town of 100,000 with twelve weeks of cases and drifting transmission
python benchmarks/fits.py wide     seven wide priors, at a low effort
"""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import command, duration, heading, one_more_run, row
from workloads import Scenario

import agentepi
from agentepi.execution.job import Job
from agentepi.execution.progress import Progress
from agentepi.experiment.experiment import Experiment
from agentepi.inference.filter_plan import FilterPlan
from agentepi.inference.filtering import Filters
from agentepi.inference.job import FitJob
from agentepi.inference.observing import Rows
from agentepi.inference.proposal import Proposal
from agentepi.inference.simulator import evidence_of
from agentepi.inference.subject import Subject

CASES = Path(__file__).parents[1] / "tests" / "inference" / "cases"
ISLE_OF_MAN = Path(os.environ.get("AGENTEPI_TEST_DATA", "data")).absolute() / "isle-of-man-2021.csv"
PARTICLES = 200
DAYS = 56


def uniform(low: float, high: float) -> dict[str, object]:
    return {"type": "uniform", "low": low, "high": high}


def with_its_own_cases(scenario: Scenario, days: int, observed: dict[str, object], truth: dict[str, float]) -> Scenario:
    """Return the scenario with a `fit` to the daily cases of its first run at these values."""
    table = pd.DataFrame({"time": np.arange(1, days + 1), "cases": 0})
    fit = {"data": table, "observe": {"cases": {"entries": "I", "cumulative": False} | observed}}
    job = FitJob(Subject(Experiment.read(scenario | {"fit": fit})), Progress())
    cases = job.simulated({name: np.array([value]) for name, value in truth.items()}).seen[0][0]
    return scenario | {"fit": fit | {"data": table.assign(cases=cases)}}


def crowd(people: int) -> Scenario:
    """Return an outbreak that runs its course within `DAYS`. Its prior is narrow, so all runs cost about the same."""
    return {
        "population": people,
        "layers": {"all": {"type": "complete"}},
        "states": ["S", "I", "R"],
        "initial": {"I": max(people // 100, 10)},
        "parameters": {"beta": uniform(0.39, 0.41)},
        "rules": [
            {"type": "infection", "from": "S", "to": "I", "by": "I", "rate": f"$beta / {people}"},
            {"type": "transition", "from": "I", "to": "R", "rate": 0.2},
        ],
        "time": {"mode": "continuous", "end": DAYS},
        "seed": 1,
    }


def seconds_of_a_filter(scenario: Scenario, stages: int) -> float:
    """Return the processor time of a filter that tries each particle once in each stage, as the best of three."""
    subject = Subject(Experiment.read(scenario))
    columns = tuple(map(Rows.of, subject.used))
    blocks = evidence_of(subject.variant, columns)[1].blocks
    ranges = tuple(range(part[0], part[-1] + 1) for part in np.array_split(np.arange(blocks), stages))
    plan = FilterPlan((1,), Proposal.prior(1), None, 0.0, ranges, PARTICLES // 2, PARTICLES)
    job = Job(subject.experiment, Progress())
    seconds = []
    with job.working(jobs=1):
        for _ in range(3):
            began = time.process_time()
            job.calculate(Filters(columns, subject.digest, plan.size), [plan])
            seconds.append(time.process_time() - began)
    return min(seconds)


def filter_cost() -> None:
    heading("People", "A plain run", *(f"A particle in {stages}, against that" for stages in ("1 stage", 2, 4)))
    for people in (300, 100_000):
        plain = one_more_run(crowd(people))[0]
        noise: dict[str, object] = {"noise": {"type": "negative_binomial", "dispersion": 20}}
        scenario = with_its_own_cases(crowd(people), DAYS, noise, {"beta": 0.4})
        ratios = [seconds_of_a_filter(scenario, stages) / PARTICLES / plain for stages in (1, 2, 4)]
        row(f"{people:,}", duration(plain), *(f"{ratio:.1f}" for ratio in ratios))


def small() -> None:
    heading("With tables and reports", "Each step", "Together")
    with tempfile.TemporaryDirectory() as folder:

        def show(name: str, scenario: list[object], *later_verbs: str) -> None:
            fitted = Path(folder) / name
            seconds = [command("fit", *scenario, "--out", fitted).seconds]
            seconds += [command(verb, fitted / "fitted.yaml", "--out", "study").seconds for verb in later_verbs]
            row(name, ", ".join(map(duration, seconds)), duration(sum(seconds)))

        show("The README's fit, run and search", ["outbreak"], "run", "search")
        show("Eyam", ["eyam"])
        show("Vo', fit and run", ["vo"], "run")
        if ISLE_OF_MAN.is_file():
            show("Isle of Man, fit and run", [CASES / "isle-of-man.yaml", "--set", f"fit.data={ISLE_OF_MAN}"], "run")


def drifting_town(people: int) -> Scenario:
    """Return a town with homes, schools, workplaces and shops, whose transmission drifts from week to week."""
    return {
        "population": {"type": "town", "size": people},
        "layers": {
            "home": {"type": "groups", "by": "household"},
            "school": {"type": "groups", "by": "class", "weight": 0.2},
            "work": {"type": "groups", "by": "workplace", "weight": 0.2},
            "shops": {"type": "erdos_renyi", "mean_degree": 8, "weight": 0.25, "fixed": True},
        },
        "routine": [{"layers": ["school", "work"], "otherwise": "home"}, ["home", "shops"]],
        "states": ["S", "E", "I", "R"],
        "initial": {"I": 30},
        "parameters": {
            "beta": uniform(0.03, 0.15),
            "seen": uniform(0.2, 0.8),
            "drift": {"type": "random_walk", "every": 7, "sd": 0.15},
        },
        "rules": [
            {"type": "infection", "from": "S", "to": "E", "by": "I", "rate": "$beta * $drift"},
            {"type": "transition", "from": "E", "to": "I", "after": {"type": "gamma", "mean": 3, "sd": 1}},
            {"type": "transition", "from": "I", "to": "R", "after": {"type": "gamma", "mean": 5, "sd": 2}},
        ],
        "time": {"mode": "continuous", "end": 112},
        "seed": 1,
    }


def town() -> None:
    observed: dict[str, object] = {
        "reported": "$seen",
        "delay": {"type": "gamma", "mean": 3, "sd": 1.5},
        "noise": {"type": "negative_binomial", "dispersion": 20},
    }
    truth = {"beta": 0.075, "seen": 0.5}
    scenario = with_its_own_cases(drifting_town(100_000), 84, observed, truth)
    print(f"{scenario['fit']['data']['cases'].sum():,.0f} cases, simulated with {truth}")
    timed_fit(scenario)


def wide() -> None:
    timed_fit(CASES / "wide-priors.yaml")


def timed_fit(scenario: Scenario | Path) -> None:
    began = time.perf_counter()
    verdict = agentepi.fit(scenario).verdict
    print(f"{verdict}\nThat took {duration(time.perf_counter() - began)}.")


if __name__ == "__main__":
    parts = {"filter": filter_cost, "small": small, "town": town, "wide": wide}
    for part in sys.argv[1:] or parts:
        parts[part]()
