"""The variational certificate against the true error."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables


def draw(tables: Tables) -> Figure:
    table = tables.read("certificate")
    figure, (ax,) = style.panels(4.6, 3.0)
    for index, (modes, rows) in enumerate(table.groupby("modes")):
        ratio = rows["error_bound"] / rows["true_error"]
        ax.loglog(
            rows["true_error"], ratio, linestyle="", alpha=0.7, label=f"$m={modes}$", **style.series(index)
        )
    ax.axhline(1, color="black", linewidth=0.8)
    ax.plot([1e-5, 1e-5, table["true_error"].max()], [1, 10, 10], "k--", linewidth=0.8, label="target")
    ax.set(xlabel="true 2-norm error", ylabel="bound / true error")
    style.legend_below(figure, [ax], 5)
    return figure
