"""Put a question about a steady state to the solver that was named, or choose one."""

from inspect import signature
from typing import Any

from csp._interface.settings import Settings
from csp._problems.steady import Steady
from csp._solvers import loading, registry
from csp._states.prepare import vacuum
from csp._support.errors import suggest

_DEFAULT = "orbitals"


def answer(question: str, solver: str, task: Steady, arguments: tuple, settings: Settings) -> tuple[str, Any]:
    """The solver that answered, and what its function `question` returned."""
    registry.find(solver)
    name = _DEFAULT if solver == "auto" else solver
    return name, _ask(
        question, name, task, arguments, {k: v for k, v in settings.items() if k != "seed" or name == solver}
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
