"""The paper's two-component Kerr update with online tree truncation."""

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


@public
@dataclass(frozen=True)
class TwoTerm(Method):
    """|alpha> -> (1 + e^(i theta))/2 |alpha> + (1 - e^(i theta))/2 |-alpha>, theta optimal for each branch.

    A branch is dropped when it would take the second term more than `max_flips` times.
    """

    max_flips: int | None = None

    def __post_init__(self) -> None:
        if self.max_flips is not None:
            check.store(self, max_flips=check.integer("max_flips", self.max_flips))

    def _start(self, circuit: Circuit, state: CoherentSum, accounting: bool) -> "_Updater":
        gates = sum(isinstance(gate, Kerr) and gate.kappa != 0 for gate in circuit.gates)
        limit = gates if self.max_flips is None else min(gates, self.max_flips)
        branches, with_that_many = len(state), len(state)
        for flips in range(1, limit + 1):
            with_that_many = with_that_many * (gates - flips + 1) // flips
            branches += with_that_many
            memory.require(
                branches * (branch_bytes(circuit.modes) + 64),
                f"the {branches:.3g} branches with up to {flips} flips",
                f"set max_flips to at most {flips - 1}",
            )
        return _Updater(limit, state, accounting)


def optimal_angle(kappa: float, photons: np.ndarray) -> np.ndarray:
    """The paper's theta_opt, rewritten as kappa (lambda^2 + lambda coth lambda) to hold at lambda = 0."""
    photons = np.maximum(photons, 1e-100)
    return kappa * (photons**2 + photons / np.tanh(photons))


class _Updater(WeakKerrUpdater):
    def __init__(self, limit: int, state: CoherentSum, accounting: bool) -> None:
        super().__init__(state, accounting)
        self.limit, self.flips = limit, np.zeros(len(state), int)

    def choose(self, c: np.ndarray, A: np.ndarray, gate: Kerr) -> tuple[np.ndarray, np.ndarray | None]:
        if not gate.kappa:
            return np.ones((1, 1)), None
        flipped = -np.expm1(1j * optimal_angle(gate.kappa, abs(A[:, gate.mode]) ** 2)) / 2
        flips = np.add.outer(self.flips, [0, 1]).ravel()
        kept = np.flatnonzero(flips <= self.limit)
        self.flips = flips[kept]
        return np.column_stack([1 - flipped, flipped]), kept
