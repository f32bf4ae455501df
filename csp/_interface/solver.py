"""All that a solver needs of csp: what it takes, what it yields, and how it is registered.

A solver is a module with a generator `evolve(circuit, state, **settings)`, which yields a `Snapshot` for the
initial state and after each of `circuit.steps`. It may also have `integrate(timeline, state, **settings)`,
which yields one at each of `timeline.times`. Without that, true time is split into circuits.

Everything here is data or a guard. Baselines share none of our numerics, or agreement would prove nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from csp._interface.settings import Setting, Settings
from csp._problems import gates
from csp._problems.bose_hubbard import BoseHubbard
from csp._problems.circuit import Circuit, layers
from csp._problems.gates import Gate
from csp._problems.model_gates import LossyDPLO, OnSite
from csp._problems.parsing import parse
from csp._problems.timeline import Timeline
from csp._readout.derived import Derived, derived
from csp._states.mixtures import CoherentMixture, State, has_loss
from csp._states.sums import CoherentSum
from csp._support import memory
from csp._support.errors import AccuracyWarning, TooLargeError

__all__ = [
    "Circuit", "Timeline", "Task", "BoseHubbard", "Coefficients", "coefficients", "State", "CoherentSum",
    "CoherentMixture", "Branches", "factors", "gates", "Gate", "LossyDPLO", "OnSite", "layers", "is_mixed",
    "is_pumped", "parse", "derived", "Derived", "Snapshot", "Solver", "Setting", "Settings", "memory",
    "AccuracyWarning", "TooLargeError",
]  # fmt: skip

Task = Circuit | Timeline


@dataclass(frozen=True)
class Snapshot:
    """A solver's state at one time. It stays valid as the solver goes on.

    The calls are lazy, so that each is timed on its own. Among the diagnostics, `error_bound` is for a proven
    distance alone, and `step_error` for the estimated distance that the time step causes.
    """

    expect: Callable[[list[str]], Any]  # observables -> array of values, divided by the norm
    diagnostics: Callable[[], dict[str, float]]  # branches, norm, error_bound, convergence evidence
    state: Any  # in the solver's own representation
    errors: Callable[[list[str]], Any] | None = None  # observables -> the estimated error of each value
    to_qutip: Callable[[], Any] | None = None  # the state as a Qobj, or None where that does not fit
    distance: Callable[[Any], float] | None = None  # from the `state` of another snapshot of this solver


@dataclass(frozen=True)
class Solver:
    """A registry entry. `entry` is "module:name" of the solver's `evolve`, or of a Kerr update's class."""

    entry: str
    settings: dict[str, Setting] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    either: tuple[str, ...] = ()  # settings of which exactly one is required
    refine: Callable[[Settings], Settings] | None = None  # finer settings, to see how much the values move
    loss: bool = False  # whether it takes loss and mixtures
    pump: bool = False  # whether it takes the two-photon drive
    tolerance: float = 1e-6  # two runs of the same code agree to this, times max(1, |value|)
    fitted: bool = False  # rounding steers a fit, so on two machines it agrees only to a part of its bound

    @property
    def coherent(self) -> bool:
        return self.entry.startswith("csp._methods.")


class Coefficients(NamedTuple):
    """H = a^dag K a + sum_j (U_j n_j^2/2 + (eta_j a_j^dag + pump_j a_j^dag^2/2 + h.c.)).

    The jump operators are sqrt(loss_j) a_j.
    """

    K: np.ndarray
    eta: np.ndarray
    pump: np.ndarray
    U: np.ndarray
    loss: np.ndarray
    varies: bool  # whether the diagonal of K, eta or pump depends on the time


def coefficients(model: BoseHubbard, t: float) -> Coefficients:
    detuning, drive, pump = model._controls(t)
    K = -model.J * model._hopping - np.diag(detuning)
    return Coefficients(K, drive, pump, model.U, model.loss, model._varies)


class Branches(NamedTuple):
    """sum_k c[k] |A[k]>, on A.shape[1] modes."""

    c: np.ndarray
    A: np.ndarray


def factors(state: Any) -> list[int | Branches]:
    """A pure state as a tensor product, in the order of the modes. An integer n is |n> on one mode."""
    return [
        Branches(factor.coefficients, factor.amplitudes) if factor._photons is None else factor._photons
        for factor in state._factors or [state]
    ]


def is_mixed(task: Task, state: State) -> bool:
    """Whether the run needs a density matrix."""
    if isinstance(task, Timeline):
        return isinstance(state, CoherentMixture) or bool(task.model.loss.any())
    return has_loss(task, state)


def is_pumped(task: Task) -> bool:
    if isinstance(task, Timeline):
        return bool(task.model._pumped.any())
    return any(isinstance(gate, OnSite) and gate.pump.any() for gate in task.gates)
