"""Trajectories split into jobs. Each stores the tally of its share, and `pooled` makes one result of them.

Every job runs the same short pilot, and so finds the same step. Together they follow the very trajectories
that one job would have, and give its values but for rounding.
"""

import zipfile
from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from pathlib import Path
from typing import Any

import numpy as np

from csp._harness.files import problem
from csp._harness.jobs import job
from csp._harness.jobs.clock import Clock
from csp._interface.accuracy import Accuracy
from csp._interface.solver import Snapshot, warn
from csp._methods.dyads import solver
from csp._methods.dyads.sampling import Sampler
from csp._methods.dyads.tally import Tally
from csp._support.files import atomic

Record = dict[str, Any]

_COURSE = ("stops", "slots", "steps")
_STEADY_RTOL = 1e-4  # as in `steady_state`


def run(spec: Record, clock: Clock, result: Path) -> Record:
    """The job of one share."""
    clock.restart()
    began = clock.now()
    _, sampler = _posed(spec, *problem.build(spec["problem"]))
    tally, course = sampler.share(*spec["share"]), sampler.ensemble.course
    path = result.with_suffix(".tally.npz")
    with atomic(path) as scratch:
        np.savez(scratch, **tally._asdict(), **{name: getattr(course, name) for name in _COURSE})
    files = {"tally": f"{path.parent.name}/{path.name}"}
    return {"seconds": clock.now() - began, "files": files, "message": ""}


def pooled(spec: Record, shares: list[Record], folder: Path) -> Record:
    """The record of the whole run. Its time is that of all its shares."""
    solve = partial(_solve, spec, [folder / share["files"]["tally"] for share in shares])
    record = job.run(spec, solve, Clock(), folder)
    record["timings"]["evolve"][0] += sum(share["seconds"] for share in shares)
    return record


def _posed(spec: Record, task: Any, state: Any) -> tuple[Any, Sampler]:
    settings = dict(spec["settings"])
    rtol, atol = settings.pop("rtol", None), settings.pop("atol", None)
    if rtol is None and atol is None:
        accuracy = Accuracy(_STEADY_RTOL) if task.kind == "steady" else None
    else:
        accuracy = Accuracy.of(rtol, atol)
    task = replace(task, observables=tuple(spec["observables"]), accuracy=accuracy)
    return task, solver.sampler_of(task, state, **settings)


def _solve(spec: Record, paths: list[Path], task: Any, state: Any, **_: Any) -> Iterator[Snapshot]:
    task, sampler = _posed(spec, task, state)
    course = replace(sampler.ensemble.course, **_stored(paths[0], _COURSE))
    sampler.ensemble = replace(sampler.ensemble, course=course)
    found = sampler.findings(reduce(Tally.joined, (Tally(**_stored(path, Tally._fields)) for path in paths)))
    snapshots, verdict = list(solver.snapshots(task, sampler, found)), {}
    if task.accuracy:
        verdict["tolerance_met"] = float(sampler.meets(found))
        if not sampler.meets(found):
            warn(f"{task.accuracy} is not met by {found.trajectories:,} trajectories")
    for snapshot in snapshots:
        yield replace(
            snapshot, diagnostics=partial(dict, snapshot.diagnostics() | verdict), solver="positive_p"
        )


def _stored(path: Path, names: tuple[str, ...]) -> dict[str, Any]:
    try:
        with np.load(path) as arrays:
            return {name: arrays[name] for name in names}
    except (OSError, EOFError, KeyError, ValueError, zipfile.BadZipFile):
        raise OSError(f"{path} is damaged or missing. Delete the file to run its job again") from None
