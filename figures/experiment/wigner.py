"""The Wigner function of each run's final state."""

from math import ceil, sqrt

import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.experiment.runs import described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet

_EMPTY = "No run gave its final state."


def draw(tables: Tables) -> Figure:
    runs, table = described_runs(tables), tables.read("wigner")
    if (count := table["run"].nunique()) > MOST_PANELS:
        return _mosaic(runs, table)
    sheet = Sheet(runs, count, height=3.2 if count < 3 else 2.1)
    for ax, run, rows in sheet.panels(table, "run"):
        grid, mode = _grid(rows), rows["mode"].iloc[0]
        mesh = ax.pcolormesh(grid.columns, grid.index, grid, rasterized=True, **_colours(rows))
        sheet.figure.colorbar(mesh, cax=ax.inset_axes([1.04, 0, 0.05, 1]), label="$W$")
        ax.set(xlabel=f"$X_{{{mode}}}$", ylabel=f"$P_{{{mode}}}$", box_aspect=1)
        sheet.title(ax, run, runs.at[run, "flag"])
    return sheet.finish(_EMPTY)


def _grid(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.pivot(index="p", columns="x", values="value")


def _colours(rows: pd.DataFrame) -> dict:
    peak = max(rows["value"].abs().max(), 1e-12)
    return {"cmap": "RdBu_r", "vmin": -peak, "vmax": peak}


def _mosaic(runs: pd.DataFrame, table: pd.DataFrame) -> Figure:
    """A tile for each run, on one colour scale."""
    names, colours = pd.Series(table["run"].unique()), _colours(table)
    columns = ceil(sqrt(len(names)))
    left, top = pd.Series(names.index % columns), pd.Series(-(names.index // columns))
    sheet = Sheet(runs, 1, height=6)
    (ax,) = sheet.axes
    for x, y, (run, rows) in zip(left, top, table.groupby("run", sort=False), strict=True):
        tile = ax.imshow(_grid(rows), origin="lower", extent=(x, x + 0.96, y - 0.96, y), **colours)
        label = style.plain(runs.at[run, "case"] or run, 36)
        ax.text(x + 0.02, y - 0.02, label, fontsize=min(6, 24 / columns), va="top")
    sheet.mark(ax, names, left + 0.85, top - 0.85)
    ax.set(xlim=(0, columns), ylim=(top.min() - 1, 0))
    ax.axis("off")
    sheet.title(ax, "runs in the order of the file, row by row; X across and P up")
    sheet.figure.colorbar(tile, ax=ax, label="$W$", shrink=0.5)
    return sheet.finish(_EMPTY)
