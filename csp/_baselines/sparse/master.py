"""True time: the Schrodinger or master equation on the cut space, with no splitting."""

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.integrate import DOP853

from csp._baselines.sparse.part import Part
from csp._baselines.sparse.propagator import hopping, leak_rates, mixing
from csp._baselines.total_space import TotalSpace
from csp._interface.solver import Coefficients, Model, Timeline, coefficients


class _OnSite(NamedTuple):
    """The factors of the on-site terms in the frame; see `_Equation`."""

    frequency: np.ndarray
    force: np.ndarray
    pump: np.ndarray
    cubic: np.ndarray


class _Equation:
    """The time derivative of the vector (mu, global phase, ket or rho).

    With a = mu + b, and beside the hopping and U n^2/2, the Hamiltonian has on each mode
    frequency n + (force b^dag + pump b^dag^2/2 + cubic b^dag n + h.c.), where n = b^dag b.
    """

    def __init__(self, space: TotalSpace, model: Model, t: float, displaced: bool, dense: bool) -> None:
        self.space, self.model, self.displaced, self.dense = space, model, displaced, dense
        self.fixed = coefficients(model, t)
        self.stretch = (t, t)
        self.paired, self.pair_factors = space.pairs()
        self.diagonal = space.summed(self.fixed.U / 2, 2) - 0.5j * space.summed(self.fixed.loss)
        self._set_pattern()
        self._jumps = self._jump_matrix() if self.fixed.loss.any() else None
        self._fill(self._terms(self.fixed, np.zeros(space.modes), self.fixed.eta))

    def _set_pattern(self) -> None:
        """The entries of H keep their places, so only their values are written at each time."""
        space = self.space
        K = self.fixed.K - np.diag(self.fixed.K.diagonal())
        self._dense_hopping = -1j * K if np.count_nonzero(K) > 6 * space.modes else None
        hops = hopping(space, K if self._dense_hopping is None else 0 * K).tocoo()
        self._has_pairs = self.displaced or self.fixed.varies or self.fixed.pump.any()
        targets = [space.raised, self.paired] if self._has_pairs else [space.raised]
        up = np.concatenate([target.ravel() for target in targets])
        down = np.concatenate([np.tile(np.arange(target.shape[1]), space.modes) for target in targets])
        every = np.arange(space.size)
        rows, columns = (
            np.concatenate([every, up, down, hops.row]),
            np.concatenate([every, down, up, hops.col]),
        )
        self._generator = sparse.csr_array((np.arange(len(rows)), (rows, columns)), shape=hops.shape)
        self._order, self._hops = self._generator.data, hops.data

    def _fill(self, terms: _OnSite) -> None:
        """-i (H - i sum_j loss_j n_j/2)."""
        space = self.space
        up = (space.roots * (terms.force[:, None] + terms.cubic[:, None] * space.photons)).ravel()
        if self._has_pairs:
            up = np.concatenate([up, (terms.pump[:, None] / 2 * self.pair_factors).ravel()])
        values = np.concatenate([self.diagonal + space.summed(terms.frequency), up, up.conj(), self._hops])
        self._generator.data = -1j * values[self._order]
        self.terms = terms

    def _jump_matrix(self) -> sparse.csr_array:
        """From the flat rho to the flat block of sum_j loss_j b_j rho b_j^dag that is below the cutoff."""
        space, lossy = self.space, np.flatnonzero(self.fixed.loss)
        raised, roots = space.raised[lossy].T, space.roots[lossy].T
        sources = (raised[:, None] * space.size + raised).ravel()
        values = (roots[:, None] * roots * self.fixed.loss[lossy]).ravel() + 0j
        starts = np.arange(0, len(values) + 1, len(lossy))
        return sparse.csr_array((values, sources, starts), shape=(space.below**2, space.size**2))

    def unpack(self, y: np.ndarray) -> Part:
        m, size = self.space.modes, self.space.size
        return Part(y[:m], y[m + 1 :].reshape(size, size) if self.dense else y[m + 1 :], dense=self.dense)

    def __call__(self, t: float, y: np.ndarray) -> np.ndarray:
        part, now = self.unpack(y), self.fixed
        if now.varies:
            now = coefficients(self.model, min(max(t, self.stretch[0]), self.stretch[1]))
        m, rate = self.space.modes, np.zeros_like(y)
        if self.displaced:
            pull = self._pull(part)
            self._fill(self._terms(now, part.mu, -pull))
            rate[:m], rate[m] = _frame_rates(now, part.mu, pull)
        elif now.varies:
            self._fill(self._terms(now, part.mu, now.eta))
        self._state_rate(part.ket, self.unpack(rate).ket)
        return rate

    def _terms(self, now: Coefficients, mu: np.ndarray, force: np.ndarray) -> _OnSite:
        frequency = now.K.diagonal().real + 2 * now.U * abs(mu) ** 2
        return _OnSite(frequency, force, now.pump + now.U * mu**2, now.U * mu)

    def _pull(self, part: Part) -> np.ndarray:
        """U (2 mu <n> + mu* <b b> + <n b>): the force of the fluctuations on the mean, which mu takes."""
        space, weights = self.space, part.weights()
        below, two_below = np.arange(space.below), np.arange(self.paired.shape[1])
        photons = ((space.photons + 1) * weights[space.raised]).sum(axis=1)
        pairs = (self.pair_factors * part.entries(self.paired, two_below)).sum(axis=1)
        third = (space.photons * space.roots * part.entries(space.raised, below)).sum(axis=1)
        return self.fixed.U * (2 * part.mu * photons + part.mu.conj() * pairs + third) / weights.sum()

    def _state_rate(self, state: np.ndarray, out: np.ndarray) -> None:
        half = self._generator @ state
        if self._dense_hopping is not None:
            half += mixing(self.space, self._dense_hopping, state)
        if not self.dense:
            out[:] = half
            return
        if self._jumps is not None:  # halved and mirrored too, so that rho stays Hermitian to the last bit
            below = self.space.below
            half[:below, :below] += 0.5 * (self._jumps @ state.ravel()).reshape(below, below)
        np.conjugate(half.T, out=out)
        out += half

    def leak(self, weights: np.ndarray) -> float:
        """About |(1 - P) H ket| at the last time of evaluation."""
        space, terms = self.space, self.terms
        drive, pairs = leak_rates(space.cutoff, terms.force, terms.pump)
        cubic = abs(terms.cubic).max() * space.cutoff * np.sqrt(space.cutoff + 1)
        top, both = abs(weights[space.below :]).sum(), abs(weights[space.starts[space.cutoff - 1] :]).sum()
        return (drive + cubic) * np.sqrt(top) + pairs * np.sqrt(both)


def _frame_rates(now: Coefficients, mu: np.ndarray, pull: np.ndarray) -> tuple[np.ndarray, float]:
    """d mu/dt, and the rate of the global phase: Re(i mu^dag d mu/dt) less the classical energy."""
    photons, linear, pumped = abs(mu) ** 2, now.K @ mu, now.pump * mu.conj()
    force = linear + now.eta + pumped + now.U * (photons + 0.5) * mu + pull
    energy = np.vdot(mu, linear + 2 * now.eta + pumped).real + now.U @ (photons**2 + photons) / 2
    return -1j * force - now.loss * mu / 2, np.vdot(mu, force).real - energy


class _Estimate:
    """The distance that the cutoff causes, from the state after every step of the integrator.

    The integral of the leak rate grows for ever. Loss forgets old errors, so there the distance is set by the
    amplitude at the edge, and by the weight that has tried to cross it.
    """

    def __init__(self, forgets: bool) -> None:
        self.forgets = forgets
        self.leaked = self.crossed = self.amplitude = self.rate = 0.0

    def step(self, dt: float, rate: float, amplitude: float) -> None:
        leaked = dt * max(rate, self.rate)
        self.leaked += leaked
        self.crossed += leaked * amplitude
        self.rate, self.amplitude = rate, max(self.amplitude, amplitude)

    @property
    def distance(self) -> float:
        return min(self.leaked, 2 * self.amplitude + self.crossed) if self.forgets else self.leaked


def integrate(
    space: TotalSpace, timeline: Timeline, first: Part, displaced: bool, accuracy: float
) -> Iterator[Part]:
    """The state at each output time. `accuracy` is the relative error allowed in one step."""
    yield first
    dense, norm = not first.pure, np.linalg.norm(first.ket)
    equation = _Equation(space, timeline.model, timeline.times[0], displaced, dense)
    ket = first.ket / norm
    y = np.concatenate([first.mu, [0], (ket @ ket.conj().T if dense else ket).ravel()])
    # The frame is one of many entries in the integrator's mean error, but matters as much as the state.
    floor = np.full(len(y), 1e-5 * accuracy)
    floor[: space.modes + 1] = 1e-2 * accuracy
    estimate = _Estimate(forgets=bool(equation.fixed.loss.any()))
    outputs, steps, edge, step = set(timeline.times), 0, 0.0, 0.0
    for start, end in pairwise(timeline.stops()):
        equation.stretch = (np.nextafter(start, end), np.nextafter(end, start))  # a pulse may jump at a stop
        resumed = min(step, end - start) or None  # at the start, SciPy chooses
        longest = timeline.max_step or np.inf
        solver = DOP853(equation, start, y, end, longest, rtol=accuracy, atol=floor, first_step=resumed)
        while solver.status == "running":
            step = solver.h_abs  # the last step of a stretch is cut short, so this is the one to resume with
            if failure := solver.step():
                raise ValueError(f"the integrator stopped at t = {solver.t:g}: {failure}")
            weights = equation.unpack(solver.y).weights()
            at_edge = abs(weights[space.edge :]).sum()
            estimate.step(solver.step_size, equation.leak(weights), np.sqrt(at_edge))
            steps, edge = steps + 1, max(edge, at_edge)
            timeline.progress(solver.t)
        y, step = solver.y, max(step, solver.h_abs)
        vars(solver).clear()  # it refers to itself, and would hold its 16 vectors until a collection
        if end in outputs:
            now = equation.unpack(y)
            scale = norm**2 if dense else norm * np.exp(1j * y[space.modes].real)
            error = first.error + norm * (estimate.distance + steps * accuracy)
            yield Part(now.mu.copy(), scale * now.ket, error, edge * norm**2, dense)
