"""Integrate the master equation over a timeline, and keep account of the errors."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from csp._baselines.sparse.frame import Frame
from csp._baselines.sparse.master import MasterEquation
from csp._baselines.sparse.matrices import Kept
from csp._baselines.sparse.part import Part, populations
from csp._baselines.total_space import TotalSpace
from csp._interface.leak import Leak, Strays
from csp._interface.ode import Integrator, dim_floor
from csp._interface.solver import Timeline

_HOPPING = ((1, 0), (0, 1))
_DENSE_HOPS = 6  # for each mode; with more, one product with the whole matrix is faster


class TrueTime:
    """One timeline, for any cutoff. `tolerance` is that of the whole run, if it has one."""

    def __init__(self, timeline: Timeline, displaced: bool, tolerance: float | None) -> None:
        self.frequency, self.timeline, self.tolerance = (
            timeline.shared_frequency,
            timeline.rotating(),
            tolerance,
        )
        wanted = 1e-4 * tolerance if tolerance else 1e-6 * timeline.tolerance
        self.accuracy = float(np.clip(wanted, 1e-13, 1e-7))  # the relative error of one step
        self.frame = _frame(self.timeline, displaced)

    def parts(self, space: TotalSpace, first: Part) -> Iterator[Part]:
        """The state at each output time."""
        yield first
        timeline, kept = self.timeline, Kept(space, self.timeline.equation.levels)
        dense, norm = not first.pure, float(np.sqrt(first.weights().sum()))
        equation = MasterEquation(kept, self.frame, dense)
        if first.dense:
            state = first.ket[np.ix_(kept.states, kept.states)] / norm**2
        else:
            ket = first.ket[kept.states] / norm
            state = ket @ ket.conj().T if dense else ket
        start = np.concatenate([first.mu, [0], state.ravel()])
        photons = first.weights() @ space.totals / norm**2 + np.linalg.norm(first.mu) ** 2
        floor = dim_floor(timeline, photons, 1e-5 * self.accuracy)
        # The frame is one of many entries in the integrator's mean error, but matters as much as the state.
        floors = np.full(len(start), floor)
        floors[: space.modes] *= 1000
        floors[space.modes] = 1e-2 * self.accuracy
        ledger, outputs = _Ledger(equation, timeline.lattice.loss.min()), set(timeline.times)
        integrator = Integrator("the Fock solver", timeline.max_step)
        steps = integrator.follow(timeline, equation, start, self.tolerance, rtol=self.accuracy, atol=floors)
        for t, duration, y in steps:
            mu, state = equation.split(y)
            ledger.add(duration, mu, abs(state.diagonal()) if dense else populations(state))
            timeline.progress(t)
            if t in outputs:
                scale = norm**2 if dense else norm * np.exp(1j * y[space.modes].real)
                part = self._turned(kept, mu, scale * state, t)
                yield ledger.charged(part, first.error, norm, self.accuracy, floor)

    def _turned(self, kept: Kept, mu: np.ndarray, state: np.ndarray, t: float) -> Part:
        """With the shared frequency put back."""
        angle = self.frequency * (t - self.timeline.times[0])
        if angle:
            phases = np.exp(-1j * angle * kept.space.totals[kept.states])
            state = phases * state if state.ndim == 1 else phases[:, None] * state * phases.conj()
        mu = mu * np.exp(-1j * angle)
        if kept.size == kept.space.size:
            return Part(mu, state, dense=state.ndim == 2)
        padded = np.pad(state, (0, 1))  # a state that is not kept has the place -1
        return (
            Part(mu, padded[kept.places])
            if state.ndim == 1
            else Part(mu, padded, dense=True, places=kept.places)
        )


def _frame(timeline: Timeline, displaced: bool) -> Frame:
    equation = timeline.equation
    hops = [terms for terms in equation.terms if terms.powers == _HOPPING]
    is_dense = sum(len(terms.values) for terms in hops) > _DENSE_HOPS * equation.modes
    if not is_dense or any(equation.levels) or any(terms.signals.any() for terms in hops):
        return Frame(equation, None, displaced)
    others = tuple(terms for terms in equation.terms if terms.powers != _HOPPING)
    return Frame(replace(equation, terms=others), timeline.lattice.dense_hopping, displaced)


class _Ledger:
    """What the cutoff and the integrator have cost, from the state after every step."""

    def __init__(self, equation: MasterEquation, loss: float) -> None:
        self.equation, self.leak, kept = equation, Leak(), equation.kept
        # Two shells, since squeezing fills every other one; more if a term adds more photons.
        shells = equation.depth if equation.depth > 2 else min(2, kept.space.cutoff)
        self.edge = kept.top(0 if kept.is_whole else shells)
        self.steps, self.rate, self.totals = 0, 0.0, kept.space.totals[kept.states]
        self.strays, self.damping = Strays(), loss * (kept.space.cutoff + 1)

    def add(self, duration: float, mu: np.ndarray, weights: np.ndarray) -> None:
        before, self.rate = self.rate, self.equation.leak(weights)
        rate, amplitude = max(before, self.rate), np.sqrt(weights[self.edge].sum())
        self.leak.add(duration, rate, amplitude)
        self.strays.add(duration, rate, amplitude, weights @ self.totals + np.vdot(mu, mu).real, self.damping)
        self.steps += 1

    def charged(self, part: Part, error: float, norm: float, accuracy: float, floor: float) -> Part:
        """With these costs added to the `error` that it had at the start."""
        forgets = bool(self.equation.frame.jumps)
        distance = self.leak.by_edge() if forgets else self.leak.leaked
        noise, absolute = self.steps * accuracy, self.steps * floor
        doubt = self.strays.doubt(error / norm, distance, noise, absolute, forgets)
        error += norm * (distance + noise)
        return replace(part, error=error, edge=(norm * self.leak.amplitude) ** 2, doubt=doubt)
