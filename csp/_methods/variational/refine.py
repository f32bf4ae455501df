"""Move the amplitudes of a fit by damped Gauss-Newton steps, with the coefficients eliminated.

Moving branch k by x leaves an error of about |c_k| |x|^2 that the linear model does not see. That should stay
below the residual, so each branch is damped in proportion to |c_k| sqrt(loss).
"""

import numpy as np

from csp._methods.variational.exact.target import Target
from csp._methods.variational.fit import Fit, project
from csp._methods.variational.steps import is_small, linearise
from csp._support.compiled import kernel, row_norms

_ITERATIONS = 16
_FAILURES = 5
_DAMPING, _CG_DAMPING = 2e-4, 3e-3  # at first; conjugate gradients need more to converge
_LONGEST_STEP = 0.25  # of one branch; beyond it, the linear model says little
_UPHILL = 2.2  # the most that a promising step may multiply the loss by
# The share of the loss that a step must promise. A few amplitudes are cheap to move and apt to rest on a
# saddle, so they get more patience when no branch can be added.
_WORTH_A_STEP, _WORTH_A_LAST_RESORT, _FEW_AMPLITUDES = 0.1, 0.003, 32


def refine(target: Target, fit: Fit, goal: float, limit: int) -> Fit:
    """Move the amplitudes until the loss reaches `goal` or stops falling. `limit` is the most branches."""
    last_resort = len(fit.B) >= limit and fit.B.size <= _FEW_AMPLITUDES
    worth = _WORTH_A_LAST_RESORT if last_resort else _WORTH_A_STEP
    damping = _DAMPING if is_small(fit) else _CG_DAMPING
    best, failures = fit, 0
    for _ in range(_ITERATIONS):
        if best.loss <= goal or failures > _FAILURES:
            break
        if not failures:
            damped_step = linearise(target, fit)
        step, promised = damped_step(damping * best.loss**0.5)
        # Judge by the promise, not by the gain: a step that overshoots gains little far from the optimum.
        if 0 < promised < worth * fit.loss:
            break
        trial = project(target, _moved(fit.B, step), fit.ridge)
        if (gain := fit.loss - trial.loss) > 0:
            fit, failures = trial, 0
            damping *= 2 if gain < 0.3 * promised else 0.6
        elif fit is best and trial.loss < _UPHILL * fit.loss and promised > fit.loss / 2:
            # It has climbed the side of a curved valley, and the next step comes down further along.
            fit, failures = trial, 0
            damping *= 5
        else:
            failures += 1
            damping *= 10
        if fit.loss < best.loss:
            best = fit
    return best


@kernel("c16[:, ::1](c16[:, ::1], c16[:, ::1])")
def _moved(B: np.ndarray, step: np.ndarray) -> np.ndarray:
    moved, lengths = B.copy(), row_norms(step)
    for k in range(len(B)):
        for j in range(B.shape[1]):
            moved[k, j] += step[k, j] * (_LONGEST_STEP / max(lengths[k], _LONGEST_STEP))
    return moved
