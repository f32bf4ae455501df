"""Variational's accuracy and branch counts on the three benchmarks, as medians over seeds 0 to 4."""

from itertools import count

import numpy as np

import csp
from csp._baselines import fock_displaced, fock_total
from workflow.measurements.common import OBSERVABLES, Rows
from workflow.measurements.problems import Problem, benchmark

_BENCHMARKS = {  # branch counts, exact solver, its cutoff
    "three_mode": ([64], fock_total, 26),
    "six_mode": ([14, 24], fock_total, 11),
    "bright_three_mode": ([64], fock_displaced, 26),
}


def _results(problem: Problem, tolerance: float, branches: int) -> list[csp.Result]:
    return [csp.propagate(*problem, csp.Variational(tolerance, branches, seed)) for seed in range(5)]


def _error(name: str, problem: Problem, branches: int) -> float:
    _, solver, cutoff = _BENCHMARKS[name]
    *_, last = solver.evolve(*problem, cutoff)
    exact = last.expect(OBSERVABLES)
    return float(
        np.median(
            [abs(csp.expect(r.state, OBSERVABLES) - exact).max() for r in _results(problem, 0, branches)]
        )
    )


def _bound(results: list[csp.Result]) -> float:
    return float(np.median([result.error_bound for result in results]))


def _adaptive(name: str) -> Rows:
    problem = benchmark(name)
    results = _results(problem, 1e-3, 256)
    used = int(np.median([len(result.state) for result in results]))
    fewest = next(N for N in count(max(1, used // 3)) if _bound(_results(problem, 0, N)) <= 1e-3)
    yield {"quantity": f"{name}, tolerance 1e-3: bound", "measured": _bound(results), "at_most": 1e-3}
    quantity = f"{name}, tolerance 1e-3: its {used} branches over the fewest that do, {fewest}"
    yield {"quantity": quantity, "measured": used / fewest, "at_most": 2}


def measure() -> Rows:
    for name, (counts, _, _) in _BENCHMARKS.items():
        for branches in counts:
            error = _error(name, benchmark(name), branches)
            yield {"quantity": f"{name}, {branches} branches: error", "measured": error, "at_most": 1e-5}
        rng = np.random.default_rng(0)
        worst = max(_error(name, benchmark(name, rng), counts[-1]) for _ in range(8))
        yield {
            "quantity": f"{name}, couplings moved by 10%: worst error of 8",
            "measured": worst,
            "at_most": 5e-5,
        }
        yield from _adaptive(name)
