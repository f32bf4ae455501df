"""What the plots need to know about each run of a user's experiment."""

import json
from typing import Any

import pandas as pd

from csp._harness.results.cautions import MOVING
from csp._harness.results.tables import read_runs
from figures.data import Tables

MISSED, WARNED, STILL_MOVING = "tolerance missed", "warning: see the report", MOVING


def described_runs(tables: Tables) -> pd.DataFrame:
    """By run: its `point` of the sweep, `series` (its name without that point) and warning `flag`."""
    runs = read_runs(tables.folder).set_index("run", drop=False)
    rows = list(runs.itertuples())
    runs.attrs["plot"] = tables.plot_options()
    return runs.assign(
        point=[json.loads(text) for text in runs["swept"]],
        series=[_series(run) for run in rows],
        flag=[_flag(run) for run in rows],
        is_reference=runs["run"] == runs["reference_run"],
    )


def _series(run: Any) -> str:
    if run.swept == "{}":
        return run.run
    solver = run.run.removeprefix(f"{run.case}: ")
    return f"{run.group}: {solver}" if run.group else solver


def _flag(run: Any) -> str:
    if run.tolerance_met == 0:
        return MISSED
    if run.message.startswith(MOVING):  # it comes last, so there is no other warning
        return STILL_MOVING
    return WARNED if run.message else ""


def swept_keys(runs: pd.DataFrame) -> list[str]:
    """Numbers before words, and the key with the most values first."""
    values: dict[str, list] = {}
    for point in runs["point"]:
        for key, value in point.items():
            values.setdefault(key, []).append(value)
    return sorted(values, key=lambda key: (not are_numbers(values[key]), -len(set(map(str, values[key])))))


def are_numbers(values: list) -> bool:
    return all(isinstance(value, int | float) for value in values)


def name_with(run: Any, drawn: list[str]) -> str:
    """The run's series, and its values of the swept keys that no axis shows."""
    held = [
        f"{key.removeprefix('model.')}={_short(value)}"
        for key, value in run.point.items()
        if key not in drawn
    ]
    return ", ".join([run.series, *held])


def on_first_key(runs: pd.DataFrame, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of swept runs, with their first swept `key`, their `place` on it, and their `curve`."""
    order = swept_keys(runs)
    keys = pd.Series({run.run: min(run.point, key=order.index) for run in runs.itertuples()})
    places = pd.Series({run.run: run.point[keys[run.run]] for run in runs.itertuples()}, dtype=object)
    curves = pd.Series({run.run: name_with(run, [keys[run.run]]) for run in runs.itertuples()})
    return rows.assign(
        key=rows["run"].map(keys), place=rows["run"].map(places), curve=rows["run"].map(curves)
    )


def with_gaps(rows: pd.DataFrame, runs: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The rows of these runs. An unfinished one gets empty values, so that nothing covers its place."""
    rows = rows[rows["run"].isin(runs.index)]
    unfinished = pd.DataFrame({"run": runs.index[runs["status"] != "ok"]})
    gaps = unfinished.merge(rows[list(keys)].drop_duplicates(), how="cross")
    return pd.concat([rows, gaps], ignore_index=True)


def _short(value: Any) -> str:
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def at_the_end(rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows["step"] == rows.groupby("run")["step"].transform("max")]
