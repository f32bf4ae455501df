"""The one driver of SciPy's integrators, and how finely any integrator must resolve a dim state."""

import gc
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from scipy.integrate import DOP853, OdeSolver

from csp._interface.solver import Timeline

Rate = Callable[[float, np.ndarray], np.ndarray]

_GARBAGE = 200e6  # bytes. SciPy's solver refers to itself, and holds its 20 vectors until a collection
_SAMPLES = 50


class Step(NamedTuple):
    t: float
    duration: float
    y: np.ndarray


class Integrator:
    """It goes on with the step length that it had reached, so a stop costs little."""

    def __init__(
        self,
        name: str,
        max_step: float | None = None,
        method: type[OdeSolver] = DOP853,
        length: float | None = None,
    ) -> None:
        self.name, self.max_step, self.method = name, max_step or np.inf, method
        self.length = length  # of the next step; if None, SciPy chooses
        self._garbage = 0

    def steps(self, rate: Rate, start: float, end: float, y: np.ndarray, **tolerances: Any) -> Iterator[Step]:
        """`tolerances` are SciPy's rtol and atol."""
        if self._garbage > _GARBAGE:
            gc.collect()
            self._garbage = 0
        self._garbage += 20 * y.nbytes
        first = self.length and min(self.length, abs(end - start))
        path = self.method(rate, start, y, end, max_step=self.max_step, first_step=first, **tolerances)
        taken = 0
        while path.status == "running":
            with np.errstate(over="ignore", invalid="ignore"):  # a step that is too long is taken again
                failure = path.step()
            if failure:
                raise ValueError(f"{self.name}: the integrator stopped at t = {path.t:g}: {failure}")
            taken += 1
            if path.status == "running":
                self.length = 1.1 * path.step_size
            elif taken == 1:  # one step was enough, so the next may be longer
                self.length = max(self.length or 0, 2 * path.step_size)
            yield Step(path.t, path.step_size, path.y)

    def follow(
        self, timeline: Timeline, rate: Rate, y: np.ndarray, tolerance: float | None = None, **tolerances: Any
    ) -> Iterator[Step]:
        """Every step of a timeline. Each of its times ends one."""
        for start, end in pairwise(timeline.stops(tolerance)):
            for step in self.steps(between(timeline, rate, start, end), start, end, y, **tolerances):
                yield step
            y = step.y


def between(timeline: Timeline, rate: Rate, start: float, end: float) -> Rate:
    """The rate between two stops, at either of which a coefficient may jump."""
    if not timeline.equation.varies:
        return rate
    inside = timeline.inside(start, end)
    return lambda t, y: rate(inside(t), y)


def dim_floor(timeline: Timeline, photons: float, floor: float) -> float:
    """An absolute tolerance of `floor`, lowered so that a dim state keeps the digits of its photon pairs.

    The state starts with `photons`. A drive adds about its strength over the fastest rate, squared.
    """
    equation, (start, end) = timeline.equation, timeline.times[[0, -1]]
    if photons > 0.01 or start == end:
        return floor
    times = np.linspace(start, end, _SAMPLES if equation.varies else 1)
    peaks = np.max([abs(equation.signals(t)) for t in times], axis=0)
    adding, fastest = 0.0, 1 / (end - start)
    for terms in equation.terms:
        size = abs(terms.values * peaks[terms.signals]).max(initial=0)
        if all(q == 0 for _, q in terms.powers) and terms.powers:
            adding = max(adding, size)
        elif terms.powers:
            fastest = max(fastest, size)
    fastest = max([fastest, *(rate * peaks[signal] for _, rate, signal in equation.jumps)])
    photons = max(photons, (adding / fastest) ** 2)
    if not photons:
        return floor
    # An amplitude that a symmetry cancels is left with the rounding of its neighbours.
    return min(floor, max(floor * (100 * photons) ** 2, 1e-15 * np.sqrt(photons)))
