"""Gates that only a model makes, from values that it has checked. Each acts on all modes."""

from dataclasses import dataclass

import numpy as np

from csp._problems.gates import Gate
from csp._problems.maps import LinearMap


@dataclass(frozen=True, eq=False)
class LossyDPLO(Gate):
    """The DPLO Hamiltonian with jump operators sqrt(loss_j) a_j, for a time t.

    Each amplitude follows d alpha/dt = -i K alpha - i eta - loss alpha/2.
    """

    K: np.ndarray
    eta: np.ndarray
    loss: np.ndarray
    t: float

    @property
    def _loses(self) -> bool:
        return True

    def _build_map(self) -> LinearMap:
        from scipy.linalg import expm

        m, drive = len(self.K), 1 + np.linalg.norm(self.eta) * self.t
        generator = np.zeros((m + 1, m + 1), complex)  # for the column (alpha, drive)
        generator[:m, :m] = (-1j * self.K - np.diag(self.loss / 2)) * self.t
        generator[:m, m] = -1j * self.eta * self.t / drive
        flow = expm(generator)
        slack = 4 + 4 * np.linalg.norm(generator, 1)
        return LinearMap(slice(None), flow[:m, :m], flow[:m, m] * drive, slack=slack)


@dataclass(frozen=True, eq=False)
class OnSite(Gate):
    """exp(-it sum_j (U_j n_j^2/2 - detuning_j n_j + (pump_j a_j^dag^2 + h.c.)/2))."""

    U: np.ndarray
    detuning: np.ndarray
    pump: np.ndarray
    t: float
