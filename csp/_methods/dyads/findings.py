"""From a tally to values, the parts of their errors, and how far in time they can be trusted."""

from dataclasses import dataclass

import numpy as np

from csp._interface.accuracy import envelope
from csp._methods.dyads.ensemble import Ensemble
from csp._methods.dyads.observables import Observables
from csp._methods.dyads.reach import Reach, reach_of
from csp._methods.dyads.tally import Estimate, Tally

_ROUNDING = 1e-12
_LEAST_DIVISOR = 0.1
_LOPSIDED, _MANY = 0.8, 500


@dataclass(frozen=True)
class Bias:
    """A systematic error, seen as the difference between two ways to follow the same noise."""

    size: np.ndarray
    noise: np.ndarray  # the standard error of the size

    @classmethod
    def of(cls, difference: Estimate, share: float = 1.0) -> "Bias":
        return cls(share * abs(difference.value), share * difference.standard_error)

    @property
    def certain(self) -> np.ndarray:
        """The part that is no accident."""
        return (self.size - 2.5 * self.noise).clip(0)


@dataclass(frozen=True)
class Findings:
    """Each array has a row for each time within reach, and a column for each observable."""

    values: np.ndarray
    standard_errors: np.ndarray
    three_sigma: np.ndarray
    step: Bias
    unsettled: np.ndarray  # what a steady state remembers of its start
    deviations: np.ndarray
    lopsided: np.ndarray  # whether one group of many has nearly all of the variance
    reach: Reach
    trajectories: int

    @property
    def systematic(self) -> np.ndarray:
        step = envelope(self.step.size + self.step.noise)
        return step + self.unsettled + _ROUNDING * abs(self.values)

    @property
    def errors(self) -> np.ndarray:
        return self.three_sigma + self.systematic


@np.errstate(all="ignore")  # beyond the reach, sums overflow
def findings_of(ensemble: Ensemble, tally: Tally) -> Findings:
    observables, windows, steady = ensemble.observables, tally, ensemble.other_starts is not None
    if steady:
        sums, checked = (sums.mean(axis=-2, keepdims=True) for sums in (tally.sums, tally.checked_sums))
        tally = tally._replace(sums=sums, checked_sums=checked, peaks=tally.peaks[-1:])
    mean = Estimate.of(observables.values, tally.sums, tally.pairs)
    reach = reach_of(tally, ensemble.lifetimes[-len(tally.peaks) :], ensemble.noise.strengths.max())
    fine, coarse, *others = (
        Estimate.of(observables.values, s, tally.checked_pairs) for s in tally.checked_sums
    )
    step = Bias.of(fine.less(coarse), 1 / 2)  # at order 2 it would be 1/3, but only for the shortest steps
    unsettled = _unsettled(observables, windows, fine, *others) if steady else np.zeros(mean.value.shape)
    deviations = observables.deviations(tally.sums.sum(axis=0) / tally.pairs.sum())
    noisy = mean.standard_error > 100 * _ROUNDING * abs(mean.value) + 1e-30
    kept = slice(reach.slots)
    return Findings(
        mean.value[kept],
        mean.standard_error[kept],
        _widened(mean, observables, tally)[kept],
        Bias(step.size[kept], step.noise[kept]),
        unsettled[kept],
        deviations[kept],
        (noisy & (mean.largest_share > _LOPSIDED) & (tally.trajectories >= _MANY))[kept],
        reach,
        tally.trajectories,
    )


def _widened(mean: Estimate, observables: Observables, tally: Tally) -> np.ndarray:
    """Three standard errors. A g2 may be further off than that, if its photon numbers may be much smaller."""
    divisors = Estimate.of(observables.divisors, tally.sums, tally.pairs)
    return mean.three_sigma / np.fmax(1 - divisors.three_sigma / abs(divisors.value), _LEAST_DIVISOR)


def _unsettled(observables: Observables, windows: Tally, usual: Estimate, other: Estimate) -> np.ndarray:
    """The larger of two signs: bright starts end elsewhere than the vacuum, or the values still move.

    A start that is stuck on another branch widens the scatter too, so the vacuum's scatter is the measure.
    """
    apart = usual.less(other)
    of_start = Bias(abs(apart.value), np.fmin(apart.standard_error, 1.5 * usual.standard_error))
    early, late = (Estimate.of(observables.values, windows.sums[:, [k]], windows.pairs) for k in (0, 1))
    moved = late.less(early)
    return np.fmax(of_start.certain, (abs(moved.value) - 1.3 * moved.three_sigma).clip(0))
