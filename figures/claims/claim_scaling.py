"""Cost against branches N and modes m, with fitted exponents."""

from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from figures import style
from figures.claims.quantities import PAPER_EXPONENTS, fitted
from figures.data import Tables, select

_COSTS = {"operations": "operations counted", "memory_mb": "peak memory (MB)", "seconds": "time (s)"}
_VARIABLES = {"N": "branches", "m": "modes"}


def draw(tables: Tables) -> Figure:
    table = tables.read("scaling")
    figure, axes = style.panels(style.PAGE, 5.6, len(_VARIABLES), len(_COSTS))
    panels = [(variable, column) for variable in _VARIABLES for column in _COSTS]
    for ax, (variable, column) in zip(axes, panels, strict=True):
        _panel(ax, table, variable, column)
    return figure


def _panel(ax: Any, table: pd.DataFrame, variable: str, column: str) -> None:
    for index, (task, paper) in enumerate(PAPER_EXPONENTS.items()):
        rows = select(table, task=task, variable=variable).dropna(subset=column)
        label = f"{task}: ${variable}^{{{fitted(table, task, variable, column):.2f}}}$ [{paper[variable]}]"
        ax.loglog(rows["size"], rows[column], label=label, **style.series(index))
    ax.set(xlabel=f"{_VARIABLES[variable]} ${variable}$", ylabel=_COSTS[column])
    ax.set_xticks(rows["size"], [f"{size:d}" for size in rows["size"]])
    ax.xaxis.set_minor_formatter(NullFormatter())
    ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.28))
