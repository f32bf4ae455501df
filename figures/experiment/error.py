"""The errors of an experiment: the proven bound, the estimates, and the distance from the reference."""

import pandas as pd
from matplotlib.figure import Figure

from csp._harness.results.summary import distance_name
from figures import style
from figures.data import Tables
from figures.experiment.runs import at_the_end, described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet
from figures.experiment.sweep import against_first_key

_OF_THE_STATE = {
    "error_bound": "proven bound on the state",
    "error_estimate": "estimated truncation error",
    "step_error": "estimated time-step error",
}


def draw(tables: Tables) -> Figure:
    """Against time, or against the swept key if every run is a point of a sweep."""
    runs, errors = described_runs(tables), _errors(tables)
    if (runs["swept"] != "{}").all():
        final = at_the_end(errors)
        sheet = against_first_key(runs, final[final["value"] > 0], "title")
    else:
        sheet = _against_time(runs, errors[(errors["value"] > 0) & (errors["step"] > 0)])
    for ax in sheet.axes:
        if ax.has_data():
            ax.set_yscale("log")
        if ax.get_ylabel() in _OF_THE_STATE.values():
            sheet.title(ax, distance_name(runs))
    return sheet.finish("No errors to show: they need a finished run with an error bound or a reference.")


def _errors(tables: Tables) -> pd.DataFrame:
    diagnostics, values = tables.read("diagnostics"), tables.read("observables")
    of_state = diagnostics.assign(title=diagnostics["quantity"].map(_OF_THE_STATE)).dropna(subset="title")
    titles = values["observable"].map(lambda text: f"error of {text}")
    of_values = values.assign(title=titles, value=values["abs_error"])
    return pd.concat([of_state, of_values], ignore_index=True)[["run", "step", "time", "title", "value"]]


def _against_time(runs: pd.DataFrame, errors: pd.DataFrame) -> Sheet:
    finished = runs.index[
        runs["status"] == "ok"
    ]  # all of them, so that each keeps its look from the trajectory
    sheet = Sheet(runs, min(errors["title"].nunique(), MOST_PANELS), finished)
    for ax, title, rows in sheet.panels(errors.assign(curve=errors["run"]), "title"):
        sheet.curves(ax, rows, "time")
        sheet.time_axis(ax)
        ax.set_ylabel(style.plain(title, 32))
    return sheet
