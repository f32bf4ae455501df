"""What a user gets by asking for digits: the time of auto beside that of QuTiP and TeNPy."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.frontier.races import OURS, races

_LOOKS: dict[str, dict[str, Any]] = {
    "QuTiP, default": {"color": style.GREY, "marker": "s"},
    "QuTiP, tuned": {"color": "black", "marker": "P"},
    "QuTiP, mcsolve": style.SOLVERS["mcsolve"],
    "dynamiqs": {"color": style.ORANGE, "marker": "^"},
    "TeNPy": style.SOLVERS["tdvp"],
    OURS: {"color": style.BLUE, "marker": "o"},
}


def draw(tables: Tables) -> Figure:
    groups = dict(list(races(tables).groupby("question", sort=False)))
    heights = [rows["problem"].nunique() + 0.6 for rows in groups.values()]
    size = style.PAGE - 1, 0.14 * sum(heights) + 0.3 * len(groups) + 0.8
    figure, axes = style.panels(*size, len(groups), sharex=True, height_ratios=heights)
    for ax, (question, rows) in zip(axes, groups.items(), strict=True):
        _draw_rows(ax, rows)
        ax.set_title(question)
    axes[-1].set_xlabel("seconds on one core (hollow: it took longer, or missed the accuracy)")
    style.legend_below(figure, axes, len(_LOOKS))
    return figure


def _draw_rows(ax: Any, rows: pd.DataFrame) -> None:
    problems = list(rows["problem"].unique())
    rows = rows.assign(place=rows["problem"].map(problems.index))
    ends = rows.groupby("place")["seconds"].agg(["min", "max"])
    ax.hlines(ends.index, ends["min"], ends["max"], color="0.8", linewidth=0.8, zorder=1)
    for name, look in _LOOKS.items():
        own = rows[rows["who"] == name]
        done, short = own[own["finished"]], own[~own["finished"]]
        look = look | {"linestyle": "", "markersize": 4.5}
        ax.plot(done["seconds"], done["place"], label=name if len(own) else None, **look)
        ax.plot(short["seconds"], short["place"], markerfacecolor="white", **look)
    ax.set_yticks(range(len(problems)), [name.replace("_", " ") for name in problems], fontsize=8)
    ax.set(xscale="log", ylim=(len(problems) - 0.2, -0.8))
    ax.tick_params(axis="y", length=0)
    ax.grid(axis="x", color="0.92")
