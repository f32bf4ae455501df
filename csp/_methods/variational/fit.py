"""The best coefficients for a set of branches: the projection of the target on their span."""

from typing import NamedTuple

import numpy as np

from csp._methods.variational.exact.target import Target
from csp._states.pairs import overlap_matrix
from csp._support.compiled import kernel
from csp._support.simd.lanes import LANES
from csp._support.simd.panels import PANELS, pack
from csp._support.simd.triangular import backward, cholesky, forward

# The fit minimises residual^2 + ridge sum |c|^2. That keeps crowded branches solvable, and
# coefficients small.
RIDGE = 1e-12  # the least
FLOOR = 4 * RIDGE  # a loss that more branches cannot improve


class Fit(NamedTuple):
    """The best coefficients `c` for the amplitudes `B`, with one column for each column of the target."""

    B: np.ndarray
    bras: np.ndarray  # the Fock vectors of B
    overlaps: np.ndarray  # <B_k|phi_i>
    ridge: float
    c: np.ndarray
    gram: np.ndarray
    factor: np.ndarray  # the Cholesky factor of gram + ridge
    loss: float


def project(target: Target, B: np.ndarray, ridge: float) -> Fit:
    bras = target.levels.vectors(B)
    overlaps = target.overlaps(bras, len(B))
    return Fit(B, bras, overlaps, ridge, *_project(B, overlaps, ridge))


@kernel(f"{PANELS}(c16[:, ::1], f8[::1])")
def factorise(matrix: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """Rounding can make a Gram matrix slightly indefinite; larger shifts of its diagonal always cure that."""
    packed = pack(matrix)
    for _ in range(40):
        factor, positive = cholesky(packed, shifts)
        if positive:
            return factor
        shifts = 10 * shifts
    raise FloatingPointError("the Gram matrix is not finite")


@kernel(f"Tuple((c16[:, ::1], c16[:, ::1], {PANELS}, f8))(c16[:, ::1], c16[:, ::1], f8)")
def _project(B: np.ndarray, overlaps: np.ndarray, ridge: float) -> tuple:
    """c = (G + ridge)^-1 b, and the loss 1 - b^dag c."""
    (N, columns), G = overlaps.shape, overlap_matrix(B, B)
    factor = factorise(G, np.full(N, ridge))
    components, loss = forward(factor, pack(overlaps), N), 1.0
    for k in range(N):
        for i in range(columns):
            z = components[i // LANES, k, i % LANES]
            loss -= z.real**2 + z.imag**2
    return backward(factor, components, N, columns), G, factor, loss
