"""Write an equation as tables, in a frame a = alpha + b whose alpha is left open."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from itertools import product
from math import comb, prod

import numpy as np

from csp._baselines.adaptive.records import Monomials, Rules
from csp._interface.solver import Equation, Monomial, Operator, operators

Shift = tuple[tuple[int, int], ...]  # (mode, photons added)
Term = tuple[Monomial, complex, tuple[int, ...]]  # a monomial in b, a number, and places in z

_UNCUT = 2**31 - 1


def in_frame(operator: Operator, moving: frozenset[int], modes: int) -> Iterator[Term]:
    """By the binomial theorem, on each mode whose frame moves."""
    for monomial, value in operator.items():
        for own, count, places in _expanded(monomial, moving, modes):
            yield own, value * count, places


@lru_cache(maxsize=4096)
def _expanded(monomial: Monomial, moving: frozenset[int], modes: int) -> list[Term]:
    choices = [product(range(p + 1), range(q + 1)) if j in moving else [(p, q)] for j, p, q in monomial]
    found: list[Term] = []
    for kept in product(*choices):
        both = [(j, p, q, up, down) for (j, p, q), (up, down) in zip(monomial, kept, strict=True)]
        own = tuple((j, up, down) for j, _, _, up, down in both if up or down)
        count = prod(comb(p, up) * comb(q, down) for j, p, q, up, down in both if j in moving)
        places = [place for j, p, q, up, down in both for place in [modes + j] * (p - up) + [j] * (q - down)]
        found.append((own, count, tuple(places)))
    return found


class Tables:
    """`rules` and `monomials` for the kernels, and the `place` of each monomial, those to `read` included."""

    def __init__(self, equation: Equation, moving: frozenset[int], read: Iterable[Monomial] = ()) -> None:
        self.modes, self.moving = equation.modes, moving
        self.signals = 2 + 2 * sum(schedule.width for schedule in equation.schedules)
        self.place: dict[Monomial, int] = _numbering(())
        self._shifts: dict[Shift, int] = _numbering(())
        jumps = [self._jump(*jump) for jump in equation.jumps]
        between = [*self._hamiltonian(equation), *(term for jump in jumps for term in self._mean_of(jump))]
        between += [(((j, p, 1 - p),), 0j, ()) for j in sorted(moving) for p in (0, 1)]
        self.rules = self._rules(between, [[term for term in jump if term[0]] for jump in jumps])
        acting = len(self.place)
        for monomial in read:
            self.place[monomial]
        self.monomials = self._monomials(equation, acting)

    def _hamiltonian(self, equation: Equation) -> Iterator[Term]:
        for signal, part in equation.parts.items():
            for monomial, value, places in in_frame(part, self.moving, self.modes):
                yield monomial, -1j * value, places + (2 * self.modes + signal,) * bool(signal)

    def _jump(self, operator: Operator, rate: float, signal: int) -> list[Term]:
        root = (2 * self.modes + self.signals + signal,) * bool(signal)
        terms = in_frame(operator, self.moving, self.modes)
        return [(monomial, rate**0.5 * value, places + root) for monomial, value, places in terms]

    def _mean_of(self, jump: list[Term]) -> Iterator[Term]:
        """The jump c + L acts as L does, with (conj(c) L - c L^dag)/2 added to G."""
        for (mean, c, of_c), (monomial, value, places) in product(jump, jump):
            if monomial and not mean:
                yield monomial, c.conjugate() * value / 2, self._conjugate(of_c) + places
                yield operators.mirrored(monomial), -c * value.conjugate() / 2, of_c + self._conjugate(places)

    def _crossings(self, jump: list[Term]) -> Iterator[Term]:
        """The part of L^dag L/2 that moves weight, as a0 + a1 moves it from one mode to the other."""
        for (left, x, of_x), (right, y, of_y) in product(jump, jump):
            if _shift(left) != _shift(right):
                both = operators.times({operators.mirrored(left): x.conjugate()}, {right: y / 2})
                yield from ((key, value, self._conjugate(of_x) + of_y) for key, value in both.items())

    def _conjugate(self, places: tuple[int, ...]) -> tuple[int, ...]:
        return tuple((k + self.modes) % (2 * self.modes) if k < 2 * self.modes else k for k in places)

    def _rules(self, between: list[Term], jumps: list[list[Term]]) -> Rules:
        """Lines and channels are known by their owner: 0 for G, then the jumps, and last their crossings."""
        shifts = [list(dict.fromkeys(_shift(term[0]) for term in jump)) for jump in jumps]
        pairs = [(k, e, f) for k, own in enumerate(shifts, 1) for e, f in product(own, own)]
        lines = _numbering((0, ()))
        for shift in [*(_shift(term[0]) for term in between), *(_less(e, f) for _, e, f in pairs)]:
            lines[0, shift]
        jump_lines = np.cumsum([len(lines), *map(len, shifts)])
        watched = [term for jump in jumps for term in self._crossings(jump)]
        for owner, own in enumerate(shifts, 1):
            for shift in own:
                lines[owner, shift]
        channels = _numbering((0, ()))
        terms = [(owner, *term) for owner, own in enumerate([between, *jumps, watched]) for term in own]
        return Rules(
            term_channel=np.array([channels[owner, monomial] for owner, monomial, _, _ in terms], np.int64),
            term_value=np.array([term[2] for term in terms], complex),
            term_factors=_padded([term[3] for term in terms], 2 * self.modes),  # where z holds 1
            channels=_rows([(self.place[key], lines[owner, _shift(key)]) for owner, key in channels], 2),
            line_shift=np.array([self._shifts[shift] for _, shift in lines]),
            jump_lines=jump_lines,
            decays=_rows([(lines[k, e], lines[k, f], lines[0, _less(e, f)]) for k, e, f in pairs], 3),
            frame=_rows(
                [(j, *(channels[0, ((j, p, 1 - p),)] for p in (1, 0))) for j in sorted(self.moving)], 3
            ),
            pulls=_rows(list(self._pulls(channels)), 4),
        )

    def _pulls(self, channels: dict) -> Iterator[tuple[int, int, int, int]]:
        """[b_j, monomial] is its derivative by bdag_j."""
        for (owner, monomial), channel in channels.items():
            for j, p, _ in monomial:
                if p and not owner and j in self.moving:
                    lowered = ((k, up - (k == j), down) for k, up, down in monomial)
                    yield j, channel, p, self.place[tuple(each for each in lowered if each[1:] != (0, 0))]

    def _monomials(self, equation: Equation, acting: int) -> Monomials:
        width = max(1, *map(len, self.place))
        factors = np.array([key + ((0, 0, 0),) * (width - len(key)) for key in self.place], np.int64)
        shift_of = np.array([self._shifts[_shift(key)] for key in self.place])
        shifts = np.zeros((len(self._shifts), self.modes), np.int64)
        for row, shift in enumerate(self._shifts):
            for mode, added in shift:
                shifts[row, mode] = added
        levels = np.array([count or _UNCUT for count in equation.levels])
        return Monomials(factors, shift_of, shifts, levels, _salts(self.modes), acting)


def _numbering(first: object) -> dict:
    """Gives each new key the next number."""
    numbers: dict = defaultdict(lambda: len(numbers), {first: 0})
    return numbers


@lru_cache(maxsize=4096)
def _shift(monomial: Monomial) -> Shift:
    return tuple((mode, p - q) for mode, p, q in monomial if p != q)


def _less(first: Shift, second: Shift) -> Shift:
    """The shift of (second)^dag (first)."""
    total = dict(first)
    for mode, added in second:
        total[mode] = total.get(mode, 0) - added
    return tuple(sorted(item for item in total.items() if item[1]))


def _rows(rows: list, width: int) -> np.ndarray:
    return np.array(rows, np.int64).reshape(-1, width)


def _padded(rows: list[tuple[int, ...]], filler: int) -> np.ndarray:
    width = max(map(len, rows), default=0)
    return np.array([row + (filler,) * (width - len(row)) for row in rows], np.int64).reshape(
        len(rows), width
    )


@lru_cache(maxsize=16)
def _salts(modes: int) -> np.ndarray:
    return np.random.default_rng(0).integers(-(2**63), 2**63 - 1, modes)
