"""A result folder's tables as pandas frames, for a user's analysis and for ours."""

import json
import os
from pathlib import Path
from typing import Any

import pandas as pd

from csp._harness.results import tables
from csp._harness.results.layout import plan_path, read_plan


class Results(dict[str, pd.DataFrame]):
    """Frames by table name. `results.observables` is `results["observables"]`."""

    def __getattr__(self, name: str) -> pd.DataFrame:
        if name not in self:
            raise AttributeError(f"there is no table {name!r}; the tables are {', '.join(self)}")
        return self[name]

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self]

    def __repr__(self) -> str:
        return "Results(" + ", ".join(f"{name}: {len(table)} rows" for name, table in self.items()) + ")"


def read_results(folder: str | os.PathLike[str]) -> Results:
    """Every table of a folder that `csp run` or `csp reproduce` wrote, by its file name without `.csv`."""
    if not isinstance(folder, str | os.PathLike):
        raise ValueError(f"folder must be a path, got {folder!r}")
    path = Path(folder).expanduser()
    tables.require_result_folder(path)
    files = sorted(path.glob("tables/[!.]*.csv"))
    return Results({file.stem: tables.read_table(file) for file in files})


class Tables:
    """Look-ups in a result folder, for figures and claims."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read(self, name: str, **where: Any) -> pd.DataFrame:
        return select(tables.read_table(self.folder / "tables" / f"{name}.csv"), **where)

    def runs(self, **where: Any) -> pd.DataFrame:
        """Runs with their details, total `seconds`, and a column for each parameter."""
        runs = select(tables.read_runs(self.folder), **where).reset_index(drop=True)
        parameters = pd.DataFrame([json.loads(text) for text in runs["parameters"]])
        return runs.join(parameters).assign(seconds=runs["evolve_seconds"] + runs["readout_seconds"])

    def run(self, experiment: str, solver: str) -> pd.Series:
        """The first run of this solver."""
        runs = self.runs(experiment=experiment, solver=solver)
        if runs.empty:
            raise ValueError(f"this figure needs a run of {solver} in the experiment {experiment}")
        return runs.iloc[0]

    def curve(self, experiment: str, solver: str, observable: str) -> pd.DataFrame:
        run = self.run(experiment, solver)["run"]
        return self.read("observables", experiment=experiment, run=run, observable=observable).set_index(
            "time"
        )

    def plot_options(self) -> dict[str, Any]:
        """What the experiment's file gave under `plot`."""
        return read_plan(self.folder).get("plot", {}) if plan_path(self.folder).exists() else {}

    def problem(self, experiment: str) -> dict[str, Any]:
        return json.loads(self.runs(experiment=experiment)["problem"].iloc[0])


def select(table: pd.DataFrame, **where: Any) -> pd.DataFrame:
    for column, value in where.items():
        table = table[table[column] == value]
    return table
