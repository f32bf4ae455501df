"""Cost against branches N and modes m, with fitted exponents."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables, select

PAPER_EXPONENTS = {
    "evolution": {"N": 1, "m": 2},
    "expectation": {"N": 2, "m": 1},
    "sampling": {"N": 1, "m": 1},
    "metropolis": {"N": 1, "m": 1},
}


def exponent(x: pd.Series, y: pd.Series) -> float:
    return float(np.polyfit(np.log(x), np.log(y), 1)[0])


def fitted(table: pd.DataFrame, task: str, variable: str, column: str = "seconds") -> float:
    """Over the three largest sizes, a factor of ten or more, where fixed costs no longer hide the growth."""
    rows = select(table, task=task, variable=variable).nlargest(3, "size")
    return exponent(rows["size"], rows[column])


def draw(tables: Tables) -> Figure:
    table = tables.read("scaling")
    figure, axes = style.panels(style.PAGE, 3.0, 1, 2)
    for ax, variable, name in zip(axes, "Nm", ("branches", "modes"), strict=True):
        for index, (task, paper) in enumerate(PAPER_EXPONENTS.items()):
            rows = select(table, task=task, variable=variable)
            label = f"{task}: ${variable}^{{{fitted(table, task, variable):.2f}}}$ [{paper[variable]}]"
            ax.loglog(rows["size"], rows["seconds"], label=label, **style.series(index))
        ax.set(xlabel=f"{name} ${variable}$", ylabel="time (s)")
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), ncols=2)
    return figure
