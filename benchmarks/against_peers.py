"""agentepi beside other simulators, on the same networks."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import workloads
from measuring import duration, heading, one_more_run, row, shares

import agentepi

_HERE = Path(__file__).parent
_ENVIRONMENT = _HERE / ".venv-peers"
_CASES = [
    ("clocks", 1_000, ["EoN"]),
    ("clocks", 100_000, ["EoN"]),
    ("clocks", 1_000_000, ["EoN"]),
    ("steps", 100_000, ["Starsim", "graph-tool"]),
    ("groups", 10_000, ["EoN"]),
]
_AGREEMENT = 0.02  # of the population


def _succeeds(*words: object) -> bool:
    return subprocess.run(list(map(str, words)), capture_output=True).returncode == 0


def _python_of(peer: str) -> str | None:
    """graph-tool is not on PyPI, so it counts only where the system has it."""
    if peer == "graph-tool":
        found = filter(None, map(shutil.which, ["python3", "/usr/bin/python3"]))
        return next((python for python in found if _succeeds(python, "-c", "import graph_tool")), None)
    python = _ENVIRONMENT / ("Scripts" if sys.platform == "win32" else "bin") / "python"
    if not _ENVIRONMENT.exists():
        subprocess.run([sys.executable, "-m", "venv", _ENVIRONMENT], check=True)
    if not _succeeds(python, "-m", "pip", "show", peer):
        subprocess.run([python, "-m", "pip", "install", "-q", peer], check=True)
    return str(python)


def _in_peer(python: str, peer: str, workload: str, people: int) -> tuple[float, list[float]]:
    with tempfile.TemporaryDirectory() as folder:
        np.save(links := Path(folder) / "links.npy", workloads.links_of(getattr(workloads, workload)(people)))
        words = [python, str(_HERE / "peers.py"), peer, workload, str(people), str(links)]
        answer = subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True)
    return json.loads(answer.stdout.splitlines()[-1])


def compare() -> None:
    heading("Workload", "People", "agentepi", "Peer", "Its time", "Times as fast", "Our figures", "Its figures")
    disagreeing = []
    for workload, people, peers in _CASES:
        scenario = getattr(workloads, workload)(people)
        (ours,) = one_more_run(scenario)
        figures = workloads.figures(workload, agentepi.run(scenario, runs=max(2, 100_000 // people)), people)
        for peer in peers:
            start = [f"`{workload}`", f"{people:,}", duration(ours), peer]
            if (python := _python_of(peer)) is None:
                row(*start, "not installed", "", shares(figures), "")
                continue
            theirs, their_figures = _in_peer(python, peer, workload, people)
            row(*start, duration(theirs), f"{theirs / ours:.1f}", shares(figures), shares(their_figures))
            if not np.allclose(figures, their_figures, rtol=0, atol=_AGREEMENT):
                disagreeing.append(f"{peer} on {workload} with {people:,} people")
    if disagreeing:
        raise SystemExit(f"These disagree with agentepi by over {_AGREEMENT:.0%}: {'; '.join(disagreeing)}")
