"""A state in a displaced frame, and how an initial state becomes one."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
from scipy.special import pdtrc

from csp._baselines.total_space import TotalSpace, by_rows
from csp._interface.estimates import Doubt
from csp._interface.hamiltonians import squared_norm
from csp._interface.solver import (
    AnyState,
    Basis,
    Branches,
    CoherentMixture,
    factors,
    plain_branches,
    projected,
)

EPS = float(np.finfo(float).eps)

Product = list[int | Branches]


@dataclass(frozen=True, eq=False)
class Part:
    """D(mu)|ket>. With kets side by side it is the mixture ket ket^dag; `dense` means that `ket` is rho."""

    mu: np.ndarray
    ket: np.ndarray
    error: float = 0.0  # the distance from the uncut state; neither is normalised
    edge: float = 0.0  # the largest weight in the top two shells so far
    dense: bool = False
    doubt: Doubt | None = None  # where more is known of the error than its size
    places: np.ndarray | None = None  # of each state in a dense rho that leaves some out; those share a zero

    @property
    def pure(self) -> bool:
        return self.ket.ndim == 1

    def entries(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """rho[rows, columns]."""
        if self.places is not None:
            rows, columns = self.places[rows], self.places[columns]
        if self.dense:
            return self.ket[rows, columns]
        products = self.ket[rows] * self.ket[columns].conj()
        return products if self.pure else products.sum(axis=-1)

    def weights(self) -> np.ndarray:
        weights = self.ket.diagonal().real if self.dense else populations(self.ket)
        return weights if self.places is None else weights[self.places]


def populations(ket: np.ndarray) -> np.ndarray:
    squares = ket.real**2 + ket.imag**2
    return squares if ket.ndim == 1 else squares.sum(axis=1)


def joining_phase(left: np.ndarray, right: np.ndarray) -> complex:
    """D(left) D(right) over D(left + right). Adding a multiple of `left` to `right` does not change it."""
    return np.exp(1j * np.vdot(right, left).imag)


def as_product(state: AnyState) -> Product:
    """A mixture is one factor, with a column of coefficients for each of its pure states.

    A state that is not made of plain branches has no factors: see `projection`.
    """
    if plain_branches(state) is None:
        return []
    if not isinstance(state, CoherentMixture):
        return factors(state)
    values, vectors = np.linalg.eigh(state.matrix)
    return [Branches(vectors[:, values > 0] * np.sqrt(values[values > 0]), state.amplitudes)]


def each_branch(state: Product) -> Iterator[Product]:
    return (list(chosen) for chosen in product(*map(_single_branches, state)))


def _single_branches(factor: int | Branches) -> list[int | Branches]:
    if not isinstance(factor, Branches):
        return [factor]
    return [Branches(factor.c[k : k + 1], factor.A[k : k + 1]) for k in np.flatnonzero(factor.c)]


def weight(state: Product) -> float:
    """The trace of the uncut state."""
    sums = [factor for factor in state if isinstance(factor, Branches)]
    return prod(sum(squared_norm(c, A) for c in C.reshape(len(A), -1).T) for C, A in sums)


def start(space: TotalSpace, state: Product, moving: np.ndarray) -> Part:
    """The state cut to the space, in a frame at its centre on the modes that are `moving`."""
    mu, ket, first = np.zeros(space.modes, complex), np.ones(space.size, complex), 0
    centred: Product = []
    for factor in state:
        if isinstance(factor, Branches):
            modes = slice(first, first + factor.A.shape[1])
            if moving[modes].any():
                mu[modes], factor = _centred(factor, moving[modes])
            ket = by_rows(ket, space.ket(*factor, first))
            first = modes.stop
        else:
            photons = np.zeros(space.size, int)
            photons[space.raised[first]] = space.photons[first] + 1
            ket = ket * (photons == factor)
            first += 1
        centred.append(factor)
    return Part(mu, ket, _initial_error(space, centred, ket, mu))


def projection(space: TotalSpace, state: AnyState, mu: np.ndarray, dense: bool) -> Part:
    """Any state, normalised and cut to the space. A mixture stays a matrix if that may be `dense`."""
    found = projected(state, Basis(space.occupations.T, centres=mu))
    if found.data.ndim == 1 or dense:
        return Part(mu, found.data, found.distance, dense=found.data.ndim == 2)
    kets = found.kets()
    return Part(mu, kets, found.distance + abs(found.data.trace() - populations(kets).sum()))


def _centred(factor: Branches, moving: np.ndarray) -> tuple[np.ndarray, Branches]:
    sizes = _sizes(factor)
    mu = moving * (sizes @ factor.A / sizes.sum() if len(sizes) > 1 else factor.A[0])
    offsets = factor.A - mu
    phases = np.exp(1j * (offsets @ mu.conj()).imag)
    return mu, Branches(by_rows(phases, factor.c), offsets)


def _sizes(factor: Branches) -> np.ndarray:
    return np.sqrt(populations(factor.c))


def _initial_error(space: TotalSpace, state: Product, ket: np.ndarray, mu: np.ndarray) -> float:
    """The norm beyond the cutoff: by subtraction, or where that has no digits left, by Poisson tails."""
    sums = [factor for factor in state if isinstance(factor, Branches)]
    room = space.cutoff - sum(factor for factor in state if not isinstance(factor, Branches))
    size = prod(_sizes(factor).sum() for factor in sums)
    photons = sum((abs(factor.A) ** 2).sum(axis=1).max() for factor in sums)
    tail = size * np.sqrt(pdtrc(room, photons)) if room >= 0 else np.inf
    # The exponents that were rounded hold the photon number, and the phases of the change of frame.
    exponents = space.modes + photons * np.log(2 + photons) + np.linalg.norm(mu) * np.sqrt(photons)
    rounding = 8 * EPS * size * (1 + exponents)
    missing = max(0, weight(state) - populations(ket).sum())
    return min(tail, np.sqrt(missing + 2 * size * rounding)) + rounding
