"""One pass through all the times, at one aim and in one frame. It can be paused, so that frames can race."""

from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from csp._baselines.adaptive import signals, stepper, threaded
from csp._baselines.adaptive.growth import grown
from csp._baselines.adaptive.records import START, VECTORS, Course, Focus, Log, Run, Signals, Space
from csp._baselines.adaptive.rules import Tables
from csp._baselines.adaptive.space import linked
from csp._baselines.adaptive.start import Start, joined
from csp._baselines.adaptive.values import Mean, Observable, frame_mean, monomials_of, observable
from csp._baselines.adaptive.workspace import workspace
from csp._interface.solver import AnyState, Monomial, Operator, Timeline, TooLargeError, is_mixed, memory
from csp._support.compiled import thread_count

# The most that a basis grows at once, and how far below its limit the pressure is then to be.
_BOLD, _CAREFUL, _LEAST_GROWTH = (1.5, 4.0), (1.2, 1.5), 6
_SMALL_STEP = 5e4  # of work
_LENGTH_PER_THREAD = 60_000  # of the state; a shorter one does not repay handing it over
_ROUGH, _FEW_TIMES = 1e-3, 300
_CAUTION = 10.0  # the exponential method's estimate of its error is about this much more cautious
_SHORTER = 0.6
_SLICE = 1e8  # of work, between two reports of progress
_LOSS_OF_LEAK = 0.003  # the weight that the initial state may lose
_ALL_DIM, _MOST_CANCELLED, _DIMMEST = 3.0, 1e6, 1e-60


class Aim(NamedTuple):
    """Over the run, the weight that may be misplaced at the basis's edge, and the integrator's error."""

    leak: float
    error: float


@dataclass(frozen=True, eq=False)
class Problem:
    """What all passes share. `timeline` is in the frame that turns at `frequency`."""

    timeline: Timeline
    state: AnyState
    frequency: float
    keeps_states: bool
    most_states: float

    @cached_property
    def mixed(self) -> bool:
        return is_mixed(self.timeline, self.state)

    @cached_property
    def duration(self) -> float:
        return float(self.timeline.times[-1] - self.timeline.times[0]) or 1.0

    @cached_property
    def observables(self) -> list[Observable]:
        return [observable(text, self.timeline.modes) for text in self.timeline.observables]

    @cached_property
    def probes(self) -> dict[Monomial, bool]:
        """Each, and whether it is judged at each time."""
        found = {probe: False for each in self.observables for probe in each.probes}
        return found | {probe: True for each in self.observables if each.is_ratio for probe in each.probes}

    @cached_property
    def order(self) -> int:
        """The most photons that an observable counts at once."""
        return min(
            max((each.order for each in self.observables), default=0), 4 if self.timeline.modes < 4 else 2
        )

    @cached_property
    def photons(self) -> Operator:
        return {((mode, 1, 1),): 1 for mode in range(self.timeline.modes)}

    @cached_property
    def corners(self) -> np.ndarray:
        timeline, ends = self.timeline, self.timeline.times[[0, -1]]
        if not timeline.equation.varies or ends[0] == ends[1]:
            return ends
        return Timeline(timeline.model, ends, timeline.max_step).stops(timeline.tolerance)

    @cached_property
    def signals(self) -> Signals:
        return signals.tabulated(self.timeline, self.corners)


class Frame:
    """The problem as tables, with a frame that follows the mean field of the `moving` modes."""

    def __init__(self, problem: Problem, moving: frozenset[int]) -> None:
        self.problem, self.moving, modes = problem, moving, problem.timeline.modes
        parts = [part for each in problem.observables for part in (*each.parts, each.square or {})]
        parts += [dict.fromkeys(problem.probes, 1), problem.photons]
        self.tables = Tables(problem.timeline.equation, moving, monomials_of(parts, moving, modes))
        self.start = Start(problem.state, moving)


class Pass:
    """It starts from the basis of the pass `before`, and learns from it which values are dim."""

    course: Course
    y: np.ndarray  # the unknowns; see assembly.py
    fastest: float  # the equation's fastest rate, once the pass is done

    def __init__(self, frame: Frame, aim: Aim, before: "Pass | None" = None) -> None:
        self.frame, self.problem, self.aim = frame, frame.problem, aim
        problem, timeline, tables = self.problem, self.problem.timeline, frame.tables
        self.focus, times = before.following_focus if before else _focus(frame, None), timeline.times.copy()
        exponential = _suits_exponential(problem, aim, before)
        stops = np.union1d(problem.corners, times) if problem.keeps_states or exponential else problem.corners
        rates = aim.leak / problem.duration, aim.error * (_CAUTION if exponential else 1) / problem.duration
        flags = (
            problem.mixed,
            bool(frame.moving or timeline.equation.varies),
            exponential,
            problem.keeps_states,
        )
        longest = timeline.max_step or np.inf
        if before and exponential:  # where the stops set the step, it must still be shorter than before
            longest = _SHORTER * min(before.course.max_step, np.diff(stops).max(initial=0) or np.inf)
        self.course = Course(times, stops, longest, *rates, *flags)
        moments, frames = (
            np.zeros((len(times), count), complex) for count in (len(tables.place), tables.modes)
        )
        self.log = Log(np.zeros(stepper.GAUGES), moments, frames, np.zeros(len(times)))
        self.gauges = self.log.gauges
        self.gauges[[stepper.NOW, stepper.STEP, stepper.STOP]] = times[0], problem.duration / 30, 1
        self.basis, self._pace = self._first_basis(before), np.inf
        self.gauges[stepper.STEP_WORK] = 30 * self._length(len(self.basis))
        self.kept: list[tuple[int, np.ndarray]] = []

    def _first_basis(self, before: "Pass | None") -> np.ndarray:
        problem, loss = self.problem, _LOSS_OF_LEAK * self.aim.leak
        basis = self.frame.start.basis(loss, list(problem.probes), problem.order, problem.most_states)
        if basis is None:
            raise TooLargeError(f"the initial state needs more than {problem.most_states:.3g} number states")
        if before:
            basis = before.basis if self.frame.start.is_vacuum else joined(before.basis, basis)
        self._require_room(len(basis), len(basis) * len(self.frame.tables.monomials.shifts) / 4)
        return basis

    def _begin(self) -> None:
        """Not before it is needed: a frame may lose the race by the size of its first basis."""
        data, self.lost = self.frame.start.on(self.basis)
        data = data / (np.linalg.norm(data) if data.ndim == 1 else np.trace(data).real)
        if self.problem.mixed:
            data = (np.outer(data, data.conj()) if data.ndim == 1 else data)[np.tri(len(data), dtype=bool)]
        space = linked(self.frame.tables.monomials, self.basis)
        self._move_to(space, np.concatenate([self.frame.start.centres, [0], data]))
        self.kept += [(len(self.basis), self.y.copy())] * self.problem.keeps_states

    def _move_to(self, space: Space, y: np.ndarray) -> None:
        """To a basis that begins with the one that `y` is on."""
        tables, length = self.frame.tables, self.frame.tables.modes + 1 + self._length(space.size)
        threads = min(thread_count(), 1 + length // _LENGTH_PER_THREAD)
        scratch, room = workspace(tables, space, self.problem.mixed, length, threads)
        given = tables.rules, tables.monomials.shift_of, space, self.problem.signals, self.focus, self.course
        self._run: Run | None = Run(*given, self.log, scratch, room)
        self.basis, self.y = space.states[: space.size], room.flat[START, :length]
        self.y[: len(y)] = y
        self.gauges[[stepper.KNOWN, stepper.FOCUSED, stepper.FACTORED, stepper.PRESSURE]] = 0

    @property
    def done(self) -> bool:
        return self.gauges[stepper.OUTPUT] == len(self.course.times)

    @property
    def work(self) -> float:
        return float(self.gauges[stepper.WORK])

    @property
    def projected_work(self) -> float:
        """To the end, if the basis grows no more."""
        now, step, of_step = self.gauges[[stepper.NOW, stepper.STEP, stepper.STEP_WORK]].tolist()
        pace = min(of_step / min(step, self.course.max_step), self._pace)
        return self.work + pace * float(self.course.times[-1] - now)

    def advance(self, work: float) -> None:
        """By about this much work."""
        gauges = self.gauges
        if not gauges[stepper.OUTPUT]:
            self._begin()
        began, before, size = gauges[stepper.NOW], self.work, len(self.basis)
        limit = before + min(work, _SLICE)
        while self._run and self.work < limit:
            outputs = max(gauges[stepper.OUTPUT], 1)
            status = (threaded if len(self._run.scratch.rows) > 2 else stepper).advance(self._run, limit)
            if status == stepper.STUCK:
                raise TooLargeError(f"the time step vanishes at t = {gauges[stepper.NOW]:g}")
            if status == stepper.CRAMPED:
                self._grow(self._run)
            elif self.problem.keeps_states and gauges[stepper.OUTPUT] > outputs:
                self.kept.append((len(self.basis), self.y.copy()))
            if self.done:
                self.fastest = _fastest_rate(self._run)
                self._run, self.y = None, self.y.copy()  # which frees the stages
        moved = gauges[stepper.NOW] - began
        self._pace = (self.work - before) / moved if moved and size == len(self.basis) else np.inf
        self.problem.timeline.progress(float(gauges[stepper.NOW]))

    def _grow(self, run: Run) -> None:
        """A small basis grows in strides, since the stop costs more than the states do."""
        tables, size, gauges = self.frame.tables, len(self.basis), self.gauges
        growth, headroom = _BOLD if gauges[stepper.STEP_WORK] < _SMALL_STEP else _CAREFUL
        most = int(growth * size) + _LEAST_GROWTH
        if size >= self.problem.most_states:
            raise TooLargeError(f"the basis needs more than {size} states")
        self._require_room(most, len(run.space.states) * most / size)
        where = self.focus, int(gauges[stepper.OUTPUT]), run.scratch.coefficients, run.room.weights
        space = grown(tables.monomials, tables.rules, run.space, *where, self.course.leak / headroom, most)
        if space.size == size:
            raise TooLargeError(f"the state overflows at t = {gauges[stepper.NOW]:g}")
        self._move_to(space, self.y)
        gauges[stepper.STEP_WORK] *= self._length(space.size) / self._length(size)
        gauges[stepper.WORK] += 3e4 + 20 * space.weight.size

    def _length(self, size: int) -> int:
        return size * (size + 1) // 2 if self.problem.mixed else size

    def _require_room(self, size: int, with_outer: float) -> None:
        tables, kept = self.frame.tables, len(self.course.times) * self.problem.keeps_states
        of_state = 16 * (2 * VECTORS + 8 + 3 * kept) * self._length(size)
        of_links = 60 * size * len(tables.monomials.shifts)
        of_outer = with_outer * (
            16 * len(tables.place) + 16 * len(tables.rules.line_shift) + 12 * tables.modes
        )
        what = f"{'a density matrix on ' * self.problem.mixed}{size} states"
        memory.require(of_state + of_links + of_outer, what, "ask for fewer digits, or a shorter time")

    @cached_property
    def mean(self) -> Mean:
        """Of an operator, at each time. The pass must be done."""
        moments, times = self.log.moments / self.log.moments[:, :1].real, self.course.times
        angles = self.problem.frequency * (times - times[0]) if self.problem.frequency else None
        return partial(
            frame_mean, moments, self.frame.tables.place, self.log.frames, self.frame.moving, angles
        )

    @cached_property
    def means(self) -> list[list[np.ndarray]]:
        return [[self.mean(part) for part in each.parts] for each in self.problem.observables]

    @cached_property
    def values(self) -> np.ndarray:
        """A row for each time, and a column for each observable."""
        columns = [each.of(means) for each, means in zip(self.problem.observables, self.means, strict=True)]
        return np.array(columns, complex).reshape(-1, len(self.course.times)).T

    @cached_property
    def following_focus(self) -> Focus:
        return _focus(self.frame, self)

    @property
    def drift(self) -> float:
        """The sum of the steps' estimated errors."""
        return float(self.gauges[stepper.DRIFT]) / (_CAUTION if self.course.exponential else 1)

    @property
    def misjudged(self) -> float:
        """The most by which it has found a value to be dimmer than it took it for."""
        own, found = self.focus, self.following_focus
        of_probes = (found.of_probes / np.maximum(own.of_probes, 1)).max(initial=1)
        return float(max(of_probes, (found.of_photons / own.of_photons).max()))

    def state_at(self, step: int) -> tuple[np.ndarray, np.ndarray]:
        """The frame's centres, and the normalised ket or density matrix on the first states of the basis."""
        size, y = self.kept[step] if self.kept else (len(self.basis), self.y)
        modes = self.frame.tables.modes
        centres, phase, data = y[:modes], y[modes].real, y[modes + 1 :]
        if not self.problem.mixed:
            return centres, data * (np.exp(1j * phase) / np.linalg.norm(data))
        rho = np.zeros((size, size), complex)
        rho[np.tri(size, dtype=bool)] = data
        rho += rho.conj().T
        rho[np.diag_indices(size)] /= 2
        return centres, rho / np.trace(rho).real


def _suits_exponential(problem: Problem, aim: Aim, before: Pass | None) -> bool:
    """Its order is low: it is tried for a few digits, and kept while it needs the fewer slopes."""
    timeline = problem.timeline
    if before is None:
        return (
            problem.mixed
            and aim.error >= _ROUGH
            and len(timeline.times) <= _FEW_TIMES
            and not signals.oscillates(timeline)
        )
    own = 4 * before.gauges[stepper.STEPS] * (before.aim.error / aim.error) ** 0.25
    explicit = 300 + 2.5 * before.fastest * problem.duration  # what its stability needs
    return before.course.exponential and own < explicit and before.misjudged < 1e4


def _fastest_rate(run: Run) -> float:
    """About the largest eigenvalue of the equation."""
    G = run.scratch.lines[: run.rules.jump_lines[0], : run.space.size]
    couplings = abs(G[1:]).sum(axis=0).max()
    return float(np.hypot(np.ptp(G[0].imag) + couplings, 2 * G[0].real.min()))


def _focus(frame: Frame, before: Pass | None) -> Focus:
    problem = frame.problem
    count, probes = len(problem.timeline.times), problem.probes
    of_probes, of_photons = np.zeros((count, len(probes))), np.ones((count, problem.order + 1))
    if before:
        for column, (probe, at_each_time) in enumerate(probes.items()):
            of_probes[:, column] = _inverse(before.mean({probe: 1}).real, at_each_time)
        dimness = _inverse(before.mean(problem.photons).real, any(probes.values())).clip(1, 1e24)
        of_photons = dimness[:, None] ** np.arange(problem.order + 1)
        # Where all modes are dim, any state with as many photons as a probe may soon turn into it.
        for probe, own in zip(probes, of_probes.T * (dimness > _ALL_DIM), strict=True):
            higher = of_photons[:, min(sum(p for _, p, _ in probe), problem.order) :]
            np.clip(own[:, None], higher, _MOST_CANCELLED * higher, out=higher)
    places = np.array([frame.tables.place[probe] for probe in probes], np.int64)
    return Focus(
        places, of_probes, of_photons, 1 / problem.duration, not signals.oscillates(problem.timeline)
    )


def _inverse(values: np.ndarray, at_each_time: bool) -> np.ndarray:
    """Of each value, or of the largest. It is 0 where nothing is known."""
    sizes = abs(values) if at_each_time else np.full(len(values), abs(values).max())
    return (sizes > _DIMMEST) / np.maximum(sizes, _DIMMEST)
