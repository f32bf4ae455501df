"""Matrices stored as panels of LANES columns: entry (i, k) is M[k // LANES, i, k % LANES].

Zeros pad the columns to whole panels, and the rows to whole tiles. Every product is made of `tile`.
"""

import numpy as np

from csp._support.compiled import ANY_MATRIX, inlined, kernel
from csp._support.simd.lanes import LANES, Lanes, add_product, conjugate, constant, load, spread, store

PANELS = "c16[:, :, ::1]"
TILE = 4  # rows at a time: enough independent sums to keep the processor busy, and few enough for registers


@kernel(f"{PANELS}(i8, i8)")
def empty(rows: int, columns: int) -> np.ndarray:
    """Each row starts on a cache line: a vector that straddles two costs double."""
    panels, rows = (columns + LANES - 1) // LANES, (rows + TILE - 1) // TILE * TILE
    size = panels * rows * LANES
    room = np.empty(size + 4, np.complex128)
    skip = (64 - np.int64(room.ctypes.data) % 64) // 16
    return room[skip : skip + size].reshape(panels, rows, LANES)


@kernel(f"{PANELS}(i8, i8)")
def zeros(rows: int, columns: int) -> np.ndarray:
    M = empty(rows, columns)
    for panel in range(len(M)):
        for row in range(M.shape[1]):
            store(M, panel, row, constant(0))
    return M


@inlined
def entry(M: np.ndarray, row: int, column: int) -> complex:
    return M[column // LANES, row, column % LANES]


@inlined
def put(M: np.ndarray, row: int, column: int, value: complex) -> None:
    M[column // LANES, row, column % LANES] = value


@kernel(f"{PANELS}({ANY_MATRIX})")
def pack(matrix: np.ndarray) -> np.ndarray:
    rows, columns = matrix.shape
    M = zeros(rows, columns)
    for k in range(columns):
        for row in range(rows):
            M[k // LANES, row, k % LANES] = matrix[row, k]
    return M


@kernel(f"c16[:, ::1]({PANELS}, i8, i8)")
def unpack(M: np.ndarray, rows: int, columns: int) -> np.ndarray:
    matrix = np.empty((rows, columns), np.complex128)
    for row in range(rows):
        for k in range(columns):
            matrix[row, k] = M[k // LANES, row, k % LANES]
    return matrix


@inlined
def tile(
    U: np.ndarray, k: int, V: np.ndarray, panel: int, first: int, last: int
) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """Rows k to k + 3 of U^dag V on one panel, summed over the rows [first, last). TILE divides k."""
    own, lane = k // LANES, k % LANES
    a = b = c = d = constant(0)
    for n in range(first, last):
        v = load(V, panel, n)
        a = add_product(a, conjugate(spread(U, own, n, lane)), v)
        b = add_product(b, conjugate(spread(U, own, n, lane + 1)), v)
        c = add_product(c, conjugate(spread(U, own, n, lane + 2)), v)
        d = add_product(d, conjugate(spread(U, own, n, lane + 3)), v)
    return a, b, c, d


@inlined
def store_tile(M: np.ndarray, panel: int, row: int, values: tuple[Lanes, Lanes, Lanes, Lanes]) -> None:
    store(M, panel, row, values[0])
    store(M, panel, row + 1, values[1])
    store(M, panel, row + 2, values[2])
    store(M, panel, row + 3, values[3])


@kernel(f"{PANELS}({PANELS}, {PANELS}, i8)")
def adjoint_product(U: np.ndarray, V: np.ndarray, inner: int) -> np.ndarray:
    """U^dag V, summed over their first `inner` rows."""
    out = empty(len(U) * LANES, len(V) * LANES)
    for panel in range(len(V)):
        for k in range(0, out.shape[1], TILE):
            store_tile(out, panel, k, tile(U, k, V, panel, 0, inner))
    return out
