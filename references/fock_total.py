"""Sparse Fock space cut at `cutoff` photons in all: exact and cheap for dim states."""

from collections.abc import Callable, Iterator
from functools import cache, partial

import numpy as np

from csp._solvers.interface import Circuit, CoherentSum, Gate, Snapshot, layers

from . import hamiltonians, moments
from .total_space import TotalSpace


def evolve(circuit: Circuit, state: CoherentSum, cutoff: int) -> Iterator[Snapshot]:
    m = circuit.modes
    space = TotalSpace(m, cutoff)

    @cache
    def propagator(gate: Gate) -> Callable[[np.ndarray], np.ndarray]:
        return space.propagator(hamiltonians.quadratic(gate, m))

    @cache
    def phases(angles: tuple[float, ...]) -> np.ndarray:
        return np.exp(
            1j * sum(kappa * n.astype(float) ** 2 for kappa, n in zip(angles, space.occupations, strict=True))
        )

    def expect(ket: np.ndarray, observables: list[str]) -> np.ndarray:
        return moments.evaluate(observables, m, moments.ket_moments(ket, space.lower))

    ket = space.ket(state.coefficients, state.amplitudes)
    norm = hamiltonians.squared_norm(state.coefficients, state.amplitudes)
    hamiltonians.require_weight(np.vdot(ket, ket).real / norm, f"cutoff {cutoff}")
    for step in ((), *circuit.steps):
        for layer in layers(step):
            if isinstance(layer, list):
                ket = ket * phases(tuple(hamiltonians.kerr_angles(layer, m)))
            else:
                ket = propagator(layer)(ket)
        yield Snapshot(partial(expect, ket), partial(space.evidence, ket, norm), ket)
