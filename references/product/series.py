"""A lossless gate on a ket, with a proven error.

Let psi(t) = exp(-i PHP t) psi. By Duhamel's formula its distance from exp(-iH) psi at t = 1 is at most the
integral of |f(t)|, where f(t) = (1 - P) H psi(t). With the spectrum of PHP in centre +- radius,

    psi(t) = exp(-i centre t) sum_k (2 - [k = 0]) (-i)^k J_k(radius t) T_k((PHP - centre)/radius) psi.

So the vectors of one Chebyshev series give f at any time. Over a step h, the integral of |f| is at most
sqrt(h integral |f|^2). Gauss quadrature gives that exactly for the polynomial through f at its nodes, and
the distance of f from that polynomial is bounded.
"""

from itertools import count
from math import ceil, lgamma, log

import numpy as np
from qutip import data
from scipy import sparse

from csp._interface.fock_formulas import chebyshev_terms, chebyshev_vectors, gauss_rule
from csp._interface.solver import Operator

from .ledger import Ledger, Precision, require_practical
from .space import Space, as_data, row_sums

_EPS = float(np.finfo(float).eps)
_LONGEST = 40.0  # radius times step. Longer steps need fewer products in all, but more memory


class Series:
    def __init__(self, space: Space, H: Operator, precision: Precision) -> None:
        self.space = space
        inside = space.inside(H)
        centre, radius = _spectrum(inside)
        require_practical(radius)
        self.steps = ceil(radius / _LONGEST)
        inside.setdiag(inside.diagonal() - centre)
        self.doubled = as_data(inside * (2 / radius))
        self._times = data.matmul_dia_dense_dense if space.plain else data.matmul_csr_dense_dense
        self.leak = sparse.csr_matrix(space.leaks([H])[0]) / self.steps
        leak_norm = _norm_bound(self.leak)

        angle = radius / self.steps
        remainder = precision.of_step(self.steps) / (1 + 2 * leak_norm)
        length = _series_length(angle, remainder)
        nodes, self.quadrature = gauss_rule(_node_count(angle, remainder))
        self.at_nodes = chebyshev_terms(length, angle * nodes)
        self.at_end = chebyshev_terms(length, angle) * np.exp(-1j * centre / self.steps)

        # Rounding grows as the square of the order in a three-term recurrence.
        recurrence = _EPS * length * (length + 4 * space.modes**2)
        elements = (4 * _EPS + max(site.rounding for site in space.sites)) * (abs(centre) + radius)
        rounding = (recurrence + elements / self.steps) * (1 + leak_norm)
        # The series is cut at the end of the step and at the nodes, and f is not quite a polynomial.
        self.slack = remainder * (1 + 2 * leak_norm) + rounding

    def apply(self, ket: np.ndarray, ledger: Ledger) -> np.ndarray:
        for _ in range(self.steps):
            ket, leaks, edges = self._step(ket)
            squared_leak = (abs(self.at_nodes @ leaks) ** 2).sum(axis=1)
            ledger.add(np.sqrt(self.quadrature @ squared_leak) + self.slack * np.linalg.norm(ket))
            ledger.weights.note(cutoff_weight=self.space.cutoff_weight(abs(self.at_nodes @ edges) ** 2))
        return ket

    def _twice(self, ket: np.ndarray) -> np.ndarray:
        return self._times(self.doubled, data.Dense(ket, copy=False), 1).as_ndarray().ravel()

    def _step(self, ket: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The new ket; and for each Chebyshev vector, its leak and its amplitudes at the edge."""
        leaks = np.empty((len(self.at_end), self.leak.shape[0]), complex)
        edges = np.empty((len(self.at_end), len(self.space.edge)), complex)
        total = data.dense.zeros(len(ket), 1)
        vectors = zip(self.at_end, chebyshev_vectors(self._twice, ket), strict=False)
        for order, (factor, vector) in enumerate(vectors):
            data.iadd_dense(total, data.Dense(vector, copy=False), factor)
            leaks[order], edges[order] = self.leak @ vector, vector[self.space.edge]
        return total.as_ndarray().ravel(), leaks, edges


def _spectrum(H: sparse.spmatrix) -> tuple[float, float]:
    """The centre and the radius of an interval that holds all of Gershgorin's discs."""
    diagonal = H.diagonal().real
    reach = row_sums(H) - abs(diagonal)
    low, high = (diagonal - reach).min(), (diagonal + reach).max()
    return (high + low) / 2, (high - low) / 2 + 1e-12 * (1 + abs(low) + abs(high))


def _norm_bound(matrix: sparse.csr_matrix) -> float:
    """|M|_2 <= sqrt(|M|_1 |M|_inf)."""
    sizes = abs(matrix)
    return float(np.sqrt(sizes.sum(axis=0).max() * sizes.sum(axis=1).max())) if matrix.nnz else 0.0


def _series_length(angle: float, remainder: float) -> int:
    """|J_k(x)| <= (x/2)^k/k!, which halves with each k >= x. So the tail is at most 4 times that."""
    return next(k for k in count(ceil(angle)) if k * log(angle / 2) - lgamma(k + 1) <= log(remainder / 4))


def _node_count(angle: float, remainder: float) -> int:
    """Interpolation at n Gauss nodes is off by at most x^n n!/(2n)!, if the nth derivative is at most x^n."""
    return next(n for n in count(1) if n * log(angle) + lgamma(n + 1) - lgamma(2 * n + 1) <= log(remainder))
