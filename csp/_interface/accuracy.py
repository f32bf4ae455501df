"""The one rule by which values and their estimated errors are judged against `rtol` and `atol`.

An error may be `atol` plus `rtol` times the largest size of the observable's values. g2 is judged value by
value, and an undefined value is skipped. With no `atol`, values that cannot be told from zero are judged
against their operator's standard deviation, but photon numbers and g2 never are.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np

from csp._problems.operators import normal_ordered
from csp._problems.parsing import parse, unwrap
from csp._readout.derived import derived
from csp._support import checks as check

DEFAULT_RTOL = 1e-3
_TOLD_APART = 3.0  # a value is told from zero if it is this many times its error
_ROUNDING = 1e-13  # and this share of its standard deviation
_OF_NEIGHBOUR = 0.6
_G2 = re.compile(r"(mean\s*\(\s*)?g2\b", re.IGNORECASE)
_MEAN_PHOTONS = re.compile(r"mean\s*\(\s*n\s*\)", re.IGNORECASE)


@dataclass(frozen=True)
class Accuracy:
    """Values and errors are one number, or one for each time, frequency or delay."""

    rtol: float = DEFAULT_RTOL
    atol: float | None = None

    @classmethod
    def of(cls, rtol: Any, atol: Any = None) -> "Accuracy":
        """From a user's arguments. `atol` alone means that alone, and neither means the default."""
        if rtol is None:
            rtol = DEFAULT_RTOL if atol is None else 0.0
        rtol, atol = check.real("rtol", rtol), None if atol is None else check.real("atol", atol)
        if not 0 <= rtol < 1:
            raise ValueError(f"rtol must be at least 0 and below 1, as in 1e-3; got {rtol:g}")
        if atol is not None and atol < 0:
            raise ValueError(f"atol must be zero or positive, got {atol:g}")
        if not rtol and not atol:
            raise ValueError("rtol is 0, so atol must be positive: no solver is free of error")
        return cls(rtol, atol)

    @property
    def first_aim(self) -> float:
        """A relative error to aim at before the values are known. A small atol may be for small values."""
        return self.rtol or max(self.atol or 0, 1e-4)

    def allowed(self, values: Any, *, each: bool = False) -> np.ndarray:
        """The error that each value may have: by its own size with `each`, and else by the largest."""
        sizes = np.nan_to_num(abs(np.asarray(values)), nan=0.0, posinf=0.0)
        scale = sizes if each else np.full(sizes.shape, sizes.max(initial=0.0))
        return (self.atol or 0.0) + self.rtol * scale

    def allowed_for(
        self, text: str, modes: int, values: Any, errors: Any, deviation: Callable[[], Any] | None = None
    ) -> np.ndarray:
        """The same for an observable. `deviation()` gives its standard deviation, and is seldom called."""
        allowed = self.allowed(values, each=is_g2(text))
        if self.atol is not None or deviation is None:
            return allowed
        size, error = _largest(values), _largest(errors)
        if size > _TOLD_APART * error + np.sqrt(_ROUNDING) or not may_vanish(text, modes):
            return allowed
        spread = _largest(deviation())
        if size > _TOLD_APART * error + _ROUNDING * spread:
            return allowed
        return np.maximum(allowed, self.rtol * spread)

    def excess(
        self, text: str, modes: int, values: Any, errors: Any, deviation: Callable[[], Any] | None = None
    ) -> float:
        """An observable's worst error over what is allowed. It meets the accuracy if that is at most 1."""
        return excess(values, errors, self.allowed_for(text, modes, values, errors, deviation))

    def __str__(self) -> str:
        parts = [f"rtol {self.rtol:g}"] * bool(self.rtol) + [f"atol {self.atol or 0:g}"] * bool(self.atol)
        return " and ".join(parts)


def excess(values: Any, errors: Any, allowed: Any) -> float:
    """The largest error over what is allowed, among the defined values. A missing estimate gives inf."""
    values, errors, allowed = np.broadcast_arrays(values, np.asarray(errors, float), allowed)
    judged = ~np.isnan(values) & (errors != 0)
    if not (np.isfinite(errors[judged]).all() and (allowed[judged] > 0).all()) or np.isinf(values).any():
        return np.inf
    return float((errors[judged] / allowed[judged]).max(initial=0.0))


def envelope(changes: np.ndarray) -> np.ndarray:
    """The change between two passes, with a row for each time, as an estimate of the error.

    It passes through zero where the error need not, so each value also gets a share of its neighbours'.
    """
    smooth = changes.copy()
    for _ in range(2):
        before = smooth.copy()
        smooth[1:-1] = np.fmax(smooth[1:-1], _OF_NEIGHBOUR * before[2:])
        smooth[2:] = np.fmax(smooth[2:], _OF_NEIGHBOUR * before[1:-1])
    return smooth


@lru_cache(maxsize=1024)
def may_vanish(text: str, modes: int) -> bool:
    return not (is_g2(text) or counts_photons(text, modes))


def is_g2(text: str) -> bool:
    return bool(_G2.match(unwrap(text)))


def counts_photons(text: str, modes: int) -> bool:
    """Whether it is a sum of products of photon numbers, all of one sign. No symmetry makes that 0."""
    if _MEAN_PHOTONS.fullmatch(unwrap(text)):
        return True
    if is_g2(text) or derived(text, modes):
        return False
    terms = normal_ordered(parse(text, modes))
    diagonal = all(p == q for monomial in terms for _, p, q in monomial)
    return diagonal and len({np.sign(factor.real) for factor in terms.values()}) == 1


def _largest(numbers: Any) -> float:
    return float(np.fmax.reduce(abs(np.asarray(numbers)), axis=None, initial=0.0))
