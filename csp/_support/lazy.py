"""Kernels that compile on first use, with a disk cache that follows what they inline."""

import glob
import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

# They hold every kernel's compiler flags, and the vector instructions.
_SHARED_FILES = ("compiled.py", "simd/lanes.py", "simd/packs.py")
_SHARED = [(Path(__file__).parent / name).read_text("utf-8") for name in _SHARED_FILES]


class LazyKernel(CPUDispatcher):
    """A numba function of one signature. Given a signature, numba itself would compile at import."""

    def __init__(self, function: Callable[..., Any], signature: Any, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions={"nopython": True, **options})
        self._signature = signature

    def prepare(self) -> None:
        """Load the machine code from the cache, or else compile it."""
        with global_compiler_lock:
            if not self._can_compile:
                return
            with suppress(RuntimeError, OSError):  # with no cache, each process compiles for itself
                self._cache = _Cache(self.py_func)
            self.compile(self._signature)
            self.disable_compile()

    def _compile_for_args(self, *arguments: Any, **keywords: Any) -> "LazyKernel":
        """numba calls this on the first call from Python, and then calls what it returns."""
        self.prepare()
        return self

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """numba calls this when it compiles a kernel that calls this one."""
        self.prepare()
        return super().get_call_template(arguments, keywords)


class _NamedByContent(CompileResultCacheImpl):
    """Name the files by the processor and by all that goes into the machine code.

    numba watches only a function's own file. It also reuses the names of its files, and writes the index
    before the code, so a full disk or a second writer would leave old code under a new entry.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        self.machine = _digest(repr((numba.__version__, cpu_target.target_context.codegen().magic_tuple())))
        self.content = _digest(repr(sorted({*_SHARED, *_ingredients(function, set())})))
        super().__init__(function)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{super().get_filename_base(fullname, abiflags)}.{self.machine}.{self.content}"


class _Cache(FunctionCache):
    """Whatever goes wrong with it costs only the time to compile."""

    _impl_class = _NamedByContent

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        if not (isinstance(self._impl, _NamedByContent) and self._impl.content in self._impl.filename_base):
            raise RuntimeError("this release of numba names its files in another way")

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # unpickling a damaged file can raise anything
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):
            self._remove_earlier_files()
            super().save_overload(signature, compiled)

    def _remove_earlier_files(self) -> None:
        """Those of this kernel on this machine. They are out of date or damaged."""
        stem = self._impl.filename_base.removesuffix(self._impl.content)
        for path in Path(self.cache_path).glob(f"{glob.escape(stem)}*.nb[ic]"):
            path.unlink(missing_ok=True)


def _digest(text: str | bytes) -> str:
    return hashlib.sha256(text.encode() if isinstance(text, str) else text).hexdigest()[:16]


def _ingredients(function: Any, seen: set[Any]) -> Iterator[str]:
    """The file, the loaded code and the constants of the function and of each kernel that it calls.

    The file alone would not do: it may have been edited since it was imported.
    """
    seen.add(function)
    codes = list(_codes(function.__code__))
    yield _digest(Path(inspect.getfile(function)).read_bytes())
    yield repr([(code.co_code, code.co_names, _literals(code)) for code in codes])
    names = {name for code in codes for name in code.co_names}
    scopes = [function.__globals__]
    scopes += [vars(scopes[0][name]) for name in names if inspect.ismodule(scopes[0].get(name))]
    for name, value in ((name, scope[name]) for scope in scopes for name in names & scope.keys()):
        if isinstance(value, CPUDispatcher) and value.py_func not in seen:
            yield from _ingredients(value.py_func, seen)
        elif isinstance(value, int | float | complex | tuple):
            yield f"{name} = {value!r}"
        elif isinstance(value, np.ndarray):
            yield f"{name} = {value.shape} {_digest(value.tobytes())}"


def _codes(code: CodeType) -> Iterator[CodeType]:
    """This code, and that of the functions and comprehensions inside it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _literals(code: CodeType) -> list[Any]:
    return [constant for constant in code.co_consts if not isinstance(constant, CodeType)]


@cache
def _announce() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("csp: compiling for this machine; later runs reuse the result", file=sys.stderr, flush=True)


class _Announcer(event.Listener):
    """numba sends this event only when the cache has missed."""

    def on_start(self, compilation: Any) -> None:
        if isinstance(compilation.data["dispatcher"], LazyKernel):
            _announce()

    def on_end(self, compilation: Any) -> None:
        """Nothing more is said."""


event.register("numba:compile", _Announcer())
