"""Long work takes turns in other processes, so that the class goes on playing meanwhile."""

import asyncio
import contextlib
import time
from collections import OrderedDict
from collections.abc import Awaitable, Callable, Hashable
from concurrent.futures import BrokenExecutor
from typing import Any, TypeVar

import loky

from agentepi.app.lessons.reading import built_in
from agentepi.errors import InputError
from agentepi.execution.runner import Runner
from agentepi.execution.study_runs import study_request
from agentepi.execution.workers.processes import start_processes

Made = TypeVar("Made")

WARMING = ("lockdown", "periods")  # Playing these two lessons loads both engines.
_FEWEST_PROCESSES = 2
_MOST_PROCESSES = 4
_MOST_WAITING = 200
_MOST_REMEMBERED = 100
_PATIENCE = 10  # A job that nobody has asked about for so many seconds is given up.
_POLL = 0.02  # A browser has six connections for all its tabs, so none is held for more seconds than this.
_STILL_WAITING = 3  # Whoever asked within so many seconds is taken to be still waiting for the answer.


class Job:
    """One answer in the making. Everyone who asks the same question shares it."""

    def __init__(self, work: Callable[["Job"], Awaitable[Any]], ahead: list["Job"], is_long: bool) -> None:
        self.is_long = is_long
        self.share_done = 0.0
        self.last_asked = time.monotonic()
        self._tasks_ahead = [job.task for job in ahead if job.is_long == is_long]
        self.task: asyncio.Future[Any] = asyncio.ensure_future(work(self))

    @property
    def has_failed(self) -> bool:
        """Tell whether the work was refused or given up."""
        return self.task.done() and (self.task.cancelled() or self.task.exception() is not None)

    def show(self, done: int, total: int) -> None:
        """Note how many pieces of the work are done."""
        self.share_done = done / total

    async def news(self) -> dict[str, Any]:
        """Return the answer if it comes within a moment, or else how far the work is."""
        self.last_asked = time.monotonic()
        await asyncio.wait([self.task], timeout=_POLL)
        if self.task.done() and not self.task.cancelled():
            return {"answer": self.task.result()}
        finished_ahead = sum(task.done() for task in self._tasks_ahead)
        still_ahead = 0 if self.share_done else len(self._tasks_ahead) - finished_ahead
        progress = (finished_ahead + self.share_done) / (len(self._tasks_ahead) + 1)
        return {"ahead": still_ahead, "progress": progress}

    async def answer(self) -> Any:
        """Wait for the answer."""
        while True:
            news = await self.news()
            if "answer" in news:
                return news["answer"]


class Workshop:
    """The worker processes, the jobs that wait for them, and the latest answers. It lives in one event loop."""

    def __init__(self) -> None:
        self._size = min(max(_FEWEST_PROCESSES, loky.cpu_count()), _MOST_PROCESSES)
        self._start_processes()
        self._turns = asyncio.Semaphore(self._size + 1)  # One call lies ready, so that no process waits for us.
        self._long_turns = asyncio.Semaphore(self._size - 1)  # One process is always left for quick answers.
        self._jobs: OrderedDict[Hashable, Job] = OrderedDict()  # The one that was asked for last comes last.

    def _start_processes(self) -> None:
        self._pool, self.ready = start_processes(self._size, None, _prepare)

    def job(self, question: Hashable, work: Callable[[Job], Awaitable[Any]], is_long: bool = False) -> Job:
        """Return the job for this question, which `work` starts if there is none. A refusal is told only once."""
        job = self._jobs.get(question)
        if job and job.has_failed:
            self.forget(question)
            if not job.task.cancelled() and time.monotonic() < job.last_asked + _STILL_WAITING:
                return job
        if question not in self._jobs:
            waiting = [job for job in self._jobs.values() if not job.task.done()]
            if len(waiting) >= _MOST_WAITING:
                raise InputError("too many people are waiting for their runs. Try again in a minute")
            self._jobs[question] = Job(work, waiting, is_long)
            self._forget_old_answers()
        self._jobs.move_to_end(question)
        return self._jobs[question]

    def long_job(
        self, question: Hashable, function: Callable[..., Any], arguments: Callable[[], tuple[Any, ...]]
    ) -> Job:
        """Return the job for work of one call, which cannot be cut into turns."""
        return self.job(question, lambda job: self.call(job, function, *arguments()), is_long=True)

    def forget(self, question: Hashable) -> None:
        """Drop the answer to a question."""
        self._jobs.pop(question, None)

    def _forget_old_answers(self) -> None:
        answered = [question for question, job in self._jobs.items() if job.task.done()]
        for question in answered[:-_MOST_REMEMBERED]:
            self.forget(question)

    async def call(self, job: Job, function: Callable[..., Made], *arguments: Any) -> Made:
        """Wait for a turn, and then for the function's result from another process."""
        long_turn = self._long_turns if job.is_long else contextlib.nullcontext()
        async with long_turn, self._turns:
            if time.monotonic() > job.last_asked + _PATIENCE:
                raise asyncio.CancelledError
            pool = self._pool
            try:
                return await asyncio.wrap_future(pool.submit(function, *arguments))
            except BrokenExecutor:
                if pool is self._pool:  # Otherwise another job has replaced the pool already.
                    self._start_processes()
                raise InputError("the runs were cut short, perhaps for lack of memory. Try again") from None

    def close(self) -> None:
        """End the worker processes."""
        self._pool.shutdown(kill_workers=True)


def _prepare() -> None:
    for name in WARMING:
        Runner(built_in(name).experiment).make(study_request(0, 0, 1), 1)
