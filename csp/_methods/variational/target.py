"""The exact result of a layer of on-site gates, known through its overlaps with coherent states.

Gates on different modes commute, so <beta|U|alpha> is a product over the modes of Fock sums.
"""

import numpy as np

from csp._methods.variational import pairing, products
from csp._methods.variational.layers import Layer
from csp._methods.variational.levels import Levels, windows
from csp._support.checks import EPS
from csp._support.compiled import kernel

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
        self._held: tuple[Levels, np.ndarray, float] | None = None
        if len(self.pumped):  # their vectors cost the most, so the certificate's serve the fit too
            self._held = self._exact_vectors(self.A)
            self.levels, self._evolved, _ = self._held
        else:
            low, high = windows(self.A, max(_LEAST_FIT_TAIL, 4 - np.log(goal)))
            self.levels = Levels(low, high, _strides(self.A, self.kappa), len(A))
            self._evolved = self._after_kerr(self.levels)
        self._kets = products.as_kets(self._evolved)

    def restore(self, c: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the turned frame back to the laboratory."""
        return c * np.exp(-1j * (self.kappa @ self.centre**2)), B * self.final_turn

    def overlaps(self, bras: np.ndarray) -> np.ndarray:
        """<B_k|phi_i>, from `self.levels.bras(B)`."""
        return products.overlaps(bras, self._kets, len(self.A)) @ self.columns

    def slopes(self, bras: np.ndarray, B: np.ndarray, c: np.ndarray) -> np.ndarray:
        """sum_i conj(c_ki) <B_k|(a_j - B_kj)|phi_i>."""
        return products.slopes(bras, B, c.conj() @ self.columns.T, self.levels.n, self._kets)

    def mean_fields(self) -> np.ndarray:
        """Where each branch would go on its own."""
        moved = self.A * np.exp(2j * self.kappa * (abs(self.A) ** 2 + 0.5 - self.centre))
        for j in self.pumped:
            bras = self._evolved[:, j]
            moved[:, j] = (bras[:, :-1] * bras[:, 1:].conj()) @ np.sqrt(self.levels.n[j, 1:])
        return moved

    def exact_grams(self, B: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, float]:
        """<UA|UA>, <B|UA> and <B|B>, and how far any of the vectors behind them is from the true one.

        All three come from the same vectors. Errors in those then add to a distance itself, and only the
        rounding of the sums sits under its square root.
        """
        levels, evolved, leak = self._exact_vectors(B)
        fitted, exact_kets = levels.bras(B), products.as_kets(evolved)
        top = (levels.low + levels.count).astype(float)
        tails = (2 * len(top) * np.exp(-_CERTIFICATE_TAIL)) ** 0.5
        # Each vector's phases are n arg(alpha) and kappa n^2, known to a few roundings.
        rounding = 8 * EPS * (top @ (4 + abs(self.kappa) * top))
        return (
            products.overlaps(evolved, exact_kets, len(self.A)),
            products.overlaps(fitted, exact_kets, len(self.A)),
            products.overlaps(fitted, products.as_kets(fitted), len(B)),
            tails + rounding + leak,
        )

    def _exact_vectors(self, B: np.ndarray) -> tuple[Levels, np.ndarray, float]:
        """Levels that hold A and B, the bras of the U|A_k> on them, and a bound on what leaks out of them."""
        low, high = windows(np.concatenate([self.A, B]), _CERTIFICATE_TAIL)
        stride = np.ones(len(low), np.int64)
        if not len(self.pumped):
            levels = Levels(low, high, stride, len(self.A) + len(B))
            return levels, self._after_kerr(levels), 0.0
        if self._held and self._held[0].cover(low, high):
            return self._held
        spare = 8
        while True:
            start = (
                np.maximum(low - spare, 0) // 8 * 8
            )  # round windows repeat, and so find their spectra cached
            levels = Levels(start, (high + spare + 7) // 8 * 8, stride, len(self.A) + len(B))
            evolved, leak = self._after_pairing(levels)
            if leak < 10 * pairing.NEGLIGIBLE_LEAK * len(self.pumped) or spare > _MOST_SPARE_LEVELS / 2:
                return levels, evolved, leak
            spare *= 3

    def _after_kerr(self, levels: Levels) -> np.ndarray:
        return _with_kerr_phases(levels.bras(self.A), levels.n, self.kappa, self.centre)

    def _after_pairing(self, levels: Levels) -> tuple[np.ndarray, float]:
        bras, leaks = self._after_kerr(levels), 0.0
        for j in self.pumped:
            gate = self.layer.kappa[j], self.layer.theta[j], abs(self.layer.pairing[j])
            kets, leak = pairing.apply(*gate, levels.low[j], bras[:, j].conj())
            bras[:, j], leaks = kets.conj(), leaks + leak
        return bras, leaks


@kernel("c16[:, :, ::1](c16[:, :, ::1], f8[:, ::1], f8[::1], f8[::1])")
def _with_kerr_phases(bras: np.ndarray, n: np.ndarray, kappa: np.ndarray, centre: np.ndarray) -> np.ndarray:
    """The bras after exp(i kappa (n - centre)^2), in place."""
    phases = np.empty(n.shape[1], np.complex128)
    for j in range(len(n)):
        for i in range(len(phases)):
            angle = kappa[j] * (n[j, i] - centre[j]) ** 2
            phases[i] = complex(np.cos(angle), -np.sin(angle))
        for k in range(len(bras)):
            for i in range(len(phases)):
                bras[k, j, i] *= phases[i]
    return bras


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
