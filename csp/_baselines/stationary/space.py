"""A small basis of product states, in which operators are dense matrices."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache

import numpy as np

from csp._problems.operators import Monomial, Operator
from csp._states.basis import Basis

Factors = dict[int, np.ndarray]  # for some modes, a matrix between the mode's orbitals


class Space(Basis):
    """Operators are in terms of b = a - centre. `orbitals` are all arrays.

    `photons[j]` has, for each orbital, a photon number of the same charge.
    """

    orbitals: tuple[np.ndarray, ...]

    def __init__(
        self,
        products: np.ndarray,
        orbitals: Sequence[np.ndarray],
        centres: np.ndarray,
        levels: Sequence[int | None],
        photons: Sequence[np.ndarray],
    ) -> None:
        super().__init__(products, orbitals, centres, levels)
        self.photons = np.column_stack([own[k] for own, k in zip(photons, products.T, strict=True)])
        self._pairs: dict[tuple[int, ...], tuple[np.ndarray, np.ndarray]] = {}
        self._ladders: dict[tuple[int, int, int], np.ndarray] = {}

    @cached_property
    def _keys(self) -> np.ndarray:
        """Random numbers whose sum over the modes tells the states apart."""
        keys = np.random.default_rng(0).integers(
            2**63, size=(self.modes, self.products.max() + 1), dtype=np.uint64
        )
        return keys[np.arange(self.modes), self.products]

    def pairs(self, modes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """All pairs of states that agree outside these modes."""
        if modes not in self._pairs:
            rest = self._keys.sum(axis=1) - self._keys[:, list(modes)].sum(axis=1)
            self._pairs[modes] = np.divmod(np.flatnonzero(rest[:, None] == rest), len(self))
        return self._pairs[modes]

    def _ladder(self, mode: int, p: int, q: int) -> np.ndarray:
        if (mode, p, q) not in self._ladders:
            orbitals = self.orbitals[mode]
            self._ladders[mode, p, q] = lowered(orbitals, p).conj().T @ lowered(orbitals, q)
        return self._ladders[mode, p, q]

    def factors(self, monomial: Monomial) -> Factors:
        return {mode: self._ladder(mode, p, q) for mode, p, q in monomial}

    def elements(self, factors: Factors) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The rows, columns and values of a product."""
        rows, columns = self.pairs(tuple(factors))
        values = np.ones(len(rows), complex)
        for mode, matrix in factors.items():
            own = self.products[:, mode]
            if len(rows) == len(self) ** 2:
                values *= matrix[own][:, own].ravel()
            else:
                values *= matrix[own[rows], own[columns]]
        return rows, columns, values

    def terms(self, operator: Operator) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """The `elements` of the terms, added up for each set of modes."""
        alone: Factors = {}
        joint: dict[tuple[int, ...], np.ndarray] = {}
        for monomial, value in operator.items():
            if len(monomial) == 1:
                mode = monomial[0][0]
                alone[mode] = alone.get(mode, 0) + value * self._ladder(*monomial[0])
            else:
                factors = self.factors(monomial)
                joint[tuple(factors)] = joint.get(tuple(factors), 0) + value * self.elements(factors)[2]
        yield from (self.elements({mode: matrix}) for mode, matrix in alone.items())
        yield from ((*self.pairs(modes), values) for modes, values in joint.items())

    def dense(self, operator: Operator) -> np.ndarray:
        total = np.zeros((len(self), len(self)), complex)
        for rows, columns, values in self.terms(operator):
            total[rows, columns] += values
        return total

    def mean(self, factors: Factors, rho: np.ndarray) -> complex:
        rows, columns, values = self.elements(factors)
        return complex(values @ rho[columns, rows])

    def reduced(self, rho: np.ndarray, mode: int) -> np.ndarray:
        """One mode's density matrix, between its orbitals."""
        rows, columns = self.pairs((mode,))
        own, count = self.products[:, mode], self.orbitals[mode].shape[1]
        total = np.zeros(count**2, complex)
        np.add.at(total, own[rows] * count + own[columns], rho[rows, columns])
        return total.reshape(count, count)

    def projection(self, other: "Space") -> np.ndarray:
        """<our state|their state>, for the same centres."""
        total = np.ones((len(self), len(other)), complex)
        for mode, (ours, theirs) in enumerate(zip(self.orbitals, other.orbitals, strict=True)):
            shared = min(len(ours), len(theirs))
            overlaps = ours[:shared].conj().T @ theirs[:shared]
            total *= overlaps[self.products[:, mode]][:, other.products[:, mode]]
        return total


def lowered(vectors: np.ndarray, power: int = 1) -> np.ndarray:
    """b^power times each column."""
    result = np.zeros_like(vectors)
    if (kept := len(vectors) - power) > 0:
        result[:kept] = _roots(kept, power) * vectors[power:]
    return result


def raised(vectors: np.ndarray, power: int = 1) -> np.ndarray:
    """bdag^power times each column, cut at the last level."""
    result = np.zeros_like(vectors)
    if (kept := len(vectors) - power) > 0:
        result[power:] = _roots(kept, power) * vectors[:kept]
    return result


@lru_cache(maxsize=256)
def _roots(count: int, power: int) -> np.ndarray:
    """sqrt((n + power)!/n!), as a column."""
    return np.sqrt((np.arange(count)[:, None] + np.arange(1.0, power + 1)).prod(axis=1, keepdims=True))
