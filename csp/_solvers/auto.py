"""Try the solvers that suit the problem, until one meets the request by its own estimates."""

from collections.abc import Iterator
from typing import Any

from csp._interface.solver import AnyState, Settings, Snapshot, Task, TooLargeError
from csp._solvers import registry
from csp._solvers.choice import attempts
from csp._solvers.reading import Reading, Request
from csp._solvers.refining import Ladder, ladder


def answer(request: Request, settings: Settings) -> Reading:
    """The first reading that meets the request, or else the nearest."""
    able, ladders = registry.able(request.task, request.state), dict[str, Ladder]()
    refusals = dict[str, ValueError]()
    for name, work, own in attempts(request):
        if name not in able or name in refusals:
            continue
        seed = {"seed": settings["seed"]} if "seed" in settings.keys() & registry.find(name).settings else {}
        climb = ladders.setdefault(f"{name} {own}", ladder(name, request, own | seed, chosen=True))
        try:
            climb.within(work)
        except ValueError as error:  # a gate or a state that this solver does not take
            if name == "adaptive":  # it takes all, so the fault is in the input
                raise
            refusals[name] = error
        if climb.excess <= 1:
            return climb.result()
    if found := [climb for climb in ladders.values() if climb.best]:
        return min(found, key=lambda climb: (climb.excess, -len(climb.result().values))).result()
    refusals |= {climb.name: climb.refusal for climb in ladders.values() if climb.refusal}
    reasons = "; ".join(f"{name}: {error}" for name, error in refusals.items())
    raise TooLargeError(f"no solver can take this problem. {reasons or 'Each would take too long'}")


def evolve(task: Task, state: AnyState, tolerance: float = 1e-3, **settings: Any) -> Iterator[Snapshot]:
    """As a plain solver, which is asked for states and not for values."""
    yield from answer(Request(task, state, [], None, tolerance, keep_states=True), settings).snapshots


integrate = evolve
