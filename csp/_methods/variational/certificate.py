"""The proven distance of a fit from the exact result of its layer."""

import math
from typing import NamedTuple

import numpy as np

from csp._methods.mixed import trace_distance
from csp._methods.variational.exact import products
from csp._methods.variational.exact.target import Target
from csp._methods.variational.fit import Fit
from csp._support.checks import EPS
from csp._support.compiled import kernel

_MATRIX = "c16[:, ::1]"
_LEFT_OUT = 0.01  # of the loss: what the levels that are not summed may add to it
_MOST_OUTSIDE = 1e-12  # the weight on those, whatever the loss, so that the norm is kept


class _Overlaps(NamedTuple):
    """The Gram matrix of the target's columns and then the fit's, and what is known of its errors.

    All entries come from the same vectors. Errors in those then add to a distance itself. Only the rounding
    of the sums, and the levels left out of them, sit under its square root.
    """

    gram: np.ndarray
    sizes: np.ndarray  # sum |c| of each column
    entry_error: float  # entry (i, j) is off by at most this times sizes_i sizes_j
    vector_error: float  # of any one branch


def certify_pure(target: Target, fit: Fit) -> tuple[np.ndarray, float]:
    """The coefficients scaled to the norm of the target, and a bound on the 2-norm distance after that."""
    gram, sizes, entry_error, vector_error = _overlaps(target, fit)
    (exact_norm, shared), (_, fitted_norm) = gram.real.tolist()
    scale = (max(exact_norm, 0) / fitted_norm) ** 0.5 if fitted_norm > 1e-100 else 1.0
    squared = exact_norm + scale**2 * fitted_norm - 2 * scale * shared
    size = sizes.item(0) + scale * sizes.item(1)
    return scale * fit.c[:, 0], (max(squared, 0) + entry_error * size**2) ** 0.5 + size * vector_error


def certify_mixed(target: Target, fit: Fit, scales: np.ndarray) -> tuple[np.ndarray, float]:
    """The factor of the fitted mixture at unit trace, and a bound on its trace distance from the target.

    `scales` turns the fit's weighted columns into columns of squared norm p_i.
    """
    gram, sizes, entry_error, vector_error = _overlaps(target, fit)
    trace = max(gram.diagonal().real[len(scales) :] @ scales**2, 1e-100)
    fitted_scales = scales / trace**0.5
    both = np.concatenate([scales, fitted_scales])
    gram, sizes = gram * both * both[:, None], sizes * both
    allowance = entry_error * sizes.sum() * sizes  # as a diagonal, this dominates the errors of the entries
    moved = vector_error * math.sqrt(sizes @ sizes)  # the Frobenius norm of the error in all the columns
    return fit.c * fitted_scales, trace_distance(gram, len(scales), allowance) + moved * (2 + moved)


def _overlaps(target: Target, fit: Fit) -> _Overlaps:
    c, d, B = target.columns, fit.c, fit.B
    sizes, total = _column_sizes(c, d)
    negligible = min(_LEFT_OUT * max(fit.loss, target.goal / 4) / total**2, _MOST_OUTSIDE)
    (levels, exact, leak), outside = target.exact_kets(B, negligible)
    if levels is target.levels:
        fitted, shared = fit.bras, fit.overlaps
    else:
        fitted = levels.vectors(B)
        shared = products.overlaps(levels, fitted, len(d), exact, c)
    exact_half = products.overlaps(levels, exact, len(c), exact, c, half=True)
    fitted_half = products.overlaps(levels, fitted, len(d), fitted, d, half=True)
    # An entry adds up levels, multiplies modes, and adds up kets and then bras. Like terms round alike, so
    # every one of these counts in full.
    roundings = len(levels.n) + 2 * B.shape[1] + 2 * max(len(c), len(d))
    return _Overlaps(
        _assemble(c, d, exact_half, shared, fitted_half),
        sizes,
        entry_error=outside + EPS * roundings,
        vector_error=leak + _vector_rounding(levels.window, target.layer.unpumped_kappa),
    )


@kernel(f"{_MATRIX}({', '.join([_MATRIX] * 5)})")
def _assemble(
    c: np.ndarray, d: np.ndarray, exact: np.ndarray, shared: np.ndarray, fitted: np.ndarray
) -> np.ndarray:
    """H + H^dag, for the lower triangle H of blocks c^dag exact, d^dag shared and d^dag fitted."""
    count = c.shape[1]
    gram = np.zeros((2 * count, 2 * count), np.complex128)
    for left, right, top, side in ((c, exact, 0, 0), (d, shared, count, 0), (d, fitted, count, count)):
        for k in range(len(left)):
            for i in range(count):
                for j in range(count):
                    gram[top + i, side + j] += np.conj(left[k, i]) * right[k, j]
    for i in range(2 * count):
        for j in range(i + 1):
            gram[i, j] += np.conj(gram[j, i])
            gram[j, i] = np.conj(gram[i, j])
    return gram


@kernel(f"Tuple((f8[::1], f8))({_MATRIX}, {_MATRIX})")
def _column_sizes(c: np.ndarray, d: np.ndarray) -> tuple[np.ndarray, float]:
    """sum_k |c_ki| for each column of c and then of d, and the sum of those."""
    count = c.shape[1]
    sizes = np.zeros(2 * count)
    for first, matrix in ((0, c), (count, d)):
        for k in range(len(matrix)):
            for i in range(count):
                sizes[first + i] += math.sqrt(matrix[k, i].real ** 2 + matrix[k, i].imag ** 2)
    return sizes, sizes.sum()


@kernel("f8(i8[:, ::1], f8[::1])")
def _vector_rounding(window: np.ndarray, kappa: np.ndarray) -> float:
    """Each vector's phases are n arg(alpha) and kappa n^2, known to a few roundings."""
    phases = 0.0
    for j in range(len(kappa)):
        top = float(window[1, j])
        phases += top * (4 + abs(kappa[j]) * top)
    return 8 * EPS * phases
