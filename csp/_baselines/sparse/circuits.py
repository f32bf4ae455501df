"""Take a Part through gates, and add each gate's residual to its error.

Exact gates never increase a distance, so the residuals add up to a bound. The kets of a mixture are one
purification, and the 2-norm between purifications bounds the trace distance.
"""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from scipy.linalg import expm

from csp._baselines.sparse import layers as products
from csp._baselines.sparse import one_mode
from csp._baselines.sparse.loss import lose
from csp._baselines.sparse.part import EPS, Part, joining_phase, populations
from csp._baselines.sparse.propagator import Propagator, phases, propagator
from csp._baselines.total_space import TotalSpace
from csp._interface import hamiltonians
from csp._interface.hamiltonians import Quadratic
from csp._interface.solver import Gate, LossyDPLO, OnSite, gates, layers

Action = Callable[[Part], Part]


class Stepper:
    """In a `displaced` frame, mu takes the drive and the fluctuations feel the rest."""

    def __init__(self, space: TotalSpace, displaced: bool) -> None:
        self.space, self.displaced = space, displaced
        # A model repeats a few gates; a pulse or a long circuit must not keep them all.
        self._prepared = lru_cache(maxsize=int(np.clip(2e5 // (space.size * space.modes), 4, 64)))(
            self._prepare
        )
        self._last_residual = 0.0

    def through(self, step: Iterable[Gate], part: Part) -> Part:
        for layer in layers(step):
            if isinstance(layer, list):
                actions = self._prepared(tuple(hamiltonians.kerr_angles(layer, self.space.modes)))
            else:
                actions = self._prepared(layer)
            for action in actions:
                part = action(part)
            part = replace(part, edge=max(part.edge, populations(part.ket[self.space.edge :]).sum()))
        return part

    def _prepare(self, gate: Gate | tuple[float, ...]) -> list[Action]:
        match gate:
            case tuple():
                return self._kerr(np.array(gate))
            case OnSite():
                return self._on_site(gate)
            case gates.Loss():
                transmissions = np.ones(self.space.modes)
                transmissions[gate.mode] = gate.transmission
                return [self._loss(transmissions)]
            case LossyDPLO():
                return self._lossy_linear(gate)
        return [self._gaussian(hamiltonians.quadratic(gate, self.space.modes))]

    def _kerr(self, kappa: np.ndarray) -> list[Action]:
        if not kappa.any():
            return []
        if self.displaced:
            return [partial(self._layer, lambda mu, reach: one_mode.kerr(mu, kappa, reach))]
        return [partial(_moved, phases(self.space.summed(kappa, 2)))]

    def _on_site(self, gate: OnSite) -> list[Action]:
        if self.displaced:
            return [partial(self._layer, lambda mu, reach: one_mode.on_site(mu, gate, reach))]
        H = Quadratic(np.diag(-gate.detuning * gate.t), np.diag(gate.pump * gate.t), np.zeros(len(gate.U)))
        return [partial(_moved, propagator(self.space, H, gate.U * gate.t / 2))]

    def _layer(self, build: Callable[..., tuple[one_mode.Layer, float]], part: Part) -> Part:
        shells = np.bincount(self.space.totals, populations(part.ket))
        reach = np.sqrt(np.cumsum(shells[::-1])[::-1])  # level k of a mode needs k photons in all
        layer, leak = build(part.mu, reach)
        ket, self._last_residual, _ = products.apply(self.space, layer.columns, part.ket, self._last_residual)
        return replace(part, mu=layer.mu, ket=ket, error=part.error + leak + self._last_residual)

    def _gaussian(self, H: Quadratic) -> Action:
        if not self.displaced:
            return partial(_moved, propagator(self.space, H))
        undriven = propagator(self.space, replace(H, eta=0 * H.eta))
        flow, drift, angle = _frame_flow(H)
        slack = 8 * EPS * (4 + np.linalg.norm(H.K, 1) + np.linalg.norm(H.pairing, 1) + np.sqrt(len(H.K)))

        def act(part: Part) -> Part:
            """exp(-iH) D(mu) = exp(i angle) D(drift) D(flow mu) exp(-iH undriven)."""
            carried = flow @ (np.concatenate([part.mu, part.mu.conj()]) if H.pairing.any() else part.mu)
            part = _moved(undriven, part)
            ket = part.ket * (np.exp(1j * angle) * joining_phase(drift, carried))
            # A frame that is off by d moves the state by d (|mu| + 2 sqrt(cutoff + 1)), phase included.
            size = np.linalg.norm(carried) + np.linalg.norm(drift)
            rounding = slack * (abs(angle) + size * (size + 2 * np.sqrt(self.space.cutoff + 1)))
            error = part.error + rounding * np.linalg.norm(ket)
            return replace(part, mu=carried + drift, ket=ket, error=error)

        return act

    def _loss(self, transmissions: np.ndarray) -> Action:
        def act(part: Part) -> Part:
            part = _moved(partial(lose, self.space, transmissions), part)
            return replace(part, mu=part.mu * np.sqrt(transmissions))

        return act

    def _lossy_linear(self, gate: LossyDPLO) -> list[Action]:
        """Amplitudes go to M alpha + drift. By the SVD of M, that is optics, loss, optics and a shift."""
        m = self.space.modes
        generator = np.zeros((m + 1, m + 1), complex)
        generator[:m] = -1j * gate.t * np.column_stack([gate.K - 0.5j * np.diag(gate.loss), gate.eta])
        flow, zero = expm(generator), np.zeros((m, m))
        if np.ptp(gate.loss) == 0:  # the same loss everywhere commutes with the optics
            optics = self._gaussian(Quadratic(gate.K * gate.t, zero, zero[0]))
            actions = [optics, self._loss(np.exp(-gate.loss * gate.t))]
        else:
            left, values, right = np.linalg.svd(flow[:m, :m])
            first, last = (hamiltonians.quadratic(gates.Interferometer(u), m) for u in (right, left))
            actions = [self._gaussian(first), self._loss(np.minimum(values**2, 1)), self._gaussian(last)]
        return [*actions, self._gaussian(Quadratic(zero, zero, 1j * flow[:m, m]))]


def _moved(apply: Propagator, part: Part) -> Part:
    ket, error, edge = apply(part.ket)
    return replace(part, ket=ket, error=part.error + error, edge=max(part.edge, edge))


def _frame_flow(H: Quadratic) -> tuple[np.ndarray, np.ndarray, float]:
    """The matrix on mu (on (mu, mu*) with pairing), where the vacuum drifts to, and the global phase.

    The phase is minus the integral of Re(eta^dag drift(t)), which one more row of the generator adds up.
    """
    m, scale = len(H.K), 1 + np.linalg.norm(H.eta)  # scaled, so that a strong drive costs expm no digits
    linear, force = H.K, H.eta / scale
    if H.pairing.any():
        linear = np.block([[H.K, H.pairing], [-H.pairing.conj(), -H.K.conj()]])
        force = np.concatenate([force, -force.conj()])
    n = len(linear)
    generator = np.zeros((n + 2, n + 2), complex)
    generator[:n, : n + 1] = -1j * np.column_stack([linear, force])
    generator[-1, :m] = force[:m].conj()
    flow = expm(generator)
    return flow[:m, :n], scale * flow[:m, n], -(scale**2) * flow[-1, n].real
