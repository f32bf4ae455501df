"""What the propagation loop asks of a Kerr update."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

import numpy as np

from csp._problems.circuit import Circuit, layers
from csp._problems.gates import Kerr
from csp._problems.maps import LinearMap
from csp._states.mixtures import State
from csp._states.sums import CoherentSum

Branches = tuple[np.ndarray, np.ndarray]  # coefficients (N,) and amplitudes (N, modes)


class Updater(ABC):
    """One run of a method. While `accounting`, it adds each error that it makes to `error`."""

    def __init__(self, state: State, accounting: bool) -> None:
        self.accounting = accounting
        self.error = 0.0
        self.monitor: list[float] | None = None
        self.initial_size = float(abs(state.coefficients).sum()) if isinstance(state, CoherentSum) else np.inf

    def stages(self, circuit: Circuit) -> Iterable[Iterable[Any]]:
        """Each step as exact gates, and the layers that go to `apply`."""
        return map(layers, circuit.steps)

    @abstractmethod
    def apply(self, c: np.ndarray, A: np.ndarray, layer: list[Kerr]) -> Branches:
        """The branches after a run of Kerr gates."""

    def bound(self, c: np.ndarray) -> float:
        """No two states are further apart than the sum of their norms, which keeps the bound finite."""
        if not self.accounting:
            return np.inf
        return min(self.error, self.initial_size + float(abs(c).sum()))

    def follow(self, action: LinearMap) -> None:  # noqa: B027
        """Hear of a linear gate, for methods that carry hints from layer to layer."""

    def mix(self) -> None:  # noqa: B027
        """Hear that the state has become a mixture, whose error is a trace distance."""

    def start_monitor(self) -> None:
        raise ValueError("monitor=True is for FiniteFourier and TwoTerm; this method has error_bounds")

    def may_have_missed(self) -> bool:
        """Whether the run should be checked against its tolerance."""
        return self.accounting

    def advice(self) -> str:
        return "Rounding sets this limit; ask for a larger tolerance, or try the solver fock_total."


class Method(ABC):
    """Base of the Kerr updates: immutable settings."""

    _fits_any_site_gate = False  # and mixtures; the paper's updates are for Kerr gates on a pure state

    @abstractmethod
    def _start(self, circuit: Circuit, state: CoherentSum, accounting: bool) -> Updater:
        """Begin a run, or refuse one that cannot fit."""
