"""The solver positive_p: rho as an average of random coherent dyads, at a cost linear in sites and links."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from csp._interface.solver import CoherentMixture, CoherentSum, Snapshot, Timeline, TooLargeError, warn
from csp._methods.dyads.course import Course
from csp._methods.dyads.ensemble import Ensemble, Start
from csp._methods.dyads.findings import Findings
from csp._methods.dyads.observables import Observables
from csp._methods.dyads.sampling import Sampler
from csp._methods.dyads.scales import Scales
from csp._methods.dyads.tables import drift_of, noise_of

_WATCHED = ("mean(n)",)  # where nothing is asked for
_REACH = "It is for Kerr terms that are weak beside the loss, away from a bistability; try another solver"


def evolve(circuit: Any, state: Any, **settings: Any) -> Iterator[Snapshot]:
    raise ValueError("positive_p follows a model in true time, and cannot run a circuit; give it times")


def integrate(timeline: Timeline, state: Any, **settings: Any) -> Iterator[Snapshot]:
    sampler = in_time(timeline, state, **settings)
    found = sampler.sampled()
    if found.reach.reason:
        lost = timeline.times[found.reach.slots]
        warn(f"positive_p stops before t = {lost:g}, where {found.reach.reason}. {_REACH}")
    yield from _snapshots(sampler, found)


def steady(task: Any, **settings: Any) -> Snapshot:
    sampler = at_rest(task, **settings)
    found = sampler.sampled()
    if found.reach.reason:
        raise TooLargeError(f"positive_p cannot find this steady state, since {found.reach.reason}. {_REACH}")
    if sampler.remembers(found):
        raise TooLargeError(
            f"positive_p finds no steady state: by t = {sampler.ensemble.course.stops[-1]:.3g} the values "
            "still depend on the start or on the time, as near a bistability or a threshold"
        )
    return next(_snapshots(sampler, found))


def in_time(timeline: Timeline, state: Any, trajectories: int | None = None, seed: int = 0) -> Sampler:
    start, frequency, turning = _start(state), timeline.shared_frequency, timeline.rotating()
    first, last = timeline.times[[0, -1]]
    drift, course = drift_of(turning.lattice), Course.through(turning, frequency)
    noise = noise_of(turning.lattice, drift)
    course = course.with_step(Scales(turning.lattice, drift, noise, course).step(start, last - first))
    ensemble = Ensemble(drift, noise, start, _observables(timeline), course, seed)
    return Sampler(
        ensemble, timeline.accuracy, trajectories, lambda x: timeline.progress(first + x * (last - first))
    )


def at_rest(task: Any, trajectories: int | None = None, seed: int = 0) -> Sampler:
    lattice = task.lattice
    if not (lattice.loss.any() or lattice.gain.any()):
        raise TooLargeError("positive_p needs the loss of single photons to find a steady state")
    drift, vacuum = drift_of(lattice), Start(*np.zeros((3, task.modes), complex))
    noise = noise_of(lattice, drift)
    scales = Scales(lattice, drift, noise)
    course = Course.averaging(scales.settling).with_step(scales.step(vacuum))
    others = partial(scales.bright_starts, seed)
    ensemble = Ensemble(drift, noise, vacuum, _observables(task), course, seed, others)
    return Sampler(ensemble, task.accuracy, trajectories, lambda done: None)


def _observables(task: Any) -> Observables:
    return Observables(task.observables or _WATCHED, task.modes, deviations=task.accuracy is not None)


def _start(state: Any) -> Start:
    if isinstance(state, CoherentSum | CoherentMixture):  # of one branch
        alpha = state.amplitudes[0]
        return Start(alpha, 0 * alpha, 0 * alpha)
    return Start(state.alpha, state._N, state._M)


def _snapshots(sampler: Sampler, found: Findings) -> Iterator[Snapshot]:
    course = sampler.ensemble.course
    if sampler.needed:
        warn(
            f"for {sampler.accuracy}, positive_p needs about trajectories={sampler.needed:.0e}; ask for them"
        )
    if found.lopsided.any():
        text = sampler.ensemble.observables.texts[found.lopsided.any(axis=0).argmax()]
        warn(f"a few trajectories outweigh the rest in {text[:60]}, so its error may be too small")
    diagnostics = {"trajectories": float(found.trajectories), "time_step": course.step}
    if sampler.steady:
        diagnostics |= {
            "settling_time": course.stops[1],
            "averaging_time": course.stops[-1] - course.stops[1],
        }
    places = {text: k for k, text in enumerate(sampler.ensemble.observables.texts)}
    for row in zip(found.values, found.errors, found.deviations, strict=True):
        values, errors, deviations = (partial(_chosen, part, places) for part in row)
        yield Snapshot(values, diagnostics.copy, None, errors, deviations=deviations)


def _chosen(row: np.ndarray, places: dict[str, int], texts: list[str]) -> np.ndarray:
    if unknown := [text for text in texts if text not in places]:
        raise ValueError(f"positive_p keeps no state, so it needs {unknown[0][:60]!r} among the observables")
    return row[[places[text] for text in texts]]
