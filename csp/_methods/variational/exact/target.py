"""The exact result of a layer of on-site gates, known through its overlaps with coherent states.

Gates on different modes commute, so <beta|U|alpha> is a product over the modes of Fock sums.
"""

import math
from typing import NamedTuple

import numpy as np

from csp._methods.variational.exact import frame, pairing, products, windows
from csp._methods.variational.exact.levels import Levels
from csp._methods.variational.layers import Layer
from csp._support.compiled import kernel, row_norms
from csp._support.simd.lanes import LANES, constant, load, multiply, store
from csp._support.simd.panels import PANELS

_PUMPED_TAIL = 56.0  # a weight of exp(-tail) outside the window costs its root, since a pump can move it in
_MOST_SPARE_LEVELS = 2000


class Kets(NamedTuple):
    """The U|A_k> on some levels, to within a distance `leak`."""

    levels: Levels
    vectors: np.ndarray
    leak: float = 0.0


class Target:
    """phi_i = U sum_k columns[k, i] |A_k>, for one pure state or for each eigenvector of a mixture.

    The squared norms of the columns sum to 1, and say how much each counts in the fit. Amplitudes are in the
    turned frame.
    """

    def __init__(self, columns: np.ndarray, A: np.ndarray, layer: Layer, goal: float) -> None:
        """`goal` is the loss that the fit aims for, which sets how exact its overlaps must be."""
        self.columns, self.sizes, self.layer, self.goal = columns, row_norms(columns), layer, goal
        turned = frame.turned(A, self.sizes, layer.kappa, layer.theta, layer.pairing)
        self.A, self.turn, self.final_turn, self._centre, self._phase = turned
        if layer.pumped:
            self._kets = self._pumped_kets(self.A)
        else:
            self._kets = self._kerr_kets(windows.for_fitting(self.A, layer.kappa, goal))
        self.levels = self._kets.levels

    def restore(self, c: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """From the turned frame back to the laboratory."""
        return c * self._phase, B * self.final_turn

    def overlaps(self, bras: np.ndarray, count: int) -> np.ndarray:
        """<B_k|phi_i>, from `self.levels.vectors(B)`."""
        return products.overlaps(self.levels, bras, count, self._kets.vectors, self.columns)

    def slopes(self, bras: np.ndarray, B: np.ndarray, c: np.ndarray) -> np.ndarray:
        """sum_i conj(c_ki) <B_k|(a_j - B_kj)|phi_i>."""
        return products.slopes(self.levels, bras, B, c, self._kets.vectors, self.columns)

    def mean_fields(self) -> np.ndarray:
        """Where each branch would go on its own."""
        moved = self.A * np.exp(2j * self.layer.kappa * (abs(self.A) ** 2 + 0.5 - self._centre))
        for j in self.layer.pumped:
            rows = self.levels.rows(j)
            kets = _of_mode(self._kets.vectors, rows)[: len(moved)]
            moved[:, j] = (kets[:, :-1].conj() * kets[:, 1:]) @ np.sqrt(self.levels.n[rows][1:])
        return moved

    def exact_kets(self, B: np.ndarray, negligible: float) -> tuple[Kets, float]:
        """Kets on every level that matters, and a bound on the weight that A or B has outside those."""
        kets, outside = self._kets, windows.weight_outside(self.levels.window, self.A, B)
        if outside <= negligible:
            return kets, outside
        if self.layer.pumped:
            kets = self._pumped_kets(B)
        else:
            kets = self._kerr_kets(windows.holding(self.A, B, math.log(10 * B.shape[1] / negligible)))
        return kets, windows.weight_outside(kets.levels.window, self.A, B)

    def _kerr_kets(self, window: np.ndarray) -> Kets:
        levels = Levels(window)
        vectors, kappa = levels.vectors(self.A), self.layer.unpumped_kappa
        return Kets(levels, _with_kerr_phases(vectors, levels.starts, levels.n, kappa, self._centre))

    def _pumped_kets(self, B: np.ndarray) -> Kets:
        """On a window that also holds B, with as many spare levels as it takes to stop the leak."""
        window, spare = windows.holding(self.A, B, _PUMPED_TAIL), 8
        enough = 10 * pairing.NEGLIGIBLE_LEAK * len(self.layer.pumped)
        while True:
            # Round windows repeat, and so find their spectra cached.
            wider = window.copy()
            wider[0], wider[1] = np.maximum(window[0] - spare, 0) // 8 * 8, (window[1] + spare + 7) // 8 * 8
            kets = self._with_pairing(self._kerr_kets(wider))
            if kets.leak < enough or spare > _MOST_SPARE_LEVELS / 2:
                return kets
            spare *= 3

    def _with_pairing(self, kets: Kets) -> Kets:
        levels, vectors, layer = kets.levels, kets.vectors, self.layer
        leaks = math.sqrt(2 * len(layer.kappa) * math.exp(-_PUMPED_TAIL))
        for j in layer.pumped:
            gate, rows = (layer.kappa[j], layer.theta[j], abs(layer.pairing[j])), levels.rows(j)
            evolved, leak = pairing.apply(*gate, levels.window[0, j], _of_mode(vectors, rows))
            vectors[:, rows] = evolved.reshape(len(vectors), LANES, -1).transpose(0, 2, 1)
            leaks += leak
        return Kets(levels, vectors, leaks)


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
