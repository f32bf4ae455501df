"""Time and memory of evolution, expectation and sampling against branches N and modes m."""

from collections.abc import Callable
from time import perf_counter

import numpy as np

import csp
from workflow.measurements.common import OBSERVABLES, Rows, allocated_mb, complex_normal, kerr_chain, seconds

SHOTS = 10_000
_ROUNDS, _SECONDS_EACH = 6, 3.5


def tasks(N: int, m: int) -> dict[str, Callable[[], object]]:
    """The branches overlap well at every size, so that the samplers' acceptance rates stay the same."""
    amplitudes = 0.5 * complex_normal(np.random.default_rng(0), N, m) / np.sqrt(m)
    state, circuit = csp.CoherentSum(np.ones(N), amplitudes), kerr_chain(m, 0.04, 10)
    return {
        "evolution": lambda: csp.propagate(circuit, state, csp.FiniteFourier(3, N)),
        "expectation": lambda: csp.expect(state, OBSERVABLES),
        "sampling": lambda: csp.sample(state, SHOTS, seed=0, method="rejection"),
        "metropolis": lambda: csp.metropolis(state, SHOTS, seed=0),
    }


def measure() -> Rows:
    """The best of several rounds over all sizes, so that a slow spell of the machine bends no exponent."""
    sizes = [("N", N, (N, 3)) for N in (3000, 10_000, 30_000, 100_000)]
    sizes += [("m", m, (5000, m)) for m in (3, 10, 30, 100)]
    works = {(task, name, size): work for name, size, shape in sizes for task, work in tasks(*shape).items()}
    for work in tasks(100, 3).values():
        work()
    memory, times = {}, {}
    for key, work in works.items():
        began = perf_counter()
        memory[key], times[key] = allocated_mb(work), [perf_counter() - began]
    for _ in range(_ROUNDS):
        for key, work in works.items():
            if sum(times[key]) < _SECONDS_EACH:
                times[key].append(seconds(work, repeats=1, warm_up=False))
    for key in works:
        point = dict(zip(("task", "variable", "size"), key, strict=True))
        yield {**point, "seconds": min(times[key]), "memory_mb": memory[key]}
