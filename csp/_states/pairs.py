"""Sums over pairs of branches: the O(N^2) heart of readout. No N x N matrix is ever stored."""

import numpy as np

from csp._support.blas import single_threaded_blas
from csp._support.compiled import ANY_MATRIX, blocks, exponentiate, kernel, parts, run_tasks

_TILE = 512
_MATRIX = "f8[:, ::1]"
MAX_SPAN_PHASE = 1e4  # beyond it, moving to the span would round the branches' phases too much
_SPAN_SAMPLE = 48


@kernel("UniTuple(f8, 2)(f8, f8, f8, f8, f8, f8)")
def _add_mode(square: float, phase: float, a: float, b: float, u: float, v: float) -> tuple[float, float]:
    """Add |gap|^2 and Im(conj(a + ib) gap), for gap = (u + iv) - (a + ib)."""
    du, dv = u - a, v - b
    return square + du * du + dv * dv, phase + a * dv - b * du


@kernel(f"void({_MATRIX}, {_MATRIX}, i8, {_MATRIX}, {_MATRIX}, i8, i8, f8[::1], f8[::1])")
def log_overlap_row(
    Br: np.ndarray,
    Bi: np.ndarray,
    i: int,
    Ar: np.ndarray,
    Ai: np.ndarray,
    start: int,
    n: int,
    x: np.ndarray,
    y: np.ndarray,
) -> None:
    """x + iy <- log <B_i|A_j> for n branches j from `start`. Differences keep the digits of bright states."""
    if not len(Ar):  # otherwise the pass with mode 0 starts the sums, which saves one to clear them
        x[:n], y[:n] = 0.0, 0.0
    stop, grouped = start + n, len(Ar) - len(Ar) % 3
    for mode in range(0, grouped, 3):  # three modes to a pass save loads and stores
        a0, a1, a2 = Br[mode, i], Br[mode + 1, i], Br[mode + 2, i]
        b0, b1, b2 = Bi[mode, i], Bi[mode + 1, i], Bi[mode + 2, i]
        u0, u1, u2 = Ar[mode, start:stop], Ar[mode + 1, start:stop], Ar[mode + 2, start:stop]
        v0, v1, v2 = Ai[mode, start:stop], Ai[mode + 1, start:stop], Ai[mode + 2, start:stop]
        for j in range(n):
            square, phase = _add_mode(0.0, y[j] if mode else 0.0, a0, b0, u0[j], v0[j])
            square, phase = _add_mode(square, phase, a1, b1, u1[j], v1[j])
            square, phase = _add_mode(square, phase, a2, b2, u2[j], v2[j])
            x[j], y[j] = (x[j] if mode else 0.0) - 0.5 * square, phase
    for mode in range(grouped, len(Ar)):
        a, b, u, v = Br[mode, i], Bi[mode, i], Ar[mode, start:stop], Ai[mode, start:stop]
        for j in range(n):
            square, phase = _add_mode(0.0, y[j] if mode else 0.0, a, b, u[j], v[j])
            x[j], y[j] = (x[j] if mode else 0.0) - 0.5 * square, phase


@kernel(f"void({_MATRIX}, {_MATRIX}, i8, {_MATRIX}, {_MATRIX}, i8, i8, f8[::1], f8[::1])")
def overlap_row(
    Br: np.ndarray,
    Bi: np.ndarray,
    i: int,
    Ar: np.ndarray,
    Ai: np.ndarray,
    start: int,
    n: int,
    x: np.ndarray,
    y: np.ndarray,
) -> None:
    """x + iy <- <B_i|A_j>."""
    log_overlap_row(Br, Bi, i, Ar, Ai, start, n, x, y)
    exponentiate(x, y, n)


@kernel(f"{_MATRIX}(i8)")
def _tile(rows: int) -> np.ndarray:
    """Scratch rows that each start on a cache line: a vector that straddles two costs double."""
    width = _TILE + 8  # the spare line keeps the rows out of each other's cache sets
    room = np.empty(rows * width + 8)
    skip = (64 - np.int64(room.ctypes.data) % 64) // 8
    return room[skip : skip + rows * width].reshape(rows, width)


@kernel(f"void({_MATRIX}, {_MATRIX}, i8)")
def _fill(tile: np.ndarray, whole: np.ndarray, start: int) -> None:
    for row in range(len(whole)):
        source = whole[row, start : start + _TILE]
        for j in range(len(source)):
            tile[row, j] = source[j]


@kernel(f"UniTuple(c16, 2)({', '.join(['f8[::1]'] * 6)}, i8)", reorder=True)
def _two_products(
    x0: np.ndarray, y0: np.ndarray, x1: np.ndarray, y1: np.ndarray, u: np.ndarray, v: np.ndarray, n: int
) -> tuple[complex, complex]:
    """sum_j (x + iy)(u + iv) for two rows. With a sum for each product, none waits for another."""
    xu0 = xv0 = yu0 = yv0 = xu1 = xv1 = yu1 = yv1 = 0.0
    for j in range(n):
        xu0, xv0 = xu0 + x0[j] * u[j], xv0 + x0[j] * v[j]
        yu0, yv0 = yu0 + y0[j] * u[j], yv0 + y0[j] * v[j]
        xu1, xv1 = xu1 + x1[j] * u[j], xv1 + x1[j] * v[j]
        yu1, yv1 = yu1 + y1[j] * u[j], yv1 + y1[j] * v[j]
    return complex(xu0 - yv0, xv0 + yu0), complex(xu1 - yv1, xv1 + yu1)


@kernel(f"c16[:, ::1]({', '.join([_MATRIX] * 6)}, i8, i8, b1)")
def _weighted_rows(
    Br: np.ndarray,
    Bi: np.ndarray,
    Ar: np.ndarray,
    Ai: np.ndarray,
    Rr: np.ndarray,
    Ri: np.ndarray,
    first: int,
    last: int,
    below: bool,
) -> np.ndarray:
    """out[i - first, q] = sum_j <B_i|A_j> R[q, j], over all j or only those below i."""
    out = np.zeros((last - first + 1, len(Rr)), np.complex128)
    tile_Ar, tile_Ai, tile_Rr, tile_Ri = _tile(len(Ar)), _tile(len(Ar)), _tile(len(Rr)), _tile(len(Rr))
    overlaps = _tile(4)
    x0, y0, x1, y1 = overlaps[0], overlaps[1], overlaps[2], overlaps[3]
    for start in range(0, last if below else Ar.shape[1], _TILE):  # one tile serves all rows from cache
        for tile, whole in ((tile_Ar, Ar), (tile_Ai, Ai), (tile_Rr, Rr), (tile_Ri, Ri)):
            _fill(tile, whole, start)
        for i in range(first, last, 2):  # two rows share each load of R
            following = min(i + 1, last - 1)
            n = min(_TILE, (following if below else Ar.shape[1]) - start)
            if n <= 0:
                continue
            overlap_row(Br, Bi, i, tile_Ar, tile_Ai, 0, n, x0, y0)
            overlap_row(Br, Bi, following, tile_Ar, tile_Ai, 0, n, x1, y1)
            if below and i < start + n:  # the first row is one entry shorter
                x0[i - start], y0[i - start] = 0.0, 0.0
            for q in range(len(Rr)):
                one, two = _two_products(x0, y0, x1, y1, tile_Rr[q], tile_Ri[q], n)
                out[i - first, q] += one
                out[i - first + 1, q] += two
    return out[: last - first]


@kernel(f"UniTuple({_MATRIX}, 2)({ANY_MATRIX})")
def by_mode(A: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """parts(A.T), for kernels."""
    real, imag = np.empty(A.T.shape), np.empty(A.T.shape)
    for j in range(A.shape[1]):
        for k in range(len(A)):
            real[j, k], imag[j, k] = A[k, j].real, A[k, j].imag
    return real, imag


@kernel(f"c16[:, ::1]({ANY_MATRIX}, {ANY_MATRIX})")
def overlap_matrix(B: np.ndarray, A: np.ndarray) -> np.ndarray:
    """<B_k|A_l>."""
    (Br, Bi), (Ar, Ai), count = by_mode(B), by_mode(A), len(A)
    out, x, y = np.empty((len(B), count), np.complex128), np.empty(count), np.empty(count)
    for k in range(len(B)):
        overlap_row(Br, Bi, k, Ar, Ai, 0, count, x, y)
        for i in range(count):
            out[k, i] = complex(x[i], y[i])
    return out


def lengths(A: np.ndarray) -> np.ndarray:
    """|A_k| for each branch, with no array of squares in between."""
    numbers = np.ascontiguousarray(A).view(float)
    return np.sqrt(np.einsum("kj,kj->k", numbers, numbers))


def may_use_span(A: np.ndarray) -> bool:
    """Whether the pairs cost enough to repay looking for a smaller space."""
    return len(A) >= 500 and A.shape[1] >= 8


@single_threaded_blas()
def _in_span(A: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
    """Coordinates in the span of the offsets d = A - A_0, and a phase for each branch; None if it is wide.

    <A_i|A_j> = exp(i Im A_0^dag (d_j - d_i)) <d_i|d_j>. After k Kerr gates on a coherent state the offsets
    span k directions. What lies outside the span enters the overlaps only squared.
    """
    sample = np.random.default_rng(0).choice(len(A), _SPAN_SAMPLE, replace=False)
    for _ in range(3):
        _, strengths, directions = np.linalg.svd(A[sample] - A[0], full_matrices=False)
        basis = directions[: max(1, np.count_nonzero(strengths > 1e-10))]
        if len(basis) > 0.75 * len(directions):
            return None
        projections, outside = _project(A, basis)
        if outside.max() < 1e-9:
            coordinates, angles = projections[:, :-1], projections[:, -1].imag
            spread = lengths(coordinates).max()
            safe = spread * (spread + np.linalg.norm(A[0])) <= MAX_SPAN_PHASE
            return (coordinates, np.exp(1j * angles)) if safe else None
        sample = np.concatenate([sample, np.argsort(outside)[-_SPAN_SAMPLE:]])
    return None


def _project(A: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each offset's products with the basis and with A_0, and its distance from the span."""
    duals = np.vstack([basis, A[0]]).conj().T
    projections, outside = np.empty((len(A), len(basis) + 1), complex), np.empty(len(A))
    for rows in blocks(len(A), 16 + 2e4 / A.shape[1]):  # blocks that stay in cache
        offsets = A[rows] - A[0]
        projections[rows] = offsets @ duals
        offsets -= projections[rows, :-1] @ basis
        outside[rows] = lengths(offsets)
    return projections, outside


def pair_sums(A: np.ndarray, R: np.ndarray) -> np.ndarray:
    """Q[p, q] = sum_ij conj(R[p, i]) <A_i|A_j> R[q, j], from the pairs j < i.

    Tasks are fixed blocks of rows, so the result does not depend on the number of threads.
    """
    if may_use_span(A) and (span := _in_span(A)):
        A, R = span[0], R * span[1]
    amplitudes, rows = parts(A.T), parts(R)

    def work(block: slice) -> np.ndarray:
        return _weighted_rows(*amplitudes, *amplitudes, *rows, block.start, block.stop, True)

    longest_first = blocks(len(A), 128)[::-1]
    below = np.vstack(run_tasks(work, longest_first, len(A) ** 2 * (A.shape[1] + len(R)))[::-1])
    below += R.T / 2  # half of the diagonal
    with single_threaded_blas():
        half = R.conj() @ below
    return half + half.conj().T


def cross_sum(b: np.ndarray, B: np.ndarray, c: np.ndarray, A: np.ndarray) -> complex:
    """sum_ij conj(b_i) <B_i|A_j> c_j."""
    arrays = (*parts(B.T), *parts(A.T), *parts(c[None]))

    def work(block: slice) -> np.ndarray:
        return _weighted_rows(*arrays, block.start, block.stop, False)[:, 0]

    return complex((b.conj() * np.concatenate(run_tasks(work, blocks(len(B), 128), len(B) * A.size))).sum())
