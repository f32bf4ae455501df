"""The exact result of a Kerr layer, known through its overlaps with coherent states.

Kerr gates on different modes commute, so <beta|K|alpha> is a product over modes of Fock sums.
"""

from collections.abc import Callable

import numpy as np

from csp._methods.variational.levels import Levels
from csp._states.fock import window
from csp._support import memory
from csp._support.checks import EPS
from csp._support.compiled import blocks, kernel, run_tasks

_FIT_TAIL = 23.0  # -log of the Fock weight left out while fitting
_CERTIFICATE_TAIL = 56.0
_BLOCK_ENTRIES = 250_000  # per-mode factors held at once, to stay in cache

_window = kernel("UniTuple(i8[:, ::1], 2)(f8[:, ::1], f8)")(window)


class Target:
    """phi = exp(i sum_j kappa_j (n_j - centre_j)^2) sum_k c_k |A_k>, a unit vector.

    Amplitudes are turned so that the mean field is real and positive. The rest of exp(i kappa n^2) is a
    rotation and a phase, which `restore` applies exactly, so nothing here grows with the photon number.
    """

    def __init__(self, c: np.ndarray, A: np.ndarray, kappa: np.ndarray, shares: np.ndarray) -> None:
        """`shares` says how much of the state each branch carries; they sum to 1."""
        mean = shares @ A
        self.c, self.kappa, self.turn = c, kappa, np.exp(1j * np.angle(mean))
        self.A = A / self.turn
        photons = abs(A) ** 2
        self.span = photons.min(axis=0), photons.max(axis=0)
        self.centre = shares @ photons + 0.5
        low, high = _window(np.array(self.span), _FIT_TAIL)
        self.levels = self._levels(low[0], high[1], self._strides())
        self.kets = np.ascontiguousarray(self._evolved(self.levels).transpose(0, 2, 1))

    def _strides(self) -> np.ndarray:
        """A sum over every s-th level also counts copies turned by 2 pi/s. Narrow states miss those."""
        dimmest, brightest = self.span
        if dimmest.max() < 25:
            return np.ones(len(dimmest), int)
        width = np.sqrt(1 / np.maximum(dimmest, 1e-9) + 4 * self.kappa**2 * brightest)
        reach = (
            2 * abs(np.angle(self.A)).max(axis=0) + 4 * abs(self.kappa) * (brightest - dimmest) + 12 * width
        )
        return np.maximum(1, 2 * np.pi / reach).astype(int)

    def _levels(self, low: np.ndarray, high: np.ndarray, stride: np.ndarray) -> Levels:
        count = int(((high - low) // stride).max()) + 1
        memory.require(100 * self.A.size * count, f"a Fock window of {count} levels", "use fewer branches")
        return Levels(low, stride, count, self.centre)

    def _evolved(self, levels: Levels) -> np.ndarray:
        phases = np.exp(1j * self.kappa[:, None] * (levels.n - self.centre[:, None]) ** 2)
        return levels.vectors(self.A).conj() * phases[:, None, :]

    def restore(self, c: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the turned frame back to the laboratory."""
        return c * np.exp(-1j * (self.kappa @ self.centre**2)), B * self.final_turn()

    def final_turn(self) -> np.ndarray:
        return self.turn * np.exp(2j * self.kappa * self.centre)

    def overlaps(self, B: np.ndarray) -> np.ndarray:
        """<B_k|phi>."""
        return self._by_blocks(B, lambda rows: (self.levels.vectors(rows) @ self.kets).prod(axis=0) @ self.c)

    def tangents(self, B: np.ndarray) -> np.ndarray:
        """Column 0 is <B_k|phi>, and column 1 + j is <B_k|(a_j - B_kj)|phi>."""
        return self._by_blocks(B, lambda rows: _contract(self.levels.vectors(rows, True) @ self.kets, self.c))

    def _by_blocks(self, B: np.ndarray, work: Callable[[np.ndarray], np.ndarray]) -> np.ndarray:
        size = max(4, _BLOCK_ENTRIES // (2 * self.A.size))
        if len(B) <= size:
            return work(B)
        return np.concatenate(
            run_tasks(work, [B[rows] for rows in blocks(len(B), size)], len(B) * self.kets.size)
        )

    def certify(self, d: np.ndarray, B: np.ndarray) -> tuple[float, float]:
        """The factor that gives sum_k d_k |B_k> the norm of phi, and a bound on their distance after it.

        All three inner products come from the same full-window vectors. Errors in those vectors then
        add to the distance itself; only the rounding of the sums sits under the square root.
        """
        photons = abs(np.vstack([self.A, B])) ** 2
        low, high = _window(np.array([photons.min(axis=0), photons.max(axis=0)]), _CERTIFICATE_TAIL)
        levels = self._levels(low[0], high[1], np.ones_like(low[0]))
        exact, fitted = self._evolved(levels), levels.vectors(B).conj()
        exact_norm = _inner(self.c, exact, self.c, exact).real
        fitted_norm, shared = _inner(d, fitted, d, fitted).real, _inner(d, fitted, self.c, exact).real
        scale = float(np.sqrt(max(exact_norm, 0) / fitted_norm)) if fitted_norm > 1e-100 else 1.0
        squared = exact_norm + scale**2 * fitted_norm - 2 * scale * shared
        size, modes = float(abs(self.c).sum() + scale * abs(d).sum()), B.shape[1]
        summation = EPS * (1 + np.sqrt(modes)) * size**2
        tails = np.sqrt(2 * modes * np.exp(-_CERTIFICATE_TAIL))
        # Each vector's phases are n arg(alpha) and kappa n^2, known to a few roundings.
        vectors = 8 * EPS * float((4 * high[1] + abs(self.kappa) * high[1] ** 2.0).sum())
        return scale, float(np.sqrt(max(squared, 0) + summation) + size * (tails + vectors))


def _inner(b: np.ndarray, left: np.ndarray, c: np.ndarray, right: np.ndarray) -> complex:
    """The inner product of two sums of product vectors, each of shape (modes, N, levels)."""
    columns = right.transpose(0, 2, 1)

    def work(rows: slice) -> complex:
        return b[rows].conj() @ (left[:, rows].conj() @ columns).prod(axis=0) @ c

    size = max(4, _BLOCK_ENTRIES // (len(right) * len(c)))
    return complex(sum(run_tasks(work, blocks(len(b), size), len(b) * right.size)))


@kernel("c16[:, ::1](c16[:, :, ::1], c16[::1])", reorder=True)
def _contract(factors: np.ndarray, c: np.ndarray) -> np.ndarray:
    """Products over the modes, and the same with one factor replaced by its slope.

    Running products from both ends do that without dividing by a factor, which may have underflowed.
    """
    modes, N, count = len(factors), factors.shape[1] // 2, len(c)
    out = np.empty((N, modes + 1), np.complex128)
    before, after = np.empty((modes + 1, count), np.complex128), np.empty(count, np.complex128)
    for k in range(N):
        for i in range(count):
            before[0, i], after[i] = c[i], 1
        for j in range(modes):
            old, new, factor = before[j], before[j + 1], factors[j, k]
            for i in range(count):
                new[i] = old[i] * factor[i]
        out[k, 0] = before[modes].sum()
        for j in range(modes - 1, -1, -1):
            total, head, factor, slope = 0j, before[j], factors[j, k], factors[j, N + k]
            for i in range(count):
                total += head[i] * after[i] * slope[i]
            for i in range(count):
                after[i] *= factor[i]
            out[k, j + 1] = total
    return out
