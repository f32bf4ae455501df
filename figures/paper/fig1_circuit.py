"""Fig. 1: the circuit architecture."""

from matplotlib.figure import Figure

from figures.data import Tables
from figures.paper import diagram
from figures.paper.diagram import box, text


def draw(tables: Tables) -> Figure:
    figure, ax = diagram.canvas(7.0, 2.0, (-2.2, 14.2), (-4.1, 0.5))
    for start, end in ((0, 6.2), (7.2, 12.0)):
        diagram.wires(ax, [0, 1, 3], start, end)
    for row in (0, 1, 3):
        text(ax, 6.7, -row, r"$\cdots$")
    for x in (0.15, 11.85):
        text(ax, x, -2, r"$\vdots$")
    for x, layer in ((1.2, "1"), (4.0, "2"), (8.1, "L")):
        box(ax, x, 1.2, 0, 3, f"DPLO\n$U_{layer}$", diagram.LINEAR)
        box(ax, x + 1.35, 0.9, 0, 0, r"$e^{i\kappa\hat n^2}$", diagram.KERR)
        diagram.bracket(ax, x - 0.65, x + 1.85, -3.55, f"layer ${layer}$")
    box(ax, 10.9, 1.25, 0, 3, "Gaussian\n$U_G$", diagram.GAUSSIAN)
    text(ax, -1.15, -1.5, r"$\sum_k C_k\,|\boldsymbol{\alpha}_k\rangle$", fontsize=10)
    text(ax, 13.15, -1.5, r"$\sum_k D_k\,|G_k\rangle$", fontsize=10)
    return figure
