"""All that a solver needs of csp: what it takes, what it yields, and how it is registered.

A solver is a module with a generator `evolve(circuit, state, **settings)`, which yields a `Snapshot` for the
initial state and after each of `circuit.steps`. It may also have `integrate(timeline, state, **settings)`,
which yields one at each of `timeline.times`; if it loses the state, it says so by `warn` and yields no more.
Without `integrate`, true time is split into circuits.

Everything here is data or a guard. Baselines share none of our numerics, or agreement would prove nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from csp._interface.settings import Setting, Settings
from csp._problems import gates, operators
from csp._problems.circuit import Circuit, layers
from csp._problems.classical import ClassicalEquation
from csp._problems.equation import Equation, Jump
from csp._problems.gates import Gate
from csp._problems.lattice import ANY_STATE, FEATURES, Lattice
from csp._problems.model import Model
from csp._problems.model_gates import LossyDPLO, OnSite
from csp._problems.operators import Monomial, Operator
from csp._problems.parsing import parse
from csp._problems.preparation import couples_modes
from csp._problems.steady import Steady
from csp._problems.timeline import Timeline
from csp._readout.derived import Derived, derived, require_meaning
from csp._states.basis import Basis
from csp._states.basis_states import BasisState
from csp._states.gaussian import GaussianState
from csp._states.kinds import AnyState
from csp._states.marginals import first_moments, reduced
from csp._states.mixtures import CoherentMixture, State, has_loss
from csp._states.projection import Projection, as_gaussian, projected
from csp._states.sums import CoherentSum
from csp._support import memory
from csp._support.checks import MAX_DENSE_MODES
from csp._support.errors import AccuracyWarning, TooLargeError, warn

__all__ = [
    "Circuit", "Timeline", "Task", "Model", "Equation", "Jump", "Lattice", "Monomial", "Operator",
    "operators", "State", "CoherentSum", "CoherentMixture", "Branches",
    "factors", "gates", "Gate", "LossyDPLO", "OnSite", "layers", "is_mixed", "features", "parse", "derived",
    "Derived", "Snapshot", "Solver", "Setting", "Settings", "memory", "AccuracyWarning", "TooLargeError",
    "warn", "require_meaning", "FEATURES", "ANY_STATE", "AnyState", "Basis", "BasisState", "GaussianState",
    "Projection", "projected", "reduced", "first_moments", "as_gaussian", "ClassicalEquation",
]  # fmt: skip

Task = Circuit | Timeline  # each has a `kind`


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
    deviations: Callable[[list[str]], Any] | None = None  # observables -> standard deviations, if it has them
    solver: str = ""  # the one that ran, where it was chosen
    portable: Callable[[], AnyState | None] | None = None  # as one of our states, where there is no Qobj


def handed_back(snapshot: Snapshot) -> Any:
    """The state for the user: a Qobj if the solver makes one, else one of our states, else None."""
    if snapshot.to_qutip and (qobj := snapshot.to_qutip()) is not None:
        return qobj
    if isinstance(snapshot.state, AnyState):
        return snapshot.state
    return snapshot.portable() if snapshot.portable else None


@dataclass(frozen=True)
class Solver:
    """A registry entry. `entry` is "module:name" of the solver's `evolve`, or of a Kerr update's class."""

    entry: str
    settings: dict[str, Setting] = field(default_factory=dict)
    required: tuple[str, ...] = ()
    either: tuple[str, ...] = ()  # settings of which exactly one is required
    refine: Callable[[Settings], Settings] | None = None  # finer settings, to see how much the values move
    takes: tuple[str, ...] = ()  # of lattice.FEATURES; "loss" includes mixtures. The rest is refused
    tolerance: float = 1e-6  # two runs of the same code agree to this, times max(1, |value|)
    fitted: bool = False  # rounding steers a fit, so on two machines it agrees only to a part of its bound
    evolves: bool = True  # False if it finds only steady states, which "steady" in `takes` declares
    reads_accuracy: bool = False  # in true time it refines itself, for the task's observables and accuracy
    needs_accuracy: bool = False  # asked for none, it takes the default rtol
    samples: bool = False  # it averages random trajectories of a model from a simple start, and has no state

    @property
    def coherent(self) -> bool:
        return self.entry.startswith("csp._methods.") and not self.samples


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


def plain_branches(state: AnyState) -> State | None:
    """The state, if its branches are all of it. Any other reaches a solver through `projected`."""
    return state if isinstance(state, State) and not state.squeezed else None


def is_mixed(task: Task, state: AnyState) -> bool:
    """Whether the run needs a density matrix."""
    if task.kind == "circuit":
        return has_loss(task, state)
    return state._mixed or bool(task.equation.jumps)


def features(task: Task | Steady, state: AnyState) -> dict[str, str]:
    """What a solver must take to run this, each with words that name it."""
    if task.kind == "circuit":
        pumped = any(isinstance(gate, OnSite) and gate.pump.any() for gate in task.gates)
        found = {"pump": "a two-photon drive (pump)"} if pumped else {}
    else:
        found = dict(task.lattice.features)
    loses = has_loss(task, state) if task.kind == "circuit" else state._mixed
    if loses or "loss" in found:
        found["loss"] = "loss or a mixture"
    if isinstance(state, BasisState):
        found["basis_state"] = "an initial state from QuTiP, or a BasisState"
    elif isinstance(state, GaussianState):
        found["gaussian_state"] = "a thermal or other Gaussian initial state"
    elif state.squeezed and task.kind == "circuit":
        found["squeezed_state"] = "a squeezed initial state"
    elif state._gaussian and couples_modes(state._gaussian):
        found["basis_state"] = "an initial state whose squeezing couples its modes"
    kind = {"steady": "a steady state"} if task.kind == "steady" else {}
    if task.modes > MAX_DENSE_MODES:
        kind["many_modes"] = f"more than {MAX_DENSE_MODES:,} modes"
    return kind | {feature: found[feature] for feature in FEATURES if feature in found}
