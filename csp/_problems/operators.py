"""Operators as polynomials in normal order, and their algebra.

The monomial ((0, 2, 0), (3, 1, 1)) is adag0^2 adag3 a3. In normal order a cutoff distorts no matrix element.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, product
from math import prod

import numpy as np

from csp._problems.parsing import Polynomial, Word

Monomial = tuple[tuple[int, int, int], ...]  # (mode, p, q) for each adag^p a^q, by rising mode
Operator = dict[Monomial, complex]

MAX_MONOMIALS = 200_000
LADDER = {  # the factors of a and adag
    "a": (1, 0),
    "adag": (0, 1),
    "X": (np.sqrt(0.5), np.sqrt(0.5)),
    "P": (-1j * np.sqrt(0.5), 1j * np.sqrt(0.5)),
}
_ROUNDING = 1e-14  # what is left when terms cancel


def expansion(words: Polynomial, centre: np.ndarray | None = None) -> Iterator[tuple[Monomial, complex]]:
    """What each word gives in normal order, not yet added up. With `centre`, in terms of b = a - centre."""
    for word, factor in words.items():
        used = sorted({mode for _, mode in word})
        choices = [_one_mode(_names(word, j), 0j if centre is None else complex(centre[j])) for j in used]
        for chosen in product(*choices):
            monomial = tuple((j, p, q) for j, (p, q, _) in zip(used, chosen, strict=True) if p or q)
            yield monomial, factor * prod(weight for *_, weight in chosen)


def _names(word: Word, mode: int) -> tuple[str, ...]:
    return tuple(name for name, own in word if own == mode)


@lru_cache(maxsize=4096)
def _one_mode(names: tuple[str, ...], centre: complex) -> list[tuple[int, int, complex]]:
    """Each (p, q, x) of the product written as sum x bdag^p b^q, with a = centre + b."""
    linear = [part for name in names for part in (("adag", "a") if name == "n" else (name,))]
    size = len(linear) + 1
    table = np.zeros((size, size), complex)
    table[0, 0] = 1
    for name in linear:
        down, up = LADDER[name]
        lowered = np.roll(table, 1, axis=1)
        # b^q bdag = bdag b^q + q b^(q - 1)
        raised = np.roll(table, 1, axis=0) + np.roll(table * np.arange(size), -1, axis=1)
        mean = down * centre + up * centre.conjugate()
        table = down * lowered + up * raised + mean * table
    return [(int(p), int(q), complex(table[p, q])) for p, q in zip(*table.nonzero(), strict=True)]


def collected(terms: Iterable[tuple[Monomial, complex]]) -> Operator:
    """The sum of the terms, without the monomials that cancel."""
    total: Operator = defaultdict(complex)
    largest: dict[Monomial, float] = defaultdict(float)
    for monomial, factor in terms:
        total[monomial] += factor
        largest[monomial] = max(largest[monomial], abs(factor))
    return {key: factor for key, factor in total.items() if abs(factor) > _ROUNDING * largest[key]}


def normal_ordered(words: Polynomial, centre: np.ndarray | None = None) -> Operator:
    if sum(map(_count, words)) > MAX_MONOMIALS:
        raise ValueError(f"in normal order it has more terms than the limit of {MAX_MONOMIALS:,}")
    return collected(expansion(words, centre))


def _count(word: Word) -> int:
    return prod(len(_one_mode(_names(word, mode), 0j)) for mode in {mode for _, mode in word})


def word_of(monomial: Monomial) -> Word:
    return tuple((name, mode) for mode, p, q in monomial for name in ("adag",) * p + ("a",) * q)


def combined(*parts: tuple[complex, Operator]) -> Operator:
    """The sum of each number times its operator."""
    return collected((key, weight * factor) for weight, part in parts for key, factor in part.items())


def times(left: Operator, right: Operator) -> Operator:
    """The product, for oscillators. On a mode with a last level, multiply the cut matrices instead."""
    pairs = product(left.items(), right.items())
    return collected(term for (a, x), (b, y) in pairs for term in expansion({word_of(a) + word_of(b): x * y}))


def displaced(operator: Operator, centre: np.ndarray) -> Operator:
    """In terms of b = a - centre."""
    return collected(expansion({word_of(key): factor for key, factor in operator.items()}, centre))


def mirrored(monomial: Monomial) -> Monomial:
    """The adjoint of a monomial."""
    return tuple((mode, q, p) for mode, p, q in monomial)


def adjoint(operator: Operator) -> Operator:
    return {mirrored(key): factor.conjugate() for key, factor in operator.items()}


def decay(jump: Operator) -> Operator:
    """L^dag L, for oscillators."""
    return times(adjoint(jump), jump)


def without_adag(monomial: Monomial, mode: int) -> Monomial:
    """With one adag fewer on the mode."""
    factors = ((j, p - (j == mode), q) for j, p, q in monomial)
    return tuple(factor for factor in factors if factor[1:] != (0, 0))


def degree(monomial: Monomial) -> int:
    return sum(p + q for _, p, q in monomial)


def photons_added(monomial: Monomial) -> int:
    return sum(p - q for _, p, q in monomial)


def modes_of(operator: Operator) -> list[int]:
    return sorted({mode for monomial in operator for mode, _, _ in monomial})


def climbing_modes(words: Iterable[Word]) -> set[int]:
    """Where a word passes above both the level it starts from and that it ends on, as a*adag does."""
    return {mode for word in words for _, mode in word if _climbs(_names(word, mode))}


@lru_cache(maxsize=4096)
def _climbs(names: tuple[str, ...]) -> bool:
    highest = accumulate({"a": -1, "n": 0}.get(name, 1) for name in reversed(names[1:]))
    lowest = accumulate({"adag": 1, "n": 0}.get(name, -1) for name in names[:-1])
    return any(up > 0 > down for up, down in zip(highest, reversed(list(lowest)), strict=True))


def require_unambiguous(what: str, climbing: Iterable[int], levels: Sequence[int | None]) -> None:
    for mode in sorted(climbing):
        if levels[mode]:
            raise ValueError(
                f"{what} is ambiguous, since mode {mode} has only {levels[mode]} levels and a*adag is then "
                f"not n + 1; write it with adag{mode} to the left of a{mode}"
            )


def written(monomial: Monomial) -> str:
    """As a user would type it."""
    factors = []
    for mode, p, q in monomial:
        powers = [("n", 1)] if p == q == 1 else [("adag", p), ("a", q)]
        factors += [f"{name}{mode}" + f"^{power}" * (power > 1) for name, power in powers if power]
    return "*".join(factors) or "1"


def written_number(value: complex) -> str:
    value = complex(value)
    if not value.imag:
        return f"{value.real:.10g}"
    return f"({value:.10g})" if value.real else f"{value.imag:.10g}j"


def written_sum(operator: Operator) -> str:
    terms = [f"{written_number(x)}*" * (x != 1) + written(key) for key, x in operator.items()]
    return " + ".join(terms) or "0"
