"""One line for each run, and what its numbers mean: for the terminal and the report."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from csp._harness.results.layout import CURVES
from csp._harness.results.tables import read_runs, read_table

_KEY = ["experiment", "run"]
_MOST_NAMED = 12
_MOST_OBSERVABLES = 6


def summarise(folder: Path) -> pd.DataFrame:
    """`error` is the largest distance from the reference, over all values."""
    values = pd.concat([table[[*_KEY, "abs_error"]] for table in _values(folder).values()])
    errors = values.groupby(_KEY, as_index=False)["abs_error"].max()
    table = read_runs(folder).merge(errors, how="left", on=_KEY)
    is_reference = table["run"] == table["reference_run"]
    return table[[*_KEY, "status"]].assign(
        ran=table["chosen_solver"].mask(table["chosen_solver"] == table["solver"], ""),
        accuracy=table["tolerance_met"]
        .map({1: "met", 0: "missed"})
        .where(table["chosen_solver"] != "")
        .fillna(""),
        branches=_text(table["branches"], ".0f"),
        cutoff=_text(table["found_cutoff"], ".0f"),
        error=_text(table["abs_error"], ".1e").mask(is_reference, "reference"),
        bound=_text(table["error_bound"], ".1e"),
        estimate=_text(table["distance_estimate"], ".1e"),
        step_error=_text(table["step_error"], ".1e"),
        refined=_text(table["refinement_change"], ".1e"),
        seconds=_text(table["evolve_seconds"] + table["readout_seconds"], ".3g"),
        message=table["message"],
    )


def _values(folder: Path) -> dict[str, pd.DataFrame]:
    paths = {name: folder / "tables" / f"{name}.csv" for name in ("observables", *CURVES)}
    tables = {name: read_table(path) for name, path in paths.items() if path.exists()}
    return {name: table for name, table in tables.items() if len(table) or name == "observables"}


def final_values(folder: Path) -> pd.DataFrame:
    """A row for each run: its first few observables at the end and its decay rates, as value +- error."""
    tables = _values(folder)
    values = tables["observables"].reindex(columns=["run", "step", "observable", "value", "error_estimate"])
    values = values[values["step"] == values.groupby("run")["step"].transform("max")]
    values = values[values["observable"].isin(values["observable"].unique()[:_MOST_OBSERVABLES])]
    if (rates := tables.get("decay_rates")) is not None:
        rates = rates.assign(observable="decay rate " + rates["number"].astype(str))
        values = pd.concat([values, rates]) if len(values) else rates
    cells = values.assign(text=list(map(_with_error, values["value"], values["error_estimate"])))
    table = cells.pivot(index="run", columns="observable", values="text")
    table = table.reindex(index=cells["run"].unique(), columns=cells["observable"].unique()).fillna("")
    return table.rename_axis(index="run", columns=None).reset_index()


def _with_error(value: float, error: float) -> str:
    """With the digits that the error leaves, and one more."""
    if np.isnan(value):
        return ""
    if not 0 < error < np.inf:
        return f"{value:.6g}"
    digits = np.floor(np.log10(max(abs(value), error))) - np.floor(np.log10(error)) + 2
    return f"{value:.{int(np.clip(digits, 2, 10))}g} +- {error:.2g}"


def _text(column: pd.Series, form: str) -> pd.Series:
    return column.map(lambda value: "" if pd.isna(value) else format(value, form)).astype(str)


def notes(folder: Path) -> list[str]:
    """Lines to print under the summary: what its columns mean, and what they leave out."""
    runs = read_runs(folder)
    return [line for line in (legend(runs), *caveats(runs)) if line]


def caveats(runs: pd.DataFrame) -> list[str]:
    return [line for line in (_time_step(runs), _moving(runs)) if line]


def distance_name(runs: pd.DataFrame) -> str:
    names = set(runs["distance"]) - {""} or {"2-norm"}
    return names.pop() if len(names) == 1 else "2-norm (with loss, trace distance)"


def legend(runs: pd.DataFrame) -> str:
    distance = distance_name(runs)
    meanings = {
        "ran: the solver that was chosen": (runs["solver"] == "auto").any(),
        "accuracy: whether the estimated errors meet rtol and atol": (runs["chosen_solver"] != "").any(),
        "error: worst distance from the reference": (runs["reference_run"] != "").any(),
        f"bound: proven, on the final state's error in {distance}": runs["error_bound"].notna().any(),
        f"estimate: of the truncation error in {distance}, unproven": runs["distance_estimate"].notna().any(),
        f"step_error: estimated {distance} error of the time step": runs["step_error"].notna().any(),
        "cutoff: as found by the solver": runs["found_cutoff"].notna().any(),
        "refined: change on refinement": runs["refinement_change"].notna().any(),
    }
    return "; ".join(meaning for meaning, shown in meanings.items() if shown)


def _time_step(runs: pd.DataFrame) -> str:
    if not any("steps" in json.loads(problem) for problem in runs["problem"].unique()):
        return ""
    return (
        "The errors shown leave out the time step: with 'steps', every solver runs the same Trotter circuit. "
        "Give 'times' for true time evolution."
    )


def _moving(runs: pd.DataFrame) -> str:
    judged = runs[runs["still_moving"].notna() & (runs["swept"] != "{}")]
    points = judged.groupby("case", sort=False)["still_moving"].max()
    moving = list(points.index[points > 0])
    if not moving:
        at_rest = "was still moving at the end by more than its error estimate"
        return f"None of the {len(points)} points {at_rest}." if len(points) else ""
    named = "; ".join(moving[:_MOST_NAMED])
    if len(moving) > _MOST_NAMED:
        named += "; and more (still_moving in details.csv)"
    return f"{len(moving)} of {len(points)} points were still moving at the end: {named}."
