"""The results of `steady_state`, `decay_rates`, `spectrum` and `correlation`. Every error is an estimate."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from csp._interface.accuracy import Accuracy
from csp._solvers.plotting import plot_curves
from csp._support.public import public

_MOST_LINES = 12


@dataclass(frozen=True, eq=False, repr=False)
class _Answer:
    solver: str
    rtol: float
    atol: float | None
    tolerance_met: bool
    diagnostics: dict[str, float]  # the solver's own figures, such as the `states` in its basis

    def _printed(self, subject: str, lines: list[str]) -> str:
        if len(lines) > _MOST_LINES + 1:
            lines = [*lines[:_MOST_LINES], f"and {len(lines) - _MOST_LINES} more"]
        states = f", in {self.diagnostics['states']:.0f} states" if "states" in self.diagnostics else ""
        verdict = f"{Accuracy(self.rtol, self.atol)}: {'met' if self.tolerance_met else 'NOT MET'}"
        return "\n  ".join([f"{subject} by {self.solver}{states}", verdict, *lines])

    def _plot(self, x: np.ndarray, xlabel: str, name: str, label: str, curve: Any, ax: Any) -> Any:
        order = np.argsort(x, kind="stable")
        values, errors = ({name: each[order]} for each in (curve.values, curve.errors))
        warning = "" if self.tolerance_met else f"{Accuracy(self.rtol, self.atol)} not met"
        return plot_curves(x[order], values, errors, xlabel, ax=ax, warning=warning, names={name: label})


@public
@dataclass(frozen=True, eq=False, repr=False)
class SteadyState(_Answer):
    """`expect[text]` is an observable's value, and `errors[text]` its estimated error."""

    expect: dict[str, Any]
    errors: dict[str, float]
    state: Any

    def to_pandas(self) -> Any:
        """One row for each observable."""
        columns = {"value": list(self.expect.values()), "error_estimate": list(self.errors.values())}
        return _table(columns, "observable", list(self.expect))

    def __repr__(self) -> str:
        lines = [f"{text} = {_with_error(value, self.errors[text])}" for text, value in self.expect.items()]
        return self._printed("Steady state", lines)


@public
@dataclass(frozen=True, eq=False, repr=False)
class DecayRates(_Answer):
    """For each eigenvalue, `values` has -Re, `frequencies` has |Im|, and `errors` is for both."""

    values: np.ndarray
    frequencies: np.ndarray
    errors: np.ndarray

    def to_pandas(self) -> Any:
        """One row for each rate, the slowest first."""
        columns = {"rate": self.values, "frequency": self.frequencies, "error_estimate": self.errors}
        return _table(columns, "index", np.arange(len(self.values)))

    def __repr__(self) -> str:
        rows = zip(self.values, self.errors, self.frequencies, strict=True)
        lines = [f"{_with_error(rate, error)} at frequency {turn:.6g}" for rate, error, turn in rows]
        return self._printed("Decay rates", lines)


@public
@dataclass(frozen=True, eq=False, repr=False)
class Spectrum(_Answer):
    """`values` is the incoherent part. The rest is a line at zero, 2 pi `coherent` delta(frequency)."""

    operator: str
    frequencies: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    coherent: float

    def to_pandas(self) -> Any:
        """One row for each frequency."""
        return _table({"spectrum": self.values, "error_estimate": self.errors}, "frequency", self.frequencies)

    def plot(self, ax: Any = None) -> Any:
        """With the estimated error as a band. Returns the Matplotlib axes."""
        return self._plot(self.frequencies, r"frequency $\omega$", self.operator, r"$S(\omega)$", self, ax)

    def __repr__(self) -> str:
        top = int(np.nan_to_num(self.values).argmax())
        lines = [
            _span(self.frequencies, "frequencies"),
            f"largest: {_with_error(self.values[top], self.errors[top])} at {self.frequencies[top]:.6g}",
            f"coherent: {self.coherent:.6g}",
        ]
        return self._printed(f"Spectrum of {self.operator}", lines)


@public
@dataclass(frozen=True, eq=False, repr=False)
class Correlation(_Answer):
    """`values` is complex for g1, and real for g2."""

    kind: str
    delays: np.ndarray
    values: np.ndarray
    errors: np.ndarray

    def to_pandas(self) -> Any:
        """One row for each delay."""
        return _table({self.kind: self.values, "error_estimate": self.errors}, "delay", self.delays)

    def plot(self, ax: Any = None) -> Any:
        """With the estimated error as a band. Returns the Matplotlib axes."""
        label = rf"$g^{{({1 if np.iscomplexobj(self.values) else 2})}}(\tau)$"
        return self._plot(self.delays, r"delay $\tau$", self.kind, label, self, ax)

    def __repr__(self) -> str:
        ends = dict.fromkeys([self.delays.argmin(), self.delays.argmax()])
        lines = [f"at {self.delays[k]:g}: {_with_error(self.values[k], self.errors[k])}" for k in ends]
        return self._printed(f"Correlation {self.kind}", [_span(self.delays, "delays"), *lines])


def _with_error(value: complex, error: float) -> str:
    return f"{value:.7g}" + ("" if np.isnan(value) or np.isnan(error) else f" +- {error:.1e} (estimated)")


def _span(points: np.ndarray, name: str) -> str:
    return f"{len(points)} {name} from {points.min():g} to {points.max():g}"


def _table(columns: dict[str, Any], name: str, index: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(columns, index=pd.Index(index, name=name))
