"""From the error of a state to the error of each value. These are estimates, not bounds.

A state that is off by a small amplitude d moves a value by up to 2 d times the observable's spread. A small
weight w far from the mean moves it by w times the observable's size out there, which can be far more.
"""

from collections.abc import Callable
from math import prod
from typing import Any, NamedTuple

import numpy as np

from csp._interface.solver import Snapshot
from csp._problems.parsing import Word, degree_of, parse
from csp._readout.derived import derived, is_real

Expect = Callable[[list[str]], Any]

# Each doubt is near an upper limit. The shares that count are fitted to seeded random models, against QuTiP.
_STRAYING, _SPURIOUS, _INTERFERING = 0.35, 0.1, 0.5
_ADJOINTS = {"a": "adag", "adag": "a"}


class Doubt(NamedTuple):
    """What may be wrong with a state in a cut basis."""

    distance: float = 0.0  # in any direction
    noise: float = 0.0  # a relative error of each entry, as an integrator leaves
    stray: float = 0.0  # a weight that may be missing beyond the cutoff
    fading: float = 1.0  # the share of their photons that those strays still have
    spurious: float = 0.0  # a weight that an integrator's absolute error may have put anywhere
    outside: float = 0.0  # the amplitude that is missing just beyond the cutoff
    edge: float = 0.0  # the amplitude just within it, with which that interferes


def cut_errors(
    expect: Expect, doubt: Doubt, photons: float, centre: np.ndarray, texts: list[str]
) -> np.ndarray:
    """For a basis that is cut at `photons` about `centre`."""
    values, near = np.asarray(expect(texts)), abs(centre)
    spread = spreads(expect, len(near), texts, values)
    errors = 2 * doubt.distance * spread
    for index, (text, value) in enumerate(zip(texts, abs(values), strict=True)):
        size = _Size(expect, text, value, len(near))
        at_cutoff, beyond = (size(near + np.sqrt(k * photons)) - size(near) for k in (1, 2 * doubt.fading))
        errors[index] += (doubt.distance**2 + _SPURIOUS * doubt.spurious) * at_cutoff
        errors[index] += _STRAYING * doubt.stray * beyond
        # About any centre but the origin, a parity joins all levels; a polynomial joins only near ones.
        errors[index] += doubt.outside * (
            2 if size.is_parity and near.any() else _INTERFERING * doubt.edge * at_cutoff
        )
        own = 4 * (1 + value) if size.divisor else value + min(spread[index], spread[index] ** 2)
        errors[index] += (doubt.noise + 1e-15) * (own + size(near))
    return errors


def moment_errors(
    expect: Expect, distance: float, noise: float, absolute: np.ndarray, radii: np.ndarray, texts: list[str]
) -> np.ndarray:
    """For a Gaussian state of amplitudes `radii`, from the errors of its moments.

    `noise` is relative. `absolute` holds the error of the mean, and that of the covariances.
    """
    moved, errors = np.sqrt(radii**2 * (1 + 4 * noise) + 4 * absolute[1]) + 2 * absolute[0], []
    for text, value in zip(texts, abs(np.asarray(expect(texts))), strict=True):
        size = _Size(expect, text, value, len(radii))
        errors.append(2 * distance if size.is_parity else size(moved) - size(radii) + 4 * noise * value)
    return np.array(errors)


class _Size:
    """Call it with an amplitude for each mode: about the most that a unit weight there adds to the value."""

    def __init__(self, expect: Expect, text: str, value: float, modes: int) -> None:
        self.special = special = derived(text, modes)
        self.value, self.divisor = value, 0.0
        self.is_parity = special is not None and special.kind == "parity"
        if special and special.divisors:
            self.divisor = max(float(np.prod(np.abs(expect(special.divisors)))), 1e-100)
        elif not special or special.kind == "var":
            self.words = parse(special.polynomial if special else text, modes)

    def __call__(self, radii: np.ndarray) -> float:
        if self.special is None:
            return self._polynomial(radii)
        if self.special.kind == "var":
            return self._polynomial(radii) ** 2
        if self.is_parity:
            return 2.0 * radii.any()
        photons = radii[list(self.special.modes)] ** 2 if self.special.modes else np.full(2, radii.max() ** 2)
        if not self.divisor:  # mean(n)
            return float(photons[0])
        return float(photons.prod() / self.divisor + 2 * self.value * photons.max() / np.sqrt(self.divisor))

    def _polynomial(self, radii: np.ndarray) -> float:
        def size(name: str, radius: float) -> float:
            return radius**2 if name == "n" else radius * (np.sqrt(2) if name in ("X", "P") else 1)

        words = self.words.items()
        return sum(abs(x) * prod(size(name, radii[j]) for name, j in word) for word, x in words if word)


def errors_of(
    snapshot: Snapshot, diagnostics: dict[str, float], modes: int, texts: list[str], values: np.ndarray
) -> np.ndarray | None:
    """The solver's own estimates, or else those that follow from its estimated distance, if it has one."""
    if snapshot.errors:
        return np.asarray(snapshot.errors(texts), float)
    if (distance := diagnostics.get("error_estimate")) is None:
        return None
    if distance >= 1:
        return np.full(len(texts), np.inf)
    return 2 * distance * spreads(snapshot.expect, modes, texts, values, floor=0.03)


def spreads(expect: Expect, modes: int, texts: list[str], values: np.ndarray, floor: float = 0) -> np.ndarray:
    """For each observable, about how far its value moves when the state moves by a unit distance.

    Even a sharp value, such as n of a number state, is moved by what an error adds to the state. A `floor`
    stands for that.
    """
    needs = [_needs(text, modes) for text in texts]
    try:
        found = iter(np.real(expect([text for need in needs for text in need])))
    except ValueError:  # a variance is beyond the limits on observables, or not defined
        if len(texts) == 1:
            return 2 * np.maximum(1, abs(values))
        alone = [spreads(expect, modes, [text], values[i : i + 1], floor) for i, text in enumerate(texts)]
        return np.concatenate(alone)
    inputs = [[abs(next(found)) for _ in need] for need in needs]
    return np.array([_spread(*each, modes, floor) for each in zip(texts, abs(values), inputs, strict=True)])


def _needs(text: str, modes: int) -> list[str]:
    if not (special := derived(text, modes)):
        return [f"var({part})" for part in _hermitian_parts(text, modes)]
    return ["mean(g2)"] if special.kind == "mean_n" else special.divisors


def _hermitian_parts(text: str, modes: int) -> list[str]:
    """R and I of O = R + i I, or O alone if it is Hermitian."""
    if is_real(text, modes):
        return [text]
    terms = parse(text, modes).items()
    plain = "+".join(_written(factor, word) for word, factor in terms)
    adjoint = "+".join(_written(factor.conjugate(), _adjoint(word)) for word, factor in terms)
    return [f"({plain} + {adjoint})/2", f"({plain} - ({adjoint}))/2j"]


def _adjoint(word: Word) -> Word:
    return tuple((_ADJOINTS.get(name, name), mode) for name, mode in reversed(word))


def _written(factor: complex, word: Word) -> str:
    return "*".join([f"({factor})", *(f"{name}{mode}" for name, mode in word)])


def _spread(text: str, value: float, inputs: list[float], modes: int, floor: float) -> float:
    if not (special := derived(text, modes)):
        return float(np.sqrt(sum(inputs)) + floor * (1 + value))
    if special.kind == "mean_n":  # the variance of an average is at most the average of <n^2>, less value^2
        variance = value + (np.nan_to_num(inputs[0]) - 1) * value**2
        return float(np.sqrt(max(variance, 0)) + floor * (1 + value))
    if special.divisors:  # g2 rests on the two-photon amplitude, which is about n
        return float(np.sqrt(5 * (1 + value) / max(inputs[0] * inputs[1], 1e-100)))
    if special.kind == "var":  # the higher the degree, the more of a variance comes from the tails
        return 2 ** degree_of(parse(special.polynomial, modes)) * value + 0.1
    return 1.0
