"""Fock space on only the modes that Kerr gates have disturbed: at most one for each gate.

Linear optics turns the basis of those modes and moves the frame around them, exactly and at no cost in the
cutoff. Each initial branch has its own frame, and each number state is an active mode from the start.

A Kerr gate U becomes PUP, where P keeps `cutoff` photons in all. That misses sqrt(|psi|^2 - |PUP psi|^2), and
since the exact gates are unitary, the sum over gates and branches is a proven bound on the distance, up to a
global phase.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from math import comb, prod

import numpy as np

from csp._baselines.active.rings import as_sum
from csp._baselines.active.space import ActiveSpace
from csp._baselines.active.state import ActiveState
from csp._interface import hamiltonians, initial
from csp._interface.displacement import displacement_levels
from csp._interface.search import Search
from csp._interface.solver import (
    Branches,
    Circuit,
    CoherentSum,
    Gate,
    OnSite,
    Snapshot,
    Timeline,
    factors,
    gates,
    is_mixed,
    layers,
    memory,
)

_ROUNDING = 2e-16  # of a squared norm, for each level and active mode
_TAIL = 6  # in sqrt(n): how far a displaced level reaches past its turning points, to rounding


def evolve(
    circuit: Circuit, state: CoherentSum, cutoff: int | None = None, tolerance: float | None = None
) -> Iterator[Snapshot]:
    if is_mixed(circuit, state):
        raise ValueError("fock_active cannot simulate loss or a mixture; use fock_displaced or variational")
    flow = lru_cache(maxsize=64)(partial(_flow, modes=circuit.modes))
    numbers = [part for part in factors(state) if not isinstance(part, Branches)]
    branches = prod(len(part.c) for part in factors(state) if isinstance(part, Branches))
    kerr_gates = sum(
        circuit.modes if isinstance(g, OnSite) else isinstance(g, gates.Kerr) for g in circuit.gates
    )
    active = max(1, min(circuit.modes, kerr_gates + sum(n > 0 for n in numbers)))

    def size(cutoff: int) -> float:
        return min(branches * comb(active + cutoff, active), 10**100)

    def run(cutoff: int) -> Iterator[Snapshot]:
        what = f"{size(cutoff):.3g} amplitudes on {active} active modes"
        memory.require(
            200 * size(cutoff) + 32 * branches * circuit.modes,
            what,
            "lower the cutoff, or use fewer Kerr gates",
        )
        current, bound = _start(state, cutoff), 0.0
        weight = np.linalg.norm(current.kets) ** 2
        for step in ((), *circuit.steps):
            for layer in layers(step):
                if isinstance(layer, list | OnSite):
                    current, missed = _on_site(current, *_angles(layer, circuit.modes))
                    bound += missed
                else:
                    current = _linear(current, flow(layer))
            hamiltonians.require_weight(np.linalg.norm(current.kets) ** 2 / weight, f"cutoff {cutoff}")
            found = {"error_bound": bound, "active_modes": current.basis.shape[1]}
            yield Snapshot(current.expect, partial(dict, found), current, portable=partial(as_sum, current))

    first = max(2, sum(numbers))
    search = Search("fock_active", run, size, circuit, first)
    yield from search.snapshots(cutoff, tolerance)


def integrate(timeline: Timeline, state: CoherentSum, **settings: object) -> Iterator[Snapshot]:
    raise ValueError(
        "fock_active is for circuits with a few Kerr gates, and not for true time; use fock_displaced"
    )


def _start(state: CoherentSum, cutoff: int) -> ActiveState:
    """The normalised state, with a frame for each branch."""
    c, centres = np.ones(1, complex), np.zeros((1, state.modes), complex)
    photons: dict[int, int] = {}
    for modes, part in initial.placed(state):
        if isinstance(part, Branches):
            centres = np.repeat(centres, len(part.c), axis=0)
            centres[:, modes] = np.tile(part.A, (len(c), 1))
            c = np.kron(c, part.c)
        elif part:
            photons[modes[0]] = part
    photons = photons or {0: 0}  # a space needs a mode; the first Kerr gate replaces this empty one
    hamiltonians.require_weight(sum(photons.values()) <= cutoff, f"cutoff {cutoff}")
    spaces = cache(partial(ActiveSpace, cutoff=cutoff))
    ket = np.equal(spaces(len(photons)).occupations.T, list(photons.values())).all(axis=1)
    basis = np.eye(state.modes, dtype=complex)[:, list(photons)]
    return ActiveState(centres, np.outer(c, ket) / np.sqrt(initial.squared_norm(state)), basis, spaces)


def _flow(gate: Gate, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """The unitary W and the shift of a -> W a + shift."""
    if isinstance(gate, gates.Interferometer):
        return gate.unitary, np.zeros(modes)
    H = hamiltonians.quadratic(gate, modes)
    if H.pairing.any():
        raise ValueError(f"fock_active cannot squeeze, as {type(gate).__name__} does; use fock_displaced")
    flow = H.flow()[:modes]
    return flow[:, :modes], flow[:, -1]


def _linear(state: ActiveState, flow: tuple[np.ndarray, np.ndarray]) -> ActiveState:
    """Up to a phase that all branches share."""
    W, shift = flow
    turned = state.centres @ W.T
    phases = np.exp(1j * (turned.conj() @ shift).imag)
    return replace(state, centres=turned + shift, kets=state.kets * phases[:, None], basis=W @ state.basis)


def _angles(layer: list[gates.Kerr] | OnSite, modes: int) -> tuple[np.ndarray, np.ndarray]:
    """kappa and turn of exp(i kappa n^2 + i turn n), for each mode."""
    if isinstance(layer, list):
        return hamiltonians.kerr_angles(layer, modes), np.zeros(modes)
    if layer.pump.any():
        raise ValueError("fock_active cannot simulate a two-photon drive (pump); use fock or variational")
    return -layer.U * layer.t / 2, layer.detuning * layer.t


def _on_site(state: ActiveState, kappa: np.ndarray, turn: np.ndarray) -> tuple[ActiveState, float]:
    """The state after the layer, and a bound on the distance that the cutoff has cost."""
    bound = 0.0
    for mode in np.flatnonzero(kappa).tolist():
        state, missed = _kerr(state.with_first(mode), kappa[mode], mode)
        bound += missed
    if turn.any():
        state = _linear(state, (np.diag(np.exp(1j * turn)), 0 * turn))
    return state, bound


def _kerr(state: ActiveState, kappa: float, mode: int) -> tuple[ActiveState, float]:
    """A Kerr gate on the first active mode. Each frame moves to the mean that a coherent state would have."""
    space, centres = state.space, state.centres.copy()
    old = state.centres[:, mode]
    centres[:, mode] = new = old * np.exp(1j * kappa + abs(old) ** 2 * np.expm1(2j * kappa))
    matrices, defects = zip(*map(partial(_kerr_matrix, kappa, space.cutoff), old, new), strict=True)
    kets = space.on_first(np.array(matrices), state.kets)
    before, after = (np.linalg.norm(x, axis=1) ** 2 for x in (state.kets, kets))
    allowance = 4 * np.array(defects) + _ROUNDING * space.cutoff * space.modes
    missed = np.sqrt(np.maximum(0, before - after) + allowance * before)
    return replace(state, centres=centres, kets=kets), missed.sum()


def _kerr_matrix(kappa: float, cutoff: int, old: complex, new: complex) -> tuple[np.ndarray, float]:
    """<j|D(-new) exp(i kappa n^2) D(old)|k>, and how far from orthonormal the displaced levels came out."""
    reach, levels = np.sqrt(cutoff) + _TAIL, np.arange(cutoff + 1)
    low, high = int(max(0, abs(new) - reach) ** 2), int((abs(old) + reach) ** 2)
    memory.require(200 * (high - low) * len(levels), "this bright Kerr gate", "use fock_displaced")
    n = np.arange(low, high)
    left, right = displacement_levels(new, n, levels), displacement_levels(old, n, levels)
    defect = max(np.linalg.norm(part.conj().T @ part - np.eye(len(levels))) for part in (left, right))
    # A phase of kappa n^2 has lost digits when n is large.
    return (left.conj().T * np.exp(1j * kappa * n**2.0)) @ right, defect + (_ROUNDING * kappa * high**2) ** 2
