"""Which Fock levels to sum over.

A window has the rows low, high and stride, and a column for each mode. Its levels are low, low + stride, ...
up to but not including high.
"""

import math

import numpy as np

from csp._support.compiled import inlined, kernel

_MATRIX, _WINDOW = "c16[:, ::1]", "i8[:, ::1]"
_SHARED_TAIL = 32.0  # mostly enough for the certificate too, which then reuses the fit's sums
_LEAST_TAIL = 21.0


@inlined
def _photon_range(A: np.ndarray, B: np.ndarray, mode: int) -> tuple[float, float]:
    dimmest, brightest = np.inf, 1e-100
    for k in range(len(A) + len(B)):
        alpha = A[k, mode] if k < len(A) else B[k - len(A), mode]
        photons = alpha.real**2 + alpha.imag**2
        dimmest, brightest = min(dimmest, photons), max(brightest, photons)
    return dimmest, brightest


@kernel(f"{_WINDOW}({_MATRIX}, {_MATRIX}, f8)")
def holding(A: np.ndarray, B: np.ndarray, tail: float) -> np.ndarray:
    """Every level, out to where no branch of A or B has a weight over exp(-tail) beyond, on either side.

    The ends are Chernoff bounds for the dimmest and the brightest branch. A proof uses `weight_outside`.
    """
    window = np.ones((3, A.shape[1]), np.int64)
    for j in range(A.shape[1]):
        dimmest, brightest = _photon_range(A, B, j)
        top = brightest + math.sqrt(2 * brightest * tail) + 2 * tail / 3
        for _ in range(3):
            top = (top - brightest + tail) / math.log(top / brightest)
        window[0, j], window[1, j] = max(dimmest - math.sqrt(2 * dimmest * tail), 0), math.ceil(top)
    return window


@kernel(f"f8({_WINDOW}, {_MATRIX}, {_MATRIX})")
def weight_outside(window: np.ndarray, A: np.ndarray, B: np.ndarray) -> float:
    """A bound on the weight that any branch of A or B has on the other levels."""
    weight = 0.0
    for j in range(A.shape[1]):
        low, high, (dimmest, brightest) = window[0, j], window[1, j], _photon_range(A, B, j)
        if window[2, j] > 1 or low > dimmest or high <= brightest:
            return np.inf
        if low:
            weight += math.exp(-((dimmest - low) ** 2) / (2 * dimmest))
        # From `high` on, Poisson weights fall faster than a geometric series.
        weight += math.exp(log_poisson(high, brightest)) / (1 - brightest / (high + 1))
    return weight


@inlined
def log_poisson(n: float, photons: float) -> float:
    """Stirling's series avoids subtracting terms of size n log n."""
    if n < 20:
        return n * math.log(photons) - photons - math.lgamma(n + 1)
    s, gap = 1 / (n * n), n - photons
    stirling = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / n
    return gap - n * math.log1p(gap / photons) - 0.5 * math.log(2 * math.pi * n) - stirling


@inlined
def _stride(A: np.ndarray, mode: int, kappa: float) -> int:
    """A sum over every s-th level also counts copies turned by 2 pi/s. Narrow, bright states miss those."""
    (dimmest, brightest), angle = _photon_range(A, A[:0], mode), 0.0
    if dimmest < 25:
        return 1
    for alpha in A[:, mode]:
        angle = max(angle, abs(np.arctan2(alpha.imag, alpha.real)))
    width = np.sqrt(1 / dimmest + 4 * kappa**2 * brightest)
    reach = 2 * angle + 4 * abs(kappa) * (brightest - dimmest) + 12 * width
    return max(1, int(2 * np.pi / reach))


@kernel(f"{_WINDOW}({_MATRIX}, f8[::1], f8)")
def for_fitting(A: np.ndarray, kappa: np.ndarray, goal: float) -> np.ndarray:
    """Enough to fit a Kerr layer on A, in the turned frame, down to a loss of `goal`."""
    strides, tail = np.empty(len(kappa), np.int64), _SHARED_TAIL
    for j in range(len(kappa)):
        strides[j] = _stride(A, j, kappa[j])
        if strides[j] > 1:  # the certificate needs every level, so it cannot share this window
            tail = max(_LEAST_TAIL, 4 - math.log(goal))
    window = holding(A, A[:0], tail)
    for j in range(len(kappa)):
        window[2, j] = strides[j]
    return window
