"""A spectrum or a correlation: a curve for each run, or a map against the swept key."""

from collections.abc import Callable

import pandas as pd
from matplotlib.figure import Figure

from csp._harness.results.layout import CURVES
from figures.data import Tables
from figures.experiment.runs import described_runs, on_first_key, with_gaps
from figures.experiment.sheet import MOST_PANELS, Sheet


def curves_or_maps(tables: Tables, name: str, label: Callable[[str], str], most_curves: int) -> Figure:
    """A sweep of more than `most_curves` runs gives maps. `label` words the axis of an operator or a kind."""
    runs, rows = described_runs(tables), tables.read(name)
    which, across = CURVES[name]
    swept = runs[runs["swept"] != "{}"]
    swept = swept if len(swept) > most_curves else swept.head(0)
    lines = rows[~rows["run"].isin(swept.index)]
    lines = lines.assign(curve=lines["run"], x=lines[across], panel=lines[which], key="")
    maps = on_first_key(swept, with_gaps(rows, swept, which, across)) if len(swept) else lines.head(0)
    table = pd.concat([lines, maps.assign(panel=maps[which] + ": " + maps["curve"])], ignore_index=True)
    sheet = Sheet(runs, min(table["panel"].nunique(), MOST_PANELS), lines["run"].unique(), height=2.4)
    for ax, _, panel in sheet.panels(table, "panel"):
        first = panel.iloc[0]
        value = sheet.names.define(f"{name} {first[which]}", label(first[which]), like=name)
        if not first["key"]:
            sheet.curves(ax, panel, across, value)
            continue
        panel = panel.assign(x=panel["place"], y=panel[across]).sort_values("y", kind="stable")
        sheet.map(ax, panel, first["key"], across, value, each_point=True)
        sheet.title(ax, first["curve"])
    return sheet.finish("No run finished.")
