"""Observables as sums of moments <prod_j adag_j^p a_j^q>, which a cutoff does not distort."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from itertools import product
from math import prod

import numpy as np

from csp._problems.operators import Monomial, expansion, mirrored, word_of
from csp._problems.parsing import Word, parse
from csp._readout.derived import derived
from csp._support.errors import warn_if_cancelled

Moment = Monomial
_MAX_PRODUCTS = 1_000_000
_EMPTY = 1e-24  # a photon number that is zero to rounding


def evaluate(
    observables: list[str],
    modes: int,
    moment: Callable[[Moment], complex],
    parity: Callable[[int], float] | None = None,
    centre: np.ndarray | None = None,
) -> np.ndarray:
    """The observables' values, from a solver's way to compute one normalised moment, and a mode's parity.

    With `centre`, the moments are those of b = a - centre, so that brightness costs no digits.
    """
    reader = _Reader(modes, cache(moment), parity, centre)
    return np.array([reader.value(text) for text in observables], complex)


@dataclass(frozen=True)
class _Reader:
    modes: int
    moment: Callable[[Moment], complex]
    parity: Callable[[int], float] | None
    centre: np.ndarray | None

    def value(self, text: str) -> complex:
        asked = derived(text, self.modes)
        if asked is None:
            return self._mean(parse(text, self.modes), text)
        if asked.kind == "var":
            return self._variance(parse(asked.polynomial, self.modes), text)
        if asked.kind == "g2":
            return self._g2(*asked.modes, text=text)
        if asked.kind == "mean_n":
            return self._average(1, text)
        if asked.kind == "mean_g2":
            photons = self._average(1, text)
            return self._average(2, text) / photons**2 if photons > _EMPTY else np.nan
        if self.parity is None:
            raise ValueError(f"this solver cannot give {text}")
        return self.parity(asked.modes[0])

    def _average(self, power: int, text: str) -> float:
        """Of <adag_j^power a_j^power> over the modes."""
        words = {word_of(((mode, power, power),)): 1 + 0j for mode in range(self.modes)}
        return self._mean(words, text).real / self.modes

    def _g2(self, j: int, k: int, *, text: str) -> float:
        """<adag_j adag_k a_k a_j>/(<n_j><n_k>)."""
        photons = [self._mean({(("n", mode),): 1}, text).real for mode in (j, k)]
        if min(photons) <= _EMPTY:
            return np.nan
        pairs = self._mean({(("adag", j), ("adag", k), ("a", k), ("a", j)): 1}, text)
        return pairs.real / prod(photons)

    def _variance(self, polynomial: dict[Word, complex], text: str) -> complex:
        """<O^2> - <O>^2. The constant term of O leaves it unchanged, and holds the brightness."""
        terms = {key: sum(factors) for key, factors in self._ordered(polynomial).items()}
        words = {word_of(key): factor for key, factor in terms.items() if key and factor}
        if len(words) ** 2 > _MAX_PRODUCTS:
            raise ValueError(f"observable {text[:60]!r}: its square has too many terms")
        square: dict[Word, complex] = defaultdict(complex)
        for (left, x), (right, y) in product(words.items(), repeat=2):
            square[left + right] += x * y
        about_centre = replace(self, centre=None)  # the words are in b already
        mean = about_centre._terms(words)
        return _total([*about_centre._terms(square), -(sum(mean) ** 2)], text)

    def _mean(self, polynomial: dict[Word, complex], text: str) -> complex:
        return _total(self._terms(polynomial), text)

    def _terms(self, polynomial: dict[Word, complex]) -> list[complex]:
        """Not yet merged, so that `_total` sees what cancels: the constants, above all, in a bright frame."""
        needed = {key: parts for key, parts in self._ordered(polynomial).items() if sum(parts) or not key}
        return [factor * self._moment(key) for key, parts in needed.items() for factor in parts]

    def _moment(self, key: Moment) -> complex:
        if not key:
            return 1
        adjoint = mirrored(key)
        return self.moment(key) if key <= adjoint else np.conj(self.moment(adjoint))

    def _ordered(self, polynomial: dict[Word, complex]) -> dict[Moment, list[complex]]:
        """What each word adds to the factor of each normal-ordered moment."""
        total: dict[Moment, list[complex]] = defaultdict(list)
        for key, factor in expansion(polynomial, self.centre):
            total[key].append(factor)
        return total


def _total(terms: list[complex], text: str) -> complex:
    total = sum(terms)
    warn_if_cancelled(text, total, sum(map(abs, terms)))
    return total
