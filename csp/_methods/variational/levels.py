"""Fock vectors of coherent states on a window of levels, accurate to rounding at any brightness."""

import math

import numpy as np

from csp._support.compiled import exponentiate, kernel


class Levels:
    """For each mode, `count` levels start, start + stride, ... and the amplitudes of one reference state."""

    def __init__(self, start: np.ndarray, stride: np.ndarray, count: int, photons: np.ndarray) -> None:
        self.n = (start[:, None] + stride[:, None] * np.arange(count)).astype(float)
        self.reference = np.maximum(photons, 1.0)
        # Each sampled level stands for `stride` levels.
        self.log_amplitudes = _log_amplitudes(self.n, self.reference) + 0.5 * np.log(stride)[:, None]

    def vectors(self, A: np.ndarray, slopes: bool = False) -> np.ndarray:
        """<A_kj|n> with shape (modes, N, levels). With `slopes`, N more rows hold <A_kj|(a - A_kj)|n>."""
        return _bras(np.ascontiguousarray(A), self.n, self.log_amplitudes, self.reference, slopes)


@kernel("f8[:, ::1](f8[:, ::1], f8[::1])")
def _log_amplitudes(levels: np.ndarray, photons: np.ndarray) -> np.ndarray:
    """Half the log of the Poisson weight. Stirling's series avoids subtracting terms of size n log n."""
    out = np.empty_like(levels)
    for j in range(len(levels)):
        for i, n in enumerate(levels[j]):
            if n < 20:
                out[j, i] = 0.5 * (n * math.log(photons[j]) - photons[j] - math.lgamma(n + 1))
                continue
            s, gap = 1 / (n * n), n - photons[j]
            stirling = (1 / 12 - s * (1 / 360 - s * (1 / 1260 - s * (1 / 1680 - s / 1188)))) / n
            out[j, i] = 0.5 * (
                gap - n * math.log1p(gap / photons[j]) - 0.5 * math.log(2 * math.pi * n) - stirling
            )
    return out


@kernel("c16[:, :, ::1](c16[:, ::1], f8[:, ::1], f8[:, ::1], f8[::1], b1)")
def _bras(
    A: np.ndarray, n: np.ndarray, log_amplitudes: np.ndarray, reference: np.ndarray, slopes: bool
) -> np.ndarray:
    N, (modes, count) = len(A), n.shape
    out = np.empty((modes, 2 * N if slopes else N, count), np.complex128)
    x, y = np.empty(N * count), np.empty(N * count)
    for j in range(modes):
        for k in range(N):
            alpha = A[k, j] if abs(A[k, j]) > 1e-20 else 1e-20 + 0j  # the vacuum, to rounding
            ratio = (alpha.real**2 + alpha.imag**2) / reference[j]
            growth, offset, angle = 0.5 * math.log(ratio), 0.5 * reference[j] * (1 - ratio), np.angle(alpha)
            for i in range(count):
                x[k * count + i] = log_amplitudes[j, i] + n[j, i] * growth + offset
                y[k * count + i] = -n[j, i] * angle
        exponentiate(x, y, N * count)
        for k in range(N):
            for i in range(count):
                out[j, k, i] = complex(x[k * count + i], y[k * count + i])
            if slopes:  # <alpha|a = <alpha|n / alpha*
                alpha = A[k, j] if abs(A[k, j]) > 1e-20 else 1e-20 + 0j
                inverse = 1 / np.conj(alpha)
                for i in range(count):
                    out[j, N + k, i] = out[j, k, i] * (n[j, i] * inverse - alpha)
    return out
