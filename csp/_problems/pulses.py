"""Coefficients that change in time."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from csp._support import checks as check
from csp._support.public import public


@public
@dataclass(frozen=True, eq=False)
class Pulse:
    """A real or complex value that is linear between its points, and constant outside them.

    A repeated time is a jump: `Pulse([0, 1, 1], [2, 2, 0])` is 2 before t = 1, and 0 from then on.
    """

    times: Any
    values: Any

    def __post_init__(self) -> None:
        times = check.real_array("a pulse's times", self.times, 1)
        values = check.array("a pulse's values", self.values, 1)
        if len(times) != len(values) or not len(times):
            raise ValueError(
                f"a pulse needs one value for each time, and at least one; "
                f"got {len(times)} times and {len(values)} values"
            )
        if len(falls := np.flatnonzero(np.diff(times) < 0)):
            before, after = times[falls[0] : falls[0] + 2]
            raise ValueError(f"a pulse's times must be sorted, but {before:g} is followed by {after:g}")
        if len(thrice := times[2:][times[2:] == times[:-2]]):
            raise ValueError(f"a pulse's times hold {thrice[0]:g} three times; a jump needs it twice")
        check.store(self, times=times, values=values if values.imag.any() else values.real)

    def __call__(self, t: Any) -> Any:
        return np.interp(t, self.times, self.values)


def require_constant(name: str, given: Any) -> None:
    if any(map(callable, given if isinstance(given, list | tuple) else [given])):
        raise ValueError(
            f"{name} cannot change in time; only drive, detuning and pump take a Pulse or a function"
        )


class Schedule:
    """One coefficient of a model: for each mode a number, a Pulse or a function of t."""

    def __init__(self, name: str, given: Any, modes: int, real: bool) -> None:
        self.name, self.real = name, real
        self._check: Callable[..., np.ndarray] = check.real_array if real else check.array
        self.varying: dict[int, tuple[Callable, list[int]]] = {}  # by id: a function, and its modes
        listed = isinstance(given, list | tuple) or getattr(given, "dtype", None) == np.dtype(object)
        entries = [given] * modes if callable(given) else list(given) if listed else []
        for mode, entry in enumerate(entries):
            if callable(entry):
                self.varying.setdefault(id(entry), (entry, []))[1].append(mode)
        numbers = [0 if callable(entry) else entry for entry in entries] if self.varying else given
        self.constant = check.per_mode(name, self._check(name, numbers), modes)
        self.given = tuple(entries) if self.varying else self.constant
        for pulse in self.pulses:
            self._check(name, pulse.values)

    @property
    def pulses(self) -> list[Pulse]:
        return [function for function, _ in self.varying.values() if isinstance(function, Pulse)]

    @property
    def has_function(self) -> bool:
        """Whether it holds a function other than a Pulse, whose corners nobody knows."""
        return len(self.pulses) < len(self.varying)

    @property
    def used(self) -> np.ndarray:
        """For each mode, whether the coefficient can differ from zero."""
        used = self.constant != 0
        for function, modes in self.varying.values():
            used[modes] = function.values.any() if isinstance(function, Pulse) else True
        return used

    def at(self, t: float) -> np.ndarray:
        if not self.varying:
            return self.constant
        values = self.constant.copy()
        for function, modes in self.varying.values():
            values[modes] = function(t) if isinstance(function, Pulse) else self._call(function, float(t))
        return values

    def _call(self, function: Callable, t: float) -> np.ndarray:
        try:
            value = function(t)
        except TypeError as error:
            raise ValueError(
                f"{self.name} must be a function of t alone, but calling {reprlib.repr(function)} "
                f"at t = {t:g} failed: {error}"
            ) from error
        # A comparison such as t < 1 is a fair way to write a step.
        value = float(value) if isinstance(value, bool | np.bool_) else value
        return self._check(f"{self.name} at t = {t:g}", value, 0)
