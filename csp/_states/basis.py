"""A basis of chosen product states."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import sparse

from csp._problems.operators import Monomial, Operator
from csp._states import tables
from csp._states.fock import displacement
from csp._support import memory

Levels = tuple[int | None, ...]  # for each mode: None for an oscillator, or the number of its levels


class Basis:
    """State i is the product over the modes j of D(centres[j]) |orbital products[i, j] of mode j>.

    `orbitals[j]` has orthonormal columns in the number basis. A whole number stands for that many number
    states. Nothing is checked here; `BasisState` checks what users give.
    """

    def __init__(
        self,
        products: np.ndarray,
        orbitals: Sequence[np.ndarray | int] | None = None,
        centres: np.ndarray | None = None,
        levels: Sequence[int | None] | None = None,
    ) -> None:
        self.products = np.asarray(products)
        self.modes = self.products.shape[1]
        if orbitals is None:
            orbitals = [int(top) + 1 for top in self.products.max(axis=0)]
        self.orbitals = tuple(each if isinstance(each, np.ndarray) else int(each) for each in orbitals)
        self.centres = np.zeros(self.modes, complex) if centres is None else np.array(centres, complex)
        self.levels: Levels = (None,) * self.modes if levels is None else tuple(levels)

    @classmethod
    def full(
        cls, cutoffs: Sequence[int], centres: np.ndarray | None = None, levels: Levels | None = None
    ) -> "Basis":
        """All number states below the cutoffs, in QuTiP's order."""
        size = float(np.prod(cutoffs, dtype=float))
        memory.require(32 * size * len(cutoffs), f"a basis of {size:.3g} states", "lower the cutoff")
        return cls(digits(np.arange(int(size)), cutoffs), cutoffs, centres, levels)

    def __len__(self) -> int:
        return len(self.products)

    @property
    def plain(self) -> bool:
        """Whether all orbitals are number states, about their centres."""
        return all(isinstance(each, int) for each in self.orbitals)

    def shares_number_states(self, other: "Basis") -> bool:
        return self.plain and other.plain and np.array_equal(self.centres, other.centres)

    def reach(self, mode: int) -> np.ndarray:
        """The least and the greatest size of the amplitudes among which the mode's orbitals lie."""
        return (abs(self.centres[mode]) + np.sqrt(self.cutoff(mode) - 1) * np.array([-1, 1])).clip(0)

    def cutoff(self, mode: int) -> int:
        """The number of levels, about the mode's centre, in which its orbitals are written."""
        orbitals = self.orbitals[mode]
        return orbitals if isinstance(orbitals, int) else len(orbitals)

    def to_orbitals(self, mode: int, vectors: Any) -> Any:
        """Columns on the mode's `cutoff` levels, projected on its orbitals."""
        orbitals = self.orbitals[mode]
        return vectors if isinstance(orbitals, int) else orbitals.conj().T @ vectors

    def times_orbitals(self, mode: int, matrix: Any) -> Any:
        """A matrix that acts on the mode's `cutoff` levels, times its orbitals."""
        orbitals = self.orbitals[mode]
        return matrix if isinstance(orbitals, int) else matrix @ orbitals

    def amplitudes(self, mode: int, photons: np.ndarray, centre: complex = 0) -> Any:
        """<n|D(-centre)|orbital k> for each n in `photons`. It is sparse where the centres agree."""
        own, count = complex(self.centres[mode]), self.cutoff(mode)
        if own == centre:
            rows = np.flatnonzero(photons < count)
            chosen = sparse.csr_array((np.ones(len(rows)), (rows, photons[rows])), (len(photons), count))
            return self.times_orbitals(mode, chosen)
        memory.require(64 * len(photons) * count, f"displacing mode {mode}", "use a smaller state")
        phase = np.exp(1j * (np.conj(centre) * (own - centre)).imag)  # D(-z) D(z + d) = phase D(d)
        return self.times_orbitals(mode, phase * displacement(own - centre, photons, count))

    def overlaps(self, mode: int, other: "Basis") -> Any:
        """<our orbital|their orbital> on one mode."""
        theirs = other.amplitudes(mode, np.arange(self.cutoff(mode)), complex(self.centres[mode]))
        return self.to_orbitals(mode, theirs)

    def ladder(self, mode: int, p: int, q: int, centred: bool = False) -> Any:
        """adag^p a^q between the mode's orbitals. If `centred`, a - centre takes the place of a."""
        count, centre = self.cutoff(mode), 0 if centred else self.centres[mode]
        up, down = (_power_of_a(power, centre, count) for power in (p, q))
        return self.to_orbitals(mode, self.times_orbitals(mode, up.conj().T @ down))

    def applied(self, monomial: Monomial, vectors: Any, centred: bool = False) -> sparse.csr_array:
        """The monomial times each column, projected on the basis."""
        matrices = {mode: self.ladder(mode, p, q, centred) for mode, p, q in monomial}
        return tables.transfer(matrices, self.products, self.products, vectors)

    def matrix(self, operator: Operator, centred: bool = False) -> sparse.csr_array:
        """The operator's exact matrix elements."""
        one, total = sparse.identity(len(self)), sparse.csr_array((len(self), len(self)), dtype=complex)
        for monomial, factor in operator.items():
            total = total + factor * self.applied(monomial, one, centred)
        return total

    def part(self, modes: slice) -> tuple["Basis", np.ndarray]:
        """The basis of some of the modes, and the place in it of each of our states."""
        products, places = tables.distinct(self.products[:, modes])
        return Basis(products, self.orbitals[modes], self.centres[modes], self.levels[modes]), places


def digits(places: np.ndarray, cutoffs: Sequence[int]) -> np.ndarray:
    """The photon numbers at these places of a tensor product, with the first mode slowest."""
    table = np.empty((len(places), len(cutoffs)), np.int32)
    for mode in reversed(range(len(cutoffs))):
        places, table[:, mode] = np.divmod(places, cutoffs[mode])
    return table


def _power_of_a(power: int, centre: complex, count: int) -> sparse.csr_array:
    """(b + centre)^power. It only lowers, so the cut does not distort it."""
    levels = np.arange(1, count)
    one = sparse.csr_array(sparse.identity(count))
    lowering = sparse.csr_array((np.sqrt(levels), (levels - 1, levels)), (count, count)) + centre * one
    total = one
    for _ in range(power):
        total = lowering @ total
    return total
