"""Fock space cut at `cutoff` photons in all, in a frame a = mu + b that follows the mean field.

Only the fluctuations need levels, so the cost does not depend on the brightness.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, partial

import numpy as np

from csp._circuit import Circuit, layers
from csp._gates import Gate
from csp._harness.snapshot import Snapshot
from csp._state import CoherentSum
from references import hamiltonians, moments
from references.total_space import TotalSpace


def evolve(circuit: Circuit, state: CoherentSum, cutoff: int) -> Iterator[Snapshot]:
    m, c, A = circuit.modes, state.coefficients, state.amplitudes
    space = TotalSpace(m, cutoff)
    ladders = [_ladders(space, mode) for mode in range(m)]

    @cache
    def gaussian(gate: Gate) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The frame takes the drive; the fluctuations feel the rest."""
        H = hamiltonians.quadratic(gate, m)
        return H.flow()[:m], space.propagator(replace(H, eta=0 * H.eta))

    def expect(ket: np.ndarray, mu: np.ndarray, observables: list[str]) -> np.ndarray:
        moment = moments.ket_moments(ket, lambda vector, j: space.lower(vector, j) + mu[j] * vector)
        return moments.evaluate(observables, m, moment)

    mu = abs(c) @ A / abs(c).sum()
    ket, norm = space.ket(c * np.exp(1j * (A @ mu.conj()).imag), A - mu), hamiltonians.squared_norm(c, A)
    for step in ((), *circuit.steps):
        for layer in layers(step):
            if isinstance(layer, list):
                matrices, mu = _kerr_matrices(mu, hamiltonians.kerr_angles(layer, m), cutoff)
                ket = _apply_to_each_mode(matrices, ladders, ket)
            else:
                flow, propagator = gaussian(layer)
                ket, mu = propagator(ket), flow @ np.concatenate([mu, mu.conj(), [1]])
        hamiltonians.require_weight(np.vdot(ket, ket).real / norm, f"cutoff {cutoff}")
        yield Snapshot(partial(expect, ket, mu), partial(space.evidence, ket, norm), ket)


def _ladders(space: TotalSpace, mode: int) -> np.ndarray:
    """Rows of states that differ only in this mode's level; -1 beyond the cutoff."""
    up = np.concatenate([space.raised[mode], np.full(space.size - space.below + 1, -1)])
    columns = [np.flatnonzero(space.occupations[mode, : space.below] == 0)]
    for _ in range(space.cutoff):
        columns.append(up[columns[-1]])
    return np.column_stack(columns)


def _kerr_matrices(mu: np.ndarray, kappa: np.ndarray, cutoff: int) -> tuple[np.ndarray, np.ndarray]:
    """Each mode's Kerr gate from the old frame to the new one, up to a phase; and the new frame.

    n^2 = (n - nbar)^2 + 2 nbar n - nbar^2. The second term turns the frame. In the first, n - nbar is
    tridiagonal in b, and is diagonalised with enough spare levels that the gate does not feel their end.
    """
    size, nbar = abs(mu), abs(mu) ** 2 + 0.5
    # The gate moves sqrt(level) by 2 kappa |mu| (n - nbar), and never further than across the orbit.
    root = np.sqrt(cutoff) + 1
    moved = np.minimum(2 * size, 2 * abs(kappa) * (size + root) * root * (2 * size + root)).max()
    k = np.arange(min(int((root + moved + 1) ** 2), 8 * cutoff + 200))
    values, vectors = np.linalg.eigh(np.diag(k - 0.5) + size[:, None, None] * np.diag(np.sqrt(k[1:]), -1))
    vectors, k = vectors[:, : cutoff + 1], k[: cutoff + 1]
    gates = (vectors * np.exp(1j * kappa[:, None] * values**2)[:, None]) @ vectors.transpose(0, 2, 1)
    before, after = np.angle(mu), np.angle(mu) + 2 * kappa * nbar
    gates *= np.exp(1j * np.outer(after, k))[:, :, None] * np.exp(-1j * np.outer(before, k))[:, None]
    return gates, size * np.exp(1j * after)


def _apply_to_each_mode(matrices: np.ndarray, ladders: list[np.ndarray], ket: np.ndarray) -> np.ndarray:
    ket = np.append(ket, 0)  # index -1 is the outside
    for matrix, ladder in zip(matrices, ladders, strict=True):
        moved = ket[ladder] @ matrix.T
        ket *= matrix[0, 0]  # states at the cutoff with this mode empty are on no ladder
        ket[ladder] = moved
        ket[-1] = 0
    return ket[:-1]
