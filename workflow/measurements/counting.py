"""Count the operations that a call performs. Unlike a time, the count is the same on a busy machine.

Compiled kernels run as the Python that they are written in, and each line executed is one operation. In the
gates of an evolution, so is each element that NumPy computes, each term of a matrix product, and each
comparison of a sort.
"""

import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial, wraps
from types import FrameType
from typing import Any
from unittest.mock import patch

import numpy as np

from csp._methods.orbit import WeakKerrUpdater
from csp._problems.maps import LinearMap

_PACKAGES = ("csp._states.", "csp._readout.", "csp._methods.")


class _Counted(np.ndarray):
    """An array that adds the arithmetic done on it, and on what is computed from it, to one total."""

    total = 0

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if "out" in options:
            options["out"] = tuple(map(_plain, options["out"]))
        result = getattr(ufunc, method)(*map(_plain, inputs), **options)
        terms = np.shape(inputs[0])[-1] if ufunc is np.matmul else 1
        _Counted.total += max(np.size(result) * terms, *map(np.size, inputs))
        return result.view(_Counted) if isinstance(result, np.ndarray) else result

    def sort(self, *arguments: Any, **options: Any) -> None:
        _Counted.total += round(self.size * np.log2(max(self.size, 1)))
        super().sort(*arguments, **options)


def _plain(value: Any) -> Any:
    return value.view(np.ndarray) if isinstance(value, _Counted) else value


def _counting(apply: Callable[..., Any]) -> Callable[..., Any]:
    @wraps(apply)
    def counted(self: Any, c: np.ndarray, A: np.ndarray, *rest: Any) -> tuple:
        return tuple(map(_plain, apply(self, c.view(_Counted), A.view(_Counted), *rest)))

    return counted


def _kernels() -> Iterator[tuple[Any, str, Any]]:
    """Each module's name for a compiled kernel, and the kernel's Python function."""
    for module in [module for name, module in sys.modules.items() if name.startswith(_PACKAGES)]:
        for name, value in vars(module).items():
            if (function := getattr(value, "py_func", None)) and function.__module__.startswith(_PACKAGES):
                yield module, name, function


def operations(work: Callable[[], object]) -> int:
    """Keep the work small: it runs interpreted, and only this thread is followed."""
    work()  # imports the modules that it needs
    kernels = list(_kernels())
    codes = {function.__code__ for _, _, function in kernels}

    def count_line(frame: FrameType, event: str, argument: Any) -> Any:
        _Counted.total += event == "line"
        return count_line

    _Counted.total = 0
    with ExitStack() as stack:
        for module, name, function in kernels:
            stack.enter_context(patch.object(module, name, function))
        for owner in (LinearMap, WeakKerrUpdater):
            stack.enter_context(patch.object(owner, "apply", _counting(owner.apply)))
        stack.callback(sys.settrace, sys.gettrace())
        sys.settrace(lambda frame, *_: count_line if frame.f_code in codes else None)
        work()
    if not _Counted.total:
        raise RuntimeError("no operation was counted: the work ran outside the kernels and gates")
    return _Counted.total


def sparse_products(work: Callable[[], object]) -> int:
    """The terms of QuTiP's sparse matrix products: a lower limit on the operations of a Fock evolution."""
    from qutip import data

    terms = []

    def counted(multiply: Callable[..., Any], matrix: Any, vectors: Any, *rest: Any) -> Any:
        terms.append(matrix.as_scipy().nnz * vectors.shape[1])
        return multiply(matrix, vectors, *rest)

    with ExitStack() as stack:
        for name in ("matmul_dia_dense_dense", "matmul_csr_dense_dense"):
            stack.enter_context(patch.object(data, name, partial(counted, getattr(data, name))))
        work()
    if not terms:
        raise RuntimeError("no product was counted: the work multiplies by another function of qutip.data")
    return int(sum(terms))
