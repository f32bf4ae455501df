"""Move the amplitudes of a fit by damped Gauss-Newton steps, with the coefficients eliminated.

Moving branch k by x leaves an error of about |c_k| |x|^2 that the linear model does not see. That should stay
below the residual, so each branch is damped in proportion to |c_k| sqrt(loss).
"""

import numpy as np

from csp._methods.variational.fit import Fit, project
from csp._methods.variational.steps import is_small, linearise
from csp._methods.variational.target import Target, row_norms
from csp._support.compiled import kernel

_ITERATIONS = 16
_FAILURES = 5
_DAMPING, _CG_DAMPING = 2e-4, 3e-3  # at first; conjugate gradients need more to converge
_LONGEST_STEP = 0.25  # of one branch; beyond it, the linear model says little
_WORTH_A_STEP = 0.1  # the share of the loss that a step must promise
_UPHILL = 2.2  # the most that a promising step may multiply the loss by
_UP, _DOWN, _POOR = 10, 0.6, 2


def refine(target: Target, fit: Fit, goal: float) -> Fit:
    """Move the amplitudes until the loss reaches `goal` or stops falling."""
    best, damping, failures = fit, _DAMPING if is_small(fit) else _CG_DAMPING, 0
    for _ in range(_ITERATIONS):
        if best.loss <= goal or failures > _FAILURES:
            break
        if not failures:
            damped_step = linearise(target, fit)
        step, promised = damped_step(damping * best.loss**0.5)
        # Judge by the promise, not by the gain: a step that overshoots gains little far from the optimum.
        if 0 < promised < _WORTH_A_STEP * fit.loss:
            break
        trial = project(target, _moved(fit.B, step, _LONGEST_STEP), fit.ridge)
        if (gain := fit.loss - trial.loss) > 0:
            fit, failures = trial, 0
            damping *= _POOR if gain < 0.3 * promised else _DOWN
        elif fit is best and trial.loss < _UPHILL * fit.loss and promised > fit.loss / 2:
            # It has climbed the side of a curved valley, and the next step comes down further along.
            fit, failures, damping = trial, 0, _UP / 2 * damping
        else:
            failures, damping = failures + 1, _UP * damping
        if fit.loss < best.loss:
            best = fit
    return best


@kernel("c16[:, ::1](c16[:, ::1], c16[:, ::1], f8)")
def _moved(B: np.ndarray, step: np.ndarray, longest: float) -> np.ndarray:
    moved, lengths = B.copy(), row_norms(step)
    for k in range(len(B)):
        for j in range(B.shape[1]):
            moved[k, j] += step[k, j] * (longest / max(lengths[k], longest))
    return moved
