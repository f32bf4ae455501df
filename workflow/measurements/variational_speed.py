"""Variational on many modes and many photons, and against TDVP and certified displaced Fock."""

import warnings
from functools import partial
from time import perf_counter

import numpy as np

import csp
from csp._baselines import fock_displaced, fock_total
from references import tdvp
from workflow.measurements.common import OBSERVABLES, Rows, one_thread, peak_memory_mb, seconds
from workflow.measurements.problems import Problem, benchmark, bright, widened

# (n_max, chi, start, accuracy): the cheapest settings of the frontier's six-mode sweep that reach about 1e-5.
_TDVP = [(n, chi, start, 3e-5) for n, chi in ((4, 4), (4, 6), (5, 4)) for start in ("expand", "graded")]


def _run(problem: Problem, branches: int) -> tuple[float, float]:
    """Median time and median bound over seeds 0 to 4."""
    results: list[csp.Result] = []

    def next_seed() -> None:
        results.append(csp.propagate(*problem, csp.Variational(0, branches, seed=len(results))))

    time = seconds(next_seed, repeats=5, warm_up=False)
    return time, float(np.median([result.error_bound for result in results]))


def _many_modes() -> Rows:
    memory = peak_memory_mb(lambda: csp.propagate(*widened(100), csp.Variational(0, 210)))
    yield {"quantity": "100 modes, 210 branches: peak MB", "measured": memory, "at_most": 2000}
    time, bound = _run(widened(100), 210)
    yield {"quantity": "100 modes, 210 branches: bound", "measured": bound, "at_most": 2e-3}
    yield {"quantity": "100 modes, 210 branches: seconds", "measured": time}
    time, bound = _run(widened(48), 100)
    yield {"quantity": "48 modes, 100 branches: bound", "measured": bound, "at_most": 1e-3}
    yield {"quantity": "48 modes, 100 branches: seconds", "measured": time}


def _against_certified_fock() -> Rows:
    """Both prove a bound of 1e-3 on one thread, in turns. The rival is handed the lowest cutoff that does."""
    problems = {
        "three_mode": benchmark("three_mode"),
        "six_mode": benchmark("six_mode"),
        "48 modes": widened(48),
    }
    for name, problem in problems.items():
        *_, searched = fock_displaced.evolve(*problem, tolerance=1e-3)
        cutoff = int(searched.diagnostics()["cutoff"])
        while cutoff > 2 and _certified_bound(problem, cutoff - 1) <= 1e-3:
            cutoff -= 1
        ours, theirs = [], []
        with one_thread():
            for seed in range(5):
                ours.append(seconds(partial(csp.propagate, *problem, csp.Variational(1e-3, seed=seed)), 1))
                theirs.append(seconds(partial(_certified_bound, problem, cutoff), 1))
        yield {"quantity": f"{name}, bound 1e-3: seconds", "measured": np.median(ours)}
        ratio = np.median(theirs) / np.median(ours)
        row = {"quantity": f"{name}, bound 1e-3: speed over certified fock_displaced", "measured": ratio}
        yield row if name == "three_mode" else row | {"at_least": 1}


def _certified_bound(problem: Problem, cutoff: int) -> float:
    with warnings.catch_warnings(action="ignore", category=csp.AccuracyWarning):
        *_, last = fock_displaced.evolve(*problem, cutoff)
    return last.diagnostics()["error_bound"]


def _many_photons() -> Rows:
    times = {}
    for photons in (10, 1000):
        times[photons], bound = _run(bright(photons), 64)
        yield {
            "quantity": f"{photons} photons per mode, 64 branches: bound",
            "measured": bound,
            "at_most": 2e-3,
        }
    yield {
        "quantity": "time at 1000 photons over time at 10",
        "measured": times[1000] / times[10],
        "at_most": 3,
    }


def _against_tdvp() -> Rows:
    """The solvers take turns over five rounds, so that a machine whose pace drifts favours neither."""
    problem = benchmark("six_mode")
    *_, exact = fock_total.evolve(*problem, 11)

    def ours(branches: int, seed: int) -> np.ndarray:
        return csp.expect(csp.propagate(*problem, csp.Variational(0, branches, seed)).state, OBSERVABLES)

    def theirs(n_max: int, chi: int, start: str, accuracy: float, seed: int) -> np.ndarray:
        *_, last = tdvp.evolve(*problem, n_max, chi, start=start, accuracy=accuracy)
        return last.expect(OBSERVABLES)

    solvers = [partial(ours, N) for N in (12, 13, 14)] + [partial(theirs, *settings) for settings in _TDVP]
    times, errors = np.empty((2, 5, len(solvers)))
    with one_thread():
        for seed, index in np.ndindex(times.shape):
            began, values = perf_counter(), []
            while perf_counter() - began < 0.5:  # so that short and long runs average over like stretches
                values.append(solvers[index](seed))
            times[seed, index] = (perf_counter() - began) / len(values)
            errors[seed, index] = abs(values[0] - exact.expect(OBSERVABLES)).max()
    medians = np.where(np.median(errors, axis=0) <= 1e-5, np.median(times, axis=0), np.nan)
    our_time, their_time = np.nanmin(medians[: -len(_TDVP)]), np.nanmin(medians[-len(_TDVP) :])
    yield {"quantity": "six_mode to 1e-5: seconds", "measured": our_time}
    name = "six_mode to 1e-5: speed over the fastest TDVP"
    yield {"quantity": name, "measured": their_time / our_time, "at_least": 50}


def measure() -> Rows:
    csp.propagate(*widened(3))
    yield from _many_modes()
    yield from _against_certified_fock()
    yield from _many_photons()
    yield from _against_tdvp()
