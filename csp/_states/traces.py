"""Sums over the dyads of a pure or mixed state, each with an estimate of its rounding error.

Where branches cancel, double precision may not do. A small state is then summed again in NumPy's
long double, which has three more digits on x86 processors.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from csp._states import pairs
from csp._support.blas import single_threaded_blas
from csp._support.checks import EPS
from csp._support.compiled import blocks
from csp._support.errors import is_accurate, warn_of_rounding

LONG_EPS = float(np.finfo(np.longdouble).eps)
_MAX_LONG_OPERATIONS = 1e8  # a few seconds


class Branched(Protocol):
    """A CoherentSum or a CoherentMixture."""

    @property
    def amplitudes(self) -> np.ndarray: ...
    @property
    def _factor(self) -> np.ndarray: ...
    @property
    def _given_matrix(self) -> np.ndarray | None: ...


def check_nonzero(squared_norm: float) -> None:
    """For scaled coefficients: a pair sum is off by about EPS, whatever is left of the norm."""
    if squared_norm <= 50 * EPS:
        raise ValueError("the state is zero to rounding: its branches cancel")


class Dyads:
    """scale^2 sum_ij (F F^dag)_ji |A_j><A_i|. The scale is a power of two, so dividing by it is exact."""

    def __init__(self, state: Branched) -> None:
        largest = abs(state._factor).max()
        self.scale = float(np.ldexp(1.0, np.frexp(largest)[1] - 1))
        self.F, self.A = state._factor / self.scale, state.amplitudes
        self.sizes = np.linalg.norm(self.F, axis=1)
        self._matrix = state._given_matrix  # it is exact, and its factor is not

    @cached_property
    def radii(self) -> np.ndarray:
        return pairs.lengths(self.A)

    def precisions(self, rows: int = 1, other: "Dyads | None" = None) -> list[type]:
        """The complex types to try in turn."""
        operations = len(self.A) * len((other or self).A) * (20 + self.A.shape[1] + self.F.shape[1] + rows)
        return [np.complex128, np.clongdouble] if operations <= _MAX_LONG_OPERATIONS else [np.complex128]

    def sums(self, Z: np.ndarray, ket: "Dyads | None" = None) -> tuple[np.ndarray, np.ndarray]:
        """Q[p, q] = sum_ij conj(Z[p, i] F_i) <A_i|A_j> F_j Z[q, j] and its error, in the precision of Z.

        If `ket` is given, j runs over its branches and Z is a single 1.
        """
        if Z.dtype.type is np.clongdouble:
            return self._long_sums(Z, ket or self)
        if self.F.shape[1] > 1 or self._matrix is not None:
            Q = self._mixed_sums(Z, ket or self)
        elif ket is None:
            Q = pairs.pair_sums(self.A, Z * self.F[:, 0])
        else:
            Q = np.array([[pairs.cross_sum(self.F[:, 0], self.A, ket.F[:, 0], ket.A)]])
        return Q, self._error(Z, Q, ket or self)

    @single_threaded_blas()
    def diagonal_sum(self, Z: np.ndarray) -> tuple[float, float]:
        """The trace of the Q of `sums`, and its error, at a cost in proportion to the rows of Z."""
        total = 0.0
        for rows in blocks(len(self.A), 1e6 / len(self.A)):
            terms = self._weights(rows, self, complex) * pairs.overlap_matrix(self.A[rows], self.A)
            total += (terms * (Z[:, rows].conj().T @ Z)).sum().real
        return total, float(self._error(np.linalg.norm(Z, axis=0)[None], np.array([[total]]), self)[0, 0])

    def _error(self, Z: np.ndarray, Q: np.ndarray, ket: "Dyads") -> np.ndarray:
        """Errors of the running sums go with the terms' total. Those of single pairs add in squares."""
        left, right = abs(Z) * self.sizes, abs(Z) * ket.sizes
        left_length, right_length = np.linalg.norm(left, axis=1), np.linalg.norm(right, axis=1)
        radius = self.radii.max()
        phase = 0 if ket is self and len(self.A) == 1 else radius  # |A| |gap| exp(-|gap|^2/2) < |A|
        error = 3 * np.outer(left.sum(axis=1), right.sum(axis=1))
        error += (8 + 2 * phase) * np.outer(left_length, right_length)
        if ket is self and pairs.may_use_span(self.A):  # each branch then has a rounded phase of its own
            own = min(2 * radius**2, pairs.MAX_SPAN_PHASE) * np.outer(left_length, np.sqrt(abs(Q.diagonal())))
            error += own + own.T
        return EPS * error

    def _weights(self, rows: slice, ket: "Dyads", kind: Any) -> np.ndarray:
        if self._matrix is not None:
            return self._matrix.T[rows].astype(kind) / self.scale / self.scale
        return self.F[rows].conj().astype(kind) @ ket.F.T

    @single_threaded_blas()
    def _mixed_sums(self, Z: np.ndarray, ket: "Dyads") -> np.ndarray:
        left, right = self._on_branches(Z), ket._on_branches(Z)
        Q = np.zeros((len(Z), len(Z)), complex)
        for rows in blocks(len(self.A), 1e6 / len(ket.A)):
            terms = self._weights(rows, ket, complex) * pairs.overlap_matrix(self.A[rows], ket.A)
            Q += left[:, rows].conj() @ (terms @ right.T)
        return Q

    def _long_sums(self, Z: np.ndarray, ket: "Dyads") -> tuple[np.ndarray, np.ndarray]:
        left, right = self._on_branches(Z), ket._on_branches(Z)
        left_sizes, right_sizes = abs(left).astype(float) * self.sizes, abs(right).astype(float) * ket.sizes
        Q, error = np.zeros((len(Z), len(Z)), Z.dtype), np.zeros((len(Z), len(Z)))
        for rows in blocks(len(self.A), 1e5 / len(ket.A)):
            exponents = _long_exponents(self.A[rows], ket.A)
            overlaps = np.exp(exponents, out=np.zeros_like(exponents), where=exponents.real > -700)
            terms = self._weights(rows, ket, Z.dtype) * overlaps
            Q += left[:, rows].conj() @ (terms @ right.T)
            gaps = np.sqrt(-2 * exponents.real.astype(float))
            roundings = np.exp(-0.5 * gaps**2) * (8 + gaps * (gaps + self.radii[rows, None]))
            error += LONG_EPS * left_sizes[:, rows] @ (roundings @ right_sizes.T)
        return Q.astype(complex), error

    def _on_branches(self, Z: np.ndarray) -> np.ndarray:
        return np.broadcast_to(Z, (len(Z), len(self.A)))

    def total(
        self, enough: Callable[[complex, float], bool], ket: "Dyads | None" = None
    ) -> tuple[complex, float]:
        """The sum with Z = 1 and its error, in the first precision that is `enough`."""
        for kind in self.precisions(other=ket):
            Q, error = self.sums(np.ones((1, 1), kind), ket)
            if enough(Q[0, 0], error[0, 0]):
                break
        return complex(Q[0, 0]), float(error[0, 0])

    def trace(self) -> tuple[float, float]:
        """Without the scale, and its error."""
        value, error = self.total(lambda value, error: error < 1e-9 * value.real)
        return max(value.real, 0.0), error

    def check_nonzero(self, trace: float) -> None:
        if not self.sizes.any():
            raise ValueError("the state is zero: all its coefficients vanish")
        check_nonzero(trace / self.sizes.sum() ** 2)

    def normalised(self) -> tuple[np.ndarray, float]:
        """The factor of the state with trace 1, and the relative error of that trace."""
        trace, error = self.trace()
        self.check_nonzero(trace)
        return self.F / np.sqrt(trace), error / trace


def _long_exponents(B: np.ndarray, A: np.ndarray) -> np.ndarray:
    """log <B_i|A_j> = -|A_j - B_i|^2/2 + i Im(B_i^dag (A_j - B_i))."""
    exponents = np.zeros((len(B), len(A)), np.clongdouble)
    for bra, ket in zip(B.T.astype(np.clongdouble), A.T.astype(np.clongdouble), strict=True):
        gaps = ket - bra[:, None]
        exponents.real -= (gaps.real**2 + gaps.imag**2) / 2
        exponents.imag += bra.real[:, None] * gaps.imag - bra.imag[:, None] * gaps.real
    return exponents


def norm(state: Branched) -> float:
    """sqrt(Tr rho)."""
    dyads = Dyads(state)
    trace, error = dyads.trace()
    value = dyads.scale * np.sqrt(trace)
    warn_of_rounding("the norm", value, dyads.scale * np.sqrt(trace + error) - value)
    return float(value)


def inner_product(bra: Branched, ket: Branched) -> complex:
    left, right = Dyads(bra), Dyads(ket)
    scale = left.scale * right.scale
    value, error = left.total(lambda value, error: is_accurate(scale * value, scale * error), right)
    warn_of_rounding("the overlap", scale * value, scale * error)
    return scale * value
