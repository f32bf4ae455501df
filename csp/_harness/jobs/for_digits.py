"""The job of a run that is asked for digits: its solver is chosen or refined, as in `evolve`."""

from collections.abc import Iterator
from typing import Any

from csp._harness.jobs.job import FINAL_STATE
from csp._interface.accuracy import Accuracy
from csp._interface.solver import Snapshot
from csp._solvers import digits


def solve(
    spec: dict, task: Any, state: Any, rtol: float | None = None, atol: float | None = None, **settings: Any
) -> Iterator[Snapshot]:
    accuracy = None if rtol is None and atol is None else Accuracy.of(rtol, atol)
    needs_state = FINAL_STATE in spec["modules"]
    return digits.solve(spec["solver"], task, state, spec["observables"], accuracy, needs_state, **settings)
