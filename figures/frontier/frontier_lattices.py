"""Chains, which matrix product states are made for, and devices with loss."""

from matplotlib.figure import Figure

from figures.data import Tables
from figures.frontier.scans import draw_scans

_SCANS = {
    "chain": ("Chain, no loss", "modes"),
    "lossy_few": ("Loss: few modes", "modes"),
    "lossy_cats": ("Loss: Kerr cats", "cats"),
    "lossy_modes": ("Loss: all to all", "modes"),
    "lossy_lattice": ("Loss: a torus", "modes"),
}


def draw(tables: Tables) -> Figure:
    return draw_scans(tables, _SCANS)
