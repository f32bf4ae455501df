"""The variational certificate against the true error."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables


def draw(tables: Tables) -> Figure:
    table = tables.read("certificate")
    figure, axes = style.panels(style.PAGE, 2.9, 1, 2, sharex=True, sharey=True)
    for ax, (signs, runs) in zip(axes, table.groupby("signs", sort=False), strict=True):
        for index, (modes, rows) in enumerate(runs.groupby("modes")):
            ratio, look = rows["error_bound"] / rows["true_error"], style.series(index)
            ax.loglog(rows["true_error"], ratio, linestyle="", alpha=0.7, label=f"$m={modes}$", **look)
        ax.axhline(1, color="black", linewidth=0.8)
        ax.plot([1e-5, table["true_error"].max()], [10, 10], "k--", linewidth=0.8, label="target")
        ax.set(title=f"Kerr angles of {signs} sign", xlabel="true 2-norm error")
    axes[0].set_ylabel("bound / true error")
    style.legend_below(figure, axes, 5)
    return figure
