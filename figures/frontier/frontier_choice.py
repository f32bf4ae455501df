"""Which solver to pick: the cost of a fixed accuracy against modes, photons, time and cat size."""

from matplotlib.figure import Figure

from figures.data import Tables
from figures.frontier.scans import draw_scans

_SCANS = {
    "modes": ("Wider (dim, $T=1$)", "modes"),
    "photons": ("Brighter (3 modes)", "photons per mode"),
    "duration": ("Longer (3 modes)", "evolution time $T$"),
    "cat": ("From a cat (3 modes)", "photons per mode"),
}


def draw(tables: Tables) -> Figure:
    return draw_scans(tables, _SCANS)
