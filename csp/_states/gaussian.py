"""A Gaussian state, pure or mixed, by its means and covariances."""

from functools import cached_property
from typing import Any

import numpy as np

from csp._support import checks as check
from csp._support import memory
from csp._support.public import public

Spread = tuple[np.ndarray, np.ndarray]
_MAX_FIELD = 1e30  # far from overflow, in fourth moments
_SLACK = 1e-6  # relative: covariances that were computed or typed may be this far from those of a state


@public
class GaussianState:
    """alpha_j = <a_j>, N_jk = <b_k^dag b_j> and M_jk = <b_j b_k>, where b = a - alpha. Immutable.

    N and M are matrices. For independent modes each may be one value, or one for each mode.
    """

    # (u, w) with b = u v + w v^dag for modes v in the vacuum. It holds digits that N and M have lost.
    _spread: Spread | None = None

    def __init__(self, alpha: Any, N: Any = 0, M: Any = 0) -> None:
        self._alpha, self._N, self._M = checked_moments(alpha, N, M)
        if not self._is_physical():
            raise ValueError(
                "N and M are not those of a state: they break the uncertainty relation, "
                "which for one mode is N >= 0 and |M|^2 <= N (N + 1)"
            )

    @classmethod
    def _of(cls, alpha: np.ndarray, N: Any = None, M: Any = None) -> "GaussianState":
        """For solvers: nothing is checked or copied. Without N and M it is a coherent state."""
        state = cls.__new__(cls)
        state._alpha = alpha
        state._N, state._M = np.zeros((2, len(alpha)), complex) if N is None else (N, M)
        return state

    @classmethod
    def _spread_by(cls, alpha: np.ndarray, u: np.ndarray, w: np.ndarray) -> "GaussianState":
        state = cls.__new__(cls)
        state._alpha, state._spread = alpha, (u, w)
        return state

    @cached_property
    def _N(self) -> np.ndarray:
        """A vector for independent modes, as `_M` is."""
        assert self._spread
        return self._spread[1] @ self._spread[1].conj().T

    @cached_property
    def _M(self) -> np.ndarray:
        assert self._spread
        return self._spread[0] @ self._spread[1].T

    @property
    def alpha(self) -> np.ndarray:
        return check.read_only(self._alpha)

    @property
    def N(self) -> np.ndarray:
        return self._matrix(self._N)

    @property
    def M(self) -> np.ndarray:
        return self._matrix(self._M)

    @property
    def modes(self) -> int:
        return len(self._alpha)

    def purity(self) -> float:
        """Tr rho^2, which is 1/sqrt(det(2 covariance))."""
        if self._independent:
            return float(np.exp(-0.5 * np.log1p(4 * self._excess().clip(0)).sum()))
        doubled = 2 * self._normal() + np.eye(2 * self.modes)
        return min(1.0, float(np.exp(-0.5 * np.linalg.slogdet(doubled)[1])))

    @property
    def _independent(self) -> bool:
        return self._spread is None and self._N.ndim == 1

    @property
    def _coherent(self) -> bool:
        return not (self._N.any() or self._M.any())

    @cached_property
    def _mixed(self) -> bool:
        rounding = 100 * check.EPS * np.vdot(self._M, self._M).real
        return bool(self._excess().sum() > rounding)

    def _excess(self) -> np.ndarray:
        """It adds up to the sum of n (n + 1) over the normal modes, where n counts thermal photons."""
        squares = abs(self._N) ** 2 - abs(self._M) ** 2
        return self._N.real + squares if self._independent else self._N.diagonal().real + squares.sum(axis=1)

    def _normal(self) -> np.ndarray:
        """The normal-ordered covariance of the column (b, b^dag)."""
        return np.block([[self.N, self.M], [self.M.conj(), self.N.T]])

    def _entries(self, j: int, k: int) -> tuple[complex, complex]:
        """N_jk and M_jk."""
        if self._independent:
            return (self._N[j], self._M[j]) if j == k else (0, 0)
        return self._N[j, k], self._M[j, k]

    def _mode(self, j: int) -> "GaussianState":
        """With the other modes traced out."""
        return self._of(self._alpha[j : j + 1], *np.array(self._entries(j, j), complex)[:, None])

    def _contraction(
        self, left: tuple[complex, complex, int], right: tuple[complex, complex, int]
    ) -> complex:
        """<(x b_j + y b_j^dag) (p b_k + q b_k^dag)>."""
        (x, y, j), (p, q, k) = left, right
        if self._spread:  # the part of the left that lowers v meets the part of the right that raises it
            u, w = self._spread
            return (x * u[j] + y * w[j].conj()) @ (p * w[k] + q * u[k].conj())
        N, M = self._entries(j, k)
        return x * p * M + x * q * ((j == k) + N) + y * p * np.conj(N) + y * q * np.conj(M)

    def _transformed(self, flow: np.ndarray) -> "GaussianState":
        """After the unitary a -> flow @ (a, a^dag, 1)."""
        m = self.modes
        D, C, shift = flow[:, :m], flow[:, m:-1], flow[:, -1]
        alpha = D @ self._alpha + C @ self._alpha.conj() + shift
        if self._spread:
            u, w = self._spread
            return self._spread_by(alpha, D @ u + C @ w.conj(), D @ w + C @ u.conj())
        if self._independent and self._coherent:
            return self._spread_by(alpha, D, C) if C.any() else self._of(alpha)
        if not C.any():
            return self._attenuated(D, shift)
        F, N, M, one = flow[:, :-1], self.N, self.M, np.eye(m)
        normal = F @ np.block([[N, M], [M.conj(), one + N.T]]) @ F.conj().T
        anomalous = F @ np.block([[M, one + N], [N.T, M.conj()]]) @ F.T
        return self._of(alpha, normal, anomalous)

    def _attenuated(self, D: np.ndarray, shift: np.ndarray) -> "GaussianState":
        """After a -> D a + shift, with vacuum let in where D is not unitary."""
        if self._independent and self._coherent:
            return self._of(D @ self._alpha + shift)
        return self._of(D @ self._alpha + shift, D @ self.N @ D.conj().T, D @ self.M @ D.T)

    def _after_loss(self, mode: int, transmission: float) -> "GaussianState":
        kept = np.where(np.arange(self.modes) == mode, np.sqrt(transmission), 1)
        if self._spread:  # loss mixes in one more vacuum mode
            u, w = (kept[:, None] * part for part in self._spread)
            noise = np.sqrt(1 - kept**2)
            return self._spread_by(kept * self._alpha, np.c_[u, noise], np.c_[w, 0 * noise])
        pairs = kept**2 if self._independent else np.outer(kept, kept)
        return self._of(kept * self._alpha, pairs * self._N, pairs * self._M)

    def _matrix(self, values: np.ndarray) -> np.ndarray:
        if values.ndim == 1:
            what = f"the covariances of {self.modes} modes"
            memory.require(32 * self.modes**2, what, "use fewer modes")
        return check.read_only(np.diag(values) if values.ndim == 1 else values)

    def _is_physical(self) -> bool:
        """Whether <O^dag O> >= 0 for each O that is linear in b and b^dag."""
        slack = _SLACK * (1 + abs(self._N).max())
        if self._independent:
            return bool((self._N.real >= 0).all() and (self._excess() >= -slack * (1 + self._N.real)).all())
        ordered = self._normal() + np.diag(np.repeat([1, 0], self.modes))
        return bool(np.linalg.eigvalsh(ordered)[0] >= -slack)

    def __setstate__(self, attributes: dict[str, Any]) -> None:
        check.restore(self, attributes)

    def __repr__(self) -> str:
        return f"GaussianState({'mixed' if self._mixed else 'pure'}, modes={self.modes})"


def checked_moments(alpha: Any, N: Any, M: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """With N and M both vectors or both matrices."""
    alpha = check.array("alpha", np.atleast_1d(check.array("alpha", alpha)), 1)
    modes = check.integer("the number of modes", len(alpha), 1, check.MAX_MODES)
    N, M = _checked("N", N, modes, hermitian=True), _checked("M", M, modes, hermitian=False)
    if (largest := max(abs(alpha).max(), abs(N).max() ** 0.5, abs(M).max() ** 0.5)) > _MAX_FIELD:
        raise ValueError(
            f"a Gaussian state's field must be at most {_MAX_FIELD:g} in size, got {largest:.3g}"
        )
    if N.ndim != M.ndim:
        N, M = (np.diag(each) if each.ndim == 1 else each for each in (N, M))
    return alpha, N, M


def _checked(name: str, value: Any, modes: int, hermitian: bool) -> np.ndarray:
    values = check.array(name, value)
    if values.ndim < 2:
        values = check.real_array(name, values) if hermitian else values
        return check.array(name, check.per_mode(name, values, modes))
    if values.shape != (modes, modes):
        raise ValueError(f"{name} must be a matrix of {modes} x {modes}, got shape {values.shape}")
    return check.symmetric(name, values, conjugate=hermitian)
