"""The job of a steady state. It makes the public calls, so a file gives the values that Python gives."""

from collections.abc import Iterator
from math import isfinite
from typing import Any

import numpy as np

from csp._harness.results.layout import PICTURES
from csp._interface.solver import Snapshot
from csp._solvers.steady.questions import correlation, decay_rates, spectrum, steady_state
from csp._states.kinds import as_state

Record = dict[str, Any]


def solve(spec: Record, task: Any, state: Any, **settings: Any) -> Iterator[Snapshot]:
    """One snapshot. It is blank if only rates and curves are wanted, since they choose their own basis."""
    needs_state = spec.keys() & {*PICTURES, "save_state"}
    if not spec["observables"] and not needs_state:
        yield Snapshot(list, dict, None)
        return
    solver = spec["solver"]
    if needs_state and solver == "auto":  # which might choose trajectories, and they give no state
        solver, settings = "orbitals", {key: x for key, x in settings.items() if key != "seed"}
    found = steady_state(task.model, spec["observables"], solver=solver, progress=False, **settings)
    yield Snapshot(
        lambda texts: [found.expect[text] for text in texts],
        lambda: found.diagnostics | {"tolerance_met": float(found.tolerance_met)},
        None if found.state is None else as_state(found.state),
        errors=lambda texts: [found.errors[text] for text in texts],
        solver=found.solver,
    )


def curves(spec: Record, task: Any) -> Record:
    """The columns of each table of CURVES that is asked for, and whether all of them meet the accuracy."""
    options = {"solver": spec["solver"], "progress": False, **spec["settings"]}
    record: Record = {}
    answers: list[Any] = []
    if count := spec.get("decay_rates"):
        answers.append(rates := decay_rates(task.model, count, **options))
        numbers = np.arange(1, len(rates.values) + 1)
        record["decay_rates"] = _joined([_columns(rates, number=numbers, frequency=rates.frequencies)])
    if asked := spec.get("spectrum"):
        spectra = [spectrum(task.model, asked["frequencies"], text, **options) for text in asked["operator"]]
        record["spectrum"] = _joined(
            [_columns(s, operator=s.operator, frequency=s.frequencies, coherent=s.coherent) for s in spectra]
        )
        answers += spectra
    if asked := spec.get("correlation"):
        found = [correlation(task.model, asked["delays"], kind, **options) for kind in asked["kind"]]
        record["correlation"] = _joined([part for each in found for part in _real_parts(each)])
        answers += found
    if answers:
        record |= {"curves_met": all(a.tolerance_met for a in answers), "chosen_solver": answers[0].solver}
    return record


def _columns(answer: Any, **labels: Any) -> dict[str, np.ndarray]:
    columns = {"value": answer.values, "error_estimate": answer.errors} | labels
    return dict(zip(columns, np.broadcast_arrays(*columns.values()), strict=True))


def _real_parts(found: Any) -> list[dict[str, np.ndarray]]:
    """The value column is real, so g1 takes two curves."""
    values, kind = found.values, found.kind
    parts = (
        {f"Re({kind})": values.real, f"Im({kind})": values.imag}
        if np.iscomplexobj(values)
        else {kind: values}
    )
    return [_columns(found, kind=name, delay=found.delays, value=part) for name, part in parts.items()]


def _joined(parts: list[dict[str, np.ndarray]]) -> Record:
    """As lists for JSON, which has no nan."""
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    return {
        name: [None if isinstance(x, float) and not isfinite(x) else x for x in column.tolist()]
        for name, column in columns.items()
    }
