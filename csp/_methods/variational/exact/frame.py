"""The turned frame in which a layer is fitted.

A Kerr mode is turned so that its mean field is real, and the gate there is exp(i kappa (n - centre)^2). The
rest of it is a rotation and a phase, applied exactly afterwards, so nothing grows with the photon number.
A pumped mode is turned so that its pairing is real.
"""

import numpy as np

from csp._support.compiled import ANY_MATRIX, kernel

_FRAME = "Tuple((c16[:, ::1], c16[::1], c16[::1], f8[::1], c16))"


@kernel(f"{_FRAME}({ANY_MATRIX}, f8[::1], f8[::1], f8[::1], c16[::1])")
def turned(
    A: np.ndarray, sizes: np.ndarray, kappa: np.ndarray, theta: np.ndarray, pairing: np.ndarray
) -> tuple:
    """The turned amplitudes, the turns before and after the layer, the centres, and the phase after it."""
    N, modes = A.shape
    amplitudes, centre, phase = np.empty((N, modes), np.complex128), np.zeros(modes), 0.0
    turn, final_turn = np.empty(modes, np.complex128), np.empty(modes, np.complex128)
    for j in range(modes):
        mean, photons, total = 0j, 0.0, 0.0
        for k in range(N):
            mean += sizes[k] * A[k, j]
            photons += sizes[k] * (A[k, j].real ** 2 + A[k, j].imag ** 2)
            total += sizes[k]
        if pairing[j]:
            turn[j] = final_turn[j] = np.exp(0.5j * np.arctan2(pairing[j].imag, pairing[j].real))
        else:
            centre[j] = photons / total + 0.5
            turn[j] = np.exp(1j * np.arctan2(mean.imag, mean.real))
            final_turn[j] = turn[j] * np.exp(1j * (2 * kappa[j] * centre[j] + theta[j]))
            phase -= kappa[j] * centre[j] ** 2
        for k in range(N):
            amplitudes[k, j] = A[k, j] * np.conj(turn[j])
    return amplitudes, turn, final_turn, centre, np.exp(1j * phase)
