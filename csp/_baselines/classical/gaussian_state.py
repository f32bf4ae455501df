"""A coherent state after exact Gaussian gates."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from csp._interface.hamiltonians import coherent_levels
from csp._interface.moments import wick

_MAX_QOBJ = 2**24  # amplitudes


@dataclass(frozen=True, eq=False)
class GaussianState:
    """a = alpha + u v + w v^dag for modes v in the vacuum. `spread` is (u, w), or None if coherent."""

    alpha: np.ndarray
    spread: tuple[np.ndarray, np.ndarray] | None = None

    def transformed(self, flow: np.ndarray) -> "GaussianState":
        """After a -> flow @ (a, a^dag, 1)."""
        m = len(self.alpha)
        direct, conjugate = flow[:, :m], flow[:, m:-1]
        alpha = direct @ self.alpha + conjugate @ self.alpha.conj() + flow[:, -1]
        if self.spread is None:
            return GaussianState(alpha, (direct, conjugate) if conjugate.any() else None)
        u, w = self.spread
        return GaussianState(alpha, (direct @ u + conjugate @ w.conj(), direct @ w + conjugate @ u.conj()))

    def attenuated(self, mode: int, transmission: float) -> "GaussianState":
        """Loss mixes in one more vacuum mode."""
        kept = np.ones(len(self.alpha))
        kept[mode] = np.sqrt(transmission)
        if self.spread is None:
            return GaussianState(kept * self.alpha)
        u, w = (kept[:, None] * part for part in self.spread)
        noise = np.sqrt(1 - kept**2)
        return GaussianState(
            kept * self.alpha, (np.column_stack([u, noise]), np.column_stack([w, 0 * noise]))
        )

    def expect(self, observables: list[str]) -> np.ndarray:
        return wick.expect(self.alpha, self._contraction, observables)

    def _contraction(self, left: wick.Fluctuation, right: wick.Fluctuation) -> complex:
        """The part of `left` that lowers the vacuum modes meets the part of `right` that raises them."""
        (x, y, j), (p, q, k) = left, right
        if self.spread is None:
            return x * q * (j == k)
        u, w = self.spread
        return (x * u[j] + y * w[j].conj()) @ (p * w[k] + q * u[k].conj())

    def to_qutip(self) -> Any:
        """The ket of a coherent state, or None if it is squeezed or too large."""
        levels = int((abs(self.alpha).max() + 4) ** 2)
        if self.spread is not None or levels ** len(self.alpha) > _MAX_QOBJ:
            return None
        import qutip

        return qutip.tensor([qutip.Qobj(ket) for ket in coherent_levels(self.alpha, levels)])
