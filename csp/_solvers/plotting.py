"""The `plot` of every result: curves, each in a band of its estimated error."""

from collections.abc import Mapping
from math import ceil
from typing import Any

import numpy as np

from csp._support import labels

MOST_PANELS = 48
_MOST_IN_A_COLUMN = 4
_WARNING_COLOUR = "#D55E00"


def plot_curves(
    x: np.ndarray,
    values: Mapping[str, np.ndarray],
    errors: Mapping[str, np.ndarray],
    xlabel: str,
    *,
    ax: Any = None,
    panels: bool = False,
    warning: str = "",
    names: Mapping[str, str] | None = None,
) -> Any:
    """Returns the Matplotlib axes; with `panels`, an array with one for each key of `values`.

    A key is labelled as an observable, unless `names` has a label for it. `warning` stands above the plot.
    """
    if not values:
        raise ValueError("there is nothing to plot: ask for some observables")
    axes = _axes(ax, len(values) if panels else 1)
    shown = {text: (names or {}).get(text) or labels.observable(text) for text in values}
    for panel, texts in zip(axes, [[text] for text in values] if panels else [list(values)], strict=True):
        curves = [(*part, errors[text]) for text in texts for part in _parts(text, values[text])]
        _draw(panel, x, curves)
        if len(texts) == 1:
            panel.set_ylabel(shown[texts[0]])
        if ax is not None or panel.get_subplotspec().is_last_row() or panel is axes[-1]:
            panel.set_xlabel(xlabel)
            panel.tick_params(labelbottom=True)
        if not panels or len(curves) > 1:
            banded = any(np.isfinite(error).any() for *_, error in curves)
            panel.legend(title="bands: estimated error" if banded else None)
    if warning:
        axes[0].set_title(warning, color=_WARNING_COLOUR)
    return axes if panels else axes[0]


def _axes(given: Any, count: int) -> np.ndarray:
    if given is not None:
        if len(axes := np.ravel(given)) != count:
            raise ValueError(
                f"ax must hold one Matplotlib axes for each of {count} panel(s), got {len(axes)}"
            )
        return axes
    if count > MOST_PANELS:
        raise ValueError(f"{count} panels are beyond the limit of {MOST_PANELS}; leave out panels=True")
    import matplotlib.pyplot as plt

    columns = min(ceil(count / _MOST_IN_A_COLUMN), 4)
    rows = ceil(count / columns)
    size = (3.0 + 3.2 * columns, 0.8 + 1.7 * rows) if count > 1 else None
    grid = plt.subplots(rows, columns, sharex=True, squeeze=False, figsize=size, layout="constrained")[1]
    for spare in grid.ravel()[count:]:
        spare.remove()
    return grid.ravel()[:count]


def _parts(text: str, values: np.ndarray) -> list[tuple[str, np.ndarray]]:
    if np.iscomplexobj(values):
        return [(f"Re({text})", values.real), (f"Im({text})", values.imag)]
    return [(text, values)]


def _draw(ax: Any, x: np.ndarray, curves: list[tuple[str, np.ndarray, np.ndarray]]) -> None:
    for index, (label, y, error) in enumerate(curves):
        style = ("-", "--", ":", "-.")[index // 10 % 4]  # colours repeat after ten
        (line,) = ax.plot(x, y, style, marker="o" if len(y) < 12 else "", label=label)
        ax.fill_between(x, y - error, y + error, color=line.get_color(), alpha=0.25, lw=0)
