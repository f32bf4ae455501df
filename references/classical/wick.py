"""Readout of a Gaussian state by Wick's theorem.

Each operator is split into its mean and its fluctuation as written, with no normal ordering. So neither
brightness nor squeezing makes large terms that cancel.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np

from csp._solvers.interface import derived, parse

Word = tuple[tuple[str, int], ...]  # (name, mode) of each operator
Fluctuation = tuple[complex, complex, int]  # (x, y, j) stands for x b_j + y b_j^dag, with b = a - <a>
Contraction = Callable[[Fluctuation, Fluctuation], complex]  # the mean of their product

_EMPTY = 1e-24  # a photon number that is zero to rounding
_ROOT_HALF = np.sqrt(0.5)
_PARTS = {
    "a": (1, 0),
    "adag": (0, 1),
    "X": (_ROOT_HALF, _ROOT_HALF),
    "P": (-1j * _ROOT_HALF, 1j * _ROOT_HALF),
}


def expect(alpha: np.ndarray, contraction: Contraction, observables: list[str]) -> np.ndarray:
    wick = _Wick(alpha, contraction)
    return np.array([wick.observable(text) for text in observables], complex)


class _Wick:
    def __init__(self, alpha: np.ndarray, contraction: Contraction) -> None:
        self.alpha, self.contraction, self.modes = alpha, contraction, len(alpha)
        self.value, self.linked, self.pair = cache(self._value), cache(self._linked), cache(self._pair)

    def observable(self, text: str) -> complex:
        special = derived(text, self.modes)
        if special is None:
            return sum(factor * self.value(word) for word, factor in self._terms(text))
        if special.kind == "var":
            pairs = product(self._terms(special.polynomial), repeat=2)
            return sum(x * y * self.linked(left, right) for (left, x), (right, y) in pairs)
        return self._g2(*special.modes) if special.kind == "g2" else self._parity(*special.modes)

    def _terms(self, text: str) -> list[tuple[Word, complex]]:
        """The polynomial's words, with n written as adag a."""
        names = {"n": ("adag", "a")}
        return [
            (tuple((part, mode) for name, mode in word for part in names.get(name, (name,))), factor)
            for word, factor in parse(text, self.modes).items()
        ]

    def _g2(self, j: int, k: int) -> complex:
        first, second = (self.value((("adag", mode), ("a", mode))).real for mode in (j, k))
        pairs = self.value((("adag", j), ("adag", k), ("a", k), ("a", j))).real
        return pairs / (first * second) if min(first, second) > _EMPTY else np.nan

    def _parity(self, mode: int) -> complex:
        """pi W(0, 0) = exp(-r.C^-1.r/2) / (2 sqrt(det C)), with the means r and covariance C of X and P."""
        axes = [("X", mode), ("P", mode)]
        means = np.array([self._mean(axis).real for axis in axes])
        covariance = np.array([[self.pair(left, right).real for right in axes] for left in axes])
        return np.exp(-means @ np.linalg.solve(covariance, means) / 2) / (
            2 * np.sqrt(np.linalg.det(covariance))
        )

    def _mean(self, operator: tuple[str, int]) -> complex:
        (x, y), alpha = _PARTS[operator[0]], self.alpha[operator[1]]
        return x * alpha + y * np.conj(alpha)

    def _pair(self, left: tuple[str, int], right: tuple[str, int]) -> complex:
        return self.contraction((*_PARTS[left[0]], left[1]), (*_PARTS[right[0]], right[1]))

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
