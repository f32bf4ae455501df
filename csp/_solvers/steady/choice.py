"""Put a question about a steady state to the solver that was named, or choose one."""

from collections.abc import Callable
from functools import partial
from inspect import signature
from typing import Any

import numpy as np

from csp._interface.accuracy import excess
from csp._interface.settings import Settings
from csp._interface.solver import Snapshot
from csp._interface.steady import allowed_for_values
from csp._problems.steady import Steady
from csp._solvers import loading, registry
from csp._solvers.suits import dyads_suit
from csp._states.prepare import vacuum
from csp._support.errors import TooLargeError, held_warnings, suggest, warn

_DEFAULT, _SAMPLED = "orbitals", "positive_p"
_FEW_MODES = 2  # what a basis misses on so few is beyond trajectories too


def answer(question: str, solver: str, task: Steady, arguments: tuple, settings: Settings) -> tuple[str, Any]:
    """The solver that answered, and what its function `question` returned."""
    registry.find(solver)
    if solver != "auto":
        return solver, _ask(question, solver, task, arguments, settings)
    own = {key: value for key, value in settings.items() if key != "seed"}
    in_a_basis = partial(_ask, question, _DEFAULT, task, arguments, own)
    if (
        question != "steady"
        or own
        or not task.observables
        or _SAMPLED not in registry.able(task, vacuum(task.modes))
    ):
        return _DEFAULT, in_a_basis()
    tries: dict[str, Any] = {
        _DEFAULT: in_a_basis,
        _SAMPLED: partial(_ask, question, _SAMPLED, task, arguments, settings),
    }
    return _first_that_meets(task, dict(reversed(tries.items())) if dyads_suit(task) else tries)


def _first_that_meets(task: Steady, tries: dict[str, Callable[[], Snapshot]]) -> tuple[str, Snapshot]:
    """Or else the nearest. Only the warnings of that one are issued."""
    found, refusals = [], []
    for name, attempt in tries.items():
        with held_warnings() as messages:
            try:
                snapshot = attempt()
            except TooLargeError as refusal:
                refusals.append(str(refusal))
                continue
        found.append((_excess(task, snapshot), name, snapshot, messages))
        if found[-1][0] <= 1 or (name == _DEFAULT and task.modes <= _FEW_MODES):
            break
    if not found:
        raise TooLargeError(". ".join(refusals))
    _, name, snapshot, messages = min(found, key=lambda each: each[0])
    for message in messages:
        warn(message)
    return name, snapshot


def _excess(task: Steady, snapshot: Snapshot) -> float:
    assert snapshot.errors
    texts = list(task.observables)
    values, errors = np.asarray(snapshot.expect(texts), complex), snapshot.errors(texts)
    return excess(
        values, errors, allowed_for_values(task, texts, values, snapshot.expect, errors, snapshot.deviations)
    )


def _ask(question: str, name: str, task: Steady, arguments: tuple, settings: Settings) -> Any:
    solver = registry.find(name)
    registry.require_able(name, task, vacuum(task.modes))
    function = getattr(loading.load_module(solver.entry.partition(":")[0]), question, None)
    if function is None:
        raise ValueError(f"{name} gives a steady state, but no {question}; leave out the solver")
    known = [key for key in solver.settings if key in signature(function).parameters]
    for key in settings.keys() - set(known):
        raise ValueError(f"for a steady state, {name} has no setting {key!r}; {suggest(key, known)}")
    return function(task, *arguments, **{k: solver.settings[k].checked(k, v) for k, v in settings.items()})
