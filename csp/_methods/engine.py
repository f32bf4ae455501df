"""The propagation loop: exact linear and Gaussian gates, and a method's own update for on-site layers."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from csp._methods import mixed
from csp._methods.base import Updater
from csp._problems.circuit import Circuit
from csp._problems.gates import Gate
from csp._problems.maps import GaussianMap
from csp._states.mixtures import CoherentMixture, State
from csp._states.sums import CoherentSum, check_amplitude
from csp._support.blas import single_threaded_blas
from csp._support.compiled import ANY_MATRIX, kernel


class Frame(NamedTuple):
    """The branches between two gates. `c` is a vector for a pure state, and a matrix for a mixture."""

    c: np.ndarray
    A: np.ndarray
    gaussian: GaussianMap | None = None

    def state(self) -> tuple[State, float]:
        """The state, and the distance that making it adds by rounding."""
        if self.c.ndim == 2:
            with single_threaded_blas():
                root, rounding = mixed.matrix_root(self.c)
            return CoherentMixture._from_factor(root, self.A), rounding / 2
        if self.gaussian is None:
            return CoherentSum(self.c, self.A), 0.0
        gaussian, phase = self.gaussian.split_phase()
        return CoherentSum._under(gaussian, self.c * phase, self.A), 0.0


def frames(circuit: Circuit, state: State, updater: Updater) -> Iterator[tuple[Frame, float]]:
    """The branches and the bound after each step.

    Exact gates never increase a distance, so the errors made at each gate add up to a bound on the total.
    """
    c = state.matrix if isinstance(state, CoherentMixture) else state.coefficients
    frame = Frame(c, state.amplitudes, state._gaussian)
    for step in updater.stages(circuit):
        with single_threaded_blas():
            for stage in step:
                if isinstance(stage, Gate):
                    frame = _apply_exact(stage, frame, updater)
                else:
                    check_amplitude(_largest(frame.A))
                    frame = Frame(*updater.apply(frame.c, frame.A, stage))
        check_amplitude(_largest(frame.A))
        yield frame, updater.bound(frame.c)


@kernel(f"f8({ANY_MATRIX})")
def _largest(A: np.ndarray) -> float:
    squared = 0.0
    for alpha in A.flat:
        squared = max(squared, alpha.real**2 + alpha.imag**2)
    return np.sqrt(squared)


def _apply_exact(gate: Gate, frame: Frame, updater: Updater) -> Frame:
    (c, A, gaussian), action = frame, gate._map
    if isinstance(action, GaussianMap):
        return Frame(c, A, (gaussian or GaussianMap.identity(A.shape[1])).then(action))
    if gaussian:
        return Frame(c, A, gaussian.then(action.as_gaussian()))
    if gate._loses and c.ndim == 1:
        c = np.outer(c, c.conj())
        updater.mix()
    updater.follow(action)
    if c.ndim == 2:
        c, A, rounding = mixed.apply_linear(action, c, A)
        updater.error += rounding
        return Frame(c, A)
    if updater.accounting:
        updater.error += action.rounding(c, A)
    return Frame(*action.apply(c, A))
