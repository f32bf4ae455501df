"""Normal ordering, by which <alpha|O|beta> becomes a polynomial in the amplitudes times <alpha|beta>.

Operators are ordered about the state's centre, and a sum is formed before it is multiplied. Large parts
then cancel while they are still of first order. Each factor carries an estimate of its rounding error.
"""

from collections.abc import Iterable
from functools import lru_cache, reduce

import numpy as np

from csp._problems.maps import GaussianMap
from csp._problems.parsing import Expression, Polynomial, Product, Sum, expression
from csp._support.checks import EPS
from csp._support.errors import TooLargeError

MAX_TERMS = 1_000_000

# A monomial is a sorted tuple of variables. A term is (raised monomial, lowered monomial).
Monomial = tuple[int, ...]
Term = tuple[Monomial, Monomial]
Ordered = dict[Term, tuple[complex, float]]  # each term's factor, and the error of that
CONSTANT: Term = ((), ())

_HALF = 0.5**0.5
_LADDERS: dict[str, tuple[complex, complex]] = {  # factors of (a, a^dag)
    "a": (1, 0),
    "adag": (0, 1),
    "X": (_HALF, _HALF),
    "P": (-1j * _HALF, 1j * _HALF),
}


class Frame:
    """Variable j is the lowering operator a_j - centre_j."""

    def __init__(self, centre: np.ndarray) -> None:
        self.centre = centre
        self._work = 0
        self._swapped: dict[Term, Ordered] = {}

    def order(self, observable: Expression) -> Ordered:
        self._work = 0
        return self._order(observable)

    def _order(self, node: Expression) -> Ordered:
        if isinstance(node, Sum):
            return _total(map(self._order, node.terms))
        if isinstance(node, Product):
            return reduce(self.multiply, map(self._order, node.factors))
        return self._linear(node)

    def values(self, variable: int, A: np.ndarray, kind: type) -> np.ndarray:
        """The variable's eigenvalue on each branch."""
        return A[:, variable].astype(kind) - self.centre[variable]

    def _commutator(self, lowered: int, raised: int) -> tuple[complex, float]:
        return float(lowered == raised), 0.0

    def _linear(self, polynomial: Polynomial) -> Ordered:
        terms: Ordered = {}
        for word, factor in polynomial.items():
            if not word:
                _add(terms, CONSTANT, factor, EPS * abs(factor))
                continue
            ((name, mode),) = word
            down, up = _LADDERS[name]
            centre = complex(self.centre[mode])
            mean = factor * ((down + up) * centre.real + 1j * (down - up) * centre.imag)
            for term, value in (
                (CONSTANT, mean),
                (((), (mode,)), factor * down),
                (((mode,), ()), factor * up),
            ):
                _add(terms, term, value, EPS * abs(value))
        return terms

    def multiply(self, left: Ordered, right: Ordered) -> Ordered:
        product: Ordered = {}
        for (raised, inner_lowered), (x, x_error) in left.items():
            for (inner_raised, lowered), (y, y_error) in right.items():
                value = x * y
                error = x_error * (abs(y) + y_error) + abs(x) * y_error + EPS / 2 * abs(value)
                swapped = self._swap(inner_lowered, inner_raised)
                self._spend(len(swapped))
                for (up, down), (weight, weight_error) in swapped.items():
                    term = (_join(raised, up), _join(down, lowered))
                    _add(product, term, value * weight, error * abs(weight) + abs(value) * weight_error)
        return product

    def _swap(self, lowered: Monomial, raised: Monomial) -> Ordered:
        """lowered * raised^dag in normal order: the first raising operator moves left, or is contracted."""
        if not (lowered and raised):
            return {(raised, lowered): (1.0, 0.0)}
        if (lowered, raised) not in self._swapped:
            first, rest = raised[0], raised[1:]
            passed = self._swap(lowered, rest)
            terms = {(_join((first,), up), down): factor for (up, down), factor in passed.items()}
            for place, variable in enumerate(lowered):
                gap, gap_error = self._commutator(variable, first)
                if gap or gap_error:
                    remaining = lowered[:place] + lowered[place + 1 :]
                    for term, (weight, error) in self._swap(remaining, rest).items():
                        _add(terms, term, gap * weight, abs(gap) * error + gap_error * abs(weight))
            self._spend(len(terms))
            self._swapped[lowered, raised] = terms
        return self._swapped[lowered, raised]

    def _spend(self, terms: int) -> None:
        self._work += terms
        if self._work > MAX_TERMS:
            raise TooLargeError(f"ordering the observable takes more than the limit of {MAX_TERMS} terms")


class SqueezedFrame(Frame):
    """Pulls operators back through a Gaussian layer, U^dag a U = u a + v a^dag + w.

    A linear factor becomes f.a + (g.a)^dag + constant. Its rows f and g are variables of their own, numbered
    after the modes. So a squeezed quadrature is small from the start, and the modes add no terms.
    """

    def __init__(self, centre: np.ndarray, layer: GaussianMap, reach: np.ndarray) -> None:
        """`reach` is the largest amplitude of each mode."""
        super().__init__(centre)
        self._layer, self._reach = layer, reach
        self._numbers: dict[bytes, int] = {}
        self._rows: dict[int, tuple[np.ndarray, np.ndarray]] = {}  # each with its error

    def values(self, variable: int, A: np.ndarray, kind: type) -> np.ndarray:
        row = self._rows[variable][0]
        used = np.flatnonzero(row)
        return (A[:, used].astype(kind) - self.centre[used]) @ row[used]

    def _commutator(self, lowered: int, raised: int) -> tuple[complex, float]:
        (f, f_error), (g, g_error) = self._rows[lowered], self._rows[raised]
        return complex(np.vdot(g, f)), float(f_error @ abs(g) + g_error @ abs(f))

    def _linear(self, polynomial: Polynomial) -> Ordered:
        constant = polynomial.get((), 0)
        terms: Ordered = {}
        _add(terms, CONSTANT, constant, EPS * abs(constant))
        letters = [(*word[0], factor) for word, factor in polynomial.items() if word]
        if not letters:
            return terms
        modes = [mode for _, mode, _ in letters]
        down, up = np.array([np.multiply(factor, _LADDERS[name]) for name, _, factor in letters]).T
        u, v, w = self._layer.u[modes], self._layer.v[modes], self._layer.w[modes]
        f, g = down @ u + up @ v.conj(), up.conj() @ u + down.conj() @ v.conj()
        f_error = 2 * EPS * (abs(down) @ abs(u) + abs(up) @ abs(v))
        g_error = 2 * EPS * (abs(up) @ abs(u) + abs(down) @ abs(v))
        mean = f @ self.centre + np.conj(g @ self.centre) + down @ w + up @ w.conj()
        mean_error = (f_error + g_error) @ self._reach + EPS * (abs(down) + abs(up)) @ abs(w)
        _add(terms, CONSTANT, complex(mean), float(mean_error))
        if f.any():
            variable, factor, error = self._variable(f, f_error)
            _add(terms, ((), (variable,)), factor, error)
        if g.any():
            variable, factor, error = self._variable(g, g_error)
            _add(terms, ((variable,), ()), factor.conjugate(), error)
        return terms

    def _variable(self, row: np.ndarray, error: np.ndarray) -> tuple[int, complex, float]:
        """row.a as a variable times a factor, and the factor's error. Rows on one mode share a variable."""
        used = np.flatnonzero(row)
        if len(used) == 1:
            mode = int(used[0])
            self._rows[mode] = np.eye(1, len(row), mode)[0], np.zeros(len(row))
            return mode, complex(row[mode]), float(error.sum())
        number = self._numbers.setdefault((row + 0).tobytes(), len(row) + len(self._numbers))
        self._rows[number] = row, error
        return number, 1 + 0j, float(np.linalg.norm(error) / np.linalg.norm(row))


def _join(first: Monomial, second: Monomial) -> Monomial:
    return tuple(sorted(first + second)) if first and second else first or second


def _add(terms: Ordered, term: Term, value: complex, error: float) -> None:
    if value or error:
        old_value, old_error = terms.get(term, (0, 0))
        terms[term] = old_value + value, old_error + error


def _total(parts: Iterable[Ordered]) -> Ordered:
    total: Ordered = {}
    for part in parts:
        for term, (value, error) in part.items():
            _add(total, term, value, error)
    return total


@lru_cache(maxsize=1024)
def plain_order(text: str, modes: int) -> tuple[dict[Term, complex], bool]:
    """The ordered form whose variables are the modes, and whether the observable is Hermitian."""
    terms = Frame(np.zeros(modes)).order(expression(text, modes))
    factors = {term: value for term, (value, _) in terms.items() if value}
    for (raised, lowered), (value, error) in terms.items():
        mirror, mirror_error = terms.get((lowered, raised), (0, 0))
        if abs(value - mirror.conjugate()) > 4 * (error + mirror_error):
            return factors, False
    return factors, True
