"""Observables as sums of moments <prod_j adag_j^p a_j^q>, which a cutoff does not distort."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import product
from math import prod

import numpy as np

from csp._interface.evidence import warn_if_cancelled
from csp._interface.solver import derived, parse

Moment = tuple[tuple[int, int, int], ...]  # (mode, p, q) for each mode that appears

_MAX_PRODUCTS = 1_000_000
_EMPTY = 1e-24  # a photon number that is zero to rounding
_LADDER = {  # the factors of a and adag
    "a": (1, 0),
    "adag": (0, 1),
    "X": (np.sqrt(0.5), np.sqrt(0.5)),
    "P": (-1j * np.sqrt(0.5), 1j * np.sqrt(0.5)),
}

Word = tuple[tuple[str, int], ...]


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
        if self.parity is None:
            raise ValueError(f"this solver cannot give {text}")
        return self.parity(asked.modes[0])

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
        words = {_word(key): factor for key, factor in terms.items() if key and factor}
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
        adjoint = tuple((mode, q, p) for mode, p, q in key)
        return self.moment(key) if key <= adjoint else np.conj(self.moment(adjoint))

    def _ordered(self, polynomial: dict[Word, complex]) -> dict[Moment, list[complex]]:
        """What each word adds to the factor of each normal-ordered moment."""
        total: dict[Moment, list[complex]] = defaultdict(list)
        for word, factor in polynomial.items():
            used = sorted({mode for _, mode in word})
            choices = [self._on_mode(word, mode) for mode in used]
            for chosen in product(*choices):
                key = tuple((j, p, q) for j, (p, q, _) in zip(used, chosen, strict=True) if p or q)
                total[key].append(factor * prod(weight for *_, weight in chosen))
        return total

    def _on_mode(self, word: Word, mode: int) -> list[tuple[int, int, complex]]:
        names = tuple(name for name, own in word if own == mode)
        return _one_mode(names, 0j if self.centre is None else complex(self.centre[mode]))


def _total(terms: list[complex], text: str) -> complex:
    total = sum(terms)
    warn_if_cancelled(text, total, sum(map(abs, terms)))
    return total


def _word(key: Moment) -> Word:
    return tuple((name, mode) for mode, p, q in key for name in ("adag",) * p + ("a",) * q)


@lru_cache(maxsize=4096)
def _one_mode(names: tuple[str, ...], centre: complex) -> list[tuple[int, int, complex]]:
    """Each (p, q, x) of the product written as sum x bdag^p b^q, with a = centre + b."""
    linear = [part for name in names for part in (("adag", "a") if name == "n" else (name,))]
    size = len(linear) + 1
    table = np.zeros((size, size), complex)
    table[0, 0] = 1
    for name in linear:
        down, up = _LADDER[name]
        lowered = np.roll(table, 1, axis=1)
        # b^q bdag = bdag b^q + q b^(q - 1)
        raised = np.roll(table, 1, axis=0) + np.roll(table * np.arange(size), -1, axis=1)
        mean = down * centre + up * centre.conjugate()
        table = down * lowered + up * raised + mean * table
    return [(int(p), int(q), complex(table[p, q])) for p, q in zip(*table.nonzero(), strict=True)]


def lowered_modes(key: Moment) -> tuple[tuple[int, ...], tuple[int, ...]]:
    """The modes to lower in the bra and in the ket, one entry for each operator."""
    return tuple(j for j, p, _ in key for _ in range(p)), tuple(j for j, _, q in key for _ in range(q))


def ket_moments(
    ket: np.ndarray, lower: Callable[[np.ndarray, int], np.ndarray]
) -> Callable[[Moment], complex]:
    """Moments of a state vector as <a^p psi|a^q psi>; `lower(vector, mode)` applies one a."""

    @lru_cache(maxsize=16)
    def lowered(modes: tuple[int, ...]) -> np.ndarray:
        return lower(lowered(modes[:-1]), modes[-1]) if modes else ket

    def moment(key: Moment) -> complex:
        bra_modes, ket_modes = lowered_modes(key)
        return np.vdot(lowered(bra_modes), lowered(ket_modes)) / norm

    norm = np.vdot(ket, ket).real
    return moment
