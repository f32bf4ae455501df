"""The tensor product of the sites: its operators, and the values of observables in it.

A state is an array: a ket of shape (size,), or a density matrix of shape (size, size).
P is the projector on this space.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, reduce
from itertools import combinations, product
from math import prod
from typing import Any, NamedTuple

import numpy as np
import qutip
from qutip import data

from csp._interface import moments
from csp._interface.solver import memory

from .sites import Site, Split
from .terms import Terms

_KEPT_OPERATORS = 16


class Hamiltonian(NamedTuple):
    """P H P, and the leak (1 - P) H P in orthogonal blocks, named by the modes that have left their sites."""

    inside: Any
    leak: dict[tuple[int, ...], Any]


class Space:
    def __init__(self, sites: list[Site]) -> None:
        self.sites, self.modes, self.cutoff = sites, len(sites), sites[0].cutoff
        self.shape = (self.cutoff,) * self.modes
        self.size = self.cutoff**self.modes
        self.plain = all(site.vectors is None for site in sites)  # whether these are the number states
        self.layout = data.Dia if self.plain else data.CSR  # QuTiP's fastest for each
        self._moments: dict[moments.Moment, Any] = {}

    def operator(self, factors: dict[int, Any], layout: Any = None) -> Any:
        """The product of one matrix on each of some modes."""
        layout = layout or self.layout
        chain, done = [], 0
        for mode in sorted(factors):
            chain += [data.identity[layout](self.cutoff ** (mode - done)), data.to(layout, factors[mode])]
            done = mode + 1
        return reduce(data.kron, [*chain, data.identity[layout](self.cutoff ** (self.modes - done))])

    def hamiltonian(self, terms: Terms) -> Hamiltonian:
        blocks: dict[tuple[int, ...], Any] = {(): data.zeros[self.layout](self.size, self.size)}
        for term in self._products(terms):
            for leaves in product((False, True), repeat=len(term)):
                left = tuple(mode for mode, out in zip(term, leaves, strict=True) if out)
                factors = {mode: part.outside if mode in left else part.inside for mode, part in term.items()}
                if not any(data.iszero(factor, 0) for factor in factors.values()):
                    matrix = self.operator(factors, data.CSR if left else self.layout)
                    blocks[left] = data.add(blocks[left], matrix) if left in blocks else matrix
        return Hamiltonian(blocks.pop(()), blocks)

    def _products(self, terms: Terms) -> Iterator[dict[int, Split]]:
        """H as a sum of products of one-mode operators."""
        K, pairing, eta = terms.K, terms.pairing, terms.eta
        for j, site in enumerate(self.sites):
            pump = pairing[j, j] / 2
            raising = {"adag": eta[j], "adagadag": pump}
            lowering = {"a": np.conj(eta[j]), "aa": np.conj(pump)}
            yield {j: site.combination(n=K[j, j].real, nn=terms.U[j] / 2, **raising, **lowering)}
        for (j, first), (k, second) in combinations(enumerate(self.sites), 2):
            hop, pair = K[j, k], pairing[j, k]
            if hop or pair:
                yield {j: first.combination(adag=1), k: second.combination(a=hop, adag=pair)}
                yield {j: first.combination(a=1), k: second.combination(adag=np.conj(hop), a=np.conj(pair))}

    @cached_property
    def edge(self) -> np.ndarray:
        """The states in which a site is in one of its last two: one parity leaves every other level empty."""
        mask = np.zeros(self.shape, bool)
        for mode in range(self.modes):
            np.moveaxis(mask, mode, 0)[-2:] = True
        return np.flatnonzero(mask)

    @cached_property
    def _at_edge(self) -> np.ndarray:
        return (np.column_stack(np.unravel_index(self.edge, self.shape)) >= self.cutoff - 2).astype(float)

    def cutoff_weight(self, populations: np.ndarray) -> float:
        """The largest weight on the last two states of one site, from rows of the populations of `edge`."""
        return float((populations @ self._at_edge).max())

    def expect(self, state: np.ndarray, observables: list[str]) -> np.ndarray:
        wrapped, total = data.Dense(state, copy=False), weight(state)

        def mean(operator: Any) -> complex:
            return data.expect(operator, wrapped) / total

        def parity(mode: int) -> float:
            site = self.sites[mode]
            return mean(self.operator({mode: site.diagonal((-1.0) ** np.arange(site.levels))})).real

        return moments.evaluate(observables, self.modes, lambda key: mean(self._moment(key)), parity)

    def _moment(self, key: moments.Moment) -> Any:
        if key in self._moments:
            return self._moments[key]
        operator = self.operator({mode: self.sites[mode].moment(p, q) for mode, p, q in key})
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


def _qobj(state: np.ndarray, levels: list[int]) -> qutip.Qobj:
    if state.ndim == 1:
        return qutip.Qobj(state, dims=[levels, [1] * len(levels)])
    return qutip.Qobj(state, dims=[levels, levels], isherm=True)


def weight(state: np.ndarray) -> float:
    """<psi|psi> or Tr rho."""
    return float(np.vdot(state, state).real if state.ndim == 1 else np.trace(state).real)


def populations(state: np.ndarray) -> np.ndarray:
    return abs(state) ** 2 if state.ndim == 1 else state.diagonal().real


def density(state: np.ndarray) -> np.ndarray:
    return np.outer(state, state.conj()) if state.ndim == 1 else state


def row_sums(matrix: Any) -> np.ndarray:
    """sum_k |M_jk| for a sparse matrix of QuTiP's."""
    return abs(matrix.as_scipy()) @ np.ones(matrix.shape[1])
