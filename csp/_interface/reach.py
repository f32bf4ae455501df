"""Quick judgements of what is within the reach of a Fock basis or a coherent sum."""

from math import comb, sqrt

import numpy as np
from scipy.linalg import expm

from csp._interface.solver import ClassicalEquation, State, Task, Timeline, TooLargeError, is_mixed

_MOST_SQUEEZED = 1000  # photons; they would need some 10,000 levels, or hundreds of branches on each mode
_MOST_MODES = 200
_SMALL = 1e7  # entries of a state


def require_narrow(task: Task, solver: str) -> None:
    """Refuse a linear model that squeezes its state beyond any basis. Its mean field shows nothing of it."""
    if task.kind != "timeline" or task.modes > _MOST_MODES or task.equation.varies:
        return
    features = task.lattice.features.keys()
    if "pump" not in features or features - {"pump", "loss", "gain"} or task.lattice.U.any():
        return
    flow, m = ClassicalEquation(task.equation).flow_matrix(), task.modes
    assert flow is not None
    with np.errstate(over="ignore", invalid="ignore"):
        photons = np.linalg.norm(expm(flow * np.ptp(task.times))[:m, m:-1]) ** 2
    if not photons <= _MOST_SQUEEZED:
        raise TooLargeError(
            f"the pump squeezes the state to over {np.fmin(photons, 1e300):.2g} photons, which is beyond "
            f'{solver}. The model is linear, so solver="gaussian" is exact for it'
        )


def is_small(timeline: Timeline, state: State, photons: float) -> bool:
    """Whether a Fock basis for a state of so many photons in all would be."""
    states = comb(int(photons + 5 * sqrt(photons) + 3) + timeline.modes, timeline.modes)
    return states ** (2 if is_mixed(timeline, state) else 1) <= _SMALL
