"""Each observable of an experiment against time."""

from matplotlib.figure import Figure

from csp._harness.results.plots import site_families
from figures import style
from figures.data import Tables
from figures.experiment.runs import described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet, limit_magnification


def draw(tables: Tables) -> Figure:
    values = tables.read("observables")
    values = values.assign(curve=values["run"])
    names = values["observable"].unique()
    if len(names) > MOST_PANELS:  # those that the plot of sites does not show come first
        on_sites = {text for family in site_families(names).values() for text in family}
        values = values.sort_values("observable", key=lambda texts: texts.isin(on_sites), kind="stable")
    sheet = Sheet(described_runs(tables), min(len(names), MOST_PANELS), values["run"].unique())
    for ax, observable, rows in sheet.panels(values, "observable"):
        sheet.curves(ax, rows, "time")
        sheet.time_axis(ax)
        ax.set_ylabel(style.plain(observable, 28))
        limit_magnification(ax, rows["value"])
    return sheet.finish("No run finished.")
