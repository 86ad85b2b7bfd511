"""How Python becomes machine code: the decorators `kernel`, `inner` and `inline`, and `Struct`.

A `Struct` reaches compiled code as one pointer to a table of its fields. So a call costs the same however many
arrays a run has, and the loops count no references, which threads that share a layer would fight over.
Compiled code never allocates: when an array is full it returns, and Python grows the array. No index may be negative.
"""

import inspect
from collections.abc import Callable
from typing import Annotated, Any, ClassVar, TypeVar, cast, get_args, get_origin

import numba
import numpy as np

from agentepi.engine.jit import interpreted, numba_types
from agentepi.engine.jit import numba_internals as internals

types: Any = numba.types
_CONFIG: Any = numba.config  # numba sets its names as it is imported, so a type checker knows none
_INTERPRETED = _CONFIG.DISABLE_JIT
_NUMBER_TYPES = {int: types.int64, float: types.float64}

Function = TypeVar("Function", bound=Callable[..., Any])

Flags = Annotated[np.ndarray, np.bool_, 1]
States = Annotated[np.ndarray, np.int8, 1]
Indices = Annotated[np.ndarray, np.int32, 1]
Integers = Annotated[np.ndarray, np.int64, 1]
Floats = Annotated[np.ndarray, np.float64, 1]
IntegerTable = Annotated[np.ndarray, np.int64, 2]
FloatTable = Annotated[np.ndarray, np.float64, 2]


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    return cast(Function, interpreted.kernel(function) if _INTERPRETED else internals.kernel(function))


def inner(function: Function, forceinline: bool = False) -> Function:
    """Compile a function that only compiled code calls. It stays a function of its own."""
    return cast(Function, interpreted.inner(function) if _INTERPRETED else internals.inner(function, forceinline))


def inline(function: Function) -> Function:
    """Compile a small function on the hot path into each compiled function that calls it."""
    return inner(function, forceinline=True)


def compile_now(advance: Any, *structs: type["Struct"]) -> None:
    """Compile a kernel that takes Structs and a time, without calling it."""
    if not _INTERPRETED:
        advance.compile((*(struct._numba_type_ for struct in structs), types.float64))


prefetch: Callable[[np.ndarray, int], None] = (interpreted if _INTERPRETED else numba_types).prefetch
"""Ask for an element of an array without waiting for it. Any index is safe."""

trailing_zeros: Callable[[int], int] = (interpreted if _INTERPRETED else numba_types).trailing_zeros
"""Return the place of a word's lowest bit that is set."""

count_ones: Callable[[int], int] = (interpreted if _INTERPRETED else numba_types).count_ones
"""Count the bits of a word that are set."""

as_int64 = cast(Callable[[Any], int], np.int64)
"""Widen an integer to 64 bits. The ways out of a compiled function must agree on the width of what they return."""

AHEAD = 8  # places in a list, by which fetching runs before the work


@inline
def ahead(people: np.ndarray, place: int) -> int:
    """Return whose data to prefetch, while a list is dealt with at `place`."""
    return people[min(place + AHEAD, len(people) - 1)]


class _Number:
    """A number that lives in the table, where compiled code may change it."""

    def __init__(self, offset: int, view: str) -> None:
        self.offset = offset
        self.view = view

    def __get__(self, struct: Any, owner: type) -> Any:
        return struct.__dict__[self.view][self.offset]

    def __set__(self, struct: Any, value: float) -> None:
        struct.__dict__[self.view][self.offset] = value


class _Reference:
    """An array, a Struct or a list of Structs: Python keeps it alive, and the table points to it."""

    def __init__(self, name: str, offset: int, dtype: Any = None, dimensions: int = 0) -> None:
        self.name = name
        self.offset = offset
        self.dtype = dtype
        self.dimensions = dimensions

    def __set__(self, struct: Any, value: Any) -> None:
        """Point the table to a value. An array's address is followed there by its shape."""
        if isinstance(value, Struct):
            struct.table_integers[self.offset] = value.table_address
        else:
            if self.dtype is None:  # a list, which compiled code sees as an array of addresses
                array = np.array([member.table_address for member in value], np.int64)
                struct.__dict__["_" + self.name] = array
            else:
                array = np.ascontiguousarray(value, self.dtype)
                assert array.ndim == self.dimensions, self.name
                value = array
            for place, word in enumerate((array.ctypes.data, *array.shape), self.offset):
                struct.table_integers[place] = word
        struct.__dict__[self.name] = value


class _Kernel:
    """A kernel that compiled code calls by its address. Called by name, it would be compiled again into the caller."""

    def __init__(self, name: str, offset: int, hint: Any) -> None:
        self.name = name
        self.offset = offset
        arguments, result = get_args(hint)
        self.signature = _NUMBER_TYPES[result](*(_NUMBER_TYPES.get(kind) or kind._numba_type_ for kind in arguments))

    def __set__(self, struct: Any, function: Any) -> None:
        if not _INTERPRETED:
            struct.table_integers[self.offset] = internals.address_of(function, self.signature.args)
        struct.__dict__[self.name] = function


class Struct:
    """Named fields shared with compiled code: `int`, `float`, arrays, other Structs, lists of them, and kernels.

    A field that is not given is zero or empty. Compiled code may set numbers and the contents of arrays.
    """

    _numba_type_: ClassVar[numba_types.StructType]
    _size: ClassVar[int]
    _number_places: ClassVar[np.ndarray]
    _empty: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        """Give each annotated field its place in the table, and its type in compiled code."""
        fields = {}
        offset = 0
        number_places = []
        cls._empty = {}
        for name, hint in inspect.get_annotations(cls).items():
            field: _Number | _Reference | _Kernel
            kind: Any
            if hint in _NUMBER_TYPES:
                field = _Number(offset, "table_integers" if hint is int else "table_floats")
                kind = _NUMBER_TYPES[hint]
                number_places.append(offset)
            elif get_origin(hint) is list:
                field = _Reference(name, offset)
                kind = types.Array(get_args(hint)[0]._numba_type_, 1, "C")
                cls._empty[name] = ()
            elif get_origin(hint) is Callable:
                field = _Kernel(name, offset, hint)
                kind = types.ExternalFunctionPointer(field.signature, get_pointer=None)
            elif get_origin(hint) is Annotated:
                _, dtype, dimensions = get_args(hint)
                field = _Reference(name, offset, dtype, dimensions)
                kind = types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")
                cls._empty[name] = np.zeros((0,) * dimensions, dtype)
            else:
                field = _Reference(name, offset)
                kind = hint._numba_type_
            setattr(cls, name, field)
            fields[name] = (offset, kind)
            offset += 1 + getattr(kind, "ndim", 0)
        cls._numba_type_ = numba_types.StructType(cls.__name__, fields)
        cls._size = offset
        cls._number_places = np.array(number_places, np.intp)

    def __init__(self, **values: Any) -> None:
        table = np.zeros(self._size, np.int64)
        self._table = table
        self.table_address = table.ctypes.data
        self.table_integers = table.data
        self.table_floats = table.view(np.float64).data
        self.__dict__.update(self._empty)
        for name, value in values.items():
            assert name in self._numba_type_.fields, name
            setattr(self, name, value)

    def numbers(self) -> np.ndarray:
        """Return the bits of all fields that are an `int` or a `float`, for `set_numbers`."""
        return self._table.take(self._number_places)

    def set_numbers(self, numbers: np.ndarray) -> None:
        """Set all fields that are an `int` or a `float` to what `numbers` gave."""
        self._table.put(self._number_places, numbers)

    def clear_numbers(self) -> None:
        """Set all fields that are an `int` or a `float` to 0."""
        self._table.put(self._number_places, 0)

    def __reduce__(self) -> Any:
        raise TypeError("a Struct holds addresses, so it cannot be copied or sent to another process")
