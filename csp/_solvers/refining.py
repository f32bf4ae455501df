"""Refine any solver, pass by pass, until its values meet `rtol` and `atol`.

A solver's own estimates follow from a distance between states, and are often a hundred times too large. So
from the second pass on, the change of each value since an earlier pass takes their place.
"""

from dataclasses import replace
from math import ceil, log

import numpy as np

from csp._interface.accuracy import envelope
from csp._interface.hamiltonians import EmptySpaceError
from csp._interface.reach import require_narrow
from csp._interface.solver import Settings, Timeline, TooLargeError, is_mixed, memory
from csp._solvers import costs, registry
from csp._solvers.reading import Reading, Request, read

_LOOSEST, _FIRST_OF_RTOL, _TIGHTEST = 0.06, 10.0, 1e-12
_LEAST_GAIN, _MOST_GAIN = 3.0, 300.0  # of the distance, from one pass to the next
_LOST = 0.5  # a pass at this distance has no use, and is abandoned
_GROWTH = 8  # of a pass's cost over that of the one before, unless one more level is already more
_MOST_PASSES = 12  # that give values
# The share of its own estimate that a value keeps. With loss, a slow leak can hide in both passes.
_KEPT_PURE, _KEPT_MIXED = 0.02, 0.1


def refined(name: str, request: Request, settings: Settings) -> Reading:
    """The first pass that meets the request, or else the best. A size that the user fixed stays fixed."""
    if request.accuracy is None:
        return read(name, request, settings)
    climb = ladder(name, request, settings, chosen=False)
    climb.within(costs.MOST_WORK)
    return climb.result()


def ladder(name: str, request: Request, settings: Settings, chosen: bool) -> "Ladder":
    """If the solver was `chosen` for the user, another can take over, so a failing pass is abandoned."""
    solver = registry.find(name)
    if solver.reads_accuracy and request.tolerance and "tolerance" in solver.settings:
        settings = settings | {"tolerance": request.tolerance}
    if solver.reads_accuracy or "cutoff" in settings:
        return Ladder(name, request, settings, chosen)
    if "tolerance" in solver.settings:
        return (_Cutoffs if "cutoff" in solver.settings else _Tolerances)(name, request, settings, chosen)
    return (_Settings if solver.refine else Ladder)(name, request, settings, chosen)


class Ladder:
    """The passes of one solver on one request. This one has a single rung."""

    def __init__(self, name: str, request: Request, settings: Settings, chosen: bool) -> None:
        self.name, self.request, self.chosen = name, request, chosen
        self.passes: list[Reading] = []
        self.best: Reading | None = None
        self.refusal: TooLargeError | None = None
        self.excess = np.inf
        self.settings: Settings | None = self._first(settings)  # of the next pass, if there is one

    def within(self, work: float) -> None:
        """Go on until the request is met, or the passes that are still needed would cost more than this."""
        counts = "max_work" in registry.find(self.name).settings  # then it stops itself, and can start again
        while self.settings is not None and self.excess > 1 and self.projected_work() <= work:
            try:
                with memory.exhaustion_refused(self.name):
                    self._take(self._read(({"max_work": work} if counts else {}) | self.settings))
                following = self._next(self.settings) if len(self.passes) < _MOST_PASSES else None
            except TooLargeError as error:
                self.refusal, following = error, None
            if (
                counts
                and work < costs.MOST_WORK
                and (not self.best or self.best.diagnostics[-1]["cut_short"])
            ):
                return
            self.settings = following

    def projected_work(self) -> float:
        return 0.0

    def result(self) -> Reading:
        if self.best is None:
            raise self.refusal or TooLargeError(f"{self.name} would take too long on this problem")
        return self.best

    def _first(self, settings: Settings) -> Settings:
        return settings

    def _next(self, settings: Settings) -> Settings | None:
        return None

    def _read(self, settings: Settings) -> Reading | None:
        return read(self.name, self.request, settings)

    def _take(self, reading: Reading | None) -> None:
        if reading is None:
            return
        coarser = [each for each in self.passes if self._is_finer(reading, each)]
        self.passes.append(replace(reading, snapshots=[]))
        reading = compared(reading, coarser[-1], self.request) if coarser else reading
        if (excess := reading.excess) <= self.excess:
            self.best, self.excess = reading, excess

    def _is_finer(self, reading: Reading, other: Reading) -> bool:
        return reading.distance <= other.distance / 2

    def _gain(self) -> float:
        """By which the distance should fall next. A first estimate is too cautious to go by."""
        wanted = self.excess if len(self.passes) > 1 else self.excess / 10
        return float(np.clip(1.5 * wanted, _LEAST_GAIN, _MOST_GAIN))


class _Tolerances(Ladder):
    def _first(self, settings: Settings) -> Settings:
        accuracy = self.request.accuracy
        first = min(_LOOSEST, _FIRST_OF_RTOL * accuracy.first_aim) if accuracy else 1
        return settings | {"tolerance": max(min(first, self.request.tolerance or 1), _TIGHTEST)}

    def _read(self, settings: Settings) -> Reading | None:
        abandons = (
            self.chosen and self.name != "gaussian"
        )  # whose one run is the last resort of a large problem
        return _without_verdict(
            read(self.name, self.request, settings, 2 * settings["tolerance"] if abandons else np.inf)
        )

    def _next(self, settings: Settings) -> Settings | None:
        """Only if the solver did what it was asked, and did better than before."""
        distance = self.passes[-1].distance
        stalled = len(self.passes) > 1 and not self._is_finer(*self.passes[:-3:-1])
        if stalled or not _TIGHTEST < distance <= 1.5 * settings["tolerance"]:
            return None
        return settings | {"tolerance": max(distance / self._gain(), _TIGHTEST)}


class _Settings(Ladder):
    """By the solver's own rule for finer settings, and with finer time steps."""

    def _is_finer(self, reading: Reading, other: Reading) -> bool:
        return True

    def _next(self, settings: Settings) -> Settings | None:
        if isinstance(task := self.request.task, Timeline):
            self.request = replace(self.request, task=replace(task, tolerance=task.tolerance / _LEAST_GAIN))
        finer = registry.find(self.name).refine
        return finer(settings) if finer and len(self.passes) < 4 else None

    def _read(self, settings: Settings) -> Reading | None:
        return _without_verdict(read(self.name, self.request, settings))


class _Cutoffs(Ladder):
    """The distance falls about exponentially with the cutoff, once it falls at all."""

    def _first(self, settings: Settings) -> Settings:
        self.cost = costs.FockCost(self.name, self.request.task, self.request.state, settings)
        self.distances: dict[int, float] = {}
        return {key: settings[key] for key in settings if key != "tolerance"} | {"cutoff": self.cost.first}

    def _read(self, settings: Settings) -> Reading | None:
        require_narrow(self.request.task, self.name)
        try:
            reading = read(self.name, self.request, settings, give_up=_LOST)
        except EmptySpaceError:
            return None
        if len(reading.values) < len(self.request.task.times) or reading.distance >= _LOST:
            self.best = self.best if self.passes else _without_verdict(reading)
            return None
        self.distances[settings["cutoff"]] = max(reading.distance, 1e-300)
        return _without_verdict(reading)

    def _levels_needed(self, cutoff: int) -> int:
        if len(self.distances) < 2:
            return max(2, cutoff // 4) if self.distances else max(2, cutoff // 2)
        (low, before), (high, last) = list(self.distances.items())[-2:]
        rate = max(log(before / last) / (high - low), 1e-3)
        return min(ceil(log(self._gain()) / rate), max(3, 2 * cutoff // 3))

    def _next(self, settings: Settings) -> Settings | None:
        cutoff, found = settings["cutoff"], list(self.distances.values())
        if len(found) > 2 and found[-1] > 0.8 * found[-3]:  # rounding, or the integrator, sets the distance
            return None
        step = self._levels_needed(cutoff)
        while step > 1 and self.cost(cutoff + step) > _GROWTH * self.cost(cutoff):
            step -= 1
        return settings | {"cutoff": cutoff + step} if cutoff + step <= costs.MOST_CUTOFF else None

    def projected_work(self) -> float:
        """After a pass that lost the state, one more level is not enough."""
        assert self.settings is not None
        return self.cost(self.settings["cutoff"] + (not self.distances and self.best is not None))


def _without_verdict(reading: Reading) -> Reading:
    """Without the solver's warnings about a tolerance or a size that we chose."""
    kept = [text for text in reading.warnings if "tolerance" not in text and "not converged" not in text]
    return replace(reading, warnings=kept)


def compared(fine: Reading, coarse: Reading, request: Request) -> Reading:
    """With the change between the passes as the estimate, where that is the smaller."""
    if fine.values.shape != coarse.values.shape:
        return fine
    change = envelope(abs(fine.values - coarse.values))
    if np.isnan(fine.errors).all():
        return replace(fine, errors=change)
    kept = _KEPT_MIXED if is_mixed(request.task, request.state) else _KEPT_PURE
    ratio = min(fine.distance / max(coarse.distance, 1e-300), 0.5) if fine.distance < np.inf else 0.5
    return replace(fine, errors=np.fmin(fine.errors, max(0.3, 2 * ratio) * change + kept * fine.errors))
