"""Read a job's result file, refusing one that is damaged or from a newer release."""

from pathlib import Path
from typing import Any

import numpy as np

from csp._support.files import read_json

STATUSES = ("ok", "failed", "timeout", "out_of_memory")


def read_result(path: Path) -> dict[str, Any]:
    try:
        result = read_json(path, "job", "machine", "finished", "status", "message")
    except ValueError as error:
        raise ValueError(f"{error}. Delete the file to run its job again") from None
    try:
        whole = result["status"] in STATUSES and "limits" in result["job"]
        whole = whole and (result["status"] != "ok" or _has_its_numbers(result))
    except (KeyError, TypeError, ValueError):
        whole = False
    if not whole:
        raise ValueError(
            f"{path} is damaged: values are missing or wrong. Delete the file to run its job again"
        )
    return result


def _has_its_numbers(result: dict[str, Any]) -> bool:
    values = np.array([[step["real"], step["imag"]] for step in result["steps"]], float)
    labels = np.array([[s["step"], s["time"], *s["diagnostics"].values()] for s in result["steps"]], float)
    timings = np.array(
        [result["timings"][part] for part in ("evolve", "readout", "one_observable", "pace")], float
    )
    finite = all(array.size and np.isfinite(array).all() for array in (values, labels, timings))
    return finite and values.shape[1:] == (2, len(result["job"]["observables"]))
