"""Fig. 2: the tree of the two-term update, cut at one flip."""

from typing import Any

from matplotlib.figure import Figure

from figures import style
from figures.data import Tables
from figures.paper import diagram

GATES, MAX_FLIPS = 3, 1
_KEEP = {"color": style.BLUE, "linewidth": 1.6}
_FLIP = {"color": style.RED, "linewidth": 0.9}
_DROP = {"color": style.GREY, "linewidth": 0.8, "linestyle": ":"}


def draw(tables: Tables) -> Figure:
    figure, ax = diagram.canvas(5.2, 2.9, (-0.5, GATES + 1.9), (-4.1, 4.4))
    for number, (y, flips) in enumerate(_grow(ax, 0, 0.0, 0), 1):
        ax.annotate(
            "", (GATES + 0.75, y), (GATES + 0.08, y), arrowprops={"arrowstyle": "->", "color": style.GREEN}
        )
        order = r"O(\vartheta)" if flips else "O(1)"
        diagram.text(ax, GATES + 0.8, y, rf"$|G_{number}\rangle$,  weight ${order}$", ha="left")
    diagram.text(ax, -0.25, 0, r"$|\boldsymbol{\alpha}\rangle$")
    for gate in range(GATES):
        diagram.text(ax, gate + 0.5, 4.15, f"layer {gate + 1}")
    diagram.text(ax, GATES + 0.42, 4.15, "$U_G$")
    ax.plot([], [], label=r"$\cos\vartheta\,|\alpha\rangle$", **_KEEP)
    ax.plot([], [], label=r"$-i\sin\vartheta\,|{-\alpha}\rangle$", **_FLIP)
    ax.plot([], [], marker="x", label=f"dropped: more than $s={MAX_FLIPS}$ flips", **_DROP)
    style.legend_below(figure, [ax], 3)
    return figure


def _grow(ax: Any, depth: int, y: float, flips: int) -> list[tuple[float, int]]:
    """Draw the subtree, and return the height and flip count of each leaf."""
    ax.plot(depth, y, "o", color="black", zorder=3)
    if depth == GATES:
        return [(y, flips)]
    gap = 2.0 ** (GATES - depth - 2)
    ax.plot([depth, depth + 1], [y, y + gap], **_KEEP)
    leaves = _grow(ax, depth + 1, y + gap, flips)
    if flips == MAX_FLIPS:
        ax.plot([depth, depth + 1], [y, y - gap], marker="x", markevery=[1], markersize=5, **_DROP)
        return leaves
    ax.plot([depth, depth + 1], [y, y - gap], **_FLIP)
    return leaves + _grow(ax, depth + 1, y - gap, flips + 1)
