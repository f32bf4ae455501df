"""Read and write the CSV tables so that text stays text, in pandas and in spreadsheets."""

from pathlib import Path

import pandas as pd

from csp._support.files import atomic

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
]
# A spreadsheet would run a cell that starts like this as a formula; a leading apostrophe stops it.
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")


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
        )
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    if missing := [column for column in required if column not in table]:
        raise ValueError(f"{path} is damaged: it lacks the column {missing[0]!r}")
    for column in table.columns.intersection(_TEXT):
        table[column] = table[column].fillna("").str.removeprefix("'")
    return table
