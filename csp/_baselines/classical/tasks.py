"""What the solvers that follow one mean field take from a state, a gate and a timeline."""

import numpy as np
from scipy.linalg import expm

from csp._interface import hamiltonians
from csp._interface.initial import nearest_gaussian
from csp._interface.solver import (
    AnyState,
    BasisState,
    ClassicalEquation,
    CoherentMixture,
    CoherentSum,
    Equation,
    Gate,
    GaussianState,
    LossyDPLO,
    OnSite,
    Timeline,
    as_gaussian,
    factors,
    gates,
)

_MANY_RADIANS, _MOST_MODES = 100, 500
_MANY_FOLDS = 5  # of squeezing, which amplifies an integrator's errors
_FURTHEST = 1e-2  # from a Gaussian state, for an initial state in a basis
_INSTEAD = "use variational or a Fock solver"


def gaussian_start(state: AnyState, solver: str) -> tuple[GaussianState, float, float]:
    """The initial state as a Gaussian one, its norm as it was given, and the distance between the two."""
    if isinstance(state, GaussianState):
        return state, 1.0, 0.0
    if isinstance(state, BasisState):
        nearest, distance = nearest_gaussian(state)
        if distance > _FURTHEST:
            raise ValueError(
                f"{solver} follows one Gaussian state, but the initial state is at a distance of "
                f"{distance:.2g} from that with its moments; use a Fock solver"
            )
        return nearest, 1.0, distance
    if isinstance(state, CoherentSum) and any(isinstance(n, int) and n for n in factors(state)):
        raise ValueError(
            f"{solver} follows one coherent branch, and cannot start from a number state; {_INSTEAD}"
        )
    if (start := as_gaussian(state)) is None:
        raise ValueError(
            f"{solver} follows one coherent branch, but the initial state has {state._branches}; {_INSTEAD}"
        )
    weight = np.sqrt(abs(state.matrix[0, 0])) if isinstance(state, CoherentMixture) else state.coefficients[0]
    return start, abs(weight), 0.0


def flow_of(gate: Gate, modes: int) -> np.ndarray:
    """The new alpha in terms of the column (alpha, alpha^*, 1), or with loss from (alpha, 1)."""
    if isinstance(gate, LossyDPLO):
        rates = np.column_stack([-1j * gate.K - np.diag(gate.loss / 2), -1j * gate.eta])
        return expm(gate.t * np.vstack([rates, np.zeros(modes + 1)]))[:modes]
    H = hamiltonians.quadratic(gate, modes)
    flow = H.flow()[:modes]
    if not H.pairing.any():
        flow[:, modes:-1] = 0  # exactly, so that rounding does not pass for squeezing
    return flow


def on_site(layer: OnSite | tuple[gates.Kerr, ...], modes: int) -> Equation:
    """The layer is evolution under this for a time of 1."""
    if not isinstance(layer, OnSite):
        nothing = np.zeros(modes)
        layer = OnSite(
            U=-2 * hamiltonians.kerr_angles(list(layer), modes), detuning=nothing, pump=nothing, t=1
        )
    return hamiltonians.equation_of(layer, modes)


def exact_flow(timeline: Timeline, classical: ClassicalEquation) -> np.ndarray | None:
    """The matrix of a linear and constant equation, if an integrator would need many steps for it."""
    duration = timeline.times[-1] - timeline.times[0]
    many = _MANY_FOLDS if timeline.lattice.pumped.any() else _MANY_RADIANS
    if classical.speed * duration < many or timeline.modes > _MOST_MODES:
        return None
    return classical.flow_matrix()
