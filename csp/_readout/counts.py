"""Photon counts."""

from typing import Any

import numpy as np

from csp._readout import shots as exact
from csp._readout.detectors import Counter
from csp._states.basis_states import BasisState
from csp._states.gaussian import GaussianState
from csp._states.kinds import AnyState, as_state
from csp._states.projection import as_gaussian, in_basis
from csp._states.sums import CoherentSum
from csp._support import checks as check
from csp._support.errors import warn_of_rounding


def sample_counts(state: Any, shots: int, seed: Any = None) -> np.ndarray:
    """Independent shots of the photon number of every mode, as integers of shape (shots, modes).

    They follow `probability`, for any of our states or QuTiP's. A request estimated at over ten minutes is
    refused.
    """
    state = as_state(state)
    return _counts(state, exact.checked(shots, state.modes), exact.generator(seed)).astype(np.int64)


def _counts(state: AnyState, shots: int, rng: np.random.Generator) -> np.ndarray:
    def of_sum(pure: CoherentSum, count: int, share: float) -> np.ndarray:
        if len(pure) > 1:  # a phase is the photon number times a branch's angle
            photons = (abs(pure.amplitudes) ** 2).sum(axis=1).max()
            warn_of_rounding("the counts' interference", 1, np.pi * check.EPS * photons)
        return exact.of_sum(pure, count, rng, Counter, share=share)

    if isinstance(state, BasisState):
        return _of_basis(state, shots, rng)
    if isinstance(state, GaussianState):
        return _of_gaussian(state, shots, rng)
    if state.squeezed:
        return _counts(as_gaussian(state) or in_basis(state), shots, rng)
    if state._factors:
        return np.hstack([_counts(factor, shots, rng) for factor in state._factors])
    if state._photons is not None:
        return np.full((shots, 1), state._photons)
    return exact.of_branches(state, shots, rng, of_sum)


def _of_basis(state: BasisState, shots: int, rng: np.random.Generator) -> np.ndarray:
    basis = state._basis
    if basis.plain and not basis.centres.any():
        weights = state._weights.clip(0)  # an integrator may leave a tiny negative one
        return basis.products[rng.choice(len(basis), shots, p=weights / weights.sum())]
    counters = [Counter(basis.reach(mode)) for mode in range(basis.modes)]
    orbitals = [check.dense(basis.amplitudes(mode, each.photons())) for mode, each in enumerate(counters)]
    return exact.of_basis(state, shots, rng, counters, orbitals)


def _of_gaussian(state: GaussianState, shots: int, rng: np.random.Generator) -> np.ndarray:
    """Light that is not squeezed is a mixture of coherent states, and each of those gives Poisson counts."""
    if state._independent:
        N, M = state._N.real, state._M
        noise = rng.normal(size=(2, shots, state.modes))
        noise *= np.sqrt(np.array([N + abs(M), N - abs(M)]).clip(0) / 2)[:, None]
        counts = rng.poisson(abs(state.alpha + (noise[0] + 1j * noise[1]) * np.exp(0.5j * np.angle(M))) ** 2)
        for mode in np.flatnonzero(abs(M) > N).tolist():
            counts[:, mode] = _of_basis(in_basis(state._mode(mode)), shots, rng)[:, 0]
        return counts
    N, M = state.N, state.M
    covariance = np.block([[(N + M).real, (M - N).imag], [(M + N).imag, (N - M).real]]) / 2
    variances, axes = np.linalg.eigh(covariance)
    if variances[0] < -100 * check.EPS * variances[-1]:
        return _of_basis(in_basis(state), shots, rng)
    real, imag = np.hsplit(rng.normal(size=(shots, len(axes))) @ (axes * np.sqrt(variances.clip(0))).T, 2)
    return rng.poisson(abs(state.alpha + real + 1j * imag) ** 2)
