"""The errors of an experiment: the proven bound, the estimates, and the distance from the reference."""

import pandas as pd
from matplotlib.figure import Figure

from csp._harness.results.summary import distance_name
from csp._support import labels
from figures.data import Tables
from figures.experiment.runs import at_the_end, described_runs
from figures.experiment.sheet import MOST_PANELS, Sheet
from figures.experiment.sweep import against_first_key

_OF_A_VALUE = "error of "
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
        sheet = against_first_key(runs, final[final["value"] > 0], _axes(errors))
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
    of_state = diagnostics.assign(observable=diagnostics["quantity"].map(_OF_THE_STATE)).dropna(
        subset="observable"
    )
    of_values = values.assign(observable=_OF_A_VALUE + values["observable"], value=values["abs_error"])
    return pd.concat([of_state, of_values], ignore_index=True)[["run", "step", "time", "observable", "value"]]


def _axes(errors: pd.DataFrame) -> dict[str, str]:
    return {
        name: _OF_A_VALUE + labels.observable(name.removeprefix(_OF_A_VALUE))
        if name.startswith(_OF_A_VALUE)
        else name
        for name in errors["observable"].unique()
    }


def _against_time(runs: pd.DataFrame, errors: pd.DataFrame) -> Sheet:
    finished = runs.index[runs["status"] == "ok"]  # all, so that each keeps its look from the trajectory
    sheet, axes = Sheet(runs, min(errors["observable"].nunique(), MOST_PANELS), finished), _axes(errors)
    for ax, name, rows in sheet.panels(errors.assign(curve=errors["run"], x=errors["time"]), "observable"):
        sheet.curves(ax, rows, "time", sheet.names.define(name, axes[name]))
    return sheet
