"""`evolve`: from a model and a list of times to values with their errors, by any solver."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import numpy as np

from csp._interface.accuracy import Accuracy
from csp._interface.solver import AnyState, Circuit, Settings, Task, handed_back, require_meaning
from csp._problems.model import Model
from csp._problems.timeline import Timeline, output_times
from csp._readout.derived import is_real
from csp._solvers import digits, registry
from csp._solvers.evolution import Evolution
from csp._solvers.reading import Reading, Request
from csp._solvers.start import prepared
from csp._solvers.verdicts import warn_of_no_digits
from csp._support import checks as check
from csp._support import memory
from csp._support.progress import progress_display

_LONG_SECONDS = 3.0
_SCAN_POINTS = 2001
_TOLERANCE = 1e-2


def evolve(
    model: Model | Circuit,
    state: Any,
    times: Any = None,
    observables: str | Iterable[str] = (),
    *,
    solver: str | None = None,
    rtol: float | None = None,
    atol: float | None = None,
    tolerance: float | None = None,
    keep_states: bool = False,
    progress: bool | None = None,
    max_step: float | None = None,
    **settings: Any,
) -> Evolution:
    """Evolve `state`, which is the state at `times[0]`, and read the observables at each of `times`.

    With `rtol`, each observable's error is to be at most `atol` plus `rtol` times its largest size, and a
    solver is chosen for that. `tolerance` is for the distance of the state from the true one, at every time.
    With none of these the solver is "variational" at a tolerance of 1e-2, if it can take the problem.

    A circuit takes no times: it is read at the start and after each step. The state is normalised first. If
    the solver loses the state, it stops with a warning, and the later values are nan.

    The solver chooses its own steps, and stops on every corner of a `Pulse`. It cannot see inside a plain
    function of t, and could step over a short feature of one: `max_step` is the longest step allowed.
    `progress` shows on long runs by default. `settings` go to the solver: for example `max_branches=512`, or
    `solver="fock", cutoff=20`.
    """
    task, asked, places = _task(model, times, max_step)
    if isinstance(task, Circuit):
        state, preparation = prepared(state, task.modes, owner="circuit")
    else:
        state, preparation = prepared(state, task.modes, task.equation.levels)
    accuracy = None if rtol is None and atol is None else Accuracy.of(rtol, atol)
    name = _default_solver(task, state, accuracy) if solver is None else solver
    settings = _with_tolerance(name, settings, tolerance, accuracy)
    registry.require_able(name, task, state)
    texts = _texts(observables, task)
    if isinstance(task, Timeline):
        task = task.but(preparation=preparation, max_step=_longest_step(task))
        task = task.but(tolerance=_step_tolerance(tolerance, accuracy))
    on_state = tolerance if accuracy else settings.get("tolerance")
    with _progress(task, progress) as task, memory.exhaustion_refused(name):
        request = Request(task, state, texts, accuracy, on_state or None, keep_states)
        request = digits.completed(name, request)
        reading = digits.answer(name, request, settings)
        return _result(request, reading, asked, places, accuracy or request.accuracy, name == "auto")


def _task(model: Any, times: Any, max_step: float | None) -> tuple[Task, np.ndarray, np.ndarray]:
    """Also the times as they were asked for, and the place of each among the task's own."""
    if isinstance(model, Circuit):
        if times is not None or max_step is not None:
            raise ValueError(
                "a circuit has its own steps, so it takes no times and no max_step; "
                'write evolve(circuit, state, observables=["n0"])'
            )
        return model, np.array(model.times), np.arange(len(model.times))
    if times is None:
        check.instance("model", model, Model)
        raise ValueError("a model needs times that start with the initial time, as in [0, 2]")
    asked = output_times(times)
    distinct, places = np.unique(asked, return_inverse=True)
    return Timeline(model, distinct, max_step), asked.copy(), places


def _default_solver(task: Task, state: AnyState, accuracy: Accuracy | None) -> str:
    plain = accuracy is None and isinstance(task, Timeline) and "variational" in registry.able(task, state)
    return "variational" if plain else "auto"


def _texts(observables: Any, task: Task) -> list[str]:
    single = isinstance(observables, str) or not isinstance(observables, Iterable)
    texts: list[Any] = [observables] if single else list(observables)
    for text in texts:
        is_real(text, task.modes)  # which refuses what is no observable
        if isinstance(task, Timeline):
            require_meaning(text, task.equation.levels)
    return texts


def _step_tolerance(tolerance: float | None, accuracy: Accuracy | None) -> float:
    """For the time step of a solver that has no tolerance of its own."""
    if tolerance is not None:
        return tolerance or Timeline.tolerance
    return _TOLERANCE if accuracy is None else min(accuracy.first_aim, _TOLERANCE)


def _result(
    request: Request,
    reading: Reading,
    asked: np.ndarray,
    places: np.ndarray,
    accuracy: Accuracy | None,
    chosen: bool,
) -> Evolution:
    texts, modes, diagnostics = request.texts, request.task.modes, reading.diagnostics
    values, errors = _at(places, reading.values), _at(places, reading.errors)
    met = _column(diagnostics, "tolerance_met", places)
    verdict = None if met is None else bool((met == 1).all())
    if accuracy is None:
        warn_of_no_digits(asked, texts, values, errors, modes, registry.find(reading.solver).samples)
    if accuracy is not None or chosen:
        verdict = reading.excess <= 1
    curves = [row.real if is_real(text, modes) else row for text, row in zip(texts, values.T, strict=True)]
    states = [handed_back(snapshot) for snapshot in reading.snapshots]
    return Evolution(
        solver=reading.solver,
        times=asked,
        expect=dict(zip(texts, map(np.array, curves), strict=True)),
        errors=dict(zip(texts, errors.T.copy(), strict=True)),
        state=states[-1],
        states=[states[k] if k < len(states) else None for k in places] if request.keep_states else None,
        error_bounds=_column(diagnostics, "error_bound", places),
        step_errors=_column(diagnostics, "step_error", places),
        tolerance=request.tolerance,
        tolerance_met=verdict,
        diagnostics=diagnostics[-1] | ({} if accuracy is None else {"tolerance_met": float(bool(verdict))}),
        rtol=None if accuracy is None else accuracy.rtol,
        atol=None if accuracy is None else accuracy.atol,
    )


def _with_tolerance(name: str, settings: Settings, tolerance: Any, accuracy: Accuracy | None) -> Settings:
    """The checked settings, with the tolerance if the solver takes one. A plain call gets the default."""
    solver = registry.find(name)
    if tolerance is not None and check.real("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance must be zero or positive, got {tolerance}")
    if tolerance is None and not (accuracy or solver.needs_accuracy or settings.keys() & {*solver.either}):
        tolerance = _TOLERANCE
    if "tolerance" in solver.settings and tolerance is not None:
        settings = settings | {"tolerance": tolerance}
    return registry.checked_settings(name, settings, accurate=accuracy is not None)


def _longest_step(timeline: Timeline) -> float | None:
    """Sample each function of t, to find a bad value before the work starts and to guess a max_step."""
    functions = [schedule for schedule in timeline.equation.schedules if not schedule.is_pulse]
    if not functions:
        return timeline.max_step
    grid = np.linspace(timeline.times[0], timeline.times[-1], _SCAN_POINTS)
    samples = [schedule.sampled(grid) for schedule in functions]
    if timeline.max_step or len(timeline.times) == 1:
        return timeline.max_step
    # The largest change between neighbouring samples, as a share of the function's whole range.
    steepest = max(abs(np.diff(v, axis=0)).max() / (abs(v - v[0]).max() + 1e-300) for v in samples)
    step = float((grid[1] - grid[0]) * np.clip(1 / (steepest + 1e-300), 2, 40))
    message = (
        f"{functions[0].name} is a function, and a solver can step over a short feature of one without "
        f"seeing it. From {_SCAN_POINTS} samples we chose max_step={step:.2g}; give one, or use a Pulse"
    )
    warnings.warn(message, stacklevel=3)
    return step


@contextmanager
def _progress(timeline: Task, wanted: bool | None) -> Iterator[Task]:
    """Yield the task, with a display of the time reached. When that goes back, a new pass has begun."""
    if not isinstance(timeline, Timeline):
        yield timeline
        return
    appears = time.monotonic() + (0 if wanted else _LONG_SECONDS if wanted is None else np.inf)
    shown, number, reached, last = list[Callable[[int, int], None]](), 1, -np.inf, -1

    def report(t: float, reading: bool = False) -> None:
        nonlocal number, reached, last
        if t < reached and reading:  # a finished pass is being read
            return
        if t < reached:
            number, last = number + 1, -1
            shown.clear()
            stack.close()
        reached = t
        if time.monotonic() < appears:
            return
        if not shown:
            shown.append(stack.enter_context(progress_display(f"evolve, pass {number}, per cent")))
        if (done := int(np.interp(t, timeline.times[[0, -1]], [0, 100]))) != last:
            shown[0](last := done, 100)

    with ExitStack() as stack:
        yield timeline.but(progress=report)


def _column(diagnostics: list[dict[str, float]], name: str, places: np.ndarray) -> np.ndarray | None:
    return _at(places, [row.get(name, np.nan) for row in diagnostics]) if name in diagnostics[-1] else None


def _at(places: np.ndarray, rows: Any) -> np.ndarray:
    """The rows at these places, and nan where the solver had stopped."""
    rows = np.asarray(rows)
    return np.concatenate([rows, rows[:1] * np.nan])[np.minimum(places, len(rows))]
