"""A trajectory of the paper's method beside its baseline, with the error in an inset."""

from typing import Any

import pandas as pd

from figures import style


def with_error_inset(ax: Any, ours: pd.Series, baseline: pd.Series, name: str, inset: list[float]) -> Any:
    ax.plot(baseline, color="black", label=name)
    ax.plot(ours, linestyle="--", label="coherent-state propagation", **style.SOLVERS["finite_fourier"])
    ax.set_xlabel("time $t$")
    small = ax.inset_axes(inset)
    small.semilogy((ours - baseline).abs().iloc[1:], color=style.RED, marker=".", linewidth=0.8)
    small.set_title("absolute error", fontsize=7, pad=2)
    small.set_xlim(0, ours.index.max() * 1.05)
    small.tick_params(labelsize=6.5, pad=1, length=2)
    small.minorticks_off()
    return small
