"""Read and write the CSV tables so that text stays text, in pandas and in spreadsheets."""

import os
from pathlib import Path

import pandas as pd

from csp._support.files import atomic, read_json

OBSERVABLES = [
    *("experiment", "run", "solver", "step", "time", "observable"),
    *("value", "reference", "abs_error", "rel_error"),
]
RUNS = [
    *("experiment", "run", "solver", "parameters", "status", "branches", "norm", "error_bound"),
    *("evolve_seconds", "readout_seconds", "peak_memory_mb"),
]
_TEXT = [
    *("experiment", "run", "case", "solver", "parameters", "status", "observable", "quantity", "message"),
    *("verdict", "reference_run", "problem", "commit", "cpu", "versions"),
    *("group", "swept", "distance", "state_file", "shots_file", "counts_file", "chosen_solver"),
    *("operator", "kind"),
]
# What the columns of details.csv stand for in the format versions that lack them.
_NEWER_DETAILS = {"group": "", "swept": "{}", "distance": "2-norm", "chosen_solver": ""} | dict.fromkeys(
    ("step_error", "distance_estimate", "tolerance_met", "found_cutoff", "still_moving"), float("nan")
)
# A spreadsheet would run a cell that starts like this as a formula; a leading apostrophe stops it.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
# Before 3.1, pandas misreads a number's last digit unless told not to. From 3.1 the option is deprecated.
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT_FLOATS = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}


def swept_column(path: str) -> str:
    """A swept key's column is named by its path, but `time` is taken by the time of each row."""
    return f"swept.{path}" if path in OBSERVABLES else path


def write_table(table: pd.DataFrame, path: Path) -> None:
    def quote(cell: object) -> object:
        return "'" + cell if isinstance(cell, str) and cell.startswith(_FORMULA_STARTS) else cell

    text = [column for column in table if not pd.api.types.is_numeric_dtype(table[column])]
    table = table.assign(**{column: table[column].map(quote) for column in text})
    with atomic(path) as scratch:
        table.to_csv(scratch, index=False, encoding="utf-8", lineterminator="\n")


def read_table(path: Path, *required: str) -> pd.DataFrame:
    try:
        table = pd.read_csv(
            path,
            dtype=dict.fromkeys(_TEXT, str),
            keep_default_na=False,
            na_values=[""],
            encoding="utf-8-sig",
            low_memory=False,
            **_EXACT_FLOATS,
        )
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if missing := [column for column in required if column not in table]:
        raise ValueError(f"{path} is damaged: it lacks the column {missing[0]!r}")
    for column in table:
        if column in _TEXT or pd.api.types.infer_dtype(table[column]) == "string":
            table[column] = table[column].fillna("").str.removeprefix("'")
    return table


def require_result_folder(folder: Path) -> None:
    """Refuse a folder that has no tables, or those of a newer release."""
    for name in ("format.json", "runs.csv", "details.csv", "observables.csv"):
        if not os.access(path := folder / "tables" / name, os.R_OK) or not path.is_file():
            raise ValueError(f"{folder} is not a result folder: cannot read {path}")
    read_json(folder / "tables" / "format.json")


def read_runs(folder: Path, *required: str) -> pd.DataFrame:
    """Each run with its details, with the same columns for every format version."""
    runs = read_table(folder / "tables" / "runs.csv", *RUNS)
    details = read_table(folder / "tables" / "details.csv", "experiment", "run", *required)
    details = details.assign(**{name: value for name, value in _NEWER_DETAILS.items() if name not in details})
    return runs.merge(details, how="left", on=["experiment", "run"])
