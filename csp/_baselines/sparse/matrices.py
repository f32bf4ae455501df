"""Operators within a cutoff, whose coefficients change while their entries keep their places."""

from collections import defaultdict
from functools import cache
from math import perm, prod, sqrt
from typing import NamedTuple

import numpy as np
from scipy import sparse

from csp._baselines.sparse.frame import summing
from csp._baselines.total_space import TotalSpace
from csp._interface.moments import lowered_modes
from csp._interface.solver import Monomial, operators


class Entries(NamedTuple):
    """Of several monomials: entry i belongs to the monomial owners[i]."""

    rows: np.ndarray
    columns: np.ndarray
    values: np.ndarray
    owners: np.ndarray


class Kept:
    """The states of a TotalSpace in which no mode is beyond its `levels`."""

    def __init__(self, space: TotalSpace, levels: tuple[int | None, ...]) -> None:
        self.space, self._lowered = space, cache(space.lowered)
        allowed = np.ones(space.size, bool)
        for mode, own in enumerate(levels):
            if own:
                allowed[space.raised[mode, space.photons[mode] >= own - 1]] = False
        self.states, self.size = np.flatnonzero(allowed), int(allowed.sum())
        self.places = np.where(allowed, np.cumsum(allowed) - 1, -1)  # of each state among the kept
        self.is_whole = sum(own - 1 if own else np.inf for own in levels) <= space.cutoff

    def top(self, shells: int) -> slice:
        """The states from which so many more photons are beyond the cutoff."""
        first = self.space.starts[max(self.space.cutoff + 1 - shells, 0)]
        return slice(np.searchsorted(self.states, first), None)

    def entries(self, monomials: list[Monomial]) -> Entries:
        """<r|adag^p a^q|c> is the sum over s of <r|adag^p|s><s|a^q|c>, and each s has one r and one c."""
        found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0))]
        for monomial in monomials:
            (rows, up), (columns, down) = map(self._lowered, lowered_modes(monomial))
            both = slice(min(len(rows), len(columns)))
            found.append((rows[both], columns[both], up[both] * down[both]))
        rows, columns, values = map(np.concatenate, zip(*found, strict=True))
        owners = np.repeat(np.arange(len(monomials)), [len(entry[0]) for entry in found[1:]])
        if self.size == self.space.size:
            return Entries(rows, columns, values, owners)
        rows, columns = self.places[rows], self.places[columns]
        inside = (rows >= 0) & (columns >= 0)
        return Entries(rows[inside], columns[inside], values[inside], owners[inside])


class Matrix:
    """`at(c)` is the sum of c[k] times the monomial k. Each call overwrites the last one's result."""

    def __init__(self, size: int, entries: Entries, count: int) -> None:
        flat, places = np.unique(entries.rows * size + entries.columns, return_inverse=True)
        starts = np.searchsorted(flat, size * np.arange(size + 1))
        self._sums = summing(entries.values, places, entries.owners, (len(flat), count))
        self._matrix = sparse.csr_array((np.zeros(len(flat), complex), flat % size, starts), (size, size))

    def at(self, coefficients: np.ndarray) -> sparse.csr_array:
        self._matrix.data = self._sums @ coefficients
        return self._matrix


class Means:
    """Call it with a ket or rho for the mean of each monomial, not normalised."""

    def __init__(self, kept: Kept, monomials: list[Monomial]) -> None:
        self._rows, self._columns, values, owners = kept.entries(monomials)
        self._sums = summing(values, owners, np.arange(len(values)), (len(monomials), len(values)))

    def __call__(self, state: np.ndarray) -> np.ndarray:
        if state.ndim == 2:
            return self._sums @ state[self._columns, self._rows]
        return self._sums @ (state[self._columns] * state[self._rows].conj())


class Overflow:
    """About |(1 - P) O ket| for the projector P on the cut space, from the norms of the terms of O."""

    def __init__(self, kept: Kept, monomials: list[Monomial]) -> None:
        shapes = defaultdict(list)
        for k, monomial in enumerate(monomials):
            if operators.photons_added(monomial) > 0 and not kept.is_whole:
                shapes[tuple(sorted(factor[1:] for factor in monomial))].append(k)
        self.depth, self._groups = 0, []
        for shape, members in shapes.items():
            up, down = map(sum, zip(*shape, strict=True))
            left = max(kept.space.cutoff - down, 0)  # photons, after the lowering
            norm = prod(sqrt(perm(left + power, power)) for power in (up, down))
            # Terms that need photons on a mode of their own compete for them; the others add like a vector.
            order = np.inf if down and len(shape) == 1 else 2
            self._groups.append((np.array(members), order, norm, kept.top(up - down)))
            self.depth = max(self.depth, up - down)

    def __call__(self, coefficients: np.ndarray, weights: np.ndarray) -> float:
        return sum(
            np.linalg.norm(coefficients[members], order) * norm * sqrt(weights[top].sum())
            for members, order, norm, top in self._groups
        )
