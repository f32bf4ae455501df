"""When `auto` tries positive_p first. It is a guess: beyond its reach, that solver soon says so itself."""

import numpy as np

from csp._interface.solver import Task
from csp._problems.steady import Steady

_MANY_MODES = 7  # on fewer, a basis gives more digits in less time, and a state
_WEAK = 0.2  # radians by which one photon turns another in its lifetime


def dyads_suit(task: Task | Steady) -> bool:
    """Weak Kerr terms on many modes, and values to find. The registry knows if it takes all the terms."""
    if task.kind == "circuit" or task.modes < _MANY_MODES:
        return False
    lattice = task.lattice
    duration = np.inf if task.kind == "steady" else task.times[-1] - task.times[0]
    rate = max(np.mean(lattice.loss - lattice.gain), 1 / max(duration, 1e-300))
    return bool(lattice.nonlinearity.max() <= _WEAK * rate)
