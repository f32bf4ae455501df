"""Photon counts from each run's final state: how often each number came up in each mode, and in all."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from csp._support import labels
from figures import style
from figures.data import Tables
from figures.experiment.runs import described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet

_MOST_BARS = 4  # side by side; more modes give a map


def draw(tables: Tables) -> Figure:
    runs, table = described_runs(tables), tables.read("counts")
    table = table.assign(value=table["count"] / table.groupby(["run", "quantity"])["count"].transform("sum"))
    table = table.assign(panel=table.groupby(["run", table["quantity"] == "total"], sort=False).ngroup())
    sheet = Sheet(runs, min(table["panel"].nunique(), MOST_PANELS), height=2.4)
    share = sheet.names.define("counts", "share of the shots")
    for ax, _, rows in sheet.panels(table, "panel"):
        first = rows.iloc[0]
        photons = sheet.names.define(
            "photons", "photons in all modes" if first["quantity"] == "total" else "photons"
        )
        if rows["quantity"].nunique() > _MOST_BARS:
            sheet.map(ax, _grid(rows), sheet.names.define("site", "mode"), photons, share)
            ax.yaxis.set_major_locator(MaxNLocator(integer=True))
        else:
            sheet.axis(ax, "x", photons)
            sheet.axis(ax, "y", share)
            _bars(ax, rows)
        sheet.title(ax, first["run"], runs.at[first["run"], "flag"])
    return sheet.finish("No run gave its final state.")


def _grid(rows: pd.DataFrame) -> pd.DataFrame:
    """With a zero for each number that never came up."""
    grid = rows.assign(x=rows["quantity"].str[1:].astype(int)).pivot(
        index="photons", columns="x", values="value"
    )
    grid = grid.reindex(pd.RangeIndex(grid.index.min(), grid.index.max() + 1, name="y")).fillna(0)
    return grid.stack().rename("value").reset_index()


def _bars(ax: Any, rows: pd.DataFrame) -> None:
    groups = rows.groupby("quantity", sort=False)
    width = 0.8 / groups.ngroups
    for index, (name, bars) in enumerate(groups):
        left = bars["photons"] - 0.4 + index * width
        ax.bar(
            left,
            bars["value"],
            width,
            align="edge",
            color=style.COLOURS[index],
            label=f"${labels.operator(name)}$",
        )
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if groups.ngroups > 1:
        ax.legend()
