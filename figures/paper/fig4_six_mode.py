"""Fig. 4: the six-mode benchmark against TDVP."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from figures import style
from figures.claims.quantities import SCAN_OBSERVABLES, scan_points
from figures.data import Tables
from figures.paper.comparison import with_error_inset

_NAMES = {"X0^2": r"\hat X_0^2", "X0*X1": r"\hat X_0\hat X_1"}


def draw(tables: Tables) -> Figure:
    figure = Figure(figsize=(style.PAGE, 3.0), layout="constrained")
    axes = figure.subplot_mosaic("abc;aBC", width_ratios=[1.25, 1, 1], height_ratios=[4, 1])
    ours, tdvp = (tables.curve("six_mode", solver, "X0*X1")["value"] for solver in ("finite_fourier", "tdvp"))
    with_error_inset(axes["a"], ours, tdvp, "TDVP", [0.56, 0.69, 0.4, 0.22])
    axes["a"].set(title="(a)", ylabel=rf"$\langle {_NAMES['X0*X1']}\rangle$", ylim=(None, 1.7 * ours.max()))
    points = scan_points(tables)
    for letter, observable in zip("bc", SCAN_OBSERVABLES, strict=True):
        ax = axes[letter]
        for index, (M, rows) in enumerate(points.groupby("M")):
            look = style.series(index + (index > 0))  # red is taken by panel (a)
            ax.loglog(rows["S"], rows[f"rel_error {observable}"], label=f"$M={M}$", **look)
        ax.set(title=f"({letter})", ylabel=rf"relative error of $\langle {_NAMES[observable]}\rangle$")
        ax.tick_params(which="minor", labelleft=False)
        ax.set_ylim(bottom=min(1e-3, ax.get_ylim()[0]))
        _tdvp_error(
            axes[letter.upper()], ax, tables.curve("six_mode", "tdvp", observable)["rel_error"].iloc[-1]
        )
    style.legend_below(figure, axes.values(), 4)
    return figure


def _tdvp_error(strip: Any, above: Any, error: float) -> None:
    """It lies decades below the curves, so the axis is broken."""
    strip.sharex(above)
    strip.axhline(error, color="black", linestyle="--", linewidth=0.8, label="TDVP against the exact answer")
    decade = 10 ** np.floor(np.log10(error))
    strip.set(
        xlabel="branches kept $S$", yscale="log", yticks=[decade, 10 * decade], ylim=(decade / 2, 20 * decade)
    )
    strip.set_xscale("log", base=2)
    strip.set_xticks([2**k for k in range(4, 15, 2)])
    above.tick_params(labelbottom=False)
