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

from csp._baselines.classical.gaussian_state import GaussianState
from csp._baselines.classical.tasks import flow_of, on_site_terms, one_branch, stretch
from csp._interface import hamiltonians
from csp._interface.solver import (
    Circuit,
    Coefficients,
    Gate,
    LossyDPLO,
    OnSite,
    Snapshot,
    State,
    Timeline,
    gates,
    layers,
)

_ACCURACY = 1e-10


def evolve(circuit: Circuit, state: State) -> Iterator[Snapshot]:
    alpha, norm = one_branch(state, "mean_field")
    current = GaussianState(alpha)
    flow = lru_cache(maxsize=8)(partial(flow_of, modes=circuit.modes))
    for step in ((), *circuit.steps):
        current = _apply(step, current, flow)
        yield _snapshot(current, norm)


def integrate(timeline: Timeline, state: State) -> Iterator[Snapshot]:
    alpha, norm = one_branch(state, "mean_field")
    current = GaussianState(alpha)
    current = _apply(timeline.preparation, current, partial(flow_of, modes=timeline.modes))
    _require_coherent(current, "time evolution")
    yield _snapshot(current, norm)
    alpha, wanted = current.alpha, set(timeline.times)
    for start, end in pairwise(timeline.stops()):
        alpha = _follow(stretch(timeline, start, end), alpha, (start, end), timeline.max_step or np.inf)
        if end in wanted:
            yield _snapshot(GaussianState(alpha), norm)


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


def _on_site(gate: OnSite, alpha: np.ndarray) -> np.ndarray:
    terms = on_site_terms(gate)
    return _follow(lambda _: terms, alpha, (0, gate.t))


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
