"""What the compiled kernels share: a complex exponential that vectorises, and threading.

Kernels release the GIL and run on plain Python threads. Unlike numba's own threading layers, that is
safe both after fork() and when users call us from several threads.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from math import factorial, log, pi
from typing import Any, TypeVar

import numba
import numpy as np
from numpy.polynomial.chebyshev import cheb2poly

from csp._support.lazy import LazyKernel

T = TypeVar("T")

ANY_MATRIX = "Array(c16, 2, 'A', readonly=True)"  # in a signature: complex, with any strides

_KERNELS: list[LazyKernel] = []


def _economised(taylor: list[float], reach: float, degree: int) -> tuple[float, ...]:
    """Coefficients, highest first, of a shorter polynomial that is as good for |x| <= reach.

    Each power above `degree` is cancelled with a Chebyshev polynomial, the smallest that can do so.
    """
    series = np.array(taylor)
    for n in range(len(series) - 1, degree, -1):
        chebyshev = cheb2poly([0] * n + [1]) / reach ** np.arange(n + 1)
        series[: n + 1] -= series[n] / chebyshev[n] * chebyshev
    return tuple(series[degree::-1].tolist())


_EXP = _economised([1 / factorial(n) for n in range(18)], log(2) / 2, 11)
_EXP_ODD, _EXP_EVEN = _EXP[0::2], _EXP[1:-1:2]  # without the constant 1
_SIN = _economised([(1j**n).imag / factorial(n) for n in range(18)], pi / 4, 13)[::2]
_COS = _economised([(1j**n).real / factorial(n) for n in range(18)], pi / 4, 14)[::2]
# Constants in two parts, so that multiples of the first are exact (Cody and Waite's reduction).
_LN2 = (0.6931471803691238, 1.9082149292705877e-10)
_HALF_PI = (1.5707963267341256, 6.077100506506192e-11)
# Adding this rounds to an integer, and leaves it in the low bits. AVX2 has no vector conversion to int64.
_ROUNDER = 1.5 * 2.0**52


def kernel(signature: Any, *, reorder: bool = False, allocates: bool = True) -> Callable[[Callable], Any]:
    """Compile on first use and cache on disk. `reorder` lets sums be regrouped so that they vectorise.

    A kernel that makes no array can do without reference counts, which are slow in inlined steps.
    """
    flags = {"contract", "nsz"} | ({"reassoc"} if reorder else set())
    options = {"nogil": True, "fastmath": flags, "error_model": "numpy", "_nrt": allocates}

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


@inlined
def _bits(x: float) -> np.int64:
    return np.float64(x).view(np.int64)


@inlined
def _from_bits(bits: np.int64) -> float:
    return np.int64(bits).view(np.float64)


@inlined
def _exp(x: float) -> float:
    """2^k exp(r) with r = x - k ln 2, and 0 where that would underflow."""
    if not x > -708.0:
        return 0.0
    twos = x * 1.4426950408889634 + _ROUNDER
    k = twos - _ROUNDER
    r = x - k * _LN2[0] - k * _LN2[1]
    odd, even = _horner(r * r, _EXP_ODD), _horner(r * r, _EXP_EVEN)  # neither waits for the other
    return _from_bits(_bits(1 + r * (odd + r * even)) + (_bits(twos) << 52))  # k joins the exponent


@inlined
def _from_polar(size: float, angle: float) -> tuple[float, float]:
    """size exp(i angle), from what is left of the angle after whole quarter turns."""
    turns = angle * 0.6366197723675814 + _ROUNDER
    quarters, quadrant = turns - _ROUNDER, _bits(turns)
    t = angle - quarters * _HALF_PI[0] - quarters * _HALF_PI[1]
    sin, cos = t * _horner(t * t, _SIN), _horner(t * t, _COS)
    size = _from_bits(_bits(size) ^ ((quadrant & 2) << 62))  # half a turn flips the sign
    return size * (-sin if quadrant & 1 else cos), size * (cos if quadrant & 1 else sin)


@kernel("void(f8[::1], f8[::1], i8)")
def exponentiate(x: np.ndarray, y: np.ndarray, count: int) -> None:
    """x + iy <- exp(x + iy) for the first `count` entries, x < 700. No library calls, so it vectorises."""
    for j in range(count):  # the processor overlaps the rounds of two short loops better than of one long one
        x[j] = _exp(x[j])
    for j in range(count):
        x[j], y[j] = _from_polar(x[j], y[j])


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
