"""Refine any solver until its values meet `rtol` and `atol`.

A solver's own estimates follow from a distance between states, and are often a hundred times too large. So
from the second pass on, the change of each value since the pass before takes their place.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from csp._interface.accuracy import envelope
from csp._interface.solver import Settings, Timeline, TooLargeError, is_mixed
from csp._solvers import registry
from csp._solvers.reading import Reading, Request, read

_LOOSEST, _FIRST_OF_RTOL = 0.03, 10.0
_LEAST_GAIN, _MOST_GAIN = 4.0, 300.0  # of the distance, from one pass to the next
_MOST_PASSES = 7
_TIGHTEST = 1e-12
# The share of its own estimate that a value keeps. With loss, a slow leak can hide in both passes.
_KEPT_PURE, _KEPT_MIXED = 0.02, 0.1


def refined(name: str, request: Request, settings: Settings, reader: Callable = read) -> Reading:
    """The first pass that meets the request, or else the best. A size that the user fixed stays fixed."""
    solver = registry.find(name)
    by_tolerance = "tolerance" in solver.settings and "cutoff" not in settings
    if request.tolerance and by_tolerance:
        settings = settings | {"tolerance": request.tolerance}
    if request.accuracy is None or solver.reads_accuracy:
        return reader(name, request, settings)
    if by_tolerance:
        first = min(_LOOSEST, _FIRST_OF_RTOL * (request.accuracy.rtol or request.accuracy.atol or 0))
        settings = settings | {"tolerance": max(min(first, request.tolerance or 1), _TIGHTEST)}
    passes = [reader(name, request, settings)]
    best = passes[0]
    while (excess := best.excess(request)) > 1 and len(passes) < _MOST_PASSES and "cutoff" not in settings:
        if by_tolerance and _gained(passes[-1], settings["tolerance"]):
            gain = np.clip(2 * excess if len(passes) > 1 else 0, _LEAST_GAIN, _MOST_GAIN)
            settings = settings | {"tolerance": max(passes[-1].distance / gain, _TIGHTEST)}
        elif not by_tolerance and solver.refine and len(passes) < 4:
            settings, request = solver.refine(settings), _with_finer_steps(request)
        else:
            break
        try:
            passes.append(reader(name, request, settings))
        except TooLargeError:
            break
        latest = compared(passes[-1], passes[-2], request)
        best = latest if latest.excess(request) <= excess else best
    if request.tolerance is None and "cutoff" not in settings:  # the tolerances were ours
        return replace(best, warnings=[text for text in best.warnings if "tolerance" not in text])
    return best


def _gained(reading: Reading, tolerance: float) -> bool:
    """Whether the solver did what it was asked, so that asking for more may help."""
    return _TIGHTEST < reading.distance <= 1.5 * tolerance


def _with_finer_steps(request: Request) -> Request:
    if not isinstance(request.task, Timeline):
        return request
    return replace(request, task=replace(request.task, tolerance=request.task.tolerance / _LEAST_GAIN))


def compared(fine: Reading, coarse: Reading, request: Request) -> Reading:
    """With the change between the passes as the estimate, where that is the smaller."""
    if fine.values.shape != coarse.values.shape:
        return fine
    change = envelope(abs(fine.values - coarse.values))
    if np.isnan(fine.errors).all():
        return replace(fine, errors=change)
    if not fine.distance <= coarse.distance / 2 < np.inf:
        return fine
    kept = _KEPT_MIXED if is_mixed(request.task, request.state) else _KEPT_PURE
    share = max(0.5, 2 * fine.distance / max(coarse.distance, 1e-300))
    return replace(fine, errors=np.fmin(fine.errors, share * change + kept * fine.errors))
