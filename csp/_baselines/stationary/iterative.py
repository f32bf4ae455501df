"""The Liouvillian of several modes, by GMRES on the map from one jump to the next.

No matrix larger than X is formed. The part of L without jumps is inverted in the Schur basis of G. The
eigenbasis would make that a division, but it is too ill-conditioned for bright modes and for cats.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg, sparse

from csp._baselines.stationary.gmres import gmres
from csp._baselines.stationary.liouvillian import Liouvillian, Solution, hermitian
from csp._support.checks import EPS

_SPARSE = 0.015  # jumps with fewer entries are applied as sparse matrices
_PROBE = 1e-3  # the residual of the solve that looks for a slow mode
_GAIN = 1e-4  # of the residual that the state of the pass before has
_SINGLE = 2e-5  # the least residual that a round in single precision aims for
_LEAF = 24


class _Cycle:
    """One wait and one jump, in the Schur basis and in one precision."""

    def __init__(self, T: np.ndarray, Q: np.ndarray, jumps: list[Any], kind: type) -> None:
        self.T, self.Q, self.kind = _rounded(T, kind), _rounded(Q, kind), kind
        self.sparse = sparse.issparse(jumps[0])
        if self.sparse:
            self.jumps = [J.astype(kind) for J in jumps]
        else:
            turned = np.array([_rounded(Q.conj().T @ J @ Q, kind) for J in jumps])
            self.left, self.right = (
                turned.transpose(1, 0, 2).reshape(-1, len(T)),
                np.hstack([*turned]).conj().T,
            )

    def jumped(self, Y: np.ndarray) -> np.ndarray:
        if self.sparse:
            X = _sandwich(self.Q, Y)
            return _sandwich(self.Q.conj().T, sum(_sandwich(J, X) for J in self.jumps))
        return (self.left @ Y).reshape(len(Y), -1) @ self.right


class Iterative(Liouvillian):
    def __init__(self, *arguments: Any, tick: Callable[[float], None]) -> None:
        super().__init__(*arguments)
        self.tick = tick
        self.T, self.Q = np.zeros((2, self.size, self.size), complex)
        done = 0
        for sector in np.unique(self.sectors[0]):
            states = np.flatnonzero(self.sectors[0] == sector)
            own = slice(done, done := done + len(states))
            self.T[own, own], self.Q[states, own] = linalg.schur(
                self.G[states][:, states], check_finite=False
            )
        # A dark state would make the part without jumps singular, so some of the identity counts as a jump.
        damping = np.sort(-self.T.diagonal().real)
        self.rate = damping[damping >= 1e-9 * damping[-1]][:3].max() or 1.0
        self.lazy = 0.02 * self.rate
        self.traces = (self.Q.conj().T * self.weights) @ self.Q  # the trace of Q Y Q^dag is vdot(traces, Y)
        self._acting = [self.acting(J) for J in self.jumps]
        if len(self.jumps) > 2 and np.mean([np.mean(J != 0) for J in self.jumps]) < _SPARSE:
            self._acting = [sparse.csr_array(J) for J in self._acting]
        self._cycle = _Cycle(self.T, self.Q, self._acting, np.complex64)
        self._set_anchor(np.diag(np.arange(self.size) == 0) + 0j)

    def apply(self, X: np.ndarray) -> np.ndarray:
        return self.G @ X + X @ self.G.conj().T + sum(_sandwich(J, X) for J in self._acting)

    def _round(self, shift: complex, B: np.ndarray, accuracy: float, real: bool) -> np.ndarray:
        """Solves (shift - L) X + rate anchor trace(X) = B, in the precision of the cycle."""
        cycle, size = self._cycle, np.linalg.norm(B)
        half = np.eye(self.size, dtype=cycle.kind) * cycle.kind((shift + self.lazy) / 2)
        first, second = half - cycle.T, half.conj() - cycle.T
        right = _sandwich(cycle.Q.conj().T, _rounded(B / size, cycle.kind))
        anchor, traces = _rounded(self._turned_anchor, cycle.kind), _rounded(self.traces, cycle.kind)
        pack, unpack = (_packed, _unpacked) if real else (np.ravel, np.copy)

        def waited(vector: np.ndarray) -> np.ndarray:
            Y = unpack(vector.reshape(B.shape))
            _lyapunov(first, Y) if real else _sylvester(first, second, Y)
            return Y

        def step(vector: np.ndarray) -> np.ndarray:
            Y = waited(vector)
            return vector - pack(cycle.jumped(Y) + float(self.lazy) * Y - anchor * np.vdot(traces, Y))

        found = gmres(step, pack(right), accuracy, self.tick)
        return size * _sandwich(cycle.Q, waited(found)).astype(complex)

    def _set_anchor(self, X: np.ndarray) -> None:
        self.anchor = X / self.trace(X).real
        self._turned_anchor = _sandwich(self.Q.conj().T, self.rate * self.anchor)

    def solve(self, shift: complex, B: np.ndarray, accuracy: float) -> np.ndarray:
        if accuracy > _PROBE and abs(shift) > 0.01 * self.rate:  # so rough that it needs no check
            return self._round(shift, B, accuracy, _is_real(shift, B))
        return self._refined(shift, B, accuracy)[0]

    def _refined(self, shift: complex, B: np.ndarray, accuracy: float) -> tuple[np.ndarray, float]:
        """And the share of B that is left as a residual. Rounds are in single precision while that works."""
        real = _is_real(shift, B)
        X, residual, size, left = np.zeros_like(B), B, np.linalg.norm(B), 1.0
        while left > accuracy and size:
            single = self._cycle.kind is np.complex64
            aim = min(max(0.5 * accuracy / left, _SINGLE if single else 1e-12), 0.1)
            trial = X + self._round(shift, residual, aim, real)
            trial = hermitian(trial) if real else trial
            missing = B - shift * trial + self.apply(trial) - self.rate * self.trace(trial) * self.anchor
            gain = float(np.linalg.norm(missing) / size) / left
            if gain < 1 or not (single or X.any()):
                X, residual, left = trial, missing, left * gain
            if single and not gain < max(3 * aim, 0.02):
                self._cycle = _Cycle(self.T, self.Q, self._acting, np.complex128)
            elif not gain < 0.3:
                break
        return X, left if size else 0.0

    def steady(self, before: Solution | None) -> Solution:
        if before is not None:
            self._set_anchor(hermitian(before.state * self.neutral))
        slow, gap, resolved, settled = self._probe(before)
        residual = hermitian(self.apply(self.anchor))
        gain = _GAIN * min(1.0, 30 * gap / self.rate)
        change, share = self._refined(0, residual, max(gain, 1e-11))
        state = self.anchor + change
        rounding = EPS * np.linalg.norm(abs(self.G) @ abs(state))
        doubt = slow * (share * np.linalg.norm(residual) + rounding) / gap
        return Solution(state / self.trace(state).real, doubt if resolved else None, slow, gap, settled)

    def _probe(self, before: Solution | None) -> tuple[np.ndarray, float, bool, bool]:
        """A step of inverse iteration in each pass, until the gap stays put. It fails if L is singular."""
        probe = self.random()
        if before is not None:
            known = self.traceless(before.slow * self.neutral)
            if before.settled:
                return known, before.gap, True, True
            probe = known + 0.3 * probe
        slow, left = self._refined(0, hermitian(probe), _PROBE)
        gap = float(np.linalg.norm(probe) / np.linalg.norm(slow))
        resolved = left < 10 * _PROBE
        settled = resolved and before is not None and self.size > 50 and 0.75 < gap / before.gap < 1.4
        return slow / np.linalg.norm(slow), gap, resolved, settled


def _is_real(shift: complex, B: np.ndarray) -> bool:
    return not np.imag(shift) and np.array_equal(B, B.conj().T)


def _sylvester(A: np.ndarray, B: np.ndarray, C: np.ndarray) -> None:
    """Overwrite C by X with A X + X B^dag = C, for upper triangular A and B. Halving leaves most to BLAS."""
    rows, columns = C.shape
    if not C.any():  # as most blocks are, under a symmetry
        return
    if max(rows, columns) <= _LEAF:
        solve = linalg.lapack.ctrsyl if C.dtype == np.complex64 else linalg.lapack.ztrsyl
        X, scale, _ = solve(A, B, C, tranb="C")
        C[:] = X if scale == 1 else X / scale
    elif rows >= columns:
        k = rows // 2
        _sylvester(A[k:, k:], B, C[k:])
        C[:k] -= A[:k, k:] @ C[k:]
        _sylvester(A[:k, :k], B, C[:k])
    else:
        k = columns // 2
        _sylvester(A, B[k:, k:], C[:, k:])
        C[:, :k] -= C[:, k:] @ B[:k, k:].conj().T
        _sylvester(A, B[:k, :k], C[:, :k])


def _lyapunov(A: np.ndarray, C: np.ndarray) -> None:
    """The same for B = A and a Hermitian C, at half the cost."""
    if len(C) <= _LEAF:
        return _sylvester(A, A, C)
    k = len(C) // 2
    _lyapunov(A[k:, k:], C[k:, k:])
    C[:k, k:] -= A[:k, k:] @ C[k:, k:]
    _sylvester(A[:k, :k], A[k:, k:], C[:k, k:])
    C[k:, :k] = C[:k, k:].conj().T
    fed = A[:k, k:] @ C[k:, :k]
    C[:k, :k] -= fed + fed.conj().T
    return _lyapunov(A[:k, :k], C[:k, :k])


def _rounded(X: np.ndarray, kind: type) -> np.ndarray:
    """Without the entries whose products would be subnormal, and so slow."""
    return X if kind is np.complex128 else np.where(abs(X) > 1e-12 * abs(X).max(), X, 0).astype(kind)


def _sandwich(J: Any, X: Any) -> np.ndarray:
    """J X J^dag."""
    if isinstance(J, np.ndarray):
        return J @ X @ J.conj().T
    return (J.conj() @ (J @ X).T).T


def _packed(X: np.ndarray) -> np.ndarray:
    """A Hermitian matrix as a real vector of the same norm."""
    return (X.real + X.imag).ravel()


def _unpacked(R: np.ndarray) -> np.ndarray:
    X = np.empty(R.shape, np.result_type(R, np.complex64))
    X.real, X.imag = (R + R.T) / 2, (R - R.T) / 2
    return X
