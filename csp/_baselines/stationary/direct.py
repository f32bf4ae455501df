"""The Liouvillian of one mode, by sparse LU."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from csp._baselines.stationary.liouvillian import Liouvillian, Solution, hermitian
from csp._support.checks import EPS

_RESOLVED = 0.3  # the most that a round of refinement may leave of the slowest mode


class Direct(Liouvillian):
    """The matrix is also kept in extended precision, where the machine has that. Its residuals win back
    the digits that a small gap costs.
    """

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._systems: dict[bytes, tuple[Any, Any]] = {}
        self._factorised: tuple[Any, Any] = (None, None)

    def _system(self, held: np.ndarray) -> tuple[Any, Any]:
        """On the entries `held`: L in extended precision, and L less the trace put on the first entry."""
        if (key := np.packbits(held).tobytes()) not in self._systems:
            rows, columns = np.nonzero(held)
            places, count = np.cumsum(held).reshape(held.shape) - 1, len(rows)
            found = []
            for (up, across), values in self._stencil(rows, columns).items():
                kept = np.flatnonzero(values)
                found.append((values[kept], kept, places[rows[kept] + up, columns[kept] + across]))
            values, at, to = map(np.concatenate, zip(*found, strict=True))
            precise = sparse.csr_array((values, (at, to)), (count, count))
            diagonal = np.flatnonzero(rows == columns)
            trace = -(abs(self.jumps[0]).max() ** 2) * self.weights[rows[diagonal]]
            entries = (np.r_[values.astype(complex), trace], (np.r_[at, 0 * diagonal], np.r_[to, diagonal]))
            self._systems[key] = precise, sparse.csc_array(entries, (count, count))
        return self._systems[key]

    def _stencil(self, rows: np.ndarray, columns: np.ndarray) -> dict[tuple[int, int], np.ndarray]:
        """For each (u, v), the factor of X[i + u, j + v] in (L X)[i, j]."""
        G = {k: -1j * band for k, band in _bands(self.H).items()}
        jumps = [_bands(J) for J in self.jumps]
        for J in jumps:
            for u, left in J.items():
                for v, right in J.items():
                    G[v - u] = G.get(v - u, 0) - np.roll(left.conj() * right, u) / 2
        scale, one = self.scale.astype(np.longdouble), {0: np.ones(self.size)}
        G, *jumps = ({k: b * np.roll(scale, -k) / scale for k, b in each.items()} for each in (G, *jumps))
        stencil: dict[tuple[int, int], Any] = {}
        for first, second in [(G, one), (one, G), *zip(jumps, jumps, strict=True)]:
            for u, left in first.items():
                for v, right in second.items():
                    stencil[u, v] = stencil.get((u, v), 0) + left[rows] * right.conj()[columns]
        return stencil

    def _held(self, X: np.ndarray) -> np.ndarray:
        """The sectors that X has entries in."""
        return np.bincount(self.sectors[X != 0], minlength=self.sectors.max() + 1)[self.sectors] > 0

    def _solver(self, shift: complex, held: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        if (key := (shift, np.packbits(held).tobytes())) != self._factorised[0]:
            self._factorised = (None, None)  # frees its memory first
            matrix = -self._system(held)[1]
            if shift:
                matrix = matrix + shift * sparse.identity(matrix.shape[0], format="csc")
            try:
                factors = _lu(matrix)
            except RuntimeError:  # exactly singular
                factors = _lu(
                    matrix + EPS * abs(matrix).max() * sparse.identity(matrix.shape[0], format="csc")
                )
            self._factorised = key, factors
        return lambda right: self._factorised[1].solve(right.astype(complex))

    def _spread(self, held: np.ndarray, entries: np.ndarray) -> np.ndarray:
        X = np.zeros(held.shape, complex)
        X[held] = entries
        return X

    def apply(self, X: np.ndarray) -> np.ndarray:
        held = self._held(X)
        return self._spread(held, self._system(held)[0] @ X[held]) if held.any() else X

    def solve(self, shift: complex, B: np.ndarray, accuracy: float) -> np.ndarray:
        held = self._held(B)
        solve, precise = self._solver(shift, held), self._system(held)[0]
        x = solve(B[held])
        for _ in range(3 * (accuracy < 1e-6)):
            x += solve(B[held] - shift * x + precise @ x)
        return self._spread(held, x)

    def steady(self, before: Solution | None) -> Solution:
        held = self.neutral
        solve, precise = self._solver(0, held), self._system(held)[0]
        trace = np.diag(self.weights)[held]
        x = solve(np.arange(len(trace)) == 0)
        x /= trace @ x
        for _ in range(12):
            x += (change := solve(precise @ x))
            if np.linalg.norm(change) < 1e-14 * np.linalg.norm(x):
                break
        mode = self.random()[held]
        for _ in range(3):
            mode = solve(mode)
            mode -= x * (trace @ mode)
            gap = 1 / np.linalg.norm(mode)
            mode *= gap
        resolved = np.linalg.norm(mode + solve(precise @ mode)) < _RESOLVED
        rounding = float(np.finfo(np.longdouble).eps * np.linalg.norm(abs(precise) @ abs(x))) / gap
        doubt = 2 * change + mode * np.copysign(rounding, np.vdot(mode, change).real)
        state, doubt, mode = (hermitian(self._spread(held, each)) for each in (x, doubt, mode))
        return Solution(state / self.trace(state).real, doubt if resolved else None, mode, gap)


def _bands(matrix: np.ndarray) -> dict[int, np.ndarray]:
    """For each k that has any, matrix[i, i + k] by i, in extended precision."""
    rows, columns = np.nonzero(matrix)
    bands = {}
    for k in np.unique(columns - rows).tolist():
        bands[k] = np.zeros(len(matrix), np.clongdouble)
        bands[k][max(-k, 0) : len(matrix) - max(k, 0)] = matrix.diagonal(k)
    return bands


def _lu(matrix: Any) -> Any:
    return splu(matrix, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=1e-3, options={"SymmetricMode": True})
