"""What the measurements share: seeded circuits, the true error, and a stopwatch."""

import os
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numba
import numpy as np
from threadpoolctl import threadpool_limits

import csp
from csp._baselines import fock_total
from csp._baselines.total_space import TotalSpace

OBSERVABLES = ["X0", "X0*X1", "X0*P0 + P0*X0", "X0^2", "n0"]

Rows = Iterator[dict[str, object]]


def complex_normal(rng: np.random.Generator, *shape: int) -> np.ndarray:
    return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)


def random_mixer(rng: np.random.Generator, modes: int, t: float, drive: float = 0.2) -> csp.DPLO:
    K = complex_normal(rng, modes, modes)
    return csp.DPLO(K + K.conj().T, drive * complex_normal(rng, modes), t)


def kerr_chain(modes: int, kappa: float, gates: int, seed: int = 0) -> csp.Circuit:
    """The paper's architecture: a random passive mixer, then one Kerr gate on mode 0, repeated."""
    rng = np.random.default_rng(seed)
    pairs = [(random_mixer(rng, modes, 0.7, drive=0), csp.Kerr(kappa, 0)) for _ in range(gates)]
    return csp.Circuit(modes, [gate for pair in pairs for gate in pair])


def true_errors(
    circuit: csp.Circuit, state: csp.CoherentSum, results: list[csp.Result], cutoff: int
) -> Iterator[float]:
    """The 2-norm distance of each result, global phase included, from sparse Fock evolution."""
    space, wanted = TotalSpace(circuit.modes, cutoff), {result.step for result in results}
    snapshots = enumerate(fock_total.evolve(circuit, state, cutoff))
    kets = {step: snapshot.state for step, snapshot in snapshots if step in wanted}
    for result in results:
        fitted = space.ket(result.state.coefficients, result.state.amplitudes)
        yield float(np.linalg.norm(kets[result.step] - fitted))


def seconds(work: Callable[[], object], repeats: int = 3, warm_up: bool = True) -> float:
    """The median time of `repeats` calls."""
    times = []
    for _ in range(repeats + warm_up):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return float(np.median(times[warm_up:]))


@contextmanager
def one_thread() -> Iterator[None]:
    """For BLAS, and for our own kernels."""
    threads, numba.config.NUMBA_NUM_THREADS = numba.config.NUMBA_NUM_THREADS, 1
    try:
        with threadpool_limits(1):
            yield
    finally:
        numba.config.NUMBA_NUM_THREADS = threads


def allocated_mb(work: Callable[[], object]) -> float:
    """Peak memory that NumPy and numba allocate during a call."""
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1] / 1e6
    finally:
        tracemalloc.stop()


def baseline_seconds(work: Callable[[], object]) -> float:
    """A NumPy baseline may do better on one BLAS thread or on all; it gets the better time."""
    with threadpool_limits(1):
        alone = seconds(work, repeats=1, warm_up=False)
    return min(alone, seconds(work, repeats=1, warm_up=False))


def peak_memory_mb(work: Callable[[], object]) -> float:
    """Peak resident memory of a copy of this process that does the work, imports included."""
    if not (child := os.fork()):
        try:
            work()
            os._exit(0)
        finally:
            os._exit(1)
    _, status, usage = os.wait4(child, 0)
    if status:
        raise RuntimeError("the measured work failed")
    return usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
