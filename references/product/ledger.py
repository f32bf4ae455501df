"""The error of a run so far, and how much of it the integrator may cause."""

from dataclasses import dataclass
from math import exp

from csp._interface.estimates import Doubt
from csp._interface.evidence import Evidence
from csp._interface.leak import Leak, Strays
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
    """Errors that are known add up. The leak of an ODE solution is only sampled, and gives an estimate."""

    def __init__(self, error: float, proven: bool) -> None:
        self.weights, self.leak, self.strays = Evidence(), Leak(), Strays()
        self._name = "error_bound" if proven else "error_estimate"
        self._known, self._noise, self._absolute, self._escaped = error, 0.0, 0.0, 0.0
        self.lossy = False

    def add(self, error: float) -> None:
        self._known += error

    def add_steps(self, steps: float, rtol: float, atol: float, decay: float) -> None:
        """An absolute error matters most near the cutoff, where it falls by exp(-decay) over these steps."""
        self._noise += steps * rtol
        self._absolute = self._absolute * exp(-decay) + steps * atol / max(1, decay)

    def add_escaped(self, weight: float) -> None:
        """What the jumps would have taken beyond the cutoff."""
        self._escaped += weight
        self.strays.weight += weight

    def report(self, norm: float) -> dict[str, float]:
        error = self._known + self._noise + self._escaped + self.leak.by_crossing()
        return self.weights.report(norm=norm, **{self._name: float(min(error, 2.0))})  # the furthest apart

    def doubt(self) -> Doubt:
        return self.strays.doubt(
            self._known, self.leak.by_crossing(), self._noise, self._absolute, self.lossy
        )
