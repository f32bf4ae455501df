"""Find the times at which a coefficient is not smooth. No solver's step may cross one.

A step samples a coefficient at a few places. Two runs with different steps can both miss a jump, or a spike,
in the same way; so these are looked for beforehand, and by other means.
"""

from collections.abc import Iterator

import numpy as np

from csp._problems.pulses import Pulse, Schedule

_FEW_SAMPLES = 12  # so few are all corners
_DEGREE = 5
_ROUGH = 1e-6  # a fourth difference, as a share of the function's range
_CELLS, _MOST_CELLS = 500, 100_000
_SHARP = 8  # halvings that a smooth function does not need


def of_pulse(pulse: Pulse, start: float, end: float, tolerance: float) -> np.ndarray:
    """Samples between which the pulse is a polynomial, but for an area far below the tolerance."""
    first, last = np.searchsorted(pulse.times, [start, end])
    inside = slice(max(first - 1, 0), last + 1)
    times, values = pulse.times[inside], pulse.values[inside]
    if len(times) <= _FEW_SAMPLES:
        return times
    area = np.trapezoid(abs(values), times)  # a weak pulse needs its own digits
    allowed = 1e-3 * tolerance * min(1.0, area) / (times[-1] - times[0])
    jumps = np.flatnonzero(np.diff(times) == 0) + 1
    pieces = zip(np.split(times, jumps), np.split(values, jumps), strict=True)
    return np.concatenate([found for piece in pieces for found in _halved(*piece, allowed)])


def _halved(times: np.ndarray, values: np.ndarray, allowed: float) -> Iterator[np.ndarray]:
    if len(times) <= _FEW_SAMPLES:
        yield times
    elif _mean_misfit(times, values) <= allowed:
        yield times[[0, -1]]
    else:
        middle = len(times) // 2
        yield from _halved(times[: middle + 1], values[: middle + 1], allowed)
        yield from _halved(times[middle:], values[middle:], allowed)


def _mean_misfit(times: np.ndarray, values: np.ndarray) -> float:
    """The mean distance of the pulse from a polynomial."""
    x = 2 * (times - times[0]) / (times[-1] - times[0]) - 1
    powers = np.vander(x, _DEGREE + 1)
    factors = np.linalg.lstsq(powers, values)[0]
    at_samples = np.trapezoid(abs(powers @ factors - values), x)
    # The straight lines between samples make a ripple, most of which averages out.
    ripple = abs(np.polyval(factors, (x[1:] + x[:-1]) / 2) - (values[1:] + values[:-1]) / 2) @ np.diff(x)
    return float(at_samples + 0.1 * ripple) / 2


def of_function(schedule: Schedule, start: float, end: float, step: float, resolution: float) -> np.ndarray:
    """Its jumps, to the `resolution`, and its sharp bends. It is sampled at least four times in each `step`.

    A cell is halved while the fourth difference of its five samples is large.
    """
    count = int(np.clip(np.ceil((end - start) / step), _CELLS, _MOST_CELLS))
    shares = np.clip((np.arange(count + 2) - 0.381966) / count, 0, 1)  # off the round numbers
    edges = np.clip(start + (end - start) * shares, start, end)
    times = np.linspace(edges[:-1], edges[1:], 5, axis=1)
    values = schedule.sampled(times)
    threshold = _ROUGH * abs(values - values[0, 0]).max() + 1e-13 * abs(values).max()
    found, depth, rough = [], 0, _is_rough(values, threshold)
    while rough.any() and rough.sum() <= _MOST_CELLS:
        located = rough & (times[:, -1] - times[:, 0] < resolution)
        found.append(times[located, 2])
        times, values = _halves(schedule, times[rough & ~located], values[rough & ~located])
        depth, rough = depth + 1, _is_rough(values, threshold)
        if depth >= _SHARP:
            left, right = rough.reshape(2, -1)
            found.append(times[: len(left), -1][~left & ~right])
    return np.concatenate([[], *found])


def _is_rough(values: np.ndarray, threshold: float) -> np.ndarray:
    return abs(np.diff(values, 4, axis=1)).max(axis=(1, 2)) > threshold


def _halves(schedule: Schedule, times: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All left halves, and then all right halves."""
    between = (times[:, :-1] + times[:, 1:]) / 2
    times = np.insert(times, [1, 2, 3, 4], between, axis=1)
    values = np.insert(values, [1, 2, 3, 4], schedule.sampled(between), axis=1)
    return np.vstack([times[:, :5], times[:, 4:]]), np.vstack([values[:, :5], values[:, 4:]])
