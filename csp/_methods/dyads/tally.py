"""What is kept of the trajectories. Tallies of different trajectories add up to the tally of them all."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, stdtrit

GROUPS = 64  # pairs of twins are dealt into groups, and the scatter of the groups gives the error
HIGHEST = 32  # peaks that are kept

Values = Callable[[np.ndarray], np.ndarray]


class Tally(NamedTuple):
    """Some pairs are followed again, in other ways but with the same noise, to check the first way."""

    sums: np.ndarray  # [group, slot, polynomial], of each pair's mean
    pairs: np.ndarray  # [group]
    checked_sums: np.ndarray  # [way, group, slot, polynomial]
    checked_pairs: np.ndarray  # [group]
    peaks: np.ndarray  # [slot, rank]: the highest nonlinear rates so far, one for a pair. A runaway has inf

    @classmethod
    def empty(cls, ways: int, slots: int, polynomials: int) -> "Tally":
        sums, pairs = np.zeros((ways + 1, GROUPS, slots, polynomials)), np.zeros((2, GROUPS), int)
        return cls(sums[0], pairs[0], sums[1:], pairs[1], np.zeros((slots, 0)))

    def joined(self, other: "Tally") -> "Tally":
        return Tally(
            self.sums + other.sums,
            self.pairs + other.pairs,
            self.checked_sums + other.checked_sums,
            self.checked_pairs + other.checked_pairs,
            highest(self.peaks, other.peaks),
        )

    @property
    def is_lost(self) -> bool:
        """Whether a trajectory ran away so soon that nothing but the start is left to average."""
        return bool(np.isinf(self.peaks[1:2]).any())

    @property
    def trajectories(self) -> int:
        return 2 * int(self.pairs.sum())


def highest(*peaks: np.ndarray) -> np.ndarray:
    return -np.sort(-np.hstack(peaks), axis=1)[:, :HIGHEST]


class Estimate(NamedTuple):
    value: np.ndarray
    shifts: np.ndarray  # by how much each group moves the value; the groups are the first axis

    @classmethod
    def of(cls, values: Values, sums: np.ndarray, pairs: np.ndarray) -> "Estimate":
        """The jackknife: leave out one group at a time."""
        sums, total = sums[pairs > 0], sums.sum(axis=0)
        others = (pairs.sum() - pairs[pairs > 0])[:, None, None]
        value = values(total / pairs.sum())
        return cls(value, (value - values((total - sums) / others)) * (others / pairs.sum()))

    def less(self, other: "Estimate") -> "Estimate":
        """Both must come from the same groups."""
        return Estimate(self.value - other.value, self.shifts - other.shifts)

    @property
    def standard_error(self) -> np.ndarray:
        groups = len(self.shifts)
        return np.sqrt((abs(self.shifts) ** 2).sum(axis=0) * groups / (groups - 1))

    @property
    def three_sigma(self) -> np.ndarray:
        """Three standard errors, widened by Student's rule since they come from few groups."""
        return stdtrit(len(self.shifts) - 1, ndtr(3)) * self.standard_error

    @property
    def largest_share(self) -> np.ndarray:
        """Of the variance, that one group has."""
        squares = abs(self.shifts) ** 2
        return squares.max(axis=0) / (squares.sum(axis=0) + 1e-300)
