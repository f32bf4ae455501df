"""What `csp check` prints: an experiment as it was understood, with its defaults written out."""

import inspect
import textwrap
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from csp._harness.files import problem as problems
from csp._harness.files.experiment import Case, Experiment
from csp._harness.files.runs import Run
from csp._interface.accuracy import DEFAULT_RTOL
from csp._solvers import loading
from csp._solvers.registry import SOLVERS

_REFINED = ", and again with finer settings"
_MOST_VALUES = 12  # of a list
_MOST_LINES = 50  # of gates, and of runs


def lines(experiment: Experiment) -> Iterator[str]:
    yield ": ".join(filter(None, [experiment.name, experiment.description]))
    for group, cases in groupby(experiment.cases, lambda case: case.group):
        yield f"\nCase {group}" if group else ""
        yield from (textwrap.indent(text, "  " * bool(group)) for text in _case(list(cases)))
    yield from (f"note: {note}" for note in experiment.notes)
    yield f"\nThe file is valid, and makes {sum(len(case.runs) for case in experiment.cases)} run(s)."


def _case(points: list[Case]) -> Iterator[str]:
    first = points[0]
    for path in first.paths:
        values = {str(case.paths[path]): case.paths[path] for case in points}
        yield f"Swept: {path} over {_brief(list(values.values()))}"
    if first.paths:
        yield f"The first of the {len(points)} points:"
    yield from _problem(first.problem)
    yield f"observables: {_brief(list(first.observables))}"
    yield "solvers:"
    yield from _indented(
        [_run(run, first) + " (the reference)" * (run is first.reference) for run in first.runs]
    )
    yield from (f"{key}: {_brief(value)}" for key, value in first.options.items() if value is not None)


def _problem(problem: problems.Data) -> Iterator[str]:
    full = problems.with_defaults(problem)
    if "circuit" in full:
        yield "circuit:"
        yield from _indented([_call(gate.pop("gate"), gate) for gate in full.pop("circuit")])
    else:
        yield "model:"
        yield from _indented(
            [f"{key}: {_for_modes(x)}" for key, x in full.pop("model").items() if x is not None]
        )
        yield str(problems.model(problem["model"]))
    if factors := full.pop("initial", None):
        alike = len(factors) > 1 and all(factor == factors[0] for factor in factors)
        product = f"{len(factors)} times {_brief(factors[0])}" if alike else _brief(factors)
        yield f"initial, as a product: {product}"
    yield from (f"{key}: {_brief(value)}" for key, value in full.items() if value is not None)


def _run(run: Run, case: Case) -> str:
    if run.for_digits:
        split = f", in {count} jobs" if (count := run.shares(case.modes)) > 1 else ""
        return _call(run.solver, run.settings) + _default_accuracy(run, case) + _REFINED * run.refine + split
    solver = SOLVERS[run.solver]
    module, name = solver.entry.split(":")
    parameters = inspect.signature(getattr(loading.load_module(module), name)).parameters
    settings = {key: parameters[key].default for key in solver.settings if key in parameters} | run.settings
    given = {key: value for key, value in settings.items() if value is not None}
    return _call(run.solver, given) + _REFINED * run.refine


def _default_accuracy(run: Run, case: Case) -> str:
    if run.settings.keys() & {"rtol", "atol", "tolerance"}:
        return ""
    if SOLVERS[run.solver].samples and problems.kind(case.problem) != "steady":
        return ""
    of_steady_state = "0.0001 for the observables, and else " * (problems.kind(case.problem) == "steady")
    return f", at the default rtol: {of_steady_state}{DEFAULT_RTOL}"


def _call(name: str, arguments: dict[str, Any]) -> str:
    listed = ", ".join(f"{key}={_brief(value)}" for key, value in arguments.items())
    return f"{name}({listed})" if listed else name


def _indented(texts: list[str]) -> list[str]:
    more = [f"and {len(texts) - _MOST_LINES:,} more"] * (len(texts) > _MOST_LINES)
    return [f"  {text}" for text in texts[:_MOST_LINES] + more]


def _for_modes(value: Any) -> str:
    """One value stands for every mode, as in the file."""
    alike = isinstance(value, list) and len(value) > 2 and all(item == value[0] for item in value)
    return _brief(value[0] if alike and not isinstance(value[0], list) else value)


def _brief(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + _joined([f"{key}: {_brief(item)}" for key, item in value.items()]) + "}"
    if isinstance(value, list | tuple):
        return f"[{_joined(list(map(_brief, value)))}]"
    if isinstance(value, float | complex):
        return f"{value if value.imag else value.real:.10g}"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _joined(texts: list[str]) -> str:
    if len(texts) > _MOST_VALUES:
        texts = [*texts[:3], f"... ({len(texts):,} in all)", texts[-1]]
    return ", ".join(texts)
