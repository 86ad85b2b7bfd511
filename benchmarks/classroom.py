"""A class plays at once against a real server on loopback. Prints how long a step and a decision take to come back.

Each visitor opens the page, asks for frames as the browser does, and now and then locks down or releases.

    python benchmarks/classroom.py [--visitors 30] [--seconds 20] [--lesson periods]
"""

import argparse
import http.client
import json
import re
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np

from agentepi.app.lesson import LESSONS, built_in
from agentepi.scenario import yaml_text

_STEPS_IN_A_SECOND = 5  # the lessons ask for 2 to 5 at normal speed
_STEPS_FOR_A_DECISION = 40
_LONGEST = 45  # seconds; after a minute the server drops a page whose browser has not connected


def play(port: int, delay: float, seconds: float) -> dict[str, list[float]]:
    time.sleep(delay)
    connection, waits = http.client.HTTPConnection("127.0.0.1", port, timeout=60), defaultdict(list)
    connection.request("GET", "/")
    (path,) = re.findall(r'name="stage" content="([^"]+)"', connection.getresponse().read().decode())
    view, end, count = {"number": -1, "running": True}, time.perf_counter() + seconds, int(delay * 20)
    while (began := time.perf_counter()) < end:
        count += 1
        action = "step" if count % _STEPS_FOR_A_DECISION else "lockdown"
        action = "look" if view["number"] < 0 else action if view["running"] else "reset"
        connection.request("POST", f"/{path}", json.dumps({"action": action, "seen": view["number"]}).encode())
        response = connection.getresponse()
        view = json.loads(response.read())
        if response.status != 200:
            raise RuntimeError(view)
        waits[action].append(time.perf_counter() - began)
        time.sleep(max(0, began + 1 / _STEPS_IN_A_SECOND - time.perf_counter()))
    return waits


def measure(name: str, visitors: int, seconds: float) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "lesson.yaml"
        path.write_text(yaml_text.dump(built_in(name).experiment.document.data), encoding="utf-8")
        command = [sys.executable, "-m", "agentepi", "app", str(path), "--port", "0", "--no-browser"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
            try:
                port = next(int(found[1]) for line in server.stdout or () if (found := re.search(r":(\d+)/", line)))
                with ThreadPoolExecutor(visitors) as pool:
                    played = list(pool.map(lambda delay: play(port, delay, seconds), np.linspace(1, 3, visitors)))
            finally:
                server.terminate()
    for action in ("step", "lockdown"):
        if waits := [1000 * wait for each in played for wait in each[action]]:
            median, high, longest = np.percentile(waits, [50, 95, 100])
            row = f"{name:12} {built_in(name).people:6} {action:9} {len(waits):8}"
            print(f"{row} {median:7.1f} {high:7.1f} {longest:8.1f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--visitors", type=int, default=30)
    parser.add_argument("--seconds", type=int, default=20, choices=range(1, _LONGEST + 1), metavar=f"1..{_LONGEST}")
    parser.add_argument("--lesson", choices=LESSONS, help="left out: each in turn")
    given = parser.parse_args()
    print(f"{given.visitors} visitors, {_STEPS_IN_A_SECOND} steps a second each, {given.seconds} s. Times in ms.")
    print("lesson       people action    requests  median     95%  longest", flush=True)
    for name in [given.lesson] if given.lesson else LESSONS:
        measure(name, given.visitors, given.seconds)


if __name__ == "__main__":
    main()
