"""Fit a coherent sum to a target: coefficients by projection, amplitudes by damped Gauss-Newton."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg.blas import ztrsv
from scipy.linalg.lapack import zpotrf, ztrtri

from csp._methods.variational.target import Target
from csp._states.pairs import overlap_row
from csp._support.compiled import kernel, parts

# The fit minimises residual^2 + RIDGE sum |c|^2. That keeps crowded branches solvable, and is about
# what the certificate charges for large coefficients.
RIDGE = 1e-12
_ITERATIONS = 16
_FAILURES = 5
_WORTH_A_STEP, _WORTH_ANOTHER = 0.1, 0.3  # shares of the loss that a step must promise
_CG_STEPS, _CG_REDUCTION = 30, 1e-2


@dataclass
class Fit:
    """The best coefficients `c` for amplitudes `B`."""

    B: np.ndarray
    c: np.ndarray
    gram: np.ndarray
    factor: np.ndarray  # lower Cholesky factor of gram + RIDGE
    tangents: np.ndarray
    loss: float

    def inverse(self) -> np.ndarray:
        return _inverse(self.factor)


def gram(B: np.ndarray, A: np.ndarray) -> np.ndarray:
    """The matrix <B_k|A_l>."""
    return _gram(*parts(B.T), *parts(A.T))


@kernel("c16[:, ::1](f8[:, ::1], f8[:, ::1], f8[:, ::1], f8[:, ::1])")
def _gram(Br: np.ndarray, Bi: np.ndarray, Ar: np.ndarray, Ai: np.ndarray) -> np.ndarray:
    count = Ar.shape[1]
    out, x, y = np.empty((Br.shape[1], count), np.complex128), np.empty(count), np.empty(count)
    for k in range(len(out)):
        overlap_row(Br, Bi, k, Ar, Ai, 0, count, x, y)
        for i in range(count):
            out[k, i] = complex(x[i], y[i])
    return out


def _cholesky(matrix: np.ndarray, shift: float | np.ndarray) -> np.ndarray:
    """Rounding can make a Gram matrix slightly indefinite; a larger shift always cures that."""
    while True:
        shifted = np.array(matrix, order="F")
        shifted.flat[:: len(matrix) + 1] += shift
        factor, failed = zpotrf(shifted, lower=True, overwrite_a=True)
        if not failed:
            return factor
        shift = shift * 10
        if np.min(shift) > len(matrix):
            raise FloatingPointError("the Gram matrix is not finite")


def _solve(factor: np.ndarray, b: np.ndarray) -> np.ndarray:
    """For one right-hand side, this is several times faster than LAPACK's zpotrs."""
    return ztrsv(factor, ztrsv(factor, b, lower=True), lower=True, trans=2, overwrite_x=True)


def _inverse(factor: np.ndarray) -> np.ndarray:
    root = ztrtri(factor, lower=True)[0]
    return root.conj().T @ root


def project(target: Target, B: np.ndarray) -> Fit:
    G, tangents = gram(B, B), target.tangents(B)
    factor, b = _cholesky(G, RIDGE), tangents[:, 0]
    c = _solve(factor, b)
    return Fit(B, c, G, factor, tangents, 1 + np.vdot(c, G @ c + RIDGE * c - 2 * b).real)


def refine(target: Target, fit: Fit, goal: float) -> Fit:
    """Move the amplitudes until the loss reaches `goal` or stops falling."""
    damping = max(0.05 * fit.loss, 1e-14)  # restarts here: a damping carried between layers collapses
    failures = 0
    for _ in range(_ITERATIONS):
        if fit.loss <= goal or failures > _FAILURES:
            break
        step, promised = _step(fit, damping)
        # Judge by the promise, not by the gain: a step that overshoots gains little far from the optimum.
        if 0 < (share := promised / fit.loss) < _WORTH_A_STEP:
            break
        trial = project(target, fit.B + step)
        if (gain := fit.loss - trial.loss) > 0:
            fit, failures = trial, 0
            if share < _WORTH_ANOTHER:
                break
            damping *= 2 if gain < 0.3 * promised else 1 if gain < 0.6 * promised else 0.25
        else:
            failures, damping = failures + 1, damping * 8
    return fit


def _step(fit: Fit, damping: float) -> tuple[np.ndarray, float]:
    """Least squares in the tangent vectors |B_k> and (a_j^dag - B_kj*)|B_k>, whose weights are c_k dB_kj.

    Returns the step and the fall in loss that it promises.
    """
    (N, m), c = fit.B.shape, fit.c
    B = fit.B - fit.B[0]  # only differences matter
    rhs = fit.tangents[:, 1:] - _moment(fit.gram * c, B)
    weights = abs(c) ** 2 + 1e-30
    shift = damping / weights + 1e-13
    direct = N * (m + 1) <= (1300 if m <= 4 else 520)
    step = (_solve_directly if direct else _solve_iteratively)(fit, B, rhs, shift)
    return step * (c.conj() / weights)[:, None], np.vdot(rhs, step).real


def _moment(Z: np.ndarray, B: np.ndarray) -> np.ndarray:
    """sum_l Z_kl (B_l - B_k)."""
    return Z @ B - B * Z.sum(axis=1)[:, None]


def _solve_directly(fit: Fit, B: np.ndarray, rhs: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """O((N m)^3), but exact when branches crowd, where conjugate gradients stall."""
    factor, failed = zpotrf(_normal_matrix(fit.gram, B, shift).T, lower=True, overwrite_a=True, clean=False)
    if failed:
        return np.zeros_like(B)  # no gain, so the caller damps harder
    return _solve(factor, np.concatenate([np.zeros(len(B)), rhs.T.ravel()])).reshape(-1, len(B))[1:].T


@kernel("c16[:, ::1](c16[:, ::1], c16[:, ::1], f8[::1])")
def _normal_matrix(G: np.ndarray, B: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Overlaps of the tangent vectors, in N x N blocks: the transpose of the lower triangle."""
    N, m = B.shape
    out = np.empty((N * (m + 1), N * (m + 1)), np.complex128)
    gaps, column = np.ones((m + 1, N), np.complex128), np.empty(N, np.complex128)
    for ket in range(N):
        for i in range(m):
            for bra in range(N):
                gaps[i + 1, bra] = B[ket, i] - B[bra, i]
        for j in range(m + 1):
            for bra in range(N):
                column[bra] = np.conj(G[ket, bra]) * (-np.conj(gaps[j, bra]) if j else 1)
            for i in range(j, m + 1):
                row, gap = out[j * N + ket, i * N : (i + 1) * N], gaps[i]
                for bra in range(N):
                    row[bra] = column[bra] * gap[bra]
            if j:
                for bra in range(N):
                    out[j * N + ket, j * N + bra] += np.conj(G[ket, bra])
            out[j * N + ket, j * N + ket] += shift[ket] if j else RIDGE
    return out


def _solve_iteratively(fit: Fit, B: np.ndarray, rhs: np.ndarray, shift: np.ndarray) -> np.ndarray:
    """Conjugate gradients with the coefficients eliminated: O(N^2 m) per product."""
    G, inverse, bras = fit.gram, fit.inverse(), B.conj()
    precondition = _inverse(_cholesky(G, shift))

    def normal_matrix(x: np.ndarray) -> np.ndarray:
        Z = bras @ x.T
        Z -= Z.diagonal().copy()
        Z -= inverse @ np.einsum("kl,kl->k", G, Z)
        Z *= G
        return G @ x + _moment(Z, B) + shift[:, None] * x

    x, r = np.zeros_like(rhs), rhs
    p = precondition @ r
    rz = first = np.vdot(r, p).real
    for _ in range(_CG_STEPS):
        q = normal_matrix(p)
        if (curvature := np.vdot(p, q).real) <= 0:
            break
        x, r = x + rz / curvature * p, r - rz / curvature * q
        z = precondition @ r
        rz, previous = np.vdot(r, z).real, rz
        if rz < _CG_REDUCTION * first:
            break
        p = z + rz / previous * p
    return x
