"""The algebra of a mixture rho = sum_kl C_kl |A_k><A_l|: exact linear steps, eigenvectors and distances."""

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import zheevd, zpotrf, zpstrf

from csp._problems.maps import LinearMap
from csp._states.mixtures import CoherentMixture, State
from csp._states.pairs import by_mode, cross_sum, log_overlap_row, overlap_matrix
from csp._states.sums import CoherentSum
from csp._support.checks import EPS
from csp._support.compiled import ANY_MATRIX, exponentiate, kernel, row_norms


def apply_linear(action: LinearMap, C: np.ndarray, A: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Linear optics with loss, and an allowance for its rounding.

    Each dyad stays one dyad and keeps its trace, so C_kl gains the factor <A_l|A_k>/<A'_l|A'_k>.
    """
    moved = action.move(A)
    C, size = _keep_traces(C, A[:, action.modes], moved[:, action.modes])
    reach = 1 + action.shift_length + row_norms(A).max()
    return C, moved, float(4 * EPS * action.roundings * reach**2 * size)


@kernel(f"Tuple((c16[:, ::1], f8))({ANY_MATRIX}, {ANY_MATRIX}, {ANY_MATRIX})")
def _keep_traces(C: np.ndarray, before: np.ndarray, after: np.ndarray) -> tuple[np.ndarray, float]:
    """C_kl <before_l|before_k>/<after_l|after_k>, with the ratio taken in logarithms; and sum |C|."""
    N, (Ar, Ai), (Br, Bi) = len(C), by_mode(before), by_mode(after)
    out, size = np.empty((N, N), np.complex128), 0.0
    x, y, u, v = np.empty(N), np.empty(N), np.empty(N), np.empty(N)
    for k in range(N):
        log_overlap_row(Ar, Ai, k, Ar, Ai, 0, k + 1, x, y)
        log_overlap_row(Br, Bi, k, Br, Bi, 0, k + 1, u, v)
        for i in range(k + 1):
            x[i], y[i] = x[i] - u[i], y[i] - v[i]
        exponentiate(x, y, k + 1)
        for i in range(k + 1):
            out[k, i], out[i, k] = C[k, i] * complex(x[i], -y[i]), C[i, k] * complex(x[i], y[i])
        for i in range(N):
            size += np.sqrt(C[k, i].real ** 2 + C[k, i].imag ** 2)
    return out, size


def matrix_root(C: np.ndarray) -> tuple[np.ndarray, float]:
    """F with F F^dag = C, and a bound on the trace norm of what rounding leaves between the two states."""
    triangle, order, rank, _ = zpstrf(C, tol=8 * EPS * C.diagonal().real.max(), lower=True)
    root = np.empty((len(C), rank), complex)
    root[order - 1] = np.tril(triangle[:, :rank])
    return root, float(abs(C - root @ root.conj().T).sum() + EPS * abs(C).sum())


def eigenvectors(C: np.ndarray, A: np.ndarray, negligible: float) -> tuple[np.ndarray, np.ndarray, float]:
    """The largest eigenvalues p_i, the coefficients of sqrt(p_i) |psi_i> as columns, and the trace distance
    from rho of the mixture of those. The eigenvalues left out sum to at most `negligible`.
    """
    root, rounding = matrix_root(C)
    p, vectors, _ = zheevd(root.conj().T @ overlap_matrix(A, A) @ root)
    kept = np.cumsum(abs(p)) > negligible
    kept &= p > 0
    kept[-1] = True
    summation = EPS * float((abs(root).sum(axis=0) ** 2).sum())
    return p[kept], root @ vectors[:, kept], (float(abs(p[~kept]).sum()) + rounding + summation) / 2


def trace_distance(gram: np.ndarray, split: int, allowance: np.ndarray) -> float:
    """||X X^dag - Y Y^dag||_1/2, from the Gram matrix of the `split` columns of X and then those of Y.

    The distance grows with the Gram matrix, so adding a diagonal `allowance` for its errors gives a bound.
    """
    allowance = allowance + 1e-300
    while True:
        factor, failed = zpotrf(gram + np.diag(allowance), lower=True)
        if not failed:
            break
        if not allowance.max() < 1e3:
            raise FloatingPointError("the Gram matrix is not finite")
        allowance = 4 * allowance + EPS * abs(gram.diagonal())
    first, second = factor[:split], factor[split:]
    difference = first.conj().T @ first - second.conj().T @ second
    return float(abs(zheevd(difference, compute_v=False)[0]).sum() / 2 + len(gram) ** 2 * EPS)


def distance(one: State, other: State) -> float:
    """The 2-norm between pure states, and otherwise the trace distance. Rounding leaves about 1e-7."""
    if isinstance(one, CoherentSum) and isinstance(other, CoherentSum):
        shared = cross_sum(one.coefficients, one.amplitudes, other.coefficients, other.amplitudes)
        return max(one.norm() ** 2 + other.norm() ** 2 - 2 * shared.real, 0) ** 0.5
    X, Y = (s._factor if isinstance(s, CoherentMixture) else s.coefficients[:, None] for s in (one, other))
    columns, A = block_diag(X, Y), np.concatenate([one.amplitudes, other.amplitudes])
    overlaps = columns.conj().T @ overlap_matrix(A, A) @ columns
    return trace_distance(overlaps, X.shape[1], EPS * abs(columns).sum(axis=0) ** 2)
