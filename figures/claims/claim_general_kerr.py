"""The general Kerr update: error and branch count against tolerance and depth."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables


def draw(tables: Tables) -> Figure:
    table = tables.read("general_kerr")
    figure, (error, count, depth) = style.panels(style.PAGE, 2.5, 1, 3)
    for index, (gates, rows) in enumerate(table.groupby("gates")):
        error.loglog(rows["tolerance"], rows["true_error"], label=f"$L={gates}$", **style.series(index))
        count.loglog(rows["tolerance"], rows["branches"], **style.series(index))
    ends = [table["tolerance"].min(), table["tolerance"].max()]
    error.plot(ends, ends, "k--", linewidth=0.8, label="error = tolerance")
    for tolerance, line in zip(ends, ("k-o", "k:s"), strict=True):
        rows = table[table["tolerance"] == tolerance]
        depth.semilogy(rows["gates"], rows["branches"], line, label=rf"$\varepsilon$ = {tolerance:.0e}")
    error.set(title="(a)", xlabel=r"tolerance $\varepsilon$", ylabel="true 2-norm error")
    count.set(title="(b)", xlabel=r"tolerance $\varepsilon$", ylabel="branches")
    depth.set(title="(c)", xlabel="Kerr gates $L$", ylabel="branches", xticks=table["gates"].unique())
    depth.legend()
    style.legend_below(figure, [error], 5)
    return figure
