"""Turn a fault in a plugin's code into one message with the plugin's file and line."""

import inspect
import traceback
from types import TracebackType
from typing import Any

from agentepi.errors import InputError


def is_built_in(owner: type) -> bool:
    return owner.__module__.partition(".")[0] == "agentepi"


def place_of(owner: type, method: str | None = None) -> tuple[str | None, int | None]:
    """The file and line of a class, or of one of its methods."""
    code = getattr(getattr(owner, method or "", None), "__code__", None)
    if code:
        return code.co_filename, code.co_firstlineno
    try:
        return inspect.getsourcefile(owner), inspect.getsourcelines(owner)[1]
    except (OSError, TypeError):
        return None, None


def fault_in(file: str | None, error: BaseException, who: str, line: int | None = None) -> InputError:
    """The error, placed at the last line of `file` that it passed through."""
    lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == file]
    if isinstance(error, SyntaxError):
        return InputError(f"{who}: {type(error).__name__}: {error.msg}", error.filename or file, error.lineno)
    cause = error.cause if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return InputError(f"{who}: {cause}", file, lines[-1] if lines else line)


class blame:
    """Within this context, whatever goes wrong is the fault of one method of a component."""

    def __init__(self, component: Any, method: str) -> None:
        self.component, self.method = component, method

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        owner = self.component if isinstance(self.component, type) else type(self.component)
        if not isinstance(error, Exception) or isinstance(error, MemoryError) or is_built_in(owner):
            return
        if isinstance(error, InputError) and error.file:
            return
        file, line = place_of(owner, self.method)
        raise fault_in(file, error, f"in the plugin {owner.kind} '{owner.type}'", line) from error  # type: ignore[attr-defined]
