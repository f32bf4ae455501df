"""The form that the paper's three updates share: |alpha> -> sum_r weights[r] |alpha exp(2 pi i r/K)>.

That multiplies Fock level n by a symbol of period K, the discrete Fourier transform of the weights.
"""

from abc import abstractmethod

import numpy as np
from scipy.special import gammaln, pdtr, pdtrc

from csp._methods.base import Branches, Updater
from csp._problems.gates import Kerr
from csp._problems.maps import rounding_allowance
from csp._states.fock import kerr_phases, log_poisson, window
from csp._states.sums import CoherentSum
from csp._support.checks import EPS

_LOG_TAIL = 80.0  # a Fock weight of exp(-80) is an amplitude below rounding


def branch_bytes(modes: int) -> int:
    """Peak memory per branch: its coefficient and amplitudes, and their copies during a gate."""
    return 80 * (modes + 1)


def children(
    c: np.ndarray, A: np.ndarray, mode: int, weights: np.ndarray, kept: np.ndarray | None
) -> Branches:
    """Build the children with flat indices `kept` (parent * K + r), or all. Weights are (N, K) or (1, K)."""
    K = weights.shape[1]
    parent, r = np.divmod(np.arange(len(c) * K) if kept is None else kept, K)
    A = A.take(parent, axis=0)
    A[:, mode] *= np.exp(2j * np.pi * np.arange(K) / K)[r]
    return c[parent] * (weights[0, r] if len(weights) == 1 else weights[parent, r]), A


def gate_error(
    c: np.ndarray, A: np.ndarray, gate: Kerr, weights: np.ndarray, kept: np.ndarray | None
) -> float:
    """The triangle inequality over each parent's exact error and the discarded children."""
    sizes = (abs(c)[:, None] * abs(weights)).ravel()
    if kept is not None:
        sizes[kept] = 0
    discarded = 0.0 if kept is None else float(sizes.sum())
    errors = _branch_errors(abs(A[:, gate.mode]) ** 2, gate.kappa, weights)
    return float(abs(c) @ errors) + discarded + rounding_allowance(c * abs(weights).sum(axis=1), A)


def _branch_errors(photons: np.ndarray, kappa: float, weights: np.ndarray) -> np.ndarray:
    """||K|alpha> - children||^2 = sum_n Poisson(n) |exp(i kappa n^2) - symbol(n)|^2."""
    K = weights.shape[1]
    low, high = window(photons, _LOG_TAIL)
    width, errors = int((high - low).max()), np.empty(len(photons))
    size = max(1, 500_000 // max(width, K))
    for start in range(0, len(photons), size):
        rows = slice(start, start + size)
        # Dim branches all start at level 0 and share one row of levels.
        n = (low[rows, None] if low[rows].any() else np.zeros((1, 1), int)) + np.arange(width)
        symbol = K * np.fft.ifft(weights if len(weights) == 1 else weights[rows])
        gaps = abs(kerr_phases(kappa, n) - np.take_along_axis(symbol, n % K, axis=1))
        errors[rows] = (np.exp(log_poisson(n, photons[rows, None])) * gaps**2).sum(axis=1)
    # The Poisson weights come from logarithms of size n log n, and so carry that many roundings.
    return np.sqrt(errors * (1 + 100 * EPS * high) + 8 * np.exp(-_LOG_TAIL))


def best_windows(photons: np.ndarray, K: int) -> np.ndarray:
    """First level of the K likeliest: the least n0 with Poisson(n0 + K) <= Poisson(n0)."""
    log_photons = K * np.log(np.maximum(photons, 1e-300))
    low, high = np.maximum(photons - K, 0).astype(int), photons.astype(int) + 1
    while (low < high).any():
        middle = (low + high) // 2
        enough = gammaln(middle + K + 1) - gammaln(middle + 1) >= log_photons
        low, high = np.where(enough, low, np.minimum(middle + 1, high)), np.where(enough, middle, high)
    return low


def points_needed(photons: float, error: float) -> int:
    """The fewest orbit points whose window leaves a 2-norm error of at most `error`."""
    mean, tail = np.array([photons]), max(error**2 / 4, 1e-60)  # outside, a phase is off by at most 2
    low, high = window(mean, -np.log(min(tail, 0.1) / 2))
    fewest, most = 1, int(high[0] - low[0])
    while fewest < most:
        K = (fewest + most) // 2
        start = best_windows(mean, K)[0]
        outside = pdtrc(start + K - 1, photons) + (pdtr(start - 1, photons) if start else 0)
        fewest, most = (fewest, K) if outside <= tail else (K + 1, most)
    return fewest


def exact_weights(alpha: np.ndarray, kappa: float, K: int) -> np.ndarray:
    """Weights whose symbol is exactly exp(i kappa n^2) on each branch's K likeliest levels."""
    starts, index = np.unique(best_windows(abs(alpha) ** 2, K), return_inverse=True)
    levels = starts[:, None] + (np.arange(K) - starts[:, None]) % K
    weights = np.fft.fft(kerr_phases(kappa, levels)) / K
    return weights if len(starts) == 1 else weights[index]


class WeakKerrUpdater(Updater):
    """Gate by gate: weigh the children, choose the survivors, and build only those."""

    @abstractmethod
    def choose(self, c: np.ndarray, A: np.ndarray, gate: Kerr) -> tuple[np.ndarray, np.ndarray | None]:
        """The weights, and the flat indices of the children to keep (None for all)."""

    def start_monitor(self) -> None:
        self.monitor = []

    def apply(self, c: np.ndarray, A: np.ndarray, layer: list[Kerr]) -> Branches:
        for gate in layer:
            weights, kept = self.choose(c, A, gate)
            if self.accounting:
                self.error += gate_error(c, A, gate, weights, kept)
            after = children(c, A, gate.mode, weights, kept)
            if self.monitor is not None:
                self.monitor.append(_discrepancy((c, A), after, gate))
            c, A = after
        return c, A


def _discrepancy(before: Branches, after: Branches, gate: Kerr) -> float:
    """The paper's step II(d): distance from the general-Kerr update, both states normalised."""
    from csp._states.pairs import cross_sum

    c, A = before
    alpha = A[:, gate.mode]
    K = points_needed(abs(alpha).max() ** 2, 1e-10)
    general = children(c, A, gate.mode, exact_weights(alpha, gate.kappa, K), None)
    norms = CoherentSum(*before).norm() * CoherentSum(*after).norm()
    return float(np.sqrt(max(0, 2 - 2 * cross_sum(*general, *after).real / norms))) if norms else 2**0.5
