"""The solver `adaptive`: any model in true time, on number states that are added as the state reaches them.

A first, rough pass is a race between a fixed frame and frames that follow the mean field, decided by counted
work. Each later pass starts from the basis of the one before, lets less weight press against its edge, and
takes finer steps. Passes go on until the change between the last two meets the accuracy.
"""

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np

from csp._baselines.adaptive import estimate, far, stepper
from csp._baselines.adaptive.passes import Aim, Frame, Pass, Problem
from csp._baselines.adaptive.rules import Tables
from csp._baselines.adaptive.start import after_preparation
from csp._interface.accuracy import Accuracy
from csp._interface.solver import AnyState, Circuit, Snapshot, Timeline, TooLargeError, is_mixed, warn
from csp._readout.moments import expect
from csp._states.basis import Basis
from csp._states.basis_states import BasisState
from csp._support.blas import single_threaded_blas

MOST_WORK = 6e11  # about ten minutes

_LEAK_OF_RTOL, _ERROR_OF_RTOL, _ROUGHEST = 12.0, 20.0, 0.05  # the first pass's aim
_LEAST_GAIN, _MOST_GAIN = 8.0, 1e3  # from one pass to the next
_MOST_PASSES, _MOST_SCOUTS = 10, 2
_DIM = 100.0
_FINEST_ERROR = 1e-13
_HEAD_START = 5e5  # a fixed frame that needs less work than this has no rival
_TRIED = 0.003  # of the work allowed: a pass is not given up on a projection before that much is spent
_SETTLES = 0.05  # loss times duration, below which nothing is trapped at a fixed point
_WEAK = 0.3  # a mode's nonlinearity is weak below this share of its other rates


def evolve(circuit: Circuit, state: AnyState, **settings: Any) -> Iterator[Snapshot]:
    raise ValueError(
        'adaptive needs a model and times; for a circuit use "auto", which chooses among the others'
    )


def integrate(
    timeline: Timeline, state: AnyState, tolerance: float | None = None, max_work: float = MOST_WORK
) -> Iterator[Snapshot]:
    accuracy = timeline.accuracy if timeline.observables else None
    if accuracy is None and tolerance is None:
        tolerance = Accuracy().rtol
    wanted = min(tolerance or 1, accuracy.first_aim if accuracy else 1)
    mixed = is_mixed(timeline, state)
    problem = Problem(
        timeline=timeline.rotating().but(tolerance=wanted),
        state=after_preparation(timeline, state),
        frequency=timeline.shared_frequency,
        keeps_states=timeline.keep_states or tolerance is not None,
        most_states=(max_work / 1000) ** 0.5 if mixed else max_work / 5000,  # for a few tens of steps
    )
    search = _Search(problem, accuracy, tolerance, max_work)
    with single_threaded_blas():
        outcome = search.run(
            Aim(min(_LEAK_OF_RTOL * wanted, _ROUGHEST), min(_ERROR_OF_RTOL * wanted, _ROUGHEST))
        )
    if tolerance and not outcome.distances.max() <= tolerance:
        warn(f"adaptive missed the tolerance {tolerance:g}: it estimates {outcome.distances.max():.2g}")
    yield from outcome.snapshots(tolerance, {"work": search.spent, "cut_short": search.cut_short})


class _Search:
    def __init__(
        self, problem: Problem, accuracy: Accuracy | None, tolerance: float | None, most: float
    ) -> None:
        self.problem, self.accuracy, self.tolerance, self.most_work = problem, accuracy, tolerance, most
        self.spent, self.cut_short, self.frames = 0.0, False, dict[frozenset[int], Frame]()
        levels = problem.timeline.equation.levels
        self.oscillators = frozenset(mode for mode, count in enumerate(levels) if not count)

    def run(self, aim: Aim) -> "_Outcome":
        """The last pass, or the best if the passes stop gaining."""
        coarse, gain, outcomes, excesses = self._race(aim), _LEAST_GAIN, list[_Outcome](), list[float]()
        for _ in range(_MOST_SCOUTS):  # a pass cannot resolve a value before it knows how dim that is
            if coarse.misjudged > _DIM:
                coarse = self._finished(Pass(coarse.frame, aim, coarse))
        for _ in range(_MOST_PASSES):
            try:
                fine = self._finished(Pass(coarse.frame, _finer(coarse, gain), coarse))
            except TooLargeError as error:
                if not outcomes:
                    raise
                warn(f"adaptive stopped refining: {error}")
                self.cut_short = True
                break
            outcomes.append(_Outcome(fine, coarse, self.fixed_points, self.tolerance is not None))
            excesses.append(outcomes[-1].excess(self.accuracy, self.tolerance))
            if excesses[-1] <= 1 or (len(excesses) > 3 and min(excesses[-2:]) > min(excesses[:-2]) / 2):
                break
            # The estimate follows the coarser pass. So a small gain is enough, unless it is far off.
            coarse, gain = fine, min(max(_LEAST_GAIN, excesses[-1] ** 0.7), _MOST_GAIN)
        return outcomes[len(excesses) - 1 - int(np.argmin(excesses[::-1]))]

    def _finished(self, own: Pass) -> Pass:
        while not own.done:
            self._advance(own, np.inf)
        return own

    def _advance(self, own: Pass, work: float) -> None:
        before = own.work
        own.advance(min(work, _TRIED * self.most_work))
        self.spent += own.work - before
        left, ahead = self.most_work - self.spent, own.projected_work - own.work
        tried = own.work > _TRIED * self.most_work
        if not own.done and (left < 0 or (tried and ahead > left)):
            raise TooLargeError(
                f"a pass on {len(own.basis)} states would take {own.projected_work / 1e9:.2g} s or more; "
                "ask for fewer digits or a shorter time, or raise max_work"
            )

    def _race(self, aim: Aim) -> Pass:
        """Go on with the frame that looks cheapest. Projections only grow, so the first to end wins."""
        waiting, racers, refusal = self._frames_to_try(), list[Pass](), TooLargeError()
        while True:
            leader = min(racers, key=lambda own: own.projected_work, default=None)
            try:
                if (leader is None or leader.projected_work > _HEAD_START) and (
                    moving := next(waiting, None)
                ) is not None:
                    leader = None
                    self.frames[moving] = Frame(self.problem, moving)
                    racers.append(leader := Pass(self.frames[moving], aim))
                if leader is None:
                    break
                alone = len(racers) == 1 and leader.projected_work > _HEAD_START and leader.work
                self._advance(leader, np.inf if alone else max(_HEAD_START / 5, leader.work / 4))
                if leader.done:
                    return leader
            except TooLargeError as error:
                racers, refusal = [own for own in racers if own is not leader], error
        raise TooLargeError(f"adaptive cannot take this problem: {refusal}")

    def _frames_to_try(self) -> Iterator[frozenset[int]]:
        """Fixed; moving where that is possible; and moving only where the nonlinearity is weak."""
        yield frozenset()
        movable = self.oscillators - {
            each.modes[0] for each in self.problem.observables if each.kind == "parity"
        }
        weak = (
            frozenset(filter(partial(_is_weak, self.problem.timeline), movable)) if len(movable) > 1 else None
        )
        yield from dict.fromkeys(moving for moving in (movable, weak) if moving)

    @cached_property
    def fixed_points(self) -> np.ndarray:
        equation, frame = self.problem.timeline.equation, self.frames.get(self.oscillators)
        decay = sum(jump.rate * sum(map(abs, jump.operator.values())) ** 2 for jump in equation.jumps)
        settles = decay * self.problem.duration > _SETTLES or any(jump.signal for jump in equation.jumps)
        if not settles or not 0 < len(self.oscillators) <= far.MOST_MODES:
            return np.zeros((0, equation.modes))
        points = far.fixed_points(
            frame.tables if frame else Tables(equation, self.oscillators), self.problem.signals
        )
        return np.array(list({(point.round(1) + 0).tobytes(): point for point in points}.values()))


def _is_weak(timeline: Timeline, mode: int) -> bool:
    equation, nonlinear, others = timeline.equation, 0.0, 1 / (np.ptp(timeline.times) or 1)
    for key, value in equation.parts[0].items():
        powers = sum(p + q for j, p, q in key if j == mode)
        if powers > 2:
            nonlinear += 2 * abs(value)
        elif powers == 1:
            others = max(others, abs(value))
    return nonlinear < _WEAK * others


def _finer(coarse: Pass, gain: float) -> Aim:
    """Below the pressure that the last basis bore, so that the next must be larger."""
    borne = coarse.gauges[stepper.PRESSURE] * coarse.problem.duration
    leak = max(min(coarse.aim.leak, borne), 0.03 * coarse.aim.leak) / gain
    return Aim(leak, max(coarse.aim.error / gain, _FINEST_ERROR))


class _Outcome:
    """A pass with its estimated errors."""

    def __init__(self, fine: Pass, coarse: Pass, points: np.ndarray, of_state: bool) -> None:
        self.fine, self.problem = fine, fine.problem
        self.values, self.errors = fine.values, estimate.value_errors(fine, coarse, points)
        self.distances = estimate.distances(fine, coarse) if of_state else np.zeros(0)
        columns = zip(self.problem.observables, self.values.T, strict=True)
        deviations = [each.deviation(fine.mean, values) for each, values in columns]
        self.deviations = np.array(deviations).reshape(self.values.T.shape).T

    def excess(self, accuracy: Accuracy | None, tolerance: float | None) -> float:
        timeline = self.problem.timeline
        columns = zip(timeline.observables, self.values.T, self.errors.T, self.deviations.T, strict=True)
        found = [accuracy.excess(text, timeline.modes, v, e, d.copy) for text, v, e, d in columns if accuracy]
        return max([*found, self.distances.max() / tolerance if tolerance else 0.0])

    def snapshots(self, tolerance: float | None, of_search: dict[str, float]) -> Iterator[Snapshot]:
        fine, last = self.fine, len(self.values) - 1
        shared = {"states": len(fine.basis), "moving_frames": len(fine.frame.moving)} | of_search
        shared |= {"steps": fine.gauges[stepper.STEPS], "escaped_weight": fine.log.escaped[-1]}
        for step, distance in enumerate(
            np.maximum.accumulate(self.distances) if tolerance else [0] * (last + 1)
        ):
            found = {"error_estimate": distance, "tolerance_met": distance <= tolerance} if tolerance else {}
            state = self._state(step) if self.problem.timeline.keep_states or step == last else None
            yield Snapshot(
                expect=partial(self._read, self.values[step], partial(expect, state)),
                diagnostics=partial(dict, shared | found),
                state=state,
                errors=partial(self._read, self.errors[step], _unknown),
                deviations=partial(self._read, self.deviations[step], _unknown),
            )

    def _read(self, row: np.ndarray, otherwise: Callable, texts: list[str]) -> np.ndarray:
        known = self.problem.timeline.observables
        if tuple(texts) == known:
            return row
        return row[list(map(known.index, texts))] if set(texts) <= set(known) else otherwise(texts)

    def _state(self, step: int) -> BasisState:
        centres, data = self.fine.state_at(step)
        timeline, states = self.problem.timeline, self.fine.basis[: len(data)]
        if angle := self.problem.frequency * (timeline.times[step] - timeline.times[0]):
            phases = np.exp(-1j * angle * states.sum(axis=1))
            centres = centres * np.exp(-1j * angle)
            data = data * (phases if data.ndim == 1 else np.outer(phases, phases.conj()))
        return BasisState._on(Basis(states.copy(), None, centres, timeline.equation.levels), data)


def _unknown(texts: list[str]) -> np.ndarray:
    return np.full(len(texts), np.nan)
