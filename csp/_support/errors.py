"""The package's own exceptions and warnings, and help with wording them."""

from collections.abc import Iterable
from difflib import get_close_matches


class TooLargeError(ValueError):
    """The request cannot fit in memory or finish in practical time. Raised before the work starts."""


class AccuracyWarning(UserWarning):
    """A result is less accurate than was asked for, or than its digits suggest."""


def suggest(word: object, choices: Iterable[str]) -> str:
    """The end of an error message: the nearest valid choice, or else all of them."""
    lowered = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(str(word).lower()[:100], lowered, n=1, cutoff=0.5)
    if nearest:
        return f"did you mean {lowered[nearest[0]]!r}?"
    return "choose from " + ", ".join(lowered.values())
