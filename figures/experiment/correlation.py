"""Two-time correlations in the steady state."""

import re

from matplotlib.figure import Figure

from csp._support import labels
from figures.data import Tables
from figures.experiment.curves import curves_or_maps


def draw(tables: Tables) -> Figure:
    return curves_or_maps(tables, "correlation", _label, most_curves=8)


def _label(kind: str) -> str:
    if not (parts := re.fullmatch(r"(?:(Re|Im)\()?g([12])\(([0-9, ]+)\)\)?", kind)):
        return labels.plain(kind, 28)
    part, order, sites = parts.groups("")
    return rf"{part} $g^{{({order})}}_{{{sites.replace(' ', '')}}}(\tau)$".strip()
