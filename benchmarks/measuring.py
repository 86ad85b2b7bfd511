"""Time agentepi as a user runs it, and print tables."""

import json
import math
import os
import re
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
_SAMPLE = 0.5  # seconds of runs, at least
# The process reports its own peak, since getrusage would count that of its parent too.
_PROGRAM = """
import os, sys
from agentepi.cli import main
status = main()
if os.path.exists("/proc/self/status"):
    print(open("/proc/self/status").read())
sys.exit(status)
"""
_STUDY = """
import json, os, sys
import agentepi
agentepi.run(json.loads(sys.argv[1]), runs=2, jobs=1).counts
if os.path.exists("/proc/self/status"):
    print(open("/proc/self/status").read())
"""


def seconds_of(action: Callable[[], object]) -> float:
    start = time.perf_counter()
    action()
    return time.perf_counter() - start


def _study(scenario: Scenario, runs: int) -> float:
    start = time.process_time()
    agentepi.run(scenario, runs=runs, jobs=1).counts  # noqa: B018
    return time.process_time() - start


def _enough_runs(scenario: Scenario) -> int:
    """So many that they outweigh the start of a study."""
    _study(scenario, 1)  # compiles
    start = _study(scenario, 1)
    runs = 2
    while (spent := _study(scenario, 1 + runs) - start) < max(_SAMPLE, start):
        runs = math.ceil(runs * min(16, 1.3 * max(_SAMPLE, start) / max(spent, 1e-9)))
    return runs


def one_more_run(*scenarios: Scenario) -> list[float]:
    """For each, the seconds of processor time that a further run adds to `agentepi.run` on one core.

    The scenarios take turns, so that a slow spell of the machine does not fall on one alone.
    """
    pairs = [(scenario, _enough_runs(scenario)) for scenario in scenarios]
    samples = [[(_study(each, 1), _study(each, 1 + runs)) for each, runs in pairs] for _ in range(_REPEATS)]
    best = [[min(times) for times in zip(*own, strict=True)] for own in zip(*samples, strict=True)]
    return [(long - short) / runs for (short, long), (_, runs) in zip(best, pairs, strict=True)]


class Cost(NamedTuple):
    seconds: float
    megabytes: float  # the peak of the command's own process; NaN without Linux


def command(*arguments: object, environment: Mapping[str, str] | None = None) -> Cost:
    """Run `agentepi` in a new process and an empty folder."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        words = [sys.executable, "-c", _PROGRAM, *map(str, arguments)]
        done = subprocess.run(words, cwd=folder, env={**os.environ, **(environment or {})}, capture_output=True)
        seconds = time.perf_counter() - start
    if done.returncode:
        raise SystemExit(done.stderr.decode(errors="replace"))
    return Cost(seconds, _peak_in(done.stdout))


def _peak_in(status: bytes) -> float:
    peak = re.search(rb"VmHWM:\s*(\d+)", status)
    return int(peak[1]) * 1024 / 1e6 if peak else math.nan


def study_peak(scenario: Scenario) -> float:
    """The megabytes at which a new process peaks that makes two runs from Python, without a report."""
    return _peak_in(subprocess.check_output([sys.executable, "-c", _STUDY, json.dumps(scenario)]))


def command_on(scenario: Scenario, verb: str = "run", environment: Mapping[str, str] | None = None) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "study.yaml"
        path.write_text(json.dumps(scenario), encoding="utf-8")
        return command(verb, path, environment=environment)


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
