"""Fig. 3: three observables against dense Fock. The paper counts modes from 1 here."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.paper.comparison import with_error_inset

PANELS = {
    "X0": (r"(a) $\langle \hat X_1\rangle$", [0.17, 0.6, 0.37, 0.3]),
    "X0*X1": (r"(b) $\langle \hat X_1\hat X_2\rangle$", [0.17, 0.6, 0.4, 0.3]),
    "X0*P0 + P0*X0": (r"(c) $\langle \hat X_1\hat P_1+\hat P_1\hat X_1\rangle$", [0.17, 0.1, 0.37, 0.3]),
}


def draw(tables: Tables) -> Figure:
    figure, axes = style.panels(style.PAGE, 2.6, 1, 3)
    for ax, (observable, (title, inset)) in zip(axes, PANELS.items(), strict=True):
        ours, fock = (tables.curve("three_mode", s, observable)["value"] for s in ("finite_fourier", "fock"))
        with_error_inset(ax, ours, fock, "dense Fock", inset)
        ax.set(title=title[:3], ylabel=title[4:])
    style.legend_below(figure, axes, 2)
    return figure
