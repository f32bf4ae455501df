"""What the standard plots of a user's experiment share."""

from collections.abc import Iterator
from math import ceil
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from figures import style
from figures.data import Tables

MOST_PANELS, MOST_RUNS = 12, 12


class Sheet:
    """Panels in a grid, with one look and one legend entry for each run."""

    def __init__(self, tables: Tables, panels: int, legend: bool = True, height: float = 2.1) -> None:
        runs = tables.runs()
        self.time = "step" if '"circuit"' in runs["problem"].iloc[0] else "time"
        self.references, finished = set(runs["reference_run"]), runs.loc[runs["status"] == "ok", "run"]
        self.runs, self._legend = list(finished[:MOST_RUNS]) if legend else [], dict[str, Any]()
        shown = max(1, min(panels, MOST_PANELS))
        columns = 2 if shown == 4 else min(shown, 3)
        rows = ceil(shown / columns)
        self.figure, axes = style.panels(
            style.PAGE, 0.4 + height * rows + 0.17 * len(self.runs), rows, columns
        )
        self.axes = axes[:shown]
        for spare in axes[shown if panels else 0 :]:
            spare.axis("off")
        notes = [f"first {shown} of {panels} panels"] * (panels > shown)
        notes += [f"first {MOST_RUNS} of {len(finished)} runs"] * (legend and len(finished) > MOST_RUNS)
        self.figure.suptitle("; ".join([style.plain(runs["experiment"].iloc[0]), *notes]))

    def panels(self, table: pd.DataFrame, column: str) -> Iterator[tuple[Any, str, pd.DataFrame]]:
        for ax, (name, rows) in zip(self.axes, table.groupby(column, sort=False), strict=False):
            yield ax, name, rows

    def lines(self, ax: Any, rows: pd.DataFrame, column: str) -> None:
        for run, line in rows[rows["run"].isin(self.runs)].groupby("run", sort=False):
            look = style.series(self.runs.index(run)) | {"linestyle": "--", "markevery": ceil(len(line) / 25)}
            if run in self.references:
                look |= {"linestyle": "-", "markersize": 6, "markerfacecolor": "none", "markeredgewidth": 0.6}
            (self._legend[run],) = ax.plot(line["time"], line[column], **look)
        ax.set_xlabel(self.time)
        if self.time == "step":
            ax.xaxis.get_major_locator().set_params(integer=True, min_n_ticks=1)

    def finish(self, if_empty: str) -> Figure:
        if self._legend:
            labels = [
                style.plain(run, 110) + " (reference)" * (run in self.references) for run in self._legend
            ]
            self.figure.legend(self._legend.values(), labels, loc="outside lower center")
        if not any(ax.has_data() for ax in self.axes):
            self.figure.text(0.5, 0.5, if_empty, ha="center")
        return self.figure
