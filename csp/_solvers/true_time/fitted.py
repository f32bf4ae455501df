"""`Variational` in true time.

More steps and smaller residuals each cost more layers, and each layer adds to the bound. So past some
tolerance, asking for more gives less. When a tolerance is out of reach, we look for the tightest within it.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from csp._interface.reach import is_small, require_narrow
from csp._interface.solver import Snapshot
from csp._methods.admission import admit
from csp._methods.engine import frames
from csp._methods.variational.method import Variational
from csp._problems.circuit import Circuit
from csp._problems.timeline import Timeline
from csp._solvers.coherent import snapshot_of
from csp._solvers.true_time.splitting import Splitting
from csp._solvers.true_time.stepping import Outcome, best_of, converge, warn_if_missed, with_verdict
from csp._states.mixtures import State
from csp._support import memory
from csp._support.blas import single_threaded_blas

_TIGHTEST = 1e-6  # one layer's rounding
_LOOSEST = 0.3  # a run at this tolerance is never abandoned
_NEAR = 2.5  # tolerances within this factor of each other are not told apart


class _OutOfReach(Exception):
    """A run was abandoned. The argument is the bound that it was heading for."""


def integrate(timeline: Timeline, state: State, **settings: Any) -> Iterator[Snapshot]:
    runner = _Runner(Variational(**settings), timeline, state)
    require_narrow(timeline, "variational")
    with single_threaded_blas():
        splitting = Splitting(timeline, state, shifted=True)
        if tolerance := runner.method.tolerance:
            outcome = _best_within_reach(runner, splitting, tolerance)
        else:  # the best that the branches give
            outcome = converge(partial(runner.run, patient=True), splitting, timeline.tolerance)
    if tolerance:
        advice = runner.advice
        if outcome.lost:
            advice = "Shorten or weaken the evolution: it is beyond a small coherent sum."
            if is_small(timeline, state, splitting.pace.photons.sum(axis=1).max()):
                advice += " Or give an rtol, and a solver in a Fock basis will be chosen."
        warn_if_missed(outcome, timeline, tolerance, advice)
    yield from with_verdict(outcome, tolerance) if tolerance else outcome.snapshots


def _best_within_reach(runner: "_Runner", splitting: Splitting, asked: float) -> Outcome:
    tolerance, missed, outcomes = max(asked, _TIGHTEST), 0.0, list[Outcome]()
    while True:
        try:
            outcomes.append(
                converge(partial(runner.run, patient=tolerance >= _LOOSEST), splitting, tolerance)
            )
            missed = tolerance if outcomes[-1].total > tolerance else missed
        except _OutOfReach as error:
            missed = tolerance
            if not outcomes:
                tolerance = min(max(_NEAR * tolerance, error.args[0] / 2), _LOOSEST)
                continue
        best = best_of(outcomes)
        if not missed or missed >= _LOOSEST or best.total <= _NEAR * missed or len(outcomes) > 3:
            return best
        tolerance = min((missed * best.total) ** 0.5, _LOOSEST)


class _Runner:
    def __init__(self, method: Variational, timeline: Timeline, state: State) -> None:
        self.method, self.timeline, self.state = method, timeline, state
        self.advice = ""

    def run(
        self, circuit: Circuit, kept: set[int], aim: float, patient: bool
    ) -> list[tuple[Snapshot, float]]:
        method = replace(self.method, tolerance=aim) if self.method.tolerance else self.method
        circuit, state = admit(circuit, self.state, method)
        updater, found = method._start(circuit, state, accounting=True), list[tuple[Snapshot, float]]()
        for step, (frame, bound) in enumerate(frames(circuit, state, updater), 1):
            self.timeline.progress(circuit.times[step])
            if updater.search.capped or not self.advice:
                self.advice = updater.advice()
            if bound > _NEAR * aim and not patient and step < 0.7 * len(circuit.steps):
                raise _OutOfReach(bound * len(circuit.steps) / step)
            if self.method.tolerance and bound > max(1, 3 * self.method.tolerance):
                break
            if step in kept:
                size = 3 * (frame.c.nbytes + frame.A.nbytes) * (len(kept) - len(found))
                memory.require(size, f"the states at {len(kept)} times", "ask for fewer times")
                current, rounding = frame.state()
                found.append((snapshot_of(current, bound + rounding), bound + rounding))
                if len(found) == len(kept):
                    break
        return found
