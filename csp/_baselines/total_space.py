"""The Fock states with at most `cutoff` photons in all."""

from functools import cached_property
from math import comb

import numpy as np
from scipy import sparse
from scipy.special import gammaln

from csp._interface.solver import memory


def count_states(modes: int, cutoff: int) -> int:
    return min(comb(modes + cutoff, modes), 10**100) if cutoff >= 0 else 0


def by_rows(values: np.ndarray, ket: np.ndarray) -> np.ndarray:
    """A diagonal operator on one ket, or on kets side by side."""
    return (values * ket.T).T


class TotalSpace:
    """States are ordered by total photon number, so the `below` states under the cutoff come first.

    A state with photons in mode j is `raised[j, s]` for just one such s. So no table needs a row for every
    state, which at 1,000 modes is 500 times as many.
    """

    def __init__(self, modes: int, cutoff: int) -> None:
        size, below = count_states(modes, cutoff), count_states(modes, cutoff - 1)
        what = f"{size:.3g} Fock states of up to {cutoff} photons"
        memory.require(400 * size + 150 * below * modes, what, "lower the cutoff")
        self.modes, self.cutoff, self.size, self.below = modes, cutoff, size, below
        self.starts = [count_states(modes, total - 1) for total in range(cutoff + 2)]  # of each shell
        self.totals = np.repeat(np.arange(cutoff + 1), np.diff(self.starts))
        self.edge = self.starts[max(cutoff - 1, 1)]  # two shells, since squeezing fills every other one
        self.photons, self.raised = self._enumerate()
        self.roots = np.sqrt(self.photons + 1.0)

    def _enumerate(self) -> tuple[np.ndarray, np.ndarray]:
        """For each mode and state below the cutoff: its photons, and the state with one more.

        With s_j photons in the modes up to j, a state's index is sum_j C(s_j + j, j + 1).
        """
        m = self.modes
        table = np.array([[comb(s + j, j + 1) for s in range(self.cutoff + 1)] for j in range(m)])
        sums, rest = np.empty((m, self.below), np.int32), np.arange(self.below)
        for j in reversed(range(m)):
            sums[j] = np.searchsorted(table[j], rest, side="right") - 1
            rest = rest - table[j, sums[j]]
        gains = np.take_along_axis(np.diff(table), sums, axis=1)
        raised = np.arange(self.below) + np.cumsum(gains[::-1], axis=0)[::-1]
        return np.diff(sums, axis=0, prepend=0), raised

    @cached_property
    def lowering(self) -> sparse.csr_array:
        """All the a_j stacked: one product lowers every mode, so H never has to be stored."""
        rows = self.modes * self.below
        entries = (self.roots.ravel() + 0j, self.raised.ravel(), np.arange(rows + 1))
        return sparse.csr_array(entries, shape=(rows, self.size))

    @cached_property
    def raising(self) -> sparse.csc_array:
        return self.lowering.T

    @cached_property
    def ladders(self) -> list[np.ndarray]:
        """For each mode, columns of states that differ only in its level; -1 is beyond the cutoff.

        States at the cutoff with that mode empty are on no ladder.
        """
        found = []
        for photons, raised in zip(self.photons, self.raised, strict=True):
            up = np.append(raised, -1)
            rungs = [np.flatnonzero(photons == 0)]
            for _ in range(self.cutoff):
                rungs.append(up[np.minimum(rungs[-1], self.below)])
            found.append(np.array(rungs))
        return found

    @cached_property
    def occupations(self) -> np.ndarray:
        """The whole table, (modes, size)."""
        memory.require(2 * self.modes * self.size, "the table of occupations", "lower the cutoff")
        table = np.zeros((self.modes, self.size), np.int16)
        np.put_along_axis(table, self.raised, self.photons + 1, axis=1)
        return table

    def summed(self, weights: np.ndarray, power: int = 1) -> np.ndarray:
        """sum_j weights_j n_j^power for each state."""
        terms = weights[:, None] * (self.photons + 1.0) ** power
        return np.bincount(self.raised.ravel(), terms.ravel(), self.size)

    def ket(self, c: np.ndarray, A: np.ndarray, first: int = 0) -> np.ndarray:
        """sum_k c[k] |A[k]>, or one such ket for each column of c.

        If A covers only some modes, from `first` on, the result is their factor of a product state.
        """
        total = np.zeros((self.size, *c.shape[1:]), complex)
        levels = np.arange(1, self.cutoff + 1)
        count = max(1, 200_000 // self.size)
        for start in range(0, len(c), count):
            block = A[start : start + count] + 0j
            logs = np.tile(-0.5 * (abs(block) ** 2).sum(axis=1), (self.size, 1)) + 0j
            for mode, alpha in enumerate(np.where(block == 0, 1e-300, block).T, first):
                powers = np.outer(levels, np.log(alpha)) - 0.5 * gammaln(levels + 1)[:, None]
                logs[self.raised[mode]] += powers[self.photons[mode]]
            total += np.exp(logs) @ c[start : start + count]
        return total

    def lower(self, ket: np.ndarray, mode: int) -> np.ndarray:
        out = np.zeros_like(ket)
        out[: self.below] = by_rows(self.roots[mode], ket[self.raised[mode]])
        return out

    def lowered(self, modes: tuple[int, ...]) -> tuple[np.ndarray, np.ndarray]:
        """With one a for each entry of `modes`, (a...a ket)[s] = factors[s] ket[sources[s]]."""
        sources = np.arange(self.starts[max(0, self.cutoff + 1 - len(modes))])
        factors = np.ones(len(sources))
        for mode in modes:
            factors = factors * self.roots[mode, sources]
            sources = self.raised[mode, sources]
        return sources, factors
