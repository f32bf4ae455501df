"""Choose the step, the time to settle and the number of trajectories, from a pilot run."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from csp._interface.accuracy import Accuracy, excess, is_g2
from csp._methods.dyads.course import Course
from csp._methods.dyads.ensemble import BLOCK, Ensemble
from csp._methods.dyads.findings import Findings, findings_of
from csp._methods.dyads.tally import Tally
from csp._support.simd.packs import WIDTH

# Work is counted in steps of one trajectory on one site, of about 10 ns.
_PILOT_WORK = 2e7
_MOST_WORK = 1e10  # that we spend unasked
_FEWEST, _USUAL = 8, 256  # packs in a pilot
_MOST_ROUNDS = 8  # in which the course changes
_MOST_GROWTH = 30  # from one look at the errors to the next
_TRACE = 3.0  # times the bias that is aimed at
_SPARE = 1.3
_EXACT = 1e-7  # where there is no noise, a bias may be this share of the value
_NOTHING = 1e-14  # what is left of a bright start where the steady value is zero


@dataclass
class Sampler:
    """With `trajectories` the pilot alone fixes the course, so that the rest can be shared out."""

    ensemble: Ensemble
    accuracy: Accuracy | None
    trajectories: int | None
    progress: Callable[[float], None]  # with the share that is done
    needed: int = 0  # trajectories that the accuracy takes, where that is more than we spend unasked

    def __post_init__(self) -> None:
        self._rounds, self._retried, self._most_work = 0, False, _MOST_WORK
        self._memories: list[float] = []  # of the start, after each time to settle

    @property
    def steady(self) -> bool:
        return self.ensemble.other_starts is not None

    def findings(self, tally: Tally) -> Findings:
        return findings_of(self.ensemble, tally)

    def piloted(self) -> tuple[Tally, int]:
        """Settle the course. Returns the pilot's tally, and the number of packs that the run will take."""
        while True:
            tally = self.followed(range(self._pilot_packs()))
            found = self.findings(tally)
            if not self._improved(found):
                return tally, self._wanted(found)

    def sampled(self) -> Findings:
        tally, wanted = self.piloted()
        while (done := tally.trajectories // WIDTH) < wanted and not tally.is_lost:
            last = wanted if self.trajectories else min(wanted, _MOST_GROWTH * done)
            tally = tally.joined(self.followed(range(done, last)))
            if not self.trajectories:
                found = self.findings(tally)
                tally, wanted = self.piloted() if self._improved(found) else (tally, self._wanted(found))
        return self.findings(tally)

    def share(self, number: int, count: int) -> Tally:
        """One of `count` equal shares of the run. The first holds the pilot."""
        self._most_work *= count
        pilot, wanted = self.piloted()
        done = pilot.trajectories // WIDTH
        rest = 0 if pilot.is_lost else wanted - done
        tally = self.followed(range(done + rest * number // count, done + rest * (number + 1) // count))
        return tally if number else pilot.joined(tally)

    def meets(self, found: Findings) -> bool:
        return not found.reach.reason and excess(found.values, found.errors, self._allowed(found)) <= 1

    def followed(self, packs: range) -> Tally:
        self.progress(0.0)
        return self.ensemble.tally(packs, lambda done: self.progress((done - packs.start) / len(packs)))

    def remembers(self, found: Findings) -> bool:
        """Whether a steady state has not settled. A trace of the start only adds to its error."""
        return self._unsettled(found) > _TRACE

    def _unsettled(self, found: Findings) -> float:
        return _largest(found.unsettled, self._target(found)) if self.steady else 0.0

    def _pilot_packs(self) -> int:
        """A long run gets a longer pilot, which can see a smaller bias."""
        asked = ceil((self.trajectories or 0) / WIDTH)
        affordable = _PILOT_WORK / self.ensemble.work
        packs = max(min(affordable, _USUAL), min(10 * affordable, asked / 16), _FEWEST)
        return min(int(packs) - int(packs) % (BLOCK if packs > BLOCK else 1), asked or 2**62)

    def _wanted(self, found: Findings) -> int:
        done = found.trajectories // WIDTH
        if self.trajectories:
            return ceil(self.trajectories / WIDTH)
        if self.accuracy is None or found.reach.reason:
            return done
        allowed = self._allowed(found)
        if not (found.errors > allowed).any():
            return done
        left = np.fmax(allowed - found.systematic, 0.75 * allowed)
        growth = _largest(found.three_sigma, left) ** 2
        if growth < 0.25:  # the noise is not at fault
            return done
        wanted = done * max(_SPARE * growth, 1.5)
        most = self._most_work / self.ensemble.work
        self.needed = int(min(WIDTH * wanted, 1e18)) if wanted > most else 0
        if wanted > most:  # far out of reach, a rough answer comes soon
            wanted = most if wanted < 2 * most else most / 30
        return max(done, ceil(wanted))

    def _allowed(self, found: Findings) -> np.ndarray:
        assert self.accuracy
        texts, modes = self.ensemble.observables.texts, self.ensemble.observables.modes
        columns = zip(texts, found.values.T, found.errors.T, found.deviations.T, strict=True)
        return np.transpose([self.accuracy.allowed_for(t, modes, v, e, d.copy) for t, v, e, d in columns])

    def _improved(self, found: Findings) -> bool:
        """Change the course if a bias outweighs the standard error that the whole run will have."""
        course, self._rounds = self.ensemble.course, self._rounds + 1
        if self._rounds > _MOST_ROUNDS:
            return False
        if found.reach.ran_away and not self._retried:  # a step that is too long does that too
            self._retried = True
            return self._changed(course.refined(3))
        if not len(found.values):
            return False
        if self._unsettled(found) > 1:
            self._memories.append(np.nan_to_num(found.unsettled).max())
            fading = len(self._memories) < 3 or self._memories[-1] < 0.7 * self._memories[-3]
            return fading and self._changed(Course.averaging(2 * course.stops[1]).with_step(course.step))
        ratio = _largest(found.step.certain, self._target(found))
        return ratio > 1 and self._changed(course.refined(np.clip(np.sqrt(1.5 * ratio), 1.4, 6)))

    def _target(self, found: Findings) -> np.ndarray:
        """For a bias. As with an accuracy, g2 is judged at each time, and the rest by their largest."""
        each = np.array([is_g2(text) for text in self.ensemble.observables.texts])
        sizes = np.nan_to_num([found.standard_errors, abs(found.values)])
        noise, size = np.where(each, sizes, sizes.max(axis=1, keepdims=True))
        noise = noise * np.sqrt(found.trajectories / (WIDTH * self._wanted(found)))
        least = _EXACT * size + _NOTHING * self.steady
        if self.accuracy is not None:
            enough = self._allowed(found) / 10
            least = np.minimum(least, enough) if self.trajectories else enough
        return np.maximum(noise, least)

    def _changed(self, course: Course) -> bool:
        growth = course.steps.sum() / max(1, self.ensemble.course.steps.sum())
        if affordable := growth * self.ensemble.work * _FEWEST < _MOST_WORK and course.steps.sum() < 2e6:
            self.ensemble = replace(self.ensemble, course=course)
        return bool(affordable)


def _largest(errors: np.ndarray, allowed: np.ndarray) -> float:
    """The largest ratio, among those that are defined."""
    with np.errstate(all="ignore"):
        return float(np.fmax.reduce(errors / allowed, axis=None, initial=0.0))
