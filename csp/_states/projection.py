"""Any state on any basis of products."""

from collections.abc import Iterator
from math import comb
from typing import NamedTuple

import numpy as np
from scipy import sparse

from csp._states import bargmann, tables
from csp._states.basis import Basis
from csp._states.basis_states import BasisState, root
from csp._states.fock import log_fock_amplitude
from csp._states.gaussian import GaussianState
from csp._states.kinds import AnyState
from csp._states.mixtures import State
from csp._states.sums import CoherentSum, unit_factor
from csp._support import memory
from csp._support.checks import EPS
from csp._support.errors import TooLargeError

_TAIL = 1e-13  # the weight that `in_basis` may leave out
_MAX_PHOTONS, _MAX_ENTRIES = 50_000, 2e7  # of the ket or matrix that `in_basis` makes


class Projection(NamedTuple):
    """P psi of shape (M,), or P rho P of shape (M, M), for the normalised state."""

    data: np.ndarray
    lost: float  # the weight outside the basis
    rounding: float  # of `lost`

    def kets(self) -> np.ndarray:
        """The ket, or kets side by side whose mixture is the density matrix."""
        return root(self.data) if self.data.ndim == 2 else self.data

    @property
    def distance(self) -> float:
        """From the whole state: in the 2-norm for a ket, and else the trace distance."""
        lost = self.lost + self.rounding
        return float(np.sqrt(lost) + lost / 2 * (self.data.ndim == 2))


def projected(state: AnyState, basis: Basis) -> Projection:
    """The part of the normalised state that lies in the basis. A pure state stays a ket."""
    if state._mixed:
        what = f"a density matrix on {len(basis)} states"
        memory.require(64 * len(basis) ** 2, what, "use fewer levels or fewer modes")
    if isinstance(state, BasisState) and state._basis.shares_number_states(basis):
        return _selected(state, basis)
    if isinstance(state, BasisState):
        data = _changed(state, basis)
    elif isinstance(state, GaussianState):
        data = _gaussian_on(state, basis)
    else:
        kets = kets_on(state, basis)
        data = kets @ kets.conj().T if state._mixed else kets[:, 0]
    kept = (np.trace(data) if data.ndim == 2 else np.vdot(data, data)).real
    rounding = EPS * (16 * basis.modes + 4 * sum(map(basis.cutoff, range(basis.modes))))
    return Projection(data, max(1 - kept, 0.0), max(kept - 1, 0.0) + rounding)


def _selected(state: BasisState, basis: Basis) -> Projection:
    """Between the same number states nothing is computed, so even a tiny weight keeps its digits."""
    places, unit = tables.places_in(basis.products, state._basis.products), state._unit
    inside = places >= 0
    data = np.zeros((len(basis),) * unit.ndim, complex)
    data[np.ix_(*[places[inside]] * unit.ndim)] = unit[np.ix_(*[inside] * unit.ndim)]
    return Projection(data, float(abs(state._weights[~inside]).sum()), (8 * EPS) ** 2)


def _changed(state: BasisState, basis: Basis) -> np.ndarray:
    new, old = basis.products, state._basis.products
    overlaps = {mode: basis.overlaps(mode, state._basis) for mode in range(basis.modes)}
    if not state._mixed:
        return tables.transfer(overlaps, new, old, state._unit[:, None]).toarray()[:, 0]
    change = np.ones((len(new), len(old)), complex)
    for mode, matrix in overlaps.items():
        change *= (matrix.toarray() if sparse.issparse(matrix) else matrix)[
            np.ix_(new[:, mode], old[:, mode])
        ]
    return change @ state._unit @ change.conj().T


def _gaussian_on(state: GaussianState, basis: Basis) -> np.ndarray:
    if not state._independent:
        if basis.plain:
            form = bargmann.of_gaussian(state, basis.centres, state._mixed)
            if form.log_vacuum[0] > bargmann.UNDERFLOW:
                return bargmann.amplitudes(form, basis.products).reshape((len(basis),) * (1 + state._mixed))
        return _changed(in_basis(state), basis)
    data = np.ones((len(basis),) * (1 + state._mixed), complex)
    for mode, chosen in enumerate(basis.products.T):
        photons = np.arange(basis.cutoff(mode))
        if isinstance(basis.orbitals[mode], int):
            photons, chosen = np.unique(chosen, return_inverse=True)
        own = basis.to_orbitals(mode, _mode_on(state._mode(mode), photons, basis.centres[mode]))
        if own.ndim == 2:
            own = basis.times_orbitals(mode, own)
        elif state._mixed:
            own = np.outer(own, own.conj())
        data *= own[np.ix_(*[chosen] * own.ndim)]
    return data


def _mode_on(state: GaussianState, photons: np.ndarray, centre: complex) -> np.ndarray:
    """One mode on these number states about the centre."""
    mean = state._N[0].real
    if state._M[0] == 0 and mean > 0 and state.alpha[0] == centre:
        return np.diag(np.exp(-photons * np.log1p(1 / mean)) / (1 + mean))
    basis = Basis(photons[:, None], centres=np.array([centre]))
    return _gaussian_on(GaussianState._of(state.alpha, state.N, state.M), basis)


def kets_on(state: State, basis: Basis) -> np.ndarray:
    """Kets side by side, K, with K K^dag = the projection of a normalised sum or mixture."""
    if state._gaussian is not None:
        return _squeezed_on(state, basis)[:, None]
    kets = np.ones((len(basis), 1), complex)
    for modes, factor in placed_factors(state):
        part, places = basis.part(modes) if factor is not state else (basis, slice(None))
        kets = kets * _factor_on(factor, part)[places]
    return kets


def placed_factors(state: State) -> Iterator[tuple[slice, State]]:
    """The factors of a product state, each with its modes. Any other state is its own one factor."""
    start = 0
    for factor in state._factors or [state]:
        yield slice(start, start + factor.modes), factor
        start += factor.modes


def _factor_on(state: State, basis: Basis) -> np.ndarray:
    if exact := as_number_state(state):
        return _changed(exact, basis)[:, None]
    # The sum over branches is a matrix product between the last mode and the others.
    F, (heads, places) = unit_factor(state), tables.distinct(basis.products[:, :-1])
    kets, count = np.zeros((len(basis), F.shape[1]), complex), max(1, 2_000_000 // len(heads))
    for start in range(0, len(F), count):
        *others, last = (
            basis.to_orbitals(mode, coherent_levels(alpha, basis.cutoff(mode), basis.centres[mode]))
            for mode, alpha in enumerate(state.amplitudes[start : start + count].T)
        )
        branches = np.ones((len(heads), last.shape[1]), complex)
        for levels, chosen in zip(others, heads.T, strict=True):
            branches *= levels[chosen]
        for ket, c in zip(kets.T, F[start : start + count].T, strict=True):
            ket += (branches @ (last * c).T)[places, basis.products[:, -1]]
    return kets


def coherent_levels(alpha: np.ndarray, levels: int, centre: complex) -> np.ndarray:
    """<n|D(-centre)|alpha_k>, with a row for each n."""
    offsets = alpha - centre
    phases = (np.conj(centre) * offsets).imag
    return np.exp(log_fock_amplitude(np.arange(levels)[:, None], offsets) + 1j * phases)


def _squeezed_on(state: CoherentSum, basis: Basis) -> np.ndarray:
    assert state._gaussian
    form = bargmann.of_branches(state._gaussian, state.amplitudes, basis.centres)
    if basis.plain and form.log_vacuum.real.min() > bargmann.UNDERFLOW:
        return bargmann.amplitudes(form, basis.products) @ unit_factor(state)[:, 0]
    return _changed(in_basis(state), basis)


def as_gaussian(state: AnyState) -> GaussianState | None:
    """The same state, if it is a GaussianState or has one branch."""
    if isinstance(state, GaussianState):
        return state
    if isinstance(state, BasisState) or state._branches > 1:
        return None
    unit_factor(state)  # refuses a zero state
    plain, layer = GaussianState._of(state.amplitudes[0]), state._gaussian
    return plain._transformed(np.c_[layer.u, layer.v, layer.w]) if layer else plain


def as_number_state(state: AnyState) -> BasisState | None:
    """The number state itself, if the state is a product of the rings that stand for one."""
    if not isinstance(state, CoherentSum) or state.squeezed:
        return None
    photons = [factor._photons for _, factor in placed_factors(state)]
    return None if None in photons else BasisState._on(Basis(np.array([photons])), np.ones(1))


def in_basis(state: AnyState) -> BasisState:
    """The state on enough number states, about its centre, to hold all but a weight of 1e-13."""
    if isinstance(state, BasisState):
        return state
    if exact := as_number_state(state):
        return exact
    centre = _centre(state)
    photons = _fewest_photons(state, centre)
    while (
        photons <= _MAX_PHOTONS and comb(photons + state.modes, photons) ** (1 + state._mixed) <= _MAX_ENTRIES
    ):
        basis = Basis(tables.up_to(photons, state.modes), centres=centre)
        data, lost, rounding = projected(state, basis)
        if lost <= _TAIL + rounding:
            return BasisState._on(basis, data)
        photons += 2 + photons // (1 + state.modes // 2)
    raise TooLargeError(
        f"{state!r} needs too many number states for this; csp.expect, csp.wigner and csp.sample need none"
    )


def _fewest_photons(state: State | GaussianState, centre: np.ndarray) -> int:
    """Where the search of `in_basis` starts. Gaussian weights fall by w/(1 + w) a photon, for w = N + |M|."""
    if not isinstance(state, GaussianState):
        if state._gaussian is None:
            return 0
        if (
            bargmann.of_branches(state._gaussian, state.amplitudes, centre).log_vacuum.real.min()
            < bargmann.UNDERFLOW
        ):
            return _MAX_PHOTONS + 1
        state = GaussianState._spread_by(centre, state._gaussian.u, state._gaussian.v)
    widest = max(sum(map(abs, state._entries(mode, mode))) for mode in range(state.modes))
    return int(-0.8 * np.log(_TAIL) / np.log1p(1 / (widest + 1e-300)))


def _centre(state: State | GaussianState) -> np.ndarray:
    if isinstance(state, GaussianState):
        return state.alpha
    if state._factors and state._gaussian is None:
        return np.concatenate([_centre(factor) for factor in state._factors])
    if state._photons is not None:
        return np.zeros(1, complex)
    sizes = np.linalg.norm(state._factor / abs(state._factor).max(), axis=1)
    centre, layer = sizes @ state.amplitudes / sizes.sum(), state._gaussian
    return layer.u @ centre + layer.v @ centre.conj() + layer.w if layer else centre
