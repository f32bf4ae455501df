"""Observables that are given across a square lattice, as pictures of the lattice at the final time."""

import json
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from csp._harness.results.plots import lattice_shape, site_families
from figures.data import Tables
from figures.experiment.runs import at_the_end, described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet


def draw(tables: Tables) -> Figure:
    runs, values = described_runs(tables), at_the_end(tables.read("observables"))
    shapes = {run.run: lattice_shape(json.loads(run.problem)) for run in runs.itertuples()}
    pictures = [
        (run, name, rows.assign(site=rows["observable"].map(sites)).dropna(subset=["site", "value"]))
        for run, rows in values.groupby("run", sort=False)
        for name, sites in site_families(rows["observable"]).items()
        if shapes[run]
    ]
    sheet = Sheet(runs, min(len(pictures), MOST_PANELS), height=2.8 if len(pictures) < 3 else 2.2)
    if len(pictures) > MOST_PANELS:
        sheet.notes.append(f"first {MOST_PANELS} of {len(pictures)} pictures; the tables have the rest")
    for ax, (run, name, rows) in zip(sheet.axes, pictures, strict=False):
        _picture(sheet, ax, name, rows, shapes[run])
        largest = rows["error_estimate"].max()
        error = f"estimated errors up to {largest:.2g}" * bool(largest > 0)
        sheet.title(ax, "; ".join(filter(None, [run * (len(runs) > 1), error])), runs.at[run, "flag"])
    return sheet.finish("No run finished.")


def _picture(sheet: Sheet, ax: Any, name: str, rows: pd.DataFrame, shape: Any) -> None:
    """Sites are numbered row by row, from the top left. One with no value is grey."""
    grid = np.full(shape, np.nan)
    grid.flat[rows["site"].to_numpy(int)] = rows["value"]
    norm = LogNorm() if sheet.names.scale(name) == "log" and (rows["value"] > 0).any() else None
    image = ax.imshow(grid, norm=norm, cmap="magma" if "g2" in name else "viridis", interpolation="nearest")
    sheet.figure.colorbar(image, cax=ax.inset_axes([1.04, 0, 0.05, 1]), label=sheet.names.label(name))
    ax.set(xlabel="column", ylabel="row" * ax.get_subplotspec().is_first_col(), facecolor="#cccccc")
    ax.grid(False)
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True))
