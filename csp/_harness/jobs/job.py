"""Run one solver at one setting: its values, its diagnostics, and how long each part takes."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from time import perf_counter
from typing import Any

import numpy as np

from csp._harness.files import problem
from csp._solvers import loading
from csp._solvers.interface import Snapshot
from csp._support.errors import AccuracyWarning

Evolve = Callable[..., Iterator[Snapshot]]
Record = dict[str, Any]

_PARTS = ("evolve", "readout", "one_observable", "pace")


def load_solver(spec: Record) -> Evolve:
    """Import all that the job needs and nothing else, before any clock starts."""
    for module in spec["modules"]:
        loading.load_module(module)
    return loading.load(spec["entry"], true_time="times" in spec["problem"])


def run(spec: Record, evolve: Evolve, restart_clock: Callable[[], None]) -> Record:
    """The time limit holds for each pass through the circuit, so repeats never cause a timeout."""
    record: Record = {"steps": [], "timings": {part: [] for part in _PARTS}}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", AccuracyWarning)
        _warm_up(spec, evolve)
        while _wants_repeat(record["timings"], spec["repeats"]):
            restart_clock()
            _timed_pass(spec, evolve, record)
    messages = (str(warning.message) for warning in caught if warning.category is AccuracyWarning)
    return record | {"message": "; ".join(list(dict.fromkeys(messages))[:3])}


def _warm_up(spec: Record, evolve: Evolve) -> None:
    snapshots = evolve(*problem.build(spec["problem"]), **spec["settings"])
    next(snapshots)
    next(snapshots).expect(spec["observables"])


def _wants_repeat(timings: dict[str, list[float]], repeats: int | None) -> bool:
    """Unless the file says: five passes if they fit in 4 s, and up to 40 if they fit in 0.4 s."""
    done, spent = len(timings["evolve"]), sum(timings["evolve"]) + sum(timings["readout"])
    if repeats or not done:
        return done < (repeats or 1)
    with_another = (spent + sum(timings["pace"])) * (done + 1) / done
    return (done < 5 and with_another < 4) or (done < 40 and with_another < 0.4)


def _timed_pass(spec: Record, evolve: Evolve, record: Record) -> None:
    circuit, state = problem.build(spec["problem"])  # afresh, so that no pass inherits a diagonalised gate
    first, seconds = not record["steps"], dict.fromkeys(_PARTS, 0.0)

    def timed(part: str, work: Callable[..., Any], *arguments: Any) -> Any:
        began = perf_counter()
        result = work(*arguments)
        seconds[part] += perf_counter() - began
        return result

    timed("pace", _fixed_work)
    snapshots = timed("evolve", partial(evolve, circuit, state, **spec["settings"]))
    for step, time in enumerate(circuit.times):
        snapshot = timed("evolve", next, snapshots)
        if spec["readout"] == "every_step" or step == len(circuit.steps):
            values = timed("readout", snapshot.expect, spec["observables"])
            if first:
                record["steps"].append({"step": step, "time": time, **_numbers(values, snapshot)})
    timed("one_observable", snapshot.expect, spec["observables"][:1])
    timed("pace", _fixed_work)
    if first:
        record |= _pictures(spec, snapshot)
    for part in _PARTS:
        record["timings"][part].append(seconds[part])


def _fixed_work() -> None:
    """About a millisecond. Its time shows how fast a shared or throttled machine is running just now."""
    z = np.linspace(0, 1j, 64)
    for _ in range(300):
        np.vdot(np.exp(z), z * z)


def _numbers(values: np.ndarray, snapshot: Snapshot) -> Record:
    diagnostics = {name: float(value) for name, value in snapshot.diagnostics().items()}
    if not np.isfinite([*values, *diagnostics.values()]).all():
        raise FloatingPointError("the solver returned NaN or infinity")
    return {"real": values.real.tolist(), "imag": values.imag.tolist(), "diagnostics": diagnostics}


def _pictures(spec: Record, snapshot: Snapshot) -> Record:
    makers = {"wigner": "wigner_grid", "homodyne": "histogram"}
    return {
        key: getattr(import_module("csp._harness.jobs.pictures"), maker)(snapshot.state, **spec[key])
        for key, maker in makers.items()
        if key in spec
    }
