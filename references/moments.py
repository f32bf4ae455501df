"""Observables as sums of moments <prod_j adag_j^p a_j^q>, which a cutoff does not distort."""

from collections import defaultdict
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import product
from math import prod

import numpy as np

from csp._solvers.interface import parse

Moment = tuple[tuple[int, int, int], ...]  # (mode, p, q) for each mode that appears


def evaluate(observables: list[str], modes: int, moment: Callable[[Moment], complex]) -> np.ndarray:
    """The observables' values, from a solver's way to compute one normalised moment."""
    moment = cache(moment)

    def value(key: Moment) -> complex:
        adjoint = tuple((mode, q, p) for mode, p, q in key)
        return 1 if not key else moment(key) if key <= adjoint else np.conj(moment(adjoint))

    return np.array(
        [sum(x * value(key) for key, x in _moments(text, modes).items()) for text in observables], complex
    )


@lru_cache(maxsize=1024)
def _moments(text: str, modes: int) -> dict[Moment, complex]:
    total: dict[Moment, complex] = defaultdict(complex)
    for word, factor in parse(text, modes).items():
        used = sorted({mode for _, mode in word})
        tables = [_one_mode([name for name, mode in word if mode == j]) for j in used]
        for powers in product(*(zip(*table.nonzero(), strict=True) for table in tables)):
            key = tuple((j, int(p), int(q)) for j, (p, q) in zip(used, powers, strict=True) if p or q)
            total[key] += factor * prod(table[pq] for table, pq in zip(tables, powers, strict=True))
    return total


def _one_mode(names: list[str]) -> np.ndarray:
    """T with the product equal to sum T[p, q] adag^p a^q."""
    table = np.zeros((len(names) + 1,) * 2, complex)
    table[0, 0] = 1

    def lowered(T: np.ndarray) -> np.ndarray:
        return np.roll(T, 1, axis=1)

    for name in names:
        # a^q adag = adag a^q + q a^(q - 1)
        raised = np.roll(table, 1, axis=0) + np.roll(table * np.arange(len(table)), -1, axis=1)
        table = {
            "a": lowered(table),
            "adag": raised,
            "n": lowered(raised),
            "X": (lowered(table) + raised) / np.sqrt(2),
            "P": (lowered(table) - raised) / (1j * np.sqrt(2)),
        }[name]
    return table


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
