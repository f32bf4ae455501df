"""Fig. 6: the size of the amplitudes at each step of the three-mode run."""

import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables


def amplitude(tables: Tables, which: str) -> pd.Series:
    run = tables.run("three_mode", "finite_fourier")["run"]
    rows = tables.read("diagnostics", experiment="three_mode", run=run, quantity=f"amplitude_{which}")
    return rows.set_index("time")["value"]


def draw(tables: Tables) -> Figure:
    figure, (ax,) = style.panels(style.COLUMN, 2.5)
    for index, which in enumerate(("max", "mean", "min")):
        ax.plot(amplitude(tables, which), label=which, **style.series(index))
    ax.set(xlabel="time $t$", ylabel=r"$|\alpha_j^{(i)}|$ over branches $i$ and modes $j$")
    ax.legend()
    return figure
