"""Fock vectors of coherent states on a window of levels, accurate to rounding at any brightness."""

import math

import numpy as np

from csp._support import memory
from csp._support.compiled import exponentiate, kernel

_DIM = 200.0  # up to this many photons, amplitudes come from their recurrence


class Levels:
    """For each mode, the levels low, low + stride, ... that reach up to `high`. All get one even count."""

    def __init__(self, low: np.ndarray, high: np.ndarray, stride: np.ndarray, branches: int) -> None:
        self.low, self.stride = low, stride
        self.count = int(((high - 1 - low) // stride).max()) // 2 * 2 + 2
        size = 100 * branches * len(low) * self.count
        memory.require(size, f"a Fock window of {self.count} levels", "use fewer branches")
        self.n, self._reference, self._logs = _tables(low, stride, self.count)

    def cover(self, low: np.ndarray, high: np.ndarray) -> bool:
        return bool((self.low <= low).all() and (high <= self.n[:, -1] + 1).all())

    def bras(self, A: np.ndarray) -> np.ndarray:
        """<A_kj|n>, with shape (N, modes, levels)."""
        return _bras(np.ascontiguousarray(A), self.n, self._logs, self._reference)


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


@kernel("Tuple((f8[:, ::1], f8[::1], f8[:, ::1]))(i8[::1], i8[::1], i8)")
def _tables(low: np.ndarray, stride: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The levels, a reference photon number in the middle of each window, and the log of its amplitudes.

    Stirling's series avoids subtracting terms of size n log n. Each sampled level stands for `stride` levels.
    """
    levels, logs, reference = np.empty((len(low), count)), np.empty((len(low), count)), np.empty(len(low))
    for j in range(len(low)):
        photons = reference[j] = low[j] + stride[j] * count / 2
        for i in range(count):
            n = levels[j, i] = low[j] + stride[j] * i
            if j and low[j] == low[j - 1] and stride[j] == stride[j - 1]:
                logs[j, i] = logs[j - 1, i]
                continue
            if n < 20:
                weight = n * math.log(photons) - photons - math.lgamma(n + 1)
            else:
                s, gap = 1 / (n * n), n - photons
                stirling = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / n
                weight = gap - n * math.log1p(gap / photons) - 0.5 * math.log(2 * math.pi * n) - stirling
            logs[j, i] = 0.5 * (weight + math.log(stride[j]))
    return levels, reference, logs


@kernel("c16[:, :, ::1](c16[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1])")
def _bras(A: np.ndarray, n: np.ndarray, logs: np.ndarray, reference: np.ndarray) -> np.ndarray:
    modes, count = n.shape
    out = np.empty((len(A), modes, count), np.complex128)
    x, y, inverse_roots = np.empty(count), np.empty(count), np.empty(count)
    for i in range(count):
        inverse_roots[i] = 1 / math.sqrt(i + 1)
    for k in range(len(A)):
        for j in range(modes):
            alpha = np.conj(A[k, j])
            photons = alpha.real**2 + alpha.imag**2
            if photons < 1e-40:  # the vacuum, to rounding; the gradient divides by alpha
                alpha, photons = 1e-20 + 0j, 1e-40
            if photons < _DIM and n[j, -1] == count - 1:
                amplitude = math.exp(-0.5 * photons) + 0j
                for i in range(count):
                    out[k, j, i] = amplitude
                    tiny = abs(amplitude.real) + abs(amplitude.imag) < 1e-60  # subnormal numbers are slow
                    amplitude = 0j if tiny else amplitude * (alpha * inverse_roots[i])
                continue
            ratio = photons / reference[j]
            growth, offset = 0.5 * math.log(ratio), 0.5 * reference[j] * (1 - ratio)
            angle = math.atan2(alpha.imag, alpha.real)
            for i in range(count):
                x[i] = logs[j, i] + n[j, i] * growth + offset
                y[i] = n[j, i] * angle
            exponentiate(x, y, count)
            for i in range(count):
                out[k, j, i] = complex(x[i], y[i])
    return out
