"""Gather a study's result files into tidy tables."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from csp._harness.results import speed, tables
from csp._harness.results.cautions import cautions, has_loss
from csp._harness.results.layout import CURVES, FORMAT_FILE, PICTURES, read_plan, result_path
from csp._harness.results.result_files import complex_values, read_result, time_of
from csp._support.files import write_json

Record = dict[str, Any]
Columns = dict[str, np.ndarray]

_EVIDENCE = ["lost_weight", "cutoff_weight", "discarded_weight", "bond_dimension"]
_DETAILS = [
    *("experiment", "run", "case", "reference_run", "message", "refinement_change", *_EVIDENCE, "repeats"),
    *(*speed.COLUMNS, "one_observable_seconds", "limit_seconds"),
    *("threads", "cpu", "commit", "versions", "problem"),
    *("group", "swept", "distance", "step_error", "distance_estimate", "tolerance_met", "found_cutoff"),
    *("still_moving", "state_file", "shots_file", "counts_file", "chosen_solver"),
]
_WHOLE_NUMBERS = ["branches", "repeats", "bond_dimension", "tolerance_met", "found_cutoff", "still_moving"]
_LONG_TABLES = {
    "observables": ["step", "time", "observable", "value", "error_estimate"],
    "diagnostics": ["step", "time", "quantity", "value"],
    "wigner": ["mode", "x", "p", "value"],
    "homodyne": ["mode", "angle", "left", "right", "count"],
    "counts": ["quantity", "photons", "count"],
    "decay_rates": ["number", "value", "frequency", "error_estimate"],
    "spectrum": ["operator", "frequency", "value", "error_estimate", "coherent"],
    "correlation": ["kind", "delay", "value", "error_estimate"],
}


def collect(folder: Path) -> None:
    """Each run gives plain arrays, and each table is built once: a frame costs more than a small run."""
    runs = read_plan(folder)["runs"]
    summaries, settings = [], []
    parts: dict[str, dict[int, Columns]] = {name: {} for name in _LONG_TABLES}
    for index, run in enumerate(runs):
        result = read_result(result_path(folder, run["job"]))
        finer = read_result(result_path(folder, run["finer_job"])) if run["finer_job"] else None
        summaries.append(_summary(run, result, finer))
        settings.append(result["job"]["settings"])
        if result["status"] == "ok":
            for name, columns in _long_columns(result, run["hermitian"]).items():
                parts[name][index] = columns
    summary = pd.DataFrame(summaries, columns=list(dict.fromkeys(tables.RUNS + _DETAILS)))
    summary = summary.astype(dict.fromkeys(_WHOLE_NUMBERS, "Int64"))
    swept = _swept_columns(runs).join(_setting_columns(runs, settings))
    made = {"runs": summary[tables.RUNS], "details": summary[_DETAILS]}
    for name in ("diagnostics", *PICTURES):
        made[name] = _stack(parts[name], _LONG_TABLES[name], summary[["experiment", "run"]])
    labels = summary[["experiment", "run", "solver", "reference_run"]].join(swept)
    for name, keys in ({"observables": ["step", "observable"]} | CURVES).items():
        values = _with_errors(_stack(parts[name], _LONG_TABLES[name], labels), keys)
        own = ["experiment", "run", "solver", *_LONG_TABLES[name], "reference", "abs_error", "rel_error"]
        made[name] = values[[*dict.fromkeys(tables.OBSERVABLES * (name not in CURVES) + own), *swept]]
    for name, table in made.items():
        tables.write_table(table, folder / "tables" / f"{name}.csv")
    write_json(folder / FORMAT_FILE, {})


def _swept_columns(runs: list[Record]) -> pd.DataFrame:
    def cell(value: Any) -> Any:
        return value if isinstance(value, int | float | str) else json.dumps(value)

    rows = [{tables.swept_column(path): cell(x) for path, x in run.get("swept", {}).items()} for run in runs]
    return pd.DataFrame(rows, index=range(len(runs)))


def _setting_columns(runs: list[Record], settings: list[Record]) -> pd.DataFrame:
    """A column for each setting that takes several values for one solver on one problem."""
    seen = defaultdict(set)
    for run, given in zip(runs, settings, strict=True):
        if run["run"] != run["reference_run"]:
            for name, value in given.items():
                seen[name, run["experiment"], run["case"], run["solver"]].add(value)
    swept = [name for (name, *_), values in seen.items() if len(values) > 1]
    columns = {f"solver.{name}": [given.get(name) for given in settings] for name in dict.fromkeys(swept)}
    return pd.DataFrame(columns, index=range(len(runs)))


def _stack(parts: dict[int, Columns], columns: list[str], labels: pd.DataFrame) -> pd.DataFrame:
    """One table from the columns of each run, with that run's row of `labels` beside them."""
    lengths = [len(part[columns[0]]) for part in parts.values()]
    owners = np.repeat(np.array(list(parts), int), np.array(lengths, int))
    stacked = {
        name: np.concatenate([part[name] for part in parts.values()] or [np.empty(0)]) for name in columns
    }
    return labels.iloc[owners].reset_index(drop=True).assign(**stacked)


def _summary(run: Record, result: Record, finer: Record | None) -> Record:
    machine, problem = result["machine"], result["job"]["problem"]
    row = (
        run
        | machine
        | {key: result.get(key) for key in ("status", "message", "peak_memory_mb", "chosen_solver")}
    )
    row |= {
        "parameters": json.dumps(run["parameters"]),
        "swept": json.dumps(run.get("swept", {})),
        "group": run.get("group", run["case"]),
        "versions": json.dumps(machine["versions"]),
        "problem": json.dumps(problem),
        "distance": "trace distance" if has_loss(problem) else "2-norm",
        "limit_seconds": result["job"]["limits"]["seconds"],
    }
    if result["status"] != "ok":
        return row
    last = result["steps"][-1]["diagnostics"]
    row |= last | {"found_cutoff": last.get("cutoff"), "distance_estimate": last.get("error_estimate")}
    if "step_error" in last:  # loss shrinks it, and the tolerance is for every time
        row["step_error"] = max(step["diagnostics"].get("step_error") or 0 for step in result["steps"])
    row |= {f"{kind}_file": path for kind, path in result.get("files", {}).items()}
    row |= speed.summary(result["timings"]) | {"repeats": len(result["timings"]["evolve"])}
    return row | cautions(run, result, finer)


def _long_columns(result: Record, hermitian: list[bool]) -> dict[str, Columns]:
    made = {"diagnostics": _diagnostics(result["steps"])}
    if hermitian:
        made["observables"] = _values(result, hermitian)
    if grid := result.get("wigner"):
        x, p = np.meshgrid(grid["x"], grid["p"])
        value = np.array(grid["value"], float).ravel()
        made["wigner"] = {
            "mode": np.full(x.size, grid["mode"]),
            "x": x.ravel(),
            "p": p.ravel(),
            "value": value,
        }
    for name in result.keys() & {"homodyne", "counts", *CURVES}:
        stored = (_column(result[name][column]) for column in _LONG_TABLES[name])
        made[name] = dict(zip(_LONG_TABLES[name], np.broadcast_arrays(*stored), strict=True))
    return made


def _column(stored: Any) -> np.ndarray:
    """One value, or a list in which null is nan."""
    column = np.array(stored)
    return column.astype({"O": float, "U": object}.get(column.dtype.kind, column.dtype))


def _values(result: Record, hermitian: list[bool]) -> Columns:
    """The value column is real, so an observable that is not Hermitian takes two rows."""
    steps = result["steps"]
    values = complex_values(steps)
    errors = np.array([step.get("errors") or [None] * len(hermitian) for step in steps], float)
    shown: dict[str, tuple[np.ndarray, np.ndarray]] = {}
    for index, (text, real) in enumerate(zip(result["job"]["observables"], hermitian, strict=True)):
        value, error = values[:, index], errors[:, index]
        if real:
            shown[text] = value.real, error
        else:
            shown |= {f"Re({text})": (value.real, error), f"Im({text})": (value.imag, error)}
    value, error = np.array(list(shown.values())).transpose(1, 2, 0).reshape(2, -1)
    return _by_step(steps, "observable", list(shown)) | {"value": value, "error_estimate": error}


def _diagnostics(steps: list[Record]) -> Columns:
    names = list(dict.fromkeys(name for step in steps for name in step["diagnostics"]))
    values = np.array([step["diagnostics"].get(name) for step in steps for name in names], float)
    return _by_step(steps, "quantity", names) | {"value": values}


def _by_step(steps: list[Record], column: str, names: list[str]) -> Columns:
    """The labels of a table that has a row for each name at each step."""
    places = {"step": [step["step"] for step in steps], "time": list(map(time_of, steps))}
    labels = {key: np.repeat(values, len(names)) for key, values in places.items()}
    return labels | {column: np.array(names * len(steps), object)}


def _with_errors(table: pd.DataFrame, own_keys: list[str]) -> pd.DataFrame:
    keys = ["experiment", "reference_run", *own_keys]
    references = table[table["run"] == table["reference_run"]].rename(columns={"value": "reference"})
    table = table.merge(references[[*keys, "reference"]], how="left", on=keys)
    table["abs_error"] = (table["value"] - table["reference"]).abs()
    # A reference that is zero to rounding gives no relative error.
    table["rel_error"] = table["abs_error"] / table["reference"].abs().where(lambda size: size > 1e-13)
    return table
