"""Move the amplitudes of a fit by damped Gauss-Newton steps, with the coefficients eliminated.

Moving branch k by x_k adds c_ki sum_j x_kj (a_j^dag - B_kj*)|B_k> to column i. With R = conj(c) c^T,
the normal matrix is R_kl times the overlap of two such tangent vectors, less their parts along the branches.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg.blas import zherk, ztrsm
from scipy.linalg.lapack import zpotrf

from csp._methods.variational.fit import Fit, cholesky, inverse, project, solve
from csp._methods.variational.target import Target, row_norms
from csp._support.compiled import kernel

_ITERATIONS = 16
_FAILURES = 5
_DAMPING, _CG_DAMPING = 0.05, 1.0  # at first, over the loss; conjugate gradients need more to converge
_LONGEST_STEP = 0.3  # of one branch; beyond it, the linear model says little
_WORTH_A_STEP, _WORTH_ANOTHER = 0.1, 0.3  # shares of the loss that a step must promise
_CG_STEPS, _CG_REDUCTION = 30, 1e-2
_LEAST_DAMPING = 1e-13  # relative to the diagonal, for its rounding
_DIRECT_FEW_MODES, _DIRECT = 1000, 450  # the most unknowns to solve for directly; few modes crowd more

Solve = Callable[[np.ndarray], np.ndarray]  # right-hand side -> step


def refine(target: Target, fit: Fit, goal: float, caution: float = 1.0) -> Fit:
    """Move the amplitudes until the loss reaches `goal` or stops falling."""
    direct = fit.B.size <= (_DIRECT_FEW_MODES if fit.B.shape[1] <= 4 else _DIRECT)
    damping = max(
        (_DAMPING * caution if direct else _CG_DAMPING) * fit.loss, 1e-14
    )  # restarts here: a damping carried between layers collapses
    failures = 0
    for _ in range(_ITERATIONS):
        if fit.loss <= goal or failures > _FAILURES:
            break
        if not failures:
            rhs, damped = _gradient(target, fit), (_direct_solver if direct else _iterative_solver)(fit)
        step = damped(damping)(rhs)
        promised = np.vdot(rhs, step).real
        # Judge by the promise, not by the gain: a step that overshoots gains little far from the optimum.
        if 0 < (share := promised / fit.loss) < _WORTH_A_STEP:
            break
        trial = _moved(target, fit, step)
        if (gain := fit.loss - trial.loss) > 0:
            fit, failures = trial, 0
            if share < _WORTH_ANOTHER:
                break
            damping *= 2 if gain < 0.3 * promised else 1 if gain < 0.6 * promised else 0.25
        else:
            failures, damping = failures + 1, damping * 8
    return fit


def _moved(target: Target, fit: Fit, step: np.ndarray) -> Fit:
    return project(target, fit.B + step / np.maximum(1, row_norms(step) / _LONGEST_STEP)[:, None], fit.ridge)


def _gradient(target: Target, fit: Fit) -> np.ndarray:
    """The overlap of the residual with each tangent vector."""
    weighted = (fit.c.conj() @ fit.c.T) * fit.gram
    return target.slopes(fit.bras, fit.B, fit.c) - _moment(weighted, fit.B - fit.B[0])


def _moment(Z: np.ndarray, B: np.ndarray) -> np.ndarray:
    """sum_l Z_kl (B_l - B_k)."""
    return Z @ B - B * Z.sum(axis=1)[:, None]


def _direct_solver(fit: Fit) -> Callable[[float], Solve]:
    """O((N m)^3), but exact when branches crowd, where conjugate gradients stall."""
    B, R = fit.B - fit.B[0], fit.c.conj() @ fit.c.T  # only differences matter
    tangents = _tangent_overlaps(fit.gram, B)
    along = ztrsm(1, fit.factor, tangents, side=1, lower=True, trans_a=2, overwrite_b=True)
    projected = zherk(1, along, lower=True)

    def damped(damping: float) -> Solve:
        matrix = _normal_matrix(projected.T, fit.gram, B, R, damping).T
        factor, failed = zpotrf(matrix, lower=True, overwrite_a=True, clean=False)
        if failed:
            return np.zeros_like  # no gain, so the caller damps harder
        return lambda rhs: solve(factor, rhs.T.reshape(-1, 1)).reshape(-1, len(B)).T

    return damped


@kernel("c16[::1, :](c16[:, ::1], c16[:, ::1])")
def _tangent_overlaps(G: np.ndarray, B: np.ndarray) -> np.ndarray:
    """<B_k|(a_j - B_kj)|B_l> in row j N + k and column l."""
    N, modes = B.shape
    out = np.empty((N, N * modes), np.complex128)
    for ket in range(N):
        for j in range(modes):
            for bra in range(N):
                out[ket, j * N + bra] = np.conj(G[ket, bra]) * (B[ket, j] - B[bra, j])
    return out.T


@kernel("c16[:, ::1](c16[:, ::1], c16[:, ::1], c16[:, ::1], c16[:, ::1], f8)")
def _normal_matrix(
    projected: np.ndarray, G: np.ndarray, B: np.ndarray, R: np.ndarray, damping: float
) -> np.ndarray:
    """In N x N blocks, one for each pair of modes. Like `projected`, a transposed lower triangle."""
    N, modes = B.shape
    out = np.empty((N * modes, N * modes), np.complex128)
    gaps, column = np.empty((modes, N), np.complex128), np.empty(N, np.complex128)
    for ket in range(N):
        for i in range(modes):
            for bra in range(N):
                gaps[i, bra] = B[ket, i] - B[bra, i]
        for j in range(modes):
            row = j * N + ket
            for bra in range(N):
                column[bra] = -np.conj(G[ket, bra] * gaps[j, bra])
            for i in range(j, modes):
                for bra in range(N):
                    tangents = column[bra] * gaps[i, bra] - projected[row, i * N + bra]
                    out[row, i * N + bra] = np.conj(R[ket, bra]) * tangents
            for bra in range(N):
                out[row, j * N + bra] += np.conj(R[ket, bra] * G[ket, bra])
            out[row, row] += damping + _LEAST_DAMPING * R[ket, ket]
    return out


def _iterative_solver(fit: Fit) -> Callable[[float], Solve]:
    """Conjugate gradients: O(N^2 (m + columns)) for each product."""
    B, G, c = fit.B - fit.B[0], fit.gram, fit.c
    bras, R = B.conj(), c.conj() @ c.T
    weighted = R * G

    def normal_matrix(shift: np.ndarray, x: np.ndarray) -> np.ndarray:
        Z = bras @ x.T
        Z -= Z.diagonal().copy()
        Z *= G  # <B_k| on the move of branch l
        along = fit.inverse @ (Z @ c)
        return weighted @ x + _moment(R * Z - G * (c.conj() @ along.T), B) + shift[:, None] * x

    def damped(damping: float) -> Solve:
        shift = damping + _LEAST_DAMPING * R.diagonal().real
        return partial(
            _conjugate_gradients, partial(normal_matrix, shift), inverse(cholesky(weighted, shift))
        )

    return damped


def _conjugate_gradients(apply: Callable, precondition: np.ndarray, rhs: np.ndarray) -> np.ndarray:
    x, residual = np.zeros_like(rhs), rhs
    direction = precondition @ residual
    size = first = np.vdot(residual, direction).real
    for _ in range(_CG_STEPS):
        image = apply(direction)
        if (curvature := np.vdot(direction, image).real) <= 0:
            break
        x = x + size / curvature * direction
        residual = residual - size / curvature * image
        preconditioned = precondition @ residual
        size, previous = np.vdot(residual, preconditioned).real, size
        if size < _CG_REDUCTION * first:
            break
        direction = preconditioned + size / previous * direction
    return x
