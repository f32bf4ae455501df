"""The words on an experiment's plots: what its file gives under `plot`, and else what a paper would print."""

import json
import re

import pandas as pd
from matplotlib.mathtext import MathTextParser

from csp._support import labels

_DEFAULTS = {
    "time": "time $t$",
    "site": "site $j$",
    "frequency": r"frequency $\omega$",
    "delay": r"delay $\tau$",
    "decay_rates": "decay rate",
    "lifetime": "lifetime, 1/rate",
    "spectrum": r"$S(\omega)$",
}


class Names:
    """An axis goes by the name of what it shows: an observable, a swept key's path, `time` and so on."""

    def __init__(self, runs: pd.DataFrame) -> None:
        plot, problems = (
            runs.attrs.get("plot", {}),
            [json.loads(text) for text in runs["problem"].unique()[:50]],
        )
        self.title = _as_typed(plot["title"]) if "title" in plot else labels.plain(runs["experiment"].iloc[0])
        self.time = "step" if "circuit" in problems[0] else "time"
        self._axes: dict[str, dict[str, str]] = plot.get("axes", {})
        self._defaults = _DEFAULTS | {path: labels.swept(path) for point in runs["point"] for path in point}
        self._paths = {path.removeprefix("model."): path for point in runs["point"] for path in point}
        self._defaults["time"] = "step" if self.time == "step" else _DEFAULTS["time"]
        self._modes = max(problem.get("model", problem).get("modes", 2) for problem in problems)
        solvers = {run.run.removeprefix(f"{run.case}: ") for run in runs.itertuples()}
        self._only_solver = solvers.pop() if len(solvers) == 1 else None

    def define(self, name: str, label: str, like: str = "") -> str:
        """Add an axis with this default label. It takes what the file gives for the axis `like`."""
        self._defaults[name] = label
        self._axes = {name: self._axes.get(like, {})} | self._axes
        return name

    def label(self, name: str) -> str:
        part, given = self._given(name)
        default = self._defaults.get(name) or labels.observable(name, self._modes)
        label = part + _as_typed(given["label"]) if "label" in given else default
        return f"{label} ({_as_typed(given['unit'])})" if given.get("unit") else label

    def scale(self, name: str) -> str | None:
        return self._given(name)[1].get("scale")

    def _given(self, name: str) -> tuple[str, dict[str, str]]:
        """The real and imaginary part of an observable share what is given for it."""
        if name not in self._axes and (part := re.fullmatch(r"(Re|Im)\((.*)\)", name)):
            return f"{part[1]} ", self._axes.get(part[2], {})
        return "", self._axes.get(name, {})

    def run(self, name: str, longest: int = 110) -> str:
        """The name of a run or a curve, in the words of the axes. A lone solver goes without saying."""
        if self._only_solver is not None:
            name = re.sub(rf"(^|: ){re.escape(self._only_solver)}($|(?=, ))", "", name).removeprefix(", ")
        return re.sub(r"(?:^|(?<=, ))([^=,]+)=(\[[^=]*\]|[^,:]*)", self._setting, labels.plain(name, longest))

    def _setting(self, found: re.Match) -> str:
        if (path := self._paths.get(found[1])) is None:
            return found[0]
        given = self._axes.get(path, {})
        label = _as_typed(given["label"]) if "label" in given else self._defaults[path]
        return f"{label} = {found[2]} {_as_typed(given.get('unit', ''))}".rstrip()


def _as_typed(text: str) -> str:
    """Between two dollars stands a formula, if Matplotlib can read it. All else is plain text."""
    text = " ".join(text.split())
    if text.count("$") % 2 == 0:
        try:
            MathTextParser("path").parse(text or " ")
        except (ValueError, RecursionError):
            pass
        else:
            return text
    return labels.plain(text, 200)
