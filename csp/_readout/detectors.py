"""One mode as a detector sees it: a finite basis that holds the state, and a measurement in that basis."""

import numpy as np

from csp._states.fock import log_fock_amplitude, window

_MARGIN = 8.5  # a coherent wavefunction is below rounding this far from its centre
_LOG_TAIL = 72.0  # the same for a Poisson distribution


def choose(weights: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """A column for each row, by its weights."""
    totals = np.cumsum(weights, axis=1)
    return (totals < rng.random((len(totals), 1)) * totals[:, -1:]).sum(axis=1)


class Counter:
    """Counts photons. Its basis is the number states that these amplitudes reach."""

    def __init__(self, alpha: np.ndarray) -> None:
        lows, highs = window(abs(alpha) ** 2, _LOG_TAIL)
        self.alpha, self.lowest, self.size = alpha, int(lows.min()), int(highs.max() - lows.min())

    def photons(self) -> np.ndarray:
        return self.lowest + np.arange(self.size)

    def branches(self) -> np.ndarray:
        """<n|alpha_k>."""
        return np.exp(log_fock_amplitude(self.photons()[:, None], self.alpha))

    def measure(
        self, kets: np.ndarray, orbitals: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """An outcome for each row of `kets`, and the amplitude of each orbital at that outcome."""
        chosen = choose(kets.real**2 + kets.imag**2, rng)
        return self.lowest + chosen, orbitals[chosen]


class Homodyne:
    """Measures X. Its basis is the plane waves in a box that is wide enough for these amplitudes."""

    def __init__(self, alpha: np.ndarray) -> None:
        self.x, self.p = np.sqrt(2) * alpha.real, np.sqrt(2) * alpha.imag
        self.left, self.length = self.x.min() - _MARGIN, np.ptp(self.x) + 2 * _MARGIN
        self.size = int((np.ptp(self.p) + 2 * _MARGIN) * self.length / (2 * np.pi)) + 1
        self.spacing = 2 * np.pi / self.length

    def _momenta(self) -> np.ndarray:
        return self.p.min() - _MARGIN + self.spacing * np.arange(self.size)

    def branches(self) -> np.ndarray:
        """<p|alpha_k> at the box's momenta, with x measured from its left edge."""
        gap = self._momenta()[:, None] - self.p
        phase = -(self.x - self.left) * gap + self.p * (self.left - self.x / 2)
        return np.sqrt(self.spacing) * np.pi**-0.25 * np.exp(-0.5 * gap**2 + 1j * phase)

    def number_states(self, count: int) -> np.ndarray:
        """<p|n> likewise: (-i)^n times Hermite's functions, whose scale is kept apart as a logarithm."""
        p, out = self._momenta(), np.empty((self.size, count))
        before, now, scale = 0 * p, np.ones(self.size), -(p**2) / 2
        for n in range(count):
            out[:, n] = now * np.exp(scale)
            following = (np.sqrt(2) * p * now - np.sqrt(n) * before) / np.sqrt(n + 1)
            size = np.hypot(now, following)
            before, now, scale = now / size, following / size, scale + np.log(size)
        phases = np.exp(1j * (self.left * p[:, None] - np.pi / 2 * np.arange(count)))
        return np.sqrt(self.spacing) * np.pi**-0.25 * out * phases

    def measure(
        self, kets: np.ndarray, orbitals: np.ndarray, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        """A shifted grid is a complete basis too, so a uniform shift plus a grid point is exact."""
        shift = rng.random(len(kets))
        values = np.fft.ifft(kets * self._waves(shift))
        cells = choose(values.real**2 + values.imag**2, rng) + shift
        return self.left + cells * self.length / self.size, self._waves(cells) @ orbitals

    def _waves(self, cells: np.ndarray) -> np.ndarray:
        """Each plane wave at these positions, up to a phase common to all. Positions are in grid cells."""
        waves = np.empty((len(cells), self.size), complex)
        waves[:, 0], waves[:, 1:] = 1, np.exp(2j * np.pi * cells / self.size)[:, None]
        return np.cumprod(waves, axis=1, out=waves)


Detector = Counter | Homodyne
