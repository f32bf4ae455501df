"""Present a Kerr update of the library as a solver."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from csp._circuits.circuit import Circuit
from csp._methods.propagate import Result, trajectory
from csp._readout.moments import expect
from csp._solvers.interface import Snapshot
from csp._states.sums import CoherentSum


def evolve(method: type, circuit: Circuit, state: CoherentSum, **settings: Any) -> Iterator[Snapshot]:
    for result in trajectory(circuit, state, method(**settings)):
        yield Snapshot(partial(expect, result.state), partial(_diagnostics, result), result.state)


def _diagnostics(result: Result) -> dict[str, float]:
    sizes = abs(result.state.amplitudes)
    return {
        "branches": len(result.state),
        "norm": result.state.norm(),
        "error_bound": result.error_bound,
        "amplitude_max": sizes.max(),
        "amplitude_mean": sizes.mean(),
        "amplitude_min": sizes.min(),
    }
