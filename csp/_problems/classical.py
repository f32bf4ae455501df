"""The classical equation of motion of any model: d<a>/dt in the coherent state alpha.

    d alpha_j/dt = <-i [a_j, H] + sum over jumps of rate (L^dag [a_j, L] + [L^dag, a_j] L)/2>

In normal order [a_j, O] is the derivative of O by adag_j, and the mean puts alpha in the place of a.
"""

from collections import defaultdict
from collections.abc import Iterator
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from csp._problems import operators
from csp._problems.equation import Equation, Jump, Terms
from csp._problems.operators import Operator

_DENSE_ENTRIES = 4000  # a smaller matrix is faster dense


class _Products(NamedTuple):
    """Row i adds values[i] times the product of z[factors[i]] to the rate of the mode targets[i]."""

    targets: np.ndarray
    values: np.ndarray
    factors: np.ndarray


class ClassicalEquation:
    """Call it with t and alpha, of shape (modes,) or (modes, count). It treats every mode as an oscillator.

    The rate is a polynomial in the column z = (alpha, conj(alpha), signals).
    """

    def __init__(self, equation: Equation) -> None:
        self.equation, self.modes = equation, equation.modes
        self._fixed_signals = None if equation.varies else equation.signals(0)
        self._width = 2 * self.modes + 2 + 2 * sum(schedule.width for schedule in equation.schedules)
        found = [products for terms in equation.terms for products in self._of_terms(terms)]
        self._arrange([*found, *self._of_jumps(equation.jumps)])

    def __call__(self, t: float, alpha: np.ndarray) -> np.ndarray:
        signals = self.equation.signals(t) if self._fixed_signals is None else self._fixed_signals
        z = np.empty((self._width, *alpha.shape[1:]), complex)
        z[: self.modes], z[self.modes : 2 * self.modes] = alpha, alpha.conj()
        z[2 * self.modes :].T[:] = signals
        return self._linear @ z + self._nonlinear @ z[self._factors].prod(axis=0)

    @property
    def speed(self) -> float:
        """The fastest rate of the linear terms."""
        return float((abs(self._linear) @ (np.arange(self._width) < 2 * self.modes)).max())

    def flow_matrix(self) -> np.ndarray | None:
        """For a linear and constant equation, the matrix that gives the rate of (alpha, conj(alpha), 1)."""
        if self._factors.size or self.equation.varies:
            return None
        m = self.modes
        upper = sparse.csr_array(self._linear).toarray()[:, : 2 * m + 1]
        lower = upper[:, [*range(m, 2 * m), *range(m), 2 * m]].conj()
        return np.vstack([upper, lower, np.zeros(2 * m + 1)])

    def _of_terms(self, terms: Terms) -> Iterator[_Products]:
        for place, (p, q) in enumerate(terms.powers):
            if p and len(terms.values):
                powers = [*terms.powers[:place], (p - 1, q), *terms.powers[place + 1 :]]
                columns = [2 * self.modes + terms.signals] * bool(terms.signals.any())
                for modes, (up, down) in zip(terms.modes.T, powers, strict=True):
                    columns += [self.modes + modes] * up + [modes] * down
                factors = np.column_stack(columns or [np.full(len(terms.values), 2 * self.modes)])
                yield _Products(terms.modes[:, place], -1j * p * terms.values, factors)

    def _of_jumps(self, jumps: tuple[Jump, ...]) -> Iterator[_Products]:
        rows = defaultdict(list)  # by the number of factors
        for operator, rate, signal in jumps:
            modes = operators.modes_of(operator)
            renamed = tuple(
                (tuple((modes.index(j), p, q) for j, p, q in key), x) for key, x in operator.items()
            )
            for target, pull in zip(modes, _pulls(renamed), strict=True):
                for monomial, value in pull.items():
                    factors = [2 * self.modes + signal] * bool(signal or not monomial)
                    for j, p, q in monomial:
                        factors += [self.modes + modes[j]] * p + [modes[j]] * q
                    rows[len(factors)].append((target, rate * value, factors))
        for found in rows.values():
            yield _Products(*map(np.array, zip(*found, strict=True)))

    def _arrange(self, found: list[_Products]) -> None:
        linear = [products for products in found if products.factors.shape[1] == 1]
        others = [products for products in found if products.factors.shape[1] > 1]
        most = max((products.factors.shape[1] for products in others), default=1)
        padded = [
            np.pad(
                factors, [(0, 0), (0, most - factors.shape[1])], constant_values=2 * self.modes
            )  # s_0 is 1
            for *_, factors in others
        ]
        self._factors = np.vstack([np.zeros((0, most), int), *padded]).T.copy()
        count = self._factors.shape[1]
        self._linear = self._matrix(linear, _joined([p.factors[:, 0] for p in linear]), self._width)
        self._nonlinear = self._matrix(others, np.arange(count), count)

    def _matrix(self, found: list[_Products], columns: np.ndarray, width: int) -> Any:
        values, rows = _joined([p.values for p in found]), _joined([p.targets for p in found])
        matrix = sparse.csr_array((values + 0j, (rows, columns)), shape=(self.modes, width))
        return matrix.toarray() if self.modes * width < max(_DENSE_ENTRIES, 5 * matrix.nnz) else matrix


def _joined(arrays: list[np.ndarray]) -> np.ndarray:
    return np.concatenate([np.zeros(0, int), *arrays])


@lru_cache(maxsize=256)
def _pulls(jump: tuple) -> list[Operator]:
    """(L^dag [a_j, L] + [L^dag, a_j] L)/2 for each mode j of the jump, which is given by its items."""
    L = dict(jump)
    dagger = operators.adjoint(L)
    return [
        operators.combined(
            (0.5, operators.times(dagger, _commutator(mode, L))),
            (-0.5, operators.times(_commutator(mode, dagger), L)),
        )
        for mode in operators.modes_of(L)
    ]


def _commutator(mode: int, operator: Operator) -> Operator:
    """[a_mode, operator]."""
    found: Operator = {}
    for monomial, value in operator.items():
        if power := sum(p for j, p, _ in monomial if j == mode):
            found[operators.without_adag(monomial, mode)] = power * value
    return found
