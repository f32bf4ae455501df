"""Panels of the time that each solver needs against the size of the problem."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables, select
from figures.frontier import ranking

_MISSES = (
    "failed, or no reference",
    "too inaccurate",
    "out of time",
    "out of memory",
)  # for `limit` from -1 up


def draw_scans(tables: Tables, scans: dict[str, tuple[str, str]]) -> Figure:
    """`scans` gives each experiment's title, and what the number in the names of its cases is."""
    times = ranking.times(tables)
    figure, axes = style.panels(8.4, 3.9, 2, len(scans), sharex="col", sharey="row", height_ratios=[1, 4])
    strips, plots = axes.reshape(2, -1)
    for strip, ax, (experiment, (title, variable)) in zip(strips, plots, scans.items(), strict=True):
        rows = select(times, experiment=experiment)
        rows = rows.assign(size=rows["case"].str.extract(r"([\d.]+)")[0].astype(float)).sort_values("size")
        _draw_times(ax, rows)
        _mark_misses(strip, rows)
        ax.set_xlabel(variable)
        strip.set_title(f"{title}\nerror $\\leq 10^{{{np.log10(ranking.TARGETS[experiment]):.0f}}}$")
    lowest = min(0, times["limit"].min())
    strips[0].set_yticks(range(lowest, 3), _MISSES[lowest + 1 :], fontsize=7.5)
    strips[0].set_ylim(lowest - 0.7, 2.7)
    plots[0].set_ylabel("time to reach the error (s)")
    style.legend_below(figure, plots, 7)
    return figure


def _draw_times(ax: Any, rows: pd.DataFrame) -> None:
    for solver, look in style.SOLVERS.items():
        if len(own := select(rows, solver=solver)):
            ax.plot(own["size"], own["seconds"], label=solver, **look)
    sizes, margin = rows["size"].unique(), _spread(rows) ** 2.5
    ax.set(xscale="log", yscale="log", xlim=(sizes[0] / margin, sizes[-1] * margin))
    ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
    ax.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
    ax.grid(color="0.92")


def _spread(rows: pd.DataFrame) -> float:
    """The factor in x between the markers of two solvers at one size."""
    return max(2, rows["size"].max() / rows["size"].min()) ** 0.06


def _mark_misses(strip: Any, rows: pd.DataFrame) -> None:
    for (size, limit), group in rows[rows["seconds"].isna()].groupby(["size", "limit"]):
        for place, solver in enumerate(group["solver"]):
            shift = _spread(rows) ** (place - (len(group) - 1) / 2)
            strip.plot(size * shift, limit, **style.SOLVERS[solver])
    strip.set_facecolor("0.96")
    strip.tick_params(which="both", length=0)
