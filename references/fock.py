"""The paper's baseline: a dense tensor product of `cutoff` Fock levels per mode, on QuTiP."""

from collections.abc import Iterator
from functools import cache, partial, reduce

import numpy as np
import qutip

from csp._solvers.interface import Circuit, CoherentSum, Gate, Snapshot, layers, memory

from . import hamiltonians, moments


def evolve(circuit: Circuit, state: CoherentSum, cutoff: int, accuracy: float = 1e-10) -> Iterator[Snapshot]:
    m, size = circuit.modes, min(cutoff**circuit.modes, 10**100)
    memory.require(size * (600 + 60 * m * m), f"{cutoff}^{m} Fock levels", "lower the cutoff")
    a = [qutip.expand_operator(qutip.destroy(cutoff), [cutoff] * m, j, dtype="Dia") for j in range(m)]
    options = {
        "atol": accuracy / 100,
        "rtol": accuracy,
        "method": "adams",
        "nsteps": 10**8,
        "normalize_output": False,
    }

    @cache
    def solver(gate: Gate) -> qutip.SESolver:
        return qutip.SESolver(_operator(hamiltonians.quadratic(gate, m), a), options=options)

    ket, norm = _initial(state, cutoff), hamiltonians.squared_norm(state.coefficients, state.amplitudes)
    hamiltonians.require_weight(np.vdot(ket, ket).real / norm, f"cutoff {cutoff}")
    yield _snapshot(ket, a, norm)
    for step in circuit.steps:
        for layer in layers(step):
            if isinstance(layer, list):  # Kerr gates are a diagonal phase
                angles = np.outer(hamiltonians.kerr_angles(layer, m), np.arange(cutoff) ** 2)
                ket = ket * reduce(np.kron, np.exp(1j * angles))
            else:
                solver(layer).start(qutip.Qobj(ket, dims=[[cutoff] * m, [1] * m]), 0)
                ket = solver(layer).step(1).full().ravel()
        yield _snapshot(ket, a, norm)


def _operator(H: hamiltonians.Quadratic, a: list[qutip.Qobj]) -> qutip.Qobj:
    half = 0 * a[0]
    for j, lower in enumerate(a):
        terms = [H.K[j, k] / (2 if j == k else 1) * a[k] for k in range(j + 1) if H.K[j, k]]
        terms += [H.pairing[j, k] / 2 * a[k].dag() for k in range(len(a)) if H.pairing[j, k]]
        half += lower.dag() * H.eta[j]
        if terms:
            half += lower.dag() * sum(terms[1:], terms[0])
    return half + half.dag()


def _initial(state: CoherentSum, cutoff: int) -> np.ndarray:
    branches = zip(state.coefficients, hamiltonians.coherent_levels(state.amplitudes, cutoff), strict=True)
    return np.asarray(sum(c * reduce(np.kron, factors) for c, factors in branches))


def _snapshot(ket: np.ndarray, a: list[qutip.Qobj], norm: float) -> Snapshot:
    def lower(vector: np.ndarray, mode: int) -> np.ndarray:
        return qutip.data.matmul(a[mode].data, qutip.data.Dense(vector, copy=False)).to_array().ravel()

    def expect(observables: list[str]) -> np.ndarray:
        return moments.evaluate(observables, len(a), moments.ket_moments(ket, lower))

    return Snapshot(expect, partial(_evidence, ket.reshape(a[0].dims[0]), norm), ket)


def _evidence(ket: np.ndarray, norm: float) -> dict[str, float]:
    weights = abs(ket) ** 2 / norm
    return {
        "norm": np.sqrt(norm * weights.sum()),
        "lost_weight": max(0, 1 - weights.sum()),
        # Two levels, since a state of definite parity leaves every other level empty.
        "cutoff_weight": max(weights.take([-2, -1], axis=mode).sum() for mode in range(ket.ndim)),
    }
