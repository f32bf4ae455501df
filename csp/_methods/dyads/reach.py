"""Tell when the average over dyads can no longer be trusted.

The nonlinear terms can throw a dyad far out and back, with a chance that falls as a power of the distance.
The mean is then biased, and its standard error does not show it. To drop such dyads would bias it too, so
the run ends there. The sign is in the peaks: the highest nonlinear rate that each pair of twins has met.
"""

from typing import NamedTuple

import numpy as np

from csp._methods.dyads.tally import Tally

_MATTERS = 1.5  # radians of nonlinear phase in a lifetime. With fewer, a wide tail is that of a thermal state
_OWN_PHOTONS = 5  # a faint mode's noise is as wide as that of so many photons
_HEAVY = 0.5  # 1/exponent of the peaks' tail. Above it, a photon number has no variance
_SPIKE = 6.0  # times the peak at which the tail begins
_TAIL = 4  # it holds at most one pair in so many


class Reach(NamedTuple):
    slots: int  # that can be trusted
    reason: str = ""  # why the next cannot
    ran_away: bool = False


def reach_of(tally: Tally, lifetimes: np.ndarray, strength: float) -> Reach:
    """`lifetimes` is, for each slot, how long the noise has had to build up."""
    tail = tally.peaks[:, : max(2, tally.pairs.sum() // _TAIL)]
    ratios = tail[:, :-1] / tail[:, -1:]
    heavy = (np.log(ratios).mean(axis=1) > _HEAVY) | (ratios[:, 0] > _SPIKE)  # Hill's estimate, and the worst
    matters = np.maximum(tail[:, 0], _OWN_PHOTONS * strength) * lifetimes > _MATTERS
    lost = np.isinf(tail[:, 0])
    if not (failed := lost | (heavy & matters)).any():
        return Reach(len(failed))
    first = int(failed.argmax())
    reason = "trajectories run away" if lost[first] else "rare trajectories stray far enough to bias the mean"
    return Reach(first, reason, bool(lost[first]))
