"""Formulas that the dense and the sparse Fock solvers share for gates.

Each solver bounds its spectrum, cuts its series and proves its leak in its own way. Those are not merged, so
that the two certificates check each other.
"""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, jv, roots_legendre, xlog1py, xlogy


def chebyshev_terms(count: int, angle: float | np.ndarray) -> np.ndarray:
    """exp(-i angle x) = sum_k (2 - [k = 0]) (-i)^k J_k(angle) T_k(x). The last axis of the result is k."""
    orders = np.arange(count)
    factors = np.where(orders, 2, 1) * np.array([1, -1j, -1, 1j])[orders % 4]
    return factors * jv(orders, np.asarray(angle)[..., None])


def chebyshev_vectors(twice: Callable[[np.ndarray], np.ndarray], ket: np.ndarray) -> Iterator[np.ndarray]:
    """T_k(x) ket for k = 0, 1, ..., where `twice` multiplies by 2x. T_(k+1) = 2x T_k - T_(k-1)."""
    yield ket
    previous, current = ket, twice(ket) / 2
    while True:
        yield current
        following = twice(current)
        following -= previous
        previous, current = current, following


@lru_cache(maxsize=256)
def gauss_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights on [0, 1]."""
    nodes, weights = roots_legendre(count)
    return (nodes + 1) / 2, weights / 2


def loss_amplitudes(n: np.ndarray, lost: int, transmission: float) -> np.ndarray:
    """<n|E_k|n + k> = sqrt(C(n + k, k) T^n (1 - T)^k), for the Kraus operator that loses k photons."""
    ways = gammaln(n + lost + 1) - gammaln(n + 1) - gammaln(lost + 1)
    return np.exp((ways + xlogy(n, transmission) + xlog1py(lost, -transmission)) / 2)
