"""Exact matrix elements of a displacement, which no cutoff distorts."""

import numpy as np
from scipy.special import eval_genlaguerre, gammaln, xlogy


def displacement_levels(shift: complex | np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """<j|D(shift)|k> for j in rows and k in columns, by Cahill and Glauber's Laguerre formula.

    An array of shifts gives a matrix for each.
    """
    j, k, shift = rows[:, None], columns[None], np.asarray(shift)[..., None, None]
    low, gap, size = np.minimum(j, k), abs(j - k), abs(shift)
    scale = np.exp((gammaln(low + 1) - gammaln(low + gap + 1) - size**2) / 2 + xlogy(gap, size))
    phase = np.exp(1j * (j - k) * np.angle(shift)) * (-1) ** np.maximum(k - j, 0)
    polynomial = np.where(scale > 0, eval_genlaguerre(low, gap, size**2), 0)  # it overflows far away
    return scale * phase * polynomial
