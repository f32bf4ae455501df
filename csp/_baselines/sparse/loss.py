"""Photon loss, which is exact on the cut space since it only removes photons."""

import numpy as np
from scipy.linalg.lapack import zpstrf

from csp._baselines.sparse.part import EPS, populations
from csp._baselines.sparse.propagator import Moved
from csp._baselines.total_space import TotalSpace
from csp._interface.fock_formulas import loss_amplitudes

_NEGLIGIBLE = 1e-13  # weight of a pure state that is left out of the mixture


def lose(space: TotalSpace, transmissions: np.ndarray, kets: np.ndarray) -> Moved:
    """The mixture kets kets^dag after loss, again as a few kets. The error is a trace distance."""
    rho = kets @ kets.conj().T
    before = rho.trace().real
    for mode in np.flatnonzero(transmissions < 1).tolist():
        _lose_from(space, mode, transmissions[mode], rho)
    kets = _factor(rho)
    left_out = abs(before - populations(kets).sum())  # a positive remainder, so this is its trace norm
    return Moved(kets, left_out + 8 * EPS * (space.size + space.modes * space.cutoff) * before)


def _lose_from(space: TotalSpace, mode: int, transmission: float, rho: np.ndarray) -> None:
    """rho -> sum_k E_k rho E_k^dag in place, where E_k loses k photons."""
    left, raised = space.photons[mode], space.raised[mode]
    sources, weights = raised, rho.diagonal().real
    gained = np.zeros((space.below, space.below), complex)
    for k in range(1, space.cutoff + 1):
        n = left[: len(sources)]
        factors = loss_amplitudes(n, k, transmission)
        if k <= 2 or factors**2 @ weights[sources] > EPS**2:
            gained[: len(n), : len(n)] += np.outer(factors, factors) * rho[np.ix_(sources, sources)]
        sources = raised[sources[: space.starts[space.cutoff - k]]]
    survives = transmission ** ((left + 1) / 2)
    rho[raised] *= survives[:, None]
    rho[:, raised] *= survives
    rho[: space.below, : space.below] += gained


def _factor(rho: np.ndarray) -> np.ndarray:
    """By Cholesky with pivoting, which costs little when rho is nearly pure."""
    # g2 of a dim state rests on weights as small as the square of its photon number.
    excited = max(rho.diagonal()[1:].real.sum(), 1e-8)
    triangle, order, rank, _ = zpstrf(rho, tol=_NEGLIGIBLE * excited**2, lower=True)
    kets = np.empty((len(rho), rank), complex)
    kets[order - 1] = np.tril(triangle[:, :rank])
    return kets
