"""What the compiled kernels share: a complex exponential that vectorises, and threading.

Kernels release the GIL and run on plain Python threads. Unlike numba's own threading layers, that is
safe both after fork() and when users call us from several threads.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import factorial
from typing import Any, TypeVar

import numba
import numpy as np

from csp._support.lazy import LazyKernel

T = TypeVar("T")

ANY_MATRIX = "Array(c16, 2, 'A', readonly=True)"  # in a signature: complex, with any strides

_KERNELS: list[LazyKernel] = []

_EXP = tuple(1 / factorial(n) for n in range(12, -1, -1))
_SIN = tuple((-1) ** n / factorial(2 * n + 1) for n in range(7, -1, -1))
_COS = tuple((-1) ** n / factorial(2 * n) for n in range(8, -1, -1))
# Constants in two parts, so that multiples of the first are exact (Cody and Waite's reduction).
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506506192e-11)
# Adding this rounds to an integer, and leaves it in the low bits. AVX2 has no vector conversion to int64.
_ROUNDER = 1.5 * 2.0**52


def kernel(signature: str, *, reorder: bool = False) -> Callable[[Callable[..., Any]], Any]:
    """Compile on first use and cache on disk. `reorder` lets sums be regrouped so that they vectorise."""
    flags = {"contract", "nsz"} | ({"reassoc"} if reorder else set())
    options = {"nogil": True, "fastmath": flags, "error_model": "numpy"}

    def declare(function: Callable[..., Any]) -> Any:
        if numba.config.DISABLE_JIT:
            return function
        _KERNELS.append(LazyKernel(function, signature, options))
        return _KERNELS[-1]

    return declare


def inlined(function: Callable[..., Any]) -> Any:
    """A step of a kernel that is compiled into each caller. Python does not call it."""
    return numba.njit(fastmath={"contract", "nsz"}, error_model="numpy", forceinline=True)(function)


def prepare_kernels() -> None:
    """Compile or load the kernels of every module imported so far, so that no stopwatch counts that."""
    for declared in _KERNELS:
        declared.prepare()


@inlined
def _horner(x: float, coefficients: tuple[float, ...]) -> float:
    total = coefficients[0]
    for c in coefficients[1:]:
        total = total * x + c
    return total


@kernel("void(f8[::1], f8[::1], i8)")
def exponentiate(x: np.ndarray, y: np.ndarray, count: int) -> None:
    """x + iy <- exp(x + iy) for the first `count` entries, x < 700. No library calls, so it vectorises."""
    for j in range(count):
        exponent = max(x[j], -708.0)
        twos, turns = exponent * 1.4426950408889634 + _ROUNDER, y[j] * 0.6366197723675814 + _ROUNDER
        k, quarters = twos - _ROUNDER, turns - _ROUNDER
        quadrant = np.float64(turns).view(np.int64)
        # The bits of 2^k, with the sign of the half turns.
        power = ((np.float64(twos).view(np.int64) + 1023) << 52) ^ ((quadrant & 2) << 62)
        size = _horner(exponent - k * _LN2[0] - k * _LN2[1], _EXP) * np.int64(power).view(np.float64)
        size = size if x[j] > -708.0 else 0.0
        t = y[j] - quarters * _HALF_PI[0] - quarters * _HALF_PI[1]
        sin, cos = t * _horner(t * t, _SIN), _horner(t * t, _COS)
        x[j] = size * (-sin if quadrant & 1 else cos)
        y[j] = size * (cos if quadrant & 1 else sin)


@kernel(f"f8[::1]({ANY_MATRIX})")
def row_norms(c: np.ndarray) -> np.ndarray:
    out = np.zeros(len(c))
    for k in range(len(c)):
        for i in range(c.shape[1]):
            out[k] += c[k, i].real ** 2 + c[k, i].imag ** 2
        out[k] = np.sqrt(out[k])
    return out


def thread_count() -> int:
    return numba.config.NUMBA_NUM_THREADS


def run_tasks(work: Callable[[Any], T], tasks: Sequence[Any], operations: float) -> list[T]:
    """[work(task) for task in tasks], on several threads when the job outweighs starting them."""
    threads = min(thread_count(), len(tasks))
    if threads < 2 or operations < 2e6:
        return [work(task) for task in tasks]
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, tasks))


def blocks(length: int, size: float) -> list[slice]:
    step = max(1, int(size))
    return [slice(start, min(start + step, length)) for start in range(0, length, step)]


def parts(z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Real and imaginary parts as the separate contiguous arrays that vector units want."""
    return np.array(z.real, order="C"), np.array(z.imag, order="C")
