"""Everyone who has the page open. Their work is done in threads, one piece at a time for each visitor."""

import asyncio
import secrets
from collections import OrderedDict
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import PurePath
from typing import Any, TypeVar

from agentepi.app import repeats
from agentepi.app.bounds import Deadline
from agentepi.app.lesson import Lesson
from agentepi.app.visit import Visit
from agentepi.errors import InputError

Result = TypeVar("Result")

MOST_VISITORS = 100
_MOST_PEOPLE = 5_000_000  # in all visitors' lessons together, unless there is only one
_REMEMBERED_REPEATS = 16


class Visitor:
    def __init__(self, lesson: Lesson, classroom: "Classroom") -> None:
        self.token, self.lesson, self._classroom = secrets.token_urlsafe(16), lesson, classroom
        self._visit: Visit | None = None
        self._turn = asyncio.Lock()
        self._stop: Deadline | None = None
        self.has_left = False
        self.on_change: Callable[[], None] = lambda: None

    async def do(self, work: Callable[[Visit], Result]) -> Result:
        def run() -> tuple[Result, bool]:
            visit = self._visit = self._visit or Visit(self.lesson)
            before = visit.decisions
            return work(visit), visit.decisions != before

        async with self._turn:
            result, changed = await asyncio.to_thread(run)
        if changed and not self.has_left:
            self.on_change()
        return result

    async def open(self, read: Callable[[], Lesson]) -> None:
        """The present lesson stays if the new one cannot be played."""
        async with self._turn:
            lesson = await asyncio.to_thread(read)
            self._classroom.make_room(lesson, self)
            self._visit, self.lesson = await asyncio.to_thread(Visit, lesson), lesson

    async def repeat(self) -> repeats.Repeats:
        lesson, decisions, experiment = await self.do(lambda visit: (visit.lesson, visit.decisions, visit.experiment))
        remembered, key = self._classroom.remembered, (lesson, repr(decisions))

        def work(stop: Deadline) -> repeats.Repeats:
            if key not in remembered:  # a whole class often asks the same
                remembered[key] = repeats.repeat(experiment, stop)
                if len(remembered) > _REMEMBERED_REPEATS:
                    remembered.popitem(last=False)
            return remembered[key]

        return await self._queued(work)

    async def figure(self) -> bytes:
        experiment, now = await self.do(lambda visit: (visit.experiment, visit.model.now))
        return await self._queued(lambda stop: repeats.figure_so_far(experiment, now, stop))

    async def _queued(self, work: Callable[[Deadline], Result]) -> Result:
        """Long work takes turns in one thread, so that the class goes on playing meanwhile."""
        if self._stop is not None:
            raise InputError("your last request is still being worked on")

        def run() -> Result:
            if self.has_left:
                raise InputError("the visitor has left")
            self._stop = Deadline(repeats.SECONDS)
            return work(self._stop)

        self._stop = Deadline(0)
        try:
            return await asyncio.wrap_future(self._classroom.queue.submit(run))
        finally:
            self._stop = None

    def leave(self) -> None:
        self._classroom.visitors.pop(self.token, None)
        self.has_left, self._visit = True, None
        if self._stop is not None:
            self._stop.set()


class Classroom:
    def __init__(self, first: Lesson, is_local: bool) -> None:
        """The page opens with `first`. `is_local` says that every visitor is on this machine."""
        self.first, self.is_local = first, is_local
        self.visitors: dict[str, Visitor] = {}
        self.queue = ThreadPoolExecutor(1, "repeats")
        self.remembered: OrderedDict[Any, repeats.Repeats] = OrderedDict()

    def admit(self, lesson: Lesson) -> Visitor:
        self.make_room(lesson, None)
        visitor = Visitor(lesson, self)
        self.visitors[visitor.token] = visitor
        return visitor

    def make_room(self, lesson: Lesson, visitor: Visitor | None) -> None:
        lessons = [each.lesson for each in self.visitors.values() if each is not visitor]
        people = sum(each.people for each in (*lessons, lesson))
        if len(lessons) >= MOST_VISITORS or (lessons and people > _MOST_PEOPLE):
            raise InputError("the classroom is full. Try again when someone has closed their page")

    def told(self, error: InputError) -> str:
        """An error's message for a visitor, who has no business with this machine's folders."""
        file = error.file if self.is_local or not error.file else PurePath(error.file).name
        return str(InputError(error.cause, file, error.line, error.key))

    def close(self) -> None:
        for visitor in list(self.visitors.values()):
            visitor.leave()
        self.queue.shutdown(wait=False, cancel_futures=True)
