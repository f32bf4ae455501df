"""Answer a request by any solver, and say so if its accuracy is missed."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from csp._interface.accuracy import Accuracy
from csp._interface.solver import Settings, Snapshot, State, Task
from csp._solvers import auto, registry
from csp._solvers.reading import Reading, Request
from csp._solvers.refining import refined
from csp._solvers.verdicts import warn_of_miss
from csp._support.errors import warn


def solve(
    name: str,
    task: Task,
    state: State,
    observables: Sequence[str],
    accuracy: Accuracy | None,
    needs_state: bool = False,
    **settings: Any,
) -> Iterator[Snapshot]:
    """For jobs. The snapshots know these observables alone, and only the last one has a state."""
    tolerance = settings.get("tolerance")
    asked = Request(task, state, list(observables), accuracy, tolerance or None, needs_state=needs_state)
    request = completed(name, asked)
    yield from answer(name, request, settings).replayed()


def completed(name: str, request: Request) -> Request:
    """With the default accuracy where the solver needs one. With no observables, it falls on the state."""
    if request.accuracy is None and request.tolerance is None and registry.find(name).needs_accuracy:
        request = replace(request, accuracy=Accuracy())
    if request.accuracy is None or request.texts:
        return request
    tolerance = request.tolerance or request.accuracy.rtol or request.accuracy.atol
    return replace(request, accuracy=None, tolerance=tolerance)


def answer(name: str, request: Request, settings: Settings) -> Reading:
    reading = auto.answer(request, settings) if name == "auto" else refined(name, request, settings)
    for message in dict.fromkeys(reading.warnings):
        warn(message)
    if request.accuracy is not None:
        warn_of_miss(reading.solver, request.accuracy, request.texts, reading.excesses, name == "auto")
    if (
        request.tolerance
        and (name == "auto" or request.accuracy)
        and not reading.distance <= request.tolerance
    ):
        warn(
            f"tolerance {request.tolerance:g} not met by {reading.solver}: it reached {reading.distance:.2g}"
        )
    return reading
