"""The Liouvillian L X = G X + X G^dag + sum_k J_k X J_k^dag, with G = -iH - sum_k J_k^dag J_k/2.

A matrix rho is held as X, with rho_ij = scale_i X_ij scale_j. Every entry of X is then of order one even at
the weakest drive, so that a small residual is small for the two-photon part too.
"""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg


class Solution(NamedTuple):
    """`doubt` is what rounding and the solver may have added to `state`, and None if that has no limit.

    `slow` is near the slowest mode with the state's symmetry, and `gap` is near its rate.
    """

    state: np.ndarray
    doubt: np.ndarray | None
    slow: np.ndarray
    gap: float
    settled: bool = False  # whether two passes have agreed on the gap


class Liouvillian:
    """`sectors[i, j]` labels the difference of the two states' charges, which L keeps; [0, 0] has the label
    of no difference."""

    def __init__(
        self, H: np.ndarray, jumps: list[np.ndarray], scale: np.ndarray, sectors: np.ndarray
    ) -> None:
        self.H, self.jumps, self.scale, self.sectors = H, jumps, scale, sectors
        self.size, self.weights = len(H), scale**2
        self.neutral = sectors == sectors[0, 0]

    def acting(self, operator: np.ndarray) -> np.ndarray:
        """The matrix that does to X what the operator does to rho."""
        return operator * (self.scale / self.scale[:, None])

    def unscaled(self, X: np.ndarray) -> np.ndarray:
        return X * np.outer(self.scale, self.scale)

    def trace(self, X: np.ndarray) -> Any:
        return X.diagonal() @ self.weights

    def random(self) -> np.ndarray:
        """A Hermitian matrix of norm one and no trace, with the steady state's symmetry."""
        rng = np.random.default_rng(self.size)
        X = rng.normal(size=(self.size, 2 * self.size)).view(complex) * self.neutral / self.size
        return self.traceless(X + X.conj().T + np.diag(rng.normal(size=self.size)) / np.sqrt(self.size))

    def traceless(self, X: np.ndarray) -> np.ndarray:
        X = X - np.diag(self.weights) * (self.trace(X) / (self.weights @ self.weights))
        return X / (np.linalg.norm(X) or 1)

    def apply(self, X: np.ndarray) -> np.ndarray:
        raise NotImplementedError

    def solve(self, shift: complex, B: np.ndarray, accuracy: float) -> np.ndarray:
        """X with (shift - L) X = B, for B of no trace. X has none either."""
        raise NotImplementedError

    def steady(self, before: Solution | None) -> Solution:
        """`before` is that of the pass before, in this basis."""
        raise NotImplementedError

    @cached_property
    def G(self) -> np.ndarray:
        return self.acting(-1j * self.H - sum(J.conj().T @ J for J in self.jumps) / 2)

    def slowest_pairs(self, count: int) -> list[np.ndarray]:
        """|u><v| for the eigenvectors of G that last longest between jumps."""
        rates, V = linalg.eig(self.G, check_finite=False)
        order = np.argsort(-rates.real)[:count]
        first, second = order[np.array(np.triu_indices(len(order)))]
        best = np.argsort(-(rates[first] + rates[second]).real, kind="stable")[:count]
        return [np.outer(V[:, first[k]], V[:, second[k]].conj()) for k in best]


def hermitian(X: np.ndarray) -> np.ndarray:
    return (X + X.conj().T) / 2
