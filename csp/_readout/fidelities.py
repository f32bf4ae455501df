"""The fidelity between any two states. With rho = K K^dag, it is the squared trace norm of K1^dag K2."""

from collections.abc import Sequence
from math import prod
from typing import Any

import numpy as np

from csp._problems.maps import GaussianMap
from csp._states import bargmann
from csp._states.basis import Basis
from csp._states.basis_states import BasisState, root
from csp._states.gaussian import GaussianState
from csp._states.kinds import AnyState, as_state
from csp._states.mixtures import State
from csp._states.pairs import overlap_matrix
from csp._states.projection import as_number_state, kets_on, placed_factors, projected
from csp._states.sums import CoherentSum, unit_factor
from csp._states.traces import inner_product
from csp._support import memory
from csp._support.checks import EPS
from csp._support.compiled import blocks
from csp._support.errors import warn_of_rounding


def fidelity(first: Any, second: Any) -> float:
    """(Tr sqrt(sqrt(rho) sigma sqrt(rho)))^2 of the normalised states, which may be of different kinds.

    For pure states that is |<psi|phi>|^2. It is the square of `qutip.fidelity`.
    """
    one, other = as_state(first, "first"), as_state(second, "second")
    if one.modes != other.modes:
        raise ValueError(f"the first state has {one.modes} modes, but the second has {other.modes}")
    return float(np.clip(_between(one, other), 0, 1))


def _between(first: AnyState, second: AnyState) -> float:
    one, other = sorted((as_number_state(state) or state for state in (first, second)), key=_order)
    if isinstance(one, BasisState):
        return _on_basis(one, other)
    if isinstance(one, GaussianState) and isinstance(other, GaussianState):
        return _gaussians(one, other)
    assert isinstance(other, State)
    if isinstance(one, GaussianState):
        return _gaussian_on_branches(one, other)
    for product, state in ((one, other), (other, one)):
        if len(product._factors) > 1 and (factors := _split_like(product, state)):
            return prod(map(_between, product._factors, factors))  # which never builds a product's branches
    return _branches(one, other)


def _split_like(product: State, state: State) -> Sequence[State]:
    """The state's factors on the same modes as the product's, if it has such."""
    if product.squeezed or state.squeezed:
        return ()
    if state._branches == 1:
        return [CoherentSum([1], state.amplitudes[:, modes]) for modes, _ in placed_factors(product)]
    sizes = [[factor.modes for factor in each._factors] for each in (product, state)]
    return state._factors if sizes[0] == sizes[1] else ()


def _order(state: AnyState) -> tuple[int, int]:
    """The other state is written in the terms of the first."""
    if isinstance(state, BasisState):
        return 0, -state._mixed
    return (1, 0) if isinstance(state, GaussianState) else (2, state.squeezed)


def _squared_trace_norm(matrix: np.ndarray) -> float:
    return float(np.linalg.svd(matrix, compute_uv=False).sum() ** 2) if matrix.size else 0.0


def _with_matrix(kets: np.ndarray, sigma: np.ndarray) -> float:
    if kets.shape[1] == 1:
        return np.vdot(kets, sigma @ kets).real
    return _squared_trace_norm(kets.conj().T @ root(sigma))


def _on_basis(one: BasisState, other: AnyState) -> float:
    """Only the part of the other state that lies in this one's basis counts."""
    if isinstance(other, State):
        return _squared_trace_norm(one._kets.conj().T @ kets_on(other, one._basis))
    if isinstance(other, GaussianState) and other._mixed and not one._mixed:
        one = _without_empty_states(one)
    data = projected(other, one._basis).data
    if data.ndim == 2:
        return _with_matrix(one._kets, data)
    return _with_matrix(data[:, None], one._unit) if one._mixed else abs(np.vdot(data, one._unit)) ** 2


def _without_empty_states(ket: BasisState) -> BasisState:
    basis, kept = ket._basis, ket._weights > 1e-24
    return BasisState._on(Basis(basis.products[kept], basis.orbitals, basis.centres), ket.data[kept])


def _branches(one: State, other: State) -> float:
    F, G, layer = unit_factor(one), unit_factor(other), _relative_layer(one, other)
    A, B = one.amplitudes, other.amplitudes
    if not (layer or one._mixed or other._mixed):
        return abs(inner_product(CoherentSum(F[:, 0], A), CoherentSum(G[:, 0], B))) ** 2
    overlaps = _squeezed_overlaps if layer else lambda A, _, B: overlap_matrix(A, B)
    products: Any = sum(
        F[rows].conj().T @ overlaps(A[rows], layer, B) @ G for rows in blocks(len(A), 1e6 / len(B))
    )
    sizes = np.linalg.norm(F, axis=1).sum() * np.linalg.norm(G, axis=1).sum()
    warn_of_rounding("the fidelity", 1, 4 * EPS * sizes)
    return _squared_trace_norm(products)


def _inverse(layer: GaussianMap) -> GaussianMap:
    u, v = layer.u.conj().T, -layer.v.T
    return GaussianMap(slice(None), u, v, -(u @ layer.w + v @ layer.w.conj()))


def _relative_layer(one: State, other: State) -> GaussianMap | None:
    """U_one^dag U_other, up to a phase. If only one of the states is squeezed, it is the other."""
    if one._gaussian and other._gaussian:
        return other._gaussian.then(_inverse(one._gaussian))
    return other._gaussian


def _squeezed_overlaps(A: np.ndarray, layer: Any, B: np.ndarray) -> np.ndarray:
    """<A_k|U|B_l> is the vacuum's amplitude in D(-A_k) U |B_l>."""
    return np.exp([bargmann.of_branches(layer, B, alpha).log_vacuum for alpha in A])


def _gaussian_on_branches(gaussian: GaussianState, state: State) -> float:
    if state._gaussian:
        undo = _inverse(state._gaussian)
        gaussian = gaussian._transformed(np.c_[undo.u, undo.v, undo.w])
    F, offsets = unit_factor(state), state.amplitudes - gaussian.alpha
    memory.require(64 * len(F) ** 2, f"the fidelity with {len(F)} branches", "use fewer")
    # About the Gaussian state's centre, its generating function at z = d_k^* and w = d_l gives <d_k|rho|d_l>.
    log_vacuum, _, B, T = bargmann.of_gaussian(gaussian, gaussian.alpha, dense=True)
    bras = offsets.conj()
    own = ((bras @ B - offsets) * bras).sum(axis=1) / 2 - 1j * (offsets @ gaussian.alpha.conj()).imag
    sigma = np.exp(log_vacuum + own[:, None] + bras @ T @ offsets.T + own.conj())
    sizes = np.linalg.norm(F, axis=1).sum()
    warn_of_rounding("the fidelity", 1, EPS * sizes**2 * (4 + abs(own).max() * abs(sigma).max()))
    return _with_matrix(np.eye(F.shape[1]), F.conj().T @ sigma @ F)


def _gaussians(one: GaussianState, other: GaussianState) -> float:
    if one._independent and other._independent:
        return _independent_gaussians(one, other)
    m = one.modes
    first, second = (state._normal() + np.eye(2 * m) / 2 for state in (one, other))
    gap = np.concatenate([one.alpha - other.alpha, (one.alpha - other.alpha).conj()])
    total = first + second
    log_overlap = -(np.vdot(gap, np.linalg.solve(total, gap)).real + np.linalg.slogdet(total)[1]) / 2
    if not (one._mixed and other._mixed):
        return np.exp(log_overlap)  # of Tr(rho sigma)
    # Banchi, Braunstein and Pirandola (2015): the eigenvalues here come in pairs +-w, and each pair gives
    # a factor w + sqrt(w^2 - 1).
    signs = np.repeat([1, -1], m)
    mixed = np.linalg.solve(total, np.diag(signs) / 2 + 2 * (second * signs) @ first)
    excess = abs(np.linalg.eigvals(mixed)) - 1
    excess[excess < 16 * EPS * np.linalg.cond(total) * np.linalg.norm(mixed, 2)] = 0  # a pure normal mode
    return np.exp(log_overlap + np.arccosh(1 + excess).sum() / 2)


def _independent_gaussians(one: GaussianState, other: GaussianState) -> float:
    """For each mode, exp(-gap^2/variance)/(sqrt(det + d) - sqrt(d)), where d vanishes if either is pure."""
    width, M, gap = one._N.real + other._N.real + 1, one._M + other._M, one.alpha - other.alpha
    det, d = width**2 - abs(M) ** 2, 4 * one._excess().clip(0) * other._excess().clip(0)
    exponents = (width * abs(gap) ** 2 - (M * gap.conj() ** 2).real) / det
    return np.exp((np.log((np.sqrt(det + d) + np.sqrt(d)) / det) - exponents).sum())
