"""Fit branches to a target: coefficients by projection, amplitudes by damped Gauss-Newton steps."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import ztrsm, ztrsv
from scipy.linalg.lapack import zpotrf, ztrtri

from csp._methods.mixed import gram
from csp._methods.variational.target import Target

# The fit minimises residual^2 + ridge sum |c|^2. That keeps crowded branches solvable. The least ridge is
# about what the certificate charges for large coefficients.
RIDGE = 1e-12


@dataclass
class Fit:
    """The best coefficients `c` for the amplitudes `B`, with one column for each column of the target."""

    B: np.ndarray
    c: np.ndarray
    bras: np.ndarray
    gram: np.ndarray
    ridge: float
    factor: np.ndarray  # lower Cholesky factor of gram + ridge
    loss: float

    @cached_property
    def inverse(self) -> np.ndarray:
        return inverse(self.factor)


def project(target: Target, B: np.ndarray, ridge: float) -> Fit:
    bras, G = target.levels.bras(B), gram(B, B)
    overlaps, factor = target.overlaps(bras), cholesky(G, ridge)
    c = solve(factor, overlaps)
    # Written out in full, since an error in c then enters at second order.
    loss = 1 + np.vdot(c, G @ c + ridge * c - 2 * overlaps).real
    return Fit(B, c, bras, G, ridge, factor, loss)


def cholesky(matrix: np.ndarray, shift: float | np.ndarray) -> np.ndarray:
    """Rounding can make a Gram matrix slightly indefinite; a larger shift always cures that."""
    for _ in range(40):
        shifted = matrix.copy("F")
        shifted.T.reshape(-1)[:: len(matrix) + 1] += shift
        factor, failed = zpotrf(shifted, lower=True, overwrite_a=True)
        if not failed:
            return factor
        shift = shift * 10
    raise FloatingPointError("the Gram matrix is not finite")


def solve(factor: np.ndarray, b: np.ndarray) -> np.ndarray:
    if b.shape[1] > 1:
        return ztrsm(1, factor, ztrsm(1, factor, b, lower=True), lower=True, trans_a=2, overwrite_b=True)
    # For one column, this is several times faster.
    return ztrsv(factor, ztrsv(factor, b[:, 0], lower=True), lower=True, trans=2, overwrite_x=True)[:, None]


def inverse(factor: np.ndarray) -> np.ndarray:
    root = ztrtri(factor, lower=True)[0]
    return root.conj().T @ root
