"""Each mode alone, in the mean field of the others.

An orbital that is a little off an eigenstate of the mode's own Hamiltonian feels a Kerr term as a drive. That
fills the edge of the basis, and the next orbitals would keep the mistake. So a mode's density matrix first
loses the coherences that turn faster than its losses and couplings could sustain.
"""

from collections.abc import Iterator, Sequence
from math import prod

import numpy as np

from csp._baselines.stationary.space import lowered
from csp._problems import operators
from csp._problems.equation import Equation
from csp._problems.operators import Monomial, Operator
from csp._states.basis_states import root

_BUFFER = 4  # a mode that decays this many times faster than another is its buffer


class MeanField:
    """A mode's state is given as F, with F F^dag its density matrix about its centre."""

    def __init__(self, equation: Equation, centres: np.ndarray, states: Sequence[np.ndarray]) -> None:
        def moved(operator: Operator) -> Operator:
            return operators.displaced(operator, centres) if centres.any() else operator

        self.H = moved(equation.parts[0])
        self.jumps = [(moved(operator), rate) for operator, rate, _ in equation.jumps]
        self.follow(states)

    def follow(self, states: Sequence[np.ndarray]) -> None:
        self._states, self._moments = states, dict[tuple[int, int, int], complex]()
        modes = range(len(states))
        spreads = [1 + abs(self._mean(((j, 1, 1),)) - abs(self._mean(((j, 0, 1),))) ** 2) for j in modes]
        self.terms: list[list[tuple[int, int, complex]]] = [[] for _ in modes]  # each x adag^p a^q
        self.widths, losses = np.zeros((2, len(states)))

        def size(monomial: Monomial) -> float:
            return prod(spreads[j] ** ((p + q) / 2) for j, p, q in monomial)

        for monomial, value in self.H.items():
            self._add(monomial, value)
            if len(monomial) > 1:
                self.widths[[j for j, _, _ in monomial]] += abs(value) * size(monomial)
        for jump, rate in self.jumps:  # the mean of a jump acts as a Hamiltonian
            mean = sum(value * self._mean(monomial) for monomial, value in jump.items())
            for monomial, value in jump.items():
                self._add(monomial, 1j * rate * np.conj(mean) * value)
                losses[[j for j, _, _ in monomial]] += rate * abs(value * size(monomial)) ** 2
        self.widths, self.losses = self.widths + losses, losses
        self.haste = losses / max(losses.min(), 1e-3 * losses.max())  # how much faster than the slowest

    def _centred_jumps(self) -> Iterator[tuple[Operator, complex]]:
        """Each jump less its mean, and that mean."""
        for jump, rate in self.jumps:
            mean = np.sqrt(rate) * sum(value * self._mean(monomial) for monomial, value in jump.items())
            yield operators.combined((np.sqrt(rate), jump), (-mean, {(): 1})), mean

    def generator(self) -> Operator:
        """G, with the means of the jumps moved into H."""
        parts: list[tuple[complex, Operator]] = [(-1j, self.H)]
        for jump, mean in self._centred_jumps():
            dagger = operators.adjoint(jump)
            parts += [(-0.5, operators.times(dagger, jump)), (np.conj(mean) / 2, jump), (-mean / 2, dagger)]
        return operators.combined(*parts)

    def centred_jumps(self) -> list[Operator]:
        return [jump for jump, _ in self._centred_jumps()]

    def _add(self, monomial: Monomial, value: complex) -> None:
        for factor in monomial:
            mode, p, q = factor
            self.terms[mode].append((p, q, value * self._mean(tuple(f for f in monomial if f != factor))))

    def _mean(self, monomial: Monomial) -> complex:
        for mode, p, q in monomial:
            if (mode, p, q) not in self._moments:
                kets = self._states[mode]
                self._moments[mode, p, q] = complex(np.vdot(lowered(kets, p), lowered(kets, q)))
        return prod(self._moments[factor] for factor in monomial)

    def dephased(self, mode: int, kets: np.ndarray) -> np.ndarray:
        H = _matrix(self.terms[mode], len(kets))
        H = (H + H.conj().T) / 2
        if (K := self._loss_through_buffers(mode, kets)) is not None:
            width = self.losses[mode] + np.linalg.norm(_centred(H, kets) @ kets)
            kets = _dephased(kets, K, width)
        return _dephased(kets, H, self.widths[mode])

    def _loss_through_buffers(self, mode: int, kets: np.ndarray) -> np.ndarray | None:
        """L^dag L. A term C bdag, where b decays at a high rate k, acts as the jump L = 2 C/sqrt(k)."""
        total = None
        for buffer in np.flatnonzero(self.losses > _BUFFER * self.losses[mode]).tolist():
            terms = []
            for monomial, value in self.H.items():
                own = [factor for factor in monomial if factor[0] == mode]
                if own and (buffer, 1, 0) in monomial:
                    rest = tuple(factor for factor in monomial if factor[0] not in (mode, buffer))
                    terms.append((*own[0][1:], value * self._mean(rest)))
            if terms:
                C = _centred(_matrix(terms, len(kets)), kets)
                total = 4 * C.conj().T @ C / self.losses[buffer] + (0 if total is None else total)
        return total


def _matrix(terms: list[tuple[int, int, complex]], count: int) -> np.ndarray:
    one = np.eye(count)
    return sum((x * (lowered(one, p).T @ lowered(one, q)) for p, q, x in terms), 0j * one)


def _centred(matrix: np.ndarray, kets: np.ndarray) -> np.ndarray:
    return matrix - np.vdot(kets, matrix @ kets) / np.vdot(kets, kets) * np.eye(len(matrix))


def _dephased(kets: np.ndarray, H: np.ndarray, width: float) -> np.ndarray:
    """Averaged over evolution by H, for random times of the order of 1/width."""
    energies, vectors = np.linalg.eigh(H)
    turned = vectors.conj().T @ kets
    kept = 1 / (1 + ((energies[:, None] - energies) / (width or 1e-9 * np.ptp(energies) or 1)) ** 2)
    return vectors @ graded_root(kept * (turned @ turned.conj().T))


def graded_root(rho: np.ndarray) -> np.ndarray:
    """F with F F^dag = rho, which keeps the digits of rows far smaller than the others."""
    sizes = np.sqrt(abs(rho.diagonal()) + 1e-40)
    scaled = rho / np.outer(sizes, sizes)
    return sizes[:, None] * root(scaled / np.maximum(abs(scaled), 1))
