"""The coefficients that change in time, as polynomials that a kernel can evaluate."""

import numpy as np

from csp._baselines.adaptive.records import Signals
from csp._interface.solver import Timeline, warn

_DEGREE = 9
_MISFIT = 1e-11  # of a signal's largest size, on average over the run
_MOST_PIECES = 200_000
_FEW_SAMPLES = 12
_CONSTANT = Signals(np.array([0.0, 1.0]), np.array([[[1.0], [0.0]]]))

_NODES = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
_TO_POWERS = np.linalg.inv(np.vander(_NODES))
_TO_CHEBYSHEV = np.linalg.inv(np.polynomial.chebyshev.chebvander(_NODES, _DEGREE))


def tabulated(timeline: Timeline, stops: np.ndarray) -> Signals:
    """Pulses are exact. Functions are fitted, on pieces that are halved until they fit."""
    schedules, start, end = timeline.equation.schedules, stops[0], stops[-1]
    if not schedules or start == end:
        return _CONSTANT if not schedules else _CONSTANT._replace(powers=_at(timeline, stops[:1])[..., None])
    samples = [schedule.function.times for schedule in schedules if schedule.is_pulse]
    edges = np.unique(np.concatenate([stops, *samples]).clip(start, end))
    if len(samples) == len(schedules):
        early, late = np.moveaxis(_at(timeline, _within(edges[:-1], edges[1:], np.array([-0.5, 0.5]))), 1, 0)
        return Signals(edges, np.stack([late - early, (late + early) / 2], axis=-1))
    count = min(np.ceil((end - start) / (timeline.max_step or np.inf)), _MOST_PIECES)
    return _fitted(timeline, np.union1d(edges, np.linspace(start, end, int(count) + 1)))


def oscillates(timeline: Timeline) -> bool:
    """Whether a coefficient may have a frequency of its own."""
    schedules = timeline.equation.schedules
    return any(not each.is_pulse or len(each.function.times) > _FEW_SAMPLES for each in schedules)


def _within(starts: np.ndarray, ends: np.ndarray, x: np.ndarray) -> np.ndarray:
    return starts[:, None] + (ends - starts)[:, None] * (x + 1) / 2


def _at(timeline: Timeline, times: np.ndarray) -> np.ndarray:
    """The signals along a new last axis."""
    equation = timeline.equation
    if equation.imbalances or not all(schedule.is_pulse for schedule in equation.schedules):
        return np.array([equation.signals(t) for t in times.ravel().tolist()]).reshape(*times.shape, -1)
    columns = [each.function(times) for each in equation.schedules for _ in range(each.width)]
    return np.stack([np.ones(times.shape, complex), *columns], axis=-1).view(float)


def _fitted(timeline: Timeline, edges: np.ndarray) -> Signals:
    starts, ends, duration = edges[:-1], edges[1:], edges[-1] - edges[0]
    values = _at(timeline, _within(starts, ends, _NODES))
    while True:
        sizes = abs(values).max(axis=(0, 1)).reshape(-1, 2).max(axis=1).repeat(2) + 1e-300
        misfits = (abs(_TO_CHEBYSHEV[-2:] @ values) / sizes).max(axis=(1, 2)) * (ends - starts) / duration
        if misfits.sum() <= _MISFIT or len(starts) >= _MOST_PIECES:
            break
        poor, middles = misfits > _MISFIT / len(starts), (starts + ends) / 2
        poor &= (starts < middles) & (middles < ends)
        if not poor.any():
            break
        halves = np.r_[starts[poor], middles[poor]], np.r_[middles[poor], ends[poor]]
        starts, ends = np.r_[starts[~poor], halves[0]], np.r_[ends[~poor], halves[1]]
        values = np.concatenate([values[~poor], _at(timeline, _within(*halves, _NODES))])
    if misfits.sum() > 1e4 * _MISFIT:
        warn(f"a function of t is too rough to follow to better than {misfits.sum():.0e}; use a Pulse")
    order = np.argsort(starts)
    return Signals(np.r_[starts[order], edges[-1]], np.moveaxis(_TO_POWERS @ values[order], 1, 2).copy())
