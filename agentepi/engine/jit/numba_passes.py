"""A short way through numba's compiler, for the little of Python that the engines use.

They have no objects, no exceptions and no arithmetic on whole arrays, and they count no references. So most of numba's
passes would find nothing to do, and its code for an element or a call would be long for LLVM to cut down again.
"""

import gc
import operator
from typing import Any

from numba.core import compiler, errors, lowering, typed_passes, typeinfer, types, untyped_passes
from numba.core.compiler_machinery import FunctionPass, PassManager, register_pass

from agentepi.engine.jit.numba_types import array_part

_ERRORS: Any = errors  # numba's hints for a type checker leave out some of its names
_COMPARISONS = {min: operator.lt, max: operator.gt}  # by which a later argument takes the place of an earlier one
_signatures: dict[Any, Any] = {}  # by function and types of the arguments


def _is_extreme(function: Any) -> bool:
    """Tell whether the type of a function is that of `min` or `max`, which numba would compile for each use."""
    return isinstance(function, types.Function) and function.typing_key in _COMPARISONS


class _Inferer(typeinfer.TypeInferer):
    """Finds the types of a function's variables, and remembers the signature of every call."""

    def typeof_const(self, assignment: Any, target: Any, value: Any) -> None:
        """Give a constant the type of all such values. numba would make a type for each, and look each up anew."""
        self.add_type(target.name, self.resolve_value_type(assignment, value), loc=assignment.loc)

    def typeof_global(self, assignment: Any, target: Any, named: Any) -> None:
        """Treat a number that a module names as a constant."""
        if isinstance(named.value, int | float):
            self.typeof_const(assignment, target, named.value)
        else:
            super().typeof_global(assignment, target, named)

    def resolve_call(self, function: Any, arguments: Any, keywords: Any) -> Any:
        """Return the signature of a call or an operator."""
        assert not keywords, "compiled code passes no arguments by name"
        key = (function, *arguments)
        if key not in _signatures:
            _signatures[key] = self._signature(function, arguments)
        return _signatures[key]

    def _signature(self, function: Any, arguments: Any) -> Any:
        """Work out the signature of a call that has not been met before."""
        if _is_extreme(function):
            common = self.context.unify_types(*arguments)
            return common(*[common] * len(arguments))
        if isinstance(function, types.Dispatcher):  # one version serves every width of integer
            arguments = [types.int64 if isinstance(kind, types.Integer) else kind for kind in arguments]
        return super().resolve_call(function, tuple(arguments), {})


@register_pass(mutates_CFG=False, analysis_only=False)
class _Typing(FunctionPass):
    """Gives each variable one type, which holds all that is ever assigned to it."""

    _name = "agentepi_typing"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        """Find the types of the variables, of the calls and of the result."""
        inferer = _Inferer(state.typingctx, state.func_ir, _ERRORS.WarningsFixer(errors.NumbaWarning))
        for index, (name, kind) in enumerate(zip(state.func_ir.arg_names, state.args, strict=True)):
            inferer.seed_argument(name, index, kind)
        inferer.build_constraint()
        inferer.propagate()
        state.typemap, state.return_type, state.calltypes = inferer.unify()
        return True


class _Lower(lowering.Lower):
    """Writes a function in LLVM's language. It is numba's own writer, with shorter code for the commonest things."""

    def setup_function(self, description: Any) -> None:
        """Begin a function. One that is not `inline` stays apart, since LLVM takes far longer over a huge one."""
        super().setup_function(description)
        if not self.flags.forceinline:
            self.function.attributes.add("noinline")

    def alloca(self, name: str, kind: Any) -> Any:
        """Generate a variable, without the notes for a debugger."""
        with self.builder.goto_entry_block():
            return self.builder.alloca(self.context.get_value_type(kind))

    def lower_getitem(self, result: Any, expression: Any, array: Any, index: Any, signature: Any) -> Any:
        """Generate `array[index]`."""
        if not _is_element(*signature.args):
            return super().lower_getitem(result, expression, array, index, signature)
        kind = signature.return_type
        value = self.context.unpack_value(self.builder, kind, self._address(array, index))
        return self.context.cast(self.builder, value, kind, result)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> None:
        """Generate `array[index] = value`."""
        if not _is_element(*signature.args[:2]):
            super().lower_setitem(array, index, value, signature)
            return
        kind = signature.args[0].dtype
        self.context.pack_value(self.builder, kind, self._cast_var(value, kind), self._address(array, index))

    def _address(self, array: Any, index: Any) -> Any:
        """Generate the address of an element. No index counts from the end, so its sign needs no test."""
        builder = self.builder
        kind = self.typeof(array.name)
        description = self.loadvar(array.name)
        if kind.ndim == 1:
            place = self._cast_var(index, types.intp)
        else:
            indices = self._cast_var(index, types.UniTuple(types.intp, 2))
            width = builder.extract_value(array_part(self.context, builder, kind, description, "shape"), 1)
            row_start = builder.mul(builder.extract_value(indices, 0), width)
            place = builder.add(row_start, builder.extract_value(indices, 1))
        return builder.gep(array_part(self.context, builder, kind, description, "data"), [place])

    def lower_binop(self, result: Any, expression: Any, operation: Any) -> Any:
        """Generate an operator on two numbers. Constants are left for LLVM to fold."""
        assert operation is not operator.pow, "a power would be a loop, so make it a constant of the module"
        signature = self.fndesc.calltypes[expression]
        operands = list(map(self._cast_var, (expression.lhs, expression.rhs), signature.args))
        value = self.context.get_function(operation, signature)(self.builder, operands)
        return self.context.cast(self.builder, value, signature.return_type, result)

    def _lower_call_normal(self, function: Any, expression: Any, signature: Any) -> Any:
        """Generate a call."""
        arguments = list(map(self._cast_var, expression.args, signature.args))
        if isinstance(function, types.Dispatcher):
            compiled = function.dispatcher.overloads[signature.args]
            self.library.add_linking_library(compiled.library)
            return self._call(self.context.declare_function(self.module, compiled.fndesc), signature, arguments)
        if _is_extreme(function):
            return self._extreme(function.typing_key, signature.return_type, arguments)
        if getattr(function, "typing_key", None) is len and isinstance(signature.args[0], types.Array):
            shape = array_part(self.context, self.builder, signature.args[0], arguments[0], "shape")
            return self.builder.extract_value(shape, 0)
        return super()._lower_call_normal(function, expression, signature)

    def _lower_call_ExternalFunctionPointer(self, function: Any, expression: Any, signature: Any) -> Any:
        """Generate the call of a kernel whose address a Struct holds."""
        arguments = list(map(self._cast_var, expression.args, signature.args))
        machine_type = self.call_conv.get_function_type(signature.return_type, signature.args)
        address = self.builder.bitcast(self.loadvar(expression.func.name), machine_type.as_pointer())
        return self._call(address, signature, arguments)

    def _call(self, function: Any, signature: Any, arguments: list[Any]) -> Any:
        """Generate the call of a compiled function. None of them raises, so its status is not looked at."""
        builder = self.builder
        with builder.goto_entry_block():
            result, exception = (builder.alloca(place.pointee) for place in function.type.pointee.args[:2])
        flattened = self.context.get_arg_packer(signature.args).as_arguments(builder, arguments)
        builder.call(function, [result, exception, *flattened])
        return self.context.get_returned_value(builder, signature.return_type, builder.load(result))

    def _extreme(self, function: Any, kind: Any, arguments: list[Any]) -> Any:
        """Generate `min` or `max` of numbers."""
        beats = self.context.get_function(_COMPARISONS[function], types.boolean(kind, kind))
        best, *others = arguments
        for other in others:
            best = self.builder.select(beats(self.builder, (other, best)), other, best)
        return best


def _is_element(array: Any, index: Any) -> bool:
    """Tell whether these types are those of a contiguous array and of the place of one element."""
    parts = getattr(index, "types", [index])  # of a tuple
    if not isinstance(array, types.Array) or array.layout != "C":
        return False
    return len(parts) == array.ndim and all(isinstance(part, types.Integer) for part in parts)


@register_pass(mutates_CFG=True, analysis_only=False)
class _Lowering(typed_passes.NativeLowering):
    """Turns a typed function into LLVM's language."""

    _name = "agentepi_lowering"
    lowering_class: Any = _Lower


_PASSES = (
    untyped_passes.TranslateByteCode,
    untyped_passes.FixupArgs,
    _Typing,
    _Lowering,
    typed_passes.NoPythonBackend,
)


def compiler_for(library: Any) -> type:
    """Return a compiler that makes these passes, and puts its code into a library of this class."""

    class Compiler(compiler.CompilerBase):
        def define_pipelines(self) -> Any:
            self.state.library = library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
            self.state.library.enable_object_caching()
            pipeline = PassManager("agentepi")
            for step in _PASSES:
                pipeline.add_pass(step)
            pipeline.finalize()
            return [pipeline]

        def compile_extra(self, function: Any) -> Any:
            """Compile a function. The collector of garbage rests meanwhile, since nearly all that is made lives on."""
            was_collecting = gc.isenabled()
            gc.disable()
            try:
                return super().compile_extra(function)
            finally:
                if was_collecting:
                    gc.enable()

    return Compiler
