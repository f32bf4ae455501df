"""Fock vectors of coherent states on a window of levels, accurate to rounding at any brightness.

The vectors of N branches are one matrix, in panels: a column for each branch, and the rows of each mode in turn.
"""

import math

import numpy as np

from csp._support import memory
from csp._support.compiled import exponentiate, inlined, kernel
from csp._support.simd.lanes import LANES
from csp._support.simd.panels import PANELS, empty, zeros

_FEW_LEVELS = 100  # a window of at most this many, from level 0, is filled by recurrence


class Levels:
    """For each mode, the levels low, low + stride, ... that reach up to `high`.

    Row i holds level n[i], and mode j has the rows from starts[j] up to starts[j + 1].
    """

    def __init__(self, low: np.ndarray, high: np.ndarray, stride: np.ndarray, branches: int) -> None:
        self.low, self.high, self.starts = low, high, _starts(low, high, stride)
        rows = int(self.starts[-1])
        memory.require(100 * branches * rows, f"a Fock window of {rows} levels", "use fewer branches")
        self.n, self._logs = _tables(low, stride, self.starts)

    def cover(self, low: np.ndarray, high: np.ndarray) -> bool:
        return bool((self.low <= low).all() and (high <= self.high).all())

    def rows(self, mode: int) -> slice:
        return slice(self.starts[mode], self.starts[mode + 1])

    def vectors(self, A: np.ndarray) -> np.ndarray:
        """<n|A_kj>."""
        return _vectors(A, self.starts, self.n, self._logs)


@kernel("UniTuple(i8[::1], 2)(c16[:, ::1], f8)")
def windows(A: np.ndarray, log_tail: float) -> tuple[np.ndarray, np.ndarray]:
    """For each mode, the levels [low, high) outside which no branch has a weight over exp(-log_tail) a side.

    These are the Chernoff bounds of `csp._states.fock.window`, for the dimmest and the brightest branch.
    """
    low, high = np.empty(A.shape[1], np.int64), np.empty(A.shape[1], np.int64)
    for j in range(A.shape[1]):
        dimmest, brightest = np.inf, 1e-100
        for k in range(len(A)):
            photons = A[k, j].real ** 2 + A[k, j].imag ** 2
            dimmest, brightest = min(dimmest, photons), max(brightest, photons)
        top = brightest + math.sqrt(2 * brightest * log_tail) + 2 * log_tail / 3
        for _ in range(3):
            top = (top - brightest + log_tail) / math.log(top / brightest)
        low[j] = max(dimmest - math.sqrt(2 * dimmest * log_tail), 0)
        high[j] = math.ceil(top)
    return low, high


@kernel("i8[::1](i8[::1], i8[::1], i8[::1])")
def _starts(low: np.ndarray, high: np.ndarray, stride: np.ndarray) -> np.ndarray:
    starts = np.zeros(len(low) + 1, np.int64)
    for j in range(len(low)):
        starts[j + 1] = starts[j] + max((high[j] - low[j] + stride[j] - 1) // stride[j], 2)
    return starts


@inlined
def _by_recurrence(n: np.ndarray) -> bool:
    return len(n) <= _FEW_LEVELS and n[-1] == len(n) - 1


@inlined
def _reference(n: np.ndarray) -> float:
    """The photon number in the middle of a window."""
    return (n[0] + n[-1]) / 2


@kernel("UniTuple(f8[::1], 2)(i8[::1], i8[::1], i8[::1])")
def _tables(low: np.ndarray, stride: np.ndarray, starts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The levels, and the log of the amplitude on each of a coherent state in the middle of its window."""
    levels, logs = np.empty(starts[-1]), np.zeros(starts[-1])
    for j in range(len(low)):
        n = levels[starts[j] : starts[j + 1]]
        for i in range(len(n)):
            n[i] = low[j] + stride[j] * i
        if not _by_recurrence(n):
            for i in range(len(n)):  # each sampled level stands for `stride` levels
                logs[starts[j] + i] = 0.5 * (_log_poisson(n[i], _reference(n)) + math.log(stride[j]))
    return levels, logs


@inlined
def _log_poisson(n: float, photons: float) -> float:
    """Stirling's series avoids subtracting terms of size n log n."""
    if n < 20:
        return n * math.log(photons) - photons - math.lgamma(n + 1)
    s, gap = 1 / (n * n), n - photons
    stirling = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / n
    return gap - n * math.log1p(gap / photons) - 0.5 * math.log(2 * math.pi * n) - stirling


@inlined
def not_vacuum(alpha: complex) -> complex:
    """The same state to rounding, but one that we can divide by."""
    return alpha if alpha.real**2 + alpha.imag**2 >= 1e-40 else 1e-20 + 0j


@inlined
def _fill_by_recurrence(out: np.ndarray, alphas: np.ndarray) -> None:
    """<n|alpha> = <n - 1|alpha> alpha/sqrt(n)."""
    for lane in range(len(alphas)):
        out[0, lane] = math.exp(-0.5 * (alphas[lane].real ** 2 + alphas[lane].imag ** 2))
    for n in range(1, len(out)):
        scale = 1 / math.sqrt(n)
        for lane in range(len(alphas)):
            z = out[n - 1, lane] * alphas[lane]
            tiny = abs(z.real) + abs(z.imag) < 1e-60  # subnormal numbers are slow
            out[n, lane] = 0j if tiny else complex(z.real * scale, z.imag * scale)


@inlined
def _fill_from_logs(out: np.ndarray, alphas: np.ndarray, n: np.ndarray, logs: np.ndarray) -> None:
    """<n|alpha> = <n|r> (alpha/r)^n exp((r^2 - |alpha|^2)/2), for the reference amplitude r."""
    x, y, reference = np.empty(len(n)), np.empty(len(n)), _reference(n)
    for lane, alpha in enumerate(alphas):
        ratio = (alpha.real**2 + alpha.imag**2) / reference
        growth, offset = 0.5 * math.log(ratio), 0.5 * reference * (1 - ratio)
        angle = math.atan2(alpha.imag, alpha.real)
        for i in range(len(n)):
            x[i] = logs[i] + n[i] * growth + offset
            y[i] = n[i] * angle
        exponentiate(x, y, len(n))
        for i in range(len(n)):
            out[i, lane] = complex(x[i], y[i])


@kernel(f"{PANELS}(c16[:, ::1], i8[::1], f8[::1], f8[::1])")
def _vectors(A: np.ndarray, starts: np.ndarray, n: np.ndarray, logs: np.ndarray) -> np.ndarray:
    out, room = zeros(len(n), len(A)), np.empty(LANES, np.complex128)
    for panel in range(len(out)):
        alphas = room[: len(A) - panel * LANES]
        for j in range(A.shape[1]):
            for lane in range(len(alphas)):
                alphas[lane] = not_vacuum(A[panel * LANES + lane, j])
            rows = slice(starts[j], starts[j + 1])
            if _by_recurrence(n[rows]):
                _fill_by_recurrence(out[panel, rows], alphas)
            else:
                _fill_from_logs(out[panel, rows], alphas, n[rows], logs[rows])
    return out
