"""A mixed state on a set of coherent branches."""

from functools import cached_property
from typing import Any

import numpy as np

from csp._problems.circuit import Circuit
from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import warn_of_rounding
from csp._support.public import public


@public
class CoherentMixture:
    """rho = sum_kl matrix[k, l] |amplitudes[k]><amplitudes[l]|, with shapes (N, N) and (N, modes). Immutable.

    The matrix must be Hermitian and positive semidefinite. Readout divides by the trace of rho.
    """

    squeezed = False  # a mixture never carries a Gaussian layer
    _mixed = True
    _gaussian = None
    _photons = None
    _factors = ()
    _given_matrix: np.ndarray | None = None  # None if the state was made from its factor

    def __init__(self, matrix: Any, amplitudes: Any) -> None:
        given = check.symmetric("matrix", matrix, conjugate=True)
        self._A = _branches(amplitudes, given)
        self._factor = check.array("matrix", _root(given, check.precision(matrix)))
        positive_part = self.trace()
        self._given_matrix = given
        trace, rounding = self.trace(), check.precision(matrix) * abs(given).sum()
        if not trace > 50 * check.EPS * abs(given).sum():
            raise ValueError("matrix is not a state: the trace of rho is zero to rounding")
        # Where branches cancel, an eigenvalue that is tiny beside the others can still be much of rho.
        if positive_part - trace > 1e-8 * trace + 10 * len(given) * rounding:
            raise ValueError("matrix is not a state: it must be positive semidefinite")

    @classmethod
    def _from_factor(cls, factor: np.ndarray, A: np.ndarray) -> "CoherentMixture":
        """matrix = factor factor^dag. Each of the few columns is one pure state of the mixture."""
        state = cls.__new__(cls)
        state._factor = check.array("matrix", factor, 2)
        state._A = _branches(A, state._factor)
        return state

    @cached_property
    def _matrix(self) -> np.ndarray:
        if self._given_matrix is not None:
            return self._given_matrix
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

    @property
    def _branches(self) -> int:
        return len(self._A)

    def _overlaps(self) -> np.ndarray:
        """Between the columns' pure states. It has the trace and the eigenvalues of rho."""
        from csp._states.pairs import pair_sums  # loads numba, which a Fock job does not need

        return pair_sums(self._A, self._factor.T)

    def trace(self) -> float:
        """Tr rho, by which readout divides."""
        from csp._states.traces import Dyads  # loads numba, which a Fock job does not need

        dyads = Dyads(self)
        return dyads.trace()[0] * dyads.scale * dyads.scale

    def purity(self) -> float:
        """Tr rho^2 of the normalised state."""
        overlaps = self._overlaps()
        trace = np.trace(overlaps).real
        purity = float((abs(overlaps / trace) ** 2).sum())
        sizes = np.linalg.norm(self._factor, axis=1)
        warn_of_rounding("the purity", purity, 4 * check.EPS * sizes.sum() ** 2 / abs(trace))
        return purity

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        check.restore(self, attributes)

    def __len__(self) -> int:
        return len(self._A)

    def __repr__(self) -> str:
        return f"CoherentMixture(branches={len(self)}, modes={self.modes})"


State = CoherentSum | CoherentMixture


def _branches(amplitudes: Any, matrix: np.ndarray) -> np.ndarray:
    A = check.array("amplitudes", amplitudes, 2)
    if len(A) != len(matrix) or not A.size or not matrix.size:
        raise ValueError(
            f"matrix and amplitudes need shapes (N, N) and (N, modes); got {matrix.shape} and {A.shape}"
        )
    return CoherentSum(np.ones(len(A)), A).amplitudes


def _root(matrix: np.ndarray, precision: float) -> np.ndarray:
    memory.require(100 * matrix.size, f"a mixture of {len(matrix)} branches", "use fewer")
    values, vectors = np.linalg.eigh(matrix)
    if values[0] < -max(1e-12, 10 * len(matrix) * precision) * abs(values).max():
        raise ValueError(
            f"matrix is not a state: it must be positive semidefinite, but has the eigenvalue {values[0]:.3g}"
        )
    if values[-1] <= 0:
        raise ValueError("matrix is not a state: it is zero")
    kept = values > check.EPS * values[-1]
    return vectors[:, kept] * np.sqrt(values[kept])


def has_loss(circuit: Circuit, state: Any) -> bool:
    """Whether the run ends in a mixture."""
    return state._mixed or any(gate._loses for gate in circuit._distinct_gates())
