"""GMRES for long vectors and few steps. SciPy's orthogonalises one vector at a time, which costs more than
our operator does, and it cannot stop at the rounding of a nearly singular system."""

from collections.abc import Callable

import numpy as np
from scipy.linalg import solve_triangular

_MOST_STEPS = 300
_MOST_BYTES = 5e8


def gmres(
    apply: Callable[[np.ndarray], np.ndarray],
    right: np.ndarray,
    accuracy: float,
    tick: Callable[[float], None],
) -> np.ndarray:
    """x with apply(x) = right, to that relative residual if it can. `tick` gets the share done."""
    most = int(np.clip(_MOST_BYTES / right.nbytes, 20, _MOST_STEPS))
    vectors = np.empty((most + 1, len(right)), right.dtype)
    hessenberg = np.zeros((most + 1, most), right.dtype)
    size, eps = np.linalg.norm(right), np.finfo(right.dtype).eps
    vectors[0] = right / size
    null = np.ones(most + 1, right.dtype)  # null @ hessenberg = 0, so the residual is 1/|null|
    for k in range(1, most + 1):
        new, known = apply(vectors[k - 1]), vectors[:k]
        for _ in range(2):
            before = np.linalg.norm(new)
            overlaps = (known @ new.conj()).conj()
            new -= overlaps @ known
            hessenberg[:k, k - 1] += overlaps
            if (length := np.linalg.norm(new)) > 0.1 * before and accuracy > 1e-7:
                break
        hessenberg[k, k - 1] = length
        if length < 10 * eps:
            break
        vectors[k] = new / length
        null[k] = -(null[:k] @ hessenberg[:k, k - 1]) / length
        if (residual := 1 / np.linalg.norm(null[: k + 1])) < accuracy:
            break
        if k % 8 == 0 and residual < eps * np.linalg.norm(_coefficients(hessenberg[: k + 1, :k])):
            break  # the solution is so large that its rounding is the residual
        tick(max(k / most, np.log(residual) / np.log(accuracy)))
    return size * _coefficients(hessenberg[: k + 1, :k]) @ vectors[:k]


def _coefficients(hessenberg: np.ndarray) -> np.ndarray:
    q, r = np.linalg.qr(hessenberg)
    r[np.diag_indices(len(r))] += np.finfo(r.dtype).eps * (r.diagonal() == 0)
    return solve_triangular(r, q[0].conj(), check_finite=False)
