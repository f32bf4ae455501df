"""What the standard plots of a user's experiment share: a grid of panels, curves, maps and warning marks."""

from collections.abc import Iterator, Sequence
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LinearSegmentedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from figures import style
from figures.experiment.naming import Names
from figures.experiment.runs import MISSED, STILL_MOVING, WARNED, are_numbers

MOST_PANELS = 12  # for observables; the tables have the rest
MOST_IN_LEGEND = 16  # more curves than this are told apart on a colour scale

_ONE_PANEL = 4.8  # inches
_MOST_MARKERS = 30
_VISIBLE = 2e-3  # a band that is a smaller share of the values hides behind its line
_MARK = {"linestyle": "none", "markerfacecolor": "none", "markeredgewidth": 0.8, "zorder": 5}
_MARKS: dict[str, dict[str, Any]] = {
    MISSED: {"marker": "x", "color": "red", "markersize": 6},
    WARNED: {"marker": "o", "color": "red", "markersize": 7},
    STILL_MOVING: {"marker": ">", "color": "black", "markersize": 7},
}


class Sheet:
    """Panels in a grid. Each of the named `curves` has its own look, the same in every panel."""

    def __init__(
        self, runs: pd.DataFrame, panels: int, curves: Sequence[str] = (), height: float = 2.1
    ) -> None:
        self.runs = runs
        self.names = Names(runs)
        self._curves = {name: index for index, name in enumerate(dict.fromkeys(curves))}
        self._crowded = len(self._curves) > MOST_IN_LEGEND
        self._scale = LinearSegmentedColormap.from_list(
            "runs", ["#440154", "#31688e", "#35b779", "#e5c100"], N=max(2, len(self._curves))
        )
        self._legend: dict[str, Any] = {}
        self._marks: dict[str, Any] = {}
        self.notes: list[str] = []
        shown = max(1, panels)
        self.columns = 2 if shown == 4 else min(shown, 3)
        rows = ceil(shown / self.columns)
        below = 1.6 if self._crowded else 0.17 * len(self._curves) * (len(self._curves) > 1)
        narrow = shown == 1 and not self._crowded and all(len(self.names.run(n)) < 30 for n in self._curves)
        height = max(height, 2.8) if shown == 1 else height
        self.figure, axes = style.panels(
            _ONE_PANEL if narrow else style.PAGE, 0.6 + height * rows + below, rows, self.columns
        )
        self.axes = axes[:shown]
        for spare in axes[panels:]:
            spare.axis("off")

    def panels(self, table: pd.DataFrame, column: str) -> Iterator[tuple[Any, str, pd.DataFrame]]:
        if (count := table[column].nunique()) > len(self.axes):
            self.notes.append(f"first {len(self.axes)} of {count} panels; the tables have the rest")
        for ax, (name, rows) in zip(self.axes, table.groupby(column, sort=False), strict=False):
            yield ax, name, rows

    def axis(self, ax: Any, axis: str, name: str, values: pd.Series | None = None) -> pd.Series | None:
        """Label and scale the "x" or "y" axis for what it shows. Returns the places of any swept `values`."""
        ax.set(**{f"{axis}label": self.names.label(name)})
        if name == "site" or (name == "time" and self.names.time == "step"):
            getattr(ax, f"{axis}axis").set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        if values is not None and not are_numbers(values.tolist()):
            return _in_order(ax, axis, values)
        if (self.names.scale(name) or _natural_scale(values)) == "log":
            # Bars, and bands that reach below zero, are clipped; masked, they would vanish.
            getattr(ax, f"set_{axis}scale")("log", nonpositive="mask" if axis == "x" else "clip")
        return None if values is None else values.astype(float)

    def curves(
        self, ax: Any, rows: pd.DataFrame, x: str, y: str, each_point: bool = False, joined: bool = True
    ) -> None:
        """A line for each `curve`, in a band of its `error_estimate`. Its points may each be a run.

        `x` and `y` name the axes, and the columns `x` and `value` hold the points.
        """
        place = self.axis(ax, "x", x, rows["x"])
        self.axis(ax, "y", y)
        rows = rows.reindex(columns=["curve", "run", "value", "error_estimate"]).assign(x=place)
        rows = rows.sort_values("x", kind="stable")
        for name, line in rows.groupby("curve", sort=False):
            is_reference = self.runs.at[line["run"].iloc[0], "is_reference"]
            look = self._look(name, is_reference, len(line) if joined else 1) | (
                {} if joined else {"linestyle": "none"}
            )
            xs, ys, error = (line[column].to_numpy(float) for column in ("x", "value", "error_estimate"))
            (drawn,) = ax.plot(xs, ys, **look)
            self._legend[self.names.run(name) + " (reference)" * int(is_reference)] = drawn
            if (error > 0).any():
                self._band(ax, xs, ys, error, look["color"], joined and len(xs) > 1)
        marked = rows if each_point else rows.dropna(subset="value").groupby("curve").tail(1)
        self.mark(ax, marked["run"], marked["x"], marked["value"])

    def _look(self, name: str, is_reference: bool, points: int) -> dict[str, Any]:
        index = self._curves[name]
        if self._crowded:
            return {"color": self._scale(index), "linewidth": 0.7, "marker": "." if points == 1 else ""}
        look = style.series(index) | {"markevery": ceil(points / _MOST_MARKERS)}
        if self.runs["is_reference"].any():
            look["linestyle"] = "--"  # so that the reference shows through
        elif points > _MOST_MARKERS and len(self._curves) <= len(style.COLOURS):
            look["marker"] = ""
        if is_reference:
            look |= {"linestyle": "-", "markersize": 6, "markerfacecolor": "none", "markeredgewidth": 0.6}
        return look

    def _band(
        self, ax: Any, x: np.ndarray, y: np.ndarray, error: np.ndarray, colour: Any, joined: bool
    ) -> None:
        if not joined:
            ax.vlines(x, y - error, y + error, color=colour, alpha=0.25, linewidth=4)
        else:
            ax.fill_between(x, y - error, y + error, color=colour, alpha=0.2, linewidth=0)
        if (error > _VISIBLE * np.fmax.reduce(abs(y))).any():
            self._marks["estimated error"] = Line2D([], [], color=style.GREY, alpha=0.3, linewidth=7)

    def map(self, ax: Any, rows: pd.DataFrame, x: str, y: str, colour: str, each_point: bool = False) -> None:
        """`value` in colour over the columns `x` and `y`. A cell with no value is grey."""
        rows = rows.assign(x=self.axis(ax, "x", x, rows["x"]), y=self.axis(ax, "y", y, rows["y"]))
        rows = rows[
            ~((rows["x"] <= 0) & (ax.get_xscale() == "log") | (rows["y"] <= 0) & (ax.get_yscale() == "log"))
        ]
        if rows.empty:
            return
        grid = rows.drop_duplicates(["x", "y"]).pivot(index="y", columns="x", values="value")
        edges = _edges(grid.columns, ax.get_xscale()), _edges(grid.index, ax.get_yscale())
        norm = LogNorm() if self.names.scale(colour) == "log" and (rows["value"] > 0).any() else None
        mesh = ax.pcolormesh(*edges, grid.to_numpy(float), norm=norm, rasterized=True)
        ax.set_facecolor("#cccccc")
        self.figure.colorbar(mesh, ax=ax, label=self.names.label(colour))
        if each_point:
            points = rows.drop_duplicates("run", keep="last")
            self.mark(ax, points["run"], points["x"], points["y"])

    def mark(self, ax: Any, runs: pd.Series, x: pd.Series, y: pd.Series) -> None:
        flags = runs.map(self.runs["flag"])
        for flag, look in _MARKS.items():
            if (chosen := flags == flag).any():
                (self._marks[flag],) = ax.plot(x[chosen], y[chosen], **_MARK, **look)

    def title(self, ax: Any, text: str, flag: str = "") -> None:
        lines = [self.names.run(text, 100 // self.columns), flag]
        ax.set_title("\n".join(filter(None, lines)), fontsize=8, color="red" if flag else "black")

    def finish(self, if_empty: str) -> Figure:
        if unfinished := (self.runs["status"] != "ok").sum():
            self.notes.append(f"{unfinished} of {len(self.runs)} runs did not finish")
        if title := "; ".join(filter(None, [self.names.title, *self.notes])):
            self.figure.suptitle(title, wrap=True)
        if self._crowded and self._legend:
            self._colour_key()
        if entries := self._marks if self._crowded or len(self._curves) == 1 else self._legend | self._marks:
            columns = 2 if max(map(len, entries)) < 55 else 1
            self.figure.legend(entries.values(), entries, loc="outside lower center", ncols=columns)
        if not any(ax.has_data() for ax in self.axes):
            self.figure.text(0.5, 0.5, if_empty, ha="center")
        return self.figure

    def _colour_key(self) -> None:
        names = list(self._curves)
        scale = ScalarMappable(Normalize(-0.5, len(names) - 0.5), self._scale)
        bar = self.figure.colorbar(scale, ax=list(self.axes), location="bottom", aspect=60)
        bar.set_label(f"{len(names)} curves, in the order of the file")
        ticks = np.linspace(0, len(names) - 1, 5).round().astype(int)
        labels = [self.names.run(names[tick], 90).replace(": ", "\n").replace(", ", "\n") for tick in ticks]
        bar.set_ticks(ticks.tolist(), labels=labels, fontsize=6)


def limit_magnification(ax: Any, rows: pd.DataFrame) -> None:
    """A constant stays a flat line, rather than a picture of its rounding. A weak signal is no constant."""
    low, high = rows["value"].min(), rows["value"].max()
    error = rows.groupby("curve")["error_estimate"].max().min()  # of the best curve
    if high - low < 1e-6 and not high - low > 10 * error > 0 and ax.get_yscale() != "log":
        room = 0.1 * (min(1, abs(high)) if abs(high) > 10 * error > 0 else 1)
        ax.set_ylim(low - room, high + room)


def _natural_scale(values: pd.Series | None) -> str:
    """Logarithmic for positive points that span a wide range in growing steps."""
    points = np.unique([] if values is None else values.to_numpy(float))
    if len(points) < 3 or points[0] <= 0 or points[-1] <= 20 * points[0]:
        return "linear"
    return "log" if points[-1] - points[-2] > 5 * (points[1] - points[0]) else "linear"


def _in_order(ax: Any, axis: str, values: pd.Series) -> pd.Series:
    places, names = pd.factorize(values.map(str))
    ticks = range(0, len(names), ceil(len(names) / 8))
    getattr(ax, f"set_{axis}ticks")(ticks, [style.plain(names[tick], 14) for tick in ticks])
    return pd.Series(places, values.index, float)


def _edges(centres: pd.Index, scale: str) -> np.ndarray:
    points = np.log(centres.to_numpy(float)) if scale == "log" else centres.to_numpy(float)
    gaps = np.diff(points) if len(points) > 1 else np.ones(1)
    edges = np.r_[points[0] - gaps[0] / 2, (points[1:] + points[:-1]) / 2, points[-1] + gaps[-1] / 2]
    return np.exp(edges) if scale == "log" else edges
