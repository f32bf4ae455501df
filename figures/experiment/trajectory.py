"""Each observable of an experiment against time."""

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.experiment.sheet import Sheet


def draw(tables: Tables) -> Figure:
    values = tables.read("observables")
    sheet = Sheet(tables, values["observable"].nunique())
    for ax, observable, rows in sheet.panels(values, "observable"):
        sheet.lines(ax, rows, "value")
        ax.set_ylabel(style.plain(observable, 28))
        if rows["value"].max() - rows["value"].min() < 1e-6:  # do not magnify rounding
            ax.set_ylim(rows["value"].min() - 0.1, rows["value"].max() + 0.1)
    return sheet.finish("No run finished.")
