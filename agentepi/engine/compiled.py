"""How Python becomes machine code: the `kernel` and `inner` decorators, and `Struct`.

A `Struct` reaches compiled code as one pointer to a table of its fields. So a call costs the same however many
arrays a run has, and the loops count no references, which threads that share a layer would fight over.
Compiled code never allocates: when an array is full it returns, and Python grows the array.
"""

import hashlib
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, ClassVar, TypeVar, cast, get_args, get_origin

import numba
import numpy as np
from llvmlite import ir
from numba.core import types
from numba.core.typing.templates import AttributeTemplate
from numba.cpython.unsafe import numbers
from numba.extending import (
    NativeValue,
    infer_getattr,
    intrinsic,
    lower_getattr_generic,
    lower_setattr_generic,
    models,
    register_model,
    unbox,
)
from numba.np.arrayobj import populate_array

Function = TypeVar("Function", bound=Callable[..., Any])

Flags = Annotated[np.ndarray, np.bool_, 1]
States = Annotated[np.ndarray, np.int8, 1]
Indices = Annotated[np.ndarray, np.int32, 1]
Integers = Annotated[np.ndarray, np.int64, 1]
Floats = Annotated[np.ndarray, np.float64, 1]
IntegerTable = Annotated[np.ndarray, np.int64, 2]
FloatTable = Annotated[np.ndarray, np.float64, 2]

# numba's cache notices a change only in a kernel's own file. This digest is part of every Struct's type,
# so that a change anywhere in the engine is compiled afresh.
_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()[:12]
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_WORD = ir.IntType(64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls, and keep the machine code on disk."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # no folder can be written: compile in every process
        return cast(Function, numba.njit(**_OPTIONS)(function))


def inner(function: Function, forceinline: bool = False) -> Function:
    """Compile a function that only compiled code calls."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": forceinline, **_OPTIONS}
    compiled: Any = numba.njit(**options)(function)
    resolve = compiled.get_call_template

    def resolve_widened(arguments: tuple[Any, ...], keywords: dict[str, Any]) -> Any:
        """One version serves every width of integer and every constant, which halves the time to compile."""
        return resolve(
            [types.int64 if isinstance(a, types.Integer) else types.unliteral(a) for a in arguments], keywords
        )

    compiled.get_call_template = resolve_widened
    return cast(Function, compiled)


def inline(function: Function) -> Function:
    """As `inner`, for a small function on the hot path."""
    return inner(function, forceinline=True)


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        hints = [ir.IntType(32)(each) for each in (0, 3, 1)]  # to be read, soon, as data
        kind = ir.FunctionType(ir.VoidType(), [each.type for each in (address, *hints)])
        builder.call(builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind), [address, *hints])

    return types.none(array, types.int64), generate


prefetch = cast(Callable[[np.ndarray, int], None], _prefetch)
"""Ask for an element of an array without waiting for it. Any index is safe."""

trailing_zeros = cast(Callable[[int], int], numbers.trailing_zeros)

AHEAD = 8


@inline
def ahead(people: np.ndarray, place: int) -> int:
    """Whose data to prefetch, while a list is dealt with at `place`."""
    return people[min(place + AHEAD, len(people) - 1)]


class _StructType(types.Type):
    def __init__(self, name: str, fields: dict[str, tuple[int, types.Type]]) -> None:
        self.fields = fields
        super().__init__(f"{name}_{_DIGEST}")


class _Number:
    """A number that lives in the table, where compiled code may change it."""

    def __init__(self, offset: int, view: str) -> None:
        self.offset, self.view = offset, view

    def __get__(self, struct: Any, owner: type) -> Any:
        return struct.__dict__[self.view][self.offset]

    def __set__(self, struct: Any, value: float) -> None:
        struct.__dict__[self.view][self.offset] = value


class _Reference:
    """An array, a Struct or a list of Structs: Python keeps it alive, and the table points to it."""

    def __init__(self, name: str, offset: int, dtype: Any = None, dimensions: int = 0) -> None:
        self.name, self.offset, self.dtype, self.dimensions = name, offset, dtype, dimensions

    def __set__(self, struct: Any, value: Any) -> None:
        if isinstance(value, Struct):
            struct._integers[self.offset] = value._address
        else:
            if self.dtype is None:
                array = struct.__dict__["_" + self.name] = np.array([each._address for each in value], np.int64)
            else:
                array = value = np.ascontiguousarray(value, self.dtype)
                assert array.ndim == self.dimensions, self.name
            for place, word in enumerate((array.ctypes.data, *array.shape), self.offset):
                struct._integers[place] = word
        struct.__dict__[self.name] = value


class Struct:
    """Named fields shared with compiled code: `int`, `float`, arrays, other Structs and lists of them.

    A field that is not given is zero or empty. Compiled code may set numbers and the contents of arrays.
    """

    _numba_type_: ClassVar[_StructType]
    _size: ClassVar[int]
    _empty: ClassVar[dict[str, Any]]

    def __init_subclass__(cls) -> None:
        fields, offset, cls._empty = {}, 0, {}
        for name, hint in inspect.get_annotations(cls).items():
            field: _Number | _Reference
            kind: types.Type
            if hint in (int, float):
                field = _Number(offset, "_integers" if hint is int else "_floats")
                kind = types.int64 if hint is int else types.float64
            elif get_origin(hint) is list:
                field, kind = _Reference(name, offset), types.Array(get_args(hint)[0]._numba_type_, 1, "C")
                cls._empty[name] = ()
            elif get_origin(hint) is Annotated:
                _, dtype, dimensions = get_args(hint)
                field = _Reference(name, offset, dtype, dimensions)
                kind = types.Array(numba.from_dtype(np.dtype(dtype)), dimensions, "C")
                cls._empty[name] = np.zeros((0,) * dimensions, dtype)
            else:
                field, kind = _Reference(name, offset), hint._numba_type_
            setattr(cls, name, field)
            fields[name] = (offset, kind)
            offset += 1 + getattr(kind, "ndim", 0)
        cls._numba_type_, cls._size = _StructType(cls.__name__, fields), offset

    def __init__(self, **values: Any) -> None:
        table = np.zeros(self._size, np.int64)
        self._address = table.ctypes.data
        self._integers, self._floats = table.data, table.view(np.float64).data
        self.__dict__.update(self._empty)
        for name, value in values.items():
            assert name in self._numba_type_.fields, name
            setattr(self, name, value)

    def __reduce__(self) -> Any:
        raise TypeError("a Struct holds addresses, so it cannot be copied or sent to another process")


register_model(_StructType)(models.OpaqueModel)


@unbox(_StructType)
def _unbox(kind: _StructType, value: Any, c: Any) -> NativeValue:
    address = c.pyapi.object_getattr_string(value, "_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    key = _StructType

    def generic_resolve(self, kind: _StructType, name: str) -> types.Type | None:  # type: ignore[override]
        return kind.fields[name][1] if name in kind.fields else None


def _place(builder: Any, struct: Any, offset: int, machine_type: Any) -> Any:
    word = builder.gep(builder.bitcast(struct, _WORD.as_pointer()), [_WORD(offset)])
    return builder.bitcast(word, machine_type.as_pointer())


@lower_getattr_generic(_StructType)
def _get_field(context: Any, builder: Any, kind: _StructType, struct: Any, name: str) -> Any:
    def load_constant(offset: int, machine_type: Any) -> Any:
        """Only Python moves arrays, so within a call their places may be read once, outside the loops."""
        value = builder.load(_place(builder, struct, offset, machine_type))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    offset, field = kind.fields[name]
    if isinstance(field, _StructType):
        return load_constant(offset, context.get_value_type(field))
    if not isinstance(field, types.Array):
        return builder.load(_place(builder, struct, offset, context.get_value_type(field)))
    array = context.make_array(field)(context, builder)
    item_size = _WORD(context.get_abi_sizeof(context.get_data_type(field.dtype)))
    shape = [load_constant(offset + 1 + axis, _WORD) for axis in range(field.ndim)]
    strides = [item_size] if field.ndim == 1 else [builder.mul(shape[1], item_size), item_size]
    populate_array(array, load_constant(offset, array.data.type), shape, strides, item_size, meminfo=None)
    return array._getvalue()


@lower_setattr_generic(_StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    offset, field = signature.args[0].fields[name]
    assert isinstance(field, types.Number), f"compiled code cannot replace {name}"
    value = context.cast(builder, arguments[1], signature.args[1], field)
    builder.store(value, _place(builder, arguments[0], offset, context.get_value_type(field)))
