"""Normalised initial states."""

from functools import reduce
from math import prod
from typing import Any, overload

import numpy as np

from csp._problems.maps import GaussianMap
from csp._states.basis import Basis, digits
from csp._states.basis_states import BasisState
from csp._states.fock import log_poisson
from csp._states.gaussian import GaussianState
from csp._states.kinds import AnyState, as_state
from csp._states.mixtures import CoherentMixture, State
from csp._states.projection import as_gaussian, in_basis
from csp._states.sums import CoherentSum, unit_coefficients
from csp._support import checks as check
from csp._support import memory
from csp._support.errors import warn_of_rounding

_MAX_OCCUPATION = 10_000
_CANCELLATION = 20.0  # sum |c| that a Fock state may reach to save branches; readout loses its square


def vacuum(modes: int) -> CoherentSum:
    """No photons in any of `modes` modes."""
    return coherent(np.zeros(check.integer("modes", modes, 1, check.MAX_MODES)))


def coherent(amplitudes: Any) -> CoherentSum:
    """The product of coherent states with these amplitudes; a single number gives one mode."""
    return CoherentSum([1], [_vector("amplitudes", amplitudes)])


def thermal(photons: Any) -> GaussianState:
    """The thermal state with these mean photon numbers; a single number gives one mode."""
    photons = check.rates("photons", _vector("photons", photons))
    if not photons.size:
        raise ValueError("photons needs one value for each mode")
    return GaussianState(np.zeros(len(photons)), photons)


def cat(alpha: Any, parity: int = +1) -> CoherentSum:
    """|alpha> + parity |-alpha>, normalised. A list of amplitudes gives an entangled multimode cat."""
    alpha = _vector("alpha", alpha)
    if parity not in (1, -1):
        raise ValueError(f"parity must be +1 or -1, got {parity!r}")
    squared_norm = 2 * (1 + parity) + 2 * parity * np.expm1(-2 * np.vdot(alpha, alpha).real)
    if squared_norm < 1e-12:
        raise ValueError("an odd cat with alpha (almost) 0 is the zero state; its limit is fock([1])")
    return CoherentSum(np.array([1, parity]) / np.sqrt(squared_norm), [alpha, -alpha])


def fock(occupations: Any, tolerance: float = 1e-8) -> CoherentSum:
    """A number state to within `tolerance` in the 2-norm, as one ring of coherent states per mode."""
    levels = [check.integer("occupations", n, 0, _MAX_OCCUPATION) for n in np.ravel(occupations).tolist()]
    if not levels or np.ndim(occupations) > 1:
        raise ValueError(f"occupations must list one photon number for each mode, got {occupations!r}")
    tolerance = check.positive("tolerance", tolerance)
    occupied = max(1, sum(n > 0 for n in levels))
    rings = {
        n: _ring(n, tolerance / 2 / np.sqrt(occupied), _CANCELLATION ** (1 / occupied)) for n in {*levels}
    }
    rounding = check.EPS * (2 + sum(levels)) * prod(float(abs(rings[n].coefficients).sum()) for n in levels)
    # A product too large ever to be built can only go to solvers that take it as a number state.
    if rounding > tolerance / 2 and prod(len(rings[n]) for n in levels) < 1e9:
        raise ValueError(
            f"tolerance {tolerance:g} is beyond double precision for this Fock state; "
            f"it must be above {2 * rounding:.1e}"
        )
    for n, ring in rings.items():
        ring._photons = n
    return CoherentSum._product(rings[n] for n in levels)


def _ring(n: int, tolerance: float, cancellation: float) -> CoherentSum:
    """K points of a ring, with phases that keep only the levels n, n +- K, n +- 2K, ... of |radius>.

    A small ring needs few points but large coefficients: sum |c| = 1/<n|radius>.
    """
    if n == 0:
        return vacuum(1)
    candidates = n * np.geomspace(1e-4, 1, 400)
    sizes = -0.5 * log_poisson(np.array(n), candidates)
    photons = candidates[np.argmax(sizes <= max(np.log(cancellation), sizes[-1] + 0.2))]
    levels = np.arange(n + int(80 * np.sqrt(n)) + 200)
    weights = np.exp(log_poisson(levels, photons))
    own, weights[n] = weights[n], 0
    allowed = own * min(max(tolerance, 1e-20), 0.5) ** 2
    K = next(K for K in range(2, len(levels)) if weights[n % K :: K].sum() <= allowed)
    turns = np.arange(K)
    c = np.exp(-2j * np.pi * (turns * n % K) / K) / (K * np.sqrt(own + weights[n % K :: K].sum()))
    return CoherentSum(c, np.sqrt(photons) * np.exp(2j * np.pi * turns / K)[:, None])


@overload
def tensor(*states: CoherentSum) -> CoherentSum: ...
@overload
def tensor(*states: Any) -> AnyState: ...
def tensor(*states: Any) -> AnyState:
    """The normalised product state, with modes in the order given. Branch counts multiply."""
    if not states:
        raise ValueError("tensor needs at least one state")
    states = tuple(map(as_state, states))
    if not all(isinstance(state, State) for state in states):
        gaussians = [gaussian for gaussian in map(as_gaussian, states) if gaussian]
        return _gaussian_product(gaussians) if len(gaussians) == len(states) else _basis_product(states)
    if any(isinstance(state, CoherentMixture) for state in states):
        return _mixed_product(states)
    product = CoherentSum._product(map(_normalised, states))
    if not any(state.squeezed for state in states):
        return product
    gaussian, start = GaussianMap.identity(product.modes), 0
    for state in states:
        if own := state._gaussian:
            gaussian = gaussian.then(GaussianMap(slice(start, start + state.modes), own.u, own.v, own.w))
        start += state.modes
    return CoherentSum._under(gaussian, product.coefficients, product.amplitudes)


def _gaussian_product(states: list[GaussianState]) -> GaussianState:
    from scipy.linalg import block_diag

    alpha = np.concatenate([state.alpha for state in states])
    if all(state._independent for state in states):
        return GaussianState._of(alpha, *np.hstack([(state._N, state._M) for state in states]))
    return GaussianState._of(alpha, block_diag(*(s.N for s in states)), block_diag(*(s.M for s in states)))


def _basis_product(given: tuple[AnyState, ...]) -> BasisState:
    states = [in_basis(state) for state in given]
    counts, mixed = [len(state) for state in states], any(state._mixed for state in states)
    size = min(prod(counts), 10**100)
    advice = "give each factor as a QuTiP state with few levels"
    memory.require(64 * size ** (1 + mixed), f"a product on {size:.3g} states", advice)
    rows = digits(np.arange(size), counts).T
    basis = Basis(
        np.hstack([state.products[own] for state, own in zip(states, rows, strict=True)]),
        [orbitals for state in states for orbitals in state._basis.orbitals],
        np.concatenate([state.centres for state in states]),
        [levels for state in states for levels in state.levels],
    )
    parts = [np.outer(s._unit, s._unit.conj()) if mixed and not s._mixed else s._unit for s in states]
    return BasisState._on(basis, reduce(np.kron, parts))


def _mixed_product(states: tuple[State, ...]) -> CoherentMixture:
    from csp._states.traces import Dyads  # loads numba, which a Fock job does not need

    if any(state.squeezed for state in states):
        raise ValueError("tensor cannot join a squeezed state to a CoherentMixture; apply Squeeze afterwards")
    count = min(prod(map(len, states)), 10**100)
    memory.require(48 * count**2, f"a mixture of {count:.3g} branches", "use fewer or smaller factors")
    factors, errors = zip(*(Dyads(state).normalised() for state in states), strict=True)
    warn_of_rounding("the trace", 1, sum(errors))
    branches = CoherentSum._product(CoherentSum(np.ones(len(state)), state.amplitudes) for state in states)
    return CoherentMixture._from_factor(reduce(np.kron, factors), branches.amplitudes)


def _normalised(state: CoherentSum) -> CoherentSum:
    """Without its Gaussian layer. A product is normalised already."""
    return state if state._factors else CoherentSum(unit_coefficients(state), state.amplitudes)


def _vector(name: str, value: Any) -> np.ndarray:
    return check.array(name, np.atleast_1d(check.array(name, value)), 1)
