"""The package's own exceptions and warnings, and help with wording them."""

import cmath
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from difflib import get_close_matches

from csp._support.public import public

ACCURACY = 1e-8  # of max(1, |value|): readout is this close, or warns

_held: ContextVar[list[str] | None] = ContextVar("held", default=None)


@public
class TooLargeError(ValueError):
    """The request cannot fit in memory or finish in practical time. Mostly raised before the work starts."""


@public
class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked for, or than its digits suggest."""


def is_accurate(value: complex, error: float) -> bool:
    return error <= ACCURACY * max(1, abs(value))


def warn_of_rounding(what: str, value: complex, error: float) -> None:
    """Warn if the estimated rounding error is beyond ACCURACY. An undefined value has no digits to lose."""
    if not (is_accurate(value, error) or cmath.isnan(value)):
        warn(f"large terms cancel in {what}: rounding may have moved it by about {error:.0e}")


def warn_if_cancelled(text: str, value: complex, size: float) -> None:
    """`size` is the sum of the absolute values of the terms that gave the observable's `value`."""
    rounding = 1e-15 * size
    if rounding > ACCURACY * max(1, abs(value)):
        message = f"{text[:60]} is a sum of large terms that cancel, and may be off by {rounding:.1g}"
        warn(message)


def warn(message: str) -> None:
    """An AccuracyWarning that points at the line which called the library."""
    if (held := _held.get()) is not None:
        held.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("csp."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


@contextmanager
def held_warnings() -> Iterator[list[str]]:
    """Collect what this thread gives to `warn`, in place of issuing it. Python's own filters are global."""
    messages: list[str] = []
    token = _held.set(messages)
    try:
        yield messages
    finally:
        _held.reset(token)


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest valid choice, or else all of them."""
    lowered = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower()[:100], lowered, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {lowered[nearest[0]]!r}?"
    return "choose from " + ", ".join(lowered.values())
