"""Whether each solver's error bars hold, on random models, against plain QuTiP."""

from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

import csp
from csp._support.errors import held_warnings
from workflow.measurements import random_models
from workflow.measurements.common import Rows
from workflow.measurements.plain_models import Values
from workflow.measurements.random_models import Problem

FOCK = ("fock", "fock_total", "fock_displaced")
SOLVERS: dict[str, dict[str, Any]] = {name: {} for name in (*FOCK, "adaptive", "variational", "gaussian")}
_ORACLE = 1e-7  # of an observable's largest size: what plain QuTiP's own integrator leaves


class Outcome(NamedTuple):
    warned: bool
    ratios: np.ndarray  # of each value's error to its estimate


def outcome(problem: Problem, exact: tuple[Values, Values], solver: str, **settings: Any) -> Outcome | None:
    """None if the solver refuses the problem."""
    with held_warnings() as messages:
        try:
            run = csp.evolve(
                *problem[:4], solver=solver, max_step=problem.max_step, progress=False, **settings
            )
        except ValueError as refusal:
            if "cannot" not in str(refusal):
                raise
            return None
    ratios = []
    for text, truth in exact[0].items():
        defined = np.flatnonzero(np.isfinite(truth[1:])) + 1  # the initial values would pass for nothing
        doubt = exact[1][text] + _ORACLE * np.nanmax(abs(truth)) + 1e-15
        error = np.maximum(abs(run.expect[text] - truth) - doubt, 0)[defined]
        ratios.append(np.nan_to_num(error / np.maximum(run.errors[text][defined], 1e-300), nan=np.inf))
    return Outcome(bool(messages), np.concatenate(ratios))


def _outcomes(draw: Callable[[int], Problem], seeds: Iterable[int]) -> dict[str, list]:
    found = defaultdict(list)
    for problem in map(draw, seeds):
        exact = problem.exact()
        for solver, settings in SOLVERS.items():
            found[solver].append((problem, outcome(problem, exact, solver, **settings)))
    return found


def hard_drives(count: int = 300) -> Rows:
    for solver, runs in _outcomes(random_models.driven, range(count)).items():
        name = f"{count} hard drives, {solver}"
        held = np.concatenate([(found.ratios <= 2) | found.warned for _, found in runs])
        quantity = f"{name}: share of values within twice their estimate, or with a warning"
        yield {"quantity": quantity, "measured": held.mean(), "at_least": 0.99}
        warned = np.mean([found.warned for problem, found in runs if problem.drive > 0.1])
        yield {
            "quantity": f"{name}: share of runs with a drive above 0.1 that warn",
            "measured": warned,
            "at_most": 0.2,
        }


def any_models(count: int = 100) -> Rows:
    for solver, runs in _outcomes(random_models.polynomial, range(count)).items():
        name, taken = f"{count} polynomial models, {solver}", [found for _, found in runs if found]
        refused = {"quantity": f"{name}: refused", "measured": count - len(taken)}
        yield refused | {"at_most": 0} if solver in FOCK else refused
        yield {"quantity": f"{name}: warned", "measured": sum(found.warned for found in taken)}
        worst = max((found.ratios.max() for found in taken if not found.warned), default=0)
        yield {
            "quantity": f"{name}: worst error over its estimate, with no warning",
            "measured": worst,
            "at_most": 1,
        }


def measure() -> Rows:
    with threadpool_limits(1):
        yield from hard_drives()
        yield from any_models()
