"""The slowest decay rates: against the swept key, or else against their frequencies."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from figures.data import Tables
from figures.experiment.runs import described_runs, with_gaps
from figures.experiment.sheet import Sheet
from figures.experiment.sweep import against_first_key

_WIDE = 30  # rates that span this factor get a logarithmic axis


def draw(tables: Tables) -> Figure:
    runs, rates = described_runs(tables), tables.read("decay_rates")
    several = rates["number"].max() > 1
    if len(rates) and (runs.loc[rates["run"], "swept"] != "{}").all():
        runs = runs[runs["swept"] != "{}"]
        rates = with_gaps(rates, runs, "number").assign(observable="decay_rates")
        rates["detail"] = ", rate " + rates["number"].astype(str) if several else ""
        sheet = against_first_key(
            runs, rates, {"decay_rates": "decay rate" if several else "slowest decay rate"}
        )
    else:
        sheet = Sheet(runs, 1, rates["run"].unique())
        across = sheet.names.define("turning", r"frequency $|\mathrm{Im}\,\lambda|$", like="frequency")
        sheet.curves(
            sheet.axes[0],
            rates.assign(curve=rates["run"], x=rates["frequency"]),
            across,
            "decay_rates",
            joined=False,
        )
    if not sheet.names.scale("decay_rates") and rates["value"].max() > _WIDE * rates["value"].min() > 0:
        for ax in sheet.axes:
            ax.set_yscale("log")
    for ax in (ax for ax in sheet.axes if ax.get_yscale() == "log" and ax.has_data()):
        ax.secondary_yaxis("right", functions=(_inverse, _inverse)).set_ylabel(sheet.names.label("lifetime"))
    return sheet.finish("No run finished.")


def _inverse(values: Any) -> np.ndarray:
    return 1 / np.maximum(values, 1e-300)
