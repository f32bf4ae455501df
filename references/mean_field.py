"""One coherent branch that follows the classical equations of motion. The floor that others must beat.

d alpha/dt = -i (K alpha + eta + pump alpha^* + U (|alpha|^2 + 1/2) alpha) - loss alpha/2

It has no setting to converge and gives no evidence of its error, which is the neglect of all fluctuations.
Squeezers are exact, and are refused where the dynamics that follow would need the fluctuations.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy.integrate import solve_ivp
from scipy.linalg import expm

from csp._solvers.interface import (
    Circuit,
    Coefficients,
    CoherentMixture,
    Gate,
    LossyDPLO,
    OnSite,
    Snapshot,
    State,
    Timeline,
    coefficients,
    factors,
    gates,
    layers,
)

from . import hamiltonians
from .classical.gaussian_state import GaussianState

_ACCURACY = 1e-10


def evolve(circuit: Circuit, state: State) -> Iterator[Snapshot]:
    current, norm = _start(state)
    flow = lru_cache(maxsize=8)(partial(_flow, modes=circuit.modes))
    for step in ((), *circuit.steps):
        current = _apply(step, current, flow)
        yield _snapshot(current, norm)


def integrate(timeline: Timeline, state: State) -> Iterator[Snapshot]:
    current, norm = _start(state)
    current = _apply(timeline.preparation, current, partial(_flow, modes=timeline.modes))
    _require_coherent(current, "time evolution")
    yield _snapshot(current, norm)
    alpha, wanted = current.alpha, set(timeline.times)
    for start, end in pairwise(timeline.stops()):
        alpha = _follow(_stretch(timeline, start, end), alpha, (start, end), timeline.max_step or np.inf)
        if end in wanted:
            yield _snapshot(GaussianState(alpha), norm)


def _start(state: State) -> tuple[GaussianState, float]:
    """The one branch, and the norm of the state as it was given."""
    if isinstance(state, CoherentMixture):
        branches = len(state)
    else:
        parts = factors(state)
        if any(isinstance(part, int) and part > 0 for part in parts):
            raise ValueError("mean_field follows one coherent branch, and cannot start from a number state")
        branches = np.prod([1 if isinstance(part, int) else len(part.c) for part in parts], dtype=object)
    if branches != 1:
        raise ValueError(f"mean_field follows one coherent branch, but the initial state has {branches}")
    norm = (
        np.sqrt(abs(state.matrix[0, 0])) if isinstance(state, CoherentMixture) else abs(state.coefficients[0])
    )
    return GaussianState(state.amplitudes[0]), norm


def _snapshot(current: GaussianState, norm: float) -> Snapshot:
    return Snapshot(current.expect, lambda: {"branches": 1, "norm": norm}, current, to_qutip=current.to_qutip)


def _require_coherent(current: GaussianState, what: str) -> None:
    if current.spread is not None:
        raise ValueError(f"mean_field cannot follow a squeezed state through {what}; use variational or fock")


def _apply(step: Iterable[Gate], current: GaussianState, flow: Callable) -> GaussianState:
    for layer in layers(step):
        alpha = current.alpha
        if isinstance(layer, list):
            _require_coherent(current, "a Kerr gate")
            angles = hamiltonians.kerr_angles(layer, len(alpha))
            current = GaussianState(alpha * np.exp(1j * angles * (2 * abs(alpha) ** 2 + 1)))
        elif isinstance(layer, OnSite):
            _require_coherent(current, "an on-site layer")
            current = GaussianState(_on_site(layer, alpha))
        elif isinstance(layer, LossyDPLO):
            _require_coherent(current, "a lossy linear step")
            current = GaussianState(flow(layer) @ np.append(alpha, 1))
        elif isinstance(layer, gates.Loss):
            current = current.attenuated(layer.mode, layer.transmission)
        else:
            current = current.transformed(flow(layer))
    return current


def _flow(gate: Gate, modes: int) -> np.ndarray:
    """The new alpha in terms of the column (alpha, alpha^*, 1), or with loss from (alpha, 1)."""
    if isinstance(gate, LossyDPLO):
        rates = np.column_stack([-1j * gate.K - np.diag(gate.loss / 2), -1j * gate.eta])
        return expm(gate.t * np.vstack([rates, np.zeros(modes + 1)]))[:modes]
    H = hamiltonians.quadratic(gate, modes)
    flow = H.flow()[:modes]
    if not H.pairing.any():
        flow[:, modes:-1] = 0  # exactly, so that rounding does not pass for squeezing
    return flow


def _on_site(gate: OnSite, alpha: np.ndarray) -> np.ndarray:
    nothing = np.zeros(len(alpha))
    terms = Coefficients(-np.diag(gate.detuning), nothing, gate.pump, gate.U, nothing, False)
    return _follow(lambda _: terms, alpha, (0, gate.t))


def _stretch(timeline: Timeline, start: float, end: float) -> Callable[[float], Coefficients]:
    """The coefficients between two stops. A pulse may jump at either, so they are read strictly inside."""
    middle = coefficients(timeline.model, (start + end) / 2)
    if not middle.varies:
        return lambda _: middle
    first, last = np.nextafter(start, end), np.nextafter(end, start)
    return lambda t: coefficients(timeline.model, min(max(t, first), last))


def _follow(
    terms: Callable[[float], Coefficients],
    alpha: np.ndarray,
    span: tuple[float, float],
    max_step: float = np.inf,
) -> np.ndarray:
    def slope(t: float, alpha: np.ndarray) -> np.ndarray:
        H = terms(t)
        force = H.K @ alpha + H.eta + H.pump * alpha.conj() + H.U * (abs(alpha) ** 2 + 0.5) * alpha
        return -1j * force - H.loss * alpha / 2

    if span[0] == span[1]:
        return alpha
    path = solve_ivp(
        slope, span, alpha + 0j, "DOP853", [span[1]], rtol=_ACCURACY, atol=_ACCURACY / 100, max_step=max_step
    )
    if not path.success:
        raise RuntimeError(f"mean_field: the integrator stopped before time {span[1]:g}: {path.message}")
    return path.y[:, -1]
