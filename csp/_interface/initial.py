"""Initial states for the baselines: factor by factor, so that a number state is never expanded."""

from math import prod

import numpy as np

from csp._interface import hamiltonians
from csp._interface.solver import BasisState, Branches, CoherentSum, GaussianState, factors, first_moments


def squared_norm(state: CoherentSum) -> float:
    """<psi|psi> of the uncut state."""
    return prod(hamiltonians.squared_norm(*part) for part in factors(state) if isinstance(part, Branches))


def placed(state: CoherentSum) -> list[tuple[range, int | Branches]]:
    """Each factor with the modes that it covers."""
    found, start = [], 0
    for factor in factors(state):
        width = factor.A.shape[1] if isinstance(factor, Branches) else 1
        found.append((range(start, start + width), factor))
        start += width
    return found


def nearest_gaussian(state: BasisState) -> tuple[GaussianState, float]:
    """The Gaussian state with the same first and second moments, and a bound on the distance to it."""
    from csp._readout.fidelities import fidelity  # loads numba, which a baseline's job does not need

    basis, m = state._basis, state.modes
    lowering = [basis.ladder(mode, 0, 1, centred=True) for mode in range(m)]
    N, M = np.zeros((2, m, m), complex)
    for j in range(m):
        N[j, j], M[j, j] = (state._mean({j: basis.ladder(j, p, 2 - p, centred=True)}) for p in (1, 0))
        for k in range(j):
            N[j, k] = state._mean({j: lowering[j], k: lowering[k].conj().T})
            M[j, k] = state._mean({j: lowering[j], k: lowering[k]})
            N[k, j], M[k, j] = N[j, k].conj(), M[j, k]
    alpha = first_moments(state)
    offset = alpha - basis.centres
    nearest = GaussianState._of(alpha, N - np.outer(offset, offset.conj()), M - np.outer(offset, offset))
    # Both states have a weight of at most Tr N outside the coherent state at their centre.
    if (by_photons := 2 * np.sqrt(abs(nearest.N.trace()) + 1e-15 * (1 + N.trace().real))) < 1e-4:
        return nearest, by_photons
    return nearest, np.sqrt(2 - 2 * np.sqrt(fidelity(state, nearest)) + 1e-14)
