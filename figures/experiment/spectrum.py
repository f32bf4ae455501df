"""The spectrum of the steady state's fluctuations."""

from matplotlib.figure import Figure

from csp._support import labels
from figures.data import Tables
from figures.experiment.curves import curves_or_maps


def draw(tables: Tables) -> Figure:
    return curves_or_maps(tables, "spectrum", _label, most_curves=1)


def _label(operator: str) -> str:
    formula = labels.operator(operator)
    return r"$S(\omega)$ of " + (f"${formula}$" if formula else labels.plain(operator, 24))
