"""Variational on many modes and many photons, and against its plain NumPy prototype."""

import numpy as np

import csp
from workflow.measurements import prototype
from workflow.measurements.common import Rows, baseline_seconds, peak_memory_mb, seconds
from workflow.measurements.problems import Problem, bright, widened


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
    linear = vars(widened(48)[0].gates[0])
    plain = baseline_seconds(
        lambda: prototype.evolve(linear["K"].real, linear["eta"].real, 0.25, 20, 100, np.zeros(48))
    )
    yield {"quantity": "48 modes, 100 branches: bound", "measured": bound, "at_most": 1e-3}
    yield {"quantity": "48 modes, 100 branches: seconds", "measured": time}
    yield {
        "quantity": "48 modes, 100 branches: speed over the prototype",
        "measured": plain / time,
        "at_least": 3,
    }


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


def measure() -> Rows:
    csp.propagate(*widened(3))
    yield from _many_modes()
    yield from _many_photons()
