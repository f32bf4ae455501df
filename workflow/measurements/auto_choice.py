"""`auto` against each solver by name, at rtol=1e-3, on the everyday problems and those of the frontier.

A solver by name only matters if it is twice as fast as `auto`, so it is stopped once it cannot be.
"""

import signal
import time
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from traceback import walk_stack
from types import FrameType
from typing import Any

import numpy as np

import csp
from csp._harness.files import experiment, problem
from csp._solvers import loading
from csp._support.compiled import prepare_kernels
from csp._support.errors import held_warnings
from csp._support.places import ROOT
from workflow.measurements.common import Rows, one_thread
from workflow.measurements.everyday import problems

RTOL, SLACK = 1e-3, 0.02
LIMIT = 3.0  # seconds; a problem that no solver meets within it is left out

_NAMED: list[dict[str, Any]] = [
    *({"solver": name} for name in ("adaptive", "variational", "general_kerr", "gaussian", "positive_p")),
    *({"solver": name} for name in ("fock_total", "fock_displaced", "fock_active", "fock")),
    {"solver": "fock_displaced", "frames": "each"},
]
_GIVEN_UP = ("variational", "fock_displaced", "positive_p")  # tried in full where auto has no answer in time


class _Stopped(BaseException):
    pass


def _stop(_: int, frame: FrameType | None) -> None:
    """An exception inside numba's own Python code can crash it, so there we wait for the next signal."""
    if not any(each.f_globals.get("__name__", "").startswith("numba") for each, _ in walk_stack(frame)):
        raise _Stopped


def _calls() -> Iterator[tuple[str, Callable[..., csp.Evolution]]]:
    for name, each in problems().items():
        yield name, each.evolve
    for path in sorted((ROOT / "config" / "frontier").glob("*.yaml")):
        for case in experiment.load(path).cases:
            task, state = problem.build(case.problem)
            model, times = (task, None) if task.kind == "circuit" else (task.model, task.times)
            yield (
                f"{path.stem} {case.name}".strip(),
                partial(csp.evolve, model, state, times, list(case.observables)),
            )


def _once(call: Callable, limit: float, options: dict[str, Any]) -> tuple[float, str]:
    """The CPU time and the solver that ran, or inf if it refused, missed or was stopped."""
    began = time.thread_time()  # the process's clock ticks coarsely while its timer is set
    try:
        signal.setitimer(signal.ITIMER_PROF, limit, 0.05)
        with held_warnings():
            run = call(rtol=RTOL, progress=False, **options)
        signal.setitimer(signal.ITIMER_PROF, 0)
    except (_Stopped, SystemError, ValueError):  # numba turns an interruption into a SystemError
        signal.setitimer(signal.ITIMER_PROF, 0)
        return np.inf, ""
    return (time.thread_time() - began if run.tolerance_met else np.inf), run.solver


def _timed(call: Callable, limit: float, options: dict[str, Any]) -> tuple[float, str]:
    first = _once(call, limit, options)
    return min(first, _once(call, limit, options)) if first[0] < 0.3 else first


def _warm_up() -> None:
    """No interruption may fall within an import or a compilation."""
    for module in ("_baselines.adaptive.solver", "_solvers.true_time.fitted", "_methods.dyads.solver"):
        import_module(f"csp.{module}")
    loading.load_module("references.tdvp")
    prepare_kernels()
    model = csp.BoseHubbard(2, U=0.1, drive=0.1)
    for options in _NAMED:
        _once(partial(csp.evolve, model, csp.vacuum(2), [0, 0.1], ["n0"]), 100, options)
        _once(partial(csp.evolve, model.trotter(0.1, 1), csp.coherent([1, 0]), None, ["n0"]), 100, options)


def measure(only: str = "") -> Rows:
    before, ratios = signal.signal(signal.SIGPROF, _stop), []
    with one_thread():
        _warm_up()
        for name, call in (each for each in _calls() if only in each[0]):
            seconds, solver = _timed(call, LIMIT, {"solver": "auto"})
            limit = (min(seconds, LIMIT) - SLACK) / 2
            named = [each for each in _NAMED if seconds < np.inf or each["solver"] in _GIVEN_UP]
            best = min((_timed(call, limit, each) for each in named if limit > 0), default=(np.inf, ""))
            if min(seconds, best[0]) < np.inf:
                ratios.append(seconds <= 2 * best[0] + SLACK)
                found = {
                    "solver": solver,
                    "faster_by_name": "" if ratios[-1] else f"{best[1]}, {best[0]:.2g} s",
                }
                yield {"quantity": f"{name}: seconds by auto", "measured": min(seconds, LIMIT), **found}
    signal.signal(signal.SIGPROF, before)
    quantity = "share of problems on which auto takes at most twice the best solver's time, plus 20 ms"
    yield {"quantity": quantity, "measured": np.mean(ratios), "at_least": 0.8, "problems": len(ratios)}
