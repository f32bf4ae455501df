"""Present a Kerr update of the library as a solver."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from csp._interface.solver import Snapshot
from csp._methods.mixed import distance
from csp._methods.propagate import trajectory
from csp._problems.circuit import Circuit
from csp._readout.moments import expect
from csp._states.mixtures import CoherentMixture, State


def evolve(method: type, circuit: Circuit, state: State, **settings: Any) -> Iterator[Snapshot]:
    for result in trajectory(circuit, state, method(**settings)):
        yield snapshot_of(result.state, partial(getattr, result, "error_bound"))


def snapshot_of(state: State, bound: float | Callable[[], float]) -> Snapshot:
    """The bound may be a function, since the paper's methods replay the run for theirs."""
    diagnostics = partial(_diagnostics, state, bound)
    return Snapshot(partial(expect, state), diagnostics, state, distance=partial(distance, state))


def _diagnostics(state: State, bound: float | Callable[[], float]) -> dict[str, float]:
    sizes = abs(state.amplitudes)
    return {
        "branches": len(state),
        "norm": np.sqrt(state.trace()) if isinstance(state, CoherentMixture) else state.norm(),
        "error_bound": bound() if callable(bound) else bound,
        "amplitude_max": sizes.max(),
        "amplitude_mean": sizes.mean(),
        "amplitude_min": sizes.min(),
    }
