"""A histogram of homodyne shots from each run's final state."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.experiment.sheet import Sheet


def draw(tables: Tables) -> Figure:
    table = tables.read("homodyne")
    count = table["run"].nunique()
    sheet = Sheet(tables, count, legend=False)
    for ax, run, rows in sheet.panels(table, "run"):
        density = rows["count"] / rows["count"].sum() / (rows["right"] - rows["left"])
        ax.stairs(density, [*rows["left"], rows["right"].iloc[-1]], fill=True, color=style.SKY)
        mode, angle = rows["mode"].iloc[0], rows["angle"].iloc[0]
        ax.set(xlabel=rf"$X_\theta$ of mode {mode}, $\theta={angle:.3g}$", ylabel="probability density")
        ax.set_title(style.plain(run, 100 // min(count, 3)), fontsize=8)
    return sheet.finish("No coherent-sum run finished.")
