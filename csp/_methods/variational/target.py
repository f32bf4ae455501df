"""The exact result of a layer of on-site gates, known through its overlaps with coherent states.

Gates on different modes commute, so <beta|U|alpha> is a product over the modes of Fock sums.
"""

import math

import numpy as np

from csp._methods.variational import pairing, products
from csp._methods.variational.layers import Layer
from csp._methods.variational.levels import Levels, windows
from csp._support.checks import EPS
from csp._support.compiled import kernel
from csp._support.simd.lanes import LANES, constant, load, multiply, store
from csp._support.simd.panels import PANELS

# Windows of Fock levels leave out a weight of exp(-tail).
_LEAST_FIT_TAIL, _CERTIFICATE_TAIL = 21.0, 56.0
_MOST_SPARE_LEVELS = 2000


class Target:
    """phi_i = U sum_k columns[k, i] |A_k>, for one pure state or for each eigenvector of a mixture.

    The squared norms of the columns sum to 1, and say how much each counts in the fit.

    The fit works in a turned frame. A Kerr mode is turned so that its mean field is real, and U there is
    exp(i kappa (n - centre)^2). The rest of its gate is a rotation and a phase, which `restore` applies
    exactly, so nothing grows with the photon number. A pumped mode is turned so that its pairing is real.
    """

    def __init__(self, columns: np.ndarray, A: np.ndarray, layer: Layer, goal: float) -> None:
        """`goal` is the loss that the fit aims for, which sets how exact its overlaps must be."""
        self.columns, self.layer, self.pumped = columns, layer, layer.pairing.nonzero()[0]
        self.sizes = row_norms(columns)
        frame = _frame(A, self.sizes, layer.kappa, layer.theta, layer.pairing)
        self.A, self.turn, self.final_turn, self.centre, self.kappa = frame
        self.goal, self._leak = goal, 0.0
        if len(self.pumped):  # their vectors cost the most, so the certificate's serve the fit too
            self.levels, self._kets, self._leak = self._pumped_vectors(*windows(self.A, _CERTIFICATE_TAIL))
        else:
            low, high = windows(self.A, max(_LEAST_FIT_TAIL, 4 - math.log(goal)))
            self.levels = Levels(low, high, _strides(self.A, self.kappa), len(A))
            self._kets = self._after_kerr(self.levels)

    def restore(self, c: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the turned frame back to the laboratory."""
        return c * np.exp(-1j * (self.kappa @ self.centre**2)), B * self.final_turn

    def overlaps(self, bras: np.ndarray, count: int) -> np.ndarray:
        """<B_k|phi_i>, from `self.levels.vectors(B)`."""
        return products.overlaps(self.levels, bras, count, self._kets, self.columns)

    def slopes(self, bras: np.ndarray, B: np.ndarray, c: np.ndarray) -> np.ndarray:
        """sum_i conj(c_ki) <B_k|(a_j - B_kj)|phi_i>."""
        return products.slopes(self.levels, bras, B, c, self._kets, self.columns)

    def mean_fields(self) -> np.ndarray:
        """Where each branch would go on its own."""
        moved = self.A * np.exp(2j * self.kappa * (abs(self.A) ** 2 + 0.5 - self.centre))
        for j in self.pumped:
            rows = self.levels.rows(j)
            kets = _of_mode(self._kets, rows)[: len(moved)]
            moved[:, j] = (kets[:, :-1].conj() * kets[:, 1:]) @ np.sqrt(self.levels.n[rows][1:])
        return moved

    def exact_grams(
        self, c: np.ndarray, d: np.ndarray, B: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """<phi|phi>, <psi|phi> and <psi|psi> for phi = UA c and psi = B d, and how far any of the vectors behind them is from the true one.

        All three come from the same vectors. Errors in those then add to a distance itself, and only the
        rounding of the sums sits under its square root.
        """
        levels, exact, leak = self._exact_vectors(B)
        fitted = levels.vectors(B)
        top = levels.high.astype(float)
        tails = (2 * len(top) * np.exp(-_CERTIFICATE_TAIL)) ** 0.5
        # Each vector's phases are n arg(alpha) and kappa n^2, known to a few roundings.
        rounding = 8 * EPS * (top @ (4 + abs(self.kappa) * top))
        one = c.conj().T @ products.overlaps(levels, exact, len(c), exact, c, True)
        two = d.conj().T @ products.overlaps(levels, fitted, len(d), fitted, d, True)
        return (
            one + one.conj().T,
            d.conj().T @ products.overlaps(levels, fitted, len(d), exact, c),
            two + two.conj().T,
            tails + rounding + leak,
        )

    def _exact_vectors(self, B: np.ndarray) -> tuple[Levels, np.ndarray, float]:
        """Levels that hold A and B, the U|A_k> on them, and a bound on what leaks out of them."""
        low, high = windows(np.concatenate([self.A, B]), _CERTIFICATE_TAIL)
        if not len(self.pumped):
            levels = Levels(low, high, np.ones(len(low), np.int64), len(self.A) + len(B))
            return levels, self._after_kerr(levels), 0.0
        if self.levels.cover(low, high):
            return self.levels, self._kets, self._leak
        return self._pumped_vectors(low, high)

    def _pumped_vectors(self, low: np.ndarray, high: np.ndarray) -> tuple[Levels, np.ndarray, float]:
        spare, stride = 8, np.ones(len(low), np.int64)
        while True:
            # Round windows repeat, and so find their spectra cached.
            start, end = np.maximum(low - spare, 0) // 8 * 8, (high + spare + 7) // 8 * 8
            levels = Levels(start, end, stride, 2 * len(self.A))
            evolved, leak = self._after_pairing(levels)
            if leak < 10 * pairing.NEGLIGIBLE_LEAK * len(self.pumped) or spare > _MOST_SPARE_LEVELS / 2:
                return levels, evolved, leak
            spare *= 3

    def _after_kerr(self, levels: Levels) -> np.ndarray:
        return _with_kerr_phases(levels.vectors(self.A), levels.starts, levels.n, self.kappa, self.centre)

    def _after_pairing(self, levels: Levels) -> tuple[np.ndarray, float]:
        vectors, leaks = self._after_kerr(levels), 0.0
        for j in self.pumped:
            rows, gate = (
                levels.rows(j),
                (self.layer.kappa[j], self.layer.theta[j], abs(self.layer.pairing[j])),
            )
            kets, leak = pairing.apply(*gate, levels.low[j], _of_mode(vectors, rows))
            vectors[:, rows] = kets.reshape(len(vectors), LANES, -1).transpose(0, 2, 1)
            leaks += leak
        return vectors, leaks


def _of_mode(vectors: np.ndarray, rows: slice) -> np.ndarray:
    """A row for each branch, and then rows of zeros for the rest of the last panel."""
    return vectors[:, rows].transpose(0, 2, 1).reshape(len(vectors) * LANES, -1)


@kernel(f"{PANELS}({PANELS}, i8[::1], f8[::1], f8[::1], f8[::1])")
def _with_kerr_phases(
    vectors: np.ndarray, starts: np.ndarray, n: np.ndarray, kappa: np.ndarray, centre: np.ndarray
) -> np.ndarray:
    """The vectors after exp(i kappa (n - centre)^2), in place."""
    for j in range(len(kappa)):
        for row in range(starts[j], starts[j + 1]):
            angle = kappa[j] * (n[row] - centre[j]) ** 2
            phase = constant(complex(np.cos(angle), np.sin(angle)))
            for panel in range(len(vectors)):
                store(vectors, panel, row, multiply(phase, load(vectors, panel, row)))
    return vectors


@kernel("f8[::1](c16[:, :])")
def row_norms(c: np.ndarray) -> np.ndarray:
    out = np.zeros(len(c))
    for k in range(len(c)):
        for i in range(c.shape[1]):
            out[k] += c[k, i].real ** 2 + c[k, i].imag ** 2
        out[k] = np.sqrt(out[k])
    return out


_FRAME = "Tuple((c16[:, ::1], c16[::1], c16[::1], f8[::1], f8[::1]))"


@kernel(f"{_FRAME}(Array(c16, 2, 'A', readonly=True), f8[::1], f8[::1], f8[::1], c16[::1])")
def _frame(
    A: np.ndarray, sizes: np.ndarray, kappa: np.ndarray, theta: np.ndarray, pairing: np.ndarray
) -> tuple:
    """The turned amplitudes, the turns before and after the layer, the centres, and unpumped Kerr angles."""
    N, modes = A.shape
    turned, centre, diagonal = np.empty((N, modes), np.complex128), np.zeros(modes), np.zeros(modes)
    turn, final_turn = np.empty(modes, np.complex128), np.empty(modes, np.complex128)
    for j in range(modes):
        mean, photons, total = 0j, 0.0, 0.0
        for k in range(N):
            mean += sizes[k] * A[k, j]
            photons += sizes[k] * (A[k, j].real ** 2 + A[k, j].imag ** 2)
            total += sizes[k]
        if pairing[j]:
            turn[j] = final_turn[j] = np.exp(0.5j * np.arctan2(pairing[j].imag, pairing[j].real))
        else:
            centre[j], diagonal[j] = photons / total + 0.5, kappa[j]
            turn[j] = np.exp(1j * np.arctan2(mean.imag, mean.real))
            final_turn[j] = turn[j] * np.exp(1j * (2 * kappa[j] * centre[j] + theta[j]))
        for k in range(N):
            turned[k, j] = A[k, j] * np.conj(turn[j])
    return turned, turn, final_turn, centre, diagonal


@kernel("i8[::1](c16[:, ::1], f8[::1])")
def _strides(A: np.ndarray, kappa: np.ndarray) -> np.ndarray:
    """A sum over every s-th level also counts copies turned by 2 pi/s. Narrow, bright states miss those."""
    strides = np.ones(len(kappa), np.int64)
    for j in range(len(kappa)):
        dimmest, brightest, angle = np.inf, 0.0, 0.0
        for alpha in A[:, j]:
            photons = alpha.real**2 + alpha.imag**2
            dimmest, brightest = min(dimmest, photons), max(brightest, photons)
        if dimmest >= 25:
            for alpha in A[:, j]:
                angle = max(angle, abs(np.arctan2(alpha.imag, alpha.real)))
            width = np.sqrt(1 / dimmest + 4 * kappa[j] ** 2 * brightest)
            reach = 2 * angle + 4 * abs(kappa[j]) * (brightest - dimmest) + 12 * width
            strides[j] = max(1, int(2 * np.pi / reach))
    return strides
