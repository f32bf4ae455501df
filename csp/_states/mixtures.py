"""A mixed state on a set of coherent branches."""

from functools import cached_property
from typing import Any

import numpy as np

from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support import memory


class CoherentMixture:
    """rho = sum_kl matrix[k, l] |amplitudes[k]><amplitudes[l]|, with shapes (N, N) and (N, modes). Immutable.

    The matrix must be Hermitian and positive semidefinite. Readout divides by the trace of rho.
    """

    squeezed = False  # a mixture never carries a Gaussian layer
    _gaussian = None

    def __init__(self, matrix: Any, amplitudes: Any) -> None:
        self._matrix = check.symmetric("matrix", matrix, conjugate=True)
        A = check.array("amplitudes", amplitudes, 2)
        if len(A) != len(self._matrix) or not A.size:
            raise ValueError(
                "matrix and amplitudes need shapes (N, N) and (N, modes); "
                f"got {self._matrix.shape} and {A.shape}"
            )
        self._A = CoherentSum(np.ones(len(A)), A).amplitudes
        self._factor = _root(self._matrix, check.precision(matrix))
        if not np.trace(self._overlaps()).real > 50 * check.EPS * abs(self._matrix).sum():
            raise ValueError("matrix is not a state: the trace of rho is zero to rounding")

    @classmethod
    def _from_factor(cls, factor: np.ndarray, A: np.ndarray) -> "CoherentMixture":
        """matrix = factor factor^dag. Each of the few columns is one pure state of the mixture."""
        state = cls.__new__(cls)
        state._factor = check.array("matrix", factor, 2)
        state._A = CoherentSum(np.ones(len(A)), A).amplitudes
        return state

    @cached_property
    def _matrix(self) -> np.ndarray:
        product = self._factor @ self._factor.conj().T
        return check.array("matrix", (product + product.conj().T) / 2)

    @property
    def matrix(self) -> np.ndarray:
        return self._matrix

    @property
    def amplitudes(self) -> np.ndarray:
        return self._A

    @property
    def modes(self) -> int:
        return self._A.shape[1]

    def _overlaps(self) -> np.ndarray:
        """Between the columns' pure states. It has the trace and the eigenvalues of rho."""
        from csp._states.pairs import pair_sums  # loads numba, which a Fock job does not need

        return pair_sums(self._A, self._factor.T)

    def trace(self) -> float:
        return float(np.trace(self._overlaps()).real)

    def purity(self) -> float:
        """Tr rho^2 of the normalised state."""
        overlaps = self._overlaps()
        return float((abs(overlaps / np.trace(overlaps)) ** 2).sum())

    def __len__(self) -> int:
        return len(self._A)

    def __repr__(self) -> str:
        return f"CoherentMixture(branches={len(self)}, modes={self.modes})"


State = CoherentSum | CoherentMixture


def _root(matrix: np.ndarray, precision: float) -> np.ndarray:
    memory.require(100 * matrix.size, f"a mixture of {len(matrix)} branches", "use fewer")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -max(1e-12, 10 * len(matrix) * precision) * abs(values).max():
        raise ValueError(
            f"matrix is not a state: it must be positive semidefinite, but has the eigenvalue {values[0]:.3g}"
        )
    if values[-1] <= 0:
        raise ValueError("matrix is not a state: it is zero")
    return vectors[:, values > 0] * np.sqrt(values[values > 0])
