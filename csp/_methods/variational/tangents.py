"""The sums over tangent vectors that steps.py defines, on matrices stored as panels.

Of N branches, the tangent vector t_kj is number j N + k.
"""

import numpy as np

from csp._support.compiled import inlined, kernel
from csp._support.simd import panels
from csp._support.simd.lanes import LANES, constant, load, multiply, store, subtract
from csp._support.simd.panels import PANELS, TILE, adjoint_product, entry, pack, put, store_tile, tile, zeros
from csp._support.simd.triangular import backward, cholesky, forward

MATRIX = "c16[:, ::1]"


@inlined
def weights(c: np.ndarray) -> np.ndarray:
    """R = conj(c) c^T."""
    rows = pack(c.T)
    return panels.unpack(adjoint_product(rows, rows, c.shape[1]), len(c), len(c))


@kernel(f"{MATRIX}({MATRIX}, {MATRIX})")
def offset_sum(Z: np.ndarray, B: np.ndarray) -> np.ndarray:
    """sum_l Z_kl (B_l - B_k), as Z D - (Z 1) D. D = B - B_0 keeps the digits of bright states."""
    N, modes = B.shape
    D_and_1 = zeros(N, modes + 1)  # conjugated, like the product below
    for k in range(N):
        for j in range(modes):
            put(D_and_1, k, j, np.conj(B[k, j] - B[0, j]))
        put(D_and_1, k, modes, 1)
    product, out = adjoint_product(pack(Z.T), D_and_1, N), np.empty_like(B)
    for k in range(N):
        row_sum = np.conj(entry(product, k, modes))
        for j in range(modes):
            out[k, j] = np.conj(entry(product, k, j)) - row_sum * (B[k, j] - B[0, j])
    return out


@inlined
def _by_tangent(G: np.ndarray, B: np.ndarray, R: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """<B_k|t_lm> and R_kl in row k, and B_lj in row j, each with a column for each t_lm."""
    N, modes = B.shape
    on_branch, weight, amplitude = zeros(N, B.size), zeros(N, B.size), zeros(modes, B.size)
    for m in range(modes):
        for ket in range(N):
            column = m * N + ket
            for k in range(N):
                put(on_branch, k, column, np.conj(G[ket, k] * (B[k, m] - B[ket, m])))
                put(weight, k, column, np.conj(R[ket, k]))
            for j in range(modes):
                put(amplitude, j, column, B[ket, j])
    return on_branch, weight, amplitude


@kernel(f"{PANELS}({PANELS}, {MATRIX}, {MATRIX}, {MATRIX})")
def normal_matrix(U: np.ndarray, G: np.ndarray, B: np.ndarray, R: np.ndarray) -> np.ndarray:
    """The upper triangle of H_kj,lm = R_kl [(B_lj - B_kj) <B_k|t_lm> - <t_kj|P|t_lm> + delta_jm G_kl].

    With G = U^dag U, the term in P is W^dag W for W = (U^dag)^-1 <B|t>.
    """
    N, size = len(B), B.size
    on_branch, weight, amplitude = _by_tangent(G, B, R)
    W, H = forward(U, on_branch, N), panels.empty(size, size)
    for row in range(size):
        j, k = divmod(row, N)
        rightwards = range(row // LANES, len(H))
        if row % TILE == 0:  # the next few rows of H hold W^dag W until their turn comes
            for panel in rightwards:
                store_tile(H, panel, row, tile(W, row, W, panel, 0, N))
        B_kj = constant(B[k, j])
        for panel in rightwards:
            overlap = multiply(load(on_branch, panel, k), subtract(load(amplitude, panel, j), B_kj))
            beyond_branches = subtract(overlap, load(H, panel, row))
            store(H, panel, row, multiply(load(weight, panel, k), beyond_branches))
        for ket in range(k, N):
            put(H, row, j * N + ket, entry(H, row, j * N + ket) + R[k, ket] * G[k, ket])
    return H


@inlined
def solve(H: np.ndarray, shifts: np.ndarray, g: np.ndarray) -> np.ndarray:
    """x with (H + shifts) x = g, for one shift a branch. Zero if that matrix is not positive."""
    N, size = len(g), g.size
    diagonal, column = np.empty(size), zeros(size, 1)
    for row in range(size):
        j, k = divmod(row, N)
        diagonal[row] = shifts[k]
        put(column, row, 0, g[k, j])
    factor, positive = cholesky(H, diagonal)
    x = np.zeros_like(g)
    if positive:  # otherwise nothing is gained, so the caller damps harder
        solution = backward(factor, forward(factor, column, size), size, 1)
        for row in range(size):
            j, k = divmod(row, N)
            x[k, j] = solution[row, 0]
    return x
