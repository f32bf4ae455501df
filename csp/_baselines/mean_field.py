"""One coherent branch that follows the classical equations of motion. The floor that others must beat.

It has no setting to converge and gives no evidence of its error, which is the neglect of all fluctuations.
Squeezers are exact, and are refused where the dynamics that follow would need the fluctuations.
"""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from typing import Any

import numpy as np
from scipy.linalg import expm

from csp._baselines.classical.tasks import exact_flow, flow_of, gaussian_start, on_site
from csp._interface import hamiltonians
from csp._interface.moments import wick
from csp._interface.ode import Integrator
from csp._interface.solver import (
    AnyState,
    BasisState,
    Circuit,
    ClassicalEquation,
    Gate,
    GaussianState,
    LossyDPLO,
    OnSite,
    Snapshot,
    Timeline,
    gates,
    layers,
)

_TOLERANCES: dict[str, Any] = {"rtol": 1e-10, "atol": 1e-12}
_MAX_QOBJ = 2**24  # amplitudes
_COHERENT = 1e-6  # photons in the fluctuations, as a cutoff may leave them in a coherent state


def evolve(circuit: Circuit, state: AnyState) -> Iterator[Snapshot]:
    current, norm = _start(state)
    flow = lru_cache(maxsize=8)(partial(_flow, modes=circuit.modes))
    for step in ((), *circuit.steps):
        current = _apply(step, current, flow)
        yield _snapshot(current, norm)


def integrate(timeline: Timeline, state: AnyState) -> Iterator[Snapshot]:
    current, norm = _start(state)
    current = _apply(timeline.preparation, current, partial(_flow, modes=timeline.modes))
    _require_coherent(current, "time evolution")
    yield _snapshot(current, norm)
    turns = np.exp(-1j * timeline.shared_frequency * (timeline.times[1:] - timeline.times[0]))
    for turn, alpha in zip(turns, _amplitudes(timeline.rotating(), current.alpha), strict=True):
        yield _snapshot(GaussianState._of(turn * alpha), norm)


def _start(state: AnyState) -> tuple[GaussianState, float]:
    start, norm, _ = gaussian_start(state, "mean_field")
    if isinstance(state, BasisState) and start.N.trace().real < _COHERENT:
        return GaussianState._of(start.alpha), norm
    return start, norm


def _flow(gate: Gate, modes: int) -> np.ndarray | ClassicalEquation:
    return ClassicalEquation(on_site(gate, modes)) if isinstance(gate, OnSite) else flow_of(gate, modes)


def _snapshot(current: GaussianState, norm: float) -> Snapshot:
    diagnostics = {"branches": 1, "norm": norm}.copy
    return Snapshot(partial(wick.expect, current), diagnostics, current, to_qutip=partial(_ket, current))


def _ket(state: GaussianState) -> Any:
    """Of a coherent state, for QuTiP; or None if it is not coherent, or too large."""
    levels = int((abs(state.alpha).max() + 4) ** 2)
    if not state._independent or not state._coherent or levels**state.modes > _MAX_QOBJ:
        return None
    import qutip

    return qutip.tensor([qutip.Qobj(ket) for ket in hamiltonians.coherent_levels(state.alpha, levels)])


def _require_coherent(current: GaussianState, what: str) -> None:
    if not (current._independent and current._coherent):
        raise ValueError(
            f"mean_field cannot follow a squeezed state through {what}, nor a thermal one; use gaussian"
        )


def _apply(step: Iterable[Gate], current: GaussianState, flow: Callable) -> GaussianState:
    for layer in layers(step):
        alpha = current.alpha
        if isinstance(layer, list):
            _require_coherent(current, "a Kerr gate")
            angles = hamiltonians.kerr_angles(layer, len(alpha))
            current = GaussianState._of(alpha * np.exp(1j * angles * (2 * abs(alpha) ** 2 + 1)))
        elif isinstance(layer, OnSite):
            _require_coherent(current, "an on-site layer")
            current = GaussianState._of(_after(flow(layer), alpha))
        elif isinstance(layer, LossyDPLO):
            _require_coherent(current, "a lossy linear step")
            current = GaussianState._of(flow(layer) @ np.append(alpha, 1))
        elif isinstance(layer, gates.Loss):
            current = current._after_loss(layer.mode, layer.transmission)
        else:
            current = current._transformed(flow(layer))
    return current


def _after(equation: ClassicalEquation, alpha: np.ndarray) -> np.ndarray:
    """After a time of 1."""
    return deque(Integrator("mean_field").steps(equation, 0, 1, alpha + 0j, **_TOLERANCES), 1)[0].y


def _amplitudes(timeline: Timeline, alpha: np.ndarray) -> Iterator[np.ndarray]:
    """At each time after the first."""
    equation = ClassicalEquation(timeline.equation)
    if (flow := exact_flow(timeline, equation)) is not None:
        for duration in np.diff(timeline.times):
            alpha = expm(duration * flow)[: len(alpha)] @ np.concatenate([alpha, alpha.conj(), [1]])
            yield alpha
        return
    wanted, integrator = set(timeline.times), Integrator("mean_field", timeline.max_step)
    for t, _, reached in integrator.follow(timeline, equation, alpha + 0j, **_TOLERANCES):
        timeline.progress(t)
        if t in wanted:
            yield reached
