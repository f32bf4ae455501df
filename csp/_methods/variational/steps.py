"""One damped Gauss-Newton step for the amplitudes of a fit.

The fit to column i of the target is sum_k c_ki |B_k>. Moving B_k by x_k adds c_ki sum_j x_kj |t_kj> to it,
where |t_kj> = (a_j^dag - B_kj*)|B_k> is a tangent vector. The coefficients follow the move, which takes
out whatever lies along the branches. With P the projector on the branches, and R_kl = sum_i c_ki* c_li,

    loss(x) = loss - 2 Re g^dag x + x^dag H x,
    g_kj = sum_i c_ki* <t_kj|residual_i>,
    H_kj,lm = R_kl <t_kj|(1 - P)|t_lm>.

The step solves (H + shifts) x = g, and promises to lower the loss by Re g^dag x. With G_kl = <B_k|B_l>,

    <t_kj|B_l> = G_kl (B_lj - B_kj),
    <t_kj|t_lm> = G_kl [delta_jm + (B_lj - B_kj) (B_km - B_lm)*].

tangents.py has the sums over these overlaps, in the form that the processor wants.
"""

from collections.abc import Callable
from functools import partial

import numpy as np

from csp._methods.variational import tangents
from csp._methods.variational.exact.target import Target
from csp._methods.variational.fit import Fit, factorise
from csp._methods.variational.tangents import MATRIX, offset_sum
from csp._support.compiled import kernel, row_norms
from csp._support.simd.panels import PANELS
from csp._support.simd.triangular import inverse

_CG_STEPS, _CG_REDUCTION = 30, 1e-2
_LEAST_DAMPING = 1e-13  # relative to the diagonal, for its rounding
# The most unknowns to solve for directly. Branches crowd when there are many of them for each mode.
_DIRECT_FEW_MODES, _DIRECT_CROWDED, _DIRECT = 1000, 450, 200

# damping -> the step x, and the loss that it promises to remove
DampedStep = Callable[[float], tuple[np.ndarray, float]]


def linearise(target: Target, fit: Fit) -> DampedStep:
    toward_target = target.slopes(fit.bras, fit.B, fit.c)  # sum_i c_ki* <t_kj|target_i>
    R, g = _weights_and_gradient(toward_target, fit.gram, fit.B, fit.c)
    if is_small(fit):
        H = tangents.normal_matrix(fit.factor, fit.gram, fit.B, R)
        return partial(_direct_step, H, g, fit.c)
    return partial(_iterative_step, fit, R, inverse(fit.factor, len(fit.B)), g)


def is_small(fit: Fit) -> bool:
    """Whether to solve directly: O((N m)^3), but sure where crowded branches stall conjugate gradients."""
    N, modes = fit.B.shape
    if modes <= 4:
        return N * modes <= _DIRECT_FEW_MODES
    return N * modes <= (_DIRECT if 4 * modes > N else _DIRECT_CROWDED)


@kernel(f"UniTuple({MATRIX}, 2)({MATRIX}, {MATRIX}, {MATRIX}, {MATRIX})")
def _weights_and_gradient(toward_target: np.ndarray, G: np.ndarray, B: np.ndarray, c: np.ndarray) -> tuple:
    R = tangents.weights(c)
    toward_fit = offset_sum(R * G, B)  # sum_l R_kl <t_kj|B_l>
    return R, toward_target - toward_fit


@kernel(f"f8[::1]({MATRIX}, f8)")
def _shifts(c: np.ndarray, damping: float) -> np.ndarray:
    """What damping adds to the diagonal of H, for each branch: about damping |c_k|."""
    shifts = row_norms(c)
    for k, size in enumerate(shifts):
        shifts[k] = damping * (size + damping) + _LEAST_DAMPING * size**2
    return shifts


@kernel(f"Tuple(({MATRIX}, f8))({PANELS}, {MATRIX}, {MATRIX}, f8)")
def _direct_step(H: np.ndarray, g: np.ndarray, c: np.ndarray, damping: float) -> tuple:
    x = tangents.solve(H, _shifts(c, damping), g)
    promised = 0.0
    for j in range(g.shape[1]):
        for k in range(len(g)):
            promised += (np.conj(g[k, j]) * x[k, j]).real
    return x, promised


def _iterative_step(
    fit: Fit, R: np.ndarray, G_inverse: np.ndarray, g: np.ndarray, damping: float
) -> tuple[np.ndarray, float]:
    """H is never formed. A product with it takes O(N^2 (m + columns))."""
    B, G, c, shifts = fit.B, fit.gram, fit.c, _shifts(fit.c, damping)
    RG = R * G  # the delta_jm term of H, which also serves as its stand-in
    bras = (B - B[0]).conj()  # only differences matter, and these keep the digits of bright states

    def times_damped_H(x: np.ndarray) -> np.ndarray:
        Z = bras @ x.T
        Z -= Z.diagonal().copy()
        Z *= G  # Z_kl = sum_m <B_k|t_lm> x_lm
        along = G_inverse @ (Z @ c)  # P on the move of column i is sum_l along_li |B_l>
        return RG @ x + offset_sum(R * Z - G * (c.conj() @ along.T), B) + shifts[:, None] * x

    x = _conjugate_gradients(times_damped_H, inverse(factorise(RG, shifts), len(G)), g)
    return x, np.vdot(g, x).real


def _conjugate_gradients(times: Callable, rough_inverse: np.ndarray, g: np.ndarray) -> np.ndarray:
    """x with times(x) = g, roughly. SciPy's would not stop where rounding makes the curvature negative."""
    x, residual = np.zeros_like(g), g
    direction = rough_inverse @ residual
    size = first = np.vdot(residual, direction).real
    for _ in range(_CG_STEPS):
        image = times(direction)
        curvature = np.vdot(direction, image).real
        if curvature <= 0:
            break
        x = x + size / curvature * direction
        residual = residual - size / curvature * image
        preconditioned = rough_inverse @ residual
        size, previous = np.vdot(residual, preconditioned).real, size
        if size < _CG_REDUCTION * first:
            break
        direction = preconditioned + size / previous * direction
    return x
