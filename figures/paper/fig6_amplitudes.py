"""Fig. 6: the size of the amplitudes at each step of the three-mode run."""

from matplotlib.figure import Figure

from figures import style
from figures.claims.quantities import amplitude
from figures.data import Tables


def draw(tables: Tables) -> Figure:
    figure, (ax,) = style.panels(style.COLUMN, 2.5)
    for index, which in enumerate(("max", "mean", "min")):
        ax.plot(amplitude(tables, which), label=which, **style.series(index))
    ax.set(xlabel="time $t$", ylabel=r"$|\alpha_j^{(i)}|$ over branches $i$ and modes $j$")
    ax.legend()
    return figure
