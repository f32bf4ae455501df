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
                blas.set_num_threads(1)
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            for blas, threads in [] if _users else _original:
                blas.set_num_threads(threads)
