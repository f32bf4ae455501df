"""Wires and boxes for circuit diagrams. Wire j lies at y = -j."""

from typing import Any

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from figures import style

LINEAR, KERR, GAUSSIAN = "#CDE6F5", "#F9D9BF", "#C9EBDF"


def canvas(width: float, height: float, x: tuple[float, float], y: tuple[float, float]) -> tuple[Figure, Any]:
    figure, (ax,) = style.panels(width, height)
    ax.set(xlim=x, ylim=y)
    ax.axis("off")
    return figure, ax


def wires(ax: Any, rows: list[int], start: float, end: float) -> None:
    ax.hlines([-row for row in rows], start, end, color="black", linewidth=0.8, zorder=0)


def box(ax: Any, x: float, width: float, first: int, last: int, label: str, colour: str) -> None:
    corner, height = (x - width / 2, -last - 0.3), last - first + 0.6
    ax.add_patch(
        FancyBboxPatch(corner, width, height, boxstyle="round,pad=0.04", facecolor=colour, linewidth=0.7)
    )
    text(ax, x, -(first + last) / 2, label)


def text(ax: Any, x: float, y: float, label: str, **options: Any) -> None:
    ax.text(x, y, label, **{"ha": "center", "va": "center", **options})


def bracket(ax: Any, start: float, end: float, y: float, label: str) -> None:
    ax.plot([start, start, end, end], [y + 0.1, y, y, y + 0.1], color=style.GREY, linewidth=0.7)
    text(ax, (start + end) / 2, y - 0.28, label)
