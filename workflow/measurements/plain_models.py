"""Any `csp.Model` in plain QuTiP, on a product of number bases. It shares nothing with our solvers."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from math import prod
from typing import Any

import numpy as np
import qutip

import csp
from csp._interface.solver import Operator, derived, operators, parse

Values = dict[str, np.ndarray]


def polynomial(a: list[qutip.Qobj], operator: Operator, constant: bool = True) -> qutip.Qobj:
    one = qutip.qeye_like(a[0])
    terms = (
        value * prod((a[j].dag() ** p for j, p, _ in key), start=one) * prod(a[j] ** q for j, _, q in key)
        for key, value in operator.items()
        if key or constant
    )
    return sum(terms, 0 * one)


class PlainModel:
    """`H` and `jumps` are as `mesolve` takes them. `cutoffs` are the levels kept of each oscillator."""

    def __init__(self, model: csp.Model, cutoffs: int | Sequence[int]) -> None:
        self.equation = equation = model._equation
        given = np.broadcast_to(cutoffs, model.modes).tolist()
        self.levels = [own or cut for own, cut in zip(equation.levels, given, strict=True)]
        self.a = [self._on(j, qutip.destroy(n)) for j, n in enumerate(self.levels)]
        self.stretch = (-np.inf, np.inf)  # coefficients are read within it
        fixed, *varying = ((k, polynomial(self.a, part)) for k, part in equation.parts.items())
        self.H = [fixed[1], *([H, self._signal(k, 1)] for k, H in varying)] if varying else fixed[1]
        jumps = [(np.sqrt(rate) * polynomial(self.a, L), k) for L, rate, k in equation.jumps]
        self.jumps = [qutip.QobjEvo([L, self._signal(k, 0.5)]) if k else L for L, k in jumps]

    def _on(self, mode: int, operator: qutip.Qobj) -> qutip.Qobj:
        return qutip.tensor([operator if j == mode else qutip.qeye(n) for j, n in enumerate(self.levels)]).to(
            "CSR"
        )

    def _signal(self, k: int, power: float) -> Callable[[float], float]:
        return lambda t: self.equation.signals(min(max(t, self.stretch[0]), self.stretch[1]))[k] ** power

    def state(self, state: Any) -> qutip.Qobj:
        """A CoherentSum or a CoherentMixture, cut and normalised."""
        kets = [
            qutip.tensor(
                [qutip.coherent(n, x, method="analytic") for n, x in zip(self.levels, row, strict=True)]
            )
            for row in state.amplitudes
        ]
        branches, dims = np.hstack([ket.full() for ket in kets]), kets[0].dims
        if isinstance(state, csp.CoherentMixture):
            return qutip.Qobj(branches @ state.matrix @ branches.conj().T, dims=[dims[0]] * 2).unit()
        return qutip.Qobj(branches @ state.coefficients, dims=dims).unit()

    def operator(self, text: str) -> qutip.Qobj:
        return polynomial(self.a, operators.normal_ordered(parse(text, len(self.a))))

    def values(self, text: str, states: list[qutip.Qobj]) -> np.ndarray:
        """Of a polynomial, a g2, a parity or an average over the modes. A g2 is nan in the vacuum."""
        asked = derived(text, len(self.a))
        if asked is None:
            return np.array(qutip.expect(self.operator(text), states))
        if asked.kind == "parity":
            signs = qutip.qdiags((-1.0) ** np.arange(self.levels[asked.modes[0]]), 0)
            return np.array(qutip.expect(self._on(asked.modes[0], signs), states))
        if asked.kind in ("mean_n", "mean_g2"):
            photons, pairs = (
                np.mean([qutip.expect(a.dag() ** p * a**p, states) for a in self.a], axis=0).real
                for p in (1, 2)
            )
            return photons if asked.kind == "mean_n" else pairs / np.where(photons > 0, photons, np.nan) ** 2
        j, k = asked.modes
        photons = self.values(f"n{j}", states).real * self.values(f"n{k}", states).real
        pairs = self.values(f"adag{j}*adag{k}*a{k}*a{j}", states).real
        return pairs / np.where(photons > 0, photons, np.nan)

    def states(
        self, start: qutip.Qobj, times: np.ndarray, corners: Sequence[float] = (), atol: float = 1e-11
    ) -> list[qutip.Qobj]:
        """The integrator starts afresh at each of `corners`, where a coefficient may jump."""
        options = {"method": "vern7", "atol": atol, "rtol": 1e-9, "nsteps": 10**8, "normalize_output": False}
        options["interpolate"] = not self.equation.varies
        make = qutip.MESolver if self.jumps or not start.isket else qutip.SESolver
        solver = make(qutip.QobjEvo(self.H), *[self.jumps] * (make is qutip.MESolver), options=options)
        state = start.proj() if make is qutip.MESolver and start.isket else start
        stops = np.union1d(times, [t for t in corners if times[0] < t < times[-1]])
        found = {stops[0]: state}
        for begin, end in pairwise(stops):
            self.stretch = (begin + 1e-10 * (end - begin), end - 1e-10 * (end - begin))
            found[end] = state = solver.run(state, [begin, end]).final_state
        return [found[t] for t in times]


def exact_values(
    model: csp.Model,
    state: Any,
    times: np.ndarray,
    observables: list[str],
    cutoff: int = 8,
    rtol: float = 1e-6,
    most: int = 200,
    **options: Any,
) -> tuple[Values, Values]:
    """The values, and how far they moved when the cutoff last rose. `options` are those of `states`.

    The cutoff rises until that is below `rtol` of each one's largest size, or the space has `most` states.
    A bistable model needs a first cutoff above its bright branch, and a weak drive a small `atol`.
    """
    coarse: Values = {}
    while True:
        plain = PlainModel(model, cutoff)
        states = plain.states(plain.state(state), np.asarray(times, float), **options)
        fine = {text: plain.values(text, states) for text in observables}
        if coarse:
            moved = {text: abs(fine[text] - coarse[text]) for text in fine}
            settled = not any((moved[text] > rtol * np.nanmax(abs(fine[text]))).any() for text in fine)
            if settled or prod(plain.levels) >= most:
                return fine, moved
        cutoff, coarse = cutoff + max(2, cutoff // 4), fine
