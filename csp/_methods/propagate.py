"""Run a circuit with a method, and keep the ledger of its error."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

import numpy as np

from csp._methods.admission import admit
from csp._methods.base import Method, Updater
from csp._methods.engine import frames
from csp._problems.circuit import Circuit
from csp._states.mixtures import State
from csp._support.blas import single_threaded_blas
from csp._support.errors import warn
from csp._support.progress import progress_display
from csp._support.public import public


class _Ledger:
    """The bound after each step. Where bounds cost extra, they come from a replay on first request."""

    def __init__(self, replay: Callable[[], Iterator[float]]) -> None:
        self.bounds: list[float] = []
        self._replay = replay
        self._rest: Iterator[float] | None = None

    def up_to(self, step: int) -> list[float]:
        if len(self.bounds) <= step:
            # Held locally, so that an interrupted replay starts afresh next time.
            rest, self._rest = self._rest, None
            if rest is None:
                rest, self.bounds = self._replay(), []
            while len(self.bounds) <= step:
                self.bounds.append(next(rest))
            self._rest = rest
        return self.bounds[: step + 1]


@public
@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The state after `step` steps, at `time`, and what is known about its error.

    `monitor` is None unless asked for; then it holds the paper's local discrepancy for each Kerr gate so far.
    """

    state: Any  # a CoherentSum, or a CoherentMixture after loss
    step: int
    time: float
    method: Method
    monitor: tuple[float, ...] | None
    _ledger: _Ledger = field(repr=False)

    @property
    def error_bound(self) -> float:
        """An upper bound on ||exact state - state||, global phase included; for a mixture, on the
        trace distance.
        """
        return float(self._ledger.up_to(self.step)[-1])

    @property
    def error_bounds(self) -> np.ndarray:
        """The bound before the first step and after each step so far."""
        return np.array(self._ledger.up_to(self.step))

    @property
    def tolerance_met(self) -> bool | None:
        """Whether the bound is within the method's tolerance; None if it was given none."""
        tolerance = getattr(self.method, "tolerance", 0)
        return self.error_bound <= tolerance if tolerance else None

    def __repr__(self) -> str:
        text = f"Result({self.state!r}, step={self.step}, time={self.time:g}"
        if len(self._ledger.bounds) > self.step:
            text += f", error_bound={self.error_bound:.2e}" + ", TOLERANCE NOT MET" * (
                self.tolerance_met is False
            )
        return text + ")"

    def __reduce__(self) -> tuple[type, tuple]:
        # Results cross process boundaries in users' parallel sweeps; a replay cannot.
        ledger = _Ledger(().__iter__)
        ledger.bounds = self._ledger.up_to(self.step)
        return Result, (self.state, self.step, self.time, self.method, self.monitor, ledger)


def propagate(
    circuit: Circuit,
    state: State,
    method: Method | None = None,
    *,
    monitor: bool = False,
    progress: bool = False,
) -> Result:
    """Run `state` through `circuit`. The method defaults to `Variational()`."""
    with single_threaded_blas():  # once, and not at every step
        (last,) = _run(circuit, state, method, monitor, progress, every_step=False)
    return last


def trajectory(
    circuit: Circuit,
    state: State,
    method: Method | None = None,
    *,
    monitor: bool = False,
    progress: bool = False,
) -> Iterator[Result]:
    """Like `propagate`, but yield a result for the initial state and after each step."""
    return _run(circuit, state, method, monitor, progress, every_step=True)


def _run(
    circuit: Circuit, given: State, method: Method | None, monitor: bool, progress: bool, every_step: bool
) -> Iterator[Result]:
    """Bad input is refused here, before the first result is asked for."""
    if method is None:
        from csp._methods.variational.method import Variational

        method = Variational()
    circuit, start = admit(circuit, given, method)
    updater = _start(method, circuit, start, accounting=False)
    if monitor:
        updater.start_monitor()
    return _results(circuit, given, start, method, updater, progress, every_step)


def _start(method: Method, circuit: Circuit, state: Any, accounting: bool) -> Updater:
    with single_threaded_blas():
        return method._start(circuit, state, accounting)


def _results(
    circuit: Circuit,
    given: State,
    start: State,
    method: Method,
    updater: Updater,
    progress: bool,
    every_step: bool,
) -> Iterator[Result]:
    def replay() -> Iterator[float]:
        yield 0.0
        yield from (bound for _, bound in frames(circuit, start, _start(method, circuit, start, True)))

    ledger, last = _Ledger(replay), len(circuit.steps)
    with progress_display("steps", progress) as report:
        for step, (frame, bound) in enumerate(chain([(None, 0.0)], frames(circuit, start, updater))):
            wanted = every_step or step == last
            state, rounding = frame.state() if frame and wanted else (given, 0.0)
            if updater.accounting:
                ledger.bounds.append(bound + rounding)
            report(step, last)
            if not wanted:
                continue
            monitor = None if updater.monitor is None else tuple(updater.monitor)
            result = Result(state, step, circuit.times[step], method, monitor, ledger)
            if step == last and updater.may_have_missed() and result.tolerance_met is False:
                warn(_missed_tolerance(result, updater))
            yield result


def _missed_tolerance(result: Result, updater: Updater) -> str:
    tolerance = getattr(result.method, "tolerance", 0)
    lost = int(np.argmax(result.error_bounds > tolerance))
    return (
        f"tolerance {tolerance:g} not met: the error bound reached {result.error_bound:.2e}, and passed "
        f"the tolerance at step {lost} of {result.step}. {updater.advice()}"
    )
