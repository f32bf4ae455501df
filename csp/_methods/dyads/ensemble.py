"""Follow many dyads on all threads, and tally them.

A pack's random numbers depend on the seed and on its number alone, and packs are added up in order. So the
values are the same on any number of threads, and any range of packs can be followed by itself.
"""

from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from csp._methods.dyads.course import Course
from csp._methods.dyads.kernel import follow
from csp._methods.dyads.observables import Observables
from csp._methods.dyads.tables import Drift, Moves, Noise, Polynomials
from csp._methods.dyads.tally import GROUPS, Tally, highest
from csp._methods.dyads.tiles import STAGES
from csp._support import memory
from csp._support.simd.packs import WIDTH
from csp._support.streaming import in_order

BLOCK = 2 * GROUPS // WIDTH  # packs that put one pair into each group
_CHECKED = 8  # one block in so many is followed in every way
_TASK_WORK, _TASK_BYTES = 3e6, 8e6  # a task is about 30 ms
_KEYS, _STARTS = 0, 1  # streams of random numbers


class Start(NamedTuple):
    """Independent modes with <a> = alpha, and <b^dag b> = N and <b b> = M for b = a - alpha."""

    alpha: np.ndarray
    N: np.ndarray
    M: np.ndarray

    def drawn(self, seed: int, packs: range) -> np.ndarray:
        """[pack, row, WIDTH real parts and WIDTH imaginary parts], as the kernel has them."""
        z = np.zeros((len(packs), len(self.alpha), 2, WIDTH), complex) + self.alpha[:, None, None]
        if self.N.any() or self.M.any():
            bits = random_bits(seed, _STARTS, packs, 2 * WIDTH * len(self.alpha))
            normal = ndtri(((bits >> 12) + 0.5) / 2**52).reshape(*z.shape[:2], 2, 2, -1)
            both, own = np.moveaxis(np.kron(normal, [1, -1]), 2, 0)
            z += np.sqrt(self.N.real / 2)[:, None, None] * (both[:, :, :1] + 1j * both[:, :, 1:])
            z += np.sqrt(self.M + 0j)[:, None, None] * own
        return as_rows(z)


def as_rows(z: np.ndarray) -> np.ndarray:
    """From complex amplitudes [pack, mode, ket or bra, lane]."""
    return np.ascontiguousarray(np.concatenate([z.real, z.imag], axis=-1).reshape(len(z), -1, 2 * WIDTH))


def random_bits(seed: int, stream: int, packs: range, each: int = 4) -> np.ndarray:
    """A row for each pack. `each` is a multiple of 4, which is what one count of the generator gives."""
    generator = np.random.Philox([seed, stream]).advance(packs.start * each // 4)
    return generator.random_raw((len(packs), each))


@dataclass(frozen=True)
class Ensemble:
    """The ways to follow a pack are: as planned, with twice the step, and from `other_starts` if given."""

    drift: Drift
    noise: Noise
    start: Start
    observables: Observables
    course: Course
    seed: int
    other_starts: Callable[[range], np.ndarray] | None = None

    @cached_property
    def moves(self) -> tuple[Moves, Moves]:
        return self.course.moves(), self.course.moves(coarse=True)

    @cached_property
    def work(self) -> float:
        """Of one pack, where a unit is a step of one trajectory on one site of a square lattice."""
        drift, terms = self.drift, len(self.observables.polynomials.values)
        links = len(drift.real_hopping.values) + len(drift.imaginary_hopping.values)
        sites = 0.6 * len(drift.nonlinear) + 0.1 * links + 0.3 * len(drift.cross_kerr.values) + 1
        return WIDTH * (sites * len(self.moves[0].spans) + 0.1 * terms * self.course.readings.sum())

    @property
    def lifetimes(self) -> np.ndarray:
        """At each slot: the time since the start, or that for which the modes keep a photon."""
        course, damping = self.course, max(self.noise.damping, 1e-300)
        ends = np.searchsorted(np.maximum.accumulate(course.slots), np.arange(len(course.readings)))
        return np.minimum(course.stops[ends] - course.stops[0], 1 / damping)

    def empty(self) -> Tally:
        shape = 2 + bool(self.other_starts), len(self.course.readings), self.observables.polynomials.size
        what = "the sums of so many observables at so many times"
        memory.require(8 * GROUPS * np.prod(shape) * 6.0, what, "ask for fewer of either")
        return Tally.empty(*shape)

    def tally(self, packs: range, progress: Callable[[int], None] = lambda done: None) -> Tally:
        tally, work = self.empty(), self.work
        room = 8 * WIDTH * (tally.sums[0].size + 4 * len(self.start.alpha))
        size = max(1, int(min(_TASK_WORK / work, _TASK_BYTES / room)))
        with closing(in_order(self._ways, _pieces(packs, size))) as followed_tasks:
            for task, ways in followed_tasks:
                tally = _with(tally, task, ways)
                progress(task.stop)
                if tally.is_lost:
                    break
        return tally

    def _ways(self, packs: range) -> list[tuple[np.ndarray, np.ndarray]]:
        starts = self.start.drawn(self.seed, packs)
        ways = [(self.moves[0], starts)]
        if packs.start // BLOCK % _CHECKED == 0:
            ways.append((self.moves[1], starts.copy()))
            ways += [(self.moves[0], self.other_starts(packs))] if self.other_starts else []
        keys = random_bits(self.seed, _KEYS, packs)[:, 0].copy()
        found = [followed(self.drift, self.noise, *way, keys, self.observables.polynomials) for way in ways]
        return [(sums / self.course.readings[:, None], peaks) for sums, peaks in found]


def followed(
    drift: Drift, noise: Noise, moves: Moves, states: np.ndarray, keys: np.ndarray, polynomials: Polynomials
) -> tuple[np.ndarray, np.ndarray]:
    """For each pair of twins, its mean sums [pair, slot, polynomial] and its peaks [pair, slot].

    `states` are moved in place. From the slot that a pack did not reach, its peaks are inf.
    """
    packs, slots = len(states), moves.slots.max() + 1
    sums, peaks = np.zeros((packs, slots, polynomials.size, WIDTH)), np.full((packs, slots, WIDTH), np.inf)
    z, trials = _aligned(states.shape[1] + 2, 2 * WIDTH), _aligned(STAGES - 1, 2 * drift.room + 2, 2 * WIDTH)
    controls = np.tile(drift.controls, (3 if len(drift.places) else 1, 1))
    follow(drift, noise, moves, polynomials, keys, states, z, trials, controls, sums, peaks)
    means = np.moveaxis(sums[..., ::2] + sums[..., 1::2], -1, 1).reshape(-1, slots, polynomials.size) / 2
    return means, np.moveaxis(np.maximum(peaks[..., ::2], peaks[..., 1::2]), -1, 1).reshape(-1, slots)


def _aligned(*shape: int) -> np.ndarray:
    """Each row is one line of the cache."""
    spare = np.zeros(np.prod(shape) + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][: len(spare) - 8].reshape(shape)


def _pieces(packs: range, size: int) -> Iterator[range]:
    """Of at most this size, and each either checked or not."""
    period, first = _CHECKED * BLOCK, packs.start
    while first < packs.stop:
        border = first - first % period + (BLOCK if first % period < BLOCK else period)
        last = min(first + size, border, packs.stop)
        yield range(first, last)
        first = last


def _with(tally: Tally, packs: range, ways: list[tuple[np.ndarray, np.ndarray]]) -> Tally:
    """The sums grow in place, one pair after another."""
    groups = np.arange(packs.start * WIDTH // 2, packs.stop * WIDTH // 2) % GROUPS
    checked = zip(tally.checked_sums, ways, strict=False) if len(ways) > 1 else ()
    for total, (sums, _) in [(tally.sums, ways[0]), *checked]:
        for first in range(0, len(groups), GROUPS):
            total[groups[first : first + GROUPS]] += sums[first : first + GROUPS]
    counts = np.bincount(groups, minlength=GROUPS)
    tally.pairs[:] += counts
    tally.checked_pairs[:] += counts * (len(ways) > 1)
    lost = np.any([np.isinf(peaks) for _, peaks in ways], axis=0)
    return tally._replace(peaks=highest(tally.peaks, np.where(lost, np.inf, ways[0][1]).T))
