"""The error of each value of a pass. It is an estimate, in three parts.

The change since the coarser pass shows how the values depend on the basis and the step. The pass's own
gauges give a floor, for what both passes may share. And weight that pressed against the edge of the basis may
have gone on to a bright, long-lived state that neither pass has seen.
"""

import numpy as np

from csp._baselines.adaptive import stepper
from csp._baselines.adaptive.passes import Pass
from csp._baselines.adaptive.values import Observable, coherent_mean
from csp._interface.accuracy import envelope
from csp._interface.solver import Equation, Monomial, operators

# These are fitted to random models. A pass's error is about proportional to its pressure.
_OF_RATIO, _MOST_SHARE = 3.0, 4.0
_OF_G2, _DIM = 0.08, 30.0  # the least ratio for a dim g2, whose error may come from one corner of the basis
_OF_CHANGE = 8.0  # a large change is less sure to follow that law
_OF_MISSED, _OF_DRIFT = 3.0, 0.002
_OF_STEPS, _OF_ALIKE = 0.5, 0.12
_OF_KET = 1.6  # no loss shrinks its errors, and they are less regular
_LEAST_PULSED = 0.04  # of rtol: both passes stop at the same corners, and so share some error of their steps
_LEAST_INTERPOLATED = 0.005  # of rtol: no step control sees the error of a value between two steps
_ROUNDING = 2e-14
_INSIDE = 0.7  # a fixed point within this share of the basis's reach would fill, and so make the basis grow


def _ratio(fine: Pass, coarse: Pass, weighed: bool = False) -> float:
    """Of the pressures on the two bases. If `weighed`, also where the dim values rest."""
    ratio = (fine.log.escaped[-1] + fine.lost) / (coarse.log.escaped[-1] + coarse.lost + 1e-300)
    if coarse.course.exponential:  # whose steps leave as much error as the basis does
        ratio = max(ratio, _OF_STEPS * _drift_ratio(fine, coarse) * fine.course.exponential)
    if weighed:
        ratio = max(ratio, fine.gauges[stepper.MISSED] / (coarse.gauges[stepper.MISSED] + 1e-300), _OF_G2)
    return float(min(ratio, 1.0))


def _drift_ratio(fine: Pass, coarse: Pass) -> float:
    return min(fine.drift / (coarse.drift + 1e-300), 1.0)


def _share(ratio: float) -> float:
    """The part of the change between the passes that is taken to be left as error."""
    return min(_OF_RATIO * ratio / max(1 - ratio, 1e-9), _MOST_SHARE)


def _floor(fine: Pass, coarse: Pass, ratio: float, missed: float) -> float:
    """Relative. The more alike the two passes are, the more error they share."""
    # Where stability or the output times set the steps, both passes take nearly the same ones.
    alike = min(coarse.gauges[stepper.STEPS] / max(fine.gauges[stepper.STEPS], 1), 1) ** 6
    shared = fine.course.exponential * coarse.course.exponential if fine.problem.mixed else _OF_KET
    of_drift = _OF_DRIFT + _OF_ALIKE * alike * shared
    if fine.course.exponential:
        of_drift += _OF_STEPS * _drift_ratio(fine, coarse) ** 3
    return _OF_MISSED * ratio**2 * missed + of_drift * fine.drift + _ROUNDING


def value_errors(fine: Pass, coarse: Pass, points: np.ndarray) -> np.ndarray:
    """`points` are the classical fixed points."""
    errors, far = envelope(abs(fine.values - coarse.values)), _beyond(fine, points)
    for k, each in enumerate(fine.problem.observables):
        values, means = fine.values[:, k], fine.means[k]
        unknown = np.isnan(errors[:, k])  # a g2 that one of the passes could not define
        changes = np.where(unknown, 0, errors[:, k])
        own = _of_cut(fine, coarse, each, values, changes) + _of_escape(fine, each, means, far)
        own[unknown] = np.inf
        rounding = _ROUNDING * abs(means[-1]) * (each.kind == "var")
        errors[:, k] = np.where(np.isnan(values), np.nan, own + rounding)
    return errors


def _of_cut(
    fine: Pass, coarse: Pass, each: Observable, values: np.ndarray, changes: np.ndarray
) -> np.ndarray:
    largest, missed = np.fmax.reduce(abs(values), initial=0.0), fine.gauges[stepper.MISSED]
    sizes = abs(values) if each.is_ratio else largest
    if not each.is_ratio:  # the importance of states may be that for a dimmer value
        missed = min(missed, fine.log.escaped[-1] / min(largest + 1e-200, 1.0))
    ratio = _ratio(fine, coarse, each.is_ratio and fine.focus.of_probes.max() > _DIM)
    change = np.fmax.reduce(changes / (sizes + 1e-200), where=~np.isnan(values), initial=0)
    distrust = min(_OF_CHANGE * change**0.75, 1.0)
    elapsed = (fine.course.times - fine.course.times[0]) / fine.problem.duration
    floor = _floor(fine, coarse, ratio, missed) * np.sqrt(elapsed) + _ROUNDING
    errors = max(_share(ratio), distrust) * (1 if fine.problem.mixed else _OF_KET) * changes + floor * sizes
    timeline = fine.problem.timeline
    interpolates = fine.gauges[stepper.STEPS] < 2 * len(elapsed) and not fine.course.exponential
    share = _LEAST_PULSED if timeline.equation.varies else _LEAST_INTERPOLATED * interpolates
    least = share * timeline.accuracy.rtol if timeline.accuracy else 0
    return np.maximum(errors, least * sizes * (elapsed > 0))


def _of_escape(fine: Pass, each: Observable, means: list[np.ndarray], far: np.ndarray) -> np.ndarray:
    escaped, values = fine.log.escaped + fine.lost, each.of(means)
    moved = escaped * any(_unseen(fine, probe) for probe in each.probes)
    for alpha in far:
        mixed = [x + escaped * coherent_mean(alpha, part) for x, part in zip(means, each.parts, strict=True)]
        moved = np.fmax(moved, abs(each.of(mixed) - values))
    return moved


def _beyond(fine: Pass, points: np.ndarray) -> np.ndarray:
    """The points that lie outside the basis at the end."""
    if not len(points):
        return points
    reach = (abs(points - fine.log.frames[-1]) ** 2 / (fine.basis.max(axis=0) + 1)).sum(axis=1)
    return points[reach > _INSIDE]


def _unseen(fine: Pass, probe: Monomial) -> bool:
    """Whether a mode of the probe has stayed empty, though the equation can fill it."""
    empty = {mode for mode, _, _ in probe if not fine.mean({((mode, 1, 1),): 1}).any()}
    if not empty:
        return False
    filled = set(np.flatnonzero(fine.basis.any(axis=0) | fine.log.frames.any(axis=0)).tolist())
    return empty <= _reachable(fine.problem.timeline.equation, filled)


def _reachable(equation: Equation, filled: set[int]) -> set[int]:
    jumps = [jump.operator for jump in equation.jumps]
    decays = [operators.decay(jump) for jump in jumps]
    monomials = [key for operator in [*equation.parts.values(), *jumps, *decays] for key in operator]
    levels = [count or np.inf for count in equation.levels]
    monomials = [key for key in monomials if all(max(p, q) < levels[mode] for mode, p, q in key)]
    while True:
        acting = [key for key in monomials if all(mode in filled for mode, _, q in key if q)]
        reached = filled | {mode for key in acting for mode, p, _ in key if p}
        if reached == filled:
            return filled
        filled = reached


def distances(fine: Pass, coarse: Pass) -> np.ndarray:
    """From the true state at each time: the 2-norm up to a phase, or the trace distance.

    An amplitude that is left out falls only as the root of its weight.
    """
    if not fine.kept:
        return np.full(len(fine.course.times), np.nan)
    changes = np.array([_distance(fine, coarse, step) for step in range(len(fine.kept))])
    ratio, missed = _ratio(fine, coarse), fine.log.escaped[-1]
    unseen = _floor(fine, coarse, ratio, missed) + ratio * np.sqrt(missed) + np.sqrt(fine.lost)
    return _share(np.sqrt(max(ratio, 0.01))) * envelope(changes) + unseen


def _distance(fine: Pass, coarse: Pass, step: int) -> float:
    """The fine basis begins with the coarse one. The frames differ a little, and that is added."""
    (centres, own), (other_centres, other) = fine.state_at(step), coarse.state_at(step)
    other = np.pad(other, (0, len(own) - len(other)))
    apart = float(abs(centres - other_centres) @ np.sqrt(1 + fine.basis.max(axis=0) / 2))
    if own.ndim == 2:
        return float(abs(np.linalg.eigvalsh(own - other)).sum() / 2) + apart
    return float(np.linalg.norm(own - other * np.exp(1j * np.angle(np.vdot(other, own))))) + apart
