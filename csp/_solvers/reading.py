"""One run of one solver: what is asked of it, and what is read from it."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from csp._interface.accuracy import Accuracy, may_vanish
from csp._interface.estimates import errors_of, spreads
from csp._interface.solver import AnyState, Settings, Snapshot, Task, Timeline
from csp._solvers import loading, registry
from csp._support.errors import held_warnings

_DISTANCES = ("error_bound", "error_estimate", "step_error")


@dataclass(frozen=True)
class Request:
    """`accuracy` is on the values, and `tolerance` on the state. Those that are given must hold."""

    task: Task
    state: AnyState
    texts: list[str]
    accuracy: Accuracy | None = None
    tolerance: float | None = None
    keep_states: bool = False
    needs_state: bool = False  # the last one, which a solver that samples cannot give

    @cached_property
    def unknown(self) -> np.ndarray:
        return np.full(len(self.texts), np.nan)

    @cached_property
    def posed(self) -> Task:
        """The task, with what a solver in true time may want to know of the question."""
        if not isinstance(self.task, Timeline):
            return self.task
        return self.task.but(
            observables=tuple(self.texts), accuracy=self.accuracy, keep_states=self.keep_states
        )


@dataclass(frozen=True)
class Reading:
    """Each array has a row for each time that the solver reached, and a column for each observable."""

    request: Request
    solver: str
    values: np.ndarray
    errors: np.ndarray
    deviations: np.ndarray  # nan where they are not needed
    diagnostics: list[dict[str, float]]
    snapshots: list[Snapshot]  # all of them if states are kept, and else the last
    warnings: list[str] = field(default_factory=list)  # the solver's own, not yet issued

    @cached_property
    def excesses(self) -> np.ndarray:
        """Each observable's worst error over what is allowed."""
        request = self.request
        accuracy, modes = request.accuracy, request.task.modes
        if accuracy is None:
            return np.zeros(len(request.texts))
        if len(self.values) < len(request.task.times):
            return np.full(len(request.texts), np.inf)
        columns = zip(request.texts, self.values.T, self.errors.T, self.deviations.T, strict=True)
        return np.array([accuracy.excess(text, modes, v, e, d.copy) for text, v, e, d in columns])

    @property
    def excess(self) -> float:
        """The request is met if this is at most 1."""
        request, of_values = self.request, float(self.excesses.max(initial=0.0))
        if request.tolerance is None:
            return of_values
        complete = len(self.values) == len(request.task.times)
        return max(of_values, self.distance / request.tolerance if complete else np.inf)

    @property
    def distance(self) -> float:
        """The largest distance from the true state, as the solver bounds or estimates it. Else inf."""
        if not any(name in self.diagnostics[-1] for name in _DISTANCES):
            return np.inf
        return sum(max(row.get(name, 0.0) for row in self.diagnostics) for name in _DISTANCES)

    def replayed(self) -> Iterator[Snapshot]:
        """As snapshots that know the request's observables. Only those that were kept have a state."""
        verdict = {"tolerance_met": float(self.excess <= 1)}
        places = {text: k for k, text in enumerate(self.request.texts)}
        blank = [Snapshot(list, dict, None)] * (len(self.values) - len(self.snapshots))
        for step, snapshot in enumerate([*blank, *self.snapshots]):
            yield replace(
                snapshot,
                expect=partial(_chosen, self.values[step], places),
                errors=partial(_chosen, self.errors[step], places),
                diagnostics=partial(dict, self.diagnostics[step] | verdict),
                solver=self.solver,
            )


def _chosen(row: np.ndarray, places: dict[str, int], texts: list[str]) -> np.ndarray:
    return row[[places[text] for text in texts]]


def read(name: str, request: Request, settings: Settings, give_up: float = np.inf) -> Reading:
    """Run a solver once, at these settings. It is stopped when its distance reaches `give_up`."""
    task = request.posed
    run = loading.load(registry.find(name).entry, true_time=task.kind == "timeline")
    kept: deque[Snapshot] = deque(maxlen=None if request.keep_states else 1)
    rows = []
    with held_warnings() as warnings:
        for step, snapshot in enumerate(run(task, request.state, **settings)):
            if isinstance(task, Timeline):
                task.progress(task.times[step], reading=True)
            rows.append(_row(snapshot, request))
            kept.append(snapshot)
            if give_up < np.inf and max(rows[-1][-1].get(name, 0.0) for name in _DISTANCES) >= give_up:
                break
    values, errors, deviations, diagnostics = zip(*rows, strict=True)
    arrays = (np.array(values), np.array(errors), np.array(deviations))
    return Reading(request, name, *arrays, list(diagnostics), list(kept), warnings)


def _row(snapshot: Snapshot, request: Request) -> tuple[Any, Any, Any, dict[str, float]]:
    texts, modes = request.texts, request.task.modes
    diagnostics = {name: float(value) for name, value in snapshot.diagnostics().items()}
    unknown = request.unknown
    if not texts:
        return unknown, unknown, unknown, diagnostics
    values = np.asarray(snapshot.expect(texts), complex)
    distance = {"error_estimate": diagnostics["error_bound"]} if "error_bound" in diagnostics else {}
    errors = errors_of(snapshot, distance | diagnostics, modes, texts, values)
    errors = unknown if errors is None else errors
    if request.accuracy is None or request.accuracy.atol is not None:
        return values, errors, unknown, diagnostics
    if snapshot.deviations:
        return values, errors, snapshot.deviations(texts), diagnostics
    return values, errors, _deviations(snapshot, request, values, errors), diagnostics


def _deviations(snapshot: Snapshot, request: Request, values: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Of the observables that may be zero here. One that is zero at all times is judged against them."""
    found, modes = np.full(len(values), np.nan), request.task.modes
    places = [k for k in _near_zero(values, errors) if may_vanish(request.texts[k], modes)]
    if places:
        found[places] = spreads(snapshot.expect, modes, [request.texts[k] for k in places], values[places])
    return found


def _near_zero(values: np.ndarray, errors: np.ndarray) -> Iterable[int]:
    return np.flatnonzero(abs(values) <= 10 * errors + 1e-6).tolist()
