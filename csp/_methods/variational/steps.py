"""The Gauss-Newton equations of a fit, solved directly or by conjugate gradients.

Moving branch k by x_k adds c_ki sum_j x_kj (a_j^dag - B_kj*)|B_k> to column i. With R = conj(c) c^T,
the normal matrix is R_kl times the overlap of two such tangent vectors, less their parts along the branches.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from csp._methods.variational.exact.target import Target
from csp._methods.variational.fit import Fit, factorise
from csp._support.compiled import inlined, kernel, row_norms
from csp._support.simd.lanes import LANES, constant, load, multiply, store, subtract
from csp._support.simd.panels import (
    PANELS,
    TILE,
    adjoint_product,
    empty,
    pack,
    store_tile,
    tile,
    unpack,
    zeros,
)
from csp._support.simd.triangular import backward, cholesky, forward, inverse

_MATRIX = "c16[:, ::1]"
_CG_STEPS, _CG_REDUCTION = 30, 1e-2
_LEAST_DAMPING = 1e-13  # relative to the diagonal, for its rounding
# The most unknowns to solve for directly. Branches crowd when there are many of them for each mode.
_DIRECT_FEW_MODES, _DIRECT_CROWDED, _DIRECT = 1000, 450, 200

DampedStep = Callable[
    [float], tuple[np.ndarray, float]
]  # damping -> a step, and the loss it promises to remove


def is_small(fit: Fit) -> bool:
    """Whether to solve directly: O((N m)^3), but sure where crowded branches stall conjugate gradients."""
    N, modes = fit.B.shape
    if modes <= 4:
        return N * modes <= _DIRECT_FEW_MODES
    return N * modes <= (_DIRECT if 4 * modes > N else _DIRECT_CROWDED)


def linearise(target: Target, fit: Fit) -> DampedStep:
    R, gradient = _gradient(target.slopes(fit.bras, fit.B, fit.c), fit.gram, fit.B, fit.c)
    if is_small(fit):
        return partial(_direct_step, _normal_matrix(fit.factor, fit.gram, fit.B, R), gradient, fit.c)
    return partial(_iterative_step, fit, R, inverse(fit.factor, len(fit.B)), gradient)


@kernel(f"{_MATRIX}({_MATRIX}, {_MATRIX})")
def _moment(Z: np.ndarray, B: np.ndarray) -> np.ndarray:
    """sum_l Z_kl (B_l - B_k)."""
    N, modes = B.shape
    transposed, offsets = pack(Z.T), zeros(N, modes + 1)
    for k in range(N):
        for j in range(modes):  # only differences matter, and these keep the digits of bright states
            offsets[j // LANES, k, j % LANES] = np.conj(B[k, j] - B[0, j])
        offsets[modes // LANES, k, modes % LANES] = 1
    sums, out = adjoint_product(transposed, offsets, N), np.empty_like(B)
    for k in range(N):
        total = np.conj(sums[modes // LANES, k, modes % LANES])
        for j in range(modes):
            out[k, j] = np.conj(sums[j // LANES, k, j % LANES]) - total * (B[k, j] - B[0, j])
    return out


@kernel(f"UniTuple({_MATRIX}, 2)({_MATRIX}, {_MATRIX}, {_MATRIX}, {_MATRIX})")
def _gradient(
    slopes: np.ndarray, G: np.ndarray, B: np.ndarray, c: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """R, and the overlap of the residual with each tangent vector, given the target's as `slopes`."""
    rows = pack(c.T)
    R = unpack(adjoint_product(rows, rows, c.shape[1]), len(c), len(c))
    return R, slopes - _moment(R * G, B)


@kernel("f8[::1](c16[:, ::1], f8)")
def _shifts(c: np.ndarray, damping: float) -> np.ndarray:
    """What damping adds to the diagonal, for each branch."""
    shifts = row_norms(c)
    for k in range(len(c)):
        shifts[k] = damping * (shifts[k] + damping) + _LEAST_DAMPING * shifts[k] ** 2
    return shifts


@inlined
def _by_tangent(G: np.ndarray, B: np.ndarray, R: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """<B_k|(a_i^dag - B_li*)|B_l>, R_kl and B_lj, with the tangent vector (i, l) in column i N + l."""
    N, modes = B.shape
    raised, weights, amplitudes = zeros(N, B.size), zeros(N, B.size), zeros(modes, B.size)
    for i in range(modes):
        for ket in range(N):
            panel, lane = divmod(i * N + ket, LANES)
            for k in range(N):
                raised[panel, k, lane] = np.conj(G[ket, k] * (B[k, i] - B[ket, i]))
                weights[panel, k, lane] = np.conj(R[ket, k])
            for j in range(modes):
                amplitudes[panel, j, lane] = B[ket, j]
    return raised, weights, amplitudes


@kernel(f"{PANELS}({PANELS}, {_MATRIX}, {_MATRIX}, {_MATRIX})")
def _normal_matrix(factor: np.ndarray, G: np.ndarray, B: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Its upper triangle.

    Two tangent vectors overlap by (B_lj - B_kj) <B_k|(a_i^dag - B_li*)|B_l>, plus G_kl if i = j.
    """
    N, size = len(B), B.size
    raised, weights, amplitudes = _by_tangent(G, B, R)
    along, out = forward(factor, raised, N), empty(size, size)
    for row in range(size):
        (j, k), panels = divmod(row, N), range(row // LANES, len(out))
        if row % TILE == 0:
            for panel in panels:
                store_tile(out, panel, row, tile(along, row, along, panel, 0, N))
        own = constant(B[k, j])
        for panel in panels:
            overlap = multiply(load(raised, panel, k), subtract(load(amplitudes, panel, j), own))
            beyond_branches = subtract(overlap, load(out, panel, row))
            store(out, panel, row, multiply(load(weights, panel, k), beyond_branches))
        for ket in range(k, N):
            panel, lane = divmod(j * N + ket, LANES)
            out[panel, row, lane] += R[k, ket] * G[k, ket]
    return out


@kernel(f"Tuple(({_MATRIX}, f8))({PANELS}, {_MATRIX}, {_MATRIX}, f8)")
def _direct_step(matrix: np.ndarray, gradient: np.ndarray, c: np.ndarray, damping: float) -> tuple:
    N, size, by_branch = len(gradient), gradient.size, _shifts(c, damping)
    shifts, column = np.empty(size), zeros(size, 1)
    for row in range(size):
        j, k = divmod(row, N)
        shifts[row], column[0, row, 0] = by_branch[k], gradient[k, j]
    factor, positive = cholesky(matrix, shifts)
    step, promised = np.zeros_like(gradient), 0.0
    if positive:  # otherwise nothing is gained, so the caller damps harder
        solution = backward(factor, forward(factor, column, size), size, 1)
        for row in range(size):
            j, k = divmod(row, N)
            step[k, j] = solution[row, 0]
            promised += (np.conj(gradient[k, j]) * step[k, j]).real
    return step, promised


def _iterative_step(
    fit: Fit, R: np.ndarray, inverse_gram: np.ndarray, gradient: np.ndarray, damping: float
) -> tuple[np.ndarray, float]:
    """O(N^2 (m + columns)) for each product with the normal matrix."""
    G, c, shifts = fit.gram, fit.c, _shifts(fit.c, damping)
    bras, weighted = (fit.B - fit.B[0]).conj(), R * G

    def times_normal_matrix(x: np.ndarray) -> np.ndarray:
        Z = bras @ x.T
        Z -= Z.diagonal().copy()
        Z *= G  # <B_k| on the move of branch l
        along = inverse_gram @ (Z @ c)
        return weighted @ x + _moment(R * Z - G * (c.conj() @ along.T), fit.B) + shifts[:, None] * x

    step = _conjugate_gradients(times_normal_matrix, inverse(factorise(weighted, shifts), len(G)), gradient)
    return step, np.vdot(gradient, step).real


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
