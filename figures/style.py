"""The one look of all figures: journal widths and Okabe and Ito's colour-blind-safe palette."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from csp._support.files import atomic
from csp._support.labels import plain as plain

COLUMN, PAGE = 3.4, 7.0  # inches
BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY = (
    "#0072B2",
    "#D55E00",
    "#009E73",
    "#CC79A7",
    "#E69F00",
    "#56B4E9",
    "#777777",
)
COLOURS = (BLUE, RED, GREEN, PINK, ORANGE, SKY, GREY, "black")
MARKERS = "osD^vP*hX"
SOLVERS: dict[str, dict[str, Any]] = {
    "variational": {"color": BLUE, "marker": "o"},
    "finite_fourier": {"color": RED, "marker": "s"},
    "two_term": {"color": RED, "marker": "*"},
    "general_kerr": {"color": RED, "marker": "h"},
    "fock": {"color": "black", "marker": "P"},
    "fock_total": {"color": GREEN, "marker": "^"},
    "fock_displaced": {"color": ORANGE, "marker": "D"},
    "fock_active": {"color": SKY, "marker": "X"},
    "tdvp": {"color": PINK, "marker": "v"},
    "gaussian": {"color": GREY, "marker": "p"},
    "adaptive": {"color": "#882255", "marker": ">"},
    "positive_p": {"color": SKY, "marker": "*"},
    "mcsolve": {"color": GREEN, "marker": "d"},
    "auto": {"color": "black", "marker": "o", "markerfacecolor": "none", "markersize": 7, "linestyle": ":"},
    "mean_field": {"color": GREY, "marker": "<"},
}

matplotlib.rcParams.update(
    {
        "font.family": ["STIXGeneral", "DejaVu Sans"],
        "mathtext.fontset": "stix",
        "font.size": 9,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.linewidth": 0.6,
        "lines.linewidth": 1.1,
        "lines.markersize": 3.5,
        "legend.frameon": False,
        "legend.fontsize": 8,
        "pdf.fonttype": 42,
        "savefig.dpi": 200,
    }
)


def panels(
    width: float, height: float, rows: int = 1, columns: int = 1, **options: Any
) -> tuple[Figure, Any]:
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, np.ravel(figure.subplots(rows, columns, **options))


def series(index: int) -> dict[str, Any]:
    """Markers differ too, so that a grey print can be read."""
    return {"color": COLOURS[index % len(COLOURS)], "marker": MARKERS[index % len(MARKERS)]}


def legend_below(figure: Figure, axes: Iterable[Any], columns: int) -> None:
    handles: dict[str, Any] = {}
    for ax in axes:
        for handle, label in zip(*ax.get_legend_handles_labels(), strict=True):
            handles.setdefault(label, handle)
    if handles:
        figure.legend(handles.values(), handles, loc="outside lower center", ncols=columns)


def save(figure: Figure, paths: Iterable[Path]) -> None:
    for path in paths:
        with atomic(path) as scratch:
            figure.savefig(scratch)
