"""What a study tells its caller while it runs."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


class Progress:
    """This one is silent."""

    _told_of_compiling = False

    def say(self, sentence: str) -> None:
        pass

    def show(self, done: int, total: int) -> None:
        pass

    def close(self) -> None:
        pass

    def compiling(self) -> None:
        if not self._told_of_compiling:
            self._told_of_compiling = True
            self.say("Compiling the engine. This takes up to half a minute, and only once.")


@contextmanager
def telling_of_compiling(progress: Progress) -> Iterator[None]:
    """numba sends this event only when its cache does not have the code."""
    from numba.core import event

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            progress.compiling()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield
