"""Kernels that compile on first use, with a disk cache that follows what they inline."""

import hashlib
import inspect
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType
from typing import Any

from numba.core import event
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher, cpu_target

# They hold every kernel's compiler flags, and the vector instructions.
_SHARED = [Path(__file__).parent / name for name in ("compiled.py", "simd/lanes.py")]


class LazyKernel(CPUDispatcher):
    """A numba function of one signature. Given a signature, numba itself would compile at import."""

    def __init__(self, function: Callable[..., Any], signature: str, options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions={"nopython": True, **options})
        self._signature = signature

    def prepare(self) -> None:
        """Load the machine code from the cache, or else compile it."""
        with global_compiler_lock:
            if not self._can_compile:
                return
            with suppress(RuntimeError):  # no folder is writable, so each process compiles for itself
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


class _FilesByProcessor(CompileResultCacheImpl):
    """numba numbers its files without a lock, so unlike nodes that share a folder could mix up their code."""

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        processor = repr(cpu_target.target_context.codegen().magic_tuple()).encode()
        return f"{super().get_filename_base(fullname, abiflags)}.{hashlib.sha256(processor).hexdigest()[:8]}"


class _Cache(FunctionCache):
    """numba watches only a function's own file, though the machine code holds all that it calls."""

    _impl_class = _FilesByProcessor

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        inlined = sorted({*map(Path.read_bytes, _SHARED), *_ingredients(function, set())})
        self._fingerprint = hashlib.sha256(b"\0".join(inlined)).hexdigest()

    def _index_key(self, signature: Any, codegen: Any) -> tuple[Any, ...]:
        return (*super()._index_key(signature, codegen), self._fingerprint)

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError):  # a full disk costs only the next start's time
            super().save_overload(signature, compiled)


def _ingredients(function: Any, seen: set[Any]) -> Iterator[bytes]:
    """The source file of the function and of each kernel that it calls, and the constants that they use."""
    seen.add(function)
    yield Path(inspect.getfile(function)).read_bytes()
    names = set(_names(function.__code__))
    scopes = [function.__globals__]
    scopes += [vars(scopes[0][name]) for name in names if inspect.ismodule(scopes[0].get(name))]
    for name, value in ((name, scope[name]) for scope in scopes for name in names & scope.keys()):
        if isinstance(value, CPUDispatcher) and value.py_func not in seen:
            yield from _ingredients(value.py_func, seen)
        elif isinstance(value, int | float | complex | tuple):
            yield f"{name} = {value!r}".encode()


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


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
