"""The course of every trajectory: where it is read, and the steps between."""

from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from csp._methods.dyads.tables import Moves
from csp._problems.timeline import Timeline
from csp._support import memory
from csp._support.errors import TooLargeError

_MOST_STEPS = 5e6
_LEAST_STEPS = 4  # with 2, the coarse run's drifts would be as long as the fine run's
_PULSE_TOLERANCE = 1e-5
_READINGS = 32  # in each of a steady state's two windows


@dataclass(frozen=True)
class Course:
    """At stops[i] the observables are added to slots[i], unless that is -1. `steps` lie between the stops."""

    stops: np.ndarray
    slots: np.ndarray
    steps: np.ndarray  # even numbers, so that a coarse run can take half as many
    timeline: Timeline | None = None  # for coefficients that change in time
    frequency: float = 0.0  # which all modes share, and which is not in the equation

    @classmethod
    def through(cls, timeline: Timeline, frequency: float) -> "Course":
        """A slot for each output time."""
        stops = timeline.stops(_PULSE_TOLERANCE)
        slots = np.where(np.isin(stops, timeline.times), np.searchsorted(timeline.times, stops), -1)
        course = cls(stops, slots, np.zeros(0), timeline if timeline.equation.varies else None, frequency)
        return course.with_step(timeline.max_step or np.inf)

    @classmethod
    def averaging(cls, settling: float) -> "Course":
        """Settle, then average over two windows that each last as long again."""
        stops = np.append(0, np.linspace(settling, 3 * settling, 2 * _READINGS))
        return cls(stops, np.repeat([-1, 0, 1], [1, _READINGS, _READINGS]), np.zeros(0)).with_step(np.inf)

    def with_step(self, longest: float) -> "Course":
        """With no step longer than this, or than before."""
        least = self.steps if len(self.steps) else _LEAST_STEPS
        steps = np.maximum(2 * np.ceil(np.diff(self.stops) / (2 * longest)), least)
        if not steps.sum() <= _MOST_STEPS:
            raise TooLargeError(
                f"positive_p would need {steps.sum():.2g} steps for each trajectory, beyond its limit of "
                f"{_MOST_STEPS:.0e}; ask for a shorter time, or write the model in a rotating frame"
            )
        return replace(self, steps=steps.astype(int))

    def refined(self, factor: float) -> "Course":
        return replace(self, steps=2 * np.ceil(self.steps * factor / 2)).with_step(np.inf)

    @property
    def step(self) -> float:
        return float((np.diff(self.stops) / self.steps).max(initial=0.0))

    @property
    def readings(self) -> np.ndarray:
        """How many go into each slot."""
        return np.bincount(self.slots[self.slots >= 0])

    def moves(self, coarse: bool = False) -> Moves:
        """Between two stops: half a drift, then kicks and drifts in turn, and half a drift to a reading."""
        steps = self.steps // 2 if coarse else self.steps
        lengths = np.diff(self.stops)
        ends = np.append(0, np.cumsum(steps + 1))  # the move that arrives at each stop
        kicks = np.append(0.0, np.repeat(lengths / steps, steps + 1))
        spans = kicks.copy()
        spans[ends] /= 2
        spans[ends[:-1] + 1] /= 2
        kicks[ends] = 0
        slots, turns = np.full(len(spans), -1), np.ones(len(spans), complex)
        slots[ends] = self.slots
        read = self.slots >= 0
        turns[ends[read]] = np.exp(-1j * self.frequency * np.diff(self.stops[read], prepend=self.stops[0]))
        return Moves(spans, kicks, slots, turns, self._signals(spans, ends), 2 if coarse else 1)

    def _signals(self, spans: np.ndarray, ends: np.ndarray) -> np.ndarray:
        if self.timeline is None:
            return Moves().signals
        signals: Any = self.timeline.equation.signals
        shape = len(spans), 3, len(signals(self.stops[0]))
        memory.require(8.0 * np.prod(shape), "the coefficients at every step", "ask for a shorter time")
        found = np.zeros(shape)
        for (start, end), (before, last) in zip(pairwise(self.stops), pairwise(ends), strict=True):
            inside, own = self.timeline.inside(start, end), slice(before + 1, last + 1)
            nodes = start + np.append(0, np.cumsum(np.repeat(spans[own] / 2, 2)))
            values = np.array([signals(inside(t)) for t in nodes.tolist()])
            found[own] = np.stack([values[:-1:2], values[1::2], values[2::2]], axis=1)
        return found
