"""Gather a study's result files into tidy tables."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from csp._harness.jobs.plan import FORMAT_FILE, read_plan, result_path
from csp._harness.results import speed, tables
from csp._harness.results.result_files import read_result
from csp._support.files import write_json

Record = dict[str, Any]

_EVIDENCE = ["lost_weight", "cutoff_weight", "discarded_weight", "bond_dimension"]
_DETAILS = [
    *("experiment", "run", "case", "reference_run", "message", "refinement_change", *_EVIDENCE, "repeats"),
    *(
        *speed.COLUMNS,
        "one_observable_seconds",
        "limit_seconds",
        "threads",
        "cpu",
        "commit",
        "versions",
        "problem",
    ),
]
_LONG_TABLES = {
    "diagnostics": ["step", "time", "quantity", "value"],
    "wigner": ["mode", "x", "p", "value"],
    "homodyne": ["mode", "angle", "left", "right", "count"],
}


def collect(folder: Path) -> None:
    summaries, values = [], []
    parts: dict[str, list[pd.DataFrame]] = {name: [] for name in _LONG_TABLES}
    for run in read_plan(folder)["runs"]:
        result = read_result(result_path(folder, run["job"]))
        finer = read_result(result_path(folder, run["finer_job"])) if run["finer_job"] else None
        summaries.append(_summary(run, result, finer))
        if result["status"] == "ok":
            names = {key: run[key] for key in ("experiment", "run", "solver", "reference_run")}
            values.append(_values(result, run["hermitian"]).assign(**names))
            for name, table in _long_tables(result).items():
                parts[name].append(table.assign(**names))
    summary = pd.DataFrame(summaries, columns=list(dict.fromkeys(tables.RUNS + _DETAILS)))
    summary = summary.astype({"branches": "Int64", "repeats": "Int64", "bond_dimension": "Int64"})
    made = {"runs": summary[tables.RUNS], "details": summary[_DETAILS], "observables": _with_errors(values)}
    made |= {
        name: _stack(parts[name], ["experiment", "run", *columns]) for name, columns in _LONG_TABLES.items()
    }
    for name, table in made.items():
        tables.write_table(table, folder / "tables" / f"{name}.csv")
    write_json(folder / FORMAT_FILE, {})


def _stack(parts: list[pd.DataFrame], columns: list[str]) -> pd.DataFrame:
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def _summary(run: Record, result: Record, finer: Record | None) -> Record:
    machine = result["machine"]
    row = run | machine | {key: result.get(key) for key in ("status", "message", "peak_memory_mb")}
    row |= {
        "parameters": json.dumps(run["parameters"]),
        "versions": json.dumps(machine["versions"]),
        "problem": json.dumps(result["job"]["problem"]),
        "limit_seconds": result["job"]["limits"]["seconds"],
    }
    if result["status"] != "ok":
        return row
    row |= result["steps"][-1]["diagnostics"] | speed.summary(result["timings"])
    if finer and finer["status"] == "ok":
        row["refinement_change"] = abs(_complex_values(result) - _complex_values(finer)).max()
    elif finer:
        row["message"] = "; ".join(
            filter(None, [row["message"], f"could not be refined: {finer['message']}"])
        )
    return row | {"repeats": len(result["timings"]["evolve"])}


def _complex_values(result: Record) -> np.ndarray:
    return np.array([np.array(step["real"]) + 1j * np.array(step["imag"]) for step in result["steps"]])


def _values(result: Record, hermitian: list[bool]) -> pd.DataFrame:
    """The value column is real, so an observable that is not Hermitian takes two rows."""
    columns: dict[str, np.ndarray] = {}
    for text, real, values in zip(
        result["job"]["observables"], hermitian, _complex_values(result).T, strict=True
    ):
        columns |= {text: values.real} if real else {f"Re({text})": values.real, f"Im({text})": values.imag}
    return _by_step(result, pd.DataFrame(columns), "observable")


def _by_step(result: Record, wide: pd.DataFrame, name: str) -> pd.DataFrame:
    steps = {
        key: np.repeat([step[key] for step in result["steps"]], wide.shape[1]) for key in ("step", "time")
    }
    return pd.DataFrame({**steps, name: list(wide.columns) * len(wide), "value": wide.to_numpy().ravel()})


def _long_tables(result: Record) -> dict[str, pd.DataFrame]:
    made = {
        "diagnostics": _by_step(result, pd.DataFrame([s["diagnostics"] for s in result["steps"]]), "quantity")
    }
    if grid := result.get("wigner"):
        x, p = np.meshgrid(grid["x"], grid["p"])
        made["wigner"] = pd.DataFrame(
            grid | {"x": x.ravel(), "p": p.ravel(), "value": np.ravel(grid["value"])}
        )
    if histogram := result.get("homodyne"):
        made["homodyne"] = pd.DataFrame(histogram)
    return made


def _with_errors(values: list[pd.DataFrame]) -> pd.DataFrame:
    if not values:
        return pd.DataFrame(columns=tables.OBSERVABLES)
    table = pd.concat(values, ignore_index=True)
    keys = ["experiment", "reference_run", "step", "observable"]
    references = table[table["run"] == table["reference_run"]].rename(columns={"value": "reference"})
    table = table.merge(references[[*keys, "reference"]], how="left", on=keys)
    table["abs_error"] = (table["value"] - table["reference"]).abs()
    # A reference that is zero to rounding gives no relative error.
    table["rel_error"] = table["abs_error"] / table["reference"].abs().where(lambda size: size > 1e-13)
    return table[tables.OBSERVABLES]
