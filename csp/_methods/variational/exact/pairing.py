"""A one-mode gate that makes photon pairs, on a window of Fock levels, with a bound on what leaks out."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import eig_banded

from csp._support.checks import EPS

NEGLIGIBLE_LEAK = 1e-11
# 24 Gauss nodes integrate exp(i w t) over a phase of 16 to within 1e-30.
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(24)
_PHASE_PER_PANEL = 16.0


class _Spectrum(NamedTuple):
    energies: np.ndarray
    vectors: np.ndarray
    exits: np.ndarray  # (1 - P) H on each eigenvector: the two levels beyond either end of the window


@lru_cache(maxsize=64)
def _spectrum(kappa: float, theta: float, pairing: float, low: int, count: int) -> _Spectrum:
    """Of H = pairing (a^dag^2 + a^2)/2 - kappa n^2 - theta n, cut to the window."""
    n = np.arange(low, low + count + 2.0)
    links = pairing / 2 * np.sqrt(n * abs(n - 1))  # <n|H|n - 2>
    bands = np.array([-kappa * n[:-2] ** 2 - theta * n[:-2], np.zeros(count), links[2:]])
    energies, vectors = eig_banded(bands, lower=True)
    exits = links[[0, 1, -2, -1], None] * vectors[[0, 1, -2, -1]]
    return _Spectrum(energies, vectors.astype(complex), exits)


def apply(kappa: float, theta: float, pairing: float, low: int, kets: np.ndarray) -> tuple[np.ndarray, float]:
    """exp(-iH) on each row of `kets`, and a bound on any row's distance from the uncut result.

    That distance is at most the time integral of ||(1 - P) H psi(t)||, plus rounding.
    """
    spectrum = _spectrum(kappa, theta, pairing, low, kets.shape[1])
    components = kets @ spectrum.vectors
    evolved = (components * np.exp(-1j * spectrum.energies)) @ spectrum.vectors.T
    # Whatever the phases: enough where the Kerr term holds the eigenvectors away from the ends.
    leak = float(np.linalg.norm(abs(components) @ abs(spectrum.exits).T, axis=1).max())
    if leak > NEGLIGIBLE_LEAK:
        leak = min(leak, _leak_over_time(spectrum, components))
    rounding = 8 * EPS * (kets.shape[1] + abs(spectrum.energies).max())
    return evolved, leak + rounding


def _leak_over_time(spectrum: _Spectrum, components: np.ndarray) -> float:
    """The root of the integral of the squared leak, which is the larger by Cauchy-Schwarz."""
    panels = int(np.ptp(spectrum.energies) / _PHASE_PER_PANEL) + 1
    if panels > 1000:
        return np.inf
    waves = np.exp(-1j * np.outer((_NODES + 1) / (2 * panels), spectrum.energies))
    waves *= np.sqrt(_WEIGHTS / (2 * panels))[:, None]
    probes = (waves[:, None] * spectrum.exits).reshape(-1, len(spectrum.energies))
    advance, squared = np.exp(-1j * spectrum.energies / panels), np.zeros(len(components))
    for _ in range(panels):
        squared += (abs(components @ probes.T) ** 2).sum(axis=1)
        components = components * advance
    return float(np.sqrt(squared.max()) + 1e-15 * abs(spectrum.exits).sum())
