"""The state: a weighted sum of multimode coherent states."""

import sys
from collections.abc import Iterable
from functools import cached_property, reduce
from math import prod
from typing import Any

import numpy as np

from csp._problems.maps import GaussianMap
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import ACCURACY, warn
from csp._support.public import public

MAX_AMPLITUDE = 1e6


def check_amplitude(largest: float) -> None:
    if not largest <= MAX_AMPLITUDE * (1 + 1e-9):  # a rotation may round upwards
        raise ValueError(f"amplitudes must be at most {MAX_AMPLITUDE:g} in size, got {largest:.12g}")


@public
class CoherentSum:
    """sum_k coefficients[k] |amplitudes[k]>, with shapes (N,) and (N, modes). Immutable.

    After squeezing, `squeezed` is true and the state is one Gaussian unitary applied to that sum;
    `coefficients` and `amplitudes` then describe the sum before it.
    """

    _gaussian: GaussianMap | None = None
    _mixed = False
    _given_matrix = None  # only a mixture has one
    _photons: int | None = None  # set on the ring of branches that stands for this number state
    _factors: tuple["CoherentSum", ...] = ()  # set on a product, whose branches are made on first use

    def __init__(self, coefficients: Any, amplitudes: Any) -> None:
        self._c = check.array("coefficients", coefficients, 1)
        self._A = check.array("amplitudes", amplitudes, 2)
        if len(self._c) != len(self._A) or not self._A.size:
            raise ValueError(
                "coefficients and amplitudes need shapes (N,) and (N, modes), with at least one branch "
                f"and one mode; got {self._c.shape} and {self._A.shape}"
            )
        check_amplitude(abs(self._A).max())

    @classmethod
    def _under(cls, gaussian: GaussianMap | None, c: np.ndarray, A: np.ndarray) -> "CoherentSum":
        state = cls(c, A)
        state._gaussian = gaussian
        return state

    @classmethod
    def _product(cls, states: Iterable["CoherentSum"]) -> "CoherentSum":
        """Solvers in a Fock basis take the factors, and never pay for the product's many branches."""
        state = cls.__new__(cls)
        state._factors = tuple(factor for each in states for factor in each._factors or [each])
        return state

    @cached_property
    def _c(self) -> np.ndarray:
        self._require_room()
        return check.array("coefficients", reduce(np.kron, (factor._c for factor in self._factors)))

    @cached_property
    def _A(self) -> np.ndarray:
        self._require_room()
        columns, stride = [], len(self)
        for factor in self._factors:
            stride //= len(factor)
            columns.append(factor._A[np.arange(len(self)) // stride % len(factor)])
        return check.array("amplitudes", np.hstack(columns))

    def _require_room(self) -> None:
        count = min(self._branches, 10**100)
        advice = "use fewer or smaller factors, or a Fock or TDVP solver"
        memory.require(56 * count * (self.modes + 1), f"a product state of {count:.3g} branches", advice)

    @property
    def _branches(self) -> int:
        return prod(map(len, self._factors)) if self._factors else len(self._c)

    @property
    def coefficients(self) -> np.ndarray:
        return self._c

    @property
    def _factor(self) -> np.ndarray:
        """As a mixture of one pure state."""
        return self._c[:, None]

    @property
    def amplitudes(self) -> np.ndarray:
        return self._A

    @property
    def modes(self) -> int:
        return sum(factor.modes for factor in self._factors) if self._factors else self._A.shape[1]

    @property
    def squeezed(self) -> bool:
        return self._gaussian is not None

    def norm(self) -> float:
        """sqrt(<psi|psi>). Branches are not orthogonal, so this visits every pair."""
        if len(self._c) == 1:
            return float(abs(self._c[0]))
        from csp._states.traces import norm  # loads numba, which a Fock job does not need

        return norm(self)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        check.restore(self, attributes)

    def __len__(self) -> int:
        if self._branches > sys.maxsize:
            self._require_room()
        return self._branches

    def __repr__(self) -> str:
        return f"CoherentSum(branches={self._branches}, modes={self.modes}{', squeezed' * self.squeezed})"


def scaled_coefficients(state: CoherentSum) -> np.ndarray:
    """The coefficients with magnitudes that sum to 1, so that their products cannot overflow."""
    check.instance("state", state, CoherentSum)
    if not (largest := abs(state.coefficients).max()):
        raise ValueError("the state is zero: all its coefficients vanish")
    c = state.coefficients / largest
    return c / abs(c).sum()


def unit_coefficients(state: CoherentSum) -> np.ndarray:
    """The coefficients of the normalised state."""
    check.instance("state", state, CoherentSum)
    return unit_factor(state)[:, 0]


def unit_factor(state: Any) -> np.ndarray:
    """For a sum or a mixture, normalised: the coefficients of its pure states, side by side."""
    if isinstance(state, CoherentSum) and len(state) == 1:
        return scaled_coefficients(state)[:, None]
    from csp._states.traces import Dyads  # loads numba, which a Fock job does not need

    factor, error = Dyads(state).normalised()
    if error > ACCURACY:
        warn(f"branches nearly cancel: expect a relative error of {error:.0e}")
    return factor
