"""Move the amplitudes of a fit by damped Gauss-Newton steps, with the coefficients eliminated.

Moving branch k by x_k adds c_ki sum_j x_kj (a_j^dag - B_kj*)|B_k> to column i. With R = conj(c) c^T,
the normal matrix is R_kl times the overlap of two such tangent vectors, less their parts along the branches.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from csp._methods.variational.fit import Fit, factorise, project
from csp._methods.variational.target import Target, row_norms
from csp._support.compiled import kernel
from csp._support.simd.lanes import LANES, constant, load, multiply, store, subtract
from csp._support.simd.panels import PANELS, TILE, empty, store_tile, tile, zeros
from csp._support.simd.triangular import backward, cholesky, forward, inverse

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
    matrix = _normal_matrix(fit.factor, fit.gram, fit.B, fit.c.conj() @ fit.c.T)
    return lambda damping: partial(_solve_damped, matrix, damping)


@kernel(f"{PANELS}({PANELS}, c16[:, ::1], c16[:, ::1], c16[:, ::1])")
def _normal_matrix(factor: np.ndarray, G: np.ndarray, B: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Its upper triangle. Index j N + k stands for the move of branch k in mode j."""
    (N, modes), size = B.shape, B.size
    raised, weights, amplitudes = zeros(N, size), zeros(N, size), zeros(modes, size)
    for i in range(modes):
        for ket in range(N):
            panel, lane = divmod(i * N + ket, LANES)
            for k in range(N):
                raised[panel, k, lane] = np.conj(G[ket, k] * (B[k, i] - B[ket, i]))
                weights[panel, k, lane] = np.conj(R[ket, k])
            for j in range(modes):
                amplitudes[panel, j, lane] = B[ket, j]
    along, out = forward(factor, raised, N), empty(size, size)
    for row in range(0, size, TILE):
        for panel in range(row // LANES, len(out)):
            store_tile(out, panel, row, tile(along, row, along, panel, 0, N))
        for r in range(row, min(row + TILE, size)):
            j, k = divmod(r, N)
            own = constant(B[k, j])
            for panel in range(row // LANES, len(out)):
                overlap = multiply(load(raised, panel, k), subtract(load(amplitudes, panel, j), own))
                store(
                    out, panel, r, multiply(load(weights, panel, k), subtract(overlap, load(out, panel, r)))
                )
            for ket in range(k, N):
                panel, lane = divmod(j * N + ket, LANES)
                out[panel, r, lane] += R[k, ket] * G[k, ket]
            out[r // LANES, r, r % LANES] += _LEAST_DAMPING * R[k, k]
    return out


@kernel(f"c16[:, ::1]({PANELS}, f8, c16[:, ::1])")
def _solve_damped(matrix: np.ndarray, damping: float, rhs: np.ndarray) -> np.ndarray:
    (N, modes), step, column = rhs.shape, np.zeros_like(rhs), zeros(rhs.size, 1)
    factor, positive = cholesky(matrix, np.full(rhs.size, damping))
    if not positive:
        return step  # no gain, so the caller damps harder
    for j in range(modes):
        for k in range(N):
            column[0, j * N + k, 0] = rhs[k, j]
    solution = backward(factor, forward(factor, column, rhs.size), rhs.size, 1)
    for j in range(modes):
        for k in range(N):
            step[k, j] = solution[j * N + k, 0]
    return step


def _iterative_solver(fit: Fit) -> Callable[[float], Solve]:
    """Conjugate gradients: O(N^2 (m + columns)) for each product."""
    B, G, c = fit.B - fit.B[0], fit.gram, fit.c
    bras, R = B.conj(), c.conj() @ c.T
    weighted, inverse_gram = R * G, inverse(fit.factor, len(B))

    def normal_matrix(shift: np.ndarray, x: np.ndarray) -> np.ndarray:
        Z = bras @ x.T
        Z -= Z.diagonal().copy()
        Z *= G  # <B_k| on the move of branch l
        along = inverse_gram @ (Z @ c)
        return weighted @ x + _moment(R * Z - G * (c.conj() @ along.T), B) + shift[:, None] * x

    def damped(damping: float) -> Solve:
        shift = damping + _LEAST_DAMPING * R.diagonal().real
        return partial(
            _conjugate_gradients, partial(normal_matrix, shift), inverse(factorise(weighted, shift), len(B))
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
