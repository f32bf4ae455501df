"""`evolve`: from a model and a list of times to values with their errors, by any solver."""

import time
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from csp._interface.estimates import errors_of
from csp._interface.solver import Snapshot, Solver, require_meaning
from csp._methods.admission import check_state, unsqueezed
from csp._problems.model import Model
from csp._problems.timeline import Timeline, output_times
from csp._readout.ordering import is_real
from csp._solvers import loading, registry
from csp._solvers.evolution import Evolution
from csp._solvers.verdicts import warn_of_no_digits
from csp._states.mixtures import CoherentMixture, State
from csp._states.sums import CoherentSum, unit_coefficients
from csp._support import checks as check
from csp._support import memory
from csp._support.progress import progress_display

_LONG_SECONDS = 3.0
_SCAN_POINTS = 2001
_UNIT_NORM = 1e-12  # a state this near to it is left as it is


class _Default(float):
    """Tells the default tolerance from the same number given on purpose."""


_TOLERANCE = _Default(1e-2)


def evolve(
    model: Model,
    state: State,
    times: Any,
    observables: str | Iterable[str] = (),
    *,
    solver: str = "variational",
    tolerance: float | None = _TOLERANCE,
    keep_states: bool = False,
    progress: bool | None = None,
    max_step: float | None = None,
    **settings: Any,
) -> Evolution:
    """Evolve `state`, which is the state at `times[0]`, and read the observables at each of `times`.

    The state is normalised first. If the solver loses the state, it stops with a warning, and the later
    values are nan.

    The solver chooses its own steps, and stops on every output time and every corner of a `Pulse`. It cannot
    see inside a plain function of t, and could step over a short feature of one: `max_step` is the longest
    step allowed. `tolerance` is for the distance of the state from the true one, at every output time.
    `progress` shows on long runs by default. `settings` go to the solver: for example `max_branches=512`, or
    `solver="fock", cutoff=20`.
    """
    asked = output_times(times)
    distinct, places = np.unique(asked, return_inverse=True)
    timeline = Timeline(model, distinct, max_step)
    check_state(state, model.modes, "model")
    entry = registry.find(solver)
    tolerance = _TOLERANCE if tolerance is None else tolerance
    settings = _with_tolerance(solver, entry, settings, tolerance)
    registry.require_able(solver, timeline, state)
    single = isinstance(observables, str) or not isinstance(observables, Iterable)
    texts: list[Any] = [observables] if single else list(observables)
    real = [is_real(text, model.modes) for text in texts]
    for text in texts:
        require_meaning(text, timeline.equation.levels)
    start, preparation = unsqueezed(state)
    start = _normalised(start)
    timeline = replace(timeline, preparation=preparation, max_step=_longest_step(timeline))
    if tolerance > 0:
        timeline = replace(timeline, tolerance=tolerance)
    integrate = loading.load(entry.entry, true_time=True)
    rows, states = [], []
    with _progress(timeline, progress) as report, memory.exhaustion_refused(solver):
        for step, snapshot in enumerate(integrate(replace(timeline, progress=report), start, **settings)):
            report(distinct[step], reading=True)
            rows.append(_read(snapshot, texts, model.modes))
            if keep_states:
                states.append(_public_state(snapshot, entry))
        last = states[-1] if keep_states else _public_state(snapshot, entry)
    found, estimates, diagnostics = zip(*rows, strict=True)
    values, errors = _at(places, found), _at(places, estimates)
    warn_of_no_digits(asked, texts, values, errors, model.modes)
    curves = [row.real if plain else row for row, plain in zip(values.T, real, strict=True)]
    met = _column(diagnostics, "tolerance_met", places)
    return Evolution(
        solver=solver,
        times=asked.copy(),
        expect=dict(zip(texts, map(np.array, curves), strict=True)),
        errors=dict(zip(texts, errors.T.copy(), strict=True)),
        state=last,
        states=[states[k] if k < len(states) else None for k in places] if keep_states else None,
        error_bounds=_column(diagnostics, "error_bound", places),
        step_errors=_column(diagnostics, "step_error", places),
        tolerance=settings.get("tolerance") or None,
        tolerance_met=None if met is None else bool((met == 1).all()),
        diagnostics=diagnostics[-1],
    )


def _normalised(state: State) -> State:
    """Values are divided by the norm, so a distance says how good they are only at unit norm."""
    if isinstance(state, CoherentMixture):
        if abs((trace := state.trace()) - 1) < _UNIT_NORM:
            return state
        return CoherentMixture._from_factor(state._factor / np.sqrt(trace), state.amplitudes)
    if state._factors or abs(state.norm() - 1) < _UNIT_NORM:  # a product is normalised already
        return state
    return CoherentSum(unit_coefficients(state), state.amplitudes)


def _with_tolerance(name: str, solver: Solver, settings: dict[str, Any], tolerance: Any) -> dict[str, Any]:
    """The checked settings, with the tolerance unless the solver takes none or was given a cutoff."""
    if check.real("tolerance", tolerance) < 0:
        raise ValueError(f"tolerance must be zero or positive, got {tolerance}")
    replaced = any(key in settings for key in solver.either)
    if "tolerance" in solver.settings and not (replaced and tolerance is _TOLERANCE):
        settings = settings | {"tolerance": tolerance}
    return registry.checked_settings(name, settings)


def _longest_step(timeline: Timeline) -> float | None:
    """Sample each function of t, to find a bad value before the work starts and to guess a max_step."""
    functions = [schedule for schedule in timeline.equation.schedules if not schedule.is_pulse]
    grid = np.linspace(timeline.times[0], timeline.times[-1], _SCAN_POINTS)
    samples = [schedule.sampled(grid) for schedule in functions]
    if timeline.max_step or not functions or len(timeline.times) == 1:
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
def _progress(timeline: Timeline, wanted: bool | None) -> Iterator[Callable[..., None]]:
    """Yield a function to call with the time reached. When that goes back, the solver has begun a pass."""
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
        yield report


def _read(
    snapshot: Snapshot, texts: list[str], modes: int
) -> tuple[np.ndarray, np.ndarray, dict[str, float]]:
    diagnostics = {name: float(value) for name, value in snapshot.diagnostics().items()}
    if not texts:
        return np.zeros(0), np.zeros(0), diagnostics
    values = np.asarray(snapshot.expect(texts), complex)
    errors = errors_of(snapshot, diagnostics, modes, texts, values)
    return values, np.full(len(texts), np.nan) if errors is None else errors, diagnostics


def _public_state(snapshot: Snapshot, solver: Solver) -> Any:
    if solver.coherent:
        return snapshot.state
    return snapshot.to_qutip() if snapshot.to_qutip else None


def _column(diagnostics: tuple[dict[str, float], ...], name: str, places: np.ndarray) -> np.ndarray | None:
    return _at(places, [row.get(name, np.nan) for row in diagnostics]) if name in diagnostics[-1] else None


def _at(places: np.ndarray, rows: Sequence) -> np.ndarray:
    """The rows at these places, and nan where the solver had stopped."""
    return np.array([*rows, np.asarray(rows[0]) * np.nan])[np.minimum(places, len(rows))]
