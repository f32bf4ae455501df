"""The tables of a result folder."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from csp._harness.results.tables import read_table

KEY = ["experiment", "run"]


class Tables:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def read(self, name: str, **where: Any) -> pd.DataFrame:
        return select(read_table(self.folder / "tables" / f"{name}.csv"), **where)

    def runs(self, **where: Any) -> pd.DataFrame:
        """Runs with their details, total `seconds`, and a column for each parameter."""
        runs = select(self.read("runs").merge(self.read("details"), on=KEY), **where).reset_index(drop=True)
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

    def problem(self, experiment: str) -> dict[str, Any]:
        return json.loads(self.runs(experiment=experiment)["problem"].iloc[0])


def select(table: pd.DataFrame, **where: Any) -> pd.DataFrame:
    for column, value in where.items():
        table = table[table[column] == value]
    return table
