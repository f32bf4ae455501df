"""Warn of values that miss `rtol`, and of a photon number or a g2 that has no correct digit."""

from collections.abc import Sequence

import numpy as np

from csp._interface.accuracy import Accuracy
from csp._problems.parsing import parse
from csp._readout.derived import derived
from csp._support.errors import warn

_NO_DIGIT = 0.5  # an error of this share of the value
_EMPTY, _EMPTY_ERROR = 1e-24, 1e-8  # a mode that nothing reaches has no photons, and that is no fault
_ZERO_G2 = 1e-6  # nor is the g2 of a single photon
_ROUNDING = 1e-12
_MOST_NAMED = 4
_ON_THE_STATE = "a tolerance is on the state, and does not resolve a value that rests on a small part of it"


def warn_of_no_digits(
    times: np.ndarray,
    texts: Sequence[str],
    values: np.ndarray,
    errors: np.ndarray,
    modes: int,
    sampled: bool = False,
) -> None:
    """`values` and `errors` have a row for each time, and a column for each text.

    A photon number is judged against its largest size, and a g2 at each time.
    """
    found = []
    for text, own, error in zip(texts, np.real(values).T, np.transpose(errors), strict=True):
        poor = _poor(text, own, error, modes)
        if poor.any():
            at = np.flatnonzero(poor)[-1]
            found.append(f"{text[:60]} = {own[at]:.3g} +- {error[at]:.1g} at t = {times[at]:g}")
    if found:
        others = f", and {len(found) - _MOST_NAMED} more observables" * (len(found) > _MOST_NAMED)
        cause = "there are too few trajectories" if sampled else _ON_THE_STATE
        named = ", ".join(found[:_MOST_NAMED])
        warn(f"no correct digit in {named}{others}: {cause}; ask for its digits, as in rtol=1e-3")


def warn_of_miss(
    solver: str, accuracy: Accuracy, texts: Sequence[str], excesses: np.ndarray, chosen: bool
) -> None:
    """`excesses` holds each observable's estimated error over what is allowed."""
    missed = [k for k in np.argsort(-excesses, kind="stable") if excesses[k] > 1]
    if not missed:
        return
    found = [
        f"{texts[k][:60]} "
        + (
            f"may be off by {excesses[k]:.2g} times that"
            if excesses[k] < np.inf
            else "has no useful estimate"
        )
        for k in missed[:_MOST_NAMED]
    ]
    others = f", and {len(missed) - _MOST_NAMED} more observables miss it" * (len(missed) > _MOST_NAMED)
    advice = "no other solver came nearer; ask" if chosen else 'try solver="auto", or ask'
    warn(f"{accuracy} not met by {solver}: {', '.join(found)}{others}; {advice} for less, or give an atol")


def _poor(text: str, values: np.ndarray, errors: np.ndarray, modes: int) -> np.ndarray:
    """At each time. An error of inf means that the state is lost, and that has a warning of its own."""
    errors = np.where(np.isinf(errors), np.nan, errors)
    largest = np.nanmax(abs(values), initial=0)
    if _is_g2(text, modes):
        return (errors > np.maximum(_NO_DIGIT * values, _ZERO_G2)) | (values < -_ZERO_G2)
    if not _is_photon_number(text, modes):
        return np.zeros(len(values), bool)
    if largest <= _EMPTY:
        return errors > _EMPTY_ERROR
    return (errors > _NO_DIGIT * largest) | (values < -_ROUNDING * largest)


def _is_g2(text: str, modes: int) -> bool:
    return (special := derived(text, modes)) is not None and "g2" in special.kind


def _is_photon_number(text: str, modes: int) -> bool:
    """That of one mode, or a sum of several."""
    if special := derived(text, modes):
        return special.kind == "mean_n"
    return all(
        _counts(word) and complex(x).real > 0 and not complex(x).imag
        for word, x in parse(text, modes).items()
    )


def _counts(word: tuple[tuple[str, int], ...]) -> bool:
    names, modes = [name for name, _ in word], {mode for _, mode in word}
    return names in (["n"], ["adag", "a"]) and len(modes) == 1
