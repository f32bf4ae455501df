"""The proven distance of a fit from the exact result of its layer."""

import numpy as np

from csp._methods.mixed import trace_distance
from csp._methods.variational.target import Target
from csp._support.checks import EPS


def certify_pure(target: Target, d: np.ndarray, B: np.ndarray) -> tuple[np.ndarray, float]:
    """The coefficients d scaled to the norm of the target, and a bound on the 2-norm distance after that."""
    exact, shared, fitted, vector_error = target.exact_grams(target.columns, d, B)
    exact_norm, fitted_norm, d = exact.item().real, fitted.item().real, d[:, 0]
    scale = (max(exact_norm, 0) / fitted_norm) ** 0.5 if fitted_norm > 1e-100 else 1.0
    squared = exact_norm + scale**2 * fitted_norm - 2 * scale * shared.item().real
    size = target.sizes.sum() + scale * abs(d).sum()
    summation = _rounding(B) * size**2
    return scale * d, float((max(squared, 0) + summation) ** 0.5 + size * vector_error)


def certify_mixed(
    target: Target, d: np.ndarray, B: np.ndarray, scales: np.ndarray
) -> tuple[np.ndarray, float]:
    """The factor of the fitted mixture at unit trace, and a bound on its trace distance from the target.

    `scales` turns the fit's weighted columns into columns of squared norm p_i.
    """
    c, d = target.columns * scales, d * scales
    exact, cross, own, vector_error = target.exact_grams(c, d, B)
    trace = max(own.trace().real, 1e-100)
    d, cross, own = d / trace**0.5, cross / trace**0.5, own / trace
    gram = np.block([[exact, cross.conj().T], [cross, own]])
    sizes = np.concatenate([abs(c).sum(axis=0), abs(d).sum(axis=0)])
    # Entry (i, j) is off by at most rounding sizes_i sizes_j, which this diagonal dominates.
    allowance = _rounding(B) * sizes * sizes.sum()
    moved = vector_error * np.linalg.norm(sizes)  # the Frobenius norm of the error in all the columns
    return d, trace_distance(gram, c.shape[1], allowance) + moved * (2 + moved)


def _rounding(B: np.ndarray) -> float:
    return EPS * (1 + B.shape[1] ** 0.5)
