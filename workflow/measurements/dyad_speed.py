"""positive_p's kernel against a plain loop, on two threads, and on ever larger lattices."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numba
import numpy as np

import csp
from csp._methods.dyads.solver import sampler_of
from csp._problems.timeline import Timeline
from csp._support.simd.packs import WIDTH
from workflow.measurements import plain_dyads
from workflow.measurements.common import Rows, one_thread, peak_memory_mb

TERMS: dict[str, Any] = {"J": 0.225, "U": 0.1, "detuning": -1.0, "drive": 1.0, "loss": 1.0}
MEANS = ("mean(n)", "mean(g2)")
_STEP = 0.05
_ROUNDS = 5


def torus(side: int) -> csp.BoseHubbard:
    return csp.BoseHubbard(side**2, topology="torus", **TERMS)


def _following(model: csp.Model, steps: int, trajectories: int) -> Callable[[], object]:
    """Trajectories at a fixed step, with their tally, and without the second run that checks one in eight."""
    timeline = Timeline(model, [0, steps * _STEP], observables=MEANS)
    ensemble = sampler_of(timeline, csp.vacuum(model.modes)).ensemble
    ensemble = replace(ensemble, course=replace(ensemble.course, steps=np.array([steps])))
    assert trajectories <= 896  # as many as lie between two checked blocks
    return partial(ensemble.tally, range(32, 32 + trajectories // WIDTH))


def _ratio(first: Callable[[], object], second: Callable[[], object], clock: Callable[[], float]) -> float:
    """Of their times, which are taken in turns, since a machine's pace drifts. Round 0 warms up."""
    ratios = []
    for _ in range(_ROUNDS + 1):
        began, _, between, _, ended = clock(), first(), clock(), second(), clock()
        ratios.append((between - began) / (ended - between))
    return float(np.median(ratios[1:]))


def against_plain_loop(steps: int = 400, trajectories: int = 128) -> Rows:
    model = torus(16)
    neighbours = model._lattice.hopping.indices.reshape(-1, 4).astype(np.int64)
    seeds = np.random.default_rng(0).integers(
        1, 2**63, (trajectories // plain_dyads.LANES, plain_dyads.LANES), dtype=np.uint64
    )

    def plain() -> None:
        for row in seeds:
            plain_dyads.block(neighbours, *TERMS.values(), _STEP, steps, 1, 1, row)

    with one_thread():
        ratio = _ratio(plain, _following(model, steps, trajectories), time.process_time)
    quantity = "positive_p, 16 x 16 torus: speed-up over a plain numba loop, for each trajectory and step"
    yield {"quantity": quantity, "measured": ratio, "at_least": 3}


def two_threads() -> Rows:
    work = _following(torus(16), 400, 896)

    def on(threads: int) -> None:
        with one_thread():
            numba.config.NUMBA_NUM_THREADS = threads
            work()

    ratio = _ratio(partial(on, 1), partial(on, 2), time.perf_counter)
    yield {
        "quantity": "positive_p, 16 x 16 torus: speed-up on two threads",
        "measured": ratio,
        "at_least": 1.7,
    }


def ten_times_the_sites() -> Rows:
    for small, large in [(32, 101), (100, 317)]:
        with one_thread():
            ratio = 10 * _ratio(
                _following(torus(large), 200, 4), _following(torus(small), 200, 40), time.process_time
            )
        quantity = f"positive_p: cost of a trajectory on {large**2:,} sites over that on {small**2:,}"
        yield {"quantity": quantity, "measured": ratio, "at_most": 12}


def large_torus() -> Rows:
    def solved() -> csp.SteadyState:
        return csp.steady_state(torus(100), MEANS, solver="positive_p", rtol=1e-3, progress=False)

    name = "positive_p, steady state of a 100 x 100 torus"
    yield {"quantity": f"{name}: peak memory in MB", "measured": peak_memory_mb(solved), "at_most": 1000}
    began, steady = time.perf_counter(), solved()
    yield {"quantity": f"{name}: seconds", "measured": time.perf_counter() - began}
    for text in MEANS:
        relative = steady.errors[text] / steady.expect[text]
        yield {"quantity": f"{name}: {text}", "measured": steady.expect[text]}
        yield {"quantity": f"{name}: relative error of {text}", "measured": relative, "at_most": 1e-3}


def measure() -> Rows:
    yield from large_torus()  # first, while this process is small
    yield from against_plain_loop()
    yield from two_threads()
    yield from ten_times_the_sites()
