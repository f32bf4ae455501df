"""The initial state, on the number states about its mean that hold nearly all of it."""

from functools import reduce
from typing import NamedTuple

import numpy as np

from csp._interface.solver import (
    AnyState,
    Basis,
    CoherentSum,
    Monomial,
    State,
    Timeline,
    first_moments,
    plain_branches,
    projected,
    reduced,
)
from csp._problems.maps import GaussianMap
from csp._states.fock import log_poisson
from csp._states.projection import placed_factors

_ROUNDING = 1e-13  # of a weight that is found by subtraction
_DIM = 0.1
_MOST_PHOTONS = 1e5  # about a frame's centre


class _Marginal(NamedTuple):
    """One mode's photon numbers about its centre, and their chances over that of the likeliest."""

    centre: complex
    photons: np.ndarray
    chances: np.ndarray


def after_preparation(timeline: Timeline, state: AnyState) -> AnyState:
    if not timeline.preparation:
        return state
    assert isinstance(state, CoherentSum)
    maps = [gate._map for gate in timeline.preparation]
    general = [each if isinstance(each, GaussianMap) else each.as_gaussian() for each in maps]
    layer, phase = reduce(GaussianMap.then, general, GaussianMap.identity(state.modes)).split_phase()
    return CoherentSum._under(layer, phase * state.coefficients, state.amplitudes)


class Start:
    """`centres` is the mean field on the modes whose frame moves, and 0 on the others."""

    def __init__(self, state: AnyState, moving: frozenset[int]) -> None:
        self.state = state
        if plain := plain_branches(state):
            self.marginals = [
                _of_branches(factor, k, modes.start + k in moving)
                for modes, factor in placed_factors(plain)
                for k in range(factor.modes)
            ]
        else:
            means = first_moments(state) if moving else np.zeros(state.modes)
            self.marginals = [_of_any(state, j, mean * (j in moving)) for j, mean in enumerate(means)]
        self.centres = np.array([marginal.centre for marginal in self.marginals], complex)
        self.is_vacuum = all(len(each.photons) == 1 and not each.photons[0] for each in self.marginals)

    def on(self, states: np.ndarray) -> tuple[np.ndarray, float]:
        """The ket or the density matrix on this basis, and the weight that it misses."""
        if self.is_vacuum and isinstance(self.state, CoherentSum):
            return ~states.any(axis=1) * np.exp(1j * np.angle(self.state.coefficients.sum())), 0.0
        data, lost, _ = projected(self.state, Basis(states, None, self.centres))
        return data, lost if lost > _ROUNDING else 0.0

    def basis(self, loss: float, probes: list[Monomial], order: int, most: float) -> np.ndarray | None:
        """States that hold all but `loss` of the weight, and of each probe. None if they exceed `most`."""
        if self.is_vacuum:
            return np.zeros((1, len(self.marginals)), np.int32)
        if not all(len(marginal.photons) for marginal in self.marginals):
            return None
        photons = [each.photons @ each.chances / each.chances.sum() for each in self.marginals]
        loss *= min(1.0, max(sum(photons), 1e-24)) ** order
        least = loss / 10
        while (states := self._likely(least, (2 if self.state._mixed else 30) * most)) is not None:
            weights = self._weights(states)
            if 1 - weights.sum() <= max(loss / 2, _ROUNDING) or least < 1e-12 * loss:
                ranked = np.argsort(weights, kind="stable")
                states = states[np.sort(ranked[np.cumsum(weights[ranked]) > loss / 2])]
                dim = [probe for probe in probes if min(photons[j] for j, _, _ in probe) < _DIM]
                states = joined(states, *(self._raised(states, probe) for probe in dim))
                return states if len(states) <= most else None
            least /= 30
        return None

    def _weights(self, states: np.ndarray) -> np.ndarray:
        data, _ = self.on(states)
        return abs(data) ** 2 if data.ndim == 1 else abs(data.diagonal())

    def _raised(self, states: np.ndarray, probe: Monomial) -> np.ndarray:
        """The states on which a dim probe rests."""
        raised = states.copy()
        for mode, p, _ in probe:
            raised[:, mode] += p
        return raised[self._weights(raised) > 1e-60]

    def _likely(self, least: float, most: float) -> np.ndarray | None:
        """The products of photon numbers whose chance is at least this share of the likeliest one's."""
        states, chances = np.zeros((1, 0), np.int32), np.ones(1)
        for _, photons, own in self.marginals:
            photons, own = photons[own >= least], own[own >= least]
            if len(chances) * len(own) > 100 * most:
                return None
            rows, columns = np.nonzero(np.outer(chances, own) >= least)
            if len(rows) > most:
                return None
            states = np.column_stack([states[rows], photons[columns].astype(np.int32)])
            chances = chances[rows] * own[columns]
        return states


def _of_branches(factor: State, mode: int, moves: bool) -> _Marginal:
    """As if the branches did not interfere."""
    if isinstance(factor, CoherentSum) and factor._photons is not None:
        return _Marginal(0, np.array([factor._photons]), np.ones(1))
    shares, alpha = (abs(factor._factor) ** 2).sum(axis=1), factor.amplitudes[:, mode]
    centre = (shares @ alpha / shares.sum() if len(alpha) > 1 else alpha[0]) if moves else 0
    means = abs(alpha - centre) ** 2
    if not 0 < (most := means.max()) < _MOST_PHOTONS:
        return _Marginal(centre, np.zeros(int(most == 0), int), np.ones(int(most == 0)))
    photons = np.arange(int(most + 11 * most**0.5 + 20))
    chances = np.exp(log_poisson(photons[:, None], means)) @ shares
    return _Marginal(centre, photons, chances / chances.max())


def _of_any(state: AnyState, mode: int, centre: complex) -> _Marginal:
    one = reduced(state, mode)
    apart = abs(one.centres[0] - centre)
    if apart**2 > _MOST_PHOTONS:
        return _Marginal(centre, np.zeros(0, int), np.zeros(0))
    photons = np.arange(int((apart + len(one) ** 0.5 + 6) ** 2) if apart else len(one))
    amplitudes = one._basis.amplitudes(0, photons, centre)
    moved = amplitudes @ one._unit
    chances = abs(moved) ** 2 if moved.ndim == 1 else abs((amplitudes.conj() * moved).sum(axis=1))
    return _Marginal(centre, photons, chances / chances.max())


def joined(first: np.ndarray, *others: np.ndarray) -> np.ndarray:
    """The first basis, followed by the states of the others that it lacks."""
    if not others:
        return first
    states = np.concatenate([first, *others])
    rows = states.view(f"V{states.itemsize * states.shape[1]}").ravel()
    return states[np.sort(np.unique(rows, return_index=True)[1])]
