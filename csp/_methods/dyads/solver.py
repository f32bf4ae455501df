"""The solver positive_p: rho as an average of random coherent dyads, at a cost linear in sites and links."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from csp._interface.solver import GaussianState, Snapshot, Timeline, TooLargeError, warn
from csp._methods.dyads.course import Course
from csp._methods.dyads.ensemble import Ensemble, Start
from csp._methods.dyads.findings import Findings
from csp._methods.dyads.observables import Observables
from csp._methods.dyads.sampling import Sampler
from csp._methods.dyads.scales import Scales
from csp._methods.dyads.tables import drift_of, noise_of
from csp._problems.steady import Steady

_REACH = "It is for Kerr terms that are weak beside the loss, away from a bistability; try another solver"


def integrate(
    timeline: Timeline, state: Any, trajectories: int | None = None, seed: int = 0
) -> Iterator[Snapshot]:
    sampler = sampler_of(timeline, state, trajectories, seed)
    yield from snapshots(timeline, sampler, sampler.sampled())


def steady(task: Steady, trajectories: int | None = None, seed: int = 0) -> Snapshot:
    sampler = sampler_of(task, None, trajectories, seed)
    return next(snapshots(task, sampler, sampler.sampled()))


def sampler_of(
    task: Timeline | Steady, state: Any, trajectories: int | None = None, seed: int = 0
) -> Sampler:
    if not task.observables:
        raise ValueError("positive_p gives values but no state, so it needs observables, such as 'mean(n)'")
    observables = Observables(task.observables, task.modes, deviations=task.accuracy is not None)
    if isinstance(task, Steady):
        return Sampler(_at_rest(task, observables, seed), task.accuracy, trajectories, task.progress)
    ensemble, (first, last) = _in_time(task, _start(state), observables, seed), task.times[[0, -1]]
    return Sampler(ensemble, task.accuracy, trajectories, lambda x: task.progress(first + x * (last - first)))


def _in_time(timeline: Timeline, start: Start, observables: Observables, seed: int) -> Ensemble:
    turning = timeline.rotating()
    drift, course = drift_of(turning.lattice), Course.through(turning, timeline.shared_frequency)
    noise = noise_of(turning.lattice, drift)
    step = Scales(turning.lattice, drift, noise, course).step(start, timeline.times[-1] - timeline.times[0])
    return Ensemble(drift, noise, start, observables, course.with_step(step), seed)


def _at_rest(task: Steady, observables: Observables, seed: int) -> Ensemble:
    lattice = task.lattice
    if not (lattice.loss.any() or lattice.gain.any()):
        raise TooLargeError("positive_p needs the loss of single photons to find a steady state")
    drift, vacuum = drift_of(lattice), Start(*np.zeros((3, task.modes), complex))
    noise = noise_of(lattice, drift)
    scales = Scales(lattice, drift, noise)
    course = Course.averaging(scales.settling).with_step(scales.step(vacuum))
    return Ensemble(drift, noise, vacuum, observables, course, seed, partial(scales.bright_starts, seed))


def _start(state: Any) -> Start:
    if isinstance(state, GaussianState):
        return Start(state.alpha, state._N, state._M)
    alpha = state.amplitudes[0]  # it has one branch
    return Start(alpha, 0 * alpha, 0 * alpha)


def snapshots(task: Timeline | Steady, sampler: Sampler, found: Findings) -> Iterator[Snapshot]:
    """One for each time within reach. A steady state beyond it is refused."""
    _voice_doubts(task, sampler, found)
    course = sampler.ensemble.course
    diagnostics = {"trajectories": float(found.trajectories), "time_step": course.step}
    if isinstance(task, Steady):
        diagnostics |= {
            "settling_time": course.stops[1],
            "averaging_time": course.stops[-1] - course.stops[1],
        }
    places = {text: k for k, text in enumerate(task.observables)}
    for row in zip(found.values, found.errors, found.deviations, strict=True):
        values, errors, deviations = (partial(_chosen, part, places) for part in row)
        yield Snapshot(values, diagnostics.copy, None, errors, deviations=deviations)


def _voice_doubts(task: Timeline | Steady, sampler: Sampler, found: Findings) -> None:
    if reason := found.reach.reason:
        if isinstance(task, Steady) or not found.reach.slots:
            raise TooLargeError(f"positive_p cannot solve this model, since {reason}. {_REACH}")
        warn(f"positive_p stops before t = {task.times[found.reach.slots]:g}, where {reason}. {_REACH}")
    if sampler.remembers(found):
        raise TooLargeError(
            f"positive_p finds no steady state: by t = {sampler.ensemble.course.stops[-1]:.3g} the values "
            "still depend on the start or on the time, as near a bistability or a threshold"
        )
    if sampler.needed:
        needed = float(f"{sampler.needed:.2g}")
        warn(f"positive_p needs about trajectories={needed:_.0f} for {task.accuracy}; ask for them by name")
    if found.lopsided.any():
        text = task.observables[found.lopsided.any(axis=0).argmax()]
        warn(f"a few trajectories outweigh the rest in {text[:60]}, so its error may be too small")


def _chosen(row: np.ndarray, places: dict[str, int], texts: list[str]) -> np.ndarray:
    if unknown := [text for text in texts if text not in places]:
        raise ValueError(f"positive_p keeps no state, so it needs {unknown[0][:60]!r} among the observables")
    return row[[places[text] for text in texts]]
