"""The result of `evolve`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from csp._solvers.plotting import plot_curves
from csp._support.public import public


@public
@dataclass(frozen=True, eq=False, repr=False)
class Evolution:
    """Values at each of `times`, and what is known about their errors.

    `expect[text]` holds an observable's values, and `errors[text]` their estimated errors (nan where the
    solver gives no estimate). `error_bounds` is proven: the distance, at each time, from the exact result of
    the steps that were taken. `step_errors` is estimated: the distance of that from true evolution. Either is
    None where the solver has no such figure. A distance is the 2-norm for pure states, and the trace distance
    for mixtures. Once a solver has lost the state, all these are nan, and `state` is the last one reached.
    """

    solver: str
    times: np.ndarray
    expect: dict[str, np.ndarray]
    errors: dict[str, np.ndarray]
    state: Any
    states: list[Any] | None
    error_bounds: np.ndarray | None
    step_errors: np.ndarray | None
    tolerance: float | None
    tolerance_met: bool | None
    diagnostics: dict[str, float]  # the solver's own figures at the last time
    rtol: float | None = None
    atol: float | None = None

    @property
    def error_bound(self) -> float | None:
        """The largest of `error_bounds`."""
        return None if self.error_bounds is None else float(np.nanmax(self.error_bounds))

    @property
    def step_error(self) -> float | None:
        """The largest of `step_errors`."""
        return None if self.step_errors is None else float(np.nanmax(self.step_errors))

    @property
    def _asked(self) -> str:
        asked = {"rtol": self.rtol, "atol": self.atol, "tolerance": self.tolerance}
        return " and ".join(f"{name} {value:g}" for name, value in asked.items() if value)

    def to_pandas(self) -> Any:
        """One row for each time: each observable with its estimated error, then the state's two errors."""
        import pandas as pd

        columns: dict[str, Any] = {}
        for text, values in self.expect.items():
            columns |= {text: values, f"{text} error_estimate": self.errors[text]}
        of_state = {"error_bound": self.error_bounds, "step_error": self.step_errors}
        columns |= {name: values for name, values in of_state.items() if values is not None}
        return pd.DataFrame(columns, index=pd.Index(self.times, name="time"))

    def plot(self, ax: Any = None, panels: bool = False) -> Any:
        """Each observable against time, with its estimated error as a band. Returns the Matplotlib axes.

        With `panels`, each observable has its own panel, and the axes are an array.
        """
        warning = f"{self._asked} not met" if self.tolerance_met is False else ""
        return plot_curves(
            self.times, self.expect, self.errors, "time", ax=ax, panels=panels, warning=warning
        )

    def __repr__(self) -> str:
        first, last = self.times[[0, -1]]
        lines = [f"Evolution by {self.solver}: {len(self.times)} times from {first:g} to {last:g}"]
        if self.error_bound is not None:
            lines.append(f"  error bound (proven):    {self.error_bound:.1e}")
        if self.step_error is not None:
            lines.append(f"  step error (estimated):  {self.step_error:.1e}")
        if "error_estimate" in self.diagnostics:
            lines.append(f"  last distance (estimated): {self.diagnostics['error_estimate']:.1e}")
        if self.tolerance_met is not None:
            lines.append(f"  {self._asked}: {'met' if self.tolerance_met else 'NOT MET'}")
        for text, values in list(self.expect.items())[:12]:
            error = self.errors[text][-1]
            estimate = "" if np.isnan(error) else f" +- {error:.1e} (estimated)"
            lines.append(f"  {text} at the end: {values[-1]:.6g}{estimate}")
        if len(self.expect) > 12:
            lines.append(f"  and {len(self.expect) - 12} more observables")
        return "\n".join(lines)
