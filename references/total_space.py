"""The Fock states with at most `cutoff` photons in all, and Gaussian gates on them."""

from collections.abc import Callable
from functools import reduce
from math import comb

import numpy as np
from scipy import sparse
from scipy.special import jv

from csp._solvers.interface import memory

from .hamiltonians import Quadratic, coherent_levels


class TotalSpace:
    """States are ordered by total photon number, so those below the cutoff come first."""

    def __init__(self, modes: int, cutoff: int) -> None:
        size = min(comb(modes + cutoff, modes), 10**100)
        below = size * cutoff // (modes + cutoff)
        what = f"{size:.3g} Fock states of up to {cutoff} photons"
        memory.require(size * (12 * modes + 200) + 120 * below * modes, what, "lower the cutoff")
        self.modes, self.cutoff, self.size, self.below = modes, cutoff, size, below
        self.occupations, self.raised = self._enumerate()
        self.totals = self.occupations.sum(axis=0, dtype=np.int32)
        self.roots = np.sqrt(self.occupations[:, :below] + 1.0)
        # All the a_j stacked: one product lowers every mode, so H never has to be stored.
        entries = (self.roots.ravel() + 0j, self.raised.ravel(), np.arange(modes * below + 1))
        self.lowering = sparse.csr_array(entries, shape=(modes * below, size))
        self.raising = self.lowering.T

    def _enumerate(self) -> tuple[np.ndarray, np.ndarray]:
        """Occupations (modes, size), and the index of each state below the cutoff with one more photon in j.

        With s_j photons in the modes up to j, a state's index is sum_j C(s_j + j, j + 1).
        """
        m = self.modes
        table = np.array([[comb(s + j, j + 1) for s in range(self.cutoff + 2)] for j in range(m)])
        sums, rest = np.empty((m, self.size), np.int16), np.arange(self.size)
        for j in reversed(range(m)):
            sums[j] = np.searchsorted(table[j], rest, side="right") - 1
            rest = rest - table[j, sums[j]]
        gains = np.take_along_axis(np.diff(table), sums[:, : self.below], axis=1)
        raised = np.arange(self.below) + np.cumsum(gains[::-1], axis=0)[::-1]
        return np.diff(sums, axis=0, prepend=np.int16(0)), raised

    def ket(self, c: np.ndarray, A: np.ndarray) -> np.ndarray:
        total = np.zeros(self.size, complex)
        count = max(1, 200_000 // self.size)
        for start in range(0, len(c), count):
            levels = coherent_levels(A[start : start + count].T, self.cutoff + 1)
            factors = (factor[:, n] for factor, n in zip(levels, self.occupations, strict=True))
            total += c[start : start + count] @ reduce(np.multiply, factors)
        return total

    def lower(self, ket: np.ndarray, mode: int) -> np.ndarray:
        out = np.zeros_like(ket)
        out[: self.below] = self.roots[mode] * ket[self.raised[mode]]
        return out

    def evidence(self, ket: np.ndarray, norm: float) -> dict[str, float]:
        weights = abs(ket) ** 2 / norm
        return {
            "norm": np.sqrt(norm * weights.sum()),
            "lost_weight": max(0, 1 - weights.sum()),
            # Two shells, since squeezing fills only every other one.
            "cutoff_weight": weights[self.totals >= max(self.cutoff - 1, 1)].sum(),
        }

    def propagator(self, H: Quadratic) -> Callable[[np.ndarray], np.ndarray]:
        """exp(-iH) as a Chebyshev series between safe bounds on the spectrum."""
        omega, n = np.linalg.eigvalsh(H.K), self.cutoff
        margin = 2 * np.linalg.norm(H.eta) * np.sqrt(n) + 1e-3
        if H.pairing.any():
            margin += np.linalg.norm(H.pairing, 2) * (n + self.modes / 2)
        low, high = n * min(omega[0], 0) - margin, n * max(omega[-1], 0) + margin
        centre, radius = (high + low) / 2, (high - low) / 2
        orders = np.arange(int(radius + 12 * radius ** (1 / 3)) + 20)
        series = np.exp(-1j * centre) * (2 - (orders == 0)) * (-1j) ** (orders % 4) * jv(orders, radius)
        series = series[: max(2, np.flatnonzero(abs(series) > 1e-13)[-1] + 1)]
        twice = self._action(
            Quadratic(*(2 / radius * part for part in (H.K, H.pairing, H.eta))), 2 * centre / radius
        )

        def apply(ket: np.ndarray) -> np.ndarray:
            previous, current = ket, twice(ket) / 2
            total = series[0] * previous + series[1] * current
            for weight in series[2:]:
                previous, current = current, twice(current) - previous
                total += weight * current
            return total

        return apply

    def _action(self, H: Quadratic, shift: float) -> Callable[[np.ndarray], np.ndarray]:
        """ket -> (H - shift) ket."""
        driven, paired, below = H.eta.any(), H.pairing.any(), self.below
        mixing = np.block([[H.K, H.eta[:, None]], [H.eta.conj(), 0]]) if driven else H.K
        if paired:
            pairs = sparse.hstack([sparse.eye_array(below), sparse.csr_array((below, self.size - below))])
            pairs = self.raising @ sparse.kron(H.pairing / 2, pairs) @ sparse.vstack(self._raisers())
            pairs = (pairs + pairs.conj().T).tocsr()

        def apply(ket: np.ndarray) -> np.ndarray:
            lowered = self.lowering @ ket
            mixed = mixing @ (np.concatenate([lowered, ket[:below]]) if driven else lowered).reshape(
                -1, below
            )
            out = self.raising @ mixed[: self.modes].ravel() - shift * ket
            if driven:
                out[:below] += mixed[-1]
            return out + pairs @ ket if paired else out

        return apply

    def _raisers(self) -> list[sparse.csr_array]:
        columns, shape = np.arange(self.below), (self.size, self.size)
        return [
            sparse.csr_array((x, (rows, columns)), shape)
            for x, rows in zip(self.roots, self.raised, strict=True)
        ]
