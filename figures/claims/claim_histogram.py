"""Sampled histograms over the exact density."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables


def draw(tables: Tables) -> Figure:
    table = tables.read("histogram")
    figure, axes = style.panels(style.PAGE, 2.4, 1, 2, sharey=True)
    for ax, (sampler, rows) in zip(axes, table.groupby("sampler", sort=False), strict=True):
        width = rows["x"].diff().iloc[-1]
        ax.bar(rows["x"], rows["sampled"], width, color=style.SKY, label="shots")
        ax.plot(rows["x"], rows["exact"], color="black", label="Fock density")
        ax.set(title=f"{sampler}: Kolmogorov-Smirnov $p={rows['p_value'].iloc[0]:.2f}$", xlabel="$P_0$")
    axes[0].set_ylabel("probability density")
    style.legend_below(figure, axes, 2)
    return figure
