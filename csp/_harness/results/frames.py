"""A result folder's tables as pandas frames, for a user's own analysis."""

import os
from pathlib import Path

import pandas as pd

from csp._harness.results import tables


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
