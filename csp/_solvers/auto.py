"""Choose the solver by the problem, check the choice, and move on from a wrong one."""

from collections.abc import Iterator
from typing import Any

from csp._interface.solver import Settings, Snapshot, State, Task, TooLargeError
from csp._solvers import registry
from csp._solvers.reading import Reading, Request
from csp._solvers.refining import refined

_ORDER = ("adaptive", "fock_displaced", "fock", "variational")


def answer(request: Request, settings: Settings) -> Reading:
    """The first reading that meets the request, or else the nearest."""
    able, readings = registry.able(request.task, request.state), []
    for name in (
        name for name in _ORDER if name in able and (name != "adaptive" or request.task.kind == "timeline")
    ):
        try:
            readings.append(refined(name, request, {}))
        except TooLargeError:
            continue
        if readings[-1].excess(request) <= 1:
            break
    if not readings:
        raise TooLargeError("no solver can take a problem of this kind and size")
    return min(readings, key=lambda reading: reading.excess(request))


def evolve(task: Task, state: State, tolerance: float = 1e-3, **settings: Any) -> Iterator[Snapshot]:
    """As a plain solver, which is asked for states and not for values."""
    yield from answer(Request(task, state, [], None, tolerance, keep_states=True), settings).snapshots


integrate = evolve
