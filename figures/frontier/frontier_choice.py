"""Which solver to pick: the cost of a fixed accuracy against modes, photons, time and cat size."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables, select
from figures.frontier.frontier_fastest import contenders

ACCURACY = 1e-4
_SCANS = {
    "modes": ("Wider (dim, $T=1$)", "modes"),
    "photons": ("Brighter (3 modes)", "photons per mode"),
    "duration": ("Longer (3 modes)", "evolution time $T$"),
    "cat": ("From a cat (3 modes)", "photons per mode"),
}
_SOLVERS = ("variational", "fock_displaced", "fock_total", "fock", "tdvp", "mean_field")
_MISSES = {"ok": "too inaccurate", "timeout": "out of time", "out_of_memory": "out of memory"}


def draw(tables: Tables) -> Figure:
    runs = contenders(tables)
    runs = runs.assign(size=runs["case"].str.extract(r"([\d.]+)")[0].astype(float))
    figure, axes = style.panels(8.4, 3.7, 2, len(_SCANS), sharex="col", sharey="row", height_ratios=[1, 4.5])
    strips, plots = axes.reshape(2, -1)
    for strip, ax, (experiment, (title, variable)) in zip(strips, plots, _SCANS.items(), strict=True):
        rows = _outcomes(select(runs, experiment=experiment))
        for solver in _SOLVERS:
            own = select(rows, solver=solver)
            ax.loglog(own["size"], own["seconds"], label=solver, **style.SOLVERS[solver])
        _mark_misses(strip, rows)
        sizes = sorted(rows["size"].unique())
        ax.set_xticks(sizes, [f"{size:g}" for size in sizes])
        ax.tick_params(axis="x", which="minor", bottom=False, labelbottom=False)
        ax.set(xlabel=variable, xlim=(sizes[0] / _spread(rows) ** 2, sizes[-1] * _spread(rows) ** 2))
        ax.grid(color="0.92")
        strip.set(title=title, ylim=(-0.7, 2.7), facecolor="0.96")
        strip.tick_params(which="both", length=0)
    strips[0].set_yticks(range(3), _MISSES.values(), fontsize=7.5)
    plots[0].set_ylabel(r"time for an error $\leq 10^{-4}$ (s)")
    style.legend_below(figure, plots, len(_SOLVERS))
    return figure


def _outcomes(runs: pd.DataFrame) -> pd.DataFrame:
    """For each size and solver: the fastest accurate time (NaN if none), and the hardest limit met."""
    seconds = runs["seconds"].where(runs["error"] <= ACCURACY)
    level = runs["status"].map(dict(zip(_MISSES, range(3), strict=True)))
    groups = runs.assign(seconds=seconds, level=level).groupby(["size", "solver"], as_index=False)
    return groups.agg({"seconds": "min", "level": "max"})


def _spread(rows: pd.DataFrame) -> float:
    """The factor in x between the markers of two solvers at one size."""
    return (rows["size"].max() / rows["size"].min()) ** 0.06


def _mark_misses(strip: Any, rows: pd.DataFrame) -> None:
    for (size, level), group in rows[rows["seconds"].isna()].groupby(["size", "level"]):
        for place, solver in enumerate(group["solver"]):
            shift = _spread(rows) ** (place - (len(group) - 1) / 2)
            strip.plot(size * shift, level, **style.SOLVERS[solver])
