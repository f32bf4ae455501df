"""Run one solver at one setting: its values, its diagnostics, and how long each part takes."""

import warnings
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from csp._harness.files import problem
from csp._harness.jobs.clock import Clock
from csp._interface.estimates import errors_of
from csp._interface.solver import Snapshot, is_mixed
from csp._problems.circuit import Circuit
from csp._problems.timeline import Timeline
from csp._solvers import loading
from csp._solvers.verdicts import warn_of_no_digits
from csp._support.errors import AccuracyWarning, warn

Record = dict[str, Any]

# A job loads these only if it needs them, so that its fingerprint does not depend on the others.
FINAL_STATE, FOR_DIGITS, STEADY, SHARES = (
    f"csp._harness.jobs.{name}" for name in ("final_state", "for_digits", "steady", "shares")
)
_PARTS = ("evolve", "readout", "one_observable", "pace")
_MOST_MESSAGES = 10
_BLOWN_UP = "the solver returned NaN or infinity"
_WARM_UP_PART = 0.01  # of a timeline's duration
_BEFORE_END_PART = 0.9


def load_solver(spec: Record) -> loading.Run:
    """Import all that the job needs and nothing else, before any clock starts."""
    for module in spec["modules"]:
        loading.load_module(module)
    for module in {FOR_DIGITS, STEADY}.intersection(spec["modules"]):
        return partial(import_module(module).solve, spec)
    return loading.load(spec["entry"], true_time=problem.kind(spec["problem"]) == "timeline")


def warm_up(spec: Record, solve: loading.Run) -> None:
    """Solve a short problem of the same kind: a solver may do all its work before its first snapshot."""
    with warnings.catch_warnings(), suppress(Exception):  # the real run reports its own faults
        warnings.simplefilter("ignore")
        task, state = problem.build(spec["problem"])
        if task.kind == "steady" or "trajectories" in spec["settings"] or "share" in spec:  # no shorter form
            return
        if task.kind == "timeline":
            start, end = task.times[0], task.times[-1]
            task = replace(task, times=[start, start + _WARM_UP_PART * (end - start)])
        else:
            task = Circuit._from_steps(task.modes, list(task.steps[:1]), task.times[:2])
        for snapshot in solve(task, state, **spec["settings"]):
            snapshot.expect(spec["observables"])


def run(spec: Record, solve: loading.Run, clock: Clock, result: Path) -> Record:
    """The time limit holds for each pass, so repeats never cause a timeout. Files go beside `result`."""
    if "share" in spec:
        return import_module(SHARES).run(spec, clock, result)
    record: Record = {"steps": [], "timings": {part: [] for part in _PARTS}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        clock.restart()
        final = _timed_pass(spec, solve, clock, record)
        if "stopped_after" in record:
            message = (
                f"the solver stopped after t = {record['stopped_after']:g}, so the later values are empty"
            )
            warn(message + " and there is no final state" * (FINAL_STATE in spec["modules"]))
        elif FINAL_STATE in spec["modules"]:
            record |= import_module(FINAL_STATE).extras(spec, final, result)
        del final  # a repeat must not hold two states
        while "stopped_after" not in record and _wants_repeat(record["timings"], spec["repeats"]):
            clock.restart()
            _timed_pass(spec, solve, clock, record)
    if record.pop("needs_earlier_run", False) and "stopped_after" not in record and "shares" not in spec:
        clock.restart()
        record |= _earlier_run(spec, solve)
    return record | {"message": _message(caught)}


def _message(caught: list[warnings.WarningMessage]) -> str:
    texts = [str(warning.message) for warning in caught if issubclass(warning.category, AccuracyWarning)]
    texts = list(dict.fromkeys(texts))
    if (hidden := len(texts) - _MOST_MESSAGES) > 0:  # a solver's last word is often its verdict
        half = _MOST_MESSAGES // 2
        texts[half:-half] = [f"({hidden} more warnings)"]
    return "; ".join(texts)


def _wants_repeat(timings: dict[str, list[float]], repeats: int | None) -> bool:
    """Unless the file says: five passes if they fit in 4 s, and up to 40 if they fit in 0.4 s."""
    done = len(timings["evolve"])
    if repeats:
        return done < repeats
    spent = sum(timings["evolve"]) + sum(timings["readout"]) + sum(timings["pace"])
    with_another = spent * (done + 1) / done
    return (done < 5 and with_another < 4) or (done < 40 and with_another < 0.4)


def _timed_pass(spec: Record, solve: loading.Run, clock: Clock, record: Record) -> Snapshot:
    """Add one pass's timings to the record, and in the first pass its values. Return the last snapshot."""
    task, state = problem.build(spec["problem"])  # afresh, so that no pass inherits a diagonalised gate
    observables = spec["observables"]
    first = not record["steps"]
    times = ["steady"] if task.kind == "steady" else list(map(float, task.times))
    last_step = len(times) - 1
    seconds = dict.fromkeys(_PARTS, 0.0)

    def timed(part: str, work: Callable[..., Any], *arguments: Any) -> Any:
        began = clock.now()
        result = work(*arguments)
        seconds[part] += clock.now() - began
        return result

    may_settle = first and spec["readout"] == "final" and last_step > 0 and is_mixed(task, state)
    if may_settle and task.kind == "timeline" and task.times[-2] < _shortly_before_end(task):
        record["needs_earlier_run"], may_settle = True, False

    timed("pace", _fixed_work)
    snapshots = timed("evolve", partial(solve, task, state, **spec["settings"]))
    for step, time in enumerate(times):
        if (reached := timed("evolve", next, snapshots, None)) is None:
            if first:
                record |= _stopped(record["steps"], times, step, spec)
            break
        snapshot = reached
        if spec["readout"] == "every_step" or step == last_step:
            values = timed("readout", snapshot.expect, observables)
            if first:
                record["steps"].append(
                    {"step": step, "time": time, **_numbers(values, snapshot, observables, task.modes)}
                )
        elif may_settle and step == last_step - 1:
            record["before_end"] = {"time": time, **_parts(snapshot.expect(observables), observables)}
    if task.kind == "steady":
        record |= timed("readout", import_module(STEADY).curves, spec, task)
    if snapshot.solver:
        record["chosen_solver"] = snapshot.solver
    elif first and task.kind != "steady":  # a run for digits has judged its own values
        _warn_of_no_digits(record["steps"], observables, task.modes)
    timed("one_observable", snapshot.expect, observables[:1])
    timed("pace", _fixed_work)
    for part in _PARTS:
        record["timings"][part].append(seconds[part])
    return snapshot


def _warn_of_no_digits(steps: list[Record], observables: list[str], modes: int) -> None:
    values = np.array([step["real"] for step in steps], float)
    errors = np.array([step.get("errors", [None] * len(observables)) for step in steps], float)
    warn_of_no_digits(np.array([step["time"] for step in steps]), observables, values, errors, modes)


def _stopped(steps: list[Record], times: Any, stop: int, spec: Record) -> Record:
    """A solver that loses its state yields no more. The rows that it did not reach stay, without values."""
    if not stop:
        raise RuntimeError("the solver stopped before the initial state")
    blank: Record = dict.fromkeys(("real", "imag"), [None] * len(spec["observables"])) | {"diagnostics": {}}
    missed = range(stop if spec["readout"] == "every_step" else len(times) - 1, len(times))
    rows = [{"step": step, "time": times[step], **blank} for step in missed]
    return {"steps": steps + rows, "stopped_after": times[stop - 1]}


def _shortly_before_end(timeline: Timeline) -> float:
    start, end = timeline.times[0], timeline.times[-1]
    return float(start + _BEFORE_END_PART * (end - start))


def _earlier_run(spec: Record, solve: loading.Run) -> Record:
    """The values shortly before the end. One more stop in the run itself would change its values."""
    timeline, state = problem.build(spec["problem"])
    time = _shortly_before_end(timeline)
    shorter = replace(timeline, times=[*timeline.times[:-1], time])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", AccuracyWarning)
        ((count, snapshot),) = deque(enumerate(solve(shorter, state, **spec["settings"]), 1), maxlen=1)
        if count < len(shorter.times):
            return {}
        values = _parts(snapshot.expect(spec["observables"]), spec["observables"])
        cutoff = snapshot.diagnostics().get("cutoff")  # which this run found for itself
    return {"before_end": {"time": time, "cutoff": cutoff and float(cutoff), **values}}


def _fixed_work() -> None:
    """About a millisecond. Its time shows how fast a shared or throttled machine is running just now."""
    z = np.linspace(0, 1j, 64)
    for _ in range(300):
        np.vdot(np.exp(z), z * z)


def _numbers(values: np.ndarray, snapshot: Snapshot, observables: list[str], modes: int) -> Record:
    diagnostics = {name: float(value) for name, value in snapshot.diagnostics().items()}
    if np.isnan(list(diagnostics.values())).any():
        raise FloatingPointError(_BLOWN_UP)
    stored = dict(zip(diagnostics, _with_nulls(diagnostics.values()), strict=True))  # an estimate may be inf
    numbers = _parts(values, observables) | {"diagnostics": stored}
    if observables and (errors := errors_of(snapshot, diagnostics, modes, observables, values)) is not None:
        numbers["errors"] = _with_nulls(errors)
    return numbers


def _parts(values: np.ndarray, observables: list[str]) -> Record:
    """Only g2 can be undefined, as 0/0. Any other NaN is a solver that has blown up."""
    values = np.array(values, complex)
    undefined = np.isnan(values) & np.array(["g2" in text.lower() for text in observables], bool)
    if not np.isfinite(values[~undefined]).all():
        raise FloatingPointError(_BLOWN_UP)
    values[undefined] = complex(np.nan, np.nan)
    return {"real": _with_nulls(values.real), "imag": _with_nulls(values.imag)}


def _with_nulls(numbers: Any) -> list[float | None]:
    """JSON has no NaN."""
    return [float(number) if np.isfinite(number) else None for number in numbers]
