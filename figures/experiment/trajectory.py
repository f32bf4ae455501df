"""Each observable of an experiment against time."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from csp._harness.results.plots import site_families
from figures.data import Tables
from figures.experiment.runs import described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet, limit_magnification


def draw(tables: Tables) -> Figure:
    values = tables.read("observables")
    values = values.assign(curve=values["run"], x=values["time"])
    names = values["observable"].unique()
    if len(names) > MOST_PANELS:  # those that the plot of sites does not show come first
        on_sites = {text for family in site_families(names).values() for text in family}
        values = values.sort_values("observable", key=lambda texts: texts.isin(on_sites), kind="stable")
    sheet = Sheet(described_runs(tables), min(len(names), MOST_PANELS), values["run"].unique())
    for ax, observable, rows in sheet.panels(values, "observable"):
        sheet.curves(ax, _across(rows), "time", observable)
        limit_magnification(ax, rows)
    return sheet.finish("No run finished.")


def _across(rows: pd.DataFrame) -> pd.DataFrame:
    """A steady state is a level line beside the cases that evolve."""
    steady = np.isinf(rows["x"])
    ends = rows.loc[~steady, "x"].agg(["min", "max"])
    return pd.concat(
        [rows[~steady], *(rows[steady].assign(x=end) for end in ends.dropna())], ignore_index=True
    )
