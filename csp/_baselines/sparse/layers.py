"""Apply a product of one-mode unitaries U within the cutoff, and bound what the cut drops."""

import numpy as np

from csp._baselines.sparse.part import EPS
from csp._baselines.sparse.propagator import Moved
from csp._baselines.total_space import TotalSpace

_FLOOR = 3e-6  # a residual below this is mostly rounding if it comes from a difference of squared norms


def apply(space: TotalSpace, columns: np.ndarray, ket: np.ndarray, expected: float) -> Moved:
    """By the way that has the smaller bound. `expected` guesses the residual, to try the likelier first."""
    floor = _FLOOR * np.linalg.norm(ket)
    found = [in_turn(space, columns, ket)] if expected < floor else []
    if not found or found[0].error > floor:
        moved, trusted = _at_once(space, columns, ket)
        if not (trusted or found):
            found.append(in_turn(space, columns, ket))
        if np.isfinite(moved.error):
            found.append(moved)
    return min(found, key=lambda moved: moved.error)


def in_turn(space: TotalSpace, columns: np.ndarray, ket: np.ndarray) -> Moved:
    """Cut after each mode. What is dropped is summed directly, so that the residual keeps its digits."""
    kept = space.cutoff + 1
    error = _rounding(columns) * float(np.linalg.norm(ket))
    # Above the cutoff only norms matter, and the R of a QR decomposition keeps them with fewer rows.
    spare = np.linalg.qr(columns[:, kept:], mode="r") if columns.shape[1] > kept else columns[:, kept:]
    ket = _with_outside(ket)
    for matrix, ladder in zip(np.concatenate([columns[:, :kept], spare], 1), space.ladders, strict=True):
        block = ket[ladder]
        moved = (matrix @ block.reshape(kept, -1)).reshape(len(matrix), *block.shape[1:])
        ket[ladder] = 0  # what is left is at the cutoff, with this mode empty
        dropped = _square(moved[kept:]) + _square(moved[:kept][ladder < 0])
        error += np.sqrt(dropped + _square(matrix[1:, 0]) * _square(ket))
        ket *= matrix[0, 0]
        ket[ladder] = moved[:kept]
        ket[-1] = 0
    return Moved(ket[:-1], error)


def _at_once(space: TotalSpace, columns: np.ndarray, ket: np.ndarray) -> tuple[Moved, bool]:
    """PUP exactly, whose residual is sqrt(|ket|^2 - |PUP ket|^2); and whether that stands above rounding.

    Each matrix is a lower times an upper triangle. The upper ones only remove photons, and the lower ones
    only add them, so in this order nothing that a cut drops could have come back.
    """
    matrices = columns[:, : space.cutoff + 1]
    with np.errstate(all="ignore"):  # a strong gate has no stable triangles, and gets an infinite error
        lower, upper = _triangles(matrices / matrices[:, :1, :1])
        scale = matrices[:, 0, 0].prod()
        moved = scale * _on_ladders(space, [upper, lower], ket)
        # The same sums without cancellation are the size against which each step rounds.
        largest = abs(scale) * np.linalg.norm(_on_ladders(space, [abs(upper), abs(lower)], abs(ket)))
        norm = np.linalg.norm(ket)
        rounding = _rounding(columns) * norm + _rounding(matrices) * largest
        dropped, allowance = norm**2 - _square(moved), rounding * (2 * norm + rounding)
        error = np.sqrt(np.maximum(dropped, 0) + allowance) + rounding
    return Moved(moved, error), bool(np.isfinite(error) and dropped > 4 * allowance)


def _triangles(matrices: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """LU without pivoting, which LAPACK does not offer."""
    work, size = matrices.copy(), matrices.shape[1]
    for k in range(size - 1):
        work[:, k + 1 :, k] /= work[:, k, k, None]
        work[:, k + 1 :, k + 1 :] -= work[:, k + 1 :, k, None] * work[:, None, k, k + 1 :]
    return np.tril(work, -1) + np.eye(size), np.triu(work)


def _on_ladders(space: TotalSpace, sweeps: list[np.ndarray], ket: np.ndarray) -> np.ndarray:
    """Each matrix has 1 at [0, 0], so states that are on no ladder stay as they are."""
    ket = _with_outside(ket)
    for matrices in sweeps:
        for matrix, ladder in zip(matrices, space.ladders, strict=True):
            block = ket[ladder]
            ket[ladder] = (matrix @ block.reshape(len(matrix), -1)).reshape(block.shape)
            ket[-1] = 0
    return ket[:-1]


def _with_outside(ket: np.ndarray) -> np.ndarray:
    """A copy with one more row, which index -1 of a ladder reaches."""
    return np.concatenate([ket, np.zeros_like(ket[:1])])


def _rounding(matrices: np.ndarray) -> float:
    return 4 * EPS * matrices.shape[0] * (matrices.shape[1] + 2)


def _square(values: np.ndarray) -> float:
    return np.vdot(values, values).real
