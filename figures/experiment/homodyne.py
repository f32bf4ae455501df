"""A histogram of homodyne shots from each run's final state."""

import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.experiment.runs import described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet

_EMPTY = "No run gave its final state."


def draw(tables: Tables) -> Figure:
    runs, table = described_runs(tables), tables.read("homodyne")
    shots = table.groupby("run")["count"].transform("sum")
    table = table.assign(value=table["count"] / shots / (table["right"] - table["left"]))
    if (count := table["run"].nunique()) > MOST_PANELS:
        return _overlaid(runs, table)
    sheet = Sheet(runs, count)
    for ax, run, rows in sheet.panels(table, "run"):
        ax.stairs(rows["value"], [*rows["left"], rows["right"].iloc[-1]], fill=True, color=style.SKY)
        mode, angle = rows["mode"].iloc[0], rows["angle"].iloc[0]
        ax.set(xlabel=rf"$X_\theta$ of mode {mode}, $\theta={angle:.3g}$", ylabel="probability density")
        sheet.title(ax, run, runs.at[run, "flag"])
    return sheet.finish(_EMPTY)


def _overlaid(runs: pd.DataFrame, table: pd.DataFrame) -> Figure:
    sheet = Sheet(runs, 1, table["run"].unique())
    centres = (table["left"] + table["right"]) / 2
    axes = (
        sheet.names.define("quadrature", r"$X_\theta$"),
        sheet.names.define("density", "probability density"),
    )
    sheet.curves(sheet.axes[0], table.assign(curve=table["run"], x=centres), *axes)
    return sheet.finish(_EMPTY)
