"""One mode of any state, with the others traced out."""

from collections.abc import Sequence
from functools import reduce

import numpy as np

from csp._states.basis import Basis
from csp._states.basis_states import BasisState
from csp._states.fock import window
from csp._states.gaussian import GaussianState
from csp._states.kinds import AnyState
from csp._states.projection import as_gaussian, coherent_levels, in_basis, placed_factors, projected
from csp._states.sums import unit_factor
from csp._support import memory

_BEYOND_LEVELS = 1e-10  # a weight up to this counts as the state's own rounding


def reduced(state: AnyState, mode: int) -> BasisState:
    """On the number states about a centre, from the vacuum up: a density matrix, or a ket if it is pure."""
    return in_basis(_marginal(state, mode))


def _marginal(state: AnyState, mode: int) -> AnyState:
    if isinstance(state, BasisState):
        own = slice(mode, mode + 1)
        basis = Basis.full([state._basis.cutoff(mode)], state.centres[own], state.levels[own])
        return BasisState._on(basis, state._reduced(mode))
    if isinstance(state, GaussianState):
        return state._mode(mode)
    if state._gaussian is None:
        modes, state = next(placed for placed in placed_factors(state) if mode < placed[0].stop)
        mode -= modes.start
    if (photons := state._photons) is not None:
        return BasisState._on(Basis.full([photons + 1]), np.eye(1, photons + 1, photons)[0])
    if gaussian := as_gaussian(state):
        return gaussian._mode(mode)
    if state.squeezed:
        return _marginal(in_basis(state), mode)
    return of_branches(unit_factor(state), state.amplitudes, mode)


def of_branches(F: np.ndarray, A: np.ndarray, mode: int) -> BasisState:
    """For the mixture of the sums F[:, i], in one pass over the pairs of branches for each."""
    from csp._states.pairs import pair_sums  # loads numba, which a Fock job does not need

    centre = A[:, mode].mean()
    levels = int(window(abs(A[:, mode] - centre) ** 2, 70.0)[1].max())
    memory.require(64 * levels * (levels + len(A)), f"a mode of {levels} levels", "use a dimmer state")
    kets, others = coherent_levels(A[:, mode], levels, centre), np.delete(A, mode, axis=1)
    rho = reduce(np.add, (pair_sums(others, column * kets).T for column in F.T))
    return BasisState._on(Basis.full([levels], np.array([centre])), rho)


def first_moments(state: AnyState) -> np.ndarray:
    """<a_j> for each mode."""
    if gaussian := as_gaussian(state):
        return gaussian.alpha
    ones = (reduced(state, mode) for mode in range(state.modes))
    return np.array([one._mean({0: one._basis.ladder(0, 0, 1)}) for one in ones])


def extents(state: AnyState) -> list[int | None]:
    """For each mode, a number of levels past which the state plainly has nothing, or else None."""
    if isinstance(state, BasisState):
        return [None if centre else state._basis.cutoff(mode) for mode, centre in enumerate(state.centres)]
    if isinstance(state, GaussianState) or state.squeezed:
        return [None] * state.modes
    found: list[int | None] = []
    for _, factor in placed_factors(state):
        lit = [None if size else 1 for size in abs(factor.amplitudes).max(axis=0)]
        found += lit if factor._photons is None else [factor._photons + 1]
    return found


def levels_needed(state: AnyState, mode: int, tail: float) -> int:
    """The fewest levels that leave out at most this weight of the mode."""
    one = reduced(state, mode)
    lows, highs = window(one._basis.reach(0) ** 2, 70.0)
    photons = np.arange(lows[0], highs[1])
    weights = (abs(one._basis.amplitudes(0, photons) @ one._kets) ** 2).sum(axis=1)
    return int(photons[0]) + max(1, int(np.count_nonzero(np.cumsum(weights[::-1]) > tail)))


def require_within(state: AnyState, levels: Sequence[int | None]) -> None:
    """Refuse a state that has weight on levels which the model does not have."""
    if not any(levels):
        return
    for mode, (count, extent) in enumerate(zip(levels, extents(state), strict=True)):
        if count is None or (extent and extent <= count):
            continue
        if (beyond := projected(_marginal(state, mode), Basis.full([count])).lost) > _BEYOND_LEVELS:
            raise ValueError(
                f"mode {mode} has only {count} levels, but the initial state has a weight of {beyond:.3g} "
                f"beyond them; start from csp.fock, or from a QuTiP state with {count} levels on that mode"
            )
