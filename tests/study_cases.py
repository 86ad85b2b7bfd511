"""Small studies for the tests of folders, workers and the command line."""

import signal
import subprocess
import sys
import time

from agentepi.scenario import yaml_text

PLUGIN = """
from agentepi import Pressure, hookimpl


class Saturating(Pressure):
    type = "saturating"
    half: float

    def __call__(self, k: int) -> float:
        return k / (1 + k / self.half)


@hookimpl
def agentepi_components():
    return [Saturating]
"""


def village(**changes):
    return {
        "population": 60,
        "layers": {"work": {"type": "erdos_renyi", "mean_degree": 6}, "home": {"type": "groups", "size": 4}},
        "routine": ["work", "home"],
        "states": ["S", "I", "R"],
        "initial": {"I": 4},
        "rules": [
            {"type": "infection", "from": "S", "to": "I", "by": "I", "rate": 0.3},
            {"type": "transition", "from": "I", "to": "R", "rate": 0.4},
        ],
        "time": {"mode": "discrete", "end": 12},
        "arms": {"open": [], "lockdown": [{"type": "lockdown", "start": 1, "end": 8, "close": "work"}]},
        "runs": 12,
        "seed": 5,
    } | changes


def village_with_files(folder, **changes):
    """A scenario file that needs an edge list and a plugin."""
    folder.mkdir(exist_ok=True)
    links = "".join(f"{a},{(a + step) % 60}\n" for a in range(60) for step in (1, 7, 20))
    (folder / "work.csv").write_text("source,target\n" + links, encoding="utf-8")
    (folder / "saturating.py").write_text(PLUGIN, encoding="utf-8")
    scenario = village(plugins=["saturating.py"], **changes)
    scenario["layers"]["work"] = {"type": "edges", "file": "work.csv"}
    scenario["rules"][0]["pressure"] = {"type": "saturating", "half": 3}
    return saved(scenario, folder / "village.yaml")


def saved(scenario, path):
    path.write_text(yaml_text.dump(scenario), encoding="utf-8")
    return path


def tables_in(folder):
    tables = {path.name: path.read_bytes() for path in folder.glob("*.csv")}
    assert "counts.csv" in tables
    return tables


def start(*arguments, **options):
    """A shell's background job ignores Ctrl-C, and would hand that down."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        return subprocess.Popen([sys.executable, "-m", *map(str, arguments)], **options)
    finally:
        signal.signal(signal.SIGINT, before)


def wait_for(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "this never happened"
        time.sleep(0.01)


def batches_in(folder):
    return len(list((folder / ".runs").glob("*.zip")))
