"""One row of the claims table."""

from typing import NamedTuple

INCONCLUSIVE = "inconclusive"
MARGIN = 3  # a ratio of times decides only if it is this far from 1
_REFUTING_MARGIN = 100  # and refutes only if it misses by more than any load could explain


class Claim(NamedTuple):
    label: str
    claim: str
    measured: str
    test: str
    verdict: str


def verdict(as_printed: bool, corrected: bool = False) -> str:
    return "holds" if as_printed else "holds with a correction" if corrected else "not reproduced"


def timed_verdict(ratio: float) -> str:
    """The verdict on "this ratio of times is above 1"."""
    if ratio >= MARGIN:
        return verdict(True)
    return verdict(False) if ratio <= 1 / _REFUTING_MARGIN else INCONCLUSIVE
