"""The engine as plain Python, for NUMBA_DISABLE_JIT=1. It is slow, and gives the numbers of the compiled one."""

from collections.abc import Callable
from functools import wraps
from types import BuiltinMethodType, FunctionType, MethodType
from typing import Any

import numpy as np


def _widened(value: Any) -> Any:
    """Return a value as compiled code sees it: a narrow integer does not overflow, and a float may be divided by 0."""
    if isinstance(value, _WHOLE):
        return value.item()
    if isinstance(value, float | np.floating):
        return np.float64(value)
    if isinstance(value, _PLAIN):
        return value
    return _Record(value) if isinstance(value, np.void) else _Holder(value)


def _checked(index: Any) -> Any:
    """Return an index, which must not be negative."""
    parts = index if isinstance(index, tuple) else (index,)
    assert not any(isinstance(part, int) and part < 0 for part in parts), "compiled code cannot count from the end"
    return index


class _Holder:
    """An array, a Struct or a list of them, which widens all that is read from it."""

    def __init__(self, wrapped: Any) -> None:
        self.__dict__["wrapped"] = wrapped

    def __getattr__(self, name: str) -> Any:
        return _widened(getattr(self.wrapped, name))

    def __setattr__(self, name: str, value: Any) -> None:
        setattr(self.wrapped, name, value)

    def __getitem__(self, index: Any) -> Any:
        return _widened(self.wrapped[_checked(index)])

    def __setitem__(self, index: Any, value: Any) -> None:
        self.wrapped[_checked(index)] = value.wrapped if isinstance(value, _Holder) else value

    def __len__(self) -> int:
        return len(self.wrapped)


class _Record(_Holder):
    """A record, whose fields compiled code reads and sets as attributes."""

    def __getattr__(self, name: str) -> Any:
        return self[name]

    def __setattr__(self, name: str, value: Any) -> None:
        self[name] = value


_WHOLE = (np.bool_, np.integer)
_PLAIN = (int, _Holder, tuple, type(None), FunctionType, MethodType, BuiltinMethodType)


def inner(function: Callable[..., Any]) -> Callable[..., Any]:
    """Make a function see its arguments, and give its result, as a compiled one would."""

    @wraps(function)
    def widening(*arguments: Any, **named: Any) -> Any:
        return _widened(function(*map(_widened, arguments), **named))

    return widening


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Do the same, without NumPy's warnings of overflow and of division by zero."""
    return np.errstate(all="ignore")(inner(function))


def prefetch(array: np.ndarray, index: int) -> None:
    """Do nothing, since fetching ahead changes only the speed."""


def count_ones(bits: int) -> int:
    """Count the bits of a word that are set."""
    return (bits % 2**64).bit_count()


def trailing_zeros(bits: int) -> int:
    """Return the place of a word's lowest bit that is set."""
    return (bits & -bits).bit_length() - 1
