"""Chains, which matrix product states are made for, and devices with loss."""

from matplotlib.figure import Figure

from figures.data import Tables
from figures.frontier.scans import draw_scans

_SCANS = {
    "chain": ("Chain, no loss", "modes"),
    "lossy_few": ("Loss: a mode, a bright dimer", "modes"),
    "lossy_cats": ("Loss: Kerr cats", "cats"),
    "lossy_modes": ("Loss: all to all", "modes"),
}


def draw(tables: Tables) -> Figure:
    return draw_scans(tables, _SCANS)
