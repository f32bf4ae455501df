"""The Wigner function of one mode."""

from typing import Any

import numpy as np

from csp._circuits.maps import GaussianMap
from csp._states.fock import log_fock_amplitude, window
from csp._states.pairs import pair_sums
from csp._states.sums import CoherentSum, unit_coefficients
from csp._support import checks as check
from csp._support import memory
from csp._support.compiled import blocks, exponentiate, kernel, run_tasks
from csp._support.errors import TooLargeError

_MAX_TERMS = 3e11  # about ten minutes
_FEW_BRANCHES, _FEW_LEVELS = 300, 120


def wigner(state: CoherentSum, mode: int, x: Any, p: Any) -> np.ndarray:
    """W[i, j] at (x[j], p[i]), as in QuTiP, with the other modes traced out. It integrates to 1."""
    c = unit_coefficients(state)
    mode = check.mode_index(mode, state.modes)
    x, p = (check.real_array(name, np.atleast_1d(axis), 1) for name, axis in (("x", x), ("p", p)))
    memory.require(100 * len(x) * len(p), f"a grid of {len(x)} x {len(p)} points", "use a coarser grid")
    levels = int(window(abs(state.amplitudes[:, mode]) ** 2, 70.0)[1].max())
    if len(c) > _FEW_BRANCHES and levels <= _FEW_LEVELS and not state.squeezed:
        return _from_density_matrix(c, state.amplitudes, mode, levels, x, p)
    if len(c) ** 2 / 2 * len(x) * len(p) > _MAX_TERMS:
        raise TooLargeError(f"{len(c)} branches on {len(x)} x {len(p)} points would take too long; use fewer")
    L, d = (state._gaussian or GaussianMap.identity(state.modes)).quadratures(
        np.array([mode, mode]), np.array([0, np.pi / 2])
    )
    points = np.array([axis.ravel() for axis in np.meshgrid(x - d[0], p - d[1])])
    return _from_pairs(c, state.amplitudes, L, points).reshape(len(p), len(x))


def _from_pairs(c: np.ndarray, A: np.ndarray, L: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Each pair adds <A_i|A_j> times a Gaussian of covariance Re(L L^dag) about L A_j + (L A_i)*."""
    whiten = np.linalg.inv(np.linalg.cholesky((L @ L.conj().T).real))
    points, halves = whiten @ points, np.ascontiguousarray(A @ (whiten @ L).T)
    c, A = c.copy(), A.copy()

    def work(block: slice) -> np.ndarray:
        return _sum_gaussians(c, A, halves, points[0, block].copy(), points[1, block].copy())

    sums = run_tasks(work, blocks(points.shape[1], 1024), len(c) ** 2 * points.size)
    return np.concatenate([np.zeros(0), *sums]) * np.linalg.det(whiten) / (2 * np.pi)


@kernel("f8[::1](c16[::1], c16[:, ::1], c16[:, ::1], f8[::1], f8[::1])")
def _sum_gaussians(
    c: np.ndarray, A: np.ndarray, halves: np.ndarray, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    n = len(u)
    out, x, y = np.zeros(n), np.empty(n), np.empty(n)
    for i in range(len(c)):
        for j in range(i + 1):
            mu, nu = halves[j, 0] + np.conj(halves[i, 0]), halves[j, 1] + np.conj(halves[i, 1])
            # The tiny overlap of far branches meets a huge Gaussian: join them in the exponent.
            size, phase = 0.5 * (mu.imag**2 + nu.imag**2), 0.0
            for mode in range(A.shape[1]):
                gap = A[j, mode] - A[i, mode]
                size -= 0.5 * (gap.real**2 + gap.imag**2)
                phase += (np.conj(A[i, mode]) * gap).imag
            for k in range(n):
                du, dv = u[k] - mu.real, v[k] - nu.real
                x[k], y[k] = size - 0.5 * (du * du + dv * dv), phase + du * mu.imag + dv * nu.imag
            exponentiate(x, y, n)
            weight = np.conj(c[i]) * c[j] * (1 if i == j else 2)
            for k in range(n):
                out[k] += weight.real * x[k] - weight.imag * y[k]
    return out


def _from_density_matrix(
    c: np.ndarray, A: np.ndarray, mode: int, levels: int, x: np.ndarray, p: np.ndarray
) -> np.ndarray:
    """For many dim branches: one pass over the pairs, whatever the size of the grid."""
    import qutip

    rows = c * np.exp(log_fock_amplitude(np.arange(levels)[:, None], A[:, mode]))
    return qutip.wigner(qutip.Qobj(pair_sums(np.delete(A, mode, axis=1), rows).T), x, p)
