"""The Wigner function of one mode."""

from typing import Any

import numpy as np

from csp._problems.maps import GaussianMap
from csp._readout.wigner_grid import FAR, MAX_TERMS, of_gaussian, of_levels
from csp._states import marginals
from csp._states.basis_states import BasisState
from csp._states.fock import window
from csp._states.gaussian import GaussianState
from csp._states.kinds import as_state
from csp._states.pairs import lengths
from csp._states.traces import Dyads
from csp._support import checks as check
from csp._support import memory
from csp._support.compiled import blocks, exponentiate, kernel, run_tasks
from csp._support.errors import TooLargeError, warn_of_rounding

_FEW_BRANCHES, _FEW_LEVELS = 300, 120


def wigner(state: Any, mode: int, x: Any, p: Any) -> np.ndarray:
    """W[i, j] at (x[j], p[i]), as in QuTiP, with the other modes traced out. It integrates to 1."""
    state = as_state(state)
    mode = check.mode_index(mode, state.modes)
    x, p = (check.real_array(name, np.atleast_1d(axis), 1) for name, axis in (("x", x), ("p", p)))
    memory.require(100 * len(x) * len(p), f"a grid of {len(x)} x {len(p)} points", "use a coarser grid")
    if isinstance(state, GaussianState):
        return of_gaussian(state._mode(mode), x, p)
    if isinstance(state, BasisState):
        return of_levels(marginals.reduced(state, mode), x, p)
    A = state.amplitudes
    levels = int(window(abs(A[:, mode]) ** 2, 70.0)[1].max())
    dim = len(A) > _FEW_BRANCHES and levels <= _FEW_LEVELS and not state.squeezed
    if not dim and len(A) ** 2 / 2 * len(x) * len(p) > MAX_TERMS:
        raise TooLargeError(f"{len(A)} branches on {len(x)} x {len(p)} points would take too long; use fewer")
    dyads = Dyads(state)
    F, trace_error = dyads.normalised()
    if dim:  # one pass over the pairs, whatever the size of the grid
        W, error = of_levels(marginals.of_branches(F, A, mode), x, p), _rounding(F, lengths(A).max())
    else:
        W, error = _from_pairs(F, A, *_quadratures(state._gaussian, state.modes, mode), x, p)
    warn_of_rounding("the Wigner function", 1, error + trace_error)
    return W


def _quadratures(layer: GaussianMap | None, modes: int, mode: int) -> tuple[np.ndarray, np.ndarray]:
    """(L, d) with (X, P) = L a + L* a^dag + d. They are exact in a, where cos(pi/2) would not be."""
    if layer is None:
        u, v, w = np.eye(1, modes, mode)[0], np.zeros(modes), 0j
    else:
        u, v, w = layer.u[mode], layer.v[mode].conj(), layer.w[mode]
    return np.array([u + v, -1j * (u - v)]) / np.sqrt(2), np.sqrt(2) * np.array([w.real, w.imag])


def _rounding(F: np.ndarray, exponent: float) -> float:
    """The error of a sum over pairs of size up to 1, whose exponents are off by this many roundings."""
    sizes = np.linalg.norm(F, axis=1)
    return float(check.EPS * (sizes.sum() ** 2 + exponent * (sizes @ sizes)))


def _from_pairs(
    F: np.ndarray, A: np.ndarray, L: np.ndarray, d: np.ndarray, x: np.ndarray, p: np.ndarray
) -> tuple[np.ndarray, float]:
    """W and its error.

    Each pair adds <A_i|A_j> times a Gaussian of covariance Re(L L^dag) about L A_j + (L A_i)*.
    """
    # L = triangle^T H with orthonormal rows H. Forming the covariance would square its condition number.
    orthonormal, triangle = np.linalg.qr(np.hstack([L.real, L.imag]).T)
    H = orthonormal[: A.shape[1]].T + 1j * orthonormal[A.shape[1] :].T
    whiten = np.linalg.inv(triangle.T)
    grid = np.meshgrid(np.clip(x - d[0], -FAR, FAR), np.clip(p - d[1], -FAR, FAR))
    points = np.clip(whiten @ np.array([axis.ravel() for axis in grid]), -1e9, 1e9)
    halves = np.ascontiguousarray(A @ H.T)
    # The tiny overlap of far branches meets a huge Gaussian. What is left comes from the unseen directions.
    unseen = np.ascontiguousarray(A - 1j * halves.imag @ H.conj())
    F, A = np.array(F, order="C"), A.copy()

    def work(block: slice) -> np.ndarray:
        return _sum_gaussians(F, A, unseen, halves, points[0, block].copy(), points[1, block].copy())

    sums = run_tasks(work, blocks(points.shape[1], 1024), len(A) ** 2 * points.size)
    height = abs(np.linalg.det(whiten)) / (2 * np.pi)
    W = height * np.concatenate([np.zeros(0), *sums]).reshape(len(p), len(x))
    # Positions are rounded before they are magnified, and the fringes of far branches are fine.
    position = np.linalg.norm(whiten, 2) * (np.linalg.norm(L) * (1 + lengths(A).max()) + np.linalg.norm(d))
    fringes = 1 + lengths(A - A[0]).max()
    return W, 2 * height * _rounding(F, position * fringes)


@kernel("f8[::1](c16[:, ::1], c16[:, ::1], c16[:, ::1], c16[:, ::1], f8[::1], f8[::1])")
def _sum_gaussians(
    F: np.ndarray, A: np.ndarray, unseen: np.ndarray, halves: np.ndarray, u: np.ndarray, v: np.ndarray
) -> np.ndarray:
    n = len(u)
    out, x, y = np.zeros(n), np.empty(n), np.empty(n)
    for i in range(len(A)):
        for j in range(i + 1):
            mu, nu = halves[j, 0] + np.conj(halves[i, 0]), halves[j, 1] + np.conj(halves[i, 1])
            size, phase, weight = 0.0, 0.0, 0j
            for mode in range(A.shape[1]):
                gap = unseen[j, mode] - unseen[i, mode]
                size -= 0.5 * (gap.real**2 + gap.imag**2)
                phase += (np.conj(A[i, mode]) * (A[j, mode] - A[i, mode])).imag
            for column in range(F.shape[1]):
                weight += np.conj(F[i, column]) * F[j, column] * (1 if i == j else 2)
            for k in range(n):
                du, dv = u[k] - mu.real, v[k] - nu.real
                x[k], y[k] = size - 0.5 * (du * du + dv * dv), phase + du * mu.imag + dv * nu.imag
            exponentiate(x, y, n)
            for k in range(n):
                out[k] += weight.real * x[k] - weight.imag * y[k]
    return out
