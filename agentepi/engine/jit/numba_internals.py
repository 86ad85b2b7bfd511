"""How kernels are linked and kept on disk.

The three files `numba_*.py` hold all that reaches into numba, and so may need care with a new version.
tests/model/test_numba.py tries each part.
"""

import hashlib
import pickle
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching, codegen, event, serialize
from numba.core.runtime import rtsys

from agentepi.engine.jit.numba_passes import compiler_for

_SOURCES = sorted(Path(__file__).parents[1].rglob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}
_SEAL = hashlib.sha256().digest_size


class _SealedFiles:
    """Machine code on disk. It is used only if it is whole, and was made by this numba from this very engine.

    numba's own files notice a change only in a kernel's own source, and after a failed write point to the old code.
    """

    def __init__(self, cache: Any) -> None:
        self._folder = Path(cache.cache_path)
        self._stem = cache._impl.filename_base
        # The engine's code is known by its content, so that a checkout which only renews its files compiles nothing.
        is_of_engine = cache._py_func.__module__.startswith("agentepi.engine.")
        stamp = None if is_of_engine else cache._impl.locator.get_source_stamp()
        self._source = repr((numba.__version__, _DIGEST, stamp)).encode()

    def _path(self, key: Any) -> Path:
        """Return the file for one signature on one kind of processor."""
        return self._folder / f"{self._stem}.{hashlib.sha256(repr(key[:2]).encode()).hexdigest()[:12]}.nbc"

    def _sealed(self, code: bytes) -> bytes:
        """Return code behind a digest of itself and of its source."""
        return hashlib.sha256(self._source + code).digest() + code

    def load(self, key: Any) -> Any:
        """Return the stored code, or None if its seal does not fit."""
        stored = self._path(key).read_bytes()
        code = stored[_SEAL:]
        return pickle.loads(code) if stored == self._sealed(code) else None

    def save(self, key: Any, data: Any) -> None:
        """Store code under its seal."""
        self._path(key).unlink(missing_ok=True)
        self._path(key).write_bytes(self._sealed(serialize.dumps(data)))


class _Cache(caching.FunctionCache):
    """numba's cache of one kernel, kept in sealed files."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file: Any = _SealedFiles(self)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the stored kernel, or None. numba would first import all that it can compile, which is not needed."""
        with self._guard_against_spurious_io_errors():
            return self._load_overload(signature, context)
        return None

    def _guard_against_spurious_io_errors(self) -> Any:
        """Ignore a missing file or a full disk, which costs only the time to compile."""
        return suppress(OSError)


class _Part(codegen.JITCodeLibrary):
    """The code of an inner function, kept for linking alone. numba would optimise and assemble it with all it calls."""

    codegen: Any = SimpleNamespace(set_env=lambda *_: None)

    def add_llvm_module(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        self._final_module = module

    def finalize(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


def _needed_by(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Add to `found` all libraries that one calls, directly or not. Each comes after those that it calls."""
    for called in library._linking_libraries:
        if called not in found and called is not rtsys.library:  # nothing allocates, so numba's runtime is not needed
            if isinstance(called, _Part):
                _needed_by(called, found)
            found[called] = None
    return found


class _Whole(codegen.JITCodeLibrary):
    """The code of a kernel, which is optimised once, together with its own copy of every function that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        """Link the parts, and make the machine code."""
        module = self._final_module
        public = {function.name for function in self.get_defined_functions()}
        # Callers come first, since LLVM leaves out those of numba's own helpers that nothing calls yet.
        for library in reversed(_needed_by(self, {})):
            part = library._final_module if isinstance(library, _Part) else library._get_module_for_linking()
            module.link_in(part, preserve=True)
        for function in self.get_defined_functions():
            if function.name not in public:
                function.linkage = binding.Linkage.internal
        self._optimize_final_module()
        module.verify()
        self._finalize_final_module()

    def _optimize_final_module(self) -> None:
        """Make LLVM's usual passes. Unrolled loops and its highest level would take longer, and run no faster."""
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_unrolling = False
        tuning.loop_interleaving = False
        tuning.loop_vectorization = True
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


def kernel(function: Any) -> Any:
    """Compile a function that Python calls, with a cache on disk."""
    compiled: Any = numba.njit(pipeline_class=compiler_for(_Whole), **_OPTIONS)(function)
    with suppress(RuntimeError):  # no folder can be written: compile in every process
        compiled._cache = _Cache(function)
    return compiled


def inner(function: Any, forceinline: bool) -> Any:
    """Compile a function only for linking into the kernels that call it."""
    options: dict[str, Any] = {"no_cpython_wrapper": True, "forceinline": forceinline, **_OPTIONS}
    return numba.njit(pipeline_class=compiler_for(_Part), **options)(function)


def address_of(compiled: Any, arguments: tuple[Any, ...]) -> int:
    """Return where the machine code of a kernel begins, once it is compiled for these types."""
    compiled.compile(arguments)
    version = compiled.overloads[arguments]
    return version.library.get_pointer_to_function(version.fndesc.llvm_func_name)


def on_compiling(tell: Callable[[], None]) -> Any:
    """Return a context in which `tell` is called whenever the cache does not have the code."""

    class Listener(event.Listener):
        def on_start(self, _: Any) -> None:
            tell()

        def on_end(self, _: Any) -> None:
            pass

    return event.install_listener("numba:compile", Listener())
