"""Compare two result folders: did anything go wrong, missing or slow?"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from csp._harness.jobs.plan import FORMAT_FILE
from csp._harness.results import speed as timings
from csp._harness.results import tables
from csp._solvers.registry import SOLVERS, Solver
from csp._support.files import read_json

LOOSER_BOUND = 1.5
_KEY = ["experiment", "run"]
_NUMBERS = ["error_bound", "evolve_seconds", "readout_seconds", *timings.COLUMNS]


class Finding(NamedTuple):
    verdict: str  # "regression", "note" or "same"
    experiment: str
    run: str
    message: str

    def __str__(self) -> str:
        return ": ".join(filter(None, [self.verdict.upper(), self.experiment, self.run, self.message]))


def compare(old: Path, new: Path, speed: bool = True) -> list[Finding]:
    """Every difference, then one line that sums up. Folders that cannot be compared raise ValueError."""
    (old_runs, old_values), (new_runs, new_values) = read_folder(old), read_folder(new)
    names = [runs["experiment"].unique() for runs in (old_runs, new_runs)]
    if len(names[0]) == len(names[1]) == 1:  # a renamed file is the same experiment
        old_runs["experiment"] = old_values["experiment"] = names[1][0]
    before, after = ({(r.experiment, r.run): r for r in runs.itertuples()} for runs in (old_runs, new_runs))
    if not set(old_runs["experiment"]) & set(names[1]):
        raise ValueError(f"{old} and {new} have no experiment in common")
    paired = old_values.merge(new_values, how="left", on=[*_KEY, "step", "observable"], suffixes=("", "_new"))
    values = dict(iter(paired.groupby(_KEY)))
    findings, drift = [], timings.drift(old_runs, new_runs)
    for key in before | after:
        found = list(_presence(before.get(key), after.get(key)))
        if not found:
            found += _values(before[key], after[key], values.get(key))
            found += _speed(key, before, after, drift) if speed else []
        findings += [Finding(verdict, *key, message) for verdict, message in found]
    findings += _speed_notes(old_runs, new_runs) if speed else []
    what = "values and speed" if speed and (old_runs["reference_run"] != "").any() else "values"
    if count := sum(finding.verdict == "regression" for finding in findings):
        return [
            *findings,
            Finding("regression", "", "", f"{count} found in the {what} of {len(before)} runs"),
        ]
    return [*findings, Finding("same", "", "", f"the {what} of {len(before)} runs agree")]


def read_folder(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The runs with their details, and the observables."""
    try:
        read_json(folder / FORMAT_FILE)
        runs = tables.read_table(folder / "tables" / "runs.csv", *tables.RUNS)
        details = tables.read_table(
            folder / "tables" / "details.csv", *_KEY, "reference_run", "cpu", *timings.COLUMNS
        )
        values = tables.read_table(folder / "tables" / "observables.csv", *tables.OBSERVABLES)
    except OSError as error:
        raise ValueError(f"{folder} is not a result folder: cannot read {error.filename}") from None
    runs = runs.merge(details, how="left", on=_KEY).fillna({"reference_run": "", "message": ""})
    if runs.empty or runs.duplicated(_KEY).any():
        raise ValueError(f"{folder / 'tables' / 'runs.csv'} is damaged: it must list each run once")
    try:
        return runs.astype(dict.fromkeys(_NUMBERS, float)), values.astype({"value": float, "step": int})
    except ValueError as error:
        raise ValueError(f"a table in {folder / 'tables'} is damaged: {error}") from None


def _presence(old: Any, new: Any) -> Iterator[tuple[str, str]]:
    if new is None:
        yield "regression", "this run is missing"
    elif new.status != "ok":
        yield "regression", f"its status is {new.status} ({new.message})"
    elif old is None:
        yield "note", "a new run, with nothing to compare it to"
    elif old.status != "ok":
        yield "regression", f"it cannot be checked: its old status is {old.status}"


def _values(old: Any, new: Any, paired: pd.DataFrame | None) -> Iterator[tuple[str, str]]:
    if paired is None:
        yield "regression", "it cannot be checked: the old folder has none of its values"
        return
    solver = SOLVERS.get(old.solver, Solver("", {}))
    tolerance = max(solver.tolerance, min(old.error_bound / 4, 1e-3)) if solver.fitted else solver.tolerance
    allowed = tolerance * np.maximum(1, paired["value"].abs())
    excess = ((paired["value_new"] - paired["value"]).abs() / allowed).fillna(np.inf)
    if (excess > 1).any():
        worst = paired.loc[excess.idxmax()]
        now = "missing" if np.isnan(worst.value_new) else f"{worst.value_new:.9g}"
        message = f"{worst.observable} at step {worst.step} was {worst.value:.9g} and is {now}"
        yield (
            "regression",
            f"{message} (tolerance {allowed[excess.idxmax()]:.1e}; {(excess > 1).sum()} values differ)",
        )
    if not np.isnan(old.error_bound) and not new.error_bound <= LOOSER_BOUND * old.error_bound + 1e-9:
        yield "regression", f"its error bound was {old.error_bound:.2e} and is {new.error_bound:.2e}"


def _speed(key: tuple[str, str], before: dict, after: dict, drift: float) -> Iterator[tuple[str, str]]:
    reference = (key[0], before[key].reference_run)
    if reference != key and all(
        reference in runs and runs[reference].status == "ok" for runs in (before, after)
    ):
        yield from timings.changes(before[key], before[reference], after[key], after[reference], drift)


def _speed_notes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[Finding]:
    for name in old.loc[old["reference_run"] == "", "experiment"].unique():
        yield Finding("note", name, "", "speed is not compared where there is no reference solver")
    if (drift := timings.drift(old, new)) > timings.SLOWER:
        yield Finding(
            "note", "", "", f"the machine's pace varied, which hides slowdowns below {drift:.2f} times"
        )
    if set(old["cpu"].dropna()) != set(new["cpu"].dropna()):
        yield Finding(
            "note", "", "", "the folders come from different processors, which can move speed ratios"
        )
