"""Each observable at the final time against the swept keys: a curve for one key, a map for two or more."""

import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.experiment.runs import are_numbers, at_the_end, described_runs, name_with, swept_keys
from figures.experiment.sheet import MOST_PANELS, Sheet, limit_magnification


def draw(tables: Tables) -> Figure:
    runs = described_runs(tables)
    runs = runs[runs["swept"] != "{}"]
    values = _with_gaps(at_the_end(tables.read("observables")), runs)
    keys = swept_keys(runs)[:2]
    if len(keys) == 2 and all(_has_numbers_for(point, keys) for point in runs["point"]):
        maps = {name_with(run, keys) for run in runs.itertuples()}
        if len(maps) <= MOST_PANELS:
            return _maps(runs, values, keys)
    return against_first_key(runs, values, "observable").finish("No run finished.")


def _has_numbers_for(point: dict, keys: list[str]) -> bool:
    return are_numbers([point.get(key) for key in keys])


def _with_gaps(values: pd.DataFrame, runs: pd.DataFrame) -> pd.DataFrame:
    """An unfinished run gets empty values, so that no line or cell covers its place."""
    values = values[values["run"].isin(runs.index)]
    unfinished = pd.DataFrame({"run": runs.index[runs["status"] != "ok"]})
    gaps = unfinished.merge(values[["observable"]].drop_duplicates(), how="cross")
    return pd.concat([values, gaps], ignore_index=True)


def against_first_key(runs: pd.DataFrame, values: pd.DataFrame, title: str) -> Sheet:
    """A panel for each `title`. Cases that sweep different keys get panels of their own."""
    order = swept_keys(runs)
    keys = pd.Series({run.run: min(run.point, key=order.index) for run in runs.itertuples()})
    places = pd.Series({run.run: run.point[keys[run.run]] for run in runs.itertuples()}, dtype=object)
    names = pd.Series({run.run: name_with(run, [keys[run.run]]) for run in runs.itertuples()})
    values = values.assign(key=values["run"].map(keys), place=values["run"].map(places))
    values = values.assign(
        curve=values["run"].map(names), panel=values[title].astype(str) + values["key"].astype(str)
    )
    values = values.sort_values(title, key=_order, kind="stable")
    sheet = Sheet(runs, min(values["panel"].nunique(), max(MOST_PANELS, keys.nunique())), names.unique())
    for ax, _, rows in sheet.panels(values, "panel"):
        sheet.curves(ax, rows, "place", each_point=True)
        ax.set(xlabel=style.plain(rows["key"].iloc[0]), ylabel=style.plain(rows[title].iloc[0], 32))
        if title == "observable":
            limit_magnification(ax, rows["value"])
    return sheet


def _maps(runs: pd.DataFrame, values: pd.DataFrame, keys: list[str]) -> Figure:
    """One map for each observable, solver, and value of any further key."""
    names = pd.Series({run.run: name_with(run, keys) for run in runs.itertuples()})
    points = values["run"].map(runs["point"])
    values = values.assign(
        across=[point[keys[0]] for point in points], up=[point[keys[1]] for point in points]
    )
    groups = values.assign(series=values["run"].map(names)).groupby(["observable", "series"], sort=False)
    values = values.assign(panel=groups.ngroup()).sort_values("observable", key=_order, kind="stable")
    whole_observables = max(1, MOST_PANELS // names.nunique())
    sheet = Sheet(runs, min(groups.ngroups, whole_observables * names.nunique()), height=2.3)
    for ax, _, rows in sheet.panels(values, "panel"):
        sheet.map(ax, rows, "across", "up", rows["observable"].iloc[0], each_point=True)
        sheet.title(ax, names[rows["run"].iloc[0]])
        ax.set(xlabel=style.plain(keys[0]), ylabel=style.plain(keys[1]))
    return sheet.finish("No run finished.")


def _order(texts: pd.Series) -> pd.Series:
    """Each text's rank by first appearance."""
    return pd.Series(pd.factorize(texts)[0], texts.index)
