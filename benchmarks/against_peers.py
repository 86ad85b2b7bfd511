"""agentepi beside other simulators, on the same networks. Name workloads to compare only those."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import workloads
from measuring import duration, heading, one_more_run, row, shares

import agentepi
from agentepi.compiler.plan import Plan
from agentepi.experiment.experiment import Experiment

_HERE = Path(__file__).parent
_ENVIRONMENT = Path(os.environ.get("PEERS_ENVIRONMENT", _HERE / ".venv-peers"))
_CASES: list[tuple[str, int, dict[str, int]]] = [  # with how many times as fast we mean to be
    *(("sparse", people, {"epiworldpy": 4}) for people in (10**4, 10**5, 10**6)),
    ("steps", 100_000, {"Starsim": 12, "graph-tool": 10}),
    ("mixed", 10**6, {"LASER": 2}),
    ("mixed_daily", 10**6, {"LASER": 5}),
    ("clocks", 1_000, {"EoN": 30}),
    ("clocks", 100_000, {"EoN": 30}),
    ("groups", 10_000, {"EoN": 30}),
    ("covid", 100_000, {"Covasim": 10}),
]
# Shares of the population. Covasim's is another model, and our daily updates round periods up, unlike LASER's.
_AGREEMENT = {"covid": 0.15, "mixed_daily": 0.04}
_WITHOUT_LINKS = ("covid", "mixed", "mixed_daily")
_PACKAGES = {"LASER": "laser-generic"}  # where that is not the peer's name


def _succeeds(*words: object) -> bool:
    return subprocess.run(list(map(str, words)), capture_output=True).returncode == 0


def _python_of(peer: str) -> str | None:
    """graph-tool is not on PyPI, so it counts only where GRAPH_TOOL_PYTHON or the system's Python has it."""
    if peer == "graph-tool":
        found = filter(None, map(shutil.which, [os.environ.get("GRAPH_TOOL_PYTHON", "python3"), "/usr/bin/python3"]))
        return next((python for python in found if _succeeds(python, "-c", "import graph_tool")), None)
    python = _ENVIRONMENT / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not _ENVIRONMENT.exists():
        subprocess.run([sys.executable, "-m", "venv", _ENVIRONMENT], check=True)
    package = _PACKAGES.get(peer, peer)
    if not _succeeds(python, "-m", "pip", "show", package):
        subprocess.run([python, "-m", "pip", "install", "-q", package], check=True)
    return str(python)


def _links_of(scenario: workloads.Scenario) -> np.ndarray:
    """The very pairs that agentepi runs on, with groups as cliques."""
    plan = Plan(Experiment.read(scenario).variant(0, "baseline"))
    parts = []
    for network in (plan.drawn(name, 0).network for name in plan.layers):
        if isinstance(network, agentepi.Groups):
            size = network.sizes[0]
            parts.append(network.members.reshape(-1, size)[:, np.transpose(np.triu_indices(size, 1))].reshape(-1, 2))
        else:
            parts.append(network.pairs)
    return np.concatenate(parts)


def _in_peer(python: str, peer: str, workload: str, people: int) -> tuple[float, list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        pairs = np.zeros((0, 2)) if workload in _WITHOUT_LINKS else _links_of(getattr(workloads, workload)(people))
        np.save(links := Path(folder) / "links.npy", pairs)
        words = [python, str(_HERE / "peers.py"), peer, workload, str(people), str(links)]
        answer = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(answer.stdout.splitlines()[-1])


def compare(*only: str) -> None:
    heading("Workload", "People", "agentepi", "Peer", "Its time", "Times as fast", "Target", "Our figures", "Its")
    disagreeing = []
    for workload, people, peers in (case for case in _CASES if case[0] in only or not only):
        scenario = getattr(workloads, workload)(people)
        runs = 30 if workload == "sparse" else max(2, 100_000 // people)
        figures = workloads.figures(workload, agentepi.run(scenario, runs=runs, jobs=1), people)
        for peer, target in peers.items():
            python = _python_of(peer)
            (ours,) = one_more_run(scenario)
            start = [f"`{workload}`", f"{people:,}", duration(ours), peer]
            if python is None:
                row(*start, "not installed", "", target, shares(figures), "")
                continue
            theirs, their_figures = _in_peer(python, peer, workload, people)
            row(*start, duration(theirs), f"{theirs / ours:.1f}", target, shares(figures), shares(their_figures))
            if not np.allclose(figures, their_figures, rtol=0, atol=_AGREEMENT.get(workload, 0.02)):
                disagreeing.append(f"{peer} on {workload} with {people:,} people")
    if disagreeing:
        raise SystemExit(f"These disagree with agentepi: {'; '.join(disagreeing)}")


if __name__ == "__main__":
    compare(*sys.argv[1:])
