"""The states kept for one site: its first number states, or eigenstates of its own Hamiltonian."""

from functools import reduce
from typing import Any, NamedTuple

import numpy as np
import qutip
from qutip import data
from scipy import linalg

from csp._interface.solver import TooLargeError

from .terms import Terms

_MAX_LEVELS = 3000  # number states in which a site's Hamiltonian is diagonalised
_TAIL = 1e-10  # the amplitude at which an eigenstate is cut off
_NOISE = 1e-13  # relative to an operator's largest element


class Split(NamedTuple):
    """O|k> for each kept state k, as its part among the kept states and its part outside them."""

    inside: Any
    outside: Any


class Site:
    """`vectors` holds the kept states as columns in the number basis; None means the number states."""

    def __init__(self, cutoff: int, vectors: np.ndarray | None = None) -> None:
        self.cutoff, self.vectors = cutoff, vectors
        self.levels = cutoff if vectors is None else len(vectors)
        self.rounding = 0.0 if vectors is None else 10 * _NOISE  # of its operators, relative to their size
        self.layout = data.Dia if vectors is None else data.CSR
        size = self.levels + 2  # no term adds more than two photons
        self._a = qutip.destroy(size, dtype="Dia")
        a, n = self._a, qutip.num(size, dtype="Dia")
        operators = {"a": a, "adag": a.dag(), "aa": a * a, "adagadag": (a * a).dag(), "n": n, "nn": n * n}
        if vectors is None:
            self._kept = data.diag[data.Dia](np.ones(cutoff), 0, (size, cutoff))
            self._beyond = data.diag[data.Dia](np.ones(2), -cutoff, (size, 2))
        else:
            kept = np.pad(vectors, [(0, 2), (0, 0)])
            self._kept, self._beyond = data.Dense(kept), data.Dense(_reached(kept, list(operators.values())))
        self._splits = {
            name: Split(self._between(self._kept, op.data), self._between(self._beyond, op.data))
            for name, op in operators.items()
        }

    def combination(self, **weights: complex) -> Split:
        """A weighted sum of a, adag, aa, adagadag, n and nn."""
        used = {name: complex(weight) for name, weight in weights.items() if weight} or {"n": 0j}
        scaled = [[data.mul(part, weight) for part in self._splits[name]] for name, weight in used.items()]
        return Split(*(reduce(data.add, parts) for parts in zip(*scaled, strict=True)))

    def moment(self, p: int, q: int) -> Any:
        """adag^p a^q between the kept states."""
        return self._between(self._kept, (self._a.dag() ** p * self._a**q).data)

    def diagonal(self, values: np.ndarray) -> Any:
        """The function of n that has these values, between the kept states."""
        return self._between(self._kept, data.diag[data.Dia](np.pad(values, (0, 2)), 0))

    def components(self, amplitudes: np.ndarray) -> np.ndarray:
        """From amplitudes of the number states, along the last axis, to those of the kept states."""
        return amplitudes if self.vectors is None else amplitudes @ self.vectors.conj()

    def _between(self, bras: Any, operator: Any) -> Any:
        return data.to(self.layout, data.matmul(bras.adjoint(), data.matmul(operator, self._kept)))


def _reached(kept: np.ndarray, operators: list[qutip.Qobj]) -> np.ndarray:
    """An orthonormal basis of all that the operators reach outside the kept states."""
    rest = linalg.null_space(kept.conj().T)
    images = [operator.full() @ kept for operator in operators]
    outside = rest.conj().T @ np.hstack([image / max(1, abs(image).max()) for image in images])
    directions, sizes, _ = linalg.svd(outside, full_matrices=False)
    return rest @ directions[:, : max(1, np.count_nonzero(sizes > _NOISE))]


def own_eigenstates(terms: Terms, mode: int, cutoff: int) -> Site:
    """The eigenstates at the closed end of the site's spectrum: the lowest if U > 0, the highest if U < 0.

    A Kerr cat lives there. With U = 0 the spectrum may have no such end, and the number states serve.
    """
    if not terms.U[mode]:
        return Site(cutoff)
    levels = cutoff + 30
    while levels <= _MAX_LEVELS:
        vectors = _extreme_eigenstates(terms, mode, cutoff, levels)
        needed = 1 + np.flatnonzero(abs(vectors).max(axis=1) > _TAIL)[-1]
        if needed <= levels - 2:
            return Site(cutoff, vectors[:needed])
        levels += levels // 2
    raise TooLargeError(
        f"{cutoff} eigenstates of site {mode} reach beyond {_MAX_LEVELS} photons; use basis: number"
    )


def _extreme_eigenstates(terms: Terms, mode: int, count: int, levels: int) -> np.ndarray:
    a, n = qutip.destroy(levels), qutip.num(levels)
    raising = terms.eta[mode] * a.dag() + terms.pairing[mode, mode] / 2 * a.dag() ** 2
    H = terms.U[mode] / 2 * n**2 + terms.K[mode, mode].real * n + raising + raising.dag()
    matrix = np.sign(terms.U[mode]) * H.full()
    # Without a drive, each parity is diagonalised alone: that keeps half of every operator exactly zero.
    sectors = [slice(None)] if terms.eta[mode] else [slice(0, None, 2), slice(1, None, 2)]
    energies, vectors = np.empty(levels), np.zeros((levels, levels), complex)
    for sector in sectors:
        energies[sector], vectors[sector, sector] = linalg.eigh(matrix[sector, sector])
    return vectors[:, np.argsort(energies, kind="stable")[:count]]
