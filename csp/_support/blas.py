"""Run small matrix products on one thread.

Waking BLAS threads costs more than our products do. Once awake, NumPy's and SciPy's separate pools also
spin against each other and against our own threads.
"""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from threading import Lock
from typing import Any

from threadpoolctl import ThreadpoolController

_lock, _users = Lock(), 0
_original: list[tuple[Any, int]] = []


@cache
def _libraries(scipy_loaded: bool) -> list[Any]:
    return ThreadpoolController().select(user_api="blas").lib_controllers


def _set(blas: Any, threads: int) -> None:
    blas.set_num_threads(threads)
    # Newer threadpoolctl lets only the first thread that set OpenBLAS's limit change it, until it lets go.
    if hasattr(blas, "clear_controlling_thread"):
        blas.clear_controlling_thread()


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is process-wide, so the last thread out restores it.

    threadpoolctl's own context reads every library's full description, which is slow for use at each step.
    """
    global _users
    with _lock:
        if not _users:
            _original[:] = [(blas, blas.num_threads) for blas in _libraries("scipy.linalg" in sys.modules)]
            for blas, _ in _original:
                _set(blas, 1)
        first = not _users
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            for blas, threads in _original:
                # Some builds, as on OpenMP, keep a limit for each thread: only its setter can restore it.
                if not _users or (first and _may_be_per_thread(blas)):
                    _set(blas, threads)


def _may_be_per_thread(blas: Any) -> bool:
    return blas.internal_api == "mkl" or getattr(blas, "threading_layer", None) == "openmp"
