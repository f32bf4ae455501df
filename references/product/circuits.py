"""Gates on a ket or a density matrix. A state stays a ket until the first gate that loses photons."""

from collections.abc import Iterable
from functools import lru_cache, partial, reduce

import numpy as np

from csp._interface import hamiltonians
from csp._interface.fock_formulas import loss_amplitudes
from csp._interface.solver import Gate, gates, layers

from .flow import Flow
from .ledger import Ledger, Precision
from .series import Series
from .space import Space, density, weight

_EPS = float(np.finfo(float).eps)


class Gates:
    """Applies gates in one space, and enters their errors in the ledger."""

    def __init__(self, space: Space, precision: Precision, ledger: Ledger) -> None:
        self.space, self.ledger = space, ledger
        # A Trotter step repeats at most two gates, and the matrices of each are large.
        self._evolution = lru_cache(maxsize=2)(partial(_evolution, space, precision))

    def apply(self, state: np.ndarray, step: Iterable[Gate]) -> np.ndarray:
        for layer in layers(step):
            if isinstance(layer, list):
                state = self._kerr(state, hamiltonians.kerr_angles(layer, self.space.modes))
            elif isinstance(layer, gates.Loss):
                state = self._loss(density(state), layer)
            elif isinstance(evolution := self._evolution(layer, state.ndim == 2), Series):
                state = evolution.apply(state, self.ledger)
            else:
                state = evolution.advance(density(state), 0.0, 1.0, self.ledger)
        return state

    def _kerr(self, state: np.ndarray, angles: np.ndarray) -> np.ndarray:
        sites = self.space.sites
        exponents = [angle * np.arange(site.levels) ** 2 for angle, site in zip(angles, sites, strict=True)]
        self.ledger.add(4 * _EPS * sum(1 + abs(exponent[-1]) for exponent in exponents))
        if self.space.plain:
            diagonal = reduce(np.multiply.outer, [np.exp(1j * own) for own in exponents]).ravel()
            return diagonal * state if state.ndim == 1 else diagonal[:, None] * state * diagonal.conj()
        for mode in np.flatnonzero(angles).tolist():
            state = self._phase(state, mode, np.exp(1j * exponents[mode]))
        return state

    def _phase(self, state: np.ndarray, mode: int, phases: np.ndarray) -> np.ndarray:
        """P U psi for a diagonal U on one mode, at the cost |(1 - P) U psi|."""
        site = self.space.sites[mode]
        vectors = np.eye(site.cutoff) if site.vectors is None else site.vectors
        turned = phases[:, None] * vectors
        inside = vectors.conj().T @ turned
        outside = np.linalg.qr(turned - vectors @ inside).R  # square, and with the same norms
        tensor = state.reshape(self.space.shape * state.ndim)
        lost = weight(self.space.transformed(tensor, mode, outside).reshape(state.shape))
        self.ledger.add(np.sqrt(abs(lost)) + site.rounding)
        return self.space.transformed(tensor, mode, inside).reshape(state.shape)

    def _loss(self, rho: np.ndarray, gate: gates.Loss) -> np.ndarray:
        axes = gate.mode, self.space.modes + gate.mode
        after = self.space.on_number_levels(rho, gate.mode, partial(_attenuated, gate.transmission, axes))
        if self.space.sites[gate.mode].vectors is not None:  # number states hold all that loss leaves
            self.ledger.add(np.sqrt(abs(weight(rho) - weight(after))))
        return after


def _evolution(space: Space, precision: Precision, gate: Gate, mixed: bool) -> Series | Flow:
    equation = hamiltonians.equation_of(gate, space.modes)
    if mixed or equation.jumps:
        return Flow(space, equation, (0.0, 1.0), precision, mixed=True)
    return Series(space, equation.parts[0], precision)


def _attenuated(transmission: float, axes: tuple[int, int], tensor: np.ndarray) -> np.ndarray:
    """sum_k E_k rho E_k^dag, where E_k loses k photons."""
    rho = np.moveaxis(tensor, axes, (-2, -1))
    levels, after = rho.shape[-1], np.zeros_like(rho)
    for k in range(levels):
        n = np.arange(levels - k)
        amplitudes = loss_amplitudes(n, k, transmission)
        after[..., : len(n), : len(n)] += np.outer(amplitudes, amplitudes) * rho[..., k:, k:]
    return np.moveaxis(after, (-2, -1), axes)
