"""Values, their estimated errors, and the QuTiP form of a sum of Parts."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache, partial
from itertools import product
from math import prod
from typing import Any

import numpy as np

from csp._baselines.sparse.layers import in_turn
from csp._baselines.sparse.part import Part, joining_phase
from csp._baselines.total_space import TotalSpace
from csp._interface import moments
from csp._interface.displacement import displacement_levels
from csp._interface.estimates import Doubt, cut_errors
from csp._interface.solver import Basis, BasisState, memory


def expect(space: TotalSpace, parts: list[Part], observables: list[str]) -> np.ndarray:
    reader = _OneFrame(space, parts[0]) if len(parts) == 1 else _ManyFrames(space, parts)
    return moments.evaluate(observables, space.modes, reader.moment, reader.parity, reader.centre)


def errors(space: TotalSpace, parts: list[Part], distance: float, observables: list[str]) -> np.ndarray:
    """`distance` is that of the whole, from the true state."""
    if distance >= 1:  # the cutoff has lost the state, so what is left says nothing of any spread
        return np.full(len(observables), np.inf)
    doubt = parts[0].doubt if len(parts) == 1 and parts[0].doubt else Doubt(distance)
    centre = np.max([abs(part.mu) for part in parts], axis=0)
    return cut_errors(partial(expect, space, parts), doubt, space.cutoff + 1, centre, observables)


class _OneFrame:
    """Moments of b = a - mu, read from the few entries of rho that each one needs."""

    def __init__(self, space: TotalSpace, part: Part) -> None:
        self.space, self.part, self.centre = space, part, part.mu
        self.trace = part.weights().sum()

    def moment(self, key: moments.Moment) -> complex:
        (bras, left), (kets, right) = map(self.space.lowered, moments.lowered_modes(key))
        both = slice(min(len(bras), len(kets)))
        return (left[both] * right[both]) @ self.part.entries(kets[both], bras[both]) / self.trace

    def parity(self, mode: int) -> float:
        """In the frame, (-1)^n is D(-2 mu) (-1)^n."""
        ladder, levels = self.space.ladders[mode], np.arange(self.space.cutoff + 1)
        operator = displacement_levels(-2 * self.centre[mode], levels, levels) * (-1) ** levels
        empty = operator[0, 0]  # counted for every state, since some are on no ladder
        operator[levels, levels] -= empty
        total = 0.0
        for row, bras in zip(operator, ladder, strict=True):
            inside = (ladder >= 0) & (bras >= 0)
            level, column = inside.nonzero()
            total += row[level] @ self.part.entries(ladder[inside], bras[column])
        return (empty + total / self.trace).real


class _ManyFrames:
    """Moments <c^p psi|c^q psi> of c = a - centre, over the pairs of parts that are near each other."""

    def __init__(self, space: TotalSpace, parts: list[Part]) -> None:
        self.space, self.parts = space, parts
        self.centre = np.mean([part.mu for part in parts], axis=0)
        self._lowered = lru_cache(maxsize=16)(self._lower)
        self._crossing = cache(self._displacements)
        self.trace = self._overlap(parts, parts).real

    def _lower(self, modes: tuple[int, ...]) -> list[Part]:
        if not modes:
            return self.parts
        j = modes[-1]
        return [
            replace(part, ket=self.space.lower(part.ket, j) + (part.mu[j] - self.centre[j]) * part.ket)
            for part in self._lowered(modes[:-1])
        ]

    def _displacements(self, shifts: tuple[complex, ...]) -> np.ndarray:
        levels = np.arange(self.space.cutoff + 1)
        return displacement_levels(np.array(shifts), levels, levels)

    def _overlap(self, bras: list[Part], kets: list[Part]) -> complex:
        total = 0j
        for bra, ket in product(bras, kets):
            shifts = ket.mu - bra.mu
            if not shifts.any():
                total += np.vdot(bra.ket, ket.ket)
            elif np.linalg.norm(shifts) < 2 * np.sqrt(self.space.cutoff) + 8:
                moved = in_turn(self.space, self._crossing(tuple(shifts)), ket.ket).ket
                total += joining_phase(-bra.mu, ket.mu) * np.vdot(bra.ket, moved)
        return total

    def moment(self, key: moments.Moment) -> complex:
        return self._overlap(*map(self._lowered, moments.lowered_modes(key))) / self.trace

    def parity(self, mode: int) -> float:
        chosen = np.arange(self.space.modes) == mode
        signs = (-1.0) ** self.space.summed(chosen * 1.0)
        mirrored = [Part(np.where(chosen, -part.mu, part.mu), signs * part.ket) for part in self.parts]
        return self._overlap(self.parts, mirrored).real / self.trace


def portable(space: TotalSpace, parts: list[Part], levels: tuple[int | None, ...]) -> BasisState | None:
    """The state in its own frame, or None if it has several."""
    if len(parts) > 1:
        return None
    (part,), photons = parts, space.occupations.T
    kept = np.flatnonzero((photons < [own or np.inf for own in levels]).all(axis=1))
    if part.dense:
        data = part.entries(kept[:, None], kept)
    else:
        data = part.ket[kept] if part.pure else part.ket[kept] @ part.ket[kept].conj().T
    return BasisState._on(Basis(photons[kept], centres=part.mu, levels=levels), data)


def to_qutip(space: TotalSpace, parts: list[Part], levels: tuple[int | None, ...]) -> Any:
    """The normalised state in the laboratory's Fock basis, or None if that does not fit."""
    first = parts[0]
    furthest = max(abs(part.mu).max() for part in parts)
    most = int((furthest + np.sqrt(space.cutoff) + 4) ** 2) if furthest else space.cutoff + 1
    dims = [own or most for own in levels]
    entries = min(prod(max(own, space.cutoff + 1) for own in dims) ** (1 if first.pure else 2), 10**100)
    if not memory.fits(80 * entries + 100 * sum(dims) * (space.cutoff + 1)):
        return None
    import qutip  # slow to load, and only this needs it

    if first.pure:
        ket = sum(_to_laboratory(space, part.mu, dims)(part.ket) for part in parts)
        return qutip.Qobj(ket / np.linalg.norm(ket), dims=[dims, [1] * space.modes])
    convert, every = _to_laboratory(space, first.mu, dims), np.arange(space.size)
    rho = first.entries(every[:, None], every) if first.dense else first.ket @ first.ket.conj().T
    rho = convert(convert(rho).conj().T)
    return qutip.Qobj(rho / rho.trace().real, dims=[dims] * 2)


def _to_laboratory(space: TotalSpace, mu: np.ndarray, dims: list[int]) -> Callable[[np.ndarray], np.ndarray]:
    """ket -> D(mu) ket, on dims[j] levels of the mode j."""
    kept = np.arange(space.cutoff + 1)
    matrices = [displacement_levels(shift, np.arange(own), kept) for shift, own in zip(mu, dims, strict=True)]

    def convert(ket: np.ndarray) -> np.ndarray:
        tensor = np.zeros((space.cutoff + 1,) * space.modes + ket.shape[1:], complex)
        tensor[tuple(space.occupations)] = ket
        for mode, matrix in enumerate(matrices):
            tensor = np.moveaxis(np.tensordot(matrix, tensor, (1, mode)), 0, mode)
        return tensor.reshape(-1, *ket.shape[1:])

    return convert
