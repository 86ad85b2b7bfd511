"""Plain scenarios beside an earlier version, whose source is in a folder.

python benchmarks/against_release.py FOLDER [runs | memory | commands]
"""

import os
import subprocess
import sys
from pathlib import Path

import workloads
from measuring import command, command_on, duration, heading, row

_HERE = Path(__file__).resolve().parent
_CASES = [("clocks", 1_000), ("clocks", 100_000), ("steps", 100_000), ("groups", 10_000), ("lockdown", 100_000)]
_STUDIES = ["lockdown", "school-closure", "group-caps"]
_TIMING = "import measuring, workloads; print(*measuring.one_more_run(workloads.{}({})))"


def _one_more_run(source: Path, workload: str, people: int) -> float:
    words = [sys.executable, "-c", _TIMING.format(workload, people)]
    settings = {"PYTHONPATH": str(source)}
    return float(subprocess.check_output(words, cwd=_HERE, env=os.environ | settings))


def runs(*sources: Path) -> None:
    for workload, people in _CASES:
        now, before = (_one_more_run(source, workload, people) for source in sources)
        row(f"`{workload}`", f"{people:,}", duration(now), duration(before), f"{now / before:.2f}")


def memory(*sources: Path) -> None:
    for workload in ("clocks", "sparse", "mixed", "town"):
        scenario = getattr(workloads, workload)(10**6)
        now, before = (command_on(scenario, environment={"PYTHONPATH": str(source)}).megabytes for source in sources)
        row(f"`{workload}`, peak memory", "1,000,000", f"{now:.0f} MB", f"{before:.0f} MB", f"{now / before:.2f}")


def commands(*sources: Path) -> None:
    """Time whole commands on one core. The two versions take turns."""
    for study in _STUDIES:
        turns = [[_command(source, study) for source in sources] for _ in range(3)]
        now, before = map(min, zip(*turns, strict=True))
        row(f"`run {study}`", "", duration(now), duration(before), f"{now / before:.2f}")


def _command(source: Path, study: str) -> float:
    return command("run", study, "--jobs", 1, environment={"PYTHONPATH": str(source)}).seconds


if __name__ == "__main__":
    parts = {"runs": runs, "memory": memory, "commands": commands}
    heading("Workload", "People", "Now", "Before", "Ratio")
    for name in sys.argv[2:] or parts:
        parts[name](_HERE.parent, Path(sys.argv[1]).resolve())
