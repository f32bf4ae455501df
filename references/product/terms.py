"""The Hamiltonian and the loss rates of a gate or of a model, as plain arrays."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from csp._interface import hamiltonians
from csp._interface.solver import Gate, LossyDPLO, Model, OnSite, coefficients, gates


class Terms(NamedTuple):
    """H = a^dag K a + (a^dag.pairing.a^dag/2 + eta.a^dag + h.c.) + U.n^2/2, and jumps sqrt(loss_j) a_j."""

    K: np.ndarray
    pairing: np.ndarray
    eta: np.ndarray
    U: np.ndarray
    loss: np.ndarray

    @classmethod
    def zero(cls, modes: int) -> "Terms":
        K, pairing = np.zeros((2, modes, modes), complex)
        return cls(K, pairing, np.zeros(modes, complex), np.zeros(modes), np.zeros(modes))

    def plus(self, other: "Terms", weight: float = 1.0) -> "Terms":
        return Terms(*(mine + weight * theirs for mine, theirs in zip(self, other, strict=True)))


class Control(NamedTuple):
    """A part of H that changes in time: value(t) times `terms`, with a real value."""

    terms: Terms
    value: Callable[[Terms], float]  # from the model's terms at that time


def of_gate(gate: Gate, modes: int) -> Terms:
    """The gate is evolution under these terms for a time of 1. A Loss gate has none."""
    terms = Terms.zero(modes)
    match gate:
        case gates.Loss():
            return terms
        case gates.Kerr():
            terms.U[gate.mode] = -2 * gate.kappa
            return terms
        case LossyDPLO():
            return terms.plus(terms._replace(K=gate.K, eta=gate.eta, loss=gate.loss), gate.t)
        case OnSite():
            rates = terms._replace(K=-np.diag(gate.detuning), pairing=np.diag(gate.pump), U=gate.U)
            return terms.plus(rates, gate.t)
    H = hamiltonians.quadratic(gate, modes)
    return terms._replace(K=H.K, pairing=H.pairing, eta=H.eta)


def of_model(model: Model, t: float) -> Terms:
    now = coefficients(model, t)
    return Terms(now.K, np.diag(now.pump), now.eta, now.U, now.loss)


def controls(model: Model) -> list[Control]:
    """One for the real part of each coefficient that varies, and one for its imaginary part if it has one."""
    places = {((1, 1),): "K", ((1, 0),): "eta", ((2, 0),): "pairing"}
    found = {
        (places[terms.powers], int(mode), unit)
        for terms in model._equation.terms
        if terms.powers in places
        for mode, value in zip(
            terms.modes[terms.signals > 0, 0], terms.values[terms.signals > 0], strict=True
        )
        for unit in [1] * bool(value.real) + [1j] * bool(value.imag)
    }
    return [_control(model.modes, *key) for key in sorted(found, key=str)]


def _control(modes: int, field: str, mode: int, unit: complex) -> Control:
    terms = Terms.zero(modes)
    place = (mode,) * getattr(terms, field).ndim
    getattr(terms, field)[place] = unit
    return Control(terms, lambda now: (getattr(now, field)[place] / unit).real)
