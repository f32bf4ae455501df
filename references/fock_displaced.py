"""Fock space cut at `cutoff` photons in all, in a frame a = mu + b that follows the mean field.

Only the fluctuations need levels, so the cost does not depend on the brightness. A state with several mean
fields, such as a large cat, does better with a frame for each initial branch.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import permutations
from typing import NamedTuple

import numpy as np
from scipy.special import eval_genlaguerre, gammaln, xlogy

from csp._solvers.interface import Circuit, CoherentSum, Gate, Snapshot, layers

from . import hamiltonians, moments
from .total_space import TotalSpace


class _Part(NamedTuple):
    """The state D(mu)|ket>."""

    mu: np.ndarray
    ket: np.ndarray


def evolve(circuit: Circuit, state: CoherentSum, cutoff: int, frames: str = "one") -> Iterator[Snapshot]:
    """`frames` is "one", or "each" for a frame on each initial branch."""
    m, c, A = circuit.modes, state.coefficients, state.amplitudes
    space, norm = TotalSpace(m, cutoff), hamiltonians.squared_norm(c, A)
    ladders = [_ladders(space, mode) for mode in range(m)]

    @cache
    def prepared(gate: Gate) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """The frame takes the drive; the fluctuations feel the rest."""
        H = hamiltonians.quadratic(gate, m)
        return H.flow()[:m], space.propagator(replace(H, eta=0 * H.eta))

    def gaussian(gate: Gate, part: _Part) -> _Part:
        flow, propagator = prepared(gate)
        mu = flow @ np.concatenate([part.mu, part.mu.conj(), [1]])
        return _Part(mu, propagator(part.ket) * _joining_phase(flow[:, -1], mu))

    def kerr(angles: np.ndarray, part: _Part) -> _Part:
        matrices, mu = _kerr_matrices(part.mu, angles, cutoff)
        return _Part(mu, _apply_to_each_mode(matrices, ladders, part.ket))

    groups = [slice(k, k + 1) for k in range(len(c))] if frames == "each" else [slice(None)]
    parts = [_centred(space, c[group], A[group]) for group in groups if c[group].any()]
    # Parts evolve apart, so each one answers for its own cutoff.
    norms = [abs(x) ** 2 for x in c if x] if frames == "each" else [norm]
    for step in ((), *circuit.steps):
        for layer in layers(step):
            if isinstance(layer, list):
                parts = [kerr(hamiltonians.kerr_angles(layer, m), part) for part in parts]
            else:
                parts = [gaussian(layer, part) for part in parts]
        for part, own in zip(parts, norms, strict=True):
            hamiltonians.require_weight(np.vdot(part.ket, part.ket).real / own, f"cutoff {cutoff}")
        expect = partial(_expect, space, ladders, parts)
        yield Snapshot(expect, partial(_evidence, space, parts, norms, norm), parts)


def _joining_phase(left: np.ndarray, right: np.ndarray) -> complex:
    """D(left) D(right) over D(left + right). Adding a multiple of `left` to `right` does not change it."""
    return np.exp(1j * np.vdot(right, left).imag)


def _centred(space: TotalSpace, c: np.ndarray, A: np.ndarray) -> _Part:
    mu = abs(c) @ A / abs(c).sum()
    return _Part(mu, space.ket(c * np.exp(1j * (A @ mu.conj()).imag), A - mu))


def _evidence(space: TotalSpace, parts: list[_Part], norms: list[float], norm: float) -> dict[str, float]:
    found = [space.evidence(part.ket, own) for part, own in zip(parts, norms, strict=True)]
    worst = {name: max(each[name] for each in found) for name in ("lost_weight", "cutoff_weight")}
    return worst | {"norm": np.sqrt(norm * max(0, 1 - worst["lost_weight"]))}


def _expect(
    space: TotalSpace, ladders: list[np.ndarray], parts: list[_Part], observables: list[str]
) -> np.ndarray:
    """Moments <a^p psi|a^q psi>, summed over the pairs of parts that lie close enough to overlap."""
    reach, crossings = 2 * np.sqrt(space.cutoff) + 8, {}
    for (i, bra), (k, ket) in permutations(enumerate(parts), 2):
        if np.linalg.norm(ket.mu - bra.mu) < reach:
            crossings[i, k] = _displacements(ket.mu - bra.mu, space.cutoff), _joining_phase(-bra.mu, ket.mu)

    @lru_cache(maxsize=16 * len(parts))
    def lowered(k: int, modes: tuple[int, ...]) -> np.ndarray:
        if not modes:
            return parts[k].ket
        vector = lowered(k, modes[:-1])
        return space.lower(vector, modes[-1]) + parts[k].mu[modes[-1]] * vector

    def moment(key: moments.Moment) -> complex:
        left, right = moments.lowered_modes(key)
        total = sum(np.vdot(lowered(k, left), lowered(k, right)) for k in range(len(parts)))
        for (i, k), (matrices, phase) in crossings.items():
            moved = _apply_to_each_mode(matrices, ladders, lowered(k, right))
            total += phase * np.vdot(lowered(i, left), moved)
        return total

    norm = moment(()).real
    return moments.evaluate(observables, space.modes, lambda key: moment(key) / norm)


def _displacements(shifts: np.ndarray, cutoff: int) -> np.ndarray:
    """<j|D(shift)|k> for each mode, by Cahill and Glauber's Laguerre formula."""
    j, k = np.indices((cutoff + 1,) * 2)
    low, gap, z = np.minimum(j, k), abs(j - k), shifts[:, None, None]
    size = np.exp((gammaln(low + 1) - gammaln(low + gap + 1) - abs(z) ** 2) / 2 + xlogy(gap, abs(z)))
    phase = np.exp(1j * (j - k) * np.angle(z)) * (-1) ** np.maximum(k - j, 0)
    return size * phase * eval_genlaguerre(low, gap, abs(z) ** 2)


def _ladders(space: TotalSpace, mode: int) -> np.ndarray:
    """Rows of states that differ only in this mode's level; -1 beyond the cutoff."""
    up = np.concatenate([space.raised[mode], np.full(space.size - space.below + 1, -1)])
    columns = [np.flatnonzero(space.occupations[mode, : space.below] == 0)]
    for _ in range(space.cutoff):
        columns.append(up[columns[-1]])
    return np.column_stack(columns)


def _kerr_matrices(mu: np.ndarray, kappa: np.ndarray, cutoff: int) -> tuple[np.ndarray, np.ndarray]:
    """Each mode's Kerr gate from the old frame to the new one, and the new frame.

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
    gates *= np.exp(-1j * kappa * nbar**2)[:, None, None]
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
