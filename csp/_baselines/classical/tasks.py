"""What the solvers that follow one mean field take from a state, a gate and a timeline."""

import numpy as np
from scipy.linalg import expm

from csp._interface import hamiltonians
from csp._interface.solver import (
    ClassicalEquation,
    CoherentMixture,
    Equation,
    Gate,
    LossyDPLO,
    OnSite,
    State,
    Timeline,
    factors,
    gates,
)

_MANY_RADIANS, _MOST_MODES = 100, 500
_INSTEAD = "use variational or a Fock solver"


def one_branch(state: State, solver: str) -> tuple[np.ndarray, float]:
    """Its amplitudes, and the norm of the state as it was given."""
    if isinstance(state, CoherentMixture):
        branches = len(state)
    else:
        parts = factors(state)
        if any(isinstance(part, int) and part > 0 for part in parts):
            raise ValueError(
                f"{solver} follows one coherent branch, and cannot start from a number state; {_INSTEAD}"
            )
        branches = np.prod([1 if isinstance(part, int) else len(part.c) for part in parts], dtype=object)
    if branches != 1:
        raise ValueError(
            f"{solver} follows one coherent branch, but the initial state has {branches}; {_INSTEAD}"
        )
    norm = (
        np.sqrt(abs(state.matrix[0, 0])) if isinstance(state, CoherentMixture) else abs(state.coefficients[0])
    )
    return state.amplitudes[0], norm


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
    if classical.speed * duration < _MANY_RADIANS or timeline.modes > _MOST_MODES:
        return None
    return classical.flow_matrix()
