"""Fig. 4: the six-mode benchmark against TDVP."""

from matplotlib.figure import Figure

from figures import fig4_run_times, style
from figures.comparison import with_error_inset
from figures.data import Tables

_NAMES = {"X0^2": r"\hat X_0^2", "X0*X1": r"\hat X_0\hat X_1"}


def draw(tables: Tables) -> Figure:
    figure, axes = style.panels(style.PAGE, 2.9, 1, 3, width_ratios=[1.25, 1, 1])
    ours, tdvp = (tables.curve("six_mode", solver, "X0*X1")["value"] for solver in ("finite_fourier", "tdvp"))
    with_error_inset(axes[0], ours, tdvp, "TDVP", [0.56, 0.67, 0.4, 0.24])
    axes[0].set(title="(a)", ylabel=rf"$\langle {_NAMES['X0*X1']}\rangle$", ylim=(None, 1.65 * ours.max()))
    points = fig4_run_times.build(tables)
    for ax, letter, observable in zip(axes[1:], "bc", fig4_run_times.OBSERVABLES, strict=True):
        for index, (M, rows) in enumerate(points.groupby("M")):
            look = style.series(index + (index > 0))  # red is taken by panel (a)
            ax.loglog(rows["S"], rows[f"rel_error {observable}"], label=f"$M={M}$", **look)
        own = tables.curve("six_mode", "tdvp", observable)["rel_error"].iloc[-1]
        ax.axhline(own, color="black", linestyle="--", linewidth=0.8, label="TDVP against the exact answer")
        ax.set_xscale("log", base=2)
        ax.set_xticks([2**k for k in range(4, 15, 2)])
        ax.set(title=f"({letter})", xlabel="branches kept $S$")
        ax.set_ylabel(rf"relative error of $\langle {_NAMES[observable]}\rangle$")
    style.legend_below(figure, axes, 4)
    return figure
