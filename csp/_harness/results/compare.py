"""Compare two result folders: did anything go wrong, missing or slow?"""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from csp._harness.results import physical, tables
from csp._harness.results import speed as timings
from csp._harness.results.layout import CURVES

Folder = dict[str, pd.DataFrame]
ByRun = dict[Any, pd.DataFrame]

_KEY = ["experiment", "run"]
_DIAGNOSTICS = ["branches", "norm", "lost_weight", "cutoff_weight", "discarded_weight", "found_cutoff"]
_RUN_NUMBERS = [
    *("error_bound", "step_error", "distance_estimate", "tolerance_met", "evolve_seconds", "readout_seconds"),
    *(*_DIAGNOSTICS, *timings.COLUMNS),
]
_PICTURES = {
    "wigner": (["mode", "x", "p", "value"], physical.wigner_changes),
    "homodyne": (["mode", "angle", "left", "right", "count"], physical.homodyne_changes),
    "counts": (["photons", "count"], physical.counts_changes),
}


class Finding(NamedTuple):
    verdict: str  # "regression", "note" or "same"
    experiment: str
    run: str
    message: str

    def __str__(self) -> str:
        return ": ".join(filter(None, [self.verdict.upper(), self.experiment, self.run, self.message]))


def compare(old: Path, new: Path, speed: bool = True, against: str | None = None) -> list[Finding]:
    """Every difference, then one line that sums up and calls the old folder `against`.

    Folders that cannot be compared raise ValueError.
    """
    before, after = read_folder(old), read_folder(new)
    old_names, new_names = (set(folder["runs"]["experiment"]) for folder in (before, after))
    if len(old_names) == len(new_names) == 1:  # a renamed file is the same experiment
        before = {name: table.assign(experiment=min(new_names)) for name, table in before.items()}
    elif not old_names & new_names:
        raise ValueError(f"{old} and {new} have no experiment in common")
    findings = [*_run_findings(before, after, speed), *_table_notes(before, after)]
    findings += _speed_notes(before["runs"], after["runs"]) if speed else []
    timed = speed and (before["runs"]["reference_run"] != "").any() and _same_processors(before, after)
    what = f"the {'values and speed' if timed else 'values'} of {len(before['runs'])} runs"
    against = against or f"csp's earlier results in {old}"
    if count := sum(finding.verdict == "regression" for finding in findings):
        return [*findings, Finding("regression", "", "", f"{count} found in {what}, against {against}")]
    return [*findings, Finding("same", "", "", f"{what} agree with {against}")]


def _same_processors(old: Folder, new: Folder) -> bool:
    return set(old["runs"]["cpu"].dropna()) == set(new["runs"]["cpu"].dropna())


def read_folder(folder: Path) -> Folder:
    """The runs with their details, the observables, and the pictures' tables if the folder has them."""
    tables.require_result_folder(folder)
    inside = folder / "tables"
    runs = tables.read_runs(folder, "reference_run", "message", "problem", "cpu", *timings.COLUMNS)
    if runs.empty or runs.duplicated(_KEY).any():
        raise ValueError(f"{inside / 'runs.csv'} is damaged: it must list each run once")
    runs = runs.fillna({"reference_run": "", "message": "", "problem": "{}"})
    read = {
        "runs": _with_numbers(runs, _RUN_NUMBERS, inside / "runs.csv"),
        "observables": _read(inside / "observables.csv", tables.OBSERVABLES, ["step", "time", "value"]),
    }
    for name, keys in CURVES.items():
        if (path := inside / f"{name}.csv").exists():
            read[name] = _read(path, [*_KEY, *keys, "value"], [keys[-1], "value", "error_estimate"])
    for name, (columns, _) in _PICTURES.items():
        if (path := inside / f"{name}.csv").exists():
            read[name] = _read(path, [*_KEY, *columns, *["quantity"] * (name == "counts")], columns)
    return read


def _read(path: Path, required: list[str], numbers: list[str]) -> pd.DataFrame:
    return _with_numbers(tables.read_table(path, *required), numbers, path)


def _with_numbers(table: pd.DataFrame, columns: list[str], path: Path) -> pd.DataFrame:
    try:
        return table.assign(**{name: pd.to_numeric(table.get(name, np.nan)) for name in columns})
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None


def _run_findings(old: Folder, new: Folder, speed: bool) -> Iterator[Finding]:
    before, after = ({(r.experiment, r.run): r for r in folder["runs"].itertuples()} for folder in (old, new))
    values = [_by_run(_paired(name, old, new)) for name in ("observables", *CURVES) if name in old]
    pictures = {
        name: (_by_run(old[name]), _by_run(new[name])) for name in _PICTURES if name in old and name in new
    }
    drift = timings.drift(old["runs"], new["runs"])
    for key in before | after:
        found = list(_presence(before.get(key), after.get(key)))
        if not found:
            found += _results(before[key], after[key], values, pictures)
            found += _notes(before[key], after[key])
            found += _speed(key, before, after, drift) if speed else []
        yield from (Finding(verdict, *key, message) for verdict, message in found)


def _by_run(table: pd.DataFrame) -> ByRun:
    return dict(iter(table.groupby(_KEY)))


def _paired(name: str, old: Folder, new: Folder) -> pd.DataFrame:
    """The old rows of a table of values, with the new values beside them."""
    both = [old[name], new.get(name, old[name].head(0))]
    if name in CURVES:
        both = [physical.as_observables(name, table) for table in both]
    keys = [*_KEY, "observable", CURVES.get(name, ["step"])[-1]]
    before, after = (table.reindex(columns=[*keys, "time", "value", "error_estimate"]) for table in both)
    paired = before.merge(after, how="left", on=keys, suffixes=("", "_new"), indicator="exists")
    return paired.assign(exists=paired["exists"] == "both")


def _presence(old: Any, new: Any) -> Iterator[tuple[str, str]]:
    if new is None:
        yield "regression", "this run is missing"
    elif new.status != "ok":
        yield "regression", f"its status is {new.status} ({new.message})"
    elif old is None:
        yield "note", "a new run, with nothing to compare it to"
    elif old.status != "ok":
        yield "regression", f"it cannot be checked: its old status is {old.status}"


def _results(
    old: Any, new: Any, values: list[ByRun], pictures: dict[str, tuple[ByRun, ByRun]]
) -> physical.Verdicts:
    key = (old.experiment, old.run)
    yield from physical.problem_changes(old, new)
    for paired in (found := [table[key] for table in values if key in table]):
        yield from physical.value_changes(old, new, paired)
    if not found:
        yield "regression", "it cannot be checked: the old folder has none of its values"
    yield from physical.bound_changes(old, new)
    for name, (before, after) in pictures.items():
        if key in before and key in after:
            yield from _PICTURES[name][1](old, new, before[key], after[key])
        elif key in before:
            yield "regression", f"its rows of {name}.csv are missing"
        elif key in after:
            yield "note", f"its rows of {name}.csv are new"


def _notes(old: Any, new: Any) -> physical.Verdicts:
    if old.chosen_solver != new.chosen_solver:
        yield (
            "note",
            f"it ran {old.chosen_solver or old.solver} and now runs {new.chosen_solver or new.solver}",
        )
    if old.message != new.message:
        yield "note", f"its message is now: {new.message}" if new.message else "its message has gone"
    pairs = {name: (getattr(old, name), getattr(new, name)) for name in _DIAGNOSTICS}
    changes = [
        f"{name} was {before:.4g} and is {after:.4g}"
        for name, (before, after) in pairs.items()
        if abs(after - before) > 1e-8 + 1e-3 * abs(before)
    ]
    if changes:
        yield "note", "; ".join(changes)


def _table_notes(old: Folder, new: Folder) -> Iterator[Finding]:
    before, after = old["observables"], new["observables"]
    added = {
        "columns of observables.csv": after.columns.difference(before.columns),
        "observables": sorted(set(after["observable"]) - set(before["observable"])),
    }
    for what, names in added.items():
        if len(names):
            yield Finding(
                "note", "", "", f"new {what}: {', '.join(names[:10])}" + ", ..." * (len(names) > 10)
            )
    for name in (*CURVES, *_PICTURES):
        if name in old and name not in new and len(old[name]):
            yield Finding("regression", "", "", f"{name}.csv is missing")
        elif name in new and name not in old and len(new[name]):
            yield Finding("note", "", "", f"{name}.csv is not compared: the old folder has none")


def _speed(key: tuple[str, str], before: dict, after: dict, drift: float) -> Iterator[tuple[str, str]]:
    reference = (key[0], before[key].reference_run)
    if reference != key and all(
        reference in runs and runs[reference].status == "ok" for runs in (before, after)
    ):
        runs = before[key], before[reference], after[key], after[reference]
        alike = len({str(run.cpu) for run in runs}) == 1  # solvers gain unequally from another processor
        for verdict, message in timings.changes(*runs, drift):
            yield (verdict, message) if alike else ("note", f"{message}, on another processor")


def _speed_notes(old: pd.DataFrame, new: pd.DataFrame) -> Iterator[Finding]:
    for name in old.loc[old["reference_run"] == "", "experiment"].unique():
        yield Finding("note", name, "", "speed is not compared where there is no reference solver")
    if (old["reference_run"] == "").all():
        return
    if (drift := timings.drift(old, new)) > timings.SLOWER:
        yield Finding(
            "note", "", "", f"the machine's pace varied, which hides slowdowns below {drift:.2f} times"
        )
    if set(old["cpu"].dropna()) != set(new["cpu"].dropna()):
        yield Finding(
            "note", "", "", "the folders come from different processors, so a change of speed is only a note"
        )
