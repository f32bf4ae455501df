"""Read a job's result file, refusing one that is damaged or from a newer release."""

from pathlib import Path
from typing import Any

import numpy as np

from csp._harness.results.layout import CURVES
from csp._support.files import read_json

STATUSES = ("ok", "failed", "timeout", "out_of_memory")
_TIMED = ("evolve", "readout", "one_observable", "pace")


def read_result(path: Path) -> dict[str, Any]:
    try:
        result = read_json(path, "job", "machine", "finished", "status", "message")
    except ValueError as error:
        raise ValueError(f"{error}. Delete the file to run its job again") from None
    try:
        whole = result["status"] in STATUSES and "limits" in result["job"]
        whole = whole and (result["status"] != "ok" or _has_its_numbers(result))
    except (AttributeError, KeyError, TypeError, ValueError):
        whole = False
    if not whole:
        raise ValueError(
            f"{path} is damaged: values are missing or wrong. Delete the file to run its job again"
        )
    return result


def complex_values(steps: list[dict[str, Any]]) -> np.ndarray:
    """values[step, observable]. An undefined value is stored as null, and read as nan."""
    real, imag = (np.array([step[part] for step in steps], float) for part in ("real", "imag"))
    return real + 1j * imag


def time_of(step: dict[str, Any]) -> float:
    """A steady state lies at an infinite time, for which JSON has no number."""
    return np.inf if step["time"] == "steady" else step["time"]


def _has_its_numbers(result: dict[str, Any]) -> bool:
    if "share" in result["job"]:  # its numbers are in a file
        return isinstance(result["files"]["tally"], str) and result["seconds"] >= 0
    steps, count = result["steps"], len(result["job"]["observables"])
    valued = [*steps, result["before_end"]] if "before_end" in result else steps
    rows = [step[part] for step in valued for part in ("real", "imag")]
    errors = [step["errors"] for step in steps if step.get("errors")]
    if np.array(rows + errors, float).shape[1:] != (count,) or np.isinf(np.array(rows, float)).any():
        return False
    labels = [step["step"] for step in steps] + [step["time"] for step in valued if step["time"] != "steady"]
    for name in result.keys() & {"counts", *CURVES}:
        np.broadcast_arrays(*result[name].values(), *(result[name][key] for key in CURVES.get(name, ())))
    diagnostics = [value for step in steps for value in step["diagnostics"].values() if value is not None]
    timings = np.array([result["timings"][part] for part in _TIMED], float)
    numbers = np.array([*labels, *diagnostics, *timings.ravel()], float)
    return bool(steps and timings.size and np.isfinite(numbers).all())
