"""The tensor product of the sites: its operators, and the values of observables in it.

A state is an array: a ket of shape (size,), or a density matrix of shape (size, size).
P is the projector on this space.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from itertools import product
from math import prod
from typing import Any

import numpy as np
import qutip
from qutip import data
from scipy import sparse

from csp._interface import moments
from csp._interface.solver import Operator, memory

from .sites import Entries, Site

_KEPT_OPERATORS = 16
_DENSE_ENTRIES = 1000  # a smaller matrix is faster dense


class Space:
    """Its matrices are SciPy's. QuTiP's own arithmetic would obey the user's global settings."""

    def __init__(self, sites: list[Site]) -> None:
        self.sites, self.modes, self.shape = sites, len(sites), tuple(site.cutoff for site in sites)
        self.size, self.cutoff = prod(self.shape), max(self.shape)
        self.plain = all(site.vectors is None for site in sites)  # whether these are the number states
        self._moments: dict[moments.Moment, Any] = {}

    def inside(self, operator: Operator, diagonal: bool = True) -> Any:
        """P O P, in the layout that is fastest in QuTiP. With `diagonal`, it stores the whole of that."""
        operator = {(): 0j} | operator if diagonal else operator
        if self.plain:
            return self._diagonals(operator)
        factors = [(x, {j: self.sites[j].split(p, q)[0] for j, p, q in key}) for key, x in operator.items()]
        return self._summed([self._product(*each, self.shape) for each in factors])

    def _diagonals(self, operator: Operator) -> sparse.dia_matrix:
        """Between number states, a monomial is one diagonal."""
        diagonals: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(self.shape, complex))
        for monomial, value in operator.items():
            if any(max(p, q) >= self.shape[j] for j, p, q in monomial):
                continue
            offset, factors = 0, np.array(value)
            for j, p, q in monomial:
                _, columns, values = self.sites[j].split(p, q)[0]
                along = np.bincount(columns, values, self.shape[j])
                factors = factors * along.reshape(-1, *[1] * (self.modes - j - 1))
                offset += (q - p) * prod(self.shape[j + 1 :])
            diagonals[offset] += factors
        offsets = sorted(diagonals) or [0]
        rows = np.array([diagonals[offset].ravel() for offset in offsets])
        return sparse.dia_matrix((rows, offsets), shape=(self.size, self.size))

    def leaks(self, operators: list[Operator]) -> list[Any]:
        """(1 - P) O P for each. They share their rows, which are the states that any of them reaches."""
        nothing = Entries(np.zeros(0, int), np.zeros(0, int), np.zeros(0, complex))
        found = [_joined([nothing, *self._leaving(operator)]) for operator in operators]
        reached = np.unique(np.concatenate([own.rows for own in found]))
        shape = (len(reached), self.size)
        leaks = [
            sparse.coo_matrix((x, (np.searchsorted(reached, rows), columns)), shape)
            for rows, columns, x in found
        ]
        return [leak.toarray() if prod(shape) < _DENSE_ENTRIES else leak for leak in leaks]

    def _leaving(self, operator: Operator) -> Iterator[Entries]:
        heights = tuple(site.cutoff + site.reach for site in self.sites)
        for monomial, value in operator.items():
            splits = [self.sites[j].split(p, q) for j, p, q in monomial]
            for leaves in product(*([side for side in (0, 1) if len(own[side].rows)] for own in splits)):
                if any(leaves):
                    factors = {
                        j: own[side] for (j, *_), own, side in zip(monomial, splits, leaves, strict=True)
                    }
                    yield self._product(value, factors, heights)

    def _product(self, value: complex, factors: dict[int, Entries], heights: tuple[int, ...]) -> Entries:
        """The Kronecker product of one matrix on each of some modes. Mode j has heights[j] rows."""
        rows, columns, values = np.zeros(1, int), np.zeros(1, int), np.array([value], complex)
        for j, (height, width) in enumerate(zip(heights, self.shape, strict=True)):
            own = factors.get(j) or Entries(np.arange(width), np.arange(width), np.ones(width))
            rows = np.add.outer(rows * height, own.rows).ravel()
            columns = np.add.outer(columns * width, own.columns).ravel()
            values = np.multiply.outer(values, own.values).ravel()
        return Entries(rows, columns, values)

    def _summed(self, parts: list[Entries]) -> sparse.csr_matrix:
        rows, columns, values = _joined(parts)
        return sparse.csr_matrix((values, (rows, columns)), (self.size, self.size))

    @cached_property
    def photons(self) -> np.ndarray:
        """The total of each state."""
        return reduce(np.add.outer, [site.photons() for site in self.sites]).ravel()

    @cached_property
    def _edge_starts(self) -> np.ndarray:
        """Two states deep, since one parity leaves every other empty; deeper if a term skips more."""
        return np.array([site.cutoff - (0 if site.is_whole else max(2, site.added)) for site in self.sites])

    @cached_property
    def edge(self) -> np.ndarray:
        """The states in which a site is at its edge."""
        mask = np.zeros(self.shape, bool)
        for mode, start in enumerate(self._edge_starts):
            np.moveaxis(mask, mode, 0)[max(start, 0) :] = True
        return np.flatnonzero(mask)

    @cached_property
    def _at_edge(self) -> np.ndarray:
        return (np.column_stack(np.unravel_index(self.edge, self.shape)) >= self._edge_starts).astype(float)

    def cutoff_weight(self, populations: np.ndarray) -> float:
        """The largest weight at the edge of one site, from rows of the populations of `edge`."""
        return float((populations @ self._at_edge).max())

    def expect(self, state: np.ndarray, observables: list[str]) -> np.ndarray:
        wrapped, total = data.Dense(state, copy=False), weight(state)

        def mean(operator: Any) -> complex:
            return data.expect(operator, wrapped) / total

        def parity(mode: int) -> float:
            signs = self.sites[mode].diagonal((-1.0) ** np.arange(self.sites[mode].levels))
            return mean(as_data(self._summed([self._product(1, {mode: signs}, self.shape)]))).real

        return moments.evaluate(observables, self.modes, lambda key: mean(self._moment(key)), parity)

    def _moment(self, key: moments.Moment) -> Any:
        if key in self._moments:
            return self._moments[key]
        operator = as_data(self.inside({key: 1}, diagonal=False))
        if len(self._moments) < _KEPT_OPERATORS:
            self._moments[key] = operator
        return operator

    def qobj(self, state: np.ndarray) -> qutip.Qobj:
        """In the basis of the kept states."""
        return _qobj(state, list(self.shape))

    def to_qutip(self, state: np.ndarray) -> qutip.Qobj | None:
        """In the number basis, or None if that does not fit."""
        levels = [site.levels for site in self.sites]
        if not memory.fits(64 * float(prod(levels)) ** state.ndim):
            return None
        tensor = state.reshape(self.shape * state.ndim)
        for mode, site in enumerate(self.sites):
            if site.vectors is not None:
                tensor = self.transformed(tensor, mode, site.vectors)
        return _qobj(tensor.reshape((prod(levels),) * state.ndim), levels)

    def transformed(self, tensor: np.ndarray, mode: int, matrix: np.ndarray) -> np.ndarray:
        """M psi or M rho M^dag, for a state with one or two axes for each mode."""
        for axis, factor in zip(range(mode, tensor.ndim, self.modes), (matrix, matrix.conj()), strict=False):
            tensor = np.moveaxis(np.tensordot(factor, tensor, (1, axis)), 0, axis)
        return tensor

    def on_number_levels(
        self, state: np.ndarray, mode: int, action: Callable[[np.ndarray], np.ndarray]
    ) -> np.ndarray:
        """Apply `action` to the state's tensor with one mode in the number basis, and project back."""
        tensor, vectors = state.reshape(self.shape * state.ndim), self.sites[mode].vectors
        if vectors is None:
            return action(tensor).reshape(state.shape)
        tensor = action(self.transformed(tensor, mode, vectors))
        return self.transformed(tensor, mode, vectors.conj().T).reshape(state.shape)


def _joined(parts: list[Entries]) -> Entries:
    return Entries(*map(np.concatenate, zip(*parts, strict=True)))


def as_data(matrix: Any) -> Any:
    """From a SciPy matrix to QuTiP's of the same layout."""
    return data.Dia(matrix) if matrix.format == "dia" else data.CSR(matrix.tocsr())


def _qobj(state: np.ndarray, levels: list[int]) -> qutip.Qobj:
    if state.ndim == 1:
        return qutip.Qobj(state, dims=[levels, [1] * len(levels)], dtype="Dense")
    return qutip.Qobj(state, dims=[levels, levels], isherm=True, dtype="Dense")


def weight(state: np.ndarray) -> float:
    """<psi|psi> or Tr rho."""
    return float(np.vdot(state, state).real if state.ndim == 1 else np.trace(state).real)


def populations(state: np.ndarray) -> np.ndarray:
    return abs(state) ** 2 if state.ndim == 1 else state.diagonal().real


def density(state: np.ndarray) -> np.ndarray:
    return np.outer(state, state.conj()) if state.ndim == 1 else state


def row_sums(matrix: Any) -> np.ndarray:
    """sum_k |M_jk| for a sparse matrix."""
    return abs(matrix) @ np.ones(matrix.shape[1])
