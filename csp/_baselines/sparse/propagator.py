"""exp(-iH) on the cut space, with a proven distance from exp(-iH) on the whole space."""

from collections.abc import Callable
from math import ceil, prod
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.special import jv

from csp._baselines.sparse.part import EPS
from csp._baselines.total_space import TotalSpace, by_rows
from csp._interface.fock_formulas import chebyshev_terms, chebyshev_vectors, gauss_rule
from csp._interface.hamiltonians import Quadratic
from csp._interface.solver import TooLargeError, memory

_MAX_PRODUCTS = 1e8  # of H with a ket, in one gate
_TENSOR_CUTOFF = 3  # a shell as a tensor has n! times its entries, which pays only up to here


class Moved(NamedTuple):
    ket: np.ndarray
    error: float  # a bound on the 2-norm from the exact result
    edge: float = 0.0  # the largest weight in the top two shells on the way


Propagator = Callable[[np.ndarray], Moved]


def series_length(x: float) -> int:
    """How many Chebyshev terms give exp(ixs) on [-1, 1] to rounding. The k-th is 2 i^k J_k(x)."""
    orders = np.arange(int(x), int(x + 13 * x ** (1 / 3)) + 22)
    return max(2, int(orders[abs(jv(orders, x)) > 1e-17][-1]) + 1)


def time_nodes(spread: float) -> tuple[np.ndarray, np.ndarray]:
    """Gauss's nodes and weights on [0, 1] for |f(t)|^2, where f has frequencies in a band of width `spread`.

    To rounding, f is a phase times a polynomial of lower degree than the count, so the rule is exact.
    """
    return gauss_rule(4 * ceil(series_length(ceil(spread) / 4) / 4))


def propagator(space: TotalSpace, H: Quadratic, quartic: np.ndarray | None = None) -> Propagator:
    """For H + sum_j quartic_j n_j^2."""
    if quartic is None and not (H.eta.any() or H.pairing.any()):
        if not np.count_nonzero(H.K - np.diag(H.K.diagonal())):
            return phases(space.summed(-H.K.diagonal().real))
        if space.cutoff <= _TENSOR_CUTOFF:
            return _tensor_power(space, H.K)
    return _Chebyshev(space, H, quartic)


def phases(angles: np.ndarray) -> Propagator:
    factors, rounding = np.exp(1j * angles), 8 * EPS * (1 + abs(angles).max())
    return lambda ket: Moved(by_rows(factors, ket), rounding * float(np.linalg.norm(ket)))


def _tensor_power(space: TotalSpace, K: np.ndarray) -> Propagator:
    """Passive optics u = exp(-iK) acts on each index of the tensor <0|a_j a_k ...|ket> of each shell."""
    omega, V = np.linalg.eigh(K)
    u, m = (V * np.exp(-1j * omega)) @ V.conj().T, space.modes
    rounding = 8 * EPS * space.cutoff * m * (1 + abs(omega).max())

    def apply(ket: np.ndarray) -> Moved:
        entries = m**space.cutoff * (ket.size // space.size)
        memory.require(80 * entries, f"a linear step on {m} modes", "lower the cutoff")
        out = ket.copy()
        states, factors = np.zeros(1, int), np.ones(1)
        for photons in range(1, space.cutoff + 1):
            factors = (space.roots[:, states] * factors).ravel()
            states = space.raised[:, states].ravel()
            tensor = by_rows(factors, ket[states])
            for _ in range(photons):  # each turn moves the first index to the end
                tensor = tensor.reshape(m, -1).T @ u.T
            out[states] = (tensor.reshape(*ket.shape[1:], -1) / factors).T
        return Moved(out, rounding * float(np.linalg.norm(ket)))

    return apply


def mixing(space: TotalSpace, K: np.ndarray, ket: np.ndarray) -> np.ndarray:
    """a^dag K a ket."""
    lowered = space.lowering @ ket
    mixed = K @ lowered.reshape(space.modes, -1)
    return space.raising @ mixed.reshape(lowered.shape)


def leak_rates(cutoff: int, eta: np.ndarray, pairing: np.ndarray) -> tuple[float, float]:
    """Bounds on the norms of eta.a^dag and a^dag.pairing.a^dag/2, on states within the cutoff."""
    drive = np.linalg.norm(eta) * np.sqrt(cutoff + 1)
    pairs = np.linalg.norm(pairing) * np.sqrt((cutoff + 1) * (cutoff + 2)) / 2
    return float(drive), float(pairs)


class _Chebyshev:
    """A Chebyshev series for exp(-iPHP), where P projects on the space.

    By Duhamel's formula it is within the integral of |(1 - P) H ket(t)| of the uncut result. The same
    Chebyshev vectors give the top shells at every time, so a state that reflects off the cutoff is seen.
    """

    def __init__(self, space: TotalSpace, H: Quadratic, quartic: np.ndarray | None) -> None:
        self.space = space
        self.rates = leak_rates(space.cutoff, H.eta, H.pairing)
        diagonal = np.zeros(space.size) if quartic is None else space.summed(quartic, 2)
        low, high = self._spectrum(H)
        low, high = low + diagonal.min(), high + diagonal.max()
        centre, radius = (high + low) / 2, (high - low) / 2
        if radius > _MAX_PRODUCTS:
            raise TooLargeError(f"one gate would take {radius:.2g} products with H; shorten or weaken it")
        # A long gate goes in pieces, since the top shells of all its Chebyshev vectors are kept.
        longest = 1e4 if not any(self.rates) else 100 if space.size < 20_000 else 20
        self.pieces = ceil(radius / longest)
        self._set_series(centre / self.pieces, radius / self.pieces)
        self.rounding = 8 * EPS * (space.modes + 4) * (self.pieces * len(self.series) + abs(centre))
        self._set_operator(H, diagonal - centre, 2 / radius)

    def _spectrum(self, H: Quadratic) -> tuple[float, float]:
        """Safe bounds on the eigenvalues of PHP."""
        omega, n = np.linalg.eigvalsh(H.K), self.space.cutoff
        margin = 2 * np.linalg.norm(H.eta) * np.sqrt(n) + 1e-3
        if H.pairing.any():
            margin += np.linalg.norm(H.pairing, 2) * (n + self.space.modes / 2)
        return n * min(omega[0], 0) - margin, n * max(omega[-1], 0) + margin

    def _set_series(self, centre: float, radius: float) -> None:
        self.series = np.exp(-1j * centre) * chebyshev_terms(series_length(radius), radius)
        if any(self.rates):
            times, self.weights = time_nodes(2 * radius)
            self.inside = chebyshev_terms(len(self.series), radius * times)

    def _set_operator(self, H: Quadratic, diagonal: np.ndarray, scale: float) -> None:
        """Dense hopping is applied mode by mode, and all else as one sparse matrix."""
        space = self.space
        lower = space.lowering
        shape = (space.size, space.size)
        half = sparse.csr_array(shape, dtype=complex)
        if H.eta.any():
            half = half + _padded(space.raising @ sparse.kron(H.eta[:, None], sparse.eye_array(space.below)))
        if H.pairing.any():  # a_j^dag a_k^dag = a_j^dag (a_k)^T, between states below the cutoff
            blocks = [
                lower[k * space.below : (k + 1) * space.below, : space.below] for k in range(space.modes)
            ]
            inner = sparse.kron(H.pairing / 2, sparse.eye_array(space.below), "csr")
            half = half + _padded(space.raising @ (inner @ sparse.vstack([block.T for block in blocks])))
        operator = half + half.conj().T + sparse.diags_array(diagonal)
        self.K = scale * H.K if np.count_nonzero(H.K) > 4 * space.modes else None
        if self.K is None:
            operator = operator + hopping(space, H.K)
        self.operator = sparse.csr_array(scale * operator)

    def _twice(self, ket: np.ndarray) -> np.ndarray:
        """2 (H - centre)/radius on the ket."""
        out = self.operator @ ket
        if self.K is not None:
            out += mixing(self.space, self.K, ket)
        return out

    def __call__(self, ket: np.ndarray) -> Moved:
        error, edge = self.rounding * float(np.linalg.norm(ket)), 0.0
        for _ in range(self.pieces):
            ket, leak, seen = self._piece(ket)
            error += leak / self.pieces
            edge = max(edge, seen)
        return Moved(ket, error, edge)

    def _piece(self, ket: np.ndarray) -> Moved:
        first = self.space.starts[self.space.cutoff - 1] if any(self.rates) else self.space.size
        shape = (len(self.series), *ket[first:].shape)
        memory.require(32 * prod(shape), "the top shells during a gate", "lower the cutoff")
        tops = np.empty(shape, complex)
        total = np.zeros(ket.shape, complex)
        for factor, top, vector in zip(self.series, tops, chebyshev_vectors(self._twice, ket), strict=False):
            total += factor * vector
            top[:] = vector[first:]
        return Moved(total, *self._leak(tops, first)) if any(self.rates) else Moved(total, 0.0)

    def _leak(self, tops: np.ndarray, first: int) -> tuple[float, float]:
        """The root mean square of the leak rate, which is at least its mean; and the worst edge weight."""
        during = (self.inside @ tops.reshape(len(tops), -1)).view(float)
        width = during.shape[1] // tops.shape[1]

        def weight_from(state: int) -> np.ndarray:
            block = during[:, (state - first) * width :]
            return np.einsum("ts,ts->t", block, block)

        top, both = weight_from(self.space.below), weight_from(first)
        leak = np.sqrt([self.weights @ top, self.weights @ both]) @ self.rates
        return float(leak), (both if self.space.cutoff > 1 else top).max()


def hopping(space: TotalSpace, K: np.ndarray) -> sparse.csr_array:
    """a^dag K a as a matrix."""
    j, k = K.nonzero()
    values = K[j, k, None] * space.roots[j] * space.roots[k]
    places = (space.raised[j].ravel(), space.raised[k].ravel())
    return sparse.csr_array((values.ravel() + 0j, places), shape=(space.size, space.size))


def _padded(columns: sparse.sparray) -> sparse.csr_array:
    """The first columns of a square matrix, with zeros for the rest."""
    square = sparse.csr_array(columns)
    square.resize(columns.shape[0], columns.shape[0])
    return square
