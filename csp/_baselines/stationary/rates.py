"""The slowest eigenvalues of a Liouvillian, by Davidson's method.

They need not be those nearest to zero: a slow mode may turn fast. So the search starts from every kind of
mode that can be slow, and it also pursues the modes that could still prove slower than those found.
"""

from collections.abc import Iterable

import numpy as np
from scipy import linalg

from csp._baselines.stationary.liouvillian import Liouvillian, hermitian
from csp._baselines.stationary.reduction import Reduction, support

_SPARE = 3  # modes beyond those asked for, which are followed roughly
_MOST_STEPS = 60  # for each mode
_TINY = 1e-5  # of the next rate, or of the norm of L: such a rate is found from the inverse of L


class Modes:
    """`eigenvalues` and `errors` have `count` entries; `matrices` has the spare modes too."""

    def __init__(
        self, L: Liouvillian, steady: np.ndarray, seeds: Iterable[np.ndarray], count: int, rtol: float
    ) -> None:
        self.L, self.steady, self.count, self.rtol = L, steady, count, rtol
        self.reduction = Reduction(L, steady)
        for seed in seeds:
            if self.reduction.count < self.reduction.most // 2:
                self._add(seed)
        self._iterate()
        self._polish()

    def needs(self) -> list[np.ndarray]:
        """The states of the modes that are or could be among the slowest. The slower, the more exact."""
        rates = self._rates[: len(self.contenders)]
        weights = np.clip(rates[0] / rates, 1e-4, 1)
        return [weight * support(self.L, [X]) for weight, X in zip(weights, self.contenders, strict=True)]

    def _add(self, X: np.ndarray) -> bool:
        size = np.linalg.norm(X)
        parts = [part for part in (hermitian(X), hermitian(1j * X)) if np.linalg.norm(part) > 1e-9 * size]
        return any([self.reduction.add(part, real=True) for part in parts])

    def _ritz(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The slowest first, one of each pair, and how far a residual may have moved each."""
        values, left, right = linalg.eig(self.reduction.A.real, left=True, check_finite=False)
        # Rounding can split a double real eigenvalue into a pair, which then counts twice.
        twice = abs(values.imag) < 1e-6 * abs(values.real)
        order = np.flatnonzero((values.imag >= 0) | twice)
        order = order[np.argsort(-values[order].real, kind="stable")][: self.count + _SPARE]
        condition = 1 / abs((left.conj() * right).sum(axis=0))[order].clip(0.03)
        residuals = np.array([np.linalg.norm(self.reduction.residual(y)) for y in right.T[order]])
        return values[order], right[:, order], residuals * condition

    def _iterate(self) -> None:
        for _ in range(_MOST_STEPS * (self.count + _SPARE)):
            values, vectors, errors = self._ritz()
            self._rates = rates = abs(values.real) + 1e-300
            self._floor = _TINY * max(rates.max(), np.median(abs(self.reduction.A.diagonal())))
            wanted = np.maximum(self.rtol * rates, 1e-2 * self._floor)
            beyond = rates[self.count :] - rates[: self.count].max()
            wanted[self.count :] = np.maximum(
                wanted[self.count :], np.minimum(0.3 * beyond, 0.05 * rates[self.count :])
            )
            self.matrices = [self.reduction.matrix(y) for y in vectors.T]
            if not (open_ := np.flatnonzero(errors > wanted)).size:
                break
            k = open_[0]
            shift = values[k] + 0.03 * rates[k] if rates[k] > self._floor else 0
            new = self.reduction.corrected(shift, vectors[:, k])
            if self.reduction.count + 2 > self.reduction.most:
                self.reduction = Reduction(self.L, self.steady)
                for X in self.matrices:
                    self._add(X)
            if new is None or not self._add(new):
                break
        self.contenders = self.matrices[: np.count_nonzero(rates <= 1.2 * rates[: self.count].max())]
        missing = np.full(max(self.count - len(values), 0), np.nan)
        self.eigenvalues = np.r_[values[: self.count], missing]
        self.errors = np.r_[errors[: self.count], missing]

    def _polish(self) -> None:
        """A tiny eigenvalue drowns in the rounding of L, but it is the largest of the inverse of L."""
        tiny = np.flatnonzero(abs(self.eigenvalues) < self._floor)
        if not len(tiny):
            return
        parts = [
            part for k in tiny for part in (hermitian(self.matrices[k]), hermitian(1j * self.matrices[k]))
        ]
        count = len(tiny) + np.count_nonzero(abs(self.eigenvalues[tiny].imag) > 1e-4 * self._floor)
        block, found = np.array(parts), [self.eigenvalues[tiny]]
        for _ in range(3):
            flat = block.reshape(len(block), -1).view(float)
            flat = np.linalg.svd(flat, full_matrices=False)[2][:count]
            block = np.ascontiguousarray(flat).view(complex).reshape(count, *self.steady.shape)
            block = np.array([self._inverse(hermitian(X)) for X in block])
            values = -1 / np.linalg.eigvals(flat @ block.reshape(count, -1).view(float).T) + 0j
            values = values[(values.imag >= 0) | (count == len(tiny))]
            found.append(np.resize(values[np.argsort(-values.real)], len(tiny)))
        self.contenders[: len(tiny)] = block[: len(tiny)]
        self.eigenvalues[tiny], self.errors[tiny] = found[-1], abs(found[-1] - found[-2])

    def _inverse(self, X: np.ndarray) -> np.ndarray:
        X = hermitian(self.L.solve(0, hermitian(X - self.steady * self.L.trace(X)), 0.1 * self.rtol))
        return X - self.steady * self.L.trace(X)
