"""Yardsticks for the pair sum Q[p, q] = sum_ij conj(R[p, i]) <A_i|A_j> R[q, j].

Both expand the exponent as A_i^dag A_j - |A_i|^2/2 - |A_j|^2/2, which is quick but loses the digits of bright
states. The compiled one is a single fused loop with every fast-math licence, on numba's own threads.
"""

from math import factorial

import numba
import numpy as np

_TILE = 512
_EXP = tuple(1 / factorial(n) for n in range(12, -1, -1))
_SIN = tuple((-1) ** n / factorial(2 * n + 1) for n in range(8, -1, -1))
_COS = tuple((-1) ** n / factorial(2 * n) for n in range(8, -1, -1))


def blocked_numpy(A: np.ndarray, R: np.ndarray) -> np.ndarray:
    W = R * np.exp(-0.5 * (abs(A) ** 2).sum(1))
    blocks = (slice(i, i + _TILE) for i in range(0, len(A), _TILE))
    return np.sum([W[:, b].conj() @ (np.exp(A[b].conj() @ A.T) @ W.T) for b in blocks], axis=0)


def fused_loop(A: np.ndarray, R: np.ndarray) -> np.ndarray:
    arrays = (A.T.real, A.T.imag, 0.5 * (abs(A) ** 2).sum(1), R.real, R.imag)
    below = R.conj() @ _lower_triangle(*map(np.ascontiguousarray, arrays))
    return below + below.conj().T + R.conj() @ R.T


@numba.njit(fastmath=True)
def _series(x: float, coefficients: tuple[float, ...]) -> float:
    value = 0.0
    for coefficient in coefficients:
        value = value * x + coefficient
    return value


@numba.njit(fastmath=True, inline="always")
def _complex_exp(x: float, y: float) -> tuple[float, float]:
    """exp(x + iy) for x <= 0, from a quarter of the angle, doubled twice."""
    twos = np.floor(x * 1.4426950408889634 + 0.5)
    size = _series(x - twos * 0.6931471805599453, _EXP)
    size *= np.int64((np.int64(max(twos, -1022.0)) + 1023) << 52).view(np.float64)
    angle = (y - np.floor(y * 0.15915494309189535 + 0.5) * 6.283185307179586) / 4
    sin, cos = angle * _series(angle * angle, _SIN), _series(angle * angle, _COS)
    for _ in range(2):
        sin, cos = 2 * sin * cos, cos * cos - sin * sin
    return size * cos, size * sin


@numba.njit(fastmath=True, parallel=True, error_model="numpy")
def _lower_triangle(
    Ar: np.ndarray, Ai: np.ndarray, half_norms: np.ndarray, Rr: np.ndarray, Ri: np.ndarray
) -> np.ndarray:
    modes, N = Ar.shape
    out = np.zeros((N, len(Rr)), np.complex128)
    for task in numba.prange(N):
        i = task // 2 if task % 2 == 0 else N - 1 - task // 2  # short and long rows alternate
        x, y = np.empty(_TILE), np.empty(_TILE)
        for start in range(0, i, _TILE):
            n = min(_TILE, i - start)
            own, others = half_norms[i], half_norms[start : start + n]
            for j in range(n):
                x[j], y[j] = -own - others[j], 0
            for mode in range(modes):
                a, b = Ar[mode, i], Ai[mode, i]
                u, v = Ar[mode, start : start + n], Ai[mode, start : start + n]
                for j in range(n):
                    x[j] += a * u[j] + b * v[j]
                    y[j] += a * v[j] - b * u[j]
            for j in range(n):
                x[j], y[j] = _complex_exp(x[j], y[j])
            for q in range(len(Rr)):
                re, im = 0.0, 0.0
                u, v = Rr[q, start : start + n], Ri[q, start : start + n]
                for j in range(n):
                    re += x[j] * u[j] - y[j] * v[j]
                    im += x[j] * v[j] + y[j] * u[j]
                out[i, q] += complex(re, im)
    return out
