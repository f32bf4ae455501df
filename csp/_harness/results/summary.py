"""One line for each run, with its error or bound: for the terminal and the report."""

from pathlib import Path

import pandas as pd

from csp._harness.results.tables import read_table

_KEY = ["experiment", "run"]


def summarise(folder: Path) -> pd.DataFrame:
    """`error` is the largest distance from the reference, over all observables and steps."""
    runs, details, values = (
        read_table(folder / "tables" / f"{n}.csv") for n in ("runs", "details", "observables")
    )
    errors = values.groupby(_KEY, as_index=False)["abs_error"].max()
    table = runs.merge(details, on=_KEY).merge(errors, how="left", on=_KEY)
    is_reference = table["run"] == table["reference_run"]
    return table[[*_KEY, "status"]].assign(
        branches=_text(table["branches"], ".0f"),
        error=_text(table["abs_error"], ".1e").mask(is_reference, "reference"),
        bound=_text(table["error_bound"], ".1e"),
        refined=_text(table["refinement_change"], ".1e"),
        seconds=_text(table["evolve_seconds"] + table["readout_seconds"], ".3g"),
        message=[_message(row) for row in table.itertuples()],
    )


def _text(column: pd.Series, form: str) -> pd.Series:
    return column.map(lambda value: "" if pd.isna(value) else format(value, form)).astype(str)


def _message(row: pd.Series) -> str:
    """A reference that has not converged makes every error beside it wrong, so say so."""
    weight = max(pd.Series([row.lost_weight, row.cutoff_weight], dtype=float).fillna(0))
    doubtful = row.run == row.reference_run and (weight > 1e-4 or row.refinement_change > 1e-4)
    doubt = f"the reference has not converged (weight at or past its cutoff {weight:.1e})" if doubtful else ""
    return "; ".join(filter(None, [row.message, doubt]))
