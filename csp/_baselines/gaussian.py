"""One Gaussian state: the mean field and its covariances, with all higher cumulants dropped.

This is also called the Hartree-Fock-Bogoliubov approximation. It has no size to raise, so a `tolerance` is
only judged. Its `error_estimate` would be a bound, up to a global phase, if the integrator were exact.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy.integrate import RK45

from csp._baselines.classical.closure import Closure, Moments, width_of
from csp._baselines.classical.tasks import exact_flow, flow_of, gaussian_start, on_site
from csp._interface.estimates import moment_errors
from csp._interface.evidence import POOR_DISTANCE
from csp._interface.moments import wick
from csp._interface.ode import Integrator, dim_floor
from csp._interface.solver import (
    AnyState,
    Circuit,
    ClassicalEquation,
    Gate,
    GaussianState,
    Lattice,
    LossyDPLO,
    OnSite,
    Snapshot,
    Timeline,
    gates,
    layers,
    memory,
    warn,
)

_MOST_PHASE = 1e5  # that the Kerr term may add in one gate, or between two stops; each radian takes steps
_MOST_PHOTONS = 1e40  # far from overflow, in the fourth powers of the covariances
_ROUNDING, _BEST_ACCURACY = 2e-15, 1e-13  # relative errors, of an exact gate and of an integrator's step
_COPIES = 60  # of an m x m matrix, most of them the integrator's


def evolve(circuit: Circuit, state: AnyState, tolerance: float | None = None) -> Iterator[Snapshot]:
    run = _Run(state, tolerance)
    yield run.snapshot(last=not circuit.steps)
    for number, step in enumerate(circuit.steps, 1):
        run.apply(step)
        yield run.snapshot(last=number == len(circuit.steps))


def integrate(timeline: Timeline, state: AnyState, tolerance: float | None = None) -> Iterator[Snapshot]:
    run, times = _Run(state, tolerance), timeline.times
    run.apply(timeline.preparation)
    yield run.snapshot(last=len(times) == 1)
    frequency = timeline.shared_frequency
    for t in _reached(run, timeline.rotating()):
        yield run.snapshot(last=t == times[-1], angle=frequency * (t - times[0]))


def _reached(run: "_Run", timeline: Timeline) -> Iterator[float]:
    """Take the run to each time after the first."""
    closure, wanted = Closure(timeline.lattice), set(timeline.times)
    if closure.is_exact and (flow := exact_flow(timeline, ClassicalEquation(timeline.equation))) is not None:
        exactly = lru_cache(maxsize=4)(partial(closure.exactly, flow))
        for start, end in pairwise(timeline.times):
            with np.errstate(over="ignore", invalid="ignore"):  # an unstable model is refused next
                run.leap(*exactly(end - start), np.linalg.norm(flow[:-1, :-1], 1) * (end - start))
            yield end
        return
    run.floor = dim_floor(timeline, run.photons().sum(), run.floor)
    integrator = Integrator("gaussian", timeline.max_step)
    for start, end in pairwise(timeline.stops(run.tolerance)):
        run.follow(closure, integrator, start, end, timeline.inside(start, end))
        timeline.progress(end)
        if end in wanted:
            yield end


class _Run:
    def __init__(self, state: AnyState, tolerance: float | None) -> None:
        self.modes, self.tolerance = state.modes, tolerance
        what = f"the covariances of {self.modes} modes"
        memory.require(16 * _COPIES * self.modes**2, what, "use fewer modes, or mean_field")
        start, self.norm, self.error = gaussian_start(state, "gaussian")
        self.state = GaussianState._of(
            start.alpha, start.N, start.M
        )  # with full matrices, as it is integrated
        self.most_photons = 0.0  # in the fluctuations so far, whose rounding stays after they have gone
        self.accuracy = min(1e-5 * (tolerance or POOR_DISTANCE), 1e-7)
        self.flow = lru_cache(maxsize=8)(partial(flow_of, modes=self.modes))
        self.closure = lru_cache(maxsize=8)(lambda layer: Closure(Lattice(on_site(layer, self.modes))))
        self.floor = self.accuracy / 10  # the integrator's absolute tolerance
        self.is_exact, self.noise = not self.error, 0.0
        self.absolute = np.zeros(2)  # errors of the mean and the covariances, if all squeezing were undone

    def apply(self, step: Iterable[Gate]) -> None:
        for layer in layers(step):
            if isinstance(layer, list | OnSite):
                # A gate is mostly short enough for one step of the cheaper method.
                integrator = Integrator("gaussian", method=RK45, length=1)
                self.follow(
                    self.closure(tuple(layer) if isinstance(layer, list) else layer), integrator, 0, 1
                )
            elif isinstance(layer, LossyDPLO):
                self.state = self.state._attenuated(self.flow(layer)[:, :-1], self.flow(layer)[:, -1])
            elif isinstance(layer, gates.Loss):
                self.state = self.state._after_loss(layer.mode, layer.transmission)
            else:
                self.state = self.state._transformed(self.flow(layer))
            self._allow_for(_ROUNDING)

    def _allow_for(self, accuracy: float, floor: float = 0.0, width: float = 1.0) -> None:
        """A relative and an absolute error of the moments, and the distance that they may cause."""
        width, brightness = max(width, width_of(self.state)), np.linalg.norm(self.state.alpha)
        self.error += accuracy * (width * width + width**0.5 * brightness)
        self.noise += accuracy
        self.absolute += [floor + accuracy * brightness * width**0.5, floor + accuracy * (width - 1) * width]
        self.most_photons = max(self.most_photons, self.state.N.diagonal().real.max())

    def leap(
        self, evolved: Callable[[GaussianState], GaussianState], widening: float, radians: float
    ) -> None:
        widest, self.state = widening * width_of(self.state), evolved(self.state)
        self._require_resolvable(np.zeros(self.modes), 0)
        self._allow_for(_ROUNDING * (1 + radians), width=widest)

    def follow(
        self,
        closure: Closure,
        integrator: Integrator,
        start: float,
        end: float,
        inside: Callable[[float], float] = float,
    ) -> None:
        """Integrate the moments, and with them the size of what their equations leave out."""

        def slope(t: float, y: np.ndarray) -> np.ndarray:
            state = self._unpacked(y)
            return _packed(closure.rates(inside(t), state), closure.rest(state))

        self.is_exact &= closure.is_exact
        while start != end:
            # The wider the state, the more digits it needs: start again each time its width has doubled.
            width = width_of(self.state)
            accuracy = max(self.accuracy / (width * width), _BEST_ACCURACY)
            floor = self.floor * accuracy / self.accuracy
            self._require_resolvable(closure.lattice.U, end - start)
            for step in integrator.steps(
                slope, start, end, _packed(self._moments(), 0), rtol=accuracy, atol=floor
            ):
                self.state = GaussianState._of(*self._unpacked(step.y))
                self._require_resolvable(closure.lattice.U, end - step.t)
                self._allow_for(accuracy, floor)
                if width_of(self.state) >= 2 * width:
                    break
            start = step.t
            self.error += abs(step.y[-1])

    def photons(self) -> np.ndarray:
        return abs(self.state.alpha) ** 2 + self.state.N.diagonal().real

    def _moments(self) -> Moments:
        return self.state.alpha, self.state.N, self.state.M

    def _unpacked(self, y: np.ndarray) -> Moments:
        N, M = y[self.modes : -1].reshape(2, self.modes, self.modes)
        return y[: self.modes], N, M

    def _require_resolvable(self, U: np.ndarray, time: float) -> None:
        photons = self.photons()
        if not photons.max() <= _MOST_PHOTONS:
            raise ValueError(
                f"gaussian: a mode has over {_MOST_PHOTONS:g} photons; an unstable model needs loss or U"
            )
        if (phase := time * (abs(U) * (photons + 0.5)).max()) > _MOST_PHASE:
            raise ValueError(
                f"gaussian cannot follow a Kerr phase of {phase:.3g} in one stretch, only {_MOST_PHASE:g}; "
                "use mean_field or a Fock solver"
            )

    def snapshot(self, last: bool, angle: float = 0.0) -> Snapshot:
        """Of the state after a rotation by the angle."""
        error = min(self.error, 2.0)
        found = {"norm": self.norm, "error_estimate": error}
        if self.tolerance:
            found["tolerance_met"] = float(error <= self.tolerance)
        if last:
            self._warn_if_poor(error)
        (alpha, N, M), turn = self._moments(), np.exp(-1j * angle)
        state = GaussianState._of(turn * alpha, N, turn**2 * M) if angle else self.state
        expect = partial(wick.expect, state, empty=max(wick.EMPTY, 10 * _ROUNDING * self.most_photons))
        radii = np.sqrt(abs(self.photons()) + abs(M.diagonal()) * (abs(M.diagonal()) > 1))
        absolute = self.absolute / width_of(state) ** np.array([0.5, 1])
        errors = partial(moment_errors, expect, error, self.noise + _ROUNDING * abs(angle), absolute, radii)
        return Snapshot(expect, partial(dict, found), state, errors if self.is_exact else None)

    def _warn_if_poor(self, error: float) -> None:
        reaches = f"the estimated error reaches {error:.2g}"
        advice = 'it has no setting to refine, so let solver="auto" try the others'
        if self.is_exact:
            advice = "that is only rounding, in a very wide state, and each value has its own error"
        if self.tolerance and error > self.tolerance:
            warn(f"tolerance {self.tolerance:g} not met by gaussian: {reaches}; {advice}")
        elif not self.tolerance and error > POOR_DISTANCE:
            warn(f"gaussian may be wrong: {reaches}; {advice}")


def _packed(state: Moments, error: float) -> np.ndarray:
    return np.concatenate([*map(np.ravel, state), [error]], dtype=complex)
