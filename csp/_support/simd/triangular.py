"""Cholesky factors H = U^dag U and their solves, on panels. Only the upper triangle of U has a meaning."""

import math

import numpy as np

from csp._support.compiled import inlined, kernel
from csp._support.simd.lanes import (
    LANES,
    add_product,
    conjugate,
    constant,
    lane_sum,
    load,
    multiply,
    spread,
    store,
    subtract,
)
from csp._support.simd.panels import PANELS, TILE, adjoint_product, empty, tile, unpack, zeros


@inlined
def _reduce(U: np.ndarray, given: np.ndarray, X: np.ndarray, top: int, first_panel: int) -> None:
    """For the tile of rows i from `top`: X_i = given_i - sum_n conj(U_ni) X_n, over the rows n above it."""
    for panel in range(first_panel, len(X)):
        a, b, c, d = tile(U, top, X, panel, 0, top)
        store(X, panel, top, subtract(load(given, panel, top), a))
        store(X, panel, top + 1, subtract(load(given, panel, top + 1), b))
        store(X, panel, top + 2, subtract(load(given, panel, top + 2), c))
        store(X, panel, top + 3, subtract(load(given, panel, top + 3), d))


@inlined
def _finish(U: np.ndarray, X: np.ndarray, i: int, pivot: float, first_panel: int) -> None:
    """Take the rows above it in its own tile out of row i too, and divide by the pivot."""
    scale = constant(1 / pivot)
    for panel in range(first_panel, len(X)):
        above = constant(0)
        for n in range(i - i % TILE, i):
            above = add_product(above, conjugate(spread(U, i // LANES, n, i % LANES)), load(X, panel, n))
        store(X, panel, i, multiply(scale, subtract(load(X, panel, i), above)))


@kernel(f"Tuple(({PANELS}, b1))({PANELS}, f8[::1])")
def cholesky(H: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, bool]:
    """U for H + diag(shifts), and whether that is positive. H is read from the diagonal panels upwards."""
    size = len(shifts)
    U = empty(size, size)
    for i in range(size):
        panel, lane = i // LANES, i % LANES
        if i % TILE == 0:
            _reduce(U, H, U, i, panel)
        square = U[panel, i, lane].real + shifts[i]
        for n in range(i - i % TILE, i):
            square -= U[panel, n, lane].real ** 2 + U[panel, n, lane].imag ** 2
        if not square > 0:
            return U, False
        _finish(U, U, i, math.sqrt(square), panel)
        U[panel, i, lane] = math.sqrt(square)
    return U, True


@kernel(f"{PANELS}({PANELS}, {PANELS}, i8)")
def forward(U: np.ndarray, given: np.ndarray, size: int) -> np.ndarray:
    """X with U^dag X = given."""
    X = empty(size, len(given) * LANES)
    for i in range(size):
        if i % TILE == 0:
            _reduce(U, given, X, i, 0)
        _finish(U, X, i, U[i // LANES, i, i % LANES].real, 0)
    return X


@kernel(f"c16[:, ::1]({PANELS}, {PANELS}, i8, i8)")
def backward(U: np.ndarray, given: np.ndarray, size: int, columns: int) -> np.ndarray:
    """X with U X = given, as a plain matrix."""
    X, transposed = np.empty((size, columns), np.complex128), zeros(columns, size)
    for i in range(size - 1, -1, -1):
        own, lane = i // LANES, i % LANES
        scale = 1 / U[own, i, lane].real
        for k in range(columns):
            known = constant(0)  # entries not yet found are zero, and so add nothing
            for panel in range(len(U) - 1, own - 1, -1):
                known = add_product(known, load(U, panel, i), load(transposed, panel, k))
            X[i, k] = transposed[own, k, lane] = scale * (given[k // LANES, i, k % LANES] - lane_sum(known))
    return X


@kernel(f"c16[:, ::1]({PANELS}, i8)")
def inverse(U: np.ndarray, size: int) -> np.ndarray:
    """Of U^dag U, as a plain matrix."""
    identity = zeros(size, size)
    for i in range(size):
        identity[i // LANES, i, i % LANES] = 1
    root = forward(U, identity, size)
    return unpack(adjoint_product(root, root, size), size, size)
