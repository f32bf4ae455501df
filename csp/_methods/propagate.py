"""The propagation loop: exact Gaussian gates, approximate Kerr layers, and the error ledger."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from csp._circuits.circuit import KERR_AFTER_SQUEEZING, Circuit, layers
from csp._circuits.gates import Kerr
from csp._circuits.maps import GaussianMap, LinearMap
from csp._methods.base import Method, Updater
from csp._states.sums import CoherentSum, scaled_coefficients, unit_coefficients
from csp._support import checks as check
from csp._support.blas import single_threaded_blas
from csp._support.errors import AccuracyWarning
from csp._support.progress import progress_display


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


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """The state after `step` steps, at `time`, and what is known about its error.

    `monitor` is None unless asked for; then it holds the paper's local discrepancy for each Kerr gate so far.
    """

    state: CoherentSum
    step: int
    time: float
    method: Method
    monitor: tuple[float, ...] | None
    _ledger: _Ledger = field(repr=False)

    @property
    def error_bound(self) -> float:
        """An upper bound on ||exact state - state||, global phase included."""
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
    state: CoherentSum,
    method: Method | None = None,
    *,
    monitor: bool = False,
    progress: bool = False,
) -> Result:
    """Run `state` through `circuit`. The method defaults to `Variational()`."""
    for result in trajectory(circuit, state, method, monitor=monitor, progress=progress):
        last = result
    return last


def trajectory(
    circuit: Circuit,
    state: CoherentSum,
    method: Method | None = None,
    *,
    monitor: bool = False,
    progress: bool = False,
) -> Iterator[Result]:
    """Like `propagate`, but yield a result for the initial state and after each step."""
    if method is None:
        from csp._methods.variational.method import Variational

        method = Variational()
    _check_run(circuit, state, method)
    with single_threaded_blas():
        updater = method._start(circuit, state, accounting=False)
    if monitor:
        updater.start_monitor()
    return _results(circuit, state, method, updater, progress)


def _check_run(circuit: Circuit, state: CoherentSum, method: Method) -> None:
    check.instance("circuit", circuit, Circuit)
    check.instance("method", method, Method)
    scaled_coefficients(state)
    if len(state) <= 2000:  # beyond that, the pair sum could cost more than the run
        unit_coefficients(state)
    if state.modes != circuit.modes:
        raise ValueError(f"the state has {state.modes} modes, but the circuit has {circuit.modes}")
    if state.squeezed and any(isinstance(gate, Kerr) for gate in circuit.gates):
        raise ValueError(f"the state is squeezed, and {KERR_AFTER_SQUEEZING}")


def _results(
    circuit: Circuit, state: CoherentSum, method: Method, updater: Updater, progress: bool
) -> Iterator[Result]:
    def replay() -> Iterator[float]:
        return (bound for _, bound in _evolve(circuit, state, method._start(circuit, state, accounting=True)))

    ledger = _Ledger(replay)
    with progress_display("steps", progress) as report:
        for step, (current, bound) in enumerate(_evolve(circuit, state, updater)):
            if updater.accounting:
                ledger.bounds.append(bound)
            report(step, len(circuit.steps))
            monitor = None if updater.monitor is None else tuple(updater.monitor)
            result = Result(current, step, circuit.times[step], method, monitor, ledger)
            if step == len(circuit.steps) and updater.may_have_missed() and result.tolerance_met is False:
                warnings.warn(_missed_tolerance(result, updater), AccuracyWarning, stacklevel=3)
            yield result


def _evolve(circuit: Circuit, state: CoherentSum, updater: Updater) -> Iterator[tuple[CoherentSum, float]]:
    """Exact gates are unitary, so the errors made at each gate add up to a bound on the total."""
    c, A, gaussian = state.coefficients, state.amplitudes, state._gaussian
    yield state, 0.0
    for step in circuit.steps:
        with single_threaded_blas():
            for layer in layers(step):
                if isinstance(layer, list):
                    c, A = updater.apply(c, A, layer)
                elif isinstance(action := layer._map, GaussianMap):
                    gaussian = (gaussian or GaussianMap.identity(circuit.modes)).then(action)
                elif gaussian:
                    gaussian = gaussian.then(action.as_gaussian())
                else:
                    c, A = _apply_linear(action, c, A, updater)
        if gaussian:
            gaussian, phase = gaussian.split_phase()
            c = c * phase
        yield CoherentSum._under(gaussian, c, A), updater.bound(c)


def _apply_linear(
    action: LinearMap, c: np.ndarray, A: np.ndarray, updater: Updater
) -> tuple[np.ndarray, np.ndarray]:
    if updater.accounting:
        updater.error += action.rounding(c, A)
    c, A = action.apply(c, A)
    updater.follow(action)
    return c, A


def _missed_tolerance(result: Result, updater: Updater) -> str:
    tolerance = getattr(result.method, "tolerance", 0)
    lost = int(np.argmax(result.error_bounds > tolerance))
    return (
        f"tolerance {tolerance:g} not met: the error bound reached {result.error_bound:.2e}, and passed "
        f"the tolerance at step {lost} of {result.step}. {updater.advice()}"
    )
