"""Sums over pairs of branches: the O(N^2) heart of readout. No N x N matrix is ever stored."""

import numpy as np

from csp._support.blas import single_threaded_blas
from csp._support.compiled import blocks, exponentiate, kernel, parts, run_tasks

_TILE = 512
_MATRIX = "f8[:, ::1]"
MAX_SPAN_PHASE = 1e4  # beyond it, moving to the span would round the branches' phases too much
_SPAN_SAMPLE = 48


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
    """x + iy <- <B_i|A_j> for n branches j from `start`. Differences keep the digits of bright states."""
    x[:n], y[:n] = 0.0, 0.0
    for mode in range(len(Ar)):
        a, b, u, v = Br[mode, i], Bi[mode, i], Ar[mode, start : start + n], Ai[mode, start : start + n]
        for j in range(n):
            du, dv = u[j] - a, v[j] - b
            x[j] -= 0.5 * (du * du + dv * dv)
            y[j] += a * dv - b * du
    exponentiate(x, y, n)


@kernel(f"c16[:, ::1]({', '.join([_MATRIX] * 6)}, i8, i8, b1)", reorder=True)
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
    out = np.zeros((last - first, len(Rr)), np.complex128)
    x, y = np.empty(_TILE), np.empty(_TILE)
    for start in range(0, last if below else Ar.shape[1], _TILE):  # one tile serves all rows from cache
        for i in range(first, last):
            n = min(_TILE, (i if below else Ar.shape[1]) - start)
            if n <= 0:
                continue
            overlap_row(Br, Bi, i, Ar, Ai, start, n, x, y)
            for q in range(len(Rr)):
                re, im, u, v = 0.0, 0.0, Rr[q, start : start + n], Ri[q, start : start + n]
                for j in range(n):
                    re += x[j] * u[j] - y[j] * v[j]
                    im += x[j] * v[j] + y[j] * u[j]
                out[i - first, q] += complex(re, im)
    return out


@kernel(f"c16[:, ::1]({', '.join([_MATRIX] * 4)})")
def _overlap_matrix(Br: np.ndarray, Bi: np.ndarray, Ar: np.ndarray, Ai: np.ndarray) -> np.ndarray:
    n = Ar.shape[1]
    out = np.empty((Br.shape[1], n), np.complex128)
    x, y = np.empty(n), np.empty(n)
    for i in range(len(out)):
        overlap_row(Br, Bi, i, Ar, Ai, 0, n, x, y)
        for j in range(n):
            out[i, j] = complex(x[j], y[j])
    return out


def overlap_matrix(B: np.ndarray, A: np.ndarray) -> np.ndarray:
    """<B_i|A_j>."""
    return _overlap_matrix(*parts(B.T), *parts(A.T))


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
