"""An ActiveState as a sum of coherent states, which the readout and the other solvers take.

K points on a circle of radius r, with the phases exp(-i n theta), add up to the number state |n> and to
traces of |n + K>, |n + 2K>, ... So the coefficients on a grid of such circles are a Fourier transform.
"""

from itertools import count
from math import lgamma, log

import numpy as np
from scipy.special import gammaln, logsumexp

from csp._baselines.active.state import ActiveState
from csp._interface.solver import CoherentSum

_RADII = np.geomspace(0.05, 20, 60)
_ALIAS = 1e-9  # the amplitude of |n + K>, relative to that of |n>
_CANCELLATION = 300.0  # sum |c| that may be spent on a smaller circle; readout loses its square
_FEW_BRANCHES, _MOST_BRANCHES, _MOST_AMPLITUDES = 5000, 50_000, 5e6


def as_sum(state: ActiveState) -> CoherentSum | None:
    """To about 1e-9, or None if that takes too many branches."""
    photons, active = state.space.occupations, state.basis.shape[1]
    totals, log_roots = photons.sum(axis=0), gammaln(photons + 1.0).sum(axis=0) / 2
    log_sizes = np.log(abs(state.kets).sum(axis=0) + 1e-300) + log_roots
    # The logarithm of a bound on sum |c| at each radius, by Parseval's identity.
    costs = np.array([active * r**2 / 2 + logsumexp(2 * (log_sizes - totals * log(r))) / 2 for r in _RADII])
    most = min(_MOST_BRANCHES, _MOST_AMPLITUDES / len(state.basis)) / len(state.kets)
    # Sampling is slow where branches cancel, and reading where they are many. The circle trades the two.
    for cost, branches in ((0, min(most, _FEW_BRANCHES)), (log(_CANCELLATION), most)):
        radius = _RADII[np.argmax(costs <= max(cost, costs.min() + 0.2))]
        K = next(
            K for K in count(state.space.cutoff + 1) if K * log(radius) - lgamma(K + 1) / 2 < log(_ALIAS)
        )
        if K**active <= branches:
            break
    else:
        return None
    scales = np.exp(log_roots - totals * log(radius) + active * radius**2 / 2)
    grid = np.zeros((len(state.kets), *[K] * active), complex)
    grid[:, *photons] = state.kets * scales
    c = np.fft.fftn(grid, axes=range(1, active + 1), norm="forward").reshape(len(grid), -1)
    angles = 2 * np.pi / K * np.indices([K] * active).reshape(active, -1)
    offsets = (state.basis @ (radius * np.exp(1j * angles))).T
    c *= np.exp(1j * (state.centres @ offsets.conj().T).imag)  # D(z)|d> = exp(i Im(z d^*)) |z + d>
    return CoherentSum(c.ravel(), (state.centres[:, None] + offsets).reshape(c.size, -1))
