"""The errors of an experiment against time: distance from the reference, and the proven bound."""

import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.experiment.sheet import Sheet


def draw(tables: Tables) -> Figure:
    bounds, values = tables.read("diagnostics", quantity="error_bound"), tables.read("observables")
    titles = values["observable"].map(lambda text: f"error of {text}")
    errors = pd.concat(
        [
            bounds.assign(title="bound on the state's error"),
            values.assign(title=titles, value=values["abs_error"]),
        ]
    )
    errors = errors[(errors["value"] > 0) & (errors["step"] > 0)]  # for a logarithmic axis
    sheet = Sheet(tables, errors["title"].nunique())
    for ax, title, rows in sheet.panels(errors, "title"):
        sheet.lines(ax, rows, "value")
        ax.set(ylabel=style.plain(title, 32), yscale="log")
    return sheet.finish("No errors to show: they need a finished run with an error bound or a reference.")
