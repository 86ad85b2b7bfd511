"""Time agentepi as a user runs it, and print tables."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from workloads import Scenario

import agentepi

_REPEATS = 3
_SECONDS_OF_A_SAMPLE = 1.5


def seconds_of(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def one_more_run(*scenarios: Scenario) -> list[float]:
    """For each, the seconds that a further run adds to `agentepi.run` on one core.

    The scenarios take turns, so that a slow spell of the machine does not fall on one alone.
    """

    def study(scenario: Scenario, runs: int) -> float:
        return seconds_of(lambda: agentepi.run(scenario, runs=runs, jobs=1).counts)

    more = []
    for scenario in scenarios:
        study(scenario, 1)  # compiles
        more.append(max(4, int(10**6 * _SECONDS_OF_A_SAMPLE / scenario["population"])))
    pairs = list(zip(scenarios, more, strict=True))
    samples = [[(study(each, 1), study(each, 1 + runs)) for each, runs in pairs] for _ in range(_REPEATS)]
    best = [[min(times) for times in zip(*own, strict=True)] for own in zip(*samples, strict=True)]
    return [(long - short) / runs for (short, long), runs in zip(best, more, strict=True)]


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the largest process


def command(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    """Run `agentepi` in a new process and an empty folder. Peak memory needs Linux."""
    with tempfile.TemporaryDirectory() as folder:
        start, words = time.perf_counter(), [sys.executable, "-m", "agentepi", *map(str, arguments)]
        env = {**os.environ, **(environment or {})}
        with subprocess.Popen(words, cwd=folder, env=env, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
            errors = process.stderr.read() if process.stderr else b""
            _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(errors.decode(errors="replace"))
        return Cost(time.perf_counter() - start, usage.ru_maxrss * 1024 / 1e6)


def command_on(scenario: Scenario, *arguments: object) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.yaml"
        path.write_text(json.dumps(scenario), encoding="utf-8")
        return command("run", path, *arguments)


def heading(*columns: str) -> None:
    print()
    row(*columns)
    row(*["---"] * len(columns))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def duration(seconds: float) -> str:
    return f"{seconds:.3g} s" if seconds >= 0.9995 else f"{1000 * seconds:.3g} ms"


def shares(values: Sequence[float]) -> str:
    return ", ".join(f"{value:.1%}" for value in values)
