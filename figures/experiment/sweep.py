"""Each observable at the final time against the swept keys: a curve for one key, a map for two or more."""

import pandas as pd
from matplotlib.figure import Figure

from figures.data import Tables
from figures.experiment.runs import (
    are_numbers,
    at_the_end,
    described_runs,
    name_with,
    on_first_key,
    swept_keys,
    with_gaps,
)
from figures.experiment.sheet import MOST_PANELS, Sheet, limit_magnification


def draw(tables: Tables) -> Figure:
    runs = described_runs(tables)
    runs = runs[runs["swept"] != "{}"]
    values = with_gaps(at_the_end(tables.read("observables")), runs, "observable")
    keys = swept_keys(runs)[:2]
    if len(keys) == 2 and all(_has_numbers_for(point, keys) for point in runs["point"]):
        maps = {name_with(run, keys) for run in runs.itertuples()}
        if len(maps) <= MOST_PANELS:
            return _maps(runs, values, keys)
    return against_first_key(runs, values).finish("No run finished.")


def _has_numbers_for(point: dict, keys: list[str]) -> bool:
    return are_numbers([point.get(key) for key in keys])


def against_first_key(runs: pd.DataFrame, values: pd.DataFrame, axes: dict[str, str] | None = None) -> Sheet:
    """A panel for each `observable`. Cases that sweep different keys get panels of their own.

    `axes` has the labels of those that are no observables. A column `detail` splits each curve into several.
    """
    values = on_first_key(runs, values)
    values = values.assign(
        panel=values["observable"].astype(str) + values["key"].astype(str),
        curve=values["curve"] + values.get("detail", ""),
    )
    values = values.sort_values("observable", key=_order, kind="stable")
    panels = min(values["panel"].nunique(), max(MOST_PANELS, values["key"].nunique()))
    sheet = Sheet(runs, panels, values["curve"].unique())
    for name, label in (axes or {}).items():
        sheet.names.define(name, label)
    for ax, _, rows in sheet.panels(values, "panel"):
        first = rows.iloc[0]
        sheet.curves(ax, rows.assign(x=rows["place"]), first["key"], first["observable"], each_point=True)
        if axes is None:
            limit_magnification(ax, rows)
    return sheet


def _maps(runs: pd.DataFrame, values: pd.DataFrame, keys: list[str]) -> Figure:
    """One map for each observable, solver, and value of any further key."""
    names = pd.Series({run.run: name_with(run, keys) for run in runs.itertuples()})
    points = values["run"].map(runs["point"])
    values = values.assign(x=[point[keys[0]] for point in points], y=[point[keys[1]] for point in points])
    groups = values.assign(series=values["run"].map(names)).groupby(["observable", "series"], sort=False)
    values = values.assign(panel=groups.ngroup()).sort_values("observable", key=_order, kind="stable")
    whole_observables = max(1, MOST_PANELS // names.nunique())
    sheet = Sheet(runs, min(groups.ngroups, whole_observables * names.nunique()), height=2.3)
    for ax, _, rows in sheet.panels(values, "panel"):
        sheet.map(ax, rows, keys[0], keys[1], rows["observable"].iloc[0], each_point=True)
        sheet.title(ax, names[rows["run"].iloc[0]])
    return sheet.finish("No run finished.")


def _order(texts: pd.Series) -> pd.Series:
    """Each text's rank by first appearance."""
    return pd.Series(pd.factorize(texts)[0], texts.index)
