"""`steady_state` at rtol=1e-4, with its search, against QuTiP's `steadystate` at cutoffs known beforehand.

Times are CPU times on one thread. QuTiP has the lowest cutoffs that meet 1e-4, and the fastest of its
methods. On the two smallest pairs "power" ties with LU, and GMRES and LGMRES are over ten times slower, with
or without incomplete LU; so these are left out. The rivals that are stopped run only in `in_full`.
"""

import multiprocessing
import resource
import time
from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from typing import Any, NamedTuple

import numpy as np
import qutip

import csp
from workflow.measurements import steady_problems as problems
from workflow.measurements.common import Rows, one_thread
from workflow.measurements.plain_models import PlainModel

LIMIT = 120  # seconds, after which a rival is stopped
RTOL = 1e-4

_METHODS: dict[str, dict[str, Any]] = {
    "LU": {},
    "LU in RCM order": {"use_rcm": True, "permc_spec": "NATURAL"},
    "BiCGSTAB": {"solver": "bicgstab", "rtol": 1e-6},
}


class Rival(NamedTuple):
    cutoffs: Any
    methods: tuple[str, ...] = tuple(_METHODS)
    recorded: float | None = None  # its seconds, where they are too many for every run


_ITERATIVE = ("BiCGSTAB",)  # LU takes over a minute
_RIVALS = {
    "two_photon_drive_and_loss": Rival(14),
    "noisy_kerr": Rival(8),
    "kerr_cat": Rival(17),
    "dissipative_cat": Rival(17),
    "strong_dimer": Rival(7),
    "cat_with_buffer": Rival([16, 3]),
    "trimer": Rival(7, _ITERATIVE),
    "bistable_dimer": Rival(17, _ITERATIVE),
    "two_cats": Rival(17, _ITERATIVE, LIMIT),
    # These two have cutoffs that are too low. The ring needs over 10^8 unknowns, which no memory here holds.
    "bright_dimer": Rival([40, 40], _ITERATIVE, LIMIT),
    "ring": Rival(7, _ITERATIVE, LIMIT),
}
_WITH_A_MARGIN = Rival([20, 5], ("LU", "BiCGSTAB"))  # for cat_with_buffer


def measure(every_rival: bool = False) -> Rows:
    named, ratios, lags, finished = problems.recorded()["named"], [], [], list[float]()
    with one_thread():
        for name, rival in _RIVALS.items():
            row = _race(name, named[name], rival._replace(recorded=None) if every_rival else rival)
            if named[name]["model"]["modes"] > 1:
                ratios.append(row["measured"])
                finished += [row["measured"]] * (not row["stopped"])
            else:
                lags.append(1e3 * (row["seconds"] - 2 * row["rival_seconds"]))
            yield row
        yield {
            "quantity": "steady speed over QuTiP: geometric mean",
            "measured": geometric_mean(ratios),
            "at_least": 20,
        }
        yield {"quantity": "the same where QuTiP finishes", "measured": geometric_mean(finished)}
        yield {"quantity": "steady speed over QuTiP: least", "measured": min(ratios), "at_least": 1}
        yield {
            "quantity": "one mode: most milliseconds beyond twice QuTiP's",
            "measured": max(lags),
            "at_most": 20,
        }
        cat = named["cat_with_buffer"]
        ratio = _race("cat_with_buffer", cat, _WITH_A_MARGIN)["measured"]
        yield {"quantity": "cat_with_buffer: speed over QuTiP at 20 x 5 levels", "measured": ratio}
        spectrum = partial(csp.spectrum, problems.model_of(cat), np.linspace(-3, 3, 200), progress=False)
        cost = _seconds(spectrum)[0] / _ours(cat)[0]
        yield {
            "quantity": "cat_with_buffer: cost of a spectrum over a steady state",
            "measured": cost,
            "at_most": 20,
        }


def in_full() -> Rows:
    return measure(every_rival=True)


def _race(name: str, problem: dict[str, Any], rival: Rival) -> dict[str, Any]:
    seconds, steady = _ours(problem)
    best = (rival.recorded or LIMIT, rival.methods[0])
    if rival.recorded is None:
        best = min((_in_a_child(problem, rival.cutoffs, method), method) for method in rival.methods)
    return {
        "quantity": f"{name}: steady speed over QuTiP",
        "measured": best[0] / seconds,
        "problem": name,
        "solver": steady.solver,
        "seconds": seconds,
        "met": steady.tolerance_met,
        "rival": "QuTiP, tuned",
        "rival_seconds": best[0],
        "rival_setting": f"{best[1]}, cutoffs {rival.cutoffs}",
        "stopped": best[0] == LIMIT,
        "recorded": rival.recorded is not None,
    }


def _ours(problem: dict[str, Any]) -> tuple[float, Any]:
    return _seconds(
        lambda: csp.steady_state(problems.model_of(problem), list(problem["values"]), progress=False)
    )


def _seconds(work: Callable[[], Any]) -> tuple[float, Any]:
    """The least of several runs, if they are short. And the result."""
    times: list[float] = []
    while len(times) < 7 and sum(times) < 2:
        began = time.process_time()
        result = work()
        times.append(time.process_time() - began)
    return min(times), result


def _in_a_child(problem: dict[str, Any], cutoffs: Any, method: str) -> float:
    """QuTiP's seconds, without making its operators; LIMIT if it is stopped, fails or misses RTOL."""
    context = multiprocessing.get_context("fork")
    seconds = context.Value("d", LIMIT)

    def run() -> None:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_CPU, (LIMIT, LIMIT))
        plain = PlainModel(problems.model_of(problem), cutoffs)
        try:
            taken, state = _seconds(partial(qutip.steadystate, plain.H, plain.jumps, **_METHODS[method]))
        except (RuntimeError, MemoryError):
            return
        if all(abs(plain.values(text, [state])[0] / x - 1) <= RTOL for text, x in problem["values"].items()):
            seconds.value = taken

    child = context.Process(target=run)
    child.start()
    child.join()
    return seconds.value
