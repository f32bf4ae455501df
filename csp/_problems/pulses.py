"""Coefficients that change in time."""

import reprlib
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Number
from typing import Any

import numpy as np

from csp._support import checks as check
from csp._support.public import public


@public
@dataclass(frozen=True, eq=False)
class Pulse:
    """A real or complex value that is linear between its points, and constant outside them.

    A repeated time is a jump: `Pulse([0, 1, 1], [2, 2, 0])` is 2 before t = 1, and 0 from then on.
    Pulses add, to each other and to numbers, and can be multiplied by a number.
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

    def __add__(self, other: Any) -> "Pulse":
        if isinstance(other, Number):
            return Pulse(self.times, self.values + other)
        if not isinstance(other, Pulse):
            return NotImplemented
        times = np.union1d(self.times, other.times)
        before, after = self._before(times) + other._before(times), self(times) + other(times)
        kept = np.column_stack([before != after, np.ones(len(times), bool)]).ravel()
        return Pulse(np.repeat(times, 2)[kept], np.column_stack([before, after]).ravel()[kept])

    def _before(self, times: np.ndarray) -> np.ndarray:
        """The limits from the left."""
        first = np.minimum(np.searchsorted(self.times, times), len(self.times) - 1)
        return np.where(self.times[first] == times, self.values[first], self(times))

    def __mul__(self, factor: Any) -> "Pulse":
        return Pulse(self.times, self.values * factor) if isinstance(factor, Number) else NotImplemented

    def __truediv__(self, divisor: Any) -> "Pulse":
        return self * (1 / divisor)

    def __neg__(self) -> "Pulse":
        return self * -1

    def __sub__(self, other: Any) -> "Pulse":
        return self + -other

    def __rsub__(self, other: Any) -> "Pulse":
        return -self + other

    __radd__, __rmul__ = __add__, __mul__


_CHECKS: dict[str, Callable] = {"complex": check.array, "real": check.real_array, "rate": check.rates}


class Schedule:
    """A Pulse or a function of t in a model. It gives `width` values of a `kind`: complex, real or rate."""

    def __init__(self, name: str, function: Any, kind: str = "complex", width: int = 1) -> None:
        self.name, self.function, self.kind, self.width = name, function, kind, width
        self.is_pulse = isinstance(function, Pulse)
        self.is_complex = kind == "complex" and not (self.is_pulse and np.isrealobj(function.values))

    def at(self, t: float) -> list[complex]:
        try:
            value = self.function(float(t))
        except TypeError as error:
            raise ValueError(
                f"{self.name} must be a function of t alone, but calling {reprlib.repr(self.function)} "
                f"at t = {t:g} failed: {error}"
            ) from error
        plain = isinstance(value, float | int) or (self.is_complex and isinstance(value, complex))
        if plain and abs(value) < 1e300 and (self.kind != "rate" or value.real >= 0):
            return [complex(value)] * self.width
        return self._checked(value, f"{self.name} at t = {t:g}").astype(complex).tolist()

    def _checked(self, value: Any, name: str) -> np.ndarray:
        # A comparison such as t < 1 is a fair way to write a step.
        truths = value if isinstance(value, list | tuple) else [value]
        if any(np.asarray(truth).dtype == bool for truth in truths):
            value = np.multiply(value, 1.0)
        values = _CHECKS[self.kind](name, value)
        if self.width == 1 and values.size != 1:
            raise ValueError(f"{name} must be a single number, got shape {values.shape}")
        return check.per_mode(name, values, self.width)

    def sampled(self, times: np.ndarray) -> np.ndarray:
        """The values along a new last axis. For many modes, a few mixtures stand for them all."""
        mixtures = np.cos(np.outer(np.arange(self.width), np.arange(min(self.width, 8))))
        values = [self.at(t) if self.width <= 8 else self.at(t) @ mixtures for t in times.ravel().tolist()]
        return np.array(values).reshape(*times.shape, mixtures.shape[1])


class Schedules:
    """Gives each function in a model its signals, once, however many terms it multiplies."""

    def __init__(self) -> None:
        self.listed: list[Schedule] = []
        self._first: dict[tuple, int] = {}
        self._next = 2

    def signal(self, schedule: Schedule) -> int:
        """That of the real part of its first value."""
        key = id(schedule.function), schedule.kind, schedule.width
        if key not in self._first:
            if schedule.is_pulse:
                _CHECKS[schedule.kind](schedule.name, schedule.function.values)
            self.listed.append(schedule)
            self._first[key], self._next = self._next, self._next + 2 * schedule.width
        return self._first[key]
