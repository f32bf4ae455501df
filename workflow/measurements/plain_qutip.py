"""Exact answers for small problems by plain QuTiP, with no code of csp's solvers or of references/."""

from collections.abc import Callable
from functools import cache
from itertools import pairwise
from typing import Any

import numpy as np
import qutip
from scipy.special import factorial

import csp
from csp._interface.solver import Timeline
from workflow.measurements.plain_models import polynomial

CONVERGED = 2e-4  # the distance between the results at two cutoffs; the finer, which is returned, is nearer
_OPTIONS = {"method": "vern7", "atol": 1e-9, "rtol": 1e-7, "nsteps": 10**7}


class Space:
    """The number states with at most `photons` in all, and QuTiP's operators on them."""

    def __init__(self, modes: int, photons: int) -> None:
        dims = [photons + 1] * modes
        size, self.index, states = qutip.enr_state_dictionaries(dims, photons)
        self.photons = photons
        self.occupations = np.array([states[index] for index in range(size)])
        self.a = [qutip.Qobj(a.data).to("CSR") for a in qutip.enr_destroy(dims, photons)]

    def project(self, state: Any) -> qutip.Qobj:
        """The part of a CoherentSum or a CoherentMixture that lies in this space."""
        alpha, n = state.amplitudes[None], self.occupations[:, None]
        branches = (np.exp(-(abs(alpha) ** 2) / 2) * alpha**n / np.sqrt(factorial(n))).prod(axis=2)
        if isinstance(state, csp.CoherentMixture):
            return qutip.Qobj(branches @ state.matrix @ branches.conj().T)
        return qutip.Qobj(branches @ state.coefficients)


_space = cache(Space)


class Exact:
    """A ket or a density matrix in a Space."""

    def __init__(self, space: Space, state: qutip.Qobj) -> None:
        self.space, self.state = space, state

    def values(self) -> np.ndarray:
        """X0, P0, n0 and g2(0), which is nan in the vacuum."""
        a = self.space.a[0]
        mean, n, pairs = (qutip.expect(op, self.state) for op in (a, a.dag() * a, a.dag() ** 2 * a**2))
        g2 = pairs.real / n.real**2 if n.real > 1e-12 else np.nan
        return np.array([np.sqrt(2) * mean.real, np.sqrt(2) * mean.imag, n.real, g2])

    def distance(self, state: Any) -> float:
        """From a state of csp: the 2-norm, with the phase, if both are pure, else the trace distance.

        The state's part beyond the cutoff counts too, through a space with four more photons.
        """
        space = _space(len(self.space.a), self.space.photons + 4)
        return self.distance_to(Exact(space, space.project(state)))

    def distance_to(self, finer: "Exact") -> float:
        rows = [finer.space.index[tuple(n)] for n in self.space.occupations.tolist()]
        if self.state.isket and finer.state.isket:
            difference = finer.state.full()
            difference[rows] -= self.state.full()
            return float(np.linalg.norm(difference))
        difference = _density(finer.state).full()
        difference[np.ix_(rows, rows)] -= _density(self.state).full()
        return float(abs(np.linalg.eigvalsh(difference)).sum() / 2)


def exact_evolution(model: csp.BoseHubbard, state: Any, times: np.ndarray) -> list[Exact]:
    """The state at each time. Coefficients must be numbers or pulses."""
    return _converged(model.modes, lambda space: _evolve(space, model, state, times))


def exact_circuit(circuit: csp.Circuit, state: Any) -> Exact:
    """The final state of a circuit of DPLO, Squeeze, Kerr and Loss gates."""
    return _converged(circuit.modes, lambda space: [_apply(space, circuit, state)])[0]


def _converged(modes: int, solve: Callable[[Space], list[qutip.Qobj]]) -> list[Exact]:
    """Raise the cutoff until no state moves by more than CONVERGED."""
    photons, coarse = {1: 36, 2: 13}.get(modes, 7), None
    while photons < 300:
        space = _space(modes, photons)
        fine = [Exact(space, state) for state in solve(space)]
        if coarse and max(map(Exact.distance_to, coarse, fine)) < CONVERGED:
            return fine
        photons, coarse = photons + max(2, photons // 4), fine
    raise RuntimeError("the exact answer does not converge in the cutoff")


def _evolve(space: Space, model: csp.BoseHubbard, start: Any, times: np.ndarray) -> list[qutip.Qobj]:
    jumps = [np.sqrt(rate) * a for rate, a in zip(model.loss, space.a, strict=True) if rate]
    options = _OPTIONS | ({"matrix_form": True} if jumps else {})
    state = space.project(start)
    states = [state]
    for begin, end in pairwise(Timeline(model, times).stops()):
        # Between two stops H is linear in t, so two points inside fix it.
        third = (end - begin) / 3
        early, late = (_hamiltonian(space, model, begin + k * third) for k in (1, 2))
        slope = (late - early) / third
        H = [early - third * slope, [slope, lambda t: t]] if slope.norm("max") > 1e-12 else early
        state = qutip.mesolve(H, state, [0, end - begin], jumps, options=options).final_state
        if end in times:
            states.append(state)
    return states


def _hamiltonian(space: Space, model: csp.BoseHubbard, t: float) -> qutip.Qobj:
    return polynomial(space.a, model._equation.hamiltonian(t), constant=False)


def _linear(space: Space, K: np.ndarray, eta: np.ndarray) -> qutip.Qobj:
    a = space.a
    drive: qutip.Qobj = sum(eta[j] * a[j].dag() for j in range(len(a)))
    return sum(K[j, k] * a[j].dag() * a[k] for j, k in np.ndindex(K.shape)) + drive + drive.dag()


def _apply(space: Space, circuit: csp.Circuit, start: Any) -> qutip.Qobj:
    rho = _density(space.project(start))
    for gate in circuit.gates:
        rho = sum(K * rho * K.dag() for K in _kraus_operators(space, gate))
    return rho


def _kraus_operators(space: Space, gate: Any) -> list[qutip.Qobj]:
    if isinstance(gate, csp.DPLO):
        return [(-1j * gate.t * _linear(space, gate.K, gate.eta)).expm()]
    a, n = space.a[gate.mode], space.occupations[:, gate.mode]
    if isinstance(gate, csp.Squeeze):
        z = gate.r * np.exp(1j * gate.phi)
        return [((np.conj(z) * a**2 - z * a.dag() ** 2) / 2).expm()]
    if isinstance(gate, csp.Kerr):
        return [qutip.qdiags(np.exp(1j * gate.kappa * n**2), 0)]
    # To lose k photons: sqrt((1 - T)^k / k!) T^(n/2) a^k.
    operators = [qutip.qdiags(gate.transmission ** (n / 2), 0).to("CSR")]
    for k in range(1, space.photons + 1):
        operators.append(operators[-1] * a * np.sqrt((1 - gate.transmission) / k))
    return operators


def _density(state: qutip.Qobj) -> qutip.Qobj:
    return state.proj() if state.isket else state
