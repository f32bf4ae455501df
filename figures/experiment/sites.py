"""Observables that are given on many sites: their profile at the final time, and a map against time."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from csp._harness.results.plots import site_families
from figures.data import Tables
from figures.experiment.runs import at_the_end, described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet


def draw(tables: Tables) -> Figure:
    runs, values = described_runs(tables), tables.read("observables")
    families = {
        name: values.assign(site=values["observable"].map(sites)).dropna(subset="site")
        for name, sites in site_families(values["observable"].unique()).items()
    }
    shown = list(families.items())[:MOST_PANELS]
    maps = [(name, run, part) for name, rows in shown for run, part in rows.groupby("run", sort=False)]
    maps = [(name, run, part) for name, run, part in maps if part["step"].nunique() > 1]
    too_many = len(maps) > 2 * MOST_PANELS
    sheet = Sheet(runs, len(shown) + (0 if too_many else len(maps)), values["run"].unique(), height=2.3)
    if len(families) > len(shown):
        sheet.notes.append(f"first {len(shown)} of {len(families)} profiles; the tables have the rest")
    for ax, (name, rows) in zip(sheet.axes, shown, strict=False):
        _profile(sheet, ax, name, at_the_end(rows))
    if too_many:
        sheet.notes.append("too many runs to map each against time")
    for ax, (name, run, rows) in zip(sheet.axes[len(shown) :], maps, strict=False):
        sheet.map(ax, rows.assign(x=rows["time"], y=rows["site"]), "time", "site", name)
        sheet.title(ax, run, runs.at[run, "flag"])
    return sheet.finish("No run finished.")


def _profile(sheet: Sheet, ax: Any, name: str, rows: pd.DataFrame) -> None:
    sheet.curves(ax, rows.assign(curve=rows["run"], x=rows["site"]), "site", name)
    sheet.title(
        ax, "in the steady state" if np.isinf(rows["time"]).all() else f"at the final {sheet.names.time}"
    )
