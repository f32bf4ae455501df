"""Operations, memory and time of evolution, expectation and sampling against branches N and modes m.

The claims rest on the operations and the memory. The times only illustrate them.
"""

from collections.abc import Callable

import numpy as np

import csp
from workflow.measurements.common import OBSERVABLES, Rows, allocated_mb, complex_normal, kerr_chain, seconds
from workflow.measurements.counting import operations

Work = Callable[[], object]

# For each variable: the (N, m) at which operations are counted, and those at which memory and time are taken.
_COUNTED = {"N": [(16, 2), (32, 2), (64, 2)], "m": [(8, 8), (8, 16), (8, 32)]}
_MEASURED = {"N": [(1000, 3), (3000, 3), (10_000, 3)], "m": [(1000, 10), (1000, 30), (1000, 100)]}


def tasks(N: int, m: int, shots: int, gates: int = 10) -> dict[str, Work]:
    """The branches overlap well at every size, so that the samplers' acceptance rates stay the same."""
    amplitudes = 0.5 * complex_normal(np.random.default_rng(0), N, m) / np.sqrt(m)
    state, circuit = csp.CoherentSum(np.ones(N), amplitudes), kerr_chain(m, 0.04, gates)
    return {
        "evolution": lambda: csp.propagate(circuit, state, csp.FiniteFourier(3, N)),
        "expectation": lambda: csp.expect(state, OBSERVABLES),
        "sampling": lambda: csp.sample(state, shots, seed=0, method="rejection"),
        "metropolis": lambda: csp.metropolis(state, shots, seed=0),
    }


def measure() -> Rows:
    for variable, sizes in _COUNTED.items():
        for N, m in sizes:
            for task, count in _counts(N, m).items():
                yield _row(task, variable, N, m, operations=count)
    for variable, sizes in _MEASURED.items():
        for N, m in sizes:
            for task, work in tasks(N, m, 1000).items():
                memory = allocated_mb(work)
                yield _row(task, variable, N, m, memory_mb=memory, seconds=seconds(work, 1, warm_up=False))


def _counts(N: int, m: int) -> dict[str, int]:
    """Evolution counts ten further gates. That leaves out the check of the input's norm, a pair sum that
    only small states get, and that is no part of the paper's algorithm.
    """
    counts = {task: operations(work) for task, work in tasks(N, m, 100).items()}
    longer = operations(tasks(N, m, 100, gates=20)["evolution"])
    return counts | {"evolution": longer - counts["evolution"]}


def _row(task: str, variable: str, N: int, m: int, **costs: float) -> dict[str, object]:
    blank = dict.fromkeys(("seconds", "memory_mb", "operations"), np.nan)
    return {"task": task, "variable": variable, "size": N if variable == "N" else m} | blank | costs
