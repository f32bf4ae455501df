"""Symmetries under rotations of the modes' phases, read from the photons that each term adds.

The terms' steps generate a lattice of whole vectors. Photon numbers that differ by a vector of the lattice
have the same charge.
"""

from collections.abc import Iterable
from fractions import Fraction
from math import lcm

import numpy as np

from csp._problems.equation import Equation
from csp._problems.operators import Monomial, Operator

Step = dict[int, int]  # the photons added to each mode, where that is not 0


class Charges:
    def __init__(self, steps: Iterable[Step], modes: int) -> None:
        self.modes = modes
        self._rows: dict[int, Step] = {}  # in echelon form, by each row's first mode
        for step in sorted(steps, key=len):
            self._add(step)

    @classmethod
    def of_symmetry(cls, equation: Equation) -> "Charges":
        """H keeps them, and each jump shifts them by a fixed amount. A steady state mixes, but never
        superposes, different charges."""
        steps = list(map(_step, equation.parts[0]))
        for jump in equation.jumps:
            first, *others = map(_step, jump.operator)
            steps += [_less(other, 1, first) for other in others]
        return cls(steps, equation.modes)

    @classmethod
    def of_conservation(cls, equation: Equation) -> "Charges":
        """Nothing changes them."""
        steps = [_step(monomial) for jump in equation.jumps for monomial in jump.operator]
        of_jumps = cls(steps, equation.modes)  # enough where every mode has loss, however large the lattice
        return of_jumps if of_jumps.trivial else cls([*steps, *map(_step, equation.parts[0])], equation.modes)

    def _add(self, step: Step) -> None:
        """Euclid's algorithm on the first entries."""
        while step:
            mode = min(step)
            if mode not in self._rows:
                self._rows[mode] = step
                return
            row = self._rows[mode]
            step = _less(step, step[mode] // row[mode], row)
            if mode in step:
                self._rows[mode], step = step, row

    @property
    def trivial(self) -> bool:
        return len(self._rows) == self.modes and all(abs(row[j]) == 1 for j, row in self._rows.items())

    def of(self, photons: np.ndarray) -> np.ndarray:
        """Photon numbers lie along the last axis. Those of the same charge come out equal."""
        left = np.array(photons, np.int64)
        for mode, row in sorted(self._rows.items()):
            left[..., list(row)] -= (left[..., mode, None] // row[mode]) * np.array(list(row.values()))
        return left

    def described(self) -> str:
        """One of the charges, in words. There must be one."""
        free = [j for j in range(self.modes) if j not in self._rows]
        last = free[0] if free else next(j for j, row in self._rows.items() if abs(row[j]) > 1)
        weights = {last: Fraction(1, 1 if free else abs(self._rows[last][last]))}
        for mode in sorted((j for j in self._rows if j < last), reverse=True):
            row = self._rows[mode]
            weights[mode] = -Fraction(sum(count * weights.get(j, 0) for j, count in row.items()), row[mode])
        period = lcm(*(weight.denominator for weight in weights.values()))
        whole = {j: int(x * period) if free else int(x * period) % period for j, x in sorted(weights.items())}
        terms = [
            f"{count}*" * (abs(count) != 1) + "-" * (count == -1) + f"n{j}" for j, count in whole.items()
        ]
        terms = [term for term in terms if not term.startswith("0*")]
        terms.sort(key=lambda term: term.startswith("-"))
        total = " + ".join(terms if len(terms) < 9 else [*terms[:3], "...", terms[-1]]).replace("+ -", "- ")
        if free:
            return f"the photon number {total}"
        return f"the parity of {total}" if period == 2 else f"{total} modulo {period}"


def reached_modes(equation: Equation) -> set[int]:
    """The modes that can gain a photon from the vacuum. The others stay exactly empty."""

    def acting(operator: Operator) -> list[Monomial]:
        return [
            term for term in operator if all(max(p, q) < (equation.levels[j] or np.inf) for j, p, q in term)
        ]

    moves = [(_lowered(term), _raised(term)) for term in acting(equation.parts[0])]
    for jump in equation.jumps:  # a term of L that acts can be followed by any term of L^dag
        touched = {j for term in jump.operator for j, _, _ in term}
        for term in acting(jump.operator):
            moves.append((_lowered(term), touched if len(jump.operator) > 1 else _raised(term)))
    reached: set[int] = set()
    while new := {j for needs, raises in moves if needs <= reached for j in raises} - reached:
        reached |= new
    return reached


def _lowered(monomial: Monomial) -> set[int]:
    return {j for j, _, q in monomial if q}


def _raised(monomial: Monomial) -> set[int]:
    return {j for j, p, _ in monomial if p}


def _step(monomial: Monomial) -> Step:
    return {j: p - q for j, p, q in monomial if p != q}


def _less(step: Step, times: int, other: Step) -> Step:
    total = {j: step.get(j, 0) - times * other.get(j, 0) for j in step.keys() | other.keys()}
    return {j: count for j, count in total.items() if count}
