"""The initial state in a product space, and how far the projection moves it."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.special import pdtrc

from csp._interface import hamiltonians, initial
from csp._interface.solver import (
    AnyState,
    Basis,
    Branches,
    CoherentMixture,
    CoherentSum,
    plain_branches,
    projected,
)

from .sites import Site
from .space import Space, weight

_EPS = float(np.finfo(float).eps)


class Start(NamedTuple):
    state: np.ndarray  # the projection of the normalised state
    squared_norm: float  # of the state as it was given
    error: float  # the distance between the two; proven for a pure state


def project(space: Space, state: AnyState) -> Start:
    if (plain := plain_branches(state)) is None:
        orbitals = [site.cutoff if site.vectors is None else site.vectors for site in space.sites]
        found = projected(state, Basis(Basis.full(space.shape).products, orbitals))
        start = Start(found.data, 1.0, found.distance)
    else:
        start = _mixture(space, plain) if isinstance(plain, CoherentMixture) else _pure(space, plain)
    hamiltonians.require_weight(weight(start.state), f"cutoff {space.cutoff}")
    return start


def _pure(space: Space, state: CoherentSum) -> Start:
    parts = [_factor(space.sites[modes.start : modes.stop], part) for modes, part in initial.placed(state)]
    kets, errors = zip(*parts, strict=True)
    return Start(reduce(np.kron, kets), initial.squared_norm(state), float(np.linalg.norm(errors)))


def _factor(sites: list[Site], factor: int | Branches) -> tuple[np.ndarray, float]:
    """The projection of one normalised factor, and a bound on the norm of the rest."""
    if not isinstance(factor, Branches):
        (site,) = sites
        ket = site.components((np.arange(site.levels) == factor).astype(complex))
        return ket, np.sqrt(abs(1 - weight(ket)) + site.rounding)
    c = factor.c / np.sqrt(hamiltonians.squared_norm(*factor))
    ket = np.asarray(sum(x * _coherent(sites, alpha) for x, alpha in zip(c, factor.A, strict=True)))
    # An amplitude is the exponential of a sum of logarithms, as large as the photon number.
    photons = (abs(factor.A) ** 2).sum(axis=1).max()
    rounding = 16 * _EPS * (len(sites) + photons) * np.sqrt(sites[0].levels) * abs(c).sum() ** 2
    rest = np.sqrt(abs(1 - weight(ket)) + rounding)
    if all(site.vectors is None for site in sites):  # the Poisson tails do not end at the root of rounding
        tails = pdtrc([site.cutoff - 1 for site in sites], abs(factor.A) ** 2).sum(axis=1)
        rest = min(rest, abs(c) @ np.sqrt(tails))
    return ket, rest + rounding


def _mixture(space: Space, state: CoherentMixture) -> Start:
    A = state.amplitudes
    gaps = np.array([(abs(A - alpha) ** 2).sum(axis=1) for alpha in A])
    overlaps = np.exp(-gaps / 2 + 1j * (A.conj() @ A.T).imag)
    trace = float((state.matrix * overlaps.T).sum().real)
    branches = np.column_stack([_coherent(space.sites, alpha) for alpha in A])
    rho = branches @ (state.matrix / trace) @ branches.conj().T
    lost = abs(1 - weight(rho))
    return Start(rho, trace, np.sqrt(lost) + lost / 2)


def _coherent(sites: list[Site], alpha: np.ndarray) -> np.ndarray:
    levels = hamiltonians.coherent_levels(alpha, max(site.levels for site in sites))
    factors = [site.components(own[: site.levels]) for site, own in zip(sites, levels, strict=True)]
    return reduce(np.multiply.outer, factors).ravel()
