"""One Gaussian state: the mean field and its covariances, with all higher cumulants dropped.

This is also called the Hartree-Fock-Bogoliubov approximation. It has no size to raise, so a `tolerance` is
only judged. Its `error_estimate` would be a bound, up to a global phase, if the integrator were exact.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import pairwise

import numpy as np
from scipy.integrate import DOP853, RK45, OdeSolver

from csp._baselines.classical import closure
from csp._baselines.classical.closure import Moments
from csp._baselines.classical.tasks import flow_of, on_site_terms, one_branch, stretch
from csp._interface import hamiltonians
from csp._interface.evidence import POOR_DISTANCE
from csp._interface.moments import wick
from csp._interface.solver import (
    Circuit,
    Coefficients,
    Gate,
    LossyDPLO,
    OnSite,
    Snapshot,
    State,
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


def evolve(circuit: Circuit, state: State, tolerance: float | None = None) -> Iterator[Snapshot]:
    run = _Run(state, tolerance)
    yield run.snapshot(last=not circuit.steps)
    for number, step in enumerate(circuit.steps, 1):
        run.apply(step)
        yield run.snapshot(last=number == len(circuit.steps))


def integrate(timeline: Timeline, state: State, tolerance: float | None = None) -> Iterator[Snapshot]:
    run, wanted = _Run(state, tolerance), set(timeline.times)
    run.apply(timeline.preparation)
    yield run.snapshot(last=len(wanted) == 1)
    for start, end in pairwise(timeline.stops()):
        run.follow(stretch(timeline, start, end), start, end, max_step=timeline.max_step or np.inf)
        if end in wanted:
            yield run.snapshot(last=end == timeline.times[-1])


class _Run:
    def __init__(self, state: State, tolerance: float | None) -> None:
        alpha, self.norm = one_branch(state, "gaussian")
        self.modes, self.tolerance = len(alpha), tolerance
        what = f"the covariances of {self.modes} modes"
        memory.require(16 * _COPIES * self.modes**2, what, "use fewer modes, or mean_field")
        self.state, self.error = Moments.coherent(alpha), 0.0
        self.most_photons = 0.0  # in the fluctuations so far, whose rounding stays after they have gone
        self.accuracy = min(1e-5 * (tolerance or POOR_DISTANCE), 1e-7)
        self.flow = lru_cache(maxsize=8)(partial(flow_of, modes=self.modes))

    def apply(self, step: Iterable[Gate]) -> None:
        nothing = np.zeros(self.modes)
        for layer in layers(step):
            if isinstance(layer, list):
                U = -2 * hamiltonians.kerr_angles(layer, self.modes)
                self._on_site(Coefficients(np.diag(nothing), nothing, nothing, U, nothing, False), 1.0)
            elif isinstance(layer, OnSite):
                self._on_site(on_site_terms(layer), layer.t)
            elif isinstance(layer, LossyDPLO):
                self.state = self.state.attenuated(self.flow(layer)[:, :-1], self.flow(layer)[:, -1])
            elif isinstance(layer, gates.Loss):
                kept = np.where(np.arange(self.modes) == layer.mode, layer.transmission**0.5, 1)
                self.state = self.state.attenuated(np.diag(kept), nothing)
            else:
                self.state = self.state.transformed(self.flow(layer))
            self._allow_for(_ROUNDING)

    def _allow_for(self, accuracy: float) -> None:
        """The distance that a relative error of the moments may cause."""
        width, brightness = self.state.width(), np.linalg.norm(self.state.alpha)
        self.error += accuracy * (width * width + width**0.5 * brightness)
        self.most_photons = max(self.most_photons, self.state.N.diagonal().real.max())

    def _on_site(self, terms: Coefficients, time: float) -> None:
        if time:
            self.follow(lambda _: terms, 0, time, on_site=True)

    def follow(
        self,
        terms: Callable[[float], Coefficients],
        start: float,
        end: float,
        on_site: bool = False,
        max_step: float = np.inf,
    ) -> None:
        """Integrate the moments, and with them the size of what their equations leave out."""

        def slope(t: float, y: np.ndarray) -> np.ndarray:
            H, state = terms(t), self._unpacked(y)
            return _packed(closure.rates(H, state, on_site), closure.neglected(H.U, state))

        while start != end:
            # The wider the state, the more digits it needs: start again each time its width has doubled.
            width = self.state.width()
            accuracy = max(self.accuracy / (width * width), _BEST_ACCURACY)
            # A gate is mostly short enough for one step of the cheaper method.
            method = (
                partial(RK45, first_step=abs(end - start)) if on_site else partial(DOP853, max_step=max_step)
            )
            path = method(slope, start, _packed(self.state, 0), end, rtol=accuracy, atol=accuracy / 10)
            while path.status == "running" and self.state.width() < 2 * width:
                self._require_resolvable(terms(path.t).U, abs(end - path.t))
                self._step(path)
                self._allow_for(accuracy)
            start = path.t
            self.error += abs(path.y[-1])

    def _step(self, path: OdeSolver) -> None:
        with np.errstate(over="ignore", invalid="ignore"):  # a step that is too long is taken again
            failure = path.step()
        if failure:
            raise RuntimeError(f"gaussian: the integrator stopped at time {path.t:g}: {failure}")
        self.state = self._unpacked(path.y)

    def _unpacked(self, y: np.ndarray) -> Moments:
        return Moments(y[: self.modes], *y[self.modes : -1].reshape(2, self.modes, self.modes))

    def _require_resolvable(self, U: np.ndarray, time: float) -> None:
        photons = abs(self.state.alpha) ** 2 + self.state.N.diagonal().real
        if photons.max() > _MOST_PHOTONS:
            raise ValueError(
                f"gaussian: a mode has over {_MOST_PHOTONS:g} photons; an unstable model needs loss or U"
            )
        if (phase := time * (abs(U) * (photons + 0.5)).max()) > _MOST_PHASE:
            raise ValueError(
                f"gaussian cannot follow a Kerr phase of {phase:.3g} in one stretch, only {_MOST_PHASE:g}; "
                "use mean_field or a Fock solver"
            )

    def snapshot(self, last: bool) -> Snapshot:
        error, allowed = min(self.error, 2.0), self.tolerance or POOR_DISTANCE
        found = {"norm": self.norm, "error_estimate": error}
        if self.tolerance:
            found["tolerance_met"] = float(error <= allowed)
        if last and error > allowed:
            verdict = (
                f"tolerance {allowed:g} not met by gaussian" if self.tolerance else "gaussian may be wrong"
            )
            message = f"{verdict}: the estimated error reaches {error:.2g}; try variational or fock_displaced"
            warn(message)
        empty = max(wick.EMPTY, 10 * _ROUNDING * self.most_photons)
        return Snapshot(partial(self.state.expect, empty=empty), partial(dict, found), self.state)


def _packed(state: Moments, error: float) -> np.ndarray:
    return np.concatenate([state.alpha, state.N.ravel(), state.M.ravel(), [error]], dtype=complex)
