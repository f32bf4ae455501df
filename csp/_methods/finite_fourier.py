"""The paper's finite-Fourier Kerr update with top-S truncation."""

from dataclasses import dataclass

import numpy as np

from csp._methods.base import Method
from csp._methods.orbit import WeakKerrUpdater, branch_bytes
from csp._problems.circuit import Circuit
from csp._problems.gates import Kerr
from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support import memory
from csp._support.public import public

_TIE = 1e-9


@public
@dataclass(frozen=True)
class FiniteFourier(Method):
    """Split each branch into 2M at every Kerr gate, and keep the `max_branches` largest.

    The gate applied is exp(i kappa Lambda_n), Lambda_n = (2M/pi)^2 sin^2(pi n/2M), in place of n^2.
    """

    M: int
    max_branches: int | None = None

    def __post_init__(self) -> None:
        check.store(self, M=check.integer("M", self.M, 1, 1_000_000))
        if self.max_branches is not None:
            check.store(self, max_branches=check.integer("max_branches", self.max_branches, 1))

    def _start(self, circuit: Circuit, state: CoherentSum, accounting: bool) -> "_Updater":
        gates = sum(isinstance(gate, Kerr) and gate.kappa != 0 for gate in circuit.gates)
        full = len(state) * 10 ** min(gates * np.log10(2 * self.M), 200)
        branches = min(full, self.max_branches or full)
        each = branch_bytes(circuit.modes) + (0 if branches == full else 60 * self.M)  # ranking the children
        if not memory.fits(branches * each):
            most = int(memory.available_bytes() / (branch_bytes(circuit.modes) + 60 * self.M))
            count = f"{len(state)} x {2 * self.M}^{gates}" if branches == full else f"{branches:,}"
            memory.require(branches * each, f"{count} branches", f"set max_branches to at most {most:,}")
        return _Updater(self, state, accounting)


class _Updater(WeakKerrUpdater):
    def __init__(self, method: FiniteFourier, state: CoherentSum, accounting: bool) -> None:
        super().__init__(state, accounting)
        M, self.limit = method.M, method.max_branches
        self.symbol = (2 * M / np.pi * np.sin(np.pi * np.arange(2 * M) / (2 * M))) ** 2

    def choose(self, c: np.ndarray, A: np.ndarray, gate: Kerr) -> tuple[np.ndarray, np.ndarray | None]:
        symbol = self.symbol if gate.kappa else np.zeros(1)  # the identity needs no branching
        weights = np.fft.fft(np.exp(1j * gate.kappa * symbol)) / len(symbol)
        if self.limit is None or len(c) * len(weights) <= self.limit:
            return weights[None], None
        return weights[None], largest(np.add.outer(_log_size(c), _log_size(weights)).ravel(), self.limit)


def _log_size(z: np.ndarray) -> np.ndarray:
    return np.log(np.maximum(abs(z), 1e-320))


def largest(log_sizes: np.ndarray, count: int) -> np.ndarray:
    """Indices of the `count` largest, in order. Ties are common, so the earliest win them, not rounding."""
    threshold = np.sort(log_sizes)[-count]  # np.partition is up to 7 times slower among so many ties
    candidates = np.flatnonzero(log_sizes >= threshold - _TIE)
    tied = np.flatnonzero(log_sizes[candidates] <= threshold + _TIE)
    return np.delete(candidates, tied[len(tied) - (len(candidates) - count) :])
