"""Observables as functions of at most three averages. <adag^p a^q> is the dyads' mean of b*^p a^q."""

from collections.abc import Sequence

import numpy as np

from csp._interface.accuracy import may_vanish
from csp._methods.dyads.tables import INDEX, Polynomials
from csp._problems import operators
from csp._problems.operators import Operator
from csp._problems.parsing import parse
from csp._readout.derived import derived

_PLAIN, _RATIO, _VARIANCE = range(3)  # of the averages (x, y, z): x + iy, x/(y z), and z - x^2
_MOST_SQUARED = 400  # terms of an operator whose variance is asked for
_MOST_SPREAD = 12  # and of one whose standard deviation only helps to judge it
_EMPTY = 1e-24  # a photon number that is zero to rounding


class Observables:
    """The kernel adds up `polynomials`, and `values` turns their averages into the observables."""

    def __init__(self, texts: Sequence[str], modes: int, deviations: bool = False) -> None:
        self.texts, self.modes, self._deviations = list(texts), modes, deviations
        self._numbers: dict[tuple, int] = {(): 0}  # of each polynomial, by its terms. The first is zero
        self._parities: dict[int, int] = {}
        recipes = np.array([self._recipe(text) for text in texts], int).reshape(-1, 4)
        self._kinds, self._parts = recipes[:, 0], recipes[:, 1:].T
        self.polynomials = self._table()

    def values(self, averages: np.ndarray) -> np.ndarray:
        """The last axis runs over the polynomials, and in the result over the observables."""
        x, y, z = (averages[..., part] for part in self._parts)
        ratios = x / np.where(np.minimum(abs(y), abs(z)) > _EMPTY, y * z, np.nan)
        return np.choose(self._kinds, [x + 1j * y, ratios, z - x * x])

    def divisors(self, averages: np.ndarray) -> np.ndarray:
        """What each g2 is divided by, and 1 for the rest."""
        return np.where(
            self._kinds == _RATIO, averages[..., self._parts[1]] * averages[..., self._parts[2]], 1
        )

    def deviations(self, averages: np.ndarray) -> np.ndarray:
        """The standard deviation of each observable that a symmetry can make zero, and nan for the rest."""
        x, y, z = (averages[..., part] for part in self._parts)
        known = (self._kinds == _PLAIN) & (self._parts[2] > 0)
        return np.where(known, np.sqrt((z - x * x - y * y).clip(0)), np.nan)

    def _recipe(self, text: str) -> tuple[int, int, int, int]:
        """The kind, and the numbers of three polynomials."""
        asked = derived(text, self.modes)
        if asked is None:
            return self._plain(text)
        if asked.kind == "mean_n":
            return _PLAIN, self._average(1), 0, 0
        if asked.kind == "mean_g2":
            return _RATIO, self._average(2), self._average(1), self._average(1)
        if asked.kind == "g2":
            j, k = asked.modes
            pairs = ((j, 2, 2),) if j == k else ((j, 1, 1), (k, 1, 1))
            numbers = [self._number({key: 1}) for key in (pairs, ((j, 1, 1),), ((k, 1, 1),))]
            return _RATIO, numbers[0], numbers[1], numbers[2]
        if asked.kind == "parity":
            mode = asked.modes[0]
            self._parities[mode] = self._number({((mode, 0, 0),): 0})  # a place for the kernel to add to
            return _PLAIN, self._parities[mode], 0, self._number({(): 1})
        operator = self._ordered(asked.polynomial)
        operator.pop((), None)
        if len(operator) > _MOST_SQUARED:
            raise ValueError(f"observable {text[:60]!r}: its square has too many terms")
        return _VARIANCE, self._number(operator), 0, self._number(operators.times(operator, operator))

    def _plain(self, text: str) -> tuple[int, int, int, int]:
        operator = self._ordered(text)
        adjoint = operators.adjoint(operator)
        real = operators.combined((0.5, operator), (0.5, adjoint))
        imaginary = operators.combined((-0.5j, operator), (0.5j, adjoint))
        square: Operator = {}
        if self._deviations and len(operator) <= _MOST_SPREAD and may_vanish(text, self.modes):
            square = operators.combined(*((1, operators.times(part, part)) for part in (real, imaginary)))
        return _PLAIN, self._number(real), self._number(imaginary), self._number(square)

    def _ordered(self, text: str) -> Operator:
        return operators.normal_ordered(parse(text, self.modes))

    def _average(self, power: int) -> int:
        return self._number({((j, power, power),): 1 / self.modes for j in range(self.modes)})

    def _number(self, hermitian: Operator) -> int:
        return self._numbers.setdefault(tuple(hermitian.items()), len(self._numbers))

    def _table(self) -> Polynomials:
        terms = [(number, key, x) for operator, number in self._numbers.items() for key, x in operator]
        factors = [[row for j, p, q in key for row in [2 * j + 1] * p + [2 * j] * q] for _, key, _ in terms]
        return Polynomials(
            np.array([number for number, _, _ in terms], INDEX),
            np.array([value for _, _, value in terms], complex),
            np.cumsum([0, *map(len, factors)]).astype(INDEX),
            np.array([row for rows in factors for row in rows], INDEX),
            np.array([(number, mode) for mode, number in self._parities.items()], INDEX).reshape(-1, 2),
            len(self._numbers),
        )
