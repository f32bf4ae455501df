"""The error of a run so far, and how much of it the integrator may cause."""

from dataclasses import dataclass
from math import exp, sqrt

from csp._interface.evidence import Evidence
from csp._interface.solver import TooLargeError

MAX_STEPS = 1e8


@dataclass(frozen=True)
class Precision:
    """Either a fixed `accuracy` for each step, or a `share` of the tolerance for all the steps together."""

    accuracy: float | None
    share: float = 0.0

    def split(self, parts: int) -> "Precision":
        return Precision(self.accuracy, self.share / max(1, parts))

    def of_step(self, steps: float) -> float:
        require_practical(steps)
        return self.accuracy or min(max(self.share / steps, 1e-14), 1e-6)


def require_practical(steps: float) -> None:
    if not steps <= MAX_STEPS:
        raise TooLargeError(
            f"fock would need about {steps:.1g} steps, since the energies at its cutoff times the duration "
            "are that large; check the units, or lower the cutoff"
        )


class Ledger:
    """Errors that are known add up. The leak of an ODE solution is only sampled, and gives an estimate.

    With l = |(1 - P) H psi|, the integral of l bounds what the cutoff costs, but in a long run it is far too
    large, since most of what leaks is off resonance. With e the amplitude on the last two levels, about
    W = integral of 2 l e is the weight that should have crossed. It costs sqrt(W) while it is coherent with
    the rest, and W once loss has ended that. The estimate is the smaller of the two.
    """

    def __init__(self, error: float, proven: bool) -> None:
        self.weights = Evidence()
        self._name = "error_bound" if proven else "error_estimate"
        self._known = error
        self._leaked = self._crossed = self._coherent = self._most_coherent = 0.0

    def add(self, error: float) -> None:
        self._known += error

    def sample(self, duration: float, leak: float, edge: float, loss: float) -> None:
        crossed = 2 * leak * edge * duration
        self._leaked += leak * duration
        self._crossed += crossed
        self._coherent = self._coherent * exp(-loss * duration) + crossed
        self._most_coherent = max(self._most_coherent, self._coherent)

    def report(self, norm: float) -> dict[str, float]:
        sampled = min(self._leaked, sqrt(self._most_coherent) + self._crossed)
        error = min(self._known + sampled, 2.0)  # no two states are further apart
        return self.weights.report(norm=norm, **{self._name: float(error)})
