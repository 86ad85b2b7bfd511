"""What numba must be taught: the type of a Struct, and three machine instructions."""

from typing import Any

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
from numba.np.numpy_support import as_dtype

WORD = ir.IntType(64)
_CACHE_LINE = 64  # bytes
_TO_READ_SOON_AS_DATA = (0, 3, 1)  # the arguments of llvm.prefetch


def array_part(context: Any, builder: Any, kind: types.Array, array: Any, name: str) -> Any:
    """Generate the code that reads a part of numba's description of an array, such as `data` or `shape`."""
    return builder.extract_value(array, context.data_model_manager[kind].get_field_position(name))


def _item_size(kind: types.Array) -> int:
    """Return the bytes of one element of an array."""
    if isinstance(kind.dtype, StructType):  # a list of Structs holds addresses
        return 8
    return as_dtype(kind.dtype).itemsize


@intrinsic
def prefetch(_: Any, array: Any, index: Any) -> Any:
    """Ask the processor for an element of an array, without waiting for it."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = array_part(context, builder, array, arguments[0], "data")
        address = builder.bitcast(builder.gep(data, [arguments[1]]), ir.IntType(8).as_pointer())
        hints = [ir.IntType(32)(hint) for hint in _TO_READ_SOON_AS_DATA]
        kind = ir.FunctionType(ir.VoidType(), [argument.type for argument in (address, *hints)])
        fetch = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(fetch, [address, *hints])
        size = _item_size(array)
        if _CACHE_LINE % size:  # such a record may lie in two lines
            builder.call(fetch, [builder.gep(address, [WORD(size - 1)]), *hints])

    return types.none(array, types.int64), generate


@intrinsic
def count_ones(_: Any, bits: Any) -> Any:
    """Count the bits of a word that are set."""
    return types.int64(types.int64), lambda context, builder, signature, arguments: builder.ctpop(arguments[0])


trailing_zeros = numbers.trailing_zeros


class StructType(types.Type):
    """The type of a Struct in compiled code: one pointer, with the offset and the type of each field."""

    def __init__(self, name: str, fields: dict[str, tuple[int, types.Type]]) -> None:
        self.fields = fields
        super().__init__(f"agentepi_{name}")


register_model(StructType)(models.OpaqueModel)


@unbox(StructType)
def _unbox(kind: StructType, value: Any, c: Any) -> NativeValue:
    """Turn a Struct into the address of its table, as a kernel is called."""
    address = c.pyapi.object_getattr_string(value, "table_address")
    pointer = c.pyapi.long_as_voidptr(address)
    c.pyapi.decref(address)
    return NativeValue(pointer)


@infer_getattr
class _FieldTypes(AttributeTemplate):
    """Tells numba the type of `struct.name`."""

    key = StructType

    # numba sets this name to None in the base class, and expects a subclass to make it a method.
    def generic_resolve(self, kind: StructType, name: str) -> types.Type | None:  # type: ignore[override]
        """Return a field's type, or None if there is no such field."""
        return kind.fields[name][1] if name in kind.fields else None


def _place(builder: Any, struct: Any, offset: int, machine_type: Any) -> Any:
    """Return a pointer to one word of a Struct's table."""
    word = builder.gep(struct, [WORD(8 * offset)])
    return builder.bitcast(word, machine_type.as_pointer())


@lower_getattr_generic(StructType)
def _get_field(context: Any, builder: Any, kind: StructType, struct: Any, name: str) -> Any:
    """Generate the code that reads `struct.name`."""

    def load_constant(offset: int, machine_type: Any) -> Any:
        """Load a word that only Python sets, so that within a call it may be read once, outside the loops."""
        value = builder.load(_place(builder, struct, offset, machine_type))
        value.set_metadata("invariant.load", builder.module.add_metadata([]))
        return value

    offset, field = kind.fields[name]
    if isinstance(field, types.Number):
        return builder.load(_place(builder, struct, offset, context.get_value_type(field)))
    if not isinstance(field, types.Array):
        return load_constant(offset, context.get_value_type(field))
    data = load_constant(offset, context.get_data_type(field.dtype).as_pointer())
    shape = [load_constant(offset + 1 + axis, WORD) for axis in range(field.ndim)]
    return array_at(context, builder, field, data, shape)


def array_at(context: Any, builder: Any, kind: types.Array, data: Any, shape: list[Any]) -> Any:
    """Generate numba's description of an array of one or two dimensions, which begins at the address `data`."""
    place_of = context.data_model_manager[kind].get_field_position
    item_size = WORD(_item_size(kind))
    is_table = len(shape) == 2
    strides = [builder.mul(shape[1], item_size), item_size] if is_table else [item_size]
    array = context.get_constant_null(kind)
    array = builder.insert_value(array, data, place_of("data"))
    array = builder.insert_value(array, item_size, place_of("itemsize"))
    array = builder.insert_value(array, builder.mul(*shape) if is_table else shape[0], place_of("nitems"))
    for axis, (length, stride) in enumerate(zip(shape, strides, strict=True)):
        array = builder.insert_value(array, length, [place_of("shape"), axis])
        array = builder.insert_value(array, stride, [place_of("strides"), axis])
    return array


@lower_setattr_generic(StructType)
def _set_field(context: Any, builder: Any, signature: Any, arguments: Any, name: str) -> None:
    """Generate the code that sets `struct.name`, which must be a number."""
    offset, field = signature.args[0].fields[name]
    assert isinstance(field, types.Number), f"compiled code cannot replace {name}"
    value = context.cast(builder, arguments[1], signature.args[1], field)
    builder.store(value, _place(builder, arguments[0], offset, context.get_value_type(field)))
