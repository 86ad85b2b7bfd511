"""The cores of this machine. Threads start at once and share memory; processes take over if Python holds them back."""

import time
from abc import ABC, abstractmethod
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor

import loky

from agentepi.builtin.case_finding import tests_among
from agentepi.engine.jit.compiled import compile_now
from agentepi.engine.layout import Engine
from agentepi.engine.testing import loops
from agentepi.engine.testing.programmes import Testing
from agentepi.execution.request import Request
from agentepi.execution.runner import Runner
from agentepi.execution.workers.processes import Pool, start_processes
from agentepi.experiment.experiment import Experiment
from agentepi.experiment.packed_study import PackedStudy
from agentepi.simulation.driver import kernel_of
from agentepi.study.batch import Batch

_TINY_RUN = 5e-4  # seconds; below this, threads only fight over the interpreter
_WORTH_PROCESSES = 4.0  # seconds of work left
_MOST_PEOPLE_IN_PROCESSES = 500_000  # each process needs its own copy of the layers
_BUSY = 0.85  # the share of their cores that threads must use to keep the work
_SECONDS_TO_JUDGE_THREADS = 0.5
_IDLE_SECONDS = 60  # after which a process ends


class Workers(ABC):
    """Threads, processes or a cluster: something that makes requests into batches."""

    @abstractmethod
    def room(self, pace: float | None, lacking: int) -> int:
        """Return how many batches may be under way, given the seconds of one item and the number of items to go."""

    @abstractmethod
    def submit(self, request: Request, seconds: float) -> Future[Batch]:
        """Start a batch, which ends early after so many seconds."""

    @abstractmethod
    def result(self, future: Future[Batch]) -> Batch | None:
        """Return a finished batch, or None if it was lost and should be made again."""

    @abstractmethod
    def close(self) -> None:
        """Give up the batches under way, and free the workers."""


class LocalWorkers(Workers):
    """Threads at first. Processes are started at most once, and if they break the threads take the work back."""

    def __init__(self, runner: Runner, jobs: int | None) -> None:
        experiment = runner.experiment
        _compile_kernels(experiment)  # in this thread, where Ctrl-C can interrupt it
        people = experiment.variant(0, experiment.arms[0]).population.size
        self._runner = runner
        self._jobs = jobs or loky.cpu_count()
        self._threads = ThreadPoolExecutor(self._jobs)
        self._may_start = self._jobs > 1 and people <= _MOST_PEOPLE_IN_PROCESSES
        self._processes: Pool | None = None
        self._ready: Future[None] | None = None
        self._began = time.perf_counter()
        self._began_on_processor = time.process_time()

    def room(self, pace: float | None, lacking: int) -> int:
        """Return how many batches may be under way. This is also where the processes are started."""
        if pace and self._may_start and pace * lacking > _WORTH_PROCESSES and self._are_threads_held_back():
            self._start_processes()
        if self._are_processes_ready():
            return 2 * self._jobs
        if pace and pace < _TINY_RUN * len(self._runner.experiment.arms):
            return 1
        return self._jobs

    def submit(self, request: Request, seconds: float) -> Future[Batch]:
        """Start a batch in a process if they are ready, and otherwise in a thread."""
        if self._processes and self._are_processes_ready():
            try:
                return self._processes.submit(_make_in_process, request, seconds)
            except BrokenExecutor:
                self._ready = None
        return self._threads.submit(self._runner.make, request, seconds)

    def result(self, future: Future[Batch]) -> Batch | None:
        """Return a finished batch, or None if its process died."""
        try:
            return future.result()
        except BrokenExecutor:
            self._ready = None
            return None

    def close(self) -> None:
        """Stop the runs under way, and end the threads and processes."""
        self._runner.stop.set()
        if self._processes:
            self._processes.shutdown(kill_workers=True)
        self._threads.shutdown(cancel_futures=True)

    def _are_threads_held_back(self) -> bool:
        passed = time.perf_counter() - self._began
        worked = time.process_time() - self._began_on_processor
        cores = min(self._jobs, loky.cpu_count())
        return passed > _SECONDS_TO_JUDGE_THREADS and worked < _BUSY * passed * cores

    def _start_processes(self) -> None:
        self._may_start = False
        try:
            packed_study = PackedStudy.of(self._runner.experiment, with_files=False).packed()
        except Exception:  # something in the scenario cannot be pickled, so the threads go on
            return
        self._processes, self._ready = start_processes(self._jobs, _IDLE_SECONDS, _prepare_process, packed_study)

    def _are_processes_ready(self) -> bool:
        return self._ready is not None and self._ready.done() and self._ready.exception() is None


def _compile_kernels(experiment: Experiment) -> None:
    variants = [experiment.variant(0, arm) for arm in experiment.arms]
    is_discrete = variants[0].scenario.time.mode == "discrete"
    compile_now(kernel_of(is_discrete), Engine)
    if any(tests_among(variant.interventions) for variant in variants):
        compile_now(loops.advance, Engine, Testing)


_runner_of_process: Runner


def _prepare_process(packed_study: bytes) -> None:
    global _runner_of_process
    _runner_of_process = Runner(PackedStudy.unpacked(packed_study).experiment())


def _make_in_process(request: Request, seconds: float) -> Batch:
    return _runner_of_process.make(request, seconds)
