"""A model's master equation as plain data: the one description of a model that solvers see.

    H(t) = sum_k s_k(t) H_k,    jumps sqrt(rate s_k(t)) L.

The signals s_k are real, and each H_k is Hermitian. s_0 is 1, and s_1 is 0. Then come the real and the
imaginary part of each value that a schedule gives.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from csp._problems import operators
from csp._problems.operators import Monomial, Operator
from csp._problems.pulses import Schedule

Powers = tuple[tuple[int, int], ...]  # (p, q) of each factor adag^p a^q, the largest first

_HERMITIAN = 1e-10  # relative


class Terms(NamedTuple):
    """Terms of one shape, as a sparse table: row i is values[i] s_signals[i] times its factors on modes[i].

    Where a row names a mode twice, it is in normal order.
    """

    powers: Powers
    modes: np.ndarray
    values: np.ndarray
    signals: np.ndarray

    @classmethod
    def of(cls, powers: Powers, modes: Any, values: Any, signals: Any = 0) -> "Terms":
        """One value or signal may stand for all. Rows that are zero are left out."""
        modes = np.reshape(modes, (len(modes), len(powers))).astype(int)
        values, signals = np.full(len(modes), values), np.full(len(modes), signals)
        kept = values != 0
        return cls(powers, modes[kept], values[kept], signals[kept])

    def monomial(self, row: int) -> Monomial:
        powers: dict[int, tuple[int, int]] = {}
        for mode, (p, q) in zip(self.modes[row].tolist(), self.powers, strict=True):
            before = powers.get(mode, (0, 0))
            powers[mode] = before[0] + p, before[1] + q
        return tuple((mode, *powers[mode]) for mode in sorted(powers))


def tables(parts: dict[int, Operator]) -> tuple[Terms, ...]:
    """The operator of each signal, sorted by shape."""
    rows = defaultdict(list)
    for signal, operator in parts.items():
        for monomial, value in operator.items():
            factors = sorted(monomial, key=lambda factor: factor[1:], reverse=True)
            rows[tuple(factor[1:] for factor in factors)].append(([j for j, _, _ in factors], value, signal))
    return tuple(Terms.of(powers, *zip(*found, strict=True)) for powers, found in rows.items())


class Jump(NamedTuple):
    """sqrt(rate s_signal(t)) operator."""

    operator: Operator
    rate: float
    signal: int = 0


class Imbalance(NamedTuple):
    """H is Hermitian only at the times when sum_k weights[k] s_k is zero."""

    term: str
    weights: dict[int, complex]

    def check(self, signals: np.ndarray, t: float) -> None:
        total = sum(weight * signals[k] for k, weight in self.weights.items())
        size = sum(abs(weight) * np.hypot(signals[k], signals[k ^ 1]) for k, weight in self.weights.items())
        if abs(total) > _HERMITIAN * size:
            raise ValueError(not_hermitian(self.term, f" at t = {t:g}"))


def not_hermitian(term: str, when: str = "") -> str:
    return (
        f"the Hamiltonian is not Hermitian{when}: the term {term[:60]!r} is not matched by its adjoint; "
        "end it with '+ h.c.', or give a Hermitian operator a real coefficient"
    )


@dataclass(frozen=True, eq=False)
class Equation:
    levels: tuple[int | None, ...]  # of each mode; None for an oscillator
    terms: tuple[Terms, ...]
    jumps: tuple[Jump, ...] = ()
    schedules: tuple[Schedule, ...] = ()
    imbalances: tuple[Imbalance, ...] = ()
    climbing: dict[int, str] = field(default_factory=dict)  # for a mode, a term that needs it uncut

    def __post_init__(self) -> None:
        for mode, term in self.climbing.items():
            operators.require_unambiguous(f"the term {term[:60]!r}", [mode], self.levels)

    @property
    def modes(self) -> int:
        return len(self.levels)

    @property
    def varies(self) -> bool:
        return bool(self.schedules)

    def signals(self, t: float) -> np.ndarray:
        values = [1 + 0j]
        for schedule in self.schedules:
            values += schedule.at(t)
        signals = np.array(values).view(float)
        for imbalance in self.imbalances:
            imbalance.check(signals, t)
        return signals

    @cached_property
    def parts(self) -> dict[int, Operator]:
        """Each H_k by its k, with H_0 first. A large lattice is read faster from `terms`."""
        rows: dict[int, list] = {0: []}
        for terms in self.terms:
            for row, (value, k) in enumerate(zip(terms.values.tolist(), terms.signals.tolist(), strict=True)):
                rows.setdefault(k, []).append((terms.monomial(row), value))
        return {signal: operators.collected(found) for signal, found in rows.items()}

    def hamiltonian(self, t: float = 0.0) -> Operator:
        signals = self.signals(t)
        return operators.combined(*((signals[k], part) for k, part in self.parts.items()))

    @cached_property
    def shared_frequency(self) -> float:
        """The mean frequency of the modes if nothing fixes a phase, and else 0.

        H less that times the total photon number gives the same evolution, but for a rotation at the end.
        """
        conserves = all(sum(p - q for p, q in terms.powers) == 0 for terms in self.terms if len(terms.values))
        if not conserves or any(len(set(map(operators.photons_added, j.operator))) > 1 for j in self.jumps):
            return 0.0
        numbers = [terms.values[terms.signals == 0] for terms in self.terms if terms.powers == ((1, 1),)]
        hops = [terms for terms in self.terms if terms.powers == ((1, 0), (0, 1))]
        numbers += [terms.values[(terms.signals == 0) & (np.ptp(terms.modes, axis=1) == 0)] for terms in hops]
        return float(sum(values.sum() for values in numbers).real / self.modes)

    def rotating(self, frequency: float) -> "Equation":
        """With H less `frequency` times the total photon number."""
        return replace(self, terms=(*self.terms, Terms.of(((1, 1),), np.arange(self.modes), -frequency)))

    def __add__(self, other: "Equation") -> "Equation":
        offset = 2 * sum(schedule.width for schedule in self.schedules)

        def moved(signal: Any) -> Any:
            return signal + offset * (signal > 0)

        terms = [terms._replace(signals=moved(terms.signals)) for terms in other.terms]
        jumps = [jump._replace(signal=moved(jump.signal)) for jump in other.jumps]
        imbalances = [
            Imbalance(term, {moved(k): weight for k, weight in weights.items()})
            for term, weights in other.imbalances
        ]
        return Equation(
            tuple(_joint_levels(self.levels, other.levels)),
            (*self.terms, *terms),
            (*self.jumps, *jumps),
            self.schedules + other.schedules,
            (*self.imbalances, *imbalances),
            self.climbing | other.climbing,
        )


def _joint_levels(first: Iterable[int | None], second: Iterable[int | None]) -> Iterator[int | None]:
    for mode, (own, other) in enumerate(zip(first, second, strict=True)):
        if own and other and own != other:
            raise ValueError(f"mode {mode} has {own} levels in one model, and {other} in the other")
        yield own or other
