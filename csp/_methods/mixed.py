"""The algebra of a mixture rho = sum_kl C_kl |A_k><A_l|: exact linear steps, eigenvectors and distances."""

import numpy as np
from scipy.linalg import block_diag
from scipy.linalg.lapack import zheevd, zpotrf, zpstrf

from csp._circuits.maps import LinearMap
from csp._states.mixtures import CoherentMixture, State
from csp._states.pairs import cross_sum, overlap_row
from csp._states.sums import CoherentSum
from csp._support.checks import EPS
from csp._support.compiled import kernel


@kernel("c16[:, ::1](Array(c16, 2, 'A', readonly=True), Array(c16, 2, 'A', readonly=True))")
def gram(B: np.ndarray, A: np.ndarray) -> np.ndarray:
    """The matrix <B_k|A_l>."""
    modes, count = A.shape[1], len(A)
    Br, Bi = np.empty((modes, len(B))), np.empty((modes, len(B)))
    Ar, Ai = np.empty((modes, count)), np.empty((modes, count))
    for j in range(modes):
        for k in range(len(B)):
            Br[j, k], Bi[j, k] = B[k, j].real, B[k, j].imag
        for k in range(count):
            Ar[j, k], Ai[j, k] = A[k, j].real, A[k, j].imag
    out, x, y = np.empty((len(B), count), np.complex128), np.empty(count), np.empty(count)
    for k in range(len(B)):
        overlap_row(Br, Bi, k, Ar, Ai, 0, count, x, y)
        for i in range(count):
            out[k, i] = complex(x[i], y[i])
    return out


def apply_linear(action: LinearMap, C: np.ndarray, A: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    """Linear optics with loss, and an allowance for its rounding.

    Each dyad stays one dyad and keeps its trace, so C_kl gains the factor <A_l|A_k>/<A'_l|A'_k>.
    """
    moved = action.move(A)
    factors = np.exp(_log_overlaps(A[:, action.modes]) - _log_overlaps(moved[:, action.modes]))
    reach = 1 + np.linalg.norm(action.shift) + np.linalg.norm(A, axis=1).max()
    slack = action.slack + len(action.matrix) ** 0.5
    return C * factors, moved, float(4 * EPS * slack * reach**2 * abs(C).sum())


def _log_overlaps(A: np.ndarray) -> np.ndarray:
    """log <A_l|A_k> at [k, l]. Offsets from one branch keep the digits of bright states."""
    offsets = A - A[0]
    logs = offsets @ offsets.conj().T
    own = -0.5 * logs.diagonal().real + 1j * (offsets @ A[0].conj()).imag
    return logs + own[:, None] + own.conj()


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
    p, vectors, _ = zheevd(root.conj().T @ gram(A, A) @ root)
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
    overlaps = columns.conj().T @ gram(A, A) @ columns
    return trace_distance(overlaps, X.shape[1], EPS * abs(columns).sum(axis=0) ** 2)
