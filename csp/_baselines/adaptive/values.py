"""Observables at all times at once, from the means of monomials in a frame."""

from collections.abc import Callable, Iterator
from functools import lru_cache

import numpy as np

from csp._baselines.adaptive.records import PARITY
from csp._baselines.adaptive.rules import in_frame
from csp._interface.accuracy import may_vanish
from csp._interface.solver import Monomial, Operator, derived, operators, parse

Mean = Callable[[Operator], np.ndarray]

_EMPTY = 1e-24  # a photon number that is zero to rounding, and leaves g2 undefined
_MOST_PRODUCTS = 2500  # in the square of an observable, for its standard deviation


class Observable:
    """A function of the means of its `parts`. The `probes` are diagonal monomials as dim as it is."""

    def __init__(self, text: str, modes: int) -> None:
        special = derived(text, modes)
        self.kind = special.kind if special else "plain"
        self.modes = special.modes if special else ()
        self.square: Operator | None = None
        if self.kind in ("plain", "var"):
            operator = operators.normal_ordered(parse(special.polynomial if special else text, modes))
            self.parts = self._polynomial(operator, may_vanish(text, modes))
        elif self.kind == "parity":
            self.parts = [{((self.modes[0], PARITY, PARITY),): 1}]
        elif self.kind == "g2":
            j, k = sorted(self.modes)
            pairs: Monomial = ((j, 2, 2),) if j == k else ((j, 1, 1), (k, 1, 1))
            self.parts = [{pairs: 1}, {((j, 1, 1),): 1}, {((k, 1, 1),): 1}]
        else:
            pairs_of, photons = _average(modes, 2), _average(modes, 1)
            self.parts = [photons] if self.kind == "mean_n" else [pairs_of, photons, photons]
        self.is_ratio = "g2" in self.kind
        self.order = max([1, *(_order(key) for part in self.parts for key in part)])
        self.probes = [] if self.kind in ("var", "parity") else list(self._probes())

    def _polynomial(self, operator: Operator, may_be_zero: bool) -> list[Operator]:
        varying = {key: value for key, value in operator.items() if key}
        if self.kind == "var":
            return [varying, operators.times(varying, varying)]
        if may_be_zero and len(varying) ** 2 <= _MOST_PRODUCTS:
            dagger = operators.adjoint(operator)
            both = operators.times(dagger, operator), operators.times(operator, dagger)
            self.square = operators.combined((0.5, both[0]), (0.5, both[1]))
        return [operator]

    def _probes(self) -> Iterator[Monomial]:
        for part in self.parts:
            diagonal = {tuple((j, max(p, q), max(p, q)) for j, p, q in key) for key in part if key}
            if len(diagonal) == 1:
                yield from diagonal

    def of(self, means: list[np.ndarray]) -> np.ndarray:
        if self.kind == "var":
            return means[1] - means[0] ** 2
        if not self.is_ratio:
            return means[0]
        pairs, first, second = (mean.real for mean in means)
        return pairs / np.where(np.minimum(first, second) > _EMPTY, first * second, np.nan)

    def deviation(self, mean: Mean, values: np.ndarray) -> np.ndarray:
        square = 1.0 if self.kind == "parity" else mean(self.square).real if self.square else np.nan
        return np.sqrt(np.maximum(square - abs(values) ** 2, 0))


observable = lru_cache(maxsize=1024)(Observable)


def _average(modes: int, power: int) -> Operator:
    return {((j, power, power),): 1 / modes for j in range(modes)}


def _order(monomial: Monomial) -> int:
    return max(sum(p for _, p, _ in monomial), sum(q for _, _, q in monomial))


def monomials_of(parts: list[Operator], moving: frozenset[int], modes: int) -> list[Monomial]:
    return [monomial for part in parts for monomial, _, _ in in_frame(part, moving, modes)]


def frame_mean(
    moments: np.ndarray,
    place: dict[Monomial, int],
    frames: np.ndarray,
    moving: frozenset[int],
    angles: np.ndarray | None,
    operator: Operator,
) -> np.ndarray:
    """`moments` and `frames` have a row for each time. The frame has also turned by `angles`, if given."""
    modes, total = frames.shape[1], np.zeros(len(moments), complex)
    for key, factor in operator.items():
        turn = 1 if angles is None else np.exp(1j * operators.photons_added(key) * angles)
        for monomial, value, places in in_frame({key: factor}, moving, modes):
            term = value * turn * moments[:, place[monomial]]
            for k in places:
                term = term * (frames[:, k] if k < modes else frames[:, k - modes].conj())
            total += term
    return total


def coherent_mean(alpha: np.ndarray, operator: Operator) -> complex:
    total = 0j
    for key, value in operator.items():
        for j, p, q in key:
            value *= np.exp(-2 * abs(alpha[j]) ** 2) if p == PARITY else alpha[j].conj() ** p * alpha[j] ** q
        total += value
    return total
