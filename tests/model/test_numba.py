"""Each use of numba's internals. If one of these fails after an upgrade, mend engine/jit/numba_*.py."""

import errno
import gc
import os
import re
import runpy
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pytest
from model.random_scenarios import tiny, town
from model.running import MODES, rows

from agentepi.engine.jit import numba_internals
from agentepi.engine.jit.compiled import Indices, IntegerTable, Struct, inner, kernel

SOURCE = """
from agentepi.engine.jit.compiled import Floats, Struct, inner, kernel, prefetch, trailing_zeros

class Box(Struct):
    count: int
    values: Floats

@inner
def shifted(number):
    return number << 40

@kernel
def work(box, narrow):
    prefetch(box.values, 10**6)
    box.count = trailing_zeros(shifted(narrow[0]) + shifted(1))
    return box.values[1] + ANSWER
"""


@pytest.fixture
def started(tmp_path, monkeypatch):
    """As a new process would: gives the kernel's answer, and whether it had to be compiled."""
    (tmp_path / "tiny_engine.py").write_text(SOURCE, "utf-8")

    def start(answer=0):
        monkeypatch.setattr(numba_internals, "_DIGEST", str(answer))  # as after a change in another file
        names, told = runpy.run_path(str(tmp_path / "tiny_engine.py"), {"ANSWER": answer}, __name__), []
        box = names["Box"](values=[1, 2])
        with numba_internals.on_compiling(lambda: told.append(1)):
            value = names["work"](box, np.array([3], np.int8))
        assert box.count == 42
        start.files = lambda: list(Path(names["work"].stats.cache_path).glob("*.nb?"))
        return value, bool(told)

    return start


def test_machine_code_is_kept_until_the_engine_changes(started):
    assert [started(), started(), started(5), started(5)] == [(2, True), (2, False), (7, True), (7, False)]
    assert len(started.files()) == 1


def test_a_cache_that_cannot_be_written_never_keeps_the_old_engine(started, monkeypatch):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    started()
    monkeypatch.setattr(Path, "unlink", fail)
    assert [started(5), started(5)] == [(7, True), (7, True)]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda old: old[:900], lambda old: old[:900] + b"?" + old[901:]])
def test_a_damaged_cache_is_made_again(started, damage):
    started()
    for file in started.files():
        file.write_bytes(damage(file.read_bytes()))
    assert [started(), started()] == [(2, True), (2, False)]


def test_no_other_file_reaches_into_numba():
    inside = re.compile(r"^\s*(from|import) (llvmlite|numba\.)", re.MULTILINE)
    sources = Path(numba_internals.__file__).parents[2].rglob("*.py")
    reaching = {path.name for path in sources if inside.search(path.read_text("utf-8"))}
    assert reaching == {"numba_internals.py", "numba_passes.py", "numba_types.py"}


class Shelf(Struct):
    scaled: Callable[[int, float], float]
    table: IntegerTable
    narrow: Indices


@kernel
def scaled(count: int, factor: float) -> float:
    return count * factor


@inner
def tail(shelf):
    return shelf.narrow[1:]


@kernel
def rearranged(shelf):
    lowest = 1000
    for number in tail(shelf):
        lowest = min(lowest, number, len(shelf.table))
    shelf.table[1, shelf.narrow[0]] = max(-3, lowest)
    return shelf.scaled(shelf.table[1][0], max(0.5, lowest))


def test_elements_extremes_and_kernels_by_address_are_compiled_as_python_means_them():
    shelf = Shelf(scaled=scaled, table=[[1, 2, 3], [4, 5, 6]], narrow=[2, 9, -1])
    assert rearranged(shelf) == 2.0
    assert shelf.table.tolist() == [[1, 2, 3], [4, 5, -1]]
    assert gc.isenabled()


def mixed_runs():
    return [
        rows(make(seed, mode), 1).tolist()
        for make, seed in [*((tiny, n) for n in range(8)), (town, 2)]
        for mode in MODES
    ]


@pytest.mark.long
def test_without_the_compiler_the_numbers_are_the_same():
    code = "from model.test_numba import mixed_runs; print(mixed_runs())"
    settings = {**os.environ, "NUMBA_DISABLE_JIT": "1", "PYTHONPATH": str(Path(__file__).parent.parent)}
    assert subprocess.check_output([sys.executable, "-c", code], env=settings, text=True).strip() == str(mixed_runs())
