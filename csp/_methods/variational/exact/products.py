"""Inner products of product states: for each pair, a product over the modes of sums over Fock levels.

`bras` and `kets` are vectors from one `Levels`. Column i of the target is phi_i = sum_l columns[l, i] ket_l.
"""

from collections.abc import Callable

import numpy as np

from csp._methods.variational.exact.levels import Levels, not_vacuum
from csp._support.compiled import blocks, inlined, kernel, run_tasks
from csp._support.simd.lanes import LANES, Lanes, add_product, constant, lane_sum, load, multiply, store
from csp._support.simd.panels import PANELS, TILE, empty, pack, store_tile, tile, zeros

_MATRIX = "c16[:, ::1]"
_BRAS_PER_TASK = 32  # whole panels
_WORTH_THREADS = 4e6  # complex products

Tile = tuple[Lanes, Lanes, Lanes, Lanes]


def overlaps(
    levels: Levels, bras: np.ndarray, count: int, kets: np.ndarray, columns: np.ndarray, half: bool = False
) -> np.ndarray:
    """<bra_k|phi_i> for `count` bras.

    With `half`, the bras are the kets. Each panel of bras then skips the later kets and counts its own by
    half, so that the adjoint of the result adds the rest.
    """
    arguments = bras, kets, levels.starts, columns, half
    return _in_blocks(_overlaps, arguments, count, count * kets.size)


def slopes(
    levels: Levels, bras: np.ndarray, B: np.ndarray, c: np.ndarray, kets: np.ndarray, columns: np.ndarray
) -> np.ndarray:
    """out[k, j] = sum_i conj(c_ki) <B_k|(a_j - B_kj)|phi_i>, where `bras` are the coherent states B."""
    arguments = bras, kets, levels.starts, columns, levels.n, B, c
    return _in_blocks(_slopes, arguments, len(B), 2 * len(B) * kets.size)


def _in_blocks(compute: Callable, arguments: tuple, count: int, operations: float) -> np.ndarray:
    if operations < _WORTH_THREADS:
        return compute(*arguments, 0, count)
    tasks = blocks(count, _BRAS_PER_TASK)
    return np.vstack(run_tasks(lambda rows: compute(*arguments, rows.start, rows.stop), tasks, operations))


@inlined
def _times(u: Tile, v: Tile) -> Tile:
    return multiply(u[0], v[0]), multiply(u[1], v[1]), multiply(u[2], v[2]), multiply(u[3], v[3])


@kernel(f"{_MATRIX}({PANELS}, {PANELS}, i8[::1], {_MATRIX}, b1, i8, i8)")
def _overlaps(
    bras: np.ndarray,
    kets: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    half: bool,
    first: int,
    last: int,
) -> np.ndarray:
    """The rows from `first` up to `last`."""
    out, packed = np.empty((last - first, columns.shape[1]), np.complex128), pack(columns)
    pairs, sums = empty(len(columns), LANES), empty(LANES, columns.shape[1])
    for k in range(first, last, LANES):
        count = min(k + LANES, len(columns)) if half else len(columns)
        for ket in range(0, count, TILE):  # pairs[l, lane] = <ket_l|bra_(k + lane)>
            weight = constant(0.5 if half and ket >= k else 1.0)
            product = weight, weight, weight, weight
            for j in range(len(starts) - 1):
                product = _times(product, tile(kets, ket, bras, k // LANES, starts[j], starts[j + 1]))
            store_tile(pairs, 0, ket, product)
        for panel in range(len(packed)):
            for lane in range(0, LANES, TILE):
                store_tile(sums, panel, lane, tile(pairs, lane, packed, panel, 0, count))
        for lane in range(min(LANES, last - k)):
            for i in range(columns.shape[1]):
                out[k - first + lane, i] = sums[i // LANES, lane, i % LANES]
    return out


@inlined
def _tangents(bras: np.ndarray, panel: int, starts: np.ndarray, n: np.ndarray, B: np.ndarray) -> np.ndarray:
    """(a^dag - beta*)|beta> = (n/beta - beta*)|beta> in each mode, for one panel of the bras."""
    out, terms = empty(len(n), LANES), zeros(2, LANES)
    for j in range(B.shape[1]):
        for lane in range(min(LANES, len(B) - panel * LANES)):
            beta = not_vacuum(B[panel * LANES + lane, j])
            terms[0, 0, lane] = -np.conj(beta)
            terms[0, 1, lane] = np.conj(beta) * (1 / (beta.real**2 + beta.imag**2))
        for row in range(starts[j], starts[j + 1]):
            factor = add_product(load(terms, 0, 0), load(terms, 0, 1), constant(n[row]))
            store(out, 0, row, multiply(factor, load(bras, panel, row)))
    return out


@inlined
def _add_slopes(totals: np.ndarray, moved: np.ndarray, factors: np.ndarray) -> None:
    """To mode j of `totals`, add that of `moved` times the factors of all later modes."""
    for row in range(TILE):
        later = constant(1)
        for j in range(len(totals) - 1, -1, -1):
            store(totals, j, row, add_product(load(totals, j, row), load(moved, j, row), later))
            later = multiply(later, load(factors, j, row))


@kernel(f"{_MATRIX}({PANELS}, {PANELS}, i8[::1], {_MATRIX}, f8[::1], {_MATRIX}, {_MATRIX}, i8, i8)")
def _slopes(
    bras: np.ndarray,
    kets: np.ndarray,
    starts: np.ndarray,
    columns: np.ndarray,
    n: np.ndarray,
    B: np.ndarray,
    c: np.ndarray,
    first: int,
    last: int,
) -> np.ndarray:
    """Running products from both ends leave out one mode without dividing by a factor that may underflow."""
    modes, ours, theirs = B.shape[1], pack(c.T), pack(columns.T)
    out = np.empty((last - first, modes), np.complex128)
    factors, moved = empty(TILE, modes * LANES), empty(TILE, modes * LANES)  # one panel for each mode
    for k in range(first, last, TILE):
        if k % LANES == 0:
            tangents = _tangents(bras, k // LANES, starts, n, B)
        totals = zeros(TILE, modes * LANES)
        for panel in range(len(kets)):
            earlier = tile(ours, k, theirs, panel, 0, c.shape[1])
            for j in range(modes):
                slope = tile(tangents, k % LANES, kets, panel, starts[j], starts[j + 1])
                store_tile(moved, j, 0, _times(slope, earlier))
                factor = tile(bras, k, kets, panel, starts[j], starts[j + 1])
                store_tile(factors, j, 0, factor)
                earlier = _times(earlier, factor)
            _add_slopes(totals, moved, factors)
        for row in range(min(TILE, last - k)):
            for j in range(modes):
                out[k - first + row, j] = lane_sum(load(totals, j, row))
    return out
