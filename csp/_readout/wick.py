"""Readout of a Gaussian state by Wick's theorem.

Each operator is split into its mean and its fluctuation as written, with no normal ordering. So a variance
or a squeezed quadrature makes no large terms that cancel. Where others do, there is a warning.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from csp._problems.operators import LADDER
from csp._problems.parsing import Word, parse
from csp._readout.derived import derived
from csp._states.gaussian import GaussianState
from csp._support.errors import warn_if_cancelled

Fluctuation = tuple[complex, complex, int]  # (x, y, j) stands for x b_j + y b_j^dag, with b = a - <a>
Contraction = Callable[[Fluctuation, Fluctuation], complex]  # the mean of their product

EMPTY = 1e-24  # a photon number that is zero to rounding


def expect(state: GaussianState, observables: list[str], empty: float = EMPTY) -> np.ndarray:
    """g2 is undefined for a mode with no more photons than `empty`."""
    alpha, contraction = state.alpha, state._contraction
    wick, sizes = _Wick(alpha, contraction, complex), _Wick(alpha, contraction, abs)
    values = np.zeros(len(observables), complex)
    for index, text in enumerate(observables):
        special = derived(text, len(alpha))
        if special and special.kind == "parity":
            values[index] = wick.parity(special.modes[0], text)
        elif special and special.kind == "g2":
            values[index] = wick.g2(special.modes, empty)
        elif special and special.kind in ("mean_n", "mean_g2"):
            photons, pairs = _averages(alpha, contraction)
            g2 = pairs / photons**2 if photons > empty else np.nan
            values[index] = photons if special.kind == "mean_n" else g2
        else:
            values[index] = wick.polynomial(text)
            warn_if_cancelled(text, values[index], abs(sizes.polynomial(text)))
    return values


def _averages(alpha: np.ndarray, contraction: Contraction) -> tuple[float, float]:
    """Of <n_j> and of <adag_j^2 a_j^2> over the modes."""
    N = np.real([contraction((0, 1, j), (1, 0, j)) for j in range(len(alpha))])
    M = np.array([contraction((1, 0, j), (1, 0, j)) for j in range(len(alpha))])
    bright = abs(alpha) ** 2
    return np.mean(bright + N), np.mean(abs(alpha**2 + M) ** 2 + 4 * bright * N + 2 * N**2)


class _Wick:
    def __init__(self, alpha: np.ndarray, contraction: Contraction, each: Callable) -> None:
        """`each` is applied to every number that enters: with abs, a sum gives the size of its terms."""
        self.alpha, self.contraction, self.each, self.modes = alpha, contraction, each, len(alpha)
        self.value, self.linked, self.pair = cache(self._value), cache(self._linked), cache(self._pair)

    def polynomial(self, text: str) -> complex:
        """Its mean, or its variance if the text asks for that."""
        if variance := derived(text, self.modes):
            pairs = product(self._terms(variance.polynomial), repeat=2)
            return sum(x * y * self.linked(left, right) for (left, x), (right, y) in pairs)
        return sum(factor * self.value(word) for word, factor in self._terms(text))

    def _terms(self, text: str) -> list[tuple[Word, complex]]:
        """The polynomial's words, with n written as adag a."""
        names = {"n": ("adag", "a")}
        return [
            (
                tuple((part, mode) for name, mode in word for part in names.get(name, (name,))),
                self.each(factor),
            )
            for word, factor in parse(text, self.modes).items()
        ]

    def g2(self, modes: tuple[int, ...], empty: float) -> complex:
        j, k = modes
        first, second = (self.value((("adag", mode), ("a", mode))).real for mode in (j, k))
        pairs = self.value((("adag", j), ("adag", k), ("a", k), ("a", j))).real
        return pairs / (first * second) if min(first, second) > empty else np.nan

    def parity(self, mode: int, text: str) -> complex:
        """pi W(0, 0) = exp(-r.C^-1.r/2) / (2 sqrt(det C)), with the means r and covariance C of X and P."""
        axes = [("X", mode), ("P", mode)]
        x, p = (self._mean(axis).real for axis in axes)
        xx, xp, _, pp = (self.pair(left, right).real for left, right in product(axes, axes))
        determinant = max(xx * pp - xp**2, 0.25)  # only rounding can break the uncertainty relation
        exponent = max(pp * x**2 - 2 * xp * x * p + xx * p**2, 0) / (2 * determinant)
        parity = np.exp(-exponent) / (2 * np.sqrt(determinant))
        warn_if_cancelled(text, parity, (abs(xx * pp) + xp**2) / determinant)
        return parity

    def _mean(self, operator: tuple[str, int]) -> complex:
        (x, y), alpha = LADDER[operator[0]], self.alpha[operator[1]]
        return self.each(x * alpha + y * np.conj(alpha))

    def _pair(self, left: tuple[str, int], right: tuple[str, int]) -> complex:
        return self.each(self.contraction((*LADDER[left[0]], left[1]), (*LADDER[right[0]], right[1])))

    def _value(self, word: Word) -> complex:
        if not word:
            return 1
        first, rest = word[0], word[1:]
        total = self._mean(first) * self.value(rest)
        for place, other in enumerate(rest):
            if contraction := self.pair(first, other):
                total += contraction * self.value(_without(rest, place))
        return total

    def _linked(self, left: Word, right: Word) -> complex:
        """<LR> - <L><R>: the terms of Wick's sum in which an operator of L is paired with one of R."""
        if not left:
            return 0
        first, rest = left[0], left[1:]
        total = self._mean(first) * self.linked(rest, right)
        for place, other in enumerate(rest):
            if contraction := self.pair(first, other):
                total += contraction * self.linked(_without(rest, place), right)
        for place, other in enumerate(right):
            if contraction := self.pair(first, other):
                total += contraction * self.value(rest + _without(right, place))
        return total


def _without(word: Word, place: int) -> Word:
    return word[:place] + word[place + 1 :]
