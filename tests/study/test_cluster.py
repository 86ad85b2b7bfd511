import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from helpers import cli
from study_cases import PLUGIN, batches_in, saved, start, tables_in, village, village_with_files, wait_for

import agentepi
from agentepi.study import cluster, runner

distributed = pytest.importorskip("distributed")
pytestmark = [pytest.mark.usefixtures("no_report"), pytest.mark.xdist_group("cluster")]
QUIET = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """A real scheduler and two workers on loopback."""
    folder = tmp_path_factory.mktemp("cluster")
    file = folder / "scheduler.json"
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0", "--scheduler-file", file]
    scheduler = start("dask", "scheduler", "--port", 0, *common, cwd=folder, **QUIET)
    workers = [start("dask", "worker", "--no-nanny", "--nthreads", 1, *common, cwd=folder, **QUIET) for _ in range(2)]
    try:
        with distributed.Client(scheduler_file=file, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, json.loads(file.read_bytes())["address"], workers
    finally:
        for process in (scheduler, *workers):
            process.kill()
            process.wait()


def test_a_killed_worker_changes_no_byte(dask, tmp_path):
    client, address, workers = dask
    scenario, out = village_with_files(tmp_path / "mine", runs=4000), tmp_path / "out"
    agentepi.run(scenario, tmp_path / "local", jobs=1)
    with ThreadPoolExecutor() as threads:
        command = threads.submit(agentepi.run, scenario, out, scheduler=address)
        wait_for(
            lambda: command.done() or all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        )
        workers[0].kill()
        assert batches_in(out) and not command.done()
        command.result(timeout=180)
    assert tables_in(out) == tables_in(tmp_path / "local")


def test_files_travel_with_the_study(dask, tmp_path, monkeypatch):
    scenario, packed = village_with_files(tmp_path), cluster._packed
    expected = agentepi.run(scenario).counts

    def pack_and_remove(experiment):
        parcel = packed(experiment)
        for name in ("work.csv", "saturating.py"):
            (tmp_path / name).unlink()
        return parcel

    monkeypatch.setattr(cluster, "_packed", pack_and_remove)
    monkeypatch.setattr(runner.Runner, "make", None)
    assert agentepi.run(scenario, scheduler=dask[0]).counts.equals(expected)
    assert dask[0].status == "running"


def test_a_plugins_fault_on_a_worker_names_the_users_file(dask, tmp_path):
    late = "\n\nclass Late(Rule):\n    type = 'late'\n\n    def update(self, world):\n        1 / (world.time - 3)\n"
    source = PLUGIN.replace("import Pressure", "import Rule, Pressure").replace("[Saturating]", "[Late]") + late
    (tmp_path / "late.py").write_text(source, "utf-8")
    scenario = saved(village(plugins=["late.py"], rules=[{"type": "late"}]), tmp_path / "late.yaml")
    answer = cli("run", scenario, "--scheduler", dask[1], "--out", tmp_path / "out")
    assert answer.code == 2
    assert f"{(tmp_path / 'late.py').as_posix()}, line {len(source.splitlines())}" in answer.err


def test_a_worker_with_another_version_is_named(dask, monkeypatch):
    monkeypatch.setattr(cluster, "build", lambda: "9.9")
    with pytest.raises(agentepi.InputError, match=r"the worker at tcp://127\.0\.0\.1.* but this is version 9\.9"):
        agentepi.run(village(), scheduler=dask[1])


def test_an_unreachable_scheduler_is_one_message(monkeypatch):
    monkeypatch.setattr(cluster, "_PATIENCE", 0.3)
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        with pytest.raises(agentepi.InputError, match="no Dask scheduler answers"):
            agentepi.run(village(), scheduler=f"tcp://127.0.0.1:{unheard.getsockname()[1]}")


def test_a_missing_extra_is_named(dask, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(agentepi.InputError, match="the extra 'cluster'"):
        agentepi.run(village(), scheduler=dask[1])
