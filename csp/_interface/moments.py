"""How a baseline reads observables: from its moments, or by Wick's theorem if its state is Gaussian."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from csp._readout import wick
from csp._readout.from_moments import Moment, evaluate

__all__ = ["Moment", "evaluate", "ket_moments", "lowered_modes", "wick"]


def lowered_modes(key: Moment) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The modes to lower in the bra and in the ket, one entry for each operator."""
    return tuple(j for j, p, _ in key for _ in range(p)), tuple(j for j, _, q in key for _ in range(q))


def ket_moments(
    ket: np.ndarray, lower: Callable[[np.ndarray, int], np.ndarray]
) -> Callable[[Moment], complex]:
    """Moments of a state vector as <a^p psi|a^q psi>; `lower(vector, mode)` applies one a."""

    @lru_cache(maxsize=16)
    def lowered(modes: tuple[int, ...]) -> np.ndarray:
        return lower(lowered(modes[:-1]), modes[-1]) if modes else ket

    def moment(key: Moment) -> complex:
        bra_modes, ket_modes = lowered_modes(key)
        return np.vdot(lowered(bra_modes), lowered(ket_modes)) / norm

    norm = np.vdot(ket, ket).real
    return moment
