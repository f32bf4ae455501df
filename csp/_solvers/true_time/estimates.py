"""The estimated error of each value, from the time step and from the fit. None of this is a bound.

A state that is off by a distance d moves a value by up to about 2 d times the observable's spread, and
usually by far less. The factors below are fitted to seeded random models against QuTiP.
"""

import numpy as np

from csp._interface.estimates import spreads
from csp._interface.solver import Snapshot, derived
from csp._states.mixtures import CoherentMixture

_OF_CHANGE, _OF_STEP_ERROR, _OF_BOUND = 1.5, 0.6, 0.15
_OF_DROPPED, _DROPPED_OF_AIM = 5.0, 0.2
_RELIABLE = 0.1  # a larger error is no small perturbation, and gets the whole of the spread
_CUT_WEIGHTS = ("lost_weight", "cutoff_weight", "discarded_weight")


def value_errors(
    fine: Snapshot,
    coarse: Snapshot,
    share: float,
    step_error: float,
    bound: float,
    aim: float,
    modes: int,
    texts: list[str],
) -> np.ndarray:
    """`share` is the part of a change from the coarse steps to the fine ones that is still left as error.

    `aim` is the bound that the run was allowed.
    """
    values = np.asarray(fine.expect(texts))
    change = np.nan_to_num(abs(values - coarse.expect(texts)))
    bound += _truncation(fine.diagnostics())
    doubt = min(1.0, (step_error + bound) / _RELIABLE) ** 2
    of_fit = _OF_BOUND * bound
    if isinstance(fine.state, CoherentMixture):
        # A bound far below its aim is mostly dropped eigenvectors, which lie far out in the tails.
        of_fit = max(of_fit, min(_OF_DROPPED * bound, _DROPPED_OF_AIM * aim))
    distance = max(_OF_STEP_ERROR * step_error + of_fit, doubt * (step_error + bound))
    rounding = 1e-9 * np.maximum(1, abs(values))
    spread = spreads(fine.expect, modes, texts, values, floor=0.03)
    kinds = [special and special.kind for special in (derived(text, modes) for text in texts)]
    spread[[kind == "parity" for kind in kinds]] *= 2  # it sees an error in any direction
    return _OF_CHANGE * share * change + distance * spread + rounding


def _truncation(diagnostics: dict[str, float]) -> float:
    """For a solver that proves nothing, the distance that its cut weights suggest."""
    if "error_bound" in diagnostics:
        return 0.0
    return float(np.sqrt(sum(max(diagnostics.get(name, 0.0), 0.0) for name in _CUT_WEIGHTS)))
