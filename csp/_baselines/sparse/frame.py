"""Any master equation, rewritten in a moving frame a = mu + b.

A jump becomes L = l + L', with the number l = L(mu). That is the jump L' alone, together with the term
(i/2) rate (l* L' - l L'^dag) in the Hamiltonian.

The coefficient of every monomial in b is a polynomial in the column z = (mu, mu*, signals).
"""

from collections.abc import Iterable, Iterator
from itertools import product
from math import comb, prod
from typing import NamedTuple

import numpy as np
from scipy import sparse

from csp._interface.solver import Equation, Jump, Monomial, TooLargeError, operators

_MAX_TERMS = 2_000_000
_DENSE_ENTRIES = 4000  # a smaller matrix is faster dense


class _Term(NamedTuple):
    """value times the product of z[factors], times the monomial in b."""

    monomial: Monomial
    value: complex
    factors: tuple[int, ...]


class Expansion:
    """An operator in b. Call it with z for the coefficient of each of its `monomials`."""

    def __init__(self, terms: list[_Term], one: int) -> None:
        rows = {monomial: row for row, monomial in enumerate(dict.fromkeys(term.monomial for term in terms))}
        columns = {factors: k for k, factors in enumerate(dict.fromkeys(term.factors for term in terms))}
        most = max(map(len, columns), default=0)
        self.monomials, self.is_constant = list(rows), not most
        padded = [factors + (one,) * (most - len(factors)) for factors in columns]
        self._factors = np.array(padded, int).reshape(len(columns), most).T.copy()
        places = [rows[term.monomial] for term in terms], [columns[term.factors] for term in terms]
        self._sums = summing([term.value for term in terms], *places, (len(rows), len(columns)))

    def __call__(self, z: np.ndarray) -> np.ndarray:
        return self._sums @ z[self._factors].prod(axis=0)


def summing(values: object, rows: object, columns: object, shape: tuple[int, int]) -> sparse.csr_array:
    """The matrix with these entries, added up where they meet, in its faster form."""
    places = np.asarray(rows, int), np.asarray(columns, int)
    if prod(shape) > _DENSE_ENTRIES:
        return sparse.csr_array((np.asarray(values, complex), places), shape=shape)
    matrix = np.zeros(shape, complex)
    np.add.at(matrix, places, np.asarray(values, complex))
    return matrix


class Frame:
    """`hamiltonian` and each of `jumps` are in b. Only the modes in `moving` have a mu.

    Constant hopping among all modes is kept apart, as the matrix `hopping`: the frame leaves it unchanged.
    """

    def __init__(self, equation: Equation, hopping: np.ndarray | None, displaced: bool) -> None:
        self.equation, self.modes, self.hopping = equation, equation.modes, hopping
        self.moving = np.array([displaced and not levels for levels in equation.levels])
        self._one, self._count = 2 * self.modes, 0  # the place of the constant signal in z
        self._moves = self.moving.tolist()
        parts = equation.parts.items()
        terms = [term for signal, H in parts for term in self._expanded(H, signal)]
        terms += [
            _Term(((j, p, 1 - p),), 0, ()) for j in np.flatnonzero(self.moving).tolist() for p in (1, 0)
        ]
        self.jumps: list[tuple[Expansion, Jump]] = []
        for jump in equation.jumps:
            expanded = list(self._expanded(jump.operator))
            rest = [term for term in expanded if term.monomial]
            terms += self._shift(jump, [term for term in expanded if not term.monomial], rest)
            self.jumps += [(Expansion(rest, self._one), jump)] if rest else []
        self.hamiltonian = Expansion([_Term((), 0, ()), *terms], self._one)  # the constant comes first

    def column(self, mu: np.ndarray, signals: np.ndarray) -> np.ndarray:
        return np.concatenate([mu, mu.conj(), signals])

    def _signal(self, signal: int) -> tuple[int, ...]:
        return (self._one + signal,) if signal else ()

    def _expanded(self, operator: dict[Monomial, complex], signal: int = 0) -> Iterator[_Term]:
        for monomial, value in operator.items():
            choices = [self._binomial(*factor) for factor in monomial]
            self._spend(prod(map(len, choices)))
            for chosen in product(*choices):
                yield _Term(
                    sum((term.monomial for term in chosen), ()),
                    value * prod(term.value for term in chosen),
                    sum((term.factors for term in chosen), self._signal(signal)),
                )

    def _binomial(self, j: int, p: int, q: int) -> list[_Term]:
        """(mu* + b^dag)^p (mu + b)^q on mode j."""
        if not self._moves[j]:
            return [_Term(((j, p, q),), 1, ())]
        return [
            _Term(
                ((j, up, down),) * bool(up or down),
                comb(p, up) * comb(q, down),
                (self.modes + j,) * (p - up) + (j,) * (q - down),
            )
            for up, down in product(range(p + 1), range(q + 1))
        ]

    def _shift(self, jump: Jump, mean: list[_Term], rest: list[_Term]) -> Iterator[_Term]:
        """(i/2) rate l* L', and its adjoint."""
        self._spend(2 * len(mean) * len(rest))
        for left, right in product(mean, rest):
            factors = self._conjugated(left.factors) + right.factors + self._signal(jump.signal)
            value = 0.5j * jump.rate * np.conj(left.value) * right.value
            yield _Term(right.monomial, value, factors)
            yield _Term(operators.mirrored(right.monomial), np.conj(value), self._conjugated(factors))

    def _conjugated(self, factors: Iterable[int]) -> tuple[int, ...]:
        return tuple((k + self.modes) % self._one if k < self._one else k for k in factors)

    def _spend(self, terms: int) -> None:
        self._count += terms
        if self._count > _MAX_TERMS:
            raise TooLargeError(f"in its frame the model has over {_MAX_TERMS:,} terms; use fock_total")
