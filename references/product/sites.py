"""The states kept for one site: its first number states, or eigenstates of its own Hamiltonian."""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy import linalg

from csp._interface.solver import TooLargeError

Powers = tuple[int, int]  # (p, q) of adag^p a^q

_MAX_LEVELS = 3000  # number states in which a site's Hamiltonian is diagonalised
_TAIL = 1e-10  # the amplitude at which an eigenstate is cut off
_NOISE = 1e-13  # relative to an operator's largest element


class Entries(NamedTuple):
    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray


class Site:
    """`vectors` holds the kept states as columns in the number basis; None means the number states.

    The operators `powers` lead from them to `reach` further states, whose rows follow those of the kept ones.
    A mode with finite levels has no number state from `end` on.
    """

    def __init__(
        self,
        cutoff: int,
        powers: Collection[Powers],
        vectors: np.ndarray | None = None,
        end: int | None = None,
    ) -> None:
        self.cutoff, self.vectors = min(cutoff, end or cutoff), vectors
        self.levels = self.cutoff if vectors is None else len(vectors)
        self.rounding = 0.0 if vectors is None else 10 * _NOISE  # of its operators, relative to their size
        self.added = max([0, *(p - q for p, q in powers)])  # the most photons that one operator adds
        self._size = min(self.levels + self.added, end or self.levels + self.added)
        self.reach, self.is_whole = self._size - self.cutoff, self.cutoff == end
        self.split = cache(self._split)
        if vectors is not None:
            self._kept = np.pad(vectors, [(0, self.added), (0, 0)])
            beyond = _reached(self._kept, [_matrix(*own, self._size) for own in sorted(powers)])
            self._all, self.reach = np.hstack([self._kept, beyond]), beyond.shape[1]

    def _split(self, p: int, q: int) -> tuple[Entries, Entries]:
        """adag^p a^q on the kept states: its part among them, and its part outside them."""
        if self.vectors is None:
            every = _ladder(p, q, self._size)
        else:
            every = _entries(self._all.conj().T @ _matrix(p, q, self._size) @ self._kept)
        inside, starts = every.rows < self.cutoff, every.columns < self.cutoff
        return Entries(*(x[inside & starts] for x in every)), Entries(*(x[~inside & starts] for x in every))

    def diagonal(self, values: np.ndarray) -> Entries:
        """The function of n that has these values, between the kept states."""
        if self.vectors is None:
            return Entries(np.arange(self.cutoff), np.arange(self.cutoff), values)
        return _entries((self.vectors.conj().T * values) @ self.vectors)

    def photons(self) -> np.ndarray:
        """<n> of each kept state."""
        levels = np.arange(self.levels)
        return levels if self.vectors is None else levels @ abs(self.vectors) ** 2

    def components(self, amplitudes: np.ndarray) -> np.ndarray:
        """From amplitudes of the number states, along the last axis, to those of the kept states."""
        return amplitudes if self.vectors is None else amplitudes @ self.vectors.conj()


def _ladder(p: int, q: int, levels: int) -> Entries:
    """adag^p a^q |s + q> = sqrt((s + p)! (s + q)!)/s! |s + p>."""
    s = np.arange(max(0, levels - max(p, q)))
    up, down = (np.prod(s + np.arange(1.0, power + 1)[:, None], axis=0) for power in (p, q))
    return Entries(s + p, s + q, up if p == q else np.sqrt(up * down))


def _matrix(p: int, q: int, levels: int) -> np.ndarray:
    matrix, (rows, columns, values) = np.zeros((levels, levels), complex), _ladder(p, q, levels)
    matrix[rows, columns] = values
    return matrix


def _entries(matrix: np.ndarray) -> Entries:
    places = np.nonzero(abs(matrix) > 1e-14 * abs(matrix).max())
    return Entries(places[0], places[1], matrix[places])


def _reached(kept: np.ndarray, operators: list[np.ndarray]) -> np.ndarray:
    """An orthonormal basis of all that the operators reach outside the kept states."""
    rest = linalg.null_space(kept.conj().T)
    images = [operator @ kept for operator in operators]
    outside = rest.conj().T @ np.hstack([image / max(1, abs(image).max()) for image in images])
    directions, sizes, _ = linalg.svd(outside, full_matrices=False)
    return rest @ directions[:, : max(1, np.count_nonzero(sizes > _NOISE))]


def own_eigenstates(H: dict[Powers, complex], cutoff: int, powers: Collection[Powers]) -> Site:
    """The eigenstates at the closed end of a site's spectrum: the lowest if U > 0, the highest if U < 0.

    A Kerr cat lives there. Unless a power of n outgrows all other terms, the spectrum may have no such end,
    and the number states serve.
    """
    highest = max((p for p, q in H if p == q > 1), default=0)
    if not highest or any(p + q >= 2 * highest and p != q for p, q in H):
        return Site(cutoff, powers)
    levels, sign = cutoff + 30, np.sign(H[highest, highest].real)
    while levels <= _MAX_LEVELS:
        vectors = _lowest_eigenstates({own: sign * x for own, x in H.items()}, cutoff, levels)
        needed = 1 + np.flatnonzero(abs(vectors).max(axis=1) > _TAIL)[-1]
        if needed <= levels - 2 * highest + 2:
            return Site(cutoff, powers, vectors[:needed])
        levels += levels // 2
    raise TooLargeError(
        f"{cutoff} eigenstates of a site reach beyond {_MAX_LEVELS} photons; use basis: number"
    )


def _lowest_eigenstates(H: dict[Powers, complex], count: int, levels: int) -> np.ndarray:
    matrix = np.sum([x * _matrix(p, q, levels) for (p, q), x in H.items()], axis=0)
    # Without a drive, each parity is diagonalised alone: that keeps half of every operator exactly zero.
    is_driven = any((p - q) % 2 for p, q in H)
    sectors = [slice(None)] if is_driven else [slice(0, None, 2), slice(1, None, 2)]
    energies, vectors = np.empty(levels), np.zeros((levels, levels), complex)
    for sector in sectors:
        energies[sector], vectors[sector, sector] = linalg.eigh(matrix[sector, sector])
    return vectors[:, np.argsort(energies, kind="stable")[:count]]
