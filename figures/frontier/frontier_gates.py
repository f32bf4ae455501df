"""The paper's own regime: a few strong Kerr gates in a wide interferometer."""

from matplotlib.figure import Figure

from figures.data import Tables
from figures.frontier.scans import draw_scans

_SCANS = {
    "gates_30_coherent": ("30 modes, coherent", "Kerr gates"),
    "gates_100_coherent": ("100 modes, coherent", "Kerr gates"),
    "gates_30_cat": ("30 modes, two cats", "Kerr gates"),
    "gates_100_cat": ("100 modes, two cats", "Kerr gates"),
}


def draw(tables: Tables) -> Figure:
    return draw_scans(tables, _SCANS)
