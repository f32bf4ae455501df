"""Choose the time steps of any circuit solver, by running it twice and comparing the states.

The difference of two whole runs sees what a sum of local errors cannot: that loss shrinks old errors.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from csp._interface.solver import Snapshot
from csp._problems.circuit import Circuit
from csp._problems.timeline import Timeline
from csp._solvers.true_time.estimates import value_errors
from csp._solvers.true_time.pace import MAX_LAYERS
from csp._solvers.true_time.splitting import Splitting
from csp._states.mixtures import State
from csp._support.errors import held_warnings, warn

SOLVER_SHARE = 0.7  # of the tolerance, for a solver that proves a bound; the rest is for the time step
_SAFETY = 1.25
_REFINEMENTS = 5

# (circuit, the steps to keep, the bound to aim for) -> a snapshot and its bound at each of those steps.
# The list ends early if the solver loses the state.
Run = Callable[[Circuit, set[int], float], list[tuple[Snapshot, float]]]


@dataclass(frozen=True)
class Outcome:
    snapshots: list[Snapshot]
    bounds: np.ndarray
    step_errors: np.ndarray
    lost: bool = False  # whether it ends before the last output time

    @property
    def totals(self) -> np.ndarray:
        """The largest bound plus the largest step error, up to each time."""
        return np.maximum.accumulate(self.bounds) + np.maximum.accumulate(self.step_errors)

    @property
    def total(self) -> float:
        return np.inf if self.lost else float(self.totals[-1])


def best_of(outcomes: list[Outcome]) -> Outcome:
    return min(outcomes, key=lambda outcome: (outcome.total, -len(outcome.snapshots)))


def converge(run: Run, splitting: Splitting, tolerance: float) -> Outcome:
    """Refine until the bound plus the estimated step error is within the tolerance, or it stops helping."""
    wanted, aim = splitting.wanted_layers(tolerance), SOLVER_SHARE * tolerance
    counts = np.where(wanted <= 1.5, 1, 2 * np.ceil(wanted / 4)).astype(int)
    coarse = run(*splitting.circuit(counts), aim)
    if splitting.exact or len(coarse) == 1:
        return _compare(coarse, coarse, splitting, 0.0, 0 * counts, 0.0)
    finer, outcomes = 2 * counts, list[Outcome]()
    while True:
        circuit, kept = splitting.circuit(finer)
        fine = run(circuit, set(sorted(kept)[: len(coarse)]), aim)
        latest = _compare(fine, coarse, splitting, _left_over(finer, counts, splitting), finer, aim)
        outcomes.append(latest)
        if latest.lost:
            return best_of(outcomes)
        # Where the solver has used up the tolerance, the step only has to stay below its error.
        bound = latest.bounds.max()
        room = tolerance - bound if bound < 0.95 * tolerance else 0.3 * bound
        excess = float(latest.step_errors.max() / room)
        stalled = len(outcomes) > 2 and outcomes[-1].total > 0.8 * outcomes[-3].total
        growth = float(np.clip((1.6 * excess) ** 0.45, 1.5, 4))
        if excess <= 1 or stalled or len(outcomes) > _REFINEMENTS or growth * finer.sum() > MAX_LAYERS:
            return best_of(outcomes)
        if len(outcomes) > 1:  # the solver's own errors may be what the two runs differ by
            aim *= 0.6
        coarse, counts, finer = fine, finer, 2 * np.ceil(growth * finer / 2).astype(int)


def _left_over(finer: np.ndarray, counts: np.ndarray, splitting: Splitting) -> float:
    """The fine run's error over its distance from the coarse one: 1/(r^2 - 1) at second order.

    A function may hide a jump, and then only first order holds.
    """
    ratio = float((finer / counts).min(initial=4))
    order = 1 if any(not schedule.is_pulse for schedule in splitting.timeline.equation.schedules) else 2
    return _SAFETY / (ratio**order - 1)


def _compare(
    fine: list, coarse: list, splitting: Splitting, share: float, layers: np.ndarray, aim: float
) -> Outcome:
    snapshots, step_errors = [], []
    for (own, bound), (other, _) in zip(fine, coarse, strict=False):
        step_error = share * own.distance(other.state) if share else 0.0
        extra = {"step_error": step_error, "layers": int(layers.sum())}
        errors = partial(value_errors, own, other, share, step_error, bound, aim, splitting.timeline.modes)
        snapshots.append(replace(own, errors=errors, diagnostics=partial(_joined, own.diagnostics, extra)))
        step_errors.append(step_error)
    lost = len(fine) < len(splitting.timeline.times)
    return Outcome(snapshots, np.array([bound for _, bound in fine]), np.array(step_errors), lost)


def _joined(diagnostics: Callable[[], dict], extra: dict) -> dict[str, float]:
    return diagnostics() | extra


def with_verdict(outcome: Outcome, tolerance: float) -> Iterator[Snapshot]:
    """Each snapshot also says whether the tolerance has been met at every time so far."""
    met = outcome.totals <= tolerance
    for snapshot, so_far in zip(outcome.snapshots, met, strict=True):
        verdict = {"tolerance_met": float(so_far)}
        yield replace(snapshot, diagnostics=partial(_joined, snapshot.diagnostics, verdict))


def warn_if_missed(outcome: Outcome, timeline: Timeline, tolerance: float, advice: str) -> None:
    if outcome.total <= tolerance:
        return
    if outcome.lost:
        reached, missed = timeline.times[len(outcome.snapshots) - 1 :][:2]
        warn(
            f"tolerance {tolerance:g} not met: the error bound passed 1 before t = {missed:g}, so the state "
            f"is lost, and there are no values after t = {reached:g}. {advice}"
        )
        return
    lost = timeline.times[np.argmax(outcome.totals > tolerance)]
    bound = f"the error bound reached {outcome.bounds.max():.2e} and " * bool(outcome.bounds.max())
    message = (
        f"tolerance {tolerance:g} not met from t = {lost:g}: {bound}the time step's error is estimated at "
        f"{outcome.step_errors.max():.2e}. {advice}"
    )
    warn(message)


def integrate(evolve: Callable, timeline: Timeline, state: State, **settings: Any) -> Iterator[Snapshot]:
    """True time for a solver that only knows circuits. Only the warnings of its last run are passed on."""
    tolerance, heard = settings.get("tolerance") or timeline.tolerance, list[str]()

    def run(circuit: Circuit, kept: set[int], aim: float) -> list[tuple[Snapshot, float]]:
        own, found = settings | ({"tolerance": aim} if settings.get("tolerance") else {}), []
        with held_warnings() as caught:
            for step, snapshot in enumerate(evolve(circuit, state, **own)):
                timeline.progress(circuit.times[step])
                if step in kept:
                    found.append((_with_distance(snapshot), snapshot.diagnostics().get("error_bound", 0.0)))
        heard[:] = caught
        return found

    outcome = converge(run, Splitting(timeline, state, shifted=False), tolerance)
    for message in heard:
        warn(message)
    warn_if_missed(
        outcome, timeline, tolerance, "Try finer settings, or the solver variational or fock_total."
    )
    yield from with_verdict(outcome, tolerance) if settings.get("tolerance") else outcome.snapshots


def _with_distance(snapshot: Snapshot) -> Snapshot:
    if snapshot.distance is None:
        raise ValueError(
            "this solver cannot run in true time: it has no `integrate`, and gives no `distance`"
        )
    return snapshot
