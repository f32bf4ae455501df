"""The Wigner function of each run's final state."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.experiment.sheet import Sheet


def draw(tables: Tables) -> Figure:
    table = tables.read("wigner")
    count = table["run"].nunique()
    sheet = Sheet(tables, count, legend=False, height=3.2 if count < 3 else 2.1)
    for ax, run, rows in sheet.panels(table, "run"):
        grid, mode = rows.pivot(index="p", columns="x", values="value"), rows["mode"].iloc[0]
        peak = max(rows["value"].abs().max(), 1e-12)
        mesh = ax.pcolormesh(
            grid.columns, grid.index, grid, cmap="RdBu_r", vmin=-peak, vmax=peak, rasterized=True
        )
        sheet.figure.colorbar(mesh, cax=ax.inset_axes([1.04, 0, 0.05, 1]), label="$W$")
        ax.set(xlabel=f"$X_{{{mode}}}$", ylabel=f"$P_{{{mode}}}$", box_aspect=1)
        ax.set_title(style.plain(run, 100 // min(count, 3)), fontsize=8)
    return sheet.finish("No coherent-sum run finished.")
