"""The two-term update: true error against the paper's bound and ours."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables

_LINES = {"paper_bound": "the paper's bound", "error_bound": "error_bound", "true_error": "true error"}


def draw(tables: Tables) -> Figure:
    groups = tables.read("weak_kerr").groupby("max_flips")
    figure, axes = style.panels(style.PAGE, 2.5, 1, len(groups), sharey=True)
    for ax, (flips, rows) in zip(axes, groups, strict=True):
        for index, (column, label) in enumerate(_LINES.items()):
            ax.loglog(rows["delta"], rows[column], label=label, **style.series(index))
        ax.set(
            title=f"$s={flips}$: {rows['branches'].max()} branches", xlabel=r"$\delta=\kappa L(1+\lambda^2)$"
        )
    axes[0].set_ylabel("2-norm error")
    style.legend_below(figure, axes, 3)
    return figure
