"""The error of each value of a pass. It is an estimate, in three parts.

The change since the coarser pass shows how the values depend on the basis and the step. The pass's own
gauges give a floor, for what both passes may share. And weight that pressed against the edge of the basis may
have gone on to a bright, long-lived state that neither pass has seen.
"""

import numpy as np

from csp._baselines.adaptive import stepper
from csp._baselines.adaptive.passes import Pass
from csp._baselines.adaptive.values import coherent_mean
from csp._interface.accuracy import envelope
from csp._interface.solver import Equation, Monomial, operators

_LEAST_SHARE, _OF_RATIO = 0.4, 3.0
_OF_MISSED, _OF_DRIFT = 0.01, 0.01
_ROUNDING = 2e-14
_INSIDE = 0.7  # a fixed point within this share of the basis's reach would fill, and so make the basis grow


def share(fine: Pass, coarse: Pass) -> float:
    """The part of the change between the passes that is taken to be left as error."""
    ratio = (fine.log.escaped[-1] + fine.lost) / (coarse.log.escaped[-1] + coarse.lost + 1e-300)
    return min(max(_OF_RATIO * ratio, _LEAST_SHARE), 1.0)


def value_errors(fine: Pass, coarse: Pass, points: np.ndarray) -> np.ndarray:
    """`points` are the classical fixed points."""
    errors = share(fine, coarse) * envelope(abs(fine.values - coarse.values))
    errors[np.isnan(errors)] = np.inf  # a g2 that one pass could not define
    floor = _OF_MISSED * fine.gauges[stepper.MISSED] + _OF_DRIFT * fine.gauges[stepper.DRIFT] + _ROUNDING
    escaped, far = fine.log.escaped + fine.lost, _beyond(fine, points)
    for k, (each, means) in enumerate(zip(fine.problem.observables, fine.means, strict=True)):
        values = fine.values[:, k]
        sizes = abs(values) if each.is_ratio else abs(values).max()
        errors[:, k] += floor * sizes + _ROUNDING * abs(means[-1]) * (each.kind == "var")
        moved = np.zeros(len(values))
        for alpha in far:
            mixed = [
                x + escaped * coherent_mean(alpha, part) for x, part in zip(means, each.parts, strict=True)
            ]
            moved = np.fmax(moved, abs(each.of(mixed) - values))
        errors[:, k] += moved
        if any(_unseen(fine, probe) for probe in each.probes):
            errors[:, k] += escaped
    return np.where(np.isnan(fine.values), np.nan, errors)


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
    decays = [operators.times(operators.adjoint(jump), jump) for jump in jumps]
    monomials = [key for operator in [*equation.parts.values(), *jumps, *decays] for key in operator]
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
    floor = _OF_MISSED * fine.gauges[stepper.MISSED] + _OF_DRIFT * fine.gauges[stepper.DRIFT] + _ROUNDING
    return share(fine, coarse) ** 0.5 * envelope(changes) + floor + fine.lost**0.5


def _distance(fine: Pass, coarse: Pass, step: int) -> float:
    """The fine basis begins with the coarse one. The frames differ a little, and that is added."""
    (centres, own), (other_centres, other) = fine.state_at(step), coarse.state_at(step)
    other = np.pad(other, (0, len(own) - len(other)))
    apart = float(abs(centres - other_centres) @ np.sqrt(1 + fine.basis.max(axis=0) / 2))
    if own.ndim == 2:
        return float(abs(np.linalg.eigvalsh(own - other)).sum() / 2) + apart
    return float(np.linalg.norm(own - other * np.exp(1j * np.angle(np.vdot(other, own))))) + apart
