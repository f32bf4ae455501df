"""How fast a model moves along its mean field. It only guides the first choice of steps."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import cumulative_trapezoid, solve_ivp

from csp._problems.classical import ClassicalEquation
from csp._problems.maps import GaussianMap
from csp._problems.timeline import Timeline
from csp._states.kinds import AnyState
from csp._states.marginals import first_moments
from csp._states.mixtures import CoherentMixture, State
from csp._support.errors import TooLargeError

MAX_LAYERS = 400_000
_MANY_RADIANS = 100


@dataclass(frozen=True)
class Pace:
    times: np.ndarray
    photons: np.ndarray  # (times, modes)
    linear: np.ndarray  # the fastest frequency of the linear part, at each time
    on_site: np.ndarray  # the same for the on-site part
    mismatch: float  # how much the two parts act on each other, over the time that the state remembers

    def photons_at(self, t: float) -> np.ndarray:
        place = float(np.interp(t, self.times, np.arange(len(self.times))))
        left, share = int(place), place % 1
        return (
            self.photons[left]
            if not share
            else (1 - share) * self.photons[left] + share * self.photons[left + 1]
        )

    def phases(self, stops: np.ndarray) -> np.ndarray:
        """The radians that pass between each stop and the next."""
        total = cumulative_trapezoid(np.hypot(self.linear, self.on_site), self.times, initial=0)
        return np.diff(np.interp(stops, self.times, total))


def at_rest(timeline: Timeline) -> Pace:
    """For a model that needs no steps."""
    return Pace(timeline.times[:1], np.zeros((1, timeline.modes)), np.zeros(1), np.zeros(1), 0.0)


def pace(timeline: Timeline, state: State, shifted: bool) -> Pace:
    """`shifted` says whether the linear part takes over the Kerr term's mean-field rotation."""
    timeline = timeline.rotating()
    model = timeline.lattice
    hopping = np.linalg.eigvalsh(model.dense_hopping)[[0, -1]]
    times, photons = _mean_field(timeline, state, abs(hopping).max())
    detuning, drive, pump = map(np.array, zip(*map(model.controls, times), strict=True))
    rotation = model.U * (photons + 0.5)
    diagonal = np.where(model.pumped, 0, rotation * shifted - detuning)
    if not (drive.any() or pump.any()):  # a common frequency then commutes with everything
        diagonal -= diagonal.mean(axis=1, keepdims=True)
    edges = np.maximum(abs(hopping[0] + diagonal.min(axis=1)), abs(hopping[1] + diagonal.max(axis=1)))
    linear = edges + model.loss.max() / 2 + np.sqrt(abs(model.U * drive) * np.sqrt(1 + photons)).max(axis=1)
    on_site = (abs(model.U) * (photons + 1) + 2 * abs(pump) + abs(detuning) * model.pumped).max(axis=1)
    # The weaker of the two parts is the perturbation.
    squeezing = np.linalg.norm(model.U * photons + 1j * abs(pump), axis=1)
    coupling = linear * np.sqrt(1 + photons.sum(axis=1))
    weaker = np.trapezoid(np.minimum(squeezing, coupling), times)
    memory = 1 + model.loss.min() * (times[-1] - times[0]) / 2
    return Pace(times, photons, linear, on_site, float(weaker / memory))


def _mean_field(timeline: Timeline, state: State, hopping_rate: float) -> tuple[np.ndarray, np.ndarray]:
    """Times, and the mean photon numbers of the heaviest branches as each follows its classical equation."""
    model = timeline.lattice
    alpha, weights = _heaviest(state)
    alpha = _prepared(alpha, timeline)
    (start, end), equation = timeline.times[[0, -1]], ClassicalEquation(timeline.equation)

    def slope(t: float, flat: np.ndarray, last: float) -> np.ndarray:
        return equation(min(t, np.nextafter(last, -np.inf)), flat.reshape(alpha.shape).T).T.ravel()

    detuning, drive, _ = model.controls(start)
    rate = hopping_rate + abs(model.U * abs(alpha) ** 2 - detuning).max()
    require_few((end - start) * max(rate, model.loss.max() / 2, 2 / (timeline.max_step or np.inf)))
    # Without loss the integrator's errors pile up, and feed the amplitude.
    remembered = (end - start) / (1 + model.loss.min() * (end - start) / 2)
    radians = remembered * (rate + abs(model.U * drive**2).max() ** (1 / 3))
    accuracy = 1e-3 if radians < _MANY_RADIANS else 1e-2 / radians
    options = {"rtol": accuracy, "atol": accuracy, "max_step": timeline.max_step or np.inf}
    times, paths = [np.array([start])], [alpha.reshape(-1, 1)]
    for first, last in pairwise(Timeline(timeline.model, np.unique([start, end])).stops()):
        solution = solve_ivp(
            slope, (first, last), paths[-1][:, -1], args=(last,), events=_too_bright, **options
        )
        if solution.status:
            advice = (
                "it is unstable" if model.U.any() else "the solver gaussian takes a linear model at any size"
            )
            raise TooLargeError(
                f"the mean field passes an amplitude of 1e6 at t = {solution.t[-1]:g}; {advice}"
            )
        times.append(solution.t[1:])
        paths.append(solution.y[:, 1:])
    photons = abs(np.hstack(paths).reshape(*alpha.shape, -1)) ** 2
    return np.concatenate(times), np.tensordot(weights, photons, 1).T


def _prepared(alpha: np.ndarray, timeline: Timeline) -> np.ndarray:
    """The mean fields after the gates that prepare a squeezed start, which may also make it bright."""
    alpha = alpha.copy()
    for gate in timeline.preparation:
        action = gate._map if isinstance(gate._map, GaussianMap) else gate._map.as_gaussian()
        before = alpha[:, action.modes]
        alpha[:, action.modes] = before @ action.u.T + before.conj() @ action.v.T + action.w
    return alpha


def _too_bright(t: float, flat: np.ndarray, end: float) -> float:
    return 2e6 - abs(flat).max()


_too_bright.terminal = True  # type: ignore[attr-defined]


def _heaviest(state: AnyState) -> tuple[np.ndarray, np.ndarray]:
    """The amplitudes of up to 8 branches, and their shares."""
    if not isinstance(state, State) or state.squeezed:
        return first_moments(state)[None], np.ones(1)
    if isinstance(state, CoherentMixture):
        sizes = state.matrix.diagonal().real
    elif state._factors and state._branches > 1000:  # one branch of each factor, without building the product
        return np.hstack([_heaviest(factor)[0][:1] for factor in state._factors]), np.ones(1)
    else:
        sizes = abs(state.coefficients / abs(state.coefficients).max()) ** 2
    chosen = np.argsort(-sizes, kind="stable")[:8]
    return state.amplitudes[chosen], sizes[chosen] / sizes[chosen].sum()


def require_few(layers: float) -> None:
    if not layers <= MAX_LAYERS:
        raise TooLargeError(
            f"this evolution needs about {layers:.2g} steps, beyond the limit of {MAX_LAYERS:,}; shorten it, "
            "raise max_step, or write the model in a rotating frame"
        )
